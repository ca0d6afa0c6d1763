//! What all factorisations of `zB - A` share: faer's minimum-degree ordering of `A + A^T + B`, and
//! the supernodes, which are runs of columns of the factor with one pattern.

use std::ops::Range;

use faer::Side;
use faer::sparse::SymbolicSparseColMatRef;
use faer::sparse::linalg::cholesky::{self, CholeskySymbolicParams, SymbolicCholeskyRaw};
use faer::sparse::linalg::{SupernodalThreshold, SymbolicSupernodalParams};
use phistep_core::{Fill, Operator, Scalar};

use super::mass_entries;
use crate::Sparse;

/// Supernodes up to each width merge if they gain less than this share of zeros. That is stricter
/// than faer's default, since a factor is used for many solves.
const RELAXATION: [(usize, f64); 4] = [(4, 0.4), (16, 0.2), (48, 0.1), (usize::MAX, 0.05)];

/// The order of elimination, the supernodes and their patterns.
type Structure = (Vec<u32>, Vec<Supernode>, Vec<u32>);

#[derive(Clone, Debug)]
pub(crate) struct Analysis<T> {
    /// The original index of each unknown, in the order of elimination.
    pub(super) order: Vec<u32>,
    /// The factors of the rows, in that order, that make the matrix symmetric if any do.
    pub(super) weights: Vec<f64>,
    /// The scaled matrix from the diagonal on: its rows, and unless it is symmetric its columns.
    pub(super) triangles: Vec<Sparse<T>>,
    /// The scaled `B` from the diagonal on. It is symmetric.
    pub(super) mass: Sparse<f64>,
    pub(super) supernodes: Vec<Supernode>,
    patterns: Vec<u32>,
}

#[derive(Clone, Debug)]
pub(super) struct Supernode {
    pub(super) columns: Range<usize>,
    pattern: Range<usize>,
}

impl Supernode {
    /// The order of its frontal matrix.
    pub(super) fn height(&self) -> usize {
        self.columns.len() + self.pattern.len()
    }

    /// The entries of the supernode in one factor, the diagonal included.
    pub(super) fn entries(&self) -> usize {
        let width = self.columns.len();
        width * (width + 1) / 2 + width * self.pattern.len()
    }
}

impl<T: Scalar> Analysis<T> {
    pub(super) fn new(a: &Sparse<T>, mass: Option<&Sparse<f64>>) -> Option<Self> {
        let n = a.dim();
        let links =
            a.entries().map(|(i, j, _)| (i, j)).chain(mass_entries(n, mass).map(|e| (e.0, e.1)));
        let links = Vec::from_iter(links.map(|(i, j)| (i.max(j), i.min(j), 1.0)));
        let structure = eliminate(&Sparse::compress(n, n, &links))?;
        Some(Self::filled(structure, a, mass))
    }

    /// The analysis of other matrices with the same pattern.
    pub(super) fn with_values_of(&self, a: &Sparse<T>, mass: Option<&Sparse<f64>>) -> Self {
        Self::filled((self.order.clone(), self.supernodes.clone(), self.patterns.clone()), a, mass)
    }

    fn filled(
        (order, supernodes, patterns): Structure,
        a: &Sparse<T>,
        mass: Option<&Sparse<f64>>,
    ) -> Self {
        let n = a.dim();
        let weight = |i: usize| a.weights().filter(|_| mass.is_none()).map_or(1.0, |w| w[i]);
        let symmetric = a.entries().all(|(i, j, value)| {
            let (here, there) = (value.times(weight(i)), a.get(j, i).times(weight(j)));
            (here - there).abs() <= 8.0 * f64::EPSILON * here.abs()
        });
        let lower = || mass_entries(n, mass).filter(|&(i, j, _)| j <= i);
        let mut rank = vec![0; n];
        order.iter().enumerate().for_each(|(new, &old)| rank[old as usize] = new);
        let triangle = |transposed: bool| {
            let entries = a.entries().map(|(i, j, value)| {
                let (row, column) = if transposed { (j, i) } else { (i, j) };
                (rank[row], rank[column], value.times(weight(i)))
            });
            Sparse::compress(n, n, &entries.filter(|&(i, j, _)| j >= i).collect::<Vec<_>>())
        };
        let triangles = (0..if symmetric { 1 } else { 2 }).map(|k| triangle(k == 1)).collect();
        let weights = order.iter().map(|&i| weight(i as usize)).collect();
        let upper = |(i, j, b): (usize, usize, f64)| {
            (rank[i].min(rank[j]), rank[i].max(rank[j]), b * weight(i))
        };
        let mass = Sparse::compress(n, n, &Vec::from_iter(lower().map(upper)));
        Self { order, weights, triangles, mass, supernodes, patterns }
    }

    /// The rows below the diagonal block of a supernode, in increasing order.
    #[inline(always)]
    pub(super) fn pattern(&self, supernode: &Supernode) -> &[u32] {
        &self.patterns[supernode.pattern.clone()]
    }

    pub(super) fn fill(&self) -> Fill {
        let cubed = |size: usize| (size as f64).powi(3) / 6.0;
        let work = self.supernodes.iter().map(|s| cubed(s.height()) - cubed(s.pattern.len()));
        Fill {
            entries: 2.0 * self.supernodes.iter().map(|s| s.entries() as f64).sum::<f64>(),
            operations: self.triangles.len() as f64 * work.sum::<f64>(),
        }
    }
}

/// The structure for a lower triangle. It is not generic, to compile once.
#[inline(never)]
fn eliminate(lower: &Sparse<f64>) -> Option<Structure> {
    let (n, mut starts, mut indices) = (lower.dim(), vec![0], Vec::new());
    for i in 0..n {
        indices.extend(lower.row(i).map(|(j, _)| j));
        starts.push(indices.len());
    }
    let upper = SymbolicSparseColMatRef::new_checked(n, n, &starts, None, &indices);
    let parameters = CholeskySymbolicParams {
        // `FORCE_SUPERNODAL` is 0, which a diagonal matrix does not exceed.
        supernodal_flop_ratio_threshold: SupernodalThreshold(-1.0),
        supernodal_params: SymbolicSupernodalParams { relax: Some(&RELAXATION) },
        ..Default::default()
    };
    let ordering = cholesky::SymmetricOrdering::Amd;
    let symbolic =
        cholesky::factorize_symbolic_cholesky(upper, Side::Upper, ordering, parameters).ok()?;
    let SymbolicCholeskyRaw::Supernodal(tree) = symbolic.raw() else { return None };
    let (mut supernodes, mut patterns) = (Vec::new(), Vec::new());
    for (s, (&begin, &end)) in tree.supernode_begin().iter().zip(tree.supernode_end()).enumerate() {
        let first = patterns.len();
        patterns.extend(tree.supernode(s).pattern().iter().map(|&i| i as u32));
        supernodes.push(Supernode { columns: begin..end, pattern: first..patterns.len() });
    }
    let order = symbolic.perm()?.arrays().0.iter().map(|&i| i as u32).collect();
    Some((order, supernodes, patterns))
}
