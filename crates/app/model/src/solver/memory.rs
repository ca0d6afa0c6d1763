//! An estimate of the memory that a run takes, counted in vectors of the size of the state.

use phistep_core::{Operator, PhiAction};

use super::Solver;
use crate::Problem;
use crate::catalogue::Correction;
use crate::error::Result;

/// The driver's states, the initial values, a frame and the positions of the nodes.
const BASIC_VECTORS: f64 = 16.0;
/// The step lengths for which a back end keeps tables or factors.
const LENGTHS: f64 = 5.0;

fn vector_bytes(problem: &Problem) -> f64 {
    8.0 * problem.domain.node_count() as f64 * problem.fields.len() as f64
}

/// The bytes that any run of `problem` takes.
pub(super) fn least(problem: &Problem) -> f64 {
    (BASIC_VECTORS + 8.0) * vector_bytes(problem)
}

pub(super) fn needed(solver: &Solver) -> f64 {
    let (stages, n) =
        (solver.choices.method.value.tableau().stages() as f64, solver.space.dim() as f64);
    let (width, backend) = match &solver.basis {
        // Two step lengths and an output, each with a table for the phi functions at two nodes.
        Some(basis) => (basis.diagonal().dim() as f64 / n, 3.0 * (stages + 3.0) + 4.0),
        None => {
            let kept = solver.choices.backend.value.numbers(&solver.space, LENGTHS);
            (1.0, kept / n + 3.0 * solver.problem.domain.row_entries())
        }
    };
    let lifting = if solver.choices.correction.value == Correction::Harmonic { 4.0 } else { 0.0 };
    (width * (stages + 3.0 + backend) + lifting + BASIC_VECTORS) * vector_bytes(&solver.problem)
}

pub(super) fn check(problem: &Problem, bytes: f64) -> Result<()> {
    let nodes = problem.domain.node_count();
    Ok(crate::memory::check(format_args!("{nodes} nodes"), bytes, "use fewer cells")?)
}
