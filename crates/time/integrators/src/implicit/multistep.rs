//! Linearly implicit multistep methods (Ascher, Ruuth and Wetton 1995). With `beta_0 = 1` and
//! `v = sum_{j>=1} beta_j u_{n+1-j}`, a step is one solve and no product:
//!
//! ```math
//! \Big( \frac{\alpha_0}{h} - A \Big) (u_{n+1} + v) = \sum_{j \ge 1}
//! \Big( \frac{\alpha_0 \beta_j - \alpha_j}{h} u_{n+1-j} + \gamma_j f_{n+1-j} \Big).
//! ```
//!
//! A fully implicit method has `f_{n+1}` on the right too, and Newton's method adds its part.
//!
//! The error estimate repeats the step from the history that includes its end, and adds the residual
//! `C h^p u^(p+1) + sum_j (beta_j - gamma_j) f_{n+1-j}`, with a difference for the derivative.

use phistep_core::{FactorCache, Result, Scalar, Work, inverse_factorial, vector};
use smallvec::SmallVec;

use super::newton::{Equation, Newton};
use crate::formula::{Formula, Rhs, Step, backward_difference};
use crate::order::ROUNDING;

/// The coefficients of the points `n + 1, n, ...`, scaled to `beta_0 = 1`. `gamma_0` is 0 or 1.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Multistep {
    pub(crate) alpha: Vec<f64>,
    pub(crate) beta: Vec<f64>,
    pub(crate) gamma: Vec<f64>,
}

impl Multistep {
    pub(super) fn new(alpha: &[f64], beta: &[f64], gamma: &[f64]) -> Self {
        let scaled = |row: &[f64]| row.iter().map(|x| x / beta[0]).collect();
        Self { alpha: scaled(alpha), beta: scaled(beta), gamma: scaled(gamma) }
    }

    pub(super) fn order(&self) -> usize {
        let holds =
            |k| [&self.beta, &self.gamma].iter().all(|b| self.defect(b, k).abs() < ROUNDING);
        (0..=2 * self.alpha.len()).take_while(|&k| holds(k)).count().saturating_sub(1)
    }

    /// `sum_j alpha_j u(-j) - weights_j u'(-j)` for `u = t^k / k!`.
    fn defect(&self, weights: &[f64], k: usize) -> f64 {
        let moment = |row: &[f64], k: usize| {
            let terms = row.iter().zip(0..).map(|(x, j)| x * f64::from(-j).powi(k as i32));
            terms.sum::<f64>() * inverse_factorial(k)
        };
        moment(&self.alpha, k) - k.checked_sub(1).map_or(0.0, |k| moment(weights, k))
    }
}

pub(super) struct MultistepFormula<'a, T: Scalar> {
    method: Multistep,
    order: usize,
    factors: FactorCache<'a, T>,
    newton: Newton<T>,
    /// The step without the part of `f_{n+1}`.
    explicit: Vec<T>,
}

impl<'a, T: Scalar> MultistepFormula<'a, T> {
    pub(super) fn new(method: Multistep, order: usize, factors: FactorCache<'a, T>) -> Self {
        Self { method, order, factors, newton: Newton::new(), explicit: Vec::new() }
    }

    /// The step from the points from `first` on, with further terms `(weight, vector)` on the right.
    fn solve<'v>(
        &self,
        out: &mut [T],
        factors: &FactorCache<'_, T>,
        step: Step<'v, T>,
        first: usize,
        further: impl Iterator<Item = (f64, &'v &'v [T])>,
    ) -> Result<Work> {
        let (Multistep { alpha, beta, gamma }, h) = (&self.method, step.length);
        let (states, rates) = (&step.states[first..], &step.rates[first..]);
        let of_states = (1..alpha.len()).map(|j| (alpha[0] * beta[j] - alpha[j]) / h).zip(states);
        let terms = of_states.chain(gamma[1..].iter().copied().zip(rates)).chain(further);
        let terms: SmallVec<[_; 24]> = terms.map(|(w, &x)| (T::from(w), x)).collect();
        vector::combine(out, T::ZERO, &terms);

        let work = factors.solve(T::from(alpha[0] / h), out)?;
        for (&b, state) in beta[1..].iter().zip(states).filter(|&(&b, _)| b != 0.0) {
            vector::add_scaled(out, T::from(-b), state);
        }
        Ok(work)
    }
}

impl<T: Scalar> Formula<T> for MultistepFormula<'_, T> {
    fn step(&mut self, next: &mut [T], step: Step<'_, T>, f: &mut Rhs<'_, T>) -> Result<()> {
        let once = FactorCache::new(self.factors.operator(), 1);
        let factors = if step.recurs { &self.factors } else { &once };
        f.work += self.solve(next, factors, step, 0, std::iter::empty())?;
        if self.method.gamma[0] == 0.0 {
            return Ok(());
        }
        (*next).clone_into(&mut self.explicit);
        next.copy_from_slice(step.states[0]);
        let (shift, time) = (T::from(self.method.alpha[0] / step.length), step.time + step.length);
        let equation = Equation { factors, shift, time, base: &[], offset: &self.explicit };
        self.newton.begin_step(next.len(), f);
        self.newton.solve(next, &equation, step.accuracy, f)
    }

    fn error(&mut self, out: &mut [T], step: Step<'_, T>, f: &mut Rhs<'_, T>) -> Result<()> {
        let (Multistep { alpha, beta, gamma }, k) = (&self.method, self.order + 1);
        let constant = self.method.defect(beta, k) / step.length;
        let of_states = backward_difference(k).map(|w| constant * w).zip(step.states);
        let taken = [&0.0].into_iter().chain(&gamma[1..]);
        let of_rates = beta.iter().zip(taken).map(|(b, g)| b - g).zip(step.rates);
        f.work += self.solve(out, &self.factors, step, 1, of_states.chain(of_rates))?;
        // What the following steps make of an error in this one.
        let growth = alpha[0] / beta.iter().sum::<f64>();
        vector::update(out, step.states[0], |better, next| (next - better).times(growth));
        Ok(())
    }
}
