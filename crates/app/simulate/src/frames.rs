//! The result of a run in memory.

use std::ops::ControlFlow;
use std::sync::atomic::{AtomicBool, Ordering};

use phistep_auto::{Failure, Planner, Run};
use phistep_core::{Complex64, Scalar, memory};
use phistep_discretise::{Layout, Readings};
use phistep_formula::Diagnostic;
use phistep_integrators::{Accepted, Observer, Stop, Summary};
use phistep_problem::{Domain, Error, refusal};

use crate::{AnyPlanner, Simulation};

/// The fields of a problem at its output times.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Frames {
    /// The time of each frame.
    pub times: Vec<f64>,
    /// The name of each field.
    pub names: Vec<String>,
    /// The values of each field, frame after frame, each in C order.
    pub values: Values,
    /// The shape of one field in one frame.
    pub shape: Vec<usize>,
    /// Each coordinate with its values: along its axis of a box, or at all nodes of a mesh.
    pub coordinates: Vec<(&'static str, Vec<f64>)>,
    /// The name of each series, with its value in each frame.
    pub series: Vec<(String, Vec<f64>)>,
    /// The parameter of each sensitivity, with the derivatives of the fields and of the series by it.
    pub sensitivities: Vec<(String, Frames)>,
    /// The time at which the problem's stop has ended the run, if it has.
    pub stopped_at: Option<f64>,
    /// The steps and the work.
    pub summary: Summary,
    /// What the user should know.
    pub warnings: Vec<String>,
}

/// One array for each field.
#[derive(Clone, Debug, PartialEq)]
pub enum Values {
    /// The problem is real.
    Real(Vec<Vec<f64>>),
    /// A formula or an initial value is complex.
    Complex(Vec<Vec<Complex64>>),
}

impl Frames {
    /// The frames of the field of this `name` in a real problem.
    pub fn real(&self, name: &str) -> Result<Vec<&[f64]>, Error> {
        match &self.values {
            Values::Real(fields) => self.frames_of(fields, name),
            Values::Complex(_) => {
                Err(Diagnostic::new("the fields are complex", "use `complex`").into())
            }
        }
    }

    /// The frames of the field of this `name` in a complex problem.
    pub fn complex(&self, name: &str) -> Result<Vec<&[Complex64]>, Error> {
        match &self.values {
            Values::Complex(fields) => self.frames_of(fields, name),
            Values::Real(_) => Err(Diagnostic::new("the fields are real", "use `real`").into()),
        }
    }

    /// The value in each frame of the series of this `name`.
    pub fn series(&self, name: &str) -> Result<&[f64], Error> {
        Ok(find("series", name, &self.series)?)
    }

    /// The derivatives of the fields and of the series by the parameter of this `name`.
    pub fn sensitivity(&self, name: &str) -> Result<&Self, Error> {
        find("sensitivity", name, &self.sensitivities)
    }

    fn frames_of<'a, T>(&self, fields: &'a [Vec<T>], name: &str) -> Result<Vec<&'a [T]>, Error> {
        let (name, names) =
            (phistep_problem::canonical(name), self.names.iter().map(String::as_str));
        let field = names.clone().position(|known| known == name);
        let field = field.ok_or_else(|| Diagnostic::unknown("field", &name, names))?;
        Ok(fields[field].chunks(self.shape.iter().product()).collect())
    }
}

fn find<'a, V>(kind: &str, name: &str, all: &'a [(String, V)]) -> Result<&'a V, Error> {
    let (name, names) =
        (phistep_problem::canonical(name), all.iter().map(|entry| entry.0.as_str()));
    let found = all.iter().find(|entry| entry.0 == name).map(|entry| &entry.1);
    found.ok_or_else(|| Diagnostic::unknown(kind, &name, names).into())
}

impl Simulation {
    /// Runs the plan, and keeps all frames. A failure keeps those before it.
    pub fn run(&self) -> Result<Frames, Failure<Error, Frames>> {
        self.run_with(&AtomicBool::new(false), &mut |_| ())
    }

    /// Works like [`run`](Self::run), but tells `progress` the time after each step. Once `interrupt` is
    /// set, it ends after its step with the frames so far.
    pub fn run_with(
        &self,
        interrupt: &AtomicBool,
        progress: &mut dyn FnMut(f64),
    ) -> Result<Frames, Failure<Error, Frames>> {
        match self.planner() {
            AnyPlanner::Real(planner) => self.record(planner, interrupt, progress),
            AnyPlanner::Complex(planner) => self.record(planner, interrupt, progress),
        }
    }

