//! Numbers that are read off the fields during a run: its series, and the condition that stops it.

use phistep_formula::{Diagnostic, Expr, Graph};

use crate::error::Result;
use crate::field::is_off_walls;
use crate::reader::{Context, Reader};
use crate::terms::{Leaf, Operand, Stencil};
use crate::text::{Formula, Located, Text};

/// What stands for the condition of a steady state.
const STEADY: &str = "steady";

/// A formula in time and in functionals of the fields.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Series {
    /// The heading of its column.
    pub name: String,
    /// The formula, with its derivatives simplified.
    pub formula: Located<Expr>,
    /// The formula with its derivatives as they were written.
    pub verbatim: Expr,
}

/// What ends a run before its limit.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Stop {
    /// This number turns positive.
    Condition(Series),
    /// The fields come within the tolerance of a steady state.
    Steady,
}

impl Series {
    pub(crate) fn read(reader: &mut Reader<'_>, name: &str, stated: &Formula) -> Result<Self> {
        reader.names.in_series = true;
        let simplified = reader.formula(stated, Context::Equation);
        let verbatim = reader.verbatim(|reader| reader.formula(stated, Context::Equation));
        reader.names.in_series = false;
        let mut forms = [simplified?, verbatim?];
        let (graph, names) = (&mut reader.graph, &mut reader.names);
        let within = names.leaves.within(graph, &forms);
        let is_point = names.domain.as_ref().is_some_and(|domain| domain.shape().is_empty());
        let is_number = |expr: Expr| {
            let mut outer = graph.inputs(&[expr]).into_iter().map(|input| names.leaves.get(input));
            !graph.dependence(expr).space() && outer.all(|leaf| leaf.stencil.is_functional())
        };
        let (message, help) = if within.iter().any(|leaf| leaf.stencil == Stencil::Rate) {
            ("a series cannot hold the rate of a field", "write out the right side of its equation")
        } else if within.iter().any(|leaf| matches!(leaf.operand, Operand::Past(..))) {
            ("a series cannot hold a delay", "take the series without it at the earlier time")
        } else if is_off_walls(graph, &names.leaves, &forms) {
            ("`dn` and `flux` need a side", "write it like integral(flux(u), x_min)")
        } else if !is_point && !is_number(forms[0]) {
            (
                "this varies in space, but must be one number",
                "put it in `integral`, `mean`, `at`, `max` or `min`",
            )
        } else {
            if is_point {
                let at_point =
                    |expr| Leaf { operand: Operand::Formula(expr), stencil: Stencil::Mean };
                forms = forms.map(|expr| names.leaves.expr(graph, at_point(expr)));
            }
            let formula = stated.text.origin.locate(forms[0]);
            return Ok(Self { name: name.into(), formula, verbatim: forms[1] });
        };
        Err(stated.text.origin.error(Diagnostic::new(message, help)))
    }

    /// Fails unless the names of all `series` can head the columns of a table.
    pub(crate) fn check_names(series: &[(Text, Formula)]) -> Result<()> {
        for (index, (Located { value: name, origin }, _)) in series.iter().enumerate() {
            if !Graph::is_name(name) {
                let help = "use letters, digits and `_`, starting with a letter";
                return Err(origin.error(Diagnostic::new(format!("`{name}` is not a name"), help)));
            } else if name == "t" || series[..index].iter().any(|other| other.0.value == *name) {
                let message = format!("there is a column `{name}` already");
                return Err(origin.error(Diagnostic::new(message, "choose another name")));
            }
        }
        Ok(())
    }
}

impl Stop {
    pub(crate) fn read(reader: &mut Reader<'_>, stated: &Formula) -> Result<Self> {
        let text = stated.text.value.trim();
        if text == STEADY {
            return Ok(Self::Steady);
        }
        let refusal = || {
            let help = "write one like \"at(u, 0.5) > 0.9\", or \"steady\"";
            stated
                .text
                .origin
                .error(Diagnostic::new("`stop` needs an inequality in time or in the fields", help))
        };
        let series = Series::read(reader, "stop", stated);
        let mut series =
            series.map_err(|error| if Graph::is_name(text) { refusal() } else { error })?;
        let (graph, leaves) = (&mut reader.graph, &mut reader.names.leaves);
        let is_point = reader.names.domain.as_ref().is_some_and(|domain| domain.shape().is_empty());
        for form in [&mut series.formula.value, &mut series.verbatim] {
            // On a point, the condition stands under the mean that reads it.
            let mean = graph.inputs(&[*form]).pop_first().filter(|_| is_point);
            let condition = mean.map_or(*form, |mean| leaves.operand_of(graph, mean));
            let margin = graph.margin(condition).ok_or_else(refusal)?;
            let leaf = Leaf { operand: Operand::Formula(margin), stencil: Stencil::Mean };
            *form = if is_point { leaves.expr(graph, leaf) } else { margin };
        }
        Ok(Self::Condition(series))
    }
}
