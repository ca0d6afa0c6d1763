//! Errors as the exceptions of the package.

use phistep_core::Error as Numerical;
use phistep_model::Error;
use pyo3::exceptions::PyOSError;
use pyo3::{PyErr, import_exception};

import_exception!(phistep._errors, InputError);
import_exception!(phistep._errors, SolveError);

/// The exception for an `error` that has left no result.
pub(crate) fn exception(error: impl Into<Error>) -> PyErr {
    let error = error.into();
    let message = phistep_cli::plain_report(&error);
    match error {
        Error::Invalid(_)
        | Error::Numerical(
            Numerical::NonFinite { .. }
            | Numerical::OutOfRange { .. }
            | Numerical::SizeMismatch { .. },
        ) => InputError::new_err(message),
        Error::Output(_) => PyOSError::new_err(message),
        _ => SolveError::new_err(message),
    }
}
