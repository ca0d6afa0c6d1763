//! The exponential Adams method of variable step and order. With `p` the polynomial through the last
//! `k` values of `f`, it predicts as the multistep methods of Cox and Matthews (2002) do,
//!
//! ```math
//! v = e^{hA} u_n + \int_0^h e^{(h - s)A} p(s) \, ds, \qquad
//! \int_0^h e^{(h - s)A} (s/h)^i \, ds = i! \, h \varphi_{i+1}(hA),
//! ```
//!
//! and corrects with the polynomial `l` that is 1 at the end of the step and 0 at those `k` points:
//!
//! ```math
//! u_{n+1} = v + \int_0^h e^{(h - s)A} l(s) \, ds \, \big(f(t_n + h, v) - p(h)\big).
//! ```
//!
//! The result has order `k + 1`, also with boundary data as a source, and the correction judges the
//! step. `f` is then evaluated again, at `u_(n+1)`. Leaving that out shrinks the region of stability
//! so much that it takes twice the steps, and saves no evaluations.
//!
//! The two final rates also tell the *contraction*: the share of the correction by which a second one
//! would follow. It nears 1 where the reaction is stiff, and the correction then counts for more.

mod history;

use phistep_core::{Accuracy, Archive, Coordinates, Error, Estimate, PhiAction, Team, Work};
use phistep_core::{PredictorCorrector, Reaction, Result, Scalar, Stage, Stepper};
use phistep_core::{inverse_factorial, vector};

pub use self::history::AdamsHistory;
use self::history::Attempt;
use crate::formula::{CountedReaction, no_attempt, no_starting_point};
use crate::functions::Prepared;
use crate::polynomial::{lagrange, lagrange_basis};

/// Higher orders are hardly ever stable enough to be chosen.
const MAX_ORDER: usize = 9;
/// A second correction below this share of the state is a rounding error.
const ROUNDING: f64 = 4.0 * f64::EPSILON;

/// The exponential Adams method of variable step and order for `u' = A u + f(t, u)`. It takes two
/// evaluations and two phi actions a step, and neither more evaluations nor shorter steps for output.
///
/// It starts at order 2 with very short steps, so it needs a [tolerance](crate::Steps::Tolerance).
///
/// ```
/// use phistep_diagonal::Diagonal;
/// use phistep_integrators::{Adams, Integration, Steps};
///
/// // The logistic equation u' = u - u^2.
/// let linear = Diagonal::new(&[1.0])?;
/// let mut stepper = Adams::new(&linear, |f: &mut [f64], _t: f64, u: &[f64]| f[0] = -u[0] * u[0]);
/// let solution = Integration::new(0.0..2.0, Steps::Tolerance(1e-8)).solve(&mut stepper, &[0.5])?;
/// assert!((solution.last()[0] - 1.0 / (1.0 + (-2_f64).exp())).abs() < 1e-8);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct Adams<'a, T: Scalar, R> {
    action: &'a dyn PhiAction<T>,
    f: CountedReaction<R>,
    /// The most rates that predict a step.
    max_points: usize,
    history: AdamsHistory<T>,
    /// The stage of the latest step, with its length and its highest phi function.
    prepared: Option<((f64, usize), Prepared<'a, T>)>,
    /// The final rate minus its prediction.
    surprise: Vec<T>,
    /// What the inner iterations of the latest step had to reach.
    accuracy: Accuracy,
    /// Whether the reaction and the linear part act on the same variables.
    variables_match: Result<()>,
}

