//! The error that a step may make, and the length of the next.
//!
//! A tolerance bounds the error of the whole run, so each step gets a share of it:
//!
//! ```text
//! share = min(1/2, max(4 h / T, 0.3 / (10 + n)) / gain)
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

use phistep_core::{Archive, Estimate, Result};

/// Lengths on the ladder for each factor of two.
const RUNGS_PER_OCTAVE: f64 = 4.0;
const SAFETY: f64 = 0.9;
const MAX_GROWTH: f64 = 4.0;
const MAX_SHRINKAGE: f64 = 1.0 / 16.0;
/// Estimates below this, relative to the solution, are rounding errors.
const NOISE: f64 = 4.0 * f64::EPSILON;
/// The same for an estimate that sums over many points.
const NOISE_OF_HISTORY: f64 = 16.0 * f64::EPSILON;

pub(super) struct Controller {
    tolerance: f64,
    duration: f64,
    /// The order of the result whose error is estimated.
    order: f64,
    gain: f64,
    has_history: bool,
    /// The length of the last attempt, and how many in a row had it.
    streak: (f64, f64),
}

impl Controller {
    pub(super) fn new(tolerance: f64, duration: f64, order: usize, estimate: Estimate) -> Self {
        let (lower, gap) = match estimate {
            Estimate::Embedded => (1, 1.0),
            Estimate::Extrapolation => (2, 2.0),
            _ => (0, 1.0),
        };
        let order = order.saturating_sub(lower).max(1) as f64;
        let has_history = estimate == Estimate::History;
        let gain =
            if has_history { 1.0 } else { (10.0 * tolerance.powf(1.0 / (order + gap))).powf(gap) };
        Self { tolerance, duration, order, gain: gain.min(1.0), has_history, streak: (0.0, 0.0) }
    }

    pub(super) fn tolerance(&self) -> f64 {
        self.tolerance
    }

    pub(super) fn keep(&mut self, archive: &mut Archive) -> Result<()> {
        archive.expect(self.tolerance)?;
        archive.keep(&mut self.streak)
    }

    /// The error that the run can bear in step number `n`, relative to the solution.
    pub(super) fn budget(&self, h: f64, n: u64) -> f64 {
        self.tolerance * (4.0 * h / self.duration).max(0.3 / (10.0 + n as f64)).min(0.5)
    }

    /// The largest acceptable estimate for that step.
    pub(super) fn threshold(&self, h: f64, n: u64) -> f64 {
        let noise = if self.has_history { NOISE_OF_HISTORY } else { NOISE };
        (self.budget(h, n) / self.gain).min(0.5 * self.tolerance).max(noise)
    }

    /// The step to try after one of length `h` whose estimate was `ratio` times the threshold.
    pub(super) fn propose(&mut self, h: f64, ratio: f64) -> f64 {
        self.streak = (h, if h == self.streak.0 { self.streak.1 + 1.0 } else { 1.0 });
        let growth = match self.has_history {
            true if self.streak.1 <= self.order => 1.0,
            true => 2.0,
            false => MAX_GROWTH,
        };
        // The ratio goes like h^p or like h^(p+1): assume whichever gives the shorter step.
        let exponent = if ratio > 1.0 { self.order } else { self.order + 1.0 };
        let factor = (SAFETY * ratio.powf(-1.0 / exponent)).clamp(MAX_SHRINKAGE, growth);
        // A new length costs new tables, which a slight shortening does not repay.
        if ratio <= 0.8 && factor <= 1.0 { h } else { self.rung_below(h * factor) }
    }

    /// The longest step `T 2^(-j/4)` not above `h`. Lengths on this ladder recur exactly, and so
    /// do their halves, so prepared stages survive step control.
    pub(super) fn rung_below(&self, h: f64) -> f64 {
        let rung = (RUNGS_PER_OCTAVE * (self.duration / h).log2() - 1e-9).ceil().max(0.0);
        let (octave, within) = ((rung / RUNGS_PER_OCTAVE).floor(), rung % RUNGS_PER_OCTAVE);
        self.duration * (-within / RUNGS_PER_OCTAVE).exp2() * (-octave).exp2()
    }
}
