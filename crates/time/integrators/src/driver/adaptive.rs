//! Steps under error control.
//!
//! The estimate is the stepper's own if it has one, and otherwise comes from step doubling:
//!
//! ```math
//! \text{error} = \frac{\text{two half steps} - \text{one whole step}}{2^p - 1}.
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
use super::recorder::Recorder;
use super::run_state::RunState;
use super::scale::Norm;
use super::{StepLimits, StepSelector};

/// The part of a step's budget that each inner iteration may use.
const INNER_SHARE: f64 = 0.1;
/// The part of a step's budget that each inner iteration may use if there are delays: the check of
/// the interpolant amplifies their errors.
const INNER_SHARE_WITH_DELAYS: f64 = 0.01;
/// The multiple of the tolerance that an estimate may reach if the next step damps it away.
const TRANSIENT: f64 = 4.0;
/// Errors of interpolation below this, relative to the solution, are rounding errors.
const NOISE_OF_PAST: f64 = 256.0 * f64::EPSILON;
/// A drift of the coordinates below this, relative to the solution, is rounding error.
const NOISE_OF_DRIFT: f64 = 16.0 * f64::EPSILON;
/// Below this multiple of the shortest step there is, a step is a last resort.
const LAST_RESORT: f64 = 4.0;
/// From this many times its duration on, the rounding of the time of a run may matter.
const FAR: f64 = 1e3;

pub(super) struct Adaptive<'l, 'a, T: Scalar> {
    controller: Controller,
    limits: &'l mut StepLimits<'a, T>,
    h: f64,
    error: Vec<T>,
    /// The part of the last estimate, over its threshold, that a predictor-corrector has corrected.
    corrected: f64,
    recorder: Option<Recorder<T>>,
    /// The breaking point or end that no step may pass.
    stop: f64,
    /// The time of the last switch.
    switched: f64,
    /// The switches that were passed without a step. The step limit bounds them too.
    skips: u64,
}

impl<'l, 'a, T: Scalar> Adaptive<'l, 'a, T> {
    pub(super) fn new(
        tolerance: f64,
        limits: &'l mut StepLimits<'a, T>,
        recorder: Option<Recorder<T>>,
        run: &mut RunState<'_, T>,
    ) -> Result<Self> {
        Error::check_range(
            "the tolerance",
            tolerance,
            (1e-14..=1.0).contains(&tolerance),
            "from 1e-14 to 1",
        )?;
        let h = limits.first_step.unwrap_or(run.duration() / 64.0);
        Error::check_range("the first step", h, h > 0.0, "positive")?;
        let (order, estimate) = (run.stepper.order(), run.stepper.estimate());
        let (mut controller, mut error) =
            (Controller::new(tolerance, run.duration(), order, estimate), Vec::new());
        match run.stepper.predictor_corrector() {
            Some(_) => controller = controller.of_corrections(),
            None => error.resize(run.state().len(), T::ZERO),
        }
        recorder.iter().try_for_each(|recorder| recorder.check_reach(run, limits.max_steps))?;
        let stop = run.duration();
        Ok(Self {
            controller,
            limits,
            h,
            error,
            corrected: 0.0,
            recorder,
            stop,
            switched: run.elapsed(),
            skips: 0,
        })
    }

