//! Approximations of `phi_l` by poles and residues,
//!
//! ```math
//! r(z) = r_\infty + \sum_j \frac{c_j}{z - z_j},
//! ```
//!
//! and the ways of Schmelzer and Trefethen (2007) to turn one into another.

use faer::Mat;
use phistep_core::linalg::Svd;
use phistep_core::{Complex64, Error, MAX_PHI_ORDER, Report, Result, Scalar, phi, vector};

use crate::table::Region;
use crate::{Shift, ShiftedSolver};

/// Poles this close to the real axis, or to each other's mirror images, count as exactly so.
const ROUNDING: f64 = 1e-9;

/// A rational function with simple poles that approximates a phi function. It is real on the real
/// axis, so its poles are real or come in conjugate pairs.
#[derive(Clone, Debug, PartialEq)]
pub struct PartialFractions {
    order: usize,
    constant: f64,
    /// The poles in the closed upper half-plane, with their residues.
    upper: Vec<(Complex64, Complex64)>,
}

impl PartialFractions {
    /// The approximation of `phi_order` with this value at infinity and these `(pole, residue)`
    /// terms, which must be closed under conjugation.
    pub fn new(
        order: usize,
        constant: f64,
        terms: impl IntoIterator<Item = (Complex64, Complex64)>,
    ) -> Result<Self> {
        check_order(order)?;
        let terms: Vec<_> = terms.into_iter().collect();
        let numbers: Vec<_> = terms.iter().flat_map(|&(z, c)| [z, z.recip(), c]).collect();
        vector::check_finite("the poles, their reciprocals or the residues", &numbers)?;
        vector::check_finite("the value at infinity", &[constant])?;
        let near = |a: Complex64, b: Complex64| (a - b).norm() <= ROUNDING * a.norm();
        let mirrored = |&(z, c): &(Complex64, Complex64)| {
            terms.iter().any(|&(w, d)| near(z, w.conj()) && near(c, d.conj()))
        };
        if !terms.iter().all(mirrored) {
            let reason = "a pole or its residue has no conjugate".into();
            return Err(Error::Unsuitable { reason, cure: "list both of each pair" });
        }
        Ok(Self::of_upper_half(order, constant, terms))
    }

    /// Builds the approximation from terms that are known to be valid, of which the lower half is
    /// not read.
    pub(crate) fn of_upper_half(
        order: usize,
        constant: f64,
        terms: impl IntoIterator<Item = (Complex64, Complex64)>,
    ) -> Self {
        let upper = terms.into_iter().filter_map(|(z, c)| {
            if z.im.abs() <= ROUNDING * z.norm() {
                Some((z.re.into(), c.re.into()))
            } else {
                (z.im > 0.0).then_some((z, c))
            }
        });
        Self { order, constant, upper: upper.collect() }
    }

    /// The index of the phi function that it approximates.
    pub fn order(&self) -> usize {
        self.order
    }

    /// The value at infinity.
    pub fn constant(&self) -> f64 {
        self.constant
    }

