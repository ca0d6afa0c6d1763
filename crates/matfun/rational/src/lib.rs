//! Phi functions as partial fractions: a fixed number of shifted solves, however stiff `A` is.
//!
//! ```
//! use phistep_core::{PhiAction, faer::mat};
//! use phistep_rational::{PartialFractions, Rational};
//!
//! // Twelve poles give the exponential on the whole negative axis.
//! let r = PartialFractions::caratheodory_fejer(12, 0)?;
//! assert!((r.value((-3.0).into()).re - (-3.0_f64).exp()).abs() < 2e-12);
//!
//! let a = mat![[-1e4, 1e4], [1e4, -1e4]];
//! let v: Vec<f64> = Rational::cf(&a)?.exp_times(1.0, &[1.0, 0.0], 1e-10)?;
//! assert!((v[1] - 0.5).abs() < 1e-10);
//! # Ok::<(), phistep_core::Error>(())
//! ```

mod action;
mod bound_solver;
mod cf;
mod contour;
mod fractions;
mod pade;
mod polynomial;
mod solver;
mod table;

pub use action::{Rational, RationalOptions};
pub use fractions::PartialFractions;
/// The traits and types that all crates of phistep share.
pub use phistep_core as shared;
pub use solver::{Factored, Shift, ShiftedSolver, SumTolerance};
