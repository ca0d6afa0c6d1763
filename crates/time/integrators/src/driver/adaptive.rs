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
//!
//! An error that the next step damps away does not add up, so it may take much of the whole bound. That
//! matters for the stiff components of a Rosenbrock method, whose estimate is of low order.
//!
//! With delays a step must also be short enough to be interpolated, however exact it is. An error
//! in the past acts for about one lag, so it may be as large as that of a step of this length.

use phistep_core::{Accuracy, Archive, Error, Estimate, Result, Scalar, vector};

use super::control::Controller;
use super::forcing::{Forcing, Landing};
use super::march::March;
use super::recorder::Recorder;
use super::scale::Norm;
use super::{Limits, Pace};

/// The part of a step's budget that each inner iteration may use.
const INNER_SHARE: f64 = 0.1;
/// The same with delays: the check of the interpolant amplifies their errors.
const INNER_SHARE_WITH_DELAYS: f64 = 0.01;
/// The multiple of the tolerance that an estimate may reach if the next step damps it away.
const TRANSIENT: f64 = 4.0;
/// Errors of interpolation below this, relative to the solution, are rounding errors.
const NOISE_OF_PAST: f64 = 256.0 * f64::EPSILON;
/// The same for the drift of the coordinates.
const NOISE_OF_DRIFT: f64 = 16.0 * f64::EPSILON;

pub(super) struct Adaptive<'l, 'a, T: Scalar> {
    controller: Controller,
    limits: &'l mut Limits<'a, T>,
    h: f64,
    error: Vec<T>,
    recorder: Option<Recorder<T>>,
    /// The breaking point or end that no step may pass.
    stop: f64,
    /// The switches that were passed without a step. The step limit bounds them too.
    skips: u64,
}

impl<'l, 'a, T: Scalar> Adaptive<'l, 'a, T> {
    pub(super) fn new(
        tolerance: f64,
        limits: &'l mut Limits<'a, T>,
        recorder: Option<Recorder<T>>,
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
        recorder.iter().try_for_each(|recorder| recorder.check_reach(march, limits.max_steps))?;
        let error = vec![T::ZERO; march.state().len()];
        Ok(Self { controller, limits, h, error, recorder, stop: march.duration(), skips: 0 })
    }

    /// The next step within the limits of the user, the past and the forcing: its length, its end,
    /// and whether that is a stop or a switch.
    fn plan(&mut self, march: &March<'_, T>) -> Result<(f64, Landing, bool)> {
        let (limit, now) = ((self.limits.max_step)(march.time()), march.elapsed());
        Error::check_range(
            "the longest step",
            limit.min(self.stop - now),
            limit > 0.0,
            "positive",
        )?;
        let limit = self.recorder.as_ref().map_or(limit, |recorder| {
            recorder.resolving_step().max(self.instant(recorder.lag(), march)).min(limit)
        });
        let mut wanted = if self.h > limit { self.controller.rung_below(limit) } else { self.h };
        let forcing = &mut self.limits.forcing;
        loop {
            let switch = Landing::for_switch(forcing, march, now + 2.0 * wanted, self.stop);
            let landing = switch.unwrap_or(Landing::at(self.stop));
            let remaining = landing.before - now;
            let h = match remaining / wanted {
                ..=1.000_001 => remaining,
                ..2.0 => 0.5 * remaining,
                _ => wanted,
            };
            // Data that no step resolves are left to the error estimate.
            let finest = 4.0 * shortest_step(march).max(16.0 * f64::EPSILON * march.time().abs());
            let resolves = |forcing: &mut Box<dyn Forcing + 'a>| {
                forcing.resolves(march.time(), march.time() + h)
            };
            if forcing.is_empty() || h <= finest || march.team.all(forcing.iter_mut().all(resolves))
            {
                let lands = h == remaining;
                return Ok((h, if lands { landing } else { Landing::at(now + h) }, lands));
            }
            wanted = self.controller.rung_below(0.5 * h);
        }
    }

    /// A time so short that a jump of the past may lie anywhere within it, for any feedback up to
    /// a million over the lag.
    fn instant(&self, lag: f64, march: &March<'_, T>) -> f64 {
        (1e-6 * self.controller.tolerance() * lag).max(64.0 * shortest_step(march)).min(lag)
    }

    /// Attempts a step that leads to `end`, and returns its error as a multiple of what is allowed.
    /// The past records a step that passes.
    fn judge(&mut self, march: &mut March<'_, T>, h: f64, end: f64, norm: &Norm) -> Result<f64> {
        let (number, scale) = (march.summary.steps, norm.smallest);
        let share = if self.recorder.is_some() { INNER_SHARE_WITH_DELAYS } else { INNER_SHARE };
        march.accuracy = Accuracy::Pointwise(share * scale * self.controller.budget(h, number));
        let ratio = self.attempt(march, h, norm)? / (scale * self.controller.threshold(h, number));
        if ratio <= 1.0 {
            march.submit(&mut self.limits.guard, end)?;
        }
        let is_instant = self.recorder.as_ref().is_some_and(|r| h <= self.instant(r.lag(), march));
        let Some(recorder) = self.recorder.as_mut().filter(|_| ratio <= 1.0) else {
            return Ok(ratio);
        };
        let allowed = scale * self.controller.threshold(recorder.lag(), number).max(NOISE_OF_PAST);
        Ok(recorder.try_record(march, end, allowed, &norm.weights, is_instant)?.max(ratio))
    }

    /// Attempts a step, and returns its estimated error in the weighted maximum norm.
    fn attempt(&mut self, march: &mut March<'_, T>, h: f64, norm: &Norm) -> Result<f64> {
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
        if !march.is_finite() {
            return Err(Error::Overflow { what: "the solution" });
        }
        let (t, lasting) = (march.time(), march.stepper.lasting_error());
        let share = self.controller.threshold(h, march.summary.steps)
            / (TRANSIENT * self.controller.tolerance());
        let coordinates = march.stepper.coordinates();
        let estimate = coordinates.weighted_norm(&self.error, &norm.weights)?;
        let estimate = lasting.map_or(estimate, |left| {
            if left < estimate { left.max(share * estimate) } else { estimate }
        });
        let drift = coordinates.weighted_drift(t, h, &norm.weights)?;
        let drift = if drift <= NOISE_OF_DRIFT * norm.smallest { 0.0 } else { drift };
        let parts = [estimate, overlooked, drift];
        Ok(parts.into_iter().map(|part| march.team.max(part)).sum())
    }
}

