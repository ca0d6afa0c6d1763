//! Explicit Runge-Kutta methods for `u' = F(t, u) = A u + f(t, u)`, where nothing is stiff, or little.
//!
//! Each step ends with the rate at its result, which estimates the error, starts the next step, and
//! gives Hermite's cubic for the output. A pair may add a term that raises the order of that:
//!
//! ```math
//! u(t_n + \theta h) = \text{cubic}(\theta) + \theta^2 (1 - \theta)^2 \, h \sum_i d_i F_i.
//! ```

mod chebyshev;
mod method;

use phistep_core::{Accuracy, Archive, Coordinates, Error, Estimate, Keep, Operator, Reaction};
use phistep_core::{Result, Scalar, Stepper, Team, Work, vector};

pub use self::method::ExplicitMethod;
use self::method::Kind;
pub(crate) use self::method::Pair;
use crate::formula::{CountedReaction, no_attempt, no_starting_point, reserve};

/// An explicit Runge-Kutta method with its own estimate of the error. It needs only products with `A`.
///
/// ```
/// use phistep_core::faer::mat;
/// use phistep_integrators::{Explicit, Integration, Steps, schemes};
///
/// // The logistic equation u' = u - u^2.
/// let (a, reaction) = (mat![[1.0]], |f: &mut [f64], _t: f64, u: &[f64]| f[0] = -u[0] * u[0]);
/// let mut stepper = Explicit::new(schemes::DORMAND_PRINCE, &a, reaction);
/// let solution = Integration::new(0.0..2.0, Steps::Tolerance(1e-8)).solve(&mut stepper, &[0.5])?;
/// assert!((solution.last()[0] - 1.0 / (1.0 + (-2_f64).exp())).abs() < 1e-8);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct Explicit<'a, T: Scalar, R> {
    method: ExplicitMethod,
    operator: &'a dyn Operator<T>,
    f: CountedReaction<R>,
    /// The starting point, once there is one.
    time: Option<f64>,
    state: Vec<T>,
    /// The rates of the stages. The first is that at the starting point, and the last that at the end.
    rates: Vec<Vec<T>>,
    /// The length of the latest step from there.
    attempt: Option<f64>,
    chebyshev: chebyshev::Stages<T>,
}

