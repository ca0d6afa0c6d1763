//! Steps whose lengths a rule of the caller chooses.

use std::ops::RangeInclusive;

use phistep_core::{Archive, Error, Result, Scalar};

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
    let (lengths, mut slope) = (lengths.into_inner(), EnergySlope::default());
    move |t, u| slope.step((t, energy(u)), lengths, alpha)
}

/// The rule of [`energy_steps`] for a run with fixed steps, which are then the longest. Such a run
/// still lands on switches, and resumes as if unbroken.
pub struct EnergyRule<'a, T> {
    energy: Box<Energy<'a, T>>,
    shortest_share: f64,
    alpha: f64,
    slope: EnergySlope,
}

phistep_core::debug_by_name!(EnergyRule<'_, T> where T);

type Energy<'a, T> = dyn FnMut(f64, &[T]) -> Result<f64> + 'a;

impl<'a, T: Scalar> EnergyRule<'a, T> {
    /// The rule for the `energy(t, u)` of a solution. No step falls below the `shortest_share` of
    /// the fixed one.
    pub fn new(
        energy: impl FnMut(f64, &[T]) -> Result<f64> + 'a,
        shortest_share: f64,
        alpha: f64,
    ) -> Self {
        Self { energy: Box::new(energy), shortest_share, alpha, slope: EnergySlope::default() }
    }

    /// The length of the next step of `run`.
    pub(super) fn step(&mut self, run: &mut RunState<'_, T>, longest: f64) -> Result<f64> {
        let (time, share) = (run.time(), self.shortest_share);
        let is_fair = (1e-9..=1.0).contains(&share);
        Error::check_range("the share of the shortest step", share, is_fair, "from 1e-9 to 1")?;
        let energy = (self.energy)(time, run.solution()?)?;
        if !energy.is_finite() {
            let reason = "the energy is not finite; define it for all values of the fields".into();
            return Err(Error::Reaction { time, reason, recoverable: false });
        }
        let h = self.slope.step((time, energy), (share * longest, longest), self.alpha);
        Error::check_range("the step of the rule", h, h > 0.0, "positive and finite").map(|()| h)
    }

    pub(super) fn save_or_restore(&mut self, archive: &mut Archive) -> Result<()> {
        archive.save_or_restore(&mut self.slope.last)
    }
}

#[derive(Default)]
struct EnergySlope {
    /// The time and the energy at the start of the last step, if there was one.
    last: Vec<f64>,
}

impl EnergySlope {
    fn step(&mut self, (t, now): (f64, f64), (shortest, longest): (f64, f64), alpha: f64) -> f64 {
        let [earlier, then] = std::mem::replace(&mut self.last, vec![t, now])[..] else {
            return shortest;
        };
        let h = longest / (1.0 + alpha * ((now - then) / (t - earlier)).powi(2)).sqrt();
        // A NaN must reach the driver, which `max` would prevent.
        if h < shortest || t == earlier { shortest } else { h }
    }
}
