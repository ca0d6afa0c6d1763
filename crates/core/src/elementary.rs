//! Elementary functions without branches, so that a loop over them vectorises. Each is within two
//! units in the last place on its range of arguments.
//!
//! The argument is reduced by a multiple of a constant that is given in parts, whose first have
//! exact products with that multiple (Cody and Waite 1980). Taylor's series does the rest.

use std::f64::consts::{FRAC_1_PI, LOG2_E};

use crate::inverse_factorial;

/// Up to this modulus of the argument, [`exp`] neither overflows nor underflows.
pub const EXP_RANGE: f64 = 700.0;
/// Up to this modulus of the argument, [`sin`] and [`cos`] reduce it without loss.
pub const TRIGONOMETRIC_RANGE: f64 = 1e5;

/// Adding this rounds to an integer, and leaves that in the lowest bits.
const ROUND: f64 = (3_u64 << 51) as f64;
const LN_2: [f64; 2] = [0.693_147_180_369_123_8, 1.908_214_929_270_587_7e-10];
const PI: [f64; 3] =
    [3.141_592_653_468_251_2, 1.215_420_101_260_793_2e-10, 4.044_532_497_591_901e-21];

/// `e^x = 2^n e^r`, with `|r| <= ln(2)/2`.
#[inline(always)]
pub fn exp(x: f64) -> f64 {
    let rounded = x * LOG2_E + ROUND;
    let r = x - (rounded - ROUND) * LN_2[0] - (rounded - ROUND) * LN_2[1];
    let mut series = 0.0;
    for k in (0..14).rev() {
        series = series * r + inverse_factorial(k);
    }
    series * f64::from_bits(rounded.to_bits().wrapping_add(1023) << 52)
}

/// `sin x = (-1)^n sin(x - n pi)`.
#[inline(always)]
pub fn sin(x: f64) -> f64 {
    let rounded = x * FRAC_1_PI + ROUND;
    reduced_sine(x, rounded - ROUND, rounded)
}

/// `cos x = (-1)^n sin(x - (n - 1/2) pi)`.
#[inline(always)]
pub fn cos(x: f64) -> f64 {
    let rounded = (x * FRAC_1_PI + 0.5) + ROUND;
    reduced_sine(x, (rounded - ROUND) - 0.5, rounded)
}

/// `sin(x - turns pi)`, negated if the last bit of `parity` is set.
#[inline(always)]
fn reduced_sine(x: f64, turns: f64, parity: f64) -> f64 {
    let r = x - turns * PI[0] - turns * PI[1] - turns * PI[2];
    let mut series = 0.0;
    for k in (1..11).rev() {
        series = inverse_factorial(2 * k + 1) - series * (r * r);
    }
    let sine = (r - r * (r * r * series)).clamp(-1.0, 1.0);
    f64::from_bits(sine.to_bits() ^ parity.to_bits() << 63)
}
