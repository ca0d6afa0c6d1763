//! The error in space beside that in time.

use phistep_core::conformance::assert_close;
use phistep_model::Example;

use crate::{HEAT, SQUARE, solver};

const DECAY: [&str; 2] = ["time.end = 0.1", "fields.u.exact = exp(-pi^2*t)*sin(pi*x)"];

#[test]
fn the_changes_are_those_of_the_discrete_eigenvalue() {
    let study = solver(HEAT, &DECAY).unwrap().refine(2, &mut |_| ()).unwrap();
    let peak = |n: f64| (-0.4 * (n * (std::f64::consts::FRAC_PI_2 / n).sin()).powi(2)).exp();
    assert_eq!(Vec::from_iter(study.grids.iter().map(|grid| grid.nodes)), [17, 33, 65]);
    let found = [study.grids[1].change.unwrap(), study.space_error, study.time_error];
    assert_close(&found, &[peak(16.0) - peak(32.0), peak(16.0) - peak(64.0), 0.0], 1e-9);
    assert_close(&[study.grids[2].exact_error.unwrap()], &[peak(64.0) - peak(1e6)], 1e-9);
    assert_eq!(study.dominant, "space");
}

#[test]
fn boxes_and_meshes_show_their_orders_and_a_long_step_its_error() {
    let ring = "domain.y = { from = 0, to = 1, cells = 12, periodic = true }";
    let wavy = ["fields.u.initial = sin(pi*x)*(2 + sin(2*pi*y))", "time.end = 0.02"];
    let disc = "domain.mesh = 'built-in:disc'\ntime = { end = 0.01, tolerance = 1e-4 }\n[fields.u]\n\
                equation = 'dt(u) = laplace(u)'\ninitial = '(1 - x^2 - y^2)^4'\nboundary.all = 'dn(u) = 0'";
    for (text, overrides, order) in [
        (HEAT, [&wavy[..], &[ring]].concat(), 2.0),
        (HEAT, [&wavy[..], &[ring, "solver.space = compact4"]].concat(), 4.0),
        (disc, vec![], 2.0),
    ] {
        let study = solver(text, &overrides).unwrap().refine(2, &mut |_| ()).unwrap();
        assert!((study.grids[2].order.unwrap() - order).abs() < 0.3, "{study:?}");
    }
    let rough = [
        "fields.u.equation = dt(u) = laplace(u) + 9*u^2",
        "solver.method = euler",
        "time.step = 0.05",
    ];
    let study = solver(HEAT, &[&DECAY[..], &rough].concat()).unwrap().refine(1, &mut |_| ());
    assert_eq!(study.unwrap().dominant, "time");
}

#[test]
fn a_grid_that_cannot_be_refined_is_refused() {
    let ode = "time.end = 1\nfields.u = { equation = 'dt(u) = -u', initial = 1 }";
    for (text, overrides, levels, words) in [
        (ode, &[][..], 1, "no cells"),
        (HEAT, &[SQUARE, "solver.space = legendre"], 1, "share no nodes"),
        (Example::find("cube").unwrap().text, &[], 8, ""),
    ] {
        let error = solver(text, overrides).unwrap().refine(levels, &mut |_| ()).unwrap_err();
        assert!(
            matches!(error, phistep_model::Error::Invalid(_)) && error.to_string().contains(words)
        );
    }
}

#[test]
fn a_smooth_problem_is_told_of_a_spectral_space() {
    let smooth = crate::on_unit_box(
        "xy",
        160,
        "0.1*laplace(u) - u^2",
        "exp(x*y)",
        "all = 'u = exp(x*y - t)'",
    );
    let advises = |overrides: &[&str]| {
        crate::solver(&smooth, overrides).unwrap().explain().contains("advice")
    };
    assert!(advises(&[]));
    assert!(!advises(&["fields.u.initial = 1*(x < 0.5)"]) && !advises(&["domain.x.cells = 16"]));
    assert!(!advises(&["fields.u.equation = dt(u) = laplace(u) + abs(x - 0.5)"]));
}
