//! The checkpoint of a run: when it is due, and whether it belongs to a problem.
//!
//! Its heading is JSON with the settings and the choices. Its first list of numbers is the
//! driver's, and its second the recorder's. The drivers of any further ranks follow. The first is
//! empty if the run was stopped within its first step.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::time::Instant;

use phistep_core::Team;
use phistep_formula::Diagnostic;
use phistep_io::checkpoint::Checkpoint;
use phistep_io::disk;
use phistep_problem::canonical;
use serde::{Deserialize, Serialize};

use super::Summary;
use super::gather::on_first;
use crate::Solver;
use crate::error::{Result, agree};

pub(super) const FILE: &str = "checkpoint.phistep";
/// Unless the file says otherwise, checkpoints are this many seconds apart at least, and take at
/// most this share of the time.
const LEAST_SECONDS: f64 = 1.0;
const SHARE: f64 = 0.02;
/// Until one has been timed, a run with this many bytes of memory is taken to need a second for it.
const MEMORY_IN_A_SECOND: f64 = 4e9;
/// The keys that may change between the parts of a run.
const FREE_KEYS: [&str; 3] = ["title", "time.max_steps", "output.checkpoint_seconds"];
/// The setting that holds their number, unless that is 1.
const RANKS: &str = "ranks";
/// The setting that holds the unit of each field in the state, unless all are 1, as in version 1.
pub(super) const UNITS: &str = "units";
/// The setting that says that fluxes are balanced, which they are not in version 1.
pub(super) const FLUXES: &str = "fluxes";
const CURE: &str =
    "give the file, the --set and the ranks of that run, or leave out --resume to start again";

/// A list of numbers that need not be in memory at once, with its length.
pub(super) type Streamed<'a> = (usize, Box<dyn Iterator<Item = f64> + 'a>);

#[derive(Serialize, Deserialize)]
struct Heading {
    settings: BTreeMap<String, String>,
    /// The wall time so far.
    seconds: f64,
}

pub(super) struct Checkpoints<'a> {
    solver: &'a Solver,
    path: PathBuf,
    choices: [(&'static str, &'static str); 4],
    /// The settings, once they have been needed.
    settings: Option<BTreeMap<String, String>>,
    /// When the clock started, and the seconds that had passed by then.
    clock: (Instant, f64),
    /// The seconds on it at which the next is due.
    due: f64,
}

impl<'a> Checkpoints<'a> {
    /// The checkpoints of the run whose choices and time so far are in `summary`.
    pub(super) fn new(solver: &'a Solver, path: PathBuf, summary: &Summary) -> Self {
        let fair = solver.simulation().plan().bytes() / MEMORY_IN_A_SECOND / SHARE;
        let due = solver.problem().output.checkpoint_seconds.unwrap_or(fair.max(LEAST_SECONDS));
        Self {
            solver,
            path,
            choices: summary.choices(),
            settings: None,
            clock: (Instant::now(), summary.seconds),
            due,
        }
    }

    /// The wall time of the run, with its earlier parts.
    pub(super) fn seconds(&self) -> f64 {
        self.clock.1 + self.clock.0.elapsed().as_secs_f64()
    }

    /// A run that has one also gets one at its `end`, so that resuming it computes nothing twice.
    pub(super) fn is_due(&self, end: bool) -> bool {
        let is_due =
            || self.clock.0.elapsed().as_secs_f64() >= self.due || end && self.path.exists();
        self.solver.team().any(self.solver.team().rank() == 0 && is_due())
    }

