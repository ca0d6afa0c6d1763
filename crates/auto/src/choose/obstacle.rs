//! What rules a correction out.

use phistep_boundary::{check_depth, check_renewal};
use phistep_core::{Error, Scalar, vector};

use crate::catalogue::{Correction, Method};
use crate::error::cause;
use crate::survey::{Diagonalised, Survey};

/// The greatest depth of traces in three dimensions, where the work on a jet grows like the eighth
/// power of its degree.
const MAX_DEPTH_3D: usize = 4;

/// The parts into which the times cut the run at which the data are tried.
pub(super) const PROBES: u32 = 64;

/// Why `correction` cannot work for `method` on this system.
pub(super) fn obstacle<T: Scalar>(
    survey: &Survey<'_, T>,
    method: Method,
    correction: Correction,
) -> Option<String> {
    let (facts, more) = (survey.facts(), usize::from(method.is_rosenbrock()));
    let one_step = method.tableau().filter(|tableau| method.is_plain() && tableau.steps() == 1);
    let reason = match correction {
        _ if correction.name().is_empty() => Some("there is none of that level or depth"),
        Correction::None => None,
        _ if facts.is_implicit => {
            Some("the equations cannot be solved for the rates of their fields")
        }
        Correction::Direct => (!method.is_splitting()).then_some("it corrects only splittings"),
        Correction::Current if facts.boundary.data_move => Some("the boundary data move"),
        Correction::Current => {
            let Some(tableau) = one_step else {
                return Some("it needs an exponential one-step method".into());
            };
            let operator = match &survey.diagonalised {
                Ok(Diagonalised::Basis(basis)) => basis.diagonal().operator(),
                _ => survey.operator(),
            };
            return reason_of(check_renewal(&tableau, operator.hints().hermitian));
        }
        Correction::Given if !facts.boundary.has_lifting => Some("no field has a `lifting`"),
        Correction::Given if facts.boundary.lifting_may_jump => {
            Some("the `lifting` may jump in time")
        }
        Correction::Given | Correction::Harmonic | Correction::Smoothed => {
            roughness(survey, 1 + more)
        }
        Correction::Parabolic => roughness(survey, 2 * more),
        Correction::Level(_) if !facts.reaction.is_source => {
            Some("the reaction depends on the fields")
        }
        Correction::Level(level) => return against_traces(survey, level, level + 1 + more),
        Correction::Traces(_) if one_step.is_none() && !method.is_splitting() && more == 0 => {
            Some("traces correct only splittings and exponential one-step methods")
        }
        Correction::Traces(4..) if more == 1 => Some("a Rosenbrock method takes depths up to 3"),
        Correction::Traces(depth) => {
            let too_deep = one_step.and_then(|tableau| reason_of(check_depth(&tableau, depth)));
            return too_deep.or_else(|| against_traces(survey, depth, depth));
        }
    };
    reason.map(String::from)
}

/// Why the data lack this many `derivatives` in time.
pub(super) fn roughness<T: Scalar>(
    survey: &Survey<'_, T>,
    derivatives: usize,
) -> Option<&'static str> {
    let (facts, mut data) = (survey.facts(), survey.data());
    let is_finite = |t| (1..=derivatives).all(|order| vector::all_finite(data.at(order, t)));
    if facts.boundary.data_may_jump {
        Some("the boundary data may jump in time")
    } else if facts.boundary.data_move && !survey.team().all(facts.times(PROBES).all(is_finite)) {
        Some("the boundary data lack a finite time derivative during the run")
    } else {
        None
    }
}

/// Why there are no traces of this `depth`, which take this many `derivatives` of the data.
fn against_traces<T: Scalar>(
    survey: &Survey<'_, T>,
    depth: usize,
    derivatives: usize,
) -> Option<String> {
    let facts = survey.facts();
    if !survey.team().is_alone() {
        Some("derivatives on the sides have no distributed form".into())
    } else if let (Err(why), false) = (survey.system.equation(), facts.boundary.has_traces) {
        Some(why.into())
    } else if !facts.boundary.has_traces {
        Some(format!("{} has no values on a grid to take traces from", facts.space))
    } else if depth > MAX_DEPTH_3D && facts.dimension == 3 {
        Some("in three dimensions, jets of this depth would take too long".into())
    } else if let Some(reason) = roughness(survey, derivatives) {
        Some(reason.into())
    } else if facts.reaction.may_jump_in_time {
        Some("the reaction may jump in time".into())
    } else {
        reason_of(probe_traces(survey, depth))
    }
}

/// The traces that the initial values would have at some times of the run.
pub(super) fn probe_traces<T: Scalar>(
    survey: &Survey<'_, T>,
    depth: usize,
) -> Result<Vec<Vec<Vec<T>>>, Error> {
    let (mut traces, unknowns) = (survey.traces(depth)?, survey.initial_unknowns());
    survey.facts().times(3).map(|t| traces.at(t, &unknowns)).collect()
}

fn reason_of<V>(outcome: Result<V, Error>) -> Option<String> {
    Some(match outcome.err()? {
        Error::Reaction { .. } => "the reaction is not smooth on the boundary".into(),
        other => cause(other),
    })
}