    /// The next step within the limits of the user, the past and the forcing: its length, its end,
    /// and whether that is a stop or a switch.
    fn plan(&mut self, run: &RunState<'_, T>) -> Result<(f64, Landing, bool)> {
        let (limit, now) = ((self.limits.max_step)(run.time()), run.elapsed());
        Error::check_range(
            "the longest step",
            limit.min(self.stop - now),
            limit > 0.0,
            "positive",
        )?;
        let limit = self.recorder.as_ref().map_or(limit, |recorder| {
            recorder.resolving_step().max(self.instant(recorder.lag(), run)).min(limit)
        });
        let mut wanted = if self.h > limit { self.controller.rung_below(limit) } else { self.h };
        let forcing = &mut self.limits.forcing;
        // Five samples of the data span one step, or four of a predictor-corrector.
        let window = if self.controller.is_predicted() { 4.0 } else { 1.0 };
        loop {
            let horizon = now + (1.0 + window) * wanted;
            let switch = Landing::for_switch(forcing, run, horizon, self.stop);
            let landing = switch.unwrap_or(Landing::at(self.stop));
            let remaining = landing.before - now;
            let h = match remaining / wanted {
                ..=1.000_001 => remaining,
                ..2.0 => 0.5 * remaining,
                _ if self.controller.is_predicted() => on_clock(run, wanted),
                _ => wanted,
            };
            // Data that no step resolves are left to the error estimate.
            let finest = 4.0 * shortest_step(run).max(16.0 * f64::EPSILON * run.time().abs());
            let ahead = remaining.min(window * h);
            let (behind, t) = (window * h - ahead, run.time());
            let resolves = |forcing: &mut Box<dyn Forcing + 'a>| {
                behind <= now - self.switched + 1e-6 * h && forcing.resolves(t - behind, t + ahead)
            };
            if forcing.is_empty() || h <= finest || run.team.all(forcing.iter_mut().all(resolves)) {
                let lands = h == remaining;
                return Ok((h, if lands { landing } else { Landing::at(now + h) }, lands));
            }
            wanted = self.controller.rung_below(0.5 * h);
        }
    }

    /// A time so short that a jump of the past may lie anywhere within it, for any feedback up to
    /// a million over the lag.
    fn instant(&self, lag: f64, run: &RunState<'_, T>) -> f64 {
        (1e-6 * self.controller.tolerance() * lag).max(64.0 * shortest_step(run)).min(lag)
    }

    /// The length whose budget a step of length `h` gets. A predictor-corrector sees all of a jump in
    /// the reaction, so a step across one that could hardly be shorter gets the most there is.
    fn paid(&self, run: &RunState<'_, T>, h: f64) -> f64 {
        let is_last_resort = self.controller.is_predicted() && h < LAST_RESORT * shortest_step(run);
        if is_last_resort { run.duration() } else { h }
    }

    /// Attempts a step that leads to `end`, and returns its error as a multiple of what is allowed.
    /// The past records a step that passes.
    fn judge(&mut self, run: &mut RunState<'_, T>, h: f64, end: f64, norm: &Norm) -> Result<f64> {
        let (number, scale) = (run.summary.steps, norm.smallest);
        let share = if self.recorder.is_some() { INNER_SHARE_WITH_DELAYS } else { INNER_SHARE };
        let paid = self.paid(run, h);
        run.accuracy = Accuracy::Pointwise(share * scale * self.controller.budget(paid, number));
        let ratio = self.attempt(run, h, norm)? / (scale * self.controller.threshold(paid, number));
        if ratio <= 1.0 {
            run.check_guard(&mut self.limits.guard, end)?;
        }
        let is_instant = self.recorder.as_ref().is_some_and(|r| h <= self.instant(r.lag(), run));
        let Some(recorder) = self.recorder.as_mut().filter(|_| ratio <= 1.0) else {
            return Ok(ratio);
        };
        let allowed = scale * self.controller.threshold(recorder.lag(), number).max(NOISE_OF_PAST);
        Ok(recorder.try_record(run, end, allowed, &norm.weights, is_instant)?.max(ratio))
    }

    /// Attempts a step, and returns its estimated error in the weighted maximum norm.
    fn attempt(&mut self, run: &mut RunState<'_, T>, h: f64, norm: &Norm) -> Result<f64> {
        run.begin()?;
        let overlooked = run.stepper.overlooked(h, run.accuracy)?;
        if self.controller.is_predicted() {
            run.attempt(h)?;
        } else if run.stepper.estimate() != Estimate::Doubling {
            run.attempt_with_error(&mut self.error, h)?;
        } else {
            run.attempt_in_halves(&mut self.error, h)?;
            let factor = 1.0 / ((run.stepper.order().max(1) as f64).exp2() - 1.0);
            vector::update(&mut self.error, run.candidate(), move |whole, halves| {
                (halves - whole).times(factor)
            });
            vector::add_scaled(run.candidate(), T::ONE, &self.error);
        }
        if !run.is_finite() {
            return Err(Error::Overflow { what: "the solution" });
        }
        let (t, threshold) =
            (run.time(), self.controller.threshold(self.paid(run, h), run.summary.steps));
        let estimate = match run.correction(norm.smallest * threshold)? {
            Some(correction) => {
                self.corrected = correction / (norm.smallest * threshold);
                correction
            }
            None => {
                let (share, lasting) = (
                    threshold / (TRANSIENT * self.controller.tolerance()),
                    run.stepper.lasting_error(),
                );
                let whole = run.stepper.coordinates().weighted_norm(&self.error, &norm.weights)?;
                lasting.filter(|&left| left < whole).map_or(whole, |left| left.max(share * whole))
            }
        };
        let drift = run.stepper.coordinates().weighted_drift(t, h, &norm.weights)?;
        let drift = if drift <= NOISE_OF_DRIFT * norm.smallest { 0.0 } else { drift };
        let parts = [estimate, overlooked, drift];
        Ok(parts.into_iter().map(|part| run.team.max(part)).sum())
    }

    /// The step to try after an attempt of length `h` whose error was `ratio` times what is allowed.
    fn propose(&mut self, run: &mut RunState<'_, T>, h: f64, ratio: f64, norm: &Norm) -> f64 {
        let Some(stepper) = run.stepper.predictor_corrector().filter(|_| ratio.is_finite()) else {
            return self.controller.propose(h, ratio);
        };
        // The forecast knows nothing of the errors of coordinates and delays.
        let (longest, is_retry) =
            (self.controller.propose(h, (ratio - self.corrected).max(0.0)), ratio > 1.0);
        let longest =
            if is_retry { longest.min(self.controller.rung_below(0.99 * h)) } else { longest };
        let forecast = |h| stepper.expected_correction(h, is_retry) / norm.smallest;
        self.controller.foreseen(
            longest,
            run.summary.steps + u64::from(!is_retry),
            is_retry,
            forecast,
        )
    }
}

