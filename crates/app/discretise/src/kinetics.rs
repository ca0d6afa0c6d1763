//! The small model on which the planner tries the stiffness of the reaction.

use phistep_auto::system::Kinetics;
use phistep_core::Scalar;
use phistep_core::faer::Mat;
use phistep_integrators::Integration;

use crate::context::Context;
use crate::guard::Guard;
use crate::pointwise::{Pointwise, Probes, field_of, without_derivatives};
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
    let (initial, points) =
        (fields.iter().flat_map(|values| probes.values(values)), probes.points());
    let (count, dim) = (points.len(), points.len() * fields.len());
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
    let rates = without_derivatives(context, graph, &reactions);
    let reaction = Pointwise::new(graph, &rates, &points);
    Kinetics {
        linear,
        reaction: Box::new(move || Box::new(reaction.clone())),
        initial: initial.collect(),
        integration: Box::new(move |steps| {
            let run = Integration::new(context.span(), steps);
            let run = run.scales(sizes::scales(context, sizes, steps, true));
            Guard::attach(run, context, splits, &context.magnitudes(sizes), steps, || {
                points.clone()
            })
        }),
    }
}
