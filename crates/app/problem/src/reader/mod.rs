//! What the names in a formula mean, which depends on where in the problem it stands.

mod domain;
mod second_order;

use std::collections::{BTreeMap, BTreeSet};

use phistep_formula::{Derivative, Diagnostic, Expr, Graph, Nonlocal, Scope, SpaceTime, Variable};

use crate::domain::{AXES, Wall};
use crate::error::Result;
use crate::initial::{Initial, InitialValues, Stated};
use crate::statement::Statement;
use crate::terms::{Leaves, Stencil};
use crate::text::{Equation, Formula, Located, Text, canonical};

/// The kinds of formula, each of which may use more than the one before.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Context {
    /// Parameters.
    Number,
    /// Time and position too.
    Data,
    /// Fields and their derivatives too.
    Equation,
    /// `dn` too.
    Boundary(Wall),
}

/// Interprets the formulas of one problem into one graph.
pub(crate) struct Reader<'a> {
    pub(crate) graph: Graph,
    pub(crate) names: Names<'a>,
}

pub(crate) struct Names<'a> {
    context: Context,
    pub(crate) dimension: usize,
    on_graph: bool,
    /// Each parameter, with its value once that is known.
    parameters: BTreeMap<&'a str, Option<Expr>>,
    used: BTreeSet<String>,
    /// A parameter that was asked for before its value was known.
    awaited: Option<String>,
    pub(crate) fields: Vec<&'a str>,
    /// The fields of second order in time. Their rates are further fields, in this order.
    pub(crate) second_order: Vec<usize>,
    pub(crate) leaves: Leaves,
}

impl<'a> Reader<'a> {
    /// Checks the names that `statement` declares, and evaluates its parameters.
    pub(crate) fn new(statement: &'a Statement) -> Result<Self> {
        let Statement { parameters, fields, axes, mesh, .. } = statement;
        let dimension = if axes.is_empty() && mesh.is_some() { 2 } else { axes.len().min(3) };
        let mut taken: BTreeSet<&str> =
            ["t", "pi"].iter().chain(&AXES[..dimension]).copied().collect();
        let names = parameters.iter().map(|(name, _)| name);
        for Located { value: name, origin } in names.clone().chain(fields.iter().map(|f| &f.name)) {
            if !Graph::is_name(name) {
                let help = "use letters, digits and `_`, starting with a letter";
                return Err(origin.error(Diagnostic::new(format!("`{name}` is not a name"), help)));
            } else if !taken.insert(name) {
                let message = format!("`{name}` already has a meaning");
                return Err(origin.error(Diagnostic::new(message, "choose another name")));
            }
        }
        let names = Names {
            context: Context::Number,
            dimension,
            on_graph: statement.graph.is_some(),
            parameters: names.map(|name| (name.value.as_str(), None)).collect(),
            used: BTreeSet::new(),
            awaited: None,
            fields: fields.iter().map(|field| field.name.value.as_str()).collect(),
            second_order: (0..fields.len()).filter(|&i| fields[i].initial_rate.is_some()).collect(),
            leaves: Leaves::default(),
        };
        let mut reader = Self { graph: Graph::new(), names };
        reader.evaluate_parameters(parameters).map(|()| reader)
    }

    /// Evaluates each parameter after those that it uses, whatever their order.
    fn evaluate_parameters(&mut self, parameters: &'a [(Text, Formula)]) -> Result<()> {
        let formulas = BTreeMap::from_iter(parameters.iter().map(|(name, f)| (&name.value, f)));
        for first in &formulas {
            let mut waiting = vec![first];
            while let Some(&(name, formula)) = waiting.last() {
                let (value, awaited) = (self.constant(formula), self.names.awaited.take());
                let Some(awaited) = awaited.and_then(|name| formulas.get_key_value(&name)) else {
                    self.names.parameters.insert(name, Some(value?));
                    waiting.pop();
                    continue;
                };
                if waiting.iter().any(|(name, _)| *name == awaited.0) {
                    let message = format!("the parameter `{}` depends on itself", awaited.0);
                    let refusal =
                        Diagnostic::new(message, "give one parameter of the cycle a number");
                    return Err(formula.text.origin.error(refusal));
                }
                waiting.push(awaited);
            }
        }
        Ok(())
    }

    pub(crate) fn formula(&mut self, formula: &Formula, context: Context) -> Result<Expr> {
        self.names.context = context;
        let syntax = formula.syntax.as_ref().map_err(Clone::clone);
        let expr = syntax.and_then(|syntax| self.graph.interpret(syntax, &mut self.names));
        expr.map_err(|error| formula.text.error_within(error))
    }

    pub(crate) fn equation(&mut self, equation: &Equation, context: Context) -> Result<[Expr; 2]> {
        self.names.context = context;
        let mut side = |syntax| self.graph.interpret(syntax, &mut self.names);
        let syntax = equation.syntax.as_ref().map_err(Clone::clone);
        let sides = syntax.and_then(|[left, right]| Ok([side(left)?, side(right)?]));
        sides.map_err(|error| equation.text.error_within(error))
    }

