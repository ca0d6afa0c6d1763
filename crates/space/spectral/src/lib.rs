//! Spectral discretisations, whose error falls faster than any power for a smooth solution.
//!
//! | Space | Domain | Work for `N` unknowns |
//! |---|---|---|
//! | [`Fourier`] | A periodic box | `N log N` |
//! | [`SineSeries`] | A box with zero Dirichlet data | `N log N` |
//! | [`chebyshev`], [`legendre`] | Lines of any box, joined by `phistep_operators::Tensor` | `N` times the degree |
//! | [`Galerkin`] | An interval, in one piece or several | `N log N` |
//!
//! [`Ultraspherical`] solves linear boundary value problems in linear time, and
//! [`LegendreChebyshev`] changes between those two bases.

mod collocation;
mod fourier;
mod pool;
mod sine;
mod ultraspherical;

pub use collocation::{chebyshev, legendre};
pub use fourier::{Fourier, FourierBuilder};
pub use sine::SineSeries;
pub use ultraspherical::{Galerkin, GalerkinBuilder, LegendreChebyshev, Ultraspherical};
