//! Equations of second order in time. The rate of such a field is one more field, named `dt(u)`:
//!
//! ```math
//! u_{tt} = f \quad \text{becomes} \quad u_t = v, \quad v_t = f.
//! ```
//!
//! The rate obeys the time derivative of each condition on `u`, so both have the same unknowns.

use phistep_formula::{Diagnostic, Expr, Graph, Variable};

use crate::error::Result;
use crate::reader::Names;
use crate::terms::{Leaf, Operand, Stencil, Whole, misplaced_rate};

impl Names<'_> {
    /// The field that holds the rate of `field`, if that is of second order.
    pub(crate) fn rate_of(&self, field: usize) -> Option<usize> {
        Some(self.fields.len() + self.second_order.iter().position(|&known| known == field)?)
    }

    /// `dt(argument)` in an equation.
    pub(crate) fn time_derivative(
        &mut self,
        graph: &mut Graph,
        argument: Expr,
    ) -> Result<Expr, Diagnostic> {
        let argument = self.leaves.open_linear(graph, argument, Whole::default())?;
        let mut rates = vec![(Variable::Time, graph.constant(1.0))];
        for input in graph.inputs(&[argument]) {
            let Leaf { operand: Operand::Field(field), stencil } = self.leaves.get(input) else {
                return Err(misplaced_rate());
            };
            let stands_alone = argument == graph.variable(Variable::Input(input));
            let rate = match (self.rate_of(field), stencil, self.fields.get(field)) {
                (Some(rate), ..) => self.leaves.of_field(graph, rate, stencil),
                (_, Stencil::VALUE, _) if stands_alone => {
                    return Ok(self.leaves.of_field(graph, field, Stencil::Rate));
                }
                (_, Stencil::Rate, Some(u)) => {
                    let message = format!("dt(dt({u})) needs the rate of `{u}` at the start");
                    let help = format!("add initial_rate = \"0\", or a formula, to [fields.{u}]");
                    return Err(Diagnostic::new(message, help));
                }
                (_, Stencil::Rate, None) => {
                    let message = "this is a third derivative in time";
                    return Err(Diagnostic::new(message, "add a field v with dt(u) = v"));
                }
                _ => return Err(misplaced_rate()),
            };
            rates.push((Variable::Input(input), rate));
        }
        Ok(graph.total_derivative(argument, &rates))
    }
}
