//! The dense kernels of faer that phistep uses.
//!
//! faer is generic, so every crate that calls it compiles it anew. These wrappers compile each
//! kernel once, here, and run it on the calling thread whatever faer's global setting says.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::lu::partial_pivoting::{factor, solve};
use faer::perm::PermRef;
use faer::traits::ComplexField;
use faer::{Accum, Mat, MatMut, MatRef, Par};
use num_complex::Complex64;

use crate::{Error, Result, Scalar, vector};

mod spectral;

pub(crate) use sealed::Kernels;
pub use spectral::{Svd, eigen, symmetric_eigen};

/// `out = a b`.
///
/// # Panics
/// If the shapes do not fit.
pub fn multiply<T: Scalar>(out: MatMut<'_, T>, a: MatRef<'_, T>, b: MatRef<'_, T>) {
    T::matmul(out, Accum::Replace, a, b);
}

/// `out += a b`.
///
/// # Panics
/// If the shapes do not fit.
pub fn add_product<T: Scalar>(out: MatMut<'_, T>, a: MatRef<'_, T>, b: MatRef<'_, T>) {
    T::matmul(out, Accum::Add, a, b);
}

/// The product `a b`.
///
/// # Panics
/// If the shapes do not fit.
pub fn product<T: Scalar>(a: &Mat<T>, b: &Mat<T>) -> Mat<T> {
    let mut out = Mat::zeros(a.nrows(), b.ncols());
    multiply(out.as_mut(), a.as_ref(), b.as_ref());
    out
}

/// The conjugate transpose.
pub fn adjoint<T: Scalar>(a: MatRef<'_, T>) -> Mat<T> {
    Mat::from_fn(a.ncols(), a.nrows(), |i, j| a[(j, i)].conjugate())
}

/// A copy of the matrix over another scalar type; a real type keeps the real parts.
pub fn cast<T: Scalar, S: Scalar>(a: MatRef<'_, T>) -> Mat<S> {
    Mat::from_fn(a.nrows(), a.ncols(), |i, j| a[(i, j)].cast())
}

/// Views a slice as a matrix with one column.
pub fn column<T>(x: &[T]) -> MatRef<'_, T> {
    MatRef::from_column_major_slice(x, x.len(), 1)
}

/// Views a mutable slice as a matrix with one column.
pub fn column_mut<T>(x: &mut [T]) -> MatMut<'_, T> {
    MatMut::from_column_major_slice_mut(x, x.len(), 1)
}

/// The largest column sum of moduli, and NaN if any entry is NaN.
pub fn one_norm<T: Scalar>(a: MatRef<'_, T>) -> f64 {
    vector::largest(a.col_iter().map(|column| column.iter().map(|x| x.abs()).sum()))
}

/// Whether no entry is infinite or NaN.
pub fn all_finite<T: Scalar>(a: MatRef<'_, T>) -> bool {
    a.col_iter().all(|column| column.iter().all(|x| x.is_finite()))
}

/// An LU factorisation with partial pivoting.
#[derive(Clone, Debug)]
pub struct Lu<T> {
    factors: Mat<T>,
    forward: Vec<usize>,
    inverse: Vec<usize>,
}

impl<T: Scalar> Lu<T> {
    /// Factors a square matrix, or reports that it is singular, which faer does not.
    pub fn new(matrix: Mat<T>) -> Result<Self> {
        let n = matrix.nrows();
        Error::check_size("a row of the square matrix", n, matrix.ncols())?;
        let mut lu = Self { factors: matrix, forward: vec![0; n], inverse: vec![0; n] };
        T::factor(&mut lu);
        let regular = (0..n).map(|i| lu.factors[(i, i)]).all(|p| p != T::ZERO && p.is_finite());
        if regular { Ok(lu) } else { Err(Error::Singular) }
    }

    /// The number of rows.
    pub fn dim(&self) -> usize {
        self.forward.len()
    }

    /// Overwrites the columns of `rhs` with the solutions.
    ///
    /// # Panics
    /// If `rhs` has another number of rows.
    pub fn solve_columns(&self, rhs: MatMut<'_, T>) {
        T::solve(self, rhs);
    }
}

mod sealed {
    use super::{Accum, ComplexField, Lu, MatMut, MatRef};

    /// The non-generic entry points; being unnameable, the trait also seals `Scalar`.
    pub trait Kernels: ComplexField<Real = f64> {
        fn matmul(out: MatMut<'_, Self>, accum: Accum, a: MatRef<'_, Self>, b: MatRef<'_, Self>);
        fn factor(lu: &mut Lu<Self>);
        fn solve(lu: &Lu<Self>, rhs: MatMut<'_, Self>);
    }
}

macro_rules! compile_kernels {
    ($scalar:ty) => {
        impl Kernels for $scalar {
            #[inline(never)]
            fn matmul(out: MatMut<Self>, accum: Accum, a: MatRef<Self>, b: MatRef<Self>) {
                faer::linalg::matmul::matmul(out, accum, a, b, <Self as Scalar>::ONE, Par::Seq);
            }

            #[inline(never)]
            fn factor(lu: &mut Lu<Self>) {
                let (n, params) = (lu.dim(), Default::default());
                let scratch = factor::lu_in_place_scratch::<usize, Self>(n, n, Par::Seq, params);
                factor::lu_in_place(
                    lu.factors.as_mut(),
                    &mut lu.forward,
                    &mut lu.inverse,
                    Par::Seq,
                    MemStack::new(&mut MemBuffer::new(scratch)),
                    params,
                );
            }

            #[inline(never)]
            fn solve(lu: &Lu<Self>, rhs: MatMut<Self>) {
                let (n, columns) = (lu.dim(), rhs.ncols());
                let scratch = solve::solve_in_place_scratch::<usize, Self>(n, columns, Par::Seq);
                solve::solve_in_place(
                    lu.factors.as_ref(),
                    lu.factors.as_ref(),
                    PermRef::new_checked(&lu.forward, &lu.inverse, n),
                    rhs,
                    Par::Seq,
                    MemStack::new(&mut MemBuffer::new(scratch)),
                );
            }
        }
    };
}

compile_kernels!(f64);
compile_kernels!(Complex64);
