//! Legendre series on `[-1, 1]`, from
//!
//! ```math
//! (2n + 1) x P_n = (n + 1) P_{n+1} + n P_{n-1}, \qquad (2n + 1) P_n = P'_{n+1} - P'_{n-1}.
//! ```

use std::ops::Range;

use phistep_core::Scalar;

use super::chebyshev;

/// The entries of a sequence from `start` on. All others are 0, or are not needed.
#[derive(Clone, Debug)]
pub(super) struct Window<T> {
    pub(super) start: usize,
    pub(super) values: Vec<T>,
}

impl<T: Scalar> Window<T> {
    pub(super) fn range(&self) -> Range<usize> {
        self.start..self.start + self.values.len()
    }

    pub(super) fn entries(&self) -> impl Iterator<Item = (usize, T)> {
        self.range().zip(self.values.iter().copied())
    }

    /// The sum of the products with `series`.
    pub(super) fn dot(&self, series: &Window<f64>) -> T {
        let shared = series.entries().filter(|(n, _)| self.range().contains(n));
        shared.map(|(n, c)| self.values[n - self.start].times(c)).sum()
    }
}

/// `weight c(x) d^order/dx^order`, with the Chebyshev series of `c`.
#[derive(Clone, Debug)]
pub(super) struct GalerkinTerm<T> {
    pub(super) weight: T,
    pub(super) order: usize,
    pub(super) series: Vec<f64>,
}

/// `int test L P_n` for all `n < end`, where `L` is the sum of `terms`.
pub(super) fn moments<T: Scalar>(
    test: &Window<f64>,
    terms: &[GalerkinTerm<T>],
    end: usize,
) -> Window<T> {
    let degree = terms.iter().map(|term| term.series.len() - 1).max().unwrap_or(0);
    let start = test.start.saturating_sub(degree);
    let mut padded = vec![0.0; end.max(test.range().end + degree) - start];
    padded[test.start - start..][..test.values.len()].copy_from_slice(&test.values);
    let mut values = vec![T::ZERO; padded.len()];
    let recurrence = |n: f64| (n / (2.0 * n - 1.0), (n + 1.0) / (2.0 * n + 3.0));
    for term in terms {
        let mut moments = chebyshev::multiply(&term.series, &padded, start, recurrence);
        moments.iter_mut().zip(start..).for_each(|(m, n)| *m *= square_norm(n));
        for _ in 0..term.order {
            sum_alternate(
                moments.iter_mut().zip(start..).map(|(m, n)| (*m * (2 * n + 1) as f64, m)),
            );
        }
        values.iter_mut().zip(moments).for_each(|(sum, m)| *sum += term.weight.times(m));
    }
    Window { start, values }
}

/// Overwrites a series with `scale` times its derivative.
pub(super) fn differentiate<T: Scalar>(series: &mut [T], scale: f64) {
    sum_alternate(series.iter_mut().rev().map(|a| (*a, a)));
    series.iter_mut().enumerate().for_each(|(n, a)| *a = a.times(scale * (2 * n + 1) as f64));
}

/// Sets each slot to the sum of the terms that came an odd number of places before it.
fn sum_alternate<'a, T: Scalar>(terms: impl Iterator<Item = (T, &'a mut T)>) {
    let (mut odd, mut even) = (T::ZERO, T::ZERO);
    for (term, slot) in terms {
        *slot = odd;
        (odd, even) = (even + term, odd);
    }
}

/// `int P_n^2`.
pub(super) fn square_norm(n: usize) -> f64 {
    2.0 / (2 * n + 1) as f64
}

/// `P_n` and its first three outward derivatives at the end `outward`, which is -1 or 1.
pub(super) fn jet(n: usize, outward: f64) -> [f64; 4] {
    let (value, m) = (if n.is_multiple_of(2) { 1.0 } else { outward }, n as f64 * (n + 1) as f64);
    let second = value * m * (m - 2.0) / 8.0;
    [value, value * m / 2.0, second, second * (m - 6.0) / 6.0]
}
