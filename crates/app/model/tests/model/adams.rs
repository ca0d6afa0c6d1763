//! The Adams method from a problem file.

use phistep_auto::{Backend, Method};

use crate::{HEAT, Run, manufactured, plan, refusal};

const LINE: &str = "domain.x = { from = 0, to = 1, cells = 24 }";
const ADAMS: &str = "solver.method = adams";

/// Second differences are exact for this solution, so all of the error is that in time.
fn between_moving_walls(reaction: &str) -> String {
    let sides: [(&str, &[&str]); 2] = [("x_min", &["#"]), ("x_max", &["dn(#) + 2*#"])];
    manufactured(
        LINE,
        &format!("0.3*laplace(#) {reaction}"),
        "1 + (x^2 - 2*x + 0.5)*sin(7*t)",
        &sides,
    )
}

#[test]
fn auto_takes_it_where_it_wins() {
    let with = |reaction: &str, more: &[&str]| {
        let equation = format!("fields.u.equation = dt(u) = laplace(u) + {reaction}");
        plan(HEAT, &[&[&equation[..]], more].concat()).method()
    };
    assert_eq!(with("u - u^3", &[]), Method::Adams);
    assert_eq!(with("u - u^3 + (t > 0.5)", &["fields.u.boundary.all = u = sin(t)"]), Method::Adams);
    for (reaction, more) in [
        ("u - u^3", &["time.step = 0.1"][..]),
        ("u - u^3", &["solver.phi = dense"]),
        ("u - u^3", &["solver.correction = traces2"]),
        ("max(u, 0.5)", &[]),
        ("delay(u, 0.3)", &["fields.u.history = sin(pi*x)"]),
    ] {
        assert_eq!(with(reaction, more).name(), "krogstad", "{reaction} {more:?}");
    }
}

#[test]
fn it_meets_the_tolerance_on_every_back_end_and_with_every_lifting() {
    let text = between_moving_walls("- #^2");
    let back_ends = Backend::all().map(|phi| format!("solver.phi = {}", phi.name()));
    let liftings =
        ["harmonic", "parabolic", "smoothed"].map(|z| format!("solver.correction = {z}"));
    for choice in back_ends.chain(liftings) {
        let error = Run::new(&text, &[ADAMS, &choice, "time.tolerance = 1e-7"]).error();
        assert!(error <= 1e-7, "{choice}: {error:e}");
    }
}

#[test]
fn it_sees_a_pulse_that_is_far_shorter_than_its_steps() {
    for centre in [0.003, 0.4321, 0.996] {
        let exact = format!("1 + tanh((t - {centre})/1e-4)");
        let text = manufactured(LINE, "laplace(#)", &exact, &[("all", &["dn(#)"])]);
        let error = Run::new(&text, &[ADAMS, "time.end = 1", "time.tolerance = 1e-6"]).error();
        assert!(error <= 1e-5, "{centre}: {error:e}");
    }
}

#[test]
fn it_refuses_fixed_steps_and_traces() {
    assert!(refusal(HEAT, &[ADAMS, "time.step = 0.1"]).contains("give a tolerance"));
    assert!(refusal(HEAT, &[ADAMS, "solver.correction = traces2"]).contains("one-step methods"));
}

#[test]
fn frames_cost_it_no_evaluation() {
    let text = between_moving_walls("- 3*#^3");
    let [one, many] = ["output.frames = 2", "output.frames = 1000"]
        .map(|frames| Run::new(&text, &[ADAMS, frames, "time.tolerance = 1e-6"]));
    assert!(many.error() <= 1e-6, "{:e}", many.error());
    let work = |run: &Run| (run.summary.steps, run.summary.reaction_evaluations);
    assert_eq!(work(&one), work(&many));
}

#[test]
fn an_autonomous_rosenbrock_step_takes_only_its_three_stages() {
    let equation = "fields.u.equation = dt(u) = laplace(u) - 30*u^3";
    let summary =
        Run::new(HEAT, &[equation, "solver.method = exprb43", "output.frames = 2"]).summary;
    assert!(summary.reaction_evaluations <= 3 * (summary.steps + summary.rejected_steps));
}
