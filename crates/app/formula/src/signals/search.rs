//! Searches in time and position by branch and bound (Moore 1966): a region is halved until its
//! bounds answer the question.

use std::collections::{BinaryHeap, VecDeque};
use std::ops::Range;

use super::cells::Cells;
use super::enclosure::{Enclosure, Switches};
use super::interval::Interval;

/// The evaluations after which a search gives up, since its bounds do not narrow. Locating a switch
/// takes about two for each bit of its time.
const SWITCH_BUDGET: usize = 2000;
const RESOLUTION_BUDGET: usize = 256;
const PEAK_BUDGET: usize = 400;
/// A kink costs a step little accuracy. On more nodes than this, only those of a sample are
/// located, which is enough to find a pulse.
const MAX_KINKED_NODES: usize = 1024;
const DEPTH_OF_SAMPLE: u32 = 6;

impl Enclosure {
    /// The first switch at any node in `(from, to]`, at most `instant` or a rounding error late.
    pub(super) fn next_switch(
        &mut self,
        cells: &mut Cells,
        [from, to]: [f64; 2],
        instant: f64,
    ) -> Option<f64> {
        let mut first = None;
        for kind in [Switches::Jumps, Switches::Kinks] {
            let is_sampled = kind == Switches::Kinks && cells.point_count() > MAX_KINKED_NODES;
            let mut pending = Vec::from_iter(self.has(kind).then_some((Cells::ROOT, 0)));
            while let Some((cell, depth)) = pending.pop() {
                // Many nodes may share a switch, and only an earlier one is news.
                let times = [from, first.map_or(to, |t: f64| t.next_down().min(t - instant))];
                if times[1] <= from {
                    break;
                }
                self.evaluate(times, cells.bounds(cell));
                if !self.may_switch(kind, false) {
                    continue;
                }
                match cells.halves(cell).filter(|_| !is_sampled || depth < DEPTH_OF_SAMPLE) {
                    Some(halves) => pending.extend(halves.map(|half| (half, depth + 1))),
                    None => first = self.bisect(kind, cells.sample(cell), times, instant).or(first),
                }
            }
        }
        first
    }

    fn bisect(
        &mut self,
        kind: Switches,
        point: [Interval; 3],
        times: [f64; 2],
        instant: f64,
    ) -> Option<f64> {
        let mut pending = vec![times];
        for _ in 0..SWITCH_BUDGET {
            let [from, to] = pending.pop()?;
            let middle = from.midpoint(to);
            let is_final = to - from <= instant || middle <= from || middle >= to;
            self.evaluate([from, to], point);
            match self.may_switch(kind, is_final) {
                true if is_final => return Some(to),
                true => pending.extend([[middle, to], [from, middle]]),
                false => {}
            }
        }
        None
    }

    /// Whether at every node five samples show all changes larger than `negligible`.
    pub(super) fn resolves(&mut self, cells: &mut Cells, times: [f64; 2], negligible: f64) -> bool {
        let mut may_hide = |cell| {
            self.evaluate(times, cell);
            self.may_hide(negligible)
        };
        let (mut pending, mut budget) = (VecDeque::from([Cells::ROOT]), RESOLUTION_BUDGET);
        while let Some(cell) = pending.pop_front() {
            if !may_hide(cells.bounds(cell)) {
                continue;
            } else if may_hide(cells.sample(cell)) {
                return false;
            } else if budget > 0 {
                budget -= 1;
                pending.extend(cells.halves(cell).into_iter().flatten());
            }
        }
        true
    }

    /// A modulus that the formula reaches at some node. It is at least half the largest, unless the
    /// bounds are too loose to find that.
    pub(super) fn peak(&mut self, cells: &mut Cells, span: &Range<f64>) -> f64 {
        // The bits of a bound sort like the bound. Among equals the deepest region comes first.
        let mut regions = vec![([span.start, span.end], Cells::ROOT)];
        let (mut queue, mut peak) = (BinaryHeap::from([(u64::MAX, 0, 0)]), 0.0);
        while let Some((bound, depth, region)) = queue.pop() {
            if f64::from_bits(bound) <= 2.0 * peak || regions.len() > PEAK_BUDGET {
                break;
            }
            let ([from, to], cell) = regions[region];
            let middle = from.midpoint(to);
            let value = self.evaluate([middle; 2], cells.sample(cell)).mignitude();
            peak = if value.is_finite() { value.max(peak) } else { peak };
            // Time is halved only while that narrows the bound, or in turn with space.
            let at_once = self.evaluate([middle; 2], cells.bounds(cell)).magnitude();
            let in_space = depth % 2 == 1 || at_once > 2.0 * peak;
            let halves = match in_space.then(|| cells.halves(cell)).flatten() {
                Some(halves) => halves.map(|half| ([from, to], half)),
                None if from < middle && middle < to => {
                    [([middle, to], cell), ([from, middle], cell)]
                }
                None => continue,
            };
            for (times, cell) in halves {
                let bound = self.evaluate(times, cells.bounds(cell)).magnitude();
                if bound > 0.0 {
                    queue.push((bound.to_bits(), depth + 1, regions.len()));
                }
                regions.push((times, cell));
            }
        }
        peak
    }
}
