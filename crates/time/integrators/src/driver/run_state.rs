//! The state of a run: the last accepted step, and the solution anywhere within it.
//!
//! Time is counted from the start of the run, so that a start far from 0 costs no accuracy.

use std::ops::Range;

use phistep_core::{Accuracy, Archive, Error, Result, Scalar, Stepper, Team, Work};

use super::forcing::Landing;
use super::scale::{ErrorScaling, Norm};
use super::{Guard, Handover, StepSelector, Stop, Summary};

pub(super) struct RunState<'s, T: Scalar> {
    pub(super) stepper: &'s mut dyn Stepper<T>,
    pub(super) team: Team,
    pub(super) summary: Summary,
    /// What the stepper's inner iterations must reach.
    pub(super) accuracy: Accuracy,
    span: Range<f64>,
    current: Point<T>,
    /// The start of the last step. An attempt at the next overwrites it with its result.
    previous: Point<T>,
    /// The middle of the last step, if it was taken in halves.
    middle: Option<Point<T>>,
    /// The elapsed time of the stepper's starting point.
    begun: Option<f64>,
    solution: Vec<T>,
    /// The time that `solution` belongs to.
    decoded: Option<f64>,
    /// The solution of the latest attempt, if that has been needed.
    attempted: Vec<T>,
    /// The time that `attempted` belongs to, if the guard has seen it.
    guarded: Option<f64>,
    /// The end of the last step. The current point is later if it lies just beyond a switch.
    settled: f64,
    scaling: ErrorScaling,
    /// The work that the stepper had done when that in the summary was last counted.
    earlier_work: Work,
}

struct Point<T> {
    elapsed: f64,
    state: Vec<T>,
}

impl<'s, T: Scalar> RunState<'s, T> {
    pub(super) fn new(
        stepper: &'s mut dyn Stepper<T>,
        span: Range<f64>,
        initial: &[T],
        scaling: ErrorScaling,
    ) -> Result<Self> {
        let state = stepper.coordinates().encode(span.start, initial)?;
        let team = stepper.team().clone();
        team.agree(Error::check_size("the initial state", stepper.dim(), state.len()))?;
        Ok(Self {
            summary: Summary::new(span.start),
            accuracy: Accuracy::Pointwise(0.0),
            previous: Point { elapsed: 0.0, state: vec![T::ZERO; state.len()] },
            current: Point { elapsed: 0.0, state },
            middle: None,
            begun: None,
            solution: initial.to_vec(),
            decoded: Some(span.start),
            attempted: Vec::new(),
            guarded: None,
            settled: 0.0,
            scaling,
            earlier_work: stepper.work(),
            stepper,
            team,
            span,
        })
    }

    pub(super) fn start(&self) -> f64 {
        self.span.start
    }

    pub(super) fn duration(&self) -> f64 {
        self.span.end - self.span.start
    }

    pub(super) fn elapsed(&self) -> f64 {
        self.current.elapsed
    }

    pub(super) fn remaining(&self) -> f64 {
        self.duration() - self.current.elapsed
    }

    pub(super) fn time(&self) -> f64 {
        if self.remaining() == 0.0 { self.span.end } else { self.span.start + self.current.elapsed }
    }

    pub(super) fn last_step(&self) -> f64 {
        self.current.elapsed - self.previous.elapsed
    }

    pub(super) fn state(&self) -> &[T] {
        &self.current.state
    }

    /// The result of the latest attempt.
    pub(super) fn candidate(&mut self) -> &mut [T] {
        &mut self.previous.state
    }

    /// Whether the result of the latest attempt is finite.
    pub(super) fn is_finite(&self) -> bool {
        self.team.all_finite(&self.previous.state)
    }

