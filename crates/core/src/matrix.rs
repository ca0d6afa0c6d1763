//! faer's dense matrices as operators.

use faer::{Mat, MatMut, MatRef};
use num_complex::Complex64;

use crate::linalg::{self, Lu, column, column_mut};
use crate::{Error, Factor, Hints, Operator, Resolvent, Result, Scalar};

impl<T: Scalar> Operator<T> for Mat<T> {
    fn dim(&self) -> usize {
        self.nrows()
    }

    fn apply(&self, y: &mut [T], x: &[T]) {
        self.apply_block(column_mut(y), column(x));
    }

    fn apply_block(&self, y: MatMut<'_, T>, x: MatRef<'_, T>) {
        linalg::multiply(y, self.as_ref(), x);
    }

    fn hints(&self) -> Hints {
        let n = self.nrows();
        if n != self.ncols() {
            return Hints::default();
        }
        let hermitian = (0..n).all(|j| (j..n).all(|i| self[(i, j)] == self[(j, i)].conjugate()));
        let radius = |i| (0..n).filter(|&j| j != i).map(|j| self[(i, j)].abs()).sum();
        Hints::from_discs(hermitian, (0..n).map(|i| (self[(i, i)], radius(i))))
    }

    fn validate(&self) -> Result<()> {
        Error::check_size("a row of the square matrix", self.nrows(), self.ncols())?;
        let finite = linalg::all_finite(self.as_ref());
        if finite { Ok(()) } else { Err(Error::NonFinite { what: "the matrix" }) }
    }

    fn to_dense(&self) -> Mat<T> {
        self.clone()
    }
}

impl<T: Scalar> Resolvent<T> for Mat<T> {
    fn factor(&self, shift: T) -> Result<Box<dyn Factor<T> + '_>> {
        factor_shifted(self, shift)
    }

    fn factor_complex(&self, shift: Complex64) -> Result<Box<dyn Factor<Complex64> + '_>> {
        factor_shifted(self, shift)
    }
}

fn factor_shifted<T: Scalar, S: Scalar>(a: &Mat<T>, shift: S) -> Result<Box<dyn Factor<S>>> {
    a.validate()?;
    let entry = |i, j| if i == j { shift } else { S::ZERO } - S::from_complex(a[(i, j)].into());
    Ok(Box::new(Lu::new(Mat::from_fn(a.nrows(), a.ncols(), entry))?))
}

impl<T: Scalar> Factor<T> for Lu<T> {
    fn solve_in_place(&self, x: &mut [T]) -> Result<()> {
        Error::check_size("the right-hand side", self.dim(), x.len())?;
        self.solve_columns(column_mut(x));
        Ok(())
    }
}
