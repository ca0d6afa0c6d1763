//! One request for `phi_k(tA) V`, from its checks to the first back end that fulfils it.

use std::sync::Arc;

use phistep_core::combination::FINEST;
use phistep_core::vector;
use phistep_core::{Complex64, Error as Numerical, MAX_PHI_ORDER, Operator, Report, Scalar};
use phistep_operators::Sparse;
use phistep_rational_krylov::{Poles, RationalKrylovOptions};

use super::sensitivity::{Evaluation, rounding_warning};
use super::series::Rows;
use super::{Action, Choice, Source, diagonalise};
use crate::catalogue::{Backend, BoundBackend, Tuned, Tuning};
use crate::cost::{SMALL, Workload};
use crate::error::{Error, Result, Subject, cause};

/// Up to this many rows a vector stays in the cache, however the matrix is ordered.
const CACHED_ROWS: usize = 4000;
/// The most columns that share a Krylov space, whose small systems cost their number cubed.
const MAX_BLOCK: usize = 5;

#[derive(Clone, Copy)]
pub(super) struct Request<'r, T> {
    pub(super) order: usize,
    pub(super) times: &'r [Complex64],
    pub(super) vectors: &'r [&'r [T]],
    pub(super) tolerance: f64,
}

impl<T: Scalar> Request<'_, T> {
    pub(super) fn fulfil(self, source: &Source<'_, T>, choice: &Choice) -> Result<Action<T>> {
        self.check(source.operator())?;
        if let (Source::Matrix(a), None) = (source, choice.backend)
            && a.dim() > SMALL
            && a.weights().is_none()
            && choice.tuning == Tuning::default()
            && let Some(action) = Rows::Sparse(a).series(self)
        {
            return Ok(action);
        }
        let reordered = match source {
            Source::Matrix(a) if a.dim() > CACHED_ROWS => a.reordered(),
            _ => None,
        };
        let Some((a, order)) = reordered else { return self.by_best(source.clone(), choice) };
        let moved = |v: &&[T]| Vec::from_iter(order.iter().map(|&old| v[old]));
        let moved = Vec::from_iter(self.vectors.iter().map(moved));
        let vectors = &Vec::from_iter(moved.iter().map(Vec::as_slice));
        let mut action = Request { vectors, ..self }.by_best(Source::Matrix(a.into()), choice)?;
        for value in &mut action.values {
            value.clone().into_iter().zip(&order).for_each(|(x, &old)| value[old] = x);
        }
        Ok(action)
    }

    fn check(self, a: &dyn Operator<T>) -> Result<()> {
        let refuse = |message: &str, help: &str| Err(Subject::Whole.refusal(message, help));
        if self.order > MAX_PHI_ORDER {
            let help = format!("the highest is phi_{MAX_PHI_ORDER}");
            return refuse(&format!("there is no phi_{}", self.order), &help);
        } else if self.times.is_empty() || !vector::all_finite(self.times) {
            return refuse("non-finite input, or none, for the time", "give a finite number");
        } else if !(self.tolerance > 0.0 && self.tolerance < 1.0) {
            let message = format!("the tolerance is {}", self.tolerance);
            return refuse(&message, "it must lie between 0 and 1");
        } else if !T::IS_COMPLEX && self.times.iter().any(|t| t.im != 0.0) {
            return refuse("a time is complex", "make the matrix complex too");
        }
        let fits = |v: &&[T]| {
            a.team().agree(Numerical::check_size("the vector", a.dim(), v.len()))?;
            a.team().check_finite("the vector", v)
        };
        let checked = a.validate().and_then(|()| self.vectors.iter().try_for_each(fits));
        let help = "give a square matrix, and finite vectors of its size";
        checked.or_else(|error| refuse(&cause(error), help))
    }

    fn by_best(self, mut source: Source<'_, T>, choice: &Choice) -> Result<Action<T>> {
        let mut tolerance = self.tolerance;
        if let Source::Matrix(a) = &mut source
            && let Some((weighted, finer)) = in_best_norm(a, tolerance)
        {
            (*a, tolerance) = (weighted.into(), finer);
        }
        let (row_entries, actions) = (source.row_entries(), self.vectors.len() as f64);
        let workload =
            Workload::along_rays(self.times, self.order, row_entries, self.tolerance, actions);
        let backends = source.candidates(choice.backend, &workload);
        let mut tuned = choice.tuned(source.operator(), self.times)?;
        tuned.block.keeps_for_each = true;
        // These factor the matrix anyway, and suffer most from a loose bound on its growth.
        let has_poles = !tuned.has_multigrid
            && matches!(
                backends[0],
                Backend::Cf | Backend::Contour | Backend::Psbfom | Backend::RationalKrylov
            );
        let source = match source {
            Source::Matrix(a) if has_poles && self.growth(&*a) > 1.0 => {
                Source::Matrix(Arc::unwrap_or_clone(a).with_definiteness().into())
            }
            other => other,
        };
        let (mut warnings, mut first_failure) = (Vec::new(), None);
        for backend in backends {
            match self.attempt(backend, &tuned, &source, tolerance) {
                Ok((values, mut report)) => {
                    report.estimate *= self.tolerance / tolerance;
                    warnings.extend(self.warnings(source.operator(), report.estimate));
                    return Ok(Action { values, backend, report, warnings });
                }
                // The whole matrix function may overflow where its action does not.
                Err(error @ Error::Numerical(Numerical::Overflow { .. }))
                    if backend != Backend::Dense =>
                {
                    return Err(error);
                }
                Err(error) => {
                    warnings.push(format!("the back end {} failed: {error}", backend.name()));
                    first_failure.get_or_insert(error);
                }
            }
        }
        Err(first_failure.unwrap_or(Numerical::Singular.into()))
    }

    fn warnings(self, a: &dyn Operator<T>, estimate: f64) -> impl Iterator<Item = String> {
        let norm = a.hints().norm.unwrap_or(0.0) * vector::max_norm(self.times);
        let sensitive = (estimate > self.tolerance.max(FINEST)).then(|| {
            format!("the result is so sensitive that rounding changes it by {estimate:.0e}")
        });
        rounding_warning(norm, self.tolerance).into_iter().chain(sensitive)
    }

    /// How far the numerical range of any `tA` may reach to the right.
    fn growth(self, a: &dyn Operator<T>) -> f64 {
        let range = a.hints().range.unwrap_or_default();
        self.times.iter().map(|&t| range.times(t).high.re).fold(0.0, f64::max)
    }

    fn bind<'s>(
        self,
        backend: Backend,
        tuned: &Tuned,
        source: &'s Source<'_, T>,
    ) -> BoundBackend<'s, T> {
        let a = match (source, backend) {
            (Source::Matrix(a), Backend::Diagonal) => return diagonalise(a),
            (Source::Matrix(a), _) => &**a,
            (Source::Solves(a), _) => *a,
            (Source::Products(a), _) => return backend.bind_to_products(*a, tuned),
        };
        // A mode far beyond the pole would go unseen. A larger bound is hardly a true one.
        let may_grow = a.hints().hermitian && (20.0..1e3).contains(&self.growth(a));
        let mut tuned = tuned.clone();
        if backend == Backend::RationalKrylov && may_grow {
            let least = 10.0 + 2.0 * self.growth(a);
            let reaches = |options: &RationalKrylovOptions| {
                options
                    .poles
                    .iter()
                    .take(options.max_dimension)
                    .any(|pole| pole.is_finite() && pole.re >= least)
            };
            if tuned.krylov.as_ref().is_some_and(|options| !reaches(options)) {
                let reason = format!(
                    "tA may have an eigenvalue of {:.0}, right of these poles",
                    self.growth(a)
                );
                return Err(Numerical::Unsuitable { reason, cure: "leave the poles open" });
            }
            tuned.krylov.get_or_insert_with(|| {
                let mut options = RationalKrylovOptions::default();
                options.poles = Poles::repeated(least);
                options
            });
        }
        backend.bind(a, &tuned)
    }

    fn attempt(
        self,
        backend: Backend,
        tuned: &Tuned,
        source: &Source<'_, T>,
        tolerance: f64,
    ) -> Result<(Vec<Vec<T>>, Report)> {
        let (a, name) = (source.operator(), format!("the back end {}", backend.name()));
        let action = self.bind(backend, tuned, source).map_err(|error| {
            let message = format!("{name} cannot work: {}", cause(error));
            Subject::PHI.refusal(message, "choose krylov, or leave the choice to auto")
        })?;
        let fits = source.check_memory(backend, tuned);
        fits.map_err(|error| Subject::PHI.refusal(cause(error), "choose another"))?;

        let times = Vec::from_iter(self.times.iter().map(|t| t.cast::<T>()));
        let evaluation = Evaluation { backend, action: &*action, a, order: self.order, times };
        let (mut values, mut total) = (Vec::new(), Report::default());
        for block in self.vectors.chunks(MAX_BLOCK) {
            if let Some(found) = evaluation.together(block, tolerance, &mut total)? {
                values.extend(found);
                continue;
            }
            for v in block {
                let (found, report) = evaluation.checked(v, tolerance)?;
                values.extend(found);
                total.absorb(report);
            }
        }
        Ok((values, total))
    }
}

/// The matrix in a norm in which it is self-adjoint, and the tolerance that then keeps the promise
/// in the 2-norm. None if it needs no weights, or that tolerance would be too fine.
fn in_best_norm<T: Scalar>(a: &Sparse<T>, tolerance: f64) -> Option<(Sparse<T>, f64)> {
    if a.weights().is_none() && a.hints().hermitian {
        return None;
    }
    let weighted = a.clone().symmetrised();
    let Some(weights) = weighted.weights() else { return Some((weighted, tolerance)) };
    let spread = vector::max_norm(weights) / weights.iter().copied().fold(f64::MAX, f64::min);
    let finer = tolerance / spread.sqrt();
    let is_too_fine = (spread > 1e3 || finer < 10.0 * FINEST) && a.weights().is_none();
    (!is_too_fine).then_some((weighted, finer))
}
