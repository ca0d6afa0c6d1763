//! The traits in which the crates of phistep meet.
//!
//! phistep solves `u' = A u + f(t, u)` with boundary data `B u = g(t)`. Four choices are
//! independent, and each is a trait here:
//!
//! | Choice | Traits |
//! |---|---|
//! | Space | [`Discretisation`], which yields an [`Operator`] with a [`Resolvent`] |
//! | Matrix function | [`PhiAction`] |
//! | Time scheme | [`Stepper`], and the [`Flow`]s that are the [`Parts`] of a splitting |
//! | Boundary correction | A [`Reaction`] that wraps another, with its [`Coordinates`] |
//!
//! All of them are generic over a real or complex [`Scalar`]. A vector is a plain slice, and
//! output arguments come first. It may be one part of a vector that a [`Team`] of processes shares.
//! The feature `serde` makes options and results serialisable.
//!
//! ```
//! use phistep_core::{Operator, faer::mat, phi};
//!
//! // phi_1(z) = (e^z - 1)/z, without the cancellation.
//! assert!((phi(1, 1e-9_f64) - 1.0000000005).abs() < 1e-15);
//!
//! let mut y = [0.0; 2];
//! mat![[0.0, 1.0], [-1.0, 0.0]].apply(&mut y, &[1.0, 2.0]);
//! assert_eq!(y, [2.0, -1.0]);
//! ```

mod accuracy;
mod action;
mod archive;
mod boundary;
mod cache;
mod coefficient;
pub mod combination;
mod complexified;
#[cfg(feature = "conformance")]
pub mod conformance;
mod debug;
mod discretisation;
#[doc(hidden)]
pub mod elementary;
mod error;
mod flow;
mod geometry;
mod hints;
mod jet;
#[doc(hidden)]
pub mod linalg;
mod matrix;
pub mod memory;
mod newton;
mod nodal;
mod operator;
mod owned;
mod phi;
mod pool;
mod random;
mod reaction;
mod recurrence;
mod scalar;
mod stepper;
mod team;
mod thread_bound;
mod times;
pub mod vector;
mod weights;
mod widened;
mod work;

pub use accuracy::{Accuracy, Report};
pub use action::{PhiAction, PhiTerm, PreparedStages, Stage, apply_to_mixtures};
pub use archive::{Archive, Keep};
pub use boundary::Boundary;
pub use cache::FactorCache;
pub use coefficient::Coefficient;
pub use combination::substeps::Substeps;
pub use combination::sum::Combination;
pub use complexified::Complexified;
pub use discretisation::{BoundaryData, BoundaryPoint, Condition, Discretisation, Point};
pub use error::{Error, Result};
pub use faer;
pub use flow::{Flow, LinearFlow, Parts};
pub use geometry::{Axis, CoordinateSystem, Side};
pub use hints::{Hints, Rectangle};
pub use jet::{Jet, Jets};
pub use newton::{JacobianEntries, NewtonSolver};
pub use nodal::Nodal;
pub use num_complex::Complex64;
pub use operator::{Factor, Fill, Operator, Resolvent};
pub use owned::{OwnedAction, OwnedStepper};
pub use phi::{MAX_PHI_ORDER, inverse_factorial, phi, phi_sequence};
#[doc(hidden)]
pub use pool::Pool;
pub use random::splitmix64;
pub use reaction::{Coordinates, Differentiable, Reaction};
pub use reaction::{Propagator, Variables, evaluate_checked};
#[doc(hidden)]
pub use recurrence::Recurrence;
pub use scalar::Scalar;
pub use stepper::{Estimate, PredictorCorrector, Stepper};
pub use team::{Team, Traffic, Transport};
pub use thread_bound::ThreadBound;
#[doc(hidden)]
pub use weights::EntryWeights;
#[doc(hidden)]
pub use widened::Widened;
pub use work::Work;

/// The former name of [`PhiTerm`].
#[deprecated(note = "use `PhiTerm`")]
pub type Term<T> = PhiTerm<T>;
