//! Closed forms for the diagonal and the adjacent diagonal of a function of a triangular matrix.
//!
//! Putting them back after each squaring keeps tiny entries accurate (Al-Mohy and Higham 2009,
//! section 2).

use faer::Mat;
use phistep_core::{Scalar, phi, phi_sequence};

pub(crate) fn is_triangular<T: Scalar>(a: &Mat<T>) -> bool {
    let vanishes =
        |a: faer::MatRef<'_, T>| (0..a.nrows()).all(|j| (0..j).all(|i| a[(i, j)] == T::ZERO));
    vanishes(a.as_ref()) || vanishes(a.transpose())
}

/// Corrects `functions`, which approximate `phi_0, phi_1, ...` at `a / 2^halvings`.
pub(crate) fn restore<T: Scalar>(functions: &mut [Mat<T>], a: &Mat<T>, halvings: i32) {
    let entry = |i, j| -> T { Scalar::times(a[(i, j)], (-f64::from(halvings)).exp2()) };
    let mut values = vec![T::ZERO; functions.len()];
    for i in 0..a.nrows() {
        phi_sequence(&mut values, entry(i, i));
        functions.iter_mut().zip(&values).for_each(|(f, &value)| f[(i, i)] = value);
    }
    for i in 1..a.nrows() {
        let (x, y) = (entry(i - 1, i - 1), entry(i, i));
        let (larger, smaller) = if x.re() > y.re() { (x, y) } else { (y, x) };
        // (e^x - e^y) / (x - y), in a form that neither cancels nor overflows early.
        let half = larger.times(0.5).exp();
        let slope = half * phi(1, smaller - larger);
        functions[0][(i - 1, i)] = entry(i - 1, i) * slope * half;
        functions[0][(i, i - 1)] = entry(i, i - 1) * slope * half;
    }
}
