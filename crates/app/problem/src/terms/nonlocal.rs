//! The operators `riesz`, `delay` and `mean`, and `dn` on a mesh, as leaves.

use std::collections::BTreeMap;

use phistep_formula::{Derivative, Diagnostic, Expr, Graph, Nonlocal, Scope, SpaceTime};

use super::leaves::{Leaf, Leaves, Operand, Stencil};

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

    /// `dn(expr)` on a mesh, where the normal varies along a part of the boundary.
    pub(crate) fn normal(
        &mut self,
        graph: &mut Graph,
        expr: Expr,
        dimension: usize,
    ) -> Result<Expr, Diagnostic> {
        let split = graph.split_linear(expr, |input| self.as_field(input).is_some());
        if graph.dependence(split.rest).inputs
            || split.terms.values().any(|&c| graph.dependence(c).space())
        {
            let message = "on a mesh, `dn` applies to the field or to a formula without it";
            return Err(Diagnostic::new(message, "write it like k*dn(u) + 2*u = sin(t)"));
        }
        let mut terms = Vec::new();
        for axis in 0..dimension {
            let slope = SpaceTime.derivative(graph, Derivative::Axis(axis), split.rest)?;
            terms.push((slope, Leaf { operand: Operand::Normal(axis), stencil: Stencil::VALUE }));
        }
        terms.extend(
            split
                .terms
                .into_iter()
                .map(|(input, c)| (c, Leaf { stencil: Stencil::Normal, ..self.get(input) })),
        );
        Ok(terms.into_iter().fold(graph.constant(0.0), |sum, (factor, leaf)| {
            let leaf = self.expr(graph, leaf);
            let term = graph.mul(factor, leaf);
            graph.add(sum, term)
        }))
    }
}
