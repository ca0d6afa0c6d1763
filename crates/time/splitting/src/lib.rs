//! Splitting methods, of two kinds.
//!
//! # By terms
//!
//! A [`Composition`] is a table that combines the flows of any number of terms: Lie, Strang, complex
//! steps, multi-product expansions. [`COMPOSITIONS`] lists the published ones, and [`Splitting`]
//! steps them all. A flow is a closure, a [`LinearFlow`](phistep_core::LinearFlow) on any back end,
//! or a numerical [`ReactionFlow`].
//!
//! This turns a vector about the axis (1, 2, 2) by turning it about each coordinate axis in turn:
//!
//! ```
//! use phistep_core::Accuracy;
//! use phistep_splitting::{Composition, Splitting};
//!
//! let turn = |axis: usize, rate: f64| {
//!     move |u: &mut [f64], _t: f64, h: f64| {
//!         let (i, j, (sin, cos)) = ((axis + 1) % 3, (axis + 2) % 3, (rate * h).sin_cos());
//!         (u[i], u[j]) = (cos * u[i] - sin * u[j], sin * u[i] + cos * u[j]);
//!     }
//! };
//! let table = Composition::strang(3)?.extrapolated(&[1, 2, 3])?;
//! assert_eq!(table.order(), 6);
//! let mut splitting = Splitting::new(table, (turn(0, 1.0), turn(1, 2.0), turn(2, 2.0)), 3)?;
//!
//! // After the time 2 pi / 3 the vector is back.
//! let (mut u, h) = ([1.0, 0.0, 0.0], std::f64::consts::TAU / 3.0 / 20.0);
//! splitting.march(&mut u, 0.0, h, 20, Accuracy::Relative(0.0))?;
//! assert!((u[0] - 1.0).abs() + u[1].abs() + u[2].abs() < 1e-7);
//! # Ok::<(), phistep_core::Error>(())
//! ```
//!
//! # By dimension
//!
//! These are exponential schemes that are split by axis, or have a rational function for `exp`.
//!
//! On a box, `A` is often a sum of commuting operators, one along each axis. A split scheme takes
//! the phi functions along one axis and an integrating factor along the others, so it needs only
//! functions of one-dimensional operators.
//!
//! A [`RationalOrSplitMethod`] is data: a tableau, the [`Ratio`]s that replace the exponential, and whether it is
//! split. [`SCHEMES`] lists the published ones. Binding one to the [`Axes`] of a problem takes a
//! back end for each axis, which a [`Sweep`] applies to all lines of the array.
//!
//! ```
//! use phistep_core::{PhiAction, Resolvent};
//! use phistep_dense::Dense;
//! use phistep_integrators::{Integration, Steps};
//! use phistep_operators::Banded;
//! use phistep_rational::Rational;
//! use phistep_splitting::{Axes, RationalOrSplitMethod};
//!
//! // u' = A u - u on a 3 x 3 grid, from a mode for which A is -4.
//! let line = Banded::toeplitz(3, &[(-1, 1.0), (0, -2.0), (1, 1.0)])?;
//! let mode = [1.0, 0.0, -1.0, 0.0, 0.0, 0.0, -1.0, 0.0, 1.0];
//! let decay = |f: &mut [f64], _t: f64, u: &[f64]| f.iter_mut().zip(u).for_each(|(f, u)| *f = -u);
//!
//! let axes = Axes::new([[&line as &dyn Resolvent<f64>; 2]])?;
//! let bound = RationalOrSplitMethod::named("etdrk4p22-if")?.bind(&axes, |ratio, a| {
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
mod composition;
mod compound;
mod numerical;
mod scheme;
mod stabilisation;
mod sweep;
mod truncation;

pub use axes::{Axes, BoundMethod};
pub use composition::{COMPOSITIONS, Composition, NamedComposition, Splitting, Substep};
pub use numerical::ReactionFlow;
/// The traits and types that all crates of phistep share.
pub use phistep_core as shared;
pub use scheme::{Ratio, RationalOrSplitMethod, SCHEMES};
pub use stabilisation::{Shifted, Stabilisation, Stabilised};
pub use sweep::{Sweep, Traversal};
pub use truncation::truncated;

/// A back end for the phi functions.
type Action<'a, T> = Box<dyn phistep_core::PhiAction<T> + 'a>;
/// What a boxed back end prepares.
type Prepared<'a, T> = Box<dyn phistep_core::PreparedStages<T> + 'a>;

/// Runs the code in the manual.
#[cfg(doctest)]
#[doc = include_str!("../../../../docs/splitting.md")]
struct Manual;

/// The former name of [`RationalOrSplitMethod`].
#[deprecated(note = "use `RationalOrSplitMethod`")]
pub type Scheme = RationalOrSplitMethod;

/// The former name of [`BoundMethod`].
#[deprecated(note = "use `BoundMethod`")]
pub type Bound<'a, T> = BoundMethod<'a, T>;
