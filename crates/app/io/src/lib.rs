//! Files that phistep reads and writes: NumPy arrays, matrices, measured tables, Gmsh meshes,
//! time series, pictures and checkpoints.
//!
//! ```
//! use phistep_io::npy;
//!
//! # let folder = tempfile::tempdir()?;
//! let path = folder.path().join("u.npy");
//! let mut frames = npy::Frames::create::<f64>(&path, &[3])?;
//! frames.push(&[1.0, 2.0, 3.0])?;
//! assert_eq!(npy::read(&path)?.shape, [1, 3]);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod array;
#[doc(hidden)]
pub mod checkpoint;
pub mod columns;
pub mod csv;
#[doc(hidden)]
pub mod disk;
mod error;
pub mod gmsh;
pub mod matrix;
pub mod npy;
#[doc(hidden)]
pub mod picture;
#[doc(hidden)]
pub mod text;
pub mod vtk;

pub use array::Array;
pub use error::Error;
