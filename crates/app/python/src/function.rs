//! `phi_k(tA)`, and its products with vectors.

use numpy::IntoPyArray;
use phistep_core::{Complex64, Operator};
use phistep_model::{Error, Expmv, check_phi_of_matrix, phi_of_matrix};
use pyo3::prelude::*;
use pyo3::types::PyTuple;

use crate::arrays::{Number, Rows, copied, is_complex};
use crate::error::exception;
use crate::worker::{Caller, Worker};

/// A flat array, with warnings.
type Answer<'py> = PyResult<(Bound<'py, PyAny>, Vec<String>)>;
type Report<T> = Result<(Vec<T>, Vec<String>), Error>;

/// Fails if [`expm`] would refuse a matrix of `n` rows, before a sparse one is made dense.
#[pyfunction]
pub(crate) fn check_expm(n: usize, is_complex: bool, order: usize) -> PyResult<()> {
    let check =
        if is_complex { check_phi_of_matrix::<Complex64> } else { check_phi_of_matrix::<f64> };
    check(n, order).map_err(exception)
}

/// `phi_order(time A)` for each of a `stack` of matrices with `n` rows.
#[pyfunction]
pub(crate) fn expm<'py>(
    stack: &Bound<'py, PyAny>,
    n: usize,
    time: Complex64,
    order: usize,
) -> Answer<'py> {
    fn of<'py, T: Number>(stack: &Bound<'py, PyAny>, n: usize, t: T, order: usize) -> Answer<'py> {
        let matrices = copied::<T>(stack)?;
        answer(stack, move |caller| {
            let (mut values, mut warnings) = (Vec::with_capacity(matrices.len()), Vec::new());
            for matrix in matrices.chunks(n * n) {
                caller.check();
                let entries = matrix.iter().enumerate().map(|(k, &a)| (k / n, k % n, a));
                let (value, remarks) = phi_of_matrix(n, entries, t, order)?;
                values.extend(value);
                // One matrix of a stack speaks for all.
                if warnings.is_empty() {
                    warnings = remarks;
                }
            }
            Ok((values, warnings))
        })
    }
    if is_complex(stack) { of(stack, n, time, order) } else { of(stack, n, time.re, order) }
}

/// `phi_order(tA) v` for each of the `vectors` of length `n` and, within that, each of the `times`.
/// `a` holds all entries, or compressed rows, or is a function that multiplies.
#[pyfunction]
pub(crate) fn expmv<'py>(
    a: &Bound<'py, PyAny>,
    vectors: &Bound<'py, PyAny>,
    n: usize,
    times: Vec<Complex64>,
    order: usize,
    tolerance: f64,
    backend: String,
) -> Answer<'py> {
    fn of<'py, T: Number>(
        a: &Bound<'py, PyAny>,
        v: Vec<T>,
        n: usize,
        request: Expmv,
    ) -> Answer<'py> {
        let matrix = match a {
            _ if a.is_callable() => Matrix::Products,
            _ if a.is_instance_of::<PyTuple>() => Matrix::Sparse(Rows::<T>::copied(a)?),
            _ => Matrix::Dense(copied(a)?),
        };
        answer(a, move |caller| {
            let columns = Vec::from_iter(v.chunks(n).map(<[T]>::to_vec));
            let (values, warnings) = match matrix {
                Matrix::Dense(entries) => request.apply_dense(n, &entries, &columns)?,
                Matrix::Sparse(rows) => {
                    let (values, summary) = request.apply(rows.assemble()?, &columns)?;
                    (values, summary.warnings)
                }
                Matrix::Products => request.apply_by_products(&Products { n, caller }, &columns)?,
            };
            let single = <[_; 1]>::try_from(values);
            Ok((single.map_or_else(|values| values.concat(), |[value]| value), warnings))
        })
    }
    let mut request = Expmv::default();
    (request.times, request.order) = (times, order);
    (request.tolerance, request.backend) = (tolerance, backend);
    request.check_memory(n, vectors.len()? / n.max(1)).map_err(exception)?;
    match is_complex(vectors) {
        true => of::<Complex64>(a, copied(vectors)?, n, request),
        false => of::<f64>(a, copied(vectors)?, n, request),
    }
}

fn answer<'py, T: Number>(
    callback: &Bound<'py, PyAny>,
    work: impl FnOnce(&Caller<Report<T>>) -> Report<T> + Send + 'static,
) -> Answer<'py> {
    let (values, warnings) = Worker::start(work)?.wait(callback)?.map_err(exception)?;
    Ok((values.into_pyarray(callback.py()).into_any(), warnings))
}

enum Matrix<T> {
    Dense(Vec<T>),
    Sparse(Rows<T>),
    Products,
}

/// An operator whose products Python computes.
struct Products<'a, R> {
    n: usize,
    caller: &'a Caller<R>,
}

impl<T: Number, R: Send> Operator<T> for Products<'_, R> {
    fn dim(&self) -> usize {
        self.n
    }

    fn apply(&self, y: &mut [T], x: &[T]) {
        let x = x.to_vec();
        y.copy_from_slice(
            &self
                .caller
                .ask(move |product| copied::<T>(&product.call1((x.into_pyarray(product.py()),))?)),
        );
    }
}
