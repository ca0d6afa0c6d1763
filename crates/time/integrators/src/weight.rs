//! The entries of a tableau: linear combinations `sum w phi_k(c h A)`.

use std::ops::{Add, Mul, Neg, Sub};

use phistep_core::{Scalar, Stage, inverse_factorial, phi};

/// A coefficient `a_ij` or `b_i`, built with arithmetic operators.
///
/// ```
/// use phistep_integrators::Weight;
///
/// let weight = 4.0 * Weight::phi(3) - Weight::phi(2).at(0.5);
/// assert!((weight.value(0.0) - 1.0 / 6.0_f64).abs() < 1e-15);
/// ```
#[derive(Clone, Debug, Default, PartialEq)]
#[must_use]
pub struct Weight {
    /// The weight as a stage for `h = 1`, with a single input.
    pub(crate) terms: Stage<f64>,
}

impl Weight {
    /// `phi_k(h A)`.
    pub fn phi(k: usize) -> Self {
        Self { terms: Stage::new().with(1.0, k, 1.0, 0) }
    }

    /// The weight with its phi functions taken at `fraction` times their arguments.
    pub fn at(&self, fraction: f64) -> Self {
        Self { terms: self.add_to(Stage::new(), 1.0, fraction, 0) }
    }

    /// The value at `h A = z`.
    pub fn value<T: Scalar>(&self, z: T) -> T {
        self.terms.terms().iter().map(|t| phi(t.order, z.times(t.tau)).times(t.weight)).sum()
    }

    /// The weights that integrate `e^((end - x) h A) p(x)` from 0 to `end`, where the polynomial
    /// `p` is given by its values at `nodes`.
    pub(crate) fn quadrature(nodes: &[f64], end: f64) -> Vec<Self> {
        // For p = x^k the integral is k! end^(k+1) phi_{k+1}(end h A).
        let add = |sum, (k, m): (usize, f64)| {
            sum + m * end.powi(k as i32 + 1) / inverse_factorial(k) * Self::phi(k + 1).at(end)
        };
        let integral = |j| lagrange(nodes, j).into_iter().enumerate().fold(Self::default(), add);
        (0..nodes.len()).map(integral).collect()
    }

    /// The coefficient of `z^power` in the Taylor series of the value.
    pub(crate) fn taylor(&self, power: usize) -> f64 {
        let terms = self.terms.terms().iter();
        terms
            .map(|t| t.weight * t.tau.powi(power as i32) * inverse_factorial(t.order + power))
            .sum()
    }

    /// Adds `factor` times this weight, for a step of length `h`, applied to `input`.
    pub(crate) fn add_to<T: Scalar>(
        &self,
        stage: Stage<T>,
        factor: f64,
        h: f64,
        input: usize,
    ) -> Stage<T> {
        self.terms.terms().iter().fold(stage, |stage, t| {
            stage.with(T::from(factor * t.weight), t.order, T::from(h * t.tau), input)
        })
    }
}

impl Add for Weight {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self { terms: other.add_to(self.terms, 1.0, 1.0, 0) }
    }
}

impl Sub for Weight {
    type Output = Self;

    fn sub(self, other: Self) -> Self {
        Self { terms: other.add_to(self.terms, -1.0, 1.0, 0) }
    }
}

impl Neg for Weight {
    type Output = Self;

    fn neg(self) -> Self {
        -1.0 * self
    }
}

impl Mul<Weight> for f64 {
    type Output = Weight;

    fn mul(self, weight: Weight) -> Weight {
        Weight { terms: weight.add_to(Stage::new(), self, 1.0, 0) }
    }
}

/// The monomial coefficients of the polynomial that is 1 at node `j` and 0 at the others.
pub(crate) fn lagrange(nodes: &[f64], j: usize) -> Vec<f64> {
    let others = nodes.iter().enumerate().filter(|&(i, _)| i != j);
    others.fold(vec![1.0], |product, (_, root)| {
        let at = |k: usize| product.get(k).copied().unwrap_or(0.0);
        (0..=product.len())
            .map(|k| (at(k.wrapping_sub(1)) - root * at(k)) / (nodes[j] - root))
            .collect()
    })
}
