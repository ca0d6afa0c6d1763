//! Back ends that evaluate one combination at a time,
//!
//! ```text
//! u(1) = sum_k phi_k(tau A) c_k,    where u' = tau A u + sum_{k>=1} s^(k-1)/(k-1)! c_k, u(0) = c_0.
//! ```
//!
//! Such a back end implements [`Evaluator`]. This module groups the terms of a stage by `tau`, and
//! holds each result to the accuracy that was asked for: an evaluation that misses is repeated
//! more strictly, and one that cannot improve is an error.

use std::sync::{Mutex, PoisonError};

pub use crate::substeps::subdivide;
use crate::{Accuracy, Error, Operator, PreparedStages, Report, Result, Scalar, Stage};
use crate::{Team, inverse_factorial, vector};

/// Relative tolerances below this are at the mercy of rounding.
pub const FINEST: f64 = 1e-13;
/// An absolute error is tolerated up to this fraction of the inputs.
const TOLERATED: f64 = 1e-10;
const ATTEMPTS: usize = 3;

/// The sum `sum_k phi_k(tau A) c_k`.
#[derive(Clone, Debug)]
pub struct Combination<'a, T> {
    tau: T,
    vectors: Vec<Option<&'a [T]>>,
    team: Team,
}

impl<'a, T: Scalar> Combination<'a, T> {
    /// The sum with `c_0, c_1, ...`, where `None` stands for zero.
    pub fn new(tau: T, vectors: impl IntoIterator<Item = Option<&'a [T]>>) -> Self {
        Self::among(Team::alone(), tau, vectors)
    }

    /// The same, of vectors that are divided among a `team`.
    pub fn among(team: &Team, tau: T, vectors: impl IntoIterator<Item = Option<&'a [T]>>) -> Self {
        let is_zero = |c: &[T]| team.all(c.iter().all(|&x| x == T::ZERO));
        let mut vectors: Vec<_> = vectors.into_iter().map(|c| c.filter(|c| !is_zero(c))).collect();
        vectors.truncate(vectors.iter().rposition(Option::is_some).map_or(0, |last| last + 1));
        Self { tau, vectors, team: team.clone() }
    }

    /// `phi_order(tau A) v`.
    pub fn single(order: usize, tau: T, v: &'a [T]) -> Self {
        Self::new(tau, (0..=order).map(|k| (k == order).then_some(v)))
    }

    /// The multiple of `A`.
    pub fn tau(&self) -> T {
        self.tau
    }

    /// The highest `k` for which `c_k` is not zero, or 0.
    pub fn order(&self) -> usize {
        self.vectors.len().saturating_sub(1)
    }

