//! Between Legendre and Chebyshev coefficients (Alpert and Rokhlin 1991). With
//! `G(z) = Gamma(z + 1/2) / Gamma(z + 1)`, the entries `(j, k)` for even `k - j >= 0` are
//!
//! ```math
//! \begin{aligned}
//! &\text{to Chebyshev} && \frac{2 - \delta_{j0}}{\pi}
//!     G\Big(\frac{k - j}{2}\Big) G\Big(\frac{k + j}{2}\Big) \\
//! &\text{to Legendre} && \frac{-k (j + 1/2)}{(k + j + 1) (k - j)}
//!     G\Big(\frac{k - j - 2}{2}\Big) G\Big(\frac{k + j - 1}{2}\Big)
//! \end{aligned}
//! ```
//!
//! and the diagonal of the second is the reciprocal of that of the first.

use std::f64::consts::PI;

use phistep_core::{Error, Pool, Result, Scalar};

use super::multipole::Multipole;

/// A plan to change the basis of a polynomial, in linear time and memory.
///
/// ```
/// // P_2 = (T_0 + 3 T_2) / 4.
/// let mut series = [0.0, 0.0, 1.0_f64];
/// phistep_spectral::LegendreChebyshev::new(3).to_chebyshev(&mut series)?;
/// assert!((series[0] - 0.25).abs() < 1e-15 && (series[2] - 0.75).abs() < 1e-15);
/// # Ok::<(), phistep_core::Error>(())
/// ```
#[derive(Debug)]
pub struct LegendreChebyshev {
    /// The diagonal of the matrix that leads to Legendre coefficients.
    diagonal: Vec<f64>,
    /// Even and odd degrees do not mix.
    to_chebyshev: [Multipole; 2],
    to_legendre: [Multipole; 2],
    pool: Pool<Vec<f64>>,
}

impl LegendreChebyshev {
    /// Plans for series with `len` coefficients.
    pub fn new(len: usize) -> Self {
        let (half, parities) = (len.div_ceil(2), [0.0, 1.0]);
        let toeplitz = |d: f64| if d == 0.0 { 0.0 } else { gamma_ratio(d - 1.0) / (2.0 * d) };
        let hankel = |s: f64| if s == 0.0 { 0.0 } else { gamma_ratio(s - 0.5) / (2.0 * s + 1.0) };
        let diagonal = |j| if j == 0 { 1.0 } else { 0.5 * PI.sqrt() / gamma_ratio(j as f64) };
        Self {
            diagonal: (0..len).map(diagonal).collect(),
            to_chebyshev: parities
                .map(|p| Multipole::new(half, gamma_ratio, |s| gamma_ratio(s + p))),
            to_legendre: parities.map(|p| Multipole::new(half, toeplitz, |s| hankel(s + p))),
            pool: Pool::default(),
        }
    }

    /// Overwrites Legendre coefficients with the Chebyshev coefficients of the same polynomial.
    pub fn to_chebyshev<T: Scalar>(&self, series: &mut [T]) -> Result<()> {
        let finish = |j, _, sum| if j == 0 { sum / PI } else { sum * (2.0 / PI) };
        self.convert(series, &self.to_chebyshev, |_| 1.0, finish)
    }

    /// Undoes [`to_chebyshev`](Self::to_chebyshev).
    pub fn to_legendre<T: Scalar>(&self, series: &mut [T]) -> Result<()> {
        let finish = |j: usize, old, sum| self.diagonal[j] * old - (j as f64 + 0.5) * sum;
        self.convert(series, &self.to_legendre, |k| k as f64, finish)
    }

    /// `x_j = finish(j, x_j, sum_k M_jk weight(k) x_k)`, for the real and the imaginary part.
    fn convert<T: Scalar>(
        &self,
        series: &mut [T],
        matrices: &[Multipole; 2],
        weight: impl Fn(usize) -> f64,
        finish: impl Fn(usize, f64, f64) -> f64,
    ) -> Result<()> {
        let len = self.diagonal.len();
        Error::check_size("the series", len, series.len())?;
        let (half, parts) = (len.div_ceil(2), 1 + usize::from(T::IS_COMPLEX));
        let reals: &mut [f64] = bytemuck::cast_slice_mut(series);
        for (parity, matrix) in matrices.iter().enumerate() {
            for part in 0..parts {
                self.pool.lend(2 * half + matrix.scratch_len(), |scratch: &mut [f64]| {
                    let (x, scratch) = scratch.split_at_mut(half);
                    let (y, scratch) = scratch.split_at_mut(half);
                    let degrees = || (parity..len).step_by(2).map(|j| (j, parts * j + part));
                    degrees().zip(&mut *x).for_each(|((k, at), x)| *x = weight(k) * reals[at]);
                    matrix.multiply(y, x, scratch);
                    degrees().zip(y).for_each(|((j, at), y)| reals[at] = finish(j, reals[at], *y));
                });
            }
        }
        Ok(())
    }
}

/// `G(z)`, by its asymptotic series, and by recurrence where `z` is too small for that.
fn gamma_ratio(mut z: f64) -> f64 {
    const SERIES: [f64; 5] =
        [1.0, -1.0 / 64.0, 21.0 / 8192.0, -671.0 / 524288.0, 180323.0 / 134217728.0];
    let (mut above, mut below) = (1.0, 1.0);
    while z < 24.0 {
        (above, below, z) = (above * (z + 1.0), below * (z + 0.5), z + 1.0);
    }
    let w = (z + 0.25).recip();
    SERIES.iter().rfold(0.0, |sum, c| c + sum * w * w) * w.sqrt() * above / below
}
