//! From a plan to its run. The parts are stacked from the inside out: the reaction, the way from
//! nodes to unknowns and the boundary correction around it, the change of basis around that, the
//! method on top, and the driver.

mod phases;
mod real_part;
mod splitting;
mod stepper;
mod truncation;

use std::borrow::Cow;
use std::cell::Cell;
use std::ops::ControlFlow;

use phistep_core::{Scalar, Stepper};
use phistep_integrators::{Accepted, Event, Handover, Integration, Observer, Steps};

use crate::catalogue::Method;
use crate::choose::candidates::Candidate;
use crate::error::{Result, Subject};
use crate::options::{Outcome, Run, StopCondition};
use crate::plan::{Plan, StepperKind};
use crate::supervise::Ledger;
use crate::survey::Survey;
use crate::system::{Completion, Semidiscrete, Waves};

/// Takes a stepper, which lives only as long as the parts that it borrows, through a run.
type Drive<'d, T> = Box<dyn FnOnce(&mut dyn Stepper<T>) -> Outcome<T> + 'd>;

/// The share of the tolerance that the Adams method gets for a closure. Its estimate counts on steps
/// that resolve the forcing, which nothing then ensures.
const CAUTION: f64 = 0.125;

/// Where a phase of a run starts.
enum Start<T> {
    Initial,
    Checkpoint(Vec<f64>),
    /// A checkpoint that was taken just before a change of plan. The phase ends there.
    BeforeSwitch(Vec<f64>),
    Handover(Handover<T>),
}

pub(crate) fn semilinear<T: Scalar>(
    survey: &Survey<'_, T>,
    plan: &Plan,
    mut run: Run<'_>,
    observer: &mut dyn Observer<T>,
) -> Result<Outcome<T>> {
    // A run goes on as it began, whatever the plan would be now.
    let ledger = match &mut run.checkpoint {
        Some(numbers) => survey.team().agree(Ledger::split_off(numbers))?,
        None => {
            plan.may_change.then(|| Ledger::new(Candidate::of(plan), survey.facts().span.start))
        }
    };
    if let (Steps::Tolerance(tolerance), Some(ledger)) = (run.steps, ledger) {
        return phases::supervised(survey, plan, (tolerance, ledger), run, observer);
    }
    let start = run.checkpoint.take().map_or(Start::Initial, Start::Checkpoint);
    phase(survey, plan, &run, start, &Cell::default(), observer, None)
}

/// Runs one `plan` from the `start`. Its Newton systems add their time to the `meter`.
fn phase<T: Scalar>(
    survey: &Survey<'_, T>,
    plan: &Plan,
    run: &Run<'_>,
    start: Start<T>,
    meter: &Cell<f64>,
    observer: &mut dyn Observer<T>,
    handover: Option<&mut Option<Handover<T>>>,
) -> Result<Outcome<T>> {
    let (system, facts) = (&*survey.system, survey.facts());
    let steps = match (run.steps, plan.method()) {
        (Steps::Tolerance(tolerance @ 1e-13..=1.0), Method::Adams) if facts.reaction.is_opaque => {
            Steps::Tolerance(CAUTION * tolerance)
        }
        (steps, _) => steps,
    };
    let (integration, past) = (integration(system, Run::new(steps, run.outputs)), system.past()?);
    let mut integration = match start {
        // A long attempt at order 1 is bound to fail, and would cost the longest solve of the run.
        Start::Initial => match (steps, plan.method()) {
            (Steps::Tolerance(tolerance), Method::Bdf) => {
                integration.first_step(1e-3 * tolerance.sqrt() * facts.duration())
            }
            _ => integration,
        },
        Start::Checkpoint(numbers) => integration.resume(numbers),
        Start::BeforeSwitch(numbers) => integration.resume(numbers).max_steps(0),
        Start::Handover(handover) => integration.take_over(handover),
    };
    if !matches!(steps, Steps::Fixed(_)) {
        // Beyond the time that a stabilisation takes to relax, a step and its halves stall alike.
        let longest = facts.max_step.min(1.0 / facts.linear.stabilisation).min(plan.longest_step);
        let (start, first) = (facts.span.start, first_step(survey, plan));
        integration = integration.max_step(move |t| longest.min(first.max(t - start)));
    }
    if let Some(stop) = run.stop {
        integration = integration.event(until(system, stop)?);
    }
    if let Some(past) = &past {
        integration = integration.delays(past);
    }
    if let Some(rule) = system.energy_rule()? {
        integration = integration.by_energy(rule);
    }
    let mut presenter = Presenter { system, completion: system.completion()?, observer };
    let drive: Drive<'_, T> = Box::new(|stepper| {
        integration.run_phase(stepper, system.initial(), &mut presenter, handover)
    });
    stepper::build(survey, plan, (steps, meter), past, drive)
}

