//! The time loop: it takes any [`Stepper`] from start to end, past output times and events.

mod adaptive;
mod control;
mod event;
mod fixed;
mod forcing;
mod handover;
mod recorder;
mod report;
mod ruled;
mod run_state;
mod scale;
mod scan;

use std::ops::{ControlFlow, Range};
use std::rc::Rc;

pub use event::{Crossing, Event};
pub use forcing::Forcing;
pub use handover::Handover;
use phistep_core::{Archive, Error, Result, Scalar, Stepper, vector};
pub use report::{Accepted, Failure, Observer, Phase, Solution, Steps, Stop, Summary};
pub use ruled::{EnergyRule, energy_steps};
pub use scale::Scale;

use self::adaptive::Adaptive;
use self::fixed::Fixed;
use self::forcing::ListedSwitches;
use self::recorder::Recorder;
use self::ruled::{Rule, StepsByRule};
use self::run_state::RunState;
use self::scale::ErrorScaling;
use crate::delay::{Past, Shared};

/// The description of a run.
///
/// Where the stepper has a [team](Stepper::team), every rank makes the same run with its part of
/// the solution. An observer may then stop it from any rank, but must ask for the solution on all.
#[must_use]
pub struct Integration<'a, T> {
    span: Range<f64>,
    steps: Steps,
    /// What takes the place of `steps`.
    rule: Option<Box<Rule<'a, T>>>,
    outputs: Vec<f64>,
    events: Vec<Event<'a, T>>,
    limits: StepLimits<'a, T>,
    scales: Vec<Scale>,
    past: Option<Rc<Shared<T>>>,
    checkpoint: Option<Archive>,
    handover: Option<Handover<T>>,
}

phistep_core::debug_by_name!(Integration<'_, T> where T);

/// What bounds the steps.
struct StepLimits<'a, T> {
    first_step: Option<f64>,
    max_step: Box<dyn Fn(f64) -> f64 + 'a>,
    max_steps: u64,
    forcing: Vec<Box<dyn Forcing + 'a>>,
    guard: Option<Box<Guard<'a, T>>>,
    energy: Option<EnergyRule<'a, T>>,
}

type Guard<'a, T> = dyn FnMut(Range<f64>, &[T], &[T]) -> Result<()> + 'a;

/// A way to choose and take the steps.
trait StepSelector<T: Scalar> {
    /// Moves `run` on by one accepted step.
    fn advance(&mut self, run: &mut RunState<'_, T>) -> Result<()>;

    /// Saves or restores what it knows between two steps.
    fn save_or_restore(&mut self, _archive: &mut Archive) -> Result<()> {
        Ok(())
    }
}

impl<'a, T: Scalar> Integration<'a, T> {
    /// A run over `span` whose only output is at the end.
    pub fn new(span: Range<f64>, steps: Steps) -> Self {
        let limits = StepLimits {
            first_step: None,
            max_step: Box::new(|_| f64::INFINITY),
            max_steps: 1_000_000,
            forcing: Vec::new(),
            guard: None,
            energy: None,
        };
        let (outputs, events) = (vec![span.end], Vec::new());
        let scales = vec![Scale::at_least(1.0)];
        Self {
            span,
            steps,
            rule: None,
            outputs,
            events,
            limits,
            scales,
            past: None,
            checkpoint: None,
            handover: None,
        }
    }

    /// A run in which `rule(t, u)` gives the length of the step from the solution `u` at time `t`.
    /// It is asked once for each, and nothing checks the error. See [`energy_steps`].
    pub fn by_rule(span: Range<f64>, rule: impl FnMut(f64, &[T]) -> f64 + 'a) -> Self {
        let whole = Steps::Fixed(span.end - span.start);
        Self { rule: Some(Box::new(rule)), ..Self::new(span, whole) }
    }

    /// Shortens fixed steps by the `rule`, while an energy changes fast.
    pub fn by_energy(mut self, rule: EnergyRule<'a, T>) -> Self {
        self.limits.energy = Some(rule);
        self
    }

    /// Sets the output times, which must lie in the span and not decrease. They have the order
    /// of the method and no influence on the steps.
    pub fn outputs(mut self, times: impl IntoIterator<Item = f64>) -> Self {
        let Range { start, end } = self.span;
        // Sums like 0.1 + 0.1 + 0.1 miss the end by their rounding.
        let rounding = 256.0 * f64::EPSILON * start.abs().max(end.abs());
        let snap = |t: f64| match t {
            _ if t < start && start - t <= rounding => start,
            _ if t > end && t - end <= rounding => end,
            _ => t,
        };
        self.outputs = times.into_iter().map(snap).collect();
        self
    }

    /// Divides the solution into equal parts, one for each of the `scales`, and makes the tolerance
    /// of each part relative to its [`Scale`]. A part may be the whole, a field or one component.
    pub fn scales(mut self, scales: impl IntoIterator<Item = Scale>) -> Self {
        self.scales = scales.into_iter().collect();
        self
    }

