//! Solves an [`Ode`].
//!
//! A closure shows its stiffness only on the way, perhaps late. So a run starts explicitly, and now
//! and then compares its step `h` with the spectral radius `rho` of the Jacobian. If `h rho` is near
//! the limit of stability with far to go, it is planned again with that radius, and starts over.

use std::ops::{ControlFlow, Range};

use phistep_core::{Error as Numerical, Scalar};
use phistep_integrators::{Accepted, Observer, Steps};

use super::sizes::{self, Size};
use super::statement::Statement;
use super::system::System;
use super::{Ode, Solved, Trajectory};
use crate::catalogue::Method;
use crate::error::{Failure, Result, Subject, cause};
use crate::options::{Options, Run};
use crate::planner::Planner;
use crate::survey::radius_of_reaction;
use crate::system::{Facts, Semidiscrete};

/// The tolerance and the most steps of the rough run that shows the sizes of the fields.
const TRIAL: (f64, u64) = (1e-2, 300);
/// The radius is measured when the count of steps has doubled, from the first of these to the
/// second, and then as often as that.
const CHECKS: [u64; 2] = [16, 512];
/// From this `h rho` on, the stiffness sets the step, and not the accuracy.
const HELD_UP: f64 = 0.5;
/// Fewer steps than this are not worth a new start.
const FAR: f64 = 200.0;
/// The share of the tolerance that the Adams method gets. Its estimate counts on steps that resolve
/// the forcing, which nothing ensures for a closure.
const CAUTION: f64 = 0.125;
/// Steps of fewer units in the last place of the time than this are held up by its rounding.
const STALLED: f64 = 1e3;

pub(super) fn solve<T: Scalar>(ode: Ode<'_, T>, span: Range<f64>, initial: &[T]) -> Solved<T> {
    let outputs = ode.outputs.clone().unwrap_or_else(|| vec![span.start, span.end]);
    let (options, scales) = (ode.options.clone(), ode.scales.clone());
    let statement = Statement::new(ode, span, initial, outputs.len())
        .map_err(|error| Subject::Whole.refusal(cause(error), "check the arguments"))?;
    let mut facts = statement.facts.clone();
    let sizes = match scales {
        Some(scales) => scales.into_iter().map(Size::fixed).collect(),
        None => estimate_sizes(&statement, &facts)?,
    };
    let (mut trajectory, error) = integrate(&statement, &sizes, &mut facts, &options, &outputs)?;
    if let Some(error) = error {
        return Err(Failure::new(blame_clock(error, facts.span.start), trajectory));
    } else if let Steps::Tolerance(_) = facts.steps {
        let fields = sizes.iter().zip(&trajectory.summary.peaks).enumerate();
        let warnings = fields.filter_map(|(field, (size, &peak))| size.warning(field, peak));
        trajectory.warnings.extend(warnings);
    }
    Ok(trajectory)
}

/// Far from 0 a closure sees the time rise by stairs, at which step control may stall.
fn blame_clock(error: Numerical, start: f64) -> Numerical {
    let tick = start.abs().next_up() - start.abs();
    match error {
        Numerical::StepLimit { time, limit } if time - start < STALLED * tick * limit as f64 => {
            let reason =
                format!("the steps stall at t = {time}, where a time is rounded by {tick:.0e}");
            Numerical::Unsuitable { reason, cure: "count the time from the start of the run" }
        }
        _ => error,
    }
}

/// The size of each field.
fn estimate_sizes<T: Scalar>(statement: &Statement<'_, T>, facts: &Facts) -> Result<Vec<Size>> {
    let times = statement.telling_times();
    let guesses =
        sizes::guess(&|t, u| statement.rough_rate(t, u), facts, &times, &statement.initial);
    if !sizes::need_a_trial(&guesses) {
        return Ok(guesses);
    }
    let mut rough = facts.clone();
    (rough.steps, rough.max_steps) = (Steps::Tolerance(TRIAL.0), TRIAL.1);
    let (trial, error) = integrate(statement, &guesses, &mut rough, &Options::default(), &[])?;
    // The peaks of a run that has broken down say nothing of those before the breakdown.
    let is_sound = matches!(error, None | Some(Numerical::StepLimit { .. }));
    let peak = |field: usize| trial.summary.peaks.get(field).copied().filter(|_| is_sound);
    let tolerance = if let Steps::Tolerance(tolerance) = facts.steps { tolerance } else { 1.0 };
    let revised =
        |(field, size): (usize, Size)| size.revised(peak(field).unwrap_or(0.0), tolerance);
    Ok(guesses.into_iter().enumerate().map(revised).collect())
}

