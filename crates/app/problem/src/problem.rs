//! A problem whose formulas have their meaning and whose numbers are checked. Nothing is discretised.

use std::ops::Range;
use std::sync::Arc;

use phistep_formula::{Diagnostic, Expr, Graph};

use crate::domain::Domain;
use crate::energy::Energy;
use crate::error::Result;
use crate::field::Field;
use crate::parts::Parts;
use crate::reader::check_names;
use crate::series::{Series, Stop};

use crate::schedule::Schedule;
use crate::statement::{Parameter, Statement};
use crate::terms::{Leaf, Leaves, Operand, Stencil};
use crate::text::{Formula, Text, canonical};

/// A checked PDE with its domain and its times. It never changes, and is cheap to clone.
#[derive(Clone, Debug)]
pub struct Problem(Arc<Parts>);

impl Problem {
    pub(crate) fn new(statement: Statement) -> Result<Self> {
        check_names(&statement)?;
        Series::check_names(&statement.series)?;
        let mut parts = Parts::read(statement, None)?;
        if !parts.statement.sensitivities.is_empty() {
            parts = parts.with_sensitivities()?;
        }
        let problem = Self(Arc::new(parts));
        problem.check_lags().map(|()| problem)
    }

    /// This problem with another `value` of the parameter of this `name`. All that depends on
    /// it follows, from other parameters to the domain, and no other formula is parsed again.
    pub fn with_parameter(&self, name: &str, value: impl Into<Text>) -> Result<Self> {
        self.with_parameters([(name, value)])
    }

    /// This problem with other `values` of several parameters at once.
    pub fn with_parameters<'n, V: Into<Text>>(
        &self,
        values: impl IntoIterator<Item = (&'n str, V)>,
    ) -> Result<Self> {
        let mut statement = self.0.statement.clone();
        for (name, value) in values {
            let (name, known) = (canonical(name), &self.0.statement.parameters);
            let entry = statement.parameters.iter_mut().find(|(known, _)| known.value == name);
            let unknown = || {
                Diagnostic::unknown(
                    "parameter",
                    &name,
                    known.iter().map(|(name, _)| name.value.as_str()),
                )
            };
            entry.ok_or_else(unknown)?.1 = Parameter::Formula(Formula::new(value));
        }
        Self::new(statement)
    }

    /// This problem as a model of measurements: it gives only the `series` of these names, at these
    /// increasing `times`, with their derivatives by some `parameters`. It ends at the last time.
    pub fn measured(&self, series: &[&str], times: &[f64], parameters: &[&str]) -> Result<Self> {
        let mut statement = self.0.statement.clone();
        statement.series.retain(|(name, _)| series.contains(&name.value.as_str()));
        statement.sensitivities = parameters.iter().map(|&name| canonical(name).into()).collect();
        statement.times.outputs = Some(times.iter().map(|&t| Formula::new(t)).collect());
        statement.times.end = times.last().map(|&t| Formula::new(t));
        (statement.times.stop, statement.times.frames) = (None, None);
        Self::new(statement)
    }

    /// This problem without its sensitivities, if it has any.
    #[doc(hidden)]
    pub fn without_sensitivities(&self) -> Option<Self> {
        let statement = || Statement { sensitivities: Vec::new(), ..self.0.statement.clone() };
        (!self.sensitivities().is_empty()).then(|| Self::new(statement()).ok())?
    }

    /// This problem with another limit on the number of its steps.
    #[doc(hidden)]
    #[must_use]
    pub fn within_steps(&self, max_steps: u64) -> Self {
        let schedule = Schedule { max_steps, ..self.schedule().clone() };
        Self(Arc::new(Parts { schedule, ..Parts::clone(&self.0) }))
    }

    /// This problem on another `domain` of the same extent. It must hold no map.
    #[doc(hidden)]
    #[must_use]
    pub fn on(&self, domain: Domain) -> Self {
        Self(Arc::new(Parts { domain, ..Parts::clone(&self.0) }))
    }

    /// Fails if the delays alone would use up the steps, none of which exceeds a lag.
    fn check_lags(&self) -> Result<()> {
        let limit = self.schedule().max_steps;
        let Some(lag) = self.lags().into_iter().find(|lag| self.duration() / lag > limit as f64)
        else {
            return Ok(());
        };
        let message =
            format!("no step exceeds the lag {lag:e}, so the run needs more than {limit} steps");
        Err(Diagnostic::new(message, "drop so short a delay, or raise time.max_steps").into())
    }

    /// Where the fields live.
    pub fn domain(&self) -> &Domain {
        &self.0.domain
    }

