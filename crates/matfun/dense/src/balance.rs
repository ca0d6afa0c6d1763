//! Balancing (Parlett and Reinsch 1969): `f(A) = D f(D^-1 A D) D^-1`, with a diagonal `D` of
//! powers of two that evens out the norms of rows and columns without rounding.

use faer::{Mat, MatRef};
use phistep_core::linalg::one_norm;
use phistep_core::{Operator, Result, Scalar};

use crate::squaring::Functions;

/// Checks a matrix, and evaluates its functions through the balanced one. They may have overflowed.
pub(crate) fn through_balanced<T: Scalar>(
    a: MatRef<'_, T>,
    functions: impl FnOnce(&Mat<T>) -> Result<Functions<T>>,
) -> Result<Functions<T>> {
    let original = a.to_owned();
    original.validate()?;
    let (balanced, scales) = balance(original.clone());
    // Balancing can hurt a matrix that does not need it.
    if one_norm(balanced.as_ref()) >= 0.5 * one_norm(a) {
        return functions(&original);
    }
    let mut found = functions(&balanced)?;
    for f in &mut found.values {
        *f = Mat::from_fn(f.nrows(), f.ncols(), |i, j| f[(i, j)].times(scales[i] / scales[j]));
    }
    Ok(found)
}

fn balance<T: Scalar>(mut a: Mat<T>) -> (Mat<T>, Vec<f64>) {
    const MAX_SWEEPS: usize = 32;
    let n = a.nrows();
    let mut scales = vec![1.0; n];
    for _ in 0..MAX_SWEEPS {
        let mut settled = true;
        for i in 0..n {
            // With the diagonal counted (James, Langou and Lowery 2014), nearly triangular
            // matrices are not scaled without bound.
            let column: f64 = (0..n).map(|j| a[(j, i)].abs()).sum();
            let row: f64 = (0..n).map(|j| a[(i, j)].abs()).sum();
            let factor = (0.5 * (row.log2() - column.log2())).round().exp2();
            let in_range = (1e-150..1e150).contains(&(scales[i] * factor));
            if in_range && column * factor + row / factor < 0.95 * (column + row) {
                for j in (0..n).filter(|&j| j != i) {
                    a[(j, i)] = a[(j, i)].times(factor);
                    a[(i, j)] = a[(i, j)].over(factor);
                }
                scales[i] *= factor;
                settled = false;
            }
        }
        if settled {
            break;
        }
    }
    (a, scales)
}

#[cfg(test)]
mod tests {
    use faer::mat;

    #[test]
    fn mirrored_entries_meet_at_their_geometric_mean() {
        for mean in [2.0, 16.0, 1024.0] {
            let (balanced, _) = super::balance(mat![[0.0, mean * mean], [1.0, 0.0]]);
            assert_eq!(balanced, mat![[0.0, mean], [mean, 0.0]]);
        }
    }
}
