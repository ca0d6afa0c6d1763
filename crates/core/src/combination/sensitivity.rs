//! Whether a result deserves its estimate. An error that is made at `s` arrives as
//!
//! ```math
//! |e^{(1 - s) \tau A} \, \text{error}| \le e^{(1 - s) g} \, |\text{error}|,
//! ```
//!
//! where `g` is the right end of the numerical range of `tau A` (Lumer and Phillips 1961). Estimates
//! assume that errors fare no better than the solution. Where this bound lets them gain much on it,
//! the gain is measured, in two ways:
//!
//! - The action on a vector of random signs shows modes that grow, even if the given vectors barely
//!   hold them. A projection misses those unless its tolerance is finer by their gain.
//! - A second evaluation, in two halves and with the last digits of the vectors changed, makes other
//!   errors than the first. Their difference shows what a matrix far from normal has made of them.
use super::erased::DynEvaluator;
use super::evaluator::{FINEST, TOLERATED};
use super::{ErrorControl, Waypoint, magnitude, subdivide};
use crate::random::random_sign;
use crate::{Accuracy, Combination, Error, Hints, Operator, Report, Result, Scalar, vector};

/// The gain of errors that the margins of the estimates cover, for a Hermitian operator.
const HARMLESS_IF_HERMITIAN: f64 = 10.0;
/// The harmless gain for other operators, whose methods keep wider margins.
const HARMLESS: f64 = 100.0;
/// One mode holds little of a random vector, so even this gain of the whole is a sign of it.
const NOTICEABLE: f64 = 2.0;
/// A result this much larger than its vectors is checked even under step control.
const SURPRISING_GROWTH: f64 = 1e3;
/// The most error that is put down to the last digit of `tau A` without a check.
const MOST_ROUNDING: f64 = 1e-4;
/// Two errors may cancel in part, so either is taken to be this multiple of their difference.
const MARGIN: f64 = 3.0;
const CURE: &str = "the result is far more sensitive than its size suggests: loosen the tolerance, \
                    or use the dense back end";

/// Who vouches for a result beside the method.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Caller {
    /// Nobody.
    Direct,
    /// A time step, which has an estimate of its own and cannot afford to repeat each action.
    Step,
}

/// What the hints allow errors to gain on the solution of one combination.
pub(super) struct Sensitivity<'a, T: Scalar> {
    evaluator: &'a dyn DynEvaluator<T>,
    combination: &'a Combination<'a, T>,
    accuracy: Accuracy,
    hints: Hints,
    /// The right end of the numerical range of `tau A`.
    growth: f64,
    /// The relative error that changing the last digit of `tau A` may cause.
    rounding: f64,
    /// The norm that the sum would have without growth or decay.
    scale: f64,
}

impl<'a, T: Scalar> Sensitivity<'a, T> {
    pub(super) fn new(
        evaluator: &'a dyn DynEvaluator<T>,
        combination: &'a Combination<'a, T>,
        accuracy: Accuracy,
        hints: Hints,
    ) -> Self {
        let (operator, tau) = (evaluator.operator(), combination.tau());
        let range = hints.range.map(|range| range.times(tau.into()));
        let radius = range.map(|range| vector::max_norm(&range.corners()));
        let norm = hints.norm.map(|norm| norm * tau.abs()).or(radius);
        let growth = range.map(|range| range.high.re).or(norm).unwrap_or(f64::MAX);
        let rounding = (5.0 * f64::EPSILON * norm.unwrap_or(0.0)).max(10.0 * FINEST);
        let scale = combination.scale(operator, Accuracy::Relative(0.0));
        Self { evaluator, combination, accuracy, hints, growth, rounding, scale }
    }

