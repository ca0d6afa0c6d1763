//! What rules a correction out.

use phistep_boundary::{check_depth, check_renewal};
use phistep_core::{Discretisation, Error, Scalar, vector};
use phistep_formula::{Dependence, Expr, Variable};

use super::super::{Diagonalised, Discretised};
use crate::catalogue::{Correction, Method, Scheme};

/// The work on a jet grows like the eighth power of its degree there.
const MAX_DEPTH_3D: usize = 4;

/// The parts into which the times cut the run at which the data are tried.
pub(super) const PROBES: u32 = 64;

impl<T: Scalar> Discretised<T> {
    /// Why `correction` cannot work for `method` on this problem.
    pub(super) fn obstacle(&self, method: Method, correction: Correction) -> Option<String> {
        let more = usize::from(method.is_rosenbrock());
        let is_one_step = method.is_plain() && method.tableau().is_some_and(|t| t.steps() == 1);
        let reason = match correction {
            Correction::None => None,
            Correction::Direct => (!method.is_splitting()).then_some("it corrects only splittings"),
            Correction::Current if self.data_move() => Some("the boundary data move"),
            Correction::Current if !is_one_step => Some("it needs an exponential one-step method"),
            Correction::Current => {
                let operator = match &self.diagonalised {
                    Some(Diagonalised::Basis(basis)) => basis.diagonal().operator(),
                    _ => self.space.operator(),
                };
                return reason_of(check_renewal(&method.tableau()?, operator.hints().hermitian));
            }
            Correction::Given if self.problem.fields.iter().all(|f| f.lifting.is_none()) => {
                Some("no field has a `lifting`")
            }
            Correction::Given if self.given().any(|z| self.problem.graph.may_jump(z, in_time)) => {
                Some("the `lifting` may jump in time")
            }
            Correction::Given | Correction::Harmonic | Correction::Smoothed => {
                self.roughness(1 + more)
            }
            Correction::Parabolic => self.roughness(2 * more),
            Correction::Level(_) if !self.is_source() => Some("the reaction depends on the fields"),
            Correction::Level(level) => return self.of_traces(level, level + 1 + more),
            Correction::Traces(_) if !is_one_step && !method.is_splitting() && more == 0 => {
                Some("traces correct only splittings and exponential one-step methods")
            }
            Correction::Traces(4..) if more == 1 => {
                Some("a Rosenbrock method takes depths up to 3")
            }
            Correction::Traces(depth) => {
                let tableau = method.tableau().filter(|_| is_one_step);
                let too_deep = tableau.and_then(|tableau| reason_of(check_depth(&tableau, depth)));
                return too_deep.or_else(|| self.of_traces(depth, depth));
            }
        };
        reason.map(String::from)
    }

    /// Why the data lack this many `derivatives` in time.
    pub(super) fn roughness(&self, derivatives: usize) -> Option<&'static str> {
        let mut data = self.data.clone();
        let is_finite = |t| (1..=derivatives).all(|order| vector::all_finite(data.at(order, t)));
        if self.data_formulas().any(|g| self.problem.graph.may_jump(g, in_time)) {
            Some("the boundary data may jump in time")
        } else if self.data_move() && !self.problem.team().all(self.times(PROBES).all(is_finite)) {
            Some("the boundary data lack a finite time derivative during the run")
        } else {
            None
        }
    }

    /// Why there are no traces of this `depth`.
    fn of_traces(&self, depth: usize, derivatives: usize) -> Option<String> {
        let problem = &self.problem;
        let reactions = Vec::from_iter(self.splits.iter().map(|split| split.reaction));
        let reactions = problem.leaves.with_operands(&problem.graph, &reactions);
        if !problem.team().is_alone() {
            return Some("derivatives on the sides have no distributed form".into());
        } else if matches!(problem.scheme, Scheme::Fem | Scheme::Graph | Scheme::Ultraspherical) {
            return Some(format!(
                "{} has no values on a grid to take traces from",
                problem.scheme.name()
            ));
        } else if depth > MAX_DEPTH_3D && problem.domain.dimension() == 3 {
            return Some("in three dimensions, jets of this depth would take too long".into());
        } else if let Some(reason) = self.roughness(derivatives) {
            return Some(reason.into());
        } else if reactions.iter().any(|&f| problem.graph.may_jump(f, in_time)) {
            return Some("the reaction may jump in time".into());
        }
        reason_of(self.probe_traces(depth))
    }

    /// The traces that the initial values would have at some times of the run.
    pub(super) fn probe_traces(&self, depth: usize) -> Result<Vec<Vec<Vec<T>>>, Error> {
        let (mut traces, mut unknowns) = (self.traces(depth)?, vec![T::ZERO; self.space.dim()]);
        self.space.restrict(&mut unknowns, &self.initial);
        self.times(3).map(|t| traces.at(t, &unknowns)).collect()
    }

    /// The times that cut the run into equal `parts`, its ends included.
    pub(super) fn times(&self, parts: u32) -> impl Iterator<Item = f64> + use<T> {
        let (span, part) = (self.problem.span(), self.problem.duration() / f64::from(parts));
        (0..=parts).map(move |index| span.end.min(span.start + f64::from(index) * part))
    }

    pub(super) fn data_formulas(&self) -> impl Iterator<Item = Expr> {
        self.problem
            .fields
            .iter()
            .flat_map(|field| &field.conditions)
            .map(|condition| condition.data)
    }

    pub(super) fn given(&self) -> impl Iterator<Item = Expr> {
        self.problem.fields.iter().filter_map(|field| Some(*field.lifting.as_ref()?.get_ref()))
    }

    pub(in crate::solver) fn data_move(&self) -> bool {
        self.data_formulas().any(|g| self.problem.graph.dependence(g).time)
    }

    /// Whether the data or their slopes may jump in time.
    pub(super) fn data_have_kinks(&self) -> bool {
        let mut graph = self.problem.graph.clone();
        self.data_formulas().any(|g| {
            let slope = graph.differentiate(g, Variable::Time);
            graph.may_jump(g, in_time) || graph.may_jump(slope, in_time)
        })
    }

    /// Whether no reaction depends on a field.
    pub(super) fn is_source(&self) -> bool {
        self.splits.iter().all(|split| !self.problem.graph.dependence(split.reaction).inputs)
    }
}

fn reason_of<V>(outcome: Result<V, Error>) -> Option<String> {
    Some(match outcome.err()? {
        Error::Unsuitable { reason, .. } => reason,
        Error::Reaction { .. } => "the reaction is not smooth on the boundary".into(),
        other => other.to_string(),
    })
}

fn in_time(varies: Dependence) -> bool {
    varies.time
}