    /// Makes the current point the stepper's starting point.
    pub(super) fn begin(&mut self) -> Result<()> {
        if self.has_switched() && self.begun != Some(self.current.elapsed) {
            self.restart();
        }
        let follows = self.middle.is_none() && self.begun == Some(self.previous.elapsed);
        if follows && self.summary.steps > 0 {
            self.begun = None;
            self.stepper.advance(self.span.start + self.current.elapsed, &self.current.state)?;
            self.begun = Some(self.current.elapsed);
        }
        begin_at(self.stepper, &mut self.begun, self.span.start, &self.current)
    }

    /// Makes the stepper forget its history, and the rate that it knows, before the next step.
    pub(super) fn restart(&mut self) {
        self.begun = None;
    }

    /// Attempts one step.
    pub(super) fn attempt(&mut self, h: f64) -> Result<()> {
        self.begin()?;
        self.stepper.step(&mut self.previous.state, h, self.accuracy)
    }

    /// Attempts one step, and writes the stepper's estimate to `error`.
    pub(super) fn attempt_with_error(&mut self, error: &mut [T], h: f64) -> Result<()> {
        self.attempt(h)?;
        self.stepper.error(error, &self.previous.state, self.accuracy)
    }

    /// The size of the correction in the latest attempt, if that is of a predictor-corrector. The
    /// attempt passes up to this `limit`.
    pub(super) fn correction(&mut self, limit: f64) -> Result<Option<f64>> {
        let stepper = self.stepper.predictor_corrector();
        stepper.map(|stepper| stepper.correction(&self.previous.state, limit)).transpose()
    }

    /// Attempts two half steps, and writes the result of one whole step to `whole`.
    pub(super) fn attempt_in_halves(&mut self, whole: &mut [T], h: f64) -> Result<()> {
        self.begin()?;
        let middle =
            self.middle.get_or_insert_with(|| Point { elapsed: 0.0, state: whole.to_vec() });
        middle.elapsed = self.current.elapsed + 0.5 * h;
        self.stepper.step(&mut middle.state, 0.5 * h, self.accuracy)?;
        self.stepper.step(whole, h, self.accuracy)?;
        begin_at(self.stepper, &mut self.begun, self.span.start, middle)?;
        self.stepper.step(&mut self.previous.state, 0.5 * h, self.accuracy)
    }

    /// The number of equal steps that the latest attempt consists of.
    pub(super) fn substeps(&self) -> usize {
        if self.middle.is_some() { 2 } else { 1 }
    }

    /// Writes to `out` the solution at `elapsed`, within the latest attempt, which leads to `end`.
    pub(super) fn preview(&mut self, out: &mut [T], elapsed: f64, end: f64) -> Result<()> {
        let (t, rounding) = (self.span.start + elapsed, 4.0 * f64::EPSILON * elapsed);
        let middle = self.middle.as_ref().filter(|middle| middle.elapsed <= elapsed + rounding);
        let from = middle.unwrap_or(&self.current);
        if elapsed == end {
            self.stepper.coordinates().decode(out, t, &self.previous.state)
        } else if elapsed - from.elapsed <= rounding {
            self.stepper.coordinates().decode(out, t, &from.state)
        } else {
            begin_at(self.stepper, &mut self.begun, self.span.start, from)?;
            let state = state_after(self.stepper, elapsed - from.elapsed, self.accuracy)?;
            self.stepper.coordinates().decode(out, t, &state)
        }
    }

    /// The true size of the solution after a step of length `h`, or 0 if that step fails.
    pub(super) fn size_after(&mut self, h: f64) -> f64 {
        let outcome = self.attempt(h).and_then(|()| self.decode_candidate(self.time() + h));
        outcome.map_or(0.0, |()| self.scaling.true_size(&self.scaling.sizes(&self.attempted)))
    }

    fn decode_candidate(&mut self, t: f64) -> Result<()> {
        self.attempted.resize(self.solution.len(), T::ZERO);
        self.stepper.coordinates().decode(&mut self.attempted, t, &self.previous.state)
    }

