//! Diffusion on a weighted graph. With the weights `W` and their row sums `D`,
//!
//! ```math
//! (\Delta u)_i = \sum_j w_{ij} (u_j - u_i) = -((D - W) u)_i.
//! ```
//!
//! ```
//! use phistep_core::Operator;
//! use phistep_graph::Network;
//!
//! let path = Network::undirected(3, [(0, 1, 1.0), (1, 2, 2.0)])?;
//! let mut rate = [0.0; 3];
//! path.laplacian().apply(&mut rate, &[0.0, 1.0, 0.0]);
//! assert_eq!(rate, [1.0, -3.0, 2.0]);
//! # Ok::<(), phistep_core::Error>(())
//! ```

mod diffusion;
mod network;

pub use diffusion::Diffusion;
pub use network::Network;
/// The traits and types that all crates of phistep share.
pub use phistep_core as shared;
