//! Distributed runs on MPI. The feature `mpi` links the library, and gives `world`.
//!
//! Every process, or *rank*, runs the same program on one slab of the grid. A program differs from
//! a serial one in two places: it [divides](phistep_fd::Fd2Builder::divided) its discretisation
//! among a [`Team`], and makes the transform back end by [`Eigenbasis::of_slabs`].
//!
//! | Part | Communication |
//! |---|---|
//! | [`Fd2`] | Planes go to the neighbours while the rest of a product is computed |
//! | Inner products, norms and error estimates | One reduction each |
//! | [`Eigenbasis`] | One exchange of all ranks with all for each transform |
//! | Polynomial back ends, integrators, liftings | Only through those |
#![cfg_attr(feature = "mpi", doc = concat!("\n```no_run\n", include_str!("../examples/slabs.rs"), "```"))]

#[cfg(feature = "mpi")]
mod world;

/// The traits and types that all crates of phistep share.
pub use phistep_core as shared;
pub use phistep_core::Team;
pub use phistep_diagonal::Eigenbasis;
pub use phistep_fd::{Fd2, Slabs};
#[cfg(feature = "mpi")]
pub use world::world;
