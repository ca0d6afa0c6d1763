//! The points that a backward differentiation formula has passed, the polynomials through them, and
//! the order and the growth of the step that follow from those.

use std::collections::VecDeque;

use phistep_core::{Archive, Keep, Result, Scalar, vector};

use crate::polynomial::lagrange_values;

/// Order 6 is stable in too narrow a sector, and no higher one at all.
pub(super) const MAX_ORDER: usize = 5;
/// At each order, the factor by which the steps may grow from each to the next. It is a little below
/// the ratio of a geometric sequence of steps at which the formula turns unstable.
const GROWTH: [f64; MAX_ORDER] = [2.0, 2.0, 1.5, 1.22, 1.1];
/// Another order must allow a step that is this much longer.
const LEAST_GAIN: f64 = 1.05;
/// So many attempts from one point mean that the earlier points mislead, as they do at a kink.
const MISLED: usize = 3;
/// The length of the last step is preferred by this factor on its error, since it keeps the shift.
const PREFERENCE: f64 = 0.6;
/// A step resolves a change if it is at most this share of its time scale.
const RESOLVED: f64 = 0.25;
/// Steps that were resolving it cannot have grown by more than this.
const CHATTER: f64 = 3.0;
/// A rate below this share of an earlier one has decayed, and does not just oscillate.
const DECAYED: f64 = 0.1;

#[derive(Default)]
pub(super) struct History<T> {
    /// The starting point, once there is one.
    pub(super) time: Option<f64>,
    /// The states at that point and at earlier ones, and how long before it each lies.
    points: VecDeque<Vec<T>>,
    ages: Vec<f64>,
    /// The slope at the first point, as long as that is the only one.
    slope: Vec<T>,
    pub(super) order: usize,
    steps_at_order: usize,
    /// The steps since they last grew.
    steps_at_length: usize,
    attempts: usize,
    /// The rate of change when the steps were last free to grow.
    free_rate: f64,
    pub(super) attempt: Option<Attempt>,
    /// The result of the latest attempt.
    pub(super) latest: Vec<T>,
    /// What the points and that result store, unless that is the states themselves.
    stored: VecDeque<Vec<T>>,
    pub(super) latest_stored: Vec<T>,
}

/// What is known of a step from the starting point.
#[derive(Clone, Copy, Default)]
pub(super) struct Attempt {
    pub(super) length: f64,
    /// The order of the next attempt, and the error that this one would have had at it.
    next_order: usize,
    error: f64,
    /// Whether the next step may not be longer.
    is_held: bool,
}

impl<T: Scalar> History<T> {
    /// Makes `state` the first point.
    pub(super) fn restart(&mut self, t: f64, state: &[T], slope: Vec<T>, stored: Option<Vec<T>>) {
        let (points, ages, stored) =
            ([state.to_vec()].into(), vec![0.0], stored.into_iter().collect());
        *self = Self { time: Some(t), points, ages, slope, stored, order: 1, ..Self::default() };
    }

    /// The first point, its slope and what it stores, while it is the only one and stores other
    /// values than its own.
    pub(super) fn implicit_start(&mut self) -> Option<(&mut [T], &mut Vec<T>, &[T])> {
        let stored = self.stored.front().filter(|_| self.points.len() == 1)?;
        Some((&mut self.points[0], &mut self.slope, stored))
    }

    /// Makes the end of the latest attempt, at time `t`, the starting point. False if there is none.
    pub(super) fn accept(&mut self, t: f64) -> bool {
        let Some(attempt) = self.attempt.take().filter(|attempt| attempt.length != 0.0) else {
            return false;
        };
        self.steps_at_length = self.steps_at_length_after(attempt.length);
        self.steps_at_order =
            if attempt.next_order == self.order { self.steps_at_order + 1 } else { 0 };
        (self.time, self.order, self.attempts) = (Some(t), attempt.next_order, 0);
        // The estimate for the next order takes one more point than the prediction.
        let count = (self.order + 2).min(MAX_ORDER + 1);
        let lists =
            [(&mut self.points, &mut self.latest), (&mut self.stored, &mut self.latest_stored)];
        for (list, latest) in lists.into_iter().filter(|(list, _)| !list.is_empty()) {
            let spare = list.drain(list.len().min(count - 1)..).next();
            list.push_front(std::mem::replace(latest, spare.unwrap_or_default()));
        }
        self.ages.iter_mut().for_each(|age| *age += attempt.length);
        self.ages.insert(0, 0.0);
        self.ages.truncate(count);
        self.slope = Vec::new();
        true
    }

    fn steps_at_length_after(&self, h: f64) -> usize {
        let has_grown = self.ages.get(1).is_some_and(|&last| h > 1.01 * last);
        if has_grown { 1 } else { self.steps_at_length + 1 }
    }

