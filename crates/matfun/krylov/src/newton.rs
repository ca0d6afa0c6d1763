//! Polynomials for `e^Z` in a basis with a short recurrence. With `X = (Z - centre) / scale`,
//!
//! ```math
//! r_{j+1} = (X - a_j) r_j - b_j r_{j-1}, \qquad e^Z r_0 \approx \sum_j d_j r_j.
//! ```
//!
//! Taylor's series has `a_j = b_j = 0`. Newton's interpolation has the nodes as `a_j`, and `b_j`
//! lets a real recurrence pass through a conjugate pair of them. The `d_j` are the first column of
//! the same function of the recurrence's tridiagonal matrix (Opitz 1964).

use std::sync::LazyLock;

use phistep_core::{Rectangle, Scalar};

/// The degree for which a Taylor substep is laid out (Al-Mohy and Higham 2011).
const TAYLOR_DEGREE: usize = 55;
const LEJA_DEGREE: usize = 125;

/// The Leja points of `[-2, 2]` in the order `0, x_1, -x_1, x_2, -x_2, ...`: each pair is as far
/// from the earlier ones as it can be.
static LEJA_POINTS: LazyLock<Vec<f64>> = LazyLock::new(|| {
    const CANDIDATES: usize = 8192;
    let angle = |i: usize| std::f64::consts::FRAC_PI_2 * i as f64 / CANDIDATES as f64;
    let mut candidates: Vec<_> =
        (0..CANDIDATES).map(|i| 2.0 * angle(i).cos()).map(|x| (x, x)).collect();
    let mut points = vec![0.0];
    while points.len() < LEJA_DEGREE {
        let (best, _) = candidates.iter().fold((0.0, 0.0), |a, &b| if b.1 > a.1 { b } else { a });
        candidates.iter_mut().for_each(|(x, product)| *product *= (*x * *x - best * best).abs());
        points.extend([best, -best]);
    }
    points
});

/// One polynomial.
pub(crate) struct Newton<T> {
    pub(crate) centre: T,
    pub(crate) scale: T,
    /// `a_j`, `b_j` and `d_j`, and the size to which the rounding of `d_j` is proportional.
    pub(crate) terms: Vec<(f64, f64, T, f64)>,
    /// Terms before this degree may be small without the series having converged.
    pub(crate) least_degree: usize,
    /// How many of the last terms together estimate the error.
    pub(crate) window: usize,
}

impl<T: Scalar> Newton<T> {
    /// The radius within which the Taylor polynomial has the relative backward error `tolerance`,
    /// by the leading term of that error.
    pub(crate) fn taylor_radius(tolerance: f64) -> f64 {
        let m = TAYLOR_DEGREE as f64;
        let log_factorial: f64 = (1..=TAYLOR_DEGREE).map(|j| (j as f64).ln()).sum();
        let log_tolerance = tolerance.clamp(0.5 * f64::EPSILON, 1e-3).ln();
        let improve =
            |r: f64, _| ((log_tolerance + log_factorial + (m + 1.0 + r).ln() - r) / m).exp();
        (0..20).fold(10.0, improve)
    }

    /// Taylor's series about `centre`, for operators within `radius` of it.
    pub(crate) fn taylor(centre: T, radius: f64) -> Self {
        let scale = radius.max(1.0);
        let next = |d: &mut T, j: usize| {
            let term = (0.0, 0.0, *d, d.abs());
            *d = d.times(scale / (j + 1) as f64);
            Some(term)
        };
        let terms = (0..=TAYLOR_DEGREE + 15).scan(centre.exp(), next).collect();
        Self { centre, scale: scale.into(), terms, least_degree: radius.ceil() as usize, window: 2 }
    }

    /// The substeps that Leja interpolation needs for a range of this half-width and half-height.
    pub(crate) fn leja_substeps(range: Rectangle) -> f64 {
        let reach = range.reach();
        (reach.re / 120.0 + reach.im / 50.0).max(reach.re.min(reach.im) / 10.0)
    }

    /// Interpolation at the Leja points of the longer axis of `range` (Caliari, Kandolf, Ostermann
    /// and Rainer 2016).
    pub(crate) fn leja(range: Rectangle) -> Self {
        let (reach, centre) = (range.reach(), range.centre().cast::<T>());
        let scale = 0.5 * reach.re.max(reach.im).max(1.0);
        let recurrence = |j: usize| match LEJA_POINTS[j] {
            x if reach.re >= reach.im => (x, 0.0),
            x => (0.0, if j.is_multiple_of(2) { -x * x } else { 0.0 }),
        };
        // Fewer points do for a short axis, and their exponential is cheaper.
        let count = LEJA_DEGREE.min(41 + 2 * (3.0 * scale) as usize);
        let coefficients = Vec::from_iter((0..count).map(recurrence));
        let (column, factor) = (divided_differences(&coefficients, scale), centre.exp());
        let term = |j: usize| {
            let noise = phistep_core::vector::max_norm(&column[j.saturating_sub(2)..]);
            (recurrence(j).0, recurrence(j).1, factor.times(column[j]), factor.abs() * noise)
        };
        let least_degree = if reach.re >= reach.im { 4 } else { reach.im.ceil() as usize };
        let terms = (0..count).map(term).collect();
        Self { centre, scale: scale.into(), terms, least_degree, window: 6 }
    }
}

/// The first column of the exponential of `scale` times the recurrence's matrix. Short Taylor steps
/// keep the relative accuracy of its tiny entries, which meet the largest vectors `r_j`.
fn divided_differences(recurrence: &[(f64, f64)], scale: f64) -> Vec<f64> {
    let (n, steps) = (recurrence.len(), 32 + 2 * scale as usize);
    let mut column = Vec::from_iter((0..n).map(|j| f64::from(j == 0)));
    let (mut term, mut next) = (column.clone(), column.clone());
    for _ in 0..steps {
        term.copy_from_slice(&column);
        for degree in 1..=30 {
            let factor = scale / (steps * degree) as f64;
            for j in 0..n {
                let below = if j > 0 { term[j - 1] } else { 0.0 };
                let above = if j + 1 < n { recurrence[j + 1].1 * term[j + 1] } else { 0.0 };
                next[j] = factor * (below + recurrence[j].0 * term[j] + above);
                column[j] += next[j];
            }
            std::mem::swap(&mut term, &mut next);
        }
    }
    column
}
