//! What the user should expect of a plan: a lower order, rounding errors, or options without effect.

use phistep_core::{Scalar, vector};
use phistep_integrators::Steps;

use super::DEFAULT_METHOD;
use super::correction::lifted_order;
use super::hazard::{STIFF, hazard, resolves_data};
use super::obstacle::obstacle;
use super::splitting::typical_step;
use crate::catalogue::{Backend, Correction, Method};
use crate::options::DEFAULT_TOLERANCE;
use crate::plan::{Plan, Reason, StepperKind, sides_are_harmless};
use crate::survey::Survey;
use crate::system::Facts;

/// How far a given lifting may be from Dirichlet data, relative to its size.
const MISFIT: f64 = 1e-9;

pub(super) const UNRESOLVED: &str = "the step does not resolve the boundary data or a source, so \
                                     the error may be large; shorten it, or give a tolerance";

pub(super) fn of<T: Scalar>(survey: &Survey<'_, T>, plan: &Plan) -> Vec<String> {
    let (facts, method, name) = (survey.facts(), plan.method(), plan.method().name());
    let step = if let Steps::Fixed(h) = facts.steps { Some(h) } else { None };
    let has_ripples = step.is_some()
        && facts.dimension > 1
        && !facts.reaction.is_source
        && plan.correction() == Correction::Traces(3)
        && !method.is_rosenbrock();
    let warnings = [
        of_rounding(survey, plan),
        of_cancellation(survey, plan),
        of_invasion(survey, plan),
        (method.is_rational() && survey.options.phi.is_some()).then(|| {
            format!("`phi` has no effect, since {name} has a rational function of its own")
        }),
        (method.takes_whole_right_side() && survey.options.phi.is_some())
            .then(|| format!("`phi` has no effect, since {name} takes no phi functions")),
        of_few_poles(survey),
        of_leading_reaction(facts, plan),
        facts
            .switching
            .filter(|interval| interval * (facts.max_steps as f64) < facts.duration())
            .map(|interval| {
                format!(
                    "the data switch every {interval:.1e} at first, and a step for each \
                     would pass the limit on the steps; average them"
                )
            }),
        (!method.is_splitting() && survey.options.flow.is_some())
            .then(|| format!("`flow` has no effect, since {name} is no splitting")),
        of_axes(survey, plan),
        of_order(survey, plan),
        has_ripples.then(|| {
            "traces of depth 3 are unstable for long steps on a fine grid; the run then ends with \
             an error, and needs a shorter step or correction = \"traces2\""
                .into()
        }),
        of_given_lifting(survey, plan),
        step.filter(|&h| facts.misses_forcing || !resolves_data(survey, h))
            .map(|_| UNRESOLVED.into()),
    ];
    warnings.into_iter().flatten().collect()
}

/// Warns of poles that leave more error than the back end would by default.
fn of_few_poles<T: Scalar>(survey: &Survey<'_, T>) -> Option<String> {
    let is_tolerated = survey.tuned.rational.tolerates_own_error;
    let fractions = survey.tuned.fractions.as_ref().filter(|_| is_tolerated)?;
    let error = |order| fractions.for_order(order).map_or(f64::NAN, |r| r.error());
    let error = vector::largest((0..=3).map(error));
    (error > 1e-9).then(|| {
        format!(
            "these poles leave an error of up to {error:.0e} in the phi functions of each step, \
             which shorter steps do not reduce; take more"
        )
    })
}

/// Warns of a method that is explicit in the highest derivatives, unless the run can leave it.
fn of_leading_reaction(facts: &Facts, plan: &Plan) -> Option<String> {
    let (method, is_requested) = (plan.method(), matches!(plan.method.reason, Reason::Requested));
    let is_explicit = !(method.takes_whole_right_side() || method.is_rosenbrock());
    let stays =
        is_requested || facts.reaction.is_delayed || !matches!(facts.steps, Steps::Tolerance(_));
    (facts.reaction.leads && is_explicit && stays).then(|| {
        format!(
            "the reaction holds derivatives of order {}, which may force short steps on {}; only linear \
             terms whose coefficients are free of t are integrated exactly, while bdf is implicit in all",
            facts.reaction.order,
            method.name()
        )
    })
}

fn of_rounding<T: Scalar>(survey: &Survey<'_, T>, plan: &Plan) -> Option<String> {
    let (facts, rounding) = (survey.facts(), survey.facts().linear.rounding);
    let tolerance = if let Steps::Tolerance(tol) = facts.steps { tol } else { DEFAULT_TOLERANCE };
    let stays_banded = facts.linear.is_ill_conditioned && plan.phi() != Some(Backend::Dense);
    (!stays_banded && rounding > 10.0 * tolerance).then(|| {
        format!(
            "at this degree, rounding in dense matrices may cause an error of {rounding:.0e}; \
             a lower degree may be more accurate"
        )
    })
}

