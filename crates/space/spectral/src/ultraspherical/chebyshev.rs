//! Chebyshev series `sum_k a_k T_k(x)`, and their values at the points `-cos(pi j / degree)`.

use std::f64::consts::FRAC_PI_2;

use phistep_core::{Coefficient, Result, Scalar, vector};
use phistep_operators::{Modes, Transform};

/// The longest series that stands for a coefficient; it widens the band of a matrix by as much.
pub(super) const MAX_FIT: usize = 1024;

/// The Chebyshev points of the second kind, ascending, with their cosine transform.
pub(super) struct Grid {
    degree: usize,
    transform: Transform,
}

impl Grid {
    pub(super) fn new(degree: usize) -> Result<Self> {
        Ok(Self { degree, transform: Transform::new(Modes::Cosine, degree + 1)? })
    }

    /// The points between two ends, which are met exactly.
    pub(super) fn points(&self, [from, to]: [f64; 2]) -> impl Iterator<Item = f64> + use<> {
        let n = self.degree;
        let rise = move |j: usize| (to - from) * (FRAC_PI_2 * j as f64 / n as f64).sin().powi(2);
        (0..=n).map(move |j| if 2 * j <= n { from + rise(j) } else { to - rise(n - j) })
    }

    /// The series that interpolates `values`.
    pub(super) fn interpolate<T: Scalar>(&self, series: &mut [T], values: &[T]) -> Result<()> {
        self.transform.forward(series, values)?;
        self.reflect(series, 0.5);
        Ok(())
    }

    /// The values of `series`, which is used up.
    pub(super) fn evaluate<T: Scalar>(&self, values: &mut [T], series: &mut [T]) -> Result<()> {
        self.reflect(series, 2.0);
        self.transform.inverse(values, series)
    }

    /// The transform runs from right to left, and counts its end modes half.
    fn reflect<T: Scalar>(&self, series: &mut [T], ends: f64) {
        series.iter_mut().skip(1).step_by(2).for_each(|a| *a = -*a);
        [0, self.degree].into_iter().for_each(|k| series[k] = series[k].times(ends));
    }
}

/// Expands functions to rounding, from enough samples that no narrow feature is missed.
pub(super) struct Fitter(Grid);

impl Fitter {
    /// The samples grow with the `degree` of the space, as long as it admits rough coefficients.
    pub(super) fn new(degree: usize) -> Result<Self> {
        Grid::new(64 * degree.clamp(MAX_FIT / 16, MAX_FIT / 2).next_power_of_two()).map(Self)
    }

    /// The series of `function` between two ends. It is longer than [`MAX_FIT`] unless the function
    /// is smooth. The ends are sampled from within, since it may jump there.
    pub(super) fn fit(&self, function: &Coefficient, [from, to]: [f64; 2]) -> Result<Vec<f64>> {
        if !function.varies_along(0) {
            return function.sample(&[[from, 0.0, 0.0]]);
        }
        let inset = f64::EPSILON * from.abs().max(to.abs());
        let points =
            self.0.points([from, to]).map(|x| [x.max(from + inset).min(to - inset), 0.0, 0.0]);
        let values = function.sample(&Vec::from_iter(points))?;
        let mut series = vec![0.0; values.len()];
        self.0.interpolate(&mut series, &values)?;
        let (size, noise) =
            (vector::max_norm(&values), vector::max_norm(&series[series.len() / 2..]));
        let floor = (4.0 * noise).clamp(2.0 * f64::EPSILON * size, 1e-13 * size);
        series.iter_mut().filter(|a| a.abs() <= floor).for_each(|a| *a = 0.0);
        series.truncate(series.iter().rposition(|&a| a != 0.0).map_or(1, |last| last + 1));
        Ok(series)
    }
}

/// `T_k` and its first three derivatives at 1.
pub(super) fn jet(k: usize) -> [f64; 4] {
    let square = (k as f64).powi(2);
    let second = square * (square - 1.0) / 3.0;
    [1.0, square, second, second * (square - 4.0) / 5.0]
}

/// `a(X) e` by the recurrence of Clenshaw, for the tridiagonal matrix `X` that multiplies a series
/// of orthogonal polynomials by `x`. `e` holds the entries from `start` on and is padded by the
/// degree of `a`. `recurrence(n)` is `(X[n, n-1], X[n, n+1])`.
pub(super) fn multiply(
    a: &[f64],
    e: &[f64],
    start: usize,
    recurrence: impl Fn(f64) -> (f64, f64),
) -> Vec<f64> {
    if let [constant] = a {
        return e.iter().map(|e| constant * e).collect();
    }
    let x = Vec::from_iter((start..start + e.len()).map(|n| recurrence(n as f64)));
    let (mut last, mut next) = (vec![0.0; e.len() + 2], vec![0.0; e.len() + 2]);
    for (k, a) in a.iter().enumerate().rev() {
        let factor = if k == 0 { 1.0 } else { 2.0 };
        for (((next, last), (below, above)), e) in
            next[1..].iter_mut().zip(last.windows(3)).zip(&x).zip(e)
        {
            *next = a * e + factor * (below * last[0] + above * last[2]) - *next;
        }
        std::mem::swap(&mut last, &mut next);
    }
    last[1..=e.len()].to_vec()
}

/// The series of the derivative.
pub(super) fn derivative(series: &[f64]) -> Vec<f64> {
    let mut slope = vec![0.0; series.len() + 1];
    (1..series.len()).rev().for_each(|k| slope[k - 1] = slope[k + 1] + 2.0 * k as f64 * series[k]);
    slope[0] *= 0.5;
    slope.truncate(series.len().max(2) - 1);
    slope
}
