//! A reaction seen from an eigenbasis: with `u = V w`,
//!
//! ```math
//! u' = A u + f(t, u) \quad \text{becomes} \quad w' = \Lambda w + V^{-1} f(t, V w).
//! ```

use phistep_core::{Coordinates, Error, Operator, PhiAction, Propagator, Reaction, Result, Scalar};
use phistep_core::{Variables, evaluate_checked, vector};

use crate::Eigenbasis;

/// A reaction that takes and returns coefficients. See [`Eigenbasis::wrap`].
pub struct InEigenbasis<'a, T, R> {
    basis: &'a Eigenbasis<T>,
    reaction: R,
    values: Vec<T>,
    rates: Vec<T>,
    /// The state that the last correction has led to, and whether the values are still its own.
    corrected: Vec<T>,
    is_corrected: bool,
}

phistep_core::debug_by_name!(InEigenbasis<'_, T, R> where T, R);

impl<'a, T: Scalar, R> InEigenbasis<'a, T, R> {
    pub(crate) fn new(basis: &'a Eigenbasis<T>, reaction: R) -> Self {
        let zeros = || vec![T::ZERO; basis.dim()];
        Self {
            basis,
            reaction,
            values: zeros(),
            rates: zeros(),
            corrected: Vec::new(),
            is_corrected: false,
        }
    }

    fn set_values(&mut self, state: &[T]) -> Result<()> {
        let bytes = bytemuck::cast_slice::<T, u8>;
        // All ranks take part in a transform, or none.
        if self.is_corrected && self.basis.team().all(bytes(&self.corrected) == bytes(state)) {
            return Ok(());
        }
        self.is_corrected = false;
        self.basis.to_values(&mut self.values, state)
    }
}

impl<T: Scalar, R: Reaction<T>> Reaction<T> for InEigenbasis<'_, T, R> {
    fn evaluate(&mut self, out: &mut [T], t: f64, state: &[T]) -> Result<()> {
        self.set_values(state)?;
        evaluate_checked(&mut self.reaction, self.basis.team(), &mut self.rates, t, &self.values)?;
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
        self.set_values(state)?;
        self.reaction.coordinates().decode(u, t, &self.values)
    }

    fn difference_norm(&mut self, difference: &[T]) -> Result<f64> {
        self.weighted_norm(difference, &[])
    }

    fn weighted_norm(&mut self, difference: &[T], weights: &[f64]) -> Result<f64> {
        self.basis.to_values(&mut self.rates, difference)?;
        self.reaction.coordinates().weighted_norm(&self.rates, weights)
    }

    fn correction_norm(
        &mut self,
        corrected: &[T],
        correction: &[T],
        weights: &[f64],
    ) -> Result<f64> {
        let norm = self.weighted_norm(correction, weights)?;
        vector::add_scaled(&mut self.values, T::ONE, &self.rates);
        corrected.clone_into(&mut self.corrected);
        self.is_corrected = true;
        Ok(norm)
    }

    fn drift(&mut self, t: f64, h: f64) -> Result<f64> {
        self.reaction.coordinates().drift(t, h)
    }

    fn weighted_drift(&mut self, t: f64, h: f64, weights: &[f64]) -> Result<f64> {
        self.reaction.coordinates().weighted_drift(t, h, weights)
    }

    /// A coefficient bears on all values of its block, so it gets the largest of their weights.
    fn weigh_entries(&mut self, entries: &mut [f64], weights: &[f64]) {
        let mut of_values = vec![1.0; self.basis.dim()];
        self.reaction.coordinates().weigh_entries(&mut of_values, weights);
        let (mut of_values, mut entries) = (of_values.into_iter(), entries.iter_mut());
        for (values, modes) in self.basis.block_lengths() {
            let weight = self.basis.team().max(vector::largest(of_values.by_ref().take(values)));
            entries.by_ref().take(modes).for_each(|entry| *entry = weight);
        }
    }

    fn variables(&mut self) -> Variables {
        Variables::Modes
    }

    fn check_data(&mut self, t: f64) -> Result<()> {
        self.reaction.coordinates().check_data(t)
    }

    /// Any operator on the coefficients may be meant, such as a function of the diagonal. So this
    /// refuses only one that moves a vector as `A` moves values, and unlike the diagonal.
    fn check_linear_part(&mut self, linear_part: &Propagator<'_, T>) -> Result<()> {
        let (team, diagonal) = (self.basis.team(), self.basis.diagonal().operator());
        let uneven = |i: usize| T::from(1.0 + (0.618 * i as f64).fract());
        let probe = Vec::from_iter((0..diagonal.dim()).map(uneven));
        let mut on_modes = probe.clone();
        diagonal.apply(&mut on_modes, &probe);
        let tau = 1e-3 / team.max_norm(&on_modes);
        if !tau.is_normal() {
            return Ok(());
        }
        vector::update(&mut on_modes, &probe, |rate, x| x + rate.times(tau));
        let distance = |x: &[T], y: &[T]| team.max(vector::max_distance(x, y));
        // The run itself reports a wrong size, and a back end that fails.
        let Ok(moved) = linear_part(tau, &probe) else { return Ok(()) };
        let from_modes = distance(&moved, &on_modes);
        if from_modes < 1e-5 {
            return Ok(());
        }
        match self.basis.exp_times(T::from(tau), &probe, 0.0) {
            Ok(on_values) if distance(&moved, &on_values) < 0.1 * from_modes => {
                Err(Error::Unsuitable {
                    reason: "the reaction is in an eigenbasis, but the linear part is not".into(),
                    cure: "give the stepper `basis.diagonal()`, or leave out `basis.wrap`",
                })
            }
            _ => Ok(()),
        }
    }
}
