//! Several steps of a [`Recurrence`] in one sweep over a sparse matrix (time skewing, Wonnacott
//! 2000).
//!
//! A row depends only on those within the reach of the matrix, so each step can follow the one
//! before at that distance, while the matrix and the vectors are still in the cache. Each thread
//! sweeps its own rows, but must keep away from its neighbours by one more reach at each step.
//! A second sweep fills the triangles that this leaves:
//!
//! ```text
//! step 3   1 1 1 . . . | . . . 2 2 2
//! step 2   1 1 1 1 . . | . . 2 2 2 2
//! step 1   1 1 1 1 1 . | . 2 2 2 2 2
//! ```

use std::ops::Range;

use phistep_core::{Recurrence, Scalar, vector};
use rayon::prelude::*;
use smallvec::SmallVec;

use crate::Sparse;
use crate::slices::{HEIGHT, Product, Window};

/// The rows that a step takes before the next step follows.
const STRIDE: usize = 16 * HEIGHT;
/// The most rows between the first and the last step of a sweep: they fit the second cache.
const MAX_LAG: usize = 4096;
/// The rows of a thread are at least this many lags, so that the triangles stay small.
const LAGS_PER_THREAD: usize = 8;

pub(crate) struct Wavefront<'a, T> {
    pub(crate) matrix: &'a Sparse<T>,
    pub(crate) recurrence: &'a Recurrence<'a, T>,
}

impl<T: Scalar> Wavefront<'_, T> {
    pub(crate) fn run<'v>(&self, mut older: &'v mut [T], mut newer: &'v mut [T]) {
        let (n, reach) = (older.len(), self.matrix.layout().reach);
        let share = n.div_ceil(vector::threads_for(n)).next_multiple_of(2 * HEIGHT);
        let depth = (MAX_LAG.min(share / LAGS_PER_THREAD) / reach).max(1);
        for done in (0..self.recurrence.steps).step_by(depth) {
            let steps = done..self.recurrence.steps.min(done + depth);
            if steps.len() == 1 {
                let newer = Window { first: 0, entries: &*newer };
                vector::in_parts(older, HEIGHT, |top, older| self.step(done, older, top, newer));
            } else if share >= n {
                self.sweep(&steps, [older, newer], 0, |_| 0..n);
            } else {
                self.sweep_in_parts(&steps, [older, newer], share);
            }
            if steps.len() % 2 == 1 {
                std::mem::swap(&mut older, &mut newer);
            }
        }
    }

    fn sweep_in_parts(&self, steps: &Range<usize>, [older, newer]: [&mut [T]; 2], share: usize) {
        let (n, half) = (older.len(), share / 2);
        let parts = older.par_chunks_mut(share).zip(newer.par_chunks_mut(share));
        parts.enumerate().for_each(|(i, (older, newer))| {
            let (first, end) = (i * share, i * share + older.len());
            self.sweep(steps, [older, newer], first, |margin| {
                let start = if first == 0 { 0 } else { first + margin };
                start..if end == n { n } else { end - margin }
            });
        });
        let last = (n - 1) / share * share;
        let seams = half..n.min(last + half);
        let parts =
            older[seams.clone()].par_chunks_mut(share).zip(newer[seams].par_chunks_mut(share));
        parts.enumerate().for_each(|(i, (older, newer))| {
            let seam = (i + 1) * share;
            self.sweep(steps, [older, newer], seam - half, |margin| {
                seam - margin..n.min(seam + margin)
            });
        });
    }

    /// Takes the `steps` on parts of the vectors that start at the row `first`. Step number `l`,
    /// counted from 1, covers `rows(l reach)`.
    fn sweep(
        &self,
        steps: &Range<usize>,
        [even, odd]: [&mut [T]; 2],
        first: usize,
        rows: impl Fn(usize) -> Range<usize>,
    ) {
        let reach = self.matrix.layout().reach;
        for front in (first..first + even.len() + steps.len() * reach).step_by(STRIDE) {
            for (level, done) in steps.clone().enumerate() {
                let (rows, lag) = (rows((level + 1) * reach), level * reach);
                let start = rows.start.max(front.saturating_sub(lag));
                let end = rows.end.min((front + STRIDE).saturating_sub(lag));
                if start < end {
                    let (older, entries) =
                        if level % 2 == 0 { (&mut *even, &*odd) } else { (&mut *odd, &*even) };
                    let older = &mut older[start - first..end - first];
                    self.step(done, older, start, Window { first, entries });
                }
            }
        }
    }

    /// The step after `done` others, on the rows from `top` on.
    fn step(&self, done: usize, older: &mut [T], top: usize, newer: Window<'_, T>) {
        let Recurrence { scale, shift, diagonal, .. } = *self.recurrence;
        let own = (T::from(-scale * shift), &newer.entries[top - newer.first..]);
        let sources = self.recurrence.terms(done).map(|(a, c)| (a, &c[top..]));
        let mut terms = SmallVec::<[(T, &[T]); 8]>::new();
        sources.for_each(|term| terms.push(term));
        terms.push(own);
        let (matrix, beta) = (self.matrix, Some(-T::ONE));
        Product { matrix, out: older, top, x: newer, scale, diagonal, beta, terms: &terms }.run();
    }
}
