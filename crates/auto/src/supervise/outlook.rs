//! What each other candidate should take for the stretch of a run that has just been reviewed.
//!
//! A forecast needs the time scale of the solution. The steps tell it, unless stability holds them
//! up. It is then taken to be the same share of the time in which the solution moves by its own size
//! as it last was. What only a trial can show is hoped for, the more the longer the phase has run.

use phistep_core::Scalar;

use super::Ledger;
use crate::catalogue::Method;
use crate::choose::candidates::{Candidate, Forecast};
use crate::cost::Pace;
use crate::survey::Survey;

/// The factor on a forecast, for the risk that lies in it.
const MARGIN: f64 = 1.3;
/// A kink or a root that shortens implicit steps shortens the others too, which no forecast shows.
const MARGIN_IF_ROUGH: f64 = 30.0;
/// No switch is worth less time than this.
const LEAST_START: f64 = 3e5;
/// After this many times the cost of starting a candidate, twice the time scale is hoped for.
const FORGETTING: f64 = 6.0;
/// The same where waves hold the steps up, which the implicit method would have to resolve too.
const FORGETTING_OF_WAVES: f64 = 40.0;
/// The steps of an untried exponential method are hoped to be up to this many times their forecast.
const MOST_GAIN: f64 = 4.0;
/// Within this share of the run, the solution is taken to be in a brief transient.
const BRIEF: f64 = 1e-3;

pub(super) struct Outlook<'o, 'a, T: Scalar> {
    pub(super) survey: &'o Survey<'a, T>,
    pub(super) ledger: &'o Ledger,
    /// Its time scale is the likely one.
    pub(super) pace: Pace,
    /// Whether stability sets the steps, and not accuracy.
    pub(super) is_held_up: bool,
    /// What is left of the run.
    pub(super) remaining: f64,
}

impl<T: Scalar> Outlook<'_, '_, T> {
    pub(super) fn forecast(&self, candidate: Candidate) -> Forecast {
        let Forecast { rate, start } = self.at(candidate, self.time_scale_for(candidate));
        let is_implicit = self.ledger.current() == Candidate::BDF;
        let is_rough = is_implicit && !self.survey.facts().reaction.is_smooth;
        Forecast { rate: rate * if is_rough { MARGIN_IF_ROUGH } else { MARGIN }, start }
    }

    /// The bare forecast at a `time_scale`. Leaving the implicit method costs the way back too.
    fn at(&self, candidate: Candidate, time_scale: f64) -> Forecast {
        let (facts, pace) = (self.survey.facts(), Pace { time_scale, ..self.pace });
        let Forecast { rate, start } = candidate.forecast(self.survey, &pace, facts.max_step);
        // After a brief transient the way back is certain, and comes late.
        let is_brief = self.remaining > (1.0 - BRIEF) * facts.duration();
        let way_back = match self.ledger.current() == Candidate::BDF {
            true => self.implicit_start() * if is_brief { FORGETTING } else { 1.0 },
            false => 0.0,
        };
        Forecast { rate, start: start.max(LEAST_START) + way_back }
    }

    fn implicit_start(&self) -> f64 {
        let longest = self.survey.facts().max_step;
        Candidate::BDF.forecast(self.survey, &self.pace, longest).start.max(LEAST_START)
    }

    fn time_scale_for(&self, candidate: Candidate) -> f64 {
        let (facts, likely) = (self.survey.facts(), self.pace.time_scale);
        let hope = |cost: f64| 1.0 + self.ledger.spent_in_phase() / cost;
        let distrust = self.ledger.distrust(candidate);
        if candidate.method == Method::Bdf && self.is_held_up {
            let has_waves = (facts.linear.damping.is_none() || facts.linear.drifts)
                && self.pace.reaction_radius < 0.5 * self.pace.radius;
            let forgetting = if has_waves { FORGETTING_OF_WAVES } else { FORGETTING };
            return likely * hope(forgetting * distrust.sqrt() * self.implicit_start());
        }
        // An exponential method need not follow what the linear part does.
        let gains = candidate.phi.is_some() && self.ledger.current().phi.is_none();
        let is_unforced =
            facts.reaction.is_source && facts.reaction.is_autonomous && !facts.boundary.data_move;
        if gains && is_unforced {
            likely.max(0.2 * self.remaining)
        } else if gains && distrust == 1.0 {
            likely * hope(FORGETTING * self.at(candidate, likely).start).min(MOST_GAIN)
        } else {
            likely
        }
    }
}
