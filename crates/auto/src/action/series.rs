//! Taylor's series in one step, for a matrix that is mild enough:
//!
//! ```math
//! \varphi_k(tA) \, v = \sum_{j \ge 0} \frac{(tA)^j v}{(j + k)!}, \qquad e^{tA} = e^{t\mu} e^{t(A - \mu)}.
//! ```
//!
//! The shift `mu` is the mean of the diagonal (Al-Mohy and Higham 2011). Such a sum takes some twenty
//! products, which is less than it costs to order a matrix, to bound its numerical range and to
//! choose a back end. So it is tried first, and given up as soon as a term grows fast. The row sums
//! bound what is left of it.

use phistep_core::combination::FINEST;
use phistep_core::{Complex64, MAX_PHI_ORDER, Report, Scalar, inverse_factorial, vector};
use phistep_operators::Sparse;

use super::Action;
use super::request::Request;
use crate::catalogue::Backend;

/// The most that a product with `tA` may magnify a term. Rounding errors then gain no more than the
/// exponential of this.
const MAX_GAIN: f64 = 6.0;
/// The largest row sum of `tA`, and the most terms. Signs that vary make a row sum far exceed the gain.
const MAX_NORM: f64 = 100.0;
const MAX_TERMS: usize = 60;
/// More columns repay the analysis of the matrix.
const MAX_COLUMNS: usize = 4;
/// Sizes within this range leave room for all terms and products.
const SAFE: std::ops::Range<f64> = 1e-80..1e80;

/// A square matrix as it is stored.
#[derive(Clone, Copy)]
pub(super) enum Rows<'a, T> {
    Sparse(&'a Sparse<T>),
    /// The number of rows, and all entries in C order.
    Dense(usize, &'a [T]),
}

/// `phi_order(tA) v` as from [`Automatic::apply`](super::Automatic::apply), for a dense `a` of `n` rows
/// in C order. None unless a short series gives it.
#[doc(hidden)]
pub fn dense_series<T: Scalar>(
    (n, a): (usize, &[T]),
    order: usize,
    times: &[Complex64],
    vectors: &[&[T]],
    tolerance: f64,
) -> Option<Action<T>> {
    let fits = n > 0 && a.len() == n * n && vectors.iter().all(|v| v.len() == n);
    let has_times = vector::all_finite(times) && times.iter().all(|t| T::IS_COMPLEX || t.im == 0.0);
    (fits && has_times && order <= MAX_PHI_ORDER && tolerance < 1.0).then_some(())?;
    Rows::Dense(n, a).series(Request { order, times, vectors, tolerance })
}

impl<T: Scalar> Rows<'_, T> {
    /// The result for a sound `request`, if the series is short and accurate.
    pub(super) fn series(self, request: Request<'_, T>) -> Option<Action<T>> {
        let Request { order, times, vectors, tolerance } = request;
        let longest = vector::max_norm(times);
        (vectors.len() <= MAX_COLUMNS && tolerance >= FINEST && SAFE.contains(&longest))
            .then_some(())?;
        let n = self.size();
        let trace: T = (0..n).map(|i| self.diagonal(i)).sum();
        let shift = if order == 0 { trace.over(n as f64) } else { T::ZERO };
        let mut sums = vec![0.0; n];
        self.each_row(&mut sums, |i| {
            let diagonal = self.diagonal(i);
            self.row_sum(i) - diagonal.abs() + (diagonal - shift).abs()
        });
        let norm = longest * vector::max_norm(&sums);
        (vector::all_finite(&sums) && norm.max(longest * shift.abs()) <= MAX_NORM).then_some(())?;

        let series = Series { rows: self, shift, norm, longest, request };
        let (mut values, mut report) = (Vec::new(), Report::default());
        for v in vectors {
            values.extend(series.sum(v, &mut report)?);
        }
        Some(Action { values, backend: Backend::Taylor, report, warnings: Vec::new() })
    }

    fn size(self) -> usize {
        match self {
            Self::Sparse(a) => a.shape().0,
            Self::Dense(n, _) => n,
        }
    }

    fn diagonal(self, i: usize) -> T {
        match self {
            Self::Sparse(a) => a.get(i, i),
            Self::Dense(n, a) => a[i * n + i],
        }
    }

    /// A bound on the sum of the moduli in a row.
    fn row_sum(self, i: usize) -> f64 {
        let size = |a: T| a.re().abs() + a.im().abs();
        match self {
            Self::Sparse(a) => a.row(i).map(|(_, a)| size(a)).sum(),
            Self::Dense(n, a) => {
                lanes(&a[i * n..][..n], &a[i * n..][..n], |a, _| size(a).into()).re()
            }
        }
    }

    #[inline]
    fn row_times(self, i: usize, x: &[T]) -> T {
        match self {
            Self::Sparse(a) => a.row_times(i, x),
            Self::Dense(n, a) => lanes(&a[i * n..][..n], x, |a, x| a * x),
        }
    }

    /// Writes the `value` of each row, on as many threads as its entries are worth.
    fn each_row<V: Send>(self, out: &mut [V], value: impl Fn(usize) -> V + Sync) {
        let entries = match self {
            Self::Sparse(a) => a.nonzeros(),
            Self::Dense(_, a) => a.len(),
        };
        vector::in_parts_of(vector::threads_for(entries / 4), out, 1, &|first, part| {
            part.iter_mut().zip(first..).for_each(|(out, i)| *out = value(i));
        });
    }
}