    /// Fails if the `guard` vetoes the latest attempt, which leads to `end`.
    pub(super) fn check_guard(
        &mut self,
        guard: &mut Option<Box<Guard<'_, T>>>,
        end: f64,
    ) -> Result<()> {
        let Some(guard) = guard else { return Ok(()) };
        let times = self.time()..self.span.start + end;
        self.solution()?;
        self.decode_candidate(times.end)?;
        self.guarded = Some(times.end);
        self.team.agree(guard(times, &self.solution, &self.attempted))
    }

    /// Makes the candidate the current state.
    pub(super) fn accept(&mut self, landing: Landing) {
        (self.previous.elapsed, self.settled) = (landing.before, landing.before);
        std::mem::swap(&mut self.previous, &mut self.current);
        self.summary.steps += 1;
        self.skip_to(landing.after);
        // The guard has had this solution decoded. If it is not finite, `solution_at` says so.
        if self.guarded.take() == Some(self.time()) && self.team.all_finite(&self.attempted) {
            std::mem::swap(&mut self.solution, &mut self.attempted);
            self.decoded = Some(self.time());
        }
    }

    /// Moves the clock on by a time that is too short for the state to change.
    pub(super) fn skip_to(&mut self, elapsed: f64) {
        (self.current.elapsed, self.decoded) = (elapsed, None);
    }

    /// Whether the current point lies just beyond a switch.
    pub(super) fn has_switched(&self) -> bool {
        self.settled < self.current.elapsed
    }

    /// The norm for the step from the current point, of which the stepper is told. That step is
    /// known to reach the true size `ahead`.
    pub(super) fn norm(&mut self, tolerance: f64, ahead: f64) -> Result<Norm> {
        let (t, parts) = (self.time(), self.scaling.peaks.len());
        let sizes = match self.stepper.magnitudes(t, &self.current.state, parts)? {
            Some(sizes) => sizes,
            None => {
                self.solution()?;
                self.scaling.sizes(&self.solution)
            }
        };
        let norm = self.scaling.norm(sizes, tolerance, self.duration(), ahead);
        self.stepper.weigh(&norm.weights);
        self.stepper.allow(tolerance * norm.smallest);
        Ok(norm)
    }

    pub(super) fn solution(&mut self) -> Result<&[T]> {
        self.solution_at(self.time())
    }

    /// The solution at a time within the last step.
    pub(super) fn solution_at(&mut self, t: f64) -> Result<&[T]> {
        if self.decoded.take() != Some(t) {
            let elapsed = t - self.span.start;
            // An output time that is a step's end, but for rounding, needs no work.
            let near =
                |point: &&Point<T>| (point.elapsed - elapsed).abs() <= 4.0 * f64::EPSILON * elapsed;
            let is_settled = self.has_switched() && elapsed >= self.settled;
            let at_end = (t == self.time() || is_settled).then_some(&self.current);
            if let Some(point) = at_end.or([&self.current, &self.previous].into_iter().find(near)) {
                self.stepper.coordinates().decode(&mut self.solution, t, &point.state)?;
            } else {
                let from =
                    self.middle.as_ref().filter(|m| m.elapsed <= elapsed).unwrap_or(&self.previous);
                begin_at(self.stepper, &mut self.begun, self.span.start, from)?;
                let state = state_after(self.stepper, elapsed - from.elapsed, self.accuracy)?;
                self.stepper.coordinates().decode(&mut self.solution, t, &state)?;
            }
            if !self.team.all_finite(&self.solution) {
                return Err(Error::Diverged { time: self.span.start + self.previous.elapsed });
            }
        }
        self.decoded = Some(t);
        Ok(&self.solution)
    }

    /// The size of the solution, if it has grown so much that a failure is a blow-up.
    pub(super) fn runaway_size(&mut self) -> Option<f64> {
        if self.solution().is_err() {
            return Some(f64::INFINITY);
        }
        self.scaling.runaway_size(&self.solution)
    }

