//! Finds the parameters with which the series of a problem come closest to measurements `y`:
//!
//! ```math
//! \min_p \sum_k \Big(\frac{\text{series}(t_k; p) - y_k}{\sigma_k}\Big)^2.
//! ```
//!
//! Each trial is one solve with the sensitivities by all parameters.

mod measurements;
mod report;
mod search;
mod uncertainty;

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use nalgebra::{DMatrix, DVector};
use phistep_formula::Diagnostic;
use phistep_integrators::Steps;
use phistep_io::picture::Curve;
use phistep_problem::{DEFAULT_TOLERANCE, canonical};
use phistep_simulate::{Frames, Simulation};

pub use self::measurements::Measurements;
use self::measurements::Observed;
pub use self::report::Fitted;
use self::search::{Search, Trial};
use crate::error::Result;
use crate::{Problem, Status};

/// A trial fails once it has taken this many times the steps of the first guess, and at least so many.
const MORE_STEPS: u64 = 30;
const LEAST_STEPS: u64 = 20_000;

/// The times at which the picture shows the model.
const PLOTTED: usize = 200;

/// A request to fit parameters. Their values in the problem are the first guess.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Fit {
    /// The names of constant parameters.
    pub parameters: Vec<String>,
    /// The least and the largest value for some of them, which may be infinite.
    pub bounds: Vec<(String, [f64; 2])>,
    /// Once this is set, the search ends with the best that it has seen.
    pub interrupt: Arc<AtomicBool>,
}

/// What a trial of a fit has given.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct FitProgress<'a> {
    /// The number of solves so far.
    pub solves: usize,
    /// The values that were tried, in the order of the request.
    pub parameters: &'a [f64],
    /// The root mean square of the differences from the data. None if the solve has failed.
    pub residual: Option<f64>,
}

impl Fit {
    /// Fits the series of `problem` to the `data`, and tells `progress` of each trial. A search that finds
    /// no minimum is no error here: the result reports it.
    pub fn run(
        &self,
        problem: &Problem,
        data: &Measurements,
        progress: &mut dyn FnMut(FitProgress<'_>),
    ) -> Result<Fitted> {
        problem.setting.check_alone("a fit")?;
        let (names, observed) = (
            Vec::from_iter(self.parameters.iter().map(|name| canonical(name.trim()))),
            data.of(problem.statement())?,
        );
        let model =
            Model { problem, names: &names, observed: &observed, interrupt: &self.interrupt };
        let stated = model.stated(problem.statement(), &observed.times, &names)?;
        let guess = Vec::from_iter(names.iter().filter_map(|name| stated.parameter(name)));
        let bounds = self.check(&names, &guess, observed.points.len())?;
        let (first, steps) = model.trial(&stated, guess)?;
        let (mut solves, limit) =
            (0, (MORE_STEPS * steps).max(LEAST_STEPS).min(stated.schedule().max_steps));
        let mut tell = |parameters: &[f64], trial: Option<&Trial>| {
            solves += 1;
            progress(FitProgress {
                solves,
                parameters,
                residual: trial.map(|trial| model.residual(trial)),
            });
        };
        tell(&first.parameters, Some(&first));
        let mut attempt = |values: &[f64]| {
            (!self.interrupt.load(Ordering::Relaxed)).then_some(())?;
            let varied = stated
                .with_parameters(names.iter().map(String::as_str).zip(values.iter().copied()))
                .ok();
            let trial = varied
                .and_then(|varied| model.trial(&varied.within_steps(limit), values.to_vec()).ok())
                .map(|found| found.0);
            tell(values, trial.as_ref());
            trial
        };
        let mut search = Search { attempt: &mut attempt, bounds: &bounds, best: first };
        let (is_found, free, best) = (search.run(), search.free(), search.best);
        let (errors, doubts) = uncertainty::assess(&best, &names);
        let held = (0..names.len()).filter(|k| !free.contains(k));
        let held = held.map(|k| {
            format!("`{}` presses against its bound, where a standard error means little", names[k])
        });
        let (status, error) = match is_found {
            true => (Status::Ok, None),
            false if self.interrupt.load(Ordering::Relaxed) => (Status::Interrupted, Some("the fit was interrupted".into())),
            false => (Status::Failed, Some("the search has found no minimum; try another guess, bounds, or a lower tolerance".into())),
        };
        let named = |values: &[f64]| names.iter().cloned().zip(values.iter().copied()).collect();
        Ok(Fitted {
            status,
            error,
            title: problem.title.clone(),
            parameters: named(&best.parameters),
            standard_errors: named(&errors),
            residual: model.residual(&best),
            measurements: observed.points.len(),
            solves: solves + 1,
            warnings: [observed.warnings.clone(), best.warnings.clone(), doubts, held.collect()]
                .concat(),
            curves: model.curves(&stated, &best.parameters),
        })
    }

    /// The bounds of each parameter. Fails unless they hold the `guess`, and the `count` of data is enough.
    fn check(
        &self,
        names: &[String],
        guess: &[f64],
        count: usize,
    ) -> Result<Vec<[f64; 2]>, Diagnostic> {
        let mut bounds = vec![[f64::NEG_INFINITY, f64::INFINITY]; names.len()];
        if names.is_empty() {
            return Err(Diagnostic::new("no parameter is to be fitted", "name at least one"));
        } else if count < names.len() {
            let message =
                format!("{count} measured values cannot determine {} parameters", names.len());
            return Err(Diagnostic::new(message, "fit fewer, or measure more"));
        }
        for (name, [low, high]) in &self.bounds {
            let unknown =
                || Diagnostic::unknown("fitted parameter", name, names.iter().map(String::as_str));
            let k = names.iter().position(|known| *known == canonical(name)).ok_or_else(unknown)?;
            if !(low < high && (low..=high).contains(&&guess[k])) {
                let message = format!(
                    "the bounds {low} and {high} of `{name}` do not lie around its guess {}",
                    guess[k]
                );
                return Err(Diagnostic::new(
                    message,
                    "give the lower bound first, and a guess between them",
                ));
            }
            bounds[k] = [*low, *high];
        }
        Ok(bounds)
    }
}

/// A problem as a function from its parameters to the measured values.
struct Model<'a> {
    problem: &'a Problem,
    names: &'a [String],
    observed: &'a Observed,
    interrupt: &'a AtomicBool,
}

