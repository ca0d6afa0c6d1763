//! Flows `u(t) -> u(t + h)` of one part of an equation: what a splitting composes.

use crate::{Accuracy, PhiAction, PreparedStages, Result, Scalar, Stage};

/// An exact or numerical solution operator.
pub trait Flow<T: Scalar> {
    /// Advances `u` from time `t` by `length`, which may be negative or complex.
    fn advance(&mut self, u: &mut [T], t: T, length: T) -> Result<()>;
}

/// The flow `u -> exp(h A) u` of `u' = A u`, on any back end.
pub struct LinearFlow<'a, T: Scalar> {
    action: &'a dyn PhiAction<T>,
    accuracy: Accuracy,
    /// The last length, with its exponential.
    prepared: Option<(T, Box<dyn PreparedStages<T> + 'a>)>,
    start: Vec<T>,
}

impl<'a, T: Scalar> LinearFlow<'a, T> {
    /// The flow of the operator behind `action`.
    pub fn new(action: &'a dyn PhiAction<T>, accuracy: Accuracy) -> Self {
        Self { action, accuracy, prepared: None, start: Vec::new() }
    }
}

impl<T: Scalar> Flow<T> for LinearFlow<'_, T> {
    fn advance(&mut self, u: &mut [T], _t: T, length: T) -> Result<()> {
        let exponential = match self.prepared.take() {
            Some((last, exponential)) if last == length => exponential,
            _ => self.action.prepare(&[Stage::new().with(T::ONE, 0, length, 0)])?,
        };
        let (_, exponential) = self.prepared.insert((length, exponential));
        self.start.clear();
        self.start.extend_from_slice(u);
        exponential.apply(0, u, &[&self.start], self.accuracy).map(drop)
    }
}
