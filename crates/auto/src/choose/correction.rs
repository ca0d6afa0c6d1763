//! The correction that keeps the order of a method.
//!
//! A lifting leaves a problem with homogeneous conditions and a smooth source. On that, a method
//! reaches one order more than its stiff one (Hochbruck and Ostermann 2005). If that is not its
//! classical order, it needs traces, or for quadrature a lifting of higher level.

use phistep_core::Scalar;
use phistep_integrators::Steps;

use super::hazard::hazard;
use super::obstacle::{obstacle, roughness};
use super::{DEFAULT_METHOD, splitting};
use crate::catalogue::{Correction, CorrectorKind, Method};
use crate::error::{Result, Subject, cause};
use crate::options::Options;
use crate::plan::{Chosen, Reason, sides_are_harmless};
use crate::survey::Survey;
use crate::system::Facts;

/// The greatest depth of traces with a reaction.
const MAX_DEPTH: usize = 3;
const MAX_SWEEPS: usize = 1000;

/// The correction that the options ask for, or the automatic one, unless that or `method` cannot work.
pub(super) fn choose<T: Scalar>(
    survey: &Survey<'_, T>,
    method: Method,
    steps: Steps,
) -> Result<Chosen<Correction>> {
    if survey.facts().is_implicit
        && !(method == Method::Bdf && matches!(steps, Steps::Tolerance(_)))
    {
        let message = "these equations cannot be solved for the rates of their fields, so only bdf takes them";
        return Err(Subject::METHOD
            .refusal(message, "give a tolerance, and set method = \"bdf\" or \"auto\""));
    } else if method.is_quadrature() && !survey.facts().reaction.is_source {
        let message = format!("{} needs a reaction that is free of the fields", method.name());
        let help = format!("set method = \"{DEFAULT_METHOD}\"");
        return Err(Subject::Equation(0).refusal(message, help));
    } else if method.needs_tolerance() && !matches!(steps, Steps::Tolerance(_)) {
        let (message, instead) = match method {
            Method::Adams => ("adams chooses its own steps and orders".into(), "abm4"),
            Method::Bdf => ("bdf chooses its own steps and orders".into(), "sdirk3"),
            _ => (format!("{} is stable only under step control", method.name()), DEFAULT_METHOD),
        };
        let help = format!("give a tolerance in place of the step, or set method = \"{instead}\"");
        return Err(Subject::METHOD.refusal(message, help));
    } else if let Method::Splitting(named) = method {
        splitting::check(survey, named, steps)?;
    }
    let Some(requested) = with_corrector(survey, method)?.or(survey.options.correction) else {
        return Ok(automatic(survey, method, steps));
    };
    let Some(obstacle) = obstacle(survey, method, requested) else {
        return Ok(Chosen::requested(requested));
    };
    let message = format!("correction = \"{}\" cannot work: {obstacle}", requested.name());
    let help = format!("set correction = \"{}\"", automatic(survey, method, steps).value.name());
    Err(Subject::CORRECTION.refusal(message, help))
}

/// The correction that a corrector implies, if the options ask for one. Fails if that cannot work.
fn with_corrector<T: Scalar>(survey: &Survey<'_, T>, method: Method) -> Result<Option<Correction>> {
    let Options { corrector, sweeps, correction, .. } = survey.options;
    let has_sweeps = matches!(corrector, Some(CorrectorKind::Jacobi | CorrectorKind::GaussSeidel));
    if sweeps.is_some_and(|sweeps| !has_sweeps || !(1..=MAX_SWEEPS).contains(&sweeps)) {
        let message = format!("`sweeps` is from 1 to {MAX_SWEEPS}, for a corrector that smooths");
        let help = "set corrector = \"jacobi\" or \"gauss-seidel\", and sweeps = 3";
        return Err(Subject::Option("sweeps").refusal(message, help));
    }
    let Some(corrector) = corrector else { return Ok(None) };
    let traces = Correction::Traces(1);
    let (why, help) = if !method.is_splitting() {
        ("it corrects only splittings".into(), "set method = \"strang\"")
    } else if correction.is_some_and(|other| other != traces) {
        ("it belongs to the correction traces1".into(), "remove `correction`")
    } else if let Some(why) =
        obstacle(survey, method, traces).or_else(|| survey.extender().err().map(cause))
    {
        (why, "remove `corrector`")
    } else {
        return Ok(Some(traces));
    };
    let message = format!("corrector = \"{}\" cannot work: {why}", corrector.name());
    Err(Subject::Option("corrector").refusal(message, help))
}

