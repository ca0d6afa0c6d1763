//! The arithmetic of one step, apart from the history and the start-up around it.

use std::ops::Range;

use phistep_core::{
    Accuracy, Archive, Error, Estimate, Operator, Reaction, Result, Scalar, Team, Work, vector,
};

/// The rule by which a family of methods steps.
pub(crate) trait Formula<T: Scalar>: Send {
    /// Learns that a new run begins.
    fn clear_history(&mut self) {}

    /// Saves or restores what the formula remembers of earlier steps, for a checkpoint.
    fn save_or_restore(&mut self, _archive: &mut Archive) -> Result<()> {
        Ok(())
    }

    /// Forgets what it has computed for the starting point, which may then change.
    fn clear_step_cache(&mut self) {}

    /// Writes the result of `step` to `next`.
    fn step(&mut self, next: &mut [T], step: Step<'_, T>, f: &mut Rhs<'_, T>) -> Result<()>;

    /// Writes the error of the step just taken to `out`. For an estimate from the history, the
    /// states and rates of `step` begin with those at its end.
    fn error(&mut self, _out: &mut [T], _step: Step<'_, T>, _f: &mut Rhs<'_, T>) -> Result<()> {
        Err(Estimate::missing())
    }

    /// The part of the last error estimate that one more step would not damp, if it is known.
    fn lasting_error(&self) -> Option<f64> {
        None
    }

    /// The error that the estimate would overlook in `step`, such as that of a jump in the data.
    fn overlooked(&mut self, _step: Step<'_, T>, _f: &mut Rhs<'_, T>) -> Result<f64> {
        Ok(0.0)
    }

    /// Frees its vectors, tables and factors until the next step.
    fn release(&mut self) {}
}

/// What a formula starts from.
#[derive(Clone, Copy)]
pub(crate) struct Step<'s, T> {
    pub(crate) time: f64,
    pub(crate) length: f64,
    /// Whether the length may come again. That of an output must not displace those of the steps.
    pub(crate) recurs: bool,
    pub(crate) accuracy: Accuracy,
    /// `u_n, u_{n-1}, ...`, one length apart.
    pub(crate) states: &'s [&'s [T]],
    /// `f_n, f_{n-1}, ...`, one length apart.
    pub(crate) rates: &'s [&'s [T]],
}

/// What a formula needs and offers.
#[derive(Clone, Copy)]
pub(crate) struct FormulaProperties {
    pub(crate) order: usize,
    /// The points that a step reads, its start included.
    pub(crate) points: usize,
    /// Whether a step reads the states at those points, beside their rates.
    pub(crate) reads_states: bool,
    pub(crate) estimate: Estimate,
    /// Whether two half steps of another formula judge every step, in place of a history.
    pub(crate) is_judged: bool,
}

impl FormulaProperties {
    /// The states and the rates that are kept. With one more than the order, interpolating them
    /// adds nothing to the leading term of the error.
    pub(crate) fn depths(self) -> [usize; 2] {
        let rates = if self.has_history() { self.points.max(self.order) + 1 } else { 1 };
        [if self.reads_states { rates } else { 1 }, rates]
    }

    pub(crate) fn has_history(self) -> bool {
        self.estimate == Estimate::History && !self.is_judged
    }

    /// The most vectors that the points of a run take, with their interpolated copies.
    pub(crate) fn vectors(self) -> usize {
        let depths: usize = self.depths().iter().sum();
        if self.has_history() { 2 * depths + 2 } else { depths }
    }
}

/// A reaction, with the work of the run.
pub(crate) struct CountedReaction<R: ?Sized> {
    pub(crate) work: Work,
    pub(crate) team: Team,
    /// The weights of the parts of the solution in the norm of an error.
    pub(crate) weights: Vec<f64>,
    /// Whether the reaction is known to be free of the time.
    pub(crate) is_autonomous: bool,
    pub(crate) reaction: R,
}

pub(crate) type Rhs<'r, T> = CountedReaction<dyn Reaction<T> + 'r>;

impl<R> CountedReaction<R> {
    pub(crate) fn new(reaction: R, team: &Team) -> Self {
        let (work, weights) = Default::default();
        Self { work, team: team.clone(), weights, is_autonomous: false, reaction }
    }
}

