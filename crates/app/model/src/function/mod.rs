//! Phi functions of a user's own matrix: `phi_k(tA)`, and `phi_k(tA) V` at any times.

mod dense;
mod files;

use std::time::Instant;

use phistep_auto::{Action, Automatic, Backend, Tuning, dense_series};
use phistep_core::combination::FINEST;
use phistep_core::{Complex64, Operator, Scalar, vector};
use phistep_formula::Diagnostic;
use phistep_operators::Sparse;
use serde::Serialize;

pub use self::dense::{check_phi_of_matrix, phi_of_matrix};
pub use self::files::expm;
use crate::error::{Result, check_memory};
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
    /// The poles and the solves of a back end that is named.
    pub tuning: Tuning,
    /// The name of a back end, or `auto`, against which the error is measured: none.
    pub reference: Option<String>,
}

impl Default for Expmv {
    fn default() -> Self {
        Self {
            times: vec![Complex64::ONE],
            order: 0,
            tolerance: 1e-10,
            backend: "auto".into(),
            tuning: Tuning::default(),
            reference: None,
        }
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
    /// With a reference: the largest error of any column at any time, relative in the 2-norm.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub relative_error: Option<f64>,
    /// With a reference: the largest error of any entry.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub max_error: Option<f64>,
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
        let vectors = Vec::from_iter(columns.iter().map(Vec::as_slice));
        let reference =
            self.reference.as_ref().map(|name| automatic(a.clone(), name, &Tuning::default()));
        let reference = reference.transpose()?;
        let started = Instant::now();
        let action =
            self.act(&automatic(a, &self.backend, &self.tuning)?, &vectors, self.tolerance)?;
        let mut summary = ExpmvSummary {
            status: Status::Ok,
            backend: action.backend.name(),
            error_estimate: action.report.estimate,
            relative_error: None,
            max_error: None,
            operator_products: action.report.work.products,
            solves: action.report.work.solves,
            factorisations: action.report.work.factorisations,
            dimension: action.report.dimension,
            seconds: started.elapsed().as_secs_f64(),
            warnings: action.warnings,
        };
        if let Some(reference) = reference {
            let within =
                |share: f64| self.act(&reference, &vectors, (share * self.tolerance).max(FINEST));
            // No back end may reach the finer tolerance.
            match within(1e-6).or_else(|_| within(1e-2)) {
                Ok(exact) => summary.measure(&action.values, &exact.values),
                Err(error) => summary.warnings.push(format!("the reference failed: {error}")),
            }
        }
        Ok((action.values, summary))
    }

    /// The values and the warnings of [`apply`](Self::apply), for an operator without a matrix.
    #[doc(hidden)]
    pub fn apply_by_products<T: Scalar>(
        &self,
        a: &dyn Operator<T>,
        columns: &[Vec<T>],
    ) -> Result<(Vec<Vec<T>>, Vec<String>)> {
        let automatic = Automatic::of_products(a, backend(&self.backend)?, self.tuning.clone());
        let vectors = Vec::from_iter(columns.iter().map(Vec::as_slice));
        let action = self.act(&automatic, &vectors, self.tolerance)?;
        Ok((action.values, action.warnings))
    }

    /// The values and the warnings of [`apply`](Self::apply), for a dense `a` of `n` rows in C order.
    #[doc(hidden)]
    pub fn apply_dense<T: Scalar>(
        &self,
        n: usize,
        a: &[T],
        columns: &[Vec<T>],
    ) -> Result<(Vec<Vec<T>>, Vec<String>)> {
        let vectors = Vec::from_iter(columns.iter().map(Vec::as_slice));
        let series = || dense_series((n, a), self.order, &self.times, &vectors, self.tolerance);
        if let Some(action) = (self.backend == "auto").then(series).flatten() {
            return Ok((action.values, action.warnings));
        }
        let entries = a.iter().enumerate().filter(|entry| *entry.1 != T::ZERO);
        let a = Sparse::new(n, n, entries.map(|(k, &entry)| (k / n, k % n, entry)))?;
        self.apply(a, columns).map(|(values, summary)| (values, summary.warnings))
    }

    /// Fails if the result for `count` columns of `n` numbers would not fit into memory.
    #[doc(hidden)]
    pub fn check_memory(&self, n: usize, count: usize) -> Result<()> {
        let bytes = 8.0 * n as f64 * (20.0 + 4.0 * count as f64 * (self.times.len() + 1) as f64);
        Ok(check_memory("the result", bytes, "ask for fewer times or columns")?)
    }

    fn act<T: Scalar>(
        &self,
        automatic: &Automatic<'_, T>,
        vectors: &[&[T]],
        tolerance: f64,
    ) -> Result<Action<T>> {
        automatic.apply(self.order, &self.times, vectors, tolerance).map_err(|error| match error {
            phistep_auto::Error::Refused { message, help, .. } => {
                Diagnostic::new(message, help).into()
            }
            phistep_auto::Error::Numerical(error) => Error::Numerical(error),
        })
    }
}

impl ExpmvSummary {
    fn measure<T: Scalar>(&mut self, values: &[Vec<T>], exact: &[Vec<T>]) {
        let relative = |(value, exact): (&Vec<T>, &Vec<T>)| {
            let mut error = value.clone();
            vector::add_scaled(&mut error, -T::ONE, exact);
            vector::length(&error) / vector::length(exact).max(f64::MIN_POSITIVE)
        };
        let pairs = || values.iter().zip(exact);
        self.relative_error = Some(vector::largest(pairs().map(relative)));
        self.max_error = Some(vector::largest(pairs().map(|(x, y)| vector::max_distance(x, y))));
    }
}

/// The back end of this `name` for `a`.
fn automatic<T: Scalar>(
    a: Sparse<T>,
    name: &str,
    tuning: &Tuning,
) -> Result<Automatic<'static, T>> {
    Ok(Automatic::tuned(a, backend(name)?, tuning.clone()))
}

fn backend(name: &str) -> Result<Option<Backend>> {
    Ok((name != "auto").then(|| catalogue::backend(name)).transpose()?)
}
