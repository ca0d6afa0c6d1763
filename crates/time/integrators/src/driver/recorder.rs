//! The driver's side of a [`Past`](crate::Past): where steps must end, and which points are kept.
//!
//! A method of order `p` gets polynomials through `p + 2` points. Those are the ends of steps, and
//! their middles under step doubling, so they cost no work. Only just after a breaking point are
//! there too few, and [`Stepper::interpolate`](phistep_core::Stepper::interpolate) adds some.

use std::rc::Rc;

use phistep_core::{Archive, Error, Result, Scalar};

use super::run_state::RunState;
use crate::delay::{BreakingPoints, Position, Record, SLACK, Shared};

/// The most points of the past that a step under error control may pass over. The run has resolved
/// every pulse with more, so its echo cannot fall between the stages.
const POINTS_PER_STEP: usize = 8;

pub(super) struct Recorder<T: Scalar> {
    past: Rc<Shared<T>>,
    position: Position,
    /// The shortest lag, and the longest that reaches into the run.
    lags: (f64, f64),
    width: usize,
    breaks: BreakingPoints,
    /// The breaking point or end that the steps are heading for.
    stop: f64,
    /// The time of the last cut, and the number of points since.
    cut: (f64, usize),
    /// The points of the latest attempt, on their way to the record.
    pending: Vec<(f64, Vec<T>)>,
}

impl<T: Scalar> Recorder<T> {
    pub(super) fn new(past: &Rc<Shared<T>>, run: &mut RunState<'_, T>) -> Result<Self> {
        if past.position.borrow().is_some() {
            let reason = "another run is recording this past".into();
            return Err(Error::Unsuitable { reason, cure: "give each run its own" });
        }
        let (order, duration) = (run.stepper.order(), run.duration());
        let position = Position::at_start(run.time(), run.solution()?.len());
        let width = order.max(2) + 2;
        // Boundary data overrule the initial values, from the first instant on.
        let mut record = Record::new(width);
        let mut first = record.spare_vector(position.dim);
        run.preview(&mut first, 0.0, duration)?;
        record.push(0.0, first, 0, 0);
        past.record.replace(record);
        past.team.replace(run.team.clone());
        past.position.replace(Some(position));

        let within = || past.lags.iter().copied().filter(|&lag| lag < duration);
        Ok(Self {
            past: Rc::clone(past),
            position,
            lags: (within().fold(duration, f64::min), within().fold(0.0, f64::max)),
            width,
            breaks: BreakingPoints::new(&past.lags, order),
            stop: 0.0,
            cut: (0.0, 0),
            pending: Vec::new(),
        })
    }

    pub(super) fn save_or_restore(&mut self, archive: &mut Archive) -> Result<()> {
        archive.save_or_restore(&mut self.stop)?;
        archive.save_or_restore(&mut self.cut)?;
        self.breaks.save_or_restore(archive)?;
        self.past.record.borrow_mut().save_or_restore(archive)
    }

    /// The shortest lag, or the length of the run if that is less. No step may be longer.
    pub(super) fn lag(&self) -> f64 {
        self.lags.0
    }

    pub(super) fn is_centred(&self) -> bool {
        self.past.is_centred.get()
    }

    /// Tells a centred past the `step` between its levels. Fails unless that divides each lag.
    pub(super) fn space_levels(&mut self, step: f64) -> Result<()> {
        let is_whole = |count: f64| (count / count.round() - 1.0).abs() <= SLACK;
        let divides = self.past.lags.iter().all(|lag| is_whole(lag / step));
        Error::check_range("the step", step, divides, "a divisor of each lag, for a centred past")?;
        self.position.level_step = Some(step);
        Ok(())
    }

    /// The points of a full stencil.
    pub(super) fn width(&self) -> usize {
        self.width
    }

    /// Fails at once if `limit` steps of one lag fall short of the end.
    pub(super) fn check_reach(&self, run: &RunState<'_, T>, limit: u64) -> Result<()> {
        let reach = limit as f64 * self.lag();
        if reach < run.duration() * (1.0 - SLACK) {
            return Err(Error::StepLimit { time: self.position.start + reach, limit });
        }
        Ok(())
    }

    /// Gets ready for a step from the current point, and returns the time that it must not pass.
    pub(super) fn prepare(&mut self, run: &mut RunState<'_, T>) -> f64 {
        self.position.elapsed = run.elapsed();
        self.past.position.replace(Some(self.position));
        self.past.record.borrow_mut().forget_before(run.elapsed() - self.lags.1);
        if run.elapsed() == self.stop {
            let next = self.breaks.next().filter(|&next| next < run.duration() * (1.0 - SLACK));
            (self.stop, self.cut) = (next.unwrap_or(run.duration()), (run.elapsed(), 0));
            run.restart();
        } else if run.has_switched() {
            self.cut = (run.elapsed(), 0);
        }
        self.stop
    }

