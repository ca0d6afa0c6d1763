//! Invariant subspaces of a small matrix, to be kept over a restart.

use faer::{Mat, MatRef};
use phistep_core::{Complex64, Operator, Result, Scalar, linalg, vector};

use crate::columns::orthonormalise;

/// An orthonormal basis for about `count` eigenvalues of `h`, those of least `key`.
///
/// A real matrix gets a real basis, with one vector more if that completes a conjugate pair.
/// Eigenvectors that are too nearly parallel to be told apart are left out.
pub(crate) fn invariant_subspace<T: Scalar>(
    h: MatRef<'_, T>,
    count: usize,
    key: &dyn Fn(Complex64) -> f64,
) -> Result<Mat<T>> {
    let (m, h) = (h.nrows(), h.to_owned());
    if count == 0 {
        return Ok(Mat::zeros(m, 0));
    }
    let (values, vectors) = linalg::eigen(linalg::cast(h.as_ref()).as_ref())?;
    let mut ranked = Vec::from_iter(0..m);
    ranked.sort_by(|&i, &j| key(values[i]).total_cmp(&key(values[j])));
    let (mut basis, size) = (Vec::<Vec<T>>::new(), linalg::one_norm(h.as_ref()));
    let rest = |v: &mut [T], basis: &[Vec<T>]| orthonormalise(&h, v, basis, &mut vec![T::ZERO; m]);

    for x in ranked.into_iter().map(|j| vectors.col_as_slice(j)) {
        let before = basis.len();
        if before >= count {
            break;
        }
        // With this phase the vector of a real eigenvalue is real.
        let largest =
            x.iter().max_by(|a, b| a.norm().total_cmp(&b.norm())).copied().unwrap_or_default();
        for phase in
            [Complex64::ONE, Complex64::I].into_iter().take(if T::IS_COMPLEX { 1 } else { 2 })
        {
            let mut part: Vec<T> = x.iter().map(|x| (phase * x / largest).cast()).collect();
            if vector::all_finite(&part) && rest(&mut part, &basis)? > 1e-6 {
                basis.push(part);
            }
        }
        for j in before..basis.len() {
            let mut image = vec![T::ZERO; m];
            h.apply(&mut image, &basis[j]);
            if rest(&mut image, &basis)? > 2e-14 * size {
                basis.truncate(before);
                break;
            }
        }
    }
    Ok(Mat::from_fn(m, basis.len(), |i, j| basis[j][i]))
}
