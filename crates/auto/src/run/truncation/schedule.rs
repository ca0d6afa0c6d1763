//! When the demand for modes is measured again.
//!
//! While a front sharpens, its last harmonic may grow by orders of magnitude in a step. So the wave
//! numbers that are needed are extrapolated, and measured again before they can outgrow the set.

use phistep_core::{Archive, Keep, Result};

/// The most steps between two measurements, on low modes and on all.
const LONGEST_WAIT: usize = 4;
const LONGEST_IDLE_WAIT: usize = 32;
/// A set must hold what this many steps would add at the present pace.
const STEPS_AHEAD: f64 = 3.0;
/// The factor by which that pace may rise until the next measurement.
const ACCELERATION: f64 = 2.0;

#[derive(Default)]
pub(super) struct Schedule {
    /// The wave numbers that were last needed along each axis, and by how much each rose in a step.
    waves: Vec<usize>,
    pace: Vec<f64>,
    /// The steps since then, and the steps and the time after which the next measurement is due.
    steps: usize,
    wait: usize,
    deadline: f64,
}

impl Schedule {
    /// Counts a step that has led to the time `t`, and tells whether a measurement is due.
    pub(super) fn is_due(&mut self, t: f64) -> bool {
        self.steps += 1;
        self.steps >= self.wait || t >= self.deadline
    }

    /// Takes note of the `waves` that are needed now, and returns those to provide for.
    pub(super) fn foresee(&mut self, waves: Vec<usize>) -> Vec<usize> {
        let rise = |(axis, &now): (usize, &usize)| {
            let before = self.waves.get(axis).copied().unwrap_or(now);
            // Whole harmonics join by leaps, so a pace is only slowly forgotten.
            let earlier = self.pace.get(axis).map_or(0.0, |pace| 0.5 * pace);
            earlier.max(now.saturating_sub(before) as f64 / self.steps.max(1) as f64)
        };
        if self.waves.is_empty() {
            self.wait = 0;
        }
        (self.pace, self.waves) = (waves.iter().enumerate().map(rise).collect(), waves);
        let ahead = |(&now, pace): (&usize, &f64)| now + (STEPS_AHEAD * pace).round() as usize;
        self.waves.iter().zip(&self.pace).map(ahead).collect()
    }

    /// Plans the next measurement, no later than the `deadline`, for a set that holds the wave
    /// numbers below these `limits`.
    pub(super) fn watch(&mut self, limits: impl Iterator<Item = usize>, deadline: f64) {
        let spare = limits.zip(&self.waves).map(|(limit, &now)| limit.saturating_sub(now) as f64);
        let steps = spare.zip(&self.pace).map(|(spare, pace)| spare / (ACCELERATION * pace));
        let steps = steps.fold(LONGEST_WAIT as f64, f64::min) as usize;
        (self.steps, self.wait, self.deadline) = (0, steps.min(self.wait + 1).max(1), deadline);
    }

    /// Plans the next measurement while all modes are in use.
    pub(super) fn idle(&mut self) {
        let wait = (self.wait + self.wait / 4).clamp(LONGEST_WAIT, LONGEST_IDLE_WAIT);
        *self = Self { wait, deadline: f64::MAX, ..Self::default() };
    }
}

impl Keep for Schedule {
    fn keep(&mut self, archive: &mut Archive) -> Result<()> {
        self.waves.keep(archive)?;
        self.pace.keep(archive)?;
        self.steps.keep(archive)?;
        self.wait.keep(archive)?;
        self.deadline.keep(archive)
    }
}
