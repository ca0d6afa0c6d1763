//! KIOPS (Gaudreault, Rainwater and Tokman 2018): `sum_k phi_k(tau A) c_k` is the value at
//! `s = 1` of the solution of
//!
//! ```text
//! u' = tau A u + c_1 + s c_2 + ... + s^(p-1)/(p-1)! c_p,    u(0) = c_0,
//! ```
//!
//! which is advanced in substeps, each by projection on one Krylov space of the augmented
//! operator with incomplete orthogonalisation.

use std::sync::{Mutex, PoisonError};

use phistep_core::{Accuracy, Error, Operator, PhiAction, PreparedStages, Report, Result};
use phistep_core::{Scalar, Stage, inverse_factorial, vector};

use crate::basis::{Augmented, Basis, Orthogonalisation};
use crate::control::{ACCEPTED, Attempt};

/// The settings of [`Kiops`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct KiopsOptions {
    /// The dimension tried first: 10.
    pub first_dimension: usize,
    /// The most vectors that a basis holds: 128.
    pub max_dimension: usize,
    /// How many earlier vectors each new one is made orthogonal to: 2. A problem that fits into
    /// one basis is orthogonalised in full.
    pub orthogonal_to: usize,
    /// The most products with the operator that one action may take: a million.
    pub max_products: u64,
}

impl Default for KiopsOptions {
    fn default() -> Self {
        Self { first_dimension: 10, max_dimension: 128, orthogonal_to: 2, max_products: 1_000_000 }
    }
}

/// The back end for any large operator. Its work grows like the square root of `|tau A|` for
/// diffusion, and like `|tau A|` for waves.
pub struct Kiops<'a, T: Scalar> {
    operator: &'a dyn Operator<T>,
    hermitian: bool,
    options: KiopsOptions,
    /// Shared by all prepared stages, since a basis is large.
    spare: Mutex<Vec<Workspace<T>>>,
}

struct Workspace<T> {
    basis: Basis<T>,
    /// `c_0, ..., c_p`.
    vectors: Vec<Vec<T>>,
}

impl<'a, T: Scalar> Kiops<'a, T> {
    /// The back end with the default options.
    pub fn new(operator: &'a dyn Operator<T>) -> Result<Self> {
        Self::with_options(operator, KiopsOptions::default())
    }

    /// The back end with the given options.
    pub fn with_options(operator: &'a dyn Operator<T>, options: KiopsOptions) -> Result<Self> {
        operator.validate()?;
        let (first, max) = (options.first_dimension, options.max_dimension);
        Error::check_range("max_dimension", max as f64, max >= 16, "at least 16")?;
        Error::check_range("first_dimension", first as f64, first >= 1, "at least 1")?;
        Ok(Self {
            operator,
            hermitian: operator.hints().hermitian,
            options,
            spare: Mutex::default(),
        })
    }

    /// Advances `u` from `c_0` to `sum_k phi_k(tau A) c_k`. `dimension` carries a good first
    /// guess from one call to the next.
    fn advance(
        &self,
        u: &mut [T],
        b: &Augmented<'_, T>,
        basis: &mut Basis<T>,
        dimension: &mut usize,
        accuracy: Accuracy,
    ) -> Result<Report> {
        let (p, max_dimension) = (b.sources.len(), self.options.max_dimension);
        let how = if u.len() + p <= max_dimension {
            Orthogonalisation::Full
        } else if self.hermitian && p == 0 {
            Orthogonalisation::Lanczos
        } else {
            Orthogonalisation::Latest(self.options.orthogonal_to)
        };
        let (mut report, mut done, mut substep) = (Report::default(), 0.0_f64, 1.0_f64);
        while done < 1.0 {
            let tail = (0..p).map(|k| b.tail_scale * done.powi(k as i32));
            let length = basis.start(b, u, tail.map(T::from));
            if length == 0.0 {
                break;
            } else if !length.is_finite() {
                return Err(Error::Overflow { what: "the result" });
            }
            let mut rejected = None;
            loop {
                let before = basis.dimension();
                basis.grow(b, *dimension, how)?;
                report.work.products += (basis.dimension() - before) as u64;
                report.dimension = report.dimension.max(basis.dimension());
                if report.work.products > self.options.max_products || substep < 1e-12 {
                    return Err(self.work_limit());
                }

                let covered =
                    if basis.is_invariant() { 1.0 - done } else { substep.min(1.0 - done) };
                let (coefficients, error, allowed) = match basis.coefficients(b.tau.times(covered))
                {
                    Ok(coefficients) => {
                        let (error, allowed) = self.measure(basis, &coefficients, u, accuracy);
                        (coefficients, error, allowed * covered)
                    }
                    // Incomplete orthogonalisation can give spurious eigenvalues.
                    Err(Error::Overflow { .. }) if !basis.is_invariant() => {
                        (Vec::new(), f64::MAX, 1.0)
                    }
                    Err(error) => return Err(error),
                };
                let omega = if error == 0.0 { 0.0 } else { (error / allowed).min(f64::MAX) };
                let attempt = Attempt { dimension: basis.dimension(), substep: covered, omega };
                (*dimension, substep) = attempt.next(rejected, max_dimension);
                if omega <= ACCEPTED || basis.is_invariant() {
                    basis.combine(u, &coefficients);
                    report.estimate += error;
                    done = if covered == 1.0 - done { 1.0 } else { done + covered };
                    break;
                }
                rejected = Some(attempt);
            }
        }
        Ok(report)
    }

