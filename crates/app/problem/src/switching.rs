//! Sensitivities by a parameter that moves a switch in time, as `t0` does in `if(t < t0, 1, 0)`.
//!
//! The derivative of such a jump is an impulse. It goes away if time varies with the parameter too,
//! by a warp `psi(t)` that follows each switch. Then `w = s + psi u'` obeys
//!
//! ```math
//! w' = F_u \, w + F_p + \psi F_t + \psi' F,
//! ```
//!
//! in which every jump stays in its place. The warp is linear between the switches and the output
//! times, and vanishes at the latter, where `w` is the sensitivity `s`.

use phistep_core::Team;
use phistep_formula::{Diagnostic, Graph, Interpolation, Jump, Signals, Table, Variable};

use crate::schedule::Schedule;

/// An output on a moving switch is taken this share of the run earlier.
const AHEAD: f64 = 1e-7;

/// Switches within this share of the run are one.
const SAME: f64 = 1e-11;

const MAX_SWITCHES: usize = 100_000;

/// The time of a switch, and its derivative by the parameter.
pub(crate) type Switch = (f64, f64);

/// The switches of some `jumps` during the run, in their order. Empty if none moves.
pub(crate) fn switches(
    graph: &mut Graph,
    jumps: &[Jump],
    schedule: &Schedule,
    by: &str,
) -> Result<Vec<Switch>, Diagnostic> {
    if jumps.iter().all(|jump| graph.is_zero(jump.shift)) {
        return Ok(Vec::new());
    }
    let (span, mut all) = (&schedule.span, Vec::<Switch>::new());
    let near = (SAME * (span.end - span.start)).max(8.0 * f64::EPSILON * span.end.abs());
    let refuse = |what: String, cure| {
        Err(Diagnostic::new(format!("{what} cannot be differentiated by `{by}`"), cure))
    };
    for &Jump { switch, level, shift, .. } in jumps {
        let (slope, mut signals) =
            (graph.differentiate(level, Variable::Time), Signals::new(span.clone()));
        signals.add(graph, &[switch], |_| 0.0, Vec::new, Team::alone());
        let first = span.start + 2.0 * AHEAD * (span.end - span.start);
        let times = std::iter::successors(Some(first), |&t| signals.next_switch(t, span.end));
        for t in times.skip(1) {
            let at = |expr, t| graph.sample::<f64>(expr, t, &[[0.0; 3]])[0];
            let change = |expr| (at(expr, t + near) - at(expr, t - near)).abs();
            // A level that jumps itself holds another switch, which sets this time.
            if change(switch) > 0.0 && change(level) <= 20.0 * near * at(slope, t - near).abs() {
                all.push((t, -at(shift, t - near) / at(slope, t - near)));
            }
            if all.len() > MAX_SWITCHES {
                return refuse(format!("more than {MAX_SWITCHES} switches"), "shorten the run");
            }
        }
    }
    all.sort_by(|a, b| a.0.total_cmp(&b.0));
    let agree = |a: f64, b: f64| (a - b).abs() <= 1e-6 * a.abs().max(b.abs());
    if let Some(pair) =
        all.windows(2).find(|pair| pair[1].0 - pair[0].0 <= near && !agree(pair[0].1, pair[1].1))
    {
        return refuse(format!("two switches that meet at t = {}", pair[0].0), "move them apart");
    }
    all.dedup_by(|later, earlier| later.0 - earlier.0 <= near);
    Ok(if all.iter().all(|switch| switch.1 == 0.0) { Vec::new() } else { all })
}

/// Takes each output time off the `switches` that move, since the fields have a kink there.
pub(crate) fn clear_outputs(schedule: &mut Schedule, switches: &[Switch]) {
    let ahead = AHEAD * (schedule.span.end - schedule.span.start);
    for &(t, _) in switches.iter().filter(|switch| switch.1 != 0.0) {
        let first = schedule.outputs.partition_point(|&output| output < t - ahead);
        let close = schedule.outputs[first..].iter_mut().take_while(|output| **output < t + ahead);
        close.for_each(|output| *output = t - ahead);
    }
}

/// The warp that follows the `switches`, if there are any.
pub(crate) fn warp(schedule: &Schedule, switches: &[Switch]) -> Result<Option<Table>, Diagnostic> {
    if switches.is_empty() {
        return Ok(None);
    }
    let fixed = [schedule.span.start, schedule.span.end]
        .into_iter()
        .chain(schedule.outputs.iter().copied());
    let mut all = Vec::from_iter(switches.iter().copied().chain(fixed.map(|t| (t, 0.0))));
    all.sort_by(|a, b| a.0.total_cmp(&b.0));
    all.dedup_by_key(|knot| knot.0);
    // The run lands on each knot, so those within a stretch of zeros are left out.
    let is_needed = |&k: &usize| {
        k == 0 || k + 1 == all.len() || all[k - 1..=k + 1].iter().any(|knot| knot.1 != 0.0)
    };
    let (knots, values): (Vec<_>, Vec<_>) =
        (0..all.len()).filter(is_needed).map(|k| all[k]).unzip();
    Table::new(knots, &values, Interpolation::Linear).map(Some)
}
