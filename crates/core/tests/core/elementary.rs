//! The functions without branches.

use std::f64::consts::FRAC_PI_2;

use phistep_core::elementary;

#[test]
fn they_agree_with_the_standard_library() {
    let spread = |range: f64| (-20_000..=20_000).map(move |i| range * (f64::from(i) / 2e4).powi(5));
    let check = |ours: f64, theirs: f64| {
        assert!((ours - theirs).abs() <= 2.0 * f64::EPSILON * theirs.abs(), "{ours} {theirs}");
    };
    spread(elementary::EXP_RANGE).for_each(|x| check(elementary::exp(x), x.exp()));
    let near_zeros = (-999..999).map(|k| f64::from(k) * FRAC_PI_2);
    for x in spread(elementary::TRIGONOMETRIC_RANGE).chain(near_zeros) {
        check(elementary::sin(x), x.sin());
        check(elementary::cos(x), x.cos());
    }
}
