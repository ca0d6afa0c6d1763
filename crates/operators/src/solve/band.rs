//! Gaussian elimination with partial pivoting inside a band. Row exchanges widen the upper
//! factor by up to the number of lower diagonals.

use phistep_core::{Error, Factor, Result, Scalar};

pub(crate) struct BandLu<T> {
    below: usize,
    /// The number of upper diagonals that the factor has come to have.
    above: usize,
    /// The length of a row of the band, with room for the exchanges.
    width: usize,
    /// Row `k` holds the multipliers of column `k`, the reciprocal of its pivot, and the rest of row
    /// `k` of the upper factor.
    band: Vec<T>,
    /// How far down the row lies that was exchanged with each.
    pivots: Vec<u32>,
}

impl<T: Scalar> BandLu<T> {
    pub(crate) fn new(
        n: usize,
        below: usize,
        above: usize,
        entries: impl Iterator<Item = (usize, usize, T)>,
    ) -> Result<Self> {
        let width = 2 * below + above + 1;
        // Rows of zeros at the end spare the loops their special cases.
        let mut band = vec![T::ZERO; (n + below) * width];
        entries.for_each(|(i, j, value)| band[i * width + below + j - i] += value);
        Self { below, above, width, band, pivots: Vec::with_capacity(n) }.eliminated(n)
    }

    fn eliminated(mut self, n: usize) -> Result<Self> {
        let (below, above, width, mut last) = (self.below, self.above, self.width, 0);
        for k in 0..n {
            let (row, rest) = self.band[k * width..].split_at_mut(width);
            let (multipliers, row) = row.split_at_mut(below);
            // Where column `k` crosses the row that lies so far down.
            let at = |down: usize| (down - 1) * width + below - down;
            let (mut pivot, mut largest) = (0, row[0].abs());
            for down in 1..=below {
                if rest[at(down)].abs() > largest {
                    (pivot, largest) = (down, rest[at(down)].abs());
                }
            }
            last = last.max(k + pivot + above);
            let (row, len) = (&mut row[..=last - k], last - k + 1);
            if pivot > 0 {
                row.swap_with_slice(&mut rest[at(pivot)..][..len]);
            }
            row[0] = row[0].recip();
            if !row[0].is_finite() {
                return Err(Error::Singular);
            }
            for (down, multiplier) in (1..).zip(multipliers) {
                let other = &mut rest[at(down)..][..len];
                *multiplier = other[0] * row[0];
                if *multiplier != T::ZERO {
                    other[1..].iter_mut().zip(&row[1..]).for_each(|(a, &b)| *a -= *multiplier * b);
                }
            }
            self.pivots.push(pivot as u32);
            self.above = self.above.max(last - k);
        }
        Ok(self)
    }

    /// The two substitutions. The second keeps the entry that the next row waits for in a register.
    #[inline(always)]
    fn substitute(&self, x: &mut [T], below: usize, above: usize) {
        let (n, rows) = (x.len(), self.band.chunks_exact(self.width));
        for (k, (row, &pivot)) in rows.clone().zip(&self.pivots).enumerate() {
            if pivot > 0 {
                x.swap(k, k + pivot as usize);
            }
            let known = x[k];
            match x.get_mut(k + 1..k + 1 + below) {
                Some(later) => {
                    later.iter_mut().zip(&row[..below]).for_each(|(x, &l)| *x -= l * known)
                }
                None => x[k + 1..].iter_mut().zip(row).for_each(|(x, &l)| *x -= l * known),
            }
        }
        let mut latest = T::ZERO;
        for (k, row) in rows.take(n).enumerate().rev() {
            let row = &row[below..=below + above];
            let less = |sum: T, (&u, &x): (&T, &T)| sum - u * x;
            let far = match (row.get(2..), x.get(k + 2..k + 1 + above)) {
                (Some(row), Some(later)) => row.iter().zip(later).rfold(x[k], less),
                _ => row.iter().skip(2).zip(x.iter().skip(k + 2)).fold(x[k], less),
            };
            latest = (far - row.get(1).map_or(T::ZERO, |&u| u * latest)) * row[0];
            x[k] = latest;
        }
    }
}

impl<T: Scalar> Factor<T> for BandLu<T> {
    fn solve_in_place(&self, x: &mut [T]) -> Result<()> {
        Error::check_size("the right-hand side", self.pivots.len(), x.len())?;
        // Loops of a known length unroll, which halves the time for few fields on a line.
        match (self.below, self.above) {
            (1, 1) => self.substitute(x, 1, 1),
            (2, 2) => self.substitute(x, 2, 2),
            (3, 3) => self.substitute(x, 3, 3),
            (below, above) => self.substitute(x, below, above),
        }
        Ok(())
    }
}
