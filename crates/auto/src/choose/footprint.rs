//! An estimate of the memory that a run takes on one rank, most of it counted in vectors of the
//! size of the state. It is within a factor of two of the peak that the system reports.

use phistep_core::Scalar;
use phistep_diagonal::LONGEST_STORED;
use phistep_integrators::Steps;

use crate::catalogue::{Correction, Method};
use crate::error::Result;
use crate::memory::{self, BASIC_VECTORS, overhead, vector_bytes};
use crate::newton::MAX_FILL;
use crate::plan::{Plan, StepperKind};
use crate::survey::{Diagonalised, Survey, eigenvector_bytes};

/// The step lengths for which a back end keeps tables or factors, under a tolerance and with a step.
const LENGTHS: f64 = 5.0;
const FIXED_LENGTHS: f64 = 2.0;
/// What the record of a delay holds, for some tens of steps in a lag.
const PAST_VECTORS: f64 = 100.0;

/// The most bytes that a run of `plan` takes on any rank. Fails if they are not to be had.
pub(super) fn checked<T: Scalar>(survey: &Survey<'_, T>, plan: &Plan) -> Result<f64> {
    let bytes = needed(survey, plan);
    memory::check(survey.facts().nodes, survey.team(), bytes)?;
    Ok(survey.team().max(bytes))
}

fn needed<T: Scalar>(survey: &Survey<'_, T>, plan: &Plan) -> f64 {
    let (facts, a, method) = (survey.facts(), survey.operator(), plan.method());
    let (stages, n) = (method.tableau().map_or(0, |t| t.stages()) as f64, a.dim() as f64);
    let (fields, neighbours) = (facts.fields() as f64, facts.linear.neighbours);
    let (width, backend) = match (&plan.stepper, &survey.diagonalised) {
        // One step length, and the entries of the Jacobian in the forms that assembly goes through.
        (StepperKind::Linearised(_, jacobians), _) => (
            1.0,
            jacobians.backend.numbers(a.dim(), &|| a.fill(), 2.0, &survey.tuned) / n
                + 14.0 * (neighbours + fields),
        ),
        // The matrix in the forms that assembly goes through, and the factors or the hierarchy.
        (StepperKind::Implicit, _) => {
            let factors = survey.costs().fill.entries / a.full_dim() as f64;
            (
                1.0,
                14.0 * (neighbours + fields) + if factors * n <= MAX_FILL { factors } else { 0.0 },
            )
        }
        (StepperKind::Explicit(_), _) => (1.0, 6.0 * neighbours),
        // Two step lengths and an output, each with a table for the phi functions at two nodes.
        (_, Ok(diagonalised)) => {
            let blocks = matches!(diagonalised, Diagonalised::Blocks(_) | Diagonalised::Pairs(_));
            let row = if blocks { fields } else { 1.0 };
            let modes = diagonalised.action().map_or(n, |action| action.dim() as f64);
            let is_complex = T::IS_COMPLEX || a.team().sum(modes - n) > 0.0;
            let is_stored = modes <= LONGEST_STORED as f64 && method != Method::Adams;
            let has_tables = blocks || is_complex || is_stored;
            (modes / n, if has_tables { 3.0 * row * (stages + 3.0) + 4.0 } else { 4.0 })
        }
        (_, Err(_)) => {
            let lengths = if let Steps::Fixed(_) = facts.steps { FIXED_LENGTHS } else { LENGTHS };
            (
                1.0,
                plan.phi().unwrap_or_else(|| survey.backend().value).numbers(
                    a.dim(),
                    &|| a.fill(),
                    lengths,
                    &survey.tuned,
                ) / n
                    + 3.0 * neighbours,
            )
        }
    };
    let lifting = match plan.correction() {
        Correction::None => 0.0,
        Correction::Parabolic => 30.0,
        Correction::Level(level) => 10.0 * (level + 1) as f64,
        // One vector for each phi function at each node; the jets on the sides take as much again.
        Correction::Traces(depth) => 2.0 * (stages + 1.0) * (depth + 2) as f64,
        _ => 4.0,
    };
    let past = if facts.reaction.is_delayed { PAST_VECTORS } else { 0.0 };
    let vectors = width * (method.vectors() as f64 + backend) + lifting + past + BASIC_VECTORS;
    let basis = match survey.is_diagonalised() && !method.takes_whole_right_side() {
        true => eigenvector_bytes(&*survey.system),
        false => 0.0,
    };
    overhead(facts, &survey.options) + basis + vectors * vector_bytes::<T>(facts)
}
