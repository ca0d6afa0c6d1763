//! Problems that are solved or fitted in memory.

use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use numpy::IntoPyArray;
use phistep_core::Complex64;
use phistep_model::{Array, Attachments, Error, Fit, Measurements, Problem, Solver};
use phistep_simulate::{Frames, Values};
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::arrays::{Rows, copied, is_complex};
use crate::error::exception;
use crate::worker::{Caller, Worker};

/// How long Ctrl-C waits for what has been computed: in memory, and on its way into a folder.
const GRACE: Duration = Duration::from_millis(300);
const GRACE_OF_FOLDER: Duration = Duration::from_secs(5);

/// The package's `Statement` of a problem.
#[derive(FromPyObject)]
pub(crate) struct Statement {
    path: PathBuf,
    /// What stands in for the file.
    text: Option<String>,
    overrides: Vec<String>,
    #[pyo3(from_py_with = attachments)]
    attachments: Attachments,
}

impl Statement {
    fn read(self) -> Result<Problem, Error> {
        let Self { path, text, overrides, attachments } = self;
        match text {
            Some(text) => {
                Problem::parse_attached(&path.to_string_lossy(), &text, &overrides, attachments)
            }
            None => Problem::load_attached(&path, &overrides, attachments),
        }
    }
}

/// Each entry is a name with the shape and the values of an array, or with no shape and compressed rows.
fn attachments(entries: &Bound<'_, PyAny>) -> PyResult<Attachments> {
    let mut all = Attachments::default();
    for entry in entries.try_iter()? {
        let (name, shape, values): (String, _, Bound<'_, PyAny>) = entry?.extract()?;
        if let Some(shape) = shape {
            let array = match is_complex(&values) {
                true => Array::new(shape, &copied::<Complex64>(&values)?),
                false => Array::new(shape, &copied::<f64>(&values)?),
            };
            all.arrays.insert(name, Arc::new(array));
        } else {
            let matrix = Rows::copied(&values)?.assemble().map_err(exception)?;
            all.matrices.insert(name, Arc::new(matrix));
        }
    }
    Ok(all)
}

/// The summary in JSON, the frames if the run has started, and the exception that has interrupted it.
#[pyfunction]
pub(crate) fn solve(
    py: Python<'_>,
    statement: Statement,
    out: Option<PathBuf>,
) -> PyResult<(String, Option<Bound<'_, PyDict>>, Option<PyErr>)> {
    let grace = if out.is_some() { GRACE_OF_FOLDER } else { GRACE };
    let ((summary, frames, axes, triangles), interruption) =
        interruptible(py, grace, move |caller| {
            let solver = Solver::new(statement.read()?)?;
            caller.check();
            let (summary, frames) =
                solver.solve_in_memory(out.as_deref(), Arc::clone(&caller.interrupt))?;
            let domain = solver.simulation().layout().domain();
            let axes = domain.position_names()[..domain.axes().len()].to_vec();
            Ok((serde_json::json!(summary).to_string(), frames, axes, solver.triangles()))
        })?;
    let frames = frames.map(|frames| exported(py, frames)).transpose()?;
    if let Some(frames) = &frames {
        frames.set_item("axes", axes)?;
        frames.set_item("triangles", triangles.into_pyarray(py))?;
    }
    Ok((summary, frames, interruption))
}

/// The arrays take over the memory of the `frames`.
fn exported(py: Python<'_>, frames: Frames) -> PyResult<Bound<'_, PyDict>> {
    let array = |values: Vec<f64>| values.into_pyarray(py).into_any();
    let fields: Vec<_> = match frames.values {
        Values::Real(fields) => fields.into_iter().map(array).collect(),
        Values::Complex(all) => all.into_iter().map(|u| u.into_pyarray(py).into_any()).collect(),
    };
    let coordinates = frames.coordinates.into_iter().map(|(name, values)| (name, array(values)));
    let series = frames.series.into_iter().map(|(name, values)| (name, array(values)));
    let sensitivities =
        frames.sensitivities.into_iter().map(|(by, of)| Ok((by, exported(py, of)?)));
    let all = PyDict::new(py);
    all.set_item("times", array(frames.times))?;
    all.set_item("shape", frames.shape)?;
    all.set_item("fields", Vec::from_iter(frames.names.into_iter().zip(fields)))?;
    all.set_item("coordinates", Vec::from_iter(coordinates))?;
    all.set_item("series", Vec::from_iter(series))?;
    all.set_item("sensitivities", sensitivities.collect::<PyResult<Vec<_>>>()?)?;
    Ok(all)
}

/// A file of measurements, or their columns.
#[derive(FromPyObject)]
pub(crate) enum Data {
    File(PathBuf),
    Columns(Vec<(String, Vec<f64>)>),
}

/// The name of a series, with the points of the model and those of the data.
type Curve = (String, Vec<[f64; 2]>, Vec<[f64; 2]>);

/// The report in JSON, the curves, and the exception that has interrupted the search.
#[pyfunction]
pub(crate) fn fit(
    py: Python<'_>,
    statement: Statement,
    data: Data,
    parameters: Vec<String>,
    bounds: Vec<(String, [f64; 2])>,
    out: Option<PathBuf>,
) -> PyResult<(String, Vec<Curve>, Option<PyErr>)> {
    let (fitted, interruption) = interruptible(py, GRACE, move |caller| {
        let (problem, mut fit) = (statement.read()?, Fit::default());
        (fit.parameters, fit.bounds) = (parameters, bounds);
        fit.interrupt = Arc::clone(&caller.interrupt);
        let data = match data {
            Data::File(path) => Measurements::read(&path, &problem)?,
            Data::Columns(columns) => Measurements::new(columns),
        };
        let fitted = fit.run(&problem, &data, &mut |_| ())?;
        out.iter().try_for_each(|folder| fitted.write(folder)).map(|()| fitted)
    })?;
    let report = serde_json::json!(fitted).to_string();
    let curves = fitted.curves.into_iter().map(|(model, data)| (model.name, model.points, data));
    Ok((report, curves.collect(), interruption))
}

/// The result of the `work`. After a signal that is what it reports within the time of `grace`.
fn interruptible<R: Send + 'static>(
    py: Python<'_>,
    grace: Duration,
    work: impl FnOnce(&Caller<Result<R, Error>>) -> Result<R, Error> + Send + 'static,
) -> PyResult<(R, Option<PyErr>)> {
    let mut worker = Worker::start(work)?;
    match worker.wait(py.None().bind(py)) {
        Ok(outcome) => Ok((outcome.map_err(exception)?, None)),
        Err(interruption) => match worker.interrupt(py, grace) {
            Ok(Some(Ok(partial))) => Ok((partial, Some(interruption))),
            _ => Err(interruption),
        },
    }
}
