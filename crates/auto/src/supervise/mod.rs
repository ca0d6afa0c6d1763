//! Corrects the plan during a run.
//!
//! Now and then the supervisor compares the estimated time of the work since its last review with
//! what each other [`Candidate`] should have taken for the same stretch of the run. It adds up the
//! difference, which is that candidate's *regret*, and switches once that exceeds the cost of
//! starting it. So no more is lost by waiting than a wrong switch would lose.
//! Each visit to a candidate that does not pay makes the next one wait longer.
//!
//! All of this follows from counts and from the solution, so it repeats, and ranks agree on it.

mod ledger;
mod outlook;
mod probe;

use std::cell::Cell;

use phistep_core::{Error, Scalar};
use phistep_integrators::{Accepted, Steps, Summary};

pub(crate) use self::ledger::Ledger;
use self::ledger::Window;
use self::outlook::Outlook;
use self::probe::Probe;
use crate::catalogue::{Backend, Method};
use crate::choose::candidates::{self, Candidate, Forecast};
use crate::choose::method;
use crate::choose::semilinear::{LEAST_TRUNCATED, for_candidate};
use crate::cost::{Pace, STARTING_STEPS, time_of};
use crate::survey::Survey;

/// The attempts between two reviews, unless they are costly.
const WINDOW: f64 = 16.0;
/// The same where the steps may take few of the modes, since a review takes all of them.
const WINDOW_IF_TRUNCATED: f64 = 96.0;
/// The evaluations that a review takes, and the least and the most of those that pass before it.
const REVIEW: f64 = 14.0;
const PATIENCE: [f64; 2] = [5.0, 80.0];
/// From this share of the stable step on, stability sets the step, and not accuracy.
const HELD_UP: f64 = 0.4;
/// The error of an explicit method comes from the stiff components well before they turn unstable.
const HELD_UP_IF_EXPLICIT: f64 = 0.2;
/// Below this step times the spectral radius, short or failing steps have another cause than stiffness.
const NOT_STIFF: f64 = 1e-3;
/// The implicit method gets this share of the time of the phase before to prove itself.
const TRIAL: f64 = 0.25;
/// The steps that the implicit method takes from one switch to the next, however smooth the solution.
const STEPS_AFTER_SWITCH: f64 = 50.0;
/// A candidate that is this many times as slow as the best is no use even for a while.
const OUTCLASSED: f64 = 3.0;

pub(crate) struct Supervisor<'s, 'a, T: Scalar> {
    survey: &'s Survey<'a, T>,
    tolerance: f64,
    pub(crate) ledger: Ledger,
    /// The time that the Newton systems have taken since the last step.
    meter: &'s Cell<f64>,
    /// Each is made when it is first needed.
    candidates: Option<Vec<Candidate>>,
    probe: Option<Probe<'s, T>>,
}

impl<'s, 'a, T: Scalar> Supervisor<'s, 'a, T> {
    pub(crate) fn new(
        survey: &'s Survey<'a, T>,
        tolerance: f64,
        ledger: Ledger,
        meter: &'s Cell<f64>,
    ) -> Self {
        Self { survey, tolerance, ledger, meter, candidates: None, probe: None }
    }

    /// Books a `step`, and notes in the ledger which candidate should take over, if any.
    pub(crate) fn follow(&mut self, step: &mut Accepted<'_, '_, T>) {
        let (Candidate { method, phi }, survey, ledger) =
            (self.ledger.current(), self.survey, &mut self.ledger);
        let (costs, (attempts, work)) = (survey.costs(), ledger.count(step.summary()));
        let mut time = costs.spent(method, phi, attempts, work) + self.meter.take();
        if let Some(backend) = phi.filter(|&backend| backend != Backend::Diagonal) {
            time += time_of::<T>(backend, survey.facts(), survey.operator(), costs.fill, work);
        }
        ledger.book(time);

        let (window, review) = (ledger.window(step.time()), REVIEW * costs.evaluation());
        let due = (0.3 * ledger.spent_in_phase()).clamp(PATIENCE[0] * review, PATIENCE[1] * review);
        let least = if may_truncate(survey, method) { WINDOW_IF_TRUNCATED } else { WINDOW };
        let is_due = window.time >= due
            && (window.attempts >= least || window.time >= 4.0 * PATIENCE[1] * review);
        let steps_left = (survey.facts().span.end - step.time()) / step.length();
        if is_due && steps_left * time > 2.0 * PATIENCE[0] * review {
            // The first steps of a multistep method are short, and say nothing of it. An implicit one
            // must also follow the stiff errors of its predecessor until they have died away.
            let is_starting = method == Method::Bdf
                && (ledger.steps_in_phase() as f64 - window.steps < STARTING_STEPS
                    || ledger.spent_in_phase() < TRIAL * ledger.spent_in_previous_phase());
            self.ledger.next = if is_starting { None } else { self.review(step) };
            self.ledger.close_window(step.time());
        }
    }

    fn candidates(&mut self) -> &[Candidate] {
        let survey = self.survey;
        self.candidates.get_or_insert_with(|| {
            let exponential =
                survey.options.method.or_else(|| Some(method::exponential(survey).ok()?.value));
            exponential.map_or_else(Vec::new, |method| candidates::all(survey, method))
        })
    }

