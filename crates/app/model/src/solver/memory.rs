//! An estimate of the memory that a run takes on one rank, most of it counted in vectors of the
//! size of the state. It is within a factor of two of the peak that the system reports.

use phistep_core::{Discretisation, Scalar};
use phistep_diagonal::{LONGEST_STORED, computed_lengths};
use phistep_integrators::Steps;

use super::{Diagonalised, Discretised, Space};
use crate::Problem;
use crate::backend::Backend;
use crate::catalogue::{Correction, Scheme};
use crate::error::{Result, agree};
use crate::output::picture_bytes;
use crate::problem::Domain;

/// The program, with its stacks and what its allocator holds in reserve.
const PROGRAM_BYTES: f64 = 25e6;
/// A mesh and the assembly of its matrices, for each node.
const MESH_BYTES: f64 = 1000.0;
/// The dense matrices that collocation along an axis goes through, counted as real ones.
const COLLOCATION_MATRICES: f64 = 40.0;
/// The driver's states, the initial values, a frame and the positions of the nodes.
const BASIC_VECTORS: f64 = 16.0;
/// The step lengths for which a back end keeps tables or factors, under a tolerance and with a step.
const LENGTHS: f64 = 5.0;
const FIXED_LENGTHS: f64 = 2.0;
/// What the record of a delay holds, for some tens of steps in a lag.
const PAST_VECTORS: f64 = 100.0;

fn vector_bytes<T>(problem: &Problem) -> f64 {
    size_of::<T>() as f64 * problem.own_nodes().len() as f64 * problem.fields.len() as f64
}

/// The bytes that any run of `problem` takes.
pub(super) fn least<T>(problem: &Problem) -> f64 {
    overhead(problem) + (BASIC_VECTORS + 8.0) * vector_bytes::<T>(problem)
}

/// The bytes that do not depend on the method.
pub(super) fn overhead(problem: &Problem) -> f64 {
    let square = |&len: &usize| (len as f64).powi(2) * size_of::<f64>() as f64;
    let space = match (&problem.domain, problem.scheme) {
        (Domain::Mesh(mesh), _) => MESH_BYTES * mesh.nodes().len() as f64,
        (domain, Scheme::Chebyshev | Scheme::Legendre) => {
            COLLOCATION_MATRICES * domain.shape().iter().map(square).sum::<f64>()
        }
        _ => 0.0,
    };
    PROGRAM_BYTES + space + picture_bytes(problem)
}

/// The bytes that it takes to compute the eigenvectors of the axes that have no fast transform:
/// four dense matrices for each, and three more while one is decomposed.
pub(super) fn eigenvectors<T: Scalar>(space: &Space<T>) -> f64 {
    let lengths =
        space.fields().iter().filter_map(|field| field.separated()).flat_map(computed_lengths);
    let matrices =
        Vec::from_iter(lengths.map(|len| (len as f64).powi(2) * size_of::<f64>() as f64));
    4.0 * matrices.iter().sum::<f64>() + 3.0 * matrices.iter().copied().fold(0.0, f64::max)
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
            let is_fixed = matches!(solver.problem.schedule.steps, Steps::Fixed(_));
            let lengths = if is_fixed { FIXED_LENGTHS } else { LENGTHS };
            let kept = solver.choices.backend.value.numbers(solver.space.operator(), lengths);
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
    let vectors = width * (method.vectors() as f64 + backend) + lifting + past + BASIC_VECTORS;
    let basis = solver.diagonalised.as_ref().map_or(0.0, |_| eigenvectors(&solver.space));
    overhead(&solver.problem) + basis + vectors * vector_bytes::<T>(&solver.problem)
}

pub(super) fn check(problem: &Problem, bytes: f64) -> Result<()> {
    let (nodes, team) = (format!("{} nodes", problem.own_nodes().len()), problem.team());
    let cure =
        if team.is_alone() { "use fewer cells" } else { "use fewer cells, or more machines" };
    let fits = crate::memory::check_share(nodes, bytes, team.ranks_here(), cure);
    agree(team, fits.map_err(Into::into))
}
