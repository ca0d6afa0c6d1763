//! The exponential and the phi functions of dense matrices, by scaling and squaring.
//!
//! ```
//! use phistep_core::faer::mat;
//!
//! let rotation = phistep_dense::exp(mat![[0.0, 1.0], [-1.0, 0.0]].as_ref())?;
//! assert!((rotation[(0, 1)] - 1_f64.sin()).abs() < 1e-15);
//!
//! // phi_k needs no inverse, so singular matrices are fine.
//! let phi_1 = phistep_dense::phi(1, mat![[0.0, 1.0], [0.0, 0.0]].as_ref())?;
//! assert_eq!(phi_1, mat![[1.0, 0.5], [0.0, 1.0]]);
//! # Ok::<(), phistep_core::Error>(())
//! ```
//!
//! [`Dense`] offers the same as a back end for integrators.

mod action;
mod balance;
mod exp;
mod phi;
mod powers;
mod squaring;
mod triangular;

pub use action::Dense;
pub use exp::exp;
pub use phi::{phi, phi_sequence};
/// The traits and types that all crates of phistep share.
pub use phistep_core as shared;
