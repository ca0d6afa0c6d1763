//! The whole matrix `phi_k(tA)`.

use phistep_auto::rounding_warning;
use phistep_core::faer::Mat;
use phistep_core::{Error as Numerical, MAX_PHI_ORDER, Scalar, linalg};
use phistep_formula::Diagnostic;

use super::Expmv;
use crate::error::{Result, check_memory};

/// `phi_order(time A)` in C order, with warnings. `A` has `n` rows and these finite `entries`.
pub fn phi_of_matrix<T: Scalar>(
    n: usize,
    entries: impl Iterator<Item = (usize, usize, T)>,
    time: T,
    order: usize,
) -> Result<(Vec<T>, Vec<String>)> {
    check_phi_of_matrix::<T>(n, order)?;
    if !time.is_finite() {
        return Err(Diagnostic::new("non-finite input for the time", "give a finite number").into());
    }
    let mut scaled = Mat::<T>::zeros(n, n);
    entries.for_each(|(i, j, a)| scaled[(i, j)] += time * a);
    if !linalg::all_finite(scaled.as_ref()) {
        return Err(Numerical::Overflow { what: "the time multiplied by the matrix" }.into());
    }
    let value = phistep_dense::phi(order, scaled.as_ref())?;
    let warning = rounding_warning(linalg::one_norm(scaled.as_ref()), Expmv::default().tolerance);
    Ok(((0..n * n).map(|k| value[(k / n, k % n)]).collect(), Vec::from_iter(warning)))
}

/// Fails unless `phi_order` exists, and fits into memory for a matrix of `n` rows.
pub fn check_phi_of_matrix<T>(n: usize, order: usize) -> Result<()> {
    if order > MAX_PHI_ORDER {
        let help = format!("the highest is phi_{MAX_PHI_ORDER}");
        return Err(Diagnostic::new(format!("there is no phi_{order}"), help).into());
    }
    let bytes = size_of::<T>() as f64 * (14 + 2 * order) as f64 * (n as f64).powi(2);
    let cure = "use expmv, which applies the function to vectors";
    Ok(check_memory(format_args!("the function of a matrix of {n} rows"), bytes, cure)?)
}
