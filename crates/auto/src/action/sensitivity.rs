//! What rounding does to a result.
//!
//! The iterative back ends check their own estimates. The direct ones have none, so if the numerical
//! range lets errors gain much on the solution, their action is repeated with the last digit of the
//! vector changed. The difference between the two results is then the estimate.

use phistep_core::combination::FINEST;
use phistep_core::{
    Complex64, Error, Operator, PhiAction, Report, Result, Scalar, inverse_factorial, vector,
};

use crate::catalogue::Backend;

/// The gain of rounding errors that the eigenvectors of a matrix leave room for.
const HARMLESS_GAIN: f64 = 1e3;
const CURE: &str = "the result is far more sensitive than its size suggests: loosen the tolerance, \
                    or use the dense back end";

/// `phi_order(tA)` at some times, by one back end.
pub(super) struct Evaluation<'a, T: Scalar> {
    pub(super) backend: Backend,
    pub(super) action: &'a dyn PhiAction<T>,
    pub(super) a: &'a dyn Operator<T>,
    pub(super) order: usize,
    pub(super) times: Vec<T>,
}

/// The error that changing the last digit of `tA` may cause.
fn rounding(norm: f64) -> f64 {
    (0.5 * f64::EPSILON * norm).max(FINEST)
}

/// Fails if a result for `a` at these `times`, which has this `estimate`, would need a warning that
/// its caller cannot be given.
pub(super) fn check_silent<T: Scalar>(
    a: &dyn Operator<T>,
    times: &[Complex64],
    estimate: f64,
    tolerance: f64,
) -> Result<()> {
    let norm = a.hints().norm.unwrap_or(0.0) * vector::max_norm(times);
    // The bound on the rounding is rarely attained within a factor of ten.
    let estimate = estimate.max(0.1 * rounding(norm));
    if estimate <= tolerance.max(FINEST) {
        return Ok(());
    }
    let cure = "rounding decides that much of the result: loosen the tolerance, or take it with a \
                warning from `Automatic::apply`";
    Err(Error::Inaccurate { estimate, tolerance, cure })
}

/// A warning if a change in the last digit of `tA`, which has this `norm`, may cause an error above
/// the `tolerance` in any function of it.
pub fn rounding_warning(norm: f64, tolerance: f64) -> Option<String> {
    let error = rounding(norm);
    let text = format!(
        "the norm of tA is {norm:.1e}, so rounding alone may cause an error of {error:.0e}"
    );
    (error > tolerance).then_some(text)
}

impl<T: Scalar> Evaluation<'_, T> {
    /// The values for `v`. Only the dense back end, which has no better to offer, may return an
    /// estimate above both the tolerance and the rounding of `tA`.
    pub(super) fn checked(&self, v: &[T], tolerance: f64) -> Result<(Vec<Vec<T>>, Report)> {
        let run = |v: &[T]| self.action.at_times(self.order, &self.times, v, tolerance);
        let (values, mut report) = run(v)?;
        let is_direct = matches!(self.backend, Backend::Dense | Backend::Diagonal);
        if !(is_direct && self.is_doubtful(v, &values, tolerance)) {
            return Ok((values, report));
        }
        let nudge = |(i, x): (usize, &T)| x.times(1.0 + f64::EPSILON * ((i * i + 1) as f64).sin());
        let (again, _) = run(&Vec::from_iter(v.iter().enumerate().map(nudge)))?;
        let differences = again.iter().zip(&values).map(|(new, old)| self.difference(new, old));
        report.estimate = vector::largest(differences);
        let norm = self.a.hints().norm.unwrap_or(0.0) * vector::max_norm(&self.times);
        if report.estimate <= tolerance.max(10.0 * rounding(norm)) || self.backend == Backend::Dense
        {
            return Ok((values, report));
        }
        Err(Error::Inaccurate { estimate: report.estimate, tolerance, cure: CURE })
    }

    /// The values for each vector of a `block` and, within that, each time, if the back end can
    /// take them all at once. The work goes to the `total` in any case.
    pub(super) fn together(
        &self,
        block: &[&[T]],
        tolerance: f64,
        total: &mut Report,
    ) -> Result<Option<Vec<Vec<T>>>> {
        if !self.backend.takes_blocks() {
            return Ok(None);
        }
        let (mut columns, mut estimate) = (vec![Vec::new(); block.len()], total.estimate);
        for &t in &self.times {
            let (values, report) = self.action.on_block(self.order, t, block, tolerance)?;
            total.work += report.work;
            total.dimension = total.dimension.max(report.dimension);
            let Some(values) = values else { return Ok(None) };
            columns.iter_mut().zip(values).for_each(|(column, value)| column.push(value));
            estimate = estimate.max(report.estimate);
        }
        total.estimate = estimate;
        Ok(Some(columns.into_iter().flatten().collect()))
    }

    fn is_doubtful(&self, v: &[T], values: &[Vec<T>], tolerance: f64) -> bool {
        let (hints, start) = (self.a.hints(), self.a.norm(v) * inverse_factorial(self.order));
        let gain = |(&t, u): (&T, &Vec<T>)| {
            let growth = hints.range.map_or(f64::MAX, |range| range.times(t.into()).high.re);
            // Only the exponential shares in the decay.
            let growth = if self.order == 0 { growth } else { growth.max(0.0) };
            (growth + start.ln() - self.a.norm(u).ln()).exp()
        };
        let trusted = if hints.hermitian { 0.1 * tolerance / f64::EPSILON } else { HARMLESS_GAIN };
        self.times.iter().zip(values).map(gain).any(|gain| gain > trusted)
    }

    fn difference(&self, new: &[T], old: &[T]) -> f64 {
        let mut change = new.to_vec();
        vector::add_scaled(&mut change, -T::ONE, old);
        self.a.norm(&change) / self.a.norm(new).max(f64::MIN_POSITIVE / f64::EPSILON)
    }
}
