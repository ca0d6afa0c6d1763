//! Runs that end at a condition, or at a steady state.

use std::f64::consts::{LN_2, PI};

use phistep_core::vector;

use super::{LINE, PLATE, RING, assert_near, file, frames};
use crate::{Run, refusal, solver};

const WALLS: &str = "all = 'dn(u) = 0'";

#[track_caller]
fn stop(text: &str, condition: &str, overrides: &[&str]) -> Option<f64> {
    let run = frames(text, &[&[&format!("time.stop = '{condition}'")[..]], overrides].concat());
    assert!(run.times.is_sorted_by(|a, b| b - a > 1e-12));
    assert_eq!(run.stopped_at.is_none(), run.warnings.concat().contains("a later `end`"));
    run.stopped_at.inspect(|t| assert_eq!(Some(t), run.times.last()))
}

#[test]
fn a_slab_is_cooked_when_its_fourier_series_says() {
    let text = file(LINE, "dt(u) = laplace(u)", "0", "all = 'u = 1'");
    let settings = ["domain.x.cells = 400", "time.end = 10", "time.stop = at(u, 0.5) > 0.9"];
    let run = Run::new(&text, &settings);
    assert_near(run.summary.stopped_at.unwrap(), (40.0 / PI).ln() / (PI * PI), 1e-5);
    assert_eq!(run.array("t").values, [0.0, run.summary.time]);
    assert_near(solver(&text, &settings).unwrap().end_values().unwrap().values[200], 0.9, 1e-9);
}

#[test]
fn a_brief_event_within_one_long_step_is_found() {
    let pulse = file(
        "domain.x = { from = 0, to = 100, cells = 500, periodic = true }\n",
        "dt(u) = -dx(u)",
        "exp(-(x - 10)^2)",
        "",
    );
    assert_near(
        stop(&pulse, "at(u, 70) > 0.5", &["time.end = 1000"]).unwrap(),
        60.0 - LN_2.sqrt(),
        1e-5,
    );
    // The peak of t exp(-t) is 0.367879.
    let grazing =
        stop(&file("", "dt(u) = exp(-t) - u", "0", ""), "u > 0.3678", &["time.end = 1e4"]).unwrap();
    assert!(grazing < 1.0);
    assert_near(grazing * (-grazing).exp(), 0.3678, 1e-6);
}

#[test]
fn a_condition_may_hold_at_once_never_or_in_parts() {
    let decay = file(LINE, "dt(u) = -u", "1", "");
    assert_eq!(stop(&decay, "mean(u) > 0.5", &[]), Some(0.0));
    assert_eq!(stop(&decay, "mean(u) > 1.5", &[]), None);
    assert_eq!(stop(&decay, "t >= 0.5", &[]), Some(0.5));
    assert_near(
        stop(&decay, "(max(u) < 0.5)*(t > 0.1)", &["time.step = 0.03"]).unwrap(),
        LN_2,
        1e-8,
    );
    let wave = file(
        "domain.x = { from = 0, to = 1, cells = 200 }\n",
        "dt(dt(u)) = laplace(u)",
        "exp(-200*(x - 0.5)^2)",
        "x_min = 'u = 0', x_max = 'absorbing'",
    );
    assert_near(
        stop(&wave, "at(u, 0.9) > 0.25", &["fields.u.initial_rate = 0"]).unwrap(),
        0.4 - (LN_2 / 200.0).sqrt(),
        1e-4,
    );
    for condition in ["stedy", "mean(u)", "mean(u) == 1"] {
        assert!(
            refusal(&decay, &[&format!("time.stop = {condition}")]).contains("needs an inequality")
        );
    }
}

#[test]
fn a_steady_run_ends_within_the_tolerance_of_its_state_and_soon() {
    let logistic = "dt(u) = 0.1*laplace(u) + u*(1 - u)";
    for (text, choice, state, latest) in [
        (file(LINE, logistic, "1e-12", WALLS), "time.tolerance = 1e-6", 1.0, 100.0),
        (file(LINE, logistic, "0.1", WALLS), "solver.method = krogstad", 1.0, 40.0),
        (file(LINE, logistic, "0.1", WALLS), "time.step = 0.05", 1.0, 40.0),
        (file(RING, logistic, "0.1 + 0.05*sin(2*pi*x)", ""), "time.tolerance = 1e-6", 1.0, 40.0),
        (
            file(LINE, "dt(u) = div((1 + u)*grad(u))", "1 + cos(pi*x)", WALLS),
            "time.tolerance = 1e-6",
            1.0,
            2.0,
        ),
        (
            file(PLATE, "dt(u) = laplace(u)", "2", "all = 'u = 1'"),
            "time.tolerance = 1e-6",
            1.0,
            10.0,
        ),
    ] {
        let run = frames(&text, &["time.stop = steady", "time.end = 1e6", choice]);
        assert!(run.stopped_at.unwrap() < latest, "{text}");
        assert_near(
            vector::largest(
                run.real("u").unwrap().last().unwrap().iter().map(|u| (u - state).abs()),
            ),
            0.0,
            2e-6,
        );
    }
}

#[test]
fn no_slow_transient_pause_or_oscillation_passes_for_steady() {
    let leaking = file(LINE, "dt(u) = laplace(u) - 1e-7*u", "1 + cos(pi*x)", WALLS);
    assert!(stop(&leaking, "steady", &["time.end = 1e10"]).unwrap() > 1e7 * f64::ln(0.5e6));
    assert_eq!(stop(&leaking, "steady", &["time.end = 5"]), None);
    let pulsed = file(LINE, "dt(u) = laplace(u) + (t > 1000)*(t < 1001)", "0", "all = 'u = 0'");
    assert!((1002.0..2000.0).contains(&stop(&pulsed, "steady", &["time.end = 1e6"]).unwrap()));
    let string = file(LINE, "dt(dt(u)) = laplace(u)", "sin(pi*x)", "all = 'u = 0'");
    assert_eq!(stop(&string, "steady", &["time.end = 100", "fields.u.initial_rate = 0"]), None);
}