/// The sum of a `term` of each pair, in lanes that vectorise.
fn lanes<T: Scalar>(a: &[T], x: &[T], term: impl Fn(T, T) -> T) -> T {
    let ((a, a_tail), (x, x_tail)) = (a.as_chunks::<16>(), x.as_chunks::<16>());
    let sums = vector::vectorised(
        #[inline(always)]
        || {
            let mut sums = [T::ZERO; 16];
            for (a, x) in a.iter().zip(x) {
                (0..16).for_each(|k| sums[k] += term(a[k], x[k]));
            }
            sums
        },
    );
    sums.into_iter().chain(a_tail.iter().zip(x_tail).map(|(&a, &x)| term(a, x))).sum()
}

struct Series<'a, T> {
    rows: Rows<'a, T>,
    shift: T,
    /// The largest row sum of the shifted matrix, at the `longest` time.
    norm: f64,
    longest: f64,
    request: Request<'a, T>,
}

impl<T: Scalar> Series<'_, T> {
    /// The values for `v` at all times. The terms are those at the longest.
    fn sum(&self, v: &[T], report: &mut Report) -> Option<Vec<Vec<T>>> {
        let (Request { order, times, tolerance, .. }, n) = (self.request, v.len());
        let mut term = Vec::from_iter(v.iter().map(|x| x.times(inverse_factorial(order))));
        let (mut size, mut next) = (vector::length(&term), vec![T::ZERO; n]);
        SAFE.contains(&size).then_some(())?;
        let (mut sums, mut total) = (vec![term.clone(); times.len()], size);
        for power in 1..=MAX_TERMS {
            let (index, earlier) = ((power + order) as f64, size);
            self.rows.each_row(&mut next, |i| {
                (self.rows.row_times(i, &term) - self.shift * term[i]).times(self.longest / index)
            });
            std::mem::swap(&mut term, &mut next);
            size = vector::length(&term);
            total += size;
            (size * index <= MAX_GAIN * earlier).then_some(())?;
            for (sum, t) in sums.iter_mut().zip(times) {
                vector::add_scaled(sum, (t / self.longest).powu(power as u32).cast(), &term);
            }
            report.work.products += 1;
            if size > tolerance * total {
                continue;
            }
            let rest = (n as f64).sqrt() * vector::max_norm(&term) * self.tail(index);
            let rounding = f64::EPSILON * (4.0 + self.norm) * total;
            let least = sums.iter().map(|sum| vector::length(sum)).fold(f64::INFINITY, f64::min);
            (rounding <= 0.5 * tolerance * least).then_some(())?;
            if rest <= 0.5 * tolerance * least {
                report.estimate = report.estimate.max((rest + rounding) / least);
                for (sum, t) in sums.iter_mut().zip(times) {
                    let factor: T = (t * self.shift.into()).exp().cast();
                    sum.iter_mut().for_each(|x| *x *= factor);
                }
                return Some(sums);
            }
        }
        None
    }

    /// A bound on all terms after the one whose factorial has this `index`, as a multiple of it.
    fn tail(&self, index: f64) -> f64 {
        let ratios = (1..4 * MAX_NORM as usize).map(|j| self.norm / (index + j as f64));
        let terms = ratios.scan(1.0, |term, ratio| {
            *term *= ratio;
            (*term > f64::EPSILON).then_some(*term)
        });
        terms.sum::<f64>() + 2.0 * f64::EPSILON
    }
}
