//! Runs a computation on threads of its own, while the calling thread waits without the GIL.
//!
//! Only the caller touches Python. It looks for signals, so Ctrl-C does not wait for a long
//! factorisation, and it runs the callbacks, which thus see their own thread's state. Once it has
//! left, the computation ends after its step, or unwinds from its next callback.

use std::cell::RefCell;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError, Sender, TryRecvError};
use std::time::{Duration, Instant};

use pyo3::exceptions::PyOSError;
use pyo3::prelude::*;
use rayon::{ThreadPool, ThreadPoolBuilder};

use crate::error::SolveError;

/// How often the caller looks for signals.
const POLL: Duration = Duration::from_millis(50);
/// A thread waits this long before it sleeps, since waking takes longer than a small callback.
const SPIN: Duration = Duration::from_micros(100);
/// The stack of a program's main thread, for which the limits on formulas are made.
const STACK: usize = 8 << 20;

/// The threads that are waiting for a computation.
static WAITING: AtomicUsize = AtomicUsize::new(0);

thread_local! {
    static IDLE_POOLS: RefCell<Vec<Pool>> = const { RefCell::new(Vec::new()) };
}

/// Something to do in Python with the callback of a computation.
type Errand = Box<dyn FnOnce(&Bound<'_, PyAny>) -> PyResult<()> + Send>;

enum Message<R> {
    Errand(Errand),
    Report(R),
    End(std::thread::Result<R>),
}

/// The caller's side of a computation that reports an `R`.
pub(crate) struct Worker<R> {
    messages: Receiver<Message<R>>,
    interrupt: Arc<AtomicBool>,
    pool: Option<Pool>,
}

/// The side of the computation.
pub(crate) struct Caller<R> {
    messages: Sender<Message<R>>,
    /// Set once the caller has been interrupted, or has left.
    pub(crate) interrupt: Arc<AtomicBool>,
}

impl<R: Send + 'static> Worker<R> {
    /// Starts the `work`, whose result is its last report.
    pub(crate) fn start(work: impl FnOnce(&Caller<R>) -> R + Send + 'static) -> PyResult<Self> {
        let (pool, (sender, messages)) = (Pool::take()?, mpsc::channel());
        let caller = Caller { messages: sender, interrupt: Arc::default() };
        let interrupt = Arc::clone(&caller.interrupt);
        pool.threads.spawn(move || {
            let outcome = catch_unwind(AssertUnwindSafe(|| work(&caller)));
            caller.messages.send(Message::End(outcome)).ok();
        });
        Ok(Self { messages, interrupt, pool: Some(pool) })
    }

    /// Runs errands with the `callback` until the next report.
    pub(crate) fn wait(&mut self, callback: &Bound<'_, PyAny>) -> PyResult<R> {
        WAITING.fetch_add(1, Ordering::Relaxed);
        let report = loop {
            if let Some(report) = self.poll(callback).transpose() {
                break report;
            }
        };
        WAITING.fetch_sub(1, Ordering::Relaxed);
        report
    }

    /// Asks the computation to end after its step, and gives it this much `time` to report.
    pub(crate) fn interrupt(&mut self, py: Python<'_>, time: Duration) -> PyResult<Option<R>> {
        self.interrupt.store(true, Ordering::Relaxed);
        let (started, none) = (Instant::now(), py.None().into_bound(py));
        let polls = std::iter::from_fn(|| (started.elapsed() < time).then(|| self.poll(&none)));
        polls.filter_map(Result::transpose).next().transpose()
    }

    fn poll(&mut self, callback: &Bound<'_, PyAny>) -> PyResult<Option<R>> {
        let (py, messages) = (callback.py(), &mut self.messages);
        match py.detach(move || receive(messages, POLL)) {
            Ok(Message::Errand(errand)) => errand(callback)?,
            Ok(Message::Report(report)) => return Ok(Some(report)),
            Ok(Message::End(outcome)) => {
                IDLE_POOLS.with_borrow_mut(|idle| idle.extend(self.pool.take()));
                let defect = "phistep has met a defect of its own, whose place it has printed";
                return outcome.map(Some).map_err(|_| SolveError::new_err(defect));
            }
            Err(RecvTimeoutError::Timeout) => (),
            Err(_) => return Err(SolveError::new_err("the computation has ended")),
        }
        py.check_signals().map(|()| None)
    }
}

impl<R> Drop for Worker<R> {
    fn drop(&mut self) {
        self.interrupt.store(true, Ordering::Relaxed);
    }
}

impl<R> Caller<R> {
    /// The answer of an `errand`, which gets the callback on the calling thread.
    pub(crate) fn ask<A: Send + 'static>(
        &self,
        errand: impl FnOnce(&Bound<'_, PyAny>) -> PyResult<A> + Send + 'static,
    ) -> A {
        let (reply, answer) = mpsc::sync_channel(1);
        let errand: Errand =
            Box::new(move |callback| errand(callback).map(|a| drop(reply.send(a))));
        self.messages.send(Message::Errand(errand)).ok();
        hear(&answer)
    }

    /// Ends the caller's wait, while the computation goes on.
    pub(crate) fn report(&self, report: R) {
        self.messages.send(Message::Report(report)).ok();
    }

    /// Unwinds if the caller has left.
    pub(crate) fn check(&self) {
        if self.interrupt.load(Ordering::Relaxed) {
            abandon();
        }
    }
}

/// The next message from the caller. Unwinds if that has left.
pub(crate) fn hear<M>(messages: &Receiver<M>) -> M {
    receive(messages, Duration::MAX).unwrap_or_else(|_| abandon())
}

/// Unlike a panic, this prints nothing.
fn abandon() -> ! {
    resume_unwind(Box::new(()))
}

fn receive<M>(messages: &Receiver<M>, patience: Duration) -> Result<M, RecvTimeoutError> {
    let started = Instant::now();
    loop {
        match messages.try_recv() {
            Ok(message) => return Ok(message),
            Err(TryRecvError::Empty) if started.elapsed() < SPIN => std::thread::yield_now(),
            Err(_) => return messages.recv_timeout(patience),
        }
    }
}

/// The threads of one computation. Rayon's global pool would hang in the child of a fork.
struct Pool {
    threads: ThreadPool,
    process: u32,
    /// Whether it has one thread, because others were computing.
    is_single: bool,
}

impl Pool {
    fn take() -> PyResult<Self> {
        let (process, is_single) = (std::process::id(), WAITING.load(Ordering::Relaxed) > 0);
        let idle = IDLE_POOLS.with_borrow_mut(|idle| {
            // The threads of the parent do not exist here, and may have held locks.
            idle.extract_if(.., |pool| pool.process != process).for_each(std::mem::forget);
            idle.extract_if(.., |pool| pool.is_single == is_single).next()
        });
        if let Some(pool) = idle {
            return Ok(pool);
        }
        let builder = ThreadPoolBuilder::new().num_threads(is_single.into()).stack_size(STACK);
        let threads = builder.build().map_err(|error| PyOSError::new_err(error.to_string()))?;
        Ok(Self { threads, process, is_single })
    }
}
