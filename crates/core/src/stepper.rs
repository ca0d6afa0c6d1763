//! One step of a time scheme. Step control, output and events are the driver's business.

use crate::{Accuracy, Coordinates, Result, Scalar, Work, reaction};

/// A time scheme bound to a problem.
///
/// [`begin`](Self::begin) fixes a starting point, from which any number of steps may be tried:
/// what they share, such as the first stage, is then computed once.
pub trait Stepper<T: Scalar> {
    /// The length of the state.
    fn dim(&self) -> usize;

    /// The classical order of the scheme.
    fn order(&self) -> usize;

    /// Makes `state` at time `t` the starting point of the following steps.
    fn begin(&mut self, t: f64, state: &[T]) -> Result<()>;

    /// Writes to `next` the result of a step of length `h`. `accuracy` is for inner iterations.
    fn step(&mut self, next: &mut [T], h: f64, accuracy: Accuracy) -> Result<()>;

    /// The result of the last step minus an embedded result of one order less, if the scheme has
    /// one. Without it the driver estimates errors by step doubling. Whether there is one must
    /// not change, and is asked before the first step.
    fn embedded_error(&self) -> Option<&[T]> {
        None
    }

    /// Writes to `out` the state at `offset` after the starting point, for output between steps.
    ///
    /// The default takes a step of that length, which keeps the order of any one-step scheme.
    /// A continuous extension may serve instead once a step from this point has been taken.
    fn interpolate(&mut self, out: &mut [T], offset: f64, accuracy: Accuracy) -> Result<()> {
        self.step(out, offset, accuracy)
    }

    /// How the state relates to the solution. They are equal by default.
    fn coordinates(&mut self) -> &mut dyn Coordinates<T> {
        reaction::identity()
    }

    /// The work done so far.
    fn work(&self) -> Work {
        Work::default()
    }
}
