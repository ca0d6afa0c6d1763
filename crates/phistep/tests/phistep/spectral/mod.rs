//! The spectral discretisations against closed forms.

mod collocation;
mod fourier;
mod sine;
mod ultraspherical;