    /// Counts one more attempt, and lowers the order if there have been many.
    pub(super) fn prepare_attempt(&mut self) {
        (self.attempt, self.attempts) = (None, self.attempts + 1);
        if self.attempts >= MISLED && self.order > 1 {
            (self.order, self.steps_at_order) = (self.order - 1, 0);
        }
    }

    pub(super) fn is_retried(&self) -> bool {
        self.attempts > 1
    }

    /// Takes note of a step of length `h` that has given this `result`.
    pub(super) fn note_attempt(&mut self, h: f64, result: &[T]) {
        result.clone_into(&mut self.latest);
        self.attempt =
            Some(Attempt { length: h, next_order: self.order, error: 0.0, is_held: false });
    }

    /// The weight of each point in the prediction of this `order`, at `offset` after the first.
    fn weights(&self, order: usize, offset: f64) -> Vec<f64> {
        lagrange_values(&Vec::from_iter(self.ages.iter().take(order + 1).map(|age| -age)), offset)
    }

    /// Writes the prediction of this `order` for a step of length `h`.
    pub(super) fn predict(&self, out: &mut [T], order: usize, h: f64) {
        let slope = (self.points.len() == 1).then_some((h, &self.slope));
        combine(out, self.weights(order, h).into_iter().zip(&self.points).chain(slope));
    }

    /// Writes the state at `offset`, within the latest attempt if there is one.
    pub(super) fn interpolate(&self, out: &mut [T], offset: f64) {
        let Some(Attempt { length, .. }) = self.attempt.filter(|end| end.length != 0.0) else {
            return self.predict(out, self.order, offset);
        };
        let earlier = self.ages.iter().take(self.order + 1).map(|age| -age);
        let weights = lagrange_values(&Vec::from_iter([length].into_iter().chain(earlier)), offset);
        combine(out, weights.into_iter().zip([&self.latest].into_iter().chain(&self.points)));
    }

    /// The slope at the end of a step of length `h` is `shift u + offset`. This writes the offset,
    /// and returns the shift. With storage the change since the [starting point](Self::base) stands
    /// for `u`, so that the slope of a constant is exactly 0 however short the step.
    pub(super) fn differentiate(&self, offset: &mut [T], h: f64) -> f64 {
        let distances = || self.ages[..self.order].iter().map(|age| h + age);
        let weights = self.weights(self.order - 1, h).into_iter().zip(distances());
        let weights = Vec::from_iter(weights.map(|(weight, distance)| -weight / distance));
        if let Some(base) = self.stored.front() {
            offset.fill(T::ZERO);
            for (&weight, stored) in weights.iter().zip(&self.stored).skip(1) {
                let changes = stored.iter().zip(base).map(|(&m, &base)| m - base);
                offset
                    .iter_mut()
                    .zip(changes)
                    .for_each(|(sum, change)| *sum += change.times(weight));
            }
        } else {
            combine(offset, weights.iter().copied().zip(&self.points));
        }
        -weights.iter().sum::<f64>()
    }

    /// The share of its correction that a step of length `h` adds to the error at this `order`.
    pub(super) fn share(&self, order: usize, h: f64) -> f64 {
        self.ages.get(order).map_or(1.0, |age| h / (h + age))
    }

    /// The factor by which the correction of such a step magnifies errors in the points.
    pub(super) fn amplification(&self, order: usize, h: f64) -> f64 {
        self.weights(order, h).iter().map(|weight| weight.abs()).sum()
    }

    /// The orders that may follow the latest attempt. Only the differences of points that one formula
    /// has made are smooth enough to judge them.
    pub(super) fn other_orders(&self, highest: usize) -> Vec<usize> {
        let is_due = self.steps_at_order >= self.order;
        let is_open =
            |order: &usize| is_due && (1..=highest.min(self.ages.len() - 1)).contains(order);
        [self.order - 1, self.order + 1].into_iter().filter(is_open).collect()
    }

    /// Chooses the order that allows the longest step, given the error at each and the `aim` for it.
    pub(super) fn choose_order(&mut self, errors: &[(usize, f64)], aim: f64) {
        let gain = |&&(order, error): &&(usize, f64)| {
            let bias = if order == self.order { LEAST_GAIN } else { 1.0 };
            bias * (aim / error).powf(1.0 / (order + 1) as f64)
        };
        let best = errors
            .iter()
            .reduce(|best, other| if gain(&other) > gain(&best) { other } else { best });
        if let (Some(attempt), Some(&(next_order, error))) = (&mut self.attempt, best) {
            *attempt = Attempt { next_order, error, ..*attempt };
        }
    }