pub(crate) fn waves(
    waves: &dyn Waves,
    plan: &Plan,
    run: Run<'_>,
    observer: &mut dyn Observer<f64>,
) -> Result<Outcome<f64>> {
    let StepperKind::Splitting(named) = plan.stepper else {
        return Err(Subject::Whole.refusal("the plan is of another system", "make one for this"));
    };
    let mut stepper = waves.flows()?.composed(named.table())?;
    let longest = waves.facts().max_step.min(plan.longest_step);
    let stop = run.stop.map(|stop| until(waves, stop)).transpose()?;
    let integration = stop
        .into_iter()
        .fold(integration(waves, run).max_step(move |_| longest), Integration::event);
    Ok(integration.run(
        &mut stepper,
        waves.initial(),
        &mut Presenter { system: waves, completion: None, observer },
    ))
}

fn integration<T: Scalar>(system: &dyn Semidiscrete<T>, run: Run<'_>) -> Integration<'static, T> {
    let (facts, outputs) = (system.facts(), run.outputs.iter().copied());
    let integration = Integration::new(facts.span.clone(), run.steps).max_steps(facts.max_steps);
    let integration = system.control(integration.outputs(outputs), run.steps);
    run.checkpoint.into_iter().fold(integration, Integration::resume)
}

/// The event at which a condition on the fields as the user knows them comes to hold.
fn until<'a, T: Scalar>(
    system: &'a dyn Semidiscrete<T>,
    StopCondition(margin): StopCondition<'a>,
) -> Result<Event<'a, T>> {
    let mut completion = system.completion()?;
    Ok(Event::until(move |t, values| {
        let mut values = Cow::Borrowed(values);
        completion.iter_mut().for_each(|complete| complete(values.to_mut(), t));
        margin(t, bytemuck::cast_slice(&system.present(&values)))
    }))
}

/// A rational function may damp a fast wave to nothing in a step and in its halves alike, and no
/// estimate would tell. Steps that at most double from this one meet each wave on the way.
fn first_step<T: Scalar>(survey: &Survey<'_, T>, plan: &Plan) -> f64 {
    let method = plan.method();
    let is_exponential = method.tableau().is_some() && !method.is_rational();
    if is_exponential || method.needs_tolerance() || method.is_rosenbrock() || method.is_splitting()
    {
        return f64::INFINITY;
    }
    let range = survey.operator().hints().range;
    let frequency =
        range.map_or(f64::INFINITY, |range| range.low.im.abs().max(range.high.im.abs()));
    frequency.recip().max(1e-12 * survey.facts().duration())
}

/// Hands on the outputs as the user knows them.
struct Presenter<'a, T> {
    system: &'a dyn Semidiscrete<T>,
    completion: Option<Completion<'a, T>>,
    observer: &'a mut dyn Observer<T>,
}

impl<T: Scalar> Observer<T> for Presenter<'_, T> {
    fn output(&mut self, t: f64, values: &[T]) -> ControlFlow<()> {
        let mut values = Cow::Borrowed(values);
        self.completion.iter_mut().for_each(|complete| complete(values.to_mut(), t));
        self.observer.output(t, &self.system.present(&values))
    }

    fn step(&mut self, step: &mut Accepted<'_, '_, T>) -> ControlFlow<()> {
        self.observer.step(step)
    }
}
