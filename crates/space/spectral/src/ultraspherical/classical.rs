//! The ultraspherical method of Olver and Townsend (2013) for `sum_m a_m(x) u^(m) = f` of order `M`.
//! The `m`-th derivative of a Chebyshev series is a series of the polynomials `C^(m)`, and
//!
//! ```math
//! \sum_m S_{M-1} \cdots S_m M_m[a_m] D_m u = S_{M-1} \cdots S_0 f
//! ```
//!
//! is banded, where `D_m` differentiates, `M_m` multiplies and `S_m` converts `C^(m)` to `C^(m+1)`.
//! The boundary conditions replace the last rows, and stand on top.

use phistep_core::{Axis, Coefficient, Condition, Error, Factor, Result, Scalar, Side, vector};
use phistep_operators::{AlmostBandedQr, Sparse};

use super::chebyshev::{self, Fitter, Grid, MAX_FIT};
use super::legendre::GalerkinTerm;
use super::unsuitable;

/// A linear boundary value problem, factored in a time that is linear in the degree. Unlike
/// [`Galerkin`](super::Galerkin) it takes any conditions, but its matrix is not symmetric.
///
/// ```
/// use phistep_core::{Axis, Coefficient, Condition, Side};
/// use phistep_spectral::Ultraspherical;
///
/// // u'' + 2x u' + 2u = 0 with u(0) = 1 and u'(0) = 0, which exp(-x^2) solves.
/// let terms = [(1.0, 2, 1.0.into()), (2.0, 1, Coefficient::along(0, |x| x)), (2.0, 0, 1.0.into())];
/// let conditions = [(Side::XMin, Condition::DIRICHLET), (Side::XMin, Condition::NEUMANN)];
/// let problem = Ultraspherical::new(Axis::new(0.0, 1.0, 24), &terms, &conditions)?;
/// let u = problem.solve(&[0.0; 25], &[1.0, 0.0])?;
/// assert!((u[24] - (-1_f64).exp()).abs() < 1e-14);
/// # Ok::<(), phistep_core::Error>(())
/// ```
pub struct Ultraspherical<T> {
    axis: Axis,
    order: usize,
    grid: Grid,
    factors: AlmostBandedQr<T>,
}

phistep_core::debug_by_name!(Ultraspherical<T> where T);

impl<T: Scalar> Ultraspherical<T> {
    /// The problem whose degree is the number of cells of `axis`. A term `(weight, m, a)` is
    /// `weight a(x) u^(m)` with a smooth `a` and `m <= 4`. There are as many conditions as the order.
    pub fn new(
        axis: Axis,
        terms: &[(T, usize, Coefficient)],
        conditions: &[(Side, Condition)],
    ) -> Result<Self> {
        axis.validate()?;
        let (len, [from, to]) = (axis.cells().saturating_add(1), axis.ends());
        let (order, scale) =
            (terms.iter().map(|term| term.1).max().unwrap_or(0), 2.0 / (to - from));
        Error::check_range("the order of a term", order as f64, order <= 4, "at most 4")?;
        Error::check_range(
            "the degree",
            (len - 1) as f64,
            (order + 1..1 << 26).contains(&len),
            "from the order to 6e7",
        )?;
        Error::check_size("the list of boundary conditions", order, conditions.len())?;
        if axis.is_periodic() || conditions.iter().any(|(side, _)| side.axis() > 0) {
            return Err(unsuitable(
                "the problem must be on an interval with two ends",
                "use x_min and x_max",
            ));
        }
        let (fitter, mut entries) = (Fitter::new(0)?, Vec::new());
        for &(weight, m, ref coefficient) in terms {
            let series = fitter.fit(coefficient, [from, to])?;
            if series.len() > MAX_FIT {
                return Err(unsuitable(
                    "a coefficient is not smooth",
                    "use the Galerkin method with breaks",
                ));
            }
            let term =
                GalerkinTerm { weight: weight.times(scale.powi(m as i32)), order: m, series };
            for k in m..len {
                entries.extend(
                    column(&term, k, order)
                        .filter(|&(i, _)| i < len - order)
                        .map(|(i, a)| (i, k, a)),
                );
            }
        }
        let row = |(side, condition): &(Side, Condition)| {
            let factors: [f64; 4] =
                std::array::from_fn(|q| condition.factors()[q] * scale.powi(q as i32));
            let entry =
                |k| side.outward().powi(k as i32) * vector::dot(&factors, &chebyshev::jet(k));
            (0..len).map(|k| entry(k).into()).collect()
        };
        let banded = Sparse::new(len - order, len, entries)?;
        let factors = match AlmostBandedQr::new(conditions.iter().map(row).collect(), &banded) {
            Err(Error::Singular) => Err(unsuitable(
                "the problem has no unique solution",
                "change the boundary conditions",
            )),
            factors => factors,
        }?;
        Ok(Self { axis, order, grid: Grid::new(len - 1)?, factors })
    }

    /// The Chebyshev points of the second kind, ascending.
    pub fn nodes(&self) -> Vec<f64> {
        self.grid.points(self.axis.ends()).collect()
    }

    /// The solution at the nodes, for `f` at the nodes and one datum for each condition.
    pub fn solve(&self, f: &[T], data: &[T]) -> Result<Vec<T>> {
        Error::check_size("the right-hand side", self.axis.node_count(), f.len())?;
        Error::check_size("the boundary data", self.order, data.len())?;
        [f, data]
            .iter()
            .try_for_each(|given| vector::check_finite("the right-hand side", given))?;
        let [mut series, mut values] = [(); 2].map(|()| vec![T::ZERO; f.len()]);
        self.grid.interpolate(&mut series, f)?;
        (0..self.order).for_each(|m| convert(&mut series, 0, m));
        series.rotate_right(self.order);
        series[..self.order].copy_from_slice(data);
        self.factors.solve_in_place(&mut series)?;
        self.grid.evaluate(&mut values, &mut series).map(|()| values)
    }
}

/// The image of `T_k` under `term`, as a series of the `C^(basis)`.
fn column<T: Scalar>(
    term: &GalerkinTerm<T>,
    k: usize,
    basis: usize,
) -> impl Iterator<Item = (usize, T)> {
    let (m, degree, lambda) = (term.order, term.series.len() - 1, term.order as f64);
    let start = (k - m).saturating_sub(degree + 2 * (basis - m));
    let mut derivative = vec![0.0; k - m + degree + 1 - start];
    derivative[k - m - start] =
        if m == 0 { 1.0 } else { (1..m).map(|i| 2 * i).product::<usize>() as f64 * k as f64 };
    let recurrence = |n: f64| match m {
        0 => (if n == 1.0 { 1.0 } else { 0.5 }, 0.5),
        _ => (0.5 * n / (n - 1.0 + lambda).max(1.0), 0.5 * (n + 2.0 * lambda) / (n + 1.0 + lambda)),
    };
    let mut image = chebyshev::multiply(&term.series, &derivative, start, recurrence);
    (m..basis).for_each(|m| convert(&mut image, start, m));
    (start..).zip(image).map(|(i, a)| (i, term.weight.times(a)))
}

/// `S_m`, on the coefficients from `start` on.
fn convert<T: Scalar>(series: &mut [T], start: usize, m: usize) {
    let factor = |n: usize| match (m, n) {
        (0, 0) => 1.0,
        (0, _) => 0.5,
        _ => m as f64 / (m + n) as f64,
    };
    for (i, n) in (0..series.len()).zip(start..) {
        let later = series.get(i + 2).map_or(T::ZERO, |a| a.times(factor(n + 2)));
        series[i] = series[i].times(factor(n)) - later;
    }
}
