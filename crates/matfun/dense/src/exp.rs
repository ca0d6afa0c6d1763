//! The matrix exponential `e^A = r_m(A / 2^s)^(2^s)`, with `r_m` the diagonal Padé approximant.
//!
//! Al-Mohy and Higham (2009), Algorithm 5.1: `m` and `s` follow from `|A^k|^(1/k)` rather than
//! from `|A|`, which avoids overscaling. The norms of powers are computed, not estimated.

use faer::{Mat, MatRef};
use phistep_core::linalg::{Lu, one_norm, product};
use phistep_core::{Result, Scalar, inverse_factorial, vector};

use crate::balance::through_balanced;
use crate::powers::{combination, halved, halvings, root_norm, safe_halvings};
use crate::squaring::Functions;
use crate::triangular;

/// Each degree `m` below 13, with the size up to which its backward error is a rounding error.
const THETA: [(usize, f64); 4] = [
    (3, 1.495585217958292e-2),
    (5, 2.53939833006323e-1),
    (7, 9.504178996162932e-1),
    (9, 2.097847961257068),
];
const THETA_13: f64 = 4.25;

/// `e^A`. Fails if `a` is not square and finite, or if the result overflows.
pub fn exp<T: Scalar>(a: MatRef<'_, T>) -> Result<Mat<T>> {
    Ok(through_balanced(a, scale_and_square)?.finite_from(0)?.values.remove(0))
}

pub(crate) fn scale_and_square<T: Scalar>(a: &Mat<T>) -> Result<Functions<T>> {
    let guard = safe_halvings(a);
    let (mut value, squarings) = approximate(&halved(a, guard))?;
    let triangular = triangular::is_triangular(a);
    for remaining in (0..=guard + squarings).rev() {
        if triangular {
            triangular::restore(&mut value.values, a, remaining);
        }
        if remaining > 0 {
            value = value.doubled();
        }
    }
    Ok(value)
}

/// `r_m(A / 2^s)` and `s`.
fn approximate<T: Scalar>(a: &Mat<T>) -> Result<(Functions<T>, i32)> {
    let a2 = product(a, a);
    let a4 = product(&a2, &a2);
    let a6 = product(&a4, &a2);
    let a8 = product(&a4, &a4);
    let (d4, d6, d8) = (root_norm(&a4, 4), root_norm(&a6, 6), root_norm(&a8, 8));

    for (m, theta) in THETA {
        let size = d6.max(if m <= 5 { d4 } else { d8 });
        if size <= theta && extra_halvings(a, m) == 0 {
            let b = pade_coefficients(m);
            let half = |first: usize| {
                let terms = b[first + 2..].iter().step_by(2).copied().zip([&a2, &a4, &a6, &a8]);
                combination(b[first], &terms.collect::<Vec<_>>())
            };
            return Ok((quotient(&half(0), &product(a, &half(1)))?, 0));
        }
    }

    let size = if d8 >= d6 { d8 } else { d6.min(d8.max(root_norm(&product(&a4, &a6), 10))) };
    let s = halvings(size, THETA_13);
    let s = s + extra_halvings(&halved(a, s), 13);
    let (a2, a4, a6) = (halved(&a2, 2 * s), halved(&a4, 4 * s), halved(&a6, 6 * s));
    let b = pade_coefficients(13);
    let half = |k: usize| {
        let high =
            product(&a6, &combination(0.0, &[(b[k + 8], &a2), (b[k + 10], &a4), (b[k + 12], &a6)]));
        combination(b[k], &[(b[k + 2], &a2), (b[k + 4], &a4), (b[k + 6], &a6), (1.0, &high)])
    };
    Ok((quotient(&half(0), &product(&halved(a, s), &half(1)))?, s))
}

/// The coefficients of the numerator of `r_m`, from the constant 1 upward.
fn pade_coefficients(m: usize) -> Vec<f64> {
    let next = |b: &mut f64, j: usize| {
        let this = *b;
        *b *= (m - j) as f64 / ((2 * m - j) * (j + 1)) as f64;
        Some(this)
    };
    (0..=m).scan(1.0, next).collect()
}

/// `(even - odd)^-1 (even + odd)`, from its difference to `I`.
fn quotient<T: Scalar>(even: &Mat<T>, odd: &Mat<T>) -> Result<Functions<T>> {
    let mut change = combination(0.0, &[(2.0, odd)]);
    Lu::new(combination(0.0, &[(1.0, even), (-1.0, odd)]))?.solve_columns(change.as_mut());
    Ok(Functions::new(change, Vec::new()))
}

/// The paper's `ell(A, m)`: the halvings needed when powers of `A` are small only by
/// cancellation, so that rounding would spoil `r_m`.
fn extra_halvings<T: Scalar>(a: &Mat<T>, m: usize) -> i32 {
    let n = a.nrows();
    let moduli: Vec<f64> = (0..n).flat_map(|j| a.col_as_slice(j)).map(|x| x.abs()).collect();
    // The 1-norm of |A|^(2m + 1), kept as a logarithm.
    let (mut sums, mut log_norm) = (vec![1.0; n], 0.0);
    for _ in 0..=2 * m {
        sums = moduli.chunks(n.max(1)).map(|column| vector::dot(column, &sums)).collect();
        let largest = vector::max_norm(&sums);
        if largest == 0.0 {
            return 0;
        }
        sums.iter_mut().for_each(|sum| *sum /= largest);
        log_norm += largest.log2();
    }
    let leading =
        inverse_factorial(2 * m) * inverse_factorial(2 * m + 1) / inverse_factorial(m).powi(2);
    let log_error = log_norm + (leading / one_norm(a.as_ref()) / (f64::EPSILON / 2.0)).log2();
    (log_error / (2 * m) as f64).ceil().max(0.0) as i32
}
