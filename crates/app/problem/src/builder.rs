//! States a problem piece by piece. A field comes before its conditions.

use std::sync::Arc;

use phistep_fem::Mesh;
use phistep_formula::Diagnostic;
use phistep_graph::Network;

use crate::error::Result;
use crate::initial::InitialValues;
use crate::problem::Problem;
use crate::statement::{StatedAxis, StatedField, Statement};
use crate::text::{Equation, Formula, Located, Text, canonical};

/// Builds a [`Problem`]. Its methods are the keys of a problem file, and every number may be a
/// formula in the parameters. Nothing fails before [`build`](Self::build).
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Builder {
    statement: Statement,
    /// The first name that was used for a field before that had been added.
    stray: Option<String>,
}

impl Problem {
    /// A builder that has nothing yet.
    pub fn builder() -> Builder {
        Builder::default()
    }
}

impl Builder {
    /// Adds a named number for the formulas. It may use other parameters.
    pub fn parameter(mut self, name: impl Into<Text>, value: impl Into<Text>) -> Self {
        self.statement.parameters.push((folded(name.into()), Formula::new(value)));
        self
    }

    /// Adds a number that the problem itself does not need, but that may use its parameters.
    /// [`Problem::constant`] gives its value.
    pub fn constant(mut self, name: &'static str, value: impl Into<Text>) -> Self {
        self.statement.constants.push((name, Formula::new(value)));
        self
    }

    /// Adds the next of the axes `x`, `y` and `z`, with a side at each end.
    pub fn axis(self, from: impl Into<Text>, to: impl Into<Text>, cells: impl Into<Text>) -> Self {
        self.with_axis([from.into(), to.into(), cells.into()], false)
    }

    /// Adds the next of the axes `x`, `y` and `z`, with its ends joined.
    pub fn periodic_axis(
        self,
        from: impl Into<Text>,
        to: impl Into<Text>,
        cells: impl Into<Text>,
    ) -> Self {
        self.with_axis([from.into(), to.into(), cells.into()], true)
    }

    fn with_axis(mut self, texts: [Text; 3], is_periodic: bool) -> Self {
        let [from, to, cells] = texts.map(Formula::new);
        self.statement.axes.push(StatedAxis { from, to, cells, is_periodic });
        self
    }

    /// Makes a mesh the domain. The names of its parts are the names of sides.
    pub fn mesh(mut self, mesh: impl Into<Located<Arc<Mesh>>>) -> Self {
        self.statement.mesh = Some(mesh.into());
        self
    }

    /// Halves the cells of the mesh this many times.
    pub fn refine(mut self, levels: impl Into<Text>) -> Self {
        self.statement.refine = Some(Formula::new(levels));
        self
    }

    /// Makes a weighted graph the domain.
    pub fn graph(mut self, graph: impl Into<Located<Arc<Network>>>) -> Self {
        self.statement.graph = Some(graph.into());
        self
    }

    /// Adds a field with its `equation`, such as `dt(u) = laplace(u)`, and its `initial` values: a
    /// formula, a number, or one value for each node in C order. A space of polynomials has its
    /// own nodes, which the layout of a simulation tells.
    pub fn field(
        mut self,
        name: impl Into<Text>,
        equation: impl Into<Text>,
        initial: impl Into<InitialValues>,
    ) -> Self {
        self.statement.fields.push(StatedField {
            name: folded(name.into()),
            equation: Equation::of(equation),
            initial: initial.into(),
            initial_rate: None,
            boundary: Vec::new(),
            history: None,
            lifting: None,
            exact: None,
            scale: None,
        });
        self
    }

    /// Adds a `condition` for a `field` that has been added, on the side of this name or on `all`
    /// that have none. It is an equation such as `dn(u) = 0`, or `absorbing`.
    pub fn boundary(self, field: &str, side: impl Into<Text>, condition: impl Into<Text>) -> Self {
        self.conditions(field, side, [condition])
    }

    /// Adds several `conditions` on one side, as an equation of fourth order needs. None leaves
    /// the side open, even if `all` has some.
    pub fn conditions<S: Into<Text>>(
        self,
        field: &str,
        side: impl Into<Text>,
        conditions: impl IntoIterator<Item = S>,
    ) -> Self {
        let equations = conditions.into_iter().map(Equation::of).collect();
        self.edit(field, |field| field.boundary.push((side.into(), equations)))
    }

