//! The error in space, beside that in time.
//!
//! The problem is solved far more accurately in time than its file asks, on its own grid and on
//! grids with ever halved cells. All are compared at the end of the run, on the nodes of the first.

use std::time::Instant;

use phistep_core::Complex64;
use phistep_formula::Diagnostic;
use phistep_integrators::Steps;
use phistep_problem::{DEFAULT_TOLERANCE, Domain};
use serde::Serialize;

use super::nested::on_coarse_nodes;
use super::spectral::{self, Alternative};
use crate::error::{Result, check_memory};
use crate::solver::for_either;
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
    /// A spectral space that gives the same accuracy in at most half the time, if one was found.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub alternative: Option<Alternative>,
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
        let (layout, levels) = (self.layout(), levels.max(1));
        self.problem().setting.check_alone("a study of convergence")?;
        let tolerance = match self.schedule().steps {
            Steps::Tolerance(tolerance) => tolerance,
            _ => DEFAULT_TOLERANCE,
        };
        let tolerance = (STRICTER * tolerance).clamp(TOLERANCES.0, TOLERANCES.1);
        // The finest comes first, so that one too large is refused at once.
        let (mut results, mut done) = (Vec::new(), 0.0);
        for level in (0..=levels).rev() {
            let solver = Self::new(refined(self, level, tolerance)?)?;
            let (values, exact_error) = for_either!(&solver, runner => runner.result()?);
            let domain = solver.domain();
            let grid = Level { nodes: domain.node_count(), change: None, order: None, exact_error };
            results.insert(0, (grid, on_coarse_nodes(&values, domain, self.domain(), level)));
            done += (1.0 - done) * (1.0 - 0.5_f64.powi(domain.dimension() as i32));
            progress(done);
        }
        let (mut grids, values): (Vec<_>, Vec<_>) = results.into_iter().unzip();
        let distance = |a: &[Complex64], b: &[Complex64]| layout.distance(a, b);
        let noise = 3.0 * tolerance * layout.size_of(&values[0]).max(layout.magnitude(0));
        for k in 1..grids.len() {
            let change = distance(&values[k], &values[k - 1]);
            let before = grids[k - 1].change.filter(|before| before.min(change) > noise);
            (grids[k].change, grids[k].order) = (Some(change), before.map(|b| (b / change).log2()));
        }
        let started = Instant::now();
        let time_error = distance(&for_either!(self, runner => runner.result()?).0, &values[0]);
        let seconds = (self.simulation().setup() + started.elapsed()).as_secs_f64();
        let space_error = distance(&values[0], &values[values.len() - 1]);
        let dominant = if space_error > time_error { "space" } else { "time" };
        let alternative = spectral::search(self, space_error.max(time_error), seconds);
        Ok(Refinement { time_error, space_error, dominant, grids, alternative })
    }
}

fn refined(solver: &Solver, level: u32, tolerance: f64) -> Result<Problem> {
    let (problem, domain) = (solver.problem(), solver.domain());
    let refusal = |cause: &str, cure| {
        Err(Diagnostic::new(format!("the grid cannot be refined: {cause}"), cure).into())
    };
    let mut settings =
        Vec::from_iter(["method", "phi", "correction"].map(|key| format!("solver.{key}=auto")));
    settings.push(format!("time.tolerance={tolerance:e}"));
    let reads = |section: &str| {
        Ok::<_, crate::Error>(
            problem
                .inputs()?
                .iter()
                .any(|(key, _)| key.starts_with(section) && key.ends_with(".file")),
        )
    };
    if reads("fields.")? {
        return refusal("initial values come from a file", "give them by a formula");
    } else if reads("parameters.")? {
        return refusal("a map has values at its nodes alone", "give it by a formula or a table");
    } else if !solver.layout().space().is_nested() {
        return refusal(
            &format!("{} grids share no nodes", solver.layout().space().name()),
            "set space = \"chebyshev\"",
        );
    } else if domain.dimension() == 0 {
        return refusal("the domain has no cells", "leave out --refine");
    } else if let Domain::Mesh(..) = domain {
        let given = problem.source.settings()?.remove("domain.refine");
        settings.push(format!("domain.refine=({}) + {level}", given.as_deref().unwrap_or("0")));
    }
    let stated = problem.statement().domain();
    for ((name, nodes), axis) in stated.coordinates().into_iter().zip(stated.axes()) {
        if stated.is_uneven() && !axis.is_periodic() {
            check_memory(
                "the finest grid",
                1e3 * nodes.len() as f64 * f64::from(level).exp2(),
                "refine less",
            )?;
            settings.push(format!("domain.{name}={{ nodes = {:?} }}", halved(nodes, level)));
        } else {
            settings.push(format!("domain.{name}.cells={}*2^{level}", axis.cells()));
        }
    }
    problem.with(&settings, Default::default())
}

/// The `nodes` with each cell halved this many `times`.
fn halved(nodes: Vec<f64>, times: u32) -> Vec<f64> {
    (0..times).fold(nodes, |nodes, _| {
        let inner = nodes.windows(2).flat_map(|cell| [cell[0].midpoint(cell[1]), cell[1]]);
        [nodes[0]].into_iter().chain(inner).collect()
    })
}
