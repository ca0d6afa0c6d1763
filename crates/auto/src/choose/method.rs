//! The method with which `auto` starts. With a fixed step it is Krogstad's. Under a tolerance it is
//! a first guess, which the [supervisor](crate::supervise) corrects during the run:
//!
//! - where the system is implicit, or the reaction holds the highest derivatives or is very stiff, the
//!   backward differentiation formulas;
//! - where a front [invades](crate::survey::Survey::invasion) an unstable state, no exponential method;
//! - where fast transforms diagonalise the linear part, an exponential method;
//! - otherwise the [candidate](super::candidates) with the least estimated time, set-up included.
//!
//! The exponential method is that of Adams, which takes a third of the evaluations of Krogstad's. It
//! gains nothing on a reaction with kinks, with delays or many switches, or where each step length costs dense matrices.
//!
//! With derivatives in the reaction, Runge-Kutta stages lose order and a multistep method does not.
//! Between coupled Fourier modes `abm4` then takes about as many steps, with two evaluations in place of eleven.

use phistep_core::Scalar;
use phistep_integrators::Steps;

use super::candidates::{self, Candidate, can_linearise};
use super::obstacle::obstacle;
use crate::catalogue::{Backend, Method};
use crate::choose::DEFAULT_METHOD;
use crate::cost::Pace;
use crate::error::Result;
use crate::plan::{Chosen, Reason};
use crate::survey::{Diagonalised, Survey};
use crate::system::Facts;

const MULTISTEP: &str = "abm4";
/// Until the run tells, a solution is taken to change within this share of it,
const TIME_SCALE: f64 = 0.2;
/// or within so many times the reciprocal of the highest frequency, if waves are not damped.
const SLOWNESS_OF_WAVES: f64 = 20.0;

/// The factor on the forecast of the implicit method. It follows each transient, and no later change
/// of plan gets its set-up back.
const CAUTION: f64 = 1.6;
/// The radius of a stiff reaction times the length of the run, and the nodes of a large system.
const STIFF: f64 = 2e4;
const LARGE: usize = 5000;

pub(super) fn choose<T: Scalar>(survey: &Survey<'_, T>) -> Result<Chosen<Method>> {
    let (facts, options) = (survey.facts(), &survey.options);
    let tolerance = match (options.method, facts.steps) {
        (Some(requested), _) => return Ok(Chosen::requested(requested)),
        _ if facts.is_implicit => return Ok(Chosen::new(Method::Bdf, Reason::ImplicitSystem)),
        (None, Steps::Tolerance(tolerance)) => tolerance,
        _ => return Ok(Chosen::new(DEFAULT_METHOD.parse()?, Reason::DefaultMethod)),
    };
    let (exponential, is_open) =
        (exponential(survey)?, options.phi.is_none() && options.correction.is_none());
    if is_open && survey.reaction_leads() && can_linearise(survey) {
        return Ok(Chosen::new(Method::Bdf, Reason::ReactionLeads));
    } else if is_open && facts.switching.is_none() && starts_stiff(survey) && can_linearise(survey)
    {
        return Ok(Chosen::new(Method::Bdf, Reason::StiffReaction));
    }
    // An ill-conditioned operator is of use only in solves, and the other methods take products.
    let is_bound = !is_open || facts.reaction.is_delayed || facts.linear.is_ill_conditioned;
    let all = || candidates::all(survey, exponential.value);
    let first = match is_bound || survey.has_cheap_diagonal() || restarts_cheaply(survey) {
        true => None,
        false => fastest(survey, tolerance, all()),
    };
    Ok(match first {
        Some(Method::Bdf) => Chosen::new(Method::Bdf, Reason::StiffWithoutTransforms),
        Some(method @ Method::Explicit(_)) => Chosen::new(method, Reason::HardlyStiff),
        _ if survey.needs_stencils() => {
            let on_stencils = all().into_iter().filter(|candidate| candidate.phi.is_none());
            let first = fastest(survey, tolerance, on_stencils.collect());
            first.map_or(exponential, |method| Chosen::new(method, Reason::Invasion))
        }
        _ => exponential,
    })
}

