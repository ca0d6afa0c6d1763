//! Toeplitz matrices `a_ij = t_{i-j}`. A product is one with a circulant of twice the size, and
//! by the formula of Gohberg and Semencul (1972) a solve is four of them:
//!
//! ```math
//! T^{-1} = \frac{L(x) U(y_n, \dots, y_1)
//! - L(0, y_1, \dots, y_{n-1}) U(0, x_n, \dots, x_2)}{x_1}
//! ```
//!
//! Here `T x = e_1`, `T y = e_n`, and `L`, `U` are triangular Toeplitz matrices with the given
//! first column and first row.

mod circulant;
mod sum;

use std::fmt;

use phistep_core::{Complex64, Error, Factor, Hints, Operator, Rectangle, Resolvent};
use phistep_core::{Result, Scalar, vector};
pub use sum::ToeplitzSum;

use self::circulant::Circulant;
use self::sum::Strang;
use crate::Iterative;

/// A square matrix with constant diagonals.
#[derive(Clone)]
pub struct Toeplitz<T> {
    column: Vec<T>,
    row: Vec<T>,
    embedding: Circulant,
}

impl<T: Scalar> Toeplitz<T> {
    /// The matrix with this first column and first row, which must start alike.
    pub fn new(column: Vec<T>, row: Vec<T>) -> Result<Self> {
        Error::check_size("the first row", column.len(), row.len())?;
        [&column, &row].iter().try_for_each(|line| vector::check_finite("the matrix", line))?;
        if column.is_empty() || column[0] != row[0] {
            let reason = "the first row and column of a Toeplitz matrix do not meet".into();
            return Err(Error::Unsuitable { reason, cure: "start both with the diagonal entry" });
        }
        let plan = Circulant::plan((2 * row.len() - 1).next_power_of_two());
        let embedding = Circulant::new(plan, column.iter().copied(), row[1..].iter().copied());
        Ok(Self { column, row, embedding })
    }

    /// The entry at `(i, j)`.
    ///
    /// # Panics
    /// If the matrix has no such diagonal.
    pub fn get(&self, i: usize, j: usize) -> T {
        if i < j { self.row[j - i] } else { self.column[i - j] }
    }

    /// Multiplies each of some consecutive vectors.
    fn multiply(&self, lines: &mut [T]) {
        self.embedding.multiply(lines, self.dim());
    }

    /// Finds `x` and `y` by iteration, with the circulant preconditioner of Strang (1986).
    fn invert<S: Scalar>(&self, shift: S) -> Result<Box<dyn Factor<S> + '_>> {
        let n = self.dim();
        let strang = Strang::new(std::slice::from_ref(self), shift.into())?;
        let iteration = Iterative::new(self, shift)?.preconditioned(Box::new(strang));
        let (mut x, mut y) = (vec![S::ZERO; n], vec![S::ZERO; n]);
        (x[0], y[n - 1]) = (S::ONE, S::ONE);
        iteration.solve_in_place(&mut x)?;
        iteration.solve_in_place(&mut y)?;
        if x[0].abs() <= 1e-4 * vector::max_norm(&x) {
            // The two terms of the formula would cancel.
            return Ok(Box::new(iteration));
        }

        let (plan, zero, scale) = (&self.embedding.plan, || std::iter::once(S::ZERO), x[0].recip());
        let triangle = |column: Vec<S>, row: Vec<S>| Circulant::new(plan.clone(), column, row);
        let reversed = |v: &[S]| v.iter().rev().copied().collect();
        let first = triangle(x.iter().map(|&x| scale * x).collect(), vec![]);
        let second =
            triangle(zero().chain(y[..n - 1].iter().map(|&y| -scale * y)).collect(), vec![]);
        let terms = [
            [triangle(vec![y[n - 1]], reversed(&y[..n - 1])), first],
            [triangle(vec![], reversed(&x[1..])), second],
        ];
        Ok(Box::new(Inverse { dim: n, terms }))
    }
}

impl<T: fmt::Debug> fmt::Debug for Toeplitz<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Toeplitz").field("column", &self.column).field("row", &self.row).finish()
    }
}

impl<T: Scalar> Operator<T> for Toeplitz<T> {
    fn dim(&self) -> usize {
        self.column.len()
    }

    fn apply(&self, y: &mut [T], x: &[T]) {
        y.copy_from_slice(x);
        self.multiply(y);
    }

    /// The numerical range lies within that of the circulant, which is normal.
    fn hints(&self) -> Hints {
        let points = self.embedding.eigenvalues.iter().map(|&z| Rectangle::new(z, z));
        let range = points.reduce(Rectangle::union).unwrap_or_default();
        let mut hints = Hints::self_adjoint(range.low.re, range.high.re);
        if self.column.iter().zip(&self.row).any(|(&below, &above)| below != above.conjugate()) {
            (hints.hermitian, hints.range) = (false, Some(range));
        }
        hints.norm = Some(self.column.iter().chain(&self.row[1..]).map(|t| t.abs()).sum());
        hints
    }
}

impl<T: Scalar> Resolvent<T> for Toeplitz<T> {
    fn factor(&self, shift: T) -> Result<Box<dyn Factor<T> + '_>> {
        self.invert(shift)
    }

    fn factor_complex(&self, shift: Complex64) -> Result<Box<dyn Factor<Complex64> + '_>> {
        self.invert(shift)
    }
}

/// The two terms of the formula, each with its factors in the order in which they act.
struct Inverse {
    dim: usize,
    terms: [[Circulant; 2]; 2],
}

impl<T: Scalar> Factor<T> for Inverse {
    fn solve_in_place(&self, x: &mut [T]) -> Result<()> {
        Error::check_size("the right-hand side", self.dim, x.len())?;
        vector::check_finite("the right-hand side", x)?;
        let mut second = x.to_vec();
        self.terms[0].iter().for_each(|factor| factor.multiply(x, self.dim));
        self.terms[1].iter().for_each(|factor| factor.multiply(&mut second, self.dim));
        vector::add_scaled(x, T::ONE, &second);
        Ok(())
    }
}
