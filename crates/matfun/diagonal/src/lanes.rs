//! Phi functions on several arguments at once, without branches.
//!
//! The method is that of [`phistep_core::phi_sequence`]: both recurrences run on all lanes, and
//! each lane keeps the stable one.

use phistep_core::{MAX_PHI_ORDER, elementary, inverse_factorial};

/// Enough for several independent sums, which hide the latency of each.
pub(crate) const LANES: usize = 32;
pub(crate) type Lanes = [f64; LANES];

/// The values of each order. On the stack they would otherwise straddle cache lines.
#[repr(align(64))]
pub(crate) struct Orders(pub(crate) [Lanes; MAX_PHI_ORDER + 1]);

impl Orders {
    pub(crate) const ZERO: Self = Self([[0.0; LANES]; MAX_PHI_ORDER + 1]);
}

/// Above this argument `exp` would overflow its exponent field.
pub(crate) const MAX_ARGUMENT: f64 = 700.0;
/// Exponentials below this argument become 0: next to `phi_1` they are nothing, and their products
/// would be slow subnormal numbers.
pub(crate) const NEGLIGIBLE: f64 = -300.0;

/// Like `Iterator::all`, without its branches.
#[inline(always)]
pub(crate) fn all(z: &Lanes, holds: impl Fn(f64) -> bool) -> bool {
    z.iter().fold(true, |all, &z| all & holds(z))
}

/// Like `std::array::from_fn`, which is not always inlined and then misses the wide registers.
#[inline(always)]
pub(crate) fn from_fn(lane: impl Fn(usize) -> f64) -> Lanes {
    let mut lanes = [0.0; LANES];
    for (i, value) in lanes.iter_mut().enumerate() {
        *value = lane(i);
    }
    lanes
}

/// Fills `values[k]` with `phi_k(z)`, for `z <= MAX_ARGUMENT`. The exponential may be left out
/// below the argument `negligible`.
#[inline(always)]
pub(crate) fn phi_sequence(values: &mut [Lanes], z: &Lanes, negligible: f64) {
    let highest = values.len() - 1;
    let reciprocal: Lanes = from_fn(|i| 1.0 / z[i]);
    let mut latest = if all(z, |z| z < negligible) { [0.0; LANES] } else { from_fn(|i| exp(z[i])) };
    values[0] = latest;
    for (k, next) in values[1..].iter_mut().enumerate() {
        let constant = inverse_factorial(k);
        latest = from_fn(|i| (latest[i] - constant) * reciprocal[i]);
        *next = latest;
    }
    if all(z, |z| z.abs() >= highest as f64) {
        return;
    }
    // This many terms bring the series below a rounding error wherever |z| < highest.
    let mut series = [0.0; LANES];
    for k in (1..=3 * highest + 18).rev() {
        let constant = inverse_factorial(k);
        series = from_fn(|i| series[i] * z[i] + constant);
        if let Some(value) = values.get_mut(k) {
            *value = from_fn(|i| if z[i].abs() < k as f64 { series[i] } else { value[i] });
        }
    }
}

/// The same for `|z| <= 1`, where the series alone is stable and short.
#[inline(always)]
pub(crate) fn small_phi_sequence(values: &mut [Lanes], z: &Lanes) {
    // The first term that is left out is below a rounding error of the highest order.
    let further = if all(z, |z| z.abs() <= 0.0625) { 9 } else { 18 };
    let mut series = [0.0; LANES];
    for k in (0..values.len() + further).rev() {
        let constant = inverse_factorial(k);
        series = from_fn(|i| series[i] * z[i] + constant);
        if let Some(value) = values.get_mut(k) {
            *value = series;
        }
    }
}

/// Fills `re[k]` and `im[k]` with the parts of `phi_k(x + iy)`, for `x <= MAX_ARGUMENT` and a
/// modulus whose square is finite.
#[inline(always)]
pub(crate) fn complex_phi_sequence(re: &mut [Lanes], im: &mut [Lanes], x: &Lanes, y: &Lanes) {
    let (highest, squares) = (re.len() - 1, from_fn(|i| x[i] * x[i] + y[i] * y[i]));
    let (mut a, mut b) = (from_fn(|i| exp(x[i])), [0.0; LANES]);
    for i in 0..LANES {
        if a[i] != 0.0 && y[i] != 0.0 {
            let (sine, cosine) = y[i].sin_cos();
            (a[i], b[i]) = (a[i] * cosine, a[i] * sine);
        }
    }
    (re[0], im[0]) = (a, b);
    let (p, q) = (from_fn(|i| x[i] / squares[i]), from_fn(|i| -y[i] / squares[i]));
    for k in 1..=highest {
        let c = inverse_factorial(k - 1);
        (a, b) = (
            from_fn(|i| (a[i] - c) * p[i] - b[i] * q[i]),
            from_fn(|i| (a[i] - c) * q[i] + b[i] * p[i]),
        );
        (re[k], im[k]) = (a, b);
    }
    if all(&squares, |square| square >= (highest * highest) as f64) {
        return;
    }
    (a, b) = ([0.0; LANES], [0.0; LANES]);
    for k in (1..=3 * highest + 18).rev() {
        let c = inverse_factorial(k);
        (a, b) =
            (from_fn(|i| a[i] * x[i] - b[i] * y[i] + c), from_fn(|i| a[i] * y[i] + b[i] * x[i]));
        if k <= highest {
            let limit = (k * k) as f64;
            re[k] = from_fn(|i| if squares[i] < limit { a[i] } else { re[k][i] });
            im[k] = from_fn(|i| if squares[i] < limit { b[i] } else { im[k][i] });
        }
    }
}

#[inline(always)]
fn exp(z: f64) -> f64 {
    if z < NEGLIGIBLE { 0.0 } else { elementary::exp(z) }
}