impl<T: Scalar> StepSelector<T> for Adaptive<'_, '_, T> {
    fn save_or_restore(&mut self, archive: &mut Archive) -> Result<()> {
        self.controller.save_or_restore(archive)?;
        archive.save_or_restore(&mut self.h)?;
        if self.controller.is_predicted() {
            archive.save_or_restore(&mut self.switched)?;
        }
        self.recorder.iter_mut().try_for_each(|recorder| recorder.save_or_restore(archive))
    }

    fn advance(&mut self, run: &mut RunState<'_, T>) -> Result<()> {
        let (tolerance, number) = (self.controller.tolerance(), run.summary.steps);
        let mut norm = run.norm(tolerance, 0.0)?;
        // A part that sets out from zero would otherwise take more steps in larger units.
        let looks_ahead = norm.is_capped && (number == 0 || run.has_switched());
        self.controller.least_paid = if run.has_switched() { 0.0 } else { run.last_step() };
        if run.has_switched() {
            self.switched = run.elapsed();
        }
        if let Some(recorder) = &mut self.recorder {
            self.stop = recorder.prepare(run);
        }
        // No shorter step helps if the reaction fails where the step starts.
        run.begin().map_err(|error| blow_up(run).unwrap_or(error))?;
        let (mut retried, mut obstacle) = (false, None::<Error>);
        loop {
            if number + run.summary.rejected_steps + self.skips >= self.limits.max_steps {
                return Err(Error::StepLimit { time: run.time(), limit: self.limits.max_steps });
            }
            let (h, landing, lands) = self.plan(run)?;
            if lands && landing.after > landing.before && h < shortest_step(run) {
                self.skips += 1;
                run.skip_to(landing.after);
                return Ok(());
            }
            if h < shortest_step(run) && !lands {
                let rough =
                    "the solution has a blow-up or a jump there; check the equation and its data";
                let cause = obstacle.map_or_else(|| rough.into(), |error| error.to_string());
                let too_small = Error::StepTooSmall { time: run.time(), step: h, cause };
                return Err(blow_up(run).unwrap_or(too_small));
            }
            if looks_ahead {
                let ahead = run.size_after(h);
                norm = run.norm(tolerance, ahead)?;
            }
            let ratio = match self.judge(run, h, landing.before, &norm) {
                Ok(ratio) if ratio.is_finite() => ratio,
                Err(error) if !error.is_recoverable() => return Err(error),
                failed => {
                    obstacle = failed.err();
                    f64::INFINITY
                }
            };
            // A multistep method regains its length slowly, and Newton's method needs little help.
            let has_stalled = matches!(obstacle, Some(Error::NoConvergence { .. }));
            let proposed =
                match ratio.is_infinite() && has_stalled && self.controller.is_predicted() {
                    true => self.controller.rung_below(0.25 * h),
                    false => self.propose(run, h, ratio, &norm),
                };
            let last_resort = 0.5 * LAST_RESORT * shortest_step(run);
            let is_open =
                self.controller.is_predicted() && (ratio <= 1.0 || h >= 2.0 * last_resort);
            let proposed = if is_open { proposed.max(last_resort) } else { proposed };
            let planned = std::mem::replace(&mut self.h, proposed);
            if ratio <= 1.0 {
                if retried {
                    self.h = self.h.min(h);
                } else if lands {
                    // A step that was cut short says little about the next.
                    self.h = self.h.max(planned);
                }
                run.accept(landing);
                if run.remaining() == 0.0 {
                    // The peaks include the end.
                    run.norm(tolerance, 0.0)?;
                }
                return Ok(());
            }
            retried = true;
            run.summary.rejected_steps += 1;
        }
    }
}

fn shortest_step<T: Scalar>(run: &RunState<'_, T>) -> f64 {
    (16.0 * f64::EPSILON * run.elapsed()).max(1e-30 * run.duration())
}

/// Far from 0 the time is rounded coarsely. A step of about `h` that ends on a time which can be told
/// spares a multistep method that noise.
fn on_clock<T: Scalar>(run: &RunState<'_, T>, h: f64) -> f64 {
    let latest = run.time().abs() + h;
    let tick = latest.next_up() - latest;
    if latest > FAR * run.duration() && h > 8.0 * tick { (h / tick).floor() * tick } else { h }
}

fn blow_up<T: Scalar>(run: &mut RunState<'_, T>) -> Option<Error> {
    run.runaway_size().map(|size| Error::BlowUp { time: run.time(), size })
}
