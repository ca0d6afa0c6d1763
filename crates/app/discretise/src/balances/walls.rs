//! The terms of a balance on the walls. Each outward slope and each flux there is the one that the
//! condition of its field gives. Where that gives none, the slope is one-sided.

use phistep_formula::Expr;
use phistep_problem::Wall;
use phistep_problem::terms::{Leaf, Operand, Stencil};
use phistep_volumes::{Share, Sites};

use super::{Diagnostic, Writer, Written};
use crate::volumes::{End, Operation};

impl Writer<'_> {
    /// What enters the volumes of a `field` through a `patch`.
    pub(super) fn inflow(&mut self, field: usize, patch: usize) -> Written {
        let (kind, end) =
            (&self.volumes.geometry.patches()[patch], self.volumes.ends[field][patch]);
        // The equation of a field of second order, and so its flux, has gone to its rate.
        let has_rate = self.fields.iter().any(|other| other.rate_of == Some(field));
        if kind.is_inner
            || kind.is_axis
            || has_rate
            || matches!(end, End::Dirichlet(_) | End::Held(_))
        {
            return Ok(self.graph.constant(0.0));
        }
        let outflow = self.leaves.of_field(self.graph, field, Stencil::Flux);
        let outflow = self.resolve(outflow, patch, &[])?;
        let inflow = self.graph.neg(outflow);
        Ok(self.scatter(self.sites(patch, inflow), Share::Divergence(0), inflow))
    }

    /// What a `patch` adds to the derivative of `operand` along `axis`.
    pub(super) fn through_wall(
        &mut self,
        patch: usize,
        axis: usize,
        operand: Expr,
        share: Share,
    ) -> Written {
        let kind = &self.volumes.geometry.patches()[patch];
        if kind.is_inner || (kind.is_axis && matches!(share, Share::Divergence(_))) {
            return Ok(self.graph.constant(0.0));
        }
        let normal = self.leaves.normal_along(self.graph, self.volumes.walls[patch], axis);
        let outward = self.graph.mul(normal, operand);
        let outward = self.on_patch(outward, patch)?;
        Ok(self.scatter(self.sites(patch, outward), share, outward))
    }

    /// The integral of `integrand` over a `wall`.
    pub(super) fn total(&mut self, integrand: Expr, wall: Wall) -> Written {
        let mut terms = Vec::new();
        for (patch, kind) in self.volumes.geometry.patches().to_vec().into_iter().enumerate() {
            let is_on_wall = match wall {
                Wall::Side(side) => kind.parts.contains(&(side as usize)),
                Wall::Part(part) => kind.parts.contains(&part),
                Wall::Others => !kind.is_inner,
            };
            if is_on_wall && !kind.is_axis {
                let integrand = self.on_patch(integrand, patch)?;
                terms.push(self.operator(
                    Operation::Total(self.sites(patch, integrand)),
                    Operand::Formula(integrand),
                ));
            }
        }
        Ok(self.graph.sum(&terms))
    }

    /// If a condition of `field` is an equation for its values: where, and what must vanish there.
    pub(super) fn held(&mut self, field: usize) -> Result<Option<(Expr, Expr)>, Diagnostic> {
        let (mut is_held, mut residuals) = (vec![0.0; self.volumes.node_count()], Vec::new());
        for (patch, end) in self.volumes.ends[field].clone().into_iter().enumerate() {
            let End::Held(residual) = end else { continue };
            self.volumes.nodes_on(patch).into_iter().for_each(|node| is_held[node] = 1.0);
            let residual = self.resolve(residual, patch, &[])?;
            residuals.push(self.scatter(
                Sites::Wall { patch, is_split: false },
                Share::Mean,
                residual,
            ));
        }
        if residuals.is_empty() {
            return Ok(None);
        }
        let (half, is_held) = (self.graph.constant(0.5), self.nodal("wall", is_held, [true; 3]));
        Ok(Some((self.graph.less(half, is_held), self.graph.sum(&residuals))))
    }

    pub(super) fn sites(&self, patch: usize, expr: Expr) -> Sites {
        Sites::Wall { patch, is_split: self.domain.dimension() > 1 && self.jumps(expr) }
    }

    fn on_patch(&mut self, expr: Expr, patch: usize) -> Written {
        let expr = self.leaves.on_wall(self.graph, expr, self.volumes.walls[patch])?;
        self.resolve(expr, patch, &[])
    }

    /// A formula on a `patch` with the slopes and fluxes that the conditions give. Those that are
    /// `pending` wait for this very formula, and so cannot help.
    pub(super) fn resolve(&mut self, expr: Expr, patch: usize, pending: &[Leaf]) -> Written {
        self.replace(expr, |this, input, leaf| {
            let Leaf { operand: Operand::Field(field), stencil } = leaf else {
                return if leaf.stencil.is_functional() {
                    this.leaf_at_nodes(input, leaf)
                } else {
                    Ok(this.leaves.expr(this.graph, leaf))
                };
            };
            let end =
                if pending.contains(&leaf) { End::Open } else { this.volumes.ends[field][patch] };
            let given = match (stencil, end) {
                (Stencil::Normal, End::Slope(given) | End::Flux(_, Some(given)))
                | (Stencil::Flux, End::Flux(given, _)) => given,
                (Stencil::Flux | Stencil::Normal, End::Dirichlet(_))
                    if this.closes_balance && pending.is_empty() =>
                {
                    return this.conserved(field, patch, stencil);
                }
                (Stencil::Flux, _) => {
                    let rate = this.fields.iter().find(|other| other.rate_of == Some(field));
                    let flux = &rate.unwrap_or(&this.fields[field]).balance.flux
                        [..this.domain.dimension()];
                    let inward =
                        this.leaves.normal_flux(this.graph, flux, this.volumes.walls[patch])?;
                    this.graph.neg(inward)
                }
                _ => return Ok(this.leaves.expr(this.graph, leaf)),
            };
            if pending.iter().filter(|&&other| other == leaf).count() > 1 {
                let help = "write one of them as a value, or in terms of the fields alone";
                return Err(Diagnostic::new(
                    "the conditions on a side refer to each other in a circle",
                    help,
                ));
            }
            this.resolve(given, patch, &[pending, &[leaf]].concat())
        })
    }
}
