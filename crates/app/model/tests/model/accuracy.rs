use phistep_core::conformance::{assert_close, config};
use phistep_model::Example;
use proptest::prelude::*;

use crate::{HEAT, Run, solver};

/// A file for `dt(u) = operator + source` in which source and data fit the solution `exact`.
/// `U` stands for the field in `operator` and in the left sides of the conditions.
fn manufactured(
    axes: &[&str],
    cells: usize,
    operator: &str,
    exact: &str,
    sides: &[(&str, &str)],
) -> String {
    let both = |text: &str| (text.replace('U', "u"), text.replace('U', &format!("({exact})")));
    let axis = |name: &&str| {
        let periodic = name.ends_with('~');
        format!(
            "domain.{} = {{ from = 0, to = 1, cells = {cells}, periodic = {periodic} }}\n",
            &name[..1]
        )
    };
    let condition = |(side, left): &(&str, &str)| {
        format!("boundary.{side} = '{} = {}'\n", both(left).0, both(left).1)
    };
    let (domain, conditions): (String, String) =
        (axes.iter().map(axis).collect(), sides.iter().map(condition).collect());
    let (rate, fitted) = both(operator);
    format!(
        "{domain}time.end = 1\n[fields.u]\nequation = 'dt(u) = {rate} + dt({exact}) - ({fitted})'\n\
         initial = '{exact}'\nexact = '{exact}'\n{conditions}"
    )
}

#[track_caller]
fn assert_second_order(file: impl Fn(usize) -> String, cells: usize, backend: &str) {
    let run = |cells| Run::new(&file(cells), &["time.tolerance = 1e-7", "output.frames = 3"]);
    let (coarse, fine) = (run(cells), run(2 * cells));
    let order = (coarse.error() / fine.error()).log2();
    assert!((1.8..2.3).contains(&order), "order {order} for\n{}", file(cells));
    let exponential =
        crate::plan(&file(2 * cells), &["time.tolerance = 1e-7", "solver.method = adams"]);
    assert_eq!(exponential.phi().unwrap().name(), backend);
}

const WAVE: &str = "cos(2*x + 3*t)";

#[test]
fn every_form_of_equation_has_second_order_in_space() {
    let sides = [("x_min", "(2 + t)*U"), ("x_max", "dx(U)/2 + 3*U")];
    for (operator, backend) in [
        ("laplace(U) + U*(1 - U)", "diagonal"),
        ("div((1 + x^2)*grad(U)) - dx(exp(x)*U) - 100*(1 + x)*U", "diagonal"),
        ("(2 + x)*dx(dx((1 + x)*U))/2", "diagonal"),
        ("0.1*laplace(U) - U*dx(U) + sin(t)*dx(U)", "diagonal"),
        ("laplace(U) + 0.1*div(sin(x*t)*grad(U))", "diagonal"),
        ("0.02*laplace(U) - dx(U)", "dense"),
    ] {
        assert_second_order(
            |cells| manufactured(&["x"], cells, operator, WAVE, &sides),
            30,
            backend,
        );
    }
}

#[test]
fn robin_conditions_have_the_right_sign_on_every_side() {
    let sides = [("all", "dn(U) + 2*U")];
    let exact = "exp(x - 0.5*y + 0.7*z)*cos(t)";
    assert_second_order(
        |cells| manufactured(&["x", "y", "z"], cells, "laplace(U)", exact, &sides),
        5,
        "diagonal",
    );
}

#[test]
fn periodic_and_inseparable_problems_have_second_order_in_space() {
    let (exact, sides) = ("exp(x)*sin(2*pi*y - 3*t)", [("x_min", "U"), ("x_max", "(1 + t)*dn(U)")]);
    assert_second_order(
        |cells| manufactured(&["x", "y~"], cells, "0.3*laplace(U) - 2*dy(U) - U^3", exact, &sides),
        12,
        "diagonal",
    );
    let (exact, sides) = ("cos(x + 2*y - t)", [("y_min", "U"), ("all", "dn(U) + (1 + x*y)*U")]);
    let operator = "div(0.2*exp(x*y)*grad(U)) + 0.1*dx(dy(U)) - y*dx(U)";
    assert_second_order(
        |cells| manufactured(&["x", "y"], cells, operator, exact, &sides),
        12,
        "krylov",
    );
}

