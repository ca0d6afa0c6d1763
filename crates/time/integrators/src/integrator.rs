//! The stepper around every formula: it keeps the points of the run, and starts it up.
//!
//! Until there are enough points for the formula, a one-step method of the same order takes the
//! steps. Until there are enough for the error estimate, two half steps of that method judge them.
//! A one-step formula may keep such a judge for good.

use std::marker::PhantomData;

use phistep_core::{Accuracy, Archive, Coordinates, Error, Estimate, Reaction, Result, Team};
use phistep_core::{Propagator, Scalar, Stepper, ThreadBound, Work, vector};

use crate::formula::{CountedReaction, Formula, FormulaProperties, Rhs, Step};
use crate::history::History;

type Boxed<'a, T> = Box<dyn Formula<T> + 'a>;

/// A method bound to a problem: an [`ExponentialRk`](crate::ExponentialRk), a
/// [`Rosenbrock`](crate::Rosenbrock) or an [`Implicit`](crate::Implicit), by the kind of its `Table`.
pub struct Integrator<'a, T: Scalar, R, Table> {
    dim: usize,
    shape: FormulaProperties,
    formula: Boxed<'a, T>,
    /// The one-step method that starts or judges the run, if the formula has a history or a judge.
    starter: Option<Boxed<'a, T>>,
    f: CountedReaction<R>,
    states: History<T>,
    rates: History<T>,
    /// The time of the starting point, once there is one.
    time: Option<f64>,
    /// The length of the last step from there.
    taken: Option<f64>,
    /// Whether the error estimate has left the rate at the end of that step.
    knows_next_rate: bool,
    /// Whether the reaction and the linear part act on the same variables.
    variables_match: Result<()>,
    /// Whether the formula brings in the boundary data, so that the reaction need not.
    pub(crate) supplies_data: bool,
    table: PhantomData<Table>,
}

