//! The methods and back ends that compete for a run under a tolerance, and the time that each would
//! take at some [`Pace`].

use phistep_core::{Archive, Keep, Result, Scalar};
use phistep_integrators::schemes::{BOGACKI_SHAMPINE, DORMAND_PRINCE, RKC};

use super::obstacle::obstacle;
use crate::catalogue::{Backend, Method};
use crate::cost::{Pace, Workload, ranked};
use crate::plan::Plan;
use crate::survey::{Survey, workload};

/// A method with its back end, if it takes one.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Candidate {
    pub(crate) method: Method,
    pub(crate) phi: Option<Backend>,
}

/// The time that a candidate should take for each unit of the run, and to start.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Forecast {
    pub(crate) rate: f64,
    pub(crate) start: f64,
}

impl Candidate {
    pub(crate) const BDF: Self = Self { method: Method::Bdf, phi: None };

    pub(crate) fn of(plan: &Plan) -> Self {
        Self { method: plan.method(), phi: plan.phi() }
    }

    /// Its forecast for a stretch of the run with this `pace`, in steps up to the `longest`.
    pub(crate) fn forecast<T: Scalar>(
        self,
        survey: &Survey<'_, T>,
        pace: &Pace,
        longest: f64,
    ) -> Forecast {
        let (costs, h) = (survey.costs(), pace.step(self.method).min(longest));
        let mut step = costs.step(self.method, self.phi, h, pace);
        let start = costs.start(self.method, self.phi, step);
        if let Some(backend) = self.phi.filter(|&backend| backend != Backend::Diagonal) {
            let (workload, a) = (actions(survey, self.method, h), survey.operator());
            let times = ranked(a, &|| Some(costs.fill), &workload);
            let time = times
                .iter()
                .find(|entry| entry.0 == backend)
                .map_or(f64::INFINITY, |entry| entry.1);
            step += time * h / survey.facts().duration();
        }
        Forecast { rate: step / h, start }
    }
}

/// What a whole run of `method` in steps of length `h` asks of its back end.
pub(crate) fn actions<T: Scalar>(survey: &Survey<'_, T>, method: Method, h: f64) -> Workload {
    let steps = survey.facts().duration() / h;
    if method != Method::Adams {
        // Step doubling takes three steps for each that counts.
        return workload(survey.facts(), &survey.options, 3.0 * steps);
    }
    let workload = workload(survey.facts(), &survey.options, steps);
    Workload { actions: 2.3 * steps, order: 6, ..workload }
}

/// All that the options allow, where `exponential` is the method that takes phi functions.
pub(crate) fn all<T: Scalar>(survey: &Survey<'_, T>, exponential: Method) -> Vec<Candidate> {
    let (facts, options) = (survey.facts(), &survey.options);
    let backends = match options.phi {
        Some(requested) => vec![requested],
        None if options.method.is_none() && survey.reaction_leads() && can_linearise(survey) => {
            vec![]
        }
        None if survey.is_diagonalised() => vec![Backend::Diagonal],
        None if facts.linear.is_ill_conditioned || facts.linear.solves_pay_from.is_some() => {
            vec![survey.backend().value]
        }
        None => {
            let (a, h) = (survey.operator(), facts.duration() / 50.0);
            let fill = || a.team().is_alone().then_some(survey.costs().fill);
            ranked(a, &fill, &actions(survey, exponential, h))
                .into_iter()
                .map(|entry| entry.0)
                .collect()
        }
    };
    let exponentials =
        backends.into_iter().map(|phi| Candidate { method: exponential, phi: Some(phi) });

    // The Chebyshev method needs a spectrum near the negative axis.
    let is_real = !T::IS_COMPLEX
        && !facts.linear.drifts
        && (facts.linear.damping.is_some() || facts.reaction.leads);
    let explicit = [Some(DORMAND_PRINCE), Some(BOGACKI_SHAMPINE), is_real.then_some(RKC)];
    let explicit =
        explicit.into_iter().flatten().map(Method::Explicit).filter(|_| options.phi.is_none());
    let others = explicit.chain(can_linearise(survey).then_some(Method::Bdf)).filter(|&method| {
        options.method.is_none()
            && options.correction.is_none_or(|c| obstacle(survey, method, c).is_none())
    });
    exponentials.chain(others.map(|method| Candidate { method, phi: None })).collect()
}

/// Whether the reaction has a derivative in the numbers of the state.
pub(super) fn can_linearise<T: Scalar>(survey: &Survey<'_, T>) -> bool {
    !(T::IS_COMPLEX && survey.facts().reaction.non_analytic_field.is_some())
}

/// The placeholder that a checkpoint overwrites.
impl Default for Candidate {
    fn default() -> Self {
        Self::BDF
    }
}

/// A checkpoint holds the letters of the names, which outlast any order of the lists.
impl Keep for Candidate {
    fn keep(&mut self, archive: &mut Archive) -> Result<()> {
        let mut keep_name = |name: &str| {
            let mut letters = Vec::from_iter(name.bytes().map(usize::from));
            letters.keep(archive)?;
            Ok(String::from_iter(letters.into_iter().map(|letter| char::from(letter as u8))))
        };
        let (method, phi): (Result<String>, _) =
            (keep_name(self.method.name()), keep_name(self.phi.map_or("", Backend::name)));
        self.method = method?.parse().map_err(|_| Archive::mismatch())?;
        self.phi = phi?.parse().ok();
        Ok(())
    }
}
