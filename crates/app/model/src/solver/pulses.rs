//! Keeps step control from stepping over a pulse in the data.
//!
//! A step sees the data at five equally spaced times, so it is blind to what happens between
//! them. The parts of the formulas that depend on time but not on the solution are sampled finely
//! in advance. The run is then halved until, in each piece, five values tell what all samples
//! show, and no step may be longer than a piece that it enters.

use phistep_core::{Point, vector};
use phistep_formula::{Expr, Tape};

use super::Split;
use crate::Problem;
use crate::problem::Domain;

/// Pulses shorter than the run divided by this may go unnoticed.
const SAMPLES: usize = 4096;
/// The shortest piece, in samples.
const SHORTEST: usize = 8;
/// At how many nodes parts that also depend on position are watched.
const PROBES: usize = 16;

/// The longest safe step, as a function of its start.
pub(super) fn step_limit(problem: &Problem, splits: &[Split]) -> impl Fn(f64) -> f64 + use<> {
    let (start, spacing) = (problem.span().start, problem.duration() / SAMPLES as f64);
    let times = (0..=SAMPLES).map(|i| start + spacing * i as f64);
    let data = problem.fields.iter().flat_map(|field| &field.conditions).map(|c| c.data);
    let formulas = Vec::from_iter(splits.iter().map(|split| split.reaction).chain(data));
    let mut signals = sample(problem, &formulas, times.clone());
    let histories = Vec::from_iter(
        problem.fields.iter().flat_map(|field| &field.history).map(|h| *h.get_ref()),
    );
    for lag in problem.lags() {
        signals.extend(sample(problem, &histories, times.clone().map(|t| (t - lag).min(start))));
    }
    // The start and the length of each piece.
    let (mut pieces, mut pending) = (Vec::new(), vec![(0, SAMPLES)]);
    while let Some((first, len)) = pending.pop() {
        if len == SHORTEST
            || signals
                .iter()
                .all(|(range, values)| is_resolved(&values[first..=first + len], *range))
        {
            pieces.push((start + spacing * first as f64, spacing * len as f64));
        } else {
            pending.extend([(first + len / 2, len / 2), (first, len / 2)]);
        }
    }
    move |t| {
        let ahead = &pieces[pieces.partition_point(|&(start, _)| start <= t).saturating_sub(1)..];
        ahead.iter().map(|&(start, length)| length.max(start - t)).fold(f64::INFINITY, f64::min)
    }
}

/// The size and the samples of each signal.
fn sample(
    problem: &Problem,
    formulas: &[Expr],
    times: impl Iterator<Item = f64> + Clone,
) -> Vec<(f64, Vec<f64>)> {
    let mut graph = problem.graph.clone();
    let formulas = problem.leaves.with_operands(&graph, formulas);
    let moving = graph.largest_parts(&formulas, |d| d.time && !d.inputs);
    let formulas: Vec<Expr> =
        moving.into_iter().flat_map(|part| graph.real_parts(part)).flatten().collect();
    let uniform = graph.largest_parts(&formulas, |d| d.time && !d.inputs && !d.space());
    let local = graph.largest_parts(&formulas, |d| d.time && !d.inputs && d.space());

    let mut signals = Vec::new();
    for (parts, points) in [(uniform, vec![[0.0; 3]]), (local, probes(problem))] {
        let (mut tape, mut now) =
            (Tape::<f64>::new(&graph, &parts, &points), vec![0.0; parts.len() * points.len()]);
        let mut series = vec![Vec::with_capacity(SAMPLES + 1); now.len()];
        for t in times.clone() {
            tape.evaluate(&mut now, t, &[]);
            series
                .iter_mut()
                .zip(&now)
                .for_each(|(values, &x)| values.push(if x.is_finite() { x } else { 0.0 }));
        }
        for of_one_part in series.chunks(points.len()) {
            let size = vector::largest(of_one_part.iter().map(|values| vector::max_norm(values)));
            signals.extend(of_one_part.iter().map(|values| (size, values.clone())));
        }
    }
    signals
}

/// Two opposite corners, and nodes scattered between them by the golden ratio.
fn probes(problem: &Problem) -> Vec<Point> {
    let mut points = vec![[0.0; 3]; PROBES];
    for (a, (_, nodes)) in problem.domain.coordinates().into_iter().enumerate() {
        let stride = 1.618_033_988_75_f64.powf(1.0 / (a + 1) as f64);
        for (i, point) in points.iter_mut().enumerate() {
            let fraction = if i == 1 { 1.0 } else { (stride * i as f64).fract() };
            point[a] = nodes[(fraction * (nodes.len() - 1) as f64) as usize];
        }
    }
    if let Domain::Mesh(mesh) = &problem.domain {
        // Its only coordinate is the number of a node.
        points.iter_mut().for_each(|point| *point = mesh.nodes()[point[0] as usize]);
    }
    points
}

/// Whether the quartic through five of the `values` follows them all, to a fraction of their
/// variation or to the rounding of a signal of this `size`.
fn is_resolved(values: &[f64], size: f64) -> bool {
    let quarter = (values.len() - 1) / 4;
    let mut differences = [0, 1, 2, 3, 4].map(|k| values[k * quarter]);
    for order in 1..5 {
        (order..5)
            .rev()
            .for_each(|k| differences[k] = (differences[k] - differences[k - 1]) / order as f64);
    }
    let quartic = |s: f64| (0..5).rev().fold(0.0, |sum, k| differences[k] + (s - k as f64) * sum);
    let misfit = vector::largest(
        values.iter().enumerate().map(|(i, value)| value - quartic(i as f64 / quarter as f64)),
    );
    misfit <= 0.01 * vector::largest(values.iter().map(|value| value - values[0])) + 1e-12 * size
}
