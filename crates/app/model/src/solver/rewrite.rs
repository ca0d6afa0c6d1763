//! Rewrites the derivatives that a space cannot take as they stand.

use std::collections::BTreeMap;

use phistep_fd::Advection;
use phistep_formula::{Expr, Graph, Refusal, Variable};

use crate::problem::leaves::{Leaf, Leaves, Operand, Orders, Stencil, along, axes_of};

pub(super) struct Rewriter<'a> {
    pub(super) graph: &'a mut Graph,
    pub(super) leaves: &'a mut Leaves,
}

impl Rewriter<'_> {
    /// `expr` with no coefficient under a derivative, except in the leaves that are `kept`.
    pub(super) fn product_rule(
        &mut self,
        expr: Expr,
        kept: &dyn Fn(Leaf) -> bool,
    ) -> Result<Expr, Refusal> {
        self.replace(expr, |this, leaf| match leaf.operand {
            Operand::Formula(operand) => {
                let operand = Operand::Formula(this.product_rule(operand, kept)?);
                Ok(this.leaves.expr(this.graph, Leaf { operand, ..leaf }))
            }
            _ if kept(leaf) => Ok(this.leaves.expr(this.graph, leaf)),
            _ => this.leaves.product_rule(this.graph, leaf),
        })
    }

    /// `expr` with derivatives of fields alone. Given the `spacings` of a grid, those of formulas
    /// become differences where they can, which conserves mass. The chain rule does the rest.
    pub(super) fn chain_rule(
        &mut self,
        expr: Expr,
        spacings: Option<&[f64]>,
    ) -> Result<Expr, Refusal> {
        self.replace(expr, |this, leaf| {
            let Operand::Formula(operand) = leaf.operand else {
                return Ok(this.leaves.expr(this.graph, leaf));
            };
            if leaf.stencil == Stencil::Mean {
                let operand = Operand::Formula(this.chain_rule(operand, spacings)?);
                return Ok(this.leaves.expr(this.graph, Leaf { operand, ..leaf }));
            }
            let orders = leaf.stencil.orders();
            if let Some(difference) = spacings.and_then(|h| this.difference(operand, orders, h)) {
                return Ok(difference);
            }
            let mut axes = axes_of(orders);
            axes.try_fold(this.chain_rule(operand, None)?, |expr, axis| this.derivative(expr, axis))
        })
    }

    /// `expr` with each slope of `field` taken from upstream. The flow runs down the axis where
    /// `expr` grows with that slope.
    pub(super) fn upwind(
        &mut self,
        expr: Expr,
        field: usize,
        stencil: Advection,
    ) -> Result<Expr, Refusal> {
        if stencil == Advection::Central {
            return Ok(expr);
        }
        self.replace(expr, |this, leaf| {
            let slope = this.leaves.expr(this.graph, leaf);
            let Some((axis, v)) = leaf
                .stencil
                .as_advection(this.graph)
                .filter(|_| leaf.operand == Operand::Field(field))
            else {
                return Ok(slope);
            };
            let input = this.graph.inputs(&[slope]).into_iter().map(Variable::Input);
            let speed = input.fold(expr, |expr, input| this.graph.differentiate(expr, input));
            if this.leaves.depths(this.graph, &[speed]).contains_key(&field) {
                // Upwinded, `u*dx(u)` would lose mass and move a shock at the wrong speed.
                return Ok(slope);
            }
            let [up, down] = [1.0, -1.0].map(|sign| {
                let stencil = Stencil::Upwind { axis, v, sign, stencil };
                this.leaves.expr(this.graph, Leaf { stencil, ..leaf })
            });
            let graph = &mut *this.graph;
            let (zero, gap) = (graph.constant(0.0), graph.add(up, down));
            let from_above = graph.less(zero, speed);
            let switched = graph.mul(from_above, gap);
            Ok(graph.sub(switched, down))
        })
    }

    fn replace(
        &mut self,
        expr: Expr,
        mut image: impl FnMut(&mut Self, Leaf) -> Result<Expr, Refusal>,
    ) -> Result<Expr, Refusal> {
        let mut images = BTreeMap::new();
        for input in self.graph.inputs(&[expr]) {
            images.insert(input, image(self, self.leaves.get(input))?);
        }
        Ok(self.graph.substitute(expr, &images))
    }

    fn derivative(&mut self, expr: Expr, axis: usize) -> Result<Expr, Refusal> {
        if self.graph.may_jump(expr, |varies| varies.inputs || varies.axes[axis]) {
            let help = "smooth the jump, with tanh for example";
            return Err(Refusal::new("this takes the derivative of a jump", help));
        }
        let mut rates = vec![(Variable::Coordinate(axis), self.graph.constant(1.0))];
        for input in self.graph.inputs(&[expr]).into_iter().map(Variable::Input) {
            let leaf = self.graph.variable(input);
            rates.push((input, self.leaves.partial(self.graph, axis, leaf, false)?));
        }
        Ok(self.graph.total_derivative(expr, &rates))
    }

    /// The central difference for a first or second derivative along one axis. An operand with
    /// slopes is a flux, and is taken midway between the nodes.
    fn difference(&mut self, operand: Expr, orders: Orders, spacings: &[f64]) -> Option<Expr> {
        let order: usize = orders.iter().sum();
        let axis = orders.iter().position(|&along| along == order)?;
        let (h, slope) = (spacings[axis], Stencil::Partial(along(axis, 1)));
        let leaves = self.graph.inputs(&[operand]).into_iter().map(|i| (i, self.leaves.get(i)));
        let leaves: Vec<(usize, Leaf)> = leaves.collect();
        let is_flux = leaves.iter().any(|(_, leaf)| leaf.stencil == slope);
        let fits = |(_, leaf): &(usize, Leaf)| {
            matches!(leaf.operand, Operand::Field(_))
                && [Stencil::VALUE, slope].contains(&leaf.stencil)
        };
        if order + usize::from(is_flux) > 2
            || !leaves.iter().all(fits)
            || self.graph.dependence(operand).axes[axis]
        {
            return None;
        }

        let [below, above] = [-1, 1].map(|side| {
            let image = |&(input, leaf): &(usize, Leaf)| {
                let [here, there] = [Stencil::VALUE, Stencil::Neighbour(axis, side)]
                    .map(|stencil| self.leaves.expr(self.graph, Leaf { stencil, ..leaf }));
                let image = if leaf.stencil == slope {
                    self.combine(&[(-1.0, here), (1.0, there)], side as f64 / h)
                } else if is_flux {
                    self.combine(&[(1.0, here), (1.0, there)], 0.5)
                } else {
                    there
                };
                (input, image)
            };
            let images = leaves.iter().map(image).collect();
            self.graph.substitute(operand, &images)
        });
        Some(match (order, is_flux) {
            (2, _) => self.combine(&[(1.0, below), (-2.0, operand), (1.0, above)], 1.0 / (h * h)),
            (_, true) => self.combine(&[(-1.0, below), (1.0, above)], 1.0 / h),
            (_, false) => self.combine(&[(-1.0, below), (1.0, above)], 0.5 / h),
        })
    }

    /// `factor` times a weighted sum.
    fn combine(&mut self, terms: &[(f64, Expr)], factor: f64) -> Expr {
        let graph = &mut *self.graph;
        let sum = terms.iter().fold(graph.constant(0.0), |sum, &(weight, expr)| {
            let weight = graph.constant(weight);
            let term = graph.mul(weight, expr);
            graph.add(sum, term)
        });
        let factor = graph.constant(factor);
        graph.mul(factor, sum)
    }
}
