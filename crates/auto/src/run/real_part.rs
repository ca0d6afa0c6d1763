//! A complex stepper for a real problem. The imaginary part is an error of the method's order. It
//! stays in the state, and is left out of the solution.
//!
//! Complex steps may pass around a singularity that ends the real solution. So the reaction alone
//! must survive each step in real numbers, as it must in a real splitting.

use bytemuck::{cast_slice, cast_slice_mut};
use phistep_core::{
    Accuracy, Archive, Complex64, Coordinates, Discretisation, Error, Flow, Result, Scalar,
};
use phistep_core::{Stepper, Work, vector};

/// The largest imaginary part, relative to the solution, that still counts as an error.
const MAX_IMAGINARY: f64 = 0.05;

pub(super) struct RealPart<'a, T> {
    stepper: Box<dyn Stepper<Complex64> + 'a>,
    space: &'a dyn Discretisation<T>,
    /// The real flow of the reaction, and the time and the unknowns that it starts from.
    reaction: Box<dyn Flow<T> + 'a>,
    start: (f64, Vec<T>),
    solution: Vec<Complex64>,
    /// The expected size of the solution, which counts while it is near zero.
    size: f64,
}

impl<'a, T: Scalar> RealPart<'a, T> {
    pub(super) fn new(
        stepper: Box<dyn Stepper<Complex64> + 'a>,
        space: &'a dyn Discretisation<T>,
        reaction: Box<dyn Flow<T> + 'a>,
        size: f64,
    ) -> Self {
        let start = (0.0, vec![T::ZERO; space.operator().dim()]);
        Self {
            stepper,
            space,
            reaction,
            start,
            solution: vec![Complex64::ZERO; space.node_count()],
            size,
        }
    }

    fn start_at(&mut self, t: f64, state: &[T]) -> Result<()> {
        let mut u = vec![T::ZERO; self.space.node_count()];
        self.decode(&mut u, t, state)?;
        self.start.0 = t;
        self.space.restrict(&mut self.start.1, &u);
        Ok(())
    }
}

impl<T: Scalar> Stepper<T> for RealPart<'_, T> {
    fn dim(&self) -> usize {
        self.stepper.dim() * size_of::<Complex64>() / size_of::<T>()
    }

    fn order(&self) -> usize {
        self.stepper.order()
    }

    fn begin(&mut self, t: f64, state: &[T]) -> Result<()> {
        self.start_at(t, state)?;
        self.stepper.begin(t, cast_slice(state))
    }

    fn resume(&mut self, t: f64, state: &[T]) -> Result<()> {
        self.start_at(t, state)?;
        self.stepper.resume(t, cast_slice(state))
    }

    fn step(&mut self, next: &mut [T], h: f64, accuracy: Accuracy) -> Result<()> {
        let (time, mut u) = self.start.clone();
        self.reaction.advance(&mut u, time.into(), h.into(), Accuracy::Relative(1e-4))?;
        self.stepper.step(cast_slice_mut(next), h, accuracy)?;
        vector::check_finite("the solution", next)?;
        self.stepper.coordinates().decode(&mut self.solution, time + h, cast_slice(next))?;
        let imaginary = vector::largest(self.solution.iter().map(|z| z.im.abs()));
        if imaginary <= MAX_IMAGINARY * vector::max_norm(&self.solution).max(self.size) {
            return Ok(());
        }
        let reason =
            "complex steps have left the real solution; look for a blow-up, or shorten the step";
        Err(Error::Reaction { time, reason: reason.into(), recoverable: true })
    }

    fn overlooked(&mut self, h: f64, accuracy: Accuracy) -> Result<f64> {
        self.stepper.overlooked(h, accuracy)
    }

    fn weigh(&mut self, weights: &[f64]) {
        self.stepper.weigh(weights);
    }

    fn coordinates(&mut self) -> &mut dyn Coordinates<T> {
        self
    }

    fn save_or_restore(&mut self, archive: &mut Archive) -> Result<()> {
        self.stepper.save_or_restore(archive)
    }

    fn work(&self) -> Work {
        self.stepper.work() + self.reaction.work()
    }
}

impl<T: Scalar> Coordinates<T> for RealPart<'_, T> {
    fn encode(&mut self, t: f64, u: &[T]) -> Result<Vec<T>> {
        self.solution = u.iter().map(|&u| u.into()).collect();
        Ok(cast_slice(&self.stepper.coordinates().encode(t, &self.solution)?).to_vec())
    }

    fn decode(&mut self, u: &mut [T], t: f64, state: &[T]) -> Result<()> {
        self.stepper.coordinates().decode(&mut self.solution, t, cast_slice(state))?;
        u.iter_mut().zip(&self.solution).for_each(|(u, &z)| *u = T::from_complex(z));
        Ok(())
    }

    fn difference_norm(&mut self, difference: &[T]) -> Result<f64> {
        self.stepper.coordinates().difference_norm(cast_slice(difference))
    }

    fn weighted_norm(&mut self, difference: &[T], weights: &[f64]) -> Result<f64> {
        self.stepper.coordinates().weighted_norm(cast_slice(difference), weights)
    }

    fn drift(&mut self, t: f64, h: f64) -> Result<f64> {
        self.stepper.coordinates().drift(t, h)
    }

    fn weighted_drift(&mut self, t: f64, h: f64, weights: &[f64]) -> Result<f64> {
        self.stepper.coordinates().weighted_drift(t, h, weights)
    }
}
