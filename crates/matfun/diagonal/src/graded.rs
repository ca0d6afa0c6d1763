//! Eigenvalues of a symmetric matrix some of whose rows are far larger than the others.
//!
//! An eigensolver errs by `eps |A|` in every eigenvalue, which drowns the slow modes. It does find
//! their span `Q`, and the error of the Rayleigh-Ritz values on that is of second order (Parlett 1998):
//!
//! ```math
//! Q^T A Q = R \Lambda R^T, \qquad Q \gets Q R.
//! ```

use faer::Mat;
use phistep_core::linalg::{self, adjoint, product};
use phistep_core::{Result, vector};

/// Modes that are slower than the fastest by this factor are computed anew.
const SEPARATION: f64 = 1e6;
/// After this many rounds the error of second order is all that is left.
const ROUNDS: usize = 4;

/// An eigenvalue, and the size to which its rounding error is proportional.
type Eigenvalue = (f64, f64);

/// The eigenvalues and the eigenvectors.
pub(crate) fn symmetric_eigen(a: &Mat<f64>) -> Result<(Vec<Eigenvalue>, Mat<f64>)> {
    let (n, (values, mut vectors)) = (a.nrows(), linalg::symmetric_eigen(a.as_ref())?);
    let mut fastest = vector::max_norm(&values);
    let mut values = Vec::from_iter(values.into_iter().map(|value| (value, fastest)));
    let rows = (0..n).map(|i| vector::max_norm(a.col_as_slice(i)));
    let calmest = rows.filter(|&size| size > 0.0).fold(f64::INFINITY, f64::min);
    let moduli = |a: &Mat<f64>| Mat::from_fn(n, a.ncols(), |i, j| a[(i, j)].abs());
    for _ in 0..ROUNDS {
        let slow = Vec::from_iter((0..n).filter(|&k| SEPARATION * values[k].0.abs() < fastest));
        if fastest <= SEPARATION * calmest || slow.is_empty() {
            break;
        }
        let span = Mat::from_fn(n, slow.len(), |i, j| vectors[(i, slow[j])]);
        let compression = product(&adjoint(span.as_ref()), &product(a, &span));
        let (ritz, rotation) = linalg::symmetric_eigen(compression.as_ref())?;
        let span = product(&span, &rotation);
        let sizes = moduli(&span);
        let terms = product(&moduli(a), &sizes);
        fastest = vector::max_norm(&ritz);
        for (j, &k) in slow.iter().enumerate() {
            let size = vector::dot(sizes.col_as_slice(j), terms.col_as_slice(j));
            values[k] = (ritz[j], size.max(fastest));
            vectors.col_as_slice_mut(k).copy_from_slice(span.col_as_slice(j));
        }
    }
    Ok((values, vectors))
}
