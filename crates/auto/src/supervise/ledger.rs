//! What the supervisor remembers of a run. It stands at the head of each checkpoint.

use phistep_core::{Archive, Keep, Result, Work};
use phistep_integrators::{Phase, Summary};

use crate::catalogue::{Backend, Method};
use crate::choose::candidates::Candidate;

/// The first number of a ledger. That of the driver's own list is the start of the run.
const MARK: f64 = f64::INFINITY;
/// The factor on the cost of starting a candidate, for each visit that has not paid.
const DISTRUST: f64 = 8.0;
/// That factor for an explicit method, whose forecast is reliable.
const SLIGHT_DISTRUST: f64 = 2.5;
/// The smoothness before it has been measured.
const SMOOTHNESS: f64 = 0.2;

#[derive(Clone, Default)]
pub(crate) struct Ledger {
    /// The phases so far. There is always one.
    visits: Vec<Visit>,
    standings: Vec<Standing>,
    /// The candidate that takes over after this step.
    pub(crate) next: Option<Candidate>,
    /// The time scale of the solution over the time in which it moves by its own size, when accuracy
    /// last set the steps.
    pub(super) smoothness: f64,
    /// The run at the latest step and at the last review, and its work at that step.
    now: Reading,
    reviewed: Reading,
    work: Work,
    /// The estimated time for each unit of the run between the last two reviews.
    rate: f64,
}

#[derive(Clone, Copy, Default)]
struct Reading {
    /// The time in the run, and the estimated time that it has taken.
    t: f64,
    spent: f64,
    steps: u64,
    attempts: u64,
}

#[derive(Clone, Copy, Default)]
struct Visit {
    candidate: Candidate,
    start: Reading,
    /// The rate of the candidate before it.
    replaced: f64,
}

#[derive(Clone, Copy, Default)]
struct Standing {
    candidate: Candidate,
    regret: f64,
    distrust: f64,
}

/// The stretch of a run since the last review.
pub(super) struct Window {
    pub(super) length: f64,
    pub(super) time: f64,
    pub(super) steps: f64,
    pub(super) attempts: f64,
}

impl Ledger {
    /// The ledger of a run that starts at `t` with this `candidate`.
    pub(crate) fn new(candidate: Candidate, t: f64) -> Self {
        let start = Reading { t, ..Reading::default() };
        let visits = vec![Visit { candidate, start, replaced: f64::INFINITY }];
        Self { visits, now: start, reviewed: start, smoothness: SMOOTHNESS, ..Self::default() }
    }

    /// Takes the ledger off the head of a `checkpoint`, if that has one.
    pub(crate) fn split_off(checkpoint: &mut Vec<f64>) -> Result<Option<Self>> {
        let [MARK, len, ..] = checkpoint[..] else { return Ok(None) };
        let end = (len as usize).checked_add(2).filter(|&end| end <= checkpoint.len());
        let numbers = checkpoint.drain(..end.ok_or_else(Archive::mismatch)?).skip(2).collect();
        let (mut ledger, mut archive) = (Self::default(), Archive::restoring(numbers));
        ledger.walk(&mut archive).and_then(|()| archive.finish())?;
        if ledger.visits.is_empty() { Err(Archive::mismatch()) } else { Ok(Some(ledger)) }
    }

    pub(crate) fn current(&self) -> Candidate {
        self.visit().candidate
    }

    fn visit(&self) -> Visit {
        self.visits.last().copied().unwrap_or_default()
    }

    pub(super) fn previous(&self) -> Option<Candidate> {
        self.visits.iter().rev().nth(1).map(|visit| visit.candidate)
    }

    pub(super) fn has_switched(&self) -> bool {
        self.visits.len() > 1
    }

    /// Takes note of the counts in `summary`, and returns the attempts and the work since the last.
    pub(super) fn count(&mut self, summary: &Summary) -> (f64, Work) {
        let attempts = summary.steps + summary.rejected_steps;
        let new = attempts.saturating_sub(std::mem::replace(&mut self.now.attempts, attempts));
        self.now.steps = summary.steps;
        (new as f64, summary.work - std::mem::replace(&mut self.work, summary.work))
    }

    pub(super) fn book(&mut self, time: f64) {
        self.now.spent += time;
    }

    pub(super) fn spent_in_phase(&self) -> f64 {
        self.now.spent - self.visit().start.spent
    }

    pub(super) fn spent_in_previous_phase(&self) -> f64 {
        let previous = self.visits.iter().rev().nth(1);
        previous.map_or(0.0, |previous| self.visit().start.spent - previous.start.spent)
    }

    pub(super) fn steps_in_phase(&self) -> u64 {
        self.now.steps - self.visit().start.steps
    }

