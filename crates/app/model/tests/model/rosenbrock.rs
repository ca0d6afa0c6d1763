//! Rosenbrock methods. Their order shows whether the symbolic derivatives are right.

use crate::{HEAT, Run, manufactured, refusal, solver};

const LOGISTIC: &str = "laplace(#) + #*(1 - #)";
const WAVE: &str = "cos(2*x + 3*t)";
const DIRICHLET: &[(&str, &[&str])] = &[("all", &["#"])];
const ROBIN: &[(&str, &[&str])] = &[("x_min", &["#"]), ("all", &["dn(#) + 2*#"])];

fn axes(names: &str, cells: usize) -> String {
    names
        .chars()
        .map(|a| format!("domain.{a} = {{ from = 0, to = 1, cells = {cells} }}\n"))
        .collect()
}

#[track_caller]
fn assert_order(text: &str, overrides: &[&str], method: &str, expected: f64) {
    let study = solver(text, overrides).unwrap();
    let study = study.converge(&[method.into()], &[1.0 / 32.0, 1.0 / 64.0], &mut |_| ()).unwrap();
    let order = study.methods[0].order;
    assert!(order.is_some_and(|p| (p - expected).abs() < 0.4), "{overrides:?} {study:?}\n{text}");
}

#[test]
fn they_keep_their_order_with_moving_data() {
    for text in [
        manufactured(&axes("x", 400), LOGISTIC, WAVE, DIRICHLET),
        manufactured(&axes("x", 400), LOGISTIC, WAVE, ROBIN),
        manufactured(&axes("xy", 24), LOGISTIC, "cos(2*x - y + 3*t)", ROBIN),
    ] {
        assert_order(&text, &[], "exprb32", 3.0);
        assert_order(&text, &[], "exprb43", 4.0);
    }
}

#[test]
fn every_space_and_kind_of_reaction_is_linearised() {
    let burgers = "0.3*laplace(#) - (1 + t)*#*dx(#) + #^2";
    let line = |operator| manufactured(&axes("x", 16), operator, WAVE, ROBIN);
    for space in ["fd2", "fd4", "compact4", "fem", "chebyshev", "ultraspherical"] {
        assert_order(&line(burgers), &[&format!("solver.space = {space}")], "exprb32", 3.0);
    }
    for overrides in [
        &["solver.space = fem", "solver.mass = consistent"][..],
        &["solver.space = compact4", "solver.correction = none", "solver.phi = rational-krylov"],
        &["fields.u.equation = dt(u) = laplace(u) + u*(1 - mean(u^2))"],
        &["fields.u.equation = dt(u) = laplace(u) + 0.1*laplace(u^3)"],
        &["fields.u.equation = dt(u) = (1 + i)*laplace(u) + i*u^2 + exp(i*t)"],
        &[
            "fields.u.equation = dt(u) = laplace(u) - u*v + dx(v)",
            "fields.v = { equation = 'dt(v) = laplace(v) + u^2', initial = '1', boundary.all = 'dn(v) = 0' }",
        ],
    ] {
        let text = manufactured(&axes("x", 8), LOGISTIC, "cos(x + t)", DIRICHLET);
        assert_order(&text, overrides, "exprb32", 3.0);
    }
    let ring = "domain.x = { from = 0, to = '2*pi', cells = 16, periodic = true }";
    let text = manufactured(ring, "laplace(#) - dx(#^2) + sin(t)*dx(#)", "cos(x + 3*t)", &[]);
    assert_order(&text, &[], "exprb32", 3.0);
    assert_order(&text, &["solver.dealias = true"], "exprb32", 3.0);
}

#[test]
fn the_tolerance_is_honoured() {
    // Differences are exact for this solution.
    let text = manufactured(&axes("x", 100), LOGISTIC, "x^2*cos(5*t) + sin(3*t)", ROBIN);
    for method in ["exprb2", "cano-moreta3", "exprb32", "exprb43", "epirk4s3a"] {
        for correction in ["harmonic", "none"] {
            let choices =
                [format!("solver.method = {method}"), format!("solver.correction = {correction}")];
            let error =
                Run::new(&text, &[&choices[0], &choices[1], "time.tolerance = 1e-5"]).error();
            assert!(error < 1e-4, "{method}, {correction}: {error:e}");
        }
    }
}

#[test]
fn epirk4s3a_solves_robertsons_kinetics() {
    let text = "time.end = 40\nsolver.method = 'epirk4s3a'\n\
        [fields.a]\nequation = 'dt(a) = -0.04*a + 1e4*b*c'\ninitial = '1'\n\
        [fields.b]\nequation = 'dt(b) = 0.04*a - 1e4*b*c - 3e7*b^2'\ninitial = '0'\n\
        [fields.c]\nequation = 'dt(c) = 3e7*b^2'\ninitial = '0'\n";
    let a = Run::new(text, &[]).array("a").values;
    // By SciPy's Radau at a relative tolerance of 1e-12.
    assert!((a[a.len() - 1] - 0.715_827_068_7).abs() < 1e-5, "{a:?}");
}

#[test]
fn what_cannot_be_linearised_is_refused() {
    let method = "solver.method = exprb43";
    for (settings, words) in [
        (&["fields.u.equation = dt(u) = i*laplace(u) + i*abs(u)^2*u"][..], "no complex derivative"),
        (&["fields.u.equation = dt(u) = laplace(u) + sqrt(t)"], "no finite derivative"),
        (
            &["fields.u.equation = dt(u) = laplace(u) + sqrt(u)", "fields.u.initial = 0"],
            "no finite derivative",
        ),
        (&["fields.u.boundary.all = u = sqrt(t)"], "no finite rate"),
        (
            &["fields.u.equation = dt(u) = laplace(u) - delay(u, 0.5)", "fields.u.history = 0"],
            "delayed",
        ),
        (&["solver.phi = diagonal"], "no transform"),
        (
            &["fields.u.equation = dt(u) = laplace(u) - u*dx(u)", "solver.phi = chebyshev"],
            "Hermitian",
        ),
    ] {
        let message = refusal(HEAT, &[settings, &[method]].concat());
        assert!(message.contains(words), "{message}");
    }
}

#[test]
fn stiff_jacobians_are_factored() {
    for (space, cells) in [("fd2", 4000), ("fd4", 400), ("compact4", 400), ("chebyshev", 100)] {
        let grid = [format!("solver.space = {space}"), format!("domain.x.cells = {cells}")];
        let explained =
            solver(HEAT, &["solver.method = exprb43", &grid[0], &grid[1]]).unwrap().explain();
        assert!(explained.contains("rational-krylov: the Jacobian"), "{explained}");
    }
}
