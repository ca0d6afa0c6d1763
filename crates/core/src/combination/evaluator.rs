//! What a back end implements, and how its results are held to an accuracy.

use crate::{Accuracy, Combination, Error, Operator, Report, Result, Scalar, vector};

/// Relative tolerances below this are at the mercy of rounding.
pub const FINEST: f64 = 1e-13;
/// An absolute error is tolerated up to this fraction of the inputs.
const TOLERATED: f64 = 1e-10;
const ATTEMPTS: usize = 3;

/// A value `u(s)` that is wanted on the way to `u(1)`.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Waypoint<T> {
    /// The position `s`.
    pub position: f64,
    /// The value.
    pub value: Vec<T>,
    /// Its estimated error, measured as the [`Accuracy`] was; infinite until it is computed.
    pub estimate: f64,
}

/// A method for one [`Combination`]. [`prepare`](super::prepare) and [`along`] make a back end of it.
pub trait Evaluator<T: Scalar>: Sync {
    /// What one evaluation leaves for the next with the same `tau`.
    type Memory: Default + Send;

    /// The operator `A`.
    fn operator(&self) -> &dyn Operator<T>;

    /// What to do if the method cannot reach an accuracy.
    fn cure(&self) -> &'static str {
        "loosen the tolerance, or use another back end"
    }

    /// Writes `u(1)` to `out`, as accurately as asked if it can, and reports an honest estimate.
    /// It may fill in any of the `waypoints`, which are in increasing order.
    ///
    /// The combination is valid and not zero, and neither is `tau`.
    fn combine(
        &self,
        out: &mut [T],
        waypoints: &mut [Waypoint<T>],
        combination: &Combination<'_, T>,
        accuracy: Accuracy,
        memory: &mut Self::Memory,
    ) -> Result<Report>;
}

/// [`PhiAction::along`](crate::PhiAction::along) for an evaluator that fills in waypoints. Those
/// that come out inaccurate get a further pass, which ends at the last of them.
pub fn along<T: Scalar, E: Evaluator<T>>(
    evaluator: &E,
    order: usize,
    times: &[T],
    v: &[T],
    tolerance: f64,
) -> Result<(Vec<Vec<T>>, Report)> {
    let (mut values, mut total) = (vec![vec![T::ZERO; v.len()]; times.len()], Report::default());
    let (mut open, accuracy) = (Vec::from_iter(0..times.len()), Accuracy::Relative(tolerance));
    while let Some(last) = open.pop() {
        // u(s) is s^order times the function, which must stay clear of the rounding of u(1).
        let position = |i: usize| times[i].abs() / times[last].abs();
        let near = open.split_off(open.partition_point(|&i| position(i).powi(order as i32) < 1e-3));
        let waypoint = |&i: &usize| {
            let value = std::mem::take(&mut values[i]);
            Waypoint { position: position(i), value, estimate: f64::INFINITY }
        };
        let mut waypoints: Vec<_> = near.iter().map(waypoint).collect();
        let vectors = (0..=order).map(|k| (k == order).then_some(v));
        let combination = Combination::among(evaluator.operator().team(), times[last], vectors);
        combination.validate(evaluator.operator())?;
        let (out, mut memory) = (&mut values[last], E::Memory::default());
        total.absorb(insist(accuracy, 0.0, evaluator.cure(), |accuracy| {
            evaluate(evaluator, out, &mut waypoints, &combination, accuracy, &mut memory)
        })?);
        for (i, Waypoint { position, mut value, estimate }) in near.into_iter().zip(waypoints) {
            vector::scale(&mut value, position.powi(-(order as i32)));
            values[i] = value;
            if estimate <= tolerance.max(FINEST) {
                total.estimate = total.estimate.max(estimate);
            } else {
                open.push(i);
            }
        }
    }
    Ok((values, total))
}

pub(super) fn evaluate<T: Scalar, E: Evaluator<T>>(
    evaluator: &E,
    out: &mut [T],
    waypoints: &mut [Waypoint<T>],
    combination: &Combination<'_, T>,
    accuracy: Accuracy,
    memory: &mut E::Memory,
) -> Result<Report> {
    if combination.terms().next().is_none() {
        out.fill(T::ZERO);
        waypoints.iter_mut().for_each(|waypoint| waypoint.estimate = 0.0);
        return Ok(Report::default());
    }
    let report = evaluator.combine(out, waypoints, combination, accuracy, memory)?;
    let is_finite = evaluator.operator().team().all_finite(out);
    if is_finite { Ok(report) } else { Err(Error::Overflow { what: "the result" }) }
}

/// Repeats `attempt` more strictly until its estimate meets `accuracy`. An absolute accuracy is
/// also met by a small fraction of `scale`, once the estimate has stopped falling.
pub(crate) fn insist(
    accuracy: Accuracy,
    scale: f64,
    cure: &'static str,
    mut attempt: impl FnMut(Accuracy) -> Result<Report>,
) -> Result<Report> {
    accuracy.validate()?;
    let (bound, relative) = (accuracy.bound(), accuracy.is_relative());
    let (mut total, mut asked) = (Report::default(), accuracy);
    let good = if relative { bound.max(FINEST) } else { bound.max(TOLERATED * scale) };
    for _ in 0..ATTEMPTS {
        let report = attempt(asked)?;
        total.absorb(report);
        total.estimate = report.estimate;
        if report.estimate <= good || (relative && bound == 0.0 && report.estimate <= TOLERATED) {
            return Ok(total);
        } else if asked.bound() == 0.0 || report.estimate.is_nan() {
            break;
        }
        // An estimate near the size of the result says little about that size.
        let lost = relative && report.estimate > 0.1;
        asked = asked.times(if lost { 0.0 } else { 0.25 * bound / report.estimate });
    }
    Err(Error::Inaccurate { estimate: total.estimate, tolerance: bound, cure })
}
