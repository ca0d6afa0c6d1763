//! Upwinded advection. With `F` the part of a flux that is left without the slopes of its own field,
//! and the values `u_L` and `u_R` carried to a face from both sides, it is Rusanov's (1961)
//!
//! ```math
//! \tfrac12 \big(F(u_L) + F(u_R)\big) + \tfrac12 a \, (u_R - u_L),
//! ```
//!
//! where `a` bounds the speeds. For a linear flux that is the value from upstream. Where the speed
//! depends on the fields, shocks form, and the higher orders are limited as by van Leer (1977) and
//! Koren (1993).

use std::collections::{BTreeMap, BTreeSet};

use phistep_fd::Advection;
use phistep_formula::{Expr, Variable};
use phistep_problem::terms::{Leaf, Operand, Stencil, axes_of};
use phistep_volumes::Share;

use super::{Writer, Written};

impl Writer<'_> {
    pub(super) fn upwinds_axes(&self) -> bool {
        self.advection != Advection::Central && !self.follows_streamlines()
    }

    /// The `flux` of a `field` along `axis`, as it is taken at the faces.
    pub(super) fn upwinded_flux(&mut self, field: usize, axis: usize, flux: Expr) -> Expr {
        if !self.upwinds_axes() || self.fields[field].is_constraint() {
            return flux;
        }
        let (carried, speed) = (self.carried(field, axis), self.speed(field, axis));
        if self.graph.is_zero(speed) {
            return flux;
        }
        let u = self.leaves.of_field(self.graph, field, Stencil::VALUE);
        let (values, is_limited) =
            (self.values_in(&[carried, speed, u]), !self.values_in(&[speed]).is_empty());
        let [left, right] = [-1, 1].map(|side| {
            let at_face = |&(input, of): &(usize, usize)| {
                (input, self.reconstructed(of, axis, side, is_limited))
            };
            let images = BTreeMap::from_iter(values.iter().map(at_face));
            [carried, speed, u].map(|expr| self.graph.substitute(expr, &images))
        });
        let (graph, capacity) = (&mut *self.graph, self.fields[field].balance.capacity);
        // Between the two sides, the speed of a flux that is not convex may exceed both.
        let speed = [left[1], right[1]]
            .into_iter()
            .fold(speed, |a, b| if a == b { a } else { graph.max(a, b) });
        let (sum, jump) = (graph.add(left[0], right[0]), graph.sub(right[2], left[2]));
        let damping = graph.mul(speed, jump);
        let damping = graph.scaled(graph.as_constant(capacity).map_or(1.0, f64::signum), damping);
        let twice = graph.add(sum, damping);
        let upwinded = graph.scaled(0.5, twice);
        let rest = if carried == flux { graph.constant(0.0) } else { graph.sub(flux, carried) };
        graph.add(rest, upwinded)
    }

    /// A `source` at the nodes, with each slope of its own `field` taken from upstream.
    pub(super) fn upwinded_source(&mut self, field: usize, source: Expr) -> Written {
        self.replace(source, |this, input, leaf| {
            let is_slope = leaf.operand == Operand::Field(field)
                && matches!(leaf.stencil, Stencil::Partial(_));
            let is_upwinded =
                is_slope && this.upwinds_axes() && !this.fields[field].is_constraint();
            let speed = this.graph.differentiate(source, Variable::Input(input));
            // Upwinded, `u*dx(u)` would lose mass and move a shock at the wrong speed.
            let is_linear = !this.leaves.depths(this.graph, &[speed]).contains_key(&field);
            let Some(axis) =
                axes_of(leaf.stencil.orders()).next().filter(|_| is_upwinded && is_linear)
            else {
                return Ok(this.leaves.expr(this.graph, leaf));
            };
            let (u, share) =
                (this.leaves.of_field(this.graph, field, Stencil::VALUE), Share::Derivative(axis));
            let walls =
                (0..this.volumes.walls.len()).map(|patch| this.through_wall(patch, axis, u, share));
            let mut terms = walls.collect::<Result<Vec<_>, _>>()?;
            let [below, above] = [-1, 1].map(|side| {
                let value = this.reconstructed(field, axis, side, false);
                this.through_faces(&[(share, value)])
            });
            let (zero, capacity) = (this.graph.constant(0.0), this.fields[field].balance.capacity);
            let speed =
                this.graph.scaled(this.graph.as_constant(capacity).map_or(1.0, f64::signum), speed);
            let comes_from_above = this.graph.less(zero, speed);
            terms.push(this.graph.select(comes_from_above, above?, below?));
            Ok(this.graph.sum(&terms))
        })
    }

    /// The flux of a `field` along `axis` where that field is level.
    pub(super) fn carried(&mut self, field: usize, axis: usize) -> Expr {
        let (flux, zero) = (self.fields[field].balance.flux[axis], self.graph.constant(0.0));
        let mut slopes = self.graph.inputs(&[flux]);
        slopes.retain(|&input| {
            let leaf = self.graph.variable(Variable::Input(input));
            self.leaves.get(input).stencil.order() > 0
                && self.leaves.depths(self.graph, &[leaf]).contains_key(&field)
        });
        self.graph.substitute(flux, &slopes.into_iter().map(|input| (input, zero)).collect())
    }

    /// The inputs of `exprs` that are values of fields, each with its field.
    pub(super) fn values_in(&self, exprs: &[Expr]) -> Vec<(usize, usize)> {
        let value = |input| match self.leaves.get(input) {
            Leaf { operand: Operand::Field(field), stencil: Stencil::VALUE } => {
                Some((input, field))
            }
            _ => None,
        };
        self.graph.inputs(exprs).into_iter().filter_map(value).collect()
    }

    /// A bound on the speeds along `axis` of a `field` and of those that make waves with it. With the
    /// Jacobian `A` of their fluxes it is the largest `|A_ii| + sum_j sqrt|A_ij A_ji|`, which is
    /// the same in any units.
    fn speed(&mut self, field: usize, axis: usize) -> Expr {
        let (mut pending, mut seen, mut bounds) =
            (vec![field], BTreeSet::from([field]), Vec::new());
        while let Some(i) = pending.pop() {
            let mut terms = Vec::new();
            for j in (0..self.fields.len()).filter(|&j| !self.fields[j].is_constraint()) {
                let [there, back] = [[i, j], [j, i]].map(|[of, by]| {
                    let flux = self.carried(of, axis);
                    self.leaves.differentiate_by(self.graph, flux, by, Stencil::VALUE)
                });
                let product = if i == j { there } else { self.graph.mul(there, back) };
                let size = self.graph.abs(product);
                terms.push(if i == j { size } else { self.graph.sqrt(size) });
                pending.extend((!self.graph.is_zero(size) && seen.insert(j)).then_some(j));
            }
            bounds.push(self.graph.sum(&terms));
        }
        bounds[1..].iter().fold(bounds[0], |a, &b| self.graph.max(a, b))
    }

    /// The value of a `field` at the faces, from the nodes down (-1) or up (1) an `axis`.
    fn reconstructed(&mut self, field: usize, axis: usize, side: isize, is_limited: bool) -> Expr {
        let share_ahead = match self.advection {
            Advection::Fromm => 1.0 / 2.0,
            Advection::Third => 2.0 / 3.0,
            _ => return self.leaves.of_field(self.graph, field, Stencil::Neighbour(axis, side)),
        };
        let [far, near, across] = [2 * side, side, -side]
            .map(|steps| self.leaves.of_field(self.graph, field, Stencil::Neighbour(axis, steps)));
        let graph = &mut *self.graph;
        let (behind, ahead) = (graph.sub(near, far), graph.sub(across, near));
        let shares = [
            graph.scaled(0.5 * (1.0 - share_ahead), behind),
            graph.scaled(0.5 * share_ahead, ahead),
        ];
        let mut change = graph.sum(&shares);
        if is_limited {
            // The change may exceed neither difference, and is none at an extreme.
            let zero = graph.constant(0.0);
            let (smaller, larger) = (graph.min(behind, ahead), graph.max(behind, ahead));
            let (most, least) = (graph.max(smaller, zero), graph.min(larger, zero));
            let capped = graph.min(change, most);
            change = graph.max(capped, least);
        }
        graph.add(near, change)
    }
}