impl Model<'_> {
    /// `problem` with the measured series at these `times`, and their derivatives `by` some parameters.
    fn stated(
        &self,
        problem: &phistep_problem::Problem,
        times: &[f64],
        by: &[String],
    ) -> Result<phistep_problem::Problem> {
        let [series, by] = [&self.observed.series[..], by]
            .map(|names| Vec::from_iter(names.iter().map(String::as_str)));
        Ok(problem.measured(&series, times, &by)?)
    }

    fn solve(&self, stated: &phistep_problem::Problem) -> Result<Frames> {
        let simulation = Simulation::with_options(stated, &self.problem.options)
            .map_err(|error| self.problem.locate(error))?;
        let frames = simulation
            .run_with(self.interrupt, &mut |_| ())
            .map_err(|failure| self.problem.locate(failure.error))?;
        let is_whole = frames.times.len() == stated.schedule().outputs.len();
        Ok(is_whole
            .then_some(frames)
            .ok_or_else(|| Diagnostic::new("the solve was interrupted", "start the fit again"))?)
    }

    /// The trial in which the `stated` problem has these `parameters`, and its steps.
    fn trial(
        &self,
        stated: &phistep_problem::Problem,
        parameters: Vec<f64>,
    ) -> Result<(Trial, u64)> {
        let (frames, points) = (self.solve(stated)?, &self.observed.points);
        let weighted = |frames: &Frames, row: usize| {
            points[row].weight * frames.series[points[row].series].1[points[row].frame]
        };
        let values = DVector::from_fn(points.len(), |row, _| weighted(&frames, row));
        let residuals = DVector::from_fn(points.len(), |row, _| {
            values[row] - points[row].weight * points[row].value
        });
        let jacobian = DMatrix::from_fn(points.len(), self.names.len(), |row, k| {
            weighted(&frames.sensitivities[k].1, row)
        });
        if !(residuals.norm() + jacobian.norm()).is_finite() {
            let help = "remove the measurements at which it has no value, or change the guess";
            return Err(Diagnostic::new(
                "a measured series, or its derivative, is not finite",
                help,
            )
            .into());
        }
        let tolerance = if let Steps::Tolerance(own) = stated.schedule().steps {
            own
        } else {
            DEFAULT_TOLERANCE
        };
        let (noise, warnings) = (tolerance * values.norm(), frames.warnings);
        Ok((
            Trial { parameters, residuals, jacobian, noise, warnings },
            frames.summary.steps + frames.summary.rejected_steps,
        ))
    }

    fn residual(&self, trial: &Trial) -> f64 {
        let differences =
            trial.residuals.iter().zip(&self.observed.points).map(|(r, point)| r / point.weight);
        differences.fold(0.0, f64::hypot) / (trial.residuals.len() as f64).sqrt()
    }

    /// Each series for these `values` of the parameters, beside its data. A solve that fails leaves the data alone.
    fn curves(
        &self,
        stated: &phistep_problem::Problem,
        values: &[f64],
    ) -> Vec<(Curve, Vec<[f64; 2]>)> {
        let (Observed { series, times, points, .. }, span) = (self.observed, stated.span());
        let even = (0..PLOTTED).map(|k| span.start + stated.duration() * k as f64 / PLOTTED as f64);
        let mut plotted = Vec::from_iter(even.chain(times.iter().copied()));
        plotted.sort_by(f64::total_cmp);
        plotted.dedup();
        let fitted = stated
            .with_parameters(self.names.iter().map(String::as_str).zip(values.iter().copied()))
            .ok();
        let frames =
            fitted.and_then(|fitted| self.solve(&self.stated(&fitted, &plotted, &[]).ok()?).ok());
        let curve = |(index, name): (usize, &String)| {
            let model =
                frames.iter().flat_map(|frames| frames.times.iter().zip(&frames.series[index].1));
            let data = points
                .iter()
                .filter(|point| point.series == index)
                .map(|point| [times[point.frame], point.value]);
            (
                Curve { name: name.clone(), points: model.map(|(&t, &y)| [t, y]).collect() },
                data.collect(),
            )
        };
        series.iter().enumerate().map(curve).collect()
    }
}
