//! A run that heeds the `stop` of its problem.

use std::cell::RefCell;
use std::sync::atomic::AtomicBool;

use phistep_auto::{Outcome, Planner, Run, StopCondition};
use phistep_core::Scalar;
use phistep_integrators::Observer;
use phistep_problem::{Error, Stop};

use crate::Simulation;

impl Simulation {
    /// Carries out a `run` of the plan by its [`planner`](Self::planner), up to the problem's stop. It
    /// adds what it finds to the `warnings`. An `interrupt` ends the search for a steady state, which the
    /// `observer` does not see. The outer error is one of setting up.
    pub fn follow<T: Scalar>(
        &self,
        planner: &Planner<'_, T>,
        run: Run<'_>,
        (observer, interrupt): (&mut dyn Observer<T>, &AtomicBool),
        warnings: &mut Vec<String>,
    ) -> Result<Outcome<T>, Error> {
        let (stop, readings) =
            (self.layout().problem().stop(), RefCell::new(self.layout().stop()?));
        let settled = match stop {
            Some(Stop::Steady) => self.time_to_settle(planner, interrupt, warnings)?,
            _ => None,
        };
        let margin = |t: f64, fields: &[f64]| match settled {
            Some(settled) => t - settled + f64::MIN_POSITIVE,
            // A comparison with what has no value is false.
            None => match readings.borrow_mut().at(t, fields)[0] {
                margin if margin.is_finite() => margin,
                margin => {
                    if margin > 0.0 {
                        1.0
                    } else {
                        -1.0
                    }
                }
            },
        };
        let (is_condition, mut run) = (matches!(stop, Some(Stop::Condition(_))), run);
        run.stop = (is_condition || settled.is_some()).then_some(StopCondition(&margin));
        let outcome =
            planner.run(self.plan(), run, observer).map_err(|error| self.locate(error))?;
        let has_ended =
            outcome.as_ref().is_ok_and(|summary| summary.stop == phistep_integrators::Stop::End);
        if has_ended && stop.is_some() {
            let what = if is_condition {
                "`stop` has not come to hold"
            } else {
                "the fields are not sure to be steady"
            };
            warnings.push(format!("{what} by the end of the run; give a later `end`"));
        }
        Ok(outcome)
    }

    /// A warning for each series that is not finite in one of the `rows` at these `times`.
    pub fn check_series(&self, times: &[f64], rows: &[f64]) -> Vec<String> {
        let (problem, all) = (self.layout().problem(), self.layout().problem().all_series());
        let warning = |(index, series): (usize, &phistep_problem::Series)| {
            let row =
                rows.iter().skip(index).step_by(all.len()).position(|value| !value.is_finite())?;
            let by =
                (index / problem.series().len()).checked_sub(1).map(|k| problem.sensitivities()[k]);
            let what = by.map_or("the series".into(), |by| format!("the derivative by `{by}` of"));
            Some(format!("{what} `{}` is not finite at t = {}", series.name, times.get(row)?))
        };
        all.iter().enumerate().filter_map(warning).collect()
    }
}
