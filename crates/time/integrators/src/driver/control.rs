//! The error that a step may make, and the length of the next.
//!
//! A tolerance bounds the error of the whole run, so each step gets a share of it:
//!
//! ```math
//! \text{share} = \min\Big( \frac{1}{2}, \;
//! \frac{\max(4 h / T, \; 0.3 / (10 + n))}{\text{gain}} \Big)
//! ```
//!
//! The first term is error per unit step and sums to 4. The second lets step number `n` pass an
//! initial layer or a jump, where no step is small per unit length, and sums to `0.3 ln n`.
//! The estimate belongs to a result of order `p`, while the run goes on with one of order `p + 1`
//! that is better by about `gain = min(1, 10 tolerance^(1/(p+1)))`. Two orders gain that twice.
//!
//! An estimate from the history of the run is of the result itself, so there is no gain. That
//! history is interpolated at each change of length, which is stable if a step at most doubles,
//! and only after `p + 1` equal ones.
//!
//! A predictor-corrector is judged by its correction, of which the result keeps about one per cent as
//! its error. It foresees the next correction, so its step is the longest whose forecast passes.
//!
//! Where a new length costs nothing, the steps leave the ladder, and follow the last two estimates
//! (Gustafsson 1991). That keeps them steady at the limit of stability.

use phistep_core::{Archive, Estimate, Result};

/// Lengths on the ladder for each factor of two.
const RUNGS_PER_OCTAVE: f64 = 4.0;
const SAFETY: f64 = 0.9;
const MAX_GROWTH: f64 = 4.0;
const MAX_SHRINKAGE: f64 = 1.0 / 16.0;
/// Estimates below this, relative to the solution, are rounding errors.
const NOISE: f64 = 4.0 * f64::EPSILON;
/// An estimate that sums over many points is rounding error below this, relative to the solution.
const NOISE_OF_HISTORY: f64 = 16.0 * f64::EPSILON;
/// The share of its correction that a predictor-corrector keeps as its error, and the most tolerances
/// that one correction may have.
const GAIN_OF_CORRECTION: f64 = 0.01;
const LARGEST_CORRECTION: f64 = 6.0;
/// The share of the threshold that its forecast may reach. That of a retry is more certain.
const AIM: f64 = 0.35;
const AIM_OF_RETRY: f64 = 0.6;
/// The gains of the controller for free lengths, and the share of the threshold at which it settles.
const PROPORTIONAL: f64 = 0.3;
const INTEGRAL: f64 = 0.4;
const FREE_AIM: f64 = 0.45;
/// The most rungs by which a forecast shortens a step at once.
const MAX_DESCENT: usize = 40;

pub(super) struct Controller {
    tolerance: f64,
    duration: f64,
    /// The order of the result whose error is estimated.
    order: f64,
    gain: f64,
    /// The most tolerances that one estimate may have.
    ceiling: f64,
    has_history: bool,
    is_predicted: bool,
    /// Whether a new length costs nothing.
    is_free: bool,
    /// The length of the last attempt, and how many in a row had it. If lengths are free, it is
    /// instead the ratio of the last step that passed.
    streak: (f64, f64),
    /// The length for which a shorter step of a predictor-corrector is still paid. Its error falls
    /// little faster than its length, so a smaller budget would call for a far shorter step.
    pub(super) least_paid: f64,
}

impl Controller {
    pub(super) fn new(tolerance: f64, duration: f64, order: usize, estimate: Estimate) -> Self {
        let (lower, gap) = match estimate {
            Estimate::Embedded | Estimate::Pair => (1, 1.0),
            Estimate::Extrapolation => (2, 2.0),
            _ => (0, 1.0),
        };
        let order = order.saturating_sub(lower).max(1) as f64;
        let has_history = estimate == Estimate::History;
        let gain = if has_history || estimate == Estimate::Defect {
            1.0
        } else {
            (10.0 * tolerance.powf(1.0 / (order + gap))).powf(gap)
        };
        let (gain, ceiling, streak) = (gain.min(1.0), 0.5, (0.0, 0.0));
        Self {
            tolerance,
            duration,
            order,
            gain,
            ceiling,
            has_history,
            is_predicted: false,
            is_free: matches!(estimate, Estimate::Pair | Estimate::Defect),
            streak,
            least_paid: 0.0,
        }
    }

