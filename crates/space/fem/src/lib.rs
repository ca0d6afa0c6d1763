//! Linear finite elements on lines, planes, surfaces in space and solids.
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
mod element;
mod field;
mod hierarchy;
mod integrals;
mod layout;
mod lists;
mod mesh;
mod quadrature;
mod recovery;
mod shape;
mod term;
mod triples;

pub use builder::{FemBuilder, Mass, PartId};
pub use derivative::Derivative;
pub use element::{Element, Sample};
pub use field::Fem;
#[doc(hidden)]
pub use lists::Lists;
pub use mesh::{Facet, Location, Mesh, Part, Region};
/// The traits and types that all crates of phistep share.
pub use phistep_core as shared;
pub use phistep_core::{Axis, Boundary, Coefficient, Side};
pub use quadrature::Quadrature;
pub use term::FemTerm;

/// The former name of [`FemTerm`].
#[deprecated(note = "use `FemTerm`")]
pub type Term = FemTerm;
