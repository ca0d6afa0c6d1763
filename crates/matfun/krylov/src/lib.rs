//! Actions of the exponential and phi functions that need only products with the operator.
//!
//! | Back end | Methods | Needs |
//! |---|---|---|
//! | [`Krylov`] | KIOPS, expv, phipm, moment-matching Arnoldi | Nothing |
//! | [`FixedKrylov`] | One Arnoldi run of a given dimension, without error control | Nothing |
//! | [`Restarted`] | Arnoldi with deflated restarts | Nothing |
//! | [`Chebyshev`] | A three-term recurrence without inner products | A Hermitian operator with bounds on its spectrum |
//! | [`Interpolation`] | Taylor series, Leja points | Bounds on the spectrum |
//! | [`ShiftedBlock`] | Block FOM and GMRES, as the solver of a `Rational` back end | The same |
//!
//! [`Arnoldi`], [`Subspace`], [`Moments`] and [`Augmented`] are their parts.
//!
//! ```
//! use phistep_krylov::Krylov;
//! use phistep_krylov::shared::{PhiAction, faer::mat};
//!
//! let a = mat![[0.0, 3.0], [-3.0, 0.0]];
//! let v: Vec<f64> = Krylov::new(&a)?.exp_times(10.0, &[1.0, 0.0], 1e-12)?;
//! assert!((v[0] - 30_f64.cos()).abs() < 1e-12);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod adaptive;
mod arnoldi;
mod augmented;
mod block;
mod bound;
mod chebyshev;
mod columns;
mod deflation;
mod fixed;
mod interpolation;
mod limit;
mod moments;
mod newton;
mod restarted;
mod series;
mod subspace;

pub use adaptive::{Krylov, KrylovMethod, KrylovOptions};
pub use arnoldi::{Arnoldi, Orthogonalisation};
pub use augmented::Augmented;
pub use block::{BlockMethod, BlockOptions, Retained, ShiftedBlock};
pub use chebyshev::Chebyshev;
pub use fixed::FixedKrylov;
pub use interpolation::Interpolation;
pub use moments::Moments;
/// The traits and types that all crates of phistep share.
pub use phistep_core as shared;
pub use restarted::{RestartOptions, Restarted};
pub use subspace::{Projection, Subspace};
