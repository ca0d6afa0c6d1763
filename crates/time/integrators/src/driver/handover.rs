//! Passes a run from one stepper to another.

use super::Summary;

/// Where a run has stopped, so that [another stepper](super::Integration::take_over) can go on.
#[derive(Clone, Debug)]
pub struct Handover<T> {
    /// The time since the start of the run, and the length of the last step.
    pub(super) elapsed: f64,
    pub(super) step: f64,
    pub(super) solution: Vec<T>,
    pub(super) summary: Summary,
}

impl<T> Handover<T> {
    /// The counts of the run so far.
    pub fn summary(&self) -> &Summary {
        &self.summary
    }
}
