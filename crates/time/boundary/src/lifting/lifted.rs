//! The reaction and the coordinates of `w = U - Z`, for every lifting.

use phistep_core::{BoundaryData, Coordinates, Differentiable, Error, Operator, Reaction};
use phistep_core::{Result, Scalar, Variables, vector};

use super::{Lifting, TimeDerivative};
use crate::chain::Chain;
use crate::data::Sampler;

/// A reaction for the difference between the solution and its lifting. See [`Lifting::wrap`].
pub struct Lifted<'a, T: Scalar, R, G> {
    lifting: Lifting<'a, T>,
    reaction: R,
    sampler: Sampler<'a, G>,
    unknowns: Vec<T>,
    chain: Chain<T>,
}

phistep_core::debug_by_name!(Lifted<'_, T, R, G> where T: Scalar, R, G);

impl<'a, T: Scalar, R, G: BoundaryData<T>> Lifted<'a, T, R, G> {
    pub(super) fn new(lifting: Lifting<'a, T>, reaction: R, data: G) -> Self {
        let sampler = Sampler::new(lifting.space, data);
        let unknowns = vec![T::ZERO; lifting.space.operator().dim()];
        let chain = Chain::new(lifting.space.operator().team());
        Self { lifting, reaction, sampler, unknowns, chain }
    }

    /// Sets the unknowns to `w + Z(t)`.
    fn restore(&mut self, t: f64, w: &[T]) -> Result<()> {
        Error::check_size("the state", self.unknowns.len(), w.len())?;
        self.lifting.lift.add_to(&mut self.unknowns, w, TimeDerivative::value(t), &mut self.sampler)
    }

    /// `Z` or its derivative.
    fn lift(&mut self, at: TimeDerivative) -> Result<Vec<T>> {
        let [mut z, zero] = [(); 2].map(|()| vec![T::ZERO; self.unknowns.len()]);
        self.lifting.lift.add_to(&mut z, &zero, at, &mut self.sampler).map(|()| z)
    }
}

impl<T: Scalar, R: Reaction<T>, G: BoundaryData<T>> Reaction<T> for Lifted<'_, T, R, G> {
    fn evaluate(&mut self, out: &mut [T], t: f64, w: &[T]) -> Result<()> {
        Error::check_size("the output", w.len(), out.len())?;
        self.restore(t, w)?;
        self.reaction.evaluate(out, t, &self.unknowns)?;
        self.lifting.lift.add_source(out, TimeDerivative::value(t), &mut self.sampler)
    }

    fn differentiable(&mut self) -> Option<&mut dyn Differentiable<T>> {
        self.reaction.differentiable().is_some().then_some(self)
    }

    fn coordinates(&mut self) -> &mut dyn Coordinates<T> {
        self
    }
}

impl<T: Scalar, R: Reaction<T>, G: BoundaryData<T>> Differentiable<T> for Lifted<'_, T, R, G> {
    fn jacobian(&mut self, t: f64, w: &[T]) -> Result<Box<dyn Operator<T>>> {
        self.restore(t, w)?;
        self.chain.jacobian(&mut self.reaction, (t, &self.unknowns))
    }

    /// `f_t + f_u Z' + k'`.
    fn time_derivative(&mut self, out: &mut [T], t: f64, w: &[T]) -> Result<()> {
        Error::check_size("the output", w.len(), out.len())?;
        self.restore(t, w)?;
        let rate = TimeDerivative::value(t).rate();
        let velocity = self.lift(rate)?;
        self.chain.time_derivative(out, &mut self.reaction, (t, &self.unknowns), &velocity)?;
        self.lifting.lift.add_source(out, rate, &mut self.sampler)
    }
}

impl<T: Scalar, R: Reaction<T>, G: BoundaryData<T>> Coordinates<T> for Lifted<'_, T, R, G> {
    fn encode(&mut self, t: f64, u: &[T]) -> Result<Vec<T>> {
        self.reaction.coordinates().variables().refuse_modes("a lifting")?;
        let mut w = self.reaction.coordinates().encode(t, u)?;
        let fits = Error::check_size("the state", self.unknowns.len(), w.len());
        self.lifting.space.operator().team().agree(fits)?;
        vector::add_scaled(&mut w, -T::ONE, &self.lift(TimeDerivative::value(t))?);
        Ok(w)
    }

    fn decode(&mut self, u: &mut [T], t: f64, w: &[T]) -> Result<()> {
        self.restore(t, w)?;
        self.reaction.coordinates().decode(u, t, &self.unknowns)
    }

    fn difference_norm(&mut self, difference: &[T]) -> Result<f64> {
        Ok(self.lifting.space.operator().max_norm(difference))
    }

    fn weighted_norm(&mut self, difference: &[T], weights: &[f64]) -> Result<f64> {
        if weights.is_empty() {
            return self.difference_norm(difference);
        }
        self.reaction.coordinates().weighted_norm(difference, weights)
    }

    fn drift(&mut self, t: f64, h: f64) -> Result<f64> {
        self.weighted_drift(t, h, &[])
    }

    fn weighted_drift(&mut self, t: f64, h: f64, weights: &[f64]) -> Result<f64> {
        self.lifting.lift.drift(t, h, &mut self.sampler, weights)
    }

    fn weigh_entries(&mut self, entries: &mut [f64], weights: &[f64]) {
        self.reaction.coordinates().weigh_entries(entries, weights);
    }

    fn variables(&mut self) -> Variables {
        Variables::Lifted
    }
}