impl<T: Scalar> Pace<T> for Adaptive<'_, '_, T> {
    fn keep(&mut self, archive: &mut Archive) -> Result<()> {
        self.controller.keep(archive)?;
        archive.keep(&mut self.h)?;
        self.recorder.iter_mut().try_for_each(|recorder| recorder.keep(archive))
    }

    fn advance(&mut self, march: &mut March<'_, T>) -> Result<()> {
        let (tolerance, number) = (self.controller.tolerance(), march.summary.steps);
        let mut norm = march.norm(tolerance, 0.0)?;
        // A part that sets out from zero would otherwise take more steps in larger units.
        let looks_ahead = norm.is_capped && (number == 0 || march.has_switched());
        if let Some(recorder) = &mut self.recorder {
            self.stop = recorder.prepare(march);
        }
        // No shorter step helps if the reaction fails where the step starts.
        march.begin().map_err(|error| blow_up(march).unwrap_or(error))?;
        let (mut retried, mut obstacle) = (false, None::<Error>);
        loop {
            if number + march.summary.rejected_steps + self.skips >= self.limits.max_steps {
                return Err(Error::StepLimit { time: march.time(), limit: self.limits.max_steps });
            }
            let (h, landing, lands) = self.plan(march)?;
            if lands && landing.after > landing.before && h < shortest_step(march) {
                self.skips += 1;
                march.skip_to(landing.after);
                return Ok(());
            }
            if h < shortest_step(march) && !lands {
                let rough =
                    "the solution has a blow-up or a jump there; check the equation and its data";
                let cause = obstacle.map_or_else(|| rough.into(), |error| error.to_string());
                let too_small = Error::StepTooSmall { time: march.time(), step: h, cause };
                return Err(blow_up(march).unwrap_or(too_small));
            }
            if looks_ahead {
                let ahead = march.size_after(h);
                norm = march.norm(tolerance, ahead)?;
            }
            let ratio = match self.judge(march, h, landing.before, &norm) {
                Ok(ratio) if ratio.is_finite() => ratio,
                Err(error) if !error.is_recoverable() => return Err(error),
                failed => {
                    obstacle = failed.err();
                    f64::INFINITY
                }
            };
            let planned = std::mem::replace(&mut self.h, self.controller.propose(h, ratio));
            if ratio <= 1.0 {
                if retried {
                    self.h = self.h.min(h);
                } else if lands {
                    // A step that was cut short says little about the next.
                    self.h = self.h.max(planned);
                }
                march.accept(landing);
                if march.remaining() == 0.0 {
                    // The peaks include the end.
                    march.norm(tolerance, 0.0)?;
                }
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
