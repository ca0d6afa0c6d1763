//! `riesz`, `mean` and `delay` against closed forms.

use phistep_core::conformance::assert_close;

use crate::{HEAT, Run, SQUARE, refusal, spatial_order};

const TORUS: &str = r#"
domain.x = { from = 0, to = "2*pi", cells = 12, periodic = true }
domain.y = { from = 0, to = "2*pi", cells = 9, periodic = true }
time = { end = 1, tolerance = 1e-10 }
[fields.u]
initial = "sin(2*x)*cos(3*y)"
"#;

fn equation(right: &str) -> String {
    format!("fields.u.equation = 'dt(u) = {right}'")
}

#[test]
fn riesz_multiplies_each_mode_by_the_sum_over_the_axes() {
    for (right, time) in [("0.1*riesz(u, 1.5)", "0.1*t"), ("t*riesz(0.2*u, 1.5)", "0.1*t^2")] {
        let exact = format!("fields.u.exact = 'exp(-(2^1.5 + 3^1.5)*{time})*sin(2*x)*cos(3*y)'");
        assert!(Run::new(TORUS, &[&equation(right), &exact]).error() < 1e-9, "{right}");
    }
}

#[test]
fn riesz_between_walls_converges_on_every_path() {
    // For alpha = 3/2, the left derivative of (x (1 - x))^4.
    let left = |x: &str| {
        let term = |(n, c): (i32, f64)| {
            let ratio: f64 = (1..n).map(|k| f64::from(k + 1) / (f64::from(k) - 0.5)).product();
            format!("{:e}*{x}^{}", c * ratio, f64::from(n) - 1.5)
        };
        Vec::from_iter((4..).zip([1.0, -4.0, 6.0, -4.0, 1.0]).map(term)).join(" + ")
    };
    let (bump, image) =
        ("(x*(1 - x))^4", format!("({} + {})/sqrt(2*pi)", left("x"), left("(1 - x)")));
    let data = [
        format!("fields.u.initial = '256*{bump}'"),
        format!("fields.u.exact = '256*exp(-t)*{bump}'"),
    ];
    for (factor, phi) in [
        ("1", "auto"),
        ("1", "chebyshev"),
        ("1", "rational-krylov"),
        ("(1 + x)", "auto"),
        ("(1 + x)", "krylov"),
        ("0.1*t", "auto"),
    ] {
        let right =
            equation(&format!("{factor}*riesz(u, 1.5) - 256*exp(-t)*({bump} + {factor}*{image})"));
        let order = spatial_order(
            HEAT,
            &[&right, &data[0], &data[1], &format!("solver.phi = '{phi}'")],
            "x",
            32,
        );
        assert!((order - 2.0).abs() < 0.1, "{factor}, {phi}: {order}");
    }
}

#[test]
fn riesz_of_order_two_is_the_laplacian() {
    let solve = |right: &str| {
        let initial = "fields.u.initial = 'x*y*(1 - x)*(1 - y)^2'";
        Run::new(HEAT, &[SQUARE, initial, &equation(right), "time.tolerance = 1e-9"])
            .array("u")
            .values
    };
    for rest in ["u - u^3", "x*y*dx(u)"] {
        assert_close(
            &solve(&format!("0.1*riesz(u, 2) + {rest}")),
            &solve(&format!("0.1*laplace(u) + {rest}")),
            1e-8,
        );
    }
}

#[test]
fn the_mean_is_as_accurate_as_the_space() {
    // The mean of u^2 for u = e^(x - t) is e^(-2t) (e^2 - 1) / 2.
    let right =
        equation("laplace(u) - 2*u + x*(mean(u^2) - exp(-2*t)*(exp(2) - 1)/2) + dx(mean(u))");
    let data = [
        "fields.u.initial = 'exp(x)'",
        "fields.u.exact = 'exp(x - t)'",
        "fields.u.boundary.all = 'u = exp(x - t)'",
    ];
    let settings =
        |space| Vec::from_iter(data.into_iter().chain([&right, "time.tolerance = 1e-11", space]));
    for (space, order) in [
        ("solver.space = 'fd2'", 2.0),
        ("solver.space = 'fem'", 2.0),
        ("solver.space = 'fd4'", 4.0),
        ("solver.space = 'compact4'", 4.0),
    ] {
        let found = spatial_order(HEAT, &settings(space), "x", 32);
        assert!((found - order).abs() < 0.15, "{space}: {found}");
    }
    for space in ["solver.space = 'chebyshev'", "solver.space = 'ultraspherical'"] {
        assert!(Run::new(HEAT, &settings(space)).error() < 1e-10, "{space}");
    }
    let exact = "fields.u.exact = 'exp(-13*t)*sin(2*x)*cos(3*y) + (1 - exp(-26*t))/104'";
    let right = equation("laplace(u) + mean((u - mean(u))^2)");
    assert!(Run::new(TORUS, &[&right, exact]).error() < 1e-9);
}

