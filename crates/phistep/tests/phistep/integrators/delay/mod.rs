//! Delays against the closed form that the method of steps gives.

mod orders;
mod refusals;
mod tolerance;

use std::ops::Range;

use phistep_core::faer::mat;
use phistep_core::{Scalar, vector};
use phistep_integrators::schemes::Named;
use phistep_integrators::{Integration, Past, Solution, Steps};

use crate::integrators::solve;

/// `u' = a u + sum_i b_i u(t - lag_i)`, with the history `before e^(rate t)` and `u(0) = initial`.
#[derive(Clone, Debug)]
struct Linear<T> {
    a: T,
    /// Each `(b, lag)`.
    terms: Vec<(T, f64)>,
    before: T,
    rate: f64,
    initial: T,
}

impl Linear<f64> {
    /// A history that ends far from the initial value.
    fn with_jump(terms: &[(f64, f64)]) -> Self {
        Self { a: -1.0, terms: terms.to_vec(), before: -0.5, rate: 0.7, initial: 1.0 }
    }
}

impl<T: Scalar> Linear<T> {
    /// The solution is the sum of what the initial value and the history set off, and of its echoes.
    fn exact(&self, t: f64) -> T {
        let mut sum = self.echoes(t, 0, &|t, k| self.initial * self.free(t, k));
        for &(b, lag) in &self.terms {
            // The history is a source that is switched on at 0, and off at the lag.
            let forced = |t, k| b * self.before * self.forced(t, k);
            sum += self.echoes(t, 0, &forced).times((-self.rate * lag).exp());
            sum -= self.echoes(t - lag, 0, &forced);
        }
        sum
    }

    fn echoes(&self, t: f64, k: i32, response: &dyn Fn(f64, i32) -> T) -> T {
        if t < 0.0 {
            return T::ZERO;
        }
        let later = self.terms.iter().map(|&(b, lag)| b * self.echoes(t - lag, k + 1, response));
        later.fold(response(t, k), |sum, echo| sum + echo)
    }

    /// The function with the Laplace transform `(s - a)^-(k+1)`.
    fn free(&self, t: f64, k: i32) -> T {
        self.a.times(t).exp().times((1..=k).map(|j| t / f64::from(j)).product())
    }

    /// The function with the Laplace transform `(s - a)^-(k+1) / (s - rate)`.
    fn forced(&self, t: f64, k: i32) -> T {
        let source = T::from((self.rate * t).exp());
        (0..=k).fold(source, |lower, j| (lower - self.free(t, j)) / (T::from(self.rate) - self.a))
    }

    /// Runs with the problem's time 0 at the start of `span`, to 24 outputs.
    fn solve(&self, scheme: &Named, span: Range<f64>, steps: Steps) -> Solution<T> {
        let (start, end) = (span.start, span.end);
        let lags = || self.terms.iter().map(|term| term.1);
        let history = |u: &mut [T], t: f64| {
            assert!((start - vector::largest(lags())..=start).contains(&t), "history at {t}");
            u[0] = self.before.times((self.rate * (t - start)).exp());
        };
        let past = Past::new(lags(), history).unwrap();
        let reaction = past.reaction(|f, _, _, delayed| {
            f[0] = self.terms.iter().zip(delayed).fold(T::ZERO, |sum, (b, u)| sum + b.0 * u[0]);
        });
        let outputs = (0..24).rev().map(|i| end - (end - start) * f64::from(i) / 24.0);
        let run = Integration::new(span, steps).outputs(outputs).delays(&past);
        solve(scheme, &mat![[self.a]], reaction, &[self.initial], run)
    }

    /// The largest error of those outputs.
    fn error(&self, scheme: &Named, span: Range<f64>, steps: Steps) -> f64 {
        let Solution { times, states, .. } = self.solve(scheme, span.clone(), steps);
        let errors = times.iter().zip(states).map(|(t, u)| u[0] - self.exact(t - span.start));
        vector::largest(errors.map(|error| error.abs()))
    }
}
