//! Solves a problem into a folder, so that however the run ends, what it has computed is there.

mod answers;
mod checkpoint;
mod folder;
mod gather;
mod recorder;
mod resumption;
mod streams;
mod summary;
mod watch;

use std::path::Path;
use std::sync::atomic::AtomicBool;
use std::sync::{Arc, Mutex};
use std::time::Instant;

use phistep_auto::Run;
use phistep_core::Error::BlowUp;
use phistep_core::Scalar;
use phistep_formula::Diagnostic;
use phistep_integrators::Steps;
use phistep_simulate::{Collector, Frames};

use self::checkpoint::Checkpoints;
pub(crate) use self::folder::Folder;
use self::recorder::Recorder;
pub use self::summary::{Status, Summary, Traffic};
pub use self::watch::Host;
use self::watch::{Ending, Held, Watch, Writers, lock, with_watchdog};
use crate::error::{Result, agree};
use crate::solver::{Runner, for_either};
use crate::{Error, Problem, Solver};

/// The folder within that of a run which takes an unfinished one that is not resumed.
const PREVIOUS: &str = "previous";

/// How a run starts and stops.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Control {
    /// Whether to go on from the checkpoint in the folder, if it has one. Otherwise an unfinished
    /// run with a checkpoint moves to the folder `previous` within it.
    pub resume: bool,
    /// Once this is set, the run ends after its step with a checkpoint.
    pub interrupt: Arc<AtomicBool>,
}

impl Solver {
    /// Runs the problem, and writes its frames, pictures and summary into `folder`. `progress`
    /// is told the time after each step.
    ///
    /// A computation or a write that fails is no error here: the summary reports it, and the
    /// frames before the failure are kept. Of several ranks the first writes, and has the summary.
    pub fn solve(&self, folder: &Path, progress: &mut dyn FnMut(f64)) -> Result<Summary> {
        self.solve_with(folder, &Control::default(), progress)
    }

    /// Solves into `folder` like [`solve`](Self::solve), in a run that may be interrupted or resumed.
    pub fn solve_with(
        &self,
        folder: &Path,
        control: &Control,
        progress: &mut dyn FnMut(f64),
    ) -> Result<Summary> {
        self.solve_for(None, folder, control, progress)
    }

    /// Solves for a `host` that hears notices, and ends the process rather than let an interruption
    /// wait for a long step.
    #[doc(hidden)]
    pub fn solve_for(
        &self,
        host: Option<&dyn Host>,
        folder: &Path,
        control: &Control,
        progress: &mut dyn FnMut(f64),
    ) -> Result<Summary> {
        let stored = control.resume.then(|| checkpoint::settings_in(folder, self.team()));
        let resuming = stored.flatten().and_then(|settings| self.as_stored(&settings));
        let solver = resuming.as_ref().unwrap_or(self);
        for_either!(solver, runner => runner.solve(Some(folder), None, control, host, progress))
    }

    /// Solves like [`solve`](Self::solve), into a `folder` or into none, and also returns the frames
    /// of a run that has started.
    #[doc(hidden)]
    pub fn solve_in_memory(
        &self,
        folder: Option<&Path>,
        interrupt: Arc<AtomicBool>,
    ) -> Result<(Summary, Option<Frames>)> {
        let (control, mut frames) = (Control { resume: false, interrupt }, None);
        let summary = for_either!(self, runner => {
            runner.solve(folder, Some(&mut frames), &control, None, &mut |_| ())
        })?;
        Ok((summary, frames))
    }
}