    /// What the starting point stores, if not itself.
    pub(super) fn base(&self) -> &[T] {
        self.stored.front().map_or(&[], Vec::as_slice)
    }

    pub(super) fn start(&self) -> &[T] {
        &self.points[0]
    }

    /// Clears each entry of the `correction` whose stored value the latest attempt has changed by
    /// less than this `share`.
    pub(super) fn excuse(&self, correction: &mut [T], share: f64) {
        let stored = self.base().iter().zip(&self.latest_stored);
        let kept = correction
            .iter_mut()
            .zip(stored)
            .filter(|(_, (old, new))| (**new - **old).abs() <= share * old.abs());
        kept.for_each(|(entry, _)| *entry = T::ZERO);
    }

    /// Writes the change that the latest attempt has made.
    pub(super) fn change(&self, out: &mut [T]) {
        combine(out, [(1.0, &self.latest), (-1.0, &self.points[0])].into_iter());
    }

    /// Keeps the steps from outgrowing a `change` that does not decay, given the `correction` of it.
    /// However far below the tolerance, it may be the seed of an instability, which longer steps would damp.
    /// Returns the correction up to which a step resolves it.
    pub(super) fn hold_for(&mut self, change: f64, correction: f64) -> f64 {
        let resolving = RESOLVED.powi(self.order as i32) * change;
        // What is far from resolved is no seed, but the chatter of a rough reaction.
        if correction > (CHATTER * RESOLVED).powi(self.order as i32) * change {
            return f64::INFINITY;
        } else if let Some(attempt) = &mut self.attempt {
            let rate = change / attempt.length.abs();
            attempt.is_held = !(correction <= resolving || rate < DECAYED * self.free_rate);
            self.free_rate = if attempt.is_held { self.free_rate } else { rate };
        }
        resolving
    }

    /// The error of a step of length `h` after the latest attempt, or in its place. It is infinite
    /// if the steps may not grow so much yet.
    pub(super) fn expected_error(&self, h: f64, is_retry: bool) -> f64 {
        let Some(Attempt { length, next_order: order, error, is_held }) = self.attempt else {
            return 0.0;
        };
        let (ages, growth) = (&self.ages[..order], h / length);
        let held = self.steps_at_length_after(length).min(64) as i32;
        if growth > 1.001 * if is_held { 1.0 } else { GROWTH[order - 1].powi(held) } {
            return f64::INFINITY;
        }
        // The error is a divided difference times the step and the distances to the points.
        let distance = |j: usize| match j {
            _ if is_retry => h + ages[j],
            _ if j == 0 || growth > 1.001 => (j + 1) as f64 * h,
            _ => h + length + ages[j - 1],
        };
        let ratio: f64 = (0..order).map(|j| distance(j) / (length + ages[j])).product();
        error * growth * ratio * if (growth - 1.0).abs() < 1e-3 { PREFERENCE } else { 1.0 }
    }

    /// Saves or restores all that a state of length `dim` needs to go on.
    pub(super) fn save_or_restore(
        &mut self,
        archive: &mut Archive,
        dim: usize,
        has_storage: bool,
    ) -> Result<()> {
        let Self { order, steps_at_order, steps_at_length, .. } = self;
        [order, steps_at_order, steps_at_length].into_iter().try_for_each(|n| n.keep(archive))?;
        self.free_rate.keep(archive)?;
        self.ages.keep(archive)?;
        self.attempt.keep(archive)?;
        let next = self.attempt.map_or(self.order, |attempt| attempt.next_order);
        if !(1..=self.ages.len().min(MAX_ORDER)).contains(&next) || self.ages.len() > MAX_ORDER + 1
        {
            return Err(Archive::mismatch());
        }
        self.points.resize_with(self.ages.len(), Vec::new);
        self.stored.resize_with(if has_storage { self.ages.len() } else { 0 }, Vec::new);
        archive.reserve(
            (self.ages.len() + self.stored.len() + 3) * dim * size_of::<T>() / size_of::<f64>(),
        );
        let stored = self.stored.iter_mut().chain(has_storage.then_some(&mut self.latest_stored));
        self.points.iter_mut().chain([&mut self.latest]).chain(stored).try_for_each(|x| {
            x.resize(dim, T::ZERO);
            archive.save_or_restore_slice(x)
        })
    }
}

fn combine<'v, T: Scalar>(out: &mut [T], terms: impl Iterator<Item = (f64, &'v Vec<T>)>) {
    vector::combine(out, T::ZERO, &Vec::from_iter(terms.map(|(w, x)| (T::from(w), &x[..]))));
}

impl Keep for Attempt {
    fn keep(&mut self, archive: &mut Archive) -> Result<()> {
        self.length.keep(archive)?;
        self.next_order.keep(archive)
    }
}
