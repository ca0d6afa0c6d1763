//! Where to sample a step, so that no event lies between two samples.
//!
//! An exponential method may take a whole run in one step. So an interval is divided while the
//! solution changes in it by much of its distance from the start, or while the last secant of the
//! indicator would reach zero in it.

use phistep_core::{Result, Scalar, vector};

use super::run_state::RunState;

/// The share of its farthest distance from the start by which the solution may change unseen.
const UNSEEN: f64 = 0.25;

/// A change below this share of the solution is no motion.
const NOISE: f64 = 1e-8;

/// The shortest interval, as a share of the step.
const FINEST: f64 = 1e-9;

/// An irrational share, so that no period divides all intervals.
const GOLDEN: f64 = 0.381_966_011_250_105;

#[derive(Default)]
pub(super) struct Scan<T> {
    /// The solution at the start, and at the last sample.
    first: Vec<T>,
    last: Vec<T>,
    /// The farthest that it has been from the start, once that has been sampled.
    reach: Option<f64>,
    /// The slope of the indicator before the last sample.
    slope: f64,
}

impl<T: Scalar> Scan<T> {
    pub(super) fn start(&mut self, run: &mut RunState<'_, T>) -> Result<()> {
        self.first = run.solution()?.to_vec();
        self.last.clone_from(&self.first);
        Ok(())
    }

    /// A time that must be sampled between two samples `(t, g)` in a step of this `length`. If there is
    /// none, the later sample becomes the last.
    pub(super) fn divide(
        &mut self,
        run: &mut RunState<'_, T>,
        [(from, before), (to, after)]: [(f64, f64); 2],
        length: f64,
    ) -> Result<Option<f64>> {
        let (team, width) = (run.team.clone(), to - from);
        let solution = run.solution_at(to)?;
        let [distance, change] =
            [&self.first, &self.last].map(|u| team.max(vector::max_distance(u, solution)));
        let reach = distance.max(self.reach.unwrap_or(0.0));
        let is_first = self.reach.replace(reach).is_none();
        let moves = change > UNSEEN * reach + NOISE * team.max_norm(solution);
        let may_peak = after <= 0.0 && before + self.slope * width > 0.0;
        let between = from + GOLDEN * width;
        if (is_first || moves || may_peak)
            && width > FINEST * length
            && from < between
            && between < to
        {
            return Ok(Some(between));
        }
        self.last.copy_from_slice(solution);
        self.slope = (after - before) / width;
        Ok(None)
    }
}