    /// Gives a `field` of second order in time its rate at the start.
    pub fn initial_rate(self, field: &str, rate: impl Into<InitialValues>) -> Self {
        self.edit(field, |field| field.initial_rate = Some(rate.into()))
    }

    /// Gives a delayed `field` its values before the start.
    pub fn history(self, field: &str, formula: impl Into<Text>) -> Self {
        self.edit(field, |field| field.history = Some(Formula::new(formula)))
    }

    /// Gives a `field` a smooth function that takes its boundary data.
    pub fn lifting(self, field: &str, formula: impl Into<Text>) -> Self {
        self.edit(field, |field| field.lifting = Some(Formula::new(formula)))
    }

    /// Gives a `field` the solution that its results are compared with.
    pub fn exact(self, field: &str, formula: impl Into<Text>) -> Self {
        self.edit(field, |field| field.exact = Some(Formula::new(formula)))
    }

    /// Measures the error of a `field` against this size, and not against its own.
    pub fn scale(self, field: &str, formula: impl Into<Text>) -> Self {
        self.edit(field, |field| field.scale = Some(Formula::new(formula)))
    }

    fn edit(mut self, name: &str, change: impl FnOnce(&mut StatedField)) -> Self {
        let name = canonical(name);
        match self.statement.fields.iter_mut().find(|field| field.name.value == name) {
            Some(field) => change(field),
            None => self.stray = self.stray.or(Some(name)),
        }
        self
    }

    /// Sets the time at which the run starts; 0 by default.
    pub fn start(mut self, time: impl Into<Text>) -> Self {
        self.statement.times.start = Some(Formula::new(time));
        self
    }

    /// Sets the time at which the run ends.
    pub fn end(mut self, time: impl Into<Text>) -> Self {
        self.statement.times.end = Some(Formula::new(time));
        self
    }

    /// Sets the error that each field may have, relative to its size; `1e-6` by default.
    pub fn tolerance(mut self, tolerance: impl Into<Text>) -> Self {
        self.statement.times.tolerance = Some(Formula::new(tolerance));
        self
    }

    /// Takes steps of this length, without control of the error.
    pub fn step(mut self, length: impl Into<Text>) -> Self {
        self.statement.times.step = Some(Formula::new(length));
        self
    }

    /// Keeps the steps under a tolerance below this length.
    pub fn max_step(mut self, length: impl Into<Text>) -> Self {
        self.statement.times.max_step = Some(Formula::new(length));
        self
    }

    /// Sets how many steps may be tried; a million by default.
    pub fn max_steps(mut self, count: impl Into<Text>) -> Self {
        self.statement.times.max_steps = Some(Formula::new(count));
        self
    }

    /// Sets the number of evenly spread output times, which include the end; 21 by default.
    pub fn frames(mut self, count: impl Into<Text>) -> Self {
        self.statement.times.frames = Some(Formula::new(count));
        self
    }

    /// Lists the output times, in place of [`frames`](Self::frames).
    pub fn outputs<S: Into<Text>>(mut self, times: impl IntoIterator<Item = S>) -> Self {
        self.statement.times.outputs = Some(times.into_iter().map(Formula::new).collect());
        self
    }

    /// Checks all that has been stated, and gives the formulas their meaning.
    pub fn build(self) -> Result<Problem> {
        if let Some(name) = self.stray {
            let message = format!("`{name}` is given more than its equation, but is no field yet");
            return Err(Diagnostic::new(message, "add the field first").into());
        }
        Problem::new(self.statement)
    }
}

fn folded(name: Text) -> Text {
    name.origin.locate(canonical(&name.value))
}

impl From<Mesh> for Located<Arc<Mesh>> {
    fn from(mesh: Mesh) -> Self {
        Text::from("the mesh").origin.locate(mesh.into())
    }
}

impl From<Network> for Located<Arc<Network>> {
    fn from(graph: Network) -> Self {
        Text::from("the graph").origin.locate(graph.into())
    }
}
