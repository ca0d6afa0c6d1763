//! Arnoldi with deflated restarts (Eiermann, Ernst and Güttel 2011). Only one cycle's basis is
//! stored. The small matrices of all cycles form the diagonal blocks of one matrix `G`, each
//! coupled to the last by its subdiagonal entry, and a cycle adds its rows of
//!
//! ```math
//! |v| \, [V_1 \; V_2 \; \dots] \, e^{\tau G} e_1.
//! ```
//!
//! A restart keeps the Ritz vectors that decay most slowly. `G` costs the cube of its size, so
//! the cycles are limited, and what they cannot do is halved into substeps.

use faer::Mat;
use phistep_core::combination::{Evaluator, Waypoint};
use phistep_core::{Accuracy, Combination, Complex64, Error, Operator, Report, Result, Scalar};
use phistep_core::{Pool, Substeps, vector};

use crate::deflation::invariant_subspace;
use crate::{Arnoldi, Augmented, Orthogonalisation, limit};

/// The settings of [`Restarted`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize), serde(default))]
pub struct RestartOptions {
    /// The vectors that each cycle adds: 30.
    pub length: usize,
    /// The Ritz vectors kept over a restart: 5.
    pub kept: usize,
    /// The most cycles in one substep: 12.
    pub max_cycles: usize,
    /// The most products with the operator that one action may take: 100,000.
    pub max_products: u64,
}

impl Default for RestartOptions {
    fn default() -> Self {
        Self { length: 30, kept: 5, max_cycles: 12, max_products: limit::MAX_PRODUCTS / 10 }
    }
}

/// The back end for any operator when memory allows only a short basis.
pub struct Restarted<'a, T: Scalar> {
    operator: &'a dyn Operator<T>,
    options: RestartOptions,
    bases: Pool<Arnoldi<T>>,
}

phistep_core::debug_by_name!(Restarted<'_, T> where T: Scalar);

/// One substep, `e^(tau B) start`.
struct Substep<'a, T: Scalar> {
    b: &'a Augmented<'a, T>,
    tau: T,
    start: &'a [T],
    /// The error that is allowed, given the value.
    allowed: &'a dyn Fn(&[T]) -> f64,
    accuracy: Accuracy,
}

impl<'a, T: Scalar> Restarted<'a, T> {
    /// The back end with the default options.
    pub fn new(operator: &'a dyn Operator<T>) -> Result<Self> {
        Self::with_options(operator, RestartOptions::default())
    }

    /// The back end with the given options.
    pub fn with_options(operator: &'a dyn Operator<T>, options: RestartOptions) -> Result<Self> {
        operator.validate()?;
        let RestartOptions { length, kept, max_cycles, .. } = options;
        Error::check_range(
            "length",
            length as f64,
            length > kept.saturating_add(1),
            "at least kept + 2",
        )?;
        Error::check_range("max_cycles", max_cycles as f64, max_cycles >= 1, "at least 1")?;
        Ok(Self { operator, options, bases: Pool::default() })
    }

    /// Writes the top of `e^(tau B) start` to `out` and returns its error, if it converges.
    fn cycles(
        &self,
        out: &mut [T],
        substep: &Substep<'_, T>,
        basis: &mut Arnoldi<T>,
        report: &mut Report,
    ) -> Result<Option<f64>> {
        let &Substep { b, tau, start, allowed, accuracy } = substep;
        out.fill(T::ZERO);
        let Some(&norm) = basis.start(b, &[start])?.col_as_slice(0).first() else {
            return Ok(Some(0.0));
        };
        let (mut entries, mut offset, mut hump) = (Vec::new(), 0, 0.0_f64);
        let mut update = out.to_vec();
        for _ in 0..self.options.max_cycles {
            let dimension = basis.dimension() + self.options.length;
            report.work.products += basis.grow(b, dimension, Orthogonalisation::Full)?;
            report.dimension = report.dimension.max(basis.dimension());
            let (h, m) = (basis.hessenberg(), basis.dimension());
            let size = offset + m;
            entries.extend((0..m * m).map(|k| (offset + k % m, offset + k / m, h[(k % m, k / m)])));
            let coupling = if basis.width() == 0 { T::ZERO } else { h[(m, m - 1)] };
            let mut small = Mat::zeros(size + 1, size + 1);
            for &(i, j, value) in entries.iter().chain(&[(size, size - 1, coupling)]) {
                small[(i, j)] = tau * value;
            }
            let exponential = match phistep_dense::exp(small.as_ref()) {
                Err(Error::Overflow { .. }) if basis.width() > 0 => return Ok(None),
                outcome => outcome?,
            };
            let coefficients: Vec<T> =
                exponential.col_as_slice(0)[offset..].iter().map(|&x| norm * x).collect();
            basis.combine(&mut update, &coefficients[..m]);
            vector::add_scaled(out, T::ONE, &update);
            hump = hump.max(accuracy.size(self.operator, &update));

            // The integral of the residual, unless that cancels, and the rounding of the updates.
            let residual = (tau * coupling * coefficients[m - 1]).abs() / (2 * size) as f64;
            let shape = basis.vectors().last().map_or(1.0, |next| accuracy.size(b, next));
            let reached = accuracy.size(self.operator, out);
            let error = coefficients[m].abs().max(residual) * shape;
            let cancelled = 16.0 * f64::EPSILON * (hump - 10.0 * reached).max(0.0);
            if error <= allowed(out).max(1e-3 * f64::EPSILON * hump) {
                return Ok((cancelled <= allowed(out)).then_some(error + cancelled));
            }
            let decay = |value: Complex64| -(tau.into() * value).re;
            let kept = invariant_subspace(h.submatrix(0, 0, m, m), self.options.kept, &decay)?;
            entries.push((size + kept.ncols(), size - 1, coupling));
            basis.restart(&kept, &basis.last_block());
            offset = size;
        }
        Ok(None)
    }
}

impl<T: Scalar> Evaluator<T> for Restarted<'_, T> {
    /// How often the interval had to be halved.
    type Memory = i32;

    fn operator(&self) -> &dyn Operator<T> {
        self.operator
    }

    fn combine(
        &self,
        out: &mut [T],
        _: &mut [Waypoint<T>],
        combination: &Combination<'_, T>,
        accuracy: Accuracy,
        halvings: &mut i32,
    ) -> Result<Report> {
        let (a, b) = (self.operator, Augmented::new(self.operator, combination));
        let (mut errors, mut report) = (Substeps::of(combination, a, accuracy), Report::default());
        let (mut start, mut done) = (b.start(), 0.0);
        while done < 1.0 {
            let length = 0.5_f64.powi(*halvings);
            let foreseen =
                report.work.products as f64 + (1.0 - done) / length * self.options.length as f64;
            limit::check("restarted Arnoldi", foreseen, self.options.max_products)?;
            let outlook = errors.outlook(done + length);
            let allowed =
                |u: &[T]| 0.25 * accuracy.bound() * length * outlook * accuracy.unit(a, u);
            let substep = Substep {
                b: &b,
                tau: combination.tau().times(length),
                start: &start,
                allowed: &allowed,
                accuracy,
            };
            let Some(error) =
                self.bases.with(|basis| self.cycles(out, &substep, basis, &mut report))?
            else {
                *halvings += 1;
                continue;
            };
            if !a.team().all_finite(out) {
                return Err(Error::Overflow { what: "the result" });
            }
            done += length;
            errors.record(a, done, out, error);
            start = out.iter().copied().chain(b.tail(done)).collect();
        }
        report.estimate = errors.error();
        Ok(report)
    }
}

phistep_core::phi_action_by_combinations!(Restarted);
