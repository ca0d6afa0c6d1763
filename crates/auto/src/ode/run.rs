//! Solves an [`Ode`].

use std::ops::Range;

use phistep_core::{Error as Numerical, Scalar};
use phistep_integrators::Steps;

use super::sizes::{self, Size};
use super::statement::Statement;
use super::step::{Follower, Keeper};
use super::system::System;
use super::{Ode, Solved, Trajectory, fields};
use crate::error::{Failure, Result, Subject, cause};
use crate::options::{Options, Run};
use crate::planner::Planner;
use crate::system::Facts;

/// The tolerance and the most steps of the rough run that shows the sizes of the fields.
const TRIAL: (f64, u64) = (1e-2, 300);
/// Steps of fewer units in the last place of the time than this are held up by its rounding.
const STALLED: f64 = 1e3;

pub(super) fn solve<T: Scalar>(
    ode: Ode<'_, T>,
    span: Range<f64>,
    initial: &[T],
    follower: Follower<'_, T>,
) -> Solved<T> {
    let outputs = ode.outputs.clone().unwrap_or_else(|| vec![span.start, span.end]);
    let (options, scales, floor) = (ode.options.clone(), ode.scales.clone(), ode.floor);
    let is_declared = ode.fields.is_some();
    let statement = Statement::new(ode, span, initial, outputs.len())
        .map_err(|error| Subject::Whole.refusal(cause(error), "check the arguments"))?;
    let facts = &statement.facts;
    let sizes: Vec<Size> = match scales {
        Some(scales) => scales.into_iter().map(Size::fixed).collect(),
        None => estimate_sizes(&statement, facts)?.iter().map(|size| size.down_to(floor)).collect(),
    };
    let (mut trajectory, error) =
        integrate(&statement, &sizes, facts, &options, &outputs, follower)?;
    if let Some(error) = error {
        return Err(Failure::new(blame_clock(error, facts.span.start), trajectory));
    } else if let Steps::Tolerance(_) = facts.steps {
        let fields = sizes.iter().zip(&trajectory.summary.peaks).enumerate();
        let warnings = fields.filter_map(|(field, (size, &peak))| size.warning(field, peak));
        trajectory.warnings.extend(warnings);
        let is_lumped = !is_declared && sizes.len() == 1;
        trajectory.warnings.extend(is_lumped.then(|| fields::alternation(initial)).flatten());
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
    let (trial, error) =
        integrate(statement, &guesses, &rough, &Options::default(), &[], &mut |_| Ok(()))?;
    // The peaks of a run that has broken down say nothing of those before the breakdown.
    let is_sound = matches!(error, None | Some(Numerical::StepLimit { .. }));
    let peak = |field: usize| trial.summary.peaks.get(field).copied().filter(|_| is_sound);
    let tolerance = if let Steps::Tolerance(tolerance) = facts.steps { tolerance } else { 1.0 };
    let revised =
        |(field, size): (usize, Size)| size.revised(peak(field).unwrap_or(0.0), tolerance);
    Ok(guesses.into_iter().enumerate().map(revised).collect())
}

/// The run as far as it gets, and the error that has ended it.
fn integrate<T: Scalar>(
    statement: &Statement<'_, T>,
    sizes: &[Size],
    facts: &Facts,
    options: &Options,
    outputs: &[f64],
    follower: Follower<'_, T>,
) -> Result<(Trajectory<T>, Option<Numerical>)> {
    let system = System::new(statement, sizes, facts.clone())?;
    system.check_jacobian()?;
    let units = system.units.clone();
    let planner = Planner::new(Box::new(system), options.clone())?;
    let plan = planner.plan()?;
    let mut keep = Keeper { frames: Vec::new(), units: &units, follower, error: None };
    let (mut summary, error) =
        match planner.run(&plan, Run::new(facts.steps, outputs), &mut keep)? {
            Ok(summary) => (summary, keep.error),
            Err(failure) => (failure.partial.summary, Some(failure.error)),
        };
    summary.peaks.iter_mut().zip(&units).for_each(|(peak, unit)| *peak *= unit);
    let ((times, states), warnings) = (keep.frames.into_iter().unzip(), plan.warnings().to_vec());
    Ok((Trajectory { times, states, plan, summary, warnings }, error))
}
