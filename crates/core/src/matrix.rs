//! faer's dense matrices as operators.

use faer::{Mat, MatMut, MatRef};
use num_complex::Complex64;

use crate::linalg::{self, Lu, column, column_mut};
use crate::{Error, Factor, Fill, Hints, Operator, Resolvent, Result, Scalar};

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
        let pairs = (0..n).flat_map(|j| (0..n).map(move |i| (i, j, self[(i, j)], self[(j, i)])));
        Hints::from_entries(n, pairs)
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

    fn fill(&self) -> Option<Fill> {
        let n = self.nrows() as f64;
        Some(Fill { entries: n * n, operations: n * n * n / 3.0 })
    }
}

fn factor_shifted<T: Scalar, S: Scalar>(a: &Mat<T>, shift: S) -> Result<Box<dyn Factor<S>>> {
    a.validate()?;
    let entry = |i, j| if i == j { shift } else { S::ZERO } - a[(i, j)].cast::<S>();
    Ok(Box::new(Lu::new(Mat::from_fn(a.nrows(), a.ncols(), entry))?))
}

impl<T: Scalar> Factor<T> for Lu<T> {
    fn solve_in_place(&self, x: &mut [T]) -> Result<()> {
        Error::check_size("the right-hand side", self.dim(), x.len())?;
        self.solve_columns(column_mut(x));
        Ok(())
    }
}
