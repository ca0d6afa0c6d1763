//! The time dependence of a problem: the [`Signals`] in its reactions, boundary data and histories.

use phistep_core::Point;
use phistep_formula::Signals;
use phistep_integrators::Steps;
use phistep_problem::terms::{Leaf, Operand, Stencil};

use crate::context::Context;
use crate::rewrite::Split;

/// The most stretches of a run with fixed steps that are examined before it.
const MAX_EXAMINED: usize = 16_384;
/// As many as a table of measurements has. Between so many, a solution is rarely worth more than a few steps.
const MANY_SWITCHES: usize = 100;
/// The time that a run skips at a switch, relative to the time of that switch.
const SKIPPED: f64 = 5.0 * f64::EPSILON;

#[derive(Clone)]
pub(crate) struct Forcing(pub(crate) Signals);

impl Forcing {
    /// The fields have these `magnitudes` in the state. The boundary data are evaluated at the points of the `boundary`.
    pub(crate) fn new(
        context: &Context,
        splits: &[Split],
        magnitudes: &[f64],
        boundary: impl Fn() -> Vec<Point>,
    ) -> Self {
        let (Context { leaves, fields, .. }, team) = (context, context.team());
        let (mut graph, mut signals) = (context.graph.clone(), Signals::new(context.span()));
        let reactions = Vec::from_iter(
            splits.iter().flat_map(|split| split.stored.into_iter().chain([split.reaction])),
        );
        let mut inside = leaves.with_operands(&graph, &reactions);
        inside.extend(fields.iter().flat_map(|field| &field.lifting).map(|z| z.value));
        for lag in context.problem.lags() {
            let histories = fields.iter().flat_map(|field| &field.history);
            inside.extend(histories.map(|h| graph.lagged(h.value, lag, context.span().start)));
        }
        let typical = |input| match leaves.get(input) {
            Leaf {
                operand: Operand::Field(of) | Operand::Past(of, _),
                stencil: Stencil::VALUE,
            } => magnitudes[of],
            _ => 0.0,
        };
        signals.add(&graph, &inside, typical, || context.positions(), team);
        let data = Vec::from_iter(context.data_formulas());
        signals.add(&graph, &data, typical, boundary, team);
        Self(signals)
    }

    /// What a run with these `steps` heeds. Fixed steps do not land on a switch that moves through
    /// the domain, which would take one of them for each node.
    pub(crate) fn heeded(&self, steps: Steps) -> Option<Self> {
        let mut signals = self.0.clone();
        if let Steps::Fixed(_) = steps {
            drop(signals.split_off_local());
        }
        (!signals.is_empty()).then_some(Self(signals))
    }

    /// Whether the fixed step, if there is one, may miss what the signals do.
    pub(crate) fn is_missed(&self, context: &Context) -> bool {
        let Steps::Fixed(h) = context.schedule.steps else { return false };
        !self.0.is_empty() && !context.team().all(resolves_steps(&mut self.0.clone(), context, h))
    }

    /// The mean time between the first switches that are the same at all nodes, if there are
    /// [many](MANY_SWITCHES).
    pub(crate) fn switching(&self, context: &Context) -> Option<f64> {
        let (mut signals, span) = (self.0.clone(), context.span());
        drop(signals.split_off_local());
        let mut switches =
            std::iter::successors(Some(span.start), |&t| signals.next_switch(t, span.end));
        let last = context.team().min(switches.nth(MANY_SWITCHES).unwrap_or(f64::INFINITY));
        last.is_finite().then(|| (last - span.start) / MANY_SWITCHES as f64)
    }

    /// What the user should know about the switches and the resolution of time.
    pub(crate) fn warnings(&self, context: &Context) -> Vec<String> {
        let (mut signals, span, team) = (self.0.clone(), context.span(), context.team());
        let mut warnings = Vec::new();
        match context.schedule.steps {
            _ if signals.is_empty() => {}
            Steps::Fixed(h) => {
                let mut passed = if context.problem.lags().is_empty() {
                    signals.split_off_local()
                } else {
                    signals
                };
                let (lags, slack) = (context.problem.lags(), 1e-9 * h);
                let next = |&t: &f64| passed.next_switch(t + slack, span.end - slack);
                // A history ends after its lag, and the steps land there.
                let is_lag = |t: f64| lags.iter().any(|lag| (t - span.start - lag).abs() <= slack);
                let mut switches = std::iter::successors(Some(span.start), next).skip(1);
                if team.any(switches.any(|t| !is_lag(t))) {
                    warnings.push(
                        "fixed steps do not land on switches that move in space, or on any in a run \
                         with delays, and may miss a short pulse; a tolerance lands on them"
                            .into(),
                    );
                }
            }
            Steps::Tolerance(tolerance) => {
                let shortest = signals.shortest_pulse().unwrap_or(context.duration());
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
fn resolves_steps(signals: &mut Signals, context: &Context, h: f64) -> bool {
    let span = context.span();
    let time = |step: f64| span.end.min(span.start + step * h);
    let mut pending = vec![(0.0, (context.duration() / h).ceil())];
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
