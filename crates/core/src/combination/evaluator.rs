//! What a back end implements, and how its results are held to an accuracy.
use super::erased::{Combine, DynEvaluator};
use super::magnitude;
use super::sensitivity::{Caller, Sensitivity};
use crate::{
    Accuracy, Combination, Error, Operator, PhiAction, Report, Result, Scalar, times, vector,
};

/// Relative tolerances below this are at the mercy of rounding.
pub const FINEST: f64 = 1e-13;
/// An absolute error is tolerated up to this fraction of the inputs.
pub(super) const TOLERATED: f64 = 1e-10;
const ATTEMPTS: usize = 3;

/// A value `u(s)` that is wanted on the way to `u(1)`.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Waypoint<T> {
    /// The position `s`.
    pub position: f64,
    /// The value.
    pub value: Vec<T>,
    /// The estimated error of the value, measured as the [`Accuracy`] was; infinite until it is
    /// computed.
    pub estimate: f64,
}

/// How a method knows its error, which decides how its results are checked.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorControl {
    /// The method has no error control: the approximation is applied as it stands.
    None,
    /// The method approximates the function on the whole range of the operator.
    Uniform,
    /// The method adapts to the vectors, and may miss a mode that they barely hold. It reports an
    /// estimate of exactly 0 only if its space is invariant.
    Projection,
}

/// A method for one [`Combination`]. [`prepare`](super::prepare) and [`along`] make a back end of it.
pub trait Evaluator<T: Scalar>: Sync {
    /// What one evaluation leaves for the next with the same `tau`.
    type Memory: Default + Send;

    /// The operator `A`.
    fn operator(&self) -> &dyn Operator<T>;

    /// What to do if the method cannot reach an accuracy.
    fn cure(&self) -> &'static str {
        "the result may be more sensitive than its size suggests: loosen the tolerance, or use \
         another back end"
    }

    /// How the method knows its error; by default as a projection does.
    fn error_control(&self) -> ErrorControl {
        ErrorControl::Projection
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

    /// What [`PhiAction::on_block`] gives; by default no values.
    fn combine_block(
        &self,
        _order: usize,
        _tau: T,
        _block: &[&[T]],
        _tolerance: f64,
    ) -> Result<(Option<Vec<Vec<T>>>, Report)> {
        Ok((None, Report::default()))
    }
}

/// [`PhiAction::along`] for an evaluator that fills in waypoints. Those
/// that come out inaccurate get a further pass, which ends at the last of them.
pub fn along<T: Scalar, E: Evaluator<T>>(
    evaluator: &E,
    order: usize,
    times: &[T],
    v: &[T],
    tolerance: f64,
) -> Result<(Vec<Vec<T>>, Report)> {
    through_waypoints(evaluator, order, times, v, tolerance)
}

fn through_waypoints<T: Scalar>(
    evaluator: &dyn DynEvaluator<T>,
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
        let (out, mut combine) = (&mut values[last], evaluator.start());
        total.absorb(repeat_until_accurate(accuracy, 0.0, evaluator.cure(), |accuracy| {
            let (waypoints, caller) = (&mut waypoints, Caller::Direct);
            evaluate(evaluator, out, waypoints, &combination, accuracy, caller, &mut combine)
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

/// [`PhiAction::along`] for an evaluator without waypoints. It goes from each time to the next,
/// unless the errors of the early times have grown too much by the later ones.
pub fn march<T: Scalar, E: Evaluator<T> + PhiAction<T>>(
    evaluator: &E,
    order: usize,
    times: &[T],
    v: &[T],
    tolerance: f64,
) -> Result<(Vec<Vec<T>>, Report)> {
    from_time_to_time(evaluator, evaluator, order, times, v, tolerance)
}

fn from_time_to_time<T: Scalar>(
    evaluator: &dyn DynEvaluator<T>,
    action: &dyn PhiAction<T>,
    order: usize,
    times: &[T],
    v: &[T],
    tolerance: f64,
) -> Result<(Vec<Vec<T>>, Report)> {
    let prepare = |stages: &[_]| action.prepare(stages);
    let march = |times: &[T]| times::march(action.team(), &prepare, order, times, v, tolerance);
    let (mut values, mut total) = march(times)?;
    if evaluator.error_control() == ErrorControl::None {
        return Ok((values, total));
    }
    let (operator, accuracy) = (evaluator.operator(), Accuracy::Relative(tolerance));
    let hints = operator.hints();
    let excess = |i: usize| {
        let vectors = (0..=order).map(|k| (k == order).then_some(v));
        let combination = Combination::among(operator.team(), times[i], vectors);
        Sensitivity::new(evaluator, &combination, accuracy, hints)
            .excess_amplification(1.0, operator.norm(&values[i]))
    };
    let mut open = Vec::from_iter(
        (1..times.len()).map(|i| (i, excess(i))).filter(|(_, excess)| *excess > 1.0),
    );
    open.sort_by(|a, b| a.1.total_cmp(&b.1)); // The most doubtful time is reached from 0 instead, until one turns out to have been right.
    while let Some((i, _)) = open.pop() {
        let (mut direct, report) = march(&times[i..=i])?;
        total.absorb(report);
        let mut difference = std::mem::replace(&mut values[i], direct.remove(0));
        vector::add_scaled(&mut difference, -T::ONE, &values[i]);
        if operator.norm(&difference) <= 0.5 * tolerance.max(FINEST) * operator.norm(&values[i]) {
            break;
        }
    }
    Ok((values, total))
}

/// One evaluation of a valid combination, with an estimate that has been checked if need be.
pub(super) fn evaluate<T: Scalar>(
    evaluator: &dyn DynEvaluator<T>,
    out: &mut [T],
    waypoints: &mut [Waypoint<T>],
    combination: &Combination<'_, T>,
    accuracy: Accuracy,
    caller: Caller,
    combine: &mut Combine<'_, T>,
) -> Result<Report> {
    let (operator, control) = (evaluator.operator(), evaluator.error_control());
    if control == ErrorControl::None || combination.terms().next().is_none() {
        return magnitude::combine(evaluator, out, waypoints, combination, accuracy, combine);
    }
    let hints = operator.hints(); // Only a projection sees the entries of its error, whatever the inner product is.
    let sees_entries =
        control == ErrorControl::Projection && matches!(accuracy, Accuracy::Pointwise(_));
    let asked = hints.distortion.filter(|_| !sees_entries).map_or(accuracy, |distortion| {
        let whole =
            if accuracy.is_relative() { 1.0 } else { combination.scale(operator, accuracy) };
        accuracy.times((10.0 * FINEST * whole / accuracy.bound()).max(distortion.recip()).min(1.0))
    });
    let report = magnitude::combine(evaluator, out, waypoints, combination, asked, combine)?;
    Sensitivity::new(evaluator, combination, accuracy, hints).check(out, waypoints, report, caller)
}

/// Repeats `attempt` more strictly until its estimate meets `accuracy`. An absolute accuracy is
/// also met by a small fraction of `scale`, once the estimate has stopped falling.
pub(crate) fn repeat_until_accurate(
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
        } // An estimate near the size of the result says little about that size.
        let lost = relative && report.estimate > 0.1;
        asked = asked.times(if lost { 0.0 } else { 0.25 * bound / report.estimate });
    }
    Err(Error::Inaccurate { estimate: total.estimate, tolerance: bound, cure })
}
