//! Stabilisation along the streamlines of a mesh (Brooks and Hughes 1982). The flux gains
//! `tau v R`, where `R = c dt(u) - div G - s` is what a cell leaves of the equation, and
//!
//! ```math
//! \tau = \max\Big(0, \; \frac{1}{|(2 v_a / h_a)_a|} - \frac{k}{|v|^2}\Big)
//! ```
//!
//! vanishes unless the flow `v` outruns the diffusion `k` within the widths `h_a` of the cell.
//!
//! The rate in `R` is that of the balance without it. That keeps the mass diagonal and the steady
//! states of the method, and its second order. Along a line of even cells it is Fromm's scheme.

use std::collections::{BTreeMap, BTreeSet};

use phistep_fd::Advection;
use phistep_formula::{Expr, Variable};
use phistep_problem::terms::{Leaf, Operand, Stencil, along};
use phistep_volumes::{Share, Sites};

use super::{Writer, Written};
use crate::volumes::End;

impl Writer<'_> {
    /// Whether a mesh is stabilised in this way, and not by upwinding along each axis.
    pub(super) fn follows_streamlines(&self) -> bool {
        self.volumes.is_meshed() && !matches!(self.advection, Advection::Central | Advection::First)
    }

    /// The `right` side of a `field` with the stabilising flux, given the `capacity` of each volume.
    pub(super) fn streamlined(&mut self, field: usize, right: Expr, capacity: Expr) -> Written {
        let axes = 0..self.domain.dimension();
        let carried = Vec::from_iter(axes.clone().map(|axis| self.carried(field, axis)));
        let speeds = Vec::from_iter(axes.map(|axis| self.velocity(field, axis, carried[axis])));
        if self.fields[field].is_constraint() || speeds.iter().all(|&v| self.graph.is_zero(v)) {
            return Ok(right);
        }
        let tau = self.time_scale(field, &speeds);
        let stabilised = |this: &mut Self, right: Expr, residual: Expr| -> Written {
            let scaled = this.graph.mul(tau, residual);
            let flux = Vec::from_iter(speeds.iter().map(|&speed| this.graph.mul(speed, scaled)));
            let balance = this.divergence(&flux)?;
            Ok(this.graph.add(right, balance))
        };
        let steady = self.steady_residual(field, &carried);
        let (plain, right) = (right, stabilised(self, right, steady)?);
        // The stabilising flux ends at a wall, where only the whole residual is small.
        let on_wall = self.walls_at_nodes(field, |_| true);
        let estimate = self.graph.select(on_wall, plain, right);
        let rate = self.graph.div(estimate, capacity);
        let operand = Operand::Formula(self.with_rates_of_data(field, rate));
        let rate = self.leaves.expr(self.graph, Leaf { operand, stencil: Stencil::VALUE });
        let gain = self.graph.mul(self.fields[field].balance.capacity, rate);
        stabilised(self, right, gain)
    }

    /// The speed along `axis`, by the flux that is `carried` and by a slope in the source.
    fn velocity(&mut self, field: usize, axis: usize, carried: Expr) -> Expr {
        let (source, slope) = (self.local_source(field), Stencil::Partial(along(axis, 1)));
        let parts = [(carried, Stencil::VALUE), (source, slope)]
            .map(|(expr, by)| self.leaves.differentiate_by(self.graph, expr, field, by));
        let sum = self.graph.sum(&parts);
        self.graph.neg(sum)
    }

    /// The source without its second derivatives, which linear elements lack within a cell.
    fn local_source(&mut self, field: usize) -> Expr {
        let source = self.fields[field].balance.source;
        let (zero, inputs) = (self.graph.constant(0.0), self.second_derivatives(source));
        self.graph.substitute(source, &BTreeMap::from_iter(inputs.into_iter().map(|i| (i, zero))))
    }

    /// `tau`, which has the sign of the capacity.
    fn time_scale(&mut self, field: usize, speeds: &[Expr]) -> Expr {
        let balance = self.fields[field].balance.clone();
        let [zero, one] = [0.0, 1.0].map(|value| self.graph.constant(value));
        let sign = self.graph.as_constant(balance.capacity).map_or(1.0, f64::signum);
        let [mut square, mut crossing, mut diffusion] = [zero; 3];
        for (axis, &speed) in speeds.iter().enumerate() {
            let leaf = Leaf { operand: Operand::Formula(one), stencil: Stencil::Steepness(axis) };
            let steepness = self.leaves.expr(self.graph, leaf);
            let slope = Stencil::Partial(along(axis, 1));
            let k = self.leaves.differentiate_by(self.graph, balance.flux[axis], field, slope);
            let (own, steep) = (self.graph.mul(speed, speed), self.graph.mul(steepness, steepness));
            for (sum, factor) in [(&mut square, one), (&mut crossing, steep), (&mut diffusion, k)] {
                let term = self.graph.mul(own, factor);
                *sum = self.graph.add(*sum, term);
            }
        }
        let graph = &mut *self.graph;
        let (frequency, k) = (graph.sqrt(crossing), graph.div(diffusion, square));
        let (advective, diffusive) = (graph.div(one, frequency), graph.div(k, square));
        let diffusive = graph.scaled(sign, diffusive);
        let excess = graph.sub(advective, diffusive);
        let is_fast = graph.less(diffusive, advective);
        let tau = graph.select(is_fast, excess, zero);
        let tau = graph.select(crossing, tau, zero);
        graph.scaled(sign, tau)
    }

    /// `-div F - s` within a cell, for the flux `F` that is `carried`.
    fn steady_residual(&mut self, field: usize, carried: &[Expr]) -> Expr {
        let (mut terms, one) = (vec![self.local_source(field)], self.graph.constant(1.0));
        for (axis, &flux) in carried.iter().enumerate() {
            let mut rates = vec![(Variable::Coordinate(axis), one)];
            for (input, of) in self.values_in(&[flux]) {
                let slope = self.leaves.of_field(self.graph, of, Stencil::Partial(along(axis, 1)));
                rates.push((Variable::Input(input), slope));
            }
            terms.push(self.graph.total_derivative(flux, &rates));
        }
        let r = self.graph.variable(Variable::Coordinate(0));
        let spreading = self.graph.div(carried[0], r);
        terms.push(self.graph.scaled(self.domain.system().power().into(), spreading));
        let sum = self.graph.sum(&terms);
        self.graph.neg(sum)
    }

    /// The number of patches at each node whose end for a `field` is `wanted`. An open one inside the
    /// domain is no wall.
    fn walls_at_nodes(&mut self, field: usize, wanted: fn(End) -> bool) -> Expr {
        let mut counts = vec![0.0; self.volumes.node_count()];
        for (patch, kind) in self.volumes.geometry.patches().iter().enumerate() {
            let end = self.volumes.ends[field][patch];
            if wanted(end) && !(kind.is_inner && end == End::Open) {
                let nodes = BTreeSet::from_iter(self.volumes.nodes_on(patch));
                nodes.into_iter().for_each(|node| counts[node] += 1.0);
            }
        }
        let (counts, half) = (self.nodal("walls", counts, [true; 3]), self.graph.constant(0.5));
        let (is_on_wall, zero) = (self.graph.less(half, counts), self.graph.constant(0.0));
        self.graph.select(is_on_wall, counts, zero)
    }

    /// The `rate` at the nodes of what a `field` stores, with that of its data where it has given values.
    fn with_rates_of_data(&mut self, field: usize, rate: Expr) -> Expr {
        let mut rates = Vec::new();
        for (patch, end) in self.volumes.ends[field].clone().into_iter().enumerate() {
            let End::Dirichlet(part) = end else { continue };
            for condition in self.fields[field].conditions_at(part) {
                let value = self.graph.div(condition.data, condition.factors[0]);
                let change = self.graph.differentiate(value, Variable::Time);
                rates.push(self.scatter(
                    Sites::Wall { patch, is_split: false },
                    Share::Mean,
                    change,
                ));
            }
        }
        let meeting = self.walls_at_nodes(field, |end| matches!(end, End::Dirichlet(_)));
        let (sum, stored) = (self.graph.sum(&rates), self.fields[field].balance.stored);
        let slope = self.leaves.differentiate_by(self.graph, stored, field, Stencil::VALUE);
        let mean = self.graph.div(sum, meeting);
        let given = self.graph.mul(slope, mean);
        self.graph.select(meeting, given, rate)
    }
}
