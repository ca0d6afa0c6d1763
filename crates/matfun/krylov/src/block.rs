//! Restarted block Krylov methods for all shifts at once (Wu, Pang and Sun 2014).
//!
//! Each system is written as `(alpha_j I + beta_j Op) Y_j = B`, with `Op = A` or, preconditioned,
//! `Op = (sigma I - A)^-1` and `X_j = Op Y_j`. A cycle builds one block Arnoldi basis and solves
//!
//! ```math
//! \Big( \alpha_j \begin{bmatrix} I \\ 0 \end{bmatrix} + \beta_j H \Big) Z_j + N R_j' = E R_j
//! ```
//!
//! for each shift. All new residuals `V N R_j'` share the block `V N`, from which the next cycle
//! starts. FOM takes the last vectors for it, and GMRES the least residual of the first shift.
//! For a real operator only the small systems are complex.
//!
//! The error of a sum with the weights `W_j` is at most `sum_j |(z_j I - A)^-1| |R_j' W_j|`. The
//! shifts that converge last have the least weights, so that is far below the largest residual.

use faer::Mat;
use phistep_core::linalg::{self, Lu};
use phistep_core::{Complex64, Error, FactorCache, Operator, Report, Resolvent, Result, Scalar};
use phistep_core::{Work, vector};
use phistep_rational::{Shift, ShiftedSolver, SumTolerance};

use crate::columns::{orthonormalise, terms};
use crate::deflation::invariant_subspace;
use crate::{Arnoldi, Orthogonalisation};

/// The step lengths whose preconditioners are kept.
const CACHED_STEPS: usize = 6;

/// The condition on the residuals of [`ShiftedBlock`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub enum BlockMethod {
    /// The residuals are orthogonal to the basis. Restarts are deflated.
    Fom,
    /// The residual of the first shift is least; for a real operator, the residual of its real
    /// part. Restarts keep no Ritz vectors.
    Gmres,
}

/// Which eigenvalues of `A` have their Ritz vectors kept over a restart.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub enum Retained {
    /// The eigenvalues nearest to 0, or to the shift of the preconditioner. They slow convergence
    /// most.
    Nearest,
    /// The eigenvalues farthest from 0, or from the shift of the preconditioner.
    Farthest,
}

/// The settings of [`ShiftedBlock`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize), serde(default))]
pub struct BlockOptions {
    /// The method: FOM.
    pub method: BlockMethod,
    /// The basis vectors for each right-hand side: 30.
    pub steps: usize,
    /// The Ritz vectors kept over a restart: 10. They must leave room for new ones.
    pub kept: usize,
    /// Whether that many are kept for each right-hand side, and not for all together: false.
    pub keeps_for_each: bool,
    /// Which Ritz vectors are kept: the nearest.
    pub retained: Retained,
    /// The most cycles: 2,000.
    pub max_cycles: u64,
}

impl Default for BlockOptions {
    fn default() -> Self {
        Self {
            method: BlockMethod::Fom,
            steps: 30,
            kept: 10,
            keeps_for_each: false,
            retained: Retained::Nearest,
            max_cycles: 2_000,
        }
    }
}

/// A solver for many shifts and right-hand sides that needs no complex factor.
pub struct ShiftedBlock<'a, T: Scalar> {
    operator: &'a dyn Operator<T>,
    /// Its `sigma`, unless that follows the shifts, and its factors.
    preconditioner: Option<(Option<T>, FactorCache<'a, T>)>,
    options: BlockOptions,
}