    /// The [declared](Self::declared) fields, then their derivatives by the parameter of each
    /// [sensitivity](Self::sensitivities), and then the rates of those of second order in time.
    pub fn fields(&self) -> &[Field] {
        &self.0.fields
    }

    /// The fields that the user has named.
    pub fn declared(&self) -> &[Field] {
        &self.0.fields[..self.0.statement.fields.len()]
    }

    /// The parameters by which the results are differentiated.
    pub fn sensitivities(&self) -> Vec<&str> {
        self.0.statement.sensitivities.iter().map(|by| by.value.as_str()).collect()
    }

    /// The series that the user has named.
    pub fn series(&self) -> &[Series] {
        &self.0.series[..self.0.statement.series.len()]
    }

    /// Those series, and then their derivatives by the parameter of each sensitivity.
    pub fn all_series(&self) -> &[Series] {
        &self.0.series
    }

    /// What ends the run before its limit, if anything does.
    pub fn stop(&self) -> Option<&Stop> {
        self.0.stop.as_ref()
    }

    /// The value of the parameter of this `name`, if that is a real constant.
    pub fn parameter(&self, name: &str) -> Option<f64> {
        self.0.numbers.iter().find(|known| known.0 == canonical(name)).map(|known| known.1)
    }

    /// The graph that holds all formulas.
    pub fn graph(&self) -> &Graph {
        &self.0.graph
    }

    /// What the inputs of that graph stand for.
    pub fn leaves(&self) -> &Leaves {
        &self.0.leaves
    }

    /// When to step and when to give the fields.
    pub fn schedule(&self) -> &Schedule {
        &self.0.schedule
    }

    /// The energy that shortens the fixed steps, if there is one.
    pub fn energy(&self) -> Option<&Energy> {
        self.0.energy.as_ref()
    }

    /// The start and the end of the run.
    pub fn span(&self) -> Range<f64> {
        self.0.schedule.span.clone()
    }

    /// The length of the run.
    pub fn duration(&self) -> f64 {
        self.0.schedule.span.end - self.0.schedule.span.start
    }

    /// The [constant](crate::Builder::constant) of this `name`, if there is one. Fails, with the `demand`
    /// as the message, unless the test `holds` for it.
    pub fn constant(
        &self,
        name: &str,
        holds: impl Fn(f64) -> bool,
        demand: &str,
    ) -> Result<Option<f64>> {
        let found = self.0.constants.iter().find(|constant| constant.0 == name);
        found.map(|(_, number)| number.demand(holds, demand)).transpose()
    }

    /// All [constants](crate::Builder::constant) of this `name`, in the order given.
    pub fn constants(&self, name: &str) -> Vec<f64> {
        let named = self.0.constants.iter().filter(|constant| constant.0 == name);
        named.map(|(_, number)| number.value).collect()
    }

    /// What the user should know about the statement, whatever solves it.
    pub fn warnings(&self) -> &[String] {
        &self.0.warnings
    }

    /// The leaves of all equations and of the conditions that are not linear, at any depth.
    pub fn leaves_in_use(&self) -> Vec<Leaf> {
        let formulas = Vec::from_iter(self.fields().iter().flat_map(Field::in_fields));
        self.leaves().within(self.graph(), &formulas)
    }

    /// Whether an equation holds a fractional derivative.
    pub fn is_fractional(&self) -> bool {
        self.leaves_in_use().iter().any(|leaf| matches!(leaf.stencil, Stencil::Fractional(..)))
    }

    /// The lags of all delays, each once and in increasing order.
    pub fn lags(&self) -> Vec<f64> {
        let lag =
            |leaf: Leaf| if let Operand::Past(_, lag) = leaf.operand { Some(lag) } else { None };
        let mut lags = Vec::from_iter(self.leaves_in_use().into_iter().filter_map(lag));
        lags.sort_by(f64::total_cmp);
        lags.dedup();
        lags
    }

    /// Whether a formula holds the imaginary unit.
    pub fn uses_i(&self) -> bool {
        let formulas = self.fields().iter().flat_map(Field::formulas);
        let formulas: Vec<Expr> = formulas.map(|formula| formula.value).collect();
        let all = self.leaves().with_operands(self.graph(), &formulas);
        all.into_iter().any(|expr| self.graph().dependence(expr).imaginary)
    }

    /// Fails if a formula has no meaning for complex values.
    pub fn check_complex(&self) -> Result<()> {
        let mut graph = self.graph().clone();
        for formula in self.fields().iter().flat_map(Field::formulas) {
            for expr in self.leaves().with_operands(self.graph(), &[formula.value]) {
                graph.real_parts(expr).map_err(|refusal| formula.origin.error(refusal))?;
            }
        }
        Ok(())
    }
}
