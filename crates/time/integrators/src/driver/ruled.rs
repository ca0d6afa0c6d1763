//! Steps whose lengths a rule of the caller chooses.

use std::ops::RangeInclusive;

use phistep_core::{Error, Result, Scalar};

use super::fixed::attempt_unchecked;
use super::forcing::Landing;
use super::run_state::RunState;
use super::{StepLimits, StepSelector};

pub(super) type Rule<'a, T> = dyn FnMut(f64, &[T]) -> f64 + 'a;

pub(super) struct StepsByRule<'l, 'a, T> {
    pub(super) rule: Box<Rule<'a, T>>,
    pub(super) limits: &'l mut StepLimits<'a, T>,
}

impl<T: Scalar> StepSelector<T> for StepsByRule<'_, '_, T> {
    fn advance(&mut self, run: &mut RunState<'_, T>) -> Result<()> {
        let (time, remaining) = (run.time(), run.remaining());
        if run.summary.steps >= self.limits.max_steps {
            return Err(Error::StepLimit { time, limit: self.limits.max_steps });
        }
        let h = (self.rule)(time, run.solution()?);
        run.team.check_same("the step of the rule", h)?;
        Error::check_range("the step of the rule", h, h > 0.0, "positive and finite")?;
        // Lengths that add up to the span, but for rounding, leave no sliver of a last step.
        let lands = h >= remaining - 1e-12 * run.duration();
        attempt_unchecked(run, if lands { remaining } else { h })?;
        let end = if lands { run.duration() } else { run.elapsed() + h };
        run.check_guard(&mut self.limits.guard, end)?;
        run.accept(Landing::at(end));
        Ok(())
    }
}

/// A rule for [`Integration::by_rule`](super::Integration::by_rule) that shortens the steps while the
/// `energy` of a gradient flow falls fast (Duan, Quan, Yang and Zhu 2025):
///
/// ```math
/// h = \max\Big( \text{shortest}, \; \frac{\text{longest}}{\sqrt{1 + \alpha E'^2}} \Big).
/// ```
///
/// `E'` is the slope over the last step, and the first step is the shortest of the `lengths`.
pub fn energy_steps<T>(
    mut energy: impl FnMut(&[T]) -> f64,
    lengths: RangeInclusive<f64>,
    alpha: f64,
) -> impl FnMut(f64, &[T]) -> f64 {
    let ((shortest, longest), mut last) = (lengths.into_inner(), None);
    move |t, u| {
        let now = energy(u);
        let Some((earlier, then)) = last.replace((t, now)) else { return shortest };
        let h = longest / (1.0 + alpha * ((now - then) / (t - earlier)).powi(2)).sqrt();
        // A NaN must reach the driver, which `max` would prevent.
        if h < shortest { shortest } else { h }
    }
}
