//! The time from which the fields stay within the tolerance of a steady state.
//!
//! No small rate proves that: a slow transient has one too, and so has the pause before a pulse. So a
//! trial run goes all the way to the limit, which takes few steps once the fields rest. It has a tenth
//! of the tolerance, and notes when the fields last moved by half of that tolerance.

use std::ops::ControlFlow;
use std::sync::atomic::{AtomicBool, Ordering};

use phistep_auto::{Method, Planner, Run};
use phistep_core::{Scalar, Team, vector};
use phistep_discretise::Layout;
use phistep_integrators::{Accepted, Observer, Steps};
use phistep_problem::{DEFAULT_TOLERANCE, Error};

use crate::Simulation;

/// The trial is sampled this often while its time doubles, for so many doublings.
const PER_OCTAVE: i32 = 4;
const OCTAVES: i32 = 48;

/// The least scale of a field, as a share of its expected size. Below that lie rounding errors.
const FLOOR: f64 = 1e-6;
const FLOOR_OF_SENSITIVITY: f64 = 1e-2;

/// An even drift below this share of what is allowed may come from rounding.
const LEAST_DRIFT: f64 = 0.002;

/// A trial that fails must have rested this many times as long as it took to settle.
const LONG_REST: f64 = 10.0;

impl Simulation {
    /// The time at which the fields are steady, if they are in the first half of the run.
    pub(crate) fn time_to_settle<T: Scalar>(
        &self,
        planner: &Planner<'_, T>,
        interrupt: &AtomicBool,
        warnings: &mut Vec<String>,
    ) -> Result<Option<f64>, Error> {
        let (layout, problem) = (self.layout(), self.layout().problem());
        let tolerance = if let Steps::Tolerance(own) = problem.schedule().steps {
            own
        } else {
            DEFAULT_TOLERANCE
        };
        let (steps, span) = (Steps::Tolerance((0.1 * tolerance).max(1e-14)), problem.span());
        // Only an implicit method is sure to take long steps at rest.
        let plan = match self.plan().may_change() {
            true => Ok(self.plan().clone()),
            false => planner.plan_for(Method::Bdf, steps).or_else(|_| planner.reference(steps)),
        };
        let shares =
            (-OCTAVES * PER_OCTAVE..0).map(|k| (f64::from(k) / f64::from(PER_OCTAVE)).exp2());
        let inner = shares.map(|share| span.start + share * problem.duration());
        let times = Vec::from_iter([span.start].into_iter().chain(inner).chain([span.end]));
        let [of_outputs, of_steps] =
            [true, false].map(|in_true_units| Anchor::new(layout, 0.5 * tolerance, in_true_units));
        let (late, half) = (
            [3, 2, 1].map(|back| times[times.len() - back]),
            span.start + 0.5 * problem.duration(),
        );
        let mut trial = Trial {
            team: layout.team(),
            interrupt,
            of_outputs,
            of_steps,
            moved: span.start,
            late,
            kept: Vec::new(),
        };
        let outcome = plan.and_then(|plan| planner.run(&plan, Run::new(steps, &times), &mut trial));
        let outcome = outcome.map_err(|error| self.locate(error))?;
        let settled = times.iter().copied().find(|&t| t >= trial.moved).unwrap_or(span.end);
        Ok(match outcome {
            Ok(summary) => {
                (summary.time == span.end && settled <= half && !trial.drifts()).then_some(settled)
            }
            Err(failure) => {
                let reached = failure.partial.summary.time;
                let has_rested = reached > span.start
                    && reached - span.start > LONG_REST * (settled - span.start);
                let is_cut_short = matches!(failure.error, phistep_core::Error::StepLimit { .. });
                (has_rested && is_cut_short).then(|| {
                    warnings.push(format!("the fields are known to stay steady only until t = {reached:.3e}, where time.max_steps ran out"));
                    settled
                })
            }
        })
    }
}

