//! The Newton systems of a solution with its sensitivities. Their Jacobian is
//!
//! ```math
//! \begin{pmatrix} J & & \\ C_1 & J & \\ C_2 & & J \end{pmatrix},
//! ```
//!
//! and so is their mass. One solver for `J` then serves all blocks, by forward substitution
//! (Feehery, Tolsma and Barton 1997).

use std::sync::Arc;

use phistep_core::{Operator, Result, Scalar, splitmix64, vector};
use phistep_operators::Sparse;

use super::assembled::Parts;

/// The blocks on the diagonal may differ by this share of a row. Newton's method absorbs that.
const ALIKE: f64 = 1e-3;

pub(super) struct Copies<T> {
    pub(super) blocks: usize,
    /// The first block of the linear part, and the entries of the first blocks of the rest.
    pub(super) linear: Sparse<T>,
    pub(super) first: Parts<T>,
    /// The places from which those were taken.
    sources: [Arc<[[usize; 2]]>; 2],
    /// The entries below the first block, in the Jacobian and in the mass.
    below: [Vec<(usize, usize, T)>; 2],
}

impl<T: Scalar> Copies<T> {
    /// None unless the `linear` part repeats itself for this `count` of sensitivities.
    pub(super) fn new(linear: &Sparse<T>, count: usize) -> Option<Self> {
        let (blocks, len) = (count + 1, linear.dim() / (count + 1));
        let is_diagonal = || linear.entries().all(|(i, j, _)| i / len == j / len);
        let fits = count > 0 && len > 0 && len * blocks == linear.dim() && is_diagonal();
        (fits && repeats(linear.entries(), [blocks, len])).then_some(())?;
        let linear = Sparse::new(len, len, linear.entries().filter(|entry| entry.0 < len)).ok()?;
        let (first, sources, below) = Default::default();
        Some(Self { blocks, linear, first, sources, below })
    }

    /// Takes the entries of the whole system. False unless they have its form.
    pub(super) fn take(&mut self, parts: &Parts<T>) -> bool {
        let len = self.linear.dim();
        parts.iter().enumerate().all(|(index, part)| {
            let entries = || part.places.iter().zip(&part.values).map(|(&[i, j], &a)| (i, j, a));
            let (own, first) =
                (|| entries().filter(|&(i, j, _)| i.max(j) < len), &mut self.first[index]);
            if !Arc::ptr_eq(&self.sources[index], &part.places) {
                first.places = own().map(|(i, j, _)| [i, j]).collect();
                self.sources[index] = Arc::clone(&part.places);
            }
            first.values = own().map(|entry| entry.2).collect();
            let finite = || entries().filter(|entry| entry.2.is_finite());
            self.below[index] =
                finite().filter(|&(i, j, a)| i >= len && j < len && a != T::ZERO).collect();
            repeats(finite(), [self.blocks, len])
        })
    }

    /// Solves for all blocks of `x`, given how to `solve` for one.
    pub(super) fn solve(
        &self,
        x: &mut [T],
        shift: f64,
        solve: &mut dyn FnMut(&mut [T]) -> Result<f64>,
    ) -> Result<f64> {
        let len = self.linear.dim();
        let (first, others) = x.split_at_mut(len);
        let roughness = solve(first)?;
        for (entries, factor) in self.below.iter().zip([1.0, -shift]) {
            entries.iter().for_each(|&(i, j, a)| others[i - len] += (a * first[j]).times(factor));
        }
        others.chunks_mut(len).try_fold(roughness, |most, block| Ok(most.max(solve(block)?)))
    }
}

/// Whether these `entries` are alike in all `blocks` of this `len` on the diagonal, as a product with
/// a random vector tells.
fn repeats<T: Scalar>(
    entries: impl Iterator<Item = (usize, usize, T)>,
    [blocks, len]: [usize; 2],
) -> bool {
    let probe =
        Vec::from_iter((0..len as u64).map(|j| 1.0 + splitmix64(j) as f64 / u64::MAX as f64));
    let (mut products, mut sizes) = (vec![T::ZERO; blocks * len], vec![0.0; blocks * len]);
    for (i, j, a) in entries.filter(|&(i, j, _)| i / len == j / len) {
        products[i] += a.times(probe[j % len]);
        sizes[i] += a.abs();
    }
    let rounding = 1e-12 * vector::max_norm(&sizes);
    (len..blocks * len)
        .all(|i| (products[i] - products[i % len]).abs() <= ALIKE * sizes[i % len] + rounding)
}
