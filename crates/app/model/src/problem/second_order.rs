//! Equations of second order in time. The rate of such a field is one more field, named `dt(u)`:
//!
//! ```text
//! dt(dt(u)) = f    becomes    dt(u) = v,  dt(v) = f.
//! ```
//!
//! The rate obeys the time derivative of each condition on `u`, so both have the same unknowns.

use phistep_formula::{Expr, Graph, Refusal, Variable};
use toml::Spanned;

use super::divergence::Whole;
use super::leaves::{Leaf, Operand, Stencil, misplaced_rate};
use super::reader::Names;
use super::{Condition, Field, Initial};

impl Names<'_> {
    /// The field that holds the rate of `field`, if that is of second order.
    pub(super) fn rate_of(&self, field: usize) -> Option<usize> {
        Some(self.fields.len() + self.second_order.iter().position(|&known| known == field)?)
    }

    /// `dt(argument)` in an equation.
    pub(super) fn time_derivative(
        &mut self,
        graph: &mut Graph,
        argument: Expr,
    ) -> Result<Expr, Refusal> {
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
                    return Err(Refusal::new(message, help));
                }
                (_, Stencil::Rate, None) => {
                    let message = "this is a third derivative in time";
                    return Err(Refusal::new(message, "add a field v with dt(u) = v"));
                }
                _ => return Err(misplaced_rate()),
            };
            rates.push((Variable::Input(input), rate));
        }
        Ok(graph.total_derivative(argument, &rates))
    }
}

impl Field {
    /// Hands the right side to a new field that starts from `initial`, and takes the `value` of that
    /// as its own rate.
    pub(super) fn split_off_rate(
        &mut self,
        graph: &mut Graph,
        value: Expr,
        initial: Spanned<Initial>,
    ) -> Self {
        let mut dt = |expr: Expr| graph.differentiate(expr, Variable::Time);
        let [history, lifting] = [&self.history, &self.lifting].map(|formula| {
            formula.as_ref().map(|formula| Spanned::new(formula.span(), dt(*formula.get_ref())))
        });
        let conditions =
            self.conditions.iter().map(|c| Condition { data: dt(c.data), ..c.clone() });
        let rate = Self {
            name: format!("dt({})", self.name),
            conditions: conditions.collect(),
            initial,
            history,
            lifting,
            exact: None,
            ..self.clone()
        };
        *self.rate.get_mut() = value;
        rate
    }
}
