//! The keys of a problem file. Nothing is interpreted here.

use std::collections::BTreeMap;

use serde::Deserialize;
use toml::Spanned;

pub(crate) use super::values::{
    Conditions, Formula, Initial, Nodes, Numbers, Parameter, ParameterFile,
};

pub(crate) type Table<T> = BTreeMap<Spanned<String>, T>;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct File {
    pub(crate) title: Option<String>,
    #[serde(default)]
    pub(crate) parameters: Table<Spanned<Parameter>>,
    #[serde(default)]
    pub(crate) domain: Domain,
    pub(crate) fields: Table<Field>,
    pub(crate) time: Time,
    #[serde(default)]
    pub(crate) solver: Solver,
    #[serde(default)]
    pub(crate) output: Output,
}

#[derive(Default, Deserialize)]
#[serde(deny_unknown_fields, expecting = "a table of axes, or with a mesh or a graph")]
pub(crate) struct Domain {
    pub(crate) coordinates: Option<Spanned<String>>,
    pub(crate) r: Option<Spanned<Axis>>,
    pub(crate) x: Option<Spanned<Axis>>,
    pub(crate) y: Option<Spanned<Axis>>,
    pub(crate) z: Option<Spanned<Axis>>,
    pub(crate) mesh: Option<Spanned<String>>,
    pub(crate) refine: Option<Spanned<Formula>>,
    pub(crate) graph: Option<Spanned<String>>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields, expecting = "an axis like { from = 0, to = 1, cells = 100 }")]
pub(crate) struct Axis {
    pub(crate) from: Option<Spanned<Formula>>,
    pub(crate) to: Option<Spanned<Formula>>,
    pub(crate) cells: Option<Spanned<Formula>>,
    pub(crate) grading: Option<Spanned<Formula>>,
    pub(crate) nodes: Option<Spanned<Nodes>>,
    #[serde(default)]
    pub(crate) periodic: bool,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields, expecting = "a table with `equation` and `initial`")]
pub(crate) struct Field {
    pub(crate) equation: Spanned<String>,
    pub(crate) initial: Option<Spanned<Initial>>,
    pub(crate) initial_rate: Option<Spanned<Initial>>,
    #[serde(default)]
    pub(crate) boundary: Table<Spanned<Conditions>>,
    pub(crate) history: Option<Spanned<Formula>>,
    pub(crate) linear: Option<Spanned<Formula>>,
    pub(crate) lifting: Option<Spanned<Formula>>,
    pub(crate) exact: Option<Spanned<Formula>>,
    pub(crate) scale: Option<Spanned<Formula>>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields, expecting = "a table with `end`")]
pub(crate) struct Time {
    pub(crate) start: Option<Spanned<Formula>>,
    pub(crate) end: Spanned<Formula>,
    pub(crate) stop: Option<Spanned<String>>,
    pub(crate) tolerance: Option<Spanned<Formula>>,
    pub(crate) step: Option<Spanned<Formula>>,
    pub(crate) max_step: Option<Spanned<Formula>>,
    pub(crate) max_steps: Option<Spanned<Formula>>,
    pub(crate) energy: Option<Spanned<Formula>>,
    pub(crate) min_step: Option<Spanned<Formula>>,
    pub(crate) energy_weight: Option<Spanned<Formula>>,
}

#[derive(Default, Deserialize)]
#[serde(deny_unknown_fields, expecting = "a table of choices")]
pub(crate) struct Solver {
    pub(crate) space: Option<Spanned<String>>,
    pub(crate) method: Option<Spanned<String>>,
    pub(crate) phi: Option<Spanned<String>>,
    pub(crate) poles: Option<Spanned<String>>,
    pub(crate) pole_count: Option<Spanned<Formula>>,
    pub(crate) shift: Option<Spanned<Numbers>>,
    pub(crate) pole_spacing: Option<Spanned<Formula>>,
    pub(crate) smoothness: Option<Spanned<Formula>>,
    pub(crate) solves: Option<Spanned<String>>,
    pub(crate) correction: Option<Spanned<String>>,
    pub(crate) corrector: Option<Spanned<String>>,
    pub(crate) sweeps: Option<Spanned<Formula>>,
    pub(crate) breaks: Option<Spanned<Numbers>>,
    pub(crate) past: Option<Spanned<String>>,
    pub(crate) advection: Option<Spanned<String>>,
    pub(crate) mass: Option<Spanned<String>>,
    pub(crate) flow: Option<Spanned<String>>,
    pub(crate) stabilisation: Option<Spanned<Formula>>,
    pub(crate) dealias: Option<Spanned<bool>>,
    pub(crate) truncate: Option<Spanned<bool>>,
    pub(crate) absorption: Option<Spanned<String>>,
    pub(crate) absorption_order: Option<Spanned<Formula>>,
    pub(crate) absorption_tolerance: Option<Spanned<Formula>>,
}

#[derive(Default, Deserialize)]
#[serde(deny_unknown_fields, expecting = "a table of output settings")]
pub(crate) struct Output {
    pub(crate) times: Option<Spanned<Vec<Spanned<Formula>>>>,
    pub(crate) frames: Option<Spanned<Formula>>,
    pub(crate) formats: Option<Vec<Spanned<String>>>,
    pub(crate) checkpoint_seconds: Option<Spanned<Formula>>,
    #[serde(default)]
    pub(crate) series: Table<Spanned<Formula>>,
    #[serde(default)]
    pub(crate) sensitivities: Vec<Spanned<String>>,
}
