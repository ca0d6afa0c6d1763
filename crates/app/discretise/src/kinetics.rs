//! The small models on which the planner tries the reaction: how stiff it is, and what grows from rounding errors.

use phistep_auto::system::Kinetics;
use phistep_core::faer::Mat;
use phistep_core::{Point, Scalar};
use phistep_integrators::Integration;
use phistep_problem::terms::{Leaf, Operand, Stencil};

use crate::context::Context;
use crate::guard::Guard;
use crate::pointwise::{Pointwise, Probes, field_of, in_fields};
use crate::rewrite::Split;
use crate::sizes;
use crate::sizes::Size;

/// The kinetics of the equations, from the `nodal` values where some field is smallest or largest.
pub(crate) fn of<'a, T: Scalar>(
    context: &'a Context,
    splits: &'a [Split],
    sizes: &'a [Size],
    nodal: &[T],
) -> Kinetics<'a, T> {
    let fields = Vec::from_iter(nodal.chunks(nodal.len() / splits.len()));
    let mut probes = Probes::new(context);
    fields.iter().for_each(|values| probes.add_extremes(|| values));
    let initial = fields.iter().flat_map(|values| probes.mixed_values(values)).collect();
    at(context, splits, sizes, probes.points(), initial)
}

/// Those from nodes where some field is flat to a `share` of its peak, if any are found.
pub(crate) fn of_plateaus<'a, T: Scalar>(
    context: &'a Context,
    splits: &'a [Split],
    sizes: &'a [Size],
    (nodal, share): (&[T], f64),
) -> Option<Kinetics<'a, T>> {
    let fields = Vec::from_iter(nodal.chunks(nodal.len() / splits.len()));
    let mut probes = Probes::new(context);
    probes.add_plateaus(&fields, share);
    let initial = Vec::from_iter(fields.iter().flat_map(|values| probes.values(values)));
    (!initial.is_empty()).then(|| at(context, splits, sizes, probes.points(), initial))
}

fn at<'a, T: Scalar>(
    context: &'a Context,
    splits: &'a [Split],
    sizes: &'a [Size],
    points: Vec<Point>,
    initial: Vec<T>,
) -> Kinetics<'a, T> {
    let (count, dim) = (points.len(), initial.len());
    let mut linear = Mat::zeros(dim, dim);
    for (row, split) in splits.iter().enumerate() {
        for &(input, coefficient) in &split.linear {
            let Some(column) = field_of(context, input) else { continue };
            for (i, a) in context.graph.sample::<T>(coefficient, 0.0, &points).iter().enumerate() {
                linear[(row * count + i, column * count + i)] += *a;
            }
        }
    }
    let graph = &mut context.graph.clone();
    let reactions = Vec::from_iter(splits.iter().map(|split| split.reaction));
    // A delay slows the growth of a field, but does not prevent it.
    let rates = in_fields(graph, &reactions, |input| match context.leaves.get(input) {
        Leaf { operand: Operand::Past(field, _), stencil: Stencil::VALUE } => Some(field),
        _ => field_of(context, input),
    });
    let reaction = Pointwise::new(graph, &rates, &points);
    Kinetics {
        linear,
        reaction: Box::new(move || Box::new(reaction.clone())),
        initial,
        integration: Box::new(move |steps| {
            let run = Integration::new(context.span(), steps);
            let run = run.scales(sizes::scales(context, sizes, steps, true));
            Guard::attach(run, context, splits, &context.magnitudes(sizes), steps, || {
                points.clone()
            })
        }),
    }
}
