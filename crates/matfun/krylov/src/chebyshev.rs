//! Chebyshev expansion for Hermitian operators (Tal-Ezer and Kosloff 1984). With the spectrum
//! mapped to `[-1, 1]` as `X`, the recurrence of Clenshaw (1955)
//!
//! ```text
//! b_j = sum_k a_kj c_k + 2 X b_{j+1} - b_{j+2}
//! ```
//!
//! sums a whole combination with one product for each degree. The error is bounded in advance by
//! the neglected coefficients, so it needs no inner products and only three vectors.

use std::collections::BTreeMap;

use faer::{Mat, MatRef};
use phistep_core::combination::{Evaluator, Waypoint, subdivide};
use phistep_core::{Accuracy, Combination, Error, Operator, Rectangle, Report, Result, Scalar};
use phistep_core::{linalg, vector};

use crate::limit;
use crate::series::Series;

/// A relative tolerance is first applied to a result this much smaller than its bound.
const GUESSED_DECAY: f64 = 1e-3;
/// The most that a bound on the spectrum may amplify in one substep, as an exponent.
const MAX_GROWTH: f64 = 100.0;
const MAX_SUBSTEPS: usize = 4096;

/// The back end for Hermitian operators, with any real or complex time. Its work grows like the
/// square root of `|tau A|` for diffusion, without limit, and like `|tau A|` for waves.
pub struct Chebyshev<'a, T: Scalar> {
    operator: &'a dyn Operator<T>,
    range: Rectangle,
    max_products: u64,
}

/// The series for one `tau`, by order and number of substeps.
pub struct Expansions<T>(BTreeMap<(usize, usize), Series<T>>);

impl<T> Default for Expansions<T> {
    fn default() -> Self {
        Self(BTreeMap::new())
    }
}

impl<'a, T: Scalar> Chebyshev<'a, T> {
    /// Fails unless the hints say that the operator is Hermitian, and bound its spectrum.
    pub fn new(operator: &'a dyn Operator<T>) -> Result<Self> {
        operator.validate()?;
        let hints = operator.hints();
        if !hints.hermitian {
            let reason = "a Chebyshev series needs a Hermitian operator, and this is none".into();
            return Err(Error::Unsuitable { reason, cure: "use Leja points or a Krylov method" });
        }
        let range = hints.required_range("a Chebyshev series")?;
        Ok(Self { operator, range, max_products: limit::MAX_PRODUCTS })
    }

    /// Sets the most products that one action may take, in place of a million.
    #[must_use]
    pub fn with_max_products(self, max_products: u64) -> Self {
        Self { max_products, ..self }
    }

    /// `older = weight X newer - older + terms`, with `image` as scratch.
    fn recur(
        &self,
        older: &mut [T],
        newer: &[T],
        image: &mut [T],
        weight: f64,
        terms: &[(T, &[T])],
    ) {
        self.operator.apply(image, newer);
        let scale = weight / self.range.reach().re;
        let shift = [(T::from(scale), &*image), (T::from(-scale * self.range.centre().re), newer)];
        vector::combine(older, -T::ONE, &[&shift, terms].concat());
    }

    /// Writes `sum_k sum_j a_kj T_j(X) c_k` to `out`, and returns the number of products.
    fn clenshaw(&self, out: &mut [T], series: &[(&[T], &[T])]) -> u64 {
        let terms =
            |j: usize| Vec::from_iter(series.iter().filter_map(|&(a, c)| Some((*a.get(j)?, c))));
        let degree = series.iter().map(|(a, _)| a.len() - 1).max().unwrap_or(0);
        let [mut older, mut newer] = [(); 2].map(|()| vec![T::ZERO; out.len()]);
        vector::combine(&mut newer, T::ZERO, &terms(degree));
        for j in (0..degree).rev() {
            self.recur(&mut older, &newer, out, if j == 0 { 1.0 } else { 2.0 }, &terms(j));
            std::mem::swap(&mut older, &mut newer);
        }
        out.copy_from_slice(&newer);
        degree as u64
    }

    /// `sum_j a_j T_j(X) v` for each series, as columns, and the number of products. The vectors
    /// `T_j(X) v` are formed once, and summed in batches by a matrix product.
    fn forward(&self, series: &[&[T]], v: &[T]) -> (Mat<T>, u64) {
        const BATCH: usize = 32;
        let (n, count) = (v.len(), series.iter().map(|a| a.len()).max().unwrap_or(0));
        let (mut sums, mut batch) = (Mat::zeros(n, series.len()), Vec::with_capacity(n * BATCH));
        let (mut older, mut newer, mut image) = (vec![T::ZERO; n], v.to_vec(), vec![T::ZERO; n]);
        for first in (0..count).step_by(BATCH) {
            let width = BATCH.min(count - first);
            batch.clear();
            for j in first..first + width {
                if j > 0 {
                    self.recur(&mut older, &newer, &mut image, if j == 1 { 1.0 } else { 2.0 }, &[]);
                    std::mem::swap(&mut older, &mut newer);
                }
                batch.extend_from_slice(&newer);
            }
            let open = series.iter().position(|a| a.len() > first).unwrap_or(0);
            let weight =
                |j: usize, i: usize| series[open + i].get(first + j).copied().unwrap_or(T::ZERO);
            let weights = Mat::from_fn(width, series.len() - open, weight);
            let vectors = MatRef::from_column_major_slice(&batch, n, width);
            linalg::add_product(sums.subcols_mut(open, weights.ncols()), vectors, weights.as_ref());
        }
        (sums, count as u64 - 1)
    }

