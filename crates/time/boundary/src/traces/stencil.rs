//! Derivatives of the polynomial through some neighbouring values on a line.

use phistep_core::{Scalar, inverse_factorial};

/// Equally spaced nodes bear no more than this many beside the order of the derivative.
const SPARE_NODES: usize = 4;
/// The most nodes in a stencil of a collocation method. Clustered nodes bear any number, and this
/// many leave nothing but rounding errors.
const CLUSTERED_NODES: usize = 24;

/// The weights of the values at `nodes` in the derivative of this `order` at `target`.
pub(crate) fn weights(nodes: &[f64], target: f64, order: usize) -> Vec<f64> {
    let of_node = |(j, node): (usize, &f64)| {
        // The Taylor series of its Lagrange polynomial, factor by factor.
        let mut series = vec![0.0; order + 1];
        series[0] = 1.0;
        for (_, root) in nodes.iter().enumerate().filter(|&(i, _)| i != j) {
            let mut lower = 0.0;
            for c in &mut series {
                let shifted = std::mem::replace(&mut lower, *c);
                *c = (*c * (target - root) + shifted) / (node - root);
            }
        }
        series[order] / inverse_factorial(order)
    };
    nodes.iter().enumerate().map(of_node).collect()
}

/// A derivative along one axis of an array, at some places on that axis.
pub(crate) struct Stencil {
    axis: usize,
    /// For each place, the first node that it reads and the weights from there on.
    rows: Vec<(usize, Vec<f64>)>,
}

impl Stencil {
    /// The derivative of this `order` at the nodes numbered `targets` of a `line`, from those that
    /// are `usable`.
    pub(super) fn new(
        axis: usize,
        line: &[f64],
        usable: std::ops::Range<usize>,
        targets: impl Iterator<Item = usize>,
        order: usize,
    ) -> Self {
        let gaps = || line.windows(2).map(|pair| pair[1] - pair[0]);
        let is_clustered = gaps().fold(0.0, f64::max) > 1.01 * gaps().fold(f64::MAX, f64::min);
        let width = if is_clustered { CLUSTERED_NODES } else { order + SPARE_NODES };
        Self::of_width(axis, line, usable, targets, order, width)
    }

    /// The derivative at the `targets` of a `line`, from a given number of its `usable` nodes.
    pub(super) fn of_width(
        axis: usize,
        line: &[f64],
        usable: std::ops::Range<usize>,
        targets: impl Iterator<Item = usize>,
        order: usize,
        width: usize,
    ) -> Self {
        let width = width.min(usable.len());
        let row = |target: usize| {
            if order == 0 && usable.contains(&target) {
                return (target, vec![1.0]);
            }
            let first = target.saturating_sub(width / 2).clamp(usable.start, usable.end - width);
            (first, weights(&line[first..first + width], line[target], order))
        };
        Self { axis, rows: targets.map(row).collect() }
    }

    /// Linear interpolation from the nodes of a `line` to some `places`.
    pub(crate) fn linear(axis: usize, line: &[f64], places: &[f64]) -> Self {
        let width = line.len().min(2);
        let row = |&place: &f64| {
            let first = line
                .partition_point(|&node| node <= place)
                .saturating_sub(1)
                .min(line.len() - width);
            (first, weights(&line[first..first + width], place, 0))
        };
        Self { axis, rows: places.iter().map(row).collect() }
    }

    /// Applies the stencil to an array of this `shape` in C order, and gives the shape of the
    /// result.
    pub(crate) fn apply<T: Scalar>(&self, values: &[T], shape: &mut [usize; 3]) -> Vec<T> {
        let stride: usize = shape[self.axis + 1..].iter().product();
        let length = std::mem::replace(&mut shape[self.axis], self.rows.len());
        let mut result = Vec::with_capacity(shape.iter().product());
        for slab in values.chunks(length * stride) {
            for (first, weights) in &self.rows {
                result.extend((0..stride).map(|inner| {
                    let line = slab[first * stride + inner..].iter().step_by(stride);
                    weights.iter().zip(line).map(|(&w, value)| value.times(w)).sum::<T>()
                }));
            }
        }
        result
    }
}
