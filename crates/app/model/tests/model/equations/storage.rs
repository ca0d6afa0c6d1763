//! Capacities, formulas under `dt`, and operators on the left.

use phistep_core::conformance::assert_close;

use super::{assert_near, on_line};
use crate::{Run, refusal, solver};

#[test]
fn two_materials_share_their_energy() {
    let keys =
        "equation = 'c*dt(T) = div(k*grad(T))', initial = 'left', boundary.all = 'flux(T) = 0'";
    let materials =
        "parameters = { left = 'x < 0.5', k = 'if(left, 50, 1)', c = 'if(left, 100, 1)' }";
    for space in ["solver.space = 'fd2'", "solver.space = 'fem'"] {
        let run = Run::new(&on_line(21, "T", keys), &[materials, space, "time.end = 200"]);
        assert_near(&run.last("T"), 100.0 / 101.0, 1e-5);
    }
}

#[test]
fn what_is_stored_grows_by_the_inflow() {
    let keys = "equation = 'dt(theta) = div(K*grad(h)) + dx(K)', initial = -3, boundary = { x_min = 'flux(h) = 0', x_max = 'flux(h) = -0.1' }";
    let soil = "parameters = { theta = 'exp(h/2)', K = 'exp(h)' }";
    for method in ["solver.method = 'auto'", "solver.method = 'exprb43'"] {
        let run = Run::new(&on_line(40, "h", keys), &[soil, method, "time.end = 2"]);
        let theta = Vec::from_iter(run.last("h").iter().map(|h| (h / 2.0).exp()));
        assert_near(&[run.integral(&theta)], (-1.5_f64).exp() + 0.2, 1e-5);
    }
}

#[test]
fn a_ponded_column_saturates_and_comes_to_hydrostatic_rest() {
    let keys = "equation = 'dt(0.102 + 0.266*s) = div(K*grad(h)) + dx(K)', initial = '-x', boundary = { x_min = 'flux(h) = 0', x_max = 'h = 0.1' }";
    let soil = "parameters = { s = 'if(h < 0, 1/sqrt(1 + (3.35*h)^2), 1)', K = '9.22e-5*sqrt(s)*(1 + 3.35*min(h, 0)*s)^2' }";
    let run = Run::new(&on_line(20, "h", keys), &[soil, "time = { end = 4e4, tolerance = 1e-4 }"]);
    assert_close(
        &run.last("h"),
        &Vec::from_iter(run.array("x").values.iter().map(|x| 1.1 - x)),
        1e-6,
    );
}

#[test]
fn water_freezes_as_in_the_solution_of_neumann() {
    let keys = "equation = '', initial = 'if(x > 0, 0.01, -10)', boundary = { x_min = 'T = -10', x_max = 'flux(T) = 0' }";
    for left in [
        "dt(2100*T + 334e3*min(1, max(0, 100*T + 1)))",
        "(2100 + if(abs(T + 0.005) < 0.005, 334e5, 0))*dt(T)",
    ] {
        let equation = format!("fields.T.equation = '917*{left} = div(2.2*grad(T))'");
        let choices = [&equation, "domain.x.to = 0.1", "time = { end = 36000, tolerance = 1e-3 }"];
        // The front lies within a cell of its 7 cm, which leaves 2 % of the 4.25 K at 3 cm.
        assert_near(&[Run::new(&on_line(40, "T", keys), &choices).last("T")[12]], -5.7497, 0.08);
    }
}

#[test]
fn what_is_stored_stays_when_its_factor_jumps() {
    let text =
        "time.end = 2\nfields.c = { equation = 'dt(if(t < 1, 1, 4)*c) = -0.1', initial = 1 }";
    assert_near(&Run::new(text, &[]).last("c"), 0.2, 1e-6);
}

#[test]
fn a_solitary_wave_of_benjamin_bona_and_mahony_keeps_its_shape() {
    let keys = "equation = 'dt(u) - dx(dx(dt(u))) = -dx(u) - u*dx(u)', initial = 'sech(x/4)^2', exact = 'sech((x - 4*t/3)/4)^2'";
    let ring = "domain.x = { from = -40, to = 40, cells = 256, periodic = true }";
    for steps in ["time.tolerance = 1e-6", "time.step = 0.1"] {
        assert!(Run::new(&on_line(2, "u", keys), &[ring, steps, "time.end = 10"]).error() < 1e-5);
    }
}

/// The steady flow is the solution of `f''''/R + f' f'' - f f''' = 0` that SciPy's `solve_bvp` finds.
#[test]
fn the_flow_of_berman_comes_to_its_steady_state() {
    let keys = "equation = 'dt(dx(dx(f))) = dx(dx(dx(dx(f))))/5 + dx(f)*dx(dx(f)) - f*dx(dx(dx(f)))', initial = '(2 + 3*x - x^3)/4', \
                boundary = { x_min = ['f = 0', 'dx(f) = 0'], x_max = ['f = 1', 'dx(f) = 0'] }";
    for (space, distance) in [("chebyshev", 1e-5), ("fd4", 2e-4)] {
        let choices = ["domain.x.from = -1", "time.end = 40", &format!("solver.space = '{space}'")];
        assert_near(
            &[Run::new(&on_line(32, "f", keys), &choices).last("f")[16]],
            0.289_954,
            distance,
        );
    }
}

#[test]
fn a_study_of_an_implicit_system_on_graded_cells_finds_the_order_in_space() {
    let keys =
        "equation = 'dt(exp(u)) = laplace(u)', initial = 'cos(pi*x)', boundary.all = 'flux(u) = 0'";
    let solver =
        solver(&on_line(16, "u", keys), &["domain.x.grading = 3", "time.end = 0.1"]).unwrap();
    assert_near(&[solver.refine(2, &mut |_| ()).unwrap().grids[2].order.unwrap()], 2.0, 0.1);
    assert!(solver.converge(&[], &[], &mut |_| ()).unwrap().methods.is_empty());
}

#[test]
fn a_capacity_that_vanishes_is_refused_with_its_place() {
    for (left, part) in [
        ("0*dt(u)", "capacity of `u` vanishes"),
        ("u*dt(u)", "t = 0, x = 0"),
        ("(x - 0.7)*dt(u)", "x = 0.7"),
        ("(0.5 - t)*dt(u)", "t = 0.5"),
        ("dt(u)^2", "must stand as a term"),
    ] {
        let keys =
            format!("equation = '{left} = laplace(u)', initial = 'x', boundary.all = 'dn(u) = 0'");
        let message = refusal(&on_line(10, "u", &keys), &[]);
        assert!(message.contains(part), "{message}");
    }
}
