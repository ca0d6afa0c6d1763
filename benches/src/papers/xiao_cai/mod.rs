//! Xiao and Cai (2025): compact differences with the split scheme ETDRK4P22-IF.
//!
//! The paper claims order 4 in space and time, and prints no experiment. The claim holds where the
//! reaction vanishes on the walls. Elsewhere the split scheme fails, with Padé's or with true
//! exponentials, while the unsplit one stays accurate on the same grid.

mod problems;

use phistep::Result;

use self::problems::{CUBIC, LINEAR, Method, Problem, WALL_SOURCE};
use super::{Outcome, Paper, Setting};
use crate::Figure;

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

fn run(setting: &Setting) -> Outcome {
    let mut figures = Vec::new();
    let mut fourth = |problem, method, runs| {
        order(problem, method, runs)
            .map(|(label, ours)| figures.push(Figure::number(label, 4.0, ours)))
    };
    for &runs in setting.cases(&[[(40, 10), (80, 20)], [(80, 20), (160, 40)]], 1) {
        for method in [SPLIT_PADE, SPLIT_EXACT, UNSPLIT_PADE] {
            fourth(&LINEAR, method, runs)?;
        }
    }
    fourth(&LINEAR, SPLIT_PADE, [(10, 200), (20, 200)])?;
    fourth(&CUBIC, SPLIT_PADE, [(40, 40), (80, 80)])?;
    fourth(&WALL_SOURCE, Method::Unsplit, [(16, 200), (32, 200)])?;

    let (label, ours) = order(&WALL_SOURCE, Method::UnsplitWithoutWalls, [(16, 200), (32, 200)])?;
    let reason = "it takes the boundary term, which the paper gives only in one dimension";
    figures.push(Figure::order(label, 4.0, ours, 1.9..=2.1, reason));
    for &runs in setting.cases(&[[(64, 10), (64, 20)], [(64, 40), (64, 80)]], 1) {
        figures.extend(failure(runs)?);
    }
    Ok(figures)
}

/// The orders in time with a source on the walls.
fn failure(runs: [Resolution; 2]) -> Result<[Figure; 3]> {
    let figure = |method, accepted, reason| {
        let judge = |(label, ours)| Figure::order(label, 4.0, ours, accepted, reason);
        order(&WALL_SOURCE, method, runs).map(judge)
    };
    let layer = "the integrating factor leaves a layer along the walls";
    Ok([
        figure(SPLIT_PADE, 0.0..=1.25, layer)?.misprinted_as("4", layer),
        figure(SPLIT_EXACT, 0.75..=1.25, layer)?.misprinted_as("4", layer),
        figure(UNSPLIT_PADE, 2.75..=3.25, "without the split, the walls cost just one order")?,
    ])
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
