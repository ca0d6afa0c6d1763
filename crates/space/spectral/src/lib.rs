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
//!
//! ```
//! use phistep_spectral::Fourier;
//! use phistep_spectral::shared::{Axis, Discretisation};
//!
//! // Sixteen nodes differentiate a wave exactly.
//! let axis = Axis::periodic(0.0, std::f64::consts::TAU, 16);
//! let (space, mut slope) = (Fourier::builder([axis]).laplace(1.0).build()?, vec![0.0_f64; 16]);
//! space.derivative(&mut slope, [1, 0, 0], &space.sample(&|[x, ..]| (3.0 * x).sin()));
//! assert!((slope[0] - 3.0).abs() < 1e-13);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod collocation;
mod fourier;
mod sine;
mod ultraspherical;

pub use collocation::{chebyshev, legendre};
pub use fourier::{Fourier, FourierBuilder};
/// The traits and types that all crates of phistep share.
pub use phistep_core as shared;
pub use sine::SineSeries;
pub use ultraspherical::{Galerkin, GalerkinBuilder, LegendreChebyshev, Ultraspherical};
