//! Spectral methods whose matrices are banded, because they work on coefficients.

mod assembly;
mod basis;
mod builder;
mod chebyshev;
mod classical;
mod conversion;
mod ends;
mod galerkin;
mod legendre;
mod multipole;

pub use builder::GalerkinBuilder;
pub use classical::Ultraspherical;
pub use conversion::LegendreChebyshev;
pub use galerkin::Galerkin;

fn unsuitable(reason: impl Into<String>, cure: &'static str) -> phistep_core::Error {
    phistep_core::Error::Unsuitable { reason: reason.into(), cure }
}
