//! The error in space, beside that in time.
//!
//! The problem is solved far more accurately in time than its file asks, on its own grid and on
//! grids with ever halved cells. All are compared at the end of the run, on the nodes of the first.

use phistep_core::{Complex64, Scalar};
use phistep_formula::Refusal;
use phistep_integrators::Steps;
use serde::Serialize;

use crate::catalogue::Scheme;
use crate::error::Result;
use crate::problem::{AXES, DEFAULT_TOLERANCE, Domain};
use crate::solver::{Runner, for_either};
use crate::{Problem, Solver};

/// The tolerance of the accurate runs is this share of the file's, within these bounds.
const STRICTER: f64 = 1e-2;
const TOLERANCES: (f64, f64) = (1e-12, 1e-7);

/// Which error a run of the problem file has more of.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Refinement {
    /// The error of its steps.
    pub time_error: f64,
    /// The difference of its grid from the finest.
    pub space_error: f64,
    /// `"space"` or `"time"`, whichever is larger.
    pub dominant: &'static str,
    /// Its grid, and the finer ones.
    pub grids: Vec<Level>,
}

/// One grid.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Level {
    /// The number of its nodes.
    pub nodes: usize,
    /// The largest difference from the grid before.
    pub change: Option<f64>,
    /// The order at which that has fallen, if it stands out from the error in time.
    pub order: Option<f64>,
    /// The largest difference from `exact`, over all its nodes.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub exact_error: Option<f64>,
}

impl Solver {
    /// Halves the cells `levels` times, at least once. `progress` is told the fraction done.
    pub fn refine(&self, levels: u32, progress: &mut dyn FnMut(f64)) -> Result<Refinement> {
        let (problem, levels) = (self.problem(), levels.max(1));
        problem.check_alone("a study of convergence")?;
        let tolerance = match problem.schedule.steps {
            Steps::Tolerance(tolerance) => tolerance,
            _ => DEFAULT_TOLERANCE,
        };
        let tolerance = (STRICTER * tolerance).clamp(TOLERANCES.0, TOLERANCES.1);
        // The finest comes first, so that one too large is refused at once.
        let (mut results, mut done) = (Vec::new(), 0.0);
        for level in (0..=levels).rev() {
            let solver = Self::new(refined(problem, level, tolerance)?)?;
            let (values, exact_error) = for_either!(solver, solver => solver.result()?);
            let domain = &solver.problem().domain;
            let grid = Level { nodes: domain.node_count(), change: None, order: None, exact_error };
            results.insert(0, (grid, on_coarse_nodes(&values, domain, &problem.domain, level)));
            done += (1.0 - done) * (1.0 - 0.5_f64.powi(domain.dimension() as i32));
            progress(done);
        }
        let (mut grids, values): (Vec<_>, Vec<_>) = results.into_iter().unzip();
        let distance = |a: &[Complex64], b: &[Complex64]| problem.distance(a, b);
        let expected = for_either!(self, solver => solver.sizes()[0].expected) / problem.unit(0);
        let noise = 3.0 * tolerance * problem.size_of(&values[0]).max(expected);
        for k in 1..grids.len() {
            let change = distance(&values[k], &values[k - 1]);
            let before = grids[k - 1].change.filter(|before| before.min(change) > noise);
            (grids[k].change, grids[k].order) = (Some(change), before.map(|b| (b / change).log2()));
        }
        let time_error = distance(&for_either!(self, solver => solver.result()?).0, &values[0]);
        let space_error = distance(&values[0], &values[values.len() - 1]);
        let dominant = if space_error > time_error { "space" } else { "time" };
        Ok(Refinement { time_error, space_error, dominant, grids })
    }
}

impl<T: Scalar> dyn Runner<T> {
    /// The fields at the end of the run that the file asks for, and their difference from `exact`.
    fn result(&self) -> Result<(Vec<Complex64>, Option<f64>)> {
        let way = (self.choices().method.value, self.choices().correction.value);
        let (state, ..) = self.final_state(way, self.problem().schedule.steps)?;
        Ok((state.iter().map(|&x| x.into()).collect(), self.exact_error(&state)))
    }
}

fn refined(problem: &Problem, level: u32, tolerance: f64) -> Result<Problem> {
    let refusal = |cause: &str, cure| {
        Err(Refusal::new(format!("the grid cannot be refined: {cause}"), cure).into())
    };
    let mut settings =
        Vec::from_iter(["method", "phi", "correction"].map(|key| format!("solver.{key}=auto")));
    settings.push(format!("time.tolerance={tolerance:e}"));
    if problem.inputs()?.iter().any(|(key, _)| key.starts_with("fields.")) {
        return refusal("initial values come from a file", "give them by a formula");
    } else if problem.scheme == Scheme::Legendre {
        return refusal("Legendre grids share no nodes", "set space = \"chebyshev\"");
    } else if problem.domain.dimension() == 0 {
        return refusal("the domain has no cells", "leave out --refine");
    } else if let Domain::Mesh(_) = problem.domain {
        let given = problem.source.settings()?.remove("domain.refine");
        settings.push(format!("domain.refine=({}) + {level}", given.as_deref().unwrap_or("0")));
    }
    for (name, axis) in AXES.iter().zip(problem.domain.axes()) {
        settings.push(format!("domain.{name}.cells={}*2^{level}", axis.cells()));
    }
    problem.with(&settings)
}

/// The `values` of all fields at the nodes that a domain has kept through `level` refinements.
fn on_coarse_nodes(
    values: &[Complex64],
    fine: &Domain,
    coarse: &Domain,
    level: u32,
) -> Vec<Complex64> {
    // The nodes of a mesh keep their numbers.
    let stride = if let Domain::Mesh(_) = coarse { 1 } else { 1 << level };
    let mut nodes = vec![0];
    for (len, kept) in fine.shape().into_iter().zip(coarse.shape()) {
        nodes = nodes
            .iter()
            .flat_map(|outer| (0..kept).map(move |i| outer * len + i * stride))
            .collect();
    }
    values
        .chunks(fine.node_count())
        .flat_map(|field| nodes.iter().map(|&node| field[node]))
        .collect()
}
