//! The result of a run in memory.

use phistep_auto::{Failure, Planner, Run};
use phistep_core::{Complex64, Scalar, memory};
use phistep_formula::Diagnostic;
use phistep_integrators::Summary;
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

    fn frames_of<'a, T>(&self, fields: &'a [Vec<T>], name: &str) -> Result<Vec<&'a [T]>, Error> {
        let (name, names) =
            (phistep_problem::canonical(name), self.names.iter().map(String::as_str));
        let field = names.clone().position(|known| known == name);
        let field = field.ok_or_else(|| Diagnostic::unknown("field", &name, names))?;
        Ok(fields[field].chunks(self.shape.iter().product()).collect())
    }
}

impl Simulation {
    /// Runs the plan, and keeps all frames. A failure keeps those before it.
    pub fn run(&self) -> Result<Frames, Failure<Error, Frames>> {
        match self.planner() {
            AnyPlanner::Real(planner) => self.record(planner, Values::Real),
            AnyPlanner::Complex(planner) => self.record(planner, Values::Complex),
        }
    }

    fn record<T: Scalar>(
        &self,
        planner: &Planner<'_, T>,
        wrap: fn(Vec<Vec<T>>) -> Values,
    ) -> Result<Frames, Failure<Error, Frames>> {
        let (layout, problem) = (self.layout(), self.layout().problem());
        let (domain, schedule) = (layout.domain(), problem.schedule());
        let names = Vec::from_iter(problem.declared().iter().map(|field| field.name.clone()));
        let len = schedule.outputs.len() * domain.node_count();
        let bytes = self.plan().bytes() + size_of::<T>() as f64 * names.len() as f64 * len as f64;
        let fits = (layout.team().check_alone("a result in memory", "write it to a folder"))
            .and_then(|()| memory::check("the frames", bytes, "ask for fewer"));
        fits.map_err(|error| Error::from(refusal(error, "")))?;

        let mut times = Vec::new();
        let mut fields = Vec::from_iter(names.iter().map(|_| Vec::with_capacity(len)));
        let mut keep = |t: f64, u: &[T]| {
            times.push(t);
            let frames = fields.iter_mut().zip(u.chunks(domain.node_count()));
            frames.for_each(|(field, frame)| field.extend_from_slice(frame));
        };
        let outcome =
            planner.run(self.plan(), Run::new(schedule.steps, &schedule.outputs), &mut keep);
        let mut warnings = self.warnings().to_vec();
        let (summary, error) = match outcome.map_err(|error| self.locate(error))? {
            Ok(summary) => {
                warnings.extend(layout.findings(&summary.peaks));
                (summary, None)
            }
            Err(failure) => (failure.partial.summary, Some(failure.error)),
        };
        let (values, shape, coordinates) = (wrap(fields), domain.shape(), coordinates(domain));
        let frames = Frames { times, names, values, shape, coordinates, summary, warnings };
        match error {
            None => Ok(frames),
            Some(error) => Err(Failure::new(error, frames)),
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