    pub(crate) fn initial(&mut self, values: &InitialValues) -> Result<Located<Initial>> {
        Ok(values.origin().locate(match &values.0 {
            Stated::Formula(formula) => Initial::Formula(self.formula(formula, Context::Data)?),
            Stated::Array(source) => Initial::Array(source.value.clone()),
        }))
    }

    /// A real or complex number, with all arithmetic done.
    fn constant(&mut self, formula: &Formula) -> Result<Expr> {
        let expr = self.formula(formula, Context::Number)?;
        let (graph, refuse) = (&mut self.graph, |refusal| formula.text.origin.error(refusal));
        let [re, im] = graph.real_parts(expr).map_err(refuse)?;
        if !graph.as_complex(expr).ok_or_else(|| refuse(not_constant()))?.is_finite() {
            let help = "check its numbers and parameters";
            return Err(refuse(Diagnostic::new("this has no finite value", help)));
        }
        let i = graph.imaginary_unit();
        let imaginary = graph.mul(im, i);
        Ok(graph.add(re, imaginary))
    }

    pub(crate) fn number(&mut self, formula: &Formula) -> Result<f64> {
        let (expr, complex) =
            (self.constant(formula)?, Diagnostic::new("this must be real", "remove `i`"));
        self.graph.as_constant(expr).ok_or_else(|| formula.text.origin.error(complex))
    }

    /// A number that has to pass a test; `demand` says which.
    pub(crate) fn number_that(
        &mut self,
        formula: &Formula,
        holds: impl Fn(f64) -> bool,
        demand: &str,
    ) -> Result<f64> {
        formula.text.origin.locate(self.number(formula)?).demand(holds, demand)
    }

    /// The graph, its inputs, and warnings.
    pub(crate) fn finish(self) -> (Graph, Leaves, Vec<String>) {
        let unused = self.names.parameters.keys().filter(|&&name| !self.names.used.contains(name));
        let warnings = unused.map(|name| format!("the parameter `{name}` is not used")).collect();
        (self.graph, self.names.leaves, warnings)
    }
}

impl Located<f64> {
    /// The number, if a test `holds` for it; `demand` says which.
    pub(crate) fn demand(&self, holds: impl Fn(f64) -> bool, demand: &str) -> Result<f64> {
        let refusal = || Diagnostic::new(demand, format!("it is {:?}", self.value));
        if holds(self.value) { Ok(self.value) } else { Err(self.origin.error(refusal())) }
    }
}

pub(crate) fn whole_from(least: f64, most: f64) -> impl Fn(f64) -> bool {
    move |value| value.fract() == 0.0 && (least..=most).contains(&value)
}

fn not_constant() -> Diagnostic {
    Diagnostic::new("this must be a constant", "use only numbers and parameters here")
}

impl Scope for Names<'_> {
    fn dimension(&self) -> usize {
        self.dimension
    }

    fn name(&mut self, graph: &mut Graph, name: &str) -> Result<Expr, Diagnostic> {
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
            (None, None, _) if AXES.contains(&name) => Err(Diagnostic::new(
                format!("the domain has no axis {name}"),
                "add it under [domain]",
            )),
            (None, None, _) => {
                let declared = self.fields.iter().chain(self.parameters.keys());
                Err(Diagnostic::unknown(
                    "name",
                    name,
                    declared.chain(axes).chain(&["t", "pi"]).copied(),
                ))
            }
            (_, _, Context::Number) => Err(not_constant()),
            (None, Some(variable), _) => Ok(graph.variable(variable)),
            (Some(_), _, Context::Data) => Err(Diagnostic::new(
                format!("the field `{name}` cannot be used here"),
                "use only t, position and parameters",
            )),
            (Some(field), ..) => Ok(self.leaves.of_field(graph, field, Stencil::VALUE)),
        }
    }

    fn laplacian(&mut self, graph: &mut Graph, argument: Expr) -> Option<Result<Expr, Diagnostic>> {
        self.on_graph.then(|| match self.context {
            Context::Equation => self.leaves.laplacian(graph, argument),
            _ => Err(Diagnostic::new(
                "on a graph, `laplace` belongs in an equation",
                "remove it here",
            )),
        })
    }

    fn nonlocal(
        &mut self,
        graph: &mut Graph,
        which: Nonlocal,
        argument: Expr,
    ) -> Result<Expr, Diagnostic> {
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
    ) -> Result<Expr, Diagnostic> {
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
                _ => Err(Diagnostic::new(
                    "a boundary condition cannot hold `dt` of a field",
                    "to let waves leave, write \"absorbing\" in its place",
                )),
            },
            _ => SpaceTime.derivative(graph, which, argument),
        }
    }
}
