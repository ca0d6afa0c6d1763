//! The non-stiff part `f(t, u)` of `u' = A u + f(t, u)`.
//!
//! A change of basis and a lifting of boundary data are both changes of variables. Each is a
//! [`Reaction`] that wraps another and says through its [`Coordinates`] how to get back, so
//! integrators know of neither.

use crate::{EntryWeights, Error, JacobianEntries, Operator, Result, Scalar, Team, vector};

/// A right-hand side `f(t, u)`. It sees the whole state, so it may be nonlocal.
///
/// Any closure `|out, t, u|` is a reaction, and finds zeros in `out`. A non-finite value counts as
/// a recoverable failure; implement the trait to report an [`Error::Reaction`] of your own.
/// Among a [`Team`] it sees the part of its rank, and such an error must come from
/// all ranks or none: pass it through [`Team::agree`].
pub trait Reaction<T: Scalar> {
    /// `out = f(t, u)`. It must write every entry, zeros included, since `out` holds old values.
    /// Debug builds check that it does.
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
        vector::in_parts(out, 1, |_, part| part.fill(T::ZERO));
        self(out, t, u);
        Ok(())
    }
}

macro_rules! boxed {
    ($object:ty) => {
        impl<T: Scalar> Reaction<T> for Box<$object> {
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
    };
}

boxed!(dyn Reaction<T> + '_);
boxed!(dyn Reaction<T> + Send + '_);

/// Sets `out = f(t, u)`, as a stepper should. A debug build fails on all ranks of the `team` if the
/// `reaction` leaves an entry unwritten.
pub fn evaluate_checked<T: Scalar, R: Reaction<T> + ?Sized>(
    reaction: &mut R,
    team: &Team,
    out: &mut [T],
    t: f64,
    u: &[T],
) -> Result<()> {
    /// A NaN that no arithmetic produces. It survives what wrappers add to it.
    const UNWRITTEN: u64 = 0x7ff8_0000_0bad_f00d;
    if !cfg!(debug_assertions) {
        return reaction.evaluate(out, t, u);
    }
    out.fill(T::from(f64::from_bits(UNWRITTEN)));
    reaction.evaluate(out, t, u)?;
    let unwritten = out.iter().position(|rate| rate.re().abs().to_bits() == UNWRITTEN);
    team.agree(unwritten.map_or(Ok(()), |index| {
        let reason = format!("the reaction does not write entry {index} of its output");
        Err(Error::Unsuitable { reason, cure: "write every entry, zeros included" })
    }))
}

/// The derivatives of a reaction, which Rosenbrock and implicit methods need.
pub trait Differentiable<T: Scalar> {
    /// `df/du` at `(t, u)`. It stays valid while the reaction is evaluated elsewhere.
    fn jacobian(&mut self, t: f64, u: &[T]) -> Result<Box<dyn Operator<T>>>;

    /// Writes the entries of `df/du` at `(t, u)` to `out`, which holds those of an earlier call.
    /// It returns false if they are not known. The default asks the [`jacobian`](Self::jacobian).
    fn entries(&mut self, out: &mut JacobianEntries<T>, t: f64, u: &[T]) -> Result<bool> {
        Ok(self.jacobian(t, u)?.triplets().map(|entries| out.set(&entries)).is_some())
    }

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
    /// The norm of the part on this rank will do.
    fn difference_norm(&mut self, difference: &[T]) -> Result<f64>;

    /// The [`vector::weighted_max_norm`] of the change in the solution when the state changes by
    /// `difference`. No weight exceeds 1, so the default, which ignores them, errs on the safe side.
    fn weighted_norm(&mut self, difference: &[T], _weights: &[f64]) -> Result<f64> {
        self.difference_norm(difference)
    }

    /// The [`weighted_norm`](Self::weighted_norm) of the `correction` that has turned the state of
    /// the last evaluation into `corrected`. A change of basis then knows the values of that state
    /// too, which saves it a transform.
    fn correction_norm(
        &mut self,
        _corrected: &[T],
        correction: &[T],
        weights: &[f64],
    ) -> Result<f64> {
        self.weighted_norm(correction, weights)
    }

    /// The error that a step of length `h` from `t` makes because it does not resolve the time
    /// dependence of these coordinates. No estimate that compares states can see it.
    fn drift(&mut self, _t: f64, _h: f64) -> Result<f64> {
        Ok(0.0)
    }

    /// The [`drift`](Self::drift) in the [`weighted_norm`](Self::weighted_norm).
    fn weighted_drift(&mut self, t: f64, h: f64, _weights: &[f64]) -> Result<f64> {
        self.drift(t, h)
    }

    /// Overwrites each of `entries`, which start as 1, with the weight of the part of the solution
    /// that this entry of the state belongs to, if that is known. A wrapper passes the call on.
    fn weigh_entries(&mut self, _entries: &mut [f64], _weights: &[f64]) {}

    /// The kind of variables that the state holds, by which wrappers check that they nest in the
    /// right order.
    fn variables(&mut self) -> Variables {
        Variables::Unknowns
    }

    /// Fails if the solution has boundary data at time `t` that the reaction leaves out. A stepper
    /// that does not supply the data itself calls it in each step.
    fn check_data(&mut self, _t: f64) -> Result<()> {
        Ok(())
    }

    /// Fails if the linear part of a stepper evidently acts on other variables than the state, as
    /// when only one of the two is in an eigenbasis. A stepper calls it once, before its first
    /// step.
    fn check_linear_part(&mut self, _linear_part: &Propagator<'_, T>) -> Result<()> {
        Ok(())
    }
}

/// A function `(tau, v) -> exp(tau A) v` of a linear part `A`. It need be accurate only to the
/// first order in `tau`.
pub type Propagator<'a, T> = dyn Fn(f64, &[T]) -> Result<Vec<T>> + 'a;

/// What the state of a reaction holds, by which its wrappers check their order.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Variables {
    /// The unknowns of a discretisation.
    Unknowns,
    /// The unknowns, under a reaction that adds the boundary data as a source.
    Forced,
    /// The unknowns minus a function that takes the boundary data.
    Lifted,
    /// Coefficients in an eigenbasis.
    Modes,
}

impl Variables {
    /// Fails for [`Modes`](Self::Modes), which no boundary treatment can take. `user` names the
    /// treatment in the error.
    pub fn refuse_modes(self, user: &str) -> Result<()> {
        if self != Self::Modes {
            return Ok(());
        }
        Err(Error::Unsuitable {
            reason: format!("{user} needs a reaction on the unknowns, not one in an eigenbasis"),
            cure: "apply `Eigenbasis::wrap` last, or leave it out with the basis as the back end",
        })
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
        Error::check_size("the solution", state.len(), u.len())?;
        u.copy_from_slice(state);
        Ok(())
    }

    fn difference_norm(&mut self, difference: &[T]) -> Result<f64> {
        Ok(vector::max_norm(difference))
    }

    fn weighted_norm(&mut self, difference: &[T], weights: &[f64]) -> Result<f64> {
        Ok(vector::weighted_max_norm(difference, weights))
    }

    fn weigh_entries(&mut self, entries: &mut [f64], weights: &[f64]) {
        let spread = EntryWeights::spread(weights, entries.len());
        entries.iter_mut().zip(spread).for_each(|(entry, weight)| *entry = weight);
    }
}