phistep_core::debug_by_name!(ShiftedBlock<'_, T> where T: Scalar);

impl<'a, T: Scalar> ShiftedBlock<'a, T> {
    /// The solver that needs only products.
    pub fn new(operator: &'a dyn Operator<T>) -> Result<Self> {
        Self::with_options(operator, BlockOptions::default())
    }

    /// The solver that needs only products, with the given options.
    pub fn with_options(operator: &'a dyn Operator<T>, options: BlockOptions) -> Result<Self> {
        operator.validate()?;
        operator.team().check_alone(
            "a sum of shifted solves",
            "use a polynomial back end or the transform one",
        )?;
        Error::check_range(
            "steps",
            options.steps as f64,
            (1..=1000).contains(&options.steps),
            "1 to 1000",
        )?;
        Ok(Self { operator, preconditioner: None, options })
    }

    /// The solver that iterates with `(sigma I - A)^-1`, from one factor. The paper has
    /// `sigma = 0`; a singular operator needs another, best of the size of the shifts.
    pub fn preconditioned(
        operator: &'a dyn Resolvent<T>,
        sigma: T,
        options: BlockOptions,
    ) -> Result<Self> {
        let preconditioner = Some((Some(sigma), FactorCache::new(operator, 1)));
        Ok(Self { preconditioner, ..Self::with_options(operator, options)? })
    }

    /// The [preconditioned](Self::preconditioned) solver whose `sigma` is the shift with the most
    /// weight, or its real part. It suits singular operators and any length of step.
    pub fn inverted(operator: &'a dyn Resolvent<T>, options: BlockOptions) -> Result<Self> {
        let preconditioner = Some((None, FactorCache::new(operator, CACHED_STEPS)));
        Ok(Self { preconditioner, ..Self::with_options(operator, options)? })
    }

    /// The shift of the preconditioner for these `shifts`, if there is one.
    fn sigma(&self, shifts: &[Shift]) -> Option<T> {
        let weight = |shift: &Shift| shift.weights.norm_l2();
        let heaviest = || shifts.iter().max_by(|a, b| weight(a).total_cmp(&weight(b)));
        self.preconditioner.as_ref()?.0.or_else(|| Some(heaviest()?.value.cast()))
    }

    /// `y = Op x`.
    fn map(&self, sigma: Option<T>, y: &mut [T], x: &[T], work: &mut Work) -> Result<()> {
        if let Some((sigma, (_, factors))) = sigma.zip(self.preconditioner.as_ref()) {
            y.copy_from_slice(x);
            *work += factors.solve(sigma, y)?;
        } else {
            self.operator.apply(y, x);
            work.products += 1;
        }
        Ok(())
    }

    /// The sums of the `X_j` from those of the `Y_j`.
    fn solutions(&self, sigma: Option<T>, sums: &[Vec<T>], work: &mut Work) -> Result<Vec<Vec<T>>> {
        let mut solutions = sums.to_vec();
        for (x, y) in solutions.iter_mut().zip(sums).filter(|_| sigma.is_some()) {
            self.map(sigma, x, y, work)?;
        }
        Ok(solutions)
    }

    /// The Ritz vectors to keep, as coefficients.
    fn deflation(&self, h: &Mat<T>, columns: usize) -> Result<Mat<T>> {
        let (m, BlockOptions { method, kept, retained, .. }) = (h.ncols(), self.options);
        let kept = match method {
            BlockMethod::Fom if self.options.keeps_for_each => kept.saturating_mul(columns),
            BlockMethod::Fom => kept,
            BlockMethod::Gmres => 0,
        };
        let fits = kept == 0 || kept.saturating_add(2) <= m;
        Error::check_range("kept", kept as f64, fits, "two less than the basis holds, at most")?;
        let inverted = self.preconditioner.is_some() != (retained == Retained::Farthest);
        let key = |value: Complex64| if inverted { -value.norm() } else { value.norm() };
        invariant_subspace(h.submatrix(0, 0, m, m), kept, &key)
    }

    /// Restarts until the `measure` of the residuals, given the norm of the block, is at most
    /// `absolute`, or `relative` to the smallest sum.
    fn cycles(
        &self,
        shifts: &[Shift],
        block: &[&[T]],
        measure: &dyn Fn(&[Mat<Complex64>], f64) -> f64,
        [absolute, relative]: [f64; 2],
    ) -> Result<(Vec<Vec<T>>, Report)> {
        let (dim, p) = (self.operator.dim(), block.len());
        let mut sums = vec![vec![T::ZERO; dim]; Shift::check(shifts, block, dim)?];
        let (mut basis, mut report) = (Arnoldi::default(), Report::default());
        let start: Mat<Complex64> = linalg::cast(basis.start(self.operator, block)?.as_ref());
        if basis.width() == 0 || shifts.is_empty() {
            return Ok((sums, report));
        }
        let (mut residuals, sigma) = (vec![start.clone(); shifts.len()], self.sigma(shifts));

        for _ in 0..self.options.max_cycles {
            let (kept, dimension) = (basis.dimension(), self.options.steps * p);
            let map = |y: &mut [T], x: &[T]| self.map(sigma, y, x, &mut report.work);
            basis.grow_with(self.operator, dimension, Orthogonalisation::Full, map)?;
            let (h, m) = (basis.hessenberg(), basis.dimension());
            let pending = match self.options.method {
                BlockMethod::Fom => basis.last_block(),
                BlockMethod::Gmres => {
                    least_residuals(&shifted(&h, shifts[0].value.cast::<T>().into(), sigma))?
                }
            };
            let mut weighted = Mat::zeros(m, sums.len());
            for (shift, r) in shifts.iter().zip(&mut residuals) {
                let (shifted, rows) = (shifted(&h, shift.value, sigma), h.nrows());
                let entry = |i, j| if j < m { shifted[(i, j)] } else { pending[(i, j - m)].into() };
                let mut z = Mat::zeros(rows, p);
                z.subrows_mut(kept, r.nrows()).copy_from(&*r);
                Lu::new(Mat::from_fn(rows, rows, entry))?.solve_columns(z.as_mut());
                linalg::add_product(weighted.as_mut(), z.subrows(0, m), shift.weights.as_ref());
                *r = z.subrows(m, rows - m).to_owned();
            }
            for (sum, coefficients) in sums.iter_mut().zip(weighted.col_iter()) {
                let coefficients = coefficients.iter().map(|c: &Complex64| c.cast());
                vector::combine(sum, T::ONE, &terms(basis.vectors(), coefficients));
            }

            report.dimension = report.dimension.max(m);
            report.estimate = measure(&residuals, start.norm_l2());
            if !report.estimate.is_finite() {
                break;
            } else if report.estimate <= absolute || relative > 0.0 {
                let solutions = self.solutions(sigma, &sums, &mut report.work)?;
                let least =
                    solutions.iter().map(|x| self.operator.norm(x)).fold(f64::MAX, f64::min);
                if report.estimate <= absolute.max(relative * least) {
                    return Ok((solutions, report));
                }
            }
            basis.restart(&self.deflation(&h, p)?, &pending);
        }
        let cure = "precondition it, take more steps in a cycle, or use another back end";
        Err(Error::NoConvergence {
            method: "the shifted block solver",
            limit: self.options.max_cycles,
            unit: "cycles",
            cure,
        })
    }
}

/// `alpha [I; 0] + beta H`.
fn shifted<T: Scalar>(h: &Mat<T>, z: Complex64, sigma: Option<T>) -> Mat<Complex64> {
    let (alpha, beta) = match sigma {
        Some(sigma) => (Complex64::ONE, z - sigma.into()),
        None => (z, -Complex64::ONE),
    };
    Mat::from_fn(h.nrows(), h.ncols(), |i, j| h[(i, j)].scaling(beta) + alpha * f64::from(i == j))
}

/// An orthonormal basis of the complement of the range of the `seed`'s matrix.
fn least_residuals<T: Scalar>(seed: &Mat<Complex64>) -> Result<Mat<T>> {
    let matrix: Mat<T> = linalg::cast(seed.as_ref());
    let (rows, columns, mut basis) = (seed.nrows(), seed.ncols(), Vec::new());
    let (space, unit) = (Mat::<T>::zeros(rows, rows), Mat::<T>::identity(rows, rows));
    let range = (0..columns).map(|j| matrix.col_as_slice(j));
    for column in range.chain((0..rows).rev().map(|j| unit.col_as_slice(j))) {
        let mut next = column.to_vec();
        if orthonormalise(&space, &mut next, &basis, &mut vec![T::ZERO; rows])? > 0.0 {
            basis.push(next);
        }
    }
    Ok(Mat::from_fn(rows, rows - columns, |i, j| basis[columns + j][i]))
}

impl<T: Scalar> ShiftedSolver<T> for ShiftedBlock<'_, T> {
    fn operator(&self) -> &dyn Operator<T> {
        self.operator
    }

    fn weighted_sums(
        &self,
        shifts: &[Shift],
        block: &[&[T]],
        residual: f64,
    ) -> Result<(Vec<Vec<T>>, Report)> {
        let largest = |residuals: &[Mat<Complex64>], start: f64| {
            vector::largest(residuals.iter().map(Mat::norm_l2)) / start
        };
        self.cycles(shifts, block, &largest, [residual.max(0.01 * f64::EPSILON), 0.0])
    }

    fn bounded_sums(
        &self,
        shifts: &[Shift],
        block: &[&[T]],
        SumTolerance { resolvents, absolute, relative, .. }: &SumTolerance,
    ) -> Result<(Vec<Vec<T>>, Report)> {
        let bound = |residuals: &[Mat<Complex64>], _| {
            let terms = residuals.iter().zip(shifts).zip(resolvents).map(|((r, shift), norm)| {
                let weighted = linalg::product(r, &shift.weights);
                norm * vector::largest(weighted.col_iter().map(|column| column.norm_l2()))
            });
            terms.sum()
        };
        self.cycles(shifts, block, &bound, [*absolute, *relative])
    }
}
