//! A problem as it was stated: formulas that are parsed, with their names still symbols.

use std::sync::Arc;

use phistep_fem::Mesh;
use phistep_graph::Network;

use crate::initial::InitialValues;
use crate::text::{Equation, Formula, Located, Text};

#[derive(Clone, Debug, Default)]
pub(crate) struct Statement {
    pub(crate) parameters: Vec<(Text, Formula)>,
    pub(crate) constants: Vec<(&'static str, Formula)>,
    pub(crate) axes: Vec<StatedAxis>,
    pub(crate) mesh: Option<Located<Arc<Mesh>>>,
    pub(crate) refine: Option<Formula>,
    pub(crate) graph: Option<Located<Arc<Network>>>,
    pub(crate) fields: Vec<StatedField>,
    pub(crate) times: StatedTimes,
}

#[derive(Clone, Debug)]
pub(crate) struct StatedAxis {
    pub(crate) from: Formula,
    pub(crate) to: Formula,
    pub(crate) cells: Formula,
    pub(crate) is_periodic: bool,
}

#[derive(Clone, Debug)]
pub(crate) struct StatedField {
    pub(crate) name: Text,
    pub(crate) equation: Equation,
    pub(crate) initial: InitialValues,
    pub(crate) initial_rate: Option<InitialValues>,
    /// The names of sides, each with its conditions.
    pub(crate) boundary: Vec<(Text, Vec<Equation>)>,
    pub(crate) history: Option<Formula>,
    pub(crate) lifting: Option<Formula>,
    pub(crate) exact: Option<Formula>,
    pub(crate) scale: Option<Formula>,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct StatedTimes {
    pub(crate) start: Option<Formula>,
    pub(crate) end: Option<Formula>,
    pub(crate) tolerance: Option<Formula>,
    pub(crate) step: Option<Formula>,
    pub(crate) max_step: Option<Formula>,
    pub(crate) max_steps: Option<Formula>,
    pub(crate) frames: Option<Formula>,
    pub(crate) outputs: Option<Vec<Formula>>,
}
