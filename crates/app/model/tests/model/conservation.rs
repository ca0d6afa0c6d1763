//! What is written as a divergence keeps its mass, or draws a warning.

use phistep_core::vector;

use crate::{Run, on_unit_box, spatial_order, warnings};

const MIRRORS: &str = "all = 'dn(u) = 0'";
const DRIFT: [&str; 2] = ["-dx(u) + 0.02*laplace(u)", "all = 'u - 0.02*dx(u) = 0'"];

/// The relative change in the trapezoidal mass over a run, which must not be warned of.
#[track_caller]
fn drift(axes: &str, cells: usize, [rate, sides]: [&str; 2], overrides: &[&str]) -> f64 {
    let text = on_unit_box(axes, cells, rate, "1 + 0.3*cos(2*pi*x)", sides);
    let overrides = [&["solver.space = 'fd2'"], overrides].concat();
    assert!(!warnings(&text, &overrides).contains("conserve"), "{rate}");
    let u = Run::new(&text, &overrides).array("u");
    let end = if sides.is_empty() { 1.0 } else { 0.5 };
    let sum = |u: &[f64]| u.iter().sum::<f64>() + (end - 1.0) * (u[0] + u[u.len() - 1]);
    let masses =
        u.shape[1..].iter().fold(u.values.clone(), |u, &nodes| u.chunks(nodes).map(sum).collect());
    (masses[masses.len() - 1] / masses[0] - 1.0).abs()
}

#[test]
fn a_reflecting_wall_keeps_the_mass_with_every_kind_of_method() {
    for method in ["auto", "exprb43", "strang", "sdirk2"] {
        let method = format!("solver.method = '{method}'");
        let change = drift("x", 100, DRIFT, &[&method, "time.end = 10"]);
        assert!(change < 1e-6, "{method}: {change}");
    }
}

#[test]
fn every_kind_of_flux_keeps_the_mass_on_a_line() {
    for case @ [rate, _] in [
        ["div(0.1*(1 + x^2)*grad(u)) - dx((1 + x)*u)", "all = '(1 + x)*u = 0.1*(1 + x^2)*dx(u)'"],
        ["dx(dx(0.1*(1 + x)*u)) - dx(u)", "all = 'dx(0.1*(1 + x)*u) = u'"],
        ["(1 + sin(t))*(0.1*laplace(u) - dx(u))", "all = 'u = 0.1*dx(u)'"],
        ["0.1*laplace(u) - dx(sign(0.5 - x)*u)", "all = '0.1*dn(u) + u = 0'"],
        ["dx(u*(0.1*dx(u) - u))", "all = '0.1*dx(u) = u'"],
        ["dx(0.1*dx(u) - exp(x))", "all = '0.1*dx(u) = exp(x)'"],
        ["0.1*laplace(u) - dx(sin(pi*x)*cos(t)*u)", MIRRORS],
        ["dx(0.1*dx(u) - x*(1 - x)*u^2)", MIRRORS],
        ["0.1*laplace(u) - dx(0.1*(x < 0.7)*(x > 0.2)*u^2)", MIRRORS],
        ["div(0.1*(1 + x*t)*grad(u))", MIRRORS],
        ["div(0.1*(1 + (x > 0.525))*u*grad(u))", MIRRORS],
        ["0.1*laplace(u) - dx((2 + sin(2*pi*x + t))*u)", ""],
        ["div(0.1*(2 + (x > 0.5)*t)*grad(u))", ""],
    ] {
        let change = drift("x", 20, case, &[]);
        assert!(change < 1e-10, "{rate}: {change}");
    }
}

#[test]
fn reflecting_walls_keep_the_mass_in_a_square_and_a_cube() {
    let sides = |x: &str, rest: &str| format!("x_min = '{x}', x_max = '{x}', {rest}");
    let square = sides("(1 + y)*u = 0.2*dx(u)", "all = 'x*u = 0.2*dy(u)'");
    let change = drift("xy", 10, ["0.2*laplace(u) - dx((1 + y)*u) - dy(x*u)", &square], &[]);
    assert!(change < 1e-7, "{change}");
    let rest = "y_min = 'dn(u) = 0', y_max = 'dn(u) = 0', all = 'z*u + 0.3*dz(u) = 0'";
    let cube = sides("u = 0.3*dx(u)", rest);
    let change = drift("xyz", 6, ["0.3*laplace(u) - dx(u) + dz(z*u)", &cube], &[]);
    assert!(change < 1e-7, "{change}");
}

