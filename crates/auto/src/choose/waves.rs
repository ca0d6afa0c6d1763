//! The plan for waves that leave through a side: a splitting into drifts and kicks, with steps that
//! keep it stable.

use phistep_boundary::absorbing::stability_interval;
use phistep_core::Team;
use phistep_integrators::Steps;

use super::warnings::UNRESOLVED;
use crate::catalogue::{Backend, Correction, Method};
use crate::error::{Result, Subject};
use crate::memory;
use crate::options::Options;
use crate::plan::{Chosen, Plan, Reason, StepperKind};
use crate::system::Waves;

const DEFAULT_METHOD: &str = "triple-jump";
/// The vectors of the size of the state in the driver and the stepper, and those of the nodes.
const VECTORS: f64 = 14.0;

/// Fails if the `options` ask for more than a method.
pub(crate) fn check_options(options: &Options) -> Result<()> {
    let (subject, fact, cure) = if options.phi.is_some_and(|phi| phi != Backend::Diagonal) {
        (Subject::PHI, "needs no back end", "remove `phi`")
    } else if options.correction.is_some_and(|correction| correction != Correction::None) {
        (Subject::CORRECTION, "takes no correction", "remove it")
    } else if options.flow.is_some() {
        (Subject::FLOW, "has exact flows", "remove `flow`")
    } else {
        return Ok(());
    };
    Err(subject.refusal(format!("a problem with an absorbing side {fact}"), cure))
}

/// The plan for the steps of the system. Fails if they would be unstable, or too many.
pub(crate) fn automatic(waves: &dyn Waves, options: &Options) -> Result<Plan> {
    let method = match options.method {
        Some(requested) => Chosen::requested(requested),
        None => Chosen::new(DEFAULT_METHOD.parse()?, Reason::DriftsAndKicks),
    };
    let (facts, plan) = (waves.facts(), for_method(waves, method.value, Subject::METHOD)?);
    let state = (facts.unknowns.iter().sum::<usize>() * size_of::<f64>()) as f64;
    let bytes = memory::overhead(facts, options) + VECTORS * state;
    memory::check(facts.nodes, Team::alone(), bytes)?;
    let (name, most, duration) = (method.value.name(), facts.max_steps, facts.duration());
    if let Steps::Fixed(h) = facts.steps {
        if let Some(message) = plan.instability(h).filter(|_| duration > plan.longest_step) {
            let help = "shorten the step, or give a tolerance instead";
            return Err(Subject::Whole.refusal(message, help));
        }
    } else if duration > most as f64 * plan.longest_step {
        let limit = plan.stability_limit().unwrap_or_default();
        let message = format!(
            "{name} is stable up to the step {limit:.2e}, so the run needs more than {most} steps"
        );
        let help = "use fewer cells, end earlier, or raise time.max_steps";
        return Err(Subject::Whole.refusal(message, help));
    }
    let warnings = Vec::from_iter(facts.misses_forcing.then(|| UNRESOLVED.into()));
    Ok(Plan { method, bytes, warnings, ..plan })
}

/// The plan with this `method`. If that is no real splitting, the `subject` is at fault.
pub(crate) fn for_method(waves: &dyn Waves, method: Method, subject: Subject) -> Result<Plan> {
    let named = match method {
        Method::Splitting(named) if !named.table().is_complex() => named,
        _ => {
            let name = method.name();
            let message =
                format!("an absorbing side needs a splitting with real steps, which {name} is not");
            let help = format!("set method = \"{DEFAULT_METHOD}\" or \"strang\"");
            return Err(subject.refusal(message, help));
        }
    };
    Ok(Plan {
        may_change: false,
        method: Chosen::requested(method),
        phi: Chosen::new(Some(Backend::Diagonal), Reason::ScalarDrift),
        correction: Chosen::new(Correction::None, Reason::ShortSteps),
        stepper: StepperKind::Splitting(named),
        longest_step: stability_limit(waves, method),
        bytes: 0.0,
        warnings: Vec::new(),
    })
}

pub(crate) fn reference(waves: &dyn Waves) -> Result<Plan> {
    if waves.is_adaptive() {
        let message = "an adaptive order of absorption depends on the steps, and hides their error";
        return Err(Subject::Whole.refusal(message, "set absorption = \"pade\""));
    }
    for_method(waves, "mpe6".parse()?, Subject::Whole)
}

pub(crate) fn stability_limit(waves: &dyn Waves, method: Method) -> f64 {
    let (frequency, duration) = (waves.frequency(), waves.facts().duration());
    match method {
        Method::Splitting(named) if !named.table().is_complex() => {
            stability_interval(&named.table(), frequency * duration) / frequency
        }
        _ => f64::INFINITY,
    }
}