    /// Checks `out` if it is in doubt, and raises the estimates to what that shows. It may compute
    /// `out` and the `waypoints` anew, more strictly.
    pub(super) fn check(
        &self,
        out: &mut [T],
        waypoints: &mut [Waypoint<T>],
        mut report: Report,
        caller: Caller,
    ) -> Result<Report> {
        let size = self.operator().norm(out);
        if caller == Caller::Step && size <= SURPRISING_GROWTH * self.scale {
            return Ok(report);
        }
        let (excess, mut difference) = (self.excess_amplification(1.0, size), 0.0);
        let mut compares = self.rounding > MOST_ROUNDING;
        if excess > 1.0 {
            let is_hermitian = self.hints.hermitian;
            let may_miss_modes = self.evaluator.error_control() == ErrorControl::Projection
                && report.estimate > 0.0
                && self.amplification(1.0, size) > self.tolerated_amplification();
            compares |= !is_hermitian;
            if is_hermitian || may_miss_modes {
                let (gain, is_seen) = self.probe(out, &mut report)?;
                compares |= gain > NOTICEABLE;
                if may_miss_modes && !is_seen && gain > NOTICEABLE {
                    self.tighten(out, waypoints, &mut report, gain)?;
                }
            }
        }
        if compares {
            difference = self.compare(out, &mut report)?;
            report.estimate = report.estimate.max(difference);
        }
        for waypoint in waypoints.iter_mut().filter(|waypoint| waypoint.estimate.is_finite()) {
            let own =
                self.excess_amplification(waypoint.position, self.operator().norm(&waypoint.value));
            let is_covered = own <= 1.0 || (excess > 1.0 && own <= 10.0 * excess);
            waypoint.estimate =
                if is_covered { waypoint.estimate.max(difference) } else { f64::INFINITY };
        }
        Ok(report)
    }

    /// The bound on the gain of errors up to `position`, where the solution has the norm `size`, as
    /// a multiple of the harmless one.
    pub(super) fn excess_amplification(&self, position: f64, size: f64) -> f64 {
        let start = self.combination.vector(0).map_or(0.0, |c| self.operator().norm(c)); // The sources keep a solution up, and one that underflows has no relative error.
        let decays =
            self.accuracy.is_relative() && start > 0.0 && size > f64::MIN_POSITIVE / FINEST;
        let outliving =
            if decays { (self.growth * position + start.ln() - size.ln()).exp() } else { 0.0 }; // The estimates for a Hermitian operator follow its decay, and leave only rounding to gain.
        let harmless =
            if self.hints.hermitian { 0.1 * self.allowed(1.0) / f64::EPSILON } else { HARMLESS };
        (outliving / harmless)
            .max(self.amplification(position, size) / self.tolerated_amplification())
    }

    /// The growth that errors may have up to `position`, and that the solution has not had.
    fn amplification(&self, position: f64, size: f64) -> f64 {
        (self.growth.max(0.0) * position - (size.ln() - self.scale.ln()).max(0.0)).exp()
    }

    fn tolerated_amplification(&self) -> f64 {
        if self.hints.hermitian { HARMLESS_IF_HERMITIAN } else { HARMLESS }
    }

    fn operator(&self) -> &dyn Operator<T> {
        self.evaluator.operator()
    }

    /// What an estimate for `out` is if the error is as large as `out` or its vectors.
    fn whole(&self, out: &[T]) -> f64 {
        let (operator, accuracy) = (self.operator(), self.accuracy);
        match accuracy {
            Accuracy::Relative(_) => 1.0,
            _ => accuracy.size(operator, out).max(self.combination.scale(operator, accuracy)),
        }
    }

    /// The estimate that is good enough, given the [`whole`](Self::whole) one.
    fn allowed(&self, whole: f64) -> f64 {
        let bound = self.accuracy.bound();
        let is_strict = self.accuracy.is_relative() && bound > 0.0;
        bound.max(whole * self.rounding_floor().max(if is_strict { 0.0 } else { TOLERATED }))
    }

    /// The relative error that no method answers for. A norm so large that this would leave few
    /// digits comes from badly scaled rows, which do not make the problem itself sensitive.
    fn rounding_floor(&self) -> f64 {
        if self.rounding > MOST_ROUNDING { 10.0 * FINEST } else { self.rounding }
    }