    /// `c_k`, unless it is zero.
    pub fn vector(&self, k: usize) -> Option<&'a [T]> {
        self.vectors.get(k).copied().flatten()
    }

    /// Each `c_k` that is not zero, with its `k`.
    pub fn terms(&self) -> impl Iterator<Item = (usize, &'a [T])> + Clone + '_ {
        self.vectors.iter().enumerate().filter_map(|(k, c)| Some((k, (*c)?)))
    }

    /// The size that the sum would have without decay or cancellation: `sum_k |c_k| / k!`.
    pub fn scale(&self, operator: &dyn Operator<T>, accuracy: Accuracy) -> f64 {
        self.terms().map(|(k, c)| accuracy.size(operator, c) * inverse_factorial(k)).sum()
    }

    /// Writes `c_0` to `out`.
    pub fn start(&self, out: &mut [T]) {
        match self.vector(0) {
            Some(first) => out.copy_from_slice(first),
            None => out.fill(T::ZERO),
        }
    }

    /// Adds to `out` the derivative of order `k - 1` of the source at `s`, times `weight`. It is
    /// the `c_k` of the same solution started at `s`.
    pub fn add_source(&self, out: &mut [T], weight: f64, k: usize, s: f64) {
        for (j, c) in self.terms().filter(|&(j, _)| j >= k) {
            let factor = weight * s.powi((j - k) as i32) * inverse_factorial(j - k);
            if factor != 0.0 {
                vector::add_scaled(out, T::from(factor), c);
            }
        }
    }

    /// The part of the given `length` that starts at `s` with the value `u`. Its vectors are kept
    /// in `storage`.
    pub fn restarted<'b>(
        &self,
        storage: &'b mut Vec<Vec<T>>,
        u: &[T],
        s: f64,
        length: f64,
    ) -> Combination<'b, T> {
        storage.resize_with(self.order() + 1, Vec::new);
        for (k, c) in storage.iter_mut().enumerate() {
            c.clear();
            if k == 0 {
                c.extend_from_slice(u);
            } else {
                c.resize(u.len(), T::ZERO);
                self.add_source(c, length.powi(k as i32), k, s);
            }
        }
        Combination::among(&self.team, self.tau.times(length), storage.iter().map(|c| Some(&c[..])))
    }

    /// Fails unless all is finite, and the vectors are those of `operator`.
    pub fn validate(&self, operator: &dyn Operator<T>) -> Result<()> {
        Error::check_size("the team of the vectors", operator.team().size(), self.team.size())?;
        vector::check_finite("the time", &[self.tau])?;
        self.terms().try_for_each(|(_, c)| {
            Error::check_size("the vector", operator.dim(), c.len())?;
            self.team.check_finite("the vector", c)
        })
    }
}

/// A value `u(s)` that is wanted on the way to `u(1)`.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Waypoint<T> {
    /// The position `s`.
    pub position: f64,
    /// The value.
    pub value: Vec<T>,
    /// Its estimated error, measured as the [`Accuracy`] was; infinite until it is computed.
    pub estimate: f64,
}

/// A method for one [`Combination`]. [`prepare`] and [`along`] make a back end of it.
pub trait Evaluator<T: Scalar>: Sync {
    /// What one evaluation leaves for the next with the same `tau`.
    type Memory: Default + Send;

    /// The operator `A`.
    fn operator(&self) -> &dyn Operator<T>;

    /// What to do if the method cannot reach an accuracy.
    fn cure(&self) -> &'static str {
        "loosen the tolerance, or use another back end"
    }

    /// Writes `u(1)` to `out`, as accurately as asked if it can, and reports an honest estimate.
    /// It may fill in any of the `waypoints`, which are in increasing order.
    ///
    /// The combination is valid and not zero, and neither is `tau`.
    fn combine(
        &self,
        out: &mut [T],
        waypoints: &mut [Waypoint<T>],
        combination: &Combination<'_, T>,
        accuracy: Accuracy,
        memory: &mut Self::Memory,
    ) -> Result<Report>;
}

/// [`PhiAction::prepare`](crate::PhiAction::prepare) for an evaluator.
pub fn prepare<'a, T: Scalar, E: Evaluator<T>>(
    evaluator: &'a E,
    stages: &[Stage<T>],
) -> Result<Box<dyn PreparedStages<T> + 'a>> {
    let groups = |stage| {
        let arguments = Stage::arguments(std::slice::from_ref(stage))?;
        let group = |(tau, highest)| Group { tau, highest, memory: E::Memory::default() };
        Ok(arguments.into_iter().map(group).collect())
    };
    let groups = stages.iter().map(groups).collect::<Result<_>>()?;
    Ok(Box::new(Prepared { evaluator, stages: stages.to_vec(), groups, vectors: Vec::new() }))
}

