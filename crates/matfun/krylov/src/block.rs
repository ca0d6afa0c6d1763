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

use faer::Mat;
use phistep_core::linalg::{self, Lu};
use phistep_core::{Complex64, Error, FactorCache, Operator, Report, Resolvent, Result, Scalar};
use phistep_core::{Work, vector};
use phistep_rational::{Shift, ShiftedSolver};

use crate::columns::{orthonormalise, terms};
use crate::deflation::invariant_subspace;
use crate::{Arnoldi, Orthogonalisation};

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
            retained: Retained::Nearest,
            max_cycles: 2_000,
        }
    }
}

/// A solver for many shifts and right-hand sides that needs no complex factor.
pub struct ShiftedBlock<'a, T: Scalar> {
    operator: &'a dyn Operator<T>,
    preconditioner: Option<(T, FactorCache<'a, T>)>,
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
        let preconditioner = Some((sigma, FactorCache::new(operator, 1)));
        Ok(Self { preconditioner, ..Self::with_options(operator, options)? })
    }

    /// `y = Op x`.
    fn map(&self, y: &mut [T], x: &[T], work: &mut Work) -> Result<()> {
        if let Some((sigma, factor)) = &self.preconditioner {
            y.copy_from_slice(x);
            *work += factor.solve(*sigma, y)?;
        } else {
            self.operator.apply(y, x);
            work.products += 1;
        }
        Ok(())
    }

    /// `alpha [I; 0] + beta H`.
    fn shifted(&self, h: &Mat<T>, z: Complex64) -> Mat<Complex64> {
        let (alpha, beta) = match self.preconditioner {
            Some((sigma, _)) => (Complex64::ONE, z - sigma.into()),
            None => (z, -Complex64::ONE),
        };
        Mat::from_fn(h.nrows(), h.ncols(), |i, j| {
            h[(i, j)].scaling(beta) + alpha * f64::from(i == j)
        })
    }

    /// An orthonormal basis of the complement of the range of the seed's matrix.
    fn least_residuals(&self, h: &Mat<T>, seed: Complex64) -> Result<Mat<T>> {
        let matrix: Mat<T> = linalg::cast(self.shifted(h, seed.cast::<T>().into()).as_ref());
        let (rows, mut basis) = (h.nrows(), Vec::new());
        let (space, unit) = (Mat::<T>::zeros(rows, rows), Mat::<T>::identity(rows, rows));
        let range = (0..h.ncols()).map(|j| matrix.col_as_slice(j));
        for column in range.chain((0..rows).rev().map(|j| unit.col_as_slice(j))) {
            let mut next = column.to_vec();
            if orthonormalise(&space, &mut next, &basis, &mut vec![T::ZERO; rows])? > 0.0 {
                basis.push(next);
            }
        }
        Ok(Mat::from_fn(rows, rows - h.ncols(), |i, j| basis[h.ncols() + j][i]))
    }

    /// The Ritz vectors to keep, as coefficients.
    fn deflation(&self, h: &Mat<T>) -> Result<Mat<T>> {
        let (m, BlockOptions { method, kept, retained, .. }) = (h.ncols(), self.options);
        let kept = if method == BlockMethod::Fom { kept } else { 0 };
        let fits = kept == 0 || kept.saturating_add(2) <= m;
        Error::check_range("kept", kept as f64, fits, "two less than the basis holds, at most")?;
        let inverted = self.preconditioner.is_some() != (retained == Retained::Farthest);
        let key = |value: Complex64| if inverted { -value.norm() } else { value.norm() };
        invariant_subspace(h.submatrix(0, 0, m, m), kept, &key)
    }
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
        let (dim, p) = (self.operator.dim(), block.len());
        let mut sums = vec![vec![T::ZERO; dim]; Shift::check(shifts, block, dim)?];
        let (mut basis, mut report) = (Arnoldi::default(), Report::default());
        let start: Mat<Complex64> = linalg::cast(basis.start(self.operator, block)?.as_ref());
        if basis.width() == 0 || shifts.is_empty() {
            return Ok((sums, report));
        }
        let mut residuals = vec![start.clone(); shifts.len()];

        for _ in 0..self.options.max_cycles {
            let (kept, dimension) = (basis.dimension(), self.options.steps * p);
            let map = |y: &mut [T], x: &[T]| self.map(y, x, &mut report.work);
            basis.grow_with(self.operator, dimension, Orthogonalisation::Full, map)?;
            let (h, m) = (basis.hessenberg(), basis.dimension());
            let pending = match self.options.method {
                BlockMethod::Fom => basis.last_block(),
                BlockMethod::Gmres => self.least_residuals(&h, shifts[0].value)?,
            };
            let mut weighted = Mat::zeros(m, sums.len());
            for (shift, r) in shifts.iter().zip(&mut residuals) {
                let (shifted, rows) = (self.shifted(&h, shift.value), h.nrows());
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
            report.estimate = vector::largest(residuals.iter().map(Mat::norm_l2)) / start.norm_l2();
            if report.estimate <= residual.max(0.01 * f64::EPSILON) {
                if self.preconditioner.is_some() {
                    for sum in &mut sums {
                        let y = sum.clone();
                        self.map(sum, &y, &mut report.work)?;
                    }
                }
                return Ok((sums, report));
            } else if !report.estimate.is_finite() {
                break;
            }
            basis.restart(&self.deflation(&h)?, &pending);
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
