//! The stages of a time step, by the back end that suits their length.

use std::sync::{Arc, OnceLock};

use phistep_core::{Accuracy, Error, OwnedAction, PhiAction, PreparedStages, Report, Result};
use phistep_core::{Scalar, Stage};
use phistep_operators::Sparse;

use super::{Choice, Source, diagonalise, numerical};
use crate::catalogue::{Backend, BoundBackend, Tuned};
use crate::cost::Workload;

/// How often the stages of one step length are expected to be applied.
const ACTIONS: f64 = 20.0;
/// The relative error that the choice assumes, since the true demand comes only with the vectors.
const TOLERANCE: f64 = 1e-8;

/// Each back end once it has been needed, so that its tables and factors last.
pub(super) struct Backends<'a, T: Scalar> {
    given: Source<'a, T>,
    /// The given operator, in an inner product in which it is self-adjoint if there is one.
    source: OnceLock<Result<Source<'a, T>>>,
    /// The tuning, for the first stages that were prepared.
    tuned: OnceLock<Result<Tuned>>,
    built: Vec<(Backend, OnceLock<BoundBackend<'a, T>>)>,
}

impl<'a, T: Scalar> Backends<'a, T> {
    pub(super) fn new(given: Source<'a, T>) -> Self {
        let built = Backend::all().map(|backend| (backend, OnceLock::new())).collect();
        Self { given, source: OnceLock::new(), tuned: OnceLock::new(), built }
    }

    fn source(&self) -> Result<&Source<'a, T>> {
        let weighted = || match &self.given {
            Source::Matrix(a) => Ok(Source::Matrix(Arc::new(Sparse::assemble(&**a)?))),
            other => other.operator().validate().map(|()| other.clone()),
        };
        self.source.get_or_init(weighted).as_ref().map_err(Clone::clone)
    }

    fn get(&self, backend: Backend, tuned: &Tuned) -> Result<&(dyn PhiAction<T> + Send + 'a)> {
        let build = || match self
            .source()
            .and_then(|source| source.check_memory(backend, tuned).map(|()| source))?
        {
            Source::Matrix(a) if backend == Backend::Diagonal => diagonalise(a),
            Source::Matrix(a) => {
                Ok(Box::new(OwnedAction::new(Arc::clone(a), |a| backend.bind(&**a, tuned))?) as _)
            }
            Source::Solves(a) => backend.bind(*a, tuned),
            Source::Products(a) => backend.bind_to_products(*a, tuned),
        };
        let index = self.built.iter().position(|entry| entry.0 == backend).unwrap_or_default();
        self.built[index].1.get_or_init(build).as_deref().map_err(Clone::clone)
    }

    pub(super) fn prepare(
        &self,
        stages: &[Stage<T>],
        choice: &Choice,
    ) -> Result<Box<dyn PreparedStages<T> + '_>> {
        let (source, arguments) = (self.source()?, Stage::arguments(stages)?);
        let times = Vec::from_iter(arguments.iter().map(|&(tau, _)| tau.into()));
        let order = arguments.iter().map(|&(_, order)| order).max().unwrap_or(0);
        let workload =
            Workload::along_rays(&times, order, source.row_entries(), TOLERANCE, ACTIONS);
        let tune = || choice.tuned(source.operator(), &times).map_err(numerical);
        let tuned = self.tuned.get_or_init(tune).as_ref().map_err(Clone::clone)?;
        let mut untried = source.candidates(choice.backend, &workload);
        untried.reverse();
        let mut remaining = Remaining { backends: self, tuned, stages: stages.to_vec(), untried };
        Ok(Box::new(Fallback { current: remaining.next(Error::Singular)?, remaining }))
    }
}

/// The back ends that have not been tried for some stages, the fastest last.
struct Remaining<'b, 'a, T: Scalar> {
    backends: &'b Backends<'a, T>,
    tuned: &'b Tuned,
    stages: Vec<Stage<T>>,
    untried: Vec<Backend>,
}

impl<'b, T: Scalar> Remaining<'b, '_, T> {
    /// The stages by the next one that can prepare them, or the last `failure`.
    fn next(&mut self, mut failure: Error) -> Result<Box<dyn PreparedStages<T> + 'b>> {
        while let Some(backend) = self.untried.pop() {
            match self
                .backends
                .get(backend, self.tuned)
                .and_then(|action| action.prepare(&self.stages))
            {
                Ok(prepared) => return Ok(prepared),
                Err(error) => failure = error,
            }
        }
        Err(failure)
    }
}

/// Prepared stages that pass to the next back end when one fails to converge.
struct Fallback<'b, 'a, T: Scalar> {
    current: Box<dyn PreparedStages<T> + 'b>,
    remaining: Remaining<'b, 'a, T>,
}

impl<T: Scalar> PreparedStages<T> for Fallback<'_, '_, T> {
    fn apply(
        &mut self,
        index: usize,
        out: &mut [T],
        inputs: &[&[T]],
        accuracy: Accuracy,
    ) -> Result<Report> {
        loop {
            match self.current.apply(index, out, inputs, accuracy) {
                Err(error @ (Error::NoConvergence { .. } | Error::Inaccurate { .. })) => {
                    self.current = self.remaining.next(error)?;
                }
                outcome => return outcome,
            }
        }
    }
}
