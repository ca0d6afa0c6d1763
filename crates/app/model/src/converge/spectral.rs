//! Whether a spectral space reaches the accuracy of the file's grid sooner.
//!
//! Its cells grow until the solution differs from that with twice as many by no more than the error of
//! that grid, or until it has no chance to be faster.

use std::time::Instant;

use phistep_core::Complex64;
use phistep_problem::AXES;
use serde::Serialize;

use super::nested::on_coarse_nodes;
use crate::Solver;
use crate::solver::for_either;

/// The cells along the axis that has the most.
const CELLS: [usize; 10] = [8, 12, 16, 24, 32, 48, 64, 96, 128, 192];
/// It must take at most this share of the time.
const LARGEST_SHARE: f64 = 0.5;

/// A spectral space that is as accurate as the grid of the file, and much faster.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Alternative {
    /// Its name.
    pub space: &'static str,
    /// The cells along each axis.
    pub cells: Vec<usize>,
    /// Its difference from the solution with twice as many.
    pub error: f64,
    /// The wall time of the file's run over that of its own.
    pub speedup: f64,
}

/// The alternative to a `solver` whose run has this `error` and takes these `seconds`. A space that
/// fails is none.
pub(super) fn search(solver: &Solver, error: f64, seconds: f64) -> Option<Alternative> {
    let (space, axes) = (solver.layout().spectral_alternative()?.name(), solver.domain().axes());
    let most = axes.iter().map(|axis| axis.cells()).max()?;
    for count in CELLS.into_iter().take_while(|count| 2 * count <= most) {
        let cells = Vec::from_iter(axes.iter().map(|axis| (axis.cells() * count / most).max(4)));
        let started = Instant::now();
        let Some((coarse, values)) = solve(solver, space, &cells, 1) else { continue };
        let speedup = seconds / started.elapsed().as_secs_f64();
        if speedup * LARGEST_SHARE < 1.0 {
            break;
        }
        let (fine, finer) = solve(solver, space, &cells, 2)?;
        let finer = on_coarse_nodes(&finer, fine.domain(), coarse.domain(), 1);
        let own = coarse.layout().distance(&values, &finer);
        // On too few nodes, two runs may agree because both miss a narrow peak. That draws a warning.
        if own <= error && coarse.warnings().len() <= solver.warnings().len() {
            return Some(Alternative { space, cells, error: own, speedup });
        }
    }
    None
}

fn solve(
    solver: &Solver,
    space: &str,
    cells: &[usize],
    factor: usize,
) -> Option<(Solver, Vec<Complex64>)> {
    let axes =
        AXES.iter().zip(cells).map(|(name, n)| format!("domain.{name}.cells={}", factor * n));
    let open = ["phi", "correction"].map(|key| format!("solver.{key}=auto"));
    let settings = Vec::from_iter(axes.chain(open).chain([format!("solver.space={space}")]));
    let solver = Solver::new(solver.problem().with(&settings, Default::default()).ok()?).ok()?;
    let (values, _) = for_either!(&solver, runner => runner.result().ok()?);
    Some((solver, values))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Problem;

    /// The other run is given all the time, so that no clock decides.
    fn alternative(initial: &str) -> Option<Alternative> {
        let text = format!(
            "domain.x = {{ from = 0, to = 1, cells = 400 }}
            time.end = 0.1
            fields.u = {{ equation = 'dt(u) = laplace(u)', initial = '{initial}', boundary.all = 'u = 0' }}"
        );
        let solver = Solver::new(Problem::parse("heat", &text, &[]).unwrap()).unwrap();
        search(&solver, 1e-6, f64::INFINITY)
    }

    #[test]
    fn a_sine_needs_few_chebyshev_nodes_and_a_jump_gets_no_advice() {
        let found = alternative("sin(pi*x)").unwrap();
        assert!(found.space == "chebyshev" && found.cells[0] <= 12 && found.error <= 1e-6);
        assert!(alternative("1*(x < 0.5)").is_none());
    }
}
