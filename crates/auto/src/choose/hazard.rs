//! What makes a correction do more harm than good. Each takes derivatives of the data or of the
//! source, and these are only worth having if they are of moderate size.

use phistep_core::{Scalar, vector};
use phistep_integrators::Steps;

use super::correction::lifted_order;
use super::obstacle::{PROBES, probe_traces};
use super::splitting::typical_step;
use crate::catalogue::{Correction, Method};
use crate::survey::{Survey, with_data};
use crate::system::OnBoundary;

/// The most steps over which the data are watched.
const MAX_WATCHED: f64 = 16_384.0;
/// The part of their size by which Simpson's rule for `g'` may miss the data in one step.
const MAX_DEFECT: f64 = 0.01;
/// How much larger than the harmonic one the source of a lifting of some level may be.
const MAX_GROWTH: f64 = 300.0;
/// From this step times the spectral radius of `f'`, a splitting loses its order.
pub(super) const STIFF: f64 = 4.0;
/// A corrector that starts from `f` fails from this product on, with room for the radius to grow.
const NEARLY_STIFF: f64 = 1.5;

const DIVERGES: &str = "at this step their Taylor series does not fall";

/// Why `correction` would work poorly, if it can work.
pub(super) fn hazard<T: Scalar>(
    survey: &Survey<'_, T>,
    method: Method,
    correction: Correction,
    steps: Steps,
) -> Option<&'static str> {
    let reaction = &survey.facts().reaction;
    let step = if let Steps::Fixed(h) = steps { Some(h) } else { None };
    let of_splitting = method.is_splitting().then(|| against_corrector(survey, correction, steps));
    of_splitting.flatten().or_else(|| match correction {
        Correction::Traces(2..) if !reaction.is_source && reaction.may_jump_in_space => {
            Some("the reaction or the boundary data may jump")
        }
        // Only a method that does well without them can afford to be choosy.
        Correction::Traces(depth)
            if lifted_order(method) >= 3 && step.is_some_and(|h| outgrows(survey, depth, h)) =>
        {
            Some(DIVERGES)
        }
        Correction::Harmonic | Correction::Smoothed | Correction::Level(_)
            if step.is_some_and(|h| !resolves_data(survey, h)) =>
        {
            Some("the step does not resolve the boundary data")
        }
        Correction::Level(_) => {
            let [own, harmonic] =
                [correction, Correction::Harmonic].map(|lifting| source_size(survey, lifting));
            let is_moderate =
                own.zip(harmonic).is_some_and(|(own, least)| own <= MAX_GROWTH * least);
            (!is_moderate).then_some("the source is too steep on the boundary")
        }
        _ => None,
    })
}

fn against_corrector<T: Scalar>(
    survey: &Survey<'_, T>,
    correction: Correction,
    steps: Steps,
) -> Option<&'static str> {
    let (facts, h) = (survey.facts(), typical_step(survey.facts(), steps));
    let limit = if correction == Correction::Traces(1) { STIFF } else { NEARLY_STIFF };
    match correction {
        Correction::Traces(_) if facts.reaction.order > 0 => {
            Some("the reaction holds a derivative")
        }
        Correction::Traces(depth @ 2..) if outgrows(survey, depth, h) => Some(DIVERGES),
        // Step control finds the limit by itself.
        Correction::Traces(_) | Correction::Direct
            if matches!(steps, Steps::Fixed(_)) && h * survey.reaction_radius() > limit =>
        {
            Some("the reaction is stiff at this step")
        }
        _ => None,
    }
}

/// Whether steps of length `h` see how the data move. A lifting follows `g` but integrates `g'`,
/// and spreads the difference all over the domain.
pub(super) fn resolves_data<T: Scalar>(survey: &Survey<'_, T>, h: f64) -> bool {
    let (facts, team, mut data) = (survey.facts(), survey.team(), survey.data());
    if !facts.boundary.data_move {
        return true;
    }
    let units = survey.system.units_of_data();
    let as_field = |g: &[T]| vector::largest(g.iter().zip(&units).map(|(g, unit)| g.abs() / unit));
    let (span, h) = (&facts.span, h.max(facts.duration() / MAX_WATCHED));
    let (mut size, mut worst) = (as_field(data.at(0, span.start)), 0.0);
    for index in 0..(facts.duration() / h).ceil() as u32 {
        let [from, to] = [index, index + 1].map(|i| span.end.min(span.start + f64::from(i) * h));
        let mut defect = data.at(0, to).to_vec();
        size = size.max(as_field(&defect));
        vector::add_scaled(&mut defect, -T::ONE, data.at(0, from));
        for (weight, t) in [(1.0, from), (4.0, 0.5 * (from + to)), (1.0, to)] {
            vector::add_scaled(&mut defect, T::from(weight * (from - to) / 6.0), data.at(1, t));
        }
        worst = vector::largest([worst, as_field(&defect)]);
    }
    // Data that vanish at every step have no size, and then the solution's counts.
    let size = size.max(1e-6 * vector::max_norm(survey.system.initial()));
    team.max(worst) <= MAX_DEFECT * team.max(size)
}

/// Whether `h^depth B A^depth u` exceeds the solution.
fn outgrows<T: Scalar>(survey: &Survey<'_, T>, depth: usize, h: f64) -> bool {
    probe_traces(survey, depth).is_ok_and(|probes| {
        let largest = |l: usize| vector::largest(probes.iter().map(|p| vector::max_norm(&p[l])));
        let solution = largest(0).max(vector::max_norm(survey.system.initial()));
        h.powi(depth as i32) * largest(depth) > solution
    })
}

/// The largest value during the run of the source that a lifting leaves, if it is finite.
fn source_size<T: Scalar>(survey: &Survey<'_, T>, lifting: Correction) -> Option<f64> {
    let reaction = survey.system.reaction(None, OnBoundary::Included).ok()?;
    let mut lifted = with_data(survey, reaction, lifting, None).ok()?;
    let [zero, mut source] = [(); 2].map(|()| vec![T::ZERO; survey.operator().dim()]);
    survey.facts().times(PROBES).try_fold(0.0, |size, t| {
        lifted.evaluate(&mut source, t, &zero).ok()?;
        Some(vector::largest([size, vector::max_norm(&source)]))
    })
}
