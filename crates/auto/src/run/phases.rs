//! A run whose plan may change. Each phase goes on from the last point of the one before.

use std::cell::Cell;
use std::ops::ControlFlow;

use phistep_core::{Scalar, Team};
use phistep_integrators::{Accepted, Observer};

use super::{Start, phase};
use crate::choose::candidates::Candidate;
use crate::choose::semilinear::for_candidate;
use crate::error::Result;
use crate::options::{Outcome, Run};
use crate::plan::Plan;
use crate::supervise::{Ledger, Supervisor};
use crate::survey::Survey;

/// Runs from the start with `plan`, or from a checkpoint with what its `ledger` names.
pub(super) fn supervised<T: Scalar>(
    survey: &Survey<'_, T>,
    plan: &Plan,
    (tolerance, ledger): (f64, Ledger),
    mut run: Run<'_>,
    observer: &mut dyn Observer<T>,
) -> Result<Outcome<T>> {
    let (meter, steps) = (Cell::new(0.0), run.steps);
    let plan_of = |candidate: Candidate| match candidate == Candidate::of(plan) {
        true => Ok(plan.clone()),
        false => for_candidate(survey, candidate, steps),
    };
    let mut start = match run.checkpoint.take() {
        Some(numbers) if ledger.next.is_some() => Start::BeforeSwitch(numbers),
        checkpoint => checkpoint.map_or(Start::Initial, Start::Checkpoint),
    };
    let mut plan = plan_of(ledger.current())?;
    let supervisor = Supervisor::new(survey, tolerance, ledger, &meter);
    let mut watch = Watch { supervisor, observer, team: survey.team(), is_stopped: false };
    loop {
        let mut handover = None;
        let mut outcome =
            phase(survey, &plan, &run, start, &meter, &mut watch, Some(&mut handover))?;
        let supervisor = &mut watch.supervisor;
        let next = match (supervisor.ledger.next, &outcome) {
            _ if watch.is_stopped => None,
            (None, Err(failure)) => supervisor.rescue(&failure.error),
            (next, _) => next,
        };
        let Some((next, handover)) = next.zip(handover) else {
            let summary = outcome.as_mut().unwrap_or_else(|failure| &mut failure.partial.summary);
            summary.phases = supervisor.ledger.phases(summary.steps);
            return Ok(outcome);
        };
        plan = plan_of(next)?;
        supervisor.switch(next, handover.summary());
        start = Start::Handover(handover);
    }
}

/// Stands between the driver and the user's observer.
struct Watch<'w, 's, 'a, T: Scalar> {
    supervisor: Supervisor<'s, 'a, T>,
    observer: &'w mut dyn Observer<T>,
    team: &'w Team,
    /// Whether that has ended the run at the very step at which the plan would change.
    is_stopped: bool,
}

impl<T: Scalar> Observer<T> for Watch<'_, '_, '_, T> {
    fn output(&mut self, t: f64, u: &[T]) -> ControlFlow<()> {
        self.observer.output(t, u)
    }

    fn step(&mut self, step: &mut Accepted<'_, '_, T>) -> ControlFlow<()> {
        self.supervisor.follow(step);
        let flow = self.observer.step(&mut step.with_preamble(&mut self.supervisor.ledger));
        if self.supervisor.ledger.next.is_none() {
            return flow;
        }
        self.is_stopped = self.team.any(flow.is_break());
        ControlFlow::Break(())
    }
}
