//! Errors and observed orders in time.
//!
//! Errors are taken at the end of the run, in the maximum norm, against a solution on the same
//! grid with a quarter of the smallest step: by a method of stiff order four or, with an absorbing
//! side, a splitting of order six. The error in space is the same in both, so it hides no order.
//! The error of a much smaller field is magnified by its unit, so that it counts like the largest.

mod grids;
mod plot;

use std::time::Instant;

use phistep_core::{Scalar, vector};
use phistep_formula::Refusal;
use phistep_integrators::{Steps, Summary};
use serde::Serialize;

pub use self::grids::{Level, Refinement};
use crate::Solver;
use crate::catalogue::{Correction, Method};
use crate::error::Result;
use crate::solver::{Runner, beyond_limit, for_either};

const HALVINGS: i32 = 4;
/// Errors below this, relative to the solution, are rounding errors and have no order.
const NOISE: f64 = 1e-13;

/// The result of a convergence study.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Convergence {
    /// The title of the problem.
    pub title: String,
    /// The discretisation.
    pub space: &'static str,
    /// The back end for the phi functions.
    pub phi: &'static str,
    /// The boundary correction that the file asks for, or `auto`.
    pub correction: &'static str,
    /// The step of the reference solution.
    pub reference_step: f64,
    /// The results of each method.
    pub methods: Vec<MethodConvergence>,
    /// The place for the result of [`Solver::refine`], which is then plotted too.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub refinement: Option<Refinement>,
}

/// The runs of one method.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct MethodConvergence {
    /// Its name.
    pub method: &'static str,
    /// The boundary correction that it ran with.
    pub correction: &'static str,
    /// The observed order at the smallest steps that have one.
    pub order: Option<f64>,
    /// The runs, by decreasing step.
    pub runs: Vec<Trial>,
}

/// One run with a fixed step.
#[derive(Clone, Debug, Default, Serialize)]
#[non_exhaustive]
pub struct Trial {
    /// The step.
    pub step: f64,
    /// The error in time; none if the run failed.
    pub error: Option<f64>,
    /// The order observed between the run before and this one.
    pub order: Option<f64>,
    /// The difference from `exact`, which includes the error in space.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub exact_error: Option<f64>,
    /// How often the reaction was evaluated.
    pub reaction_evaluations: u64,
    /// The wall time.
    pub seconds: f64,
    /// Why the run failed.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub failure: Option<String>,
}

impl Solver {
    /// Runs each of `methods` with each of `steps`. Without methods it runs the chosen one;
    /// without steps it halves a coarse one four times. `progress` is told the fraction done.
    pub fn converge(
        &self,
        methods: &[String],
        steps: &[f64],
        progress: &mut dyn FnMut(f64),
    ) -> Result<Convergence> {
        self.problem().check_alone("a study of convergence")?;
        for_either!(self, solver => solver.converge(methods, steps, progress))
    }
}

impl<T: Scalar> dyn Runner<T> {
    fn converge(
        &self,
        methods: &[String],
        steps: &[f64],
        progress: &mut dyn FnMut(f64),
    ) -> Result<Convergence> {
        let mut methods =
            methods.iter().map(|name| Method::find(name)).collect::<Result<Vec<_>, _>>()?;
        methods.extend(methods.is_empty().then_some(self.choices().method.value));
        let limit = methods.iter().map(|&m| self.longest_step(m)).fold(f64::INFINITY, f64::min);
        let steps = self.steps_to_try(steps, limit)?;
        let reference_step = steps[steps.len() - 1].min(limit) / 4.0;
        let total = 1.0 / reference_step
            + methods.len() as f64 * steps.iter().map(|h| 1.0 / h).sum::<f64>();

        let corrections = methods
            .iter()
            .map(|&method| self.compared(method, Steps::Fixed(steps[steps.len() - 1])));
        let corrections = corrections.collect::<Result<Vec<_>>>()?;
        let (reference, start, _) = self.best_state(Steps::Fixed(reference_step))?;
        // A wave leaves its rounding errors behind.
        let size = self.problem().size_of(&reference).max(if self.problem().has_rates() {
            start
        } else {
            0.0
        });
        let (noise, mut done) = (NOISE * size, 1.0 / reference_step);
        let mut results = Vec::new();
        for (method, correction) in methods.into_iter().zip(corrections) {
            let mut runs: Vec<Trial> = Vec::new();
            for &step in &steps {
                progress(done / total);
                let mut run = self.trial(method, correction, step, &reference)?;
                let coarse = runs.last().and_then(|coarse| Some((coarse.step, coarse.error?)));
                let pair =
                    coarse.zip(run.error).filter(|&((_, coarse), fine)| coarse.min(fine) > noise);
                run.order = pair.map(|((h, coarse), fine)| (coarse / fine).ln() / (h / step).ln());
                runs.push(run);
                done += 1.0 / step;
            }
            results.push(MethodConvergence {
                method: method.name(),
                correction: correction.name(),
                order: runs.iter().rev().find_map(|run| run.order),
                runs,
            });
        }
        Ok(Convergence {
            title: self.problem().title.clone(),
            space: self.choices().space.value,
            phi: self.choices().phi.value,
            correction: self
                .problem()
                .requests
                .correction
                .as_ref()
                .map_or("auto", |c| c.get_ref().name()),
            reference_step,
            methods: results,
            refinement: None,
        })
    }

