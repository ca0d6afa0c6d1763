//! Errors and observed orders in time.
//!
//! Errors are taken at the end of the run, in the maximum norm, against a solution on the same
//! grid with a quarter of the smallest step: by a method of stiff order four or, with an absorbing
//! side, a splitting of order six. The error in space is the same in both, so it hides no order.
//! The error of a much smaller field is magnified by its unit, so that it counts like the largest.

mod grids;
mod nested;
mod plot;
mod spectral;

use std::time::Instant;

use phistep_auto::{Plan, Reason};
use phistep_core::{Scalar, vector};
use phistep_discretise::spaces::Conservation;
use phistep_formula::Diagnostic;
use phistep_integrators::{Steps, Summary};
use serde::Serialize;

pub use self::grids::{Level, Refinement};
pub use self::spectral::Alternative;
use crate::Solver;
use crate::catalogue;
use crate::error::Result;
use crate::solver::{Runner, for_either};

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
    /// Runs each of `methods` with each of `steps`. Without methods it runs the chosen one, or `krogstad`
    /// in place of one that takes no fixed steps. Without steps it halves a coarse one four times.
    /// With neither, the study has no methods if only `bdf` suits the problem.
    /// `progress` is told the fraction done.
    pub fn converge(
        &self,
        methods: &[String],
        steps: &[f64],
        progress: &mut dyn FnMut(f64),
    ) -> Result<Convergence> {
        self.problem().setting.check_alone("a study of convergence")?;
        for_either!(self, runner => runner.converge(methods, steps, progress))
    }

    /// Nonlinear diffusion on control volumes, whose cells may be minute, would take millions of
    /// explicit steps.
    fn suits_fixed_steps(&self) -> bool {
        match self.simulation().plan().reasons()[0] {
            Reason::ImplicitSystem => false,
            Reason::ReactionLeads => self.layout().space().conservation() != Conservation::Volumes,
            _ => true,
        }
    }
}

impl<T: Scalar> Runner<'_, T> {
    fn converge(
        &self,
        methods: &[String],
        steps: &[f64],
        progress: &mut dyn FnMut(f64),
    ) -> Result<Convergence> {
        let (solver, own) = (self.solver, self.solver.simulation().plan());
        let mut methods =
            methods.iter().map(|name| catalogue::method(name)).collect::<Result<Vec<_>, _>>()?;
        let study = |phi, reference_step, methods| Convergence {
            title: solver.problem().title.clone(),
            space: solver.layout().space().name(),
            phi,
            correction: solver.problem().options.time.correction.map_or("auto", |c| c.name()),
            reference_step,
            methods,
            refinement: None,
        };
        if methods.is_empty() && steps.is_empty() && !solver.suits_fixed_steps() {
            return Ok(study(own.phi_name(), 0.0, Vec::new()));
        } else if methods.is_empty() {
            let takes_steps = !own.method().needs_tolerance();
            methods.push(if takes_steps { own.method() } else { catalogue::method("krogstad")? });
        }
        let limit =
            methods.iter().map(|&m| self.planner.stability_limit(m)).fold(f64::INFINITY, f64::min);
        let steps = self.steps_to_try(steps, limit)?;
        let reference_step = steps[steps.len() - 1].min(limit) / 4.0;
        let total = 1.0 / reference_step
            + methods.len() as f64 * steps.iter().map(|h| 1.0 / h).sum::<f64>();

        let finest = Steps::Fixed(steps[steps.len() - 1]);
        let plans = methods.iter().map(|&method| self.planner.plan_for(method, finest));
        let plans = plans.collect::<Result<Vec<_>, _>>().map_err(|error| solver.locate(error))?;
        let phi = plans.iter().find(|_| own.method().needs_tolerance()).unwrap_or(own).phi_name();
        let (reference, start, _) = self.best_state(Steps::Fixed(reference_step))?;
        // A wave leaves its rounding errors behind.
        let has_rates = solver.layout().units().len() > solver.declared().len();
        let size = solver.layout().size_of(&reference).max(if has_rates { start } else { 0.0 });
        let (noise, mut done) = (NOISE * size, 1.0 / reference_step);
        let mut results = Vec::new();
        for plan in plans {
            let mut runs: Vec<Trial> = Vec::new();
            for &step in &steps {
                progress(done / total);
                let mut run = self.trial(&plan, step, &reference)?;
                let coarse = runs.last().and_then(|coarse| Some((coarse.step, coarse.error?)));
                let pair =
                    coarse.zip(run.error).filter(|&((_, coarse), fine)| coarse.min(fine) > noise);
                run.order = pair.map(|((h, coarse), fine)| (coarse / fine).ln() / (h / step).ln());
                runs.push(run);
                done += 1.0 / step;
            }
            results.push(MethodConvergence {
                method: plan.method().name(),
                correction: plan.correction().name(),
                order: runs.iter().rev().find_map(|run| run.order),
                runs,
            });
        }
        Ok(study(phi, reference_step, results))
    }

    /// The steps in decreasing order. Those that are not `given` keep to the stability `limit`.
    fn steps_to_try(&self, given: &[f64], limit: f64) -> Result<Vec<f64>> {
        let (problem, duration) =
            (self.solver.layout().problem(), self.solver.layout().problem().duration());
        let lag = problem.lags().first().copied().unwrap_or(f64::INFINITY);
        if let Some(long) = given.iter().find(|&&h| h > lag) {
            let message = format!("the step {long} would be cut to the lag {lag}");
            return Err(Diagnostic::new(message, "give shorter steps").into());
        }
        if let Some(bad) = given.iter().find(|h| !(1e-8 * duration..=duration).contains(h)) {
            let help = format!(
                "give steps between {:e} and {duration}, the length of the run",
                1e-8 * duration
            );
            return Err(Diagnostic::new(format!("the step {bad} is out of range"), help).into());
        }
        let mut steps = given.to_vec();
        if steps.is_empty() {
            let coarsest = if let Steps::Fixed(h) = problem.schedule().steps {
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

    fn trial(&self, plan: &Plan, step: f64, reference: &[T]) -> Result<Trial> {
        if step > self.planner.stability_limit(plan.method()) {
            return Ok(Trial { step, failure: plan.instability(step), ..Trial::default() });
        }
        let started = Instant::now();
        match self.final_state(plan, Steps::Fixed(step)) {
            Ok((state, _, run)) => Ok(Trial {
                step,
                seconds: started.elapsed().as_secs_f64(),
                error: Some(self.solver.layout().distance(&state, reference)),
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
        let plan = self.planner.reference(steps).map_err(|error| self.solver.locate(error))?;
        self.final_state(&plan, steps)
    }

    fn exact_error(&self, nodal: &[T]) -> Option<f64> {
        let (layout, domain) = (self.solver.layout(), self.solver.domain());
        let (problem, fields) = (layout.problem(), nodal.chunks(domain.node_count()));
        let errors = problem.declared().iter().zip(fields).filter_map(|(field, values)| {
            let formula = field.exact.as_ref()?.value;
            let exact = problem.graph().sample(formula, problem.span().end, &layout.positions());
            Some(domain.distance(values, &exact))
        });
        errors.reduce(|a, b| vector::largest([a, b]))
    }
}
