//! The weights `w_i a_ij = w_j conj(a_ji)` and the hints of an operator that no rank holds whole.
//!
//! Each rank finds weights for its slab and the planes beside it. They are unique up to a factor,
//! which one shared node fixes from each rank to the next.

use phistep_core::{Hints, Operator, Result, Scalar, Team, vector};
use phistep_operators::{KroneckerSum, Sparse};

use super::Halo;
use crate::FdTerm;
use crate::grid::{Index, Region};
use crate::layout::{Layout, Target};
use crate::stencil::visit;

/// How many planes away from an unknown its stencil may end.
const OVERLAP: usize = 2;
/// The largest ratio of two weights, as for a whole matrix.
const MAX_SPREAD: f64 = 1e8;

/// The weights of the own unknowns in the inner product of `whole`, unless that is Euclidean.
pub(super) fn of_separable<T: Scalar>(
    whole: &KroneckerSum<T>,
    layout: &Layout,
) -> Option<Vec<f64>> {
    let factors = whole.factors();
    let is_weighted = factors.iter().any(|factor| factor.weights().is_some());
    let weight = |at: Index| {
        let each = factors.iter().zip(at).zip(&layout.unknowns.0);
        each.filter_map(|((factor, i), all)| Some(factor.weights()?[i - all.start])).product()
    };
    (is_weighted && whole.is_well_conditioned()).then(|| layout.own.indices().map(weight).collect())
}

/// The weights of the own unknowns in the inner product of any sum of `terms`, unless that is
/// Euclidean, and the hints in that inner product.
pub(super) fn of_general<T: Scalar>(
    layout: &Layout,
    terms: &[(T, FdTerm)],
) -> Result<(Option<Vec<f64>>, Hints)> {
    let (team, beside) = (layout.team(), layout.slabs.beside(OVERLAP, &layout.unknowns));
    let halo = Halo::new(&layout.slabs, &layout.unknowns, beside.clone());
    let planes = beside.iter().map(|&i| layout.unknowns.clone().within(i..i + 1));
    let rows = Vec::from_iter([layout.own.clone()].into_iter().chain(planes));
    let matrix = team.agree(overlapping(layout, terms, &rows, &halo))?.symmetrised();
    if team.all(matrix.hints().hermitian) {
        let weights = matrix.weights().map_or_else(|| vec![1.0; matrix.dim()], <[f64]>::to_vec);
        if let Some(weights) = join(team, weights, &layout.own, &halo) {
            let is_weighted = team.any(weights.iter().any(|&w| w != 1.0));
            return Ok((is_weighted.then_some(weights), team.union_of_hints(matrix.hints())));
        }
    }
    let pairs = matrix.entries().map(|(i, j, a)| (i, j, a, matrix.get(j, i)));
    Ok((None, team.union_of_hints(Hints::from_entries(matrix.dim(), pairs))))
}

/// The square block of the own unknowns and those of the `halo`, which are the `rows`. It has the
/// whole row and the whole column of each own unknown, so its Gershgorin discs are the true ones.
fn overlapping<T: Scalar>(
    layout: &Layout,
    terms: &[(T, FdTerm)],
    rows: &[Region],
    halo: &Halo<f64>,
) -> Result<Sparse<T>> {
    let (own, mut entries) = (&layout.own, Vec::new());
    let number = |at: Index| {
        if own.contains(at) { Some(own.number(at)) } else { Some(own.len() + halo.position(at)?) }
    };
    for ((weight, term), part) in terms.iter().flat_map(|term| rows.iter().map(move |r| (term, r)))
    {
        visit(layout, term, weight.re(), part, |at, target, w| {
            if let Target::Unknown(column) = target {
                entries
                    .extend(number(at).zip(number(column)).map(|(i, j)| (i, j, weight.times(w))));
            }
        })?;
    }
    Sparse::new(own.len() + halo.len(), own.len() + halo.len(), entries)
}

/// Scales the `weights` of the overlapping block to those of the whole, if they fit together.
fn join(team: &Team, mut weights: Vec<f64>, own: &Region, halo: &Halo<f64>) -> Option<Vec<f64>> {
    let [x, y, z] = &own.0;
    let next = halo.position([x.end, y.start, z.start]).map_or(1.0, |i| weights[own.len() + i]);
    let ends = team.gather(&[weights[0], next]);
    let scale = (0..team.rank()).map(|rank| ends[2 * rank + 1] / ends[2 * rank + 2]).product();
    vector::scale(&mut weights, scale);
    let expected = weights.split_off(own.len());
    let fits = halo.of(&weights).iter().zip(expected).all(|(a, b)| (a - b).abs() <= 1e-12 * b);
    let least = team.min(weights.iter().copied().fold(f64::INFINITY, f64::min));
    let is_moderate = team.max_norm(&weights) <= MAX_SPREAD * least;
    team.all(fits && is_moderate).then_some(weights)
}
