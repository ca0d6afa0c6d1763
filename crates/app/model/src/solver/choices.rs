//! The choices that `auto` stands for, each with its reason.

use phistep_core::{Discretisation, Operator, vector};
use phistep_dense::Dense;
use phistep_diagonal::Eigenbasis;
use phistep_fd::Fd2;
use phistep_formula::Refusal;
use phistep_integrators::schemes::Named;
use phistep_operators::System;

use super::Data;
use crate::Problem;
use crate::catalogue::{self, Backend, Correction};
use crate::error::{Result, refusal};

const DEFAULT_METHOD: &str = "krogstad";
/// Up to this many unknowns, matrix functions cost less than Krylov iterations.
const SMALL: usize = 64;
/// Beyond this many, they take minutes and gigabytes.
const MAX_DENSE: usize = 4000;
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

/// What a back end computes before any run.
pub(crate) enum Prepared {
    Diagonal(Eigenbasis<f64>),
    Dense(Dense<f64>),
    Krylov,
}

impl Choices {
    pub(super) fn make(
        problem: &Problem,
        space: &System<Fd2<f64>>,
        data: &mut Data,
    ) -> Result<(Self, Prepared)> {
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
        let (backend, prepared) = backend(problem, space)?;
        let space = chosen(
            catalogue::FD2,
            if requests.space.is_some() { REQUESTED } else { "the domain is a box" },
        );
        Ok((Self { space, method, backend, correction, best_correction }, prepared))
    }
}

/// The correction to use, and whether the data rule the lifting out.
fn best_correction(problem: &Problem, data: &mut Data) -> (Chosen<Correction>, bool) {
    let mut formulas =
        problem.fields.iter().flat_map(|field| &field.conditions).map(|condition| condition.data);
    let span = problem.span();
    if !formulas.clone().any(|g| problem.graph.dependence(g).time) {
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

fn backend(problem: &Problem, space: &System<Fd2<f64>>) -> Result<(Chosen<Backend>, Prepared)> {
    let dense = || Dense::new(space.operator()).map(Prepared::Dense);
    let Some(request) = &problem.requests.backend else {
        return Ok(match diagonalise(space) {
            Ok(basis) => {
                let how = match basis.computed_axes() {
                    0 => "its eigenvectors are known",
                    _ => "its eigenvectors are computed axis by axis",
                };
                (
                    chosen(
                        Backend::Diagonal,
                        format!("the linear part separates by axis, and {how}"),
                    ),
                    Prepared::Diagonal(basis),
                )
            }
            Err(why) if space.dim() <= SMALL => (
                chosen(Backend::Dense, format!("{}, and there are few unknowns", why.message)),
                dense()?,
            ),
            Err(why) => (chosen(Backend::Krylov, why.message), Prepared::Krylov),
        });
    };
    let refuse = |reason: String| {
        let message = format!("phi = \"{}\" cannot work: {reason}", request.get_ref().name());
        problem.source.error(request.span(), Refusal::new(message, "set phi = \"krylov\""))
    };
    let prepared = match request.get_ref() {
        Backend::Diagonal => {
            Prepared::Diagonal(diagonalise(space).map_err(|why| refuse(why.message))?)
        }
        Backend::Dense if space.dim() > MAX_DENSE => {
            return Err(refuse(format!("{} unknowns are more than {MAX_DENSE}", space.dim())));
        }
        Backend::Dense => dense()?,
        Backend::Krylov => Prepared::Krylov,
    };
    Ok((chosen(*request.get_ref(), REQUESTED), prepared))
}

fn diagonalise(space: &System<Fd2<f64>>) -> Result<Eigenbasis<f64>, Refusal> {
    let blocks: Option<Vec<_>> = space.fields().iter().map(Fd2::kronecker_sum).collect();
    let blocks =
        blocks.ok_or_else(|| Refusal::new("the linear part does not separate by axis", ""))?;
    Eigenbasis::of_blocks(blocks).map_err(|error| refusal(error, ""))
}