    fn record<T: Scalar>(
        &self,
        planner: &Planner<'_, T>,
        interrupt: &AtomicBool,
        progress: &mut dyn FnMut(f64),
    ) -> Result<Frames, Failure<Error, Frames>> {
        let (layout, schedule) = (self.layout(), self.layout().problem().schedule());
        let (collector, readings) = (Collector::new(self)?, layout.series()?);
        let mut keeper = Keeper { collector, readings, interrupt, progress };
        let (run, mut warnings) =
            (Run::new(schedule.steps, &schedule.outputs), self.warnings().to_vec());
        let (summary, error) =
            match self.follow(planner, run, (&mut keeper, interrupt), &mut warnings)? {
                Ok(summary) => {
                    warnings.extend(layout.findings(&summary.peaks));
                    (summary, None)
                }
                Err(failure) => (failure.partial.summary, Some(failure.error)),
            };
        let collector = keeper.collector;
        warnings.extend(self.check_series(&collector.times, &collector.rows));
        let frames = collector.finish(f64::INFINITY, summary, warnings);
        match error {
            None => Ok(frames),
            Some(error) => Err(Failure::new(error, frames)),
        }
    }
}

/// Gathers the [`Frames`] of a run.
#[doc(hidden)]
#[derive(Debug)]
pub struct Collector<'a, T> {
    layout: &'a Layout,
    times: Vec<f64>,
    /// The fields, and then their derivatives by each parameter.
    fields: Vec<Vec<T>>,
    /// All series, frame after frame.
    rows: Vec<f64>,
}

impl<'a, T: Scalar> Collector<'a, T> {
    /// Fails if the frames of a `simulation` would not fit into memory.
    pub fn new(simulation: &'a Simulation) -> Result<Self, Error> {
        let (layout, problem) = (simulation.layout(), simulation.layout().problem());
        let len = problem.schedule().outputs.len() * layout.domain().node_count();
        let count = problem.declared().len() * (1 + problem.sensitivities().len());
        let bytes = simulation.plan().bytes() + size_of::<T>() as f64 * count as f64 * len as f64;
        let fits = (layout.team().check_alone("a result in memory", "write it to a folder"))
            .and_then(|()| memory::check("the frames", bytes, "ask for fewer"));
        fits.map_err(|error| refusal(error, ""))?;
        let fields = Vec::from_iter((0..count).map(|_| Vec::with_capacity(len)));
        Ok(Self { layout, times: Vec::new(), fields, rows: Vec::new() })
    }

    /// Adds the frame at time `t`, with the `row` of all its series.
    pub fn push(&mut self, t: f64, u: &[T], row: &[f64]) {
        self.times.push(t);
        self.rows.extend(row);
        let frames = self.fields.iter_mut().zip(u.chunks(self.layout.domain().node_count()));
        frames.for_each(|(field, frame)| field.extend_from_slice(frame));
    }

    /// The frames up to the time `last`.
    pub fn finish(self, last: f64, summary: Summary, warnings: Vec<String>) -> Frames {
        let Self { layout, mut times, mut fields, rows } = self;
        let (problem, domain) = (layout.problem(), layout.domain());
        times.retain(|&t| t <= last);
        fields.iter_mut().for_each(|field| field.truncate(times.len() * domain.node_count()));
        let names = Vec::from_iter(problem.declared().iter().map(|field| field.name.clone()));
        let (mut fields, mut series) =
            (fields.into_iter(), problem.all_series().iter().enumerate());
        let column = |index| {
            let values = rows.iter().skip(index).step_by(problem.all_series().len());
            values.take(times.len()).copied().collect()
        };
        let mut next = || Frames {
            times: times.clone(),
            names: names.clone(),
            values: match fields.by_ref().take(names.len()) {
                own if T::IS_COMPLEX => Values::Complex(own.map(bytemuck::cast_vec).collect()),
                own => Values::Real(own.map(bytemuck::cast_vec).collect()),
            },
            shape: domain.shape(),
            coordinates: coordinates(domain),
            series: series
                .by_ref()
                .take(problem.series().len())
                .map(|(k, one)| (one.name.clone(), column(k)))
                .collect(),
            sensitivities: Vec::new(),
            stopped_at: matches!(summary.stop, Stop::Event(_)).then_some(summary.time),
            summary: summary.clone(),
            warnings: Vec::new(),
        };
        let own = next();
        let sensitivities = problem.sensitivities().into_iter().map(|by| (by.into(), next()));
        Frames { sensitivities: sensitivities.collect(), warnings, ..own }
    }
}

struct Keeper<'a, T> {
    collector: Collector<'a, T>,
    readings: Readings<'a>,
    interrupt: &'a AtomicBool,
    progress: &'a mut dyn FnMut(f64),
}

impl<T: Scalar> Observer<T> for Keeper<'_, T> {
    fn output(&mut self, t: f64, u: &[T]) -> ControlFlow<()> {
        self.collector.push(t, u, &self.readings.at(t, u));
        ControlFlow::Continue(())
    }

    fn step(&mut self, step: &mut Accepted<'_, '_, T>) -> ControlFlow<()> {
        (self.progress)(step.time());
        if self.interrupt.load(Ordering::Relaxed) {
            ControlFlow::Break(())
        } else {
            ControlFlow::Continue(())
        }
    }
}

fn coordinates(domain: &Domain) -> Vec<(&'static str, Vec<f64>)> {
    let Domain::Mesh(mesh, _) = domain else { return domain.coordinates() };
    let along = |axis: usize| {
        (domain.position_names()[axis], mesh.nodes().iter().map(|node| node[axis]).collect())
    };
    (0..mesh.axis_count()).map(along).collect()
}
