//! Runs on the low modes, against another method on all of them.

use phistep_core::vector;

use crate::{Run, on_unit_box, plan, solver};

const INSULATED: &str = "all = 'dn(u) = 0'";
const LONG: [&str; 2] = ["domain.x.cells = 384", "domain.y.cells = 8"];

/// The largest error of `u` in any frame, in tolerances of its largest value.
#[track_caller]
fn miss(text: &str, overrides: &[&str], tolerance: f64) -> f64 {
    let run = |more: &[&str]| Run::new(text, &[overrides, more, &["output.frames = 9"]].concat());
    let ours = run(&[&format!("time.tolerance = {tolerance:e}")]);
    let reference =
        run(&["solver.method = krogstad", &format!("time.tolerance = {:e}", 0.03 * tolerance)]);
    assert_eq!((&ours.summary.error, &reference.summary.error), (&None, &None));
    let [u, exact] = [ours, reference].map(|run| run.array("u").values);
    vector::max_distance(&u, &exact) / (tolerance * vector::max_norm(&exact))
}

#[track_caller]
fn assert_follows(text: &str, overrides: &[&str], tolerance: f64) {
    assert!(plan(text, overrides).truncates());
    let miss = miss(text, overrides, tolerance);
    assert!(miss <= 2.0, "{miss} tolerances with {overrides:?}");
}

#[test]
fn every_kind_of_side_keeps_the_solution_of_the_fine_grid() {
    // With these sources the nodes of the coarse grid must lie right, on axes of odd length.
    for (sides, initial) in [
        (INSULATED, "cos(pi*x)*cos(2*pi*y) + 0.3"),
        ("all = 'u = 0'", "sin(2*pi*x)*sin(pi*y)"),
        (
            "x_min = 'u = 0', x_max = 'dn(u) = 0', y_min = 'dn(u) = 0', y_max = 'u = 0'",
            "sin(pi*x/2)*cos(pi*y/2)",
        ),
        ("", "sin(2*pi*x + 1)*cos(2*pi*y + 2)"),
    ] {
        let rate = format!("0.02*laplace(u) + u - u^3 + 0.5*({initial})^3");
        let text = on_unit_box("xy", 75, &rate, initial, sides);
        assert_follows(&text, &["solver.space = fd2", "domain.y.cells = 66"], 1e-5);
    }
}

#[test]
fn a_front_that_sharpens_is_followed() {
    let text = on_unit_box("xy", 8, "2e-4*laplace(u) + 6*(u - u^3)", "0.01*cos(pi*x)", INSULATED);
    let settings = [&LONG[..], &["time.end = 1.2"]].concat();
    [1e-3, 1e-6].into_iter().for_each(|tolerance| assert_follows(&text, &settings, tolerance));
}

#[test]
fn harmonics_that_leave_most_modes_empty_are_seen() {
    let text =
        on_unit_box("xy", 8, "1e-3*laplace(u) + 8*(u - u^3)", "1e-3*cos(12*pi*x)", INSULATED);
    assert_follows(&text, &[&LONG[..], &["time.end = 2"]].concat(), 1e-6);
}

#[test]
fn a_pattern_grows_from_noise_that_is_far_below_the_tolerance() {
    // The uniform state must first become unstable, by when a careless run has dropped the noise.
    let text =
        "domain = { x = { from = 0, to = 30, cells = 256 }, y = { from = 0, to = 1, cells = 8 } }
        time.end = 40
        [fields.u]
        equation = 'dt(u) = 0.05*laplace(u) + 0.1 - u + u^2*v'
        initial = '0.6 + 1e-7*random(1)'
        boundary.all = 'dn(u) = 0'
        [fields.v]
        equation = 'dt(v) = 2*laplace(v) + 0.9 - u^2*v'
        initial = '0.6'
        boundary.all = 'dn(v) = 0'";
    let settings = ["time.tolerance = 1e-5", "time.end = 60"];
    let u = Run::new(text, &[&settings[..], &["output.frames = 1"]].concat()).array("u").values;
    assert!(plan(text, &settings).truncates() && vector::max_norm(&u) > 2.0, "no pattern");
    // The growth amplifies all errors, but the same spots must come at the same time.
    let miss = miss(text, &["time.end = 60"], 1e-6);
    assert!(miss <= 1e3, "{miss}");
}

