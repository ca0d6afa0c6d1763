//! States a problem piece by piece. A field comes before its conditions.

use std::sync::Arc;

use phistep_core::CoordinateSystem;
use phistep_fem::Mesh;
use phistep_formula::{Diagnostic, Table};
use phistep_graph::Network;

use crate::error::Result;
use crate::initial::{InitialValues, Stated};
use crate::problem::Problem;
use crate::statement::{Parameter, StatedAxis, StatedField, Statement};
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
    /// Adds a named number or formula. It may use time, position, the fields and other parameters.
    pub fn parameter(self, name: impl Into<Text>, value: impl Into<Text>) -> Self {
        self.with_parameter(name.into(), Parameter::Formula(Formula::new(value)))
    }

    /// Adds a `table`, which formulas call as a function of this `name`.
    pub fn table(self, name: impl Into<Text>, table: Table) -> Self {
        self.with_parameter(name.into(), Parameter::Table(table.into()))
    }

    /// Adds a named function of position with these `values` at the nodes, in C order. It is linear
    /// between them.
    pub fn map(self, name: impl Into<Text>, values: impl Into<InitialValues>) -> Self {
        let parameter = match values.into().0 {
            Stated::Formula(formula) => Parameter::Formula(formula),
            Stated::Array(source) => Parameter::Map(source),
        };
        self.with_parameter(name.into(), parameter)
    }

    /// Adds a named formula that has these `values` in the regions of the mesh, by their names. They
    /// must cover the mesh, and where they overlap the smallest counts.
    pub fn regions<R: Into<Text>, V: Into<Text>>(
        self,
        name: impl Into<Text>,
        values: impl IntoIterator<Item = (R, V)>,
    ) -> Self {
        let values = values.into_iter().map(|(region, value)| (region.into(), Formula::new(value)));
        self.with_parameter(name.into(), Parameter::Regions(values.collect()))
    }

    /// Adds a warning about the input, which the problem passes on with its own.
    #[doc(hidden)]
    pub fn warning(mut self, text: String) -> Self {
        self.statement.warnings.push(text);
        self
    }

    fn with_parameter(mut self, name: Text, parameter: Parameter) -> Self {
        self.statement.parameters.push((folded(name), parameter));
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
        let origin = texts[2].origin.clone();
        self.statement
            .axes
            .push(origin.locate(StatedAxis::Even(texts.map(Formula::new).into(), is_periodic)));
        self
    }

    /// Adds the next axis, with widths of its cells in geometric progression. The last over the first
    /// is the `grading`.
    pub fn graded_axis(
        mut self,
        from: impl Into<Text>,
        to: impl Into<Text>,
        cells: impl Into<Text>,
        grading: impl Into<Text>,
    ) -> Self {
        let texts = [from.into(), to.into(), cells.into(), grading.into()];
        let origin = texts[3].origin.clone();
        self.statement.axes.push(origin.locate(StatedAxis::Graded(texts.map(Formula::new).into())));
        self
    }

    /// Adds the next axis, with these increasing `nodes`.
    pub fn axis_with_nodes<S: Into<Text>>(mut self, nodes: impl IntoIterator<Item = S>) -> Self {
        let nodes = Vec::from_iter(nodes.into_iter().map(Formula::new));
        let origin =
            nodes.first().map_or(Text::from("no nodes").origin, |node| node.text.origin.clone());
        self.statement.axes.push(origin.locate(StatedAxis::Nodes(nodes)));
        self
    }

    /// Makes the coordinates curved. The first axis, or the `x` of a mesh, is then `r`, and the second `z`.
    pub fn coordinates(mut self, system: impl Into<Located<CoordinateSystem>>) -> Self {
        self.statement.system = Some(system.into());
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
        self,
        name: impl Into<Text>,
        equation: impl Into<Text>,
        initial: impl Into<InitialValues>,
    ) -> Self {
        self.with_field(name.into(), equation.into(), Some(initial.into()))
    }

    /// Adds a field whose `equation` is a constraint, such as `0 = laplace(psi) + w`, and so needs no
    /// initial values. Those that [`field`](Self::field) gives one are a first guess.
    pub fn constraint(self, name: impl Into<Text>, equation: impl Into<Text>) -> Self {
        self.with_field(name.into(), equation.into(), None)
    }

    fn with_field(mut self, name: Text, equation: Text, initial: Option<InitialValues>) -> Self {
        self.statement.fields.push(StatedField {
            name: folded(name),
            equation: Equation::of(equation),
            initial,
            initial_rate: None,
            boundary: Vec::new(),
            history: None,
            linear: None,
            lifting: None,
            exact: None,
            scale: None,
            variation_of: None,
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

    /// States the terms in the rate of a `field` that are integrated exactly. All else is its reaction.
    pub fn linear(self, field: &str, formula: impl Into<Text>) -> Self {
        self.edit(field, |field| field.linear = Some(Formula::new(formula)))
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

    /// Ends the run as soon as a `condition` holds, such as `at(T, 0.5) > 0.9`, or once it is `steady`.
    /// The [end](Self::end) is then the limit.
    pub fn stop(mut self, condition: impl Into<Text>) -> Self {
        self.statement.times.stop = Some(Formula::new(condition));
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

    /// Shortens the fixed [step](Self::step) while this [energy](crate::Energy) changes fast.
    pub fn energy(mut self, formula: impl Into<Text>) -> Self {
        self.statement.times.energy = Some(Formula::new(formula));
        self
    }

    /// Sets the length below which the [energy](Self::energy) shortens no step.
    pub fn min_step(mut self, length: impl Into<Text>) -> Self {
        self.statement.times.min_step = Some(Formula::new(length));
        self
    }

    /// Sets the factor of the squared rate of the [energy](Self::energy).
    pub fn energy_weight(mut self, weight: impl Into<Text>) -> Self {
        self.statement.times.energy_weight = Some(Formula::new(weight));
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

    /// Adds a number that is given at each output time, such as `integral(flux(T), x_min)`.
    pub fn series(mut self, name: impl Into<Text>, formula: impl Into<Text>) -> Self {
        self.statement.series.push((folded(name.into()), Formula::new(formula)));
        self
    }

    /// Asks for the derivatives of all fields and series by a constant `parameter`.
    pub fn sensitivity(mut self, parameter: impl Into<Text>) -> Self {
        self.statement.sensitivities.push(folded(parameter.into()));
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

impl From<CoordinateSystem> for Located<CoordinateSystem> {
    fn from(system: CoordinateSystem) -> Self {
        Text::from("the coordinates").origin.locate(system)
    }
}
