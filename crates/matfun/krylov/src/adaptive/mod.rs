//! Krylov methods in adaptive substeps. `sum_k phi_k(tau A) c_k` is the value at `s = 1` of the
//! solution of
//!
//! ```math
//! u' = \tau A u + c_1 + s c_2 + \dots + \frac{s^{p-1}}{(p-1)!} c_p, \qquad u(0) = c_0,
//! ```
//!
//! and each substep projects on one space. The methods differ in that space, and in how they
//! choose its dimension and the substep.

mod control;
mod spaces;

use control::{Attempt, Control};
use phistep_core::combination::{Evaluator, Waypoint};
use phistep_core::{
    Accuracy, Combination, Error, Hints, Operator, Pool, Report, Result, Scalar, Substeps,
};
use spaces::{OfAugmented, OfLastMoment, OfMoments, Space, Trial};

use crate::{Arnoldi, Augmented, Orthogonalisation, limit};

/// The methods of [`Krylov`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub enum KrylovMethod {
    /// Gaudreault, Rainwater and Tokman (2018): the augmented operator with incomplete
    /// orthogonalisation. The dimension adapts first, then the substep.
    Kiops,
    /// Sidje (1998): Arnoldi with a fixed dimension, and a correction by the next vector.
    Expv,
    /// Niesen and Wright (2012): only `phi_p` is projected, and a cost model chooses between the
    /// dimension and the substep. High orders of stiff operators cancel, and force short substeps.
    Phipm,
    /// Koskela and Ostermann (2014): see [`Moments`](crate::Moments).
    MomentMatching,
}

/// The settings of [`Krylov`].
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize), serde(default))]
pub struct KrylovOptions {
    /// The method.
    pub method: KrylovMethod,
    /// The dimension tried first.
    pub first_dimension: usize,
    /// The most vectors that a basis holds.
    pub max_dimension: usize,
    /// How many earlier vectors KIOPS makes each new one orthogonal to: 2. A problem that fits
    /// into one basis is orthogonalised in full.
    pub orthogonal_to: usize,
    /// The entries in a row of the matrix, for the cost model of phipm: 5.
    pub row_entries: f64,
    /// The most products with the operator that one action may take: a million.
    pub max_products: u64,
}

impl Default for KrylovOptions {
    fn default() -> Self {
        Self::of(KrylovMethod::Kiops)
    }
}

impl KrylovOptions {
    /// The dimensions that the authors of `method` chose.
    pub fn of(method: KrylovMethod) -> Self {
        let (first_dimension, max_dimension) = match method {
            KrylovMethod::Kiops => (10, 128),
            KrylovMethod::Expv => (30, 30),
            KrylovMethod::Phipm => (10, 100),
            KrylovMethod::MomentMatching => (10, 64),
        };
        let max_products = limit::MAX_PRODUCTS;
        Self {
            method,
            first_dimension,
            max_dimension,
            orthogonal_to: 2,
            row_entries: 5.0,
            max_products,
        }
    }
}

/// The back end for any large operator. Its work grows like the square root of `|tau A|` for
/// diffusion, as long as one basis holds it, and like `|tau A|` for waves.
pub struct Krylov<'a, T: Scalar> {
    operator: &'a dyn Operator<T>,
    hints: Hints,
    options: KrylovOptions,
    bases: Pool<Arnoldi<T>>,
}

