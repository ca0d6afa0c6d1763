//! Steps of one length, shortened to land on the end, on switches and on the breaking points of
//! delays.

use phistep_core::{Accuracy, Archive, Error, Result, Scalar};

use super::forcing::Landing;
use super::march::March;
use super::recorder::Recorder;
use super::{Limits, Pace};
use crate::delay::SLACK;

/// The error of inner iterations relative to the state: too small to disturb an observed order.
const INNER_TOLERANCE: f64 = 1e-13;

pub(super) struct Fixed<'l, 'a, T: Scalar> {
    h: f64,
    leg: Leg,
    recorder: Option<Recorder<T>>,
    /// The breaking points and switches so far. Each forces a step, so the step limit bounds them.
    breaks: u64,
    limits: &'l mut Limits<'a, T>,
}

/// The steps from one stop to the next.
#[derive(Default)]
struct Leg {
    from: f64,
    to: f64,
    count: u64,
    taken: u64,
    /// The length of the last steps, and their number, if they are short.
    tail: (f64, u64),
}

impl Leg {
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
        limits: &'l mut Limits<'a, T>,
        recorder: Option<Recorder<T>>,
        march: &March<'_, T>,
    ) -> Result<Self> {
        let is_fair = h > 0.0 && march.duration() / h * (1.0 - SLACK) <= 1e9;
        Error::check_range("the step", h, is_fair, "at least a billionth of the span")?;
        if let Some(recorder) = recorder.as_ref().filter(|r| r.lag() < march.duration()) {
            let per_lag = recorder.lag() / h;
            if per_lag < 1.0 {
                recorder.check_reach(march, limits.max_steps)?;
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
        Ok(Self { h, leg: Leg::default(), recorder, breaks: 0, limits })
    }

    fn count_break(&mut self, march: &March<'_, T>) -> Result<()> {
        self.breaks += 1;
        if self.breaks > self.limits.max_steps {
            return Err(Error::StepLimit { time: march.time(), limit: self.limits.max_steps });
        }
        Ok(())
    }

    /// Starts a new leg if the last is over.
    fn plan(&mut self, march: &mut March<'_, T>) -> Result<()> {
        let stop = self.recorder.as_mut().map_or(march.duration(), |r| r.prepare(march));
        if self.leg.taken < self.leg.count {
            return Ok(());
        }
        let is_break = stop < march.duration();
        if is_break {
            self.count_break(march)?;
        }
        let slack = if self.recorder.is_some() { SLACK } else { 4.0 * f64::EPSILON };
        // A sliver before a breaking point would put two points of a stencil close together.
        self.leg = Leg::new(march.elapsed(), stop, self.h, slack, if is_break { 2 } else { 1 });
        Ok(())
    }
}

impl<T: Scalar> Pace<T> for Fixed<'_, '_, T> {
    fn keep(&mut self, archive: &mut Archive) -> Result<()> {
        let Leg { from, to, count, taken, tail } = &mut self.leg;
        archive.expect(self.h)?;
        [from, to].into_iter().try_for_each(|time| archive.keep(time))?;
        [count, taken, &mut self.breaks].into_iter().try_for_each(|count| archive.keep(count))?;
        archive.keep(tail)?;
        self.recorder.iter_mut().try_for_each(|recorder| recorder.keep(archive))
    }

    fn advance(&mut self, march: &mut March<'_, T>) -> Result<()> {
        self.plan(march)?;
        let (mut h, end) = self.leg.next(self.h);
        let switch = Landing::for_switch(&mut self.limits.forcing, march, end, march.duration());
        let landing = switch.unwrap_or(Landing::at(end));
        if switch.is_some() {
            self.count_break(march)?;
            (h, self.leg) = (landing.before - march.elapsed(), Leg::default());
            if h <= 0.0 {
                march.skip_to(landing.after);
                return Ok(());
            }
        }
        attempt_unchecked(march, h)?;
        march.submit(&mut self.limits.guard, landing.before)?;
        if let Some(recorder) = &mut self.recorder {
            // These steps are over before the leg is first read.
            let early = (recorder.lag() / self.h * (1.0 + SLACK)) as u64;
            recorder.record(march, end, early.clamp(1, self.leg.count))?;
        }
        march.accept(landing);
        Ok(())
    }
}

/// Attempts a step whose error nobody judges. It fails unless the result is finite.
pub(super) fn attempt_unchecked<T: Scalar>(march: &mut March<'_, T>, h: f64) -> Result<()> {
    march.accuracy = Accuracy::Pointwise(INNER_TOLERANCE * march.team.max_norm(march.state()));
    match march.attempt(h) {
        Ok(()) if march.is_finite() => Ok(()),
        Err(error) if !error.is_recoverable() || march.runaway_size().is_none() => Err(error),
        _ => Err(Error::Diverged { time: march.time() }),
    }
}