/// [`PhiAction::along`](crate::PhiAction::along) for an evaluator that fills in waypoints. Those
/// that come out inaccurate get a further pass, which ends at the last of them.
pub fn along<T: Scalar, E: Evaluator<T>>(
    evaluator: &E,
    order: usize,
    times: &[T],
    v: &[T],
    tolerance: f64,
) -> Result<(Vec<Vec<T>>, Report)> {
    let (mut values, mut total) = (vec![vec![T::ZERO; v.len()]; times.len()], Report::default());
    let (mut open, accuracy) = (Vec::from_iter(0..times.len()), Accuracy::Relative(tolerance));
    while let Some(last) = open.pop() {
        // u(s) is s^order times the function, which must stay clear of the rounding of u(1).
        let position = |i: usize| times[i].abs() / times[last].abs();
        let near = open.split_off(open.partition_point(|&i| position(i).powi(order as i32) < 1e-3));
        let waypoint = |&i: &usize| {
            let value = std::mem::take(&mut values[i]);
            Waypoint { position: position(i), value, estimate: f64::INFINITY }
        };
        let mut waypoints: Vec<_> = near.iter().map(waypoint).collect();
        let vectors = (0..=order).map(|k| (k == order).then_some(v));
        let combination = Combination::among(evaluator.operator().team(), times[last], vectors);
        combination.validate(evaluator.operator())?;
        let (out, mut memory) = (&mut values[last], E::Memory::default());
        total.absorb(insist(accuracy, 0.0, evaluator.cure(), |accuracy| {
            evaluate(evaluator, out, &mut waypoints, &combination, accuracy, &mut memory)
        })?);
        for (i, Waypoint { position, mut value, estimate }) in near.into_iter().zip(waypoints) {
            vector::scale(&mut value, position.powi(-(order as i32)));
            values[i] = value;
            if estimate <= tolerance.max(FINEST) {
                total.estimate = total.estimate.max(estimate);
            } else {
                open.push(i);
            }
        }
    }
    Ok((values, total))
}

fn evaluate<T: Scalar, E: Evaluator<T>>(
    evaluator: &E,
    out: &mut [T],
    waypoints: &mut [Waypoint<T>],
    combination: &Combination<'_, T>,
    accuracy: Accuracy,
    memory: &mut E::Memory,
) -> Result<Report> {
    if combination.terms().next().is_none() {
        out.fill(T::ZERO);
        waypoints.iter_mut().for_each(|waypoint| waypoint.estimate = 0.0);
        return Ok(Report::default());
    }
    let report = evaluator.combine(out, waypoints, combination, accuracy, memory)?;
    let is_finite = evaluator.operator().team().all_finite(out);
    if is_finite { Ok(report) } else { Err(Error::Overflow { what: "the result" }) }
}

/// Repeats `attempt` more strictly until its estimate meets `accuracy`. An absolute accuracy is
/// also met by a small fraction of `scale`, once the estimate has stopped falling.
pub(crate) fn insist(
    accuracy: Accuracy,
    scale: f64,
    cure: &'static str,
    mut attempt: impl FnMut(Accuracy) -> Result<Report>,
) -> Result<Report> {
    accuracy.validate()?;
    let (bound, relative) = (accuracy.bound(), accuracy.is_relative());
    let (mut total, mut asked) = (Report::default(), accuracy);
    let good = if relative { bound.max(FINEST) } else { bound.max(TOLERATED * scale) };
    for _ in 0..ATTEMPTS {
        let report = attempt(asked)?;
        total.absorb(report);
        total.estimate = report.estimate;
        if report.estimate <= good || (relative && bound == 0.0 && report.estimate <= TOLERATED) {
            return Ok(total);
        } else if asked.bound() == 0.0 || report.estimate.is_nan() {
            break;
        }
        // An estimate near the size of the result says little about that size.
        let lost = relative && report.estimate > 0.1;
        asked = asked.times(if lost { 0.0 } else { 0.25 * bound / report.estimate });
    }
    Err(Error::Inaccurate { estimate: total.estimate, tolerance: bound, cure })
}

struct Prepared<'a, T: Scalar, E: Evaluator<T>> {
    evaluator: &'a E,
    stages: Vec<Stage<T>>,
    groups: Vec<Vec<Group<T, E::Memory>>>,
    /// The value of one group, then its `c_0, ..., c_p`.
    vectors: Vec<Vec<T>>,
}

