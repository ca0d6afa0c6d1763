//! Chen and Sun (2021): the fractional Allen-Cahn equation
//!
//! ```math
//! u_t = \epsilon^2 \sum_{\text{axes}} \frac{\partial^\alpha u}{\partial |x|^\alpha} + f(u)
//! \quad \text{on the unit square or cube,} \quad u = 0 \text{ outside.}
//! ```
//!
//! Four economies bring the tables down to minutes:
//!
//! - The data are odd or even about the middle of each axis, so half of it holds all unknowns.
//! - The benchmarks in time are 20 steps of Krogstad's method, or 8 on the cube, in place of
//!   5,000 or 1,000 of second order.
//! - ETDRK2 and Crank-Nicolson run in the eigenbasis. The paper's iterative solvers are checked
//!   by a test, and Newton's method replaces its fixed-point iteration.
//! - The benchmark in space on the cube is computed only on the lines through the coarse nodes.
//!
//! Its benchmark grids "M = 1024" and "M = 512" are read as so many cells, so that the grids nest.
//! Run times are not compared.

mod coarsening;
mod convergence;
mod problem;
#[cfg(test)]
mod solvers;
mod tables;

use super::{Outcome, Paper, Setting};

pub(super) const PAPER: Paper = Paper {
    name: "chen-sun",
    citation: "Chen and Sun (2021), A dimensional splitting exponential time differencing scheme \
               for multidimensional fractional Allen-Cahn equations",
    run,
};

fn run(setting: &Setting) -> Outcome {
    let parts = [
        convergence::in_space(setting)?,
        convergence::in_time(setting)?,
        coarsening::figures(setting)?,
    ];
    Ok(parts.concat())
}