phistep_core::debug_by_name!(Adams<'_, T, R> where T: Scalar, R);

impl<'a, T: Scalar, R: Reaction<T>> Adams<'a, T, R> {
    /// Binds the method to the phi functions of `A` and to the reaction `f`.
    pub fn new(action: &'a dyn PhiAction<T>, mut reaction: R) -> Self {
        let propagator = |tau: f64, v: &[T]| action.exp_times(T::from(tau), v, 1e-8);
        Self {
            variables_match: reaction.coordinates().check_linear_part(&propagator),
            f: CountedReaction::new(reaction, action.team()),
            action,
            max_points: MAX_ORDER - 1,
            history: AdamsHistory::default(),
            prepared: None,
            surprise: Vec::new(),
            accuracy: Accuracy::Pointwise(0.0),
        }
    }

    /// Sets the highest order, which is brought into the range from 2 to the default 9. Each order
    /// takes one more vector. With delays 5 is best, since steps land on that many sums of lags.
    #[must_use]
    pub fn with_max_order(self, order: usize) -> Self {
        Self { max_points: order.clamp(2, MAX_ORDER) - 1, ..self }
    }

    /// What the method remembers. Another stepper can take it over between two steps.
    pub fn history(&mut self) -> &mut AdamsHistory<T> {
        &mut self.history
    }

    fn start(&self) -> Result<f64> {
        self.history.time.ok_or_else(no_starting_point)
    }

    fn attempt(&self) -> Result<Attempt> {
        self.history.attempt.ok_or_else(no_attempt)
    }

    fn set_final_rate(&mut self, t: f64, state: &[T]) -> Result<()> {
        Error::check_size("the state", self.dim(), state.len())?;
        self.history.final_rate.resize(state.len(), T::ZERO);
        self.f.evaluate(&mut self.history.final_rate, t, state)
    }

    /// Measures the contraction of the step of length `h`, given the rate of its prediction in
    /// place of the surprise.
    fn measure_contraction(&mut self, h: f64) -> Result<()> {
        let Self { history, f, surprise, prepared: Some(((_, highest), stage)), .. } = self else {
            return Ok(());
        };
        vector::add_scaled(surprise, -T::ONE, &history.final_rate);
        let (team, nodes) = (&f.team, history.ages(history.order, h).map(|age| -age));
        let length = |x: &[T]| length(team, x);
        let (rates, polynomials) = (&[&surprise[..]], &[lagrange(1.0, nodes)]);
        // The order has been chosen, so this vector is free.
        let second = &mut history.earlier_correction;
        second.resize(surprise.len(), T::ZERO);
        let correction = Variation { h, state: None, rates, polynomials };
        correction.evaluate(second, (stage, *highest), self.accuracy, &mut f.work)?;
        let (share, noise) =
            (length(second) / length(&history.correction), ROUNDING * length(&history.state));
        let is_clear = share.is_finite() && length(second) > noise;
        history.contraction = (if is_clear { share } else { 0.0 }, h);
        Ok(())
    }
}

/// The Euclidean norm of `x` over all ranks.
fn length<T: Scalar>(team: &Team, x: &[T]) -> f64 {
    team.sum(vector::dot(x, x).re()).sqrt()
}

/// The stage `phi_0(h A) x_0 + ... + phi_highest(h A) x_highest`.
fn prepare<'a, T: Scalar>(
    action: &'a dyn PhiAction<T>,
    (h, highest): (f64, usize),
    work: &mut Work,
) -> Result<Prepared<'a, T>> {
    work.preparations += 1;
    action.prepare(&[(0..=highest).fold(Stage::new(), |sum, i| sum.with(T::ONE, i, h.into(), i))])
}

/// The solution after the time `h` from a `state`, or from zero, under a source that is a sum of
/// rates times polynomials.
struct Variation<'v, T> {
    h: f64,
    state: Option<&'v [T]>,
    rates: &'v [&'v [T]],
    polynomials: &'v [Vec<f64>],
}

impl<T: Scalar> Variation<'_, T> {
    /// Writes it to `out`, by a `stage` with the phi functions up to the `highest`.
    fn evaluate(
        &self,
        out: &mut [T],
        (stage, highest): (&mut Prepared<'_, T>, usize),
        accuracy: Accuracy,
        work: &mut Work,
    ) -> Result<()> {
        let vectors = Vec::from_iter(self.rates.iter().copied().chain(self.state));
        let mut mixing = vec![0.0; (highest + 1) * vectors.len()];
        mixing[vectors.len() - 1] = f64::from(self.state.is_some());
        for (j, polynomial) in self.polynomials.iter().enumerate() {
            for (i, c) in polynomial.iter().enumerate() {
                mixing[(i + 1) * vectors.len() + j] = self.h * c / inverse_factorial(i);
            }
        }
        let mixing = Vec::from_iter(mixing.chunks(vectors.len()));
        work.phi_actions += 1;
        *work += stage.apply_mixed(0, out, &mixing, &vectors, accuracy)?.work;
        Ok(())
    }
}

