//! Exponential integrators for `u' = A u + f(t, u)`, and the driver that runs them.
//!
//! A scheme is data: a [`Tableau`], from [`schemes`] or your own, whose [order conditions](order)
//! can be checked. [`ExponentialRk`] steps any tableau, with or without past values, on any back
//! end for the phi functions, or on rational or split [`Functions`] in their place. [`Implicit`]
//! steps the [`ImplicitMethod`]s that they are compared with.
//! [`Adams`] is the multistep method of variable step and order.
//! [`Rosenbrock`] takes the functions of a tableau at the Jacobian.
//! [`Bdf`] is implicit in the whole right side, and [`Explicit`] in none of it.
//! An [`Integration`] gives any stepper step control, output times, events and observers.
//!
//! ```
//! use phistep_diagonal::Diagonal;
//! use phistep_integrators::{ExponentialRk, Integration, Steps, schemes};
//!
//! // The logistic equation u' = u - u^2.
//! let linear = Diagonal::new(&[1.0])?;
//! let reaction = |f: &mut [f64], _t: f64, u: &[f64]| f[0] = -u[0] * u[0];
//! let mut stepper = ExponentialRk::new(schemes::krogstad(), &linear, reaction);
//! let solution = Integration::new(0.0..2.0, Steps::Tolerance(1e-8)).solve(&mut stepper, &[0.5])?;
//! assert!((solution.last()[0] - 1.0 / (1.0 + (-2_f64).exp())).abs() < 1e-8);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod adams;
mod bdf;
mod delay;
mod driver;
mod explicit;
mod exponential;
mod formula;
mod functions;
mod history;
mod implicit;
mod integrator;
mod layout;
pub mod order;
mod polynomial;
mod radius;
mod rosenbrock;
pub mod schemes;
mod stability;
mod tableau;
mod weight;

pub use adams::{Adams, AdamsHistory};
pub use bdf::Bdf;
pub use delay::Past;
pub use driver::{
    Accepted, Crossing, EnergyRule, Event, Failure, Forcing, Handover, Integration, Observer,
    Phase, Scale, Solution, Steps, Stop, Summary, energy_steps,
};
pub use explicit::{Explicit, ExplicitMethod};
pub use exponential::ExponentialRk;
pub use formula::{backward_difference, even_spacing};
pub use functions::{Functions, Roles};
pub use implicit::{Implicit, ImplicitMethod};
pub use integrator::Integrator;
/// The traits and types that all crates of phistep share.
pub use phistep_core as shared;
#[doc(hidden)]
pub use radius::{radius_by_differences, spectral_radius};
#[doc(hidden)]
pub use rosenbrock::Supplement;
pub use rosenbrock::{Jacobian, Pending, Rosenbrock, RosenbrockTableau};
pub use tableau::{Tableau, TableauBuilder};
pub use weight::Weight;

/// The former name of [`ImplicitMethod`].
#[deprecated(note = "use `ImplicitMethod`")]
pub type Baseline = ImplicitMethod;
