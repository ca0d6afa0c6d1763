//! Spectral discretisations.

mod collocation;
mod fourier;
mod ultraspherical;

pub use fourier::{Fourier, FourierBuilder};
pub use collocation::{chebyshev, legendre};
