//! Shifted solves with a Jacobian that has no matrix. Those with its linear part leave a system
//! near the identity, for a few iterations:
//!
//! ```math
//! (I - R f_u) x = R b, \qquad R = (zI - A)^{-1}.
//! ```

use phistep_core::{Complex64, Factor, Hints, Operator, Recurrence, Resolvent, Result, Scalar};
use phistep_core::{Team, Widened};
use phistep_integrators::Jacobian;
use phistep_operators::Iterative;

/// The residual of that system.
const SOLVE_TOLERANCE: f64 = 1e-12;

pub(crate) struct Perturbed<'a, T: Scalar> {
    pub(crate) jacobian: Jacobian<'a, T>,
    pub(crate) linear: &'a dyn Resolvent<T>,
    /// Whether `f_u` is a real diagonal, which is self-adjoint in any weights.
    pub(crate) keeps_symmetry: bool,
}

impl<T: Scalar> Operator<T> for Perturbed<'_, T> {
    fn dim(&self) -> usize {
        self.jacobian.dim()
    }

    fn team(&self) -> &Team {
        self.jacobian.team()
    }

    fn full_dim(&self) -> usize {
        self.jacobian.full_dim()
    }

    fn apply(&self, y: &mut [T], x: &[T]) {
        self.jacobian.apply(y, x);
    }

    fn recur(&self, recurrence: &Recurrence<'_, T>, vectors: [&mut [T]; 3]) {
        self.jacobian.recur(recurrence, vectors);
    }

    fn inner(&self, x: &[T], y: &[T]) -> T {
        self.jacobian.inner(x, y)
    }

    fn max_norm(&self, x: &[T]) -> f64 {
        self.jacobian.max_norm(x)
    }

    fn hints(&self) -> Hints {
        let mut hints = self.jacobian.hints();
        if self.keeps_symmetry {
            let (linear, reaction) = (self.linear.hints(), self.jacobian.reaction.hints());
            hints.hermitian = linear.hermitian;
            hints.range = linear.range.zip(reaction.range).map(|(a, b)| a + b);
        }
        hints
    }
}

impl<T: Scalar> Resolvent<T> for Perturbed<'_, T> {
    fn factor(&self, shift: T) -> Result<Box<dyn Factor<T> + '_>> {
        Ok(Box::new(Damped(self.linear.factor(shift)?, Widened(self.jacobian.reaction))))
    }

    fn factor_complex(&self, shift: Complex64) -> Result<Box<dyn Factor<Complex64> + '_>> {
        Ok(Box::new(Damped(self.linear.factor_complex(shift)?, Widened(self.jacobian.reaction))))
    }
}

/// The operator `R f_u`, from its two factors.
struct Damped<'a, S, T: Scalar>(Box<dyn Factor<S> + 'a>, Widened<'a, T>);

impl<S: Scalar, T: Scalar> Operator<S> for Damped<'_, S, T> {
    fn dim(&self) -> usize {
        Operator::<S>::dim(&self.1)
    }

    fn apply(&self, y: &mut [S], x: &[S]) {
        self.1.apply(y, x);
        if self.0.solve_in_place(y).is_err() {
            // The iteration then fails to converge.
            y.fill(S::from(f64::NAN));
        }
    }
}

impl<S: Scalar, T: Scalar> Factor<S> for Damped<'_, S, T> {
    fn solve_in_place(&self, x: &mut [S]) -> Result<()> {
        self.0.solve_in_place(x)?;
        Iterative::new::<S>(self, S::ONE)?.with_tolerance(SOLVE_TOLERANCE).solve_in_place(x)
    }
}
