//! Polynomial spaces, fourth order and nonlinear fluxes between walls.

use phistep_core::conformance::assert_close;

use crate::{HEAT, Run, manufactured, refusal, solver};

const LINE: &str = "domain.x = { from = 0, to = 1.5, cells = 24 }";
const PLANE: &str =
    "domain.x = { from = 0, to = 1, cells = 14 }\ndomain.y = { from = -1, to = 0.5, cells = 16 }";
const WAVE: &str = "0.5*sin(2*x - 3*t) + exp(x*t)/4";
const POLYNOMIAL: [&str; 3] = ["chebyshev", "legendre", "ultraspherical"];

type Sides = &'static [(&'static str, &'static [&'static str])];
const ROBIN: Sides = &[("x_min", &["#"]), ("x_max", &["dx(#) + 2*#"])];
const FOURTH: [Sides; 3] = [
    &[("all", &["#", "dx(#)"])],
    &[("all", &["#", "laplace(#)"])],
    &[("x_min", &["dx(#)", "dx(laplace(#))"]), ("x_max", &["dx(#)", "#"])],
];

fn error(file: &str, space: &str) -> f64 {
    Run::new(file, &[&format!("solver.space = {space}")]).error()
}

fn order_of_differences(file: &str) -> f64 {
    let error = |cells| {
        Run::new(file, &[&format!("domain.x.cells = {cells}"), "time.tolerance = 1e-7"]).error()
    };
    (error(20) / error(40)).log2()
}

#[test]
fn degree_24_is_enough_for_moving_dirichlet_and_robin_data() {
    for (operator, exact) in [
        ("laplace(#) + #*(1 - #)", WAVE),
        ("dx((1 + x^2)*dx(#)) - dx(x*#) - #*dx(#)", WAVE),
        ("0.1*laplace(#) + laplace(#^3)/100", WAVE),
        ("(1 + i)*laplace(#) - i*abs(#)^2*#", "exp(i*(x - 2*t))"),
    ] {
        for space in POLYNOMIAL {
            let error = error(&manufactured(LINE, operator, exact, ROBIN), space);
            assert!(error < 1e-8, "{operator} on {space}: {error:e}");
        }
    }
}

#[test]
fn waves_do_not_grow_at_a_free_end() {
    let file = manufactured(LINE, "i*laplace(#)", "exp(-4*i*t)*cos(2*x)", ROBIN);
    for space in POLYNOMIAL {
        let run = Run::new(&file, &[&format!("solver.space = {space}"), "time.end = 5"]);
        assert!(run.error() < 1e-8, "{space}: {:e}", run.error());
    }
}

#[test]
fn a_flow_that_leaves_at_both_ends_takes_no_condition() {
    let file = manufactured(LINE, "(0.5 - x)*dx(#)", WAVE, &[]);
    POLYNOMIAL.into_iter().for_each(|space| assert!(error(&file, space) < 1e-8, "{space}"));
}

#[test]
fn a_pole_at_an_end_is_left_to_collocation() {
    let file = manufactured(
        LINE,
        "laplace(#) + dx(#)/x",
        "x^2*cos(t)",
        &[("x_min", &["dx(#)"]), ("x_max", &["#"])],
    );
    assert!(refusal(&file, &["solver.space = ultraspherical"]).contains("chebyshev"));
    assert!(error(&file, "chebyshev") < 1e-8);
}

#[test]
fn the_nodes_of_a_polynomial_are_written() {
    for space in ["chebyshev", "ultraspherical"] {
        let run = Run::new(HEAT, &["domain.x.cells = 4", &format!("solver.space = {space}")]);
        let inner = 0.5 * 0.5_f64.sqrt();
        assert_close(&run.array("x").values, &[0.0, 0.5 - inner, 0.5, 0.5 + inner, 1.0], 1e-15);
    }
}

#[test]
fn collocation_works_in_a_box_and_in_a_channel() {
    let sides: Sides = &[("all", &["#"]), ("x_max", &["dx(#) + #"]), ("y_min", &["dy(#)"])];
    let file = manufactured(PLANE, "laplace(#) - #*dy(#)", "sin(x + y - 2*t)", sides);
    assert!(error(&file, "chebyshev") < 1e-8);
    assert!(refusal(&file, &["solver.space = ultraspherical"]).contains("chebyshev"));
    let channel =
        format!("{LINE}\ndomain.y = {{ from = 0, to = '2*pi', cells = 12, periodic = true }}");
    assert!(
        error(
            &manufactured(&channel, "laplace(#) - dy(#) - #^2", "cos(x + t)*sin(y - t)", ROBIN),
            "chebyshev"
        ) < 1e-8
    );
}

