//! What rules a splitting out. A substep `a h` multiplies a mode of either part by `e^(a h lambda)`:
//! a backward one amplifies whatever decays, and a complex one whatever oscillates.

use phistep_core::{Complex64, Scalar};
use phistep_integrators::Steps;
use phistep_splitting::{Composition, NamedComposition};

use crate::catalogue::{Method, ReactionSolver};
use crate::error::{Result, Subject};
use crate::survey::{Survey, radius_of};
use crate::system::Facts;

/// The largest `Re(a h lambda)` that later substeps make good by diffusion.
const MAX_GROWTH: f64 = 4.0;
/// The largest `Re(a h lambda)` where nothing damps.
const MAX_UNDAMPED_GROWTH: f64 = 0.1;
/// Under a tolerance, the steps that a method should be able to do with.
const TYPICAL_STEPS: f64 = 64.0;

const FORWARD_STEPS: &str = "set method = \"mpe4\", which has order 4 with forward steps only";

/// The longest `step` at which some `part` grows little enough. Its growth has this `rate`.
struct Limit {
    part: &'static str,
    step: f64,
    rate: f64,
}

/// Fails if the splitting cannot work with these `steps`.
pub(super) fn check<T: Scalar>(
    survey: &Survey<'_, T>,
    named: &'static NamedComposition,
    steps: Steps,
) -> Result<()> {
    let (facts, table) = (survey.facts(), named.table().merged());
    if survey.options.flow == Some(ReactionSolver::Implicit) && facts.linear.is_modal {
        let message =
            format!("the implicit flow works node by node, and {} has modes", facts.space);
        return Err(Subject::FLOW.refusal(message, "set space = \"fd4\""));
    }
    let (h, other) = (typical_step(facts, steps), FORWARD_STEPS);
    let obstacle = table.is_complex().then(|| against_complex_values(facts)).flatten();
    let (why, help) = match (obstacle, limit(survey, &table)) {
        (Some(why), _) => (why.into(), other.into()),
        (_, Some(Limit { part, step, rate })) if h > step => {
            let key = if let Steps::Fixed(_) = steps { "step" } else { "max_step" };
            let why = format!(
                "they are unstable here: in a step of {h:.2e} the {part} would grow by e^{:.2}",
                h * rate
            );
            (why, format!("{other}; or keep time.{key} below {step:.2e}"))
        }
        _ => return Ok(()),
    };
    let kind = if table.is_complex() { "complex" } else { "backward" };
    let is_requested = survey.options.method == Some(Method::Splitting(named));
    let subject = if is_requested { Subject::METHOD } else { Subject::Whole };
    Err(subject.refusal(format!("{} takes {kind} steps, but {why}", named.name), help))
}

pub(super) fn typical_step(facts: &Facts, steps: Steps) -> f64 {
    match steps {
        Steps::Fixed(h) => h.min(facts.duration()),
        _ => facts.max_step.min(facts.duration() / TYPICAL_STEPS),
    }
}

/// The longest step that the splitting may take.
pub(super) fn stable_step<T: Scalar>(survey: &Survey<'_, T>, named: &NamedComposition) -> f64 {
    limit(survey, &named.table().merged()).map_or(f64::INFINITY, |limit| limit.step)
}

fn against_complex_values(facts: &Facts) -> Option<&'static str> {
    if facts.reaction.is_only_real {
        return Some(
            "the reaction is not analytic: abs, sign, conj, re, im, min, max, comparisons and \
             upwinding of a field have no complex derivative",
        );
    }
    facts.reaction.is_delayed.then_some("a delayed field is known only at real times")
}

/// The lower of the limits of the two parts, unless all steps of `table` go forward.
fn limit<T: Scalar>(survey: &Survey<'_, T>, table: &Composition) -> Option<Limit> {
    if table.substeps().all(|(_, a)| a.im == 0.0 && a.re >= 0.0) {
        return None;
    }
    let of_part = |part: &'static str, flow: usize, spectrum: &[Complex64], growth: f64| {
        let fractions = table.substeps().filter(|substep| substep.0 == flow);
        let rates = fractions.flat_map(|(_, a)| spectrum.iter().map(move |z| (a * z).re));
        let rate = rates.fold(f64::MIN_POSITIVE, f64::max);
        Limit { part, step: growth / rate, rate }
    };
    let spectrum = linear_extremes(survey);
    let growth = if spectrum.iter().any(|z| z.re < 0.0) { MAX_GROWTH } else { MAX_UNDAMPED_GROWTH };
    let linear = of_part("linear part", 0, &spectrum, growth);
    let reaction = of_part("reaction", 1, &reaction_extremes(survey), MAX_GROWTH);
    Some(if linear.step <= reaction.step { linear } else { reaction })
}

/// The eigenvalues of the linear part that are farthest out, without any growth of its own.
fn linear_extremes<T: Scalar>(survey: &Survey<'_, T>) -> Vec<Complex64> {
    let (a, linear) = (survey.operator(), &survey.facts().linear);
    let (is_damped, radius) = (linear.damping.is_some(), || radius_of(a));
    // The numerical range says little of a wave equation, or of one-sided and dense rows.
    let [decay, low, high] = match a.hints().range {
        Some(range) if !linear.is_coupled || is_damped => {
            [range.low.re.min(0.0), range.low.im, range.high.im]
        }
        _ if is_damped => [-radius(), 0.0, 0.0],
        _ => [0.0, -radius(), radius()],
    };
    let real_parts = match (is_damped, linear.is_complex) {
        (true, false) if high <= -decay => return vec![decay.into()],
        // Decay and frequency grow together.
        (true, true) => vec![decay],
        _ => vec![decay, 0.0],
    };
    real_parts.into_iter().flat_map(|re| [low, high].map(|im| Complex64::new(re, im))).collect()
}

/// The eigenvalues of the reaction that are farthest out. It oscillates if it has an odd derivative.
fn reaction_extremes<T: Scalar>(survey: &Survey<'_, T>) -> Vec<Complex64> {
    let radius = survey.reaction_radius();
    match survey.facts().reaction.order % 2 {
        0 => vec![(-radius).into()],
        _ => [radius, -radius].map(|im| Complex64::new(0.0, im)).into(),
    }
}
