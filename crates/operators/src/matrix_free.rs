//! Operators that are known only by their products.

use phistep_core::{Complex64, Factor, Hints, Operator, Resolvent, Result, Scalar};

use crate::Iterative;

/// The linear operator of a closure `|y, x|` that sets `y = A x`. Shifted systems are solved by
/// iteration.
#[derive(Clone, Debug)]
pub struct MatrixFree<F> {
    dim: usize,
    product: F,
    hints: Hints,
}

impl<F> MatrixFree<F> {
    /// The operator on vectors of length `dim`, in the Euclidean inner product.
    pub fn new<T: Scalar>(dim: usize, product: F) -> Self
    where
        F: Fn(&mut [T], &[T]) + Sync,
    {
        Self { dim, product, hints: Hints::default() }
    }

    /// Declares what is known about the operator. Methods trust it.
    #[must_use]
    pub fn with_hints(self, hints: Hints) -> Self {
        Self { hints, ..self }
    }
}

impl<T: Scalar, F: Fn(&mut [T], &[T]) + Sync> Operator<T> for MatrixFree<F> {
    fn dim(&self) -> usize {
        self.dim
    }

    fn apply(&self, y: &mut [T], x: &[T]) {
        (self.product)(y, x);
    }

    fn hints(&self) -> Hints {
        self.hints
    }
}

impl<T: Scalar, F: Fn(&mut [T], &[T]) + Sync> Resolvent<T> for MatrixFree<F> {
    fn factor(&self, shift: T) -> Result<Box<dyn Factor<T> + '_>> {
        Ok(Box::new(Iterative::new::<T>(self, shift)?))
    }

    fn factor_complex(&self, shift: Complex64) -> Result<Box<dyn Factor<Complex64> + '_>> {
        Ok(Box::new(Iterative::new::<T>(self, shift)?))
    }
}