    /// Writes the lists that `take` returns. The time that it needs counts too.
    pub(super) fn write<'r>(
        &mut self,
        take: impl FnOnce() -> Result<(Vec<f64>, Streamed<'r>)>,
    ) -> Result<()> {
        let (started, team) = (Instant::now(), self.solver.team());
        let (mut of_driver, of_recorder) = agree(team, take())?;
        let further = if team.rank() > 0 { std::mem::take(&mut of_driver) } else { Vec::new() };
        on_first(team, &[&further], |further| {
            let heading = Heading { settings: self.settings()?.clone(), seconds: self.seconds() };
            let (heading, lists) = (serde_json::json!(heading).to_string(), vec![of_driver]);
            let parts = (1..team.size()).map(|rank| further.part_of(rank));
            let parts = parts.map(|part| -> Streamed<'_> {
                (part.len(), Box::new(further.pieces(0, part).flatten()))
            });
            let parts = [of_recorder].into_iter().chain(parts);
            Ok(Checkpoint { heading, lists }.write_with(&self.path, parts)?)
        })?;
        let fair = (started.elapsed().as_secs_f64() / SHARE).max(LEAST_SECONDS);
        self.due = self.clock.0.elapsed().as_secs_f64()
            + self.solver.problem().output.checkpoint_seconds.unwrap_or(fair);
        Ok(())
    }

    /// The lists for this rank, if there is a checkpoint.
    pub(super) fn read(&mut self) -> Result<Option<[Vec<f64>; 2]>> {
        let team = self.solver.team();
        let is_first = team.rank() == 0;
        if !team.any(is_first && self.path.exists()) {
            return Ok(None);
        }
        agree(team, if is_first { self.check() } else { Ok(()) })?;
        let own = if is_first { 0 } else { team.rank() + 1 };
        let lists = Checkpoint::read_some(&self.path, |list| list == own || list == 1);
        let lists = lists.map_err(unreadable).map(|mut found| {
            [own, 1].map(|list| found.lists.get_mut(list).map(std::mem::take).unwrap_or_default())
        });
        agree(team, lists).map(Some)
    }

    /// Fails unless the file is whole and of this run, whose clock it then sets.
    fn check(&mut self) -> Result<()> {
        Checkpoint::verify(&self.path).map_err(unreadable)?;
        let Checkpoint { heading, lists } =
            Checkpoint::read_some(&self.path, |_| false).map_err(unreadable)?;
        let (Ok(Heading { settings, seconds }), 2..) =
            (serde_json::from_str(&heading), lists.len())
        else {
            return Err(unreadable(format!("{} is of no problem file", self.path.display())));
        };
        // A checkpoint may have a mu for each micro sign, in the names of sides too.
        let folded = |all: &BTreeMap<String, String>| -> BTreeMap<_, _> {
            all.iter().map(|(key, text)| (canonical(key), canonical(text))).collect()
        };
        let (settings, ours) = (folded(&settings), &folded(self.settings()?));
        let differs = |key: &&String| settings.get(*key) != ours.get(*key);
        if let Some(key) = settings.keys().chain(ours.keys()).find(differs) {
            let unset = if key == RANKS { "1" } else { "not set" };
            let [then, now] = [&settings, ours].map(|all| all.get(key).map_or(unset, |s| s));
            let message =
                format!("the checkpoint is of another run: `{key}` was {then}, and is {now}");
            return Err(Diagnostic::new(message, CURE).into());
        }
        self.clock.1 += seconds;
        Ok(())
    }

    /// All that decides the result: the keys of the file, the choices and the files that it reads.
    fn settings(&mut self) -> Result<&BTreeMap<String, String>> {
        if self.settings.is_none() {
            let mut settings = self.solver.problem().source.settings()?;
            settings.retain(|key, _| !FREE_KEYS.contains(&key.as_str()));
            settings.extend(self.choices.map(|(key, choice)| (key.into(), choice.into())));
            let ranks = self.solver.team().size();
            settings.extend((ranks > 1).then(|| (RANKS.into(), ranks.to_string())));
            let (units, options) = (self.solver.layout().units(), &self.solver.problem().options);
            let has_units = units.iter().any(|&unit| unit != 1.0);
            let units = Vec::from_iter(units.iter().map(|unit| format!("{unit:e}")));
            settings.extend(has_units.then(|| (UNITS.into(), units.join(" "))));
            settings.extend(
                (!options.space.resumes_version_1).then(|| (FLUXES.into(), "balanced".into())),
            );
            for (key, path) in self.solver.problem().inputs()? {
                let stamp =
                    disk::stamp(&path, u64::MAX).map_err(phistep_io::Error::reading(&path))?;
                settings.insert(
                    key,
                    format!("a file with the checksum {}", stamp.trim_start_matches('0')),
                );
            }
            self.settings = Some(settings);
        }
        Ok(self.settings.get_or_insert_default())
    }
}

/// The settings in the checkpoint of a `folder`, on all ranks. None if it has no sound one.
pub(super) fn settings_in(folder: &Path, team: &Team) -> Option<BTreeMap<String, String>> {
    let path = folder.join(FILE);
    let read =
        || Checkpoint::verify(&path).and_then(|()| Checkpoint::read_some(&path, |_| false)).ok();
    let heading = (team.rank() == 0).then(read).flatten().map(|found| found.heading.into_bytes());
    let heading: Heading =
        serde_json::from_slice(&team.broadcast(0, heading.unwrap_or_default())).ok()?;
    Some(heading.settings)
}

fn unreadable(cause: impl ToString) -> crate::Error {
    Diagnostic::new(cause.to_string(), "leave out --resume to start again").into()
}
