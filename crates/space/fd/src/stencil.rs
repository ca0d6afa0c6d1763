//! Central differences:
//!
//! ```math
//! \begin{aligned}
//! (v u)'  &= \frac{v_{i+1} u_{i+1} - v_{i-1} u_{i-1}}{2h} \\
//! (k u')' &= \frac{k_{i+1/2} (u_{i+1} - u_i) - k_{i-1/2} (u_i - u_{i-1})}{h^2}
//! \end{aligned}
//! ```
//!
//! Beyond a Robin side lies the ghost value `u_{-1} = u_1 + 2h du/dn`. There the diffusion term
//! is the balance `2/h (k_{1/2} (u_1 - u_0) / h + k_0 du/dn)` of the half cell, which is the same
//! for constant `k`, and conserves mass and keeps second order for any other.
//! Advection that is [balanced](FdTerm::balanced_on) there is `(v_1 u_1 - v_0 u_0) / h`, which lets
//! just `v_0 u_0` through the side.

use phistep_core::Result;

use crate::grid::{Index, Region, slope};
use crate::layout::{Face, Layout, Target};
use crate::term::Kind;
use crate::upwind::Upwind;
use crate::{Advection, FdTerm, Side, riesz};

/// How many nodes away from its own a stencil may end, but for a Riesz derivative.
pub(crate) const REACH: usize = 3;

/// Emits `(node, target, weight)` for the stencil of `term` at each node of `region`. `sign` is
/// that of the weight of the term.
pub(crate) fn visit(
    layout: &Layout,
    term: &FdTerm,
    sign: f64,
    region: &Region,
    mut emit: impl FnMut(Index, Target, f64),
) -> Result<()> {
    let axes = layout.grid().axes();
    let positions = layout.grid().positions(region);
    let outer = term.outer.sample(&positions)?;
    // The inner coefficient at these distances from each node, in cells.
    let (axis, shifts): (usize, &[f64]) = match (term.kind, term.advection) {
        (Kind::First(axis), Advection::Central) => (axis, &[-1.0, 1.0]),
        (Kind::First(axis), _) => (axis, &[-1.0, 1.0, -2.0, 2.0, 0.0]),
        (Kind::Second(axis), _) => (axis, &[-0.5, 0.5]),
        _ => (0, &[]),
    };
    let sample = |shift: &f64| {
        let mut shifted = positions.clone();
        for (point, at) in shifted.iter_mut().zip(region.indices()) {
            point[axis] = axes[axis].coordinate(at[axis] as f64 + shift);
        }
        term.inner.sample(&shifted)
    };
    let inner = shifts.iter().map(sample).collect::<Result<Vec<_>>>()?;
    let pair = |i: usize| [inner[0][i], inner[1][i]];
    let fractional = match term.kind {
        Kind::Fractional(axis, alpha, from) => riesz::edges(&axes[axis], alpha, from)?,
        _ => Default::default(),
    };
    for (i, at) in region.indices().enumerate() {
        let emit = &mut |target, weight: f64| emit(at, target, outer[i] * weight);
        match term.kind {
            Kind::Value => layout.value(at, 1.0, emit),
            Kind::First(axis) if term.advection == Advection::Central => {
                Line::new(layout, at, axis).advection(pair(i), term.balanced, emit);
            }
            Kind::First(axis) => {
                let v = [2, 0, 4, 1, 3].map(|k| inner[k][i]);
                Upwind { layout, at, axis, stencil: term.advection, v }
                    .visit(sign * outer[i], emit);
            }
            Kind::Fractional(axis, ..) => {
                for j in layout.unknowns.0[axis].clone() {
                    let weight = fractional[usize::from(j > at[axis])][at[axis].abs_diff(j)];
                    layout.value(moved(at, axis, j), weight, emit);
                }
            }
            Kind::Second(axis) => Line::new(layout, at, axis).diffusion(pair(i), emit),
            Kind::Neighbour(axis, side) => Line::new(layout, at, axis).neighbour(side, 1.0, emit),
            Kind::Mixed(a, b) => {
                for (i, along_a) in slope(&axes[a], at[a]) {
                    for (j, along_b) in slope(&axes[b], at[b]) {
                        layout.value(moved(moved(at, a, i), b, j), along_a * along_b, emit);
                    }
                }
            }
        }
    }
    Ok(())
}

