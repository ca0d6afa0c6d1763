//! Spectral discretisations.

mod collocation;
mod fourier;
mod sine;
mod ultraspherical;

pub use collocation::{chebyshev, legendre};
pub use fourier::{Fourier, FourierBuilder};
pub use sine::SineSeries;
pub use ultraspherical::{Galerkin, GalerkinBuilder, LegendreChebyshev, Ultraspherical};
