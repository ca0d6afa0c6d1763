//! What an Adams method remembers, and how it chooses its order from that.
//!
//! The correction of order `k` is `g_k D_k`, where `D_k` is a divided difference of `f` and `g_k` the
//! integral of Newton's polynomial. Two corrections in a row therefore give `D_(k+1)`, and with it the
//! correction that the next order would have made. The order rises while that is much smaller. It
//! falls once it is larger, as it is when the method nears the limit of its stability. Rounding errors
//! look the same, so it does not fall if the lower order would have predicted much worse.

use std::collections::VecDeque;

use phistep_core::{Archive, Keep, Result, Scalar, Team, vector};

use crate::polynomial::{lagrange_basis, newton_integral};

/// The ratio of the next correction to this one below which the order rises, and above which it falls.
const RISE: f64 = 0.7;
const FALL: f64 = 1.3;
/// A run starts at order 1, and up to this order each step raises it.
const STARTING_ORDER: usize = 4;
/// So many attempts from one point mean that the earlier points mislead, as they do at a kink.
const MISLED: usize = 3;
/// The error of a corrected step is about the contraction times the correction. Beyond the first
/// contraction that exceeds what step control expects, and beyond the second the errors add up fast.
const CONTRACTIONS: [f64; 2] = [0.06, 0.375];
/// The order does not fall if the correction would then be this many times as large.
const MAX_LOSS: f64 = 2.0;
/// The contraction is measured once in so many steps.
const STEPS_FOR_CONTRACTION: usize = 3;

/// The points that an [`Adams`](super::Adams) method has passed, and its latest step.
#[derive(Clone, Debug, Default)]
pub struct AdamsHistory<T> {
    /// The starting point, once there is one.
    pub(super) time: Option<f64>,
    pub(super) state: Vec<T>,
    /// The rates at that point and at earlier ones, and how long before it each lies. There may be
    /// more ages than rates.
    pub(super) rates: VecDeque<Vec<T>>,
    pub(super) ages: Vec<f64>,
    /// The number of rates that predict a step.
    pub(super) order: usize,
    /// The rate at the end of the latest attempt.
    pub(super) final_rate: Vec<T>,
    pub(super) correction: Vec<T>,
    /// The correction of the step before, which is of use only if `steps_at_order` is not zero.
    pub(super) earlier_correction: Vec<T>,
    steps_at_order: usize,
    /// The steps since the start, and the attempts since the last step.
    steps: usize,
    attempts: usize,
    pub(super) attempt: Option<Attempt>,
    /// The share of a correction by which another would follow it, and the step that has shown this.
    pub(super) contraction: (f64, f64),
}

/// What is known of a step from the starting point.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Attempt {
    pub(super) length: f64,
    /// The size of the correction, once it has been measured.
    pub(super) size: f64,
    /// The order of the next step, and its correction over this one. That is NaN if it is not known.
    next_order: usize,
    gain: f64,
    /// Whether the final rate is that of the corrected state, and no longer that of the prediction.
    pub(super) is_evaluated: bool,
}

impl<T: Scalar> AdamsHistory<T> {
    /// Replaces each vector by its image under a linear `map`, to go on in other coordinates.
    pub fn convert(&mut self, mut map: impl FnMut(&[T]) -> Vec<T>) {
        self.vectors().filter(|x| !x.is_empty()).for_each(|x| *x = map(x));
    }

    fn vectors(&mut self) -> impl Iterator<Item = &mut Vec<T>> {
        let Self { state, final_rate, correction, earlier_correction, rates, .. } = self;
        [state, final_rate, correction, earlier_correction].into_iter().chain(rates)
    }

    /// Makes `state` the first point. Its rate is the final rate.
    pub(super) fn restart(&mut self, t: f64, state: &[T]) {
        (self.order, self.steps, self.steps_at_order) = (1, 0, 0);
        self.ages.clear();
        self.push(t, state);
    }

    /// Makes `state`, the end of the `attempt`, the starting point.
    pub(super) fn accept(&mut self, t: f64, state: &[T], attempt: Attempt) {
        self.ages.iter_mut().for_each(|age| *age += attempt.length);
        let keeps_order = attempt.next_order == self.order;
        self.steps_at_order = if keeps_order { self.steps_at_order + 1 } else { 0 };
        (self.order, self.steps) = (attempt.next_order, self.steps + 1);
        std::mem::swap(&mut self.correction, &mut self.earlier_correction);
        self.push(t, state);
    }

    fn push(&mut self, t: f64, state: &[T]) {
        (self.time, self.attempt, self.attempts) = (Some(t), None, 0);
        state.clone_into(&mut self.state);
        let spare = self.rates.drain(self.rates.len().min(self.order - 1)..).next();
        self.rates.push_front(std::mem::replace(&mut self.final_rate, spare.unwrap_or_default()));
        self.ages.insert(0, 0.0);
        self.ages.truncate(self.order + 1);
    }

    /// Counts one more attempt, and lowers the order if there have been many.
    pub(super) fn prepare_attempt(&mut self) {
        self.attempts += 1;
        // An attempt that got as far as its second evaluation may have used up the earlier correction.
        if self.attempt.take().is_some_and(|attempt| attempt.is_evaluated) {
            self.steps_at_order = 0;
        }
        if self.attempts > MISLED && self.order > 1 {
            (self.order, self.steps_at_order) = (self.order / 2, 0);
        }
    }

