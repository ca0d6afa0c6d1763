//! Chebyshev expansion for Hermitian operators (Tal-Ezer and Kosloff 1984). With the spectrum
//! mapped to `[-1, 1]` as `X`, the recurrence of Clenshaw (1955)
//!
//! ```math
//! b_j = \sum_k a_{kj} c_k + 2 X b_{j+1} - b_{j+2}
//! ```
//!
//! sums a whole combination with one product for each degree. The error is bounded in advance by
//! the neglected coefficients, so it needs no inner products and only three vectors.

use std::collections::BTreeMap;

use phistep_core::combination::{ErrorControl, Evaluator, FINEST, Waypoint, subdivide};
use phistep_core::{Accuracy, Combination, Error, Operator, Rectangle, Report, Result, Scalar};
use phistep_core::{Recurrence, vector};

use crate::columns::terms;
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

phistep_core::debug_by_name!(Chebyshev<'_, T> where T: Scalar);

/// The series for one `tau`, by order and number of substeps.
pub struct Expansions<T>(BTreeMap<(usize, usize), Series<T>>);

phistep_core::debug_by_name!(Expansions<T> where T);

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

    /// Steps of `b_j = weight X b_{j+1} - b_{j+2} + sum_k a_kj c_k`.
    fn recurrence<'r>(
        &self,
        weight: f64,
        steps: usize,
        sources: &'r [(&'r [T], &'r [T])],
    ) -> Recurrence<'r, T> {
        let (scale, shift) = (weight / self.range.reach().re, self.range.centre().re);
        Recurrence { scale, shift, diagonal: None, steps, sources }
    }

    /// Writes `sum_k sum_j a_kj T_j(X) c_k` to `out`, and returns the number of products.
    fn clenshaw(&self, out: &mut [T], series: &[(&[T], &[T])]) -> u64 {
        let degree = series.iter().map(|(a, _)| a.len() - 1).max().unwrap_or(0);
        let highest = series.iter().filter_map(|&(a, c)| Some((*a.get(degree)?, c)));
        let [mut older, mut newer] = [(); 2].map(|()| vec![T::ZERO; out.len()]);
        vector::combine(&mut newer, T::ZERO, &Vec::from_iter(highest));
        let higher = Vec::from_iter(series.iter().map(|&(a, c)| (&a[1..], c)));
        let all_but_last = self.recurrence(2.0, degree.saturating_sub(1), &higher);
        for recurrence in [all_but_last, self.recurrence(1.0, degree.min(1), series)] {
            self.operator.recur(&recurrence, [&mut older, &mut newer, out]);
            if recurrence.steps % 2 == 1 {
                std::mem::swap(&mut older, &mut newer);
            }
        }
        vector::update(out, &newer, |_, x| x);
        degree as u64
    }

    /// One phi function at the `waypoints` and at the end, from the forward recurrence. It forms
    /// each `T_j(X) v` once, and ends each sum as soon as the rest is small beside it.
    fn all_at_once(
        &self,
        out: &mut [T],
        waypoints: &mut [Waypoint<T>],
        (order, v): (usize, &[T]),
        tau: T,
        accuracy: Accuracy,
    ) -> Report {
        let (mut report, norm) = (Report::default(), self.operator.norm(v));
        let results = waypoints.iter_mut().map(|w| (w.position, &mut w.value[..], &mut w.estimate));
        let mut open = Vec::new();
        for (position, value, estimate) in results.chain([(1.0, out, &mut report.estimate)]) {
            value.fill(T::ZERO);
            let series = Series::new(order, tau.times(position), self.range);
            open.push((series, position.powi(order as i32), value, estimate));
        }
        // A sum takes a batch of vectors at a time, so that many sums cost few passes.
        let batch = (2 * open.len()).min(16);
        let mut vectors = vec![vec![T::ZERO; v.len()]; batch];
        let (mut image, mut count) = (v.to_vec(), 0);
        while !open.is_empty() {
            for slot in 0..batch {
                let mut next = std::mem::take(&mut vectors[slot]);
                if count == 0 {
                    next.copy_from_slice(v);
                } else {
                    if batch > 2 {
                        next.copy_from_slice(&vectors[(slot + batch - 2) % batch]);
                    }
                    let (newer, weight) = (&mut vectors[(slot + batch - 1) % batch], count.min(2));
                    let step = self.recurrence(weight as f64, 1, &[]);
                    self.operator.recur(&step, [&mut next, newer, &mut image]);
                }
                (vectors[slot], count) = (next, count + 1);
            }
            open.retain_mut(|(series, power, value, estimate)| {
                let weights =
                    series.coefficients.iter().skip(count - batch).map(|a| a.times(*power));
                vector::combine(value, T::ONE, &terms(&vectors, weights));
                let (error, complete) = (series.error(count), count >= series.coefficients.len());
                if error > accuracy.bound() * series.size() && !complete {
                    return true;
                }
                **estimate = error * *power * norm / accuracy.unit(self.operator, value);
                **estimate > accuracy.bound() && !complete
            });
        }
        report.work.products = count as u64 - 1;
        report
    }
}

impl<T: Scalar> Evaluator<T> for Chebyshev<'_, T> {
    type Memory = Expansions<T>;

    fn operator(&self) -> &dyn Operator<T> {
        self.operator
    }

    fn error_control(&self) -> ErrorControl {
        ErrorControl::Uniform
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
        if let (Some(only), None, true, 1.0) =
            (terms.next(), terms.next(), accuracy.is_relative(), least)
        {
            total = self.all_at_once(out, waypoints, only, tau, accuracy);
            if total.estimate <= accuracy.bound().max(FINEST) {
                return Ok(total);
            }
        }

        // If one series has missed, then by its rounding, which only substeps reduce.
        let counts = if total.work.products > 0 { 4 } else { least as usize }..=MAX_SUBSTEPS;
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
