//! A [`Combination`] in substeps, and the sum of their errors.

use crate::combination::FINEST;
use crate::{Accuracy, Combination, Operator, Report, Result, Scalar, inverse_factorial, vector};

/// Adds up the errors of successive substeps.
///
/// Relative errors do not simply add: while the fast modes die, an error in a slow one gains on
/// the solution. So an error is taken to decay no faster than the solution does at the end.
#[derive(Clone, Debug, Default)]
pub struct Substeps {
    /// The position, the logarithm of the unit and the error after each substep.
    taken: Vec<[f64; 3]>,
    /// The share of each power of `s` in the growth that the source alone causes.
    ramp: Vec<(i32, f64)>,
}

impl Substeps {
    /// No substeps yet of `combination`.
    pub fn of<T: Scalar>(
        combination: &Combination<'_, T>,
        operator: &dyn Operator<T>,
        accuracy: Accuracy,
    ) -> Self {
        let mut ramp = Vec::new();
        if accuracy.is_relative() && combination.order() > 1 {
            let scale = combination.scale(operator, accuracy);
            ramp.extend(combination.terms().map(|(k, c)| {
                (k.saturating_sub(1) as i32, operator.norm(c) * inverse_factorial(k) / scale)
            }));
        }
        Self { taken: Vec::new(), ramp }
    }

    /// What the solution at `position` has yet to gain from its source. Errors do not share in
    /// that growth, so their [unit](Accuracy::unit) is multiplied by this.
    pub fn outlook(&self, position: f64) -> f64 {
        let reached: f64 = self.ramp.iter().map(|&(k, share)| share * position.powi(k)).sum();
        if reached > 0.0 { reached.recip() } else { 1.0 }
    }

    /// Records a substep that ends at `position`, with its `error` as a multiple of `unit`.
    pub fn push(&mut self, position: f64, unit: f64, error: f64) {
        self.taken.push([position, unit.ln(), error]);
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
            let gain = if underflowed { 0.0 } else { size + rate * (end - position) - last };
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
            if !vector::all_finite(out) {
                return Err(crate::Error::Overflow { what: "the result" });
            }
            let position = (i + 1) as f64 * length;
            let unit = accuracy.unit(operator, out) * substeps.outlook(position);
            substeps.push(position, unit, report.estimate / unit);
            total.absorb(report);
        }
        total.estimate = substeps.error();
        let missed = accuracy.is_relative() && total.estimate > accuracy.bound().max(FINEST);
        let hopeful = total.estimate < 0.5 * previous || total.estimate > 1e-3;
        if !(missed && hopeful && counts.contains(&(4 * count))) {
            return Ok(total);
        }
        (count, previous) = (4 * count, total.estimate);
    }
}
