//! The families of modes that have a fast transform.

use std::f64::consts::PI;

/// A family of modes on a line of `n` values. Each diagonalises the second difference with
/// certain ends, and has the eigenvalue `-4 sin^2(theta_k / 2)`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Modes {
    /// `sin(theta_k (j + 1))`, `theta_k = pi (k + 1) / (n + 1)`: Dirichlet ends (DST-I).
    Sine,
    /// `cos(theta_k j)`, `theta_k = pi k / (n - 1)`: Neumann ends (DCT-I).
    Cosine,
    /// `sin(theta_k (j + 1))`, `theta_k = pi (k + 1/2) / n`: Dirichlet, then Neumann (DST-III).
    QuarterSine,
    /// `cos(theta_k j)`, `theta_k = pi (k + 1/2) / n`: Neumann, then Dirichlet (DCT-III).
    QuarterCosine,
    /// `cos(theta_k j) + sin(theta_k j)`, `theta_k = 2 pi k / n`: any symmetric circulant.
    Hartley,
    /// `exp(i theta_k j)`, `theta_k = 2 pi k / n`: any circulant. For complex arrays only.
    Fourier,
}

impl Modes {
    /// The length of the FFT that transforms a line of `n` values.
    pub(super) fn fft_len(self, n: usize) -> usize {
        match self {
            Self::Sine => n + 1,
            Self::Cosine => n.saturating_sub(1),
            Self::QuarterSine | Self::QuarterCosine => 2 * n,
            Self::Hartley | Self::Fourier => n,
        }
    }

    /// `theta_k`, for a line of `n` values.
    pub fn angle(self, k: usize, n: usize) -> f64 {
        let (shift, turn) = match self {
            Self::Sine => (1.0, PI),
            Self::Cosine => (0.0, PI),
            Self::QuarterSine | Self::QuarterCosine => (0.5, 2.0 * PI),
            Self::Hartley | Self::Fourier => (0.0, 2.0 * PI),
        };
        turn * (k as f64 + shift) / self.fft_len(n) as f64
    }
}
