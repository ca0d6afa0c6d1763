//! The ultraspherical method on several elements.

use crate::{Run, refusal};

/// A mode of two layers whose conductivities are 4 and 1. Both the value and the flux are
/// continuous at 2/3, where half a wave of each meets the other.
const LAYERS: &str = r#"
domain.x = { from = 0, to = 1, cells = 32 }
time = { end = 0.05, tolerance = 1e-11 }
solver.breaks = ["2/3"]
[parameters]
k = "if(x < 2/3, 4, 1)"
[fields.u]
equation = "dt(u) = div(k*grad(u))"
initial = "if(x < 2/3, sin(1.5*pi*x), -2*sin(3*pi*(1 - x)))"
exact = "exp(-9*pi^2*t)*if(x < 2/3, sin(1.5*pi*x), -2*sin(3*pi*(1 - x)))"
boundary.all = "u = 0"
"#;

#[test]
fn a_conductivity_that_jumps_at_a_break_converges_spectrally() {
    let run = Run::new(LAYERS, &[]);
    assert!(run.error() < 1e-9, "{:e}", run.error());
    assert_eq!((run.summary.space, &run.summary.warnings[..]), ("ultraspherical", &[][..]));
    let nodes = run.array("x").values;
    assert!(nodes.len() == 34 && nodes.is_sorted_by(|a, b| a < b));
}

/// The steady state of a source that is on in `x > 0.3`, less its mean, of which 0.7 is the weight.
#[test]
fn a_source_and_a_mean_see_each_element_from_within() {
    let exact = "'0.7*x^2/2 - if(x > 0.3, (x - 0.3)^2/2, 0)'";
    let keys = [
        "solver.breaks = [0.3, 0.6]",
        "fields.u.equation = 'dt(u) = laplace(u) + (x > 0.3) - mean((x > 0.3) + 1e-30*u)'",
        "fields.u.boundary.all = 'dn(u) = 0'",
        &format!("fields.u.initial = {exact}"),
        &format!("fields.u.exact = {exact}"),
    ];
    assert!(Run::new(LAYERS, &keys).error() < 1e-10);
}

#[test]
fn misplaced_breaks_are_refused() {
    for (key, expected) in [
        ("solver.breaks = [0.5]", "break"),
        ("solver.breaks = [0, 0.5]", "between 0 and 1"),
        ("solver.breaks = [0.7, 0.2]", "must increase"),
        ("solver.space = fd2", "set space = \"ultraspherical\""),
    ] {
        let message = refusal(LAYERS, &[key]);
        assert!(message.contains(expected), "{key}: {message}");
    }
}
