//! Approximations of low degree that match the exponential at 0. A scheme that is built on one
//! takes its phi functions from [`PartialFractions::for_order`].

use phistep_core::{Complex64, Error, Result, inverse_factorial, vector};

use crate::PartialFractions;
use crate::polynomial::{evaluate, roots};

impl PartialFractions {
    /// The Padé approximant of the exponential with these degrees. Its error is
    /// `O(z^(numerator + denominator + 1))`, and it vanishes at infinity unless they are equal.
    pub fn pade(numerator: usize, denominator: usize) -> Result<Self> {
        let (m, n) = (numerator, denominator);
        Error::check_range(
            "the degree of the denominator",
            n as f64,
            (1..=10).contains(&n),
            "1 to 10",
        )?;
        Error::check_range(
            "the degree of the numerator",
            m as f64,
            m <= n,
            "at most that of the denominator",
        )?;
        let polynomial = |degree: usize, sign: f64| -> Vec<f64> {
            let falling =
                |from: usize, j: usize| (0..j).map(|i| (from - i) as f64).product::<f64>();
            let coefficient = |j| falling(degree, j) / falling(m + n, j) * inverse_factorial(j);
            (0..=degree).map(|j| sign.powi(j as i32) * coefficient(j)).collect()
        };
        Self::of_ratio(&polynomial(m, 1.0), &polynomial(n, -1.0))
    }

    /// The approximation `p(z) / q(z)` of the exponential, from coefficients that start with the
    /// constant. It must be 1 at 0 and bounded at infinity, and its poles must be simple.
    pub fn of_ratio(p: &[f64], q: &[f64]) -> Result<Self> {
        vector::check_finite("the rational function", &[p, q].concat())?;
        let unsuitable = |fault: &str, cure| {
            Err(Error::Unsuitable { reason: format!("the rational function {fault}"), cure })
        };
        let (Some(&first), &[constant, .., leading]) = (p.first(), q) else {
            return unsuitable("has no numerator or no pole", "give the coefficients of both");
        };
        if p.len() > q.len() || leading == 0.0 {
            return unsuitable(
                "is not proper",
                "end the denominator with the highest power of all",
            );
        } else if first != constant || constant == 0.0 {
            return unsuitable("is not 1 at 0", "start both polynomials with the same constant");
        }
        let terms = roots(q)?.into_iter().map(|z| (z, evaluate(p, z).0 / evaluate(q, z).1));
        let r = Self::of_upper_half(0, p.get(q.len() - 1).map_or(0.0, |p| p / leading), terms);
        // Rounding splits a multiple pole into several whose huge terms cancel.
        if r.terms().map(|(pole, residue)| (residue / pole).norm()).sum::<f64>() < 1e6 {
            return Ok(r);
        }
        unsuitable("has a multiple pole", "choose one with distinct poles")
    }

    /// `9/(1 - z/3) - 8/(1 - z/4)`: of second order, L-stable, and with real distinct poles.
    pub fn real_distinct_poles() -> Self {
        let term = |(pole, weight): (f64, f64)| (pole.into(), Complex64::from(-weight * pole));
        Self::of_upper_half(0, 0.0, [(3.0, 9.0), (4.0, -8.0)].map(term))
    }
}
