//! Exponential Rosenbrock methods (Hochbruck, Ostermann and Schweitzer 2009). Each step linearises
//! the equation at its start, with `J = A + f_u`, `F = A u_n + f` and `v = f_t`:
//!
//! ```math
//! \begin{aligned}
//! U_i &= u_n + c_i h \varphi_1(c_i h J) F + (c_i h)^2 \varphi_2(c_i h J) v
//!     + h \sum_{j > 1} a_{ij}(h J) R_j, \\
//! R_j &= f(t_n + c_j h, U_j) - f(t_n, u_n) - f_u (U_j - u_n) - c_j h v.
//! \end{aligned}
//! ```
//!
//! The result is one more row, with the node 1. The remainders `R_j` are `O(h^2)`, so an iterative
//! back end resolves them quickly. A row with the node of the one before computes only what it adds.

mod jacobian;
mod supplement;
mod tableau;

use phistep_core::{
    Accuracy, Archive, Error, Estimate, Operator, PhiAction, PreparedStages, Reaction,
};
use phistep_core::{Result, Scalar, Stage, ThreadBound, Work, vector};

pub use self::jacobian::Jacobian;
pub use self::supplement::Supplement;
pub use self::tableau::RosenbrockTableau;
use crate::formula::{Formula, Rhs, Step, reserve};
use crate::tableau::Row;
use crate::{Integrator, Tableau};

/// Where `F` and `v` lie among the inputs of a stage. `R_2, R_3, ...` follow.
const RATE: usize = 0;
const TIME_DERIVATIVE: usize = 1;

/// An exponential Rosenbrock method for `u' = A u + f(t, u)`.
pub type Rosenbrock<'a, T, R> = Integrator<'a, T, R, RosenbrockTableau>;

/// A step that waits for the phi functions of its [`Jacobian`].
pub type Pending<'s, T> = &'s mut dyn FnMut(&dyn PhiAction<T>) -> Result<()>;

type BackEnd<'a, T> = Box<dyn Fn(&Jacobian<'_, T>, Pending<'_, T>) -> Result<()> + Send + 'a>;

impl<'a, T: Scalar, R: Reaction<T>> Rosenbrock<'a, T, R> {
    /// Binds a method to `A` and to a reaction that is [differentiable](Reaction::differentiable).
    ///
    /// `back_end` builds the phi functions of each Jacobian, and hands them to the step. So they
    /// may borrow what it has made on the way, such as an assembled matrix.
    ///
    /// The result is [bound to this thread](phistep_core::ThreadBound), unlike that of
    /// [`new_send`](Self::new_send).
    ///
    /// ```
    /// use phistep_core::{Differentiable, Operator, Reaction, Result, faer::mat};
    /// use phistep_dense::Dense;
    /// use phistep_integrators::{Integration, Rosenbrock, Steps, schemes};
    ///
    /// struct Crowding;
    ///
    /// impl Reaction<f64> for Crowding {
    ///     fn evaluate(&mut self, out: &mut [f64], _t: f64, u: &[f64]) -> Result<()> {
    ///         out[0] = -u[0] * u[0];
    ///         Ok(())
    ///     }
    ///     fn differentiable(&mut self) -> Option<&mut dyn Differentiable<f64>> {
    ///         Some(self)
    ///     }
    /// }
    ///
    /// impl Differentiable<f64> for Crowding {
    ///     fn jacobian(&mut self, _t: f64, u: &[f64]) -> Result<Box<dyn Operator<f64>>> {
    ///         Ok(Box::new(mat![[-2.0 * u[0]]]))
    ///     }
    ///     fn time_derivative(&mut self, out: &mut [f64], _t: f64, _u: &[f64]) -> Result<()> {
    ///         out[0] = 0.0;
    ///         Ok(())
    ///     }
    /// }
    ///
    /// // The logistic equation u' = u - u^2.
    /// let (a, tableau) = (mat![[1.0]], schemes::exprb43());
    /// let mut stepper = Rosenbrock::new(tableau, &a, |j, step| step(&Dense::new(j)?), Crowding)?;
    /// let solution = Integration::new(0.0..2.0, Steps::Tolerance(1e-8)).solve(&mut stepper, &[0.5])?;
    /// assert!((solution.last()[0] - 1.0 / (1.0 + (-2_f64).exp())).abs() < 1e-8);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn new(
        tableau: RosenbrockTableau,
        linear: &'a dyn Operator<T>,
        back_end: impl Fn(&Jacobian<'_, T>, Pending<'_, T>) -> Result<()> + 'a,
        reaction: R,
    ) -> Result<Self> {
        let back_end = ThreadBound::new(back_end);
        Self::new_send(tableau, linear, move |j, step| back_end.get()?(j, step), reaction)
    }

    /// Works like [`new`](Self::new), and the result can run on any thread, since
    /// `back_end` is `Send`.
    ///
    /// The stepper holds its latest Jacobian, which need not be `Send`, until the next starting
    /// point or [the end of the run](phistep_core::Stepper::end_run). If it changes threads before
    /// that, it leaks this Jacobian and computes another.
    pub fn new_send(
        tableau: RosenbrockTableau,
        linear: &'a dyn Operator<T>,
        back_end: impl Fn(&Jacobian<'_, T>, Pending<'_, T>) -> Result<()> + Send + 'a,
        reaction: R,
    ) -> Result<Self> {
        Self::supplemented(tableau, linear, back_end, reaction, None)
    }

    /// Binds a method as [`new_send`](Self::new_send) does, with a `supplement` to its rows.
    /// Embedded weights would not see the error of that, and are then not used.
    #[doc(hidden)]
    pub fn supplemented(
        mut tableau: RosenbrockTableau,
        linear: &'a dyn Operator<T>,
        back_end: impl Fn(&Jacobian<'_, T>, Pending<'_, T>) -> Result<()> + Send + 'a,
        mut reaction: R,
        supplement: Option<Box<dyn Supplement<T> + 'a>>,
    ) -> Result<Self> {
        linear.validate()?;
        reaction.differentiable().ok_or_else(no_derivatives)?;
        tableau.0.error.take_if(|_| supplement.is_some());
        let mut shape = tableau.shape();
        shape.order = supplement.iter().map(|s| s.order()).fold(shape.order, usize::min);
        let supplies_data = supplement.is_some();
        let engine = RosenbrockFormula {
            tableau,
            linear,
            back_end: Box::new(back_end),
            supplement,
            derivative: None,
            inputs: Vec::new(),
            workspace: Vec::new(),
            is_controlled: false,
            knows_error: false,
            lasting_error: None,
        };
        let starter = || unreachable!("a one-step method needs no starter");
        let space = (linear.dim(), linear.team());
        let mut stepper = Self::assemble(space, shape, Box::new(engine), starter, reaction);
        stepper.supplies_data = supplies_data;
        Ok(stepper)
    }
}

