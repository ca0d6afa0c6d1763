//! What an action is asked for, and what it tells in return.

use crate::{Error, Operator, Result, Scalar, Work};

/// How large the error of an action may be. Direct back ends always work to rounding error.
///
/// The bound is on the error of the method. Rounding adds up to about `1e-16 |tau A|`, by which
/// the result changes when the last digit of `A` does.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub enum Accuracy {
    /// Relative to the result, in the norm of the operator. Below 1e-13 it counts as 1e-13.
    Relative(f64),
    /// Absolute, in the norm of the operator. A back end that cannot reach it may stop at 1e-10
    /// of its inputs, and then says so in its estimate.
    Absolute(f64),
    /// Absolute, in the maximum norm.
    Pointwise(f64),
}

impl Accuracy {
    /// The bound. Zero asks for the best that the back end can do.
    pub fn bound(self) -> f64 {
        let (Self::Relative(bound) | Self::Absolute(bound) | Self::Pointwise(bound)) = self;
        bound
    }

    /// This accuracy with its bound multiplied by `factor`.
    #[must_use]
    pub fn times(self, factor: f64) -> Self {
        match self {
            Self::Relative(bound) => Self::Relative(factor * bound),
            Self::Absolute(bound) => Self::Absolute(factor * bound),
            Self::Pointwise(bound) => Self::Pointwise(factor * bound),
        }
    }

    /// Whether the bound is relative to the result.
    pub fn is_relative(self) -> bool {
        matches!(self, Self::Relative(_))
    }

    /// The norm of `x` in which errors are measured.
    pub fn size<T: Scalar>(self, operator: &dyn Operator<T>, x: &[T]) -> f64 {
        if let Self::Pointwise(_) = self { operator.max_norm(x) } else { operator.norm(x) }
    }

    /// The positive divisor that makes the [size](Self::size) of an error in `result` comparable
    /// with the bound: the norm of `result` for a relative accuracy, and otherwise 1.
    pub fn unit<T: Scalar>(self, operator: &dyn Operator<T>, result: &[T]) -> f64 {
        if self.is_relative() { operator.norm(result).max(f64::MIN_POSITIVE) } else { 1.0 }
    }

    /// Fails unless the bound is finite and not negative.
    pub fn validate(self) -> Result<()> {
        let bound = self.bound();
        Error::check_range("the tolerance", bound, bound >= 0.0, "finite and not negative")
    }
}

/// What an action achieved and what it cost.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize), serde(default))]
pub struct Report {
    /// The estimated error, measured as the [`Accuracy`] was; 0 for a direct back end.
    pub estimate: f64,
    /// The largest subspace used; 0 for a back end that builds none.
    pub dimension: usize,
    /// The work done.
    pub work: Work,
}

impl Report {
    /// Adds the work of `other`, and keeps the larger estimate and dimension.
    pub fn absorb(&mut self, other: Self) {
        self.estimate = crate::vector::largest([self.estimate, other.estimate]);
        self.dimension = self.dimension.max(other.dimension);
        self.work += other.work;
    }
}