    /// Adds `times` at which the reaction or the boundary data jump or have a kink. Steps land on
    /// each and the method starts anew there, unless a rule sets the steps or they are fixed in a
    /// run with delays.
    pub fn switches(self, times: impl IntoIterator<Item = f64>) -> Self {
        let mut times = Vec::from_iter(times.into_iter().filter(|t| !t.is_nan()));
        times.sort_by(f64::total_cmp);
        self.forcing(ListedSwitches(times))
    }

    /// Adds a [`Forcing`], which finds [switches](Self::switches) as the run proceeds and keeps
    /// step control from passing over a smooth pulse.
    pub fn forcing(mut self, forcing: impl Forcing + 'a) -> Self {
        self.limits.forcing.push(Box::new(forcing));
        self
    }

    /// Lets `guard(times, before, after)` veto a step by the solutions at its ends, as for one that
    /// crosses a pole of the reaction. If its error is [recoverable](Error::is_recoverable), step
    /// control tries a shorter step. Otherwise the run ends with that error. A guard sees only
    /// the steps that those before it have passed.
    pub fn guard(
        mut self,
        mut guard: impl FnMut(Range<f64>, &[T], &[T]) -> Result<()> + 'a,
    ) -> Self {
        let mut earlier = self.limits.guard.take();
        self.limits.guard = Some(Box::new(move |times, before, after| {
            earlier.iter_mut().try_for_each(|earlier| earlier(times.clone(), before, after))?;
            guard(times, before, after)
        }));
        self
    }

    /// Adds an event to watch for.
    pub fn event(mut self, event: Event<'a, T>) -> Self {
        self.events.push(event);
        self
    }

    /// Records the run in `past`, for a reaction that reads it. A run has one past for all lags.
    ///
    /// Steps then land on the start plus each sum of up to `p` lags, at order `p`, and none exceeds
    /// the shortest lag. A tolerance also bounds the error of interpolating the past. Where the
    /// lags alone force more than [`max_steps`](Self::max_steps), even fixed steps fail.
    pub fn delays(mut self, past: &Past<'_, T>) -> Self {
        self.past = (!past.lags().is_empty()).then(|| Rc::clone(&past.shared));
        self
    }

    /// Sets the step that step control tries first; a 64th of the span by default.
    pub fn first_step(mut self, h: f64) -> Self {
        self.limits.first_step = Some(h);
        self
    }

    /// Sets the longest step that step control may take from each time. No error estimate sees a
    /// pulse in the data that falls between its samples: this keeps steps from passing over one.
    pub fn max_step(mut self, limit: impl Fn(f64) -> f64 + 'a) -> Self {
        self.limits.max_step = Box::new(limit);
        self
    }

    /// Sets how many steps step control may try; a million by default.
    pub fn max_steps(mut self, count: u64) -> Self {
        self.limits.max_steps = count;
        self
    }

    /// Goes on from a [checkpoint](Accepted::checkpoint) of the same run, which must be given the
    /// same initial values and a stepper of the same kind. Only later outputs and events follow.
    ///
    /// The result is that of an unbroken run, but for rounding and the accuracy of inner iterations.
    pub fn resume(mut self, checkpoint: Vec<f64>) -> Self {
        self.checkpoint = Some(Archive::restoring(checkpoint));
        self
    }

    /// Goes on from where [another stepper](Self::run_phase) has stopped in the same run, which
    /// must be given the same initial values, and have no delays. Only later outputs and events follow.
    pub fn take_over(mut self, handover: Handover<T>) -> Self {
        self.limits.first_step = (handover.step > 0.0).then_some(handover.step);
        self.handover = Some(handover);
        self
    }

    /// Runs from the solution `initial`, and collects the outputs. A failure holds those reached.
    pub fn solve(
        self,
        stepper: &mut dyn Stepper<T>,
        initial: &[T],
    ) -> Result<Solution<T>, Failure<T>> {
        let mut frames = Vec::new();
        let outcome =
            self.run(stepper, initial, &mut |t: f64, u: &[T]| frames.push((t, u.to_vec())));
        let (times, states) = frames.into_iter().unzip();
        match outcome {
            Ok(summary) => Ok(Solution { times, states, summary }),
            Err(mut failure) => {
                (failure.partial.times, failure.partial.states) = (times, states);
                Err(failure)
            }
        }
    }

    /// Runs from the solution `initial`, and hands each step and output to `observer`.
    pub fn run(
        self,
        stepper: &mut dyn Stepper<T>,
        initial: &[T],
        observer: &mut dyn Observer<T>,
    ) -> Result<Summary, Failure<T>> {
        self.run_phase(stepper, initial, observer, None)
    }

