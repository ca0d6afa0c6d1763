//! The method that `auto` stands for: the Adams method or Krogstad's, unless another is estimated to
//! be faster. The Adams method takes a third of the evaluations, but needs a tolerance. It gains
//! nothing on a reaction with kinks, with delays, or where each step length costs dense matrices.
//!
//! ```text
//! time = steps (evaluations + assembly + phi actions at that length of step)
//! ```
//!
//! A Rosenbrock step costs a new Jacobian and does without transforms. It wins if the reaction is
//! stiff, which a trial shows, or if products with the matrix take most of the
//! time, since it needs fewer actions. Times are in nanoseconds, fitted to the `choices` benchmark.
//!
//! With derivatives in the reaction, Runge-Kutta stages lose order and a multistep method does not.
//! Between coupled Fourier modes `abm4` then takes about as many steps, with two evaluations in place of eleven.

use phistep_core::Scalar;
use phistep_integrators::Steps;

use super::obstacle::obstacle;
use crate::catalogue::{Backend, Correction, Method};
use crate::choose::{DEFAULT_METHOD, correction, jacobian};
use crate::cost::ranked;
use crate::error::Result;
use crate::plan::{Chosen, Reason};
use crate::survey::{Diagonalised, Stiffness, Survey, TYPICAL_STEPS, workload};

const MULTISTEP: &str = "abm4";
const LINEARISED: &str = "exprb43";
/// The steps that it takes where the explicit method takes the typical number.
const TYPICAL_LINEARISED_STEPS: f64 = 60.0;
/// Step doubling takes three steps for each that counts.
const DOUBLING: f64 = 3.0;
/// The Adams method takes about this share of the time of Krogstad's.
const SHARE_OF_ADAMS: f64 = 0.5;
/// How much faster it has to be, for the risk that lies in an estimate.
const MARGIN: f64 = 1.25;
/// A run shorter than this is not worth the assembly that an estimate takes.
const BRIEF: f64 = 2e7;
/// For the same accuracy it takes this many steps for each of those that count there.
const STEPS_FOR_EACH: f64 = 2.5;
/// Explicit stages lose order on a stiff reaction, so an accurate run takes this many steps for each
/// that a stable one would. The Oregonator, fast binding and Robertson's kinetics show 2 to 6.
const STEPS_FOR_EACH_STABLE: f64 = 2.5;

pub(super) fn choose<T: Scalar>(survey: &Survey<'_, T>) -> Result<Chosen<Method>> {
    if let Some(requested) = survey.options.method {
        return Ok(Chosen::requested(requested));
    }
    let (facts, method) = (survey.facts(), LINEARISED.parse()?);
    let stays = |reason| Ok(Chosen::new(DEFAULT_METHOD.parse()?, reason));
    let (steps @ Steps::Tolerance(_), Method::Rosenbrock(named), false) =
        (facts.steps, method, facts.reaction.is_delayed)
    else {
        return stays(Reason::DefaultMethod);
    };
    let Stiffness { stable_steps, accurate_steps, .. } = survey.stiffness();
    let linearised_steps = accurate_steps.max(TYPICAL_LINEARISED_STEPS);
    let is_stiff = stable_steps > linearised_steps;
    let forced_steps = if is_stiff { STEPS_FOR_EACH_STABLE * stable_steps } else { stable_steps };
    let explicit_steps =
        (DOUBLING * forced_steps.max(accurate_steps / STEPS_FOR_EACH)).max(TYPICAL_STEPS);
    let explicit = explicit_steps * explicit_step(survey) + actions(survey, explicit_steps);
    let takes_adams = !is_stiff && suits_adams(survey);
    let explicit = explicit * if takes_adams { SHARE_OF_ADAMS } else { 1.0 };
    let default = || match takes_adams {
        true => Ok(Chosen::new(Method::Adams, Reason::SmoothReaction)),
        false if !is_stiff && suits_multistep(survey) => {
            Ok(Chosen::new(MULTISTEP.parse()?, Reason::DerivativesInReaction))
        }
        false => stays(Reason::RosenbrockIsNoFaster),
    };

    // Where the formulas are not smooth, a run might meet a point without a derivative. Where they
    // are forced, the data might set the step, which takes an embedded estimate up to ten times as
    // many as it takes step doubling.
    let least = MARGIN * linearised_steps * linearised_step(survey);
    if explicit < least.max(BRIEF) || !(is_stiff || facts.reaction.is_smooth_and_unforced) {
        return default();
    }
    let (Ok((_, actions)), Ok(correction)) =
        (jacobian::choose(survey, named), correction::choose(survey, method, steps))
    else {
        return if is_stiff { stays(Reason::CannotLinearise) } else { default() };
    };
    let repeats = if let Correction::Traces(_) = correction.value { DOUBLING } else { 1.0 };
    let gain = explicit / (repeats * linearised_steps * (linearised_step(survey) + actions));
    let reason = match is_stiff {
        _ if gain < MARGIN => return default(),
        true => Reason::StiffReaction { forced_steps, steps: linearised_steps, gain },
        false => Reason::FewerActions { gain },
    };
    Ok(Chosen::new(method, reason))
}

/// Whether the reaction is smooth, and a new step length costs the back end little.
fn suits_adams<T: Scalar>(survey: &Survey<'_, T>) -> bool {
    use Backend::{Chebyshev, Diagonal, RationalKrylov, Substeps};
    let is_refused = |correction| obstacle(survey, Method::Adams, correction).is_some();
    let reaction = &survey.facts().reaction;
    // The modulus of a complex field has a kink only where both of its parts vanish.
    (reaction.is_smooth || T::IS_COMPLEX && !reaction.may_jump_in_space)
        && matches!(survey.backend.value, Diagonal | Chebyshev | Substeps(_) | RationalKrylov)
        && !matches!(survey.diagonalised, Some(Diagonalised::Blocks(_)))
        && !survey.options.correction.is_some_and(is_refused)
}

fn suits_multistep<T: Scalar>(survey: &Survey<'_, T>) -> bool {
    let reaction = &survey.facts().reaction;
    matches!(survey.diagonalised, Some(Diagonalised::Blocks(_)))
        && reaction.order > 0
        && reaction.is_smooth_and_unforced
}

/// The time of four evaluations, with their transforms and stages if the linear part is diagonal.
fn explicit_step<T: Scalar>(survey: &Survey<'_, T>) -> f64 {
    let each = if survey.diagonalised.is_some() { 4.0 } else { 1.0 };
    4.0 * (1500.0 + each * survey.operator().full_dim() as f64)
}

/// The time of the phi actions of this many explicit `steps`.
fn actions<T: Scalar>(survey: &Survey<'_, T>, steps: f64) -> f64 {
    let (a, backend) = (survey.operator(), survey.backend.value);
    if backend == Backend::Diagonal {
        return 0.0;
    }
    let times = ranked(a, &|| a.fill(), &workload(survey.facts(), &survey.options, steps));
    times.iter().find(|entry| entry.0 == backend).unwrap_or(&times[0]).1
}

/// The time of the evaluations and the assembly in a Rosenbrock step. The Jacobian of one field
/// differs from the linear part by a diagonal at best.
fn linearised_step<T: Scalar>(survey: &Survey<'_, T>) -> f64 {
    let (facts, fields) = (survey.facts(), survey.facts().fields() as f64);
    let entries = if fields > 1.0 { facts.linear.row_entries + fields } else { 1.0 };
    3e4 + 80.0 * entries * survey.operator().full_dim() as f64
}
