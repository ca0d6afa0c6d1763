//! An estimate of the memory that a run takes, counted in vectors of the size of the state.

use phistep_core::{Operator, PhiAction};
use phistep_formula::Refusal;

use super::{Prepared, Solver};
use crate::Problem;
use crate::catalogue::Correction;
use crate::error::Result;

/// The driver's states, the initial values, a frame and the positions of the nodes.
const BASIC_VECTORS: f64 = 16.0;

fn vector_bytes(problem: &Problem) -> f64 {
    8.0 * problem.grid.node_count() as f64 * problem.fields.len() as f64
}

/// The bytes that any run of `problem` takes.
pub(super) fn least(problem: &Problem) -> f64 {
    (BASIC_VECTORS + 8.0) * vector_bytes(problem)
}

pub(super) fn needed(solver: &Solver) -> f64 {
    let (stages, n) =
        (solver.choices.method.value.tableau().stages() as f64, solver.space.dim() as f64);
    // Two step lengths and an output, each with a table for the phi functions at two nodes.
    let tables = 3.0 * (stages + 3.0);
    let stencil = 2.0 * solver.problem.grid.axes().len() as f64 + 1.0;
    let (width, backend) = match &solver.prepared {
        Prepared::Diagonal(basis) => (basis.diagonal().dim() as f64 / n, tables + 4.0),
        Prepared::Dense(_) => (1.0, (2.0 * tables + 8.0) * n),
        Prepared::Krylov => (1.0, 134.0 + 3.0 * stencil),
    };
    let lifting = if solver.choices.correction.value == Correction::Harmonic { 4.0 } else { 0.0 };
    (width * (stages + 3.0 + backend) + lifting + BASIC_VECTORS) * vector_bytes(&solver.problem)
}

/// Refuses a run that cannot fit, where the system tells its memory.
pub(super) fn check(problem: &Problem, bytes: f64) -> Result<()> {
    match installed() {
        Some(installed) if bytes > installed => {
            let (nodes, installed) = (problem.grid.node_count(), text(installed));
            let message = format!(
                "{nodes} nodes need about {} of memory, but this machine has {installed}",
                text(bytes)
            );
            Err(Refusal::new(message, "use fewer cells").into())
        }
        _ => Ok(()),
    }
}

fn installed() -> Option<f64> {
    let table = std::fs::read_to_string("/proc/meminfo").ok()?;
    let kilobytes =
        table.lines().find_map(|line| line.strip_prefix("MemTotal:"))?.split_whitespace().next()?;
    Some(1024.0 * kilobytes.parse::<f64>().ok()?)
}

pub(super) fn text(bytes: f64) -> String {
    if bytes < 1e9 {
        format!("{} MB", (bytes / 1e6).ceil())
    } else {
        format!("{:.1} GB", bytes / 1e9)
    }
}
