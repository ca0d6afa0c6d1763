//! Eigenvalues and singular values.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::evd::{self, ComputeEigenvectors};
use faer::linalg::svd::{self, ComputeSvdVectors};
use faer::{Col, Mat, MatRef, Par};
use num_complex::Complex64;

use super::all_finite;
use crate::{Error, Result, Scalar, vector};

/// The increasing eigenvalues and orthonormal eigenvectors of a real symmetric matrix, of which
/// only the lower triangle is read.
pub fn symmetric_eigen(a: MatRef<'_, f64>) -> Result<(Vec<f64>, Mat<f64>)> {
    let n = check_square(a)?;
    let (mut values, mut vectors) = (Col::<f64>::zeros(n), Mat::zeros(n, n));
    let wanted = ComputeEigenvectors::Yes;
    let scratch = evd::self_adjoint_evd_scratch::<f64>(n, wanted, Par::Seq, Default::default());
    let unit = unit_of((0..n).flat_map(|j| (j..n).map(move |i| a[(i, j)].abs())));
    evd::self_adjoint_evd(
        Mat::from_fn(n, n, |i, j| a[(i.max(j), i.min(j))] / unit).as_ref(),
        values.as_diagonal_mut(),
        Some(vectors.as_mut()),
        Par::Seq,
        MemStack::new(&mut MemBuffer::new(scratch)),
        Default::default(),
    )
    .map_err(not_converged)?;
    Ok((values.iter().map(|value| unit * value).collect(), vectors))
}

/// The eigenvalues and the right eigenvectors of any square matrix, in no particular order.
pub fn eigen(a: MatRef<'_, Complex64>) -> Result<(Vec<Complex64>, Mat<Complex64>)> {
    let n = check_square(a)?;
    let (mut values, mut vectors) = (Col::zeros(n), Mat::zeros(n, n));
    let (left, right) = (ComputeEigenvectors::No, ComputeEigenvectors::Yes);
    let scratch = evd::evd_scratch::<Complex64>(n, left, right, Par::Seq, Default::default());
    let (unit, scaled) = in_own_unit(a);
    evd::evd_cplx(
        scaled.as_ref(),
        values.as_diagonal_mut(),
        None,
        Some(vectors.as_mut()),
        Par::Seq,
        MemStack::new(&mut MemBuffer::new(scratch)),
        Default::default(),
    )
    .map_err(not_converged)?;
    Ok((values.iter().map(|value: &Complex64| value * unit).collect(), vectors))
}

/// The thin singular value decomposition `A = U diag(values) V^H`.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Svd {
    /// The left singular vectors.
    pub u: Mat<Complex64>,
    /// The singular values, largest first.
    pub values: Vec<f64>,
    /// The right singular vectors.
    pub v: Mat<Complex64>,
}

impl Svd {
    /// Decomposes a finite matrix.
    pub fn new(a: MatRef<'_, Complex64>) -> Result<Self> {
        check_finite(a)?;
        let ((m, n), rank) = (a.shape(), a.nrows().min(a.ncols()));
        let (mut u, mut values, mut v) =
            (Mat::zeros(m, rank), Col::zeros(rank), Mat::zeros(n, rank));
        let thin = ComputeSvdVectors::Thin;
        let scratch = svd::svd_scratch::<Complex64>(m, n, thin, thin, Par::Seq, Default::default());
        let (unit, scaled) = in_own_unit(a);
        svd::svd(
            scaled.as_ref(),
            values.as_diagonal_mut(),
            Some(u.as_mut()),
            Some(v.as_mut()),
            Par::Seq,
            MemStack::new(&mut MemBuffer::new(scratch)),
            Default::default(),
        )
        .map_err(not_converged)?;
        Ok(Self { u, values: values.iter().map(|value: &Complex64| unit * value.re).collect(), v })
    }
}

/// The power of two that brings the largest of these `sizes` to 1, exactly. faer's iterations go
/// wrong without a word on entries of other sizes.
fn unit_of(sizes: impl Iterator<Item = f64>) -> f64 {
    vector::largest(sizes).max(f64::MIN_POSITIVE).log2().floor().exp2()
}

/// The unit of a matrix, and the matrix divided by it.
fn in_own_unit(a: MatRef<'_, Complex64>) -> (f64, Mat<Complex64>) {
    let unit = unit_of(a.col_iter().flat_map(|column| column.iter().map(|x| x.l1_norm())));
    (unit, Mat::from_fn(a.nrows(), a.ncols(), |i, j| a[(i, j)] / unit))
}

fn check_square<T: Scalar>(a: MatRef<'_, T>) -> Result<usize> {
    Error::check_size("a row of the square matrix", a.nrows(), a.ncols())?;
    check_finite(a).map(|()| a.nrows())
}

fn check_finite<T: Scalar>(a: MatRef<'_, T>) -> Result<()> {
    if all_finite(a) { Ok(()) } else { Err(Error::NonFinite { what: "the matrix" }) }
}

fn not_converged<E>(_: E) -> Error {
    let reason = "the QR iteration did not converge".into();
    Error::Unsuitable { reason, cure: "scale the matrix" }
}
