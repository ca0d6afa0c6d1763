//! The functions of a matrix at `2A` from those at `A` (Skaflestad and Wright 2009):
//!
//! ```math
//! \varphi_k(2A) = 2^{-k} \Big( \varphi_0(A) \varphi_k(A)
//! + \sum_{j=1}^k \frac{\varphi_j(A)}{(k - j)!} \Big).
//! ```
//!
//! The fastest row sets the scaling. The diagonal of `F = e^A` is then `1 + d_i` in a slow row, with
//! a `d_i` that rounding would swallow and each squaring would double. So it is carried by itself:
//!
//! ```math
//! d_i \gets d_i (2 + d_i) + \sum_{k \ne i} F_{ik} F_{ki}.
//! ```

use faer::Mat;
use phistep_core::linalg::{all_finite, product};
use phistep_core::{Error, Result, Scalar, inverse_factorial};

use crate::powers::combination;

/// `phi_0(A), phi_1(A), ...` of one matrix.
pub(crate) struct Functions<T> {
    pub(crate) values: Vec<Mat<T>>,
    /// The diagonal of `e^A - I`.
    excess: Vec<T>,
}

impl<T: Scalar> Functions<T> {
    /// The functions from `e^A - I` and `phi_1(A), phi_2(A), ...`.
    pub(crate) fn new(mut change: Mat<T>, higher: Vec<Mat<T>>) -> Self {
        let excess = Vec::from_iter((0..change.nrows()).map(|i| change[(i, i)]));
        (0..change.nrows()).for_each(|i| change[(i, i)] += T::ONE);
        Self { values: std::iter::once(change).chain(higher).collect(), excess }
    }

    /// The functions at `2A`.
    pub(crate) fn doubled(&self) -> Self {
        let (functions, f) = (&self.values, &self.values[0]);
        let higher = (1..functions.len()).map(|k| {
            // Scaled first, the product overflows no sooner than the result.
            let scale = (-(k as f64)).exp2();
            let leading = product(f, &combination(0.0, &[(scale, &functions[k])]));
            let lower = (1..=k).map(|j| (scale * inverse_factorial(k - j), &functions[j]));
            combination(0.0, &lower.chain([(1.0, &leading)]).collect::<Vec<_>>())
        });
        let (mut square, mut excess) = (product(f, f), self.excess.clone());
        for (i, d) in excess.iter_mut().enumerate() {
            if d.abs() < 0.25 {
                let others = (0..f.nrows()).filter(|&k| k != i).map(|k| f[(i, k)] * f[(k, i)]);
                *d = *d * (*d + T::from(2.0)) + others.sum::<T>();
            } else {
                *d = square[(i, i)] - T::ONE;
            }
            // Far from 1 the entry itself has the more digits.
            if d.abs() < 0.25 {
                square[(i, i)] = T::ONE + *d;
            }
        }
        Self { values: std::iter::once(square).chain(higher).collect(), excess }
    }

    /// Fails if any function from the order `first` on has overflowed.
    pub(crate) fn finite_from(self, first: usize) -> Result<Self> {
        let finite = self.values[first..].iter().all(|f| all_finite(f.as_ref()));
        if finite { Ok(self) } else { Err(Error::Overflow { what: "the matrix function" }) }
    }
}
