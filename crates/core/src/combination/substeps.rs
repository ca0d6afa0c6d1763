//! A [`Combination`] in substeps, and the sum of their errors.

use crate::combination::FINEST;
use crate::{Accuracy, Combination, Operator, Report, Result, Scalar, inverse_factorial};

/// The rate of growth that is allowed for in an operator without hints.
const UNKNOWN_GROWTH: f64 = 50.0;

/// Adds up the errors of successive substeps.
///
/// Errors do not simply add. While the fast modes die, an error in a slow one gains on the
/// solution, so it is taken to decay no faster than the solution does at the end. And it grows with
/// the solution, as far as the spectrum allows.
#[derive(Clone, Debug)]
pub struct Substeps {
    accuracy: Accuracy,
    /// The position, the logarithm of the solution's size and the error after each substep.
    taken: Vec<[f64; 3]>,
    /// The share of each power of `s` in the growth that the source alone causes.
    ramp: Vec<(i32, f64)>,
    /// The fastest rate at which an error can grow.
    growth: f64,
}

impl Substeps {
    /// An empty record of the substeps of `combination`.
    pub fn of<T: Scalar>(
        combination: &Combination<'_, T>,
        operator: &dyn Operator<T>,
        accuracy: Accuracy,
    ) -> Self {
        let range = operator.hints().range.map(|range| range.times(combination.tau().into()));
        let growth = range.map_or(UNKNOWN_GROWTH, |range| range.high.re.max(0.0));
        let mut substeps = Self { accuracy, growth, ..Self::relative() };
        if accuracy.is_relative() && combination.order() > 1 {
            let scale = combination.scale(operator, accuracy);
            substeps.ramp.extend(combination.terms().map(|(k, c)| {
                (k.saturating_sub(1) as i32, operator.norm(c) * inverse_factorial(k) / scale)
            }));
        }
        substeps
    }

    pub(crate) fn relative() -> Self {
        Self { accuracy: Accuracy::Relative(0.0), taken: Vec::new(), ramp: Vec::new(), growth: 0.0 }
    }

    /// What the solution at `position` has yet to gain from its source. Errors do not share in
    /// that growth, so their [unit](Accuracy::unit) is multiplied by this.
    pub fn outlook(&self, position: f64) -> f64 {
        // Errors do share in exponential growth, which soon takes over.
        let position = (position * (1.0 + 0.5 * self.growth.min(UNKNOWN_GROWTH))).min(1.0);
        let reached: f64 = self.ramp.iter().map(|&(k, share)| share * position.powi(k)).sum();
        if reached > 0.0 { reached.recip() } else { 1.0 }
    }

    /// Records a substep that ends at `position` with `value`. Its `error` is a
    /// [size](Accuracy::size).
    pub fn record<T: Scalar>(
        &mut self,
        operator: &dyn Operator<T>,
        position: f64,
        value: &[T],
        error: f64,
    ) {
        let unit = self.accuracy.unit(operator, value) * self.outlook(position);
        let size = if self.accuracy.is_relative() || self.growth == 0.0 {
            unit
        } else {
            operator.norm(value)
        };
        self.push(position, size, error / unit);
    }

    pub(crate) fn push(&mut self, position: f64, size: f64, error: f64) {
        self.taken.push([position, size.max(f64::MIN_POSITIVE).ln(), error]);
    }

    /// Forgets the last substep.
    pub fn pop(&mut self) {
        self.taken.pop();
    }

    /// The error after the last substep, as a multiple of its unit.
    pub fn error(&self) -> f64 {
        let [.., [before, earlier, _], [end, last, _]] = self.taken[..] else {
            return self.taken.first().map_or(0.0, |&[.., error]| error);
        };
        // Once the solution underflows there is no rate to read off.
        let underflowed = last <= f64::MIN_POSITIVE.ln();
        let rate = ((last - earlier) / (end - before)).min(0.0);
        let carried = |&[position, size, error]: &[f64; 3]| {
            let gain = match self.accuracy {
                _ if underflowed => 0.0,
                Accuracy::Relative(_) => size + rate * (end - position) - last,
                _ => (last - size).min(self.growth * (end - position)),
            };
            error * gain.clamp(0.0, 700.0).exp()
        };
        self.taken.iter().map(carried).sum()
    }
}

/// Evaluates `combination` in equal substeps, for a method whose error scales with its input.
///
/// It takes the least number in `counts`, and more if the solution decays so much that a relative
/// `accuracy` is missed. `step(out, part, count)` evaluates one of `count` parts, and reports its
/// error as a [size](Accuracy::size).
pub fn subdivide<T: Scalar>(
    operator: &dyn Operator<T>,
    out: &mut [T],
    combination: &Combination<'_, T>,
    accuracy: Accuracy,
    counts: std::ops::RangeInclusive<usize>,
    mut step: impl FnMut(&mut [T], &Combination<'_, T>, usize) -> Result<Report>,
) -> Result<Report> {
    let (mut total, mut count, mut previous) = (Report::default(), *counts.start(), f64::INFINITY);
    let mut with_fewer = Vec::new();
    loop {
        let mut substeps = Substeps::of(combination, operator, accuracy);
        let (length, mut vectors) = (1.0 / count as f64, Vec::new());
        for i in 0..count {
            let report = if count == 1 {
                step(out, combination, 1)?
            } else {
                if i == 0 {
                    combination.start(out);
                }
                let part = combination.restarted(&mut vectors, out, i as f64 * length, length);
                step(out, &part, count)?
            };
            if !operator.team().all_finite(out) {
                return Err(crate::Error::Overflow { what: "the result" });
            }
            substeps.record(operator, (i + 1) as f64 * length, out, report.estimate);
            total.absorb(report);
        }
        total.estimate = substeps.error();
        let missed = accuracy.is_relative() && total.estimate > accuracy.bound().max(FINEST);
        let hopeful = total.estimate < 0.5 * previous || total.estimate > 1e-3;
        if !(missed && hopeful && counts.contains(&(4 * count))) {
            if previous < total.estimate {
                out.copy_from_slice(&with_fewer);
                total.estimate = previous;
            }
            return Ok(total);
        }
        (count, previous, with_fewer) = (4 * count, total.estimate, out.to_vec());
    }
}
