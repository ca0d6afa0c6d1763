//! Solves a problem into a folder, so that however the run ends, what it has computed is there.

mod checkpoint;
mod folder;
mod gather;
mod pictures;
mod recorder;
mod resumption;
mod streams;
mod summary;

use std::ops::ControlFlow;
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use phistep_core::Error::BlowUp;
use phistep_core::Scalar;
use phistep_formula::Refusal;
use phistep_integrators::{Accepted, Observer, Steps};

use self::checkpoint::Checkpoints;
pub(crate) use self::folder::Folder;
use self::recorder::Recorder;
pub use self::summary::{Status, Summary, Traffic};
use crate::error::{Result, agree};
use crate::solver::{Runner, for_either};
use crate::{Error, Problem, Solver};

/// How a run starts and stops.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Control {
    /// Whether to go on from the checkpoint in the folder, if it has one.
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

    /// The same for a run that may be interrupted, or resumed.
    pub fn solve_with(
        &self,
        folder: &Path,
        control: &Control,
        progress: &mut dyn FnMut(f64),
    ) -> Result<Summary> {
        let stored = control.resume.then(|| checkpoint::settings_in(folder, self.problem().team()));
        let stored = stored.flatten().and_then(|settings| self.as_stored(&settings));
        for_either!(stored.as_ref().unwrap_or(self), solver => solver.solve(folder, control, progress))
    }
}

impl<T: Scalar> dyn Runner<T> {
    fn solve(
        &self,
        path: &Path,
        control: &Control,
        progress: &mut dyn FnMut(f64),
    ) -> Result<Summary> {
        let (problem, choices, mut summary) =
            (self.problem(), self.choices(), Summary::unfinished(self));
        let (schedule, way) = (&problem.schedule, (choices.method.value, choices.correction.value));
        let names = [recorder::names(problem), vec![checkpoint::FILE.into(), summary::FILE.into()]]
            .concat();
        let claim =
            || check_inputs(problem, path, &names).and_then(|()| Folder::claim(path, &names));
        // The first rank alone touches the folder.
        let (team, traffic) = (problem.team(), problem.team().traffic());
        let folder = agree(team, (team.rank() == 0).then(claim).transpose())?;
        let write = |summary: &Summary| {
            agree(team, folder.iter().try_for_each(|all| summary.write(&all.join(summary::FILE))))
        };
        let forget = || folder.iter().for_each(|folder| folder.remove(checkpoint::FILE));
        let mut checkpoints = Checkpoints::new(problem, path.join(checkpoint::FILE), &summary);
        let saved = if control.resume { checkpoints.read()? } else { None };
        let [mut of_driver, mut of_recorder] = saved.map_or([None, None], |lists| lists.map(Some));
        // A summary of an earlier run must not vouch for the files of this one.
        write(&summary)?;
        if of_driver.is_none() {
            forget();
        }

        let mut run = || {
            let recorder = Recorder::open(problem, folder.as_ref(), of_recorder.take())?;
            summary.resumed_from = of_driver.is_some().then_some(recorder.time);
            let checkpoints = &mut checkpoints;
            let mut watch =
                Watch { problem, recorder, checkpoints, control, progress, ending: None };
            let outcome =
                self.march(way, schedule.steps, &schedule.outputs, of_driver.take(), &mut watch)?;
            let Watch { mut recorder, mut ending, checkpoints, .. } = watch;
            summary.seconds = checkpoints.seconds();
            summary.traffic = Traffic::since(team, traffic);
            summary.count(outcome.as_ref().unwrap_or_else(|failure| &failure.partial.summary));
            let whole = outcome.iter().filter(|_| ending.is_none());
            summary.warnings.extend(whole.flat_map(|run| self.findings(run)));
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
            Ok(ending.or(finished.err().map(Ending::Failed)))
        };
        let ending = run().unwrap_or_else(|error| Some(Ending::Failed(error)));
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
        agree(team, folder.into_iter().try_for_each(|folder| folder.stamp(&complete)))?;
        match ending {
            Some(Ending::Failed(error @ Error::Invalid(_))) => Err(error),
            _ => Ok(summary),
        }
    }
}

/// Fails if the run would write over a file that it reads.
fn check_inputs(problem: &Problem, folder: &Path, names: &[String]) -> Result<()> {
    for (key, input) in problem.inputs()? {
        let input = input.canonicalize().unwrap_or(input);
        if names.iter().any(|name| folder.join(name).canonicalize().is_ok_and(|path| path == input))
        {
            let message = format!("{} would be overwritten, but `{key}` reads it", input.display());
            return Err(Refusal::new(message, "choose another folder with --out").into());
        }
    }
    Ok(())
}

/// Why a run stops short.
enum Ending {
    Failed(Error),
    Interrupted,
}

/// Hands the frames to the recorder, and takes checkpoints between the steps.
struct Watch<'a, 'p, T> {
    problem: &'p Problem,
    recorder: Recorder<'p, T>,
    checkpoints: &'a mut Checkpoints<'p>,
    control: &'a Control,
    progress: &'a mut dyn FnMut(f64),
    ending: Option<Ending>,
}

impl<T: Scalar> Watch<'_, '_, T> {
    fn end_with(&mut self, ending: Option<Ending>) -> ControlFlow<()> {
        self.ending = ending;
        if self.ending.is_some() { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    }
}

impl<T: Scalar> Observer<T> for Watch<'_, '_, T> {
    fn output(&mut self, t: f64, u: &[T]) -> ControlFlow<()> {
        let outcome = self.recorder.write(t, u);
        self.end_with(outcome.err().map(Ending::Failed))
    }

    fn step(&mut self, step: &mut Accepted<'_, '_, T>) -> ControlFlow<()> {
        let is_last = step.time() == self.problem.span().end;
        self.recorder.time = step.time();
        (self.progress)(step.time());
        let stops =
            !is_last && self.problem.team().any(self.control.interrupt.load(Ordering::Relaxed));
        if stops || self.checkpoints.is_due(is_last) {
            let take = || Ok([step.checkpoint()?, self.recorder.checkpoint()?]);
            if let Err(error) = self.checkpoints.write(take) {
                return self.end_with(Some(Ending::Failed(error)));
            }
        }
        self.end_with(stops.then_some(Ending::Interrupted))
    }
}
