//! Exponential schemes that are split by dimension, or have a rational function in place of `exp`.
//!
//! On a box, `A` is often a sum of commuting operators, one along each axis. A split scheme takes
//! the phi functions along one axis and an integrating factor along the others, so it needs only
//! functions of one-dimensional operators.
//!
//! A [`Scheme`] is data: a tableau, the [`Ratio`]s that replace the exponential, and whether it is
//! split. [`SCHEMES`] lists the published ones. Binding one to the [`Axes`] of a problem takes a
//! back end for each axis, which a [`Sweep`] applies to all lines of the array.
//!
//! ```
//! use phistep_core::{PhiAction, Resolvent};
//! use phistep_dense::Dense;
//! use phistep_integrators::{Integration, Steps};
//! use phistep_operators::Banded;
//! use phistep_rational::Rational;
//! use phistep_splitting::{Axes, Scheme};
//!
//! // u' = A u - u on a 3 x 3 grid, from a mode for which A is -4.
//! let line = Banded::toeplitz(3, &[(-1, 1.0), (0, -2.0), (1, 1.0)])?;
//! let mode = [1.0, 0.0, -1.0, 0.0, 0.0, 0.0, -1.0, 0.0, 1.0];
//! let decay = |f: &mut [f64], _t: f64, u: &[f64]| f.iter_mut().zip(u).for_each(|(f, u)| *f = -u);
//!
//! let axes = Axes::new([[&line as &dyn Resolvent<f64>; 2]])?;
//! let bound = Scheme::named("etdrk4p22-if")?.bind(&axes, |ratio, a| {
//!     Ok(match ratio {
//!         Some(r) => Box::new(Rational::of_ratio(r.numerator, r.denominator, a)?),
//!         None => Box::new(Dense::new(a)?) as Box<dyn PhiAction<f64>>,
//!     })
//! })?;
//! let run = Integration::new(0.0..1.0, Steps::Fixed(0.02));
//! let solution = run.solve(&mut bound.stepper(decay)?, &mode)?;
//! assert!((solution.last()[0] - (-5_f64).exp()).abs() < 1e-8);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod axes;
mod compound;
mod scheme;
mod stabilisation;
mod sweep;

pub use axes::{Axes, Bound};
pub use scheme::{Ratio, SCHEMES, Scheme};
pub use stabilisation::{Shifted, Stabilisation, Stabilised};
pub use sweep::{Sweep, Traversal};

/// A back end for the phi functions.
type Action<'a, T> = Box<dyn phistep_core::PhiAction<T> + 'a>;
/// What such a back end prepares.
type Prepared<'a, T> = Box<dyn phistep_core::PreparedStages<T> + 'a>;
