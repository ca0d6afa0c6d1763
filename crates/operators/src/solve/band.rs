//! Gaussian elimination with partial pivoting inside a band. Row exchanges widen the upper
//! factor by the number of lower diagonals.

use phistep_core::{Error, Factor, Result, Scalar};

pub(crate) struct BandLu<T> {
    below: usize,
    /// The number of upper diagonals of the factor.
    above: usize,
    /// The band, row by row; the diagonal holds the reciprocals of the pivots.
    band: Vec<T>,
    /// The row that was exchanged with each row.
    pivots: Vec<usize>,
}

impl<T: Scalar> BandLu<T> {
    pub(crate) fn new(
        n: usize,
        below: usize,
        above: usize,
        entries: impl Iterator<Item = (usize, usize, T)>,
    ) -> Result<Self> {
        let above = above + below;
        let band = vec![T::ZERO; n * (below + above + 1)];
        let mut lu = Self { below, above, band, pivots: Vec::with_capacity(n) };
        let at = |i, j| position(below, above, i, j);
        entries.for_each(|(i, j, value)| lu.band[at(i, j)] += value);

        for k in 0..n {
            let (rows, columns) = (k..n.min(k + below + 1), k..n.min(k + above + 1));
            let size = |i: &usize| lu.band[at(*i, k)].abs();
            let pivot = rows.clone().max_by(|a, b| size(a).total_cmp(&size(b))).unwrap_or(k);
            lu.pivots.push(pivot);
            columns.clone().for_each(|j| lu.band.swap(at(k, j), at(pivot, j)));
            let reciprocal = lu.band[at(k, k)].recip();
            if !reciprocal.is_finite() {
                return Err(Error::Singular);
            }
            lu.band[at(k, k)] = reciprocal;
            for i in rows.skip(1) {
                let multiplier = lu.band[at(i, k)] * reciprocal;
                lu.band[at(i, k)] = multiplier;
                for j in columns.clone().skip(1) {
                    let above_it = lu.band[at(k, j)];
                    lu.band[at(i, j)] -= multiplier * above_it;
                }
            }
        }
        Ok(lu)
    }
}

fn position(below: usize, above: usize, i: usize, j: usize) -> usize {
    i * (below + above) + below + j
}

impl<T: Scalar> Factor<T> for BandLu<T> {
    fn solve_in_place(&self, x: &mut [T]) -> Result<()> {
        let n = self.pivots.len();
        Error::check_size("the right-hand side", n, x.len())?;
        let entry = |i, j| self.band[position(self.below, self.above, i, j)];
        for (k, &pivot) in self.pivots.iter().enumerate() {
            x.swap(k, pivot);
            let known = x[k];
            (k + 1..n.min(k + self.below + 1)).for_each(|i| x[i] -= entry(i, k) * known);
        }
        for k in (0..n).rev() {
            let known = (k + 1..n.min(k + self.above + 1)).map(|j| entry(k, j) * x[j]).sum::<T>();
            x[k] = (x[k] - known) * entry(k, k);
        }
        Ok(())
    }
}
