//! The time dependence of a problem: the [`Signals`] in its reactions, boundary data and histories.

use phistep_core::Point;
use phistep_formula::{Expr, Signals};
use phistep_integrators::Steps;

use super::{Size, Split};
use crate::Problem;
use crate::problem::leaves::{Leaf, Operand, Stencil};

/// The most stretches of a run with fixed steps that are examined before it.
const MAX_EXAMINED: usize = 16_384;
/// The time that a run skips at a switch, relative to the time of that switch.
const SKIPPED: f64 = 5.0 * f64::EPSILON;

#[derive(Clone)]
pub(super) struct Forcing(pub(super) Signals);

impl Forcing {
    /// The boundary data are evaluated at the points of the `boundary`.
    pub(super) fn new(
        problem: &Problem,
        splits: &[Split],
        sizes: &[Size],
        boundary: impl Fn() -> Vec<Point>,
    ) -> Self {
        let (Problem { leaves, fields, .. }, team) = (problem, problem.team());
        let (mut graph, mut signals) = (problem.graph.clone(), Signals::new(problem.span()));
        let reactions = Vec::from_iter(splits.iter().map(|split| split.reaction));
        let mut inside = leaves.with_operands(&graph, &reactions);
        inside.extend(fields.iter().flat_map(|field| &field.lifting).map(|z| *z.get_ref()));
        for lag in problem.lags() {
            let histories = fields.iter().flat_map(|field| &field.history);
            inside.extend(histories.map(|h| graph.lagged(*h.get_ref(), lag, problem.span().start)));
        }
        let typical = |input| match leaves.get(input) {
            Leaf {
                operand: Operand::Field(of) | Operand::Past(of, _),
                stencil: Stencil::VALUE,
            } => sizes[of].expected / problem.unit(of),
            _ => 0.0,
        };
        signals.add(&graph, &inside, typical, || problem.positions(), team);
        let data: Vec<Expr> = fields.iter().flat_map(|f| &f.conditions).map(|c| c.data).collect();
        signals.add(&graph, &data, typical, boundary, team);
        Self(signals)
    }

    /// What a run with these `steps` heeds. Fixed steps do not land on a switch that moves through
    /// the domain, which would take one of them for each node.
    pub(super) fn heeded(&self, steps: Steps) -> Option<Self> {
        let mut signals = self.0.clone();
        if let Steps::Fixed(_) = steps {
            drop(signals.split_off_local());
        }
        (!signals.is_empty()).then_some(Self(signals))
    }

    /// What the user should know about the forcing and the steps. `resolves_data` is a finer test
    /// of a fixed step against the boundary data.
    pub(super) fn warnings(
        &self,
        problem: &Problem,
        resolves_data: impl Fn(f64) -> bool,
    ) -> Vec<String> {
        let (mut signals, span, team) = (self.0.clone(), problem.span(), problem.team());
        let mut warnings = Vec::new();
        match problem.schedule.steps {
            _ if signals.is_empty() => {}
            Steps::Fixed(h) => {
                if !team.all(resolves_steps(&mut signals, problem, h)) || !resolves_data(h) {
                    warnings.push(
                        "the step does not resolve the boundary data or a source, so the error may \
                         be large; shorten it, or give a tolerance"
                            .into(),
                    );
                }
                let mut passed =
                    if problem.lags().is_empty() { signals.split_off_local() } else { signals };
                if team
                    .any(passed.next_switch(span.start + 1e-9 * h, span.end - 1e-9 * h).is_some())
                {
                    warnings.push(
                        "fixed steps do not land on switches that move in space, or on any in a run \
                         with delays, and may miss a short pulse; a tolerance lands on them"
                            .into(),
                    );
                }
            }
            Steps::Tolerance(tolerance) => {
                let shortest = signals.shortest_pulse().unwrap_or(problem.duration());
                let error = SKIPPED * span.start.abs().max(span.end.abs()) / shortest;
                if error > 10.0 * tolerance {
                    warnings.push(format!(
                        "the data change within {shortest:.1e}, which t resolves only to {error:.0e} \
                         of that; count the time from a nearer start, or solve that part on its own"
                    ));
                }
            }
            _ => {}
        }
        warnings
    }
}

/// Whether steps of length `h` see all that the `signals` do.
fn resolves_steps(signals: &mut Signals, problem: &Problem, h: f64) -> bool {
    let span = problem.span();
    let time = |step: f64| span.end.min(span.start + step * h);
    let mut pending = vec![(0.0, (problem.duration() / h).ceil())];
    for _ in 0..MAX_EXAMINED {
        let Some((first, last)) = pending.pop() else { break };
        if !signals.resolves(time(first), time(last)) {
            let middle = f64::midpoint(first, last).floor();
            if middle == first {
                return false;
            }
            pending.extend([(middle, last), (first, middle)]);
        }
    }
    true
}

impl phistep_integrators::Forcing for Forcing {
    fn next_switch(&mut self, from: f64, to: f64) -> Option<f64> {
        self.0.next_switch(from, to)
    }

    fn resolves(&mut self, from: f64, to: f64) -> bool {
        self.0.resolves(from, to)
    }
}
