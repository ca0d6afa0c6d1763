//! Waves whose speed varies between absorbing sides.

use phistep_core::vector;

use crate::{Run, refusal, warnings};

/// A pulse meets a change of the speed from 1 to 2, and both of its parts leave.
const STEP: &str = r#"
domain.x = { from = -1, to = 1, cells = 200 }
time = { end = 1.2, tolerance = 1e-7 }
output.frames = 1
parameters.c = "1.5 + 0.5*tanh(12*(x - 0.1))"
[fields.u]
equation = "dt(dt(u)) = c^2*laplace(u)"
initial = "exp(-60*(x + 0.3)^2)"
initial_rate = "0"
boundary.all = "absorbing"
"#;

/// The largest difference at the end from the same problem between walls that no wave returns from,
/// which takes none of the code for absorbing sides. Each row has this `width`.
fn reflection(keys: &[&str], cells: usize, width: usize) -> f64 {
    let axis = |half: usize| {
        format!("domain.x = {{ from = -{half}, to = {half}, cells = {} }}", half * cells)
    };
    let own = Run::new(STEP, &[keys, &[&axis(1)]].concat());
    assert_eq!(own.summary.warnings, [""; 0]);
    let far = [&axis(2), "fields.u.boundary.all = 'u = 0'", "solver.space = fd4"];
    let wide = Run::new(STEP, &[keys, &far].concat()).array("u").values;
    let own = own.array("u").values;
    assert!(vector::max_norm(&wide) > 0.05);
    vector::max_distance(&own, &wide[cells / 2 * width..][..own.len()])
}

#[test]
fn both_forms_converge_with_another_speed_on_each_side() {
    for form in ["c^2*laplace(u)", "div(c^2*grad(u))"] {
        let equation = format!("fields.u.equation = 'dt(dt(u)) = {form} - 4*u'");
        let [coarse, fine] = [100, 200].map(|cells| reflection(&[&equation], cells, 1));
        assert!(fine < 1e-4 && coarse > 8.0 * fine, "{form}: {coarse:e}, {fine:e}");
    }
}

#[test]
fn a_lens_in_a_strip_lets_the_waves_out() {
    let keys = [
        "domain.y = { from = 0, to = 1, cells = 24, periodic = true }",
        "parameters.c = '1 - 0.3*exp(-20*x^2)*cos(pi*y)^2'",
        "fields.u.equation = 'dt(dt(u)) = div(c^2*grad(u))'",
        "fields.u.initial = 'exp(-30*x^2)*(1 + cos(2*pi*y))'",
        "time.tolerance = 1e-5",
    ];
    let gap = reflection(&keys, 80, 24);
    assert!(gap < 2e-3, "{gap:e}");
}

#[test]
fn a_speed_that_varies_at_a_side_or_in_time_is_named() {
    assert!(warnings(STEP, &["parameters.c = '2 + x'"]).contains("the speed varies"));
    assert!(refusal(STEP, &["parameters.c = '1 + t'"]).contains("free of t"));
    assert!(refusal(STEP, &["parameters.c = 'x'"]).contains("c^2 > 0"));
    let flux = "fields.u.equation = 'dt(dt(u)) = div(c^2*grad(u))'";
    assert!(refusal(STEP, &[flux, "parameters.c = '1 + 9*(x > 0)'"]).contains("fourfold"));
}
