//! Stiffness outside the constant linear part, and the changes of plan that it brings about.

use std::fs;
use std::path::Path;

use phistep_core::conformance::assert_close;

use crate::{HEAT, Run, SQUARE, manufactured, on_unit_box, plan, warnings};

/// A problem of the races.
pub(crate) fn race(name: &str) -> String {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("../../../benches/race");
    fs::read_to_string(folder.join(name).with_extension("toml")).unwrap()
}

fn methods(run: &Run) -> Vec<&str> {
    run.summary.phases.iter().map(|phase| &phase.method[..]).collect()
}

#[test]
fn stiff_lines_take_few_steps_to_the_values_of_lsoda() {
    // The last column bounds the steps. The dead core has the steady state (1 - 2x)^4.
    for (name, node, value, margin, most) in [
        ("steel-wall", 100, 348.779_54, 1e-2, 1000),
        ("fine-line", 0, 0.499_046, 2e-5, 300),
        ("binding", 0, 0.124_866_06, 1e-5, 1000),
        ("radical", 0, 0.173_166_429, 2e-5, 1000),
        ("dead-core", 25, 0.0625, 3e-4, 2000),
    ] {
        let run = Run::new(&race(name), &["output.frames = 1"]);
        let found = run.array("u").values[node];
        assert!(
            (found - value).abs() < margin && run.summary.steps < most,
            "{found}: {:?}",
            run.summary
        );
    }
}

#[test]
fn a_root_in_the_reaction_does_not_stall_the_steps() {
    // For the order 1/3 the steady state is (1 - 2x)^3, which the differences hold but at its edge.
    let third = "fields.u.equation = 'dt(u) = laplace(u) - 24*max(u, 0)^(1/3)'";
    for (cells, tolerance) in [(12, 1e-8), (32, 1e-8), (32, 1e-10), (100, 1e-8)] {
        let settings =
            [format!("domain.x.cells = {cells}"), format!("time.tolerance = {tolerance}")];
        for (order, exact) in [(&[][..], 0.0625), (&[third], 0.125)] {
            let given = [&settings[0][..], &settings[1], "output.frames = 1"];
            let run = Run::new(&race("dead-core"), &[&given, order].concat());
            let error = run.array("u").values[cells / 4] - exact;
            let is_right = error.abs() < 1.0 / (cells * cells) as f64;
            assert!(is_right && run.summary.steps < 8000, "{cells}: {error}, {:?}", run.summary);
        }
    }
}

#[test]
fn nonlinear_and_moving_diffusion_keep_the_tolerance() {
    // The differences are exact for these solutions, so all error is in time.
    let line = "domain.x = { from = 0, to = 1, cells = 200 }";
    let square = format!("domain.x = {{ from = 0, to = 1, cells = 40 }}\n{SQUARE}");
    for (domain, operator, exact) in [
        (line, "(1 + 9*t)*laplace(#)", "1 + x^2*cos(7*t)"),
        (line, "(1 + #^2)*laplace(#)", "1 + x^2*cos(7*t)"),
        (&square, "laplace(#^2) + #", "2 + x*sin(5*t) - y*t"),
    ] {
        let text = manufactured(domain, operator, exact, &[("all", &["#"])]);
        for tolerance in [1e-3, 1e-8] {
            let run =
                Run::new(&text, &[&format!("time.tolerance = {tolerance}"), "output.frames = 31"]);
            assert!(run.error() <= 3.0 * tolerance && run.summary.steps < 400, "{:?}", run.summary);
        }
    }
}

#[test]
fn nonlinear_diffusion_keeps_its_mass() {
    let text =
        on_unit_box("x", 200, "laplace(u^3)", "max(0, 1 - 25*(x - 0.4)^2)", "all = 'dn(u) = 0'");
    let sums = Run::new(&text, &["time.end = 0.01"]).sums("u", 0.5);
    assert_close(&sums[1..], &sums[..1], 1e-8);
}

#[test]
fn rounding_on_a_fine_grid_does_not_stall_the_steps_and_is_warned_of() {
    let (text, tight) = (race("fine-line"), "time.tolerance = 1e-10");
    let run = Run::new(&text, &[tight, "output.frames = 1"]);
    assert!(run.summary.error.is_none() && run.summary.steps < 1500, "{:?}", run.summary);
    assert_eq!(warnings(&text, &[tight]), "");
    assert!(warnings(&text, &[tight, "domain.x.cells = 100000"]).contains("so fine a grid"));
}

#[test]
fn the_run_changes_to_the_implicit_method_when_stiffness_sets_in() {
    let line = "domain.x = { from = 0, to = 1, cells = 100 }";
    let operator = "0.1*laplace(#) - 1e7*exp(-1/(t + 0.02)^2)*#^3";
    let text = manufactured(line, operator, "2 + x^2*sin(4*t)", &[("all", &["#"])]);
    let run = Run::new(&text, &["time.tolerance = 1e-6", "output.frames = 101"]);
    assert!(run.error() < 3e-6 && run.summary.steps < 1000, "{:?}", run.summary);
    assert_eq!((methods(&run)[0], methods(&run).pop()), ("adams", Some("bdf")));
    let phases = &run.summary.phases;
    assert_eq!(phases.iter().map(|phase| phase.steps).sum::<u64>(), run.summary.steps);
    assert!(phases[0].from == 0.0 && phases[1].from > 0.2, "{phases:?}");
    // A method that was asked for stays.
    let stays = Run::new(&text, &["solver.method = adams", "time.end = 0.3"]);
    assert!(stays.summary.phases.is_empty());
}

