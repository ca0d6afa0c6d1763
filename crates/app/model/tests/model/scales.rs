//! Each field meets the tolerance at its own size, against closed forms and textbook values.

use phistep_model::Status;

use crate::{HEAT, Run, refusal, solver};

const LOGISTIC: &str = "
    domain.x = { from = 0, to = 1, cells = 50 }
    time.end = 10
    parameters.K = 1e-9
    [fields.c]
    equation = 'dt(c) = 0.01*laplace(c) + c*(1 - c/K)'
    initial = '0.01*K'
    boundary.all = 'dn(c) = 0'
    exact = 'K/(1 + 99*exp(-t))'";

/// The largest error of the field `name` of a problem without a domain, relative to its peak.
#[track_caller]
fn own_error(run: &Run, name: &str, exact: impl Fn(f64) -> f64) -> f64 {
    assert_eq!((&run.summary.error, &run.summary.warnings[..]), (&None, &[][..]));
    let exact = Vec::from_iter(run.array("t").values.into_iter().map(exact));
    let error = phistep_core::vector::max_distance(&run.array(name).values, &exact);
    error / phistep_core::vector::max_norm(&exact)
}

#[test]
fn a_small_field_is_as_accurate_as_one_of_size_1() {
    assert!(Run::new(LOGISTIC, &[]).error() < 1e-5 * 1e-9);
    let beside_a_density = [
        "fields.n = { equation = 'dt(n) = 0.01*laplace(n)', initial = 1e15, boundary.all = 'dn(n) = 0' }",
        "fields.c.equation = dt(c) = 0.01*laplace(c) + (n/1e15)*c*(1 - c/K)",
    ];
    for choice in ["method = auto", "method = exprb43", "method = sdirk3", "phi = krylov"] {
        let run =
            Run::new(LOGISTIC, &[&beside_a_density[..], &[&format!("solver.{choice}")]].concat());
        assert!(run.error() < 1e-5 * 1e-9, "{choice}: {}", run.error());
    }
}

/// The values at `t = 40` are those of Hairer and Wanner (1996), times 1e-9.
#[test]
fn the_kinetics_of_robertson_in_nanomolar_units_are_no_blow_up() {
    let text = "time.end = 40
        fields.a = { equation = 'dt(a) = -0.04*a + 1e13*b*c', initial = 1e-9 }
        fields.b = { equation = 'dt(b) = 0.04*a - 1e13*b*c - 3e16*b^2', initial = 0 }
        fields.c = { equation = 'dt(c) = 3e16*b^2', initial = 0 }";
    let run = Run::new(text, &[]);
    assert!(run.summary.status == Status::Ok && run.summary.steps < 500, "{:?}", run.summary);
    assert!((run.array("a").values[20] * 1e9 - 0.715_827_1).abs() < 1e-5);
    assert!((run.array("b").values[20] * 1e9 - 9.185_535e-6).abs() < 3e-10);
}

/// In its own size, the source of `b` is strong. As a linear term it would spoil the lifting.
#[test]
fn a_strong_source_that_a_nonlinear_sink_balances_stays_in_the_reaction() {
    let intermediate = [
        "fields.u.equation = dt(u) = 0.01*laplace(u) - u",
        "fields.u.initial = 1",
        "fields.u.boundary.all = u = 1 + 0.25*sin(4*t)",
        "fields.b = { equation = 'dt(b) = u - 1e10*b^2', initial = 0 }",
    ];
    let run = Run::new(HEAT, &intermediate);
    assert!(run.summary.steps < 1000, "{:?}", run.summary);
    let [u, b] = ["u", "b"].map(|name| run.array(name).values[20 * 17 + 8]);
    // The quasi-steady state holds up to the lifetime of b over that of u.
    assert!((1e5 * b / u.sqrt() - 1.0).abs() < 2e-5);
}

#[test]
fn fields_that_start_at_zero_or_decay_keep_their_own_accuracy() {
    // The source is used up in a billionth of the run, so its rate overstates the product.
    let used_up = "time.end = 1
        fields.a = { equation = 'dt(a) = -1e9*a', initial = 1 }
        fields.b = { equation = 'dt(b) = 1e-3*a - 9e12*b^2', initial = 0 }";
    let run = Run::new(used_up, &[]);
    assert!(own_error(&run, "b", |t| if t == 0.0 { 0.0 } else { 1e-12 / (1.0 + 9.0 * t) }) < 1e-5);

    let link = |i: usize| {
        format!("fields.u{i} = {{ equation = 'dt(u{i}) = 1e-3*u{}*exp(-t)', initial = 0 }}", i - 1)
    };
    let chain = Vec::from_iter((1..=7).map(link)).join("\n");
    let run = Run::new(
        &format!("time.end = 5\nfields.u0 = {{ equation = 'dt(u0) = 0', initial = 1 }}\n{chain}"),
        &[],
    );
    assert!(own_error(&run, "u7", |t| (1e-3 * (1.0 - (-t).exp())).powi(7) / 5040.0) < 1e-5);
}

/// The bound is never looser than `max(1, max|u|)`, however large the field once was.
#[test]
fn a_large_field_that_decays_ends_with_an_absolute_error() {
    let run =
        Run::new("time.end = 1\nfields.u = { equation = 'dt(u) = -u^2', initial = 1e9 }", &[]);
    assert!((run.array("u").values[20] - 1.0).abs() < 1e-5);
}