fn no_derivatives() -> Error {
    Error::Unsuitable {
        reason: "a Rosenbrock method needs the derivatives of the reaction".into(),
        cure: "implement `Differentiable`, or choose an exponential Runge-Kutta method",
    }
}

struct RosenbrockFormula<'a, T: Scalar> {
    tableau: RosenbrockTableau,
    linear: &'a dyn Operator<T>,
    back_end: BackEnd<'a, T>,
    supplement: Option<Box<dyn Supplement<T> + 'a>>,
    /// `f_u` at the starting point, once a step has needed it.
    derivative: Option<ThreadBound<Box<dyn Operator<T>>>>,
    inputs: Vec<Vec<T>>,
    /// For `U_i - u_n`, for a part of it, and for the error.
    workspace: Vec<Vec<T>>,
    /// Whether step control will ask for the error of the next step. The back end lives only as
    /// long as the step, so that step then computes it on the way.
    is_controlled: bool,
    knows_error: bool,
    /// The norm of `exp(h J)` times that estimate, if it may be much smaller.
    lasting_error: Option<f64>,
}

impl<T: Scalar> RosenbrockFormula<'_, T> {
    /// Computes `f_u`, `F` and `v`, once for each starting point.
    fn linearise(&mut self, step: Step<'_, T>, f: &mut Rhs<'_, T>) -> Result<()> {
        if self.derivative.as_ref().is_some_and(|derivative| derivative.get().is_ok()) {
            return Ok(());
        }
        let (time, u, own) = (step.time, step.states[0], self.own_inputs());
        reserve(&mut self.inputs, own, u.len());
        reserve(&mut self.workspace, 3, u.len());
        let derivatives = f.reaction.differentiable().ok_or_else(no_derivatives)?;
        derivatives.time_derivative(&mut self.inputs[TIME_DERIVATIVE], time, u)?;
        let derivative = derivatives.jacobian(time, u)?;
        Error::check_size("the Jacobian", u.len(), derivative.dim())?;
        derivative.apply(&mut self.workspace[0], u);
        if !(f.team.all_finite(&self.inputs[TIME_DERIVATIVE])
            && f.team.all_finite(&self.workspace[0]))
        {
            let reason = "it has no finite derivative there; choose a method that needs none";
            return Err(Error::Reaction { time, reason: reason.into(), recoverable: true });
        }
        self.linear.apply(&mut self.inputs[RATE], u);
        vector::add_scaled(&mut self.inputs[RATE], T::ONE, step.rates[0]);
        f.work.products += 1;
        if let Some(supplement) = &mut self.supplement {
            let further = supplement.expand(&mut self.inputs[RATE], time, u)?;
            self.inputs.splice(own.., further);
        }
        self.derivative = Some(ThreadBound::new(derivative));
        Ok(())
    }

    /// The stages for the length `h`: the embedded error, and then what each row adds to `u_n`, or
    /// to the row before if that has the same node. The last damps an error by a step.
    fn stages(&self, h: f64) -> Vec<Stage<T>> {
        let (Tableau { rows, error, .. }, own) = (&self.tableau.0, self.own_inputs());
        let weigh = |sum: Stage<T>, sign: f64, row: &Row| {
            let tau = T::from(row.node * h);
            let euler = sum.with(tau.times(sign), 1, tau, RATE).with(
                (tau * tau).times(sign),
                2,
                tau,
                TIME_DERIVATIVE,
            );
            row.entries.iter().fold(euler, |sum, (j, a)| {
                a.add_to(sum, sign * h, h, TIME_DERIVATIVE + j.unsigned_abs())
            })
        };
        let add = |sum: Stage<T>, sign: f64, i: usize| {
            let further = self.supplement.as_ref().map_or_else(Stage::new, |s| s.terms(i, h));
            further.terms().iter().fold(weigh(sum, sign, &rows[i]), |sum, term| {
                sum.with(term.weight.times(sign), term.order, term.tau, own + term.input)
            })
        };
        let of_row = |i: usize| match add(Stage::new(), 1.0, i) {
            whole if rows[i].node == rows[i - 1].node => add(whole, -1.0, i - 1),
            whole => whole,
        };
        let damping =
            error.iter().map(|_| Stage::new().with(T::ONE, 0, T::from(h), TIME_DERIVATIVE + 1));
        let error = error.iter().fold(Stage::new(), |sum, row| weigh(sum, 1.0, row));
        [error].into_iter().chain((1..rows.len()).map(of_row)).chain(damping).collect()
    }

    /// The number of inputs before those of the supplement.
    fn own_inputs(&self) -> usize {
        TIME_DERIVATIVE + self.tableau.stages()
    }
}

