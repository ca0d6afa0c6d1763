//! How large each field of a closure is going to be, and the scale of its error that follows.
//!
//! A field that starts at zero gets a first guess from the rates that drive it. If there is such a
//! field, or the fields differ much, a rough run then shows their peaks.

use phistep_core::{Scalar, vector};
use phistep_integrators::{Scale, Steps};

use crate::system::Facts;

/// Fields within this factor of the largest keep the unit 1.
const ALIKE: f64 = 16.0;
/// The floor of a scale, as a share of the expected size.
const FLOOR: f64 = 1e-6;
/// Errors below this share of the terms that drive a field are rounding errors.
const ROUNDING: f64 = 1e-13;
/// The share of its guess that a field is taken to attain at least.
const LEAST_REACH: f64 = 1e-9;
/// The relative change of one field by which its effect on the others is measured.
const NUDGE: f64 = 1e-3;
/// The fields beyond which they are not nudged one by one.
const MAX_NUDGED: usize = 64;

#[derive(Clone, Copy, Debug)]
pub(super) struct Size {
    /// The largest value in the run, as far as can be told. It is positive.
    pub(super) expected: f64,
    /// The least scale of the error.
    pub(super) floor: f64,
    /// The share of its peak down to which a decay is followed.
    depth: f64,
    /// Whether it starts at zero.
    is_unseeded: bool,
    /// Whether nothing has hinted at its size.
    is_blind: bool,
    /// Whether the user has set the scale.
    is_fixed: bool,
}

impl Size {
    pub(super) fn fixed(scale: f64) -> Self {
        Self {
            expected: scale,
            floor: scale,
            depth: FLOOR,
            is_unseeded: false,
            is_blind: false,
            is_fixed: true,
        }
    }

    /// The size of a field that is followed down to `floor`, if that is deeper than usual.
    pub(super) fn down_to(self, floor: f64) -> Self {
        Self { depth: FLOOR.min(floor / self.expected), ..self }
    }

    /// The size after a rough run has reached this `peak`.
    pub(super) fn revised(self, peak: f64, tolerance: f64) -> Self {
        let share = FLOOR.max(ROUNDING / tolerance).min(1.0);
        if !self.is_unseeded {
            return Self { expected: self.expected.max(peak), ..self };
        }
        if self.is_blind && peak.is_normal() {
            return Self { expected: peak, floor: share * peak, is_blind: false, ..self };
        }
        let is_seen = peak > 0.1 * ROUNDING * self.expected;
        let expected = if is_seen { peak.max(LEAST_REACH * self.expected) } else { self.expected };
        Self { expected, floor: share * expected.min(self.expected), ..self }
    }

    /// A field is followed far down, since in kinetics a trace may set off the next spike.
    pub(super) fn scale(self, unit: f64, facts: &Facts) -> Scale {
        let tolerance = if let Steps::Tolerance(tolerance) = facts.steps { tolerance } else { 1.0 };
        // A source that sets out from zero carries the rounding error of the time.
        let of_clock = f64::EPSILON * facts.span.start.abs() / (facts.duration() * tolerance);
        let margin = if self.is_unseeded { (of_clock.min(1.0) / FLOOR).max(1.0) } else { 1.0 };
        let depth = self.depth.max(ROUNDING / tolerance);
        let floor = self.floor / unit * (depth / FLOOR).min(1.0);
        let scale = match self.is_fixed {
            true => Scale::fixed(floor),
            false => Scale::own((margin * floor).min(self.expected / unit)).down_to(depth),
        };
        scale.expecting(self.expected / unit)
    }

    /// A warning if the `peak` of `field` in a whole run was far below its floor.
    pub(super) fn warning(self, field: usize, peak: f64) -> Option<String> {
        let (floor, noise) =
            (self.floor, if self.is_blind { 0.0 } else { 10.0 * ROUNDING * self.expected });
        (!self.is_fixed && noise < peak && peak < 0.1 * floor).then(|| {
            format!(
                "field {field} reached only {peak:.1e}, but its error was measured against \
                 {floor:.1e}; give the scales of the fields to meet the tolerance"
            )
        })
    }
}

pub(super) fn need_a_trial(sizes: &[Size]) -> bool {
    let largest = vector::largest(sizes.iter().map(|size| size.expected));
    sizes.iter().any(|size| !size.is_fixed && (size.is_unseeded || ALIKE * size.expected < largest))
}

