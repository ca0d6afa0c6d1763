//! `M u' = A u + f(t, u)` with `f` in Python, to its end or step by step.

use std::sync::mpsc::{self, Receiver, Sender};
use std::sync::{Mutex, PoisonError};

use numpy::IntoPyArray;
use phistep_auto::{Error, Ode, OdeStep, Trajectory};
use phistep_core::{Complex64, Operator, memory};
use pyo3::prelude::*;

use crate::arrays::{Number, Rows, copied, is_complex};
use crate::error::{InputError, SolveError, exception};
use crate::worker::{Caller, Worker, hear};

/// The attributes of the package's `System` that are plain numbers.
#[derive(FromPyObject)]
struct Settings {
    span: [f64; 2],
    outputs: Vec<f64>,
    switches: Vec<f64>,
    tolerance: f64,
    floor: f64,
    max_step: f64,
    max_steps: Option<u64>,
    fields: Option<usize>,
    has_reaction: bool,
    has_jacobian: bool,
    /// Whether the run waits after each step.
    is_stepped: bool,
}

/// What a run tells, as a function that makes Python objects of it.
type Report = Box<dyn for<'py> FnOnce(Python<'py>) -> PyResult<Bound<'py, PyAny>> + Send>;

/// The times at which the last step is to be sampled, or none to go on.
type Order = Option<Vec<f64>>;

/// A run under way. It holds no Python object, so the garbage collector need not know of it.
#[pyclass(module = "phistep._native")]
pub(crate) struct Run {
    /// None after an exception.
    worker: Mutex<Option<Worker<Report>>>,
    orders: Sender<Order>,
}

#[pymethods]
impl Run {
    #[new]
    fn new(system: &Bound<'_, PyAny>) -> PyResult<Self> {
        let (orders, received) = mpsc::channel();
        let worker = match is_complex(&system.getattr("initial")?) {
            true => start::<Complex64>(system, received),
            false => start::<f64>(system, received),
        }?;
        Ok(Self { worker: Mutex::new(Some(worker)), orders })
    }

    /// Waits for `(end, fields)` of the next step, or for `(states, warnings, error)` of the run.
    fn advance<'py>(&mut self, system: &Bound<'py, PyAny>) -> PyResult<Bound<'py, PyAny>> {
        self.order(system, None)
    }

    /// The solution at some `times` within the last step.
    fn sample<'py>(
        &mut self,
        system: &Bound<'py, PyAny>,
        times: Vec<f64>,
    ) -> PyResult<Bound<'py, PyAny>> {
        self.order(system, Some(times))
    }
}

impl Run {
    fn order<'py>(
        &mut self,
        system: &Bound<'py, PyAny>,
        order: Order,
    ) -> PyResult<Bound<'py, PyAny>> {
        let slot = self.worker.get_mut().unwrap_or_else(PoisonError::into_inner);
        let mut worker = slot.take().ok_or_else(|| SolveError::new_err("the run has ended"))?;
        self.orders.send(order).ok();
        let report = worker.wait(system)?;
        *slot = Some(worker);
        report(system.py())
    }
}

fn start<T: Number>(
    system: &Bound<'_, PyAny>,
    orders: Receiver<Order>,
) -> PyResult<Worker<Report>> {
    let given = |name| system.getattr(name).map(|rows| Some(rows).filter(|rows| !rows.is_none()));
    let (settings, initial) = (system.extract::<Settings>()?, copied(&system.getattr("initial")?)?);
    let linear = given("linear")?.as_ref().map(Rows::<T>::copied).transpose()?;
    let mass = given("mass")?.as_ref().map(Rows::<f64>::copied).transpose()?;
    let bytes = 2.0 * size_of_val::<[T]>(&initial) as f64 * settings.outputs.len() as f64;
    let fits = memory::check("the result", bytes, "ask for fewer times");
    fits.map_err(|error| InputError::new_err(error.to_string()))?;
    Worker::start(move |caller| {
        hear(&orders);
        let solved = || {
            let linear = linear.map(Rows::assemble).transpose().map_err(Error::Numerical)?;
            let mass = mass.map(Rows::assemble).transpose().map_err(Error::Numerical)?;
            let mut ode = stated(&settings, linear.as_ref().map(|a| a as _), caller);
            if let Some(mass) = &mass {
                ode = ode.mass(mass);
            }
            let [start, end] = settings.span;
            ode.follow(start..end, &initial, &mut |step| match settings.is_stepped {
                true => pause(step, caller, &orders),
                false => Ok(()),
            })
        };
        match solved() {
            Ok(trajectory) => ending(trajectory, None),
            Err(failure) => match (failure.partial, failure.error) {
                (Some(partial), error) => ending(*partial, Some(error.to_string())),
                (None, Error::Numerical(error)) => Box::new(|_| Err(exception(error))),
                (None, refusal) => Box::new(move |_| Err(InputError::new_err(refusal.to_string()))),
            },
        }
    })
}

fn stated<'a, T: Number>(
    settings: &Settings,
    linear: Option<&'a dyn Operator<T>>,
    caller: &'a Caller<Report>,
) -> Ode<'a, T> {
    let has_reaction = settings.has_reaction;
    let reaction = move |out: &mut [T], t: f64, u: &[T]| {
        caller.check();
        if has_reaction {
            let u = u.to_vec();
            out.copy_from_slice(&caller.ask(move |system| {
                copied::<T>(&system.call_method1("reaction", (t, u.into_pyarray(system.py())))?)
            }));
        }
    };
    let jacobian = move |t: f64, u: &[T]| {
        let u = u.to_vec();
        caller.ask(move |system| {
            let rows = system.call_method1("jacobian", (t, u.into_pyarray(system.py())))?;
            Ok(Rows::<T>::copied(&rows)?.assemble().map_err(exception)?.entries().collect())
        })
    };
    let mut ode = linear.map_or_else(|| Ode::new(reaction), |a| Ode::semilinear(a, reaction));
    if settings.has_jacobian {
        ode = ode.jacobian(jacobian);
    }
    ode = settings.max_steps.into_iter().fold(ode, Ode::max_steps);
    ode = settings.fields.into_iter().fold(ode, Ode::fields);
    ode.tolerance(settings.tolerance)
        .floor(settings.floor)
        .max_step(settings.max_step)
        .outputs(settings.outputs.clone())
        .switches(settings.switches.clone())
}

/// Reports a `step`, and samples it until the caller goes on.
fn pause<T: Number>(
    step: OdeStep<'_, T>,
    caller: &Caller<Report>,
    orders: &Receiver<Order>,
) -> phistep_core::Result<()> {
    let OdeStep { end, fields, solution_at } = step;
    caller.report(Box::new(move |py| Ok((end, fields).into_pyobject(py)?.into_any())));
    while let Some(times) = hear(orders) {
        let states: Result<Vec<_>, _> = times.into_iter().map(&mut *solution_at).collect();
        caller.report(Box::new(|py| {
            Ok(states.map_err(exception)?.concat().into_pyarray(py).into_any())
        }));
    }
    Ok(())
}

fn ending<T: Number>(trajectory: Trajectory<T>, error: Option<String>) -> Report {
    let (states, warnings) = (trajectory.states.concat(), trajectory.warnings);
    Box::new(|py| Ok((states.into_pyarray(py), warnings, error).into_pyobject(py)?.into_any()))
}
