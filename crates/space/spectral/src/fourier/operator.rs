//! A differential operator on Fourier coefficients.
//!
//! Each coefficient is split as `c(x) = middle + variation(x)`. The constant parts make a
//! diagonal, which also preconditions the solves. The variations multiply at the nodes:
//!
//! ```math
//! A = \operatorname{diag}(\text{symbol})
//! + \sum \text{weight} \; D^\text{after} F \; \text{variation} \; F^{-1} D^\text{before}.
//! ```

use phistep_core::{Coefficient, Complex64, Factor, Fill, Hints, Operator, Rectangle, Resolvent};
use phistep_core::{Result, Scalar, vector};
use phistep_operators::{Iterative, Multiplier, Spectrum};

use super::basis::{Basis, Orders};

/// The residual of a shifted solve; the transforms leave little room below.
const SOLVE_TOLERANCE: f64 = 1e-13;

/// `weight D^after (coefficient D^before u)`.
#[derive(Clone, Debug)]
pub(super) struct FourierTerm<T, C = Coefficient> {
    pub(super) weight: T,
    pub(super) after: Orders,
    pub(super) coefficient: C,
    pub(super) before: Orders,
}

pub(super) struct Differential<T> {
    pub(super) basis: Basis<T>,
    /// The constant parts, mode by mode and as an operator.
    pub(super) symbol: Vec<Complex64>,
    diagonal: Multiplier<T>,
    pub(super) variations: Vec<FourierTerm<T, Vec<f64>>>,
    hints: Hints,
}

impl<T: Scalar> Differential<T> {
    /// The sum of `terms` and of the operator with this `symbol`.
    pub(super) fn new(
        basis: Basis<T>,
        mut symbol: Vec<Complex64>,
        terms: &[FourierTerm<T>],
    ) -> Result<Self> {
        let (mut constant, mut variations) = (symbol.clone(), Vec::new());
        let (mut spread, mut hermitian) = (Rectangle::default(), true);
        for &FourierTerm { weight, after, ref coefficient, before } in terms {
            let varies = (0..3).any(|axis| coefficient.varies_along(axis));
            let points = if varies { basis.nodes() } else { vec![[0.0; 3]] };
            let mut values = coefficient.sample(&points)?;
            let [low, high] =
                [f64::min, f64::max].map(|end| values.iter().copied().fold(values[0], end));
            let middle = 0.5 * low + 0.5 * high;
            let derivative = basis.symbol([0, 1, 2].map(|a| after[a] + before[a]));
            vector::add_scaled(&mut symbol, weight.times(middle).into(), &derivative);
            if low == high {
                vector::add_scaled(&mut constant, weight.times(middle).into(), &derivative);
                continue;
            }
            // With equal derivatives on both sides, the term is a quadratic form between those
            // of the extreme coefficients. Otherwise only its norm is known.
            let hull = Rectangle::around(derivative.iter().copied());
            let [lowest, highest] = [low, high].map(|c| hull.times(weight.times(c).into()));
            let range = if after == before {
                lowest.union(highest)
            } else {
                let reach = weight.abs() * (high - middle) * vector::max_norm(&derivative);
                let disc =
                    Rectangle::new(Complex64::new(-reach, -reach), Complex64::new(reach, reach));
                hull.times(weight.times(middle).into()) + disc
            };
            spread = spread + range;
            hermitian &= after == before && weight.im() == 0.0;
            values.iter_mut().for_each(|c| *c -= middle);
            variations.push(FourierTerm { weight, after, coefficient: values, before });
        }
        let diagonal = Multiplier::new(Spectrum::Complex(symbol.clone()));
        diagonal.validate()?;
        let mut hints = Multiplier::<T>::new(Spectrum::Complex(constant)).hints();
        if !variations.is_empty() {
            let mirrored = Rectangle::new(spread.low.conj(), spread.high.conj());
            let spread = if T::IS_COMPLEX { spread } else { spread.union(mirrored) };
            hints.hermitian &= hermitian;
            hints.norm = None;
            hints.range = hints.range.map(|range| range + spread);
        }
        Ok(Self { basis, symbol, diagonal, variations, hints })
    }

    fn solver<'a, S: Scalar>(
        &'a self,
        shift: S,
        diagonal: Result<Box<dyn Factor<S> + 'a>>,
    ) -> Result<Box<dyn Factor<S> + 'a>> {
        if self.variations.is_empty() {
            return diagonal;
        }
        let solver = Iterative::new::<T>(self, shift)?.with_tolerance(SOLVE_TOLERANCE);
        Ok(Box::new(solver.preconditioned(diagonal?)))
    }
}

impl<T: Scalar> Operator<T> for Differential<T> {
    fn dim(&self) -> usize {
        self.basis.waves.dim()
    }

    fn apply(&self, y: &mut [T], x: &[T]) {
        self.diagonal.apply(y, x);
        let waves = &self.basis.waves;
        for term in &self.variations {
            waves.with_buffer(|values| {
                let values = &mut values[..waves.nodes()];
                self.basis.derivative(values, term.before, x);
                values.iter_mut().zip(&term.coefficient).for_each(|(u, &c)| *u = u.times(c));
                waves.with_buffer(|product| {
                    waves.analyse(product, values);
                    self.basis.differentiate(product, term.after);
                    vector::add_scaled(y, term.weight, product);
                });
            });
        }
    }

    /// The largest value at a node.
    fn max_norm(&self, x: &[T]) -> f64 {
        let waves = &self.basis.waves;
        waves.with_buffer(|values| {
            waves.synthesise(&mut values[..waves.nodes()], x);
            // A mode that vanishes at all nodes must not go unnoticed.
            vector::largest([vector::max_norm(&values[..waves.nodes()]), vector::max_norm(x)])
        })
    }

    fn hints(&self) -> Hints {
        self.hints
    }
}

impl<T: Scalar> Resolvent<T> for Differential<T> {
    fn factor(&self, shift: T) -> Result<Box<dyn Factor<T> + '_>> {
        self.solver(shift, self.diagonal.factor(shift))
    }

    fn factor_complex(&self, shift: Complex64) -> Result<Box<dyn Factor<Complex64> + '_>> {
        self.solver(shift, self.diagonal.factor_complex(shift))
    }

    fn fill(&self) -> Option<Fill> {
        self.diagonal.fill().filter(|_| self.variations.is_empty())
    }
}