    /// All poles with their residues.
    pub fn terms(&self) -> impl Iterator<Item = (Complex64, Complex64)> + '_ {
        self.upper.iter().flat_map(|&(z, c)| {
            std::iter::once((z, c)).chain((z.im != 0.0).then(|| (z.conj(), c.conj())))
        })
    }

    /// The terms that need a solve. For real data that is one of each pair, doubled, of whose
    /// solution the real part counts.
    pub(crate) fn solved_terms<T: Scalar>(&self) -> Vec<(Complex64, Complex64)> {
        let doubled = |&(z, c): &(Complex64, Complex64)| (z, if z.im == 0.0 { c } else { 2.0 * c });
        if T::IS_COMPLEX {
            self.terms().collect()
        } else {
            self.upper.iter().map(doubled).collect()
        }
    }

    /// `r(z)`.
    pub fn value(&self, z: Complex64) -> Complex64 {
        self.terms().map(|(pole, residue)| residue * (z - pole).recip()).sum::<Complex64>()
            + self.constant
    }

    /// Its largest error on the negative axis.
    pub fn error(&self) -> f64 {
        Region::NEGATIVE_AXIS.error_of(self)
    }

    /// Another phi function on the same poles, with residues `c_j z_j^(l - order)`. One set of
    /// solves then gives both. It loses accuracy with each order unless the poles are shifted.
    pub fn for_order(&self, order: usize) -> Result<Self> {
        check_order(order)?;
        let power = self.order as i32 - order as i32;
        let constant = if power == 0 { self.constant } else { 0.0 };
        Ok(self.mapped(order, constant, |z, c| (z, c * z.powi(power))))
    }

    /// The approximation without its value at infinity. It damps the stiffest modes entirely, and
    /// at most doubles the error of a best approximation.
    #[must_use]
    pub fn without_constant(self) -> Self {
        Self { constant: 0.0, ..self }
    }

    /// The approximation `e^s r(z - s)` of the exponential, which holds up to `z = s`.
    pub fn shifted(&self, s: f64) -> Result<Self> {
        self.check_exponential()?;
        Error::check_range("the shift", s, s.abs() <= 700.0, "at most 700 in size")?;
        Ok(self.mapped(0, self.constant * s.exp(), |z, c| (z + s, c * s.exp())))
    }

    /// A quadrature rule for the exponential, made to serve a step that is shorter by `ratio`
    /// with the same shifted systems.
    pub fn at_fraction(&self, ratio: f64) -> Result<Self> {
        self.check_exponential()?;
        Error::check_range("the ratio", ratio, ratio > 0.0 && ratio <= 1.0, "in (0, 1]")?;
        Ok(self.mapped(0, 0.0, |z, c| (ratio * z, ratio * c * ((ratio - 1.0) * z).exp())))
    }

    /// The best fit to `phi_order` on the negative axis with the same poles, by least squares. For
    /// high orders it is far better than [`for_order`](Self::for_order).
    pub fn refitted(&self, order: usize) -> Result<Self> {
        const SAMPLES: usize = 300;
        let (mut fit, poles): (_, Vec<_>) = (self.for_order(order)?, self.terms().collect());
        let points: Vec<Complex64> = (0..SAMPLES)
            .map(|i| crate::cf::transplanted((i as f64 + 0.5) / SAMPLES as f64).into())
            .collect();
        let basis = Mat::from_fn(SAMPLES, poles.len() + 1, |i, j| {
            poles.get(j).map_or(Complex64::ONE, |&(pole, _)| (points[i] - pole).recip())
        });
        let Svd { u, values, v, .. } = Svd::new(basis.as_ref())?;
        // The basis is ill conditioned, so each pass fits what the last has left.
        for _ in 0..2 {
            let misfit: Vec<_> = points.iter().map(|&x| phi(order, x) - fit.value(x)).collect();
            let mut change = vec![Complex64::ZERO; poles.len() + 1];
            for (k, value) in values.iter().enumerate().filter(|(_, s)| **s > 1e-13 * values[0]) {
                let weight = vector::dot(u.col_as_slice(k), &misfit) / value;
                vector::add_scaled(&mut change, weight, v.col_as_slice(k));
            }
            let mut change = change.into_iter();
            let mut next = || change.next().unwrap_or_default();
            for (pole, residue) in &mut fit.upper {
                *residue +=
                    if pole.im == 0.0 { next().re.into() } else { 0.5 * (next() + next().conj()) };
            }
            fit.constant += next().re;
        }
        Ok(fit)
    }

    /// `r(tau A) b` for each vector of `block`. An iterative `solver` stops at the relative
    /// `residual`, and the estimate is the residual that it reached.
    pub fn apply<T: Scalar>(
        &self,
        solver: &dyn ShiftedSolver<T>,
        tau: T,
        block: &[&[T]],
        residual: f64,
    ) -> Result<(Vec<Vec<T>>, Report)> {
        let (p, reciprocal): (_, Complex64) = (block.len(), tau.recip().into());
        vector::check_finite("the reciprocal of the time", &[reciprocal])?;
        let shift = |(z, c): (Complex64, Complex64)| {
            let weight = |i, j| if i == j { -c * reciprocal } else { Complex64::ZERO };
            Shift { value: z * reciprocal, weights: Mat::from_fn(p, p, weight) }
        };
        let shifts: Vec<_> = self.solved_terms::<T>().into_iter().map(shift).collect();
        let (mut sums, report) = solver.weighted_sums(&shifts, block, residual)?;
        sums.resize(p, vec![T::ZERO; solver.operator().dim()]);
        for (sum, b) in sums.iter_mut().zip(block) {
            vector::add_scaled(sum, self.constant.into(), b);
        }
        Ok((sums, report))
    }

    fn mapped(
        &self,
        order: usize,
        constant: f64,
        map: impl Fn(Complex64, Complex64) -> (Complex64, Complex64),
    ) -> Self {
        Self { order, constant, upper: self.upper.iter().map(|&(z, c)| map(z, c)).collect() }
    }

    fn check_exponential(&self) -> Result<()> {
        let order = self.order as f64;
        Error::check_range("the order of phi", order, order == 0.0, "0; change it afterwards")
    }
}

pub(crate) fn check_order(order: usize) -> Result<()> {
    Error::check_range("the order of phi", order as f64, order <= MAX_PHI_ORDER, "at most 12")
}