pub(crate) fn moved(mut at: Index, axis: usize, i: usize) -> Index {
    at[axis] = i;
    at
}

/// A node and its neighbours along one axis. Pairs of coefficients are those below and above
/// the node; on a side, the outward one is taken at the node itself.
struct Line<'a> {
    layout: &'a Layout,
    at: Index,
    axis: usize,
    spacing: f64,
    /// The side on which the node lies.
    face: Option<&'a Face>,
}

impl<'a> Line<'a> {
    fn new(layout: &'a Layout, at: Index, axis: usize) -> Self {
        let faces = Side::both(axis).map(|side| layout.face(side));
        let face = faces.into_iter().flatten().find(|face| face.end == at[axis]);
        Self { layout, at, axis, spacing: layout.grid().axes()[axis].spacing(), face }
    }

    fn advection(&self, v: [f64; 2], balanced: [bool; 6], emit: &mut impl FnMut(Target, f64)) {
        if let Some(face) = self.face.filter(|face| balanced[face.side as usize]) {
            let ((outward, on_side, inside), weight) =
                (orient(face, v), face.side.outward() / self.spacing);
            self.neighbour(-outward, -weight * inside, emit);
            return self.layout.value(self.at, weight * on_side, emit);
        }
        let [below, above] = self.extrapolated(v).map(|v| 0.5 * v / self.spacing);
        self.neighbour(-1, -below, emit);
        self.neighbour(1, above, emit);
    }

    fn diffusion(&self, k: [f64; 2], emit: &mut impl FnMut(Target, f64)) {
        let square = self.spacing * self.spacing;
        if let Some(face) = self.face.filter(|face| !face.dirichlet) {
            let (outward, on_side, inside) = orient(face, k);
            self.neighbour(-outward, 2.0 * inside / square, emit);
            self.layout.value(self.at, -2.0 * inside / square, emit);
            return self.layout.normal(face, self.at, 2.0 * on_side / self.spacing, emit);
        }
        let [below, above] = self.extrapolated(k).map(|k| k / square);
        self.neighbour(-1, below, emit);
        self.neighbour(1, above, emit);
        self.layout.value(self.at, -(below + above), emit);
    }

    /// Continues a coefficient linearly across the side, since it may be undefined outside.
    fn extrapolated(&self, pair: [f64; 2]) -> [f64; 2] {
        match self.face.map(|face| orient(face, pair)) {
            None => pair,
            Some((-1, on_side, inside)) => [2.0 * on_side - inside, inside],
            Some((_, on_side, inside)) => [inside, 2.0 * on_side - inside],
        }
    }

    /// Emits `weight` times the value one node away, which may be a ghost.
    fn neighbour(&self, direction: isize, weight: f64, emit: &mut impl FnMut(Target, f64)) {
        let n = self.layout.grid().axes()[self.axis].node_count();
        let node = |steps: isize| {
            let i = (self.at[self.axis] + n).wrapping_add_signed(steps * direction);
            moved(self.at, self.axis, i % n)
        };
        match self.face.filter(|face| face.side.outward() == direction as f64) {
            None => self.layout.value(node(1), weight, emit),
            Some(face) if !face.dirichlet => {
                self.layout.value(node(-1), weight, emit);
                self.layout.normal(face, self.at, 2.0 * self.spacing * weight, emit);
            }
            // No condition tells the slope here, so a polynomial continues the values.
            Some(_) => {
                let factors: &[f64] =
                    if n > 3 { &[4.0, -6.0, 4.0, -1.0] } else { &[3.0, -3.0, 1.0] };
                for (factor, inward) in factors.iter().zip(0..) {
                    self.layout.value(node(-inward), factor * weight, emit);
                }
            }
        }
    }
}

/// The outward direction, the coefficient on the side, and the one inside.
fn orient(face: &Face, [below, above]: [f64; 2]) -> (isize, f64, f64) {
    if face.side.outward() < 0.0 { (-1, below, above) } else { (1, above, below) }
}
