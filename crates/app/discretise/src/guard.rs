//! Vetoes a step that has jumped over a singular point of the reaction, where no stage need lie.
//!
//! Where a divisor or the indicator of a switch has changed its sign at a node, bisection finds the
//! zero on the line between the two states. The step fails if the rates blow up there, which spares
//! a removable singularity like that of `v / (1 - exp(-v))`. It also fails if it passes through a
//! window like `(u > a)*(u < b)` whose rates differ from those at both ends. And since the estimate
//! of a step across a jump may vanish by chance, the jump times the step must be within the tolerance.

use std::ops::Range;

use bytemuck::cast_slice;
use phistep_core::{Error, Point, Result, Scalar, vector};
use phistep_formula::{Expr, Graph, Singularities, Tape};
use phistep_integrators::{Integration, Steps};
use phistep_problem::DEFAULT_TOLERANCE;

use crate::context::Context;
use crate::pointwise::{field_of, without_derivatives};
use crate::rewrite::Split;

/// At a pole, a rate exceeds those at both ends of the step by this factor.
const BLOW_UP: f64 = 1e6;
/// Enough to reach the last bit of a zero that is far smaller than the step.
const BISECTIONS: usize = 120;
/// A front changes the sign at many nodes alike, so only so many are examined in a step.
const MAX_EXAMINED: usize = 8;

pub(crate) struct Guard {
    graph: Graph,
    /// The divisors, the indicators of the switches and the rates. The inputs are the fields.
    formulas: Vec<Expr>,
    divisors: usize,
    /// For each divisor and indicator, the modulus below which its sign means nothing.
    slack: Vec<f64>,
    /// The error that each field can bear.
    allowed: Vec<f64>,
    names: Vec<String>,
    points: Vec<Point>,
    tape: Tape<f64>,
    signs: [Vec<f64>; 2],
}

/// The time, and the fields at one node.
#[derive(Clone)]
struct State(f64, Vec<f64>);

impl Guard {
    /// None unless the real reactions have a singular point that depends on the fields alone.
    fn new(
        context: &Context,
        splits: &[Split],
        typical: &[f64],
        steps: Steps,
        points: impl Fn() -> Vec<Point>,
    ) -> Option<Self> {
        let mut graph = context.graph.clone();
        // A right side that is not the rate of its field tells nothing of the error in that.
        let zero = graph.constant(0.0);
        let reactions = Vec::from_iter(
            splits.iter().map(|split| if split.stored.is_some() { zero } else { split.reaction }),
        );
        let Singularities { mut divisors, mut switches, .. } = graph.singularities(&reactions);
        for list in [&mut divisors, &mut switches] {
            list.retain(|&e| {
                graph.inputs(&[e]).into_iter().all(|i| field_of(context, i).is_some())
            });
        }
        let tolerance =
            if let Steps::Tolerance(tolerance) = steps { Some(tolerance) } else { None };
        let may_jump = reactions.iter().any(|&rate| graph.may_jump(rate, |varies| varies.inputs));
        if (switches.len() < 2 && !may_jump) || tolerance.is_none() {
            switches.clear();
        }
        let watched = [&divisors[..], &switches].concat();
        if watched.is_empty() {
            return None;
        }
        let formulas =
            without_derivatives(context, &mut graph, &[&watched[..], &reactions].concat());
        let tolerance = tolerance.unwrap_or(DEFAULT_TOLERANCE);
        // Fields that vanish together, as in u*v/(u + v), pass that pole by their errors alone.
        let mut tape = Tape::new(&graph, &formulas, &[context.domain.node(0)]);
        let [at_zero, at_size] = [vec![0.0; typical.len()], typical.to_vec()].map(|fields| {
            evaluate(&mut tape, formulas.len(), &State(context.span().start, fields))
        });
        let slack = (0..watched.len()).map(|i| match i < divisors.len() && at_zero[i] == 0.0 {
            true => 10.0 * tolerance * at_size[i].abs(),
            false => 0.0,
        });
        let points = points();
        Some(Self {
            divisors: divisors.len(),
            slack: slack.collect(),
            allowed: typical.iter().map(|size| tolerance * size).collect(),
            names: context.fields.iter().map(|field| field.name.clone()).collect(),
            tape: Tape::new(&graph, &formulas[..watched.len()], &points),
            signs: [(); 2].map(|()| vec![0.0; watched.len() * points.len()]),
            points,
            formulas,
            graph,
        })
    }