pub(super) fn automatic<T: Scalar>(
    survey: &Survey<'_, T>,
    method: Method,
    steps: Steps,
) -> Chosen<Correction> {
    if !method.is_splitting() && obstacle(survey, method, Correction::Given).is_none() {
        return Chosen::new(Correction::Given, Reason::GivenLifting);
    }
    let (lifting, mut last) = (lifting(survey, method, steps), None);
    for correction in stronger(survey.facts(), method, steps) {
        let hazard = || hazard(survey, method, correction, steps).map(String::from);
        let Some(found) = obstacle(survey, method, correction).or_else(hazard) else {
            let needed = Reason::NeededForOrder { method: method.name(), order: method.order() };
            let limited = |obstacle| Reason::NextIsOutOfReach { obstacle };
            return Chosen::new(correction, last.map_or(needed, limited));
        };
        last = Some(found);
    }
    let Some(obstacle) = last else { return lifting };
    let stronger = match method {
        Method::Splitting(_) => "correctors",
        _ if method.is_quadrature() => "levels",
        _ => "traces",
    };
    let weaker = Box::new(lifting.reason);
    Chosen::new(lifting.value, Reason::StrongerAreOutOfReach { weaker, stronger, obstacle })
}

/// The choice for a method that needs no traces.
fn lifting<T: Scalar>(survey: &Survey<'_, T>, method: Method, steps: Steps) -> Chosen<Correction> {
    let (facts, none) = (survey.facts(), |reason| Chosen::new(Correction::None, reason));
    let reason = if method.is_splitting() {
        let is_needless = method.order() == 1 || sides_are_harmless(facts, method);
        return none(if is_needless { Reason::HarmlessSides } else { Reason::PlainSplitting });
    } else if facts.boundary.data_move && method.needs_tolerance() && !facts.linear.is_steep
        || facts.is_implicit
    {
        return none(Reason::MultistepNeedsNone);
    } else if facts.boundary.data_move {
        let roughness = roughness(survey, 1 + usize::from(method.is_rosenbrock()));
        match roughness.or_else(|| hazard(survey, method, Correction::Harmonic, steps)) {
            Some(obstacle) => return none(Reason::NoLifting { obstacle }),
            None => Reason::MovingData,
        }
    } else if !facts.boundary.has_data {
        return none(Reason::SteadyData);
    } else if facts.linear.is_steep {
        Reason::DataWouldRound
    } else if method.is_split() {
        Reason::DataWouldSpoilSplitting
    } else if lifted_order(method) < method.order().min(2) {
        Reason::DataWouldSpoilIntegratingFactor
    } else {
        return none(Reason::SteadyData);
    };
    Chosen::new(Correction::Harmonic, reason)
}

/// The corrections that give `method` a higher order than a lifting does, the highest first.
fn stronger(facts: &Facts, method: Method, steps: Steps) -> Vec<Correction> {
    let (order, lifted) = (method.order(), lifted_order(method));
    // At order 3 a lifting has the smaller error on all but the shortest steps.
    let is_content = lifted >= 3 && !(matches!(steps, Steps::Fixed(_)) && facts.boundary.data_move);
    if sides_are_harmless(facts, method) {
        Vec::new()
    } else if method.is_quadrature() {
        // Traces would do too, but a steep source makes their errors far larger.
        (1..=order - lifted).rev().map(Correction::Level).collect()
    } else if is_content {
        Vec::new()
    } else {
        let traces = (lifted..order.min(MAX_DEPTH + 1)).rev().map(Correction::Traces);
        traces.chain((method.is_splitting() && order > 1).then_some(Correction::Direct)).collect()
    }
}

/// The order of `method` between Dirichlet sides once the data are lifted.
pub(super) fn lifted_order(method: Method) -> usize {
    match method.stiff_order() {
        // An integrating factor gains nothing.
        1 if !method.is_quadrature() => 1,
        stiff => method.order().min(stiff + 1),
    }
}
