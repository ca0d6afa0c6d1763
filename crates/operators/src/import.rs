//! Sparse matrices from the formats of other libraries.

use faer::Index;
use faer::sparse::{SparseColMat, SparseColMatRef, SparseRowMat, SparseRowMatRef};
use phistep_core::{Error, Result, Scalar};

use crate::Sparse;

impl<T: Scalar> Sparse<T> {
    /// Copies a matrix in compressed sparse rows (CSR), such as SciPy's `indptr`, `indices` and
    /// `data`. Row `i` has its entries at the positions `row_starts[i]..row_starts[i + 1]` of
    /// `column_indices` and `values`.
    ///
    /// Indices count from 0, and may be of any integer type. Within a row they may come in any
    /// order, and repeated ones are summed. It fails if the arrays do not fit each other or the
    /// shape, or if a value is not finite.
    ///
    /// ```
    /// use phistep_operators::Sparse;
    ///
    /// let a = Sparse::from_csr(2, 2, &[0, 2, 3], &[0, 1, 1], &[-1.0, 4.0, -2.0])?;
    /// assert_eq!((a.get(0, 1), a.get(1, 0)), (4.0, 0.0));
    /// # Ok::<(), phistep_core::Error>(())
    /// ```
    pub fn from_csr<I: Copy + TryInto<i64>>(
        rows: usize,
        columns: usize,
        row_starts: &[I],
        column_indices: &[I],
        values: &[T],
    ) -> Result<Self> {
        Error::check_size("the array of row starts", rows.saturating_add(1), row_starts.len())?;
        Error::check_size("the array of column indices", values.len(), column_indices.len())?;
        let starts = positions("a row start", row_starts)?;
        let (first, last) = (starts[0], starts[rows]);
        Error::check_range("the first row start", first as f64, first == 0, "0")?;
        let is_complete = last == values.len();
        Error::check_range("the last row start", last as f64, is_complete, "the number of values")?;
        for pair in starts.windows(2) {
            let is_ordered = pair[0] <= pair[1];
            Error::check_range(
                "a row start",
                pair[1] as f64,
                is_ordered,
                "at least the one before",
            )?;
        }
        let narrow = |&j: &I| j.try_into().ok().and_then(|j| u32::try_from(j).ok());
        let narrowed = column_indices.iter().map(|j| narrow(j).unwrap_or(u32::MAX)).collect();
        if let Some(matrix) = Self::of_sorted_rows(columns, &starts, narrowed, values) {
            return Ok(matrix);
        }
        let indices = positions("a column index", column_indices)?;
        let places = (0..rows).flat_map(|i| (starts[i]..starts[i + 1]).map(move |k| (i, k)));
        Self::new(rows, columns, places.map(|(i, k)| (i, indices[k], values[k])))
    }
}

fn positions<I: Copy + TryInto<i64>>(name: &'static str, integers: &[I]) -> Result<Vec<usize>> {
    let position = |&integer: &I| {
        // What does not fit is out of range for any matrix.
        let value = integer.try_into().unwrap_or(i64::MAX);
        let requirement = "a position, counted from 0";
        value.try_into().map_err(|_| Error::OutOfRange { name, value: value as f64, requirement })
    };
    integers.iter().map(position).collect()
}

macro_rules! from_faer {
    ($($matrix:ty),*) => {$(
        /// Copies the matrix. It fails if an entry is not finite.
        impl<I: Index, T: Scalar> TryFrom<$matrix> for Sparse<T> {
            type Error = Error;

            fn try_from(matrix: $matrix) -> Result<Self> {
                let entries = matrix.triplet_iter().map(|entry| (entry.row, entry.col, *entry.val));
                Self::new(matrix.nrows(), matrix.ncols(), entries)
            }
        }
    )*};
}

from_faer!(SparseColMat<I, T>, &SparseColMat<I, T>, SparseColMatRef<'_, I, T>);
from_faer!(SparseRowMat<I, T>, &SparseRowMat<I, T>, SparseRowMatRef<'_, I, T>);