    /// One phi function at the `waypoints` and at the end, from one recurrence.
    fn all_at_once(
        &self,
        out: &mut [T],
        waypoints: &mut [Waypoint<T>],
        (order, v): (usize, &[T]),
        tau: T,
        accuracy: Accuracy,
    ) -> Report {
        let positions = waypoints.iter().map(|waypoint| waypoint.position).chain([1.0]);
        let truncated = |position: f64| {
            let series = Series::new(order, tau.times(position), self.range);
            let (count, error) = series.truncate(GUESSED_DECAY * accuracy.bound() * series.size());
            let power = position.powi(order as i32);
            (
                Vec::from_iter(series.coefficients[..count].iter().map(|a| a.times(power))),
                error * power,
            )
        };
        let (series, errors): (Vec<_>, Vec<_>) = positions.map(truncated).unzip();
        let (mut report, norm) = (Report::default(), self.operator.norm(v));
        let sums;
        (sums, report.work.products) =
            self.forward(&Vec::from_iter(series.iter().map(Vec::as_slice)), v);
        let results = waypoints.iter_mut().map(|w| (&mut w.value[..], &mut w.estimate));
        for (j, (value, estimate)) in results.chain([(out, &mut report.estimate)]).enumerate() {
            value.copy_from_slice(sums.col_as_slice(j));
            *estimate = errors[j] * norm / accuracy.unit(self.operator, value);
        }
        report
    }
}

impl<T: Scalar> Evaluator<T> for Chebyshev<'_, T> {
    type Memory = Expansions<T>;

    fn operator(&self) -> &dyn Operator<T> {
        self.operator
    }

    fn combine(
        &self,
        out: &mut [T],
        waypoints: &mut [Waypoint<T>],
        combination: &Combination<'_, T>,
        accuracy: Accuracy,
        expansions: &mut Expansions<T>,
    ) -> Result<Report> {
        let (operator, tau, mut total) = (self.operator, combination.tau(), Report::default());
        let growth = self.range.times(tau.into()).high.re;
        // Only a relative accuracy notices cancellation and adds substeps by itself.
        let least =
            (growth / if accuracy.is_relative() { MAX_GROWTH } else { 4.0 }).ceil().max(1.0);
        let check = |count: f64| {
            let products = count * Series::ample_degree(tau.over(count), self.range);
            limit::check("the Chebyshev series", products, self.max_products)
        };
        check(least)?;
        let mut terms = combination.terms();
        if let (Some(only), None, false, 1.0) =
            (terms.next(), terms.next(), waypoints.is_empty(), least)
        {
            total = self.all_at_once(out, waypoints, only, tau, accuracy);
            if total.estimate <= accuracy.bound() {
                return Ok(total);
            }
        }

        let counts = least as usize..=MAX_SUBSTEPS;
        let mut report =
            subdivide(operator, out, combination, accuracy, counts, |out, part, count| {
                check(count as f64)?;
                for (k, _) in part.terms() {
                    expansions
                        .0
                        .entry((k, count))
                        .or_insert_with(|| Series::new(k, part.tau(), self.range));
                }
                let terms = part
                    .terms()
                    .map(|(k, c)| (&expansions.0[&(k, count)], c, accuracy.size(operator, c)));
                let terms: Vec<_> = terms.collect();
                let largest: f64 = terms.iter().map(|(series, _, size)| series.size() * size).sum();
                let unit = if accuracy.is_relative() { GUESSED_DECAY * largest } else { 0.25 };
                let allowed = accuracy.bound() * unit / (count * terms.len()) as f64;
                let (mut report, mut truncated) = (Report::default(), Vec::new());
                for (series, c, size) in terms {
                    let (kept, error) = series.truncate(allowed / size);
                    truncated.push((&series.coefficients[..kept], c));
                    report.estimate += error * size;
                }
                report.work.products = self.clenshaw(out, &truncated);
                Ok(report)
            })?;
        report.work += total.work;
        Ok(report)
    }
}

phistep_core::phi_action_by_combinations!(Chebyshev, waypoints);