#[test]
fn a_wall_that_is_nearly_closed_passes_what_its_condition_says() {
    let sides = "x_min = 'u = 0.02*dx(u)', x_max = 'u - 0.02*dx(u) = 0.01'";
    assert!((drift("x", 100, [DRIFT[0], sides], &[]) - 0.01).abs() < 1e-8);
    // About 50 times the mass lies on the wall.
    let sides = "x_min = 'u = 0.02*dx(u)', x_max = 'u - 0.02*dx(u) = 1e-5*u'";
    assert!(drift("x", 100, [DRIFT[0], sides], &[]) < 5e-4);
}

#[test]
fn balanced_walls_keep_the_second_order() {
    for rate in ["dx(dx(u) - 2*x*u)", "dx((1 + t*x)*u*(dx(u) - 2*x*u))"] {
        let text = on_unit_box("x", 8, rate, "exp(x^2)", "all = 'dx(u) = 2*x*u'");
        let exact = ["fields.u.exact = 'exp(x^2)'", "time.end = 0.2", "time.tolerance = 1e-8"];
        let order = spatial_order(&text, &exact, "x", 12);
        assert!((order - 2.0).abs() < 0.15, "{rate}: {order}");
    }
}

#[test]
fn a_slope_that_is_no_divergence_keeps_its_ghost_node() {
    // The ghost node makes differences exact for this parabola, which a half cell would not.
    for (rate, sides) in [
        (
            "laplace(u) - 2*x/(1 + x^2)*dx(u) - 2 + 4*x^2/(1 + x^2)",
            "all = '(1 + x^2)*dx(u) = 2*x*u'",
        ),
        ("laplace(u) - dx(u) - 2 + 2*x", "x_min = 'u - dx(u) = 1', x_max = 'dn(u) + u = 4'"),
    ] {
        let text = on_unit_box("x", 8, rate, "1 + x^2", sides);
        assert!(Run::new(&text, &["fields.u.exact = '1 + x^2'"]).error() < 1e-10, "{rate}");
    }
}

#[test]
fn a_space_that_may_lose_mass_draws_a_warning() {
    let warns = |[rate, sides]: [&str; 2], space: &str| {
        let text = on_unit_box("x", 32, rate, "1", sides);
        warnings(&text, &[&format!("solver.space = '{space}'")]).contains("does not conserve")
    };
    let cells = ["0.1*laplace(u) - dx(sin(pi*x)*u)", MIRRORS];
    for space in ["fd4", "compact4", "chebyshev", "legendre"] {
        assert!(warns(DRIFT, space), "{space}");
        assert!(!warns([DRIFT[0], MIRRORS], space), "{space}");
    }
    assert!(drift("x", 32, cells, &["solver.space = 'fem'"]) < 1e-8);
    assert!(!warns(cells, "fem") && warns(cells, "fd4") && !warns(cells, "chebyshev"));
    assert!(!warns(["div((1 + x)*grad(u))", MIRRORS], "fd4"));
    assert!(!warns(DRIFT, "ultraspherical"));
    assert!(drift("x", 100, DRIFT, &["solver.space = 'fem'"]) < 1e-8);
    let mobility = "div((1 + u^2)*grad(u^3 - laplace(u)))";
    assert!(warns([mobility, "all = ['dn(u) = 0', 'dn(laplace(u)) = 0']"], "fd2"));
}

#[test]
fn no_space_assumes_a_length_or_a_coefficient_of_one() {
    let text = r#"
        parameters = { L = 1, D = 1 }
        domain.x = { from = 0, to = "L", cells = 10 }
        time = { end = "0.1*L^2/D", step = "0.01*L^2/D" }
        [fields.u]
        equation = "dt(u) = D*laplace(u) - D/L*dx((1 + x/L)*u) - D/L^2*u^2"
        initial = "1 + x/L"
        boundary = { x_min = "u = L*dx(u)", x_max = "L*dn(u) + 2*u = 5" }
    "#;
    for space in ["fd2", "fd4", "compact4", "fem", "chebyshev", "legendre", "ultraspherical"] {
        let solve = |[length, diffusivity]: [f64; 2]| {
            let units = format!("parameters = {{ L = {length:e}, D = {diffusivity:e} }}");
            let run = Run::new(text, &[&units, &format!("solver.space = '{space}'")]);
            (run.array("u").values, run.summary.warnings.len())
        };
        let plain = solve([1.0, 1.0]);
        for units in [[1e-12, 1e-12], [1e-12, 1e12], [1e12, 1e-12], [1e12, 1e12]] {
            let scaled = solve(units);
            assert!(vector::max_distance(&scaled.0, &plain.0) < 1e-9, "{space} {units:?}");
            assert_eq!(scaled.1, plain.1, "{space} {units:?}");
        }
    }
}
