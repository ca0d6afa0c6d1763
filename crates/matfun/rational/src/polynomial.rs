//! Polynomials with real coefficients, the constant first.

use faer::Mat;
use phistep_core::{Complex64, Result, linalg};

/// The value and the derivative at `z`.
pub(crate) fn evaluate(coefficients: &[f64], z: Complex64) -> (Complex64, Complex64) {
    let zero = Complex64::ZERO;
    coefficients.iter().rfold((zero, zero), |(value, slope), c| (value * z + c, slope * z + value))
}

/// The eigenvalues of the companion matrix, polished by Newton's method.
pub(crate) fn roots(coefficients: &[f64]) -> Result<Vec<Complex64>> {
    let n = coefficients.len() - 1;
    let companion = Mat::from_fn(n, n, |i, j| {
        let entry =
            if i == 0 { -coefficients[n - 1 - j] / coefficients[n] } else { f64::from(i == j + 1) };
        Complex64::from(entry)
    });
    let polish = |z: Complex64| {
        let (value, slope) = evaluate(coefficients, z);
        Some(z - value / slope).filter(|better| better.is_finite()).unwrap_or(z)
    };
    Ok(linalg::eigen(companion.as_ref())?.0.into_iter().map(polish).map(polish).collect())
}
