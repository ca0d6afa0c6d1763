//! Arrays and matrices on their way from NumPy. They are copied, since other threads may change
//! them while the GIL is released.

use numpy::{Element, PyArray1, PyReadonlyArray1};
use phistep_core::{Complex64, Scalar};
use phistep_operators::Sparse;
use pyo3::prelude::*;

/// A double or a complex double.
pub(crate) trait Number: Scalar + Element {}

impl<T: Scalar + Element> Number for T {}

pub(crate) fn is_complex(array: &Bound<'_, PyAny>) -> bool {
    array.is_instance_of::<PyArray1<Complex64>>()
}

pub(crate) fn copied<T: Element + Copy>(array: &Bound<'_, PyAny>) -> PyResult<Vec<T>> {
    Ok(array.extract::<PyReadonlyArray1<'_, T>>()?.as_slice()?.to_vec())
}

/// A square matrix in compressed rows, not yet checked.
pub(crate) struct Rows<T> {
    starts: Vec<i64>,
    columns: Vec<i64>,
    values: Vec<T>,
}

impl<T: Number> Rows<T> {
    /// From the three arrays of SciPy's format: `indptr`, `indices` and `data`.
    pub(crate) fn copied(arrays: &Bound<'_, PyAny>) -> PyResult<Self> {
        Ok(Self {
            starts: copied(&arrays.get_item(0)?)?,
            columns: copied(&arrays.get_item(1)?)?,
            values: copied(&arrays.get_item(2)?)?,
        })
    }

    pub(crate) fn assemble(self) -> phistep_core::Result<Sparse<T>> {
        let n = self.starts.len().saturating_sub(1);
        Sparse::from_csr(n, n, &self.starts, &self.columns, &self.values)
    }
}
