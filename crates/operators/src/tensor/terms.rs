//! The terms `weight c(x) D^orders` of an operator: their checks, and their matrices.

use std::ops::Range;

use phistep_core::{Coefficient, Error, Result, Scalar, Side, vector};

use super::Line;
use super::layout::{Index, Layout, indices, offset};
use crate::{KroneckerSum, Sparse};

/// A term as it is given.
pub(super) type TermSpecification<T> = (T, Index, Coefficient);

#[derive(Debug)]
pub(super) struct TensorTerm<T> {
    pub(super) orders: Index,
    weight: T,
    /// The coefficient at the unknowns, unless it is constant and part of the weight.
    values: Option<Vec<f64>>,
    /// The axis along which the term acts, if there is only one.
    axis: Option<usize>,
}

impl<T: Scalar> TensorTerm<T> {
    pub(super) fn new(
        layout: &Layout<T>,
        (weight, orders, c): &TermSpecification<T>,
    ) -> Result<Self> {
        let axes = 0..layout.lines.len();
        let mut involved = axes.clone().filter(|&a| orders[a] > 0 || c.varies_along(a));
        let axis = Some(involved.next().unwrap_or(0)).filter(|_| involved.next().is_none());
        let (weight, values) = if axes.into_iter().any(|a| c.varies_along(a)) {
            (*weight, Some(c.sample(&layout.positions(layout.unknowns()))?))
        } else {
            (weight.times(c.sample(&layout.positions([0..1, 0..1, 0..1]))?[0]), None)
        };
        Ok(Self { orders: *orders, weight, values, axis })
    }

    /// The factor of the derivative, if that is the same everywhere.
    pub(super) fn constant(&self) -> Option<T> {
        self.values.is_none().then_some(self.weight)
    }

    /// The factor of the derivative at an unknown.
    pub(super) fn factor(&self, unknown: usize) -> T {
        self.values.as_ref().map_or(self.weight, |values| self.weight.times(values[unknown]))
    }
}

/// Fails unless the lines have the derivatives in `terms`, and the conditions that they need.
pub(super) fn check<T: Scalar>(layout: &Layout<T>, terms: &[TermSpecification<T>]) -> Result<()> {
    if !terms.iter().all(|term| term.0.is_finite()) {
        return Err(Error::NonFinite { what: "the weight of a term" });
    }
    for axis in 0..3 {
        let (name, line) = ("the order of a derivative", layout.lines.get(axis));
        let order = terms.iter().map(|term| term.1[axis]).max().unwrap_or(0);
        Error::check_range(
            name,
            order as f64,
            order <= Line::MAX_ORDER,
            "at most 4 along an axis",
        )?;
        Error::check_range(name, order as f64, order == 0 || line.is_some(), "0 without its axis")?;
        let Some(line) = line.filter(|line| order > 0 && !line.periodic) else { continue };
        for (side, conditions) in Side::both(axis).into_iter().zip(&line.conditions) {
            let (given, needed) = (conditions.len(), needed(layout, terms, side, order)?);
            if !needed.contains(&given) {
                let needed = if given < needed.start { needed.start } else { needed.end - 1 };
                let reason = format!(
                    "an operator of order {order} needs {needed} boundary condition{} at {}, \
                     not {given}",
                    if needed == 1 { "" } else { "s" },
                    side.name(),
                );
                let cure = "give each end half the order, and an odd one out to the inflow end";
                return Err(Error::Unsuitable { reason, cure });
            }
        }
    }
    Ok(())
}

/// How many conditions `side` may have: half the order, and one more if waves enter there.
fn needed<T: Scalar>(
    layout: &Layout<T>,
    terms: &[TermSpecification<T>],
    side: Side,
    order: usize,
) -> Result<Range<usize>> {
    let half = order / 2;
    if order.is_multiple_of(2) {
        return Ok(half..half + 1);
    }
    let (points, sign) = (layout.positions(layout.on(side)), if order == 1 { 1.0 } else { -1.0 });
    let leading = [0, 1, 2].map(|a| if a == side.axis() { order } else { 0 });
    let (mut inflow, mut noise) = (vec![0.0; points.len()], 0.0);
    for (weight, _, c) in terms.iter().filter(|term| term.1 == leading) {
        let factor = sign * side.outward() * weight.re();
        inflow.iter_mut().zip(c.sample(&points)?).for_each(|(sum, c)| *sum += factor * c);
        // A speed such as sin(pi x) vanishes at a wall only up to rounding.
        let inside = c.sample(&layout.positions(layout.unknowns()))?;
        noise += 1e-13 * weight.abs() * vector::max_norm(&inside);
    }
    let (enters, leaves) = (inflow.iter().any(|&s| s > noise), inflow.iter().any(|&s| s < -noise));
    Ok(half + usize::from(enters)..half + 1 + usize::from(enters || !leaves))
}

/// The sum of `terms` with one matrix for each axis, if each acts along one.
pub(super) fn separate<T: Scalar>(
    layout: &Layout<T>,
    terms: &[TensorTerm<T>],
) -> Result<Option<KroneckerSum<T>>> {
    if terms.iter().any(|term| term.axis.is_none()) {
        return Ok(None);
    }
    let factor = |(axis, line): (usize, &Line)| {
        let (n, mut entries) = (line.unknowns.len(), Vec::new());
        let stride: usize = layout.unknown_shape()[axis + 1..].iter().product();
        for term in terms.iter().filter(|term| term.axis == Some(axis)) {
            for (i, node) in line.unknowns().enumerate() {
                let (row, factor) = (line.row(term.orders[axis], node), term.factor(i * stride));
                entries.extend(row.map(|(j, a)| (i, j, factor.times(a))));
            }
        }
        Ok(Sparse::new(n, n, entries)?.symmetrised())
    };
    let factors = layout.lines.iter().enumerate().map(factor).collect::<Result<_>>()?;
    KroneckerSum::new(factors).map(Some)
}

/// The entries of a derivative at the nodes of `block`, with zero data.
pub(super) fn entries<T: Scalar>(
    layout: &Layout<T>,
    orders: Index,
    block: [Range<usize>; 3],
) -> impl Iterator<Item = (usize, usize, f64)> {
    let shape = layout.unknown_shape();
    let along = move |axis: usize, at: Index| {
        let row = layout.lines.get(axis).map(|line| line.row(orders[axis], at[axis]));
        let missing = row.is_none().then_some((0, 1.0));
        row.into_iter().flatten().chain(missing)
    };
    indices(block).enumerate().flat_map(move |(row, at)| {
        along(0, at).flat_map(move |(i, a)| {
            along(1, at).flat_map(move |(j, b)| {
                along(2, at).map(move |(k, c)| (row, offset(shape, [i, j, k]), a * b * c))
            })
        })
    })
}

/// How many [`entries`] a derivative has at the unknowns.
pub(super) fn count<T: Scalar>(layout: &Layout<T>, orders: Index) -> f64 {
    let along = |(line, order): (&Line, usize)| -> f64 {
        line.unknowns().map(|node| line.row(order, node).count() as f64).sum()
    };
    layout.lines.iter().zip(orders).map(along).product()
}