    /// The longest step from the current point that sees all that the past holds.
    pub(super) fn resolving_step(&self) -> f64 {
        let record = self.past.record.borrow();
        let times = self.past.lags.iter().map(|lag| self.position.elapsed - lag * (1.0 - SLACK));
        let steps = times
            .filter(|&time| time >= 0.0)
            .filter_map(|time| Some(record.time_after(time, POINTS_PER_STEP)? - time));
        steps.fold(self.lag(), f64::min)
    }

    /// Records the attempt that leads to `end`, among equal steps. The first `count` after a cut
    /// must fill a stencil. Stencils are centred, which keeps them from amplifying any frequency.
    pub(super) fn record(&mut self, run: &mut RunState<'_, T>, end: f64, count: u64) -> Result<()> {
        if self.is_read(run) || self.is_centred() {
            let parts = if self.is_filled() || self.is_centred() {
                1
            } else {
                (self.width as u64 - 1).div_ceil(count)
            };
            let lead = self.width / 2 - 1;
            self.cut.1 += self.sample(run, end, parts as usize, |_| lead)?;
        }
        Ok(())
    }

    /// Returns the error of interpolating the attempt that leads to `end`, as a multiple of
    /// `allowed`, and records it if that is at most 1. Stencils end with the step, as checked.
    ///
    /// A step that `is_instant` always passes: it may hold a jump, so it is cut off on both sides.
    pub(super) fn try_record(
        &mut self,
        run: &mut RunState<'_, T>,
        end: f64,
        allowed: f64,
        weights: &[f64],
        is_instant: bool,
    ) -> Result<f64> {
        if !self.is_read(run) {
            return Ok(0.0);
        }
        let parts = if self.is_filled() { run.substeps() } else { self.width - 1 };
        let added = self.sample(run, end, parts, |later| later)?;
        let ratio = run.team.max(self.past.record.borrow_mut().error(weights)) / allowed;
        if ratio <= 1.0 {
            self.cut.1 += added;
            return Ok(ratio);
        }
        self.past.record.borrow_mut().forget_after(run.elapsed());
        if is_instant {
            self.cut = (end, 0);
            return self.sample(run, end, 1, |_| 0).map(|_| 0.0);
        }
        Ok(if ratio.is_nan() { f64::INFINITY } else { ratio })
    }

    fn is_filled(&self) -> bool {
        self.cut.1 + 1 >= self.width
    }

    /// Whether a later step needs points from this one.
    fn is_read(&self, run: &RunState<'_, T>) -> bool {
        let from = if self.is_filled() { run.elapsed() } else { self.cut.0 };
        from + self.lag() < run.duration()
    }

    /// Adds the ends of equal `parts` of the attempt, and returns their number. Each gets the
    /// `lead` for the number of those after it.
    fn sample(
        &mut self,
        run: &mut RunState<'_, T>,
        end: f64,
        parts: usize,
        lead: impl Fn(usize) -> usize,
    ) -> Result<usize> {
        self.pending.clear();
        for later in (0..parts).rev() {
            let time = end - (end - run.elapsed()) * (later as f64 / parts as f64);
            // The reaction reads the record meanwhile.
            let mut value = self.past.record.borrow_mut().spare_vector(self.position.dim);
            run.preview(&mut value, time, end)?;
            self.pending.push((time, value));
        }
        let mut record = self.past.record.borrow_mut();
        for ((time, value), number) in self.pending.drain(..).zip(1..) {
            record.push(time, value, self.cut.1 + number, lead(parts - number));
        }
        Ok(parts)
    }
}

impl<T: Scalar> Drop for Recorder<T> {
    fn drop(&mut self) {
        self.past.position.replace(None);
        self.past.record.replace(Record::new(0));
    }
}

#[cfg(test)]
mod tests {
    use phistep_core::faer::mat;
    use phistep_dense::Dense;

    use crate::{ExponentialRk, Integration, Past, Steps, schemes};

    #[test]
    fn the_record_spans_the_longest_lag_and_a_stencil() {
        let past = Past::new([0.5, 1.0, 1e3], |u: &mut [f64], _| u[0] = 1.0).unwrap();
        let reaction = past.reaction(|f, _, _, delayed| f[0] = -delayed[1][0]);
        let action = Dense::new(&mat![[0.0]]).unwrap();
        let mut stepper = ExponentialRk::new(schemes::krogstad(), &action, reaction);
        let mut oldest = None;
        let mut observer = |_, _: &[f64]| oldest = past.shared.record.borrow().time_after(-1.0, 1);
        let run = Integration::new(0.0..60.0, Steps::Fixed(0.1)).outputs([50.0]).delays(&past);
        run.run(&mut stepper, &[1.0], &mut observer).unwrap();
        assert!(oldest.is_some_and(|time| (48.0..49.0).contains(&time)), "{oldest:?}");
    }
}
