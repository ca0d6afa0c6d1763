//! Time derivatives of formulas in the fields. That of a field of second order is one more field,
//! named `dt(u)`:
//!
//! ```math
//! u_{tt} = f \quad \text{becomes} \quad u_t = v, \quad v_t = f.
//! ```
//!
//! The rate obeys the time derivative of each condition on `u`, so both have the same unknowns.

use phistep_formula::{Diagnostic, Expr, Graph, Variable};

use crate::error::Result;
use crate::reader::{Context, Names};
use crate::terms::{Leaf, Operand, Stencil, Whole};

impl Names<'_> {
    /// The field that holds the rate of `field`, if that is of second order.
    pub(crate) fn rate_of(&self, field: usize) -> Option<usize> {
        Some(self.fields.len() + self.second_order.iter().position(|&known| known == field)?)
    }

    /// `dt(argument)` of a formula in the fields.
    pub(crate) fn time_derivative(
        &mut self,
        graph: &mut Graph,
        argument: Expr,
    ) -> Result<Expr, Diagnostic> {
        let argument = match self.is_verbatim {
            true => argument,
            false => self.leaves.open_linear(graph, argument, Whole::default())?,
        };
        let within = self.leaves.within(graph, &[argument]);
        if let Some(rate) = within.iter().find(|leaf| leaf.stencil == Stencil::Rate) {
            return Err(self.second_derivative(rate.operand));
        }
        let is_known = |leaf: &Leaf| match leaf.operand {
            Operand::Field(field) => self.rate_of(field).is_some(),
            operand => matches!(operand, Operand::Formula(_)),
        };
        if within.iter().all(is_known) {
            Ok(self.by_rates(graph, argument))
        } else if let Context::Boundary(_) = self.context {
            let message =
                "a boundary condition can hold `dt` only of a field of second order in time";
            Err(Diagnostic::new(message, "to let waves leave, write \"absorbing\" in its place"))
        } else if within.iter().any(|leaf| matches!(leaf.operand, Operand::Past(..))) {
            Err(Diagnostic::new("`delay` cannot be differentiated", "check the nesting"))
        } else {
            Ok(self.leaves.around(graph, argument, Stencil::Rate))
        }
    }

    /// The time derivative of a formula whose fields are all of second order.
    fn by_rates(&mut self, graph: &mut Graph, expr: Expr) -> Expr {
        let mut rates = vec![(Variable::Time, graph.constant(1.0))];
        for input in graph.inputs(&[expr]) {
            let leaf = self.leaves.get(input);
            let operand = match leaf.operand {
                Operand::Formula(operand) => Operand::Formula(self.by_rates(graph, operand)),
                Operand::Field(field) => self.rate_of(field).map_or(leaf.operand, Operand::Field),
                other => other,
            };
            rates.push((Variable::Input(input), self.leaves.expr(graph, Leaf { operand, ..leaf })));
        }
        graph.total_derivative(expr, &rates)
    }

    /// The refusal of the time derivative of the rate of `operand`.
    fn second_derivative(&self, operand: Operand) -> Diagnostic {
        let Operand::Field(field) = operand else {
            let message = "this is a second time derivative of a formula";
            return Diagnostic::new(message, "make its rate a field of its own");
        };
        let Some(u) = self.fields.get(field) else {
            return Diagnostic::new(
                "this is a third derivative in time",
                "add a field v with dt(u) = v",
            );
        };
        let message = format!("dt(dt({u})) needs the rate of `{u}` at the start");
        Diagnostic::new(message, format!("add initial_rate = \"0\", or a formula, to [fields.{u}]"))
    }

    /// A linear `operation` in space on `argument`. It passes under the time derivatives in that.
    pub(super) fn under_rates(
        &mut self,
        graph: &mut Graph,
        argument: Expr,
        operation: impl Fn(&mut Self, &mut Graph, Expr) -> Result<Expr, Diagnostic>,
    ) -> Result<Expr, Diagnostic> {
        let is_rate = |input: usize| self.leaves.get(input).stencil == Stencil::Rate;
        if !graph.inputs(&[argument]).into_iter().any(is_rate) {
            return operation(self, graph, argument);
        }
        let split = graph.split_linear(argument, is_rate);
        let mut sum = operation(self, graph, split.rest)?;
        for (input, factor) in split.terms {
            let operand = self.leaves.operand_of(graph, input);
            if graph.dependence(factor).time {
                return Err(crate::terms::misplaced_rate());
            }
            let stored = graph.mul(factor, operand);
            let stored = operation(self, graph, stored)?;
            let rate = self.leaves.around(graph, stored, Stencil::Rate);
            sum = graph.add(sum, rate);
        }
        Ok(sum)
    }
}
