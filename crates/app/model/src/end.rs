//! Runs of which only the end is kept, in memory.

use phistep_core::Scalar;
use phistep_integrators::{Steps, Summary};
use phistep_io::Array;

use crate::Solver;
use crate::catalogue::{Correction, Method};
use crate::error::Result;
use crate::solver::{Runner, for_either};

impl Solver {
    /// Runs the problem without writing a file. The result holds each field at the end, at all
    /// nodes, in the shape `(fields, nx[, ny[, nz]])`.
    pub fn end_values(&self) -> Result<Array> {
        let problem = self.problem();
        problem.check_alone("a result in memory")?;
        let shape = [vec![problem.declared().len()], problem.domain.shape()].concat();
        for_either!(self, solver => {
            let way = (solver.choices().method.value, solver.choices().correction.value);
            Ok(Array::new(shape, &solver.final_state(way, problem.schedule.steps)?.0))
        })
    }
}

impl<T: Scalar> dyn Runner<T> {
    /// The fields of the file at the end, and their size at the start in the units of the state.
    pub(crate) fn final_state(
        &self,
        way: (Method, Correction),
        steps: Steps,
    ) -> Result<(Vec<T>, f64, Summary)> {
        let (problem, mut state, mut size) = (self.problem(), Vec::new(), None);
        let len = problem.declared().len() * problem.domain.node_count();
        let mut keep = |_: f64, u: &[T]| {
            state = u[..len].to_vec();
            size.get_or_insert_with(|| problem.size_of(&state));
        };
        let run =
            self.march(way, steps, &[problem.span().start, problem.span().end], None, &mut keep)?;
        Ok((state, size.unwrap_or(0.0), run.map_err(|failure| failure.error)?))
    }
}