    /// Works like [`run`](Self::run). If the observer or a failure ends the run after its start,
    /// `handover` gets the last point, from which another stepper can [take over](Self::take_over).
    pub fn run_phase(
        mut self,
        stepper: &mut dyn Stepper<T>,
        initial: &[T],
        observer: &mut dyn Observer<T>,
        handover: Option<&mut Option<Handover<T>>>,
    ) -> Result<Summary, Failure<T>> {
        let start = stepper.team().agree(self.validate(initial));
        let start = start.and_then(|()| {
            let scaling =
                ErrorScaling::new(std::mem::take(&mut self.scales), stepper.team(), initial);
            RunState::new(stepper, self.span.clone(), initial, scaling)
        });
        let mut run = start.map_err(|error| Failure::new(error, Summary::new(self.span.start)))?;
        let outcome = self.drive(&mut run, observer);
        if let (Some(handover), Ok(Stop::Observer) | Err(_)) = (handover, &outcome) {
            *handover = run.hand_over().ok();
        }
        match outcome {
            Ok(stop) => Ok(run.finish(stop)),
            Err(error) => Err(Failure::new(error, run.finish(Stop::Failed))),
        }
    }

    fn validate(&self, initial: &[T]) -> Result<()> {
        let length = self.span.end - self.span.start;
        Error::check_range(
            "the length of the time span",
            length,
            length > 0.0,
            "positive and finite",
        )?;
        self.outputs.iter().try_fold(self.span.start, |earlier, &t| {
            let fits = (earlier..=self.span.end).contains(&t);
            Error::check_range("an output time", t, fits, "within the span and in increasing order")
                .map(|()| t)
        })?;
        ErrorScaling::validate(&self.scales, initial.len())?;
        vector::check_finite("the initial state", initial)
    }

    fn drive(&mut self, run: &mut RunState<'_, T>, observer: &mut dyn Observer<T>) -> Result<Stop> {
        let team = run.team.clone();
        if let Some(handover) = self.handover.take() {
            if self.past.is_some() {
                let reason = "the past of a run with delays cannot pass to another stepper".into();
                return Err(Error::Unsuitable { reason, cure: "keep to one" });
            }
            run.take_over(handover)?;
            self.outputs.retain(|&t| t > run.time());
        }
        let recorder = self.past.as_ref().map(|past| Recorder::new(past, run)).transpose()?;
        let mut selector: Box<dyn StepSelector<T> + '_> = match (self.rule.take(), self.steps) {
            (rule, _) if recorder.is_some() && (rule.is_some() || self.limits.energy.is_some()) => {
                let reason = "steps by a rule would miss the breaking points of the delays".into();
                return Err(Error::Unsuitable { reason, cure: "give a step or a tolerance" });
            }
            (Some(rule), _) => Box::new(StepsByRule { rule, limits: &mut self.limits }),
            (None, Steps::Fixed(h)) => Box::new(Fixed::new(h, &mut self.limits, recorder, run)?),
            (None, _) if recorder.as_ref().is_some_and(Recorder::is_centred) => {
                let reason = "a centred past lies on the points of fixed steps".into();
                return Err(Error::Unsuitable {
                    reason,
                    cure: "give a step that divides each lag",
                });
            }
            (None, Steps::Tolerance(tolerance)) => {
                Box::new(Adaptive::new(tolerance, &mut self.limits, recorder, run)?)
            }
        };
        if let Some(mut archive) = self.checkpoint.take() {
            let restored = run.save_or_restore(&mut *selector, &mut archive);
            team.agree(restored.and_then(|()| archive.finish()))?;
            self.outputs.retain(|&t| t > run.time());
        }
        let mut outputs = self.outputs.iter().copied().peekable();
        let (mut terminal, first) = (event::start(&mut self.events, run)?, run.summary.steps);
        let mut given = None;
        loop {
            let reached = terminal.map_or(run.time(), |crossing| crossing.time);
            while let Some(t) = outputs.next_if(|&t| t <= reached) {
                given = Some(t);
                if team.any(observer.output(t, run.solution_at(t)?).is_break()) {
                    return Ok(Stop::Observer);
                }
            }
            if let Some(crossing) = terminal {
                if given != Some(reached) || !self.events[crossing.event].is_condition() {
                    let _: ControlFlow<()> = observer.output(reached, run.solution_at(reached)?);
                }
                return Ok(Stop::Event(crossing));
            }
            if run.summary.steps > first
                && team.any(observer.step(&mut Accepted::new(run, &mut *selector)).is_break())
            {
                return Ok(Stop::Observer);
            }
            if run.remaining() == 0.0 {
                return Ok(Stop::End);
            }
            selector.advance(run)?;
            terminal = event::locate(&mut self.events, run)?;
            if let Some(crossing) =
                terminal.as_mut().filter(|crossing| self.events[crossing.event].is_condition())
            {
                // An output time that it misses by rounding would give the same frame twice.
                let is_near = |t: &f64| (t - crossing.time).abs() <= 16.0 * f64::EPSILON * t.abs();
                crossing.time = given
                    .into_iter()
                    .chain(outputs.clone())
                    .find(is_near)
                    .unwrap_or(crossing.time)
                    .min(run.time());
            }
        }
    }
}