#[test]
fn what_is_hardly_stiff_gets_an_explicit_method() {
    let plan_of = |name| plan(&race(name), &["domain.x.cells = 64", "domain.y.cells = 64"]);
    assert_eq!(plan_of("transport-2d").method().name(), "dormand-prince");
    assert_eq!(plan_of("porous-2d").method().name(), "bdf");
}

#[test]
fn waves_between_walls_take_one_step_for_any_number_of_periods() {
    // Each mode of the grid has the frequency 32 sin(k pi/32) along an axis, and the damping 1/2.
    let omega = "sqrt(1e4*1024*(sin(pi/32)^2 + sin(pi/16)^2) - 0.25)";
    let exact = format!("fields.u.exact = sin(pi*x)*cos(2*pi*y)*exp(-t/2)*sin({omega}*t)");
    let rate = format!("fields.u.initial_rate = sin(pi*x)*cos(2*pi*y)*{omega}");
    let settings = [
        SQUARE,
        "fields.u.equation = dt(dt(u)) = 1e4*laplace(u) - dt(u)",
        "fields.u.initial = 0",
        "fields.u.boundary = { all = 'u = 0', y_min = 'dn(u) = 0', y_max = 'dn(u) = 0' }",
        "output.frames = 2",
        &exact,
        &rate,
    ];
    for steps in ["time.step = 1", "time.tolerance = 1e-9"] {
        let run = Run::new(HEAT, &[&settings[..], &[steps]].concat());
        assert_eq!(run.summary.phi, "diagonal");
        assert!(run.error() < 1e-10 && run.summary.steps < 30, "{:?}", run.summary);
    }
}

#[test]
fn the_new_methods_take_delays() {
    // u = exp(t) sin(pi x) on the grid, whose second difference has this eigenvalue.
    let equation = "fields.u.equation = dt(u) = 0.1*laplace(u) + 102.4*sin(pi/32)^2*u + exp(0.3)*delay(u, 0.3)";
    let known = ["fields.u.history = exp(t)*sin(pi*x)", "fields.u.exact = exp(t)*sin(pi*x)"];
    for method in ["bdf", "dormand-prince"].map(|name| format!("solver.method = {name}")) {
        let run = Run::new(HEAT, &[equation, known[0], known[1], &method, "time.tolerance = 1e-7"]);
        assert!(run.error() < 1e-6, "{:?}", run.summary);
    }
}

/// The file of some ordinary equations, each with its field and its initial value.
fn ordinary(end: f64, equations: &[(&str, &str, &str)]) -> String {
    let field = |(name, rate, initial): &(&str, &str, &str)| {
        format!("fields.{name} = {{ equation = 'dt({name}) = {rate}', initial = '{initial}' }}\n")
    };
    format!(
        "time.end = {end}\noutput.frames = 1\n{}",
        String::from_iter(equations.iter().map(field))
    )
}

#[test]
fn the_implicit_method_damps_no_seed_away() {
    // With w = u, the distance d from 1 obeys d' = d - d^3, and is 1/sqrt(2) at t = ln(1e9).
    let fields =
        [("u", "(w - 1) - (w - 1)^3", "1 + 1e-9"), ("w", "1e6*(u - w)*(1 + u^2)", "1 + 1e-9")];
    let run = Run::new(&ordinary(1e9_f64.ln(), &fields), &[]);
    assert_eq!(run.summary.method, "bdf");
    assert_close(&run.array("u").values, &[1.0 + 0.5_f64.sqrt()], 0.1);
    // Past its Hopf point, the Brusselator spirals out at the rate 0.1.
    let fields = [
        ("u", "1 - 3.2*u + u*w", "1 + 1e-9"),
        ("v", "2.2*u - u*w", "2.2"),
        ("w", "1e7*(u*v - w)", "2.2"),
    ];
    let u = Run::new(&ordinary(100.0, &fields), &["output.frames = 401"]).array("u").values;
    let swing = phistep_core::vector::largest(u[375..].iter().map(|u| u - 1.0));
    assert!((0.5..2.0).contains(&(swing / (1e-9 * 10_f64.exp()))), "{swing:e}");
}

#[test]
fn the_implicit_method_crosses_a_jump_at_any_tolerance() {
    for digits in 6..=11 {
        let settings = ["solver.method = bdf", &format!("time.tolerance = 1e-{digits}")];
        let up = Run::new(&ordinary(51.0, &[("u", "0.02 + 10*(u > 1)", "0")]), &settings);
        // The time of the crossing magnifies an error 500 times.
        assert_close(&up.array("u").values, &[11.02], 500.0 * 0.1_f64.powi(digits));
        let down = Run::new(&ordinary(60.0, &[("u", "0.02 - 0.019*(u > 1)", "0")]), &settings);
        assert_close(&down.array("u").values, &[1.01], 10.0 * 0.1_f64.powi(digits));
    }
}

#[test]
fn a_stiff_reaction_with_a_delay_gets_the_implicit_method() {
    let equation =
        "fields.u.equation = dt(u) = laplace(u) - 1e6*(u^3 - delay(u, 0.3)^3*exp(0.9)) + u";
    let known = ["initial = 1", "history = exp(t)", "exact = exp(t)", "boundary.all = dn(u) = 0"];
    let known = known.map(|setting| format!("fields.u.{setting}"));
    let run = Run::new(HEAT, &[equation, &known[0], &known[1], &known[2], &known[3]]);
    assert!(run.summary.method == "bdf" && run.error() < 1e-4, "{:?}", run.summary);
}
