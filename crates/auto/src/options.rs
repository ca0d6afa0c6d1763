//! What the user asks of a plan, and of one run.

use phistep_integrators::{Failure, Steps, Summary};

use crate::catalogue::{Backend, Correction, CorrectorKind, Method, ReactionSolver, Tuning};

/// The default tolerance, against which errors are also judged where the steps are fixed.
pub(crate) const DEFAULT_TOLERANCE: f64 = 1e-6;

/// The choices that the user makes. `None` leaves one to the planner.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Options {
    /// The time scheme.
    pub method: Option<Method>,
    /// The back end for the phi functions.
    pub phi: Option<Backend>,
    /// The poles and the solves of that back end.
    pub tuning: Tuning,
    /// The boundary correction.
    pub correction: Option<Correction>,
    /// How a splitting makes its corrector. It implies traces of depth 1.
    pub corrector: Option<CorrectorKind>,
    /// The sweeps on each level of a corrector that is half a V-cycle; 3 by default.
    pub sweeps: Option<usize>,
    /// How a splitting solves for the reaction.
    pub flow: Option<ReactionSolver>,
    /// Whether the Adams method keeps all modes, though the tolerance would let it drop some.
    pub keeps_all_modes: bool,
    /// The bytes that the caller takes for the output, which count against the memory.
    pub reserved_bytes: f64,
}

/// How a run that could be set up has ended.
pub type Outcome<T> = Result<Summary, Failure<T>>;

/// One run of a plan.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Run<'r> {
    /// The fixed step or the tolerance.
    pub steps: Steps,
    /// The times at which the observer gets the fields.
    pub outputs: &'r [f64],
    /// What an earlier run of the same plan has saved, if this one goes on from there.
    pub checkpoint: Option<Vec<f64>>,
    /// What ends the run early.
    pub stop: Option<StopCondition<'r>>,
}

/// A function of the time and of the fields as an observer gets them, with the two parts of each
/// complex value side by side. The run ends as soon as it is positive.
#[derive(Clone, Copy)]
pub struct StopCondition<'r>(pub &'r dyn Fn(f64, &[f64]) -> f64);

phistep_core::debug_by_name!(StopCondition<'_>);

impl<'r> Run<'r> {
    /// A run from the start.
    pub fn new(steps: Steps, outputs: &'r [f64]) -> Self {
        Self { steps, outputs, checkpoint: None, stop: None }
    }
}
