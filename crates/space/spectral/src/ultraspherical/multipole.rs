//! Products with a triangular Toeplitz-times-Hankel matrix in linear time and memory,
//!
//! ```math
//! y_a = \sum_{b \ge a} t(b - a) \, h(b + a) \, x_b,
//! ```
//!
//! by the multipole method of Alpert and Rokhlin (1991). The indices are cut into boxes that
//! double from level to level. Between boxes that do not touch the kernel is smooth, and is
//! replaced by its interpolant at Chebyshev points.

use std::f64::consts::PI;

use phistep_core::vector::vectorised;

/// The points in a box. The error falls like `(3 + sqrt 8)^-POINTS`.
const POINTS: usize = 20;
/// The indices in a box of the finest level. Up to two boxes the sum is direct, which is
/// measured to be faster.
const LEAF: usize = 48;

/// Numbers at the points of a box.
type Samples = [f64; POINTS];
/// A map between samples, by columns.
type Block = [Samples; POINTS];

#[derive(Debug)]
pub(super) struct Multipole {
    toeplitz: Vec<f64>,
    hankel: Vec<f64>,
    /// The Lagrange polynomials of a box at its indices.
    leaf: [Samples; LEAF],
    /// The Lagrange polynomials of a box at the points of its lower and its upper half.
    halves: [Block; 2],
    levels: Vec<Level>,
}

#[derive(Debug)]
struct Level {
    boxes: usize,
    /// The kernel from a source box to a target box, for those pairs whose parents touch.
    blocks: Vec<(usize, usize, Block)>,
}

impl Multipole {
    /// The matrix of size `len`. Both factors must be smooth for real arguments above 40.
    pub(super) fn new(len: usize, t: impl Fn(f64) -> f64, h: impl Fn(f64) -> f64) -> Self {
        let points: Samples = std::array::from_fn(|k| point(k).0);
        let (mut levels, mut width) = (Vec::new(), LEAF);
        while len > 2 * width {
            let boxes = len.div_ceil(width);
            let at = |number: usize, k: usize| (number as f64 + points[k]) * width as f64 - 0.5;
            let block = |target: usize, source: usize| -> Block {
                // Differences of large positions would lose digits.
                let gap = |i, j| at(source - target, j) - at(0, i);
                let entry = |i, j| t(gap(i, j)) * h(at(source, j) + at(target, i));
                std::array::from_fn(|j| std::array::from_fn(|i| entry(i, j)))
            };
            let pairs =
                (0..boxes).flat_map(|i| (i + 2..boxes.min(i / 2 * 2 + 4)).map(move |j| (i, j)));
            levels.push(Level { boxes, blocks: pairs.map(|(i, j)| (i, j, block(i, j))).collect() });
            width *= 2;
        }
        Self {
            toeplitz: (0..len.min(2 * LEAF)).map(|d| t(d as f64)).collect(),
            hankel: (0..2 * len).map(|s| h(s as f64)).collect(),
            leaf: std::array::from_fn(|i| lagrange((i as f64 + 0.5) / LEAF as f64)),
            halves: [0.0, 1.0].map(|half| points.map(|x| lagrange(0.5 * (half + x)))),
            levels,
        }
    }

    /// The zeros that [`multiply`](Self::multiply) needs.
    pub(super) fn scratch_len(&self) -> usize {
        2 * POINTS * self.levels.iter().map(|level| level.boxes).sum::<usize>()
    }

    /// `y += M x`.
    pub(super) fn multiply(&self, y: &mut [f64], x: &[f64], scratch: &mut [f64]) {
        vectorised(
            #[inline(always)]
            || {
                self.add_near(y, x);
                if !self.levels.is_empty() {
                    self.add_far(y, x, scratch.as_chunks_mut().0);
                }
            },
        );
    }

    /// Each box with itself and the next.
    #[inline(always)]
    fn add_near(&self, y: &mut [f64], x: &[f64]) {
        for (number, y) in y.chunks_mut(LEAF).enumerate() {
            let first = number * LEAF;
            for (b, &x) in x[first..].iter().enumerate().take(2 * LEAF) {
                let kernel = self.toeplitz[..=b].iter().rev().zip(&self.hankel[2 * first + b..]);
                y.iter_mut().zip(kernel).for_each(|(y, (t, h))| *y += t * h * x);
            }
        }
    }

    #[inline(always)]
    fn add_far(&self, y: &mut [f64], x: &[f64], scratch: &mut [Samples]) {
        let (sources, fields) = scratch.split_at_mut(scratch.len() / 2);
        for (source, x) in sources.iter_mut().zip(x.chunks(LEAF)) {
            add_columns(source, &self.leaf, x);
        }
        let mut first = 0;
        for Level { boxes, blocks } in &self.levels {
            let (own, parents) = sources[first..].split_at_mut(*boxes);
            for (target, source, block) in blocks {
                add_columns(&mut fields[first + target], block, &own[*source]);
            }
            for (parent, children) in parents.iter_mut().zip(own.chunks(2)) {
                for (half, child) in self.halves.iter().zip(children) {
                    add_columns(parent, half, child);
                }
            }
            first += boxes;
        }
        for Level { boxes, .. } in self.levels.iter().rev() {
            first -= boxes;
            let (own, parents) = fields[first..].split_at_mut(*boxes);
            for (parent, children) in parents.iter().zip(own.chunks_mut(2)) {
                for (half, child) in self.halves.iter().zip(children) {
                    add_rows(child, half, parent);
                }
            }
        }
        for (field, y) in fields.iter().zip(y.chunks_mut(LEAF)) {
            add_rows(y, &self.leaf, field);
        }
    }
}

#[inline(always)]
fn add_columns(y: &mut Samples, columns: &[Samples], x: &[f64]) {
    let mut sum = *y;
    for (column, x) in columns.iter().zip(x) {
        sum.iter_mut().zip(column).for_each(|(sum, a)| *sum += a * x);
    }
    *y = sum;
}

#[inline(always)]
fn add_rows(y: &mut [f64], rows: &[Samples], x: &Samples) {
    for (y, row) in y.iter_mut().zip(rows) {
        *y += row.iter().zip(x).map(|(a, x)| a * x).sum::<f64>();
    }
}

/// A Chebyshev point of the first kind in `[0, 1]`, and its barycentric weight.
fn point(k: usize) -> (f64, f64) {
    let (sin, cos) = (PI * (k as f64 + 0.5) / POINTS as f64).sin_cos();
    (0.5 - 0.5 * cos, if k.is_multiple_of(2) { sin } else { -sin })
}

/// The Lagrange polynomials at `x`, which is none of the points.
fn lagrange(x: f64) -> Samples {
    let terms: Samples = std::array::from_fn(point).map(|(point, weight)| weight / (x - point));
    let sum: f64 = terms.iter().sum();
    terms.map(|term| term / sum)
}
