//! The operators `riesz`, `delay` and `mean`, and `dn` on a mesh, as leaves.

use std::collections::BTreeMap;

use phistep_formula::{Diagnostic, Expr, Graph, Nonlocal};

use super::leaves::{Leaf, Leaves, Operand, Stencil};
use crate::domain::Wall;

impl Leaves {
    /// `which` applied to `expr` on a domain of this `dimension`.
    pub(crate) fn nonlocal(
        &mut self,
        graph: &mut Graph,
        which: Nonlocal,
        expr: Expr,
        dimension: usize,
    ) -> Result<Expr, Diagnostic> {
        self.check_depth(graph, expr, 0)?;
        match which {
            Nonlocal::Riesz(alpha) => self.riesz(graph, expr, alpha, dimension),
            Nonlocal::Delay(lag) => self.delay(graph, expr, lag),
            Nonlocal::Mean => {
                Ok(self
                    .expr(graph, Leaf { operand: Operand::Formula(expr), stencil: Stencil::Mean }))
            }
            other => Err(other.misplaced()),
        }
    }

    /// The field of which `input` is the plain value.
    fn as_field(&self, input: usize) -> Option<usize> {
        match self.get(input) {
            Leaf { operand: Operand::Field(field), stencil: Stencil::VALUE } => Some(field),
            _ => None,
        }
    }

    fn riesz(
        &mut self,
        graph: &mut Graph,
        expr: Expr,
        alpha: f64,
        dimension: usize,
    ) -> Result<Expr, Diagnostic> {
        let split = graph.split_linear(expr, |input| self.as_field(input).is_some());
        if !(alpha > 1.0 + 1e-6 && alpha <= 2.0) {
            let message = format!("the order of `riesz` is {alpha}");
            return Err(Diagnostic::new(
                message,
                "it must be above 1 and at most 2, and not within 1e-6 of 1",
            ));
        } else if dimension == 0 {
            return Err(Diagnostic::new("`riesz` needs an axis", "add one under [domain]"));
        } else if graph.as_constant(split.rest) != Some(0.0)
            || split.terms.values().any(|&c| graph.dependence(c).space())
        {
            return Err(Diagnostic::new(
                "`riesz` applies to a field",
                "write it like k*riesz(u, 1.5)",
            ));
        }
        let mut sum = split.rest;
        for (input, coefficient) in split.terms {
            for axis in 0..dimension {
                let leaf = self
                    .expr(graph, Leaf { stencil: Stencil::Riesz(axis, alpha), ..self.get(input) });
                let term = graph.mul(coefficient, leaf);
                sum = graph.add(sum, term);
            }
        }
        Ok(sum)
    }

    fn delay(&mut self, graph: &mut Graph, expr: Expr, lag: f64) -> Result<Expr, Diagnostic> {
        let not_plain = || {
            let message = "`delay` applies to a formula in the values of fields and in position";
            Diagnostic::new(message, "write it like delay(u, 1)")
        };
        if lag < 0.0 {
            return Err(Diagnostic::new(format!("the lag is {lag}"), "it must not be negative"));
        } else if lag == 0.0 {
            return Ok(expr);
        } else if graph.dependence(expr).time {
            return Err(not_plain());
        }
        let mut images = BTreeMap::new();
        for input in graph.inputs(&[expr]) {
            let operand = Operand::Past(self.as_field(input).ok_or_else(not_plain)?, lag);
            images.insert(input, self.expr(graph, Leaf { operand, stencil: Stencil::VALUE }));
        }
        Ok(graph.substitute(expr, &images))
    }

    /// `dn(expr)` where the normal is not that of one side of a box.
    pub(crate) fn normal(
        &mut self,
        graph: &mut Graph,
        expr: Expr,
        dimension: usize,
    ) -> Result<Expr, Diagnostic> {
        let direction = [0, 1, 2].map(|axis| match axis < dimension {
            true => self.normal_along(graph, Wall::Others, axis),
            false => graph.constant(0.0),
        });
        if graph.may_jump(expr, |varies| varies.space()) {
            let help = "smooth the jump, with tanh for example";
            return Err(Diagnostic::new("this takes the derivative of a jump", help));
        }
        self.chain_rule(graph, expr, direction, Stencil::Normal)
    }
}
