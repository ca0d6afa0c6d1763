//! The weights of [`Stepper::weigh`](crate::Stepper::weigh), carried from the parts of the solution
//! to the entries of a state. A weighted entry has the unit of the smallest part, so inner
//! iterations and difference quotients may compare any two.

use crate::{Coordinates, Scalar, vector};

/// A weight for each entry of a state. By default all are 1.
#[derive(Clone, Debug, Default)]
pub struct EntryWeights(Vec<f64>);

impl EntryWeights {
    /// The weights for a state of length `dim`, from the `weights` of the parts of its solution.
    pub fn new<T: Scalar>(
        coordinates: &mut dyn Coordinates<T>,
        dim: usize,
        weights: &[f64],
    ) -> Self {
        if weights.iter().all(|&weight| weight == 1.0) {
            return Self::default();
        }
        let mut entries = vec![1.0; dim];
        coordinates.weigh_entries(&mut entries, weights);
        // A weight of 0 has no reciprocal.
        entries.iter_mut().for_each(|weight| *weight = weight.clamp(1e-100, 1.0));
        Self(entries)
    }

    /// The weight of each of `len` values that are divided into equal parts with these `weights`.
    pub fn spread(weights: &[f64], len: usize) -> impl Iterator<Item = f64> {
        let part = len.div_ceil(weights.len().max(1));
        (0..len).map(move |i| weights.get(i / part).copied().unwrap_or(1.0))
    }

    /// The weight of entry `i`.
    pub fn of(&self, i: usize) -> f64 {
        self.0.get(i).copied().unwrap_or(1.0)
    }

    /// Multiplies each entry of `x` by its weight.
    pub fn multiply<T: Scalar>(&self, x: &mut [T]) {
        x.iter_mut().zip(&self.0).for_each(|(x, &weight)| *x = x.times(weight));
    }

    /// Divides each entry of `x` by its weight.
    pub fn divide<T: Scalar>(&self, x: &mut [T]) {
        x.iter_mut().zip(&self.0).for_each(|(x, &weight)| *x = x.over(weight));
    }

    /// The largest weighted entry of `x`.
    pub fn max_norm<T: Scalar>(&self, x: &[T]) -> f64 {
        if self.0.is_empty() {
            return vector::max_norm(x);
        }
        vector::largest(x.iter().zip(&self.0).map(|(x, weight)| weight * x.abs()))
    }
}
