//! The rules of Göckler (2014) for the poles of `tau A`, when the dimension is fixed beforehand.
//! They hold for any operator whose numerical range lies in the left half-plane. `order` is the
//! `l` of `phi_l`; in an extended space, add the number of polynomial steps to it.

use std::f64::consts::{PI, TAU};

use phistep_core::inverse_factorial;

/// The repeated pole `m^alpha` with `alpha = (r - l/2)/(r + l/2)`, for `m` solves and a free
/// parameter `r > l/2 + 1`. The error then falls like `m^(-l (1 + alpha)/2)`.
pub fn shift(m: usize, r: f64, order: usize) -> f64 {
    operator_shift(m, 2.0 * r, order)
}

/// The repeated pole `m^((r - l)/(r + l))`, for `l < r < m - 1`, of the bound for operators.
pub fn operator_shift(m: usize, r: f64, order: usize) -> f64 {
    (m as f64).powf((r - order as f64) / (r + order as f64))
}

/// The term of the error bound for poles on a line that more poles do not reduce; it counts twice:
/// `C e^(-gamma pi/h) / (1 - e^(-2 gamma pi/h))` with `C = e^gamma 2^(l+1)/l!`.
pub fn line_floor(abscissa: f64, spacing: f64, order: usize) -> f64 {
    let constant = 2_f64.powi(order as i32 + 1) * inverse_factorial(order);
    constant * (abscissa * (1.0 - PI / spacing)).exp() / -(-TAU * abscissa / spacing).exp_m1()
}

/// The least abscissa at which [`line_floor`] is at most `tolerance`, if there is one below 1000.
pub fn line_abscissa(spacing: f64, order: usize, tolerance: f64) -> Option<f64> {
    let holds = |abscissa: f64| spacing > 0.0 && line_floor(abscissa, spacing, order) <= tolerance;
    holds(1000.0).then(|| bisect(1000.0, holds))
}

/// The spacing `x / W(x m)` with `x = gamma pi/l` and Lambert's `W`, for `2 m + 1` poles on a line.
/// The error then falls like `(ln m / m)^l`.
pub fn line_spacing(abscissa: f64, m: usize, order: usize) -> f64 {
    let x = abscissa * PI / order as f64;
    x / bisect(700.0, |w| w * w.exp() >= x * m as f64)
}

/// The least positive number for which `holds`, given that it does from there to `high`.
fn bisect(high: f64, holds: impl Fn(f64) -> bool) -> f64 {
    let halve = |(low, high): (f64, f64), _| {
        let middle = 0.5 * (low + high);
        if holds(middle) { (low, middle) } else { (middle, high) }
    };
    (0..80).fold((0.0, high), halve).1
}
