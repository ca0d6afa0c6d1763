//! The solution at the points of a run, and Lagrange's polynomials between them.
//!
//! Cuts divide the points into smooth pieces, and no stencil reaches across one. The error is
//! judged by leaving out the last point but one, `t_k`, which changes the polynomial by
//!
//! ```math
//! u[t_1, \dots, t_n] \prod_{i \ne k} (t - t_i).
//! ```

use std::collections::VecDeque;
use std::ops::Range;

use phistep_core::{Archive, Keep, Result, Scalar, vector};
use smallvec::SmallVec;

pub(crate) struct Record<T> {
    /// The points of a full stencil.
    width: usize,
    points: VecDeque<Point<T>>,
    /// The vectors of forgotten points.
    spare: Vec<Vec<T>>,
}

/// A point, with the interval that ends there.
#[derive(Default)]
struct Point<T> {
    time: f64,
    value: Vec<T>,
    /// The number of intervals since the last cut.
    depth: usize,
    /// How many later points the stencil of the interval should hold.
    lead: usize,
}

impl<T: Scalar> Keep for Point<T> {
    fn keep(&mut self, archive: &mut Archive) -> Result<()> {
        archive.save_or_restore(&mut self.time)?;
        archive.save_or_restore(&mut self.value)?;
        archive.save_or_restore(&mut self.depth)?;
        archive.save_or_restore(&mut self.lead)
    }
}

impl<T: Scalar> Record<T> {
    pub(crate) fn new(width: usize) -> Self {
        Self { width, points: VecDeque::new(), spare: Vec::new() }
    }

    pub(crate) fn save_or_restore(&mut self, archive: &mut Archive) -> Result<()> {
        archive.save_or_restore(&mut self.points)
    }

    /// A vector for a new point.
    pub(crate) fn spare_vector(&mut self, dim: usize) -> Vec<T> {
        self.spare.pop().unwrap_or_else(|| vec![T::ZERO; dim])
    }

    /// Adds a point, which is number `depth` after the last cut.
    pub(crate) fn push(&mut self, time: f64, value: Vec<T>, depth: usize, lead: usize) {
        self.points.push_back(Point { time, value, depth, lead });
    }

    /// Forgets the points after `time`.
    pub(crate) fn forget_after(&mut self, time: f64) {
        let kept = self.count_until(time);
        self.spare.extend(self.points.drain(kept..).map(|point| point.value));
    }

    /// Forgets the points that no time from `time` on needs.
    pub(crate) fn forget_before(&mut self, time: f64) {
        let stale = self.count_until(time).saturating_sub(self.width);
        self.spare.extend(self.points.drain(..stale).map(|point| point.value));
    }

    /// The time of point number `count` after `time`, if there are so many.
    pub(crate) fn time_after(&self, time: f64, count: usize) -> Option<f64> {
        self.points.get(self.count_until(time) + count - 1).map(|point| point.time)
    }

    /// Writes to `out` the solution at `time`. There must be a point.
    pub(crate) fn interpolate(&self, out: &mut [T], time: f64) {
        let stencil = self.stencil(self.count_until(time).max(1).min(self.points.len() - 1));
        self.combine(out, stencil.clone(), |j| self.cardinal(stencil.clone(), j, time));
    }

    /// The estimated error in the last interval, in the maximum norm with these `weights`.
    pub(crate) fn error(&mut self, weights: &[f64]) -> f64 {
        let last = self.points.len() - 1;
        let (stencil, left_out) = (self.stencil(last), last - 1);
        // After a sudden growth of the step, the change is largest far from the point left out.
        let middle = 0.5 * (self.points[left_out].time + self.points[last].time);
        let growth = self.cardinal(stencil.clone(), left_out, middle).abs().max(1.0);
        let mut change = self.spare_vector(self.points[last].value.len());
        self.combine(&mut change, stencil.clone(), |j| {
            let others = stencil.clone().filter(|&i| i != left_out);
            if j == left_out { -1.0 } else { self.cardinal(others, j, self.points[left_out].time) }
        });
        let error = growth * vector::weighted_max_norm(&change, weights);
        self.spare.push(change);
        error
    }

    fn count_until(&self, time: f64) -> usize {
        self.points.partition_point(|point| point.time <= time)
    }

    /// The points for the interval that ends at the point `end`.
    fn stencil(&self, end: usize) -> Range<usize> {
        let Point { depth, lead, .. } = self.points[end];
        let wanted = lead.max((self.width - 1).saturating_sub(depth));
        let later = self.points.range(end + 1..).take(wanted).take_while(|point| point.depth > 1);
        let last = end + later.count();
        last.saturating_sub(self.points[last].depth.min(self.width - 1))..last + 1
    }

    /// The polynomial that is 1 at the point `j` and 0 at the other `points`, at `time`.
    fn cardinal(&self, points: impl Iterator<Item = usize>, j: usize, time: f64) -> f64 {
        let others = points.filter(|&i| i != j).map(|i| self.points[i].time);
        others.map(|other| (time - other) / (self.points[j].time - other)).product()
    }

    fn combine(&self, out: &mut [T], points: Range<usize>, weight: impl Fn(usize) -> f64) {
        let terms = points.map(|j| (T::from(weight(j)), &self.points[j].value[..]));
        vector::combine(out, T::ZERO, &terms.collect::<SmallVec<[_; 16]>>());
    }
}
