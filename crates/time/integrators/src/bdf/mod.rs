//! The backward differentiation formulas of variable step and order (Gear 1971), for
//! `d/dt m(t, u) = A u + f(t, u)`, where what is stored, `m`, is usually `u` itself. With `p` the
//! polynomial through its values at `u_(n+1)` and at the last `k` points,
//!
//! ```math
//! p'(t_{n+1}) = A u_{n+1} + f(t_{n+1}, u_{n+1}).
//! ```
//!
//! The points may lie at any distances, so a change of step interpolates nothing (Byrne and Hindmarsh
//! 1975). Newton's method starts from the polynomial `q` through the last `k + 1` points, and the
//! error that the step adds to the run is
//!
//! ```math
//! \frac{t_{n+1} - t_n}{t_{n+1} - t_{n-k}} \big(u_{n+1} - q(t_{n+1})\big).
//! ```

mod damped;
mod history;
mod newton;

use phistep_core::{Accuracy, Archive, Coordinates, Error, Estimate, Keep, NewtonSolver, Operator};
use phistep_core::{PredictorCorrector, Reaction, Result, Scalar, Stepper, Team, Work, vector};

use self::history::{History, MAX_ORDER};
use self::newton::{Equation, Newton};
use crate::formula::{CountedReaction, Rhs, no_attempt, no_starting_point};

/// Step control takes a hundredth of a correction for the error. A bound in the maximum norm on each
/// step of a method that damps is cautious, so a third of the estimate counts.
const CORRECTION_PER_ERROR: f64 = 33.0;
/// At a root the errors of Newton's method alternate in sign, and the estimate magnifies them. So they
/// get only this share of what is allowed.
const SHARE_AT_ROOTS: f64 = 0.03;
/// In this share of a step, only what stores nothing has the time to change.
const INSTANT: f64 = 1e-6;
/// A correction that is this many times its limit in so short a step is a jump.
const JUMP: f64 = 10.0;

/// The backward differentiation formulas of the orders 1 to 5, for a system that may be stiff in any
/// part. The reaction must be [differentiable](Reaction::differentiable) if the `solver` asks for that.
///
/// It starts at order 1 with very short steps, so it needs a [tolerance](crate::Steps::Tolerance).
/// The [storage](NewtonSolver::storage) may be singular if the system has index 1. Its constraints
/// are met anew after each switch. `phistep_auto::Newton` is a solver for any system, and has an example.
pub struct Bdf<'a, T: Scalar, R, S> {
    operator: &'a dyn Operator<T>,
    f: CountedReaction<R>,
    newton: Newton<T, S>,
    history: History<T>,
    max_order: usize,
    /// What rounding has added to the latest result.
    noise: f64,
    jumps: Jumps,
    /// The prediction, and then the result minus that.
    correction: Vec<T>,
    /// The share of the earlier points in `p'`, and then a spare vector.
    offset: Vec<T>,
}

/// An unknown whose capacity vanishes may jump, as the pressure does where a soil saturates. No step is
/// short enough for that. So one that is an [instant](INSTANT) beside the longest is judged by what
/// is stored.
#[derive(Default)]
struct Jumps {
    longest_step: f64,
    /// The share by which a stored value may be off in the latest attempt, if that is an instant.
    tolerance: Option<f64>,
    /// Whether that attempt has passed a jump, beyond which the earlier points tell nothing.
    is_passed: bool,
}

