//! The plan for a semilinear system. The method comes first, then its correction, then its stepper.

use phistep_core::Scalar;
use phistep_diagonal::LowModes;
use phistep_integrators::Steps;

use super::candidates::Candidate;
use super::splitting;
use crate::catalogue::{Backend, Correction, Method};
use crate::choose::{DEFAULT_METHOD, correction, footprint, jacobian, method, warnings};
use crate::error::Result;
use crate::plan::{Chosen, Plan, Reason, StepperKind};
use crate::survey::{Diagonalised, Survey, line_backend, longest_line};
use crate::system::Structure;

/// With fewer nodes than this, a truncation costs more than it saves.
pub(crate) const LEAST_TRUNCATED: usize = 2000;

/// The plan for the steps and the options of the system. Fails if it would not fit into memory.
pub(crate) fn automatic<T: Scalar>(survey: &Survey<'_, T>) -> Result<Plan> {
    let (method, steps) = (method::choose(survey)?, survey.facts().steps);
    let correction = correction::choose(survey, method.value, steps)?;
    let plan = assemble(survey, method, correction)?;
    let (warnings, bytes) = (warnings::of(survey, &plan), footprint::checked(survey, &plan)?);
    Ok(Plan { warnings, bytes, may_change: may_change(survey, &plan), ..plan })
}

/// Whether the options leave the method open, or a back end that iterates. The record of a delay
/// cannot pass from one method to another.
fn may_change<T: Scalar>(survey: &Survey<'_, T>, plan: &Plan) -> bool {
    let (facts, options) = (survey.facts(), &survey.options);
    let is_exponential = plan.method() == Method::Adams
        || plan.method().is_plain() && plan.method().tableau().is_some();
    let has_open_backend =
        is_exponential && options.phi.is_none() && plan.phi() != Some(Backend::Diagonal);
    matches!(facts.steps, Steps::Tolerance(_))
        && !(facts.reaction.is_delayed || facts.is_implicit)
        && (options.method.is_none() || has_open_backend)
}

/// The plan to which a run changes. Fails if it cannot work, or would not fit into memory.
pub(crate) fn for_candidate<T: Scalar>(
    survey: &Survey<'_, T>,
    candidate: Candidate,
    steps: Steps,
) -> Result<Plan> {
    let mut plan = for_method(survey, candidate.method, steps)?;
    plan.phi.value = candidate.phi;
    if let Some(backend) = candidate.phi.filter(|&backend| backend != Backend::Diagonal) {
        backend.bind(survey.operator(), &survey.tuned)?;
    }
    footprint::checked(survey, &plan).map(|_| plan)
}

pub(crate) fn for_method<T: Scalar>(
    survey: &Survey<'_, T>,
    method: Method,
    steps: Steps,
) -> Result<Plan> {
    assemble(survey, Chosen::requested(method), correction::choose(survey, method, steps)?)
}

pub(crate) fn reference<T: Scalar>(survey: &Survey<'_, T>, steps: Steps) -> Result<Plan> {
    let is_fixed = matches!(steps, Steps::Fixed(_));
    if survey.facts().is_implicit {
        return for_method(survey, Method::Bdf, steps);
    }
    let method = if is_fixed { "hochbruck-ostermann" } else { DEFAULT_METHOD }.parse()?;
    assemble(survey, Chosen::requested(method), correction::automatic(survey, method, steps))
}

/// The plan for a `method` and a `correction` that has no obstacle.
fn assemble<T: Scalar>(
    survey: &Survey<'_, T>,
    method: Chosen<Method>,
    correction: Chosen<Correction>,
) -> Result<Plan> {
    let mut phi = match method.value.takes_whole_right_side() {
        true => Chosen::new(None, Reason::NoPhiFunctions),
        false => Chosen::new(Some(survey.backend().value), survey.backend().reason.clone()),
    };
    let mut longest_step = f64::INFINITY;
    let stepper = match (method.value, correction.value) {
        (Method::Plain(named), Correction::Traces(depth)) => {
            StepperKind::Traced(named.tableau()?, depth)
        }
        (Method::Plain(named), Correction::Current) => StepperKind::Renewed(named.tableau()?),
        (Method::Plain(named), _) => StepperKind::Whole(named),
        (Method::Adams, _) => StepperKind::Adams(low_modes(survey, correction.value)),
        (Method::Bdf, _) => {
            jacobian::check_analytic(survey, "bdf").map(|()| StepperKind::Implicit)?
        }
        (Method::Explicit(method), _) => StepperKind::Explicit(method),
        (Method::Composed(scheme), _) => match longest_line(survey, method.value) {
            Some(len) => {
                let backend = line_backend(&survey.options, len);
                phi = Chosen::new(Some(backend), Reason::AxisByAxis);
                StepperKind::ByAxis(scheme)
            }
            None => StepperKind::Unsplit(scheme),
        },
        (Method::Rosenbrock(named), _) => {
            let jacobians = jacobian::choose(survey, named)?;
            phi = Chosen::new(Some(jacobians.value.backend), jacobians.reason);
            StepperKind::Linearised(named, jacobians.value)
        }
        (Method::Splitting(named), _) => {
            longest_step = splitting::stable_step(survey, named);
            StepperKind::Splitting(named)
        }
    };
    if method.value.is_rational() {
        phi = Chosen::new(None, Reason::OwnRationalFunction);
    }
    Ok(Plan {
        method,
        phi,
        correction,
        stepper,
        longest_step,
        may_change: false,
        bytes: 0.0,
        warnings: Vec::new(),
    })
}

/// The modes among which the steps may choose. Boundary data would fill all of them.
fn low_modes<T: Scalar>(survey: &Survey<'_, T>, correction: Correction) -> Option<LowModes> {
    let facts = survey.facts();
    let may_truncate =
        !(T::IS_COMPLEX || survey.options.keeps_all_modes || facts.boundary.has_data)
            && matches!(survey.diagonalised, Ok(Diagonalised::Basis(_)))
            && correction == Correction::None
            && facts.reaction.suits_coarse_grids
            && facts.nodes >= LEAST_TRUNCATED
            && survey.team().is_alone();
    match may_truncate.then(|| survey.system.structure())? {
        Structure::Separable(blocks) => LowModes::of_blocks(blocks.into_iter().map(|(sum, _)| sum)),
        _ => None,
    }
}