    /// The stretch up to the time `t` of the latest step.
    pub(super) fn window(&self, t: f64) -> Window {
        let (Self { now, reviewed, .. }, length) = (self, t - self.reviewed.t);
        let [steps, attempts] = [now.steps - reviewed.steps, now.attempts - reviewed.attempts];
        Window {
            length,
            time: now.spent - reviewed.spent,
            steps: steps as f64,
            attempts: attempts as f64,
        }
    }

    pub(super) fn close_window(&mut self, t: f64) {
        let window = self.window(t);
        (self.rate, self.now.t) = (window.time / window.length, t);
        self.reviewed = self.now;
    }

    fn standing(&mut self, candidate: Candidate) -> &mut Standing {
        let known = self.standings.iter().position(|standing| standing.candidate == candidate);
        let index = known.unwrap_or_else(|| {
            self.standings.push(Standing { candidate, regret: 0.0, distrust: 1.0 });
            self.standings.len() - 1
        });
        &mut self.standings[index]
    }

    /// The factor on the cost of starting `candidate`; infinite if it has failed.
    pub(super) fn distrust(&self, candidate: Candidate) -> f64 {
        self.standings.iter().find(|s| s.candidate == candidate).map_or(1.0, |s| s.distrust)
    }

    /// Adds to the regret of `candidate`, and returns that. Old merits earn it no credit.
    pub(super) fn add_regret(&mut self, candidate: Candidate, loss: f64) -> f64 {
        let standing = self.standing(candidate);
        standing.regret = (standing.regret + loss).max(0.0);
        standing.regret
    }

    pub(super) fn ban(&mut self, candidate: Candidate) {
        self.standing(candidate).distrust = f64::INFINITY;
    }

    /// Judges the phase that ends with this `summary`, and opens one for `candidate`.
    pub(super) fn open(&mut self, candidate: Candidate, summary: &Summary) {
        let Visit { candidate: last, start, replaced } = self.visit();
        let has_paid = self.spent_in_phase() < replaced * (summary.time - start.t);
        let factor =
            if matches!(last.method, Method::Explicit(_)) { SLIGHT_DISTRUST } else { DISTRUST };
        let distrust = &mut self.standing(last).distrust;
        *distrust = if has_paid { (*distrust / DISTRUST).max(1.0) } else { *distrust * factor };
        self.standings.iter_mut().for_each(|standing| standing.regret = 0.0);
        self.count(summary);
        self.now.t = summary.time;
        self.visits.push(Visit { candidate, start: self.now, replaced: self.rate });
        (self.reviewed, self.next) = (self.now, None);
    }

    /// What has run when, in a run of so many `steps`. It is empty if the plan has not changed.
    pub(crate) fn phases(&self, steps: u64) -> Vec<Phase> {
        let ends = self.visits.iter().skip(1).map(|visit| visit.start.steps).chain([steps]);
        let phase = |(Visit { candidate, start, .. }, end): (&Visit, u64)| {
            let mut phase = Phase::default();
            (phase.from, phase.steps) = (start.t, end.saturating_sub(start.steps));
            phase.method = candidate.method.name().into();
            phase.phi = candidate.phi.map_or("none", Backend::name).into();
            phase
        };
        self.visits.iter().zip(ends).filter(|_| self.has_switched()).map(phase).collect()
    }

    fn walk(&mut self, archive: &mut Archive) -> Result<()> {
        self.visits.keep(archive)?;
        self.standings.keep(archive)?;
        self.next.keep(archive)?;
        [&mut self.now, &mut self.reviewed].into_iter().try_for_each(|at| at.keep(archive))?;
        self.work.keep(archive)?;
        [&mut self.smoothness, &mut self.rate].into_iter().try_for_each(|x| x.keep(archive))
    }
}

/// Saves the mark, the length and the numbers, which [`Ledger::split_off`] reads.
impl Keep for Ledger {
    fn keep(&mut self, archive: &mut Archive) -> Result<()> {
        let mut own = Archive::default();
        self.walk(&mut own)?;
        archive.expect(MARK)?;
        own.into_numbers().keep(archive)
    }
}

impl Keep for Reading {
    fn keep(&mut self, archive: &mut Archive) -> Result<()> {
        [&mut self.t, &mut self.spent].into_iter().try_for_each(|x| x.keep(archive))?;
        [&mut self.steps, &mut self.attempts].into_iter().try_for_each(|n| n.keep(archive))
    }
}

impl Keep for Visit {
    fn keep(&mut self, archive: &mut Archive) -> Result<()> {
        self.candidate.keep(archive)?;
        self.start.keep(archive)?;
        self.replaced.keep(archive)
    }
}

impl Keep for Standing {
    fn keep(&mut self, archive: &mut Archive) -> Result<()> {
        self.candidate.keep(archive)?;
        [&mut self.regret, &mut self.distrust].into_iter().try_for_each(|x| x.keep(archive))
    }
}
