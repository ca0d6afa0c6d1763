//! The choices that `auto` stands for, each with its reason.

use phistep_core::{Discretisation, Scalar, vector};
use phistep_formula::Refusal;
use phistep_integrators::Steps;
use phistep_integrators::schemes::Named;

use super::{Data, Diagonalised, Space};
use crate::Problem;
use crate::backend::{Backend, MAX_DENSE, Task, ranked};
use crate::catalogue::{self, Correction, Scheme};
use crate::error::{Result, refusal};

const DEFAULT_METHOD: &str = "krogstad";
/// The steps that a run with a tolerance is expected to take, the half steps included.
const TYPICAL_STEPS: f64 = 100.0;
/// Up to this size, dense eigenvectors beat banded solves.
const MAX_DECOMPOSED: usize = 600;
const REQUESTED: &str = "as requested";

pub(crate) struct Chosen<T> {
    pub(crate) value: T,
    pub(crate) reason: String,
}

fn chosen<T>(value: T, reason: impl Into<String>) -> Chosen<T> {
    Chosen { value, reason: reason.into() }
}

pub(crate) struct Choices {
    pub(crate) space: Chosen<&'static str>,
    pub(crate) method: Chosen<&'static Named>,
    pub(crate) backend: Chosen<Backend>,
    pub(crate) correction: Chosen<Correction>,
    /// The most accurate correction, whatever was requested.
    pub(crate) best_correction: Correction,
}

impl Choices {
    pub(super) fn make<T: Scalar>(
        problem: &Problem,
        space: &Space<T>,
        data: &mut Data<T>,
    ) -> Result<(Self, Option<Diagonalised<T>>)> {
        let requests = &problem.requests;
        let method = match &requests.method {
            Some(name) => chosen(catalogue::method(name.get_ref())?, REQUESTED),
            None => chosen(catalogue::method(DEFAULT_METHOD)?, "order 4 with four stages"),
        };
        let (best, obstacle) = best_correction(problem, data);
        let best_correction = best.value;
        let correction = match &requests.correction {
            Some(request) if *request.get_ref() == Correction::Harmonic && obstacle => {
                let refusal = Refusal::new(
                    format!("the harmonic lifting cannot work: {}", best.reason),
                    "set correction = \"none\"",
                );
                return Err(problem.source.error(request.span(), refusal));
            }
            Some(request) => chosen(*request.get_ref(), REQUESTED),
            None => best,
        };
        let (backend, basis) = backend(problem, space)?;
        let reason =
            if requests.space.is_some() { REQUESTED } else { Scheme::suiting(&problem.domain).1 };
        let space = chosen(problem.scheme.name(), reason);
        Ok((Self { space, method, backend, correction, best_correction }, basis))
    }
}

/// The correction to use, and whether the data rule the lifting out.
fn best_correction<T: Scalar>(problem: &Problem, data: &mut Data<T>) -> (Chosen<Correction>, bool) {
    let mut formulas =
        problem.fields.iter().flat_map(|field| &field.conditions).map(|condition| condition.data);
    let span = problem.span();
    let moves = formulas.clone().any(|g| problem.graph.dependence(g).time);
    let is_steep =
        problem.scheme.is_polynomial() || problem.fields.iter().any(|f| f.depth.total > 2);
    if !moves && is_steep && !data.vanishes() {
        let reason = "as a source, the boundary data would bring large rounding errors";
        (chosen(Correction::Harmonic, reason), false)
    } else if !moves {
        (chosen(Correction::None, "no boundary data move, so no order is lost"), false)
    } else if formulas.any(|g| problem.graph.may_jump(g, |varies| varies.time)) {
        (chosen(Correction::None, "the boundary data may jump in time"), true)
    } else if ![span.start, span.end].into_iter().all(|t| vector::all_finite(data.at(1, t))) {
        (
            chosen(
                Correction::None,
                "the boundary data have no finite time derivative at an end of the run",
            ),
            true,
        )
    } else {
        (
            chosen(
                Correction::Harmonic,
                "the boundary data move, which would cost order without it",
            ),
            false,
        )
    }
}

fn backend<T: Scalar>(
    problem: &Problem,
    space: &Space<T>,
) -> Result<(Chosen<Backend>, Option<Diagonalised<T>>)> {
    let Some(request) = &problem.requests.backend else {
        return Ok(match Diagonalised::new(space, problem.scheme, MAX_DECOMPOSED) {
            Ok(diagonalised) => {
                (chosen(Backend::Diagonal, diagonalised.reason()), Some(diagonalised))
            }
            Err(why) => {
                let reason = format!("{}; of the others this should be the fastest", why.message);
                (chosen(ranked(space.operator(), &task(problem))[0], reason), None)
            }
        });
    };
    let basis = match *request.get_ref() {
        Backend::Diagonal => Diagonalised::new(space, problem.scheme, MAX_DENSE).map(Some),
        other => other.on(space.operator()).map(|_| None).map_err(|error| refusal(error, "")),
    };
    let basis = basis.map_err(|why| {
        let message =
            format!("phi = \"{}\" cannot work: {}", request.get_ref().name(), why.message);
        problem.source.error(request.span(), Refusal::new(message, "set phi = \"krylov\""))
    })?;
    Ok((chosen(*request.get_ref(), REQUESTED), basis))
}

/// What a run of four stages asks of its back end.
fn task(problem: &Problem) -> Task {
    let duration = problem.duration();
    let (step, tolerance, tables, factors) = match problem.schedule.steps {
        Steps::Fixed(h) => (h.min(duration), 1e-11, 2.0, 2.0),
        Steps::Tolerance(tolerance) => (duration / TYPICAL_STEPS, 10.0 * tolerance, 20.0, 12.0),
        _ => (duration, 1e-6, 2.0, 2.0),
    };
    Task {
        row_entries: problem.domain.row_entries(),
        times: vec![step.into()],
        order: 3,
        tolerance,
        actions: 5.0 * duration / step,
        tables: tables + problem.schedule.outputs.len() as f64,
        factors,
        may_guess: false,
    }
}
