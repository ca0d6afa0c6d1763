//! Combinations whose vectors or matrix functions leave the range of doubles, while the sum does not.
//!
//! A sum is linear in its vectors, so a power of two brings them to size 1 exactly. A function that
//! under- or overflows by itself, as `e^-800` does before it meets 1e300, is applied in parts.

use super::erased::{Combine, DynEvaluator};
use super::{ErrorControl, Waypoint, subdivide};
use crate::{Accuracy, Combination, Error, Report, Result, Scalar, vector};

/// Vectors of these sizes, and their products with any sensible operator, need no scaling.
const ORDINARY: std::ops::Range<f64> = 1e-100..1e100;
/// From the least double to the largest is `e^1454`. This many parts of that are far from both.
const PARTS: usize = 8;

/// Whether a function that took a vector of the size `input` to one of the size `result` may have
/// underflowed by itself, and so lost digits that the result could have held.
#[doc(hidden)]
pub fn may_have_underflowed(input: f64, result: f64) -> bool {
    input > 1e3 && result < 1e-290 * input
}

/// [`Evaluator::combine`](super::Evaluator::combine) for any valid combination. The result is finite.
pub(super) fn combine<T: Scalar>(
    evaluator: &dyn DynEvaluator<T>,
    out: &mut [T],
    waypoints: &mut [Waypoint<T>],
    combination: &Combination<'_, T>,
    accuracy: Accuracy,
    combine: &mut Combine<'_, T>,
) -> Result<Report> {
    let (operator, input) = (evaluator.operator(), combination.largest_entry());
    let whole = scaled(evaluator, out, waypoints, (combination, input), accuracy, combine);
    let is_out_of_range = match &whole {
        Ok(_) => {
            let allowed = if accuracy.is_relative() { 0.0 } else { accuracy.bound() };
            may_have_underflowed(input, allowed)
                && may_have_underflowed(input, operator.team().max_norm(out))
        }
        Err(error) => matches!(error, Error::Overflow { .. }),
    };
    if !is_out_of_range || evaluator.error_control() == ErrorControl::None {
        return whole;
    }
    waypoints.iter_mut().for_each(|waypoint| waypoint.estimate = f64::INFINITY);
    let (share, mut combine) = (accuracy.times(1.0 / PARTS as f64), evaluator.start());
    let parts = subdivide(operator, out, combination, accuracy, PARTS..=PARTS, |out, part, _| {
        let part = (part, part.largest_entry());
        let report = scaled(evaluator, out, &mut [], part, share, &mut combine)?;
        Ok(Report { estimate: report.estimate * share.unit(operator, out), ..report })
    });
    match (whole, parts) {
        (Err(overflow), Err(_)) => Err(overflow),
        (whole, parts) => parts.map(|mut report| {
            report.work += whole.unwrap_or_default().work;
            report
        }),
    }
}

/// Evaluates a combination, which comes with its largest entry, at an ordinary size.
fn scaled<T: Scalar>(
    evaluator: &dyn DynEvaluator<T>,
    out: &mut [T],
    waypoints: &mut [Waypoint<T>],
    (combination, input): (&Combination<'_, T>, f64),
    accuracy: Accuracy,
    combine: &mut Combine<'_, T>,
) -> Result<Report> {
    if input == 0.0 {
        out.fill(T::ZERO);
        waypoints.iter_mut().for_each(|waypoint| waypoint.estimate = 0.0);
        return Ok(Report::default());
    }
    waypoints.iter_mut().for_each(|waypoint| waypoint.estimate = f64::INFINITY);
    let report = if ORDINARY.contains(&input) {
        combine(out, waypoints, combination, accuracy)?
    } else {
        let (size, mut storage) = (input.log2().round().clamp(-1e3, 1e3).exp2(), Vec::new());
        let ordinary = combination.mapped(&mut storage, |_, x| x.over(size));
        let unit = if accuracy.is_relative() { 1.0 } else { size };
        let accuracy = accuracy.times(unit.recip().min(ORDINARY.end / accuracy.bound()));
        let report = combine(out, waypoints, &ordinary, accuracy)?;
        vector::scale(out, size);
        for waypoint in waypoints {
            vector::scale(&mut waypoint.value, size);
            waypoint.estimate *= unit;
        }
        Report { estimate: report.estimate * unit, ..report }
    };
    let is_finite = evaluator.operator().team().all_finite(out);
    if is_finite { Ok(report) } else { Err(Error::Overflow { what: "the result" }) }
}
