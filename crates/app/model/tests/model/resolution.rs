//! What a grid cannot represent: jumps in coefficients, narrow peaks and short waves.

use phistep_core::vector;

use crate::{Run, on_unit_box, warnings};

const MIRRORS: &str = "all = 'dn(u) = 0'";

#[test]
fn a_jump_on_a_ring_takes_differences() {
    let rate = "div((1 + 9*(x > 0.5))*grad(u)) + cos(2*pi*x)";
    let run = Run::new(&on_unit_box("x", 64, rate, "0", ""), &["time.end = 5"]);
    assert_eq!((run.summary.space, run.summary.warnings.len()), ("fd2", 0));
    // The steady state by quadrature.
    assert!((vector::max_norm(&run.array("u").values) - 0.0081266).abs() < 5e-5);
}

#[test]
fn only_a_jump_draws_the_warning_of_one() {
    let warns = |rate: &str| {
        let text = on_unit_box("x", 32, rate, "1", "");
        warnings(&text, &["solver.space = 'fourier'"]).contains("jumps along x")
    };
    for k in ["2 + sign(x - 0.3)", "2 + tanh(1e4*sin(2*pi*x))", "1 + x", "1e-12*(1 + (x > 0.5))"] {
        assert!(warns(&format!("div(({k})*grad(u))")), "{k}");
    }
    for k in ["2 + sin(10*pi*x)", "1 + exp(-30*(x - 0.4)^2)", "1 + u^2", "1 + (t > 0.5)"] {
        assert!(!warns(&format!("div(({k})*grad(u))")), "{k}");
    }
    assert!(warns("laplace(u) + (x > 0.5)*dx(u)") && !warns("laplace(u) + (x > 0.5)*u"));
}

#[test]
fn a_source_between_the_nodes_draws_a_warning_in_any_units() {
    let text = r#"
        parameters = { L = 1, w = "0.2*L" }
        domain.x = { from = "-20*L", to = "20*L", cells = 41 }
        domain.y = { from = "-20*L", to = "20*L", cells = 41 }
        time.end = "L^2"
        [fields.u]
        equation = "dt(u) = laplace(u) + exp(-(x^2 + y^2)/w^2)/(pi*w^2)"
        initial = "0"
        boundary.all = "dn(u) = 0"
    "#;
    for length in ["parameters.L = 1e-12", "parameters.L = 1", "parameters.L = 1e12"] {
        assert!(warnings(text, &[length]).contains("a source of `u` has a peak"), "{length}");
        assert_eq!(warnings(text, &[length, "parameters.w = 'L'"]), "");
    }
}

#[test]
fn only_what_the_nodes_misrepresent_draws_a_warning() {
    let of = |axes: &str, initial: &str| {
        warnings(&on_unit_box(axes, 20, "laplace(u)", initial, MIRRORS), &[])
    };
    for (axes, initial, words) in [
        ("x", "(x > 0.51)*(x < 0.52)", "less than 1 %"),
        // A node weighs 0.05, and the integral is 0.01 sqrt(pi).
        ("x", "exp(-((x - 0.5)/0.01)^2)", "about 2."),
        ("xy", "exp(-((x + y - 0.52)/0.001)^2)", "too narrow"),
        ("xyz", "300 + ((x - 0.51)^2 + (y - 0.51)^2 + (z - 0.51)^2 < 1e-5)", "too narrow"),
        ("x", "sin(20*pi*x)", "too fast"),
        ("xy", "y + cos(40*pi*x)", "too fast"),
    ] {
        assert!(of(axes, initial).contains(words), "{initial}: {}", of(axes, initial));
    }
    for initial in [
        "x > 0.5",
        "abs(x - 0.5) < 0.2",
        "exp(-200*(x - 0.52)^2)",
        "sin(13*pi*x)",
        "sqrt(x)",
        "x^20",
        "random(1)",
        "sin(7*x)^2 + cos(7*x)^2 - 1",
        "exp(20*i*x)/cosh(10*x - 5)",
    ] {
        assert_eq!(of("x", initial) + &of("xy", initial), "", "{initial}");
    }
}
