//! The values of one quantity at the latest points of a run.
//!
//! A multistep formula wants them one step apart. Where they are not, it gets the values of the
//! polynomial through them. So its coefficients, and with them its tables and factors, depend on
//! the length of the step alone. The true values stay, and a rejected step leaves no trace.

use phistep_core::{Archive, Result, Scalar, vector};
use smallvec::SmallVec;

use crate::formula::reserve;

pub(crate) type Values<'v, T> = SmallVec<[&'v [T]; 16]>;

pub(crate) struct History<T> {
    /// A ring, the latest first: each value with the length of the step that led to it. Lengths
    /// keep their digits where times far from 0 would not.
    points: Vec<(Vec<T>, f64)>,
    len: usize,
    interpolated: Vec<Vec<T>>,
}

impl<T: Scalar> History<T> {
    pub(crate) fn new(capacity: usize, dim: usize) -> Self {
        let points = (0..capacity).map(|_| (vec![T::ZERO; dim], 0.0)).collect();
        Self { points, len: 0, interpolated: Vec::new() }
    }

    pub(crate) fn len(&self) -> usize {
        self.len
    }

    pub(crate) fn save_or_restore(&mut self, archive: &mut Archive) -> Result<()> {
        archive.save_or_restore(&mut self.len)?;
        for (value, length) in self.points.get_mut(..self.len).ok_or_else(Archive::mismatch)? {
            archive.save_or_restore_slice(value)?;
            archive.save_or_restore(length)?;
        }
        Ok(())
    }

    /// Forgets all but the latest `count` values.
    pub(crate) fn truncate(&mut self, count: usize) {
        self.len = self.len.min(count);
    }

    /// Adds a point after a step of length `h`, and returns the place for its value. After a
    /// [`pop`](Self::pop), that still holds the value which was popped.
    pub(crate) fn push(&mut self, h: f64) -> &mut [T] {
        self.points.rotate_right(1);
        self.len = self.points.len().min(self.len + 1);
        self.points[0].1 = h;
        &mut self.points[0].0
    }

    pub(crate) fn pop(&mut self) {
        self.points.rotate_left(1);
        self.len -= 1;
    }

    /// The values at the latest point and at `h, 2 h, ...` before it: `count` in all.
    pub(crate) fn spaced(&mut self, h: f64, count: usize) -> Values<'_, T> {
        self.spaced_behind(0, h, count)
    }

    /// The [spaced](Self::spaced) values, where the latest `apart` points are `h` apart and take no
    /// part in interpolation.
    pub(crate) fn spaced_behind(&mut self, apart: usize, h: f64, count: usize) -> Values<'_, T> {
        if self.points[..count - 1].iter().all(|&(_, length)| length == h) {
            return self.points[..count].iter().map(|(value, _)| &value[..]).collect();
        }
        let (points, count) = (&self.points[apart..self.len], count - apart);
        let ages: SmallVec<[f64; 16]> = points
            .iter()
            .scan(0.0, |age, (_, length)| Some(std::mem::replace(age, *age + length / h)))
            .collect();
        let latest = &points[0].0[..];
        reserve(&mut self.interpolated, count - 1, latest.len());
        for (out, age) in self.interpolated[..count - 1].iter_mut().zip(1..) {
            vector::in_parts(out, 1, |offset, out| {
                // Large weights act on differences, which keeps a constant exact.
                out.fill(T::ZERO);
                for (j, (value, _)) in points.iter().enumerate().skip(1) {
                    let others = ages.iter().enumerate().filter(|&(i, _)| i != j);
                    let weight =
                        others.map(|(_, a)| (f64::from(age) - a) / (ages[j] - a)).product();
                    for ((sum, &x), &x0) in
                        out.iter_mut().zip(&value[offset..]).zip(&latest[offset..])
                    {
                        *sum += (x - x0).times(weight);
                    }
                }
            });
            vector::add_scaled(out, T::ONE, latest);
        }
        let true_values = self.points[..=apart].iter().map(|(value, _)| value);
        true_values.chain(&self.interpolated[..count - 1]).map(Vec::as_slice).collect()
    }
}
