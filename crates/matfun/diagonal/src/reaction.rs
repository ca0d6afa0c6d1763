//! A reaction seen from an eigenbasis: with `u = V w`,
//!
//! ```text
//! u' = A u + f(t, u)    becomes    w' = Lambda w + V^-1 f(t, V w).
//! ```

use phistep_core::{Coordinates, Error, PhiAction, Reaction, Result, Scalar};

use crate::Eigenbasis;

/// A reaction that takes and returns coefficients. See [`Eigenbasis::wrap`].
pub struct InEigenbasis<'a, T, R> {
    basis: &'a Eigenbasis<T>,
    reaction: R,
    values: Vec<T>,
    rates: Vec<T>,
}

phistep_core::debug_by_name!(InEigenbasis<'_, T, R> where T, R);

impl<'a, T: Scalar, R> InEigenbasis<'a, T, R> {
    pub(crate) fn new(basis: &'a Eigenbasis<T>, reaction: R) -> Self {
        let zeros = || vec![T::ZERO; basis.dim()];
        Self { basis, reaction, values: zeros(), rates: zeros() }
    }
}

impl<T: Scalar, R: Reaction<T>> Reaction<T> for InEigenbasis<'_, T, R> {
    fn evaluate(&mut self, out: &mut [T], t: f64, state: &[T]) -> Result<()> {
        self.basis.to_values(&mut self.values, state)?;
        self.reaction.evaluate(&mut self.rates, t, &self.values)?;
        self.basis.to_modes(out, &self.rates)
    }

    fn coordinates(&mut self) -> &mut dyn Coordinates<T> {
        self
    }
}

impl<T: Scalar, R: Reaction<T>> Coordinates<T> for InEigenbasis<'_, T, R> {
    fn encode(&mut self, t: f64, u: &[T]) -> Result<Vec<T>> {
        let mut state = vec![T::ZERO; self.basis.diagonal().dim()];
        let values = self.reaction.coordinates().encode(t, u)?;
        self.basis.team().agree(Error::check_size("the vector", self.basis.dim(), values.len()))?;
        self.basis.to_modes(&mut state, &values)?;
        Ok(state)
    }

    fn decode(&mut self, u: &mut [T], t: f64, state: &[T]) -> Result<()> {
        self.basis.to_values(&mut self.values, state)?;
        self.reaction.coordinates().decode(u, t, &self.values)
    }

    fn difference_norm(&mut self, difference: &[T]) -> Result<f64> {
        self.weighted_norm(difference, &[])
    }

    fn weighted_norm(&mut self, difference: &[T], weights: &[f64]) -> Result<f64> {
        self.basis.to_values(&mut self.values, difference)?;
        self.reaction.coordinates().weighted_norm(&self.values, weights)
    }

    fn drift(&mut self, t: f64, h: f64) -> Result<f64> {
        self.reaction.coordinates().drift(t, h)
    }
}
