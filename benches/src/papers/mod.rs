//! One module for each paper.

mod hochbruck_ostermann;

use crate::Figure;

/// Which of a paper's figures to compute.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Effort {
    /// Those that take seconds.
    Cheap,
    /// All.
    Full,
}

/// A paper with its experiments.
#[derive(Clone, Copy, Debug)]
pub struct Paper {
    /// What it is called on the command line.
    pub name: &'static str,
    /// Authors, year and title.
    pub citation: &'static str,
    /// Reruns the experiments.
    pub run: fn(Effort) -> phistep::Result<Vec<Figure>>,
}

/// All papers.
pub const PAPERS: &[Paper] = &[hochbruck_ostermann::PAPER];
