//! Xiao and Cai (2025): compact differences with the split scheme ETDRK4P22-IF.
//!
//! The paper claims order 4 in space and time, and prints no experiment. The claim holds where the
//! reaction vanishes on the walls. Elsewhere the split scheme fails, with Padé's or with true
//! exponentials, while the unsplit one stays accurate on the same grid. The paper does not propose
//! the unsplit scheme, whose orders are compared with an independent implementation in NumPy.

mod problems;

use phistep::Result;

use self::problems::{CUBIC, LINEAR, Method, Problem, WALL_SOURCE};
use super::{Outcome, Paper, Setting};
use crate::Figure;
use crate::Source::{Printed, Reimplementation};

pub(super) const PAPER: Paper = Paper {
    name: "xiao-cai",
    citation: "Xiao and Cai (2025), A fourth-order compact finite difference scheme for \
               nonlinear reaction-diffusion systems",
    run,
};

const SPLIT_PADE: Method = Method::Named("etdrk4p22-if");
const SPLIT_EXACT: Method = Method::Named("etdrk4-if");
const UNSPLIT_PADE: Method = Method::Named("etd4-pade");

/// The cells along each axis, and the steps.
type Resolution = (usize, u32);

const LAYER: &str = "The reaction does not vanish on the walls, and the split by axis then leaves a \
                     layer of error along them. An implementation in NumPy finds the same";
const NO_WALL_TERM: &str = "The reaction on the walls is left out, as in the paper's (5). With the \
                            term that it gives only in one dimension, the order is 4";

fn run(setting: &Setting) -> Outcome {
    let mut figures = Vec::new();
    let linear = [([(40, 10), (80, 20)], 4.04), ([(80, 20), (160, 40)], 4.02)];
    for &(runs, expected) in setting.cases(&linear, 1) {
        figures.extend([claimed(&LINEAR, SPLIT_PADE, runs)?, claimed(&LINEAR, SPLIT_EXACT, runs)?]);
        figures.push(unsplit(&LINEAR, runs, expected)?);
    }
    let in_space = [(16, 200), (32, 200)];
    figures.extend([
        claimed(&LINEAR, SPLIT_PADE, [(10, 200), (20, 200)])?,
        claimed(&CUBIC, SPLIT_PADE, [(40, 40), (80, 80)])?,
        claimed(&WALL_SOURCE, Method::Unsplit, in_space)?,
        claimed(&WALL_SOURCE, Method::UnsplitWithoutWalls, in_space)?.may_differ(NO_WALL_TERM),
    ]);
    let in_time = [([(64, 10), (64, 20)], 2.87), ([(64, 40), (64, 80)], 3.09)];
    for &(runs, expected) in setting.cases(&in_time, 1) {
        for method in [SPLIT_PADE, SPLIT_EXACT] {
            figures.push(claimed(&WALL_SOURCE, method, runs)?.may_differ(LAYER));
        }
        figures.push(unsplit(&WALL_SOURCE, runs, expected)?);
    }
    Ok(figures)
}

/// An order beside the 4 that the paper claims.
fn claimed(problem: &Problem, method: Method, runs: [Resolution; 2]) -> Result<Figure> {
    order(problem, method, runs).map(|(label, ours)| Printed.number(label, 4.0, ours))
}

/// The order of the unsplit Padé scheme beside that in NumPy.
fn unsplit(problem: &Problem, runs: [Resolution; 2], expected: f64) -> Result<Figure> {
    let (label, ours) = order(problem, UNSPLIT_PADE, runs)?;
    Ok(Reimplementation.number(label, expected, ours))
}

/// The order between two runs, of which the second is twice as fine, with its label.
fn order(problem: &Problem, method: Method, runs: [Resolution; 2]) -> Result<(String, f64)> {
    let [coarse, fine] = runs.map(|(cells, steps)| problem.error(method, cells, steps));
    let [(cells, steps), finer] = runs;
    let refined = match (finer.0 > cells, finer.1 > steps) {
        (true, true) => format!("from m = {cells}, k = 1/{steps}"),
        (true, false) => format!("in space from m = {cells}"),
        (false, _) => format!("in time from k = 1/{steps}"),
    };
    let name = match method {
        Method::Named(name) => name,
        Method::Unsplit => "etdrk4",
        Method::UnsplitWithoutWalls => "no wall term",
    };
    Ok((format!("{}, {name}: order {refined}", problem.name), (coarse? / fine?).log2()))
}

#[cfg(test)]
mod tests {
    use super::*;

    /// An order says little about a wrong coefficient that keeps it. These errors come from an
    /// independent implementation in NumPy.
    #[test]
    fn errors_match_an_independent_implementation() {
        let errors = [
            (&LINEAR, SPLIT_PADE, (40, 10), 1.6785e-7),
            (&LINEAR, SPLIT_PADE, (80, 20), 1.0161e-8),
            (&LINEAR, SPLIT_PADE, (10, 200), 4.0573e-6),
            (&LINEAR, SPLIT_EXACT, (40, 10), 1.0220e-7),
            (&LINEAR, UNSPLIT_PADE, (40, 10), 9.1188e-7),
            (&CUBIC, SPLIT_PADE, (10, 10), 1.8743e-4),
            (&CUBIC, SPLIT_PADE, (20, 20), 9.7872e-6),
            (&CUBIC, SPLIT_PADE, (40, 40), 4.7535e-7),
            (&WALL_SOURCE, Method::Unsplit, (8, 200), 1.053e-6),
            (&WALL_SOURCE, Method::Unsplit, (16, 200), 6.768e-8),
            (&WALL_SOURCE, Method::UnsplitWithoutWalls, (8, 200), 1.87e-3),
            (&WALL_SOURCE, SPLIT_PADE, (64, 10), 0.164),
            (&WALL_SOURCE, SPLIT_EXACT, (64, 10), 2.72e-2),
            (&WALL_SOURCE, UNSPLIT_PADE, (64, 10), 4.78e-7),
        ];
        for (problem, method, (cells, steps), expected) in errors {
            let ours = problem.error(method, cells, steps).unwrap();
            assert!((ours / expected - 1.0).abs() < 5e-3, "{ours:e} for {expected:e}");
        }
    }
}
