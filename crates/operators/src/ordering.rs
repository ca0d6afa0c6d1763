//! The ordering of Cuthill and McKee (1969), breadth first from the rim of a matrix's graph. It
//! brings the entries near the diagonal, so that a product finds its vector in the cache.

use phistep_core::{Operator, Scalar};

use crate::Sparse;

impl<T: Scalar> Sparse<T> {
    /// Renumbers the unknowns to narrow the band. It returns `P A P^T` in the Euclidean inner
    /// product, and the old index of each of its rows, or `None` if the matrix is not square or
    /// would gain little.
    pub fn reordered(&self) -> Option<(Self, Vec<usize>)> {
        self.validate().ok()?;
        let order = self.cuthill_mckee();
        let mut rank = vec![0; order.len()];
        order.iter().enumerate().for_each(|(new, &old)| rank[old] = new);

        let spread = |index: &dyn Fn(usize) -> usize| -> f64 {
            self.entries().map(|(i, j, _)| index(i).abs_diff(index(j)) as f64).sum()
        };
        (4.0 * spread(&|i| rank[i]) < spread(&|i| i)).then_some(())?;
        let moved = |&old: &usize| self.row(old).map(move |(j, a)| (old, j, a));
        let entries =
            Vec::from_iter(order.iter().flat_map(moved).map(|(i, j, a)| (rank[i], rank[j], a)));
        Some((Self::compress(self.dim(), self.dim(), &entries), order))
    }

    /// The rows of a square matrix in that order.
    pub(crate) fn cuthill_mckee(&self) -> Vec<usize> {
        // A first search ends on the rim of each component, where the second starts.
        self.breadth_first(&mut self.breadth_first(&mut (0..self.dim())).into_iter().rev())
    }

    fn breadth_first(&self, roots: &mut dyn Iterator<Item = usize>) -> Vec<usize> {
        let (mut order, mut seen, mut next) = (Vec::new(), vec![false; self.dim()], 0);
        let mut is_new = |i: usize| !std::mem::replace(&mut seen[i], true);
        for root in roots {
            order.extend(is_new(root).then_some(root));
            while let Some(&i) = order.get(next) {
                let known = order.len();
                order.extend(self.row(i).map(|(j, _)| j).filter(|&j| is_new(j)));
                // On a grid this keeps each level straight, and so the diagonals few.
                order[known..].sort_by_key(|&j| self.row(j).count());
                next += 1;
            }
        }
        order
    }
}
