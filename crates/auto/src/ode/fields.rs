//! Finds the fields in a vector whose owner has not declared them.
//!
//! A species that is far smaller than another needs a scale of its own, or its errors go unseen. If
//! it then grows, as a seed does, so do they.

use phistep_core::{Operator, Scalar, vector};
use phistep_operators::Sparse;

/// Up to this many unknowns each is a field, and no more fields than this are looked for.
const MAX_FIELDS: usize = 24;
/// The most fields that the blocks of a matrix are taken for.
const MAX_BLOCKS: usize = 8;
/// Values below this share of the largest are of another size.
const SMALL: f64 = 1e-2;

/// The number of fields, one after the other, in a system with the matrix `a`.
pub(super) fn count<T: Scalar>(a: &Sparse<T>, initial: &[T]) -> usize {
    if initial.len() <= MAX_FIELDS {
        return initial.len();
    }
    by_blocks(a).or_else(|| by_sizes(initial)).unwrap_or(1)
}

/// Each species of a discretised PDE has a block to itself. A diagonal matrix tells nothing: its
/// unknowns may be the modes of one field.
fn by_blocks<T: Scalar>(a: &Sparse<T>) -> Option<usize> {
    let (n, links) = (a.dim(), || a.entries().filter(|&(i, j, entry)| i != j && entry != T::ZERO));
    let separates = |&count: &usize| links().all(|(i, j, _)| i * count / n == j * count / n);
    links().next().and_then(|_| divisors(n, MAX_BLOCKS).rev().find(separates))
}

/// The coarsest division that sets the most small values apart. A part that is largest at one of its
/// ends is rather the tail of its neighbour.
fn by_sizes<T: Scalar>(initial: &[T]) -> Option<usize> {
    let (n, limit) = (initial.len(), SMALL * vector::max_norm(initial));
    let is_apart = |part: &&[T]| {
        let size = vector::max_norm(part);
        size < limit
            && part.get(1..part.len() - 1).is_some_and(|inner| vector::max_norm(inner) == size)
    };
    let set_apart = |count: usize| {
        initial.chunks(n / count).filter(is_apart).flatten().filter(|&&u| u != T::ZERO).count()
    };
    let divisions = divisors(n, MAX_FIELDS).rev().map(|count| (set_apart(count), count));
    divisions.filter(|division| division.0 > 0).max_by_key(|division| division.0).map(|best| best.1)
}

/// A warning if species of different sizes seem to alternate in what is taken for one field.
pub(super) fn alternation<T: Scalar>(initial: &[T]) -> Option<String> {
    let limit = SMALL * vector::max_norm(initial);
    let is_small = |stride: usize, first: usize| {
        let size = vector::largest(initial.iter().skip(first).step_by(stride).map(|u| u.abs()));
        0.0 < size && size < limit
    };
    // A narrow peak, too, leaves some strides with small values only.
    let is_wide = initial.iter().filter(|u| u.abs() >= limit).count() > MAX_BLOCKS;
    let mut strides = divisors(initial.len(), MAX_BLOCKS).filter(|_| is_wide);
    strides.find(|&stride| (0..stride).any(|first| is_small(stride, first))).map(|stride| {
        format!(
            "{stride} species of different sizes seem to alternate in the state, but all errors are \
             measured against the largest; put them one after the other, or give the number of fields"
        )
    })
}

fn divisors(n: usize, most: usize) -> impl DoubleEndedIterator<Item = usize> {
    (2..=most).filter(move |&count| n.is_multiple_of(count))
}
