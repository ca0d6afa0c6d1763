//! Fluxes, general conditions, open sides, and curved and graded cells.

use phistep_core::vector;

use super::{assert_near, on_line};
use crate::{Run, SQUARE, plan, refusal, warnings};

#[test]
fn no_cell_leaves_though_the_attractant_has_a_slope_at_the_wall() {
    let cells = "equation = 'dt(u) = laplace(u) - 5*div(u*grad(v))', initial = 1, boundary.all = 'flux(u) = 0'";
    let oxygen = "fields.v = { equation = 'dt(v) = laplace(v) - u*v', initial = 1, boundary = { x_min = 'dn(v) = 0', x_max = 'v = 1' } }";
    let run = Run::new(&on_line(100, "u", cells), &[oxygen, "time.end = 2"]);
    let u = run.last("u");
    assert_near(&[run.integral(&u)], 1.0, 1e-6);
    assert!(u[100] > 2.0 * u[0]);
}

#[test]
fn a_nonlinear_condition_lets_in_the_flux_that_it_states() {
    for condition in ["(1 + c)*dn(c) = 0.3", "flux(c) = -0.3"] {
        let keys = format!(
            "equation = 'dt(c) = div((1 + c)*grad(c))', initial = 0.2, boundary = {{ x_min = 'dn(c) = 0', x_max = '{condition}' }}"
        );
        let run = Run::new(&on_line(50, "c", &keys), &[]);
        assert_near(&[run.integral(&run.last("c"))], 0.5, 1e-6);
    }
}

#[test]
fn a_jump_times_a_function_of_the_field_keeps_the_mass() {
    let keys = "equation = 'dt(c) = div((1 + 9*(x > 0.5))*(1 + c)*grad(c))', initial = 'x', boundary.all = 'dn(c) = 0'";
    let run = Run::new(&on_line(50, "c", keys), &[]);
    assert_near(&[run.integral(&run.last("c"))], 0.5, 1e-6);
}

#[test]
fn a_full_tensor_between_closed_walls_tends_to_the_mean() {
    let keys = "equation = 'dt(u) = dx(dx(u) + 0.6*dy(u)) + dy(0.6*dx(u) + dy(u))', initial = '4*x*y', boundary.all = 'flux(u) = 0'";
    assert_near(&Run::new(&on_line(16, "u", keys), &[SQUARE, "time.end = 5"]).last("u"), 1.0, 1e-5);
}

#[test]
fn what_one_field_loses_at_a_wall_another_gains() {
    let a = "equation = 'dt(a) = laplace(a)', initial = 0, boundary = { x_min = 'a = 1', x_max = 'dn(a) = -3*a' }";
    let b = "fields.b = { equation = 'dt(b) = laplace(b)', initial = 0, boundary = { x_min = 'b = 0', x_max = 'dn(b) = 3*a' } }";
    let run = Run::new(&on_line(50, "a", a), &[b, "time.end = 20"]);
    assert_near(&[run.last("a")[50], 1.0 - run.last("b")[50]], 0.25, 1e-5);
}

#[test]
fn the_factor_of_a_robin_condition_may_depend_on_time() {
    let keys = "equation = 'dt(u) = laplace(u)', initial = 'cos(x)', exact = 'exp(-t)*cos(x)', boundary.x_min = 'dn(u) = 0', \
                boundary.x_max = 'dn(u) + (2 + sin(t))*u = exp(-t)*((2 + sin(t))*cos(1) - sin(1))'";
    assert!(Run::new(&on_line(100, "u", keys), &["time.end = 2"]).error() < 3e-5);
}

#[test]
fn the_factor_of_a_robin_condition_may_be_complex() {
    let keys = "equation = 'dt(u) = laplace(u)', initial = 'exp(i*x)', exact = 'exp(i*x - t)', boundary.all = 'dx(u) = i*u'";
    assert!(Run::new(&on_line(100, "u", keys), &[]).error() < 3e-5);
}

#[test]
fn a_pulse_leaves_through_the_condition_of_sommerfeld() {
    let keys = "equation = 'dt(dt(u)) = laplace(u)', initial = 'pulse', initial_rate = 'dt(pulse)', exact = 'pulse', boundary.all = 'dt(u) + dn(u) = 0'";
    assert!(
        Run::new(&on_line(400, "u", keys), &["parameters.pulse = 'exp(-100*(x - t - 0.5)^2)'"])
            .error()
            < 1e-3
    );
}

#[test]
fn births_are_an_integral_and_the_outflow_needs_no_condition() {
    let keys = "equation = 'dt(n) = -dx(n) - 0.5*n', initial = 'exp(-x)', exact = 'exp(0.5*t - x)', boundary.x_min = 'n = integral(n)/(1 - exp(-2))'";
    let run =
        Run::new(&on_line(100, "n", keys), &["domain.x.to = 2", "solver.advection = 'upwind3'"]);
    assert!(run.error() < 2e-3);
}

#[test]
fn the_default_method_honours_the_tolerance_with_a_radiating_wall() {
    let keys = "equation = '7850*460*dt(T) = div(55.6*grad(T))', initial = 1500, \
                boundary = { x_min = 'flux(T) = 0', x_max = 'flux(T) = 5.6e-8*(T^4 - 300^4)' }";
    let solve = |choices: &[&str]| {
        let overrides = [&["domain.x.to = 0.1", "time.end = 300"], choices].concat();
        Run::new(&on_line(200, "T", keys), &overrides).array("T").values
    };
    let reference = solve(&["solver.method = 'bdf'", "time.tolerance = 1e-12"]);
    for tolerance in [1e-3, 1e-5, 1e-7, 1e-9] {
        let error =
            vector::max_distance(&solve(&[&format!("time.tolerance = {tolerance:e}")]), &reference);
        assert!(error < 1500.0 * tolerance, "{error:e} at {tolerance:e}");
    }
    assert!(warnings(&on_line(20, "T", keys), &["time.step = 0.1"]).contains("may be unstable"));
}

