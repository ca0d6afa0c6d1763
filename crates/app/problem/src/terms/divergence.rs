//! Derivatives of formulas: which are differences of a flux, and which a space must open up.
//!
//! A linear flux such as `v(x, t)*u` or `k(x)*dy(u)` has no stencil of its own. Left whole, its
//! divergence is conserved but is part of the reaction. Opened by the product rule, it can join
//! the linear part.

use std::collections::BTreeMap;

use phistep_formula::{Diagnostic, Expr, Graph};

use super::leaves::{Leaf, Leaves, Operand, Stencil, along, axes_of};

/// The axes along which a linear flux stays under its derivative, by the kind of flux.
#[derive(Clone, Copy, Debug, Default)]
pub struct Whole {
    /// `v*u`, where `v` depends on time.
    pub advection: [bool; 3],
    /// A flux with a slope in it.
    pub diffusion: [bool; 3],
    /// A flux that is free of the fields.
    pub sources: [bool; 3],
}

impl Leaves {
    /// The axis along which `leaf` is the derivative of a flux that two neighbouring nodes
    /// determine. Such a flux holds only the fields and their slopes along that axis.
    pub fn axis_of_flux(&self, graph: &Graph, leaf: Leaf) -> Option<usize> {
        let (Operand::Formula(operand), Stencil::Partial(orders)) = (leaf.operand, leaf.stencil)
        else {
            return None;
        };
        let axis = axes_of(orders).next().filter(|&axis| orders == along(axis, orders[axis]))?;
        let is_local = |inner: Leaf| {
            !matches!(inner.operand, Operand::Past(..))
                && matches!(inner.stencil, Stencil::Partial(_) | Stencil::Advection(..))
                && inner.stencil.orders()[axis] == inner.stencil.order()
        };
        let fits = orders[axis] + self.order(graph, operand) <= 2
            && self.within(graph, &[operand]).into_iter().all(is_local)
            && !self
                .with_operands(graph, &[operand])
                .into_iter()
                .any(|e| graph.has_noise(e) || graph.has_map(e));
        fits.then_some(axis)
    }

    /// `expr` with each derivative of a linear formula opened, unless it may stay `whole`.
    pub fn open_linear(
        &mut self,
        graph: &mut Graph,
        expr: Expr,
        whole: Whole,
    ) -> Result<Expr, Diagnostic> {
        let mut images = BTreeMap::new();
        for input in graph.inputs(&[expr]) {
            let Leaf { operand: Operand::Formula(operand), stencil } = self.get(input) else {
                continue;
            };
            let operand = self.open_linear(graph, operand, Whole::default())?;
            images.insert(input, self.open(graph, operand, stencil, whole)?);
        }
        Ok(graph.substitute(expr, &images))
    }

    fn open(
        &mut self,
        graph: &mut Graph,
        operand: Expr,
        stencil: Stencil,
        whole: Whole,
    ) -> Result<Expr, Diagnostic> {
        let leaf = Leaf { operand: Operand::Formula(operand), stencil };
        let split =
            graph.split_linear(operand, |i| matches!(self.get(i).operand, Operand::Field(_)));
        if graph.dependence(split.rest).inputs || !matches!(stencil, Stencil::Partial(_)) {
            return Ok(self.expr(graph, leaf));
        }
        let axes = match stencil.order() + self.order(graph, operand) {
            _ if split.terms.is_empty() => whole.sources,
            1 => whole.advection,
            _ => whole.diffusion,
        };
        let Some(axis) = self.axis_of_flux(graph, leaf).filter(|&axis| axes[axis]) else {
            let mut axes = axes_of(stencil.orders());
            return axes.try_fold(operand, |expr, axis| self.partial(graph, axis, expr, false));
        };
        if split.terms.is_empty() || stencil.order() > 1 || graph.dependence(operand).time {
            return Ok(self.expr(graph, leaf));
        }
        // With the inner derivative of `dx(dx(k*u))` taken, the outer one has stencils.
        let mut images = BTreeMap::new();
        for &input in split.terms.keys() {
            images.insert(input, self.product_rule(graph, self.get(input))?);
        }
        let flux = graph.substitute(operand, &images);
        self.partial(graph, axis, flux, true)
    }
}
