//! The non-stiff part `f(t, u)` of `u' = A u + f(t, u)`.
//!
//! A change of basis and a lifting of boundary data are both changes of variables. Each is a
//! [`Reaction`] that wraps another and says through its [`Coordinates`] how to get back, so
//! integrators know of neither.

use crate::{Operator, Result, Scalar, vector};

/// A right-hand side `f(t, u)`. It sees the whole state, so it may be nonlocal.
///
/// Any closure `|out, t, u|` is a reaction. A non-finite value counts as a recoverable failure;
/// implement the trait to report an [`Error::Reaction`](crate::Error::Reaction) of your own.
/// Among a [`Team`](crate::Team) it sees the part of its rank, and such an error must come from
/// all ranks or none: pass it through [`Team::agree`](crate::Team::agree).
pub trait Reaction<T: Scalar> {
    /// `out = f(t, u)`.
    fn evaluate(&mut self, out: &mut [T], t: f64, u: &[T]) -> Result<()>;

    /// The derivatives of `f`, if it has them.
    fn differentiable(&mut self) -> Option<&mut dyn Differentiable<T>> {
        None
    }

    /// How the state that this reaction takes relates to the solution. They are equal by default.
    fn coordinates(&mut self) -> &mut dyn Coordinates<T> {
        identity()
    }
}

impl<T: Scalar, F: FnMut(&mut [T], f64, &[T])> Reaction<T> for F {
    fn evaluate(&mut self, out: &mut [T], t: f64, u: &[T]) -> Result<()> {
        self(out, t, u);
        Ok(())
    }
}

impl<T: Scalar> Reaction<T> for Box<dyn Reaction<T> + '_> {
    fn evaluate(&mut self, out: &mut [T], t: f64, u: &[T]) -> Result<()> {
        (**self).evaluate(out, t, u)
    }

    fn differentiable(&mut self) -> Option<&mut dyn Differentiable<T>> {
        (**self).differentiable()
    }

    fn coordinates(&mut self) -> &mut dyn Coordinates<T> {
        (**self).coordinates()
    }
}

/// The derivatives of a reaction, which Rosenbrock and implicit methods need.
pub trait Differentiable<T: Scalar> {
    /// `df/du` at `(t, u)`. It stays valid while the reaction is evaluated elsewhere.
    fn jacobian(&mut self, t: f64, u: &[T]) -> Result<Box<dyn Operator<T>>>;

    /// `out = df/dt` at `(t, u)`.
    fn time_derivative(&mut self, out: &mut [T], t: f64, u: &[T]) -> Result<()>;
}

/// An affine change of variables between the solution and the state that a stepper advances.
pub trait Coordinates<T: Scalar> {
    /// The state that stands for the solution `u` at time `t`. Its length may differ.
    fn encode(&mut self, t: f64, u: &[T]) -> Result<Vec<T>>;

    /// Writes to `u` the solution that `state` stands for at time `t`.
    fn decode(&mut self, u: &mut [T], t: f64, state: &[T]) -> Result<()>;

    /// The maximum norm of the change in the solution when the state changes by `difference`.
    /// That of the part of this rank will do.
    fn difference_norm(&mut self, difference: &[T]) -> Result<f64>;

    /// The [`vector::weighted_max_norm`] of the change in the solution when the state changes by
    /// `difference`. No weight exceeds 1, so the default, which ignores them, errs on the safe side.
    fn weighted_norm(&mut self, difference: &[T], _weights: &[f64]) -> Result<f64> {
        self.difference_norm(difference)
    }

    /// The error that a step of length `h` from `t` makes because it does not resolve the time
    /// dependence of these coordinates. No estimate that compares states can see it.
    fn drift(&mut self, _t: f64, _h: f64) -> Result<f64> {
        Ok(0.0)
    }
}

/// The coordinates in which the state is the solution.
pub(crate) fn identity<'a, T: Scalar>() -> &'a mut dyn Coordinates<T> {
    // A box of zero size owns no memory.
    Box::leak(Box::new(Identity))
}

struct Identity;

impl<T: Scalar> Coordinates<T> for Identity {
    fn encode(&mut self, _t: f64, u: &[T]) -> Result<Vec<T>> {
        Ok(u.to_vec())
    }

    fn decode(&mut self, u: &mut [T], _t: f64, state: &[T]) -> Result<()> {
        crate::Error::check_size("the solution", state.len(), u.len())?;
        u.copy_from_slice(state);
        Ok(())
    }

    fn difference_norm(&mut self, difference: &[T]) -> Result<f64> {
        Ok(vector::max_norm(difference))
    }

    fn weighted_norm(&mut self, difference: &[T], weights: &[f64]) -> Result<f64> {
        Ok(vector::weighted_max_norm(difference, weights))
    }
}