/// Lends the prepared `stages` of `linear + derivative` to `task`.
fn with_stages<T: Scalar>(
    back_end: &BackEnd<'_, T>,
    jacobian: &Jacobian<'_, T>,
    stages: &[Stage<T>],
    mut task: impl FnMut(&mut dyn PreparedStages<T>) -> Result<()>,
) -> Result<()> {
    let reason = "the back end did not take the step".into();
    let mut outcome = Err(Error::Unsuitable { reason, cure: "call the closure that it is given" });
    back_end(jacobian, &mut |action| {
        Error::check_size("the back end", jacobian.dim(), action.dim())?;
        outcome = action.prepare(stages).and_then(|mut prepared| task(&mut *prepared));
        outcome.clone()
    })?;
    outcome
}

fn apply<T: Scalar>(
    stages: &mut dyn PreparedStages<T>,
    index: usize,
    out: &mut [T],
    inputs: &[Vec<T>],
    accuracy: Accuracy,
    work: &mut Work,
) -> Result<()> {
    let inputs = Vec::from_iter(inputs.iter().map(Vec::as_slice));
    work.phi_actions += 1;
    *work += stages.apply(index, out, &inputs, accuracy)?.work;
    Ok(())
}

impl<T: Scalar> Formula<T> for RosenbrockFormula<'_, T> {
    fn clear_history(&mut self) {
        self.supplement.iter_mut().for_each(|supplement| supplement.clear_history());
    }

    fn save_or_restore(&mut self, archive: &mut Archive) -> Result<()> {
        self.supplement.iter_mut().try_for_each(|supplement| supplement.save_or_restore(archive))
    }

    fn clear_step_cache(&mut self) {
        self.derivative = None;
    }

    /// `next` also holds the inner stages on the way.
    fn step(&mut self, next: &mut [T], step: Step<'_, T>, f: &mut Rhs<'_, T>) -> Result<()> {
        let wants_error = step.recurs && std::mem::take(&mut self.is_controlled);
        self.knows_error &= !step.recurs;
        self.linearise(step, f)?;
        let (stages, rows) = (self.stages(step.length), &self.tableau.0.rows);
        let (Some(derivative), [increment, part, error], inputs) =
            (&self.derivative, &mut self.workspace[..], &mut self.inputs)
        else {
            return Err(no_derivatives());
        };
        let derivative = &**derivative.get()?;
        let (jacobian, last) = (Jacobian::new(self.linear, derivative)?, rows.len() - 1);
        f.work.preparations += 1;
        let mut lasting_error = None;
        with_stages(&self.back_end, &jacobian, &stages, |prepared| {
            increment.fill(T::ZERO);
            for i in 1..=last {
                apply(prepared, i, part, inputs, step.accuracy, &mut f.work)?;
                let kept = f64::from(rows[i].node == rows[i - 1].node);
                vector::combine(increment, T::from(kept), &[(T::ONE, &part[..])]);
                vector::combine(next, T::ZERO, &[(T::ONE, step.states[0]), (T::ONE, increment)]);
                if i < last {
                    let (known, remainders) = inputs.split_at_mut(TIME_DERIVATIVE + i);
                    let time = step.time + rows[i].node * step.length;
                    // The tangent follows the rounded time, or the remainder would hold its error.
                    let tau = time - step.time;
                    f.evaluate(&mut remainders[0], time, next)?;
                    derivative.apply(part, increment);
                    let tangent = [
                        (-T::ONE, step.rates[0]),
                        (-T::ONE, part),
                        (T::from(-tau), &known[TIME_DERIVATIVE]),
                    ];
                    vector::combine(&mut remainders[0], T::ONE, &tangent);
                }
            }
            match wants_error {
                true if stages[0] == stages[last] => error.copy_from_slice(part),
                true => apply(prepared, 0, error, inputs, step.accuracy, &mut f.work)?,
                false => return Ok(()),
            }
            jacobian.apply(part, error);
            let (size, rate) = (f.error_norm(error)?, f.error_norm(part)?);
            let (size, rate) = (f.team.max(size), f.team.max(rate));
            if size > step.accuracy.bound() && step.length * rate > size {
                inputs[TIME_DERIVATIVE + 1].copy_from_slice(error);
                apply(prepared, last + 1, part, inputs, step.accuracy, &mut f.work)?;
                lasting_error = Some(f.error_norm(part)?);
            }
            Ok(())
        })?;
        self.lasting_error = lasting_error;
        self.knows_error |= wants_error;
        Ok(())
    }

    fn error(&mut self, out: &mut [T], step: Step<'_, T>, f: &mut Rhs<'_, T>) -> Result<()> {
        self.tableau.0.error.as_ref().ok_or_else(Estimate::missing)?;
        if !self.knows_error {
            self.is_controlled = true;
            self.step(out, step, f)?;
        }
        out.copy_from_slice(&self.workspace[2]);
        Ok(())
    }

    fn lasting_error(&self) -> Option<f64> {
        self.lasting_error
    }

    /// With so few stages, a jump or a pulse in the data may fall between them.
    fn overlooked(&mut self, step: Step<'_, T>, f: &mut Rhs<'_, T>) -> Result<f64> {
        self.is_controlled = self.tableau.0.error.is_some();
        self.linearise(step, f)?;
        let supplement = self.supplement.as_mut();
        let further = supplement.map_or(Ok(0.0), |s| {
            s.weigh(&f.weights);
            s.overlooked(step.length)
        })?;
        let (Some(derivative), [sum, spare, _]) = (&self.derivative, &mut self.workspace[..])
        else {
            return Err(no_derivatives());
        };
        // A difference of odd order is blind to all that is symmetric about the middle.
        let order = (self.tableau.order() + 1).next_multiple_of(2);
        let gap = self.tableau.widest_gap() * step.length;
        f.roughness([sum, spare], order, step.time..step.time + step.length, step.states[0])?;
        let undamped = gap * f.error_norm(sum)?;
        if undamped <= step.accuracy.bound() {
            return Ok(further + undamped);
        }
        let response = [Stage::new().with(T::from(gap), 1, T::from(gap), 0)];
        let jacobian = Jacobian::new(self.linear, &**derivative.get()?)?;
        f.work.preparations += 1;
        with_stages(&self.back_end, &jacobian, &response, |prepared| {
            apply(prepared, 0, spare, std::slice::from_ref(sum), step.accuracy, &mut f.work)
        })?;
        Ok(further + f.error_norm(spare)?)
    }
}
