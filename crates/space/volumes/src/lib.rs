//! Control volumes around the nodes of a box or a mesh. The divergence of any flux `G` is the balance
//!
//! ```math
//! (\operatorname{div} G)_i = \frac{1}{V_i} \sum_{f} A_{f} \, G_f \cdot n_{f}
//! ```
//!
//! over the faces of the volume around node `i`. What leaves one volume enters the next, so it is
//! conserved however the flux depends on the fields. With the true areas and volumes, curved
//! coordinates and graded cells need no rule of their own.
//!
//! A caller [gathers](ControlVolumes::gather) values and slopes at some [`Sites`], evaluates its
//! flux there, and [scatters](ControlVolumes::scatter) that to the nodes. On an even grid this gives
//! central differences, and on a mesh linear elements with a lumped mass. A mesh takes its fluxes by a
//! [`WeakForm`], which needs no matrices.
//!
//! ```
//! use phistep_core::CoordinateSystem;
//! use phistep_volumes::{BoxVolumes, ControlVolumes, Reading, Share, Sites};
//!
//! // The Laplacian of r^2 in a ball is 6, also at the centre and between uneven cells.
//! let r = vec![0.0, 0.1, 0.4, 1.0];
//! let ball = BoxVolumes::new(vec![(r.clone(), None)], CoordinateSystem::Spherical)?;
//! let faces = Sites::Faces { axis: 0, is_split: false };
//! let (mut slopes, mut laplacian) = ([0.0; 3], [0.0; 4]);
//! for (face, node, weight) in ball.gather(faces, Reading::Slope(0)) {
//!     slopes[face] += weight * r[node] * r[node];
//! }
//! for (node, face, weight) in ball.scatter(faces, Share::Divergence(0)) {
//!     laplacian[node] += weight * slopes[face];
//! }
//! assert!(laplacian[..3].iter().all(|value| (value - 6.0_f64).abs() < 1e-13));
//! # Ok::<(), phistep_core::Error>(())
//! ```

mod boxes;
mod line;
mod materials;
mod meshes;
mod sites;
mod weak;

pub use boxes::BoxVolumes;
pub use materials::Material;
pub use meshes::MeshVolumes;
pub use sites::{ControlVolumes, Entries, Patch, Reading, Share, Sites};
pub use weak::{Block, Term, WeakForm};
