//! What the scaled approximants share: powers of a matrix, their norms, and their combinations.

use faer::Mat;
use phistep_core::Scalar;
use phistep_core::linalg::one_norm;

/// `|A^k|^(1/k)`, given `A^k`. For a non-normal matrix it can be far below `|A|`.
pub(crate) fn root_norm<T: Scalar>(power: &Mat<T>, k: i32) -> f64 {
    one_norm(power.as_ref()).powf(1.0 / f64::from(k))
}

/// The least number of halvings that bring `size` down to `limit`.
pub(crate) fn halvings(size: f64, limit: f64) -> i32 {
    (size / limit).log2().ceil().clamp(0.0, 1060.0) as i32
}

/// Enough halvings that the tenth power of `a` cannot overflow.
pub(crate) fn safe_halvings<T: Scalar>(a: &Mat<T>) -> i32 {
    halvings(one_norm(a.as_ref()), 1e30)
}

/// `a / 2^halvings`.
pub(crate) fn halved<T: Scalar>(a: &Mat<T>, halvings: i32) -> Mat<T> {
    combination(0.0, &[((-f64::from(halvings)).exp2(), a)])
}

/// `identity I + sum_i c_i M_i`, for at least one term.
pub(crate) fn combination<T: Scalar>(identity: f64, terms: &[(f64, &Mat<T>)]) -> Mat<T> {
    let n = terms[0].1.nrows();
    let mut sum = Mat::<T>::zeros(n, n);
    for j in 0..n {
        let column = sum.col_as_slice_mut(j);
        for (weight, matrix) in terms {
            column.iter_mut().zip(matrix.col_as_slice(j)).for_each(|(s, x)| *s += x.times(*weight));
        }
        column[j] += T::from(identity);
    }
    sum
}
