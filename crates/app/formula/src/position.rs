//! How a formula depends on position: where its features lie, and what it is elsewhere.

use crate::function::{Binary, Unary};
use crate::graph::Node;
use crate::{Expr, Graph, Variable};

impl Graph {
    /// `expr` with `coordinate` in place of that along `axis`. Noise stays where it is.
    pub fn at_coordinate(&mut self, expr: Expr, axis: usize, coordinate: Expr) -> Expr {
        let own = Node::Variable(Variable::Coordinate(axis));
        self.replace_nodes(expr, |node| (node == own).then_some(coordinate))
    }

    /// `expr` with its mean in place of each `random`.
    pub fn without_noise(&mut self, expr: Expr) -> Expr {
        let mean = self.constant(0.5);
        self.replace_nodes(expr, |node| matches!(node, Node::Random(_)).then_some(mean))
    }

    /// Whether `expr` is a map, but for factors and terms that are the same everywhere.
    #[doc(hidden)]
    pub fn is_plain_map(&self, mut expr: Expr) -> bool {
        let is_uniform = |part| !self.dependence(part).space();
        loop {
            expr = match self.node(expr) {
                Node::Map(_, None) => return true,
                Node::Unary(Unary::Neg, a) => a,
                Node::Binary(Binary::Add | Binary::Sub | Binary::Mul | Binary::Div, a, b)
                    if is_uniform(b) =>
                {
                    a
                }
                Node::Binary(Binary::Add | Binary::Sub | Binary::Mul, a, b) if is_uniform(a) => b,
                _ => return false,
            };
        }
    }

    /// Whether `expr` holds `random`.
    pub fn has_noise(&self, expr: Expr) -> bool {
        self.parts(&[expr], |_| true).into_iter().any(|e| matches!(self.node(e), Node::Random(_)))
    }

    /// The sums and the differences in `expr` that vary along `axis`, those of the two sides
    /// of a comparison included. A peak or an edge usually lies where one of them vanishes.
    #[doc(hidden)]
    pub fn offsets(&mut self, expr: Expr, axis: usize) -> Vec<Expr> {
        let mut parts = self.parts(&[expr], |_| true);
        parts.retain(|&part| {
            let varies = self.dependence(part);
            !varies.inputs && varies.axes[axis]
        });
        let offset = |part| match self.node(part) {
            Node::Variable(_) | Node::Binary(Binary::Add | Binary::Sub, ..) => Some(part),
            Node::Binary(op, a, b) if op.is_comparison() => Some(self.sub(a, b)),
            _ => None,
        };
        parts.into_iter().filter_map(offset).collect()
    }
}