phistep_core::debug_by_name!(Integrator<'_, T, R, Table> where T: Scalar, R, Table);

impl<'a, T: Scalar, R: Reaction<T>, Table> Integrator<'a, T, R, Table> {
    pub(crate) fn assemble(
        (dim, team): (usize, &Team),
        shape: FormulaProperties,
        formula: Boxed<'a, T>,
        starter: impl FnOnce() -> Boxed<'a, T>,
        reaction: R,
    ) -> Self {
        let spare = usize::from(shape.has_history());
        let [states, rates] = shape.depths().map(|depth| History::new(depth + spare, dim));
        Self {
            dim,
            shape,
            formula,
            starter: (shape.has_history() || shape.is_judged).then(starter),
            f: CountedReaction::new(reaction, team),
            states,
            rates,
            time: None,
            taken: None,
            knows_next_rate: false,
            variables_match: Ok(()),
            supplies_data: false,
            table: PhantomData,
        }
    }

    /// Makes the stepper refuse to begin if `linear_part` acts on other variables than the
    /// reaction.
    pub(crate) fn checked_against(mut self, linear_part: &Propagator<'_, T>) -> Self {
        self.variables_match = self.f.reaction.coordinates().check_linear_part(linear_part);
        self
    }

    /// Declares whether the reaction, with any boundary data in it, is free of the time. Step control
    /// then spends no evaluations on looking for jumps and pulses between the stages.
    #[must_use]
    pub fn autonomous(mut self, is_autonomous: bool) -> Self {
        self.f.is_autonomous = is_autonomous;
        self
    }

    /// Takes the first steps of a multistep method from `solution(t)`, such as a closed form, in
    /// place of a one-step method. It must pass through the initial values of the run.
    ///
    /// The result is [bound to this thread](phistep_core::ThreadBound), unlike that of
    /// [`starting_from_send`](Self::starting_from_send).
    #[must_use]
    pub fn starting_from(self, solution: impl FnMut(f64) -> Vec<T> + 'a) -> Self {
        let mut solution = ThreadBound::new(solution);
        self.with_starting_values(move |t| Ok(solution.get_mut()?(t)))
    }

    /// Works like [`starting_from`](Self::starting_from), and the result can run on any thread, since
    /// `solution` is `Send`.
    #[must_use]
    pub fn starting_from_send(self, mut solution: impl FnMut(f64) -> Vec<T> + Send + 'a) -> Self {
        self.with_starting_values(move |t| Ok(solution(t)))
    }

    fn with_starting_values(
        mut self,
        solution: impl FnMut(f64) -> Result<Vec<T>> + Send + 'a,
    ) -> Self {
        if self.shape.points > 1 {
            self.starter = Some(Box::new(StartingValues(solution)));
        }
        self
    }

    /// Makes `state` the starting point, after a step of length `h`, or as the first of a run.
    fn set_starting_point(&mut self, t: f64, state: &[T], h: Option<f64>) -> Result<()> {
        Error::check_size("the state", self.dim, state.len())?;
        self.variables_match.clone()?;
        (self.time, self.taken) = (None, None);
        self.formula.clear_step_cache();
        let is_known = std::mem::take(&mut self.knows_next_rate) && h.is_some();
        let ([states, rates], h) = h.map_or(([1, 1], 0.0), |h| (self.shape.depths(), h));
        vector::update(self.states.push(h), state, |_, x| x);
        let rate = self.rates.push(h);
        if !is_known {
            self.f.evaluate(rate, t, state)?;
        }
        self.states.truncate(states);
        self.rates.truncate(rates);
        if self.shape.has_history() && self.is_under_way() {
            self.starter.iter_mut().for_each(|starter| starter.release());
        }
        self.time = Some(t);
        Ok(())
    }

    fn is_under_way(&self) -> bool {
        self.rates.len() == self.shape.depths()[1]
    }

    /// A step from the starting point, as yet without states and rates.
    fn step_template<'s>(&self, length: f64, accuracy: Accuracy) -> Result<Step<'s, T>> {
        let time = self.time.ok_or_else(|| Error::Unsuitable {
            reason: "the stepper has no starting point".into(),
            cure: "call `begin` first",
        })?;
        Ok(Step { time, length, recurs: true, accuracy, states: &[], rates: &[] })
    }

    fn last_length(&self) -> Result<f64> {
        self.taken.ok_or_else(|| Error::Unsuitable {
            reason: "no step has been taken from the starting point".into(),
            cure: "call `step` first",
        })
    }

    fn run(&mut self, out: &mut [T], step: Step<'_, T>) -> Result<()> {
        Error::check_size("the state", self.dim, out.len())?;
        let (formula, points) = match &mut self.starter {
            Some(starter) if self.rates.len() < self.shape.points => (starter, 1),
            _ => (&mut self.formula, self.shape.points),
        };
        if step.length == 0.0 {
            out.copy_from_slice(self.states.spaced(0.0, 1)[0]);
            return Ok(());
        }
        let states = self.states.spaced(step.length, points.min(self.states.len()));
        let rates = self.rates.spaced(step.length, points);
        formula.step(out, Step { states: &states, rates: &rates, ..step }, &mut self.f)
    }

    /// The estimate from all points and the end of the step.
    fn error_by_history(&mut self, out: &mut [T], next: &[T], step: Step<'_, T>) -> Result<()> {
        let (h, [states, rates]) = (step.length, self.shape.depths());
        vector::update(self.states.push(h), next, |_, x| x);
        let outcome = self.f.evaluate(self.rates.push(h), step.time + h, next).and_then(|()| {
            // A jump at the end would bend the interpolant, and could cancel in the estimate.
            // Interpolated states err as much as the step does, so there the end has to count.
            let apart = usize::from(!self.shape.reads_states);
            let rates = self.rates.spaced_behind(apart, h, rates);
            let states = self.states.spaced(h, states + 1);
            let step = Step { states: &states, rates: &rates, ..step };
            self.formula.error(out, step, &mut self.f)
        });
        self.states.pop();
        self.rates.pop();
        self.knows_next_rate = outcome.is_ok();
        outcome
    }
}

impl<T: Scalar, R: Reaction<T>, Table> Stepper<T> for Integrator<'_, T, R, Table> {
    fn dim(&self) -> usize {
        self.dim
    }

    fn team(&self) -> &Team {
        &self.f.team
    }

    fn order(&self) -> usize {
        self.shape.order
    }

    fn begin(&mut self, t: f64, state: &[T]) -> Result<()> {
        self.formula.clear_history();
        self.resume(t, state)
    }

    fn resume(&mut self, t: f64, state: &[T]) -> Result<()> {
        self.set_starting_point(t, state, None)
    }

    fn advance(&mut self, t: f64, state: &[T]) -> Result<()> {
        let h = self.last_length()?;
        self.set_starting_point(t, state, (h != 0.0).then_some(h))
    }

    fn step(&mut self, next: &mut [T], h: f64, accuracy: Accuracy) -> Result<()> {
        (self.taken, self.knows_next_rate) = (None, false);
        let step = self.step_template(h, accuracy)?;
        if !self.supplies_data {
            self.f.reaction.coordinates().check_data(step.time + 0.5 * h)?;
        }
        self.run(next, step)?;
        self.taken = Some(h);
        Ok(())
    }

    fn estimate(&self) -> Estimate {
        self.shape.estimate
    }

    fn error(&mut self, out: &mut [T], next: &[T], accuracy: Accuracy) -> Result<()> {
        let step = self.step_template(self.last_length()?, accuracy)?;
        Error::check_size("the error", self.dim, out.len())?;
        Error::check_size("the state", self.dim, next.len())?;
        if self.shape.has_history() && self.is_under_way() {
            return self.error_by_history(out, next, step);
        }
        let (states, rates) =
            (self.states.spaced(step.length, 1), self.rates.spaced(step.length, 1));
        let step = Step { states: &states, rates: &rates, ..step };
        let Some(starter) = &mut self.starter else {
            return self.formula.error(out, step, &mut self.f);
        };
        let first = Step { length: 0.5 * step.length, ..step };
        let (mut state, mut rate, time) = (next.to_vec(), next.to_vec(), step.time + first.length);
        starter.step(&mut state, first, &mut self.f)?;
        self.f.evaluate(&mut rate, time, &state)?;
        starter.step(
            out,
            Step { time, states: &[&state], rates: &[&rate], ..first },
            &mut self.f,
        )?;
        vector::update(out, next, |halves, whole| whole - halves);
        Ok(())
    }

    fn lasting_error(&self) -> Option<f64> {
        self.formula.lasting_error()
    }

    fn overlooked(&mut self, h: f64, accuracy: Accuracy) -> Result<f64> {
        let (step, is_under_way) = (self.step_template(h, accuracy)?, self.is_under_way());
        let formula = self.starter.as_mut().filter(|_| !is_under_way).unwrap_or(&mut self.formula);
        let (states, rates) = (self.states.spaced(h, 1), self.rates.spaced(h, 1));
        formula.overlooked(Step { states: &states, rates: &rates, ..step }, &mut self.f)
    }

    fn weigh(&mut self, weights: &[f64]) {
        weights.clone_into(&mut self.f.weights);
    }

    fn interpolate(&mut self, out: &mut [T], offset: f64, accuracy: Accuracy) -> Result<()> {
        self.run(out, Step { recurs: false, ..self.step_template(offset, accuracy)? })
    }

    fn coordinates(&mut self) -> &mut dyn Coordinates<T> {
        self.f.reaction.coordinates()
    }

    fn save_or_restore(&mut self, archive: &mut Archive) -> Result<()> {
        self.knows_next_rate &= !archive.is_restoring();
        archive.save_or_restore(&mut self.taken)?;
        if self.shape.has_history() {
            self.states.save_or_restore(archive)?;
            self.rates.save_or_restore(archive)?;
        }
        self.formula.save_or_restore(archive)
    }

    fn keep(&mut self, archive: &mut Archive) -> Result<()> {
        self.save_or_restore(archive)
    }

    fn end_run(&mut self) {
        self.formula.clear_step_cache();
    }

    fn work(&self) -> Work {
        self.f.work
    }
}

/// A solution that the caller knows.
struct StartingValues<F>(F);

impl<T: Scalar, F: FnMut(f64) -> Result<Vec<T>> + Send> Formula<T> for StartingValues<F> {
    fn step(&mut self, next: &mut [T], step: Step<'_, T>, f: &mut Rhs<'_, T>) -> Result<()> {
        let t = step.time + step.length;
        let state = f.reaction.coordinates().encode(t, &self.0(t)?)?;
        Error::check_size("a starting value", next.len(), state.len())?;
        next.copy_from_slice(&state);
        f.team.check_finite("a starting value", next)
    }
}
