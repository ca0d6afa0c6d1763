//! Gram-Schmidt on a list of vectors, in the inner product of an operator.

use phistep_core::{Error, Operator, Result, Scalar, vector};

/// Writes `sum_j coefficients_j vectors_j` to `out`, which may be shorter than the vectors.
pub(crate) fn combine<T: Scalar>(out: &mut [T], vectors: &[Vec<T>], coefficients: &[T]) {
    vector::combine(out, T::ZERO, &terms(vectors, coefficients.iter().copied()));
}

/// The terms of a linear combination, without those that vanish.
pub(crate) fn terms<T: Scalar>(
    vectors: &[Vec<T>],
    coefficients: impl IntoIterator<Item = T>,
) -> Vec<(T, &[T])> {
    let pairs = coefficients.into_iter().zip(vectors.iter().map(Vec::as_slice));
    pairs.filter(|&(c, _)| c != T::ZERO).collect()
}

/// Makes `next` orthonormal to `known`, and adds its components along them to `overlaps`. Returns
/// the norm of the rest, or 0 if it lies in their span.
///
/// A pass is repeated for as long as it shortens the vector much (Daniel, Gragg, Kaufman and
/// Stewart 1976). A small rest is kept: it may belong to a mode that grows.
pub(crate) fn orthonormalise<T: Scalar>(
    space: &dyn Operator<T>,
    next: &mut [T],
    known: &[Vec<T>],
    overlaps: &mut [T],
) -> Result<f64> {
    for _ in 0..4 {
        let found: Vec<T> = known.iter().map(|v| space.inner(v, next)).collect();
        vector::combine(next, T::ONE, &terms(known, found.iter().map(|&x| -x)));
        vector::add_scaled(overlaps, T::ONE, &found);
        let rest = space.norm(next);
        if known.len() >= space.full_dim() && rest.is_finite() {
            continue;
        } else if rest >= vector::length(&found) || !rest.is_finite() {
            return normalise(next, rest);
        }
    }
    Ok(0.0)
}

/// Divides `next` by its `norm`, and returns that, or 0 if it underflows.
pub(crate) fn normalise<T: Scalar>(next: &mut [T], norm: f64) -> Result<f64> {
    if !norm.is_finite() {
        return Err(Error::NonFinite { what: "a product with the operator" });
    } else if norm < f64::MIN_POSITIVE {
        return Ok(0.0);
    }
    vector::scale(next, 1.0 / norm);
    Ok(norm)
}
