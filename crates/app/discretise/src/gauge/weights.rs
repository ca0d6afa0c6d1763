//! The weights of the nodes in a mean, in an integral over a side, and in the value at a point.
//!
//! Along an axis, a value is that of Lagrange's polynomial through the nearest nodes, or through all
//! of a spectral element. A Fourier series on `n` nodes has the weights (Trefethen 2000)
//!
//! ```math
//! \frac{\sin(n \theta_j)}{n \tan \theta_j}, \qquad \theta_j = \pi (x - x_j) / L,
//! ```
//!
//! with the sine for the tangent if `n` is odd.

use std::f64::consts::PI;

use phistep_core::{Axis, Point, Side};
use phistep_problem::Interpolant;

use crate::context::Context;

/// Nodes of this rank, each with its weight.
pub(super) type Weights = Vec<(usize, f64)>;

/// A spectral element of more nodes than this is interpolated from so many, the nearest.
const WIDEST: usize = 2048;
const WIDTH_BEYOND: usize = 32;

/// The weights in a mean, given those of a `quadrature` up to a factor.
pub(super) fn of_mean(context: &Context, quadrature: &[f64]) -> Weights {
    normalised(context, quadrature.iter().copied().enumerate().collect(), 1.0)
}

/// The weights in an integral over a `side` of a box, whose `quadrature` is a product over the axes.
pub(super) fn of_side(context: &Context, quadrature: &[f64], side: Side) -> Weights {
    let (shape, [from, to]) = (context.domain.shape(), context.domain.axes()[side.axis()].ends());
    let (len, stride) = (shape[side.axis()], shape[side.axis() + 1..].iter().product::<usize>());
    let (end, first) = (if side.outward() < 0.0 { 0 } else { len - 1 }, context.own_nodes().start);
    let on_side = quadrature
        .iter()
        .copied()
        .enumerate()
        .filter(|(node, _)| (first + node) / stride % len == end);
    normalised(context, on_side.collect(), context.domain.measure() / (to - from))
}

fn normalised(context: &Context, mut weights: Weights, measure: f64) -> Weights {
    weights.retain(|weight| weight.1 != 0.0);
    let total: f64 = context.team().sum(weights.iter().map(|weight| weight.1).sum());
    weights.into_iter().map(|(node, weight)| (node, measure * weight / total)).collect()
}

/// The weights in the value at a `point`.
pub(super) fn of_point(context: &Context, point: Point) -> Weights {
    let (domain, space, own) = (&context.domain, context.space, context.own_nodes());
    let all = if !space.is_spectral() && space.interpolation_width() == 2 {
        Interpolant::new(domain).weights(point, None)
    } else {
        let axes = domain.axes().iter().zip(domain.coordinates()).zip(point);
        axes.fold(vec![(0, 1.0)], |outer, ((&axis, (_, nodes)), x)| {
            let (line, len) = (along(context, axis, &nodes, x), nodes.len());
            outer
                .iter()
                .flat_map(|&(i, a)| line.iter().map(move |(j, b)| (i * len + j, a * b)))
                .collect()
        })
    };
    all.into_iter()
        .filter(|(node, _)| own.contains(node))
        .map(|(node, a)| (node - own.start, a))
        .collect()
}

/// The weights of the `nodes` of one `axis` in the value at `x`.
fn along(context: &Context, axis: Axis, nodes: &[f64], x: f64) -> Weights {
    let (len, [from, to], is_spectral) = (nodes.len(), axis.ends(), context.space.is_spectral());
    let above = nodes.partition_point(|&node| node < x);
    if axis.is_periodic() && is_spectral {
        let weight = |node: &f64| {
            let turns = (x - node) / (to - from);
            let (angle, n) = (PI * (turns - turns.round()), len as f64);
            let divisor = if len.is_multiple_of(2) { angle.tan() } else { angle.sin() };
            if angle == 0.0 { 1.0 } else { (n * angle).sin() / (n * divisor) }
        };
        return nodes.iter().map(weight).enumerate().collect();
    } else if axis.is_periodic() {
        let half = context.space.interpolation_width() / 2;
        let numbers = above as isize - half as isize..(above + half) as isize;
        let places =
            Vec::from_iter(numbers.clone().map(|i| from + (to - from) * i as f64 / len as f64));
        return numbers
            .map(|i| i.rem_euclid(len as isize) as usize)
            .zip(lagrange(&places, x))
            .collect();
    }
    let breaks = &context.options.breaks;
    let size = len / (breaks.len() + 1);
    let start = size * breaks.partition_point(|&at| at < x);
    let width = match size {
        _ if !is_spectral => context.space.interpolation_width().min(size),
        ..=WIDEST => size,
        _ => WIDTH_BEYOND,
    };
    let first = above.saturating_sub(width / 2).clamp(start, start + size - width);
    (first..).zip(lagrange(&nodes[first..first + width], x)).collect()
}

/// The value at `x` of each Lagrange polynomial. Its factors are summed as logarithms, since a partial
/// product may overflow.
fn lagrange(nodes: &[f64], x: f64) -> Vec<f64> {
    let basis = |(j, own): (usize, &f64)| {
        let others = nodes.iter().enumerate().filter(|&(k, _)| k != j);
        let factors = others.map(|(_, other)| (x - other) / (own - other));
        let (sign, logarithm) =
            factors.fold((1.0, 0.0), |(sign, sum), f: f64| (sign * f.signum(), sum + f.abs().ln()));
        sign * f64::exp(logarithm)
    };
    nodes.iter().enumerate().map(basis).collect()
}
