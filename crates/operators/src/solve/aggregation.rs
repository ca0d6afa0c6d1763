//! Coarsening by double pairwise aggregation (Notay 2010): each unknown is paired with its
//! strongest neighbour, and then each pair with another.

use phistep_core::{Operator, Scalar};

use crate::Sparse;

/// A link counts as strong from this fraction of the strongest in its row.
const STRONG: f64 = 0.25;

/// A coarse space of functions that are constant on aggregates.
#[derive(Clone, Debug)]
pub(super) struct Aggregation<T> {
    /// The aggregate of each fine unknown; those without neighbours have none.
    aggregates: Vec<Option<u32>>,
    /// The weights of the coarse inner product.
    pub(super) masses: Vec<f64>,
    /// The Galerkin projection of the fine operator.
    pub(super) operator: Sparse<T>,
}

impl<T: Scalar> Aggregation<T> {
    pub(super) fn new(a: &Sparse<T>, masses: &[f64]) -> Self {
        let pairs = Self::pairwise(a, masses);
        let mut quadruples = Self::pairwise(&pairs.operator, &pairs.masses);
        let twice = |pair: &Option<u32>| quadruples.aggregates[(*pair)? as usize];
        quadruples.aggregates = pairs.aggregates.iter().map(twice).collect();
        quadruples
    }

    /// The map from coarse unknowns to fine ones.
    pub(super) fn prolongation(&self) -> Sparse<f64> {
        let members = self.aggregates.iter().enumerate();
        let entries = members.filter_map(|(i, aggregate)| Some((i, (*aggregate)? as usize, 1.0)));
        Sparse::compress(self.aggregates.len(), self.masses.len(), &Vec::from_iter(entries))
    }

    fn pairwise(a: &Sparse<T>, fine: &[f64]) -> Self {
        let (mut aggregates, mut masses) = (vec![None; a.dim()], Vec::new());
        for i in 0..a.dim() {
            if aggregates[i].is_some() {
                continue;
            }
            let links = || a.row(i).filter(|&(j, _)| j != i).map(|(j, value)| (j, value.abs()));
            // Nearly equal links go to the first, which keeps the aggregates of a grid aligned.
            let stronger = |a: (usize, f64), b: (usize, f64)| if b.1 > 1.01 * a.1 { b } else { a };
            let Some((strongest, most)) = links().reduce(stronger) else { continue };
            let free =
                links().filter(|&(j, link)| aggregates[j].is_none() && link >= STRONG * most);
            let partner = free.reduce(stronger).map_or(strongest, |(j, _)| j);
            // An unknown that is left over joins a neighbour, so that stars coarsen too.
            let aggregate = *aggregates[partner].get_or_insert_with(|| {
                masses.push(fine[partner]);
                masses.len() as u32 - 1
            });
            aggregates[i] = Some(aggregate);
            masses[aggregate as usize] += fine[i];
        }
        let project = |(i, j, value): (usize, usize, T)| {
            let (row, column) = (aggregates[i]? as usize, aggregates[j]? as usize);
            Some((row, column, value.times(fine[i] / masses[row])))
        };
        let entries: Vec<_> = a.entries().filter_map(project).collect();
        Self {
            operator: Sparse::compress(masses.len(), masses.len(), &entries),
            aggregates,
            masses,
        }
    }
}