/// The powers of two that make all fields about as large as the largest.
pub(super) fn units(sizes: &[Size]) -> Vec<f64> {
    let largest = vector::largest(sizes.iter().map(|size| size.expected));
    let unit = |size: &Size| match ALIKE * size.expected < largest {
        true => (size.expected.log2() - largest.log2()).round().max(-500.0).exp2(),
        false => 1.0,
    };
    sizes.iter().map(unit).collect()
}

/// A first guess from the `initial` values and the whole `rate` of the system at some `times`.
pub(super) fn guess<T: Scalar>(
    rate: &dyn Fn(f64, &[T]) -> Vec<T>,
    facts: &Facts,
    times: &[f64],
    initial: &[T],
) -> Vec<Size> {
    let (len, mut u) = (facts.nodes, initial.to_vec());
    let starts = Vec::from_iter(initial.chunks(len).map(vector::max_norm));
    let mut guesses = starts.clone();
    // A field may have to wait for those that drive it.
    while let Some(sources) = guesses.contains(&0.0).then(|| sources(rate, facts, times, &u)) {
        let driven = (0..guesses.len()).filter(|&i| guesses[i] == 0.0 && sources[i].0.is_normal());
        let driven = Vec::from_iter(driven.map(|i| (i, reach(rate, facts, &u, i, sources[i]))));
        if driven.is_empty() {
            break;
        }
        for (field, reach) in driven {
            guesses[field] = reach;
            u[field * len..][..len].fill(reach.into());
        }
    }
    let fallback = guesses.iter().copied().filter(|g| g.is_normal()).reduce(f64::min);
    let size = |(guess, start): (f64, f64)| {
        let expected = if guess.is_normal() { guess } else { fallback.unwrap_or(1.0) };
        let is_unseeded = !start.is_normal();
        let floor = expected * if is_unseeded { LEAST_REACH } else { FLOOR };
        let is_blind = !guess.is_normal();
        Size { expected, floor, depth: FLOOR, is_unseeded, is_blind, is_fixed: false }
    };
    guesses.into_iter().zip(starts).map(size).collect()
}

/// For each field, its largest rate in the state `u` and the time of that. Terms that cancel there
/// need not cancel in the run, so the effect of each other field counts too.
fn sources<T: Scalar>(
    rate: &dyn Fn(f64, &[T]) -> Vec<T>,
    facts: &Facts,
    times: &[f64],
    u: &[T],
) -> Vec<(f64, f64)> {
    let (len, start) = (facts.nodes, facts.span.start);
    let mut largest = vec![(0.0, start); facts.fields()];
    let mut note = |t: f64, rates: &[T]| {
        for (most, size) in largest.iter_mut().zip(rates.chunks(len).map(vector::max_norm)) {
            if size.is_finite() && size > most.0 {
                *most = (size, t);
            }
        }
    };
    times.iter().for_each(|&t| note(t, &rate(t, u)));
    let base = rate(start, u);
    for field in 0..facts.fields().min(MAX_NUDGED) {
        let mut nudged = u.to_vec();
        vector::scale(&mut nudged[field * len..][..len], 1.0 + NUDGE);
        let mut effect = rate(start, &nudged);
        vector::update(&mut effect, &base, |nudged, base| (nudged - base).over(NUDGE));
        note(start, &effect);
    }
    largest
}

/// How far `field` gets from zero by this `source`: until the run ends, or its own value checks it.
/// It may do so only while the source acts, as in a diode.
fn reach<T: Scalar>(
    rate: &dyn Fn(f64, &[T]) -> Vec<T>,
    facts: &Facts,
    u: &[T],
    field: usize,
    (source, t): (f64, f64),
) -> f64 {
    let (own, base) = (field * facts.nodes..(field + 1) * facts.nodes, rate(t, u));
    let is_free = |size: &f64| {
        let mut moved = u.to_vec();
        moved[own.clone()].fill((*size).into());
        vector::max_distance(&rate(t, &moved)[own.clone()], &base[own.clone()]) <= 0.9 * source
    };
    let farthest = source * facts.duration();
    let decades = std::iter::successors(Some(farthest), |size| Some(0.1 * size));
    decades.take_while(|size| size.is_normal()).find(is_free).unwrap_or(farthest)
}