impl<R: ?Sized> CountedReaction<R> {
    /// `out = f(time, u)`, which must be finite.
    pub(crate) fn evaluate<T: Scalar>(&mut self, out: &mut [T], time: f64, u: &[T]) -> Result<()>
    where
        R: Reaction<T>,
    {
        self.work.reactions += 1;
        phistep_core::evaluate_checked(&mut self.reaction, &self.team, out, time, u)?;
        Error::check_rate(time, self.team.all_finite(out))
    }

    /// `out = A u + f(time, u)`, where `f` must be finite.
    pub(crate) fn evaluate_sum<T: Scalar>(
        &mut self,
        a: &dyn Operator<T>,
        out: &mut [T],
        time: f64,
        u: &[T],
    ) -> Result<()>
    where
        R: Reaction<T>,
    {
        self.evaluate_sum_unchecked(a, out, time, u)?;
        Error::check_rate(time, self.team.all_finite(out))
    }

    /// `out = A u + f(time, u)`, for a caller that will notice if that is not finite.
    pub(crate) fn evaluate_sum_unchecked<T: Scalar>(
        &mut self,
        a: &dyn Operator<T>,
        out: &mut [T],
        time: f64,
        u: &[T],
    ) -> Result<()>
    where
        R: Reaction<T>,
    {
        self.work.reactions += 1;
        phistep_core::evaluate_checked(&mut self.reaction, &self.team, out, time, u)?;
        a.apply_add(out, u);
        Ok(())
    }
}

impl<T: Scalar> Rhs<'_, T> {
    /// The size of a `difference` of states as step control measures it, on this rank.
    pub(crate) fn error_norm(&mut self, difference: &[T]) -> Result<f64> {
        self.reaction.coordinates().weighted_norm(difference, &self.weights)
    }

    /// The size of a `difference` of states as step control measures it, over all ranks.
    pub(crate) fn team_norm(&mut self, difference: &[T]) -> Result<f64> {
        self.error_norm(difference).map(|size| self.team.max(size))
    }

    /// Sets `sum` to the difference of this `order` of `f` over `times`, at a fixed `u`. That is as
    /// large as a jump in the data there, and otherwise far below the error of a method.
    pub(crate) fn roughness(
        &mut self,
        [sum, rate]: [&mut [T]; 2],
        order: usize,
        times: Range<f64>,
        u: &[T],
    ) -> Result<()> {
        let spacing = even_spacing(&times, order);
        sum.fill(T::ZERO);
        if self.is_autonomous {
            return Ok(());
        }
        for (j, weight) in backward_difference(order).enumerate() {
            self.evaluate(rate, times.start + spacing * j as f64, u)?;
            vector::add_scaled(sum, T::from(weight), rate);
        }
        Ok(())
    }
}

/// The error of a stepper that is asked for a step before it has begun.
pub(crate) fn no_starting_point() -> Error {
    let reason = "the stepper has no starting point".into();
    Error::Unsuitable { reason, cure: "call `begin` first" }
}

/// The error of a stepper that is asked about a step that it has not taken.
pub(crate) fn no_attempt() -> Error {
    let reason = "no step has been taken from the starting point".into();
    Error::Unsuitable { reason, cure: "call `step` first" }
}

/// Makes sure that there are `count` vectors of length `dim`.
pub(crate) fn reserve<T: Scalar>(vectors: &mut Vec<Vec<T>>, count: usize, dim: usize) {
    vectors.resize_with(count.max(vectors.len()), || vec![T::ZERO; dim]);
}

/// The longest of `parts` equal intervals that fit into `times` and whose ends are not rounded.
/// Far from time 0, rounding would space samples unevenly, which looks like roughness.
#[doc(hidden)]
pub fn even_spacing(times: &Range<f64>, parts: usize) -> f64 {
    let farthest = times.start.abs().max(times.end.abs());
    let resolution = farthest.next_up() - farthest;
    ((times.end - times.start) / parts as f64 / resolution).floor() * resolution
}

/// The weights `1, -k, ...` of the backward difference of order `k`.
pub fn backward_difference(k: usize) -> impl Iterator<Item = f64> {
    (0..=k).scan(1.0, move |weight, j| {
        Some(std::mem::replace(weight, -*weight * (k - j) as f64 / (j + 1) as f64))
    })
}