    /// The estimated error of a substep, and the error allowed over the whole interval, both
    /// measured as `accuracy` is. `result` is scratch space.
    fn measure(
        &self,
        basis: &Basis<T>,
        coefficients: &[T],
        result: &mut [T],
        accuracy: Accuracy,
    ) -> (f64, f64) {
        let unit = if let Accuracy::Absolute(_) = accuracy {
            // The error looks like the next basis vector, unless that sits mostly in the tail.
            let next = &basis.next_vector()[..result.len()];
            let share = self.operator.norm(next);
            if share > 0.5 { self.operator.max_norm(next) / share } else { 1.0 }
        } else {
            basis.combine(result, coefficients);
            1.0 / self.operator.norm(result).max(f64::MIN_POSITIVE)
        };
        // Errors below the rounding of the sum are not worth chasing.
        let rounding = 0.1 * f64::EPSILON * vector::max_norm(&coefficients[..basis.dimension()]);
        (coefficients[basis.dimension()].abs() * unit, accuracy.bound().max(rounding * unit))
    }

    fn work_limit(&self) -> Error {
        Error::NoConvergence {
            method: "KIOPS",
            limit: self.options.max_products,
            unit: "products",
            cure: "the operator is too stiff for this time: shorten it or use another back end",
        }
    }
}

impl<T: Scalar> PhiAction<T> for Kiops<'_, T> {
    fn dim(&self) -> usize {
        self.operator.dim()
    }

    fn prepare(&self, stages: &[Stage<T>]) -> Result<Box<dyn PreparedStages<T> + '_>> {
        let dimension = self.options.first_dimension.min(self.options.max_dimension);
        let groups = |stage| {
            let arguments = Stage::arguments(std::slice::from_ref(stage))?;
            Ok(arguments
                .into_iter()
                .map(|(tau, highest)| Group { tau, highest, dimension })
                .collect())
        };
        let groups = stages.iter().map(groups).collect::<Result<_>>()?;
        Ok(Box::new(Prepared { kiops: self, stages: stages.to_vec(), groups }))
    }
}

struct Prepared<'a, T: Scalar> {
    kiops: &'a Kiops<'a, T>,
    stages: Vec<Stage<T>>,
    groups: Vec<Vec<Group<T>>>,
}

/// The terms of a stage that share one `tau`, and so one Krylov evaluation.
struct Group<T> {
    tau: T,
    highest: usize,
    /// The dimension that suited the last evaluation.
    dimension: usize,
}

impl<T: Scalar> PreparedStages<T> for Prepared<'_, T> {
    fn apply(
        &mut self,
        index: usize,
        out: &mut [T],
        inputs: &[&[T]],
        accuracy: Accuracy,
    ) -> Result<Report> {
        let (kiops, operator) = (self.kiops, self.kiops.operator);
        let stage = Stage::select(&self.stages, index, operator.dim(), out, inputs)?;
        accuracy.validate()?;
        let spare = || kiops.spare.lock().unwrap_or_else(PoisonError::into_inner);
        let fresh = || Workspace { basis: Basis::new(), vectors: Vec::new() };
        let mut work = spare().pop().unwrap_or_else(fresh);

        let mut total = Report::default();
        stage.gather(out, 0, T::ZERO, inputs);
        for Group { tau, highest, dimension } in &mut self.groups[index] {
            if work.vectors.len() <= *highest {
                work.vectors.resize(*highest + 1, vec![T::ZERO; out.len()]);
            }
            let (u, others) = work.vectors[..=*highest].split_at_mut(1);
            stage.gather(&mut u[0], 0, *tau, inputs);
            let (mut sources, mut tail_scale) = (Vec::new(), 0.0_f64);
            for (source, order) in others.iter_mut().zip(1..) {
                let size = if stage.gather(source, order, *tau, inputs) {
                    operator.norm(source)
                } else {
                    0.0
                };
                vector::check_finite("the vector", &[size])?;
                tail_scale = tail_scale.max(size * inverse_factorial(order - 1));
                let factor = tau.recip().times(inverse_factorial(order - 1));
                source.iter_mut().for_each(|x| *x *= factor);
                sources.push((size > 0.0).then_some(&source[..]));
            }
            sources.truncate(sources.iter().rposition(Option::is_some).map_or(0, |last| last + 1));

            let b = Augmented { operator, tau: *tau, sources, tail_scale };
            let report = kiops.advance(&mut u[0], &b, &mut work.basis, dimension, accuracy)?;
            vector::add_scaled(out, T::ONE, &u[0]);
            total.estimate += report.estimate;
            total.dimension = total.dimension.max(report.dimension);
            total.work += report.work;
        }
        spare().push(work);
        Ok(total)
    }
}
