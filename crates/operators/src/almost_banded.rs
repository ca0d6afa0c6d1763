//! QR factors of a banded matrix under a few dense rows, in linear time (Olver and Townsend 2013).
//!
//! Givens rotations spread the dense rows downwards, but to the right of its band every row stays
//! a combination of them, so only the weights of that combination are stored.

use phistep_core::{Error, Factor, Result, Scalar, vector};

use crate::Sparse;

/// The factors of a square matrix whose first rows are dense and whose others are banded.
#[derive(Clone, Debug)]
pub struct AlmostBandedQr<T> {
    dense: Vec<Vec<T>>,
    below: usize,
    /// The number of upper diagonals of `R` that are stored.
    above: usize,
    /// For each row, its entries from column `i - below` to `i + above`, and then its weights.
    rows: Vec<Vec<T>>,
    /// The cosine and the sine of each rotation, column by column.
    rotations: Vec<[T; 2]>,
}

impl<T: Scalar> AlmostBandedQr<T> {
    /// Factors the matrix that has the rows of `dense` on top of those of `banded`.
    pub fn new(dense: Vec<Vec<T>>, banded: &Sparse<T>) -> Result<Self> {
        let (top, n) = (dense.len(), banded.shape().1);
        Error::check_size("a column of the square matrix", n, top + banded.shape().0)?;
        for row in &dense {
            Error::check_size("a dense row", n, row.len())?;
            vector::check_finite("the matrix", row)?;
        }
        let entries = || banded.entries().map(|(i, j, value)| (i + top, j, value));
        let below = entries().map(|(i, j, _)| i.saturating_sub(j)).fold(top, usize::max);
        let above = below + entries().map(|(i, j, _)| j.saturating_sub(i)).fold(0, usize::max);
        let width = below + above + 1;
        let mut rows = vec![vec![T::ZERO; width + top]; n];
        entries().for_each(|(i, j, value)| rows[i][below + j - i] = value);
        for (i, (row, dense)) in rows.iter_mut().zip(&dense).enumerate() {
            row[below - i..width].iter_mut().zip(dense).for_each(|(a, &value)| *a = value);
            row[width + i] = T::ONE;
        }
        let mut qr = Self { dense, below, above, rows, rotations: Vec::with_capacity(n * below) };
        for k in 0..n {
            (k + 1..n.min(k + below + 1)).for_each(|i| qr.eliminate(i, k));
            if !qr.rows[k][below].recip().is_finite() {
                return Err(Error::Singular);
            }
        }
        Ok(qr)
    }

    /// Rotates rows `k` and `i` so that the entry `(i, k)` vanishes.
    fn eliminate(&mut self, i: usize, k: usize) {
        let (n, width) = (self.rows.len(), self.below + self.above + 1);
        let (upper, lower) = self.rows.split_at_mut(i);
        let (pivot, pivot_weights) = upper[k][self.below..].split_at_mut(self.above + 1);
        let (row, weights) =
            lower[0][self.below + k - i..].split_at_mut(width + i - k - self.below);
        let length = pivot[0].abs().hypot(row[0].abs());
        let rotation = if length == 0.0 {
            [T::ONE, T::ZERO]
        } else {
            [pivot[0].over(length), row[0].over(length)]
        };
        self.rotations.push(rotation);
        for (offset, entry) in row.iter_mut().enumerate().take(n - k) {
            let implied =
                || self.dense.iter().zip(&*pivot_weights).map(|(d, &w)| w * d[k + offset]);
            match pivot.get_mut(offset) {
                Some(stored) => rotate(rotation, stored, entry),
                None => rotate(rotation, &mut implied().sum(), entry),
            }
        }
        pivot_weights.iter_mut().zip(weights).for_each(|(a, b)| rotate(rotation, a, b));
    }
}

fn rotate<T: Scalar>([cos, sin]: [T; 2], a: &mut T, b: &mut T) {
    (*a, *b) = (cos.conjugate() * *a + sin.conjugate() * *b, cos * *b - sin * *a);
}

impl<T: Scalar> Factor<T> for AlmostBandedQr<T> {
    fn solve_in_place(&self, x: &mut [T]) -> Result<()> {
        let n = self.rows.len();
        Error::check_size("the right-hand side", n, x.len())?;
        let pairs = (0..n).flat_map(|k| (k + 1..n.min(k + self.below + 1)).map(move |i| (k, i)));
        for ((k, i), &rotation) in pairs.zip(&self.rotations) {
            let (upper, lower) = x.split_at_mut(i);
            rotate(rotation, &mut upper[k], &mut lower[0]);
        }
        // Each dense row times the part of the solution that lies beyond the band.
        let mut tails = vec![T::ZERO; self.dense.len()];
        let dot = |a: &[T], b: &[T]| a.iter().zip(b).map(|(&a, &b)| a * b).sum::<T>();
        for (k, row) in self.rows.iter().enumerate().rev() {
            let (band, weights) = row[self.below..].split_at(self.above + 1);
            let j = k + band.len();
            if j < n {
                tails.iter_mut().zip(&self.dense).for_each(|(sum, dense)| *sum += dense[j] * x[j]);
            }
            x[k] = (x[k] - dot(&band[1..], &x[k + 1..]) - dot(weights, &tails)) * band[0].recip();
        }
        Ok(())
    }
}