#[test]
fn a_field_of_rounding_errors_is_not_resolved() {
    let text = "time.end = 1\nfields.u = { equation = 'dt(u) = sin(t)^2 + cos(t)^2 - 1', initial = 0, exact = 0 }";
    let run = Run::new(text, &[]);
    assert!(run.error() < 1e-15 && run.summary.steps < 100 && run.summary.warnings.is_empty());
}

#[test]
fn initial_values_disagree_with_a_wall_only_at_the_size_of_their_field() {
    let warnings = |wall: &str| {
        let wall = format!("fields.u.boundary.all = u = {wall}");
        solver(HEAT, &["fields.u.initial = 0", &wall]).unwrap().warnings().concat()
    };
    assert!(warnings("1e-9*cos(t)").contains("moves by 1.0e-9"));
    assert_eq!(warnings("1e9*cos(t + pi/2)"), "");
}

#[test]
fn a_given_scale_is_an_absolute_tolerance() {
    let [own, loose] = [&[][..], &["fields.c.scale = 1e3*K"]].map(|key| Run::new(LOGISTIC, key));
    assert!(loose.summary.steps < own.summary.steps && loose.error() < 1e-5 * 1e-6);
    let tail =
        "time.end = 1e6\nfields.u = { equation = 'dt(u) = -u^2', initial = 1, scale = 1e-6 }";
    assert!((Run::new(tail, &[]).array("u").values[20] * 1_000_001.0 - 1.0).abs() < 1e-5);
    assert!(refusal(HEAT, &["fields.u.scale = 0"]).contains("`scale` must be a positive"));
}

#[test]
fn a_field_far_below_its_floor_draws_a_warning() {
    // A flux on a wall would build up a unit of u, were there time for it to diffuse.
    let brief = ["fields.u.initial = 0", "fields.u.boundary.all = dn(u) = 1", "time.end = 1e-10"];
    assert!(Run::new(HEAT, &brief).summary.warnings.concat().contains("set fields.u.scale = 3e-9"));
}

#[test]
fn a_blow_up_is_known_however_small_its_units() {
    let run = Run::new(
        "time.end = 2\nfields.u = { equation = 'dt(u) = 1e30*u^2', initial = 1e-30 }",
        &[],
    );
    assert!(
        run.summary.error.unwrap().starts_with("blow-up") && (run.summary.time - 1.0).abs() < 1e-5
    );
}

/// Radau's method on an independent assembly gives 0.815249.
#[test]
fn boundary_data_of_different_units_all_count() {
    let text = "
        parameters = { D = 1e-16, L = 1e-6, k = '8*D/L' }
        domain = { x = { from = 0, to = 'L', cells = 10 }, y = { from = 0, to = 'L', cells = 6 } }
        time.end = 1e4
        [fields.u]
        equation = 'dt(u) = D*laplace(u)'
        initial = 1
        boundary.x_min = 'D*dn(u) + k*u = k*(1 + 0.25*sin(t/2000))'
        boundary.x_max = 'dn(u) = 0.5/L*sin(t/3000)'
        boundary.all = 'u = 1'";
    assert!((Run::new(text, &[]).array("u").values[20 * 77 + 3] - 0.815_249).abs() < 2e-5);
}

#[test]
fn a_study_of_convergence_sees_a_small_field() {
    let still = ["fields.n = { equation = 'dt(n) = 0', initial = 1e15 }"];
    let study = solver(LOGISTIC, &still).unwrap().converge(&[], &[0.2, 0.1], &mut |_| ()).unwrap();
    assert!((study.methods[0].order.unwrap() - 4.0).abs() < 0.2);
}

#[test]
fn an_output_time_may_miss_the_end_by_rounding() {
    let run = Run::new(HEAT, &["time.end = 0.3", "output.times = [0.1, '3*0.1']"]);
    assert_eq!(run.array("t").values, [0.1, 0.3]);
}

#[test]
fn a_source_that_vanishes_where_its_driver_is_largest_still_gives_a_size() {
    // A steel transforms only near 820 K, in a bar whose temperatures reach 1000 K.
    let text = "domain.x = { from = 0, to = 0.1, cells = 400 }
        time.end = 60
        fields.T = { equation = 'dt(T) = 0', initial = '600 + 400*cos(10*pi*x)' }
        [fields.X]
        equation = 'dt(X) = 0.05*(1 - X)*exp(-((T - 820)/w)^2)'
        initial = 0
        exact = '1 - exp(-0.05*t*exp(-((400*cos(10*pi*x) - 220)/w)^2))'";
    for width in [5.0, 6.4, 10.0] {
        for method in ["solver.method = auto", "solver.method = krogstad"] {
            let error = Run::new(text, &[&format!("parameters.w = {width}"), method]).error();
            assert!(error < 1e-5, "{width}, {method}: {error:e}");
        }
    }
}

#[test]
fn a_source_that_only_the_pilot_run_meets_gives_a_size() {
    let text = "time.end = 10
        fields.u = { equation = 'dt(u) = -0.1', initial = 2 }
        fields.v = { equation = 'dt(v) = 1e-9*exp(-((u - 1.5)/0.015)^2)', initial = 0 }";
    let run = Run::new(text, &["time.max_step = 0.1"]);
    let integral = 1e-9 * 0.15 * std::f64::consts::PI.sqrt();
    assert_eq!(run.summary.error, None);
    assert!((run.array("v").values[20] / integral - 1.0).abs() < 1e-5);
}
