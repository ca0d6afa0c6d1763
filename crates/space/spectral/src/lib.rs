//! Spectral discretisations.

mod collocation;
mod fourier;
mod ultraspherical;
