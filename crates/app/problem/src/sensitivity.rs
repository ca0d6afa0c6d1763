//! Forward sensitivities. The derivative `s` of the solution of `u' = F(u, p)` by `p` obeys
//!
//! ```math
//! s' = F_u \, s + F_p,
//! ```
//!
//! with the derivatives of the initial values and of the conditions. So a statement is extended by
//! one more copy of each parameter, field and series, whose formulas are the
//! [varied](phistep_formula::Syntax::varied) ones. Any space and method then take it as they take the rest.

use std::sync::Arc;

use phistep_formula::{Diagnostic, Table};

use crate::error::Result;
use crate::initial::{InitialValues, Stated};
use crate::reader::Reader;
use crate::statement::{Parameter, StatedAxis, StatedField, Statement};
use crate::text::{Formula, Located, Text, variation_name};

/// Fails unless each parameter of a sensitivity is one of the constant `numbers`, and is asked for once.
pub(crate) fn check_parameters(statement: &Statement, numbers: &[(String, f64)]) -> Result<()> {
    let names = || statement.parameters.iter().map(|(name, _)| name.value.as_str());
    for (index, Located { value: by, origin }) in statement.sensitivities.iter().enumerate() {
        let is_absorbed = |field: &StatedField| {
            field
                .boundary
                .iter()
                .flat_map(|side| &side.1)
                .any(|condition| condition.syntax.is_err())
        };
        return Err(origin.error(if !names().any(|name| name == by) {
            Diagnostic::unknown("parameter", by, names())
        } else if !numbers.iter().any(|(name, _)| name == by) {
            let help = "write it in terms of real numbers that are parameters, and name those";
            Diagnostic::new(
                format!("`{by}` is no real constant, so nothing can be differentiated by it"),
                help,
            )
        } else if statement.sensitivities[..index].iter().any(|other| other.value == *by) {
            Diagnostic::new(format!("`{by}` is listed twice"), "remove one")
        } else if statement.fields.iter().any(is_absorbed) {
            Diagnostic::new(
                format!("an absorbing side cannot be differentiated by `{by}`"),
                crate::SPONGE,
            )
        } else {
            continue;
        }));
    }
    Ok(())
}

/// Fails if a parameter of a sensitivity moves the domain or the start.
pub(crate) fn check_frame(reader: &mut Reader<'_>, statement: &Statement) -> Result<()> {
    let of_axes = statement.axes.iter().flat_map(|axis| match &axis.value {
        StatedAxis::Even(numbers, _) => &numbers[..],
        StatedAxis::Graded(numbers) => &numbers[..],
        StatedAxis::Nodes(nodes) => &nodes[..],
    });
    let of_domain = of_axes.chain(&statement.refine).map(|number| (number, "the domain"));
    for (number, what) in of_domain.chain(statement.times.start.iter().map(|t| (t, "the start"))) {
        for by in statement.sensitivities.iter().map(|by| &by.value) {
            if reader.number(&number.varied(by))? != 0.0 {
                let message = format!("{what} cannot be differentiated by `{by}`");
                let help = "scale the variable to a fixed range, so that the parameter moves into the equations";
                return Err(number.text.origin.error(Diagnostic::new(message, help)));
            }
        }
    }
    Ok(())
}

/// `statement` with the derivatives of its parts after those. Each sensitivity has one of the `warps`,
/// if it [moves a switch](crate::switching).
pub(crate) fn extended(statement: &Statement, warps: &[Option<Table>]) -> Statement {
    let mut whole = statement.clone();
    for (Located { value: by, origin }, warp) in statement.sensitivities.iter().zip(warps) {
        let named = |name: &Text| name.origin.locate(variation_name(&name.value, by));
        let formula = |text: &str| Parameter::Formula(Formula::new(origin.locate(text.to_owned())));
        for (name, parameter) in &statement.parameters {
            let varied = match parameter {
                _ if name.value == *by => formula("1"),
                Parameter::Formula(formula) => Parameter::Formula(formula.varied(by)),
                Parameter::Regions(values) => {
                    let each =
                        values.iter().map(|(region, value)| (region.clone(), value.varied(by)));
                    Parameter::Regions(each.collect())
                }
                Parameter::Table(_) | Parameter::Map(_) | Parameter::OfTime(_) => continue,
            };
            whole.parameters.push((named(name), varied));
        }
        let time = named(&origin.locate("t".into()));
        whole.parameters.extend(warp.clone().map(|warp| (time, Parameter::OfTime(Arc::new(warp)))));
        let fields = statement.fields.iter().enumerate();
        whole
            .fields
            .extend(fields.map(|(index, field)| varied(index, field, named(&field.name), by)));
        let series = statement.series.iter();
        whole.series.extend(series.map(|(name, formula)| (name.clone(), formula.varied(by))));
    }
    whole
}

/// The derivative `by` a parameter of the `field` with this `index`.
fn varied(index: usize, field: &StatedField, name: Text, by: &str) -> StatedField {
    let start = |values: &InitialValues| match &values.0 {
        Stated::Formula(formula) => InitialValues(Stated::Formula(formula.varied(by))),
        Stated::Array(source) => source.origin.locate("0".to_owned()).into(),
    };
    let [history, lifting] =
        [&field.history, &field.lifting].map(|given| given.as_ref().map(|f| f.varied(by)));
    let boundary = field.boundary.iter().map(|(side, conditions)| {
        (side.clone(), conditions.iter().map(|condition| condition.varied(by)).collect())
    });
    StatedField {
        name,
        equation: field.equation.varied(by),
        initial: field.initial.as_ref().map(start),
        initial_rate: field.initial_rate.as_ref().map(start),
        boundary: boundary.collect(),
        history,
        lifting,
        linear: None,
        exact: None,
        scale: None,
        variation_of: Some((index, field.equation.clone())),
    }
}
