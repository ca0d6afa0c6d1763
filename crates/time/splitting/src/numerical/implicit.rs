//! Extrapolation of the linearly implicit Euler method (Deuflhard 1985),
//!
//! ```math
//! u \to u + (I - k J)^{-1} k f(t, u), \qquad k = h/1, h/2, \dots, h/5.
//! ```
//!
//! Its order does not depend on `J`, so difference quotients among the unknowns of each node will
//! do. That makes `I - k J` a row of small blocks.

use std::ops::Range;

use phistep_core::{EntryWeights, Error, Result, Scalar, vector};

use super::CountedReaction;

/// For each count of steps, its weight in the result of order 5, and in that of order 4.
const WEIGHTS: [(u32, f64, f64); 5] = [
    (1, 1.0 / 24.0, 0.0),
    (2, -8.0 / 3.0, -4.0 / 3.0),
    (3, 81.0 / 4.0, 27.0 / 2.0),
    (4, -128.0 / 3.0, -32.0),
    (5, 625.0 / 24.0, 125.0 / 6.0),
];

/// Components below this part of the largest are nudged as if they had that size, unless the
/// accuracy asks for less.
const SMALLEST_SIZE: f64 = 1e-6;
/// A nudge exceeds by this factor what the rounding error of its rate adds in a step.
const ROUNDING_MARGIN: f64 = 1e3;

pub(super) struct Implicit<T> {
    /// The unknowns, node by node.
    order: Vec<usize>,
    /// `J` acts on weighted entries, so that pivoting compares numbers of one unit.
    weights: EntryWeights,
    /// The part of `order` that belongs to each node, and where its block begins.
    blocks: Vec<(Range<usize>, usize)>,
    /// The blocks of `J`, and those of `(I - k J)^-1`, by rows.
    matrices: [Vec<T>; 2],
    vectors: [Vec<T>; 4],
}

impl<T: Scalar> Implicit<T> {
    pub(super) fn new(nodes: &[usize]) -> Self {
        let mut order = Vec::from_iter(0..nodes.len());
        order.sort_by_key(|&unknown| nodes[unknown]);
        let (mut blocks, mut first, mut entries) = (Vec::new(), 0, 0);
        for size in order.chunk_by(|&a, &b| nodes[a] == nodes[b]).map(<[usize]>::len) {
            blocks.push((first..first + size, entries));
            (first, entries) = (first + size, entries + size * size);
        }
        let vectors = [(); 4].map(|()| vec![T::ZERO; nodes.len()]);
        let matrices = [(); 2].map(|()| vec![T::ZERO; entries]);
        Self { order, weights: EntryWeights::default(), blocks, matrices, vectors }
    }

    /// Advances `u`, and writes the difference from the result of order 4 to `error`. A positive
    /// `allowed` error tells how small a component may still matter.
    pub(super) fn step(
        &mut self,
        u: &mut [T],
        error: &mut [T],
        t: T,
        h: T,
        allowed: f64,
        f: &mut CountedReaction<'_, T>,
    ) -> Result<()> {
        Error::check_size("the state", self.order.len(), u.len())?;
        self.differentiate(u, t, h.abs(), allowed, f)?;
        let Self {
            order,
            weights,
            blocks,
            matrices: [jacobian, inverse],
            vectors: [first, start, stage, rate],
        } = self;
        weights.multiply(first);
        start.copy_from_slice(u);
        error.fill(T::ZERO);
        for (count, weight, lower) in WEIGHTS {
            let k = h.over(count.into());
            vector::update(inverse, jacobian, |_, entry| -k * entry);
            for (node, at) in &*blocks {
                invert_shifted(&mut inverse[*at..][..node.len().pow(2)], node.len());
            }
            stage.copy_from_slice(start);
            for i in 0..count {
                if i > 0 {
                    f.evaluate(rate, t + k.times(i.into()), stage)?;
                    weights.multiply(rate);
                }
                let rate = if i > 0 { &*rate } else { &*first };
                for (node, at) in &*blocks {
                    let unknowns = &order[node.clone()];
                    for (&own, row) in unknowns.iter().zip(inverse[*at..].chunks(node.len())) {
                        let sum: T = row.iter().zip(unknowns).map(|(&a, &j)| a * rate[j]).sum();
                        stage[own] += k * sum.over(weights.of(own));
                    }
                }
            }
            vector::add_scaled(stage, -T::ONE, start);
            vector::add_scaled(u, weight.into(), stage);
            vector::add_scaled(error, T::from(weight - lower), stage);
        }
        Ok(())
    }