impl<T: Scalar> Runner<'_, T> {
    /// Writes to the folder at `path`, and to `memory`, as far as they are given.
    fn solve(
        &self,
        path: Option<&Path>,
        memory: Option<&mut Option<Frames>>,
        control: &Control,
        host: Option<&dyn Host>,
        progress: &mut dyn FnMut(f64),
    ) -> Result<Summary> {
        let (solver, problem) = (self.solver, self.solver.problem());
        let (schedule, mut summary) = (solver.schedule(), Summary::unfinished(solver));
        let started = Instant::now();
        // The checkpoint comes first, so that it never stays behind without its frames.
        let names =
            [vec![checkpoint::FILE.into(), summary::FILE.into()], recorder::names(solver)].concat();
        let collector =
            memory.is_some().then(|| Collector::new(solver.simulation())).transpose()?;
        let claim = |path: &Path| {
            check_inputs(problem, path, &names)?;
            let folder = Folder::claim(path, &names)?;
            if !control.resume {
                keep_unfinished(problem, &folder, &names, host)?;
            }
            Ok(folder)
        };
        // The first rank alone touches the folder.
        let (team, traffic) = (solver.team(), solver.team().traffic());
        let folder = agree(team, path.filter(|_| team.rank() == 0).map(claim).transpose())?;
        let write = |summary: &Summary| {
            agree(team, folder.iter().try_for_each(|all| summary.write(&all.join(summary::FILE))))
        };
        let forget = || folder.iter().for_each(|folder| folder.remove(checkpoint::FILE));
        let mut checkpoints =
            path.map(|path| Checkpoints::new(solver, path.join(checkpoint::FILE), &summary));
        let saved = checkpoints
            .as_mut()
            .filter(|_| control.resume)
            .map(Checkpoints::read)
            .transpose()?
            .flatten();
        let saved = saved.filter(|[of_driver, _]| !of_driver.is_empty());
        let [of_driver, of_recorder] = saved.map_or([None, None], |lists| lists.map(Some));
        if of_driver.is_none() {
            forget();
        }
        // A summary of an earlier run must not vouch for the files of this one.
        write(&summary)?;

        let conclude = |mut summary: Summary, ending: Option<Ending>| {
            (summary.status, summary.error) = match &ending {
                None => (Status::Ok, None),
                Some(Ending::Failed(error)) => (Status::Failed, Some(error.to_string())),
                Some(Ending::Interrupted) => {
                    let words =
                        format!("interrupted at t = {}; --resume continues the run", summary.time);
                    (Status::Interrupted, Some(words))
                }
            };
            write(&summary)?;
            let complete = [&summary.files[..], &[summary::FILE.into()]].concat();
            agree(team, folder.iter().try_for_each(|folder| folder.stamp(&complete)))?;
            match ending {
                Some(Ending::Failed(error @ Error::Invalid(_))) => Err(error),
                _ => Ok(summary),
            }
        };
        let run = || {
            let recorder = Recorder::open(solver, folder.as_ref(), collector, of_recorder)?;
            summary.resumed_from = of_driver.is_some().then_some(recorder.time);
            // A second thread could not speak to the other ranks.
            let host = host.filter(|_| team.is_alone());
            let held = host.map(|_| Held::start(recorder.time, of_driver.is_some()));
            let writers = Mutex::new(Writers { recorder, checkpoints, held });
            let abandon = |host: &dyn Host| {
                let (mut writers, mut summary) = (lock(&writers), summary.clone());
                if let Some(held) = writers.held.take() {
                    let outcome = writers.fall_back(held, &mut summary);
                    let ending = outcome.map_or_else(Ending::Failed, |()| Ending::Interrupted);
                    host.exit(conclude(summary, Some(ending)));
                }
            };
            let (readings, mut remarks) = (solver.layout().series()?, Vec::new());
            let mut watch =
                Watch { solver, writers: &writers, readings, control, progress, ending: None };
            let outcome =
                with_watchdog(&control.interrupt, host.map(|host| move || abandon(host)), || {
                    let mut run = Run::new(schedule.steps, &schedule.outputs);
                    run.checkpoint = of_driver;
                    let watchers = (&mut watch as _, &*control.interrupt);
                    let outcome =
                        solver.simulation().follow(self.planner, run, watchers, &mut remarks);
                    outcome.map_err(|error| problem.locate(error))
                })?;
            let (mut ending, Writers { recorder, checkpoints, .. }) =
                (watch.ending, &mut *lock(&writers));
            let elapsed = summary.seconds + started.elapsed().as_secs_f64();
            summary.seconds = checkpoints.as_ref().map_or(elapsed, Checkpoints::seconds);
            summary.traffic = Traffic::since(team, traffic);
            let counts =
                outcome.as_ref().unwrap_or_else(|failure| &failure.partial.summary).clone();
            summary.count(&counts);
            summary.warnings.extend(remarks);
            let whole = outcome.iter().filter(|_| ending.is_none());
            summary.warnings.extend(whole.flat_map(|run| solver.layout().findings(&run.peaks)));
            let mut last = f64::INFINITY;
            if let Err(failure) = outcome {
                if let (BlowUp { time, .. }, Steps::Tolerance(tolerance)) =
                    (&failure.error, schedule.steps)
                {
                    // The time of a blow-up is only known this well, so a frame there may lie beyond it.
                    last = time - (10.0 * tolerance).min(0.01) * (time - schedule.span.start);
                    forget();
                }
                ending = Some(Ending::Failed(failure.error.into()));
            }
            let finished = recorder.finish(last, &mut summary);
            if let Some((memory, collector)) = memory.zip(recorder.collector.take()) {
                *memory = Some(collector.finish(last, counts, summary.warnings.clone()));
            }
            Ok(ending.or(finished.err().map(Ending::Failed)))
        };
        let ending = run().unwrap_or_else(|error| Some(Ending::Failed(error)));
        conclude(summary, ending)
    }
}

/// Moves a run that could still be resumed out of the way of a new one.
fn keep_unfinished(
    problem: &Problem,
    folder: &Folder,
    names: &[String],
    host: Option<&dyn Host>,
) -> Result<()> {
    let unfinished = Summary::unfinished_files(&folder.join(summary::FILE));
    let Some(files) = unfinished.filter(|_| folder.join(checkpoint::FILE).exists()) else {
        return Ok(());
    };
    // That run may have had other fields or formats, and this one may start from its files.
    let is_no_input =
        |name: &String| check_inputs(problem, &folder.join(""), std::slice::from_ref(name)).is_ok();
    let others = folder.own(&files).filter(|name| !names.contains(name)).filter(is_no_input);
    let names = &Vec::from_iter(names.iter().cloned().chain(others));
    let previous = folder.join(PREVIOUS);
    check_inputs(problem, &previous, names)?;
    let notice = format!(
        "the folder holds an unfinished run, and --resume is not given; its checkpoint and frames \
         move to {0}{1}, and `--resume --out {0}` continues it",
        previous.display(),
        if previous.exists() { " in place of the run there" } else { "" }
    );
    host.iter().for_each(|host| host.notify(&notice));
    folder.set_aside(names, &previous)
}

/// Fails if the run would write over a file that it reads.
fn check_inputs(problem: &Problem, folder: &Path, names: &[String]) -> Result<()> {
    for (key, input) in problem.inputs()? {
        let input = input.canonicalize().unwrap_or(input);
        if names.iter().any(|name| folder.join(name).canonicalize().is_ok_and(|path| path == input))
        {
            let message = format!("{} would be overwritten, but `{key}` reads it", input.display());
            return Err(Diagnostic::new(message, "choose another folder with --out").into());
        }
    }
    Ok(())
}