phistep_core::debug_by_name!(Krylov<'_, T> where T: Scalar);

impl<'a, T: Scalar> Krylov<'a, T> {
    /// KIOPS, which is the fastest of these methods on most problems.
    pub fn new(operator: &'a dyn Operator<T>) -> Result<Self> {
        Self::with_options(operator, KrylovOptions::default())
    }

    /// The back end with the given options.
    pub fn with_options(operator: &'a dyn Operator<T>, options: KrylovOptions) -> Result<Self> {
        operator.validate()?;
        let (first, max) = (options.first_dimension, options.max_dimension);
        Error::check_range("max_dimension", max as f64, max >= 16, "at least 16")?;
        Error::check_range("first_dimension", first as f64, first >= 1, "at least 1")?;
        Ok(Self { operator, hints: operator.hints(), options, bases: Pool::default() })
    }

    fn orthogonalisation(&self, dim: usize, hermitian: bool) -> Orthogonalisation {
        match self.options.method {
            _ if dim <= self.options.max_dimension => Orthogonalisation::Full,
            KrylovMethod::Kiops | KrylovMethod::Phipm if hermitian => Orthogonalisation::Lanczos,
            KrylovMethod::Kiops => Orthogonalisation::Latest(self.options.orthogonal_to),
            _ => Orthogonalisation::Full,
        }
    }

    /// Takes substeps until one ends at 1.
    fn advance(
        &self,
        march: &mut SubstepState<'_, T>,
        basis: &mut Arnoldi<T>,
        whole: &Combination<'_, T>,
    ) -> Result<()> {
        let (a, hermitian) = (self.operator, self.hints.hermitian);
        let (b, mut storage) = (Augmented::new(a, whole), Vec::new());
        while march.done < 1.0 {
            let done = march.done;
            match self.options.method {
                KrylovMethod::Kiops | KrylovMethod::Expv => {
                    let how = self.orthogonalisation(b.full_dim(), hermitian && whole.order() == 0);
                    let start: Vec<T> = march.u.iter().copied().chain(b.tail(done)).collect();
                    let corrected = self.options.method == KrylovMethod::Expv;
                    march.substep(&mut OfAugmented::new(
                        basis,
                        &b,
                        how,
                        whole.tau(),
                        &start,
                        corrected,
                    )?)
                }
                KrylovMethod::Phipm => {
                    let rest = whole.restarted(&mut storage, march.u, done, 1.0);
                    march.report.work.products += rest.order() as u64;
                    let how = self.orthogonalisation(a.full_dim(), hermitian);
                    march.substep(&mut OfLastMoment::new(basis, a, how, &rest)?)
                }
                KrylovMethod::MomentMatching => {
                    let rest = whole.restarted(&mut storage, march.u, done, 1.0);
                    march.report.work.products += 1;
                    march.substep(&mut OfMoments::new(a, hermitian, &rest)?)
                }
            }?;
        }
        Ok(())
    }
}

/// The state between substeps.
struct SubstepState<'a, T: Scalar> {
    operator: &'a dyn Operator<T>,
    accuracy: Accuracy,
    control: Control,
    u: &'a mut [T],
    waypoints: &'a mut [Waypoint<T>],
    done: f64,
    /// The dimension and the substep to try next.
    next: (usize, f64),
    errors: Substeps,
    /// Whether each space so far was invariant.
    is_exact: bool,
    report: Report,
}

