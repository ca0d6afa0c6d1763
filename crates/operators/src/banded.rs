//! Square matrices stored by diagonals: `y_i = sum_d a_{i,i+d} x_{i+d}`.

use std::sync::OnceLock;

use phistep_core::{Complex64, Error, Factor, Fill, Hints, Operator, Resolvent};
use phistep_core::{Result, Scalar, vector};

use crate::Sparse;

/// Rows handled together, so that their part of `y` stays in the first cache.
const BLOCK: usize = 1024;

/// A square matrix with few non-zero diagonals, which need not be adjacent.
#[derive(Clone, Debug)]
pub struct Banded<T> {
    dim: usize,
    /// The offset `d` of each diagonal, and its entries `a_{i,i+d}` indexed by `i`.
    diagonals: Vec<(isize, Vec<T>)>,
    assembled: OnceLock<Box<Sparse<T>>>,
}

impl<T: Scalar> Banded<T> {
    /// Builds a matrix from diagonals `(offset, entries)`. The offset is positive above the main
    /// diagonal, and a diagonal has `dim - |offset|` entries. Repeated offsets are summed.
    pub fn new(dim: usize, diagonals: impl IntoIterator<Item = (isize, Vec<T>)>) -> Result<Self> {
        Error::check_range(
            "the matrix size",
            dim as f64,
            u32::try_from(dim).is_ok(),
            "below 2^32",
        )?;
        let padded = diagonals.into_iter().map(|(offset, mut entries)| {
            Error::check_size(
                "a diagonal",
                dim.saturating_sub(offset.unsigned_abs()),
                entries.len(),
            )?;
            vector::check_finite("the matrix", &entries)?;
            entries.splice(0..0, std::iter::repeat_n(T::ZERO, rows(dim, offset).start));
            Ok((offset, entries))
        });
        Ok(Self { dim, diagonals: padded.collect::<Result<_>>()?, assembled: OnceLock::new() })
    }

    /// Builds a matrix from constant diagonals `(offset, value)`.
    pub fn toeplitz(dim: usize, diagonals: &[(isize, T)]) -> Result<Self> {
        Self::new(dim, diagonals.iter().map(|&(d, value)| (d, vec![value; rows(dim, d).len()])))
    }

    /// Converts the matrix to compressed sparse rows.
    pub fn to_sparse(&self) -> Sparse<T> {
        let entries = self.diagonals.iter().flat_map(|(offset, entries)| {
            rows(self.dim, *offset).map(|i| (i, i.wrapping_add_signed(*offset), entries[i]))
        });
        Sparse::compress(self.dim, self.dim, &entries.collect::<Vec<_>>())
    }

    fn assembled(&self) -> &Sparse<T> {
        self.assembled.get_or_init(|| Box::new(self.to_sparse()))
    }

    #[inline(always)]
    fn apply_rows(&self, y: &mut [T], first: usize, x: &[T]) {
        y.fill(T::ZERO);
        for (offset, entries) in &self.diagonals {
            let rows = rows(self.dim, *offset);
            let (start, end) = (rows.start.max(first), rows.end.min(first + y.len()));
            if start < end {
                let x = &x[start.wrapping_add_signed(*offset)..][..end - start];
                for ((y, &a), &x) in y[start - first..].iter_mut().zip(&entries[start..end]).zip(x)
                {
                    *y += a * x;
                }
            }
        }
    }
}

/// The rows that the diagonal at `offset` crosses.
#[inline(always)]
fn rows(dim: usize, offset: isize) -> std::ops::Range<usize> {
    let missing = offset.unsigned_abs().min(dim);
    if offset < 0 { missing..dim } else { 0..dim - missing }
}

impl<T: Scalar> Operator<T> for Banded<T> {
    fn dim(&self) -> usize {
        self.dim
    }

    fn apply(&self, y: &mut [T], x: &[T]) {
        vector::in_parts(y, 1, |first, y| {
            vector::vectorised(
                #[inline(always)]
                || {
                    for (block, y) in y.chunks_mut(BLOCK).enumerate() {
                        self.apply_rows(y, first + block * BLOCK, x);
                    }
                },
            );
        });
    }

    fn triplets(&self) -> Option<Vec<(usize, usize, T)>> {
        self.assembled().triplets()
    }

    fn hints(&self) -> Hints {
        self.assembled().hints()
    }
}

impl<T: Scalar> Resolvent<T> for Banded<T> {
    fn factor(&self, shift: T) -> Result<Box<dyn Factor<T> + '_>> {
        self.assembled().factor(shift)
    }

    fn factor_complex(&self, shift: Complex64) -> Result<Box<dyn Factor<Complex64> + '_>> {
        self.assembled().factor_complex(shift)
    }

    fn fill(&self) -> Option<Fill> {
        self.assembled().fill()
    }
}