/// The fields as they were when they last moved.
struct Anchor<T> {
    values: Vec<T>,
    /// The change that each field may have. It grows with the field, unless that has a scale.
    allowed: Vec<f64>,
    shares: Vec<f64>,
    nodes: usize,
}

impl<T: Scalar> Anchor<T> {
    /// Each field may change by this `share` of its scale. A rate may change freely.
    fn new(layout: &Layout, share: f64, in_true_units: bool) -> Self {
        let fields = layout.problem().fields().iter().filter(|field| field.rate_of.is_none());
        let (allowed, shares) = fields
            .enumerate()
            .map(|(index, field)| {
                let unit = layout.units()[index];
                let floor = if field.variation_of.is_some() { FLOOR_OF_SENSITIVITY } else { FLOOR };
                let scale = field.scale.unwrap_or(floor * layout.magnitude(index) * unit);
                (
                    share * if in_true_units { scale } else { scale / unit },
                    if field.scale.is_some() { 0.0 } else { share },
                )
            })
            .unzip();
        Self { values: Vec::new(), allowed, shares, nodes: layout.own_nodes().len() }
    }

    /// The largest of some differences of the fields, each over what is allowed.
    fn measure(&self, team: &Team, a: &[T], b: &[T]) -> f64 {
        let fields = a.chunks(self.nodes).zip(b.chunks(self.nodes)).zip(&self.allowed);
        team.max(vector::largest(
            fields.map(|((a, b), allowed)| vector::max_distance(a, b) / allowed),
        ))
    }

    /// Whether the fields have moved on to these `values`.
    fn moves(&mut self, team: &Team, values: &[T]) -> bool {
        for ((allowed, share), field) in
            self.allowed.iter_mut().zip(&self.shares).zip(values.chunks(self.nodes))
        {
            *allowed = allowed.max(share * team.max_norm(field));
        }
        let moves = self.values.is_empty() || self.measure(team, &self.values, values) > 1.0;
        if moves {
            values.clone_into(&mut self.values);
        }
        moves
    }
}

/// Watches the outputs, which look into long steps, and the steps, which resolve short pulses.
struct Trial<'a, T> {
    team: &'a Team,
    interrupt: &'a AtomicBool,
    of_outputs: Anchor<T>,
    of_steps: Anchor<T>,
    /// The fields have not moved since this time.
    moved: f64,
    /// The last three times of sampling, and the fields at those.
    late: [f64; 3],
    kept: Vec<Vec<T>>,
}

impl<T: Scalar> Trial<'_, T> {
    /// Whether the fields still move at an even pace, however slowly.
    fn drifts(&self) -> bool {
        let ([first, second, third], [a, b, c]) = (self.late, &self.kept[..]) else { return false };
        let pace = (third - second) / (second - first);
        let foreseen = Vec::from_iter(a.iter().zip(b).map(|(&a, &b)| b + (b - a).times(pace)));
        let [change, surprise] =
            [b, &foreseen].map(|from| self.of_outputs.measure(self.team, from, c));
        change > LEAST_DRIFT && surprise < 0.25 * change
    }
}

impl<T: Scalar> Observer<T> for Trial<'_, T> {
    fn output(&mut self, t: f64, values: &[T]) -> ControlFlow<()> {
        if self.of_outputs.moves(self.team, values) {
            self.moved = self.moved.max(t);
        }
        self.kept.extend(self.late.contains(&t).then(|| values.to_vec()));
        ControlFlow::Continue(())
    }

    fn step(&mut self, step: &mut Accepted<'_, '_, T>) -> ControlFlow<()> {
        let from = step.time() - step.length();
        if step.solution().is_ok_and(|values| self.of_steps.moves(self.team, values)) {
            self.moved = self.moved.max(from);
        }
        if self.interrupt.load(Ordering::Relaxed) {
            ControlFlow::Break(())
        } else {
            ControlFlow::Continue(())
        }
    }
}
