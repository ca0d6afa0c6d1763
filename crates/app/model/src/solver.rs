//! A problem file, discretised and ready to run.

use std::sync::atomic::AtomicBool;

use phistep_auto::{Outcome, Plan, Planner, Run};
use phistep_core::{Scalar, Team};
use phistep_discretise::Layout;
use phistep_integrators::{Observer, Steps, Summary};
use phistep_io::Array;
use phistep_problem::{Domain, Field, Schedule};
use phistep_simulate::Simulation;

use crate::error::Result;
use crate::sketch::{self, picture_bytes};
use crate::{Error, Problem};

/// A discretised problem with its method, back end and correction.
pub struct Solver {
    problem: Problem,
    simulation: Simulation,
}

phistep_core::debug_by_name!(Solver);

/// A solver with its planner, once it is known whether that is real or complex.
pub(crate) struct Runner<'a, T: Scalar> {
    pub(crate) solver: &'a Solver,
    pub(crate) planner: &'a Planner<'static, T>,
}

/// Evaluates `$body` with `$name` bound to the real or the complex [`Runner`] of `$solver`.
macro_rules! for_either {
    ($solver:expr, $name:ident => $body:expr) => {{
        let solver: &$crate::Solver = $solver;
        match solver.simulation().planner() {
            phistep_simulate::AnyPlanner::Real(planner) => {
                let $name = $crate::solver::Runner { solver, planner };
                $body
            }
            phistep_simulate::AnyPlanner::Complex(planner) => {
                let $name = $crate::solver::Runner { solver, planner };
                $body
            }
        }
    }};
}
pub(crate) use for_either;

impl Solver {
    /// Discretises `problem`, and makes the choices that it leaves open.
    pub fn new(problem: Problem) -> Result<Self> {
        let mut options = problem.options.time.clone();
        options.reserved_bytes = picture_bytes(&problem);
        let simulation = Simulation::of_setting(&problem.setting, options);
        Ok(Self { simulation: simulation.map_err(|error| problem.locate(error))?, problem })
    }

    /// The problem.
    pub fn problem(&self) -> &Problem {
        &self.problem
    }

    /// The space and the plan that were chosen, which can also [run](Simulation::run) in memory.
    pub fn simulation(&self) -> &Simulation {
        &self.simulation
    }

    /// What the user should know before the run.
    pub fn warnings(&self) -> &[String] {
        self.simulation.warnings()
    }

    /// The split into linear part and reaction, the choices with their reasons, and the memory.
    pub fn explain(&self) -> String {
        format!("{}\n\n{}", self.problem.title, self.simulation.explain())
    }

    /// Runs the problem without writing a file. The result holds each field at the end or the stop, at all
    /// nodes, in the shape `(fields, nx[, ny[, nz]])`.
    pub fn end_values(&self) -> Result<Array> {
        self.problem.setting.check_alone("a result in memory")?;
        let shape = [vec![self.declared().len()], self.domain().shape()].concat();
        for_either!(self, runner => Ok(Array::new(shape, &runner.last_frame()?)))
    }

    /// The corners of the triangles that show a mesh: its cells, or the skin of a solid.
    #[doc(hidden)]
    pub fn triangles(&self) -> Vec<usize> {
        sketch::triangles(self.domain())
    }

    pub(crate) fn layout(&self) -> &Layout {
        self.simulation.layout()
    }

    pub(crate) fn domain(&self) -> &Domain {
        self.layout().domain()
    }

    pub(crate) fn team(&self) -> &Team {
        self.layout().team()
    }

    pub(crate) fn schedule(&self) -> &Schedule {
        self.problem.statement().schedule()
    }

    /// The fields of the file, which alone are written and compared.
    pub(crate) fn declared(&self) -> &[Field] {
        self.problem.statement().declared()
    }

    /// An `error` of the planner, pointing at its place in the file.
    pub(crate) fn locate(&self, error: phistep_auto::Error) -> Error {
        self.problem.locate(self.simulation.locate(error))
    }
}

impl<T: Scalar> Runner<'_, T> {
    /// Carries out a `plan`. The outer error is one of setting up.
    pub(crate) fn run(
        &self,
        plan: &Plan,
        run: Run<'_>,
        observer: &mut dyn Observer<T>,
    ) -> Result<Outcome<T>> {
        self.planner.run(plan, run, observer).map_err(|error| self.solver.locate(error))
    }

    /// The fields of the file where the run ends.
    fn last_frame(&self) -> Result<Vec<T>> {
        let (solver, end, mut state) = (self.solver, [self.solver.problem.span().end], Vec::new());
        let len = solver.declared().len() * solver.domain().node_count();
        let (run, mut keep) =
            (Run::new(solver.schedule().steps, &end), |_: f64, u: &[T]| state = u[..len].to_vec());
        let outcome = solver.simulation.follow(
            self.planner,
            run,
            (&mut keep, &AtomicBool::new(false)),
            &mut Vec::new(),
        );
        outcome.map_err(|error| solver.problem.locate(error))?.map_err(|failure| failure.error)?;
        Ok(state)
    }

    /// The fields of the file at the end, and their size at the start in the units of the state.
    pub(crate) fn final_state(&self, plan: &Plan, steps: Steps) -> Result<(Vec<T>, f64, Summary)> {
        let (solver, mut state, mut size) = (self.solver, Vec::new(), None);
        let (len, span) =
            (solver.declared().len() * solver.domain().node_count(), solver.problem.span());
        let mut keep = |_: f64, u: &[T]| {
            state = u[..len].to_vec();
            size.get_or_insert_with(|| solver.layout().size_of(&state));
        };
        let run = self.run(plan, Run::new(steps, &[span.start, span.end]), &mut keep)?;
        Ok((state, size.unwrap_or(0.0), run.map_err(|failure| failure.error)?))
    }
}
