//! Upwinded `(v u)'`, as the balance of the cell around a node. With `q = v u` and the node `i`
//! upstream, the flux midway to the next is
//!
//! ```math
//! q_{i+1/2} = (q_i + q_{i+1}) / 2 - c (q_{i-1} - 2 q_i + q_{i+1}),
//! ```
//!
//! where `c` is 1/4 for the stencil of Fromm (1968) and 1/6 for the third order. The first order takes
//! `v_{i+1/2} u_i`. A node on a side has half a cell, through whose end its own `q` flows. So mass
//! is conserved wherever the conditions let none pass.

use crate::grid::Index;
use crate::layout::{Layout, Target};
use crate::stencil::moved;
use crate::{Advection, Side};

/// The place of the node itself among the five that a stencil spans.
const CENTRE: usize = 2;

pub(crate) struct Upwind<'a> {
    pub(crate) layout: &'a Layout,
    pub(crate) at: Index,
    pub(crate) axis: usize,
    pub(crate) stencil: Advection,
    /// The coefficient at the five nodes.
    pub(crate) v: [f64; 5],
}

impl Upwind<'_> {
    /// Emits the stencil of a term that has `factor` in front of its derivative.
    pub(crate) fn visit(&self, factor: f64, emit: &mut impl FnMut(Target, f64)) {
        let own = self.side(CENTRE);
        let width = self.spacing() * if own.is_some() { 0.5 } else { 1.0 };
        for (end, below) in Side::both(self.axis).into_iter().zip([CENTRE - 1, CENTRE]) {
            let emit = &mut |target, weight: f64| emit(target, end.outward() * weight / width);
            if own == Some(end) {
                self.layout.value(self.at, self.v[CENTRE], emit);
            } else if factor * (self.v[below] + self.v[below + 1]) > 0.0 {
                self.flux(below + 1, below, emit);
            } else {
                self.flux(below, below + 1, emit);
            }
        }
    }

    /// Emits the flux between two neighbours among the five nodes.
    fn flux(&self, upstream: usize, downstream: usize, emit: &mut impl FnMut(Target, f64)) {
        let (layout, v) = (self.layout, self.v);
        let midway = 0.5 * (v[upstream] + v[downstream]);
        let c = match (self.stencil, self.side(upstream).and_then(|side| layout.face(side))) {
            (Advection::First, _) => return layout.value(self.node(upstream), midway, emit),
            (_, Some(face)) if !face.dirichlet => {
                // The condition gives the slope, which carries the value half a cell inwards.
                layout.normal(face, self.node(upstream), -0.5 * self.spacing() * v[upstream], emit);
                return layout.value(self.node(upstream), midway, emit);
            }
            (_, Some(_)) => 0.0,
            (Advection::Fromm, None) => 1.0 / 4.0,
            (_, None) => 1.0 / 6.0,
        };
        let weights =
            [(upstream, 0.5 + 2.0 * c), (downstream, 0.5 - c), (2 * upstream - downstream, -c)];
        for (k, weight) in weights.into_iter().filter(|&(_, weight)| weight != 0.0) {
            layout.value(self.node(k), weight * v[k], emit);
        }
    }

    fn spacing(&self) -> f64 {
        self.layout.grid().axes()[self.axis].spacing()
    }

    fn node(&self, k: usize) -> Index {
        let n = self.layout.grid().axes()[self.axis].node_count();
        moved(self.at, self.axis, (self.at[self.axis] + k + CENTRE * (n - 1)) % n)
    }

    /// The side on which one of the five nodes lies.
    fn side(&self, k: usize) -> Option<Side> {
        let axis = &self.layout.grid().axes()[self.axis];
        let end =
            [0, axis.cells()].iter().position(|end| end + CENTRE == self.at[self.axis] + k)?;
        (!axis.is_periodic()).then(|| Side::both(self.axis)[end])
    }
}
