//! The boundary data of all fields, and their time derivatives, in the units of the state.

use std::ops::Range;
use std::sync::Arc;

use phistep_core::{BoundaryData, BoundaryPoint, Discretisation, Jets, Point, Scalar, vector};
use phistep_formula::{Diagnostic, Expr, Graph, Tape, Variable};
use phistep_problem::Condition;
use phistep_problem::terms::Operand;
use smallvec::SmallVec;

use crate::assembly::Assembly;
use crate::context::{Context, Result};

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
    /// The tapes of `g`, `g'` and `g''`.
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
    pub(crate) fn new(context: &Context, space: &Assembly<T>) -> Result<Self> {
        let data = context.agree(Self::on_this_rank(context, space))?;
        Ok(Self { vanishes: context.team().all(data.vanishes), ..data })
    }

    fn on_this_rank(context: &Context, space: &Assembly<T>) -> Result<Self> {
        let (leaves, graph) = (&context.leaves, &mut context.graph.clone());
        let mut values = vec![T::ZERO; space.boundary().len()];
        let mut data =
            Self { graph: Arc::default(), runs: Vec::new(), values: Vec::new(), vanishes: true };
        let mut start = 0;
        for (points, condition) in by_condition(context, space.boundary()) {
            let positions: Vec<_> = points.iter().map(|point| point.position).collect();
            let mut inputs = Vec::new();
            for input in graph.inputs(&[condition.data]) {
                inputs.resize(input + 1, Vec::new());
                if let Operand::Normal(axis) = leaves.get(input).operand {
                    inputs[input].extend(points.iter().map(|point| T::from(point.normal[axis])));
                }
            }
            let formula = context.in_unit(graph, points[0].field, condition.data);
            let slope = graph.differentiate(formula, Variable::Time);
            let derivatives = [formula, slope, graph.differentiate(slope, Variable::Time)];
            let tapes = derivatives.map(|expr| Tape::new(graph, &[expr], &positions));
            let mut run =
                Run { range: start..start + points.len(), tapes, inputs, formula, positions };
            run.evaluate(graph, &mut values, 0, context.schedule.span.start);
            check_finite(context, condition, &values[run.range.clone()])?;
            start = run.range.end;
            data.runs.push(run);
            data.vanishes &= graph.as_constant(condition.data) == Some(0.0);
        }
        Ok(Self { graph: Arc::new(std::mem::take(graph)), values, ..data })
    }

    /// Whether all data are zero at all times.
    pub(crate) fn vanishes(&self) -> bool {
        self.vanishes
    }

    /// The time derivative of the data of this `order` at time `t`.
    pub(crate) fn at(&mut self, order: usize, t: f64) -> &[T] {
        self.runs.iter_mut().for_each(|run| run.evaluate(&self.graph, &mut self.values, order, t));
        &self.values
    }
}

/// The `points` of the boundary in stretches, each with its condition. The conditions on one side
/// share its points.
pub(crate) fn by_condition<'a>(
    context: &'a Context,
    points: &'a [BoundaryPoint],
) -> impl Iterator<Item = (&'a [BoundaryPoint], &'a Condition)> {
    points.chunk_by(|a, b| (a.field, a.side) == (b.field, b.side)).flat_map(|points| {
        let conditions = context.fields[points[0].field].conditions_at(points[0].side);
        points.chunks(points.len() / conditions.len()).zip(conditions)
    })
}

/// Fails unless the `values` of the data of `condition` at the start are finite.
pub(crate) fn check_finite<T: Scalar>(
    context: &Context,
    condition: &Condition,
    values: &[T],
) -> Result<()> {
    if vector::all_finite(values) {
        return Ok(());
    }
    let (name, data) = (context.domain.name_of(condition.wall), context.text(condition.data));
    let message = format!("these boundary data are not finite on {name} at the start: {data}");
    let help = "look for a division by zero, or a function outside its domain";
    Err(condition.origin.error(Diagnostic::new(message, help)))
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
