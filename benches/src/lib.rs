//! The experiments of the papers, rerun through the public API.

mod figure;
pub mod operators;
mod papers;

pub use figure::{Figure, Verdict};
pub use papers::{Effort, PAPERS, Paper, Setting};
