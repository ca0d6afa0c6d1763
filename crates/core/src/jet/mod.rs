//! Taylor jets: power series in position and time, cut off at some degree, about many points at
//! once (Griewank and Walther 2008, chapter 13).
//!
//! A formula that is evaluated on jets yields its derivatives, exact but for rounding. A power of
//! `t` counts twice in the degree, since a parabolic equation trades one derivative in time for two
//! in space.

mod arithmetic;
mod functions;
mod monomials;

use std::sync::Arc;

use self::monomials::{Monomials, WEIGHTS, degree};
use crate::{Point, Scalar, inverse_factorial};

/// How often to differentiate along `x`, `y` and `z`, and in time.
type Orders = [usize; 4];

const TIME: usize = 3;

/// A function of position and time, known by its derivatives at some points.
///
/// Jets and references to them combine with each other and with real numbers by `+ - * /`. A result
/// is known to the lower degree of its operands.
///
/// ```
/// use phistep_core::{Jet, Jets};
///
/// let jets = Jets::new(1, 3);
/// let ([x, ..], t): (_, Jet<f64>) = (jets.position(&[[2.0, 0.0, 0.0]]), jets.time(0.0, 1));
/// let u = &x * &x * (3.0 * t).exp();
/// assert_eq!(u.dx(0).dt().values(), [12.0]);
/// ```
///
/// # Panics
/// Arithmetic panics on jets that stem from different [`Jets`] or numbers of points.
#[derive(Clone, Debug)]
pub struct Jet<T> {
    monomials: Arc<Monomials>,
    /// The lowest degree that is not known.
    bound: usize,
    points: usize,
    /// For each known monomial, its coefficient at each point.
    coefficients: Vec<T>,
}

/// The source of jets in some variables up to some degree.
#[derive(Clone, Debug)]
pub struct Jets {
    monomials: Arc<Monomials>,
}

impl Jets {
    /// Jets in time and along the first `axes` axes. They hold `degree / 2` derivatives in time.
    pub fn new(axes: usize, degree: usize) -> Self {
        Self { monomials: Arc::new(Monomials::new(axes, degree)) }
    }

    /// The function with these `values` at the points, and no slope.
    pub fn constant<T: Scalar>(&self, values: &[T]) -> Jet<T> {
        Jet::constant(&self.monomials, self.monomials.highest + 1, values)
    }

    /// `x`, `y` and `z` about `points`.
    pub fn position<T: Scalar>(&self, points: &[Point]) -> [Jet<T>; 3] {
        [0, 1, 2].map(|axis| {
            self.variable(axis, &Vec::from_iter(points.iter().map(|point| point[axis].into())))
        })
    }

    /// The time, about `t`, at this number of `points`.
    pub fn time<T: Scalar>(&self, t: f64, points: usize) -> Jet<T> {
        self.variable(TIME, &vec![t.into(); points])
    }

    fn variable<T: Scalar>(&self, variable: usize, values: &[T]) -> Jet<T> {
        let mut jet = self.constant(values);
        if let Some(slope) = self.monomials.raised(0, variable) {
            jet.row_mut(slope).fill(T::ONE);
        }
        jet
    }
}

impl<T: Scalar> Jet<T> {
    fn constant(monomials: &Arc<Monomials>, bound: usize, values: &[T]) -> Self {
        let mut coefficients = values.to_vec();
        coefficients.resize(monomials.count(bound) * values.len(), T::ZERO);
        Self { monomials: Arc::clone(monomials), bound, points: values.len(), coefficients }
    }

    /// A constant jet with these `values` at the points, and with the variables and the degree of
    /// this one.
    #[must_use]
    pub fn constant_like(&self, values: &[T]) -> Self {
        Self::constant(&self.monomials, self.bound, values)
    }

    /// The highest degree that is known, unless derivatives have used all up.
    pub fn degree(&self) -> Option<usize> {
        self.bound.checked_sub(1)
    }

