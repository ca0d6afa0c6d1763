//! Real phi functions on several arguments at once, without branches.
//!
//! The method is that of [`phistep_core::phi_sequence`]: both recurrences run on all lanes, and
//! each lane keeps the stable one.

use std::f64::consts::LOG2_E;

use phistep_core::inverse_factorial;

/// Enough for several independent sums, which hide the latency of each.
pub(crate) const LANES: usize = 32;
pub(crate) type Lanes = [f64; LANES];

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
fn from_fn(lane: impl Fn(usize) -> f64) -> Lanes {
    let mut lanes = [0.0; LANES];
    for (i, value) in lanes.iter_mut().enumerate() {
        *value = lane(i);
    }
    lanes
}

/// Fills `values[k]` with `phi_k(z)`, for `z <= MAX_ARGUMENT`.
#[inline(always)]
pub(crate) fn phi_sequence(values: &mut [Lanes], z: &Lanes) {
    let highest = values.len() - 1;
    let reciprocal: Lanes = from_fn(|i| 1.0 / z[i]);
    values[0] = if all(z, |z| z < NEGLIGIBLE) { [0.0; LANES] } else { exp(z) };
    for k in 1..=highest {
        let (below, constant) = (values[k - 1], inverse_factorial(k - 1));
        values[k] = from_fn(|i| (below[i] - constant) * reciprocal[i]);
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

/// `e^z = 2^n e^r` with `|r| <= ln(2)/2`.
#[inline(always)]
fn exp(z: &Lanes) -> Lanes {
    /// Adding this rounds to an integer and leaves it in the lowest bits.
    const ROUND: f64 = (3_u64 << 51) as f64;
    /// ln 2 in two parts, of which the first has exact products with `n`.
    const LN_2: [f64; 2] = [0.693_147_180_369_123_8, 1.908_214_929_270_587_7e-10];

    let rounded: Lanes = from_fn(|i| z[i] * LOG2_E + ROUND);
    let r: Lanes =
        from_fn(|i| z[i] - (rounded[i] - ROUND) * LN_2[0] - (rounded[i] - ROUND) * LN_2[1]);
    let mut series = [0.0; LANES];
    for k in (0..=13).rev() {
        series = from_fn(|i| series[i] * r[i] + inverse_factorial(k));
    }
    let power = |i: usize| f64::from_bits(rounded[i].to_bits().wrapping_add(1023) << 52);
    from_fn(|i| if z[i] < NEGLIGIBLE { 0.0 } else { series[i] * power(i) })
}
