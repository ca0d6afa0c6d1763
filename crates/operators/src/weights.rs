//! Diagonal inner products in which a sparse matrix is self-adjoint:
//!
//! ```math
//! w_i a_{ij} = w_j \overline{a_{ji}}, \qquad w_i > 0.
//! ```

use phistep_core::{Operator, Scalar, vector};

use crate::Sparse;

/// The largest ratio of two weights. Rounding errors grow by its square root, since that is the
/// condition number of the eigenvectors.
pub(crate) const MAX_SPREAD: f64 = 1e8;

pub(crate) fn inner<T: Scalar>(weights: Option<&[f64]>, x: &[T], y: &[T]) -> T {
    weights.map_or_else(|| vector::dot(x, y), |weights| vector::weighted_dot(weights, x, y))
}

pub(crate) fn spread(weights: &[f64]) -> f64 {
    vector::max_norm(weights) / weights.iter().copied().fold(f64::INFINITY, f64::min)
}

pub(crate) fn is_self_adjoint<T: Scalar>(a: &Sparse<T>, weights: Option<&[f64]>) -> bool {
    let weight = |i: usize| weights.map_or(1.0, |weights| weights[i]);
    a.entries().all(|(i, j, value)| {
        let (here, there) = (value.times(weight(i)), a.get(j, i).conjugate().times(weight(j)));
        (here - there).abs() <= 1e-13 * here.abs()
    })
}

/// Propagates the weights along a spanning forest, then checks them on all other entries.
pub(crate) fn symmetrising<T: Scalar>(a: &Sparse<T>) -> Option<Vec<f64>> {
    a.validate().ok()?;
    let mut weights = vec![0.0; a.dim()];
    // Breadth first: short paths gather little rounding error.
    let mut queue = std::collections::VecDeque::new();
    for root in 0..a.dim() {
        if weights[root] == 0.0 {
            weights[root] = 1.0;
            queue.push_back(root);
        }
        while let Some(i) = queue.pop_front() {
            for (j, value) in a.row(i) {
                if weights[j] == 0.0 {
                    weights[j] = weights[i] * (value.abs() / a.get(j, i).abs());
                    (1.0 / MAX_SPREAD..=MAX_SPREAD).contains(&weights[j]).then_some(())?;
                    queue.push_back(j);
                }
            }
        }
    }
    (spread(&weights) <= MAX_SPREAD && is_self_adjoint(a, Some(&weights))).then_some(weights)
}
