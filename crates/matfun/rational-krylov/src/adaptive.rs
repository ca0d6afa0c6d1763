//! The adaptive rational Krylov method of Bergermann and Stoll (2024): a combination is the
//! exponential of an augmented operator, whose shifted solves need only the factors of `A`. The
//! space grows, without substeps, until the estimated error is small.
//!
//! Their estimate is the integral of the residual. Alone it can be far too small, so the last
//! change of the result must be small too. It ignores that a stiff operator damps the residual, so
//! it can also be far too large, and several very small changes in a row overrule it.
//!
//! Neither sees a faint wave that is not damped and has a wrong phase. Where the operator may have
//! such waves, the residual itself must be small too.

use phistep_core::combination::{Evaluator, Waypoint};
use phistep_core::{Accuracy, Combination, Error, FactorCache, Operator, Report, Resolvent};
use phistep_core::{Hints, Result, Scalar, vector};
use phistep_krylov::{Augmented, Subspace};

use crate::{Poles, RationalArnoldi};

/// The error is at most the largest of the last changes, the latest first, times these.
const OVERRULING: [f64; 3] = [4.0, 2.0, 1.0];
/// Up to this angle of a mode, its residual does not cancel in the integral.
const SLOW_TURN: f64 = 3.0;
/// The residual oscillates, so it is sampled at these fractions of the time.
const SAMPLES: [f64; 3] = [1.0, 0.83, 0.59];
/// A sample this far below the tolerance is hardly the node of a wave above it, and needs no other.
const NEGLIGIBLE: f64 = 1e-2;
/// The times whose factors are kept.
const CACHED_TIMES: usize = 5;
/// Earlier times than this fraction of the last converge faster with poles of their own.
const EARLIEST: f64 = 1.0 / 16.0;

/// The settings of [`RationalKrylov`].
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize), serde(default))]
pub struct RationalKrylovOptions {
    /// The poles: 10, repeated.
    pub poles: Poles,
    /// Whether poles of `tau A` are taken for the nearest power of 2 in place of `|tau|`, so that
    /// steps of similar length share their factors: true.
    pub shares_factors: bool,
    /// The most vectors that the space may hold: 100.
    pub max_dimension: usize,
    /// How many distinct poles are solved for in parallel: 1.
    pub batch: usize,
}

impl Default for RationalKrylovOptions {
    fn default() -> Self {
        Self { poles: Poles::repeated(10.0), shares_factors: true, max_dimension: 100, batch: 1 }
    }
}

/// The back end for stiff operators that can be factored, with any spectrum. Fast oscillations
/// that are not damped need more vectors than it holds.
pub struct RationalKrylov<'a, T: Scalar> {
    factors: FactorCache<'a, T>,
    hints: Hints,
    options: RationalKrylovOptions,
}

