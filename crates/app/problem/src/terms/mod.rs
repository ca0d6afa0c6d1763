//! The inputs of the formulas of a problem: fields, and the operators that are applied to them.

mod divergence;
mod leaves;
mod nonlocal;
mod regions;
mod text;
mod verbatim;
mod wall;

pub use divergence::Whole;
pub(crate) use leaves::misplaced_rate;
pub use leaves::{Depth, Leaf, Leaves, Operand, Orders, Stencil, along, axes_of};
pub(crate) use verbatim::radial;
