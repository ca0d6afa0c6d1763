//! `H = L L^H` for a banded Hermitian matrix. It exists exactly if `H` is positive definite.

use phistep_core::Scalar;

#[derive(Clone, Debug)]
pub(crate) struct BandCholesky<T> {
    below: usize,
    /// Row `i` of `L`, from column `i - below` to the diagonal.
    band: Vec<T>,
}

impl<T: Scalar> BandCholesky<T> {
    /// The layout that [`new`](Self::new) takes. Entries above the diagonal are ignored.
    pub(crate) fn pack(
        dim: usize,
        below: usize,
        entries: impl Iterator<Item = (usize, usize, T)>,
    ) -> Vec<T> {
        let mut band = vec![T::ZERO; dim * (below + 1)];
        entries.filter(|&(i, j, _)| j <= i).for_each(|(i, j, a)| band[(i + 1) * below + j] += a);
        band
    }

    /// The factor, unless the matrix is not positive definite.
    pub(crate) fn new(below: usize, mut band: Vec<T>) -> Option<Self> {
        for i in 0..band.len() / (below + 1) {
            let (first, row) = (i.saturating_sub(below), (i + 1) * below);
            for j in first..=i {
                let other = (j + 1) * below;
                let pairs = band[row + first..row + j].iter().zip(&band[other + first..other + j]);
                let rest = band[row + j] - pairs.map(|(&a, b)| a * b.conjugate()).sum::<T>();
                band[row + j] = if j < i {
                    rest.over(band[other + j].re())
                } else {
                    (rest.re() > 0.0).then(|| rest.re().sqrt())?.into()
                };
            }
        }
        Some(Self { below, band })
    }
}

impl BandCholesky<f64> {
    /// The first column of row `i`, its entries from there to before the diagonal, and its diagonal
    /// entry.
    fn row(&self, i: usize) -> (usize, &[f64], f64) {
        let (first, row) = (i.saturating_sub(self.below), (i + 1) * self.below);
        (first, &self.band[row + first..row + i], self.band[row + i])
    }

    /// `(L^T x)_j`.
    fn column_times<S: Scalar>(&self, j: usize, x: &[S]) -> S {
        let rows = j..x.len().min(j + self.below + 1);
        rows.map(|i| x[i].times(self.band[(i + 1) * self.below + j])).sum()
    }

    /// `x^H H y`.
    pub(crate) fn inner<S: Scalar>(&self, x: &[S], y: &[S]) -> S {
        (0..x.len()).map(|j| self.column_times(j, x).conjugate() * self.column_times(j, y)).sum()
    }

    /// `x = H x`.
    pub(crate) fn multiply<S: Scalar>(&self, x: &mut [S]) {
        (0..x.len()).for_each(|j| x[j] = self.column_times(j, x));
        for i in (0..x.len()).rev() {
            let (first, row, diagonal) = self.row(i);
            x[i] = x[i].times(diagonal) + dot(row, &x[first..]);
        }
    }

    /// `x = H^-1 x`.
    pub(crate) fn solve<S: Scalar>(&self, x: &mut [S]) {
        for i in 0..x.len() {
            let (first, row, diagonal) = self.row(i);
            x[i] = (x[i] - dot(row, &x[first..])).over(diagonal);
        }
        for i in (0..x.len()).rev() {
            let (first, row, diagonal) = self.row(i);
            let known = x[i].over(diagonal);
            x[i] = known;
            x[first..].iter_mut().zip(row).for_each(|(x, &a)| *x -= known.times(a));
        }
    }
}

fn dot<S: Scalar>(row: &[f64], x: &[S]) -> S {
    row.iter().zip(x).map(|(&a, x)| x.times(a)).sum()
}
