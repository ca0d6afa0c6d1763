//! The boundary data of all fields, and their time derivatives, in the units of the state.

use std::ops::Range;
use std::sync::Arc;

use phistep_core::{BoundaryData, BoundaryPoint, Discretisation, Jets, Point, Scalar, vector};
use phistep_formula::{Expr, Graph, Refusal, Tape, Variable};
use smallvec::SmallVec;

use super::{Space, sizes};
use crate::Problem;
use crate::error::{Result, agree};
use crate::problem::Condition;
use crate::problem::leaves::Operand;

#[derive(Clone)]
pub(crate) struct Data<T> {
    graph: Arc<Graph>,
    runs: Vec<Run<T>>,
    values: Vec<T>,
    vanishes: bool,
}

/// The data of one condition on one side.
#[derive(Clone)]
struct Run<T> {
    range: Range<usize>,
    /// The data that go with a field of size 1.
    unit: f64,
    /// Those of `g`, `g'` and `g''`.
    tapes: [Tape<T>; 3],
    /// The inputs of the tapes. Only components of the normal are not empty.
    inputs: Vec<Vec<T>>,
    /// The formula and its points, for higher derivatives.
    formula: Expr,
    positions: Vec<Point>,
}

impl<T: Scalar> Run<T> {
    fn evaluate(&mut self, graph: &Graph, values: &mut [T], order: usize, t: f64) {
        let values = &mut values[self.range.clone()];
        if let Some(tape) = self.tapes.get_mut(order) {
            let inputs: SmallVec<[&[T]; 32]> = self.inputs.iter().map(Vec::as_slice).collect();
            return tape.evaluate(values, t, &inputs);
        }
        let jets = Jets::new(0, 2 * order);
        let (t, x) = (jets.time(t, values.len()), jets.position(&self.positions));
        let g = graph.expand(&[self.formula], &t, &x, |input| jets.constant(&self.inputs[input]));
        values.copy_from_slice(&g[0].derivative([0, 0, 0, order]));
    }
}

impl<T: Scalar> Data<T> {
    pub(super) fn new(problem: &Problem, space: &Space<T>) -> Result<Self> {
        let conditions = problem.fields.iter().flat_map(|field| &field.conditions);
        let units = Vec::from_iter(conditions.map(|c| (c, sizes::unit_of(problem, c))));
        let data = agree(problem.team(), Self::on_this_rank(problem, space, &units))?;
        Ok(Self { vanishes: problem.team().all(data.vanishes), ..data })
    }

    fn on_this_rank(
        problem: &Problem,
        space: &Space<T>,
        units: &[(&Condition, f64)],
    ) -> Result<Self> {
        let (Problem { leaves, fields, .. }, graph) = (problem, &mut problem.graph.clone());
        let sides = space.boundary().chunk_by(|a, b| (a.field, a.side) == (b.field, b.side));
        // The conditions on one side share its points.
        let parts = sides.flat_map(|points| {
            let conditions = fields[points[0].field].conditions_at(points[0].side);
            points.chunks(points.len() / conditions.len()).zip(conditions)
        });
        let (values, runs) = (vec![T::ZERO; space.boundary().len()], Vec::new());
        let mut data = Self { graph: Arc::default(), runs, values, vanishes: true };
        let mut start = 0;
        for (points, condition) in parts {
            let positions: Vec<_> = points.iter().map(|point| point.position).collect();
            let mut inputs = Vec::new();
            for input in graph.inputs(&[condition.data]) {
                inputs.resize(input + 1, Vec::new());
                if let Operand::Normal(axis) = leaves.get(input).operand {
                    inputs[input].extend(points.iter().map(|point| T::from(point.normal[axis])));
                }
            }
            let formula = problem.in_unit(graph, points[0].field, condition.data);
            let slope = graph.differentiate(formula, Variable::Time);
            let derivatives = [formula, slope, graph.differentiate(slope, Variable::Time)];
            let tapes = derivatives.map(|expr| Tape::new(graph, &[expr], &positions));
            let mut run = Run {
                range: start..start + points.len(),
                tapes,
                inputs,
                formula,
                unit: units
                    .iter()
                    .find(|known| std::ptr::eq(known.0, condition))
                    .map_or(1.0, |known| known.1),
                positions,
            };
            run.evaluate(graph, &mut data.values, 0, problem.schedule.span.start);
            check_finite(problem, condition, &data.values[run.range.clone()])?;
            start = run.range.end;
            data.runs.push(run);
            data.vanishes &= graph.as_constant(condition.data) == Some(0.0);
        }
        Ok(Self { graph: Arc::new(std::mem::take(graph)), ..data })
    }

    /// The size of a field that these `values` of the data stand for, on this rank.
    pub(super) fn gauge(&self, values: &[T]) -> f64 {
        let each =
            self.runs.iter().map(|run| vector::max_norm(&values[run.range.clone()]) / run.unit);
        vector::largest(each)
    }

    /// Whether all data are zero at all times.
    pub(super) fn vanishes(&self) -> bool {
        self.vanishes
    }

    /// The time derivative of the data of this `order` at time `t`.
    pub(crate) fn at(&mut self, order: usize, t: f64) -> &[T] {
        self.runs.iter_mut().for_each(|run| run.evaluate(&self.graph, &mut self.values, order, t));
        &self.values
    }
}

/// Fails unless the `values` of the data of `condition` at the start are finite.
pub(super) fn check_finite<T: Scalar>(
    problem: &Problem,
    condition: &Condition,
    values: &[T],
) -> Result<()> {
    if vector::all_finite(values) {
        return Ok(());
    }
    let (name, data) = (problem.domain.name_of(condition.wall), problem.text(condition.data));
    let message = format!("these boundary data are not finite on {name} at the start: {data}");
    let help = "look for a division by zero, or a function outside its domain";
    Err(problem.source.error(condition.span.clone(), Refusal::new(message, help)))
}

impl<T: Scalar> BoundaryData<T> for Data<T> {
    fn evaluate(
        &mut self,
        out: &mut [T],
        order: usize,
        t: f64,
        _: &[BoundaryPoint],
    ) -> phistep_core::Result<()> {
        out.copy_from_slice(self.at(order, t));
        Ok(())
    }
}
