//! What the names in a formula mean, which depends on where in the file it stands.

use std::collections::{BTreeMap, BTreeSet};

use phistep_formula::{Derivative, Expr, Graph, Nonlocal, Refusal, Scope, SpaceTime, Variable};
use toml::Spanned;

use super::leaves::{Leaves, Stencil};
use super::{AXES, Wall};
use crate::error::Result;
use crate::input::schema::{File, Formula, Table};
use crate::input::{Source, Span, canonical};

/// The kinds of formula, each of which may use more than the one before.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Context {
    /// Parameters.
    Number,
    /// Time and position too.
    Data,
    /// Fields and their derivatives too.
    Equation,
    /// `dn` too.
    Boundary(Wall),
}

/// Parses the formulas of one file into one graph.
pub(super) struct Reader<'a> {
    pub(super) source: &'a Source,
    pub(super) graph: Graph,
    pub(super) names: Names<'a>,
}

pub(super) struct Names<'a> {
    context: Context,
    pub(super) dimension: usize,
    on_graph: bool,
    /// Each parameter, with its value once that is known.
    parameters: BTreeMap<&'a str, Option<Expr>>,
    used: BTreeSet<String>,
    /// A parameter that was asked for before its value was known.
    awaited: Option<String>,
    pub(super) fields: Vec<&'a str>,
    /// The fields of second order in time. Their rates are further fields, in this order.
    pub(super) second_order: Vec<usize>,
    pub(super) leaves: Leaves,
}

/// The entries of a table in the order of the file.
pub(super) fn in_order<T>(table: &Table<T>) -> Vec<(&Spanned<String>, &T)> {
    let mut entries: Vec<_> = table.iter().collect();
    entries.sort_by_key(|(name, _)| name.span().start);
    entries
}

impl<'a> Reader<'a> {
    /// Checks the names that `file` declares, and evaluates its parameters.
    pub(super) fn new(source: &'a Source, file: &'a File) -> Result<Self> {
        let dimension = [&file.domain.x, &file.domain.y, &file.domain.z]
            .iter()
            .rposition(|axis| axis.is_some())
            .map_or(if file.domain.mesh.is_some() { 2 } else { 0 }, |last| last + 1);
        let mut taken: BTreeSet<&str> =
            ["t", "pi"].iter().chain(&AXES[..dimension]).copied().collect();
        // A field of that name would overwrite the file of the positions.
        taken.extend(
            file.domain.mesh.as_ref().and(file.fields.get_key_value("nodes")).map(|_| "nodes"),
        );
        for name in file.parameters.keys().chain(file.fields.keys()) {
            let text = name.get_ref().as_str();
            if !Graph::is_name(text) {
                let refusal = Refusal::new(
                    format!("`{text}` is not a name"),
                    "use letters, digits and `_`, starting with a letter",
                );
                return Err(source.error(name.span(), refusal));
            } else if !taken.insert(text) {
                return Err(source.error(
                    name.span(),
                    Refusal::new(format!("`{text}` already has a meaning"), "choose another name"),
                ));
            }
        }
        let fields = in_order(&file.fields);
        let names = Names {
            context: Context::Number,
            dimension,
            on_graph: file.domain.graph.is_some(),
            parameters: file
                .parameters
                .keys()
                .map(|name| (name.get_ref().as_str(), None))
                .collect(),
            used: BTreeSet::new(),
            awaited: None,
            fields: fields.iter().map(|(name, _)| name.get_ref().as_str()).collect(),
            second_order: (0..fields.len())
                .filter(|&i| fields[i].1.initial_rate.is_some())
                .collect(),
            leaves: Leaves::default(),
        };
        let mut reader = Self { source, graph: Graph::new(), names };
        reader.evaluate_parameters(&file.parameters).map(|()| reader)
    }

    /// Evaluates each parameter after those that it uses, whatever their order in the file.
    fn evaluate_parameters(&mut self, parameters: &'a Table<Spanned<Formula>>) -> Result<()> {
        for first in parameters {
            let mut waiting = vec![first];
            while let Some(&(name, formula)) = waiting.last() {
                let value = self.constant(formula);
                let Some(awaited) = self
                    .names
                    .awaited
                    .take()
                    .and_then(|name| parameters.get_key_value(name.as_str()))
                else {
                    self.names.parameters.insert(name.get_ref(), Some(value?));
                    waiting.pop();
                    continue;
                };
                if waiting.iter().any(|(name, _)| *name == awaited.0) {
                    let message = format!("the parameter `{}` depends on itself", awaited.0);
                    return Err(self.source.error(
                        formula.span(),
                        Refusal::new(message, "give one parameter of the cycle a number"),
                    ));
                }
                waiting.push(awaited);
            }
        }
        Ok(())
    }

    pub(super) fn formula(&mut self, text: &str, span: Span, context: Context) -> Result<Expr> {
        self.names.context = context;
        self.graph
            .parse(text, &mut self.names)
            .map_err(|error| self.source.formula_error(span, text, error))
    }

    pub(super) fn equation(
        &mut self,
        text: &Spanned<String>,
        context: Context,
    ) -> Result<[Expr; 2]> {
        self.names.context = context;
        let sides = self.graph.parse_equation(text.get_ref(), &mut self.names);
        sides.map_err(|error| self.source.formula_error(text.span(), text.get_ref(), error))
    }

