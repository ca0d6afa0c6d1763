//! The automatic solver, from the prelude.

mod actions;
mod catalogue;
mod odes;