    /// This controller for a predictor-corrector.
    pub(super) fn of_corrections(self) -> Self {
        Self { gain: GAIN_OF_CORRECTION, ceiling: LARGEST_CORRECTION, is_predicted: true, ..self }
    }

    pub(super) fn is_predicted(&self) -> bool {
        self.is_predicted
    }

    pub(super) fn tolerance(&self) -> f64 {
        self.tolerance
    }

    pub(super) fn save_or_restore(&mut self, archive: &mut Archive) -> Result<()> {
        archive.expect(self.tolerance)?;
        archive.save_or_restore(&mut self.streak)
    }

    /// The error that the run can bear in step number `n`, relative to the solution.
    pub(super) fn budget(&self, h: f64, n: u64) -> f64 {
        let h = if self.is_predicted { h.max(self.least_paid) } else { h };
        self.tolerance * (4.0 * h / self.duration).max(0.3 / (10.0 + n as f64)).min(0.5)
    }

    /// The largest acceptable estimate for that step.
    pub(super) fn threshold(&self, h: f64, n: u64) -> f64 {
        let noise = if self.has_history { NOISE_OF_HISTORY } else { NOISE };
        (self.budget(h, n) / self.gain).min(self.ceiling * self.tolerance).max(noise)
    }

    /// The step to try after one of length `h` whose estimate was `ratio` times the threshold.
    pub(super) fn propose(&mut self, h: f64, ratio: f64) -> f64 {
        if self.is_free {
            return h * self.free_factor(ratio);
        }
        self.streak = (h, if h == self.streak.0 { self.streak.1 + 1.0 } else { 1.0 });
        let growth = match self.has_history {
            true if self.streak.1 <= self.order && !self.is_predicted => 1.0,
            true => 2.0,
            false => MAX_GROWTH,
        };
        // The ratio goes like h^p or like h^(p+1): assume whichever gives the shorter step.
        let exponent = if ratio > 1.0 { self.order } else { self.order + 1.0 };
        let factor = (SAFETY * ratio.powf(-1.0 / exponent)).clamp(MAX_SHRINKAGE, growth);
        // A new length costs new tables, which a slight shortening does not repay.
        if ratio <= 0.8 && factor <= 1.0 { h } else { self.rung_below(h * factor) }
    }

    /// The factor on a step whose length is free.
    fn free_factor(&mut self, ratio: f64) -> f64 {
        if ratio > 1.0 {
            return (SAFETY * ratio.powf(-1.0 / self.order)).max(MAX_SHRINKAGE);
        }
        let last = std::mem::replace(&mut self.streak.1, ratio).max(1e-4);
        let smoothed = ratio.powf(-PROPORTIONAL - INTEGRAL) * last.powf(PROPORTIONAL);
        (smoothed * FREE_AIM.powf(INTEGRAL)).powf(1.0 / (self.order + 1.0)).min(MAX_GROWTH)
    }

    /// The longest step up to `h` that may be step number `n`, given the `forecast` of its estimate
    /// relative to the solution.
    pub(super) fn foreseen(
        &self,
        h: f64,
        n: u64,
        is_retry: bool,
        forecast: impl Fn(f64) -> f64,
    ) -> f64 {
        let aim = if is_retry { AIM_OF_RETRY } else { AIM };
        let is_too_long = |&h: &f64| forecast(h) > aim * self.threshold(h, n);
        let shorter = |h: &f64| is_too_long(h).then(|| self.rung_below(0.99 * h));
        std::iter::successors(Some(h), shorter).take(MAX_DESCENT).last().unwrap_or(h)
    }

    /// The longest step `T 2^(-j/4)` not above `h`. Lengths on this ladder recur exactly, and so
    /// do their halves, so prepared stages survive step control.
    pub(super) fn rung_below(&self, h: f64) -> f64 {
        let rung = (RUNGS_PER_OCTAVE * (self.duration / h).log2() - 1e-9).ceil().max(0.0);
        let (octave, within) = ((rung / RUNGS_PER_OCTAVE).floor(), rung % RUNGS_PER_OCTAVE);
        self.duration * (-within / RUNGS_PER_OCTAVE).exp2() * (-octave).exp2()
    }
}