    /// A real or complex number, with all arithmetic done.
    fn constant(&mut self, formula: &Spanned<Formula>) -> Result<Expr> {
        let expr = self.formula(&formula.get_ref().0, formula.span(), Context::Number)?;
        let (graph, refuse) =
            (&mut self.graph, |refusal| self.source.error(formula.span(), refusal));
        let [re, im] = graph.real_parts(expr).map_err(refuse)?;
        if !graph.as_complex(expr).ok_or_else(|| refuse(not_constant()))?.is_finite() {
            return Err(refuse(Refusal::new(
                "this has no finite value",
                "check its numbers and parameters",
            )));
        }
        let i = graph.imaginary_unit();
        let imaginary = graph.mul(im, i);
        Ok(graph.add(re, imaginary))
    }

    pub(super) fn number(&mut self, formula: &Spanned<Formula>) -> Result<f64> {
        let (expr, complex) =
            (self.constant(formula)?, Refusal::new("this must be real", "remove `i`"));
        self.graph.as_constant(expr).ok_or_else(|| self.source.error(formula.span(), complex))
    }

    /// A number that has to pass a test; `demand` says which.
    pub(super) fn number_that(
        &mut self,
        formula: &Spanned<Formula>,
        holds: impl Fn(f64) -> bool,
        demand: &str,
    ) -> Result<f64> {
        let value = self.number(formula)?;
        let refusal = || Refusal::new(demand, format!("it is {value:?}"));
        if holds(value) { Ok(value) } else { Err(self.source.error(formula.span(), refusal())) }
    }

    /// The graph, its inputs, and warnings.
    pub(super) fn finish(self) -> (Graph, Leaves, Vec<String>) {
        let unused = self.names.parameters.keys().filter(|&&name| !self.names.used.contains(name));
        let warnings = unused.map(|name| format!("the parameter `{name}` is not used")).collect();
        (self.graph, self.names.leaves, warnings)
    }
}

fn not_constant() -> Refusal {
    Refusal::new("this must be a constant", "use only numbers and parameters here")
}

impl Scope for Names<'_> {
    fn dimension(&self) -> usize {
        self.dimension
    }

    fn name(&mut self, graph: &mut Graph, name: &str) -> Result<Expr, Refusal> {
        let name = &canonical(name)[..];
        if let Some(&value) = self.parameters.get(name) {
            self.used.insert(name.into());
            self.awaited = value.is_none().then(|| name.into());
            return value.ok_or_else(not_constant);
        }
        let axes = &AXES[..self.dimension];
        let field = self.fields.iter().position(|&field| field == name);
        let variable = axes
            .iter()
            .position(|&axis| axis == name)
            .map(Variable::Coordinate)
            .or((name == "t").then_some(Variable::Time));
        match (field, variable, self.context) {
            (None, None, _) if name == "i" => Ok(graph.imaginary_unit()),
            (None, None, _) if AXES.contains(&name) => {
                Err(Refusal::new(format!("the domain has no axis {name}"), "add it under [domain]"))
            }
            (None, None, _) => {
                let declared = self.fields.iter().chain(self.parameters.keys());
                Err(Refusal::unknown(
                    "name",
                    name,
                    declared.chain(axes).chain(&["t", "pi"]).copied(),
                ))
            }
            (_, _, Context::Number) => Err(not_constant()),
            (None, Some(variable), _) => Ok(graph.variable(variable)),
            (Some(_), _, Context::Data) => Err(Refusal::new(
                format!("the field `{name}` cannot be used here"),
                "use only t, position and parameters",
            )),
            (Some(field), ..) => Ok(self.leaves.of_field(graph, field, Stencil::VALUE)),
        }
    }

    fn laplacian(&mut self, graph: &mut Graph, argument: Expr) -> Option<Result<Expr, Refusal>> {
        self.on_graph.then(|| match self.context {
            Context::Equation => self.leaves.laplacian(graph, argument),
            _ => {
                Err(Refusal::new("on a graph, `laplace` belongs in an equation", "remove it here"))
            }
        })
    }

    fn nonlocal(
        &mut self,
        graph: &mut Graph,
        which: Nonlocal,
        argument: Expr,
    ) -> Result<Expr, Refusal> {
        match self.context {
            Context::Equation => self.leaves.nonlocal(graph, which, argument, self.dimension),
            _ => Err(which.misplaced()),
        }
    }

    fn derivative(
        &mut self,
        graph: &mut Graph,
        which: Derivative,
        argument: Expr,
    ) -> Result<Expr, Refusal> {
        match (which, self.context) {
            (Derivative::Axis(axis), context) => {
                self.leaves.partial(graph, axis, argument, context == Context::Equation)
            }
            (Derivative::Normal, Context::Boundary(Wall::Side(side))) => {
                let (outward, slope) = (
                    graph.constant(side.outward()),
                    self.leaves.partial(graph, side.axis(), argument, false)?,
                );
                Ok(graph.mul(outward, slope))
            }
            (Derivative::Normal, Context::Boundary(_)) => {
                self.leaves.normal(graph, argument, self.dimension)
            }
            (Derivative::Time, context) if graph.dependence(argument).inputs => match context {
                Context::Equation => self.time_derivative(graph, argument),
                _ => Err(Refusal::new(
                    "a boundary condition cannot hold `dt` of a field",
                    "to let waves leave, write \"absorbing\" in its place",
                )),
            },
            _ => SpaceTime.derivative(graph, which, argument),
        }
    }
}