/// The method of the candidate with the least estimated time for the whole run.
fn fastest<T: Scalar>(
    survey: &Survey<'_, T>,
    tolerance: f64,
    candidates: Vec<Candidate>,
) -> Option<Method> {
    let facts = survey.facts();
    let (radius, time_scale) = (survey.linear_radius(), TIME_SCALE * facts.duration());
    let frequency = match facts.linear.damping {
        Some(_) if !facts.linear.drifts && !T::IS_COMPLEX => 0.0,
        Some(_) => {
            let reach = survey.operator().hints().range.unwrap_or_default().reach();
            if reach.im > reach.re { radius } else { 0.0 }
        }
        None => radius,
    };
    let time = |candidate: &Candidate| {
        // An exponential method need not resolve the waves, unless the reaction sees them.
        let resolves_waves = candidate.phi.is_none() || !facts.reaction.is_source;
        let period = if resolves_waves { SLOWNESS_OF_WAVES / frequency } else { f64::INFINITY };
        let pace =
            Pace { tolerance, time_scale: time_scale.min(period), radius, reaction_radius: 0.0 };
        // The higher orders of the implicit method are unstable for waves that its steps do not resolve.
        let longest =
            if candidate.method == Method::Bdf { frequency.recip() } else { f64::INFINITY };
        let forecast = candidate.forecast(survey, &pace, facts.max_step.min(longest));
        let caution = if candidate.method == Method::Bdf { CAUTION } else { 1.0 };
        caution * (forecast.start + forecast.rate * facts.duration())
    };
    let times = candidates.iter().map(|candidate| (candidate.method, time(candidate)));
    times.min_by(|a, b| a.1.total_cmp(&b.1)).map(|(method, _)| method)
}

/// Whether the reaction is so stiff at the start that an exponential method would hardly get anywhere.
/// For a large system, whose run may change its method, it is cheaper to let that tell.
fn starts_stiff<T: Scalar>(survey: &Survey<'_, T>) -> bool {
    let Facts { reaction, nodes, .. } = survey.facts();
    (reaction.is_delayed || *nodes < LARGE && reaction.order == 0)
        && survey.reaction_radius() * survey.facts().duration() > STIFF
}

/// Whether many switches call for an exponential one-step method, and eigenvectors make its steps cheap.
fn restarts_cheaply<T: Scalar>(survey: &Survey<'_, T>) -> bool {
    survey.facts().switching.is_some() && survey.is_diagonalised()
}

/// The exponential method for a run under a tolerance.
pub(crate) fn exponential<T: Scalar>(survey: &Survey<'_, T>) -> Result<Chosen<Method>> {
    let (options, reaction) = (&survey.options, &survey.facts().reaction);
    let has_blocks = matches!(survey.diagonalised, Ok(Diagonalised::Blocks(_)));
    let is_refused = |correction| obstacle(survey, Method::Adams, correction).is_some();
    // A new step length must cost the back end little.
    let is_nimble = |backend| {
        use Backend::{Chebyshev, Diagonal, RationalKrylov, Substeps};
        matches!(backend, Diagonal | Chebyshev | Substeps(_) | RationalKrylov)
    };
    let suits_backend = match options.phi {
        Some(requested) => is_nimble(requested),
        None => survey.is_diagonalised() || !survey.prefers_tables(),
    };
    // The modulus of a complex field has a kink only where both of its parts vanish.
    let is_smooth = reaction.is_smooth || T::IS_COMPLEX && !reaction.may_jump_in_space;
    Ok(if reaction.is_delayed {
        Chosen::new(DEFAULT_METHOD.parse()?, Reason::DefaultMethod)
    } else if survey.facts().switching.is_some() {
        Chosen::new(DEFAULT_METHOD.parse()?, Reason::FrequentSwitches)
    } else if is_smooth
        && suits_backend
        && !has_blocks
        && !options.correction.is_some_and(is_refused)
    {
        Chosen::new(Method::Adams, Reason::SmoothReaction)
    } else if has_blocks && reaction.order > 0 && reaction.is_smooth_and_unforced {
        Chosen::new(MULTISTEP.parse()?, Reason::DerivativesInReaction)
    } else {
        Chosen::new(DEFAULT_METHOD.parse()?, Reason::DefaultMethod)
    })
}