phistep_core::debug_by_name!(Explicit<'_, T, R> where T: Scalar, R);

impl<'a, T: Scalar, R: Reaction<T>> Explicit<'a, T, R> {
    /// Binds a `method` to `A` and to the reaction `f`.
    pub fn new(method: ExplicitMethod, operator: &'a dyn Operator<T>, reaction: R) -> Self {
        let (f, mut rates) = (CountedReaction::new(reaction, operator.team()), Vec::new());
        let count = if let Kind::Pair(pair) = method.kind { pair.error.len() } else { 2 };
        reserve(&mut rates, count, operator.dim());
        let (time, state, attempt, chebyshev) = Default::default();
        Self { method, operator, f, time, state, rates, attempt, chebyshev }
    }

    /// `out = states + h sum_i weights_i F_i`.
    fn combine(&self, out: &mut [T], states: &[(T, &[T])], h: f64, weights: &[f64]) {
        let rates = weights.iter().zip(&self.rates).filter(|(weight, _)| **weight != 0.0);
        let rates = rates.map(|(weight, rate)| (T::from(h * weight), &rate[..]));
        vector::combine(out, T::ZERO, &Vec::from_iter(states.iter().copied().chain(rates)));
    }
}

impl<T: Scalar, R: Reaction<T>> Stepper<T> for Explicit<'_, T, R> {
    fn dim(&self) -> usize {
        self.operator.dim()
    }

    fn team(&self) -> &Team {
        &self.f.team
    }

    fn order(&self) -> usize {
        self.method.order()
    }

    fn begin(&mut self, t: f64, state: &[T]) -> Result<()> {
        Error::check_size("the state", self.dim(), state.len())?;
        (self.time, self.attempt) = (None, None);
        self.f.evaluate_sum(self.operator, &mut self.rates[0], t, state)?;
        state.clone_into(&mut self.state);
        self.chebyshev.expire();
        self.time = Some(t);
        Ok(())
    }

    fn advance(&mut self, t: f64, state: &[T]) -> Result<()> {
        if self.attempt.take().is_none() {
            return self.begin(t, state);
        }
        Error::check_size("the state", self.dim(), state.len())?;
        let last = self.rates.len() - 1;
        self.rates.swap(0, last);
        state.clone_into(&mut self.state);
        self.chebyshev.advance();
        self.time = Some(t);
        Ok(())
    }

    fn step(&mut self, next: &mut [T], h: f64, _accuracy: Accuracy) -> Result<()> {
        let t = self.time.ok_or_else(no_starting_point)?;
        Error::check_size("the state", self.dim(), next.len())?;
        self.attempt = None;
        self.f.reaction.coordinates().check_data(t + 0.5 * h)?;
        if let Kind::Pair(pair) = self.method.kind {
            for (i, row) in (1..).zip(pair.rows) {
                self.combine(next, &[(T::ONE, &self.state)], h, row);
                let time = t + h * row.iter().sum::<f64>().min(1.0);
                self.f.evaluate_sum_unchecked(self.operator, &mut self.rates[i], time, next)?;
            }
        } else {
            let Self { operator, f, state, rates, chebyshev, .. } = self;
            let team = f.team.clone();
            let mut rate =
                |out: &mut [T], t: f64, u: &[T]| f.evaluate_sum_unchecked(*operator, out, t, u);
            let (first, last) = rates.split_at_mut(1);
            chebyshev.step([next, &mut last[0]], (t, h), [state, &first[0]], &team, &mut rate)?;
        }
        self.attempt = Some(h);
        Ok(())
    }

    fn estimate(&self) -> Estimate {
        if let Kind::Pair(_) = self.method.kind { Estimate::Pair } else { Estimate::Defect }
    }

    fn error(&mut self, out: &mut [T], next: &[T], _accuracy: Accuracy) -> Result<()> {
        let h = self.attempt.ok_or_else(no_attempt)?;
        Error::check_size("the error", self.dim(), out.len())?;
        match self.method.kind {
            Kind::Pair(pair) => self.combine(out, &[], h, pair.error),
            // The error is four fifths of the defect in the trapezoidal rule.
            Kind::Chebyshev => {
                let states = [(T::from(0.8), &self.state[..]), (T::from(-0.8), next)];
                self.combine(out, &states, h, &[0.4, 0.4]);
            }
        }
        Ok(())
    }

    fn interpolate(&mut self, out: &mut [T], offset: f64, accuracy: Accuracy) -> Result<()> {
        let Some(h) = self.attempt.filter(|&h| h != 0.0) else {
            return self.step(out, offset, accuracy);
        };
        Error::check_size("the state", self.dim(), out.len())?;
        let (s, last) = (offset / h, self.rates.len() - 1);
        let (of_change, mut weights) = (s * s * (3.0 - 2.0 * s), vec![0.0; last + 1]);
        (weights[0], weights[last]) = (s * (1.0 - s).powi(2), s * s * (s - 1.0));
        if let Kind::Pair(pair) = self.method.kind {
            vector::add_scaled(&mut weights, of_change, pair.rows[last - 1]);
            vector::add_scaled(&mut weights, (s * (1.0 - s)).powi(2), pair.extension);
            self.combine(out, &[(T::ONE, &self.state)], h, &weights);
        } else {
            let ends = [(1.0 - of_change, &self.state[..]), (of_change, self.chebyshev.result())];
            self.combine(out, &ends.map(|(weight, u)| (T::from(weight), u)), h, &weights);
        }
        Ok(())
    }

    fn coordinates(&mut self) -> &mut dyn Coordinates<T> {
        self.f.reaction.coordinates()
    }

    fn save_or_restore(&mut self, archive: &mut Archive) -> Result<()> {
        self.attempt.keep(archive)?;
        self.chebyshev.keep(archive)?;
        let last = self.rates.len() - 1;
        archive.save_or_restore_slice(&mut self.rates[last])
    }

    fn work(&self) -> Work {
        self.f.work
    }
}
