//! An estimate of the memory that a run takes on one rank, counted in vectors of the size of the state.

use phistep_core::{Discretisation, Scalar};
use phistep_diagonal::LONGEST_STORED;

use super::{Diagonalised, Discretised};
use crate::Problem;
use crate::backend::Backend;
use crate::catalogue::Correction;
use crate::error::{Result, agree};

/// The driver's states, the initial values, a frame and the positions of the nodes.
const BASIC_VECTORS: f64 = 16.0;
/// The step lengths for which a back end keeps tables or factors.
const LENGTHS: f64 = 5.0;
/// What the record of a delay holds, for some tens of steps in a lag.
const PAST_VECTORS: f64 = 100.0;

fn vector_bytes<T>(problem: &Problem) -> f64 {
    size_of::<T>() as f64 * problem.own_nodes().len() as f64 * problem.fields.len() as f64
}

/// The bytes that any run of `problem` takes.
pub(super) fn least<T>(problem: &Problem) -> f64 {
    (BASIC_VECTORS + 8.0) * vector_bytes::<T>(problem)
}

pub(super) fn needed<T: Scalar>(solver: &Discretised<T>) -> f64 {
    let method = solver.choices.method.value;
    let (stages, n) =
        (method.tableau().map_or(0, |t| t.stages()) as f64, solver.space.dim() as f64);
    let (width, backend) = match &solver.diagonalised {
        // One step length, and the entries of the Jacobian in the forms that assembly goes through.
        _ if method.is_rosenbrock() => {
            let backend = Backend::find(solver.choices.phi.value).unwrap_or(Backend::KIOPS);
            let row = solver.problem.domain.row_entries() + solver.problem.fields.len() as f64;
            (1.0, backend.numbers(solver.space.operator(), 2.0) / n + 14.0 * row)
        }
        // Two step lengths and an output, each with a table for the phi functions at two nodes.
        Some(diagonalised) => {
            let blocks = matches!(diagonalised, Diagonalised::Blocks(_));
            let row = if blocks { solver.problem.fields.len() as f64 } else { 1.0 };
            let modes = diagonalised.action().dim() as f64;
            let is_complex = T::IS_COMPLEX || solver.problem.team().sum(modes - n) > 0.0;
            let has_tables = blocks || is_complex || modes <= LONGEST_STORED as f64;
            (modes / n, if has_tables { 3.0 * row * (stages + 3.0) + 4.0 } else { 4.0 })
        }
        None => {
            let kept = solver.choices.backend.value.numbers(solver.space.operator(), LENGTHS);
            (1.0, kept / n + 3.0 * solver.problem.domain.row_entries())
        }
    };
    let lifting = match solver.choices.correction.value {
        Correction::None => 0.0,
        Correction::Parabolic => 30.0,
        Correction::Level(level) => 10.0 * (level + 1) as f64,
        // One vector for each phi function at each node; the jets on the sides take as much again.
        Correction::Traces(depth) => 2.0 * (stages + 1.0) * (depth + 2) as f64,
        _ => 4.0,
    };
    let past = if solver.problem.lags().is_empty() { 0.0 } else { PAST_VECTORS };
    (width * (method.vectors() as f64 + backend) + lifting + past + BASIC_VECTORS)
        * vector_bytes::<T>(&solver.problem)
}

pub(super) fn check(problem: &Problem, bytes: f64) -> Result<()> {
    let (nodes, team) = (format!("{} nodes", problem.own_nodes().len()), problem.team());
    let cure =
        if team.is_alone() { "use fewer cells" } else { "use fewer cells, or more machines" };
    let fits = crate::memory::check_share(nodes, bytes, team.ranks_here(), cure);
    agree(team, fits.map_err(Into::into))
}
