//! Follows a run: frames go to the recorder, and checkpoints are taken between the steps.
//!
//! A step cannot be broken off, and may take minutes. So for a [`Host`] that can end the process,
//! the last state is held in memory, and a second thread saves it if an interruption has to wait.

use std::ops::ControlFlow;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use phistep_core::Scalar;
use phistep_discretise::Readings;
use phistep_integrators::{Accepted, Observer};

use super::checkpoint::Checkpoints;
use super::recorder::Recorder;
use super::{Control, Summary};
use crate::error::Result;
use crate::{Error, Solver};

/// An interruption waits once or twice this long for the step under way.
const PATIENCE: Duration = Duration::from_millis(200);
/// Holding states takes at most one part in this many of the time.
const HOLDING_PARTS: u32 = 100;

/// The program whose process a run may end.
#[doc(hidden)]
pub trait Host: Sync {
    /// Tells the user of something that is about to happen.
    fn notify(&self, notice: &str);

    /// Ends the process. The folder is complete, but the run is still within a step.
    fn exit(&self, summary: Result<Summary>) -> !;
}

/// Why a run stops short.
pub(super) enum Ending {
    Failed(Error),
    Interrupted,
}

/// All that writes to the folder.
pub(super) struct Writers<'p, T> {
    pub(super) recorder: Recorder<'p, T>,
    /// None if the run has no folder.
    pub(super) checkpoints: Option<Checkpoints<'p>>,
    /// None if nobody could use it, or the run is ending by itself.
    pub(super) held: Option<Held>,
}

/// The state that a run falls back on if its step is abandoned.
pub(super) struct Held {
    time: f64,
    /// The driver's list, unless the checkpoint on the disk has it.
    unsaved: Option<Vec<f64>>,
    counts: Option<phistep_integrators::Summary>,
    /// When to hold a later one.
    due: Instant,
}

impl Held {
    /// The start of a run, which has a checkpoint if it `is_resumed`.
    pub(super) fn start(time: f64, is_resumed: bool) -> Self {
        Self { time, unsaved: (!is_resumed).then(Vec::new), counts: None, due: Instant::now() }
    }
}

impl<T: Scalar> Writers<'_, T> {
    /// Leaves the files as if the run had been interrupted at the state that is `held`.
    pub(super) fn fall_back(&mut self, held: Held, summary: &mut Summary) -> Result<()> {
        let Self { recorder, checkpoints: Some(checkpoints), .. } = self else { return Ok(()) };
        recorder.rewind(held.time);
        held.counts.iter().for_each(|counts| summary.count(counts));
        (summary.time, summary.seconds) = (held.time, checkpoints.seconds());
        let save = |of_driver| checkpoints.write(|| Ok((of_driver, recorder.checkpoint()?)));
        let saved = held.unsaved.map_or(Ok(()), save);
        saved.and(recorder.finish(held.time, summary))
    }
}

pub(super) fn lock<T>(shared: &Mutex<T>) -> MutexGuard<'_, T> {
    shared.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Does the `work`. If that goes on for long after an `interrupt`, another thread calls `abandon`.
pub(super) fn with_watchdog<R>(
    interrupt: &AtomicBool,
    abandon: Option<impl FnOnce() + Send>,
    work: impl FnOnce() -> R,
) -> R {
    let Some(abandon) = abandon else { return work() };
    std::thread::scope(|scope| {
        let (_working, ended) = mpsc::channel::<()>();
        let watchdog = move || {
            let mut has_waited = false;
            while ended.recv_timeout(PATIENCE) == Err(RecvTimeoutError::Timeout) {
                if has_waited {
                    return abandon();
                }
                has_waited = interrupt.load(Ordering::Relaxed);
            }
        };
        // Without the thread, the run still ends after its step.
        std::thread::Builder::new().spawn_scoped(scope, watchdog).ok();
        work()
    })
}

pub(super) struct Watch<'a, 'p, T> {
    pub(super) solver: &'p Solver,
    pub(super) writers: &'a Mutex<Writers<'p, T>>,
    pub(super) readings: Readings<'p>,
    pub(super) control: &'a Control,
    pub(super) progress: &'a mut dyn FnMut(f64),
    pub(super) ending: Option<Ending>,
}

impl<T: Scalar> Watch<'_, '_, T> {
    fn end_with(&mut self, ending: Option<Ending>) -> ControlFlow<()> {
        self.ending = ending;
        if self.ending.is_some() { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    }

    /// Saves or holds the state after `step` if that is due, and tells whether the run stops.
    fn save(&self, step: &mut Accepted<'_, '_, T>) -> Result<bool> {
        let Writers { recorder, checkpoints, held } = &mut *lock(self.writers);
        let (time, earlier) = (step.time(), held.take());
        let is_last = time == self.solver.problem().span().end;
        recorder.time = time;
        let stops =
            !is_last && self.solver.team().any(self.control.interrupt.load(Ordering::Relaxed));
        let Some(checkpoints) = checkpoints else { return Ok(stops) };
        let is_saved = stops || checkpoints.is_due(is_last);
        if is_saved {
            checkpoints.write(|| Ok((step.checkpoint()?, recorder.checkpoint()?)))?;
        }
        *held = earlier.filter(|_| !stops && !is_last);
        if let Some(held) = held.as_mut().filter(|held| is_saved || held.due <= Instant::now()) {
            let started = Instant::now();
            // Two copies at once would add to the peak of memory.
            held.unsaved = None;
            held.unsaved = (!is_saved).then(|| step.checkpoint()).transpose()?;
            (held.time, held.counts) = (time, Some(step.summary().clone()));
            held.due = started + started.elapsed() * HOLDING_PARTS;
        }
        Ok(stops)
    }
}

impl<T: Scalar> Observer<T> for Watch<'_, '_, T> {
    fn output(&mut self, t: f64, u: &[T]) -> ControlFlow<()> {
        let mut writers = lock(self.writers);
        let outcome =
            writers.recorder.write(t, u, &mut self.readings).inspect_err(|_| writers.held = None);
        self.end_with(outcome.err().map(Ending::Failed))
    }

    fn step(&mut self, step: &mut Accepted<'_, '_, T>) -> ControlFlow<()> {
        (self.progress)(step.time());
        let ending = self.save(step).map(|stops| stops.then_some(Ending::Interrupted));
        self.end_with(ending.unwrap_or_else(|error| Some(Ending::Failed(error))))
    }
}
