//! Phi functions by diagonalisation: `phi_k(tau A) = V phi_k(tau Lambda) V^-1`.
//!
//! For a Kronecker sum, `V` is a product of one transform for each axis: a sine, cosine or
//! Fourier transform where the coefficients are constant, and a matrix of eigenvectors otherwise.
//!
//! An [`Eigenbasis`] is a back end like any other. It is faster to keep the state in it, so that
//! only the reaction needs transforms: give an integrator [`Eigenbasis::diagonal`] as its back
//! end and [`Eigenbasis::wrap`] as its reaction.
//!
//! ```
//! use phistep_diagonal::Eigenbasis;
//! use phistep_diagonal::shared::PhiAction;
//! use phistep_fd::{Axis, Boundary, Fd2, Grid};
//!
//! let grid = Grid::new([Axis::new(0.0, 4.0, 4)])?;
//! let space = Fd2::builder(grid).laplace(1.0).all_sides(Boundary::dirichlet()).build()?;
//! let basis = Eigenbasis::of_blocks(space.kronecker_sum())?;
//! let v: Vec<f64> = basis.exp_times(1.0, &[1.0, 0.0, -1.0], 0.0)?;
//! assert!((v[0] - (-2_f64).exp()).abs() < 1e-15);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod axis;
mod basis;
mod blocks;
mod diagonal;
mod graded;
mod lanes;
mod low_modes;
mod mixture;
mod pairs;
mod pencil;
mod polynomial;
mod reaction;
mod slabs;
mod structure;
mod table;

pub use basis::Eigenbasis;
pub use blocks::ModeBlocks;
pub use diagonal::Diagonal;
pub use low_modes::LowModes;
pub use pairs::PairBasis;
#[doc(hidden)]
pub use pencil::computed_pencils;
/// The traits and types that all crates of phistep share.
pub use phistep_core as shared;
pub use reaction::InEigenbasis;
#[doc(hidden)]
pub use structure::{computed_lengths, is_sure_to_decompose};
#[doc(hidden)]
pub use table::LONGEST_STORED;
