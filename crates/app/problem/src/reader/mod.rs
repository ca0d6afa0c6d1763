//! What the names in a formula mean, which depends on where in the problem it stands.

mod domain;
mod parameters;
mod rates;
mod regions;
mod scope;

use std::collections::{BTreeMap, BTreeSet};

use phistep_core::CoordinateSystem;
use phistep_formula::{Diagnostic, Expr, Graph, Jump, Syntax, Value};

use self::parameters::{Awaited, Meaning};
use crate::domain::{AXES, Domain, Wall};
use crate::error::Result;
use crate::initial::{Initial, InitialValues, Stated};
use crate::statement::{Parameter, Statement};
use crate::terms::Leaves;
use crate::text::{Equation, Formula, Located};

/// The kinds of formula, each of which may use more than the one before.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Context {
    /// Parameters.
    Number,
    /// Time and position too.
    Data,
    /// Fields and their derivatives too.
    Equation,
    /// `dn` and `flux` too.
    Boundary(Wall),
    /// All of that, since the place of its use decides.
    Parameter,
}

/// Interprets the formulas of one problem into one graph.
pub(crate) struct Reader<'a> {
    pub(crate) graph: Graph,
    pub(crate) names: Names<'a>,
}

pub(crate) struct Names<'a> {
    context: Context,
    /// Whether derivatives stay as they are written.
    is_verbatim: bool,
    /// Whether `dn` and `flux` may belong to another side than that of the context.
    may_reach_walls: bool,
    /// Whether the formula is that of a series, which no equation reads.
    pub(crate) in_series: bool,
    pub(crate) dimension: usize,
    on_graph: bool,
    on_mesh: bool,
    /// The domain, once it has been read.
    pub(crate) domain: Option<Domain>,
    parameters: BTreeMap<&'a str, Meaning>,
    used: BTreeSet<String>,
    awaited: Option<Awaited>,
    pub(crate) fields: Vec<&'a str>,
    /// The fields of second order in time. Their rates are further fields, in this order.
    pub(crate) second_order: Vec<usize>,
    pub(crate) leaves: Leaves,
    /// The jumps in time within the varied formulas, each with the parameter by which that is varied.
    pub(crate) jumps: Vec<(String, Jump)>,
}

impl<'a> Reader<'a> {
    /// Evaluates the parameters of `statement`, as far as they need no domain.
    pub(crate) fn new(statement: &'a Statement) -> Result<Self> {
        let Statement { parameters, fields, mesh, .. } = statement;
        let (system, dimension) = (statement.system(), statement.dimension());
        let is_surface = mesh.as_ref().is_some_and(|mesh| mesh.value.is_surface());

        let meaning = |parameter: &Parameter| match parameter {
            Parameter::Table(table) => Meaning::Table(table.clone()),
            _ => Meaning::Unknown,
        };
        let names = Names {
            context: Context::Number,
            is_verbatim: false,
            may_reach_walls: false,
            in_series: false,
            jumps: Vec::new(),
            dimension,
            on_graph: statement.graph.is_some(),
            on_mesh: mesh.is_some(),
            domain: None,
            parameters: parameters
                .iter()
                .map(|(name, p)| (name.value.as_str(), meaning(p)))
                .collect(),
            used: BTreeSet::new(),
            awaited: None,
            fields: fields.iter().map(|field| field.name.value.as_str()).collect(),
            second_order: (0..fields.len()).filter(|&i| fields[i].initial_rate.is_some()).collect(),
            leaves: Leaves::new(system, is_surface),
        };
        let axes = [0, 1, 2].map(|a| *system.axes().get(a).unwrap_or(&AXES[a]));
        let graph = if is_surface { Graph::on_surface() } else { Graph::with_axes(axes) };
        let mut reader = Self { graph, names };
        reader.evaluate_parameters(parameters).map(|()| reader)
    }

    /// What `read` gives while derivatives stay as they are written.
    pub(crate) fn verbatim<R>(&mut self, read: impl FnOnce(&mut Self) -> R) -> R {
        self.names.is_verbatim = true;
        let result = read(self);
        self.names.is_verbatim = false;
        result
    }

