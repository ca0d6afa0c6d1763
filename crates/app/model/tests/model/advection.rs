//! The choice of a stencil for advection, and the warning where one is needed.

use phistep_core::vector;

use crate::{HEAT, Run, refusal, solver, spatial_order};

const RING: &str = r#"
domain.x = { from = 0, to = "2*pi", cells = 64, periodic = true }
time = { end = 1, tolerance = 1e-9 }
output.frames = 2
[fields.u]
equation = "dt(u) = -dx(u)"
initial = "sin(x)"
exact = "sin(x - t)"
"#;

#[test]
fn each_stencil_has_its_order_in_the_linear_part_and_in_the_reaction() {
    let turning = [
        "fields.u.equation = 'dt(u) = -2*cos(3*t)*dx(u)'",
        "fields.u.exact = 'sin(x - 2*sin(3*t)/3)'",
    ];
    for (name, order) in [("upwind", 1.0), ("fromm", 2.0), ("upwind3", 3.0)] {
        let stencil = format!("solver.advection = '{name}'");
        let steady = spatial_order(RING, &[&stencil], "x", 64);
        assert!((steady - order).abs() < 0.1, "{name}: {steady}");
        // Dispersion is undone as the flow turns back, so this is at the turn.
        let moving =
            spatial_order(RING, &[&turning[..], &[&stencil, "time.end = 0.7"]].concat(), "x", 128);
        assert!((moving - order).abs() < 0.15, "{name}: {moving}");
    }
}

#[test]
fn the_first_order_keeps_a_step_within_its_bounds_as_the_flow_turns() {
    let overshoot = |stencil: &str| {
        let step = ["fields.u.equation = 'dt(u) = cos(4*t)*dx(u)'", "fields.u.initial = 'x < 3'"];
        let run = Run::new(
            RING,
            &[&step[..], &[stencil, "solver.space = 'fd2'", "output.frames = 5"]].concat(),
        );
        vector::largest(run.array("u").values.iter().map(|u| u - 0.5)) - 0.5
    };
    assert!(overshoot("solver.advection = 'upwind'") < 1e-8);
    assert!(overshoot("solver.advection = 'central'") > 0.1);
}

#[test]
fn a_cell_peclet_number_above_two_draws_a_warning() {
    let warnings = |equation: &str, choice: &str| {
        let equation = format!("fields.u.equation = 'dt(u) = {equation}'");
        solver(HEAT, &[&equation, choice]).unwrap().warnings().concat()
    };
    let (auto, upwind) = ("solver.space = 'auto'", "solver.advection = 'fromm'");
    for (equation, choice, words) in [
        ("laplace(u) - 48*dx(u)", auto, "Péclet number of 3.0 along x"),
        ("div(grad(u)/(1 + x)) + dx(32*x*u)", auto, "Péclet number of 4.0"),
        ("laplace(u) - 100*t*dx(u)", "solver.space = 'compact4'", "space = \"fd2\""),
        ("0.01*laplace(u) - u*dx(u)", "solver.space = 'fem'", "Péclet number of 6.2"),
        ("0.01*laplace(u) - u*dx(u)", upwind, "as a divergence"),
        ("0.01*laplace(u) - u*dx(u)", auto, "as a divergence"),
        ("dx(u)", auto, "without diffusion"),
    ] {
        assert!(
            warnings(equation, choice).contains(words),
            "{equation}: {}",
            warnings(equation, choice)
        );
    }
    for (equation, choice) in [
        ("laplace(u) - 32*dx(u)", auto),
        ("laplace(u) - 48*dx(u)", upwind),
        ("0.01*laplace(u) - t*dx(u)", upwind),
        ("0.01*laplace(u) - dx(u^2/2)", upwind),
        ("laplace(u) - 48*dx(u)", "solver.space = 'chebyshev'"),
    ] {
        assert_eq!(warnings(equation, choice), "", "{equation}");
    }
    assert!(refusal(HEAT, &["solver.advection = 'from'"]).contains("`fromm`"));
}