/// The run as far as it gets, and the error that has ended it. A stiffness that holds it up goes
/// into the `facts`.
fn integrate<T: Scalar>(
    statement: &Statement<'_, T>,
    sizes: &[Size],
    facts: &mut Facts,
    options: &Options,
    outputs: &[f64],
) -> Result<(Trajectory<T>, Option<Numerical>)> {
    loop {
        let system = System::new(statement, sizes, facts.clone())?;
        system.check_jacobian()?;
        let planner = Planner::new(Box::new(system.clone()), options.clone())?;
        let plan = planner.plan()?;
        let may_switch = options.method.is_none()
            && !plan.method().is_rosenbrock()
            && matches!(facts.steps, Steps::Tolerance(_));
        // A stiffness that has been weighed and found bearable is weighed again if it grows much.
        let least =
            if may_switch { 10.0 * facts.reaction.radius.unwrap_or(0.0) } else { f64::INFINITY };
        let (times, states, end) = (Vec::new(), Vec::new(), facts.span.end);
        let mut watch = Watch { system: &system, end, least, radius: None, times, states };
        let steps = match (facts.steps, plan.method()) {
            (Steps::Tolerance(tolerance @ 1e-13..=1.0), Method::Adams) => {
                Steps::Tolerance(CAUTION * tolerance)
            }
            (steps, _) => steps,
        };
        let outcome = planner.run(&plan, Run::new(steps, outputs), &mut watch)?;
        if outcome.as_ref().is_err_and(|failure| failure.partial.summary.steps < CHECKS[0])
            && may_switch
        {
            // A stiffness may be so great that the steps give out before the first check.
            let radius = radius_of_reaction(&system, facts.span.start, system.initial());
            watch.radius = (radius > least && radius * facts.duration() > FAR).then_some(radius);
        }
        if watch.radius.is_some() {
            facts.reaction.radius = watch.radius;
            continue;
        }
        let (mut summary, error) = match outcome {
            Ok(summary) => (summary, None),
            Err(failure) => (failure.partial.summary, Some(failure.error)),
        };
        summary.peaks.iter_mut().zip(&system.units).for_each(|(peak, unit)| *peak *= unit);
        let (Watch { times, states, .. }, warnings) = (watch, plan.warnings().to_vec());
        return Ok((Trajectory { times, states, plan, summary, warnings }, error));
    }
}

/// Keeps the outputs, and stops a run that the stiffness holds up.
struct Watch<'w, 's, 'a, T> {
    system: &'w System<'s, 'a, T>,
    end: f64,
    /// The radius above which that is worth a new plan.
    least: f64,
    /// The radius that has stopped the run.
    radius: Option<f64>,
    times: Vec<f64>,
    states: Vec<Vec<T>>,
}

impl<T: Scalar> Observer<T> for Watch<'_, '_, '_, T> {
    fn output(&mut self, t: f64, u: &[T]) -> ControlFlow<()> {
        self.times.push(t);
        self.states.push(u.to_vec());
        ControlFlow::Continue(())
    }

    fn step(&mut self, step: &mut Accepted<'_, '_, T>) -> ControlFlow<()> {
        let (count, t, h) = (step.summary().steps, step.time(), step.length());
        let is_due = count >= CHECKS[0] && (count.is_power_of_two() || count % CHECKS[1] == 0);
        if is_due
            && self.least.is_finite()
            && self.end - t > FAR * h
            && let Ok(u) = step.solution()
        {
            let radius = radius_of_reaction(self.system, t, u);
            let is_held_up = radius > self.least && h * radius > HELD_UP;
            self.radius = (is_held_up && self.system.is_analytic_at(t, u)).then_some(radius);
        }
        if self.radius.is_some() { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    }
}
