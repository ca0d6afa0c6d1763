//! What a run is told, and what it tells.

use std::ops::ControlFlow;

use phistep_core::{Archive, Error, Keep, Result, Scalar, Work};

use super::run_state::RunState;
use super::{Crossing, StepSelector};

/// How the steps are chosen.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub enum Steps {
    /// All of this length, except that the last is shortened to land on the end.
    /// [Delays](crate::Integration::delays) and [switches](crate::Integration::switches) shorten others.
    Fixed(f64),
    /// So that the error in the maximum norm stays within ten times this over the whole run, unless
    /// the problem amplifies perturbations. The error is relative to `max(1, max|u|)`, or to the
    /// [scales](crate::Integration::scales) of the run.
    Tolerance(f64),
}

/// Follows a run, and may end it. Any closure `|t, u|` is an observer of the outputs.
pub trait Observer<T: Scalar> {
    /// Receives the solution at an output time, and at an event that ends the run.
    fn output(&mut self, _t: f64, _u: &[T]) -> ControlFlow<()> {
        ControlFlow::Continue(())
    }

    /// Is called after each accepted step and the outputs within it.
    fn step(&mut self, _step: &mut Accepted<'_, '_, T>) -> ControlFlow<()> {
        ControlFlow::Continue(())
    }
}

impl<T: Scalar, F: FnMut(f64, &[T])> Observer<T> for F {
    fn output(&mut self, t: f64, u: &[T]) -> ControlFlow<()> {
        self(t, u);
        ControlFlow::Continue(())
    }
}

/// The step that has just been taken.
pub struct Accepted<'a, 's, T: Scalar> {
    run: &'a mut RunState<'s, T>,
    selector: &'a mut dyn StepSelector<T>,
    preamble: Option<&'a mut dyn Keep>,
}

phistep_core::debug_by_name!(Accepted<'_, '_, T> where T: Scalar);

impl<'a, 's, T: Scalar> Accepted<'a, 's, T> {
    pub(super) fn new(run: &'a mut RunState<'s, T>, selector: &'a mut dyn StepSelector<T>) -> Self {
        run.count_work();
        Self { run, selector, preamble: None }
    }

    /// This step for another observer, whose [checkpoints](Self::checkpoint) start with a `preamble`.
    /// Whoever resumes from one must take that off.
    pub fn with_preamble<'p>(&'p mut self, preamble: &'p mut dyn Keep) -> Accepted<'p, 's, T> {
        Accepted { run: self.run, selector: self.selector, preamble: Some(preamble) }
    }

    /// The time at its end.
    pub fn time(&self) -> f64 {
        self.run.time()
    }

    /// The counts of the run so far.
    pub fn summary(&self) -> &Summary {
        &self.run.summary
    }

    /// The length of the step.
    pub fn length(&self) -> f64 {
        self.run.last_step()
    }

    /// The solution at its end. It is computed only on request, as that may take a transform.
    pub fn solution(&mut self) -> Result<&[T]> {
        self.run.solution()
    }

    /// The solution at a time `t` within the step.
    #[doc(hidden)]
    pub fn solution_at(&mut self, t: f64) -> Result<&[T]> {
        self.run.solution_at(t)
    }

    /// The numbers from which [`Integration::resume`](crate::Integration::resume) goes on. Taking
    /// them does not change the run.
    pub fn checkpoint(&mut self) -> Result<Vec<f64>> {
        let mut archive = Archive::default();
        self.preamble.iter_mut().try_for_each(|preamble| preamble.keep(&mut archive))?;
        self.run.save_or_restore(self.selector, &mut archive).map(|()| archive.into_numbers())
    }
}

/// Why a run ended.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub enum Stop {
    /// The run reached the end of the span.
    End,
    /// A terminal event occurred.
    Event(Crossing),
    /// The observer asked for it.
    Observer,
    /// An error occurred.
    Failed,
}

/// How far a run came and what it cost.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct Summary {
    /// Why the run ended.
    pub stop: Stop,
    /// When the run ended.
    pub time: f64,
    /// The accepted steps. Under step doubling, each consists of two half steps.
    pub steps: u64,
    /// The attempts that step control rejected.
    pub rejected_steps: u64,
    /// The events that occurred, in their order.
    pub crossings: Vec<Crossing>,
    /// The work done.
    pub work: Work,
    /// The largest maximum norm that step control met in each part of the solution that has a
    /// [scale](crate::Integration::scales).
    #[cfg_attr(feature = "serde", serde(default))]
    pub peaks: Vec<f64>,
    /// What ran when, if the automatic solver has changed its plan on the way. Otherwise it is empty.
    #[cfg_attr(feature = "serde", serde(default))]
    pub phases: Vec<Phase>,
}

/// A part of a run with one method and one back end.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct Phase {
    /// The time at which it began.
    pub from: f64,
    /// The name of the method.
    pub method: String,
    /// The name of the back end.
    pub phi: String,
    /// The accepted steps.
    pub steps: u64,
}

impl Summary {
    pub(super) fn new(time: f64) -> Self {
        let (crossings, work, peaks, phases) = Default::default();
        Self {
            stop: Stop::Failed,
            time,
            steps: 0,
            rejected_steps: 0,
            crossings,
            work,
            peaks,
            phases,
        }
    }
}

/// The outputs of a run.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct Solution<T> {
    /// The output times reached, and then the time of the event that ended the run, if one did.
    pub times: Vec<f64>,
    /// The solution at each.
    pub states: Vec<Vec<T>>,
    /// How far the run came and what it cost.
    pub summary: Summary,
}

impl<T> Solution<T> {
    /// The last output; empty if there is none.
    pub fn last(&self) -> &[T] {
        self.states.last().map_or(&[], Vec::as_slice)
    }
}

/// An error, with all that was computed before it.
#[derive(Clone, thiserror::Error)]
#[error("{error}")]
#[non_exhaustive]
pub struct Failure<T> {
    /// What went wrong.
    pub error: Error,
    /// The run so far. Outputs that went to an observer are not repeated here.
    pub partial: Box<Solution<T>>,
}

impl<T> Failure<T> {
    pub(super) fn new(error: Error, summary: Summary) -> Self {
        Self {
            error,
            partial: Box::new(Solution { times: Vec::new(), states: Vec::new(), summary }),
        }
    }
}

/// Leaves out the states, which would drown the cause.
impl<T> std::fmt::Debug for Failure<T> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let mut failure = f.debug_struct("Failure");
        failure
            .field("error", &self.error)
            .field("summary", &self.partial.summary)
            .finish_non_exhaustive()
    }
}

impl<T> From<Failure<T>> for Error {
    fn from(failure: Failure<T>) -> Self {
        failure.error
    }
}
