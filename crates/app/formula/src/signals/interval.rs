//! Interval arithmetic (Moore 1966): the range of each operation over the ranges of its operands.
//!
//! Bounds are not rounded outward, so an interval of one number gives what a tape gives. Values
//! outside the domain of a function are left out, and if no others remain the bounds are NaN.

use std::f64::consts::{FRAC_2_SQRT_PI, FRAC_PI_2, LOG10_E, PI, TAU};
use std::ops::{Add, Div, Mul, Neg, Sub};

use crate::Table;
use crate::function::{Binary, Unary};

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) struct Interval {
    pub(super) low: f64,
    pub(super) high: f64,
}

impl Interval {
    pub(super) const ZERO: Self = Self::point(0.0);
    pub(super) const ONE: Self = Self::point(1.0);
    /// The values of a comparison that may go either way.
    pub(super) const UNIT: Self = Self { low: 0.0, high: 1.0 };
    pub(super) const ENTIRE: Self = Self { low: f64::NEG_INFINITY, high: f64::INFINITY };

    pub(super) const fn point(x: f64) -> Self {
        Self { low: x, high: x }
    }

    pub(super) fn between(a: f64, b: f64) -> Self {
        Self { low: a.min(b), high: a.max(b) }
    }

    pub(super) fn hull(self, other: Self) -> Self {
        Self { low: self.low.min(other.low), high: self.high.max(other.high) }
    }

    pub(super) fn intersection(self, other: Self) -> Self {
        Self { low: self.low.max(other.low), high: self.high.min(other.high) }
    }

    pub(super) fn width(self) -> f64 {
        if self.low == self.high { 0.0 } else { self.high - self.low }
    }

    /// The largest modulus.
    pub(super) fn magnitude(self) -> f64 {
        self.low.abs().max(self.high.abs())
    }

    /// The smallest modulus.
    pub(super) fn mignitude(self) -> f64 {
        if self.low <= 0.0 && self.high >= 0.0 { 0.0 } else { self.low.abs().min(self.high.abs()) }
    }

    /// Whether the interval has numbers of both signs.
    pub(super) fn straddles_zero(self) -> bool {
        self.low < 0.0 && self.high > 0.0
    }

    pub(super) fn abs(self) -> Self {
        Self { low: self.mignitude(), high: self.magnitude() }
    }

    pub(super) fn square(self) -> Self {
        self.abs().monotone(|x| x * x)
    }

    fn monotone(self, f: impl Fn(f64) -> f64) -> Self {
        let low = f(self.low);
        if self.low == self.high { Self::point(low) } else { Self::between(low, f(self.high)) }
    }

    /// The range of a function that is monotone in each operand.
    fn corners(self, other: Self, f: impl Fn(f64, f64) -> f64) -> Self {
        let along = |a: f64| other.monotone(|b| f(a, b));
        if self.low == self.high { along(self.low) } else { along(self.low).hull(along(self.high)) }
    }

    /// Whether the interval holds `phase` plus a multiple of `period`.
    fn meets(self, phase: f64, period: f64) -> bool {
        self.low < self.high && phase + period * ((self.low - phase) / period).ceil() <= self.high
    }

    pub(super) fn unary(self, op: Unary) -> Self {
        let f = |x| op.apply(x);
        let within = |low: f64, high: f64| {
            let is_outside = self.high < low || self.low > high || self.low.is_nan();
            if is_outside { Self::point(f64::NAN) } else { self.intersection(Self { low, high }) }
        };
        match op {
            Unary::Abs | Unary::Cosh | Unary::Sech => self.abs().monotone(f),
            Unary::Log | Unary::Log10 | Unary::Sqrt => within(0.0, f64::INFINITY).monotone(f),
            Unary::Asin | Unary::Acos => within(-1.0, 1.0).monotone(f),
            Unary::Tan if self.meets(FRAC_PI_2, PI) => Self::ENTIRE,
            Unary::Sin | Unary::Cos => {
                let (crest, ends) =
                    (if op == Unary::Sin { FRAC_PI_2 } else { 0.0 }, self.monotone(f));
                Self {
                    low: if self.meets(crest + PI, TAU) { -1.0 } else { ends.low },
                    high: if self.meets(crest, TAU) { 1.0 } else { ends.high },
                }
            }
            _ => self.monotone(f),
        }
    }