phistep_core::debug_by_name!(RationalKrylov<'_, T> where T: Scalar);

impl<'a, T: Scalar> RationalKrylov<'a, T> {
    /// Shift-and-invert with the default options.
    pub fn new(operator: &'a dyn Resolvent<T>) -> Result<Self> {
        Self::with_options(operator, RationalKrylovOptions::default())
    }

    /// The back end with the given options.
    pub fn with_options(
        operator: &'a dyn Resolvent<T>,
        options: RationalKrylovOptions,
    ) -> Result<Self> {
        operator.validate()?;
        operator.team().check_alone(
            "the rational Krylov method",
            "use a polynomial back end or the transform one",
        )?;
        options.poles.validate()?;
        let times = if options.poles.belong_to_operator() { 1 } else { CACHED_TIMES };
        let factors = FactorCache::new(operator, times * options.poles.distinct());
        Ok(Self { factors, hints: operator.hints(), options })
    }

    /// Writes the projection at `position` to `out`, and returns its error in the sense of
    /// `accuracy`. `earlier` are the dimensions before the last steps, the latest first.
    fn assess(
        &self,
        out: &mut [T],
        space: &mut RationalArnoldi<'_, '_, T>,
        tau: T,
        (position, earlier): (f64, &[usize]),
        accuracy: Accuracy,
    ) -> Result<f64> {
        let mut error = self.by_changes(out, space, (position, earlier), accuracy)?;
        let turn = match self.hints.range.map(|range| range.times(tau.times(position).into())) {
            Some(range) => range.high.im.max(-range.low.im),
            None if self.hints.hermitian && tau.im() == 0.0 => 0.0,
            None => f64::INFINITY,
        };
        if turn > SLOW_TURN && !space.is_exact() && error <= accuracy.bound() {
            let unit = accuracy.unit(self.operator(), out);
            for fraction in SAMPLES {
                let sample = space.resonant_error(fraction * position, accuracy)? / unit;
                error = error.max(sample);
                if !(NEGLIGIBLE * accuracy.bound()..=accuracy.bound()).contains(&sample) {
                    break;
                }
            }
        }
        Ok(error)
    }

    /// Writes the projection at `position` to `out`, and returns the error that the integral of its
    /// residual and its last changes show.
    fn by_changes(
        &self,
        out: &mut [T],
        space: &RationalArnoldi<'_, '_, T>,
        (position, earlier): (f64, &[usize]),
        accuracy: Accuracy,
    ) -> Result<f64> {
        let (subspace, operator) = (space.subspace(), self.operator());
        // Until the space is large enough it may have spurious eigenvalues.
        let project = |dimension: usize| match subspace.project(dimension, position) {
            Err(Error::Overflow { .. }) if !space.is_exact() => Ok(None),
            outcome => outcome.map(Some),
        };
        let Some(now) = project(subspace.dimension())? else { return Ok(f64::INFINITY) };
        subspace.combine(out, &now.coefficients);
        if space.is_exact() {
            return Ok(0.0);
        }
        let (size, unit) = (vector::length(&now.coefficients), accuracy.unit(operator, out));
        let rounding = f64::EPSILON * (4.0 + now.stiffness) * size;
        let (mut newer, mut changes) = (now.coefficients.clone(), Vec::new());
        // A large space converges slowly, and one step would change it by less than its error.
        let stride = (earlier.len() / 10).max(1);
        for &dimension in earlier.iter().skip(stride - 1).step_by(stride).take(OVERRULING.len()) {
            let Some(older) = project(dimension)? else { return Ok(f64::INFINITY) };
            vector::add_scaled(&mut newer, -T::ONE, &older.coefficients);
            let length = vector::length(&newer);
            let mut change = (length - rounding).max(0.0);
            if change > 0.0 && matches!(accuracy, Accuracy::Pointwise(_)) {
                let mut difference = out.to_vec();
                subspace.combine(&mut difference, &newer);
                change *= operator.max_norm(&difference) / length;
            }
            if changes.is_empty() && change > accuracy.bound() * unit {
                return Ok(f64::INFINITY);
            }
            // Small changes of a result that has not yet appeared mean nothing.
            changes.push(if length < 0.1 * size {
                change
            } else {
                f64::INFINITY.min(change / f64::EPSILON)
            });
            newer = older.coefficients;
        }
        let Some(&last) = changes.first() else { return Ok(f64::INFINITY) };
        let steady = changes.len() == OVERRULING.len() && size > 0.0;
        let largest = vector::largest(changes.iter().copied());
        let weighted = changes.iter().zip(OVERRULING).map(|(change, weight)| weight * change);
        let overruling = if steady { vector::largest(weighted) } else { f64::INFINITY };
        if overruling <= accuracy.bound() * unit {
            return Ok(overruling / unit);
        }
        // Unless the changes shrink fast they are erratic, and the earlier ones count too.
        let slowness = changes.get(2).map_or(0.0, |oldest| (4.0 * last / oldest).min(1.0));
        let ahead = 2.0 * last.max(slowness * slowness * largest);
        Ok(subspace.estimate(&now, accuracy).max(ahead).min(overruling) / unit)
    }

    fn converge(
        &self,
        out: &mut [T],
        waypoints: &mut [Waypoint<T>],
        mut space: RationalArnoldi<'_, '_, T>,
        tau: T,
        accuracy: Accuracy,
    ) -> Result<Report> {
        let RationalKrylovOptions { poles, shares_factors, max_dimension, batch } = &self.options;
        let rounded = tau.over(tau.abs()).times(tau.abs().log2().round().exp2());
        let reference = if *shares_factors { rounded } else { tau };
        let (mut shifts, mut earlier) = (poles.shifts(reference).peekable(), Vec::new());
        let (mut report, first) =
            (Report::default(), waypoints.partition_point(|w| w.position < EARLIEST));
        let mut estimates = [f64::INFINITY; 2];
        loop {
            report.dimension = space.subspace().dimension();
            report.estimate = self.assess(out, &mut space, tau, (1.0, &earlier), accuracy)?;
            let full = report.dimension >= *max_dimension;
            if report.estimate <= accuracy.bound() {
                let hardest = waypoints.get_mut(first).filter(|_| !full);
                let error = hardest.map(|w| {
                    self.assess(&mut w.value, &mut space, tau, (w.position, &earlier), accuracy)
                });
                if error.transpose()?.is_none_or(|error| error <= accuracy.bound()) {
                    break;
                }
            } else if full {
                let range = self.hints.range;
                if range.is_none_or(|range| range.times(tau.into()).high.re > f64::MAX.ln()) {
                    // The cause may be that the result overflows.
                    space.subspace().project(report.dimension, 1.0)?;
                }
                let cure =
                    "the operator may oscillate: use a polynomial method, or shorten the time";
                let limit = *max_dimension as u64;
                return Err(Error::NoConvergence {
                    method: "the rational Krylov method",
                    limit,
                    unit: "vectors",
                    cure,
                });
            }
            earlier.insert(0, report.dimension);
            let stalled =
                estimates.iter().all(|before| (report.estimate / before - 1.0).abs() < 0.2);
            estimates = [report.estimate, estimates[0]];
            if stalled && report.estimate > accuracy.bound() {
                space.recover()?;
            }
            space.grow(&mut shifts, space.subspace().dimension() + 1, *batch)?;
        }
        for Waypoint { position, value, estimate, .. } in waypoints {
            *estimate = self.assess(value, &mut space, tau, (*position, &earlier), accuracy)?;
        }
        report.work = space.work();
        if !space.is_exact() {
            report.estimate = report.estimate.max(f64::MIN_POSITIVE);
        }
        Ok(report)
    }
}

impl<T: Scalar> Evaluator<T> for RationalKrylov<'_, T> {
    type Memory = ();

    fn operator(&self) -> &dyn Operator<T> {
        self.factors.operator()
    }

    fn combine(
        &self,
        out: &mut [T],
        waypoints: &mut [Waypoint<T>],
        combination: &Combination<'_, T>,
        accuracy: Accuracy,
        (): &mut (),
    ) -> Result<Report> {
        let (operator, tau) = (self.operator(), combination.tau());
        if combination.terms().count() == 1 {
            let subspace = Subspace::new(operator, self.hints.hermitian, combination)?;
            let space = RationalArnoldi::of(&self.factors, None, subspace)?;
            return self.converge(out, waypoints, space, tau, accuracy);
        }
        let augmented = Augmented::new(operator, combination);
        let start = augmented.start();
        let subspace = Subspace::new(&augmented, false, &Combination::single(0, tau, &start))?;
        let space = RationalArnoldi::of(&self.factors, Some(&augmented), subspace)?;
        self.converge(out, waypoints, space, tau, accuracy)
    }
}

phistep_core::phi_action_by_combinations!(RationalKrylov, waypoints);
