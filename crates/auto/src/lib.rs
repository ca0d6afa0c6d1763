//! The automatic solver: it chooses the method, the back end and the boundary correction for a stiff
//! system, and guards the run.
//!
//! | To compute | Use |
//! |---|---|
//! | `exp(tA) v` or `phi_k(tA) v` | [`expmv`], or [`Automatic`] for more |
//! | `M u' = A u + f(t, u)` or `u' = F(t, u)`, from a matrix and a closure | [`Ode`] |
//! | Any [`system`] that states its [`Facts`](system::Facts) | [`Planner`] |
//!
//! ```
//! use phistep_auto::Ode;
//!
//! // Robertson's kinetics, which turn stiff on the way.
//! let kinetics = Ode::new(|f, _t, u: &[f64]| {
//!     let (slow, fast) = (0.04 * u[0] - 1e4 * u[1] * u[2], 3e7 * u[1] * u[1]);
//!     f.copy_from_slice(&[-slow, slow - fast, fast]);
//! });
//! let solution = kinetics.solve(0.0..40.0, &[1.0, 0.0, 0.0])?;
//! assert!((solution.last()[0] - 0.715_827).abs() < 1e-5);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod action;
pub mod algebraic;
mod catalogue;
mod choose;
mod compiled;
mod cost;
mod error;
mod memory;
mod newton;
mod ode;
mod options;
mod plan;
mod planner;
mod run;
mod supervise;
mod survey;
pub mod system;

#[doc(hidden)]
pub use action::dense_series;
pub use action::{Action, Automatic, expmv, rounding_warning};
pub use catalogue::{
    Backend, Correction, CorrectorKind, Method, PoleFamily, ReactionSolver, Solves, Tuning,
};
pub use error::{Error, Failure, Subject};
pub use memory::check_least_memory;
pub use newton::Newton;
#[doc(hidden)]
pub use ode::OdeStep;
pub use ode::{Ode, Trajectory};
pub use options::{Options, Outcome, Run, StopCondition};
pub use plan::{Plan, Reason};
pub use planner::Planner;
