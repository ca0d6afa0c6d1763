//! The domain and its differences of fourth order. The nodes at one `x` make a row.
//!
//! Every stencil has five points. That of `u_xx` next to an end is of third order, which a single
//! row can afford.

use std::ops::Range;

use phistep_core::{Axis, Error, Result, vector};

/// `h^2 u_xx` at the middle node.
const CENTRAL: [f64; 5] = [-1.0 / 12.0, 4.0 / 3.0, -5.0 / 2.0, 4.0 / 3.0, -1.0 / 12.0];
/// The largest modulus of its symbol.
const CENTRAL_REACH: f64 = 16.0 / 3.0;
/// `h^2 u_xx` at the second node.
const NEAR_END: [f64; 5] = [11.0 / 12.0, -5.0 / 3.0, 1.0 / 2.0, 1.0 / 3.0, -1.0 / 12.0];
/// `h u_x` at the first node.
pub(super) const INWARD: [f64; 5] = [-25.0 / 12.0, 4.0, -3.0, 4.0 / 3.0, -1.0 / 4.0];

/// Where `u_tt = c^2 laplace(u) - s^2 u` holds. Nodal values are in C order, the ends included.
#[derive(Clone, Copy, Debug)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct Strip {
    /// The axis that has the ends. If it is periodic, there are none.
    pub x: Axis,
    /// A periodic axis, or none on a line.
    pub y: Option<Axis>,
    /// The lower and the upper end.
    pub ends: [End; 2],
    /// `c`.
    pub speed: f64,
    /// `s`, the lowest frequency that travels.
    pub cutoff: f64,
}

/// What holds at an end.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub enum End {
    /// Waves leave.
    Absorbing,
    /// `value u + normal u_n = g`, with the outward normal.
    Wall {
        /// The factor of `u`.
        value: f64,
        /// The factor of `u_n`.
        normal: f64,
    },
}

impl Strip {
    /// The wave equation with the speed 1, between absorbing ends.
    pub fn new(x: Axis, y: Option<Axis>) -> Self {
        Self { x, y, ends: [End::Absorbing; 2], speed: 1.0, cutoff: 0.0 }
    }

    /// The number of nodes.
    pub fn node_count(&self) -> usize {
        self.x.node_count() * self.width()
    }

    /// A bound on the frequencies of the grid. The ends add none.
    pub fn frequency(&self) -> f64 {
        let stiffness: f64 = self.axes().map(|axis| self.stiffness(axis)).sum();
        (CENTRAL_REACH * stiffness + self.cutoff.powi(2)).sqrt()
    }

    /// The nodes in a row.
    pub fn width(&self) -> usize {
        self.y.map_or(1, |y| y.node_count())
    }

    /// The nodes of the row at this `depth` from the lower (0) or the upper (1) `end`.
    pub(super) fn row(&self, end: usize, depth: usize) -> Range<usize> {
        let row = if end == 0 { depth } else { self.x.node_count() - 1 - depth };
        row * self.width()..(row + 1) * self.width()
    }

    /// The nodes that lie on no end.
    pub(super) fn inner(&self) -> Range<usize> {
        let margin = if self.x.is_periodic() { 0 } else { self.width() };
        margin..self.node_count() - margin
    }

    pub(super) fn cell_volume(&self) -> f64 {
        self.axes().map(|axis| axis.spacing()).product()
    }

    /// `c/h` across the strip.
    pub(super) fn crossing_rate(&self) -> f64 {
        self.speed / self.x.spacing()
    }

    /// About the largest `u` that the rates `v` lead to. By d'Alembert's formula that is their
    /// integral over `c`, unless the cutoff turns them round sooner.
    pub(super) fn displacement(&self, v: &[f64]) -> f64 {
        let (mut sums, mut largest) = (vec![0.0; self.width()], 0.0_f64);
        for row in v.chunks(sums.len()) {
            for (sum, v) in sums.iter_mut().zip(row) {
                *sum += v;
                largest = largest.max(sum.abs());
            }
        }
        let (size, travelling) = (vector::max_norm(v), largest / self.crossing_rate());
        if self.cutoff * travelling <= size { travelling } else { size / self.cutoff }
    }

    /// Each end that there is, with its number.
    pub(super) fn each_end(&self) -> impl Iterator<Item = (usize, End)> + use<> {
        self.ends.into_iter().enumerate().take(if self.x.is_periodic() { 0 } else { 2 })
    }

    /// The numbers of the ends that absorb.
    pub(super) fn absorbing(&self) -> impl Iterator<Item = usize> + use<> {
        self.each_end().filter(|&(_, kind)| kind == End::Absorbing).map(|(end, _)| end)
    }

