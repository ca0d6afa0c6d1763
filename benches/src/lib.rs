//! The experiments of the papers, rerun through the public API.

mod figure;
pub mod operators;
mod papers;

pub use figure::{Figure, Verdict};
pub use papers::{Effort, PAPERS, Paper, Setting};

// A debug build takes generic code from any crate that has compiled it, and this one has most.
#[cfg(test)]
use phistep_model as _;