    /// The range of the derivative of `op`, which has the range `result` here.
    pub(super) fn unary_partial(self, op: Unary, result: Self) -> Self {
        let one = Self::ONE;
        match op {
            Unary::Neg => -one,
            Unary::Re | Unary::Conj => one,
            Unary::Im => Self::ZERO,
            Unary::Exp => result,
            Unary::Log => one / self.abs(),
            Unary::Sqrt => Self::point(0.5) / result,
            Unary::Abs => self.unary(Unary::Sign),
            Unary::Sign | Unary::Floor => result.slope_of_step(),
            Unary::Sin => self.unary(Unary::Cos),
            Unary::Cos => -self.unary(Unary::Sin),
            Unary::Tan => one + result.square(),
            Unary::Sinh => self.unary(Unary::Cosh),
            Unary::Cosh => self.unary(Unary::Sinh),
            Unary::Tanh => one - result.square(),
            Unary::Asin => one / (one - self.square()).unary(Unary::Sqrt),
            Unary::Acos => -one / (one - self.square()).unary(Unary::Sqrt),
            Unary::Atan => one / (one + self.square()),
            Unary::Asinh => one / (one + self.square()).unary(Unary::Sqrt),
            Unary::Log10 => Self::point(LOG10_E) / self.abs(),
            Unary::Sech => -result * self.unary(Unary::Tanh),
            // Each phi function is convex.
            Unary::Phi(k) => {
                self.monotone(|x| op.apply(x) - f64::from(k) * Unary::Phi(k + 1).apply(x))
            }
            Unary::Erfc => -self.unary_partial(Unary::Erf, result),
            Unary::Erf => Self::point(FRAC_2_SQRT_PI) * (-self.square()).unary(Unary::Exp),
        }
    }

    /// The range of the derivative of this `order` of a `table`.
    pub(super) fn look_up(self, table: &Table, order: usize) -> Self {
        let [low, high] = table.range(order, [self.low, self.high]);
        Self { low, high }
    }

    /// Whether the interval reaches from one piece of a `table` to another.
    pub(super) fn meets_knot(self, table: &Table) -> bool {
        table.piece(self.low) != table.piece(self.high)
    }

    /// The derivative of a step function with this range.
    pub(super) fn slope_of_step(self) -> Self {
        if self.low < self.high { Self::ENTIRE } else { Self::ZERO }
    }

    pub(super) fn binary(self, op: Binary, other: Self) -> Self {
        match op {
            Binary::Add => self + other,
            Binary::Sub => self - other,
            Binary::Mul | Binary::Gate => self * other,
            Binary::Div => self / other,
            Binary::Pow => self.power(other),
            Binary::Atan2 if self.meets_branch_cut(other) => Self { low: -PI, high: PI },
            Binary::Min | Binary::Max | Binary::Atan2 => self.corners(other, |a, b| op.apply(a, b)),
            _ => (self - other).compared_with_zero(op),
        }
    }

    /// Whether `atan2` of this and `x` may jump.
    pub(super) fn meets_branch_cut(self, x: Self) -> bool {
        self.low < 0.0 && self.high >= 0.0 && x.low <= 0.0
    }

    pub(super) fn compared_with_zero(self, op: Binary) -> Self {
        if self.straddles_zero() { Self::UNIT } else { self.monotone(|x| op.apply(x, 0.0)) }
    }

    pub(super) fn power(self, exponent: Self) -> Self {
        let p = exponent.low;
        match exponent.high == p && p.fract() == 0.0 {
            true if p == 2.0 => self.square(),
            true if p % 2.0 == 0.0 => self.abs().monotone(|x| x.powf(p)),
            true if p > 0.0 => self.monotone(|x| x.powf(p)),
            true => Self::ONE / self.monotone(|x| x.powf(-p)),
            false if self.high < 0.0 => Self::point(f64::NAN),
            false => Self { low: self.low.max(0.0), ..self }.corners(exponent, f64::powf),
        }
    }
}

impl Neg for Interval {
    type Output = Self;

    fn neg(self) -> Self {
        Self { low: -self.high, high: -self.low }
    }
}

impl Add for Interval {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self { low: self.low + other.low, high: self.high + other.high }
    }
}

impl Sub for Interval {
    type Output = Self;

    fn sub(self, other: Self) -> Self {
        Self { low: self.low - other.high, high: self.high - other.low }
    }
}

impl Mul for Interval {
    type Output = Self;

    /// An infinite bound stands for finite numbers, so zero times it is zero.
    fn mul(self, other: Self) -> Self {
        self.corners(other, |a, b| if a == 0.0 || b == 0.0 { 0.0 } else { a * b })
    }
}

impl Div for Interval {
    type Output = Self;

    fn div(self, other: Self) -> Self {
        if self == Self::ZERO {
            return self;
        } else if other.straddles_zero() {
            return Self::ENTIRE;
        }
        // A bound of zero must have the sign of the rest.
        let divisor = if other.low < 0.0 { -other.abs() } else { other.abs() };
        self.corners(divisor, |a, b| if a == 0.0 { 0.0 } else { a / b })
    }
}
