//! Linear parts that a file states, and the correctors of a splitting.

use crate::{HEAT, Run, refusal};

/// One step of the exponential Euler method is `exp(l) + phi_1(l) (-3 - l)` for a linear part `l`.
#[test]
fn a_stated_linear_part_is_what_is_integrated_exactly() {
    let text = "time = { end = 1, step = 1 }\nsolver.method = 'euler'\noutput.frames = 1\n\
                [fields.u]\nequation = 'dt(u) = -3*u'\ninitial = 1";
    for l in [-3.0_f64, -1.0, -5.0, 0.0] {
        let end = Run::new(text, &[&format!("fields.u.linear = '{l}*u'")]).array("u").values[0];
        let phi = if l == 0.0 { 1.0 } else { l.exp_m1() / l };
        assert!((end - l.exp() - phi * (-3.0 - l)).abs() < 1e-14, "{l}: {end}");
    }
}

#[test]
fn a_stated_linear_part_may_couple_fields_and_leave_a_derivative_to_the_reaction() {
    let text = r#"
        domain.x = { from = 0, to = "2*pi", cells = 8, periodic = true }
        time = { end = 1, step = 1 }
        fields.u = { equation = "dt(u) = laplace(u)/3 + v", linear = "1/3*laplace(u) + v", initial = "sin(x)", exact = "exp(-t/3)*cos(t)*sin(x)" }
        fields.v = { equation = "dt(v) = laplace(v)/3 - u", linear = "laplace(v)/3 - u", initial = 0 }
    "#;
    assert!(Run::new(text, &[]).error() < 1e-14);
    let part = ["fields.u.linear = 'laplace(u)/2'", "time.tolerance = 1e-9"];
    assert!(Run::new(text, &part).error() < 1e-8);
}

#[test]
fn a_linear_part_that_is_none_is_refused() {
    for linear in ["laplace(u) + u^2", "t*u", "laplace(u) + 1"] {
        let message = refusal(HEAT, &[&format!("fields.u.linear = '{linear}'")]);
        assert!(message.contains("not a constant linear operator"), "{message}");
    }
    let own = "fields.u.linear = 'laplace(u)'";
    let capacity = "fields.u.equation = '2*dt(u) = laplace(u)'";
    assert!(refusal(HEAT, &[own, capacity]).contains("needs an equation like dt(u)"));
    assert!(refusal(HEAT, &[own, "domain.x.grading = 2"]).contains("control volumes"));
}

/// The differences are exact for this solution, so all of the error is that in time.
const SQUARE: &str = r#"
domain.x = { from = 0, to = 1, cells = 64 }
domain.y = { from = 0, to = 1, cells = 64 }
time = { end = 0.2, step = 0.02 }
output.frames = 1
parameters.w = "(1 + x^2 + x*y)*exp(-t)"
solver.method = "strang"
[fields.u]
equation = "dt(u) = laplace(u) + u^2 + dt(w) - laplace(w) - w^2"
initial = "w"
exact = "w"
boundary.all = "u = w"
"#;

#[test]
fn each_corrector_gives_a_splitting_its_second_order() {
    let order = |keys: &[&str]| {
        let error = |step: &str| Run::new(SQUARE, &[keys, &[step]].concat()).error();
        (error("time.step = 0.02") / error("time.step = 0.01")).log2()
    };
    assert!(order(&["solver.correction = none"]) < 1.3);
    let slopes = "fields.u.boundary.x_max = 'dn(u) = dx(w)'";
    for keys in [
        &["solver.corrector = elliptic"][..],
        &["solver.corrector = grid-average"],
        &["solver.corrector = jacobi", "solver.sweeps = 20", slopes],
        &["solver.corrector = gauss-seidel", "solver.sweeps = 20", slopes],
    ] {
        assert!(order(keys) > 1.8, "{keys:?}: {}", order(keys));
    }
}

#[test]
fn a_corrector_that_does_not_fit_is_refused() {
    let average = "solver.corrector = grid-average";
    for (keys, expected) in [
        ([average, "domain.x.cells = 48"], "2^l by 2^l"),
        ([average, "solver.method = krogstad"], "only splittings"),
        ([average, "solver.correction = direct"], "traces1"),
        ([average, "solver.sweeps = 3"], "a corrector that smooths"),
        (["solver.corrector = jacobi", "domain.x.cells = 33"], "cannot be halved"),
        (["solver.corrector = jacobi", "solver.space = fd4"], "on fd2"),
    ] {
        let message = refusal(SQUARE, &keys);
        assert!(message.contains(expected), "{keys:?}: {message}");
    }
}