#[test]
fn subtracting_the_mean_of_a_reaction_conserves_mass() {
    let right = equation("0.01*laplace(u) + u - u^3 - mean(u - u^3)");
    let run = Run::new(
        HEAT,
        &[&right, "fields.u.boundary.all = 'dn(u) = 0'", "fields.u.initial = 'x^2'"],
    );
    let sums = run.sums("u", 0.5);
    assert_close(&sums, &[sums[0]; 21], 1e-12);
}

#[test]
fn a_delay_follows_the_method_of_steps_at_order_four() {
    // u' = -u - u(t - 1) with the history 1, in the slowest mode of the grid.
    let right = equation("laplace(u)/(1024*sin(pi/32)^2) - delay(u, 1)");
    let exact = "fields.u.exact = 'sin(pi*x)*((t <= 1)*(2*exp(-t) - 1) + (t > 1)*(1 + 2*exp(-t) - 2*t*exp(1 - t)))'";
    let base = [&right, exact, "fields.u.history = 'sin(pi*x)'", "time.end = 2"];
    let error = |steps: &str| Run::new(HEAT, &[&base[..], &[steps]].concat()).error();
    let order = (error("time.step = 0.1") / error("time.step = 0.05")).log2();
    assert!((3.7..5.3).contains(&order), "{order}");
    assert!(error("time.tolerance = 1e-9") < 1e-8);
}

#[test]
fn two_lags_and_two_fields_keep_apart_with_moving_data() {
    let text = r#"
        domain.x = { from = 0, to = 1, cells = 12 }
        time = { end = 2, tolerance = 1e-8 }
        solver.space = "chebyshev"
        [fields.u]
        equation = "dt(u) = laplace(u) + delay(v^2, 0.3) - sin(x + t - 0.3)^2 + delay(u, 0.7) - exp(x + t - 0.7)"
        initial = "exp(x)"
        history = "exp(x + t)"
        exact = "exp(x + t)"
        boundary.all = "u = exp(x + t)"
        [fields.v]
        equation = "dt(v) = delay(v, pi/2) + 2*cos(x + t)"
        initial = "sin(x)"
        history = "sin(x + t)"
        exact = "sin(x + t)"
    "#;
    assert!(Run::new(text, &[]).error() < 1e-6);
}

#[test]
fn a_short_pulse_in_the_history_is_not_stepped_over() {
    let text = "time.end = 1\noutput.frames = 1\n[fields.u]\nequation = 'dt(u) = delay(u, 1)'\ninitial = 0\n\
        history = '300*exp(-(300*(t + 0.39))^2)'\nexact = 'sqrt(pi)'";
    assert!(Run::new(text, &[]).error() < 1e-5);
}

#[test]
fn their_misuse_is_refused() {
    for (right, setting, words) in [
        ("riesz(u, 2.5)", "time.end = 1", "above 1 and at most 2"),
        ("riesz(u)", "time.end = 1", "two arguments"),
        ("riesz(u, x)", "time.end = 1", "real constant"),
        ("riesz(u^2, 1.5)", "time.end = 1", "applies to a field"),
        ("dx(riesz(u, 1.5))", "time.end = 1", "cannot be differentiated"),
        ("riesz(u, 1.5)", "fields.u.boundary.x_max = 'u = 1'", "vanish on all sides"),
        ("riesz(u, 1.5)", "fields.u.boundary.x_max = 'dn(u) = 0'", "vanish on all sides"),
        ("riesz(u, 1.5)", "solver.space = 'fd4'", "set space = \"fd2\""),
        (
            "riesz(u, 1.5)",
            "domain.y = { from = 0, to = 1, cells = 8, periodic = true }",
            "Fourier series",
        ),
        ("delay(u, 1)", "time.end = 1", "has no `history`"),
        ("delay(u, -1)", "fields.u.history = 0", "must not be negative"),
        ("delay(u, 1e-9)", "fields.u.history = 0", "so short a delay"),
        ("delay(laplace(u), 1)", "fields.u.history = 0", "first derivatives"),
        ("laplace(delay(u, 1))", "fields.u.history = 0", "first derivatives"),
        ("mean(dt(u))", "time.end = 1", "may not stand in an integral"),
    ] {
        let message = refusal(HEAT, &[&equation(right), setting]);
        assert!(message.contains(words), "{right}: {message}");
    }
}
