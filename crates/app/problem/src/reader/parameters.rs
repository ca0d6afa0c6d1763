//! Gives each parameter its meaning, after those that it uses and whatever their order.

use std::collections::BTreeMap;
use std::sync::Arc;

use phistep_formula::{Diagnostic, Table, Value, Variable};

use crate::domain::Domain;
use crate::error::Result;
use crate::initial::NodalSource;
use crate::interpolant::Interpolant;
use crate::reader::{Context, Reader};
use crate::statement::Parameter;
use crate::text::{Formula, Located, Text};

/// What a parameter stands for.
#[derive(Clone)]
pub(super) enum Meaning {
    Unknown,
    /// It is not known before the domain is.
    Deferred,
    /// A formula with its derivatives simplified, and as it is written.
    Formula([Value; 2]),
    Table(Arc<Table>),
}

/// What a formula has had to wait for.
pub(super) enum Awaited {
    Parameter(String),
    Domain,
}

impl<'a> Reader<'a> {
    /// Evaluates the `parameters` that are not known yet. Before the domain is, some are deferred.
    pub(crate) fn evaluate_parameters(
        &mut self,
        parameters: &'a [(Text, Parameter)],
    ) -> Result<()> {
        let stated = BTreeMap::from_iter(
            parameters.iter().map(|(name, value)| (&name.value, (name, value))),
        );
        let deferred =
            self.names.parameters.values_mut().filter(|m| matches!(m, Meaning::Deferred));
        deferred.for_each(|meaning| *meaning = Meaning::Unknown);
        for first in &stated {
            let mut waiting = vec![first];
            while let Some(&(name, &(text, parameter))) = waiting.last() {
                let meaning = match (&self.names.parameters[name.as_str()], parameter) {
                    (Meaning::Unknown, Parameter::Formula(formula)) => self.named_formula(formula),
                    (Meaning::Unknown, Parameter::Map(source)) => self.map(name, source),
                    (Meaning::Unknown, Parameter::Regions(values)) => self.by_region(text, values),
                    (Meaning::Unknown, Parameter::OfTime(table)) => {
                        let t = self.graph.variable(Variable::Time);
                        Ok(Meaning::Formula(
                            [self.graph.look_up(name, table, t); 2].map(Value::Scalar),
                        ))
                    }
                    (known, _) => Ok(known.clone()),
                };
                let meaning = match self.names.awaited.take() {
                    Some(Awaited::Parameter(other)) => {
                        if waiting.iter().any(|(name, _)| ***name == other) {
                            let message = format!("the parameter `{other}` depends on itself");
                            let refusal = Diagnostic::new(
                                message,
                                "give one parameter of the cycle a number",
                            );
                            let place = if let Parameter::Formula(formula) = parameter {
                                &formula.text
                            } else {
                                text
                            };
                            return Err(place.origin.error(refusal));
                        }
                        waiting.extend(stated.get_key_value(&other));
                        continue;
                    }
                    Some(Awaited::Domain) => Meaning::Deferred,
                    None => meaning?,
                };
                self.names.parameters.insert(name, meaning);
                waiting.pop();
            }
        }
        Ok(())
    }

    pub(super) fn named_formula(&mut self, formula: &Formula) -> Result<Meaning> {
        let simplified = self.value(formula, Context::Parameter)?;
        let meanings = match simplified {
            Value::Scalar(expr) if !self.graph.dependence(expr).inputs => {
                let varies = self.graph.dependence(expr);
                // A formula without fields is a given function, and no part of it is a flux.
                let given =
                    if varies.time || varies.space() { expr } else { self.folded(formula, expr)? };
                [given; 2].map(Value::Scalar)
            }
            _ => [simplified, self.verbatim(|reader| reader.value(formula, Context::Parameter))?],
        };
        Ok(Meaning::Formula(meanings))
    }

    fn map(&mut self, name: &str, source: &Located<Arc<dyn NodalSource>>) -> Result<Meaning> {
        let Some(domain) = &self.names.domain else { return Ok(Meaning::Deferred) };
        let values =
            nodal_values(&*source.value, domain).map_err(|why| source.origin.error(why))?;
        let axes = [0, 1, 2].map(|axis| axis < domain.dimension().max(1));
        let map = Value::Scalar(
            self.graph.map(name, Arc::new(Interpolant::new(domain).of(values, axes))),
        );
        Ok(Meaning::Formula([map.clone(), map]))
    }
}

fn nodal_values(source: &dyn NodalSource, domain: &Domain) -> Result<Vec<f64>, Diagnostic> {
    let values = source.read(domain, 0..usize::MAX)?;
    if values.imaginary.is_some() {
        Err(Diagnostic::new("a map must be real", "give its real and imaginary parts as two maps"))
    } else if values.real.len() != domain.node_count() {
        let message =
            format!("the map has {} values for {} nodes", values.real.len(), domain.node_count());
        Err(Diagnostic::new(message, domain.rule_for_nodes()))
    } else if let Some(node) = values.real.iter().position(|value| !value.is_finite()) {
        let message = format!("the map is not finite at node {node}{}", domain.describe(node));
        Err(Diagnostic::new(message, "fill its gaps with numbers"))
    } else {
        Ok(values.real)
    }
}
