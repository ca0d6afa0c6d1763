//! Structured operators, their shifted solvers, and fast transforms.
//!
//! | Type | Structure | Shifted solve |
//! |---|---|---|
//! | [`Sparse`] | Any pattern, by rows | Band LU if the band is narrow, else sparse LU |
//! | [`Banded`] | A few diagonals | The same |
//! | [`KroneckerSum`] | One matrix for each axis of a box | The same, after assembly |
//! | [`System`] | One discretisation for each field | Field by field |
//! | [`Iterative`] | Any operator | BiCGSTAB |
//!
//! ```
//! use phistep_core::{Operator, Resolvent};
//! use phistep_operators::{Banded, KroneckerSum};
//!
//! let line = Banded::toeplitz(3, &[(-1, 1.0), (0, -2.0), (1, 1.0)])?.to_sparse();
//! let laplacian = KroneckerSum::new(vec![line.clone(), line])?;
//!
//! // Solve -A x = 1 on the 3 x 3 grid.
//! let mut x = vec![1.0_f64; laplacian.dim()];
//! laplacian.factor(0.0)?.solve_in_place(&mut x)?;
//! assert!((x[4] - 1.125).abs() < 1e-14);
//! # Ok::<(), phistep_core::Error>(())
//! ```

mod banded;
mod kronecker;
mod solve;
mod sparse;
mod system;
mod transform;
mod weights;

pub use banded::Banded;
pub use kronecker::KroneckerSum;
pub use solve::Iterative;
pub use sparse::Sparse;
pub use system::System;
pub use transform::{Modes, Transform};
