//! Follows a run for what no check before it can foresee: a field that leaves a table, a capacity
//! that vanishes, a flow that turns at an open side, and a shock under central differences.

use std::sync::Arc;

use bytemuck::cast_slice;
use phistep_core::Scalar;
use phistep_formula::Tape;
use phistep_integrators::Integration;

use crate::context::Context;
use crate::peclet::Peclet;
use crate::watch::Watch;

/// Péclet numbers are taken this many times in a run, and whenever its steps have doubled.
const PECLET_CHECKS: f64 = 32.0;

/// Adds the watches of the `context` to a real run, and the `shocks` that may form.
pub(crate) fn attach<'a, T: Scalar>(
    run: Integration<'a, T>,
    context: &Arc<Context>,
    shocks: &Arc<[Peclet]>,
) -> Integration<'a, T> {
    if T::IS_COMPLEX || (context.watches.is_empty() && shocks.is_empty()) {
        return run;
    }
    let (context, shocks) = (Arc::clone(context), Arc::clone(shocks));
    let mut watches =
        Vec::from_iter(context.watches.iter().map(|watch| Watching::new(&context, watch)));
    let (mut unwarned, mut steps, mut due) =
        (Vec::from_iter(0..shocks.len()), 0_u64, context.span().start);
    run.guard(move |times, _, solution| {
        let (t, values) = (times.end, context.in_true_units(cast_slice::<T, f64>(solution)));
        watches.retain_mut(|watch| {
            let is_kept = watch.is_kept(&context, t, &values);
            if !is_kept {
                context.findings.note(t, &watch.watch.message);
            }
            is_kept
        });
        steps += 1;
        if t >= due || steps.is_power_of_two() {
            due = (t + context.duration() / PECLET_CHECKS).min(context.span().end);
            unwarned.retain(|&index| {
                let warning = shocks[index].warning(&context, &[t], &values);
                warning.inspect(|warning| context.findings.note(t, warning)).is_none()
            });
        }
        Ok(())
    })
}

struct Watching {
    watch: Watch,
    tape: Tape<f64>,
    /// The largest modulus that the formula has had.
    peak: f64,
}

impl Watching {
    fn new(context: &Context, watch: &Watch) -> Self {
        let all = context.positions();
        let points = Vec::from_iter(watch.nodes.iter().map(|&node| all[node]));
        Self {
            tape: Tape::new(&watch.graph, &[watch.formula], &points),
            watch: watch.clone(),
            peak: 0.0,
        }
    }

    /// Whether the formula is within its bounds for these `values` of all fields, as far as the
    /// errors of the run can tell.
    fn is_kept(&mut self, context: &Context, t: f64, values: &[f64]) -> bool {
        let (Watch { nodes, bounds: [low, high], .. }, team) = (&self.watch, context.team());
        let at_nodes = |field: &[f64]| Vec::from_iter(nodes.iter().map(|&node| field[node]));
        let fields = Vec::from_iter(values.chunks(context.own_nodes().len()).map(at_nodes));
        let mut out = vec![0.0; nodes.len()];
        self.tape.evaluate(&mut out, t, &Vec::from_iter(fields.iter().map(Vec::as_slice)));
        self.peak = self.peak.max(team.max_norm(&out));
        let width = if (high - low).is_finite() { high - low } else { self.peak };
        !team.any(out.iter().any(|x| (x - x.clamp(*low, *high)).abs() > SLACK * width))
    }
}

/// The share of its range by which a formula may leave that unnoticed.
const SLACK: f64 = 1e-4;