impl<T: Scalar> SubstepState<'_, T> {
    /// Tries dimensions and lengths on one space until one is accurate, and takes it.
    fn substep(&mut self, space: &mut dyn Space<T>) -> Result<()> {
        let (left, mut rejected, options) = (1.0 - self.done, None, self.control.options);
        loop {
            self.report.work.products += space.grow(self.next.0)?;
            self.report.dimension = self.report.dimension.max(space.dimension());
            // An exact projection covers all that is left, unless its terms cancel.
            let length =
                if space.is_exact() && rejected.is_none() { left } else { self.next.1.min(left) };
            let stalled = length < 1e-12 * left;
            if stalled && self.operator.max_norm(self.u).min(f64::MAX) > 1e290 {
                return Err(Error::Overflow { what: "the result" });
            }
            let products = if stalled { f64::INFINITY } else { self.foreseen_products() };
            limit::check(self.control.name(), products, options.max_products)?;

            let (trial, omega) = match space.trial(length, self.accuracy) {
                Ok(trial) => {
                    let omega = self.scaled_error(space, &trial, length);
                    (Some(trial), omega)
                }
                // An inexact projection may have spurious eigenvalues.
                Err(Error::Overflow { .. }) if !space.is_exact() => (None, f64::MAX),
                Err(error) => return Err(error),
            };
            let dimension =
                if space.is_exact() { options.max_dimension } else { space.dimension() };
            let attempt = Attempt { dimension, substep: length, omega };
            self.next = self.control.next(attempt, rejected, left);
            if let Some(trial) = trial.filter(|_| self.control.accepts(omega)) {
                return self.accept(space, &trial, length);
            }
            rejected = Some(attempt);
        }
    }

    /// The least that the whole interval will take. Once the pace has settled it hardly improves
    /// tenfold, so hopeless work ends early.
    fn foreseen_products(&self) -> f64 {
        let products = self.report.work.products as f64;
        if products > 2e4 { products / (10.0 * self.done).min(1.0) } else { products }
    }

    /// The error as a multiple of the share that a substep of this length may have.
    fn scaled_error(&mut self, space: &dyn Space<T>, trial: &Trial<T>, length: f64) -> f64 {
        if self.accuracy.is_relative() {
            space.write(self.u, &trial.coefficients);
        }
        let unit =
            self.accuracy.unit(self.operator, self.u) * self.errors.outlook(self.done + length);
        let allowed = (self.control.safety() * self.accuracy.bound() * unit).max(trial.rounding);
        // Rounding does not shrink with the substep, so neither may the error allowed for it.
        let omega = trial.error / (allowed * length).max(trial.rounding * 1e-3);
        if trial.error == 0.0 { 0.0 } else { omega.min(f64::MAX) }
    }

    fn accept(&mut self, space: &dyn Space<T>, trial: &Trial<T>, length: f64) -> Result<()> {
        let end = if length == 1.0 - self.done { 1.0 } else { self.done + length };
        let passed =
            self.waypoints.iter_mut().filter(|w| w.position > self.done && w.position <= end);
        for Waypoint { position, value, estimate, .. } in passed {
            let trial = space.trial(*position - self.done, self.accuracy)?;
            space.write(value, &trial.coefficients);
            self.errors.record(self.operator, *position, value, trial.error);
            *estimate = self.errors.error() * self.errors.outlook(*position);
            self.errors.pop();
        }
        if !self.accuracy.is_relative() {
            space.write(self.u, &trial.coefficients);
        }
        if !self.operator.team().all_finite(self.u) {
            return Err(Error::Overflow { what: "the result" });
        }
        self.errors.record(self.operator, end, self.u, trial.error);
        self.done = end;
        self.is_exact &= space.is_exact();
        Ok(())
    }
}

impl<T: Scalar> Evaluator<T> for Krylov<'_, T> {
    /// The dimension that suited the last evaluation.
    type Memory = Option<usize>;

    fn operator(&self) -> &dyn Operator<T> {
        self.operator
    }

    fn combine(
        &self,
        out: &mut [T],
        waypoints: &mut [Waypoint<T>],
        combination: &Combination<'_, T>,
        accuracy: Accuracy,
        memory: &mut Option<usize>,
    ) -> Result<Report> {
        let (operator, options) = (self.operator, self.options);
        let growth = self.hints.range.map(|range| range.times(combination.tau().into()).high.re);
        let control = Control {
            options,
            dim: operator.full_dim(),
            order: combination.order(),
            hermitian: self.hints.hermitian,
            amplifies: !self.hints.hermitian && growth.is_none_or(|growth| growth > 1.0),
            norm: self.hints.norm.map(|norm| norm * combination.tau().abs()),
        };
        let unit = if accuracy.is_relative() { 1.0 } else { combination.scale(operator, accuracy) };
        let dimension = memory.unwrap_or(options.first_dimension).min(options.max_dimension);
        let next = (dimension, control.first_substep(dimension, accuracy.bound() / unit));
        let (errors, report) = (Substeps::of(combination, operator, accuracy), Report::default());
        combination.start(out);
        let mut march = SubstepState {
            operator,
            accuracy,
            control,
            u: out,
            waypoints,
            done: 0.0,
            next,
            errors,
            is_exact: true,
            report,
        };
        self.bases.with(|basis| self.advance(&mut march, basis, combination))?;
        *memory = Some(march.next.0);
        march.report.estimate =
            march.errors.error().max(if march.is_exact { 0.0 } else { f64::MIN_POSITIVE });
        Ok(march.report)
    }
}

phistep_core::phi_action_by_combinations!(Krylov, waypoints);
