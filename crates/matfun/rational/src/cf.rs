//! Carathéodory-Fejér approximation of `phi_l` on the negative axis (Schmelzer and Trefethen
//! 2007; Trefethen and Gutknecht 1983).
//!
//! `z = 9 (t - 1)/(t + 1)` with `t = Re w` carries the function to the unit circle. Singular
//! vectors number `n + 1` of the Hankel matrix of its Chebyshev coefficients give an error curve
//! of constant modulus, and the roots of one of them give the poles. The result is the best
//! approximation of type `(n, n)` to within rounding; its error falls like `9.28^-n`.

use std::f64::consts::{PI, TAU};

use faer::Mat;
use phistep_core::{Complex64, Error, Result, inverse_factorial, linalg, phi};

use crate::PartialFractions;
use crate::fractions::check_order;
use crate::polynomial::{evaluate, roots};

const COEFFICIENTS: usize = 75;
const SAMPLES: usize = 1024;
const SCALE: f64 = 9.0;

/// The point of the negative axis that belongs to the angle `pi fraction` on the circle.
pub(crate) fn transplanted(fraction: f64) -> f64 {
    -SCALE * (0.5 * PI * fraction).tan().powi(2)
}

impl PartialFractions {
    /// The near-best approximation of `phi_order` on the negative axis with `poles` poles.
    ///
    /// It fails where its error would be below rounding: for the exponential, at about 15 poles.
    pub fn caratheodory_fejer(poles: usize, order: usize) -> Result<Self> {
        check_order(order)?;
        Error::check_range(
            "the number of poles",
            poles as f64,
            (1..=16).contains(&poles),
            "1 to 16",
        )?;
        let circle: Vec<_> =
            (0..SAMPLES).map(|j| Complex64::cis(TAU * j as f64 / SAMPLES as f64)).collect();
        let fourier = |samples: &[Complex64], count: usize| -> Vec<f64> {
            let term = |k: usize, j: usize| (samples[j] * circle[j * k % SAMPLES].conj()).re;
            (0..count).map(|k| pairwise_sum(0..SAMPLES, &|j| term(k, j)) / SAMPLES as f64).collect()
        };
        let sample = |j: usize| phi(order, transplanted(2.0 * j as f64 / SAMPLES as f64)).into();
        let a = fourier(&(0..SAMPLES).map(sample).collect::<Vec<_>>(), COEFFICIENTS + 1);

        // The Hankel matrix is symmetric, so its singular vectors are its eigenvectors.
        let hankel =
            Mat::from_fn(COEFFICIENTS, COEFFICIENTS, |i, j| *a.get(i + j + 1).unwrap_or(&0.0));
        let (values, vectors) = linalg::symmetric_eigen(hankel.as_ref())?;
        let mut ranked = Vec::from_iter(0..COEFFICIENTS);
        ranked.sort_by(|&i, &j| values[j].abs().total_cmp(&values[i].abs()));
        let (sigma, v) = (values[ranked[poles]], vectors.col_as_slice(ranked[poles]));
        let reversed: Vec<f64> = v.iter().rev().copied().collect();

        let mut outer = roots(&reversed)?;
        outer.retain(|q| q.norm() > 1.0);
        if outer.len() != poles || sigma.abs() < f64::EPSILON * inverse_factorial(order) {
            let reason = format!("rounding hides the {poles} poles of phi_{order}");
            return Err(Error::Unsuitable { reason, cure: "ask for fewer" });
        }
        let denominator = |w: Complex64, skipped: Option<Complex64>| -> Complex64 {
            outer.iter().filter(|&&q| Some(q) != skipped).map(|q| w - q).product()
        };
        let numerator_at = |(j, &w): (usize, &Complex64)| {
            let quotient = evaluate(&reversed, w.conj()).0 / evaluate(v, w.conj()).0;
            let error = sigma * circle[j * COEFFICIENTS % SAMPLES] * quotient;
            (evaluate(&a, w).0 - error) * denominator(w, None)
        };
        let numerator =
            fourier(&circle.iter().enumerate().map(numerator_at).collect::<Vec<_>>(), poles + 1);
        let term = |&q: &Complex64| {
            let z = SCALE * ((q - 1.0) / (q + 1.0)).powi(2);
            (z, 4.0 * z * evaluate(&numerator, q).0 / (denominator(q, Some(q)) * (q * q - 1.0)))
        };
        let terms: Vec<_> = outer.iter().map(term).collect();
        // The error alternates, and is opposite at 0 and at infinity.
        let at_zero = Self::of_upper_half(order, 0.0, terms.clone()).value(Complex64::ZERO).re;
        Ok(Self::of_upper_half(order, 0.5 * (inverse_factorial(order) - at_zero), terms))
    }
}

/// A sum that is as accurate as that of a fast Fourier transform.
fn pairwise_sum(range: std::ops::Range<usize>, term: &dyn Fn(usize) -> f64) -> f64 {
    if range.len() == 1 {
        return term(range.start);
    }
    let middle = range.start + range.len() / 2;
    pairwise_sum(range.start..middle, term) + pairwise_sum(middle..range.end, term)
}
