//! The experiments of the papers, rerun through the public API.

mod figure;
pub mod ledger;
pub mod operators;
mod papers;

pub use figure::{Figure, Source, Verdict};
pub use papers::{Effort, PAPERS, Paper, Setting};

/// What an experiment gives, by default its figures.
pub type Outcome<T = Vec<Figure>> = Result<T, Box<dyn std::error::Error>>;

// A debug build takes generic code from any crate that has compiled it, and this one has most.
#[cfg(test)]
use phistep_model as _;
