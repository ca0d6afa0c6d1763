//! Phi functions of a user's own matrix: `phi_k(tA)`, and `phi_k(tA) V` at any times.

mod files;

use std::time::Instant;

use phistep_auto::Automatic;
use phistep_core::{Complex64, Scalar};
use phistep_formula::Diagnostic;
use phistep_operators::Sparse;
use serde::Serialize;

pub use self::files::expm;
use crate::error::Result;
use crate::{Error, Status, catalogue};

/// The request for `phi_order(tA) V`.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Expmv {
    /// The times, of any sign or phase and in any order: 1.
    pub times: Vec<Complex64>,
    /// The index of the phi function: 0, the exponential.
    pub order: usize,
    /// The error allowed in each column at each time, relative in the 2-norm: 1e-10.
    pub tolerance: f64,
    /// The name of a back end, or `auto`: the fastest by a cost model, and the next if that fails.
    pub backend: String,
}

impl Default for Expmv {
    fn default() -> Self {
        Self { times: vec![Complex64::ONE], order: 0, tolerance: 1e-10, backend: "auto".into() }
    }
}

/// What an [`Expmv`] achieved and what it cost.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct ExpmvSummary {
    /// Always [`Status::Ok`]: a failure is an error.
    pub status: Status,
    /// The back end that gave the result.
    pub backend: &'static str,
    /// The largest estimated error; 0 from a back end that is exact but for rounding.
    pub error_estimate: f64,
    /// The products of the matrix with a vector.
    pub operator_products: u64,
    /// The solves with a shifted matrix.
    pub solves: u64,
    /// The shifted matrices that were factored.
    pub factorisations: u64,
    /// The largest subspace.
    pub dimension: usize,
    /// The wall time, without reading and writing.
    pub seconds: f64,
    /// What the user should know.
    pub warnings: Vec<String>,
}

impl Expmv {
    /// The result for each of `columns` and, within that, each time. A real `T` takes real times.
    pub fn apply<T: Scalar>(
        &self,
        a: Sparse<T>,
        columns: &[Vec<T>],
    ) -> Result<(Vec<Vec<T>>, ExpmvSummary)> {
        let (started, vectors) =
            (Instant::now(), Vec::from_iter(columns.iter().map(Vec::as_slice)));
        let backend = (self.backend != "auto").then(|| catalogue::backend(&self.backend));
        let automatic = Automatic::of_matrix(a, backend.transpose()?);
        let action = automatic.apply(self.order, &self.times, &vectors, self.tolerance);
        let action = action.map_err(|error| match error {
            phistep_auto::Error::Refused { message, help, .. } => {
                Diagnostic::new(message, help).into()
            }
            phistep_auto::Error::Numerical(error) => Error::Numerical(error),
        })?;
        let summary = ExpmvSummary {
            status: Status::Ok,
            backend: action.backend.name(),
            error_estimate: action.report.estimate,
            operator_products: action.report.work.products,
            solves: action.report.work.solves,
            factorisations: action.report.work.factorisations,
            dimension: action.report.dimension,
            seconds: started.elapsed().as_secs_f64(),
            warnings: action.warnings,
        };
        Ok((action.values, summary))
    }
}