    /// Adds the guard to a run whose solution is the fields at these `points`, if it needs one.
    /// The fields have these `typical` sizes in the units of the state.
    pub(crate) fn attach<'a, T: Scalar>(
        integration: Integration<'a, T>,
        context: &Context,
        splits: &[Split],
        typical: &[f64],
        steps: Steps,
        points: impl Fn() -> Vec<Point>,
    ) -> Integration<'a, T> {
        match (!T::IS_COMPLEX).then(|| Self::new(context, splits, typical, steps, points)).flatten()
        {
            Some(mut guard) => integration.guard(move |times, before, after| {
                guard.check(times, [before, after].map(cast_slice))
            }),
            None => integration,
        }
    }

    fn check(&mut self, times: Range<f64>, solutions: [&[f64]; 2]) -> Result<()> {
        let (len, times) = (self.points.len(), [times.start, times.end]);
        for ((signs, t), solution) in self.signs.iter_mut().zip(times).zip(solutions) {
            self.tape.evaluate(signs, t, &Vec::from_iter(solution.chunks(len)));
        }
        for (index, slack) in self.slack.iter().enumerate() {
            let [before, after] = self.signs.each_ref().map(|signs| &signs[index * len..][..len]);
            let may_flip = |any, (a, b): (&f64, &f64)| any | ((*a < 0.0) != (*b < 0.0));
            if !vector::vectorised(
                #[inline(always)]
                || before.iter().zip(after).fold(false, may_flip),
            ) {
                continue;
            }
            let flips = (0..len).filter(|&i| {
                let (a, b) = (before[i], after[i]);
                (a < 0.0 && b > 0.0 || a > 0.0 && b < 0.0) && a.abs().max(b.abs()) > *slack
            });
            for node in flips.take(MAX_EXAMINED) {
                let fields =
                    |end: usize| solutions[end][node..].iter().step_by(len).copied().collect();
                let ends = [0, 1].map(|end| State(times[end], fields(end)));
                if let Some(reason) = self.examine(index, node, ends) {
                    return Err(Error::Reaction { time: times[0], reason, recoverable: true });
                }
            }
        }
        Ok(())
    }

    /// What is wrong with a step between these `ends`, over which formula `index` changes its sign.
    fn examine(&self, index: usize, node: usize, ends: [State; 2]) -> Option<String> {
        let mut tape = Tape::new(&self.graph, &self.formulas, &self.points[node..=node]);
        let mut at = |state: &State| evaluate(&mut tape, self.formulas.len(), state);
        let ([first, last], h) = (ends.each_ref().map(&mut at), ends[1].0 - ends[0].0);
        // The formulas at the state next to the zero, on the side of one end.
        let mut beside_zero = |side: usize, sign: f64| {
            let [mut near, mut beyond] = [side, 1 - side].map(|end| ends[end].clone());
            for _ in 0..BISECTIONS {
                let fields = near.1.iter().zip(&beyond.1).map(|(a, b)| a.midpoint(*b));
                let middle = State(near.0.midpoint(beyond.0), fields.collect());
                let is_near = at(&middle)[index] * sign > 0.0;
                *(if is_near { &mut near } else { &mut beyond }) = middle;
            }
            at(&near)
        };
        let near = beside_zero(0, first[index].signum());
        let watched = self.slack.len();
        let rates = || watched..self.formulas.len();
        if index < self.divisors {
            let blows_up =
                |i: usize| near[i].abs() > BLOW_UP * vector::max_norm(&[first[i], last[i]]);
            return rates().position(blows_up).map(|field| {
                format!(
                    "a step crosses a pole in the equation of `{}`; if the true solution does not, \
                     give a tolerance or a shorter step",
                    self.names[field]
                )
            });
        }
        let is_window = |inside: &Vec<f64>| {
            let differs = |end: &[f64]| (self.divisors..watched).any(|i| inside[i] * end[i] < 0.0);
            let matters = |(i, allowed): (usize, &f64)| {
                let nearest = inside[i].max(first[i].min(last[i])).min(first[i].max(last[i]));
                h * (inside[i] - nearest).abs() > *allowed
            };
            differs(&first) && differs(&last) && rates().zip(&self.allowed).any(matters)
        };
        let sides = [near, beside_zero(1, last[index].signum())];
        let jumps = |(i, allowed): (usize, &f64)| h * (sides[1][i] - sides[0][i]).abs() > *allowed;
        let is_too_long = sides.iter().any(is_window) || rates().zip(&self.allowed).any(jumps);
        is_too_long.then(|| "a step passes over a switch in the fields".into())
    }
}

/// The `count` formulas of a `tape` for one node.
fn evaluate(tape: &mut Tape<f64>, count: usize, State(t, fields): &State) -> Vec<f64> {
    let mut values = vec![0.0; count];
    tape.evaluate(&mut values, *t, &Vec::from_iter(fields.chunks(1)));
    values
}
