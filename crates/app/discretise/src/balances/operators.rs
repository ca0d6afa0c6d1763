//! The leaves that stand for the operators of control volumes, and how `check` shows them.

use phistep_core::CoordinateSystem;
use phistep_formula::Expr;
use phistep_problem::terms::{Leaf, Operand, Orders, Stencil, along};
use phistep_volumes::{Reading, Share, Sites};

use super::Writer;
use crate::volumes::{Operation, reading};

impl Writer<'_> {
    /// The share of each node in the values of `expr` at some `sites`.
    pub(super) fn scatter(&mut self, sites: Sites, share: Share, expr: Expr) -> Expr {
        let [linear, rest] = self.linear_operators(sites, share, expr);
        if self.graph.is_zero(rest) {
            return linear;
        }
        let rest = self.operator(Operation::Scatter(sites, share), Operand::Formula(rest));
        self.graph.add(linear, rest)
    }

    /// That share of the terms of `expr` that are constant operators on a field, and the other terms.
    pub(super) fn linear_operators(&mut self, sites: Sites, share: Share, expr: Expr) -> [Expr; 2] {
        let mut linear = self
            .graph
            .split_linear(expr, |i| matches!(self.leaves.get(i).operand, Operand::Field(_)))
            .terms;
        linear.retain(|_, &mut c| {
            !self.graph.dependence(c).time && !self.graph.dependence(c).imaginary
        });
        let rest = self.graph.split_linear(expr, |input| linear.contains_key(&input)).rest;
        let mut terms = Vec::new();
        for (input, coefficient) in linear {
            let Leaf { operand, stencil } = self.leaves.get(input);
            terms.push(
                self.operator(
                    Operation::Linear(sites, share, reading(stencil), coefficient),
                    operand,
                ),
            );
        }
        [self.graph.sum(&terms), rest]
    }

    /// The leaf of an `operation` on an `operand`.
    pub(super) fn operator(&mut self, operation: Operation, operand: Operand) -> Expr {
        let known = self.volumes.operations.iter().position(|&known| known == operation);
        let stencil =
            known.map(|number| Stencil::Discrete(number, orders(operation))).unwrap_or_else(|| {
                self.volumes.operations.push(operation);
                self.leaves.add_operator(self.label(operation), orders(operation))
            });
        self.leaves.expr(self.graph, Leaf { operand, stencil })
    }

    /// The text before and after the operand.
    fn label(&self, operation: Operation) -> [String; 2] {
        let call = |name: &str| [format!("{name}("), ")".into()];
        let slope = |axis: usize| call(&format!("d{}", self.graph.axis_name(axis)));
        let on = |name: &str, patch: usize| {
            [format!("{name}("), format!(", {})", self.domain.name_of(self.volumes.walls[patch]))]
        };
        let is_curved = self.domain.system() != CoordinateSystem::Cartesian;
        match operation {
            Operation::Total(Sites::Wall { patch, .. }) => on("integral", patch),
            Operation::Scatter(Sites::Wall { patch, .. }, _) => on("wall", patch),
            Operation::Scatter(_, Share::Divergence(0)) if is_curved => call("div"),
            Operation::Scatter(_, Share::Divergence(axis) | Share::Derivative(axis)) => slope(axis),
            Operation::Weak(Share::Divergence(_) | Share::Derivative(_)) => call("faces"),
            Operation::Scatter(..) | Operation::Total(_) | Operation::Weak(_) => call("average"),
            Operation::Linear(sites, share, reading, coefficient) => {
                let [open, close] = self.label(Operation::Scatter(sites, share));
                let [before, after] = match reading {
                    Reading::Value | Reading::Steepness(_) => Default::default(),
                    Reading::Slope(axis) => slope(axis),
                    Reading::Normal => call("dn"),
                    Reading::Neighbour(axis, steps) => {
                        [String::new(), format!("[{}{steps:+}]", self.graph.axis_name(axis))]
                    }
                };
                let coefficient = self.graph.text(coefficient, &|_| String::new());
                [format!("{open}({coefficient})*{before}"), after + &close]
            }
        }
    }
}

/// How often an `operation` differentiates along each axis. A term on a wall counts as a value.
fn orders(operation: Operation) -> Orders {
    match operation {
        Operation::Scatter(
            Sites::Faces { .. },
            Share::Divergence(axis) | Share::Derivative(axis),
        )
        | Operation::Weak(Share::Divergence(axis) | Share::Derivative(axis)) => along(axis, 1),
        Operation::Linear(sites @ Sites::Faces { .. }, share, reading, _) => {
            let mut orders = orders(Operation::Scatter(sites, share));
            if let Reading::Slope(axis) = reading {
                orders[axis] += 1;
            }
            orders
        }
        _ => [0; 3],
    }
}
