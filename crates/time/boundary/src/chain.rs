//! The chain rule for a reaction whose argument moves with the boundary data:
//!
//! ```math
//! \frac{d}{dt} f(t, w + z(t)) = f_t + f_u z'.
//! ```

use phistep_core::{Differentiable, Error, Operator, Reaction, Result, Scalar, Team};
use phistep_core::{ThreadBound, vector};

/// The Jacobian that the rule has needed is kept, since a Rosenbrock method asks for it next.
pub(crate) struct Chain<T: Scalar> {
    time: f64,
    unknowns: Vec<T>,
    kept: Option<ThreadBound<Box<dyn Operator<T>>>>,
    team: Team,
}

impl<T: Scalar> Chain<T> {
    pub(crate) fn new(team: &Team) -> Self {
        Self { time: 0.0, unknowns: Vec::new(), kept: None, team: team.clone() }
    }

    /// `out = f_t + f_u velocity` at `(t, u)`.
    pub(crate) fn time_derivative(
        &mut self,
        out: &mut [T],
        f: &mut dyn Reaction<T>,
        (t, u): (f64, &[T]),
        velocity: &[T],
    ) -> Result<()> {
        let derivatives = derivatives_of(f)?;
        derivatives.time_derivative(out, t, u)?;
        let (jacobian, mut image) = (derivatives.jacobian(t, u)?, vec![T::ZERO; u.len()]);
        Error::check_size("the Jacobian", u.len(), jacobian.dim())?;
        jacobian.apply(&mut image, velocity);
        vector::add_scaled(out, T::ONE, &image);
        (self.time, self.unknowns, self.kept) = (t, u.to_vec(), Some(ThreadBound::new(jacobian)));
        Ok(())
    }

    /// `f_u` at `(t, u)`.
    pub(crate) fn jacobian(
        &mut self,
        f: &mut dyn Reaction<T>,
        (t, u): (f64, &[T]),
    ) -> Result<Box<dyn Operator<T>>> {
        let kept = self.kept.take().and_then(|kept| kept.into_inner().ok());
        let kept = kept.filter(|_| self.team.all(self.time == t && self.unknowns == u));
        kept.map_or_else(|| derivatives_of(f)?.jacobian(t, u), Ok)
    }
}

pub(crate) fn derivatives_of<T: Scalar>(
    f: &mut dyn Reaction<T>,
) -> Result<&mut dyn Differentiable<T>> {
    f.differentiable().ok_or_else(|| Error::Unsuitable {
        reason: "the reaction has no derivatives".into(),
        cure: "implement `Differentiable` for it",
    })
}
