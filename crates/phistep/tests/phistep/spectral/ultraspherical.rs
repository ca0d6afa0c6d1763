//! The banded spectral methods against closed forms.

mod bases;
mod evolution;
mod operators;

use std::f64::consts::FRAC_PI_2;

use phistep_core::{Axis, BoundaryPoint, Coefficient, Condition, Result, Side};
use phistep_spectral::{Galerkin, GalerkinBuilder};

const VALUE: Condition = Condition::DIRICHLET;
const SLOPE: Condition = Condition::NEUMANN;
const ROBIN: Condition = Condition::robin(2.0, 0.5);
const MOMENT: Condition = Condition::new([0.0, 0.0, 1.0, 0.0]);
const SHEAR: Condition = Condition::new([0.0, 0.0, 0.0, 1.0]);
const CLAMPED: &[Condition] = &[VALUE, SLOPE];
const ENDS: [f64; 2] = [-0.5, 1.0];

/// The order of a derivative, and its coefficient.
type Term = (usize, fn(f64) -> f64);

const HEAT: &[Term] = &[(2, |_| 1.0)];
const DRIFT: &[Term] = &[(2, |x| 0.5 * x.exp()), (1, |x| 1.0 + x * x), (0, f64::cos)];
const BEAM: &[Term] = &[(4, |_| -1.0), (2, |_| -1.0)];
const TAPERED: &[Term] = &[(4, |x| -2.0 - x.sin()), (3, |_| 0.3), (1, |x| x)];

#[derive(Clone, Copy, Debug)]
struct Problem(&'static [Term], [&'static [Condition]; 2]);

/// Every order and every kind of end, self-adjoint or not.
const PROBLEMS: [Problem; 20] = [
    Problem(&[(0, |x| -x * x)], [&[], &[]]),
    Problem(&[(1, |x| -2.0 - x)], [&[VALUE], &[]]),
    Problem(&[(1, |x| x)], [&[VALUE], &[VALUE]]),
    Problem(HEAT, [&[VALUE], &[VALUE]]),
    Problem(HEAT, [&[SLOPE], &[SLOPE]]),
    Problem(HEAT, [&[VALUE], &[ROBIN]]),
    // P_1 alone meets these, so that P_0 has no recombination.
    Problem(HEAT, [&[Condition::robin(-1.0, 0.75)], &[Condition::robin(-1.0, 0.75)]]),
    Problem(DRIFT, [&[VALUE], &[VALUE]]),
    Problem(DRIFT, [&[SLOPE], &[ROBIN]]),
    Problem(DRIFT, [&[ROBIN], &[VALUE]]),
    Problem(&[(3, |_| -1.0), (1, |_| -1.0)], [&[VALUE], CLAMPED]),
    Problem(&[(3, |x| 2.0 - x)], [CLAMPED, &[VALUE]]),
    Problem(BEAM, [CLAMPED, CLAMPED]),
    Problem(BEAM, [&[VALUE, MOMENT], &[MOMENT, VALUE]]),
    Problem(BEAM, [&[SLOPE, SHEAR], &[SLOPE, SHEAR]]),
    Problem(BEAM, [&[ROBIN, VALUE], &[MOMENT, SHEAR]]),
    Problem(&[(4, |_| -1.0)], [&[MOMENT, SHEAR], &[MOMENT, SHEAR]]),
    Problem(&[(4, |_| -1.0), (1, |_| 1.0)], [&[SLOPE, SHEAR], &[VALUE, MOMENT]]),
    Problem(TAPERED, [CLAMPED, &[VALUE, MOMENT]]),
    Problem(TAPERED, [&[MOMENT, SHEAR], CLAMPED]),
];

impl Problem {
    fn conditions(self) -> impl Iterator<Item = (Side, Condition)> {
        Side::both(0)
            .into_iter()
            .zip(self.1)
            .flat_map(|(side, all)| all.iter().map(move |&c| (side, c)))
    }

    fn builder(self, [from, to]: [f64; 2], degree: usize) -> GalerkinBuilder<f64> {
        let builder = Galerkin::builder(Axis::new(from, to, degree));
        let builder =
            self.0.iter().fold(builder, |b, &(k, c)| b.term(1.0, k, Coefficient::along(0, c)));
        self.conditions().fold(builder, |b, (side, condition)| b.boundary(side, condition))
    }

    fn space(self, degree: usize, breaks: &[f64]) -> Result<Galerkin<f64>> {
        self.builder(ENDS, degree).breaks(breaks.iter().copied()).build()
    }

    /// The operator applied to [`wave`].
    fn image(self, t: f64, x: f64) -> f64 {
        self.0.iter().map(|&(order, c)| c(x) * wave(order, t, x)).sum()
    }
}

/// A derivative in `x` of `sin(2x + t + 1)`.
fn wave(order: usize, t: f64, x: f64) -> f64 {
    2_f64.powi(order as i32) * (2.0 * x + t + 1.0 + order as f64 * FRAC_PI_2).sin()
}

/// A derivative in `t` of the boundary data of [`wave`].
fn datum(order: usize, t: f64, point: &BoundaryPoint) -> f64 {
    let derivative = |q| {
        point.normal[0].powi(q as i32) * wave(q, t + order as f64 * FRAC_PI_2, point.position[0])
    };
    point.condition.factors().iter().enumerate().map(|(q, factor)| factor * derivative(q)).sum()
}
