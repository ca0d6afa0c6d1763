//! Back ends with poles and solves of the user's choice.

use crate::{Run, refusal, warnings};

/// Two modes of the five-point Laplacian, one of them driven, so that phi_0 and phi_1 both act.
const MODES: &str = r#"
domain.x = { from = 0, to = 1, cells = 32 }
domain.y = { from = 0, to = 1, cells = 32 }
time = { end = 0.1, step = 0.05 }
output.frames = 1
[parameters]
slow = "8*32^2*sin(pi/64)^2"
fast = "8*32^2*sin(3*pi/64)^2"
[fields.u]
equation = "dt(u) = laplace(u) + fast*sin(3*pi*x)*sin(3*pi*y)"
initial = "sin(pi*x)*sin(pi*y)"
exact = "exp(-slow*t)*sin(pi*x)*sin(pi*y) + (1 - exp(-fast*t))*sin(3*pi*x)*sin(3*pi*y)"
boundary.all = "u = 0"
[solver]
method = "euler"
phi = "rational-krylov"
"#;

/// Rough data, which take a whole Krylov space.
const ROUGH: [&str; 2] =
    ["fields.u.initial = 'random(1)*x*y*(1 - x)*(1 - y)'", "fields.u.exact = 0"];

#[test]
fn every_family_of_poles_and_each_solver_finds_what_transforms_do() {
    let end = |keys: &[&str]| {
        let run = Run::new(MODES, &[&ROUGH, keys].concat());
        assert_eq!(run.summary.error, None, "{keys:?}");
        run.array("u").values
    };
    let exact = end(&["solver.phi = diagonal"]);
    for keys in [
        &["solver.poles = repeated", "solver.shift = [5, 20]"][..],
        &["solver.poles = extended", "solver.smoothness = 3"],
        &["solver.poles = line", "solver.shift = 2", "solver.pole_spacing = 2"],
        &["solver.poles = parallel"],
        &["solver.poles = best"],
        &["solver.poles = rkfit"],
        &["solver.poles = rkfit", "solver.solves = multigrid"],
        &["solver.phi = cf", "solver.solves = multigrid"],
        &["solver.phi = contour", "solver.pole_count = 24"],
        &["solver.phi = psbfom"],
    ] {
        let gap = phistep_core::vector::max_distance(&end(keys), &exact);
        assert!(gap < 1e-9, "{keys:?}: {gap:e}");
    }
}

/// The error of a best approximation falls like `9.289^-n` (Schmelzer and Trefethen 2007).
#[test]
fn few_poles_leave_their_error_in_fixed_steps_and_say_so() {
    let run = |count: usize| {
        let run = Run::new(MODES, &["solver.phi = cf", &format!("solver.pole_count = {count}")]);
        (run.error(), run.summary.solves, run.summary.warnings.concat())
    };
    let ((coarse, solves, warning), (fine, ..)) = (run(6), run(10));
    assert!((1e-7..1e-3).contains(&coarse) && fine < 1e-3 * coarse, "{coarse:e}, {fine:e}");
    assert_eq!(solves, 2 * 3);
    assert!(warning.contains("these poles leave an error"), "{warning}");
    assert_eq!(warnings(MODES, &["solver.phi = cf", "solver.pole_count = 14"]), "");
}

#[test]
fn few_poles_do_not_pass_for_a_tolerance() {
    let keys = ["solver.phi = cf", "solver.pole_count = 4", "time.tolerance = 1e-9"];
    let run = Run::new(MODES, &keys);
    assert!(run.summary.error.is_some_and(|error| error.contains("take more poles")));
}

#[test]
fn a_key_that_the_back_end_would_ignore_is_refused() {
    for (keys, expected) in [
        (
            &["solver.phi = krylov", "solver.poles = rkfit"][..],
            "choose the back end rational-krylov",
        ),
        (&["solver.phi = auto", "solver.solves = multigrid"], "`solves` has no effect"),
        (&["solver.poles = best", "solver.shift = 3"], "`shift` has no effect"),
        (&["solver.smoothness = 2"], "with the poles extended"),
        (&["solver.shift = -10"], "from 1e-6 to 1e12"),
        (&["solver.phi = cf", "solver.shift = [1, 2]"], "one number"),
        (&["solver.phi = cf", "solver.pole_count = 40"], "at most 14 poles"),
        (&["solver.phi = cf", "solver.pole_count = 2.5"], "a whole number"),
        (&["solver.poles = rkfit", "solver.pole_count = 200"], "60 for a graph"),
        (
            &["solver.space = fem", "solver.mass = consistent", "solver.solves = multigrid"],
            "cannot work",
        ),
    ] {
        let message = refusal(MODES, keys);
        assert!(message.contains(expected), "{keys:?}: {message}");
    }
}
