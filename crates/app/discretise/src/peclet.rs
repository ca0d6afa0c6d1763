//! Warns where advection outruns diffusion within a cell. With the speed `v`, the diffusivity `k` and
//! the spacing `h`, central differences and Galerkin's elements oscillate beside a steep front once
//!
//! ```math
//! |v| h / k > 2.
//! ```
//!
//! Speed and diffusivity are the derivatives of an equation by the slope and by the curvature of its
//! own field. They are taken for the initial values, at a few times.

use phistep_core::{Scalar, vector};
use phistep_fd::Advection;
use phistep_formula::{Expr, Graph, Tape, Variable};
use phistep_problem::terms::{Leaf, Leaves, Operand, Stencil, Whole, along};
use phistep_problem::{AXES, Domain};

use crate::context::Context;
use crate::rewrite::Rewriter;

const TIMES: usize = 4;
/// A rounding error must not raise the alarm.
const LIMIT: f64 = 2.0 + 1e-9;

/// A warning for each field that is at risk. `initial` has the values of all fields at all nodes.
pub(crate) fn warnings<T: Scalar>(context: &Context, initial: &[T]) -> Vec<String> {
    if !context.space.is_central() || T::IS_COMPLEX {
        return Vec::new();
    }
    let each = context.fields.iter().enumerate().filter(|(_, field)| field.depth.total <= 2);
    let each = each.filter_map(|(index, field)| {
        let excess =
            |stencil| largest(context, index, stencil, initial).filter(|found| found.1 > LIMIT);
        let (axis, number) = excess(context.options.advection)?;
        let state = match number {
            f64::INFINITY => "is carried without diffusion".into(),
            _ => format!("has a cell Péclet number of {number:.1}"),
        };
        let cure = match (context.space.options().contains(&"advection"), &context.domain) {
            (_, Domain::Mesh(_)) => "refine the mesh",
            _ if excess(Advection::Third).is_some() => {
                "nonlinear advection is not upwinded, so use more cells or more diffusion"
            }
            (true, _) => "use more cells, or set solver.advection = \"upwind3\"",
            _ => "use more cells, or set space = \"fd2\" and solver.advection = \"upwind3\"",
        };
        let (name, axis) = (&field.name, AXES[axis]);
        Some(format!("`{name}` {state} along {axis}, so central differences may oscillate; {cure}"))
    });
    each.collect()
}

/// The largest cell Péclet number of the terms that `stencil` leaves central, with its axis.
fn largest<T: Scalar>(
    context: &Context,
    field: usize,
    stencil: Advection,
    initial: &[T],
) -> Option<(usize, f64)> {
    let rate = context.fields[field].rate.value;
    let is_slope = |leaf: &Leaf| leaf.stencil.order() == 1;
    context.leaves.within(&context.graph, &[rate]).iter().any(is_slope).then_some(())?;

    let (graph, leaves) = (&mut context.graph.clone(), &mut context.leaves.clone());
    let rate = leaves.open_linear(graph, rate, Whole::default()).ok()?;
    let mut rewriter = Rewriter { graph, leaves };
    let rate = rewriter.upwind(rate, field, stencil).ok()?;
    let rate = rewriter.chain_rule(rate, None).ok()?;
    let nodes = context.positions();
    let (flat, fields) = (vec![T::ZERO; nodes.len()], Vec::from_iter(initial.chunks(nodes.len())));
    let mut numbers = Vec::new();
    for axis in 0..context.domain.dimension() {
        let widths = match &context.domain {
            Domain::Mesh(mesh) => {
                mesh.weights().iter().map(|w| w.powf(1.0 / mesh.dimension() as f64)).collect()
            }
            domain => vec![domain.axes()[axis].spacing(); nodes.len()],
        };
        let factors =
            [1, 2].map(|order| factor(graph, leaves, rate, field, axis, order, widths[0]));
        let inputs = (0..=graph.inputs(&factors).last().copied().unwrap_or(0)).map(|input| {
            match leaves.get(input) {
                Leaf {
                    operand: Operand::Field(of) | Operand::Past(of, _),
                    stencil: Stencil::VALUE,
                } => fields[of],
                _ => &flat,
            }
        });
        let (inputs, mut tape) = (Vec::from_iter(inputs), Tape::new(graph, &factors, &nodes));
        let moves = factors.iter().any(|&factor| graph.dependence(factor).time);
        let mut values = vec![T::ZERO; 2 * nodes.len()];
        for k in 0..if moves { TIMES } else { 1 } {
            tape.evaluate(
                &mut values,
                context.span().start + context.duration() * k as f64 / TIMES as f64,
                &inputs,
            );
            let (speeds, diffusivities) = values.split_at(nodes.len());
            let each = speeds
                .iter()
                .zip(diffusivities)
                .zip(&widths)
                .map(|((v, k), h)| v.abs() * h / k.abs());
            let number = vector::largest(each.filter(|number| !number.is_nan()));
            numbers.push((axis, context.team().max(number)));
        }
    }
    numbers.into_iter().max_by(|a, b| a.1.total_cmp(&b.1))
}

/// What `rate` multiplies the derivative of `field` of this `order` along `axis` by.
fn factor(
    graph: &mut Graph,
    leaves: &Leaves,
    rate: Expr,
    field: usize,
    axis: usize,
    order: usize,
    h: f64,
) -> Expr {
    let mut sum = graph.constant(0.0);
    for input in graph.inputs(&[rate]) {
        let Leaf { operand, stencil } = leaves.get(input);
        let inner = match stencil {
            _ if operand != Operand::Field(field) || stencil.orders() != along(axis, order) => {
                continue;
            }
            Stencil::Upwind { .. } => continue,
            Stencil::Advection(_, inner) | Stencil::Diffusion(_, inner) => inner,
            Stencil::Riesz(_, alpha) => graph.constant(h.powf(2.0 - alpha)),
            _ => graph.constant(1.0),
        };
        let outer = graph.differentiate(rate, Variable::Input(input));
        let term = graph.mul(outer, inner);
        sum = graph.add(sum, term);
    }
    sum
}
