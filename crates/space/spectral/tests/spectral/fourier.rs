//! fourier
