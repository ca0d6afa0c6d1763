//! What the steps of a discretisation work on: the problem, and a copy of its formulas that grows
//! as they are rewritten. Once the system stands, nothing changes it.

use std::ops::Range;

use phistep_core::{Point, Team};
use phistep_fd::Slabs;
use phistep_formula::{Expr, Graph};
use phistep_problem::terms::Leaves;
use phistep_problem::{Domain, Field, Problem};
use phistep_problem::{Error, Schedule, Storage};

use crate::options::Options;
use crate::spaces::Space;
use crate::volumes::Volumes;
use crate::watch::{Findings, Watch};

pub(crate) type Result<T, E = Error> = std::result::Result<T, E>;

#[derive(Clone, Debug)]
pub(crate) struct Context {
    pub(crate) problem: Problem,
    pub(crate) options: Options,
    pub(crate) space: &'static dyn Space,
    /// Why it is that space.
    pub(crate) reason: &'static str,
    /// The division of the domain, if there are several ranks.
    pub(crate) slabs: Option<Slabs>,
    /// The domain, with the nodes where the space has placed them.
    pub(crate) domain: Domain,
    pub(crate) graph: Graph,
    pub(crate) leaves: Leaves,
    pub(crate) fields: Vec<Field>,
    pub(crate) schedule: Schedule,
    /// The unit of each field in the state of a run.
    pub(crate) units: Vec<f64>,
    /// The control volumes, if the space balances those.
    pub(crate) volumes: Option<Volumes>,
    pub(crate) warnings: Vec<String>,
    pub(crate) watches: Vec<Watch>,
    pub(crate) findings: Findings,
}

impl Context {
    pub(crate) fn new(
        problem: Problem,
        options: Options,
        (space, reason): (&'static dyn Space, &'static str),
        slabs: Option<Slabs>,
        warnings: Vec<String>,
    ) -> Self {
        Self {
            domain: problem.domain().clone(),
            graph: problem.graph().clone(),
            leaves: problem.leaves().clone(),
            fields: problem.fields().to_vec(),
            schedule: problem.schedule().clone(),
            units: vec![1.0; problem.fields().len()],
            volumes: None,
            watches: Vec::new(),
            findings: Findings::default(),
            problem,
            options,
            space,
            reason,
            slabs,
            warnings,
        }
    }

    pub(crate) fn span(&self) -> Range<f64> {
        self.problem.span()
    }

    pub(crate) fn duration(&self) -> f64 {
        self.problem.duration()
    }

    pub(crate) fn team(&self) -> &Team {
        self.slabs.as_ref().map_or(Team::alone(), Slabs::team)
    }

    /// Fails on all ranks if the `outcome` is a failure on any.
    pub(crate) fn agree<R>(&self, outcome: Result<R>) -> Result<R> {
        phistep_problem::agree(self.team(), outcome, |error| match error {
            Error::Invalid(invalid) => Some(invalid),
            Error::Numerical(_) => None,
        })
    }

    /// The numbers of the nodes of this rank.
    pub(crate) fn own_nodes(&self) -> Range<usize> {
        self.slabs.as_ref().map_or_else(|| 0..self.domain.node_count(), Slabs::own_nodes)
    }

    /// The positions of the nodes of this rank.
    pub(crate) fn positions(&self) -> Vec<Point> {
        self.domain.nodes(self.own_nodes())
    }

    /// The boundary data of all conditions, but for those that are terms of a balance.
    pub(crate) fn data_formulas(&self) -> impl Iterator<Item = Expr> {
        let conditions = self.fields.iter().flat_map(|field| &field.conditions);
        conditions
            .filter(|c| self.volumes.is_none() || c.order == 0)
            .map(|condition| condition.data)
    }

    /// The operator before the rate of `field`, if that is divided out of its equation.
    pub(crate) fn mass_of(&self, field: usize) -> Option<Expr> {
        let Storage::Operator(mass) = self.fields[field].storage else { return None };
        self.volumes.is_none().then_some(mass)
    }

    /// Whether each rate follows from the fields around its node, without a solve.
    pub(crate) fn has_local_rates(&self) -> bool {
        self.fields.iter().all(|field| matches!(field.storage, Storage::Field | Storage::Formula))
    }

    /// An expression of `graph`, which has grown from this one, as the user would write it.
    pub(crate) fn text_in(&self, graph: &Graph, expr: Expr) -> String {
        let names: Vec<&str> = self.fields.iter().map(|field| field.name.as_str()).collect();
        self.leaves.text(graph, expr, &names)
    }

    /// An expression as the user would write it.
    pub(crate) fn text(&self, expr: Expr) -> String {
        self.text_in(&self.graph, expr)
    }
}

/// An error of the discretisation as the planner takes it, which knows no places.
pub(crate) fn for_planner(error: Error) -> phistep_auto::system::Error {
    match error {
        Error::Invalid(invalid) => {
            phistep_auto::system::Subject::Whole.refusal(invalid.message, invalid.help)
        }
        Error::Numerical(error) => error.into(),
    }
}