    /// Takes note of a step of length `h`, whose correction is known, and chooses the next order.
    /// `loss` tells how much worse one order less would have predicted the final rate.
    pub(super) fn note_attempt(
        &mut self,
        (h, max_order): (f64, usize),
        team: &Team,
        loss: impl FnOnce(&Self) -> f64,
    ) {
        let k = self.order;
        let (next_order, gain) = match self.decay(h, team) {
            _ if k > max_order => (max_order, f64::NAN),
            _ if k < STARTING_ORDER.min(max_order) && self.steps < k => (k + 1, f64::NAN),
            decay if decay < RISE && k < max_order => (k + 1, decay),
            FALL.. if k > 1 => match loss(self) {
                loss @ ..MAX_LOSS => (k - 1, loss.max(1.0)),
                _ => (k, 1.0),
            },
            _ => (k, 1.0),
        };
        self.attempt = Some(Attempt { length: h, next_order, gain, ..Attempt::default() });
    }

    /// Writes to `out` the final rate minus its prediction from `count` rates, in a step of length `h`.
    pub(super) fn surprise(&self, out: &mut [T], count: usize, h: f64) {
        let polynomials = lagrange_basis(&Vec::from_iter(self.ages(count, h).map(|age| -age)));
        let at_end = polynomials.iter().map(|p| T::from(-p.iter().sum::<f64>()));
        let terms = at_end.zip(&self.rates).chain([(T::ONE, &self.final_rate)]);
        vector::combine(out, T::ZERO, &Vec::from_iter(terms.map(|(w, rate)| (w, &rate[..]))));
    }

    /// Whether the latest attempt should measure the contraction.
    pub(super) fn asks_for_contraction(&self) -> bool {
        self.steps.is_multiple_of(STEPS_FOR_CONTRACTION)
    }

    /// The factor by which the correction of a step of length `h` counts for more than its size.
    pub(super) fn severity(&self, h: f64) -> f64 {
        let (share, length) = self.contraction;
        let share = if length == 0.0 { 0.0 } else { (share * h / length).min(share.max(1.0)) };
        CONTRACTIONS.iter().map(|limit| (share.min(1.5) / limit).max(1.0)).product()
    }

    /// The ages of the first `count` points, in units of `h`.
    pub(super) fn ages(&self, count: usize, h: f64) -> impl Iterator<Item = f64> {
        self.ages[..count].iter().map(move |age| age / h)
    }

    fn decay(&self, h: f64, team: &Team) -> f64 {
        if self.steps_at_order == 0 {
            return f64::NAN;
        }
        let (k, last) = (self.order, self.ages[1] / h);
        let [own, next] = [k, k + 1].map(|order| newton_integral(self.ages(order, h), 1.0));
        let earlier_ages = || self.ages(k + 1, h).skip(1).map(|age| age - last);
        // A stiff mode sees only the end of a step, so its correction goes with Newton's polynomial
        // there and not with the integral. Any ratio between the two may explain a change of step.
        let mild = own / newton_integral(earlier_ages(), last);
        let ends = self.ages(k, h).zip(earlier_ages());
        let stiff: f64 = ends.map(|(now, before)| (1.0 + now) / (last + before)).product();
        let (now, before) = (&self.correction[..], &self.earlier_correction[..]);
        let [a, b, c] = [(now, now), (now, before), (before, before)]
            .map(|(x, y)| team.sum(vector::dot(x, y).re()));
        let r = (b / c).max(mild.min(stiff)).min(mild.max(stiff));
        let change = ((a - 2.0 * r * b + r * r * c) / a).abs().sqrt();
        change * next / (own * (1.0 + self.ages[k] / h))
    }

    /// The size of the correction in a step of length `h` after the latest attempt, or in its place.
    pub(super) fn expected_correction(&self, h: f64, is_retry: bool) -> f64 {
        let Some(Attempt { length, size, next_order, gain, .. }) = self.attempt else { return 0.0 };
        let (order, size) =
            if is_retry || gain.is_nan() { (self.order, size) } else { (next_order, gain * size) };
        let integral = if is_retry {
            newton_integral(self.ages(order, length), h / length)
        } else {
            let later = self.ages(order - 1, length).map(|age| age + 1.0);
            newton_integral([0.0].into_iter().chain(later), h / length)
        };
        self.severity(h) * size * integral / newton_integral(self.ages(order, length), 1.0)
    }

    /// Saves or restores all that a state of length `dim` needs to go on.
    pub(super) fn save_or_restore(&mut self, archive: &mut Archive, dim: usize) -> Result<()> {
        let mut count = self.rates.len();
        let Self { order, steps, steps_at_order, .. } = self;
        [order, steps, steps_at_order, &mut count].into_iter().try_for_each(|n| n.keep(archive))?;
        self.ages.keep(archive)?;
        self.attempt.keep(archive)?;
        self.contraction.keep(archive)?;
        let next = self.attempt.map_or(self.order, |attempt| attempt.next_order);
        let needed = (self.order + usize::from(self.steps_at_order > 0)).max(count);
        if !(1..=self.order + 1).contains(&next) || count < self.order || self.ages.len() < needed {
            return Err(Archive::mismatch());
        }
        self.rates.resize_with(count, Vec::new);
        archive.reserve((count + 2) * dim * size_of::<T>() / size_of::<f64>());
        // The driver has the next starting point, and nothing looks further back.
        let Self { final_rate, correction, rates, .. } = self;
        [final_rate, correction].into_iter().chain(rates).try_for_each(|x| {
            x.resize(dim, T::ZERO);
            archive.save_or_restore_slice(x)
        })
    }
}

impl Keep for Attempt {
    fn keep(&mut self, archive: &mut Archive) -> Result<()> {
        let mut is_evaluated = usize::from(self.is_evaluated);
        self.length.keep(archive)?;
        self.next_order.keep(archive)?;
        is_evaluated.keep(archive)?;
        self.is_evaluated = is_evaluated != 0;
        Ok(())
    }
}
