//! Steps of one length, shortened to land on the end, on switches and on the breaking points of
//! delays.

use phistep_core::{Accuracy, Archive, Error, Result, Scalar};

use super::forcing::Landing;
use super::recorder::Recorder;
use super::run_state::RunState;
use super::{StepLimits, StepSelector};
use crate::delay::SLACK;

/// The error of inner iterations relative to the state: too small to disturb an observed order.
const INNER_TOLERANCE: f64 = 1e-13;

pub(super) struct Fixed<'l, 'a, T: Scalar> {
    h: f64,
    segment: Segment,
    recorder: Option<Recorder<T>>,
    /// The breaking points and switches so far. Each forces a step, so the step limit bounds them.
    breaks: u64,
    limits: &'l mut StepLimits<'a, T>,
}

/// The steps from one stop to the next.
#[derive(Default)]
struct Segment {
    from: f64,
    to: f64,
    count: u64,
    taken: u64,
    /// The length of the last steps, and their number, if they are short.
    tail: (f64, u64),
}

impl Segment {
    /// What whole steps leave over is shared by up to `sharing` steps. A leg that is a multiple of
    /// the step, but for the relative `slack`, gets no sliver of a last one.
    fn new(from: f64, to: f64, h: f64, slack: f64, sharing: u64) -> Self {
        let count = ((to - from - slack * to) / h).ceil().max(1.0) as u64;
        let is_short = count as f64 * h - (to - from) > slack * to;
        let short = if is_short { sharing.min(count) } else { 0 };
        let length = (to - from - (count - short) as f64 * h) / short.max(1) as f64;
        Self { from, to, count, taken: 0, tail: (length, short) }
    }

    /// The length and the end of the next step.
    fn next(&mut self, h: f64) -> (f64, f64) {
        self.taken += 1;
        match (self.count - self.taken, self.tail) {
            (later, (length, short)) if later < short => (length, self.to - later as f64 * length),
            (0, _) => (h, self.to),
            _ => (h, self.from + self.taken as f64 * h),
        }
    }
}

impl<'l, 'a, T: Scalar> Fixed<'l, 'a, T> {
    pub(super) fn new(
        mut h: f64,
        limits: &'l mut StepLimits<'a, T>,
        mut recorder: Option<Recorder<T>>,
        run: &RunState<'_, T>,
    ) -> Result<Self> {
        let is_fair = h > 0.0 && run.duration() / h * (1.0 - SLACK) <= 1e9;
        Error::check_range("the step", h, is_fair, "at least a billionth of the span")?;
        if let Some(recorder) = recorder.as_mut().filter(|r| r.is_centred()) {
            recorder.space_levels(h)?;
        } else if let Some(recorder) = recorder.as_ref().filter(|r| r.lag() < run.duration()) {
            let per_lag = recorder.lag() / h;
            if per_lag < 1.0 {
                recorder.check_reach(run, limits.max_steps)?;
            }
            // So near the newest point stencils are lopsided, and would amplify a stiff feedback.
            // A step that divides the lag ends on a point and needs none.
            if per_lag < (recorder.width() / 2) as f64 {
                h = recorder.lag() / (per_lag * (1.0 - SLACK)).ceil();
            }
        }
        if recorder.is_some() {
            // A step cut short would put two points of a stencil close together.
            limits.forcing.clear();
        }
        Ok(Self { h, segment: Segment::default(), recorder, breaks: 0, limits })
    }

    fn count_break(&mut self, run: &RunState<'_, T>) -> Result<()> {
        self.breaks += 1;
        if self.breaks > self.limits.max_steps {
            return Err(Error::StepLimit { time: run.time(), limit: self.limits.max_steps });
        }
        Ok(())
    }

    /// Starts a new leg with steps of length `h`, if the last is over.
    fn plan(&mut self, run: &mut RunState<'_, T>, h: f64) -> Result<()> {
        let stop = self.recorder.as_mut().map_or(run.duration(), |r| r.prepare(run));
        if self.segment.taken < self.segment.count {
            return Ok(());
        }
        let is_break = stop < run.duration();
        if is_break {
            self.count_break(run)?;
        }
        let slack = if self.recorder.is_some() { SLACK } else { 4.0 * f64::EPSILON };
        // A sliver before a breaking point would put two points of a stencil close together.
        self.segment = Segment::new(run.elapsed(), stop, h, slack, if is_break { 2 } else { 1 });
        Ok(())
    }
}

impl<T: Scalar> StepSelector<T> for Fixed<'_, '_, T> {
    fn save_or_restore(&mut self, archive: &mut Archive) -> Result<()> {
        let Segment { from, to, count, taken, tail } = &mut self.segment;
        archive.expect(self.h)?;
        [from, to].into_iter().try_for_each(|time| archive.save_or_restore(time))?;
        [count, taken, &mut self.breaks]
            .into_iter()
            .try_for_each(|count| archive.save_or_restore(count))?;
        archive.save_or_restore(tail)?;
        self.limits.energy.iter_mut().try_for_each(|rule| rule.save_or_restore(archive))?;
        self.recorder.iter_mut().try_for_each(|recorder| recorder.save_or_restore(archive))
    }

    fn advance(&mut self, run: &mut RunState<'_, T>) -> Result<()> {
        let mut length = self.h;
        if let Some(rule) = &mut self.limits.energy {
            (length, self.segment) = (rule.step(run, self.h)?, Segment::default());
        }
        self.plan(run, length)?;
        let (mut h, end) = self.segment.next(length);
        let switch = Landing::for_switch(&mut self.limits.forcing, run, end, run.duration());
        let landing = switch.unwrap_or(Landing::at(end));
        if switch.is_some() {
            self.count_break(run)?;
            (h, self.segment) = (landing.before - run.elapsed(), Segment::default());
            if h <= 0.0 {
                run.skip_to(landing.after);
                return Ok(());
            }
        }
        attempt_unchecked(run, h)?;
        run.check_guard(&mut self.limits.guard, landing.before)?;
        if let Some(recorder) = &mut self.recorder {
            // These steps are over before the leg is first read.
            let early = (recorder.lag() / self.h * (1.0 + SLACK)) as u64;
            recorder.record(run, end, early.clamp(1, self.segment.count))?;
        }
        run.accept(landing);
        Ok(())
    }
}

/// Attempts a step whose error nobody judges. It fails unless the result is finite.
pub(super) fn attempt_unchecked<T: Scalar>(run: &mut RunState<'_, T>, h: f64) -> Result<()> {
    run.accuracy = Accuracy::Pointwise(INNER_TOLERANCE * run.team.max_norm(run.state()));
    match run.attempt(h) {
        Ok(()) if run.is_finite() => Ok(()),
        Err(error) if !error.is_recoverable() || run.runaway_size().is_none() => Err(error),
        _ => Err(Error::Diverged { time: run.time() }),
    }
}
