//! Delayed derivatives, and the centred interpolation of the past.

use crate::{Run, refusal, spatial_order};

const EXACT: &str = "(1 + sin(2*x - t))";

/// The solution is [`EXACT`] with this delayed `term`, a formula in `#`.
fn delayed(term: &str, left: &str) -> String {
    let earlier = "(1 + sin(2*x - t + 0.25))";
    let (own, exact) = (term.replace('#', "u"), term.replace("delay", "").replace(", 0.25", ""));
    format!(
        "domain.x = {{ from = 0, to = 1, cells = 16 }}\ntime = {{ end = 1, tolerance = 1e-9 }}\n\
         [fields.u]\nequation = 'dt(u) = laplace(u - {EXACT}) + dt({EXACT}) + {own} - {}'\n\
         initial = '{EXACT}'\nhistory = '{EXACT}'\nexact = '{EXACT}'\n\
         boundary = {{ x_min = '{} = {}', x_max = 'u = {EXACT}' }}",
        exact.replace('#', earlier),
        left.replace('#', "u"),
        left.replace('#', EXACT),
    )
}

#[test]
fn a_delayed_slope_has_the_order_of_the_space() {
    for term in [
        "delay(dx(#), 0.25)",
        "dx(delay(#, 0.25))",
        "delay(#*dx(#), 0.25)",
        "dx(x*delay(#^2, 0.25))",
    ] {
        for left in ["#", "dn(#) + 2*#"] {
            let text = delayed(term, left);
            for (space, expected) in [("fd2", 2.0), ("fd4", 4.0)] {
                let order = spatial_order(&text, &[&format!("solver.space = {space}")], "x", 16);
                assert!(order > expected - 0.25, "{term}, {left}, {space}: {order}");
            }
            for space in ["chebyshev", "ultraspherical"] {
                let error = Run::new(&text, &[&format!("solver.space = {space}")]).error();
                assert!(error < 1e-7, "{term}, {left}, {space}: {error:e}");
            }
        }
    }
}

#[test]
fn a_delayed_slope_converges_on_control_volumes() {
    let text = delayed("delay(dx(#), 0.25)", "#");
    let order = spatial_order(&text, &["domain.x.grading = 2"], "x", 16);
    assert!(order > 1.8, "{order}");
}

/// `u' = -u - u(t - 1)` after the history 1, whose solution has a kink at the start.
const KINKED: &str = r#"
time = { end = 2, step = 0.1 }
output.frames = 1
solver = { method = "etd4-pade", past = "centred" }
[fields.u]
equation = "dt(u) = -u - delay(u, 1)"
linear = "-u"
initial = "1"
history = "1"
exact = "1 + 2*exp(-2) - 4*exp(-1)"
"#;

/// The errors are those of an independent implementation in NumPy.
#[test]
fn the_centred_past_straddles_a_kink_and_warns_of_it() {
    for (step, expected) in [(0.1, 5.5e-4), (0.05, 1.4e-4), (0.025, 3.7e-5)] {
        let run = Run::new(KINKED, &[&format!("time.step = {step}")]);
        assert!((run.error() / expected - 1.0).abs() < 0.05, "{step}: {:e}", run.error());
        assert!(run.summary.warnings.concat().contains("limits the order to 2"));
    }
    assert!(Run::new(KINKED, &["solver.past = auto"]).error() < 1e-6);
}

#[test]
fn what_the_past_cannot_give_is_refused() {
    for key in ["time.step = 0.3", "time.tolerance = 1e-6"] {
        assert!(refusal(KINKED, &[key]).contains("divides each lag"));
    }
    for term in ["delay(laplace(#), 0.25)", "laplace(delay(#, 0.25))"] {
        assert!(refusal(&delayed(term, "#"), &[]).contains("their first derivatives"));
    }
}
