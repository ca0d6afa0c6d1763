//! The boundary data of all fields, and their time derivatives, from their formulas.

use std::ops::Range;

use phistep_core::{BoundaryData, BoundaryPoint, Discretisation, Error, Scalar, Side, vector};
use phistep_formula::{Refusal, Tape, Variable};

use super::Space;
use crate::Problem;
use crate::error::Result;

#[derive(Clone)]
pub(crate) struct Data<T> {
    /// For each condition: where its data lie, and the tapes of `g` and `g'`.
    sides: Vec<(Range<usize>, [Tape<T>; 2])>,
    values: Vec<T>,
    vanishes: bool,
}

impl<T: Scalar> Data<T> {
    pub(super) fn new(problem: &mut Problem, space: &Space<T>) -> Result<Self> {
        let conditions = problem.fields.iter().flat_map(|field| &field.conditions);
        let runs = space.boundary().chunk_by(|a, b| (a.field, a.side) == (b.field, b.side));
        // The conditions on one side share its run of points.
        let runs = runs.flat_map(|run| {
            let count = problem.fields[run[0].field].conditions_on(Side::ALL[run[0].side]).count();
            run.chunks(run.len() / count)
        });
        let (mut sides, mut start, mut vanishes) = (Vec::new(), 0, true);
        for (condition, points) in conditions.zip(runs) {
            let positions: Vec<_> = points.iter().map(|point| point.position).collect();
            let graph = &mut problem.graph;
            if !vector::all_finite(&graph.sample::<T>(
                condition.data,
                problem.schedule.span.start,
                &positions,
            )) {
                let message = format!(
                    "these boundary data are not finite on {} at the start",
                    condition.side.name()
                );
                return Err(problem.source.error(
                    condition.span.clone(),
                    Refusal::new(
                        message,
                        "look for a division by zero, or a function outside its domain",
                    ),
                ));
            }
            let derivatives = [condition.data, graph.differentiate(condition.data, Variable::Time)];
            sides.push((
                start..start + points.len(),
                derivatives.map(|expr| Tape::new(graph, &[expr], &positions)),
            ));
            start += points.len();
            vanishes &= graph.as_constant(condition.data) == Some(0.0);
        }
        Ok(Self { sides, values: vec![T::ZERO; start], vanishes })
    }

    /// Whether all data are zero at all times.
    pub(super) fn vanishes(&self) -> bool {
        self.vanishes
    }

    /// The data (`order` 0) or their time derivatives (`order` 1) at time `t`.
    pub(crate) fn at(&mut self, order: usize, t: f64) -> &[T] {
        for (range, tapes) in &mut self.sides {
            tapes[order].evaluate(&mut self.values[range.clone()], t, &[]);
        }
        &self.values
    }
}

impl<T: Scalar> BoundaryData<T> for Data<T> {
    fn evaluate(
        &mut self,
        out: &mut [T],
        order: usize,
        t: f64,
        _: &[BoundaryPoint],
    ) -> phistep_core::Result<()> {
        Error::check_range(
            "the derivative of the boundary data",
            order as f64,
            order <= 1,
            "at most the first",
        )?;
        out.copy_from_slice(self.at(order, t));
        Ok(())
    }
}