    /// The steps in decreasing order. Those that are not `given` keep to the stability `limit`.
    fn steps_to_try(&self, given: &[f64], limit: f64) -> Result<Vec<f64>> {
        let duration = self.problem().duration();
        let lag = self.problem().lags().first().copied().unwrap_or(f64::INFINITY);
        if let Some(long) = given.iter().find(|&&h| h > lag) {
            let message = format!("the step {long} would be cut to the lag {lag}");
            return Err(Refusal::new(message, "give shorter steps").into());
        }
        if let Some(bad) = given.iter().find(|h| !(1e-8 * duration..=duration).contains(h)) {
            let help = format!(
                "give steps between {:e} and {duration}, the length of the run",
                1e-8 * duration
            );
            return Err(Refusal::new(format!("the step {bad} is out of range"), help).into());
        }
        let mut steps = given.to_vec();
        if steps.is_empty() {
            let coarsest = if let Steps::Fixed(h) = self.problem().schedule.steps {
                h.min(duration)
            } else {
                // The step of a rough result is stable, and near the asymptotic range.
                let (.., rough) = self.best_state(Steps::Tolerance(1e-3))?;
                duration / (2 * rough.steps).next_power_of_two().max(16) as f64
            };
            let coarsest = coarsest.min(lag / 4.0);
            let coarsest =
                if coarsest > limit { duration / (duration / limit).ceil() } else { coarsest };
            steps.extend((0..=HALVINGS).map(|k| coarsest * 0.5_f64.powi(k)));
        }
        steps.sort_by(|a, b| b.total_cmp(a));
        steps.dedup();
        Ok(steps)
    }

    fn trial(
        &self,
        method: Method,
        correction: Correction,
        step: f64,
        reference: &[T],
    ) -> Result<Trial> {
        let limit = self.longest_step(method);
        if step > limit {
            return Ok(Trial {
                step,
                failure: Some(beyond_limit(method, step, limit)),
                ..Trial::default()
            });
        }
        let started = Instant::now();
        match self.final_state((method, correction), Steps::Fixed(step)) {
            Ok((state, _, run)) => Ok(Trial {
                step,
                seconds: started.elapsed().as_secs_f64(),
                error: Some(self.problem().distance(&state, reference)),
                exact_error: self.exact_error(&state),
                reaction_evaluations: run.work.reactions,
                ..Trial::default()
            }),
            Err(crate::Error::Numerical(error)) => {
                Ok(Trial { step, failure: Some(error.to_string()), ..Trial::default() })
            }
            Err(error) => Err(error),
        }
    }

    fn best_state(&self, steps: Steps) -> Result<(Vec<T>, f64, Summary)> {
        self.final_state(self.reference(steps)?, steps)
    }

    fn exact_error(&self, nodal: &[T]) -> Option<f64> {
        let problem = self.problem();
        let errors =
            problem.fields.iter().zip(nodal.chunks(problem.domain.node_count())).filter_map(
                |(field, values)| {
                    let exact = problem.graph.sample(
                        *field.exact.as_ref()?.get_ref(),
                        problem.span().end,
                        &problem.positions(),
                    );
                    Some(problem.domain.distance(values, &exact))
                },
            );
        errors.reduce(|a, b| vector::largest([a, b]))
    }
}
