//! Structured operators, their shifted solvers, and fast transforms.
//!
//! | Type | Structure | Shifted solve |
//! |---|---|---|
//! | [`Multiplier`] | Diagonal | Division |
//! | [`Sparse`] | Any pattern, by rows | Band LU, or sparse `L D L^T` or LU on one analysis |
//! | [`Banded`] | A few diagonals | The same |
//! | [`KroneckerSum`] | One matrix for each axis of a box | The same, after assembly |
//! | [`Tensor`] | Derivatives on a product of [`Line`]s | The same, after assembly |
//! | [`Pencil`] | `B^-1 A` with a sparse mass matrix `B` | The same, for `zB - A` |
//! | [`Wave`] | `u'' = B^-1 A u` as a system of first order | One solve with the pencil |
//! | [`System`] | One discretisation for each field | Field by field |
//! | [`Toeplitz`] | Constant diagonals; products by FFT | The Gohberg-Semencul formula |
//! | [`ToeplitzSum`] | One of those for each axis | BiCGSTAB with Strang's circulant |
//! | [`PencilSum`] | One pencil for each axis | Like a pencil, after assembly |
//! | [`MatrixFree`] | A closure | BiCGSTAB, see [`Iterative`] |
//! | [`Multigrid`] | A sparse matrix or pencil too large to factor | BiCGSTAB with multigrid |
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

mod almost_banded;
mod banded;
mod cholesky;
mod import;
mod kronecker;
mod lines;
mod matrix_free;
mod multiplier;
mod ordering;
mod pencil;
mod pencil_sum;
mod slices;
mod solve;
mod sparse;
mod system;
mod tensor;
mod toeplitz;
mod transform;
mod wavefront;
mod weights;

pub use almost_banded::AlmostBandedQr;
pub use banded::Banded;
pub use kronecker::KroneckerSum;
pub use matrix_free::MatrixFree;
pub use multiplier::{Multiplier, Spectrum};
pub use pencil::{Pencil, Wave};
pub use pencil_sum::PencilSum;
/// The traits and types that all crates of phistep share.
pub use phistep_core as shared;
#[doc(hidden)]
pub use solve::guess_fill;
pub use solve::{Elimination, Iterative, Multigrid};
pub use sparse::Sparse;
pub use system::System;
#[doc(hidden)]
pub use tensor::AxisPolynomial;
#[doc(hidden)]
pub use tensor::{Diagonalisation, KroneckerProduct};
pub use tensor::{Line, LineScheme, Tensor};
pub use toeplitz::{Toeplitz, ToeplitzSum};
pub use transform::{Modes, Transform};
