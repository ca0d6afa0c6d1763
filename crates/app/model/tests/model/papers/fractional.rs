//! One-sided fractional derivatives.

use crate::{Run, refusal, spatial_order};

/// Example 5.3 of Wu, Pang and Sun (2014), for a derivative of this `name` along the distance `s`
/// from where it starts. Its constant is `Gamma(2.3)/6`.
fn cubic(name: &str, s: &str, factor: &str) -> String {
    format!(
        "domain.x = {{ from = 0, to = 1, cells = 32 }}\ntime = {{ end = 1, tolerance = 1e-8 }}\n\
         parameters = {{ s = '{s}', d = '1.16671190519816/6*{factor}' }}\n[fields.u]\n\
         equation = 'dt(u) = d*{name}(u, 1.7) - (s^3 + {factor}*s^1.3)*exp(-t)'\n\
         initial = 's^3'\nexact = 's^3*exp(-t)'\n{}",
        match name {
            "dx_left" => "boundary = { x_min = 'u = 0', x_max = 'u = exp(-t)' }",
            _ => "boundary = { x_max = 'u = 0', x_min = 'u = exp(-t)' }",
        }
    )
}

#[test]
fn either_side_has_order_two_with_data_on_the_other() {
    for (name, s) in [("dx_left", "x"), ("dx_right", "1 - x")] {
        for factor in ["1", "s^2.7", "(1 + t/2)"] {
            let order = spatial_order(&cubic(name, s, factor), &[], "x", 32);
            assert!((order - 2.0).abs() < 0.2, "{name}, {factor}: {order}");
        }
    }
}

#[test]
fn a_long_axis_is_solved_with_any_coefficient() {
    for (factor, cells) in [("1", 2000), ("(1 + s)", 1100), ("s^2.7", 500)] {
        let run = Run::new(&cubic("dx_left", "x", factor), &[&format!("domain.x.cells = {cells}")]);
        assert!(run.error() < 1e-6, "{factor}: {:e}", run.error());
    }
}

/// A mode has the rate `(±3i)^1.5`, so it decays and drifts.
#[test]
fn a_fourier_mode_drifts_away_from_where_the_derivative_starts() {
    for (name, sign, factor) in
        [("dy_left", 1, "1"), ("dy_right", -1, "1"), ("dy_left", 1, "(1 + 1e-20*t)")]
    {
        let text = format!(
            "domain.x = {{ from = 0, to = 1, cells = 4, periodic = true }}\n\
             domain.y = {{ from = 0, to = '2*pi', cells = 16, periodic = true }}\n\
             time = {{ end = 0.3, tolerance = 1e-10 }}\nparameters.r = 'sqrt(27/2)'\n[fields.u]\n\
             equation = 'dt(u) = {factor}*{name}(u, 1.5)'\ninitial = 'sin(3*y)'\n\
             exact = 'exp(-r*t)*sin(3*y + ({sign})*r*t)'"
        );
        assert!(Run::new(&text, &[]).error() < 1e-8, "{name}, {factor}");
    }
}

#[test]
fn conditions_that_make_it_singular_are_refused() {
    let text = cubic("dx_left", "x", "1");
    for (key, expected) in [
        ("fields.u.boundary.x_min = 'u = 1'", "from x_min takes `u` to vanish"),
        ("fields.u.boundary.x_max = 'dn(u) = 0'", "at both ends"),
        ("fields.u.equation = 'dt(u) = dy_left(u, 1.5)'", "`dy_left` needs an axis"),
        ("fields.u.equation = 'dt(u) = dx_right(u, 0.5)'", "the order of `dx_right` is 0.5"),
        ("solver.space = fd4", "no fractional derivative"),
    ] {
        let message = refusal(&text, &[key]);
        assert!(message.contains(expected), "{key}: {message}");
    }
}
