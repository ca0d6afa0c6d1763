//! Whether a result deserves its error estimate.
//!
//! Estimates assume that errors fare no better than the solution. If the numerical range lets them
//! gain on it by much, the action is repeated, more strictly and with the last digit of the vector
//! changed. The difference between the two results is then the estimate.

use phistep_core::combination::FINEST;
use phistep_core::{Error, Operator, PhiAction, Report, Result, Scalar, inverse_factorial, vector};

use crate::backend::Backend;

/// The gain of errors that the safety factors of the estimates are trusted with.
const HARMLESS_GAIN: f64 = 1e3;
/// The diagonal back end flushes modes to zero below about this fraction of their start.
const FLUSHED: f64 = 1e-115;
const CURE: &str = "the result is far more sensitive than its size suggests: loosen the tolerance, \
                    or use the dense back end";

/// `phi_order(tA)` at some times, by one back end.
pub(super) struct Action<'a, T: Scalar> {
    pub(super) backend: Backend,
    pub(super) action: &'a dyn PhiAction<T>,
    pub(super) a: &'a dyn Operator<T>,
    pub(super) order: usize,
    pub(super) times: Vec<T>,
}

/// The error that changing the last digit of `tA` may cause.
pub(super) fn rounding(norm: f64) -> f64 {
    (0.5 * f64::EPSILON * norm).max(FINEST)
}

/// A warning if that exceeds the `tolerance`.
pub(super) fn rounding_warning(norm: f64, tolerance: f64) -> Option<String> {
    let error = rounding(norm);
    let text = format!(
        "the norm of tA is {norm:.1e}, so rounding alone may cause an error of {error:.0e}"
    );
    (error > tolerance).then_some(text)
}

impl<T: Scalar> Action<'_, T> {
    /// The values for `v`. Only the dense back end, which has no better to offer, may return an
    /// estimate above both the tolerance and the rounding of `tA`.
    pub(super) fn checked(&self, v: &[T], tolerance: f64) -> Result<(Vec<Vec<T>>, Report)> {
        let run = |v: &[T], tolerance| self.action.at_times(self.order, &self.times, v, tolerance);
        let (mut values, mut report) = run(v, tolerance)?;
        let least = FLUSHED * self.a.norm(v);
        if self.backend == Backend::Diagonal && values.iter().any(|u| self.a.norm(u) < least) {
            return Err(Error::Inaccurate { estimate: 1.0, tolerance, cure: CURE });
        } else if !self.is_doubtful(v, &values, tolerance) {
            return Ok((values, report));
        }
        let norm = self.a.hints().norm.unwrap_or(0.0) * vector::max_norm(&self.times);
        let (enough, mut asked) = (tolerance.max(10.0 * rounding(norm)), tolerance);
        for round in 1..=3 {
            let nudge =
                |(i, x): (usize, &T)| x.times(1.0 + f64::EPSILON * ((i * i + round) as f64).sin());
            let v = Vec::from_iter(v.iter().enumerate().map(nudge));
            let stricter = rounding(norm).clamp(0.01 * asked, asked);
            let (again, more) = run(&v, stricter).or_else(|_| run(&v, asked))?;
            report.absorb(more);
            let differences = again.iter().zip(&values).map(|(new, old)| self.difference(new, old));
            report.estimate = vector::largest(differences);
            if report.estimate <= enough || self.backend == Backend::Dense {
                // Unless it is stricter, the second result is only the less exact one.
                return Ok((if more.estimate > 0.0 { again } else { values }, report));
            }
            (values, asked) = (again, stricter);
        }
        Err(Error::Inaccurate { estimate: report.estimate, tolerance, cure: CURE })
    }

    fn is_doubtful(&self, v: &[T], values: &[Vec<T>], tolerance: f64) -> bool {
        let (hints, start) = (self.a.hints(), self.a.norm(v) * inverse_factorial(self.order));
        let gain = |(&t, u): (&T, &Vec<T>)| {
            let growth = hints.range.map_or(f64::MAX, |range| range.times(t.into()).high.re);
            // Only the exponential shares in the decay.
            (if self.order == 0 { growth } else { growth.max(0.0) }).exp() * start / self.a.norm(u)
        };
        let trusted = match self.backend {
            // Its bound is rigorous, and holds the rounding.
            Backend::Chebyshev => f64::INFINITY,
            _ if hints.hermitian => 0.1 * tolerance / f64::EPSILON,
            _ => HARMLESS_GAIN,
        };
        self.times.iter().zip(values).map(gain).any(|gain| gain > trusted)
    }

    fn difference(&self, new: &[T], old: &[T]) -> f64 {
        let mut change = new.to_vec();
        vector::add_scaled(&mut change, -T::ONE, old);
        self.a.norm(&change) / self.a.norm(new).max(f64::MIN_POSITIVE / f64::EPSILON)
    }
}
