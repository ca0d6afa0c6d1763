//! Fractional derivatives, `delay` and `mean`, and `dn` on a mesh, as leaves.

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
            Nonlocal::Riesz(alpha) => {
                let axes = (0..dimension).map(|axis| Stencil::Fractional(axis, alpha, None));
                self.fractional(graph, expr, (which.name(), alpha), axes.collect())
            }
            Nonlocal::OneSided(from, alpha) => {
                let stencil = Stencil::Fractional(from.axis(), alpha, Some(from));
                let axes = (from.axis() < dimension).then_some(stencil);
                self.fractional(graph, expr, (which.name(), alpha), axes.into_iter().collect())
            }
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

    /// The sum of the `stencils` of `expr`, for the operator of this `name` and order `alpha`.
    fn fractional(
        &mut self,
        graph: &mut Graph,
        expr: Expr,
        (name, alpha): (&str, f64),
        stencils: Vec<Stencil>,
    ) -> Result<Expr, Diagnostic> {
        let split = graph.split_linear(expr, |input| self.as_field(input).is_some());
        if !(alpha > 1.0 + 1e-6 && alpha <= 2.0) {
            let message = format!("the order of `{name}` is {alpha}");
            return Err(Diagnostic::new(
                message,
                "it must be above 1 and at most 2, and not within 1e-6 of 1",
            ));
        } else if stencils.is_empty() {
            return Err(Diagnostic::new(
                format!("`{name}` needs an axis"),
                "add one under [domain]",
            ));
        } else if graph.as_constant(split.rest) != Some(0.0)
            || split.terms.values().any(|&c| graph.dependence(c).space())
        {
            return Err(Diagnostic::new(
                format!("`{name}` applies to a field"),
                format!("write it like k*{name}(u, 1.5)"),
            ));
        }
        let mut sum = split.rest;
        for (input, coefficient) in split.terms {
            for &stencil in &stencils {
                let leaf = self.expr(graph, Leaf { stencil, ..self.get(input) });
                let term = graph.mul(coefficient, leaf);
                sum = graph.add(sum, term);
            }
        }
        Ok(sum)
    }

    fn delay(&mut self, graph: &mut Graph, expr: Expr, lag: f64) -> Result<Expr, Diagnostic> {
        if lag < 0.0 {
            return Err(Diagnostic::new(format!("the lag is {lag}"), "it must not be negative"));
        } else if lag == 0.0 {
            return Ok(expr);
        } else if graph.dependence(expr).time {
            return Err(beyond_the_past());
        }
        let mut images = BTreeMap::new();
        for input in graph.inputs(&[expr]) {
            let leaf = self.get(input);
            let image = match (leaf.operand, leaf.stencil) {
                (Operand::Field(field), stencil @ Stencil::Partial(_)) if stencil.order() < 2 => {
                    self.expr(graph, Leaf { operand: Operand::Past(field, lag), stencil })
                }
                _ => return Err(beyond_the_past()),
            };
            images.insert(input, image);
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

pub(super) fn beyond_the_past() -> Diagnostic {
    let message =
        "`delay` applies to a formula in position, in fields and in their first derivatives";
    Diagnostic::new(message, "write it like delay(u, 1) or delay(u*dx(u), 1)")
}