phistep_core::debug_by_name!(Bdf<'_, T, R, S> where T: Scalar, R, S);

impl<'a, T: Scalar, R: Reaction<T>, S: NewtonSolver<T>> Bdf<'a, T, R, S> {
    /// Binds the method to `A`, the reaction `f`, and a `solver` for the Jacobian of their sum.
    pub fn new(operator: &'a dyn Operator<T>, reaction: R, solver: S) -> Self {
        Self {
            f: CountedReaction::new(reaction, operator.team()),
            newton: Newton::new(solver),
            history: History::default(),
            max_order: MAX_ORDER,
            noise: 0.0,
            jumps: Jumps::default(),
            correction: vec![T::ZERO; operator.dim()],
            offset: vec![T::ZERO; operator.dim()],
            operator,
        }
    }

    /// Sets the highest order, which is brought into the range from 1 to the default 5. Only the
    /// orders 1 and 2 are stable for all waves.
    #[must_use]
    pub fn with_max_order(self, order: usize) -> Self {
        Self { max_order: order.clamp(1, MAX_ORDER), ..self }
    }

    /// Tells whether the reaction may have a root of a real unknown, such as `sqrt(max(u, 0))`. Where
    /// Newton's method fails, a damped one is then tried before a shorter step.
    #[must_use]
    pub fn with_roots(mut self, has_roots: bool) -> Self {
        self.newton.has_roots = has_roots && !T::IS_COMPLEX;
        self
    }

    /// Changes the `state` at time `t` until it meets the constraints within the `allowed` error, and
    /// keeps what it stores. `h` is short beside all that happens in the system.
    pub fn make_consistent(&mut self, t: f64, state: &mut [T], h: f64, allowed: f64) -> Result<()> {
        self.begin(t, state)?;
        self.settle(t, h, allowed)?;
        self.history
            .implicit_start()
            .iter()
            .for_each(|(settled, ..)| state.copy_from_slice(settled));
        Ok(())
    }

    /// Has the first point meet the constraints, by an implicit Euler step in which no time passes.
    fn settle(&mut self, time: f64, h: f64, allowed: f64) -> Result<()> {
        let Some((state, _, base)) = self.history.implicit_start() else { return Ok(()) };
        let (shift, mut settled) = ((INSTANT * h).recip(), state.to_vec());
        self.offset.fill(T::ZERO);
        let equation =
            Equation { operator: self.operator, time, shift, offset: &self.offset, base, allowed };
        self.newton.solve_from_afar(&mut settled, &equation, &mut self.f)?;
        state.copy_from_slice(&settled);
        Ok(())
    }

    /// The right side does not tell the slope at the first point of a system with storage, but half
    /// of the step does.
    fn find_slope(&mut self, t: f64, h: f64, allowed: f64) -> Result<()> {
        let Some((state, slope, base)) = self.history.implicit_start() else { return Ok(()) };
        let shift = 2.0 / h;
        self.offset.fill(T::ZERO);
        let equation = Equation {
            operator: self.operator,
            time: t + 0.5 * h,
            shift,
            offset: &self.offset,
            base,
            allowed,
        };
        state.clone_into(slope);
        self.newton.solve(slope, state, &equation, &mut self.f)?;
        vector::update(slope, state, |half, start| (half - start).times(shift));
        Ok(())
    }

    /// The error that the latest attempt would have made at this `order`, less what rounding explains.
    fn error_at(&mut self, order: usize, h: f64, rounding: f64) -> Result<f64> {
        let Self { history, correction, offset, f, .. } = self;
        let difference = if order == history.order {
            correction
        } else {
            history.predict(offset, order, h);
            vector::update(offset, &history.latest, |predicted, latest| latest - predicted);
            offset
        };
        let size = Rhs::team_norm(f, difference)?;
        let noise = rounding * history.amplification(order, h);
        Ok(CORRECTION_PER_ERROR * history.share(order, h) * (size - noise.min(size)))
    }
}

impl<T: Scalar, R: Reaction<T>, S: NewtonSolver<T>> Stepper<T> for Bdf<'_, T, R, S> {
    fn dim(&self) -> usize {
        self.operator.dim()
    }

    fn team(&self) -> &Team {
        &self.f.team
    }

    fn order(&self) -> usize {
        self.max_order
    }

    fn begin(&mut self, t: f64, state: &[T]) -> Result<()> {
        Error::check_size("the state", self.dim(), state.len())?;
        let Self { history, newton, .. } = self;
        history.time = None;
        let mut slope = vec![T::ZERO; state.len()];
        self.f.evaluate_sum(self.operator, &mut slope, t, state)?;
        // What is stored does not jump with the data at a switch.
        let goes_on =
            history.attempt.is_some_and(|attempt| attempt.length != 0.0) && history.latest == state;
        let mut stored = std::mem::take(&mut history.latest_stored);
        if let Some(storage) = newton.solver.storage() {
            slope.fill(T::ZERO);
            stored.resize(state.len(), T::ZERO);
            if !goes_on {
                storage.evaluate(&mut stored, t, state)?;
            }
        }
        history.restart(t, state, slope, newton.solver.storage().map(|_| stored));
        self.newton.expire();
        Ok(())
    }

    fn advance(&mut self, t: f64, state: &[T]) -> Result<()> {
        let length = self.history.attempt.map_or(0.0, |attempt| attempt.length.abs());
        self.jumps.longest_step = self.jumps.longest_step.max(length);
        if !self.jumps.is_passed && self.history.accept(t) { Ok(()) } else { self.begin(t, state) }
    }

    fn step(&mut self, next: &mut [T], h: f64, accuracy: Accuracy) -> Result<()> {
        let t = self.history.time.ok_or_else(no_starting_point)?;
        Error::check_size("the state", self.dim(), next.len())?;
        let is_instant =
            self.newton.solver.storage().is_some() && h.abs() < INSTANT * self.jumps.longest_step;
        (self.jumps.tolerance, self.jumps.is_passed) = (None, false);
        if let Some((state, ..)) = self.history.implicit_start().filter(|_| h != 0.0) {
            let allowed = accuracy.bound() * accuracy.unit(self.operator, state);
            self.settle(t, h, allowed)?;
            self.find_slope(t, h, allowed)?;
        }
        let Self { operator, f, newton, history, correction, offset, .. } = self;
        history.prepare_attempt();
        history.predict(correction, history.order, h);
        next.copy_from_slice(correction);
        if h != 0.0 {
            f.reaction.coordinates().check_data(t + 0.5 * h)?;
            let shift = history.differentiate(offset, h);
            if history.is_retried() {
                newton.doubt();
            }
            let share = if newton.has_roots { SHARE_AT_ROOTS } else { 1.0 };
            let allowed = share * accuracy.bound() * accuracy.unit(*operator, next);
            let equation = Equation {
                operator: *operator,
                time: t + h,
                shift,
                offset,
                base: history.base(),
                allowed,
            };
            if is_instant {
                next.copy_from_slice(history.start());
                newton.solve_from_afar(next, &equation, f)?;
                self.jumps.tolerance = Some(allowed / Rhs::team_norm(f, next)?);
            } else {
                newton.solve(next, correction, &equation, f)?;
            }
            self.noise = newton.noise(shift);
            if let Some(storage) = newton.solver.storage() {
                history.latest_stored.resize(next.len(), T::ZERO);
                storage.evaluate(&mut history.latest_stored, t + h, next)?;
            }
        }
        vector::update(correction, next, |predicted, result| result - predicted);
        history.note_attempt(h, next);
        Ok(())
    }

    fn estimate(&self) -> Estimate {
        Estimate::History
    }

    fn error(&mut self, out: &mut [T], _next: &[T], _accuracy: Accuracy) -> Result<()> {
        let h = self.history.attempt.ok_or_else(no_attempt)?.length;
        Error::check_size("the error", self.dim(), out.len())?;
        let share = self.history.share(self.history.order, h);
        vector::combine(out, T::ZERO, &[(share.into(), &self.correction)]);
        Ok(())
    }

    fn weigh(&mut self, weights: &[f64]) {
        weights.clone_into(&mut self.f.weights);
    }

    fn predictor_corrector(&mut self) -> Option<&mut dyn PredictorCorrector<T>> {
        Some(self)
    }

    /// Evaluates the polynomial of the latest step, or the prediction before any step.
    fn interpolate(&mut self, out: &mut [T], offset: f64, _accuracy: Accuracy) -> Result<()> {
        self.history.time.ok_or_else(no_starting_point)?;
        Error::check_size("the state", self.dim(), out.len())?;
        self.history.interpolate(out, offset);
        Ok(())
    }

    fn coordinates(&mut self) -> &mut dyn Coordinates<T> {
        self.f.reaction.coordinates()
    }

    fn save_or_restore(&mut self, archive: &mut Archive) -> Result<()> {
        self.history.save_or_restore(
            archive,
            self.operator.dim(),
            self.newton.solver.storage().is_some(),
        )?;
        if self.newton.solver.storage().is_some() {
            let mut is_passed = usize::from(self.jumps.is_passed);
            self.jumps.longest_step.keep(archive)?;
            is_passed.keep(archive)?;
            self.jumps.is_passed = is_passed > 0;
        }
        self.newton.save_or_restore(archive, self.operator.dim(), &mut self.f.reaction)
    }

    fn work(&self) -> Work {
        self.f.work + self.newton.solver.work()
    }
}

