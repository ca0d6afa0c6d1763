//! A problem as it was stated: formulas that are parsed, with their names still symbols.

use std::sync::Arc;

use phistep_core::CoordinateSystem;
use phistep_fem::Mesh;
use phistep_formula::Table;
use phistep_graph::Network;

use crate::initial::{InitialValues, NodalSource};
use crate::text::{Equation, Formula, Located, Text};

#[derive(Clone, Debug, Default)]
pub(crate) struct Statement {
    pub(crate) parameters: Vec<(Text, Parameter)>,
    pub(crate) constants: Vec<(&'static str, Formula)>,
    pub(crate) system: Option<Located<CoordinateSystem>>,
    pub(crate) axes: Vec<Located<StatedAxis>>,
    pub(crate) mesh: Option<Located<Arc<Mesh>>>,
    pub(crate) refine: Option<Formula>,
    pub(crate) graph: Option<Located<Arc<Network>>>,
    pub(crate) fields: Vec<StatedField>,
    pub(crate) times: StatedTimes,
    pub(crate) series: Vec<(Text, Formula)>,
    /// The parameters by which all results are differentiated.
    pub(crate) sensitivities: Vec<Text>,
    pub(crate) warnings: Vec<String>,
}

impl Statement {
    pub(crate) fn system(&self) -> CoordinateSystem {
        self.system.as_ref().map(|system| system.value).unwrap_or_default()
    }

    /// The number of coordinates.
    pub(crate) fn dimension(&self) -> usize {
        self.mesh.as_ref().map_or(self.axes.len().min(3), |mesh| mesh.value.axis_count())
    }
}

#[derive(Clone, Debug)]
pub(crate) enum Parameter {
    Formula(Formula),
    Table(Arc<Table>),
    /// A table, taken at `t`.
    OfTime(Arc<Table>),
    Map(Located<Arc<dyn NodalSource>>),
    /// The names of regions, each with a formula.
    Regions(Vec<(Text, Formula)>),
}

#[derive(Clone, Debug)]
pub(crate) enum StatedAxis {
    /// `from`, `to` and `cells`, and whether the ends are joined.
    Even(Box<[Formula; 3]>, bool),
    /// `from`, `to`, `cells` and `grading`.
    Graded(Box<[Formula; 4]>),
    Nodes(Vec<Formula>),
}

#[derive(Clone, Debug)]
pub(crate) struct StatedField {
    pub(crate) name: Text,
    pub(crate) equation: Equation,
    pub(crate) initial: Option<InitialValues>,
    pub(crate) initial_rate: Option<InitialValues>,
    /// The names of sides, each with its conditions.
    pub(crate) boundary: Vec<(Text, Vec<Equation>)>,
    pub(crate) history: Option<Formula>,
    pub(crate) linear: Option<Formula>,
    pub(crate) lifting: Option<Formula>,
    pub(crate) exact: Option<Formula>,
    pub(crate) scale: Option<Formula>,
    /// The field whose derivative it is, with the equation of that.
    pub(crate) variation_of: Option<(usize, Equation)>,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct StatedTimes {
    pub(crate) start: Option<Formula>,
    pub(crate) end: Option<Formula>,
    pub(crate) stop: Option<Formula>,
    pub(crate) tolerance: Option<Formula>,
    pub(crate) step: Option<Formula>,
    pub(crate) max_step: Option<Formula>,
    pub(crate) max_steps: Option<Formula>,
    pub(crate) energy: Option<Formula>,
    pub(crate) min_step: Option<Formula>,
    pub(crate) energy_weight: Option<Formula>,
    pub(crate) frames: Option<Formula>,
    pub(crate) outputs: Option<Vec<Formula>>,
}
