//! Terms that join the rows of a Rosenbrock method without being part of its reaction.

use phistep_core::{Archive, Result, Scalar, Stage};

/// Further phi functions of the Jacobian in each row, such as those that bring in boundary values.
/// They act on vectors that depend on the starting point alone.
pub trait Supplement<T: Scalar>: Send {
    /// The highest order that the method keeps with it.
    fn order(&self) -> usize;

    /// Forgets the earlier points of the run.
    fn clear_history(&mut self);

    /// Saves or restores the earlier points of the run.
    fn save_or_restore(&mut self, archive: &mut Archive) -> Result<()>;

    /// The vectors for the steps from `state` at time `t`. It may also add to the `rate` there.
    fn expand(&mut self, rate: &mut [T], t: f64, state: &[T]) -> Result<Vec<Vec<T>>>;

    /// What the supplement adds to a `row` in a step of length `h`, with the
    /// [expanded](Self::expand) vectors as the inputs. The rows count as in
    /// [`RosenbrockTableau::rows`](crate::RosenbrockTableau::rows).
    fn terms(&self, row: usize, h: f64) -> Stage<T>;

    /// Receives the weights of [`Stepper::weigh`](phistep_core::Stepper::weigh).
    fn weigh(&mut self, _weights: &[f64]) {}

    /// The supplement's part of [`Stepper::overlooked`](phistep_core::Stepper::overlooked).
    fn overlooked(&mut self, h: f64) -> Result<f64>;
}
