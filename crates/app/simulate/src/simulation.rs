//! A problem, discretised and planned.

use std::time::{Duration, Instant};

use phistep_auto::{Plan, Planner, Subject, check_least_memory};
use phistep_core::Complex64;
use phistep_discretise::{Layout, Setting, System};
use phistep_formula::Diagnostic;
use phistep_problem::{Error, Problem};

use crate::Options;

/// A problem that is ready to [run](Self::run), as often as is wished and on any thread.
#[derive(Debug)]
pub struct Simulation {
    layout: Layout,
    planner: AnyPlanner,
    plan: Plan,
    warnings: Vec<String>,
    setup: Duration,
}

/// The planner of a simulation, in the numbers that its problem needs.
#[derive(Debug)]
pub enum AnyPlanner {
    /// The fields are real.
    Real(Planner<'static, f64>),
    /// The fields are complex.
    Complex(Planner<'static, Complex64>),
}

impl Simulation {
    /// Discretises `problem`, and chooses its space, method, back end and correction.
    pub fn new(problem: &Problem) -> Result<Self, Error> {
        Self::with_options(problem, &Options::default())
    }

    /// Discretises `problem`, and makes the choices that the `options` leave open.
    pub fn with_options(problem: &Problem, options: &Options) -> Result<Self, Error> {
        Self::of_setting(&options.setting(problem)?, options.time.clone())
    }

    /// Discretises a `setting`, and makes the choices in time that the `options` leave open.
    pub fn of_setting(setting: &Setting, options: phistep_auto::Options) -> Result<Self, Error> {
        let (started, problem) = (Instant::now(), setting.problem());
        let locate = |error| locate(problem, error);
        let (nodes, bytes) = setting.footprint();
        let (fields, bytes) = (problem.fields().len(), bytes + options.reserved_bytes);
        check_least_memory(nodes, fields, bytes, setting.team()).map_err(locate)?;
        let (system, layout) = setting.discretise()?;
        let planner = match system {
            System::Real(system) => Planner::new(system, options).map(AnyPlanner::Real),
            System::Complex(system) => Planner::new(system, options).map(AnyPlanner::Complex),
            System::Waves(waves) => Planner::of_waves(waves, options).map(AnyPlanner::Real),
        };
        let planner = planner.map_err(locate)?;
        let plan = match &planner {
            AnyPlanner::Real(planner) => planner.plan(),
            AnyPlanner::Complex(planner) => planner.plan(),
        };
        let plan = plan.map_err(locate)?;
        let warnings = [layout.warnings(), plan.warnings()].concat();
        Ok(Self { layout, planner, plan, warnings, setup: started.elapsed() })
    }

    /// The space, with the nodes and the units of the fields.
    pub fn layout(&self) -> &Layout {
        &self.layout
    }

    /// The method, the back end and the correction.
    pub fn plan(&self) -> &Plan {
        &self.plan
    }

    /// What runs that plan for an observer of one's own, and makes others.
    pub fn planner(&self) -> &AnyPlanner {
        &self.planner
    }

    /// What the user should know before the run.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// How long it took to get ready.
    pub fn setup(&self) -> Duration {
        self.setup
    }

    /// An `error` of the [planner](Self::planner), pointing at the equation or option at fault.
    pub fn locate(&self, error: phistep_auto::Error) -> Error {
        locate(self.layout.problem(), error)
    }
}

fn locate(problem: &Problem, error: phistep_auto::Error) -> Error {
    match error {
        phistep_auto::Error::Numerical(error) => error.into(),
        phistep_auto::Error::Refused { subject, message, help } => {
            let refusal = Diagnostic::new(message, help);
            match subject {
                Subject::Option(name) => Error::of_option(name, refusal),
                Subject::Equation(field) => problem.fields()[field].rate.origin.error(refusal),
                _ => refusal.into(),
            }
        }
    }
}