#[test]
fn a_fine_source_that_comes_late_is_seen() {
    let with = |switch: &str| {
        let rate = format!("0.01*laplace(u) - u^2 + 50*{switch}*exp(-((x - 0.313)/0.006)^2)");
        on_unit_box("xy", 8, &rate, "1 + 0.3*cos(pi*x)", INSULATED)
    };
    assert_follows(&with("(t > 0.7)"), &LONG, 1e-6);
    // Nothing announces a smooth rise, so that run keeps all modes.
    assert!(!plan(&with("(1 + tanh(100*(t - 0.7)))"), &LONG).truncates());
}

#[test]
fn a_source_that_a_coarse_grid_would_take_for_a_constant_is_seen() {
    let rate = "1e-4*laplace(u) + u*(1 - u) + 0.9*cos(192*pi*x)";
    assert_follows(&on_unit_box("xy", 8, rate, "0.1", INSULATED), &LONG, 1e-6);
}

#[test]
fn a_reaction_that_may_act_between_coarse_nodes_keeps_all_modes() {
    for (reaction, initial) in [
        ("1 - 9*u*exp(-((x - 0.37)/0.02)^2)", "0"),
        ("0.2*exp(-((u - 0.55)/0.02)^2)", "cos(pi*x)"),
        ("1 + (1 + tanh(20*(u - 0.5)))*exp(-((x - 0.37)/0.005)^2)", "0"),
        ("-u^41", "cos(pi*x)"),
    ] {
        let text =
            on_unit_box("xy", 8, &format!("1e-5*laplace(u) + {reaction}"), initial, INSULATED);
        let miss = miss(&text, &LONG, 1e-6);
        assert!(miss <= 2.0, "{miss} tolerances with {reaction}");
        assert!(!plan(&text, &LONG).truncates(), "{reaction}");
    }
}

#[test]
fn the_first_step_keeps_the_harmonics_that_it_makes() {
    let text = on_unit_box(
        "xy",
        96,
        "1e-6*laplace(u) - 4.4*u^2",
        "0.0258*cos(4*pi*x + 0.22)*cos(4*pi*y + 0.34)",
        "",
    );
    assert_follows(&text, &["solver.space = fd2", "time.end = 1"], 1e-6);
}

#[test]
fn harmonics_of_a_field_that_sets_out_from_zero_are_seen() {
    // The steps double freely while the cube is small, since all else is linear in time.
    for power in 1..=6 {
        let rate = format!("1e-7*laplace(u) + cos(11*pi*x) - 1e-{power}*u^3");
        assert_follows(&on_unit_box("xy", 8, &rate, "0", INSULATED), &LONG, 1e-6);
    }
}

#[test]
fn rough_values_in_units_lose_modes_as_they_smooth() {
    let rate = "2e-9*laplace(u) - 4e3*u^2";
    let text = on_unit_box("xy", 8, rate, "1e-7*(x < 4e-3)", INSULATED);
    let sizes = ["domain.x.to = 1e-2", "domain.y.to = 1e-2", "time.end = 3600"];
    assert_follows(&text, &[&LONG[..], &sizes].concat(), 1e-6);
}

#[test]
fn a_key_turns_it_off_and_data_rule_it_out() {
    let text = on_unit_box("xy", 64, "0.1*laplace(u) - u^3", "cos(pi*x)", INSULATED);
    assert!(solver(&text, &[]).unwrap().explain().contains("as many as the tolerance needs"));
    assert!(!plan(&text, &["solver.truncate = false"]).truncates());
    assert!(!plan(&text, &["fields.u.boundary.all = dn(u) = 1"]).truncates());
    // The two runs differ by more than rounding, so the first has dropped modes.
    let [cut, whole] = ["true", "false"].map(|wish| {
        let u = Run::new(&text, &[&format!("solver.truncate = {wish}"), "time.tolerance = 1e-2"]);
        u.array("u").values
    });
    assert!((1e-12..1e-2).contains(&vector::max_distance(&cut, &whole)));
}
