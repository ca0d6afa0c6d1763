//! Phi functions of a user's own matrix: `phi_k(tA)`, and `phi_k(tA) V` at any times.

mod files;
mod trust;

use std::time::Instant;

use phistep_core::combination::FINEST;
use phistep_core::{Complex64, Error as Numerical, Operator, PhiAction, Report, Scalar, vector};
use phistep_diagonal::Eigenbasis;
use phistep_formula::Refusal;
use phistep_operators::{KroneckerSum, Sparse};
use phistep_rational_krylov::{Poles, RationalKrylov, RationalKrylovOptions};
use serde::Serialize;

pub use self::files::expm;
use self::trust::{Action, rounding_warning};
use crate::backend::{Backend, Task, ranked};
use crate::error::{Result, refusal};
use crate::{Status, memory};

/// Up to this many rows a vector stays in the cache, however the matrix is ordered.
const CACHED_ROWS: usize = 4000;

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
    /// The name of a back end, or `auto`: the fastest by a forecast, and the next if that fails.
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
        let started = Instant::now();
        self.check(&a, columns)?;
        let reordered = if a.dim() > CACHED_ROWS { a.reordered() } else { None };
        let Some((a, order)) = reordered else { return self.by_best_backend(a, columns, started) };
        let moved = columns.iter().map(|v| order.iter().map(|&old| v[old]).collect());
        let (mut values, summary) = self.by_best_backend(a, &Vec::from_iter(moved), started)?;
        for value in &mut values {
            value.clone().into_iter().zip(&order).for_each(|(x, &old)| value[old] = x);
        }
        Ok((values, summary))
    }

    fn by_best_backend<T: Scalar>(
        &self,
        a: Sparse<T>,
        columns: &[Vec<T>],
        started: Instant,
    ) -> Result<(Vec<Vec<T>>, ExpmvSummary)> {
        let (mut a, tolerance) = self.in_best_norm(a);
        let backends = match &self.backend[..] {
            "auto" => ranked(&a, &self.task(&a, columns.len())),
            name => vec![Backend::find(name)?],
        };
        // These factor the matrix anyway, and suffer most from a loose bound on its growth.
        let has_poles =
            matches!(backends[0], Backend::Cf | Backend::Contour | Backend::RationalKrylov);
        if has_poles && self.growth(&a) > 1.0 {
            a = a.with_definiteness();
        }
        let mut attempts = backends.iter().map(|&b| (b, self.attempt(b, &a, columns, tolerance)));
        let (mut warnings, mut first_failure) = (Vec::new(), None);
        let (backend, (values, report)) = loop {
            match attempts.next() {
                Some((backend, Ok(outcome))) => break (backend, outcome),
                Some((backend, Err(error))) => {
                    warnings.push(format!("the back end {} failed: {error}", backend.name()));
                    // The whole matrix function may overflow where its action does not.
                    if backend != Backend::Dense
                        && matches!(error, crate::Error::Numerical(Numerical::Overflow { .. }))
                    {
                        return Err(error);
                    }
                    first_failure.get_or_insert(error);
                }
                None => return Err(first_failure.unwrap_or(Numerical::Singular.into())),
            }
        };
        let error_estimate = report.estimate * (self.tolerance / tolerance);
        let norm = a.hints().norm.unwrap_or(0.0) * vector::max_norm(&self.times);
        warnings.extend(rounding_warning(norm, self.tolerance));
        if error_estimate > self.tolerance.max(FINEST) {
            warnings.push(format!(
                "the result is so sensitive that rounding changes it by {error_estimate:.0e}"
            ));
        }
        let summary = ExpmvSummary {
            status: Status::Ok,
            backend: backend.name(),
            error_estimate,
            operator_products: report.work.products,
            solves: report.work.solves,
            factorisations: report.work.factorisations,
            dimension: report.dimension,
            seconds: started.elapsed().as_secs_f64(),
            warnings,
        };
        Ok((values, summary))
    }

    fn check<T: Scalar>(&self, a: &Sparse<T>, columns: &[Vec<T>]) -> Result<(), Refusal> {
        check_arguments(self.order, &self.times)?;
        if !(self.tolerance > 0.0 && self.tolerance < 1.0) {
            let message = format!("the tolerance is {}", self.tolerance);
            return Err(Refusal::new(message, "it must lie between 0 and 1"));
        } else if !T::IS_COMPLEX && self.times.iter().any(|t| t.im != 0.0) {
            return Err(Refusal::new("a time is complex", "make the matrix complex too"));
        }
        let fits = |v: &Vec<T>| {
            Numerical::check_size("the vector", a.dim(), v.len())?;
            vector::check_finite("the vector", v)
        };
        let checked = a.validate().and_then(|()| columns.iter().try_for_each(fits));
        checked
            .map_err(|error| refusal(error, "give a square matrix, and finite vectors of its size"))
    }

    /// The matrix in a norm in which it is self-adjoint, and the tolerance that then keeps the
    /// promise in the 2-norm; or as it is, if that would be too fine.
    fn in_best_norm<T: Scalar>(&self, a: Sparse<T>) -> (Sparse<T>, f64) {
        if a.weights().is_none() && a.hints().hermitian {
            return (a, self.tolerance);
        }
        let weighted = a.clone().symmetrised();
        let Some(weights) = weighted.weights() else { return (weighted, self.tolerance) };
        let spread = vector::max_norm(weights) / weights.iter().copied().fold(f64::MAX, f64::min);
        let tolerance = self.tolerance / spread.sqrt();
        let too_fine = (spread > 1e3 || tolerance < 10.0 * FINEST) && a.weights().is_none();
        if too_fine { (a, self.tolerance) } else { (weighted, tolerance) }
    }

    /// How far the numerical range of any `tA` may reach to the right.
    fn growth<T: Scalar>(&self, a: &Sparse<T>) -> f64 {
        let range = a.hints().range.unwrap_or_default();
        self.times.iter().map(|&t| range.times(t).high.re).fold(0.0, f64::max)
    }

    fn task<T: Scalar>(&self, a: &Sparse<T>, columns: usize) -> Task {
        let mut times = Vec::from_iter(self.times.iter().copied().filter(|t| t.norm() > 0.0));
        times.sort_by(|s, t| s.arg().total_cmp(&t.arg()).then(s.norm().total_cmp(&t.norm())));
        let (mut longest, mut tables, mut factors) = (Vec::new(), 0.0, 0.0);
        for ray in times.chunk_by(|s, t| (s.arg() - t.arg()).abs() < 1e-14) {
            let (first, last) = (ray[0], ray[ray.len() - 1]);
            let mut distances =
                Vec::from_iter(ray.windows(2).map(|pair| (pair[1] - pair[0]).norm()));
            distances.dedup_by(|a, b| (*a - *b).abs() < 1e-12 * last.norm());
            tables += 1.0 + distances.len() as f64;
            factors += 1.0 + (last.norm() / first.norm()).log(16.0).floor();
            longest.push(last);
        }
        Task {
            row_entries: a.nonzeros() as f64 / a.dim().max(1) as f64,
            times: longest,
            order: self.order,
            tolerance: self.tolerance,
            actions: columns as f64,
            tables,
            factors,
            may_guess: true,
            damping: None,
            spectrum: None,
        }
    }

    fn attempt<T: Scalar>(
        &self,
        backend: Backend,
        a: &Sparse<T>,
        columns: &[Vec<T>],
        tolerance: f64,
    ) -> Result<(Vec<Vec<T>>, Report)> {
        let action = match backend {
            Backend::Diagonal => KroneckerSum::new(vec![a.clone()])
                .and_then(|a| Ok(Box::new(Eigenbasis::new(&a)?) as Box<dyn PhiAction<T>>)),
            // A mode far beyond the pole would go unseen. A larger bound is hardly a true one.
            Backend::RationalKrylov
                if a.hints().hermitian && (20.0..1e3).contains(&self.growth(a)) =>
            {
                let mut options = RationalKrylovOptions::default();
                options.poles = Poles::repeated(10.0 + 2.0 * self.growth(a));
                RationalKrylov::with_options(a, options).map(|action| Box::new(action) as _)
            }
            _ => backend.on(a),
        };
        let action = action.map_err(|error| {
            let message = refusal(error, "").message;
            let message = format!("the back end {} cannot work: {message}", backend.name());
            Refusal::new(message, "choose krylov, or leave the choice to auto")
        })?;
        let bytes = size_of::<T>() as f64 * backend.numbers(a, 1.0);
        memory::check(format_args!("the back end {}", backend.name()), bytes, "choose another")?;

        let times = Vec::from_iter(self.times.iter().map(|t| t.cast::<T>()));
        let action = Action { backend, action: &*action, a, order: self.order, times };
        let (mut values, mut total) = (Vec::new(), Report::default());
        for v in columns {
            let (found, report) = action.checked(v, tolerance)?;
            values.extend(found);
            total.absorb(report);
        }
        Ok((values, total))
    }
}

fn check_arguments(order: usize, times: &[Complex64]) -> Result<(), Refusal> {
    if order > phistep_core::MAX_PHI_ORDER {
        let help = format!("the highest is phi_{}", phistep_core::MAX_PHI_ORDER);
        Err(Refusal::new(format!("there is no phi_{order}"), help))
    } else if times.is_empty() || !vector::all_finite(times) {
        Err(Refusal::new("non-finite input, or none, for the time", "give a finite number"))
    } else {
        Ok(())
    }
}
