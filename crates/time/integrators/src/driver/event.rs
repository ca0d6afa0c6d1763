//! Events: zeros of `g(t, u(t))`, found by the Illinois variant of regula falsi
//! (Dowell and Jarratt 1971) on the solution within a step.

use phistep_core::{Error, Result, Scalar};

use super::run_state::RunState;
use super::scan::Scan;

type Indicator<'a, T> = Box<dyn FnMut(f64, &[T]) -> f64 + 'a>;

/// Something to watch for during a run.
///
/// Signs are compared at the ends of each step, so two zeros within one step go unnoticed:
/// [`Integration::max_step`](crate::Integration::max_step) keeps them apart.
pub struct Event<'a, T> {
    indicator: Indicator<'a, T>,
    terminal: bool,
    /// The time and the indicator at the start of the step.
    last: (f64, f64),
    /// What looks within the steps, if the event is a [condition](Self::until).
    scan: Option<Scan<T>>,
}

phistep_core::debug_by_name!(Event<'_, T> where T);

/// An event that occurred.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct Crossing {
    /// Which event, in the order in which they were added.
    pub event: usize,
    /// When.
    pub time: f64,
    /// Whether the indicator came from below.
    pub rising: bool,
}

impl<'a, T: Scalar> Event<'a, T> {
    /// Records each time that `indicator(t, u)` reaches zero.
    pub fn record(indicator: impl FnMut(f64, &[T]) -> f64 + 'a) -> Self {
        Self { indicator: Box::new(indicator), terminal: false, last: (0.0, 0.0), scan: None }
    }

    /// Ends the run when `indicator(t, u)` reaches zero.
    pub fn stop(indicator: impl FnMut(f64, &[T]) -> f64 + 'a) -> Self {
        Self { terminal: true, ..Self::record(indicator) }
    }

    /// Ends the run as soon as `indicator(t, u)` is positive, which may be at its start. Each step is
    /// sampled as finely as the solution changes in it, so a long one does not pass over a brief event.
    pub fn until(indicator: impl FnMut(f64, &[T]) -> f64 + 'a) -> Self {
        Self { scan: Some(Scan::default()), ..Self::stop(indicator) }
    }

    pub(super) fn is_condition(&self) -> bool {
        self.scan.is_some()
    }

    /// The time within the last step at which the condition of a `scan` comes to hold.
    fn search(&mut self, scan: &mut Scan<T>, run: &mut RunState<'_, T>) -> Result<Option<f64>> {
        let (mut pending, length) = (vec![run.time()], run.time() - self.last.0);
        while let Some(&t) = pending.last() {
            let (before, after) = (self.last, (t, self.evaluate(run, t)?));
            if let Some(between) = scan.divide(run, [before, after], length)? {
                pending.push(between);
            } else if after.1 > 0.0 {
                return self.zero(run, before, after).map(Some);
            } else {
                self.last = after;
                pending.pop();
            }
        }
        Ok(None)
    }

    /// Notes the indicator at the current time.
    fn arm(&mut self, run: &mut RunState<'_, T>) -> Result<()> {
        self.last = (run.time(), self.evaluate(run, run.time())?);
        Ok(())
    }

    fn evaluate(&mut self, run: &mut RunState<'_, T>, t: f64) -> Result<f64> {
        let value = (self.indicator)(t, run.solution_at(t)?);
        run.team.check_same("an event's indicator", value)?;
        if value.is_finite() {
            Ok(value)
        } else {
            Err(Error::NonFinite { what: "an event's indicator" })
        }
    }

    /// The zero between two samples `(t, g)` of opposite sign.
    fn zero(
        &mut self,
        run: &mut RunState<'_, T>,
        mut old: (f64, f64),
        mut new: (f64, f64),
    ) -> Result<f64> {
        const MAX_ITERATIONS: usize = 200;
        let resolution = 4.0 * f64::EPSILON * old.0.abs().max(new.0.abs());
        for iteration in 1..=MAX_ITERATIONS {
            if new.1 == 0.0 || (new.0 - old.0).abs() <= resolution {
                break;
            }
            // An occasional bisection copes with indicators that jump.
            let fraction = if iteration % 4 == 0 { 0.5 } else { new.1 / (new.1 - old.1) };
            let t = new.0 + fraction * (old.0 - new.0);
            let value = self.evaluate(run, t)?;
            old = if (value < 0.0) == (new.1 < 0.0) { (old.0, 0.5 * old.1) } else { new };
            new = (t, value);
        }
        Ok(new.0)
    }
}

/// Readies the `events` at the start of a run, and returns a condition that holds already.
pub(super) fn start<T: Scalar>(
    events: &mut [Event<'_, T>],
    run: &mut RunState<'_, T>,
) -> Result<Option<Crossing>> {
    for event in events.iter_mut() {
        event.arm(run)?;
        event.scan.iter_mut().try_for_each(|scan| scan.start(run))?;
    }
    let holding = events.iter().position(|event| event.is_condition() && event.last.1 > 0.0);
    let crossing = holding.map(|event| Crossing { event, time: run.time(), rising: true });
    run.summary.crossings.extend(crossing);
    Ok(crossing)
}

/// Records the events within the last step, up to the first terminal one, which it returns.
pub(super) fn locate<T: Scalar>(
    events: &mut [Event<'_, T>],
    run: &mut RunState<'_, T>,
) -> Result<Option<Crossing>> {
    let mut crossings = Vec::new();
    for (index, event) in events.iter_mut().enumerate() {
        if let Some(mut scan) = event.scan.take() {
            let time = event.search(&mut scan, run);
            event.scan = Some(scan);
            crossings.extend(time?.map(|time| Crossing { event: index, time, rising: true }));
            continue;
        }
        let before = event.last;
        event.arm(run)?;
        if before.1 != 0.0 && before.1.signum() * event.last.1 <= 0.0 {
            let time = event.zero(run, before, event.last)?;
            crossings.push(Crossing { event: index, time, rising: before.1 < 0.0 });
        }
    }
    crossings.sort_by(|a, b| a.time.total_cmp(&b.time));
    let terminal = crossings.iter().copied().find(|crossing| events[crossing.event].terminal);
    let occurred = |crossing: &Crossing| terminal.is_none_or(|last| crossing.time <= last.time);
    run.summary.crossings.extend(crossings.into_iter().filter(occurred));
    Ok(terminal)
}
