//! Where a formula has a pole or a switch as its inputs move.

use crate::function::{Binary, Unary};
use crate::graph::Node;
use crate::signals::Switches;
use crate::{Expr, Graph};

/// Expressions in the inputs whose zeros are the singular points of some real formulas.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Singularities {
    /// Divisors, at whose zeros there may be a pole.
    pub divisors: Vec<Expr>,
    /// The indicators of jumps and kinks.
    pub switches: Vec<Expr>,
}

impl Graph {
    /// The singular points of `exprs` that depend on an input.
    pub fn singularities(&mut self, exprs: &[Expr]) -> Singularities {
        let (mut divisors, mut switches) = (Vec::new(), Vec::new());
        for part in self.parts(exprs, |e| self.dependence(e).inputs) {
            match self.node(part) {
                Node::Binary(Binary::Div, _, b) => divisors.push(b),
                Node::Binary(Binary::Pow, a, p) if self.as_constant(p).is_some_and(|p| p < 0.0) => {
                    divisors.push(a);
                }
                Node::Unary(Unary::Tan, a) => divisors.push(self.unary(Unary::Cos, a)),
                Node::Unary(Unary::Floor, a) => {
                    let phase = self.scaled(std::f64::consts::PI, a);
                    switches.push(self.unary(Unary::Sin, phase));
                }
                node if Switches::of(node).is_none() => {}
                Node::Unary(_, a) | Node::Binary(Binary::Atan2, a, _) => switches.push(a),
                Node::Binary(_, a, b) => switches.push(self.sub(a, b)),
                _ => {}
            }
        }
        // A square has no change of sign, but its base has.
        let mut factors = self.parts(&divisors, |e| self.vanishes_with_operand(e));
        factors.retain(|&e| !self.vanishes_with_operand(e));
        let [divisors, switches] = [factors, switches].map(|mut exprs| {
            exprs.retain(|&e| self.dependence(e).inputs);
            exprs.sort();
            exprs.dedup();
            exprs
        });
        Singularities { divisors, switches }
    }

    /// Whether `expr` is a product, a positive power or a modulus.
    fn vanishes_with_operand(&self, expr: Expr) -> bool {
        match self.node(expr) {
            Node::Binary(Binary::Pow, _, p) => self.as_constant(p).is_some_and(|p| p > 0.0),
            node => matches!(node, Node::Binary(Binary::Mul, ..) | Node::Unary(Unary::Abs, _)),
        }
    }
}
