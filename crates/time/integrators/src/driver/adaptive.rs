//! Steps under error control.
//!
//! The estimate is the stepper's own if it has one, and otherwise comes from step doubling:
//!
//! ```text
//! error = (two half steps - one whole step) / (2^p - 1).
//! ```
//!
//! Unlike a pair embedded in the usual nodes 0, 1/2 and 1, this sees the error in integrating a
//! source or boundary data. Adding it to the half steps gains an order, which repays its cost.

use phistep_core::{Accuracy, Error, Estimate, Result, Scalar, vector};

use super::control::Controller;
use super::march::March;
use super::{Limits, Pace};

/// The part of a step's budget that each inner iteration may use.
const INNER_SHARE: f64 = 0.1;

pub(super) struct Adaptive<'a, T> {
    controller: Controller,
    limits: &'a Limits<'a>,
    h: f64,
    error: Vec<T>,
}

impl<'a, T: Scalar> Adaptive<'a, T> {
    pub(super) fn new(
        tolerance: f64,
        limits: &'a Limits<'a>,
        march: &March<'_, T>,
    ) -> Result<Self> {
        Error::check_range(
            "the tolerance",
            tolerance,
            (1e-14..=1.0).contains(&tolerance),
            "from 1e-14 to 1",
        )?;
        let h = limits.first_step.unwrap_or(march.duration() / 64.0);
        Error::check_range("the first step", h, h > 0.0, "positive")?;
        let (order, estimate) = (march.stepper.order(), march.stepper.estimate());
        let controller = Controller::new(tolerance, march.duration(), order, estimate);
        Ok(Self { controller, limits, h, error: vec![T::ZERO; march.state().len()] })
    }

    /// The next step, within the user's limit and fitted to the end of the span.
    fn length(&self, march: &March<'_, T>) -> Result<f64> {
        let (limit, remaining) = ((self.limits.max_step)(march.time()), march.remaining());
        Error::check_range("the longest step", limit.min(remaining), limit > 0.0, "positive")?;
        let h = if self.h > limit { self.controller.rung_below(limit) } else { self.h };
        Ok(match remaining / h {
            ..=1.000_001 => remaining,
            ..2.0 => 0.5 * remaining,
            _ => h,
        })
    }

    /// Attempts a step, and returns its estimated error in the maximum norm.
    fn attempt(&mut self, march: &mut March<'_, T>, h: f64) -> Result<f64> {
        march.begin()?;
        let overlooked = march.stepper.overlooked(h, march.accuracy)?;
        if march.stepper.estimate() != Estimate::Doubling {
            march.attempt_with_error(&mut self.error, h)?;
        } else {
            march.attempt_in_halves(&mut self.error, h)?;
            let factor = 1.0 / ((march.stepper.order().max(1) as f64).exp2() - 1.0);
            vector::update(&mut self.error, march.candidate(), move |whole, halves| {
                (halves - whole).times(factor)
            });
            vector::add_scaled(march.candidate(), T::ONE, &self.error);
        }
        if !vector::all_finite(march.candidate()) {
            return Err(Error::Overflow { what: "the solution" });
        }
        let t = march.time();
        let coordinates = march.stepper.coordinates();
        Ok(coordinates.difference_norm(&self.error)? + overlooked + coordinates.drift(t, h)?)
    }
}

impl<T: Scalar> Pace<T> for Adaptive<'_, T> {
    fn advance(&mut self, march: &mut March<'_, T>) -> Result<()> {
        let (scale, number) = (vector::max_norm(march.solution()?).max(1.0), march.summary.steps);
        // No shorter step helps if the reaction fails where the step starts.
        march.begin().map_err(|error| blow_up(march).unwrap_or(error))?;
        let (mut retried, mut obstacle) = (false, None::<Error>);
        loop {
            if number + march.summary.rejected_steps >= self.limits.max_steps {
                return Err(Error::StepLimit { time: march.time(), limit: self.limits.max_steps });
            }
            let h = self.length(march)?;
            if h < shortest_step(march) && h < march.remaining() {
                let rough =
                    "the solution has a blow-up or a jump there; check the equation and its data";
                let cause = obstacle.map_or_else(|| rough.into(), |error| error.to_string());
                let too_small = Error::StepTooSmall { time: march.time(), step: h, cause };
                return Err(blow_up(march).unwrap_or(too_small));
            }
            march.accuracy =
                Accuracy::Pointwise(INNER_SHARE * scale * self.controller.budget(h, number));
            let ratio = match self.attempt(march, h) {
                Ok(error) if error.is_finite() => {
                    error / (scale * self.controller.threshold(h, number))
                }
                Err(error) if !error.is_recoverable() => return Err(error),
                failed => {
                    obstacle = failed.err();
                    f64::INFINITY
                }
            };
            self.h = self.controller.propose(h, ratio);
            if ratio <= 1.0 {
                if retried {
                    self.h = self.h.min(h);
                }
                march.accept(if h == march.remaining() {
                    march.duration()
                } else {
                    march.elapsed() + h
                });
                return Ok(());
            }
            retried = true;
            march.summary.rejected_steps += 1;
        }
    }
}

fn shortest_step<T: Scalar>(march: &March<'_, T>) -> f64 {
    (16.0 * f64::EPSILON * march.elapsed()).max(1e-30 * march.duration())
}

fn blow_up<T: Scalar>(march: &mut March<'_, T>) -> Option<Error> {
    march.runaway_size().map(|size| Error::BlowUp { time: march.time(), size })
}