/// The terms of a stage that share one `tau`.
struct Group<T, M> {
    tau: T,
    highest: usize,
    memory: M,
}

impl<T: Scalar, E: Evaluator<T>> PreparedStages<T> for Prepared<'_, T, E> {
    fn apply(
        &mut self,
        index: usize,
        out: &mut [T],
        inputs: &[&[T]],
        accuracy: Accuracy,
    ) -> Result<Report> {
        let (evaluator, operator) = (self.evaluator, self.evaluator.operator());
        let stage = Stage::select(&self.stages, index, operator.dim(), out, inputs)?;
        let (groups, vectors) = (&mut self.groups[index], &mut self.vectors);
        let count = groups.iter().map(|group| group.highest + 2).max().unwrap_or(0);
        vectors.resize_with(count.max(vectors.len()), || vec![T::ZERO; out.len()]);
        let size = |term: &crate::Term<T>| {
            let weight = term.weight.abs() * inverse_factorial(term.order);
            weight * accuracy.size(operator, inputs[term.input])
        };
        let scale = stage.terms().iter().map(size).sum();

        insist(accuracy, scale, evaluator.cure(), |accuracy| {
            let (mut total, mut error) = (Report::default(), 0.0);
            let share = accuracy.times(1.0 / groups.len().max(1) as f64);
            stage.gather(out, 0, T::ZERO, inputs);
            for Group { tau, highest, memory } in groups.iter_mut() {
                let (part, sums) = vectors.split_at_mut(1);
                let gathered = sums[..=*highest]
                    .iter_mut()
                    .enumerate()
                    .map(|(order, sum)| stage.gather(sum, order, *tau, inputs).then_some(&sum[..]));
                let combination = Combination::among(operator.team(), *tau, gathered);
                let part = &mut part[0];
                combination.validate(operator)?;
                let report = evaluate(evaluator, part, &mut [], &combination, share, memory)?;
                vector::add_scaled(out, T::ONE, part);
                error += report.estimate * accuracy.unit(operator, part);
                total.absorb(report);
            }
            total.estimate = error / accuracy.unit(operator, out);
            Ok(total)
        })
    }
}

/// Workspaces that are too large to allocate for each evaluation, shared between threads.
#[derive(Debug, Default)]
pub struct Pool<W>(Mutex<Vec<W>>);

impl<W: Default> Pool<W> {
    /// Runs `work` with a workspace that an earlier call has left, or with a new one.
    pub fn with<R>(&self, work: impl FnOnce(&mut W) -> R) -> R {
        let spare = || self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let mut workspace = spare().pop().unwrap_or_default();
        let result = work(&mut workspace);
        spare().push(workspace);
        result
    }
}

/// Implements [`PhiAction`](crate::PhiAction) for an [`Evaluator`] of the form `Name<'a, T>`. With
/// `waypoints`, many times share one evaluation.
#[macro_export]
macro_rules! phi_action_by_combinations {
    ($name:ident $(, $waypoints:ident)?) => {
        impl<T: $crate::Scalar> $crate::PhiAction<T> for $name<'_, T> {
            fn dim(&self) -> usize {
                $crate::combination::Evaluator::operator(self).dim()
            }

            fn team(&self) -> &$crate::Team {
                $crate::combination::Evaluator::operator(self).team()
            }

            fn prepare(
                &self,
                stages: &[$crate::Stage<T>],
            ) -> $crate::Result<Box<dyn $crate::PreparedStages<T> + '_>> {
                $crate::combination::prepare(self, stages)
            }

            $($crate::phi_action_by_combinations!(@$waypoints);)?
        }
    };
    (@waypoints) => {
        fn along(
            &self,
            order: usize,
            times: &[T],
            v: &[T],
            tolerance: f64,
        ) -> $crate::Result<(Vec<Vec<T>>, $crate::Report)> {
            $crate::combination::along(self, order, times, v, tolerance)
        }
    };
}
