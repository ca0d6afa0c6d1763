//! Finds the signals in formulas: their parts that move in time whatever the inputs do.

use std::collections::{BTreeMap, BTreeSet};

use super::enclosure::Switches;
use crate::function::{Binary, Unary};
use crate::graph::Node;
use crate::{Expr, Graph, Variable};

impl Graph {
    /// The real signals in `formulas`. Each term of a sum has its own, so that a small one is not
    /// lost beside a large one. The factors of a product stay together, so that an envelope can
    /// hide its carrier.
    pub(super) fn signals(
        &mut self,
        formulas: &[Expr],
        typical: &dyn Fn(usize) -> f64,
    ) -> BTreeSet<Expr> {
        let inputs = self.inputs(formulas).into_iter();
        let frozen = BTreeMap::from_iter(inputs.map(|i| (i, self.constant(typical(i)))));
        let (mut found, mut seen, mut pending) = (Vec::new(), BTreeSet::new(), formulas.to_vec());
        while let Some(expr) = pending.pop() {
            let varies = self.dependence(expr);
            if !varies.time || !seen.insert(expr) {
                continue;
            }
            match self.node(expr) {
                Node::Unary(Unary::Neg, a) => pending.push(a),
                Node::Binary(Binary::Add | Binary::Sub, a, b) => pending.extend([a, b]),
                Node::Binary(Binary::Mul | Binary::Div, ..) => {
                    let (moving, others) = self.factors(expr);
                    match self.node(moving) {
                        Node::Binary(Binary::Mul | Binary::Div, ..) => found.push(moving),
                        _ => pending.push(moving),
                    }
                    pending.extend(others);
                }
                _ if !varies.inputs => found.push(expr),
                node => {
                    pending.extend(node.operands());
                    // The phase of sin(w*t + u) moves as fast for any u.
                    found.extend(
                        Switches::of(node).is_none().then(|| self.substitute(expr, &frozen)),
                    );
                }
            }
        }
        let parts = Vec::from_iter(found.into_iter().flat_map(|e| self.real_parts(e)).flatten());
        parts.into_iter().filter(|&part| self.dependence(part).time).collect()
    }

    /// The product of the factors of `expr` that hold the time and no input, and the factors that
    /// hold both.
    fn factors(&mut self, expr: Expr) -> (Expr, Vec<Expr>) {
        let (mut product, mut others) = (self.constant(1.0), Vec::new());
        let (mut seen, mut pending) = (BTreeSet::new(), vec![(expr, false)]);
        while let Some((factor, divides)) = pending.pop() {
            let varies = self.dependence(factor);
            match self.node(factor) {
                _ if !varies.time => {}
                // Opening a shared product each time could take exponentially long.
                Node::Binary(op @ (Binary::Mul | Binary::Div), a, b) if seen.insert(factor) => {
                    pending.extend([(b, divides != (op == Binary::Div)), (a, divides)]);
                }
                _ if varies.inputs && divides => {
                    let power = self.constant(-1.0);
                    others.push(self.binary(Binary::Pow, factor, power));
                }
                _ if varies.inputs => others.push(factor),
                _ if divides => product = self.div(product, factor),
                _ => product = self.mul(product, factor),
            }
        }
        (product, others)
    }

    /// `expr` at the time `t - lag`, or at `until` if that is earlier.
    pub fn lagged(&mut self, expr: Expr, lag: f64, until: f64) -> Expr {
        let (t, lag, until) =
            (self.variable(Variable::Time), self.constant(lag), self.constant(until));
        let earlier = self.sub(t, lag);
        let earlier = self.binary(Binary::Min, earlier, until);
        self.replace_nodes(expr, |node| (node == Node::Variable(Variable::Time)).then_some(earlier))
    }
}