#[test]
fn an_upwinded_shock_has_its_speed_and_a_central_one_names_the_cure() {
    let keys = "equation = 'dt(u) = -dx(u^2/2)', initial = 0, boundary = { x_min = 'u = 2', x_max = 'dn(u) = 0' }";
    for stencil in ["upwind", "upwind3"] {
        let choices =
            ["time = { end = 0.5, tolerance = 1e-4 }", &format!("solver.advection = '{stencil}'")];
        let run = Run::new(&on_line(200, "u", keys), &choices);
        let u = run.last("u");
        assert_near(&[u[50] - 2.0, u[150]], 0.0, 1e-3);
        assert_near(&[run.integral(&u)], 1.0, 0.02);
        assert_near(&u, 1.0, 1.001);
    }
    let growing = [
        "fields.u.boundary.x_min = 'u = 2*t'",
        "fields.u.equation = 'dt(u) = 1e-4*laplace(u) - dx(u^2/2)'",
    ];
    let warnings = Run::new(&on_line(40, "u", keys), &growing).summary.warnings.concat();
    assert!(warnings.contains("may oscillate") && warnings.contains("upwind3"), "{warnings}");
}

#[test]
fn graded_cells_resolve_a_thin_layer() {
    let keys = "equation = 'dt(u) = 1e-4*laplace(u) - dx(u)', initial = 'exp(1e4*(x - 1))', exact = 'exp(1e4*(x - 1))', \
                boundary = { x_min = 'u = 0', x_max = 'u = 1' }";
    let run = Run::new(&on_line(200, "u", keys), &["domain.x.grading = 1e-4", "time.end = 3"]);
    let x = run.array("x").values;
    assert_near(&[(x[200] - x[199]) / (x[1] - x[0])], 1e-4, 1e-9);
    assert!(run.error() < 5e-3);
}

#[test]
fn a_sphere_at_constant_current_has_the_surface_value_of_its_closed_form() {
    let text = "domain = { coordinates = 'spherical', r = { from = 0, to = 1e-5, cells = 40 } }\ntime.end = 3600\n\
                fields.c = { equation = 'dt(c) = 3.9e-14*laplace(c)', initial = 2.5e4, boundary.r_max = 'flux(c) = 1.4/96485' }";
    let expected = 2.5e4 - 1.4 / 96485.0 * (3.0 * 3600.0 / 1e-5 + 1e-5 / (5.0 * 3.9e-14));
    let run = Run::new(text, &[]);
    assert_near(&run.last("c")[40..], expected, 1.0);
    assert_eq!(run.array("r").values[0], 0.0);
    assert!(refusal(text, &["fields.c.boundary.r_min = 'c = 0'"]).contains("symmetry"));
}

#[test]
fn a_can_cools_as_the_product_of_two_series_and_by_eigenvectors() {
    let text = "domain = { coordinates = 'cylindrical', r = { from = 0, to = 1, cells = 60 }, z = { from = -1, to = 1, cells = 100 } }\n\
                time.end = 0.2\nfields.T = { equation = 'dt(T) = laplace(T)', initial = 1, boundary.all = 'T = 0' }";
    assert_near(
        &[Run::new(text, &["output.frames = 1"]).last("T")[50]],
        0.501_487 * 0.772_312,
        5e-4,
    );
    assert_eq!(
        plan(text, &["domain.z.grading = 3", "solver.method = 'krogstad'"]).phi_name(),
        "diagonal"
    );
}

#[test]
fn what_cannot_work_is_refused_with_a_choice_that_does() {
    let radiating = on_line(
        8,
        "u",
        "equation = 'dt(u) = laplace(u)', initial = 1, boundary.all = 'dn(u) = -u^4'",
    );
    for (overrides, parts) in [
        (&["solver.space = 'chebyshev'"][..], ["a condition is nonlinear", "space = \"fd2\""]),
        (&["solver.correction = 'traces2'"], ["control volumes", "correction = \"none\""]),
        (
            &["fields.u.boundary.all = 'u^3 = 1'", "time.step = 0.1"],
            ["only bdf", "give a tolerance"],
        ),
        (
            &["fields.u.equation = 'dt(u) = -laplace(laplace(u))'"],
            ["above the second", "a field of its own"],
        ),
        (
            &["fields.u.equation = 'dt(u) = -dx(u)'", "fields.u.boundary = { x_max = 'u = 1' }"],
            ["x_min", "the flow enters"],
        ),
        (
            &[
                "fields.u.equation = '0 = laplace(u) - dt(u)'",
                "fields.u.boundary.all = 'flux(u) = 1'",
            ],
            ["is negative", "a positive c"],
        ),
        (&["domain.coordinates = 'spherical'"], ["no axis x", "use r"]),
        (&["domain.x = { nodes = [0, 0.5, 0.5, 1] }"], ["must increase", "number 3"]),
    ] {
        let message = refusal(&radiating, overrides);
        assert!(parts.iter().all(|part| message.contains(part)), "{message}");
    }
}