impl<T: Scalar, R: Reaction<T>> Stepper<T> for Adams<'_, T, R> {
    fn dim(&self) -> usize {
        self.action.dim()
    }

    fn team(&self) -> &Team {
        &self.f.team
    }

    fn order(&self) -> usize {
        self.max_points + 1
    }

    fn begin(&mut self, t: f64, state: &[T]) -> Result<()> {
        self.variables_match.clone()?;
        (self.history.time, self.history.attempt) = (None, None);
        self.set_final_rate(t, state)?;
        self.history.restart(t, state);
        Ok(())
    }

    fn advance(&mut self, t: f64, state: &[T]) -> Result<()> {
        let attempt = self.attempt()?;
        if attempt.length == 0.0 {
            return self.begin(t, state);
        } else if !attempt.is_evaluated {
            self.set_final_rate(t, state)?;
        }
        Error::check_size("the state", self.dim(), state.len())?;
        self.history.accept(t, state, attempt);
        Ok(())
    }

    fn step(&mut self, next: &mut [T], h: f64, accuracy: Accuracy) -> Result<()> {
        let t = self.start()?;
        Error::check_size("the state", self.dim(), next.len())?;
        let Self { history, f, surprise, .. } = self;
        history.prepare_attempt();
        for vector in [&mut history.final_rate, &mut history.correction, &mut *surprise] {
            vector.resize(next.len(), T::ZERO);
        }
        if h == 0.0 {
            next.copy_from_slice(&history.state);
            history.correction.fill(T::ZERO);
            history.attempt = Some(Attempt::default());
            return Ok(());
        }
        f.reaction.coordinates().check_data(t + 0.5 * h)?;
        let k = history.order;
        // Tables with one order to spare survive a change of order and back.
        let serves = |((length, highest), _): &mut ((f64, usize), _)| {
            *length == h && (k + 1..=k + 2).contains(highest)
        };
        let (key, stage) = match self.prepared.take_if(serves) {
            Some(known) => known,
            None => {
                // The old tables go first, so that the new ones can take their memory.
                self.prepared = None;
                ((h, k + 1), prepare(self.action, (h, k + 1), &mut f.work)?)
            }
        };
        let (_, stage) = self.prepared.insert((key, stage));
        self.accuracy = accuracy;

        let nodes = Vec::from_iter(history.ages(k, h).map(|age| -age));
        let (polynomials, state) = (&lagrange_basis(&nodes), Some(&history.state[..]));
        let rates = &Vec::from_iter(history.rates.iter().take(k).map(Vec::as_slice));
        let prediction = Variation { h, state, rates, polynomials };
        prediction.evaluate(next, (stage, key.1), accuracy, &mut f.work)?;
        f.evaluate(&mut history.final_rate, t + h, next)?;

        history.surprise(surprise, k, h);
        let (rates, polynomials) = (&[&surprise[..]], &[lagrange(1.0, nodes)]);
        let correction = Variation { h, state: None, rates, polynomials };
        correction.evaluate(&mut history.correction, (stage, key.1), accuracy, &mut f.work)?;
        vector::add_scaled(next, T::ONE, &history.correction);
        history.note_attempt((h, self.max_points), &f.team, |history| {
            let own = length(&f.team, surprise);
            history.surprise(surprise, k - 1, h);
            length(&f.team, surprise) / own
        });
        Ok(())
    }

    fn estimate(&self) -> Estimate {
        Estimate::History
    }

    fn error(&mut self, out: &mut [T], _next: &[T], _accuracy: Accuracy) -> Result<()> {
        self.attempt()?;
        Error::check_size("the error", self.dim(), out.len())?;
        out.copy_from_slice(&self.history.correction);
        Ok(())
    }

    fn weigh(&mut self, weights: &[f64]) {
        weights.clone_into(&mut self.f.weights);
    }

    fn predictor_corrector(&mut self) -> Option<&mut dyn PredictorCorrector<T>> {
        Some(self)
    }

    /// Integrates the polynomial of the corrector, or that of the predictor before any step.
    fn interpolate(&mut self, out: &mut [T], offset: f64, accuracy: Accuracy) -> Result<()> {
        self.start()?;
        Error::check_size("the state", self.dim(), out.len())?;
        let history = &self.history;
        if offset == 0.0 {
            out.copy_from_slice(&history.state);
            return Ok(());
        }
        let end = history.attempt.filter(|attempt| attempt.length != 0.0);
        let end = end.map(|attempt| (attempt.length / offset, &history.final_rate[..]));
        let earlier = history.ages(history.order, offset).zip(&history.rates);
        let (nodes, rates): (Vec<_>, Vec<_>) =
            earlier.map(|(age, rate)| (-age, &rate[..])).chain(end).unzip();
        let (work, polynomials) = (&mut self.f.work, &lagrange_basis(&nodes));
        let mut stage = prepare(self.action, (offset, nodes.len()), work)?;
        let solution =
            Variation { h: offset, state: Some(&history.state), rates: &rates, polynomials };
        solution.evaluate(out, (&mut stage, nodes.len()), accuracy, work)
    }

    fn coordinates(&mut self) -> &mut dyn Coordinates<T> {
        self.f.reaction.coordinates()
    }

    fn save_or_restore(&mut self, archive: &mut Archive) -> Result<()> {
        self.history.save_or_restore(archive, self.action.dim())
    }

    fn work(&self) -> Work {
        self.f.work
    }
}

impl<T: Scalar, R: Reaction<T>> PredictorCorrector<T> for Adams<'_, T, R> {
    fn correction(&mut self, next: &[T], limit: f64) -> Result<f64> {
        let (mut attempt, Self { history, f, surprise, .. }) = (self.attempt()?, &mut *self);
        let coordinates = f.reaction.coordinates();
        let size = match attempt.is_evaluated || attempt.length == 0.0 {
            true => attempt.size,
            false => {
                f.team.max(coordinates.correction_norm(next, &history.correction, &f.weights)?)
            }
        };
        let weighed = size * history.severity(attempt.length);
        // Evaluating now lets a failure reject the step, and makes the next one independent of outputs.
        if weighed <= limit && !attempt.is_evaluated {
            std::mem::swap(&mut history.final_rate, surprise);
            self.set_final_rate(self.start()? + attempt.length, next)?;
            attempt.is_evaluated = true;
            if self.history.asks_for_contraction() && attempt.length != 0.0 {
                self.measure_contraction(attempt.length)?;
            }
        }
        attempt.size = size;
        self.history.attempt = Some(attempt);
        Ok(weighed)
    }

    fn expected_correction(&self, h: f64, is_retry: bool) -> f64 {
        self.history.expected_correction(h, is_retry)
    }
}
