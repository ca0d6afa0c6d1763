//! The scalar phi functions
//!
//! ```math
//! \varphi_0(z) = e^z, \qquad
//! \varphi_{k+1}(z) = \frac{\varphi_k(z) - 1/k!}{z} = \sum_j \frac{z^j}{(j + k + 1)!}
//! ```
//!
//! (Hochbruck and Ostermann 2005). Going up, the recurrence cancels once `k > |z|`; going down,
//! it amplifies errors once `k < |z|`. So the orders up to `|z|` climb from the exponential, and
//! the others descend from the Taylor series of the highest.

use crate::Scalar;

/// The highest order `k` that a [`Stage`](crate::Stage) may hold.
pub const MAX_PHI_ORDER: usize = 12;

/// `phi_k(z)`, to a few units in the last place except next to its complex zeros.
pub fn phi<T: Scalar>(k: usize, z: T) -> T {
    if k as f64 > z.abs() { taylor(k, z) } else { upward_recurrence(z).nth(k).unwrap_or(T::ZERO) }
}

/// Fills `values` with `phi_0(z), phi_1(z), ...`.
pub fn phi_sequence<T: Scalar>(values: &mut [T], z: T) {
    let climbed = values.len().min((z.abs() as usize).saturating_add(1));
    for (value, climbed) in values[..climbed].iter_mut().zip(upward_recurrence(z)) {
        *value = climbed;
    }
    for k in (climbed..values.len()).rev() {
        values[k] = match values.get(k + 1) {
            Some(&above) => z * above + T::from(inverse_factorial(k)),
            None => taylor(k, z),
        };
    }
}

/// `1/k!`, which is `phi_k(0)`.
#[inline]
pub fn inverse_factorial(k: usize) -> f64 {
    const TABLE: [f64; 171] = {
        let (mut table, mut factorial, mut k) = ([1.0; 171], 1.0, 1);
        while k < table.len() {
            factorial *= k as f64;
            table[k] = 1.0 / factorial;
            k += 1;
        }
        table
    };
    TABLE.get(k).copied().unwrap_or(0.0)
}

/// The endless upward recurrence.
fn upward_recurrence<T: Scalar>(z: T) -> impl Iterator<Item = T> {
    // Past this point e^z overflows while e^z / z^k may not: hold half of the exponent back.
    // The 1/k! are then far below the last place, with or without that factor.
    let huge = z.re() > 700.0;
    let held_back = if huge { z.times(0.5).exp() } else { T::ONE };
    let reciprocal = z.recip();
    let mut value = T::ZERO;
    (0..).map(move |k| {
        value = match k {
            0 => return z.exp(),
            1 if huge => held_back * reciprocal,
            1 => z.exp_m1() * reciprocal,
            _ => (value - T::from(inverse_factorial(k - 1))) * reciprocal,
        };
        if huge { value * held_back } else { value }
    })
}

/// The series for `|z| < k`, where its terms decrease from the first.
fn taylor<T: Scalar>(k: usize, z: T) -> T {
    let (radius, mut size, mut last) = (z.abs(), 1.0, k);
    while size > f64::EPSILON / 8.0 {
        last += 1;
        size *= radius / last as f64;
    }
    let nested = (k + 1..=last).rev().fold(T::ONE, |tail, j| T::ONE + (z * tail).over(j as f64));
    nested.times(inverse_factorial(k))
}
