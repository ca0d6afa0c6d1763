//! Definite matrices. By Sylvester's law the pivots of a Hermitian `L D L^H` have the signs of the
//! eigenvalues.

use std::sync::Arc;

use phistep_core::{Complex64, Scalar};

use super::analysis::Analysis;
use super::frontal::Factors;
use crate::Sparse;

/// Tells on which side of a shift the spectrum of a self-adjoint matrix or pencil lies.
pub(crate) struct Inertia<T>(Option<Arc<Analysis<T>>>);

impl<T: Scalar> Inertia<T> {
    pub(crate) fn new(a: &Sparse<T>, mass: Option<&Sparse<f64>>) -> Self {
        Self(Analysis::new(a, mass).map(Arc::new))
    }

    /// Whether all eigenvalues are certain to lie below `shift`.
    pub(crate) fn is_below(&self, shift: f64) -> bool {
        self.factor(shift, 1.0).is_some()
    }

    /// Whether all eigenvalues are certain to lie above `shift`.
    pub(crate) fn is_above(&self, shift: f64) -> bool {
        self.factor(shift, -1.0).is_some()
    }

    /// The factors of `shift B - A`, if all its pivots have this `sign`.
    fn factor(&self, shift: f64, sign: f64) -> Option<Factors<T, T>> {
        let factors = Factors::new(self.0.as_ref()?, T::from(shift)).ok()??;
        let definite = factors.reciprocal_pivots().all(|d| d.is_finite() && d.re() * sign > 0.0);
        definite.then_some(factors)
    }
}

/// Whether `shift I - a`, which is self-adjoint, has only eigenvalues of the sign of `shift`.
pub(crate) fn is_definite<T: Scalar>(a: &Sparse<T>, shift: f64) -> bool {
    Inertia::new(a, None).factor(shift, shift.signum()).is_some()
}

/// The sparse factors of a real, positive definite matrix.
#[derive(Clone, Debug)]
pub(crate) struct Definite {
    /// The factors of the negated matrix, which is the matrix shifted by 0.
    negated: Factors<f64, f64>,
}

impl Definite {
    /// The factors, unless the symmetric `matrix` is not positive definite.
    pub(crate) fn new(matrix: &Sparse<f64>) -> Option<Self> {
        Some(Self { negated: Inertia::new(matrix, None).factor(0.0, -1.0)? })
    }

    /// Overwrites the right-hand side `x` with the solution.
    pub(crate) fn solve<S: Scalar>(&self, x: &mut [S]) {
        let solved = |part: fn(S) -> f64| {
            let mut part = Vec::from_iter(x.iter().map(|&x| -part(x)));
            self.negated.solve(&mut part);
            part
        };
        let (re, im) = (solved(S::re), S::IS_COMPLEX.then(|| solved(S::im)));
        for (i, x) in x.iter_mut().enumerate() {
            *x = S::from_complex(Complex64::new(re[i], im.as_ref().map_or(0.0, |im| im[i])));
        }
    }
}
