//! A tensor-product discretisation as the operator `A0`.

use std::array::from_fn;

use phistep_core::{Complex64, Factor, Fill, Hints, Operator, Resolvent, Result, Scalar, vector};

use super::geometry::Geometry;
use super::map::Map;
use super::{MAX_ENTRIES, Tensor, too_large};
use crate::Sparse;

/// The most entries in the factors of one shift.
const MAX_FILL: f64 = 4e8;

impl<T: Scalar> Tensor<T> {
    /// Whether the rows are short. Otherwise products are faster one axis at a time.
    pub(super) fn is_stencil(&self) -> bool {
        self.entries <= (8 * self.terms.len() * self.dim()) as f64
    }

    pub(super) fn assembled(&self) -> Result<&Sparse<T>> {
        if self.entries > MAX_ENTRIES {
            return Err(too_large("the matrix to factor", self.entries));
        }
        Ok(self.assembled.get_or_init(|| self.to_sparse().symmetrised()))
    }

    fn factorable(&self) -> Result<&Sparse<T>> {
        let matrix = self.assembled()?;
        match matrix.fill() {
            Some(fill) if fill.entries > MAX_FILL => Err(too_large("the factors", fill.entries)),
            _ => Ok(matrix),
        }
    }

    fn geometry(&self) -> &Geometry<T> {
        self.geometry.get_or_init(|| Geometry::new(self))
    }
}

impl<T: Scalar> Operator<T> for Tensor<T> {
    fn dim(&self) -> usize {
        self.weights.len()
    }

    fn apply(&self, y: &mut [T], x: &[T]) {
        if self.is_stencil() {
            if let Some(sum) = &self.separated {
                return sum.apply(y, x);
            } else if let Ok(matrix) = self.assembled() {
                return matrix.apply(y, x);
            }
        }
        y.fill(T::ZERO);
        self.add_terms(y, Some(x), None);
    }

    fn inner(&self, x: &[T], y: &[T]) -> T {
        let (Some(gram), one) = (&self.geometry().gram, Map::Identity(1)) else {
            // Weights of mean 1 keep the norm comparable with the Euclidean one.
            return vector::weighted_dot(&self.weights, x, y).over(self.geometry().mean_weight);
        };
        let maps = from_fn(|axis| gram.get(axis).unwrap_or(&one));
        self.scratch.with(|(_, passes)| vector::dot(x, passes.run(maps, y)))
    }

    fn hints(&self) -> Hints {
        self.geometry().hints
    }
}

impl<T: Scalar> Resolvent<T> for Tensor<T> {
    fn factor(&self, shift: T) -> Result<Box<dyn Factor<T> + '_>> {
        self.factorable()?.factor(shift)
    }

    fn factor_complex(&self, shift: Complex64) -> Result<Box<dyn Factor<Complex64> + '_>> {
        self.factorable()?.factor_complex(shift)
    }

    fn fill(&self) -> Option<Fill> {
        self.assembled().ok()?.fill()
    }
}
