//! Splitting into the linear part and the reaction. The first has its phi functions, and the second
//! a numerical flow.

use phistep_boundary::{Corrector, Modified};
use phistep_core::{Nodal, PhiAction, Scalar, Stepper};
use phistep_integrators::{Past, Steps};
use phistep_splitting::{NamedComposition, ReactionFlow, Splitting};

use super::real_part::RealPart;
use crate::catalogue::{Correction, Method, ReactionSolver};
use crate::error::Result;
use crate::options::{Options, Outcome};
use crate::plan::sides_are_harmless;
use crate::run::Drive;
use crate::survey::{Boxed, Survey, at_nodes, with_data};
use crate::system::OnBoundary;

/// The relative error of a reaction's flow at fixed steps. A single substep has order 4, so only a
/// splitting of higher order needs this to fall with the step.
const LEEWAY: f64 = 1e-7;

/// What a run asks of its splitting.
#[derive(Clone, Copy)]
pub(super) struct Request {
    pub(super) named: &'static NamedComposition,
    pub(super) correction: Correction,
    pub(super) steps: Steps,
}

/// Builds the stepper, and has it driven. Complex steps take a real system through its complex twin.
pub(super) fn build<T: Scalar>(
    survey: &Survey<'_, T>,
    request: Request,
    past: Option<Past<'static, T>>,
    drive: Drive<'_, T>,
) -> Result<Outcome<T>> {
    if T::IS_COMPLEX || !request.named.table().is_complex() {
        let action = survey.action(None)?;
        return Ok(drive(&mut *stepper(survey, request, past, &*action)?));
    }
    let method = Some(Method::Splitting(request.named));
    let options = Options { method, ..survey.options.clone() };
    let twin = Survey::new(survey.system.complexified(request.steps)?, options)?;
    let action = twin.action(None)?;
    let stepper = stepper(&twin, request, None, &*action)?;
    let (space, size) = (survey.space(), survey.facts().magnitude);
    let reaction = Nodal::new(space, survey.system.reaction(None, OnBoundary::Included)?);
    Ok(drive(&mut RealPart::new(stepper, space, Box::new(flow(survey, Box::new(reaction))), size)))
}

fn stepper<'s, T: Scalar>(
    survey: &'s Survey<'_, T>,
    Request { named, correction, steps }: Request,
    past: Option<Past<'static, T>>,
    action: &'s dyn PhiAction<T>,
) -> Result<Box<dyn Stepper<T> + 's>> {
    let (space, facts) = (survey.space(), survey.facts());
    let mut reaction = at_nodes(survey, survey.system.reaction(past, OnBoundary::Included)?);
    let is_lifted =
        !matches!(correction, Correction::None | Correction::Direct | Correction::Traces(_));
    if is_lifted {
        reaction = with_data(survey, reaction, correction, Some(action))?;
    }

    let (table, mut flow) = (named.table(), flow(survey, reaction));
    if let Steps::Fixed(h) = steps {
        let power = if table.order() > 4 { table.order() as i32 } else { 0 };
        flow = flow.with_tolerance_floor(LEEWAY * (h / facts.duration()).min(1.0).powi(power));
    }
    if is_autonomous(survey, is_lifted) {
        flow = flow.autonomous();
    }
    let mut parts = Modified::new(space, action, flow)?;
    if !is_lifted && facts.boundary.has_data {
        parts = parts.with_data(survey.data());
    }
    if !is_lifted && sides_are_harmless(facts, Method::Splitting(named)) {
        parts = parts.mirrored();
    }
    parts = match correction {
        Correction::Direct => parts.with_corrector(Corrector::direct()),
        Correction::Traces(depth) => {
            parts.with_corrector(Corrector::traced(survey.traces(depth)?, survey.extender()?)?)
        }
        _ => parts,
    };
    Ok(Box::new(Splitting::new(table, parts, survey.operator().dim())?))
}

fn flow<'s, T: Scalar>(survey: &Survey<'_, T>, f: Boxed<'s, T>) -> ReactionFlow<T, Boxed<'s, T>> {
    let nodes = || survey.system.nodes_of_unknowns();
    match survey.options.flow {
        Some(ReactionSolver::Ssprk104) => ReactionFlow::ssprk104(f),
        Some(ReactionSolver::Implicit) => ReactionFlow::implicit(f, &nodes()),
        None if !survey.facts().linear.is_modal => ReactionFlow::rk4(f).or_implicit(&nodes()),
        Some(ReactionSolver::Rk4) | None => ReactionFlow::rk4(f),
    }
}

/// Whether the rates of the unknowns ignore the time. The data enter them through a lifting, a mass
/// matrix, a mean or a derivative.
fn is_autonomous<T: Scalar>(survey: &Survey<'_, T>, is_lifted: bool) -> bool {
    let facts = survey.facts();
    let ignores_data = facts.reaction.is_pointwise
        && facts.fields() == 1
        && !facts.linear.is_modal
        && !survey.space().has_boundary_mass();
    facts.reaction.is_autonomous
        && !facts.reaction.is_delayed
        && !(is_lifted && facts.boundary.has_data)
        && (ignores_data || !facts.boundary.data_move)
}