    fn review(&mut self, step: &mut Accepted<'_, '_, T>) -> Option<Candidate> {
        let (survey, facts, current) = (self.survey, self.survey.facts(), self.ledger.current());
        let (t, window) = (step.time(), self.ledger.window(step.time()));
        let (h, remaining) = (window.length / window.steps, facts.span.end - t);
        // No forecast counts the steps in which a multistep method starts anew at each switch.
        let mean_step = (t - facts.span.start) / step.summary().steps as f64;
        let is_one_step = current.method.tableau().is_some() && survey.is_diagonalised();
        if is_one_step
            && facts.switching.is_some_and(|interval| interval < STEPS_AFTER_SWITCH * mean_step)
        {
            return None;
        }
        if self.probe.is_none() {
            self.probe = Probe::new(survey).ok();
        }
        let [reaction_radius, radius, slowness] =
            self.probe.as_mut()?.measure(t, step.solution().ok()?).ok()?;
        let pace = Pace { tolerance: self.tolerance, time_scale: 1.0, radius, reaction_radius };
        // The radius of a rough reaction may hide its stiffness.
        let may_be_stiff = h * radius > NOT_STIFF || !facts.reaction.is_smooth;
        let is_struggling = may_be_stiff
            && (window.attempts > 1.5 * window.steps
                || remaining > 0.1 * facts.max_steps as f64 * h);
        let is_explicit = matches!(current.method, Method::Explicit(_));
        let share = if is_explicit { HELD_UP_IF_EXPLICIT } else { HELD_UP };
        let is_held_up = current.method != Method::Bdf
            && (h > share * pace.stable_step(current.method) || is_struggling);
        // Without need, neither fast transforms nor a back end that was asked for is left. Transforms
        // of all modes do yield to an explicit method, whose forecast is reliable for unforced diffusion.
        let is_favoured = current.phi.is_some()
            && (survey.has_cheap_diagonal() || survey.options.phi.is_some())
            && !is_held_up;
        let may_leave = facts.linear.damping.is_some()
            && facts.reaction.is_autonomous
            && !facts.boundary.data_move
            && !may_truncate(survey, current.method);
        let is_rival = |other: &Candidate| {
            *other != current
                && (!is_favoured || may_leave && matches!(other.method, Method::Explicit(_)))
        };
        let others = Vec::from_iter(self.candidates().iter().copied().filter(is_rival));
        let shown = h / pace.accurate_step(current.method);
        if !is_held_up && current.phi.is_none() {
            self.ledger.smoothness = (shown / slowness).min(1.0);
        }

        let likely = if is_held_up { shown.max(self.ledger.smoothness * slowness) } else { shown };
        let pace = Pace { time_scale: likely, ..pace };
        let outlook = Outlook { survey, ledger: &self.ledger, pace, is_held_up, remaining };
        let forecasts = others.into_iter().map(|other| (other, outlook.forecast(other)));
        self.choose(Vec::from_iter(forecasts), &window, remaining)
    }

    /// Adds the `window` to the regrets, and returns the fastest candidate that is now worth its start.
    fn choose(
        &mut self,
        forecasts: Vec<(Candidate, Forecast)>,
        window: &Window,
        remaining: f64,
    ) -> Option<Candidate> {
        let own = window.time / window.length;
        let untried = forecasts.iter().filter(|(other, _)| self.ledger.distrust(*other) == 1.0);
        let best = untried.map(|(_, forecast)| forecast.rate).fold(f64::INFINITY, f64::min);
        let pays = |&(other, Forecast { rate, start }): &(Candidate, Forecast)| {
            let (regret, start) = (
                self.ledger.add_regret(other, (own - rate) * window.length),
                start * self.ledger.distrust(other),
            );
            regret.min((own - rate) * remaining) > start && rate <= OUTCLASSED * best
        };
        let (next, _) =
            forecasts.into_iter().filter(pays).min_by(|a, b| a.1.rate.total_cmp(&b.1.rate))?;
        self.if_feasible(next)
    }

    /// The `candidate`, unless it cannot work, would not fit into memory, or would seed a false front.
    fn if_feasible(&mut self, candidate: Candidate) -> Option<Candidate> {
        let is_feasible = !(candidate.phi.is_some() && self.survey.needs_stencils())
            && for_candidate(self.survey, candidate, Steps::Tolerance(self.tolerance)).is_ok();
        if !is_feasible {
            self.ledger.ban(candidate);
        }
        is_feasible.then_some(candidate)
    }

    /// The candidate that may get past the `error` with which the current one has failed, if any.
    pub(crate) fn rescue(&mut self, error: &Error) -> Option<Candidate> {
        let current = self.ledger.current();
        self.ledger.ban(current);
        let is_of_method = match error {
            Error::StepTooSmall { .. } => current.method != Method::Bdf,
            Error::Unsuitable { .. } | Error::Singular => self.ledger.has_switched(),
            _ => false,
        };
        let implicit = self.candidates().contains(&Candidate::BDF).then_some(Candidate::BDF);
        let is_free = |other: &Candidate| is_of_method && self.ledger.distrust(*other).is_finite();
        let next = implicit.into_iter().chain(self.ledger.previous()).find(is_free)?;
        self.if_feasible(next)
    }

    /// Opens the phase of `candidate` in a run with this `summary`.
    pub(crate) fn switch(&mut self, candidate: Candidate, summary: &Summary) {
        self.meter.set(0.0);
        self.ledger.open(candidate, summary);
    }
}

fn may_truncate<T: Scalar>(survey: &Survey<'_, T>, method: Method) -> bool {
    let facts = survey.facts();
    method == Method::Adams && survey.has_cheap_diagonal() && facts.nodes >= LEAST_TRUNCATED
}
