//! Basis recombination (Aurentz and Slevinsky 2020). For `K` constraints,
//!
//! ```math
//! \rho_n = P_n + c_1 P_{n+1} + \dots + c_K P_{n+K}
//! ```
//!
//! meets them all. Polynomials of low degree that meet all but one carry the rest.

use phistep_core::faer::Mat;
use phistep_core::linalg::{Lu, Svd};
use phistep_core::{Complex64, Error, Factor, Result, vector};

use super::ends::Jet;
use super::legendre::{self, Window};

/// A combination of the derivatives at the end -1 or 1.
#[derive(Clone, Copy)]
pub(super) struct Functional {
    pub(super) outward: f64,
    pub(super) factors: Jet,
}

impl Functional {
    fn at(&self, n: usize) -> f64 {
        self.factors.iter().zip(legendre::jet(n, self.outward)).map(|(a, b)| a * b).sum()
    }

    /// A scale for its values up to `P_n`.
    fn size(&self, n: usize) -> f64 {
        Self { outward: 1.0, factors: self.factors.map(f64::abs) }.at(n).max(f64::MIN_POSITIVE)
    }
}

/// All `rho_n` up to `degree`, unless one has no such form or is nearly another.
pub(super) fn recombined(constraints: &[Functional], degree: usize) -> Option<Vec<Window<f64>>> {
    /// The conditions of mechanics give at most 2. Only a Robin side that feeds in energy gives more.
    const LARGEST: f64 = 20.0;
    let k = constraints.len();
    let shape = |n: usize| {
        let entry = |i: usize, j: usize| constraints[i].at(n + j) / constraints[i].size(n + k);
        let mut values = Vec::from_iter([1.0].into_iter().chain((0..k).map(|i| -entry(i, 0))));
        if k > 0 {
            let lu = Lu::new(Mat::from_fn(k, k, |i, j| entry(i, j + 1))).ok()?;
            lu.solve_in_place(&mut values[1..]).ok()?;
        }
        (vector::max_norm(&values) <= LARGEST).then_some(Window { start: n, values })
    };
    (0..=degree - k).map(shape).collect()
}

/// For each functional, a polynomial on which it is 1 and the others vanish: the columns of the
/// pseudoinverse of their values on the first few `P_n`.
pub(super) fn cardinals(functionals: &[Functional], degree: usize) -> Result<Vec<Window<f64>>> {
    let Some(last) = functionals.len().checked_sub(1) else { return Ok(Vec::new()) };
    // Eight coefficients give any four derivatives at both ends.
    let highest = degree.min(7);
    for top in last..=highest {
        let entry = |i: usize, n| Complex64::from(functionals[i].at(n) / functionals[i].size(top));
        let Svd { u, values, v, .. } = Svd::new(Mat::from_fn(last + 1, top + 1, entry).as_ref())?;
        if values[last] > values[0] * if top < highest { 1e-3 } else { 1e-10 } {
            let inverse = |n, i| {
                (0..=last).map(|r| (v[(n, r)] * u[(i, r)].conj()).re / values[r]).sum::<f64>()
            };
            let column =
                |i: usize| (0..=top).map(|n| inverse(n, i) / functionals[i].size(top)).collect();
            return Ok((0..=last).map(|i| Window { start: 0, values: column(i) }).collect());
        }
    }
    Err(Error::OutOfRange {
        name: "the degree",
        value: degree as f64,
        requirement: "higher for these boundary conditions",
    })
}