    pub(super) fn validate(&self) -> Result<()> {
        self.axes().try_for_each(|axis| axis.validate())?;
        let (cells, c, s) = (self.x.cells(), self.speed, self.cutoff);
        Error::check_range("the number of cells across", cells as f64, cells >= 7, "at least 7")?;
        Error::check_range("the speed", c, c > 0.0, "positive")?;
        Error::check_range("the cutoff frequency", s, s >= 0.0, "finite and not negative")?;
        Error::check_range("the highest frequency", self.frequency(), true, "finite")?;
        if self.y.is_some_and(|y| !y.is_periodic()) {
            let reason = "an absorbing end cannot meet another side in a corner".into();
            return Err(Error::Unsuitable { reason, cure: "make the second axis periodic" });
        }
        for (_, kind) in self.each_end() {
            let End::Wall { value, normal } = kind else { continue };
            let is_passive = value * normal >= 0.0 && (value + normal).is_normal();
            if !is_passive {
                let reason = format!("the wall {value} u + {normal} dn(u) = g may feed the waves");
                let cure = "give both factors one sign, and not both 0";
                return Err(Error::Unsuitable { reason, cure });
            }
        }
        Ok(())
    }

    /// `h` times the inward slope of `u` at the node `i` of an `end`, but for the term of that node.
    pub(super) fn slope_from_within(&self, u: &[f64], end: usize, i: usize) -> f64 {
        (1..5).map(|depth| INWARD[depth] * u[self.row(end, depth).start + i]).sum()
    }

    /// `v += k (c^2 u_xx + Y u)` at the inner nodes.
    pub(super) fn accelerate(&self, v: &mut [f64], k: f64, u: &[f64]) {
        let (width, rows, factor) = (self.width(), self.x.node_count(), k * self.stiffness(self.x));
        let central = CENTRAL.map(|weight| factor * weight);
        vector::in_parts(&mut v[2 * width..(rows - 2) * width], width, |offset, v| {
            add_stencil(v, central, [0, 1, 2, 3, 4].map(|row| &u[offset + row * width..]));
            self.add_along(v, k, &u[offset + 2 * width..]);
        });
        let mut add_row = |nodes: Range<usize>, weights, lines: [&[f64]; 5]| {
            add_stencil(&mut v[nodes.clone()], weights, lines);
            self.add_along(&mut v[nodes.clone()], k, &u[nodes]);
        };
        if self.x.is_periodic() {
            for row in [0, 1, rows - 2, rows - 1] {
                let around = [0, 1, 2, 3, 4].map(|j| &u[self.row(0, (row + rows + j - 2) % rows)]);
                add_row(self.row(0, row), central, around);
            }
        }
        for (end, _) in self.each_end() {
            let nearest = [0, 1, 2, 3, 4].map(|depth| &u[self.row(end, depth)]);
            add_row(self.row(end, 1), NEAR_END.map(|weight| factor * weight), nearest);
        }
    }

    /// `out += k Y u`, on as many rows as `out` has.
    pub(super) fn add_along(&self, out: &mut [f64], k: f64, u: &[f64]) {
        let restoring = -k * self.cutoff.powi(2);
        let Some(y) = self.y else { return vector::add_scaled(out, restoring, u) };
        let (width, mut weights) = (y.node_count(), CENTRAL.map(|w| k * self.stiffness(y) * w));
        weights[2] += restoring;
        for (out, u) in out.chunks_exact_mut(width).zip(u.chunks_exact(width)) {
            if width > 4 {
                add_stencil(&mut out[2..width - 2], weights, [0, 1, 2, 3, 4].map(|j| &u[j..]));
            }
            for i in (0..2).chain((width - 2).max(2)..width) {
                out[i] += (0..5).map(|j| weights[j] * u[(i + j + width - 2) % width]).sum::<f64>();
            }
        }
    }

    fn axes(&self) -> impl Iterator<Item = Axis> {
        [self.x].into_iter().chain(self.y)
    }

    /// `(c/h)^2`.
    fn stiffness(&self, axis: Axis) -> f64 {
        (self.speed / axis.spacing()).powi(2)
    }
}

/// `out += sum_j w_j lines_j`.
fn add_stencil(out: &mut [f64], w: [f64; 5], lines: [&[f64]; 5]) {
    vector::vectorised(
        #[inline(always)]
        move || {
            let ([a, b, c, d, e], n) = (lines, out.len());
            let (a, b, c, d, e) = (&a[..n], &b[..n], &c[..n], &d[..n], &e[..n]);
            for i in 0..n {
                out[i] += (w[0] * a[i] + w[1] * b[i]) + (w[2] * c[i] + w[3] * d[i] + w[4] * e[i]);
            }
        },
    );
}
