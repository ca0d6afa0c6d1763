//! Keeps the outputs of a run, and shows its steps to the caller.

use std::ops::ControlFlow;

use phistep_core::{Error, Result, Scalar};
use phistep_integrators::{Accepted, Observer};

pub(super) type Follower<'f, T> = &'f mut dyn FnMut(OdeStep<'_, T>) -> Result<()>;

/// The step that has just been taken.
#[doc(hidden)]
pub struct OdeStep<'s, T> {
    /// The time at its end.
    pub end: f64,
    /// The number of fields, each of which has its own scale.
    pub fields: usize,
    /// The solution at any time within the step.
    pub solution_at: &'s mut dyn FnMut(f64) -> Result<Vec<T>>,
}

phistep_core::debug_by_name!(OdeStep<'_, T> where T: Scalar);

pub(super) struct Keeper<'k, T> {
    pub(super) frames: Vec<(f64, Vec<T>)>,
    /// The unit of each field in the state.
    pub(super) units: &'k [f64],
    pub(super) follower: Follower<'k, T>,
    /// The error with which the follower has ended the run.
    pub(super) error: Option<Error>,
}

impl<T: Scalar> Observer<T> for Keeper<'_, T> {
    fn output(&mut self, t: f64, u: &[T]) -> ControlFlow<()> {
        self.frames.push((t, u.to_vec()));
        ControlFlow::Continue(())
    }

    fn step(&mut self, step: &mut Accepted<'_, '_, T>) -> ControlFlow<()> {
        let (end, units) = (step.time(), self.units);
        let solution_at = &mut |t| {
            let state = step.solution_at(t)?;
            let fields = state.chunks(state.len() / units.len()).zip(units);
            Ok(fields.flat_map(|(field, &unit)| field.iter().map(move |w| w.times(unit))).collect())
        };
        self.error = (self.follower)(OdeStep { end, fields: units.len(), solution_at }).err();
        if self.error.is_some() { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    }
}