#[test]
fn fields_may_differ_in_their_conditions() {
    let file = |cells| {
        format!(
            r#"
            domain.x = {{ from = 0, to = 1, cells = {cells} }}
            time.end = 1
            [fields.u]
            equation = "dt(u) = laplace(u) + dx(v) - w + u - 2*exp(-t)*sin(x)*sin(t) + exp(-t)*sin(x)"
            initial = "sin(x)"
            boundary.all = "u = exp(-t)*sin(x)"
            exact = "exp(-t)*sin(x)"
            [fields.v]
            equation = "dt(v) = laplace(v) + dx(u) - exp(-t)*cos(x)"
            initial = "cos(x)"
            boundary.all = "dx(v) = -exp(-t)*sin(x)"
            exact = "exp(-t)*cos(x)"
            [fields.w]
            equation = "dt(w) = -w + (-2*cos(t))*u"
            initial = "sin(x)"
            exact = "exp(-t)*sin(x)*(1 - 2*sin(t))"
            "#
        )
    };
    assert_second_order(file, 20, "diagonal");
}

fn order_in_time(text: &str, overrides: &[&str]) -> f64 {
    let study =
        solver(text, overrides).unwrap().converge(&[], &[1.0 / 32.0, 1.0 / 64.0], &mut |_| ());
    study.unwrap().methods[0].order.unwrap()
}

#[test]
fn the_default_method_keeps_order_four_with_moving_dirichlet_and_robin_data() {
    let rod = Example::find("rod").unwrap().text;
    assert_close(
        &[order_in_time(rod, &[]), order_in_time(rod, &["solver.correction = none"])],
        &[4.0, 3.0],
        0.1,
    );
}

proptest! {
    #![proptest_config(config(6))]

    #[test]
    fn it_does_so_for_any_smooth_solution(k in 1.0..4.0, omega in 2.0..6.0, phase in 0.0..6.0, d in 0.05..2.0, leak in 0.0..5.0) {
        let exact = format!("0.5 + 0.4*sin({k}*x + {omega}*t + {phase})");
        let (robin, operator) = (format!("dn(U) + {leak}*U"), format!("{d}*laplace(U) + 2*U*(1 - U)"));
        let order = order_in_time(&manufactured(&["x"], 400, &operator, &exact, &[("x_min", &robin), ("x_max", "U")]), &[]);
        prop_assert!(order >= 3.6, "order {}", order);
    }
}

#[test]
fn every_back_end_and_correction_honours_the_tolerance() {
    // Second differences are exact for this solution, so all error is in time.
    let exact = "(1 + x - 2*x^2)*sin(5*t) + x*exp(-t)";
    let file = manufactured(
        &["x"],
        140,
        "0.2*laplace(U) - U^3",
        exact,
        &[("x_min", "U"), ("x_max", "dn(U) + U")],
    );
    for (phi, correction) in ["diagonal", "dense", "krylov"]
        .into_iter()
        .flat_map(|phi| [(phi, "harmonic"), (phi, "none")])
    {
        for tolerance in [1e-3, 1e-6, 1e-9] {
            let settings = [
                format!("solver.phi = {phi}"),
                format!("solver.correction = {correction}"),
                format!("time.tolerance = {tolerance}"),
            ];
            let error = Run::new(&file, &settings.each_ref().map(String::as_str)).error();
            assert!(error <= 10.0 * tolerance, "{error:e} with {settings:?}");
        }
    }
}

#[test]
fn a_large_inseparable_box_is_lifted_by_iteration() {
    let file = manufactured(
        &["x", "y", "z"],
        29,
        "div(0.01*(1 + x*y + z)*grad(U))",
        "(x + y*z)*t",
        &[("all", "U")],
    );
    let run = Run::new(&file, &["time.step = 0.5", "output.frames = 1"]);
    assert_eq!((run.summary.phi, run.summary.correction), ("chebyshev", "harmonic"));
    assert!(run.error() < 1e-10);
}

#[test]
fn short_pulses_and_jumps_in_the_data_are_not_stepped_over() {
    for (data, source, correction) in [
        ("exp(-((t - 0.83)/0.002)^2)", "0", "harmonic"),
        ("(t > 0.83)*(t < 0.84)", "0", "none"),
        ("sqrt(t)", "0", "none"),
        ("0", "100*exp(-((t - 0.83 - 0.01*x)/0.002)^2)", "none"),
    ] {
        let (boundary, equation) = (
            format!("fields.u.boundary.all = u = {data}"),
            format!("fields.u.equation = dt(u) = laplace(u) + {source}"),
        );
        let run = |more: &[&str]| {
            Run::new(
                HEAT,
                &[
                    &[&boundary[..], &equation, "fields.u.initial = 0", "output.times = [0.9]"],
                    more,
                ]
                .concat(),
            )
        };
        let (adaptive, careful) = (
            run(&["solver.method = krogstad"]),
            run(&["time.max_step = 1e-3", "time.tolerance = 1e-9", "solver.correction = none"]),
        );
        assert_eq!(adaptive.summary.correction, correction);
        assert!(careful.array("u").values[8] > 1e-2);
        for run in [adaptive, run(&[])] {
            assert_close(&run.array("u").values, &careful.array("u").values, 1e-5);
        }
    }
}