    /// Sets the first rate and `J`, for which one unknown of every node moves at a time.
    fn differentiate(
        &mut self,
        u: &[T],
        t: T,
        h: f64,
        allowed: f64,
        f: &mut CountedReaction<'_, T>,
    ) -> Result<()> {
        let Self {
            order,
            weights,
            blocks,
            matrices: [jacobian, _],
            vectors: [rate, _, moved, other],
        } = self;
        f.evaluate(rate, t, u)?;
        *weights = f.entry_weights(u.len());
        let of_state = f64::EPSILON.sqrt() * SMALLEST_SIZE * weights.max_norm(u);
        let floors = [of_state, allowed].into_iter().filter(|floor| floor.is_normal());
        // A state at rest at zero has no size, and no rounding errors either.
        let floor = floors.reduce(f64::min).unwrap_or(f64::MIN_POSITIVE.sqrt());
        let nudge = |i: usize| {
            let above_rounding = ROUNDING_MARGIN * f64::EPSILON * h * rate[i].abs();
            (f64::EPSILON.sqrt() * u[i].abs()).max(above_rounding).max(floor / weights.of(i))
        };
        for column in 0..blocks.iter().map(|block| block.0.len()).max().unwrap_or(0) {
            let nodes = blocks.iter().map(|(node, at)| (&order[node.clone()], at));
            let nodes = nodes.filter(|node| column < node.0.len());
            moved.copy_from_slice(u);
            nodes.clone().for_each(|(own, _)| moved[own[column]] += T::from(nudge(own[column])));
            f.evaluate(other, t, moved)?;
            for (own, at) in nodes {
                let step = (moved[own[column]] - u[own[column]]).re() * weights.of(own[column]);
                for (row, &i) in own.iter().enumerate() {
                    let slope = (other[i] - rate[i]).over(step / weights.of(i));
                    // The nudge may have left the domain of the reaction.
                    jacobian[at + row * own.len() + column] =
                        if slope.is_finite() { slope } else { T::ZERO };
                }
            }
        }
        Ok(())
    }
}

/// Overwrites the `n` by `n` matrix `a` with `(I + a)^-1`, by Gauss-Jordan elimination. A singular
/// one leaves infinities, for which the substep is shortened.
fn invert_shifted<T: Scalar>(a: &mut [T], n: usize) {
    let mut pivots = smallvec::SmallVec::<[usize; 16]>::new();
    (0..n).for_each(|i| a[i * n + i] += T::ONE);
    for k in 0..n {
        let size = |&i: &usize| a[i * n + k].abs();
        let pivot = (k..n).max_by(|i, j| size(i).total_cmp(&size(j))).unwrap_or(k);
        pivots.push(pivot);
        (0..n).for_each(|j| a.swap(k * n + j, pivot * n + j));
        let scale = std::mem::replace(&mut a[k * n + k], T::ONE).recip();
        (0..n).for_each(|j| a[k * n + j] *= scale);
        for i in (0..n).filter(|&i| i != k) {
            let factor = std::mem::replace(&mut a[i * n + k], T::ZERO);
            (0..n).for_each(|j| a[i * n + j] -= a[k * n + j] * factor);
        }
    }
    for (k, pivot) in pivots.into_iter().enumerate().rev() {
        (0..n).for_each(|i| a.swap(i * n + k, i * n + pivot));
    }
}
