//! Whether a reaction meets the boundary conditions, as a method that is split by axis needs it to
//! across all axes but the principal one.

use std::collections::BTreeMap;

use phistep_core::{BoundaryPoint, Point, Scalar, Side, vector};
use phistep_formula::{Expr, Graph, Variable};
use phistep_problem::{Condition, Wall};

use crate::context::Context;
use crate::rewrite::Split;
use crate::sizes::Size;

/// The names of the first field and side, among the points of the `boundary`, where it does not.
pub(crate) fn unmet_condition<'a, T: Scalar>(
    context: &'a Context,
    splits: &[Split],
    sizes: &[Size],
    boundary: &[BoundaryPoint],
    principal: usize,
) -> Option<[&'a str; 2]> {
    let (mut graph, magnitudes) = (context.graph.clone(), context.magnitudes(sizes));
    context.fields.iter().enumerate().find_map(|(index, field)| {
        field.conditions.iter().find_map(|condition| {
            let Wall::Side(side) = condition.wall else { return None };
            let points = boundary.iter().filter(|p| (p.field, p.side) == (index, side as usize));
            let points = Vec::from_iter(points.map(|point| point.position));
            let reaction = (splits[index].reaction, magnitudes[index]);
            let is_met = side.axis() == principal
                || meets::<T>(context, &mut graph, reaction, condition, side, &points);
            (!is_met).then_some([field.name.as_str(), side.name()])
        })
    })
}

/// Whether the `reaction` of a field of this `size` meets `condition` at `points`, as far as a few samples show.
fn meets<T: Scalar>(
    context: &Context,
    graph: &mut Graph,
    (reaction, size): (Expr, f64),
    condition: &Condition,
    side: Side,
    points: &[Point],
) -> bool {
    // Fields vanish on a Dirichlet side, and may have any value on an insulated one.
    let (trace, field) = match condition.sole {
        Some(0) => (reaction, 0.0),
        Some(1) => (graph.differentiate(reaction, Variable::Coordinate(side.axis())), 0.7),
        _ => (reaction, 0.7),
    };
    let inputs = graph.inputs(&[reaction]);
    let has_slopes = inputs.iter().any(|&input| context.leaves.get(input).stencil.order() > 0);
    let values: BTreeMap<_, _> =
        inputs.into_iter().map(|input| (input, graph.constant(field * size))).collect();
    let trace = graph.substitute(trace, &values);
    let width = context.domain.axes()[side.axis()].spacing()
        * context.domain.axes()[side.axis()].cells() as f64;
    let unit = size / context.duration() / if condition.sole == Some(1) { width } else { 1.0 };
    let vanishes = |fraction: f64| {
        let t = context.span().start + fraction * context.duration();
        vector::max_norm(&graph.sample::<T>(trace, t, points)) <= 1e-10 * unit
    };
    !has_slopes
        && graph.as_constant(condition.data) == Some(0.0)
        && [0.0, 0.37, 1.0].into_iter().all(vanishes)
}
