//! Keeps a tolerance relative to the fields of the file.
//!
//! Step control measures errors against the largest of all values, which for a fast wave is a rate.
//! But an error in a rate may add up in its field for the whole run. So errors are weighted until the
//! rates count for no more than the fields over the length of the run.

use phistep_core::{Accuracy, Archive, Coordinates, Estimate, Result, Scalar, Stepper, Team, Work};

use crate::Problem;

/// Rounding hides smaller relative errors of the rates.
const FINEST: f64 = 1e-11;

pub(super) struct Weighted<'a, T> {
    stepper: &'a mut dyn Stepper<T>,
    /// Where the rates begin in the solution.
    first_rate: usize,
    duration: f64,
    most: f64,
    /// That for the last solution seen, from which the next step starts.
    weight: f64,
}

impl<'a, T: Scalar> Weighted<'a, T> {
    pub(super) fn new(stepper: &'a mut dyn Stepper<T>, problem: &Problem, tolerance: f64) -> Self {
        let first_rate = problem.declared().len() * problem.own_nodes().len();
        let most = (tolerance / FINEST).max(1.0);
        Self { stepper, first_rate, duration: problem.duration(), most, weight: 1.0 }
    }

    fn weigh(&mut self, solution: &[T]) {
        let (fields, rates) = solution.split_at(self.first_rate);
        let fair = self.team().max_norm(fields).max(1.0) / self.duration.min(1.0);
        self.weight = (self.team().max_norm(rates) / fair).max(1.0).min(self.most);
    }

    fn inner(&self, accuracy: Accuracy) -> Accuracy {
        accuracy.times(self.weight.recip())
    }
}

impl<T: Scalar> Stepper<T> for Weighted<'_, T> {
    fn dim(&self) -> usize {
        self.stepper.dim()
    }

    fn team(&self) -> &Team {
        self.stepper.team()
    }

    fn order(&self) -> usize {
        self.stepper.order()
    }

    fn begin(&mut self, t: f64, state: &[T]) -> Result<()> {
        self.stepper.begin(t, state)
    }

    fn resume(&mut self, t: f64, state: &[T]) -> Result<()> {
        self.stepper.resume(t, state)
    }

    fn advance(&mut self, t: f64, state: &[T]) -> Result<()> {
        self.stepper.advance(t, state)
    }

    fn step(&mut self, next: &mut [T], h: f64, accuracy: Accuracy) -> Result<()> {
        self.stepper.step(next, h, self.inner(accuracy))
    }

    fn estimate(&self) -> Estimate {
        self.stepper.estimate()
    }

    fn error(&mut self, out: &mut [T], next: &[T], accuracy: Accuracy) -> Result<()> {
        self.stepper.error(out, next, self.inner(accuracy))
    }

    fn overlooked(&mut self, h: f64, accuracy: Accuracy) -> Result<f64> {
        Ok(self.weight * self.stepper.overlooked(h, self.inner(accuracy))?)
    }

    fn interpolate(&mut self, out: &mut [T], offset: f64, accuracy: Accuracy) -> Result<()> {
        self.stepper.interpolate(out, offset, self.inner(accuracy))
    }

    fn coordinates(&mut self) -> &mut dyn Coordinates<T> {
        self
    }

    fn keep(&mut self, archive: &mut Archive) -> Result<()> {
        self.stepper.keep(archive)
    }

    fn work(&self) -> Work {
        self.stepper.work()
    }
}

impl<T: Scalar> Coordinates<T> for Weighted<'_, T> {
    fn encode(&mut self, t: f64, u: &[T]) -> Result<Vec<T>> {
        self.weigh(u);
        self.stepper.coordinates().encode(t, u)
    }

    fn decode(&mut self, u: &mut [T], t: f64, state: &[T]) -> Result<()> {
        self.stepper.coordinates().decode(u, t, state).map(|()| self.weigh(u))
    }

    fn difference_norm(&mut self, difference: &[T]) -> Result<f64> {
        Ok(self.weight * self.stepper.coordinates().difference_norm(difference)?)
    }

    fn drift(&mut self, t: f64, h: f64) -> Result<f64> {
        Ok(self.weight * self.stepper.coordinates().drift(t, h)?)
    }
}