    /// The function at each point.
    pub fn values(&self) -> Vec<T> {
        self.derivative([0; 4])
    }

    /// The derivative of these `orders` in `x`, `y`, `z` and `t` at each point. Beyond the degree
    /// it is NaN.
    pub fn derivative(&self, orders: [usize; 4]) -> Vec<T> {
        match self.monomials.position(orders) {
            _ if degree(orders) >= self.bound => vec![f64::NAN.into(); self.points],
            None => vec![T::ZERO; self.points],
            Some(index) => self.row(index).iter().map(|c| c.over(weight(orders))).collect(),
        }
    }

    /// Sets that [derivative](Self::derivative), if the jet holds it.
    pub fn set_derivative(&mut self, orders: [usize; 4], values: &[T]) {
        let held = self.monomials.position(orders).filter(|_| degree(orders) < self.bound);
        if let Some(index) = held {
            let pairs = self.row_mut(index).iter_mut().zip(values);
            pairs.for_each(|(c, value)| *c = value.times(weight(orders)));
        }
    }

    /// The derivative along `axis`, which is known to one degree less.
    #[must_use]
    pub fn dx(&self, axis: usize) -> Self {
        if axis < TIME { self.differentiated(axis) } else { self.zeros(self.bound) }
    }

    /// The derivative in time, which is known to two degrees less.
    #[must_use]
    pub fn dt(&self) -> Self {
        self.differentiated(TIME)
    }

    /// The Laplacian.
    #[must_use]
    pub fn laplace(&self) -> Self {
        let [xx, yy, zz] = [0, 1, 2].map(|axis| self.dx(axis).dx(axis));
        xx + yy + zz
    }

    /// The integral from the points along `axis`, or in time without one.
    #[must_use]
    pub fn integral(&self, axis: Option<usize>) -> Self {
        let variable = axis.map_or(TIME, |axis| axis.min(TIME - 1));
        let mut integral =
            self.zeros((self.bound + WEIGHTS[variable]).min(self.monomials.highest + 1));
        for index in 0..self.rows() {
            if let Some(raised) = self.monomials.raised(index, variable) {
                let power = self.monomials.powers[raised][variable] as f64;
                let pairs = integral.row_mut(raised).iter_mut().zip(self.row(index));
                pairs.for_each(|(out, c)| *out = c.over(power));
            }
        }
        integral
    }

    /// The jet without its terms above `degree`, which is cheaper to compute with.
    #[must_use]
    pub fn truncated(&self, degree: usize) -> Self {
        let bound = self.bound.min(degree.saturating_add(1));
        let coefficients = self.coefficients[..self.monomials.count(bound) * self.points].to_vec();
        Self { monomials: Arc::clone(&self.monomials), bound, coefficients, ..*self }
    }

    fn differentiated(&self, variable: usize) -> Self {
        let mut derivative = self.zeros(self.bound.saturating_sub(WEIGHTS[variable]));
        for index in 0..derivative.rows() {
            if let Some(raised) = self.monomials.raised(index, variable) {
                let power = self.monomials.powers[raised][variable] as f64;
                let pairs = derivative.row_mut(index).iter_mut().zip(self.row(raised));
                pairs.for_each(|(out, c)| *out = c.times(power));
            }
        }
        derivative
    }

    fn zeros(&self, bound: usize) -> Self {
        let coefficients = vec![T::ZERO; self.monomials.count(bound) * self.points];
        Self { monomials: Arc::clone(&self.monomials), bound, coefficients, ..*self }
    }

    fn rows(&self) -> usize {
        self.monomials.count(self.bound)
    }

    fn row(&self, index: usize) -> &[T] {
        &self.coefficients[index * self.points..][..self.points]
    }

    fn row_mut(&mut self, index: usize) -> &mut [T] {
        &mut self.coefficients[index * self.points..][..self.points]
    }
}

/// A coefficient, divided by the derivative that it stands for.
fn weight(orders: Orders) -> f64 {
    orders.into_iter().map(inverse_factorial).product()
}