    /// What a random vector gains on the solution `out`, and whether both end up in one direction.
    fn probe(&self, out: &[T], report: &mut Report) -> Result<(f64, bool)> {
        let (operator, tau) = (self.operator(), self.combination.tau());
        let mut image = Vec::from_iter((0..out.len()).map(|i| T::from(random_sign(i)))); // Each order weighs a mode in its own way, so each vector is replaced by one of its norm.
        let length = operator.norm(&image);
        let like = |c: &[T]| {
            let size = operator.norm(c) / self.scale / length;
            Vec::from_iter(image.iter().map(|sign| sign.times(size)))
        };
        let orders = 0..=self.combination.order();
        let vectors = Vec::from_iter(orders.map(|k| self.combination.vector(k).map(like)));
        let probe = Combination::among(operator.team(), tau, vectors.iter().map(Option::as_deref)); // Each mode has a share of about one over the root of the dimension.
        let accuracy = Accuracy::Relative(1e-3 / (operator.full_dim() as f64).sqrt());
        let combine = &mut self.evaluator.start();
        match magnitude::combine(self.evaluator, &mut image, &mut [], &probe, accuracy, combine) {
            Ok(more) => report.work += more.work,
            Err(Error::Overflow { .. }) => return Ok((f64::INFINITY, false)), // A method may suit the given vectors and not a rough one. That leaves the comparison.
            Err(error) if error.is_recoverable() => return Ok((f64::INFINITY, true)),
            Err(error) => return Err(error),
        }
        let (grown, size) = (operator.norm(&image), operator.norm(out));
        let reference = if self.accuracy.is_relative() { size } else { size.max(self.scale) };
        let gain = grown * (self.scale / reference);
        image.iter_mut().for_each(|x| *x = x.over(grown));
        Ok((gain, operator.inner(&image, out).abs() > 0.5 * size))
    }

    /// Evaluates anew so strictly that no mode of this `gain` can hide, or fails if rounding could.
    fn tighten(
        &self,
        out: &mut [T],
        waypoints: &mut [Waypoint<T>],
        report: &mut Report,
        gain: f64,
    ) -> Result<()> {
        let whole = self.whole(out);
        let (least, tolerance) = (f64::EPSILON * gain * whole, self.accuracy.bound());
        if least > self.allowed(whole) {
            return Err(Error::Inaccurate { estimate: least, tolerance, cure: CURE });
        }
        let worst = gain * (self.operator().full_dim() as f64).sqrt();
        if report.estimate * worst > self.allowed(whole) {
            let (evaluator, sum, earlier) = (self.evaluator, self.combination, *report);
            let (strict, combine) =
                (self.accuracy.times(worst.recip()), &mut self.evaluator.start());
            *report = match magnitude::combine(evaluator, out, waypoints, sum, strict, combine) {
                Err(Error::NoConvergence { .. }) => {
                    let estimate = earlier.estimate * worst;
                    return Err(Error::Inaccurate { estimate, tolerance, cure: CURE });
                }
                outcome => outcome?,
            };
            report.work += earlier.work;
        }
        Ok(())
    }

    /// The error of `out` that a second evaluation shows, measured as the accuracy is.
    fn compare(&self, out: &[T], report: &mut Report) -> Result<f64> {
        let accuracy = self.accuracy;
        let (operator, mut storage, mut other) = (self.operator(), Vec::new(), out.to_vec());
        let nudge = |i, x: T| x.times(1.0 + f64::EPSILON * random_sign(i));
        let nudged = self.combination.mapped(&mut storage, nudge);
        let mut in_halves = |share: Accuracy| {
            let combine = &mut self.evaluator.start();
            subdivide(operator, &mut other, &nudged, accuracy, 2..=2, |out, half, _| {
                magnitude::combine(self.evaluator, out, &mut [], half, share, combine)
            })
        };
        report.work += in_halves(accuracy.times(0.05)).or_else(|_| in_halves(accuracy))?.work;
        vector::add_scaled(&mut other, -T::ONE, out);
        let difference = accuracy.size(operator, &other) / accuracy.unit(operator, out);
        Ok(MARGIN * (difference - self.rounding_floor() * self.whole(out)).max(0.0))
    }
}
