//! The lifting `z = u_n` for constant boundary data, renewed in every step. From `w = 0`,
//!
//! ```math
//! w' = A_0 w + f(t, u_n + w) + C g + A_0 u_n.
//! ```
//!
//! A method that keeps equilibria gives the same result for every constant `z`, so this only
//! turns `e^(h A0) u_n` into `u_n + h phi_1(h A0) A0 u_n`. A Lawson method comes to keep them too,
//! and no longer sees the reaction on the boundary. But it now multiplies a mode `x` of `h A0` by
//!
//! ```math
//! 1 + x \sum_j b_j(x),
//! ```
//!
//! which is unbounded if it has a node at the end of the step, and at best tends to 1.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use phistep_core::{Accuracy, Coordinates, Error, Estimate, Operator, PhiAction, Reaction, Team};
use phistep_core::{Result, Scalar, Stepper, Work, phi, vector};
use phistep_integrators::{ExponentialRk, Tableau};

/// A one-step method that takes the start of each step as the lifting of constant data.
///
/// That is no function of time, so this is a stepper and not a [`Lifting`](crate::Lifting). For
/// exponential Runge-Kutta methods it changes nothing but rounding. It gives
/// [`eetd`](phistep_integrators::schemes::eetd), which otherwise misses Dirichlet data, its order 2.
/// The stiffest modes are then not damped, so the initial values must fit the equation on the
/// boundary.
pub struct Renewed<'a, T: Scalar, R> {
    stepper: ExponentialRk<'a, T, ShiftedReaction<T, R>>,
    operator: &'a dyn Operator<T>,
    anchor: Arc<Mutex<Anchor<T>>>,
    difference: Vec<T>,
}

phistep_core::debug_by_name!(Renewed<'_, T, R> where T: Scalar, R);

/// `z` and `A0 z`.
struct Anchor<T> {
    state: Vec<T>,
    image: Vec<T>,
}

/// Only the thread that steps takes the lock, so it never waits.
fn lock<T>(anchor: &Mutex<Anchor<T>>) -> MutexGuard<'_, Anchor<T>> {
    anchor.lock().unwrap_or_else(PoisonError::into_inner)
}

impl<'a, T: Scalar, R: Reaction<T>> Renewed<'a, T, R> {
    /// Binds a method to `A0`, as an `action` and as an `operator`, and to a `reaction` that holds
    /// the data, such as [`Uncorrected`](crate::Uncorrected). All three may be in an eigenbasis.
    ///
    /// It refuses multistep methods, and those Lawson methods that it would make unstable.
    pub fn new(
        tableau: Tableau,
        action: &'a dyn PhiAction<T>,
        operator: &'a dyn Operator<T>,
        reaction: R,
    ) -> Result<Self> {
        Error::check_size("the operator", action.dim(), operator.dim())?;
        check_renewal(&tableau, operator.hints().hermitian)?;
        let [state, image, sum, difference] = [(); 4].map(|()| vec![T::ZERO; action.dim()]);
        let anchor = Arc::new(Mutex::new(Anchor { state, image }));
        let about = ShiftedReaction { reaction, anchor: Arc::clone(&anchor), sum };
        let stepper = ExponentialRk::new(tableau, action, about);
        Ok(Self { stepper, operator, anchor, difference })
    }

    fn add_anchor(&self, w: &mut [T]) {
        vector::add_scaled(w, T::ONE, &lock(&self.anchor).state);
    }
}

/// Fails if [`Renewed`] would refuse the method: a multistep one, or a Lawson method that it would
/// make unstable. `has_real_spectrum` tells whether the linear part is self-adjoint.
pub fn check_renewal(tableau: &Tableau, has_real_spectrum: bool) -> Result<()> {
    let refusal = |reason: &str| Error::Unsuitable {
        reason: format!("lifting by the current solution {reason}"),
        cure: "use the harmonic lifting, or an exponential Runge-Kutta method",
    };
    let rows = tableau.one_step_rows().unwrap_or_default();
    let (_, result) = rows.last().ok_or_else(|| refusal("needs a one-step method"))?;
    let growth = |x: f64| {
        let weights = result.terms().iter().filter(|term| term.input > 0);
        1.0 + x * weights.map(|term| term.weight * phi(term.order, term.tau * x)).sum::<f64>()
    };
    let mut modes = (-8..60).map(|k| -(f64::from(k) / 4.0).exp2());
    let is_exact = modes.clone().all(|x| (growth(x) - x.exp()).abs() < 1e-9);
    if is_exact || has_real_spectrum && modes.all(|x| growth(x).abs() <= 1.0) {
        return Ok(());
    }
    Err(refusal("would make this Lawson method unstable"))
}

impl<T: Scalar, R: Reaction<T>> Stepper<T> for Renewed<'_, T, R> {
    fn dim(&self) -> usize {
        self.stepper.dim()
    }

    fn team(&self) -> &Team {
        self.stepper.team()
    }

    fn order(&self) -> usize {
        self.stepper.order()
    }

    fn begin(&mut self, t: f64, state: &[T]) -> Result<()> {
        Error::check_size("the state", self.dim(), state.len())?;
        let mut anchor = lock(&self.anchor);
        anchor.state.copy_from_slice(state);
        self.operator.apply(&mut anchor.image, state);
        drop(anchor);
        self.difference.fill(T::ZERO);
        self.stepper.begin(t, &self.difference)
    }

    fn step(&mut self, next: &mut [T], h: f64, accuracy: Accuracy) -> Result<()> {
        self.stepper.step(next, h, accuracy)?;
        self.difference.copy_from_slice(next);
        self.add_anchor(next);
        Ok(())
    }

    /// An estimate from the history cannot serve, since every step has a reaction of its own.
    fn estimate(&self) -> Estimate {
        match self.stepper.estimate() {
            Estimate::Embedded => Estimate::Embedded,
            _ => Estimate::Doubling,
        }
    }

    fn error(&mut self, out: &mut [T], _next: &[T], accuracy: Accuracy) -> Result<()> {
        self.stepper.error(out, &self.difference, accuracy)
    }

    fn overlooked(&mut self, h: f64, accuracy: Accuracy) -> Result<f64> {
        self.stepper.overlooked(h, accuracy)
    }

    fn weigh(&mut self, weights: &[f64]) {
        self.stepper.weigh(weights);
    }

    fn interpolate(&mut self, out: &mut [T], offset: f64, accuracy: Accuracy) -> Result<()> {
        self.stepper.interpolate(out, offset, accuracy).map(|()| self.add_anchor(out))
    }

    fn coordinates(&mut self) -> &mut dyn Coordinates<T> {
        self.stepper.coordinates()
    }

    fn work(&self) -> Work {
        self.stepper.work()
    }
}

/// The reaction of `w`. Its coordinates are those of `z + w`, which is what the driver holds.
struct ShiftedReaction<T, R> {
    reaction: R,
    anchor: Arc<Mutex<Anchor<T>>>,
    sum: Vec<T>,
}

impl<T: Scalar, R: Reaction<T>> Reaction<T> for ShiftedReaction<T, R> {
    fn evaluate(&mut self, out: &mut [T], t: f64, w: &[T]) -> Result<()> {
        let anchor = lock(&self.anchor);
        vector::combine(&mut self.sum, T::ZERO, &[(T::ONE, w), (T::ONE, &anchor.state)]);
        self.reaction.evaluate(out, t, &self.sum)?;
        vector::add_scaled(out, T::ONE, &anchor.image);
        Ok(())
    }

    fn coordinates(&mut self) -> &mut dyn Coordinates<T> {
        self.reaction.coordinates()
    }
}