/// On a fine grid the terms of a second difference cancel. Their rounding errors act as a source,
/// until diffusion has crossed the domain.
fn of_cancellation<T: Scalar>(survey: &Survey<'_, T>, plan: &Plan) -> Option<String> {
    let facts = survey.facts();
    let (Method::Bdf, Steps::Tolerance(tolerance), false) =
        (plan.method(), facts.steps, facts.is_implicit)
    else {
        return None;
    };
    let of_reaction = if facts.reaction.leads { survey.reaction_radius() } else { 0.0 };
    let (nodes, radius) = (facts.nodes as f64, survey.linear_radius() + of_reaction);
    let stiffness = (radius * facts.duration()).min(10.0 * nodes * nodes);
    let rounding = 0.3 * f64::EPSILON * stiffness / nodes.sqrt();
    (rounding > 10.0 * tolerance).then(|| {
        format!(
            "on so fine a grid, rounding may cause an error of {rounding:.0e}; fewer cells may be \
             more accurate"
        )
    })
}

fn of_invasion<T: Scalar>(survey: &Survey<'_, T>, plan: &Plan) -> Option<String> {
    let transforms = survey.is_diagonalised()
        && !(plan.method().takes_whole_right_side() || plan.method().is_rosenbrock());
    let invasion = survey.invasion()?;
    let cure = match (invasion.is_empty, survey.facts().linear.is_global) {
        (false, _) => "solve for the field's departure from that state",
        (true, true) => "set space = \"fd4\" or \"fd2\"",
        (true, false) => {
            transforms.then_some("give a tolerance, and leave `method` and `phi` on auto")?
        }
    };
    Some(format!(
        "a field starts out in an unstable state of rest; from t = {:.2e} on, rounding errors there \
         may exceed the tolerance and run ahead of the true front; {cure}",
        invasion.onset
    ))
}

/// What is amiss with a method that is split by axis.
fn of_axes<T: Scalar>(survey: &Survey<'_, T>, plan: &Plan) -> Option<String> {
    let name = plan.method().is_split().then(|| plan.method().name())?;
    if let StepperKind::Unsplit(_) = plan.stepper {
        return (survey.facts().dimension > 1).then(|| {
            format!(
                "{name} runs unsplit, since the linear part is no sum of one matrix for each axis"
            )
        });
    }
    let [field, side] = survey.system.unmet_condition()?;
    Some(format!(
        "{name} is split by axis, and may fall to order 1 or need very many steps, since the \
         reaction or the data of `{field}` do not vanish as the condition on {side} needs; \
         krogstad keeps its order"
    ))
}

/// The first thing that keeps the method from its order.
fn of_order<T: Scalar>(survey: &Survey<'_, T>, plan: &Plan) -> Option<String> {
    let (facts, method, correction) = (survey.facts(), plan.method(), plan.correction());
    let (name, order, request) = (method.name(), method.order(), survey.options.correction);
    let (steps, is_fixed) = (facts.steps, matches!(facts.steps, Steps::Fixed(_)));
    let reached = match correction {
        _ if sides_are_harmless(facts, method) => order,
        Correction::Traces(depth) => depth + 1,
        Correction::Direct => 2,
        Correction::Current => lifted_order(method).max(2),
        Correction::Level(level) => lifted_order(method) + level,
        Correction::None if facts.boundary.data_move => method.stiff_order(),
        _ => lifted_order(method),
    };
    if method.is_splitting() && typical_step(facts, steps) * survey.reaction_radius() > STIFF {
        Some(format!(
            "the reaction is stiff, which costs {name} its order, or many steps under a \
             tolerance; bdf is made for that"
        ))
    } else if is_fixed && facts.boundary.is_in_reaction {
        Some(format!(
            "a boundary condition that changes is a stiff part of the reaction here, so fixed steps of {name} \
             may be unstable or fall below order 2; a tolerance keeps the error"
        ))
    } else if reached < order.min(2) && !method.is_quadrature() {
        Some(format!(
            "{name} loses its order at a boundary, and may need very many steps; \
             {DEFAULT_METHOD} does not"
        ))
    } else if is_fixed && facts.boundary.data_have_kinks {
        Some(
            "the boundary data may have jumps or kinks in time, after which fixed steps may \
             fall to order 1 or 2; a tolerance resolves them"
                .into(),
        )
    } else if let Some(hazard) = request.and_then(|_| hazard(survey, method, correction, steps)) {
        Some(format!("with {}, the error may be large: {hazard}", correction.name()))
    } else {
        (is_fixed && reached < order && request.is_none())
            .then(|| format!("at this boundary, {name} may fall from order {order} to {reached}"))
    }
}

fn of_given_lifting<T: Scalar>(survey: &Survey<'_, T>, plan: &Plan) -> Option<String> {
    let mut lifting = survey.system.lifting()?;
    if plan.correction() != Correction::Given {
        let is_open = survey.options.correction.is_none();
        let obstacle = is_open.then(|| obstacle(survey, plan.method(), Correction::Given))??;
        return Some(format!("the `lifting` is not used: {obstacle}"));
    }
    let (space, team, mut data) = (survey.space(), survey.team(), survey.data());
    let [mut z, mut imposed] = [(); 2].map(|()| vec![T::ZERO; space.node_count()]);
    let mut unknowns = vec![T::ZERO; survey.operator().dim()];
    let misses = survey.facts().times(3).any(|t| {
        let is_known = lifting(&mut z, 0, t).is_ok();
        space.restrict(&mut unknowns, &z);
        space.expand(&mut imposed, &unknowns, data.at(0, t));
        let gap = team.max(vector::max_distance(&z, &imposed));
        !is_known || gap > MISFIT * team.max_norm(&z).max(survey.facts().magnitude)
    });
    misses.then(|| "the `lifting` does not take the boundary data, which costs order".into())
}