    /// Saves or restores all that later steps need. The last step can then no longer be looked into.
    pub(super) fn save_or_restore(
        &mut self,
        selector: &mut dyn StepSelector<T>,
        archive: &mut Archive,
    ) -> Result<()> {
        self.count_work();
        archive.expect(self.span.start)?;
        archive.expect(self.span.end)?;
        archive.save_or_restore_slice(&mut self.current.state)?;
        archive.save_or_restore(&mut self.current.elapsed)?;
        archive.save_or_restore(&mut self.previous.elapsed)?;
        archive.save_or_restore(&mut self.begun)?;
        let mut middle = self.middle.as_ref().map(|middle| middle.elapsed);
        archive.save_or_restore(&mut middle)?;
        if archive.is_restoring() {
            self.middle = middle.map(|elapsed| Point { elapsed, state: self.state().to_vec() });
            self.decoded = None;
        }
        archive.save_or_restore(&mut self.summary.steps)?;
        archive.save_or_restore(&mut self.summary.rejected_steps)?;
        archive.save_or_restore(&mut self.summary.work)?;
        self.stepper.save_or_restore(archive)?;
        selector.save_or_restore(archive)?;
        // A checkpoint of version 1 ends here.
        if archive.is_restoring() && archive.finish().is_ok() {
            self.settled = self.current.elapsed;
            return Ok(());
        }
        archive.save_or_restore(&mut self.settled)?;
        archive.save_or_restore_slice(&mut self.scaling.peaks)
    }

    pub(super) fn count_work(&mut self) {
        let now = self.stepper.work();
        self.summary.work += now - std::mem::replace(&mut self.earlier_work, now);
    }

    /// What another stepper needs to go on from the current point.
    pub(super) fn hand_over(&mut self) -> Result<Handover<T>> {
        self.count_work();
        let (elapsed, step) = (self.current.elapsed, self.settled - self.previous.elapsed);
        let (time, peaks) = (self.time(), self.scaling.peaks.clone());
        let summary = Summary { time, peaks, ..self.summary.clone() };
        Ok(Handover { elapsed, step, solution: self.solution()?.to_vec(), summary })
    }

    /// Goes on from where another stepper has stopped.
    pub(super) fn take_over(&mut self, handover: Handover<T>) -> Result<()> {
        let Handover { elapsed, step, solution, mut summary } = handover;
        Error::check_size("the solution", self.solution.len(), solution.len())?;
        Error::check_size("the list of scales", self.scaling.peaks.len(), summary.peaks.len())?;
        (self.current.elapsed, self.settled) = (elapsed, elapsed);
        self.previous.elapsed = elapsed - step;
        self.current.state = self.stepper.coordinates().encode(summary.time, &solution)?;
        self.scaling.peaks = std::mem::take(&mut summary.peaks);
        (self.solution, self.decoded, self.summary) = (solution, Some(self.time()), summary);
        Ok(())
    }

    pub(super) fn finish(mut self, stop: Stop) -> Summary {
        self.count_work();
        self.stepper.end_run();
        let time = if let Stop::Event(crossing) = stop { crossing.time } else { self.time() };
        Summary { stop, time, peaks: self.scaling.peaks, ..self.summary }
    }
}

/// The state at `offset` after the stepper's starting point.
fn state_after<T: Scalar>(
    stepper: &mut dyn Stepper<T>,
    offset: f64,
    accuracy: Accuracy,
) -> Result<Vec<T>> {
    let mut state = vec![T::ZERO; stepper.dim()];
    stepper.interpolate(&mut state, offset, accuracy).map(|()| state)
}

fn begin_at<T: Scalar>(
    stepper: &mut dyn Stepper<T>,
    begun: &mut Option<f64>,
    start: f64,
    point: &Point<T>,
) -> Result<()> {
    match begun.take() {
        None => stepper.begin(start + point.elapsed, &point.state)?,
        Some(other) if other != point.elapsed => {
            stepper.resume(start + point.elapsed, &point.state)?;
        }
        Some(_) => {}
    }
    *begun = Some(point.elapsed);
    Ok(())
}
