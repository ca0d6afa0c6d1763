//! Linear finite elements on intervals and triangles.
//!
//! A [`Fem`] discretises one field: a sum of [`FemTerm`]s on a [`Mesh`], with a [`Boundary`] condition
//! on each part of its boundary. `phistep_operators::System` joins several fields.
//!
//! ```
//! use phistep_core::Discretisation;
//! use phistep_fem::{Boundary, Fem, Mesh};
//!
//! // Laplace's equation on the unit disc with du/dn + u = 2x, which is u = x.
//! let space = Fem::builder(Mesh::disc([0.0, 0.0], 1.0, 20)?)
//!     .laplace(1.0)
//!     .boundary("rim", Boundary::robin(1.0, 1.0))
//!     .build()?;
//! let data = Vec::from_iter(space.boundary().iter().map(|point| 2.0 * point.position[0]));
//! let u = space.extend(0.0, &data)?;
//! assert!(space.positions().iter().zip(u).all(|([x, ..], u)| (u - x).abs() < 1e-3));
//! # Ok::<(), phistep_core::Error>(())
//! ```

mod assembly;
mod builder;
mod derivative;
mod field;
mod hierarchy;
mod integrals;
mod layout;
mod lists;
mod mesh;
mod quadrature;
mod recovery;
mod term;

pub use builder::{FemBuilder, Mass, PartId};
pub use derivative::Derivative;
pub use field::Fem;
pub use mesh::{Facet, Locator, Mesh, Part};
/// The traits and types that all crates of phistep share.
pub use phistep_core as shared;
pub use phistep_core::{Axis, Boundary, Coefficient, Side};
pub use quadrature::Quadrature;
pub use term::FemTerm;

/// The former name of [`FemTerm`].
#[deprecated(note = "use `FemTerm`")]
pub type Term = FemTerm;
