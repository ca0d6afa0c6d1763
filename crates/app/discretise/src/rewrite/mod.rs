//! Rewrites the derivatives that a space cannot take as they stand.

mod difference;
mod split;
mod walls;

use std::collections::BTreeMap;

use phistep_fd::Advection;
use phistep_formula::{Diagnostic, Expr, Graph, Variable};
use phistep_problem::terms::{Leaf, Leaves, Operand, Stencil, axes_of};

pub use self::split::{Rewriting, Split};
pub(crate) use self::walls::Walls;

/// The upwind stencils of the orders 1, 2 and 3.
pub(crate) const UPWIND: [Advection; 3] = [Advection::First, Advection::Fromm, Advection::Third];

pub(crate) struct Rewriter<'a> {
    pub(crate) graph: &'a mut Graph,
    pub(crate) leaves: &'a mut Leaves,
}

impl Rewriter<'_> {
    /// `expr` with no coefficient under a derivative, except in the leaves that are `kept`.
    pub(crate) fn product_rule(
        &mut self,
        expr: Expr,
        kept: &dyn Fn(Leaf) -> bool,
    ) -> Result<Expr, Diagnostic> {
        self.replace(expr, |this, leaf| match leaf.operand {
            Operand::Formula(operand) => {
                let operand = Operand::Formula(this.product_rule(operand, kept)?);
                Ok(this.leaves.expr(this.graph, Leaf { operand, ..leaf }))
            }
            _ if kept(leaf) => Ok(this.leaves.expr(this.graph, leaf)),
            _ => this.leaves.product_rule(this.graph, leaf),
        })
    }

    /// `expr` with derivatives of fields alone. Given the `walls` of a grid, those of formulas
    /// become differences where they can, which conserves mass. The chain rule does the rest.
    pub(crate) fn chain_rule(
        &mut self,
        expr: Expr,
        walls: Option<&Walls>,
    ) -> Result<Expr, Diagnostic> {
        self.replace(expr, |this, leaf| {
            let Operand::Formula(operand) = leaf.operand else {
                return Ok(this.leaves.expr(this.graph, leaf));
            };
            if leaf.stencil == Stencil::Mean {
                let operand = Operand::Formula(this.chain_rule(operand, walls)?);
                return Ok(this.leaves.expr(this.graph, Leaf { operand, ..leaf }));
            }
            let orders = leaf.stencil.orders();
            if let Some((walls, axis)) = walls.zip(this.leaves.axis_of_flux(this.graph, leaf)) {
                let operand = this.plain(operand)?;
                return this.difference(operand, axis, orders[axis], walls);
            }
            let mut axes = axes_of(orders);
            axes.try_fold(this.chain_rule(operand, None)?, |expr, axis| this.derivative(expr, axis))
        })
    }

    /// `expr` in plain derivatives of the fields, by the product and chain rules.
    pub(crate) fn plain(&mut self, expr: Expr) -> Result<Expr, Diagnostic> {
        let expr = self.product_rule(expr, &|_| false)?;
        self.chain_rule(expr, None)
    }

    /// `expr` with each slope of `field` taken from upstream. The flow runs down the axis where
    /// the `rate` grows with that slope.
    pub(crate) fn upwind(
        &mut self,
        expr: Expr,
        (field, rate): (usize, Expr),
        stencil: Advection,
    ) -> Result<Expr, Diagnostic> {
        let Some(order) = UPWIND.iter().position(|&known| known == stencil).map(|i| i + 1) else {
            return Ok(expr);
        };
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
            let speed = input.fold(rate, |expr, input| this.graph.differentiate(expr, input));
            if this.graph.is_zero(speed)
                || this.leaves.depths(this.graph, &[speed]).contains_key(&field)
            {
                // Upwinded, `u*dx(u)` would lose mass and move a shock at the wrong speed.
                return Ok(slope);
            }
            let [up, down] = [1.0, -1.0].map(|sign| {
                let stencil = Stencil::Upwind { axis, v, sign, order };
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
        mut image: impl FnMut(&mut Self, Leaf) -> Result<Expr, Diagnostic>,
    ) -> Result<Expr, Diagnostic> {
        let mut images = BTreeMap::new();
        for input in self.graph.inputs(&[expr]) {
            images.insert(input, image(self, self.leaves.get(input))?);
        }
        Ok(self.graph.substitute(expr, &images))
    }

    /// The derivative along `axis` of an `expr` that is [plain](Self::plain).
    pub(crate) fn derivative(&mut self, expr: Expr, axis: usize) -> Result<Expr, Diagnostic> {
        if self.graph.may_jump(expr, |varies| varies.inputs || varies.axes[axis]) {
            let help = "smooth the jump, with tanh for example";
            return Err(Diagnostic::new("this takes the derivative of a jump", help));
        }
        let mut rates = vec![(Variable::Coordinate(axis), self.graph.constant(1.0))];
        for input in self.graph.inputs(&[expr]).into_iter().map(Variable::Input) {
            let leaf = self.graph.variable(input);
            rates.push((input, self.leaves.partial(self.graph, axis, leaf, false)?));
        }
        Ok(self.graph.total_derivative(expr, &rates))
    }
}