impl<T: Scalar, R: Reaction<T>, S: NewtonSolver<T>> PredictorCorrector<T> for Bdf<'_, T, R, S> {
    fn correction(&mut self, next: &[T], limit: f64) -> Result<f64> {
        let (h, order) = (self.history.attempt.ok_or_else(no_attempt)?.length, self.history.order);
        let rounding = (f64::EPSILON * Rhs::team_norm(&mut self.f, next)?).max(0.5 * self.noise);
        let mut own = self.error_at(order, h, rounding)?;
        if let Some(tolerance) = self.jumps.tolerance.filter(|_| own > limit) {
            let is_jump = own > JUMP * limit;
            self.history.excuse(&mut self.correction, tolerance);
            own = self.error_at(order, h, rounding)?;
            self.jumps.is_passed = is_jump && own <= limit;
        }
        let (mut errors, mut aim) = (vec![(order, own)], 0.25 * limit);
        if own <= limit {
            // Nearer the limit, the error itself keeps the steps from growing much.
            if own < 0.1 * limit {
                self.history.change(&mut self.offset);
                let change = Rhs::team_norm(&mut self.f, &self.offset)?;
                let weight = CORRECTION_PER_ERROR * self.history.share(order, h);
                aim = aim.min(weight * self.history.hold_for(change, own / weight));
            }
            for other in self.history.other_orders(self.max_order) {
                errors.push((other, self.error_at(other, h, rounding)?));
            }
        }
        self.history.choose_order(&errors, aim);
        Ok(own)
    }

    fn expected_correction(&self, h: f64, is_retry: bool) -> f64 {
        self.history.expected_error(h, is_retry)
    }
}