#[test]
fn fourth_order_equations_take_two_conditions_on_a_side() {
    for sides in FOURTH {
        let file =
            manufactured(LINE, "-0.1*laplace(laplace(#)) - laplace(#)/5 - dx(#^2)", WAVE, sides);
        for space in POLYNOMIAL {
            assert!(error(&file, space) < 1e-7, "{sides:?} on {space}: {:e}", error(&file, space));
        }
        let order = order_of_differences(&file);
        assert!((order - 2.0).abs() < 0.2, "{sides:?}: {order}");
    }
}

#[test]
fn a_hinged_plate_takes_the_curvature_along_its_edge_from_the_data() {
    let file = manufactured(PLANE, "-0.01*laplace(laplace(#))", "sin(x + y - t)", FOURTH[1]);
    let run = Run::new(&file, &["solver.space = chebyshev", "time.tolerance = 1e-7"]);
    assert!(run.error() < 1e-6, "{:e}", run.error());
}

#[test]
fn third_order_equations_take_three_conditions() {
    let file = manufactured(
        LINE,
        "-dx(dx(dx(#))) - #*dx(#)",
        WAVE,
        &[("x_min", &["#"]), ("x_max", &["#", "dx(#)"])],
    );
    assert!(error(&file, "chebyshev") < 1e-7);
}

#[test]
fn differences_of_nonlinear_terms_have_order_two() {
    for operator in [
        "laplace(# + #^3/9)",
        "div((1 + #^2)*grad(#))/9",
        "laplace(#) - dx(#^2)",
        "laplace(#) + dx(x*#^2)",
    ] {
        let order = order_of_differences(&manufactured(LINE, operator, WAVE, ROBIN));
        assert!((order - 2.0).abs() < 0.2, "{operator}: {order}");
    }
}

#[test]
fn differences_of_nonlinear_terms_conserve_mass() {
    for (rate, walls) in [
        ("laplace(u^1.5)", "'dn(u) = 0'"),
        ("div(u*grad(u))", "'dn(u) = 0'"),
        ("laplace(u^3 - u - 0.01*laplace(u))", "['dn(u) = 0', 'dn(laplace(u)) = 0']"),
    ] {
        let (equation, walls) = (
            format!("fields.u.equation = dt(u) = {rate}"),
            format!("fields.u.boundary.all = {walls}"),
        );
        let sums =
            Run::new(HEAT, &[&equation, &walls, "fields.u.initial = 0.1 + x^2", "time.end = 0.1"])
                .sums("u", 0.5);
        assert_close(&sums, &[sums[0]; 21], 1e-10);
    }
}

#[test]
fn a_high_degree_keeps_its_accuracy_or_draws_a_warning() {
    for (operator, degree, phi) in [
        ("-laplace(laplace(#))", 700, "cf"),
        ("-(1 + x)*laplace(laplace(#)) - dx(#)", 150, "rational-krylov"),
    ] {
        let (file, cells) =
            (manufactured(LINE, operator, WAVE, FOURTH[0]), format!("domain.x.cells = {degree}"));
        let run =
            Run::new(&file, &[&cells, "solver.space = ultraspherical", "time.tolerance = 1e-7"]);
        assert!(run.error() < 1e-6, "{operator}: {:e}", run.error());
        assert_eq!((run.summary.phi, run.summary.warnings.len()), (phi, 0));
    }
    let file = manufactured(LINE, "-laplace(laplace(#))", WAVE, FOURTH[0]);
    let dense = solver(&file, &["domain.x.cells = 100", "solver.space = chebyshev"]).unwrap();
    assert!(dense.warnings()[0].contains("rounding"));
}

#[test]
fn the_number_of_conditions_must_fit_the_order() {
    let beam = "fields.u.equation = dt(u) = -laplace(laplace(u))";
    for (settings, expected) in [
        (&[beam][..], "a list of two"),
        (&["fields.u.boundary.all = ['u = 0', 'dn(u) = 0']"], "one condition on each side"),
        (&["fields.u.boundary.all = laplace(u) = 0"], "a lower derivative"),
        (
            &[beam, "fields.u.boundary.all = ['dn(u) = 0', 'dn(laplace(u) - u^3) = 0']"],
            "linear in its own field",
        ),
        (&[beam, "fields.u.boundary.all = ['u = 0', '2*u = 0']"], "dependent"),
    ] {
        let message = refusal(HEAT, settings);
        assert!(message.contains(expected), "{settings:?}: {message}");
    }
}
