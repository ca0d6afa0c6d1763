//! The file `summary.json`, which says what has become of a run however it ends.

use std::fs::File;
use std::io::Write;
use std::path::Path;

use phistep_core::Team;
use phistep_integrators::{Phase, Stop};
use phistep_io::disk;
use serde::Serialize;

use crate::Solver;
use crate::error::Result;

pub(super) const FILE: &str = "summary.json";
/// The blanks after an unfinished summary, which hold room for the last on a full disk.
const RESERVE: usize = 4096;

/// How a run ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Status {
    /// It reached the end, or its stop.
    Ok,
    /// It did not; the frames before the failure are kept.
    Failed,
    /// It was asked to stop, and has left a checkpoint.
    Interrupted,
    /// It is still going, or was killed. Only the file says this.
    Unfinished,
}

/// The contents of `summary.json`.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Summary {
    /// How the run ended.
    pub status: Status,
    /// Why it did not reach the end.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub error: Option<String>,
    /// The title of the problem.
    pub title: String,
    /// The discretisation.
    pub space: &'static str,
    /// The time scheme.
    pub method: &'static str,
    /// The back end for the phi functions.
    pub phi: &'static str,
    /// The boundary correction.
    pub correction: &'static str,
    /// What ran when, if the run has changed the method or the back end that it began with.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub phases: Vec<Phase>,
    /// The time that the run reached.
    pub time: f64,
    /// That time again, if `time.stop` has ended the run.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub stopped_at: Option<f64>,
    /// The time of the checkpoint that it went on from.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub resumed_from: Option<f64>,
    /// The accepted steps.
    pub steps: u64,
    /// The rejected ones.
    pub rejected_steps: u64,
    /// How often the reaction was evaluated.
    pub reaction_evaluations: u64,
    /// How often an iteration applied the operator or a Jacobian.
    pub operator_products: u64,
    /// How often a rational or an implicit method solved with it.
    pub solves: u64,
    /// What a run on several ranks has communicated.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub traffic: Option<Traffic>,
    /// The wall time of setting up and solving.
    pub seconds: f64,
    /// The largest difference from `exact` over all frames, nodes and fields that have it.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub max_error: Option<f64>,
    /// The number of frames written.
    pub frames: usize,
    /// The files and folders written besides the summary.
    pub files: Vec<String>,
    /// What the user should know.
    pub warnings: Vec<String>,
}

/// The communication since the run was started or resumed, without that for its output. Each count
/// is the largest on any rank.
#[derive(Clone, Copy, Debug, Serialize)]
#[non_exhaustive]
pub struct Traffic {
    /// The number of ranks.
    pub ranks: usize,
    /// Sums and maxima over all of them.
    pub reductions: u64,
    /// Messages sent to neighbours.
    pub halo_messages: u64,
    /// Their bytes.
    pub halo_bytes: u64,
    /// Exchanges of all ranks with all.
    pub transposes: u64,
    /// The bytes that those sent to other ranks.
    pub transposed_bytes: u64,
}

impl Traffic {
    /// The traffic of `team` since it had `earlier` counts.
    pub(super) fn since(team: &Team, earlier: phistep_core::Traffic) -> Option<Self> {
        let (own, most) = (team.traffic() - earlier, |count: u64| team.max(count as f64) as u64);
        (!team.is_alone()).then(|| Self {
            ranks: team.size(),
            reductions: most(own.reductions),
            halo_messages: most(own.halo_messages),
            halo_bytes: most(own.halo_bytes),
            transposes: most(own.transposes),
            transposed_bytes: most(own.transposed_bytes),
        })
    }
}

impl Summary {
    /// The summary of a run which is about to start.
    pub(super) fn unfinished(solver: &Solver) -> Self {
        let (problem, plan) = (solver.problem(), solver.simulation().plan());
        Self {
            status: Status::Unfinished,
            error: Some("the run is still going, or was killed; --resume continues it".into()),
            title: problem.title.clone(),
            space: solver.layout().space().name(),
            method: plan.method().name(),
            phi: plan.phi_name(),
            correction: plan.correction().name(),
            phases: Vec::new(),
            time: problem.span().start,
            stopped_at: None,
            resumed_from: None,
            steps: 0,
            rejected_steps: 0,
            reaction_evaluations: 0,
            operator_products: 0,
            solves: 0,
            traffic: None,
            seconds: solver.simulation().setup().as_secs_f64(),
            max_error: None,
            frames: 0,
            files: Vec::new(),
            warnings: solver.warnings().to_vec(),
        }
    }

    pub(super) fn count(&mut self, run: &phistep_integrators::Summary) {
        (self.time, self.steps, self.rejected_steps) = (run.time, run.steps, run.rejected_steps);
        self.stopped_at = matches!(run.stop, Stop::Event(_)).then_some(run.time);
        self.phases.clone_from(&run.phases);
        self.reaction_evaluations = run.work.reactions;
        (self.operator_products, self.solves) = (run.work.products, run.work.solves);
    }

    /// The keys that `auto` decides, each with its value.
    pub(super) fn choices(&self) -> [(&'static str, &'static str); 4] {
        [
            ("solver.space", self.space),
            ("solver.method", self.method),
            ("solver.phi", self.phi),
            ("solver.correction", self.correction),
        ]
    }

    /// The files of the run whose summary is at `path`, as far as it names them. None if that run
    /// has reached its end.
    pub(super) fn unfinished_files(path: &Path) -> Option<Vec<String>> {
        let json: serde_json::Value =
            serde_json::from_slice(&std::fs::read(path).unwrap_or_default()).unwrap_or_default();
        (json["status"] != serde_json::json!(Status::Ok))
            .then(|| serde_json::from_value(json["files"].clone()).unwrap_or_default())
    }

    pub(super) fn write(&self, path: &Path) -> Result<()> {
        let json = format!("{:#}\n", serde_json::json!(self));
        let reserve = " ".repeat(if self.status == Status::Unfinished { RESERVE } else { 0 });
        let in_place = || {
            let mut file = File::options().write(true).open(path)?;
            file.write_all(json.as_bytes())?;
            file.set_len(json.len() as u64)?;
            disk::sync(&file)
        };
        let replaced =
            disk::replace(path, |mut file| file.write_all((json.clone() + &reserve).as_bytes()));
        Ok(replaced.or_else(|error| in_place().map_err(|_| error))?)
    }
}