    fn enter(&mut self, context: Context, sides: &[Syntax]) {
        let integrates = || sides.iter().any(|side| side.calls("integral"));
        self.names.context = context;
        self.names.may_reach_walls = match context {
            Context::Number | Context::Data => false,
            Context::Equation | Context::Boundary(_) => integrates(),
            Context::Parameter => true,
        };
    }

    pub(crate) fn formula(&mut self, formula: &Formula, context: Context) -> Result<Expr> {
        self.enter(context, formula.syntax.as_ref().map_or(&[], std::slice::from_ref));
        let syntax = formula.syntax.as_ref().map_err(Clone::clone);
        let expr = syntax.and_then(|syntax| self.graph.interpret(syntax, &mut self.names));
        expr.map_err(|error| formula.text.error_within(error))
    }

    /// The meaning of a `formula` that may be a vector.
    fn value(&mut self, formula: &Formula, context: Context) -> Result<Value> {
        self.enter(context, &[]);
        let syntax = formula.syntax.as_ref().map_err(Clone::clone);
        let value = syntax.and_then(|syntax| self.graph.interpret_value(syntax, &mut self.names));
        value.map_err(|error| formula.text.error_within(error))
    }

    pub(crate) fn equation(&mut self, equation: &Equation, context: Context) -> Result<[Expr; 2]> {
        self.enter(context, equation.syntax.as_ref().map_or(&[], |sides| sides));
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

    /// The real or complex number `expr` that a `formula` stands for, with all arithmetic done.
    fn folded(&mut self, formula: &Formula, expr: Expr) -> Result<Expr> {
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
        let expr = self.formula(formula, Context::Number)?;
        let (expr, complex) =
            (self.folded(formula, expr)?, Diagnostic::new("this must be real", "remove `i`"));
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

    /// The name and the value of each parameter that is a real constant.
    pub(crate) fn numbers(&self) -> Vec<(String, f64)> {
        let number = |(&name, meaning): (&&str, &Meaning)| match meaning {
            Meaning::Formula([Value::Scalar(expr), _]) => {
                Some((name.into(), self.graph.as_constant(*expr)?))
            }
            _ => None,
        };
        self.names.parameters.iter().filter_map(number).collect()
    }

    /// The graph, its inputs, and warnings.
    pub(crate) fn finish(self) -> (Graph, Leaves, Vec<String>) {
        let unused = self.names.parameters.keys().filter(|&&name| !self.names.used.contains(name));
        let unused = unused.map(|name| format!("the parameter `{name}` is not used"));
        let is_declared = |name: &&str| {
            self.names.parameters.contains_key(name) || self.names.fields.contains(name)
        };
        let hidden = self.names.axes().map(|axis| axis.0).filter(is_declared);
        let hidden = hidden.map(|name| {
            format!("in formulas, `{name}` is what the problem declares, and not the coordinate")
        });
        let warnings = unused.chain(hidden).collect();
        (self.graph, self.names.leaves, warnings)
    }
}

/// Fails unless each name that `statement` declares is one, and is free.
pub(crate) fn check_names(statement: &Statement) -> Result<()> {
    let Statement { parameters, fields, mesh, .. } = statement;
    let (system, dimension) = (statement.system(), statement.dimension());
    // A declared name hides a curved coordinate, and none may hide a Cartesian one.
    let reserved = match (system, mesh) {
        (_, Some(_)) => dimension.max(2),
        (CoordinateSystem::Cartesian, _) => dimension,
        _ => 0,
    };
    let mut taken: BTreeSet<&str> = ["t", "pi"].iter().chain(&AXES[..reserved]).copied().collect();
    let names = parameters.iter().map(|(name, _)| name);
    for Located { value: name, origin } in names.chain(fields.iter().map(|f| &f.name)) {
        if !Graph::is_name(name) {
            let help = "use letters, digits and `_`, starting with a letter";
            return Err(origin.error(Diagnostic::new(format!("`{name}` is not a name"), help)));
        } else if !taken.insert(name) {
            let message = format!("`{name}` already has a meaning");
            return Err(origin.error(Diagnostic::new(message, "choose another name")));
        }
    }
    Ok(())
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
