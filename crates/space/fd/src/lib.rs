//! Finite differences on boxes in one to three dimensions.
//!
//! An [`Fd2`] discretises one field: a sum of [`FdTerm`]s on a [`Grid`], with a [`Boundary`]
//! condition on each side. `phistep_operators::System` joins several fields. For
//! [fourth-order differences](fourth_order), and for [higher derivatives](central()), a
//! `phistep_operators::Tensor` joins one line for each axis. An `Fd2` may be
//! [divided](Fd2Builder::divided) among processes.
//!
//! ```
//! use phistep_fd::shared::Discretisation;
//! use phistep_fd::{Axis, Boundary, Fd2, Grid, Side};
//!
//! // u'' = 0 with u(0) = 1 and u'(1) + u(1) = 5, which is u = 1 + 2x.
//! let space = Fd2::builder(Grid::new([Axis::new(0.0, 1.0, 4)])?)
//!     .laplace(1.0)
//!     .boundary(Side::XMin, Boundary::dirichlet())
//!     .boundary(Side::XMax, Boundary::robin(1.0, 1.0))
//!     .build()?;
//! let u: Vec<f64> = space.extend(0.0, &[1.0, 5.0])?;
//! assert!((u[3] - 3.0).abs() < 1e-14);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod builder;
mod central;
mod field;
mod fractional;
mod grid;
mod layout;
mod riesz;
mod slabs;
mod stencil;
mod term;
mod upwind;

pub use builder::Fd2Builder;
pub use central::{central, fourth_order};
pub use field::{Derivative, Fd2, Nodes};
pub use grid::Grid;
/// The traits and types that all crates of phistep share.
pub use phistep_core as shared;
pub use phistep_core::{Axis, Boundary, Coefficient, Side};
pub use riesz::{grunwald, riesz};
pub use slabs::Slabs;
pub use term::{Advection, FdTerm};

/// The former name of [`FdTerm`].
#[deprecated(note = "use `FdTerm`")]
pub type Term = FdTerm;
