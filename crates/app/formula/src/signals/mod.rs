//! The time dependence of formulas, read from them by interval arithmetic and not by sampling.
//!
//! A signal is a part of a formula that depends on `t`, and perhaps on position, but on no input.
//! Memory is in proportion to the formulas, plus one copy of the nodes if a signal holds a position.

mod cells;
mod enclosure;
mod extraction;
mod interval;
mod search;

use std::collections::HashMap;
use std::ops::Range;

use phistep_core::{Point, Team, vector};

use self::cells::Cells;
use self::enclosure::Enclosure;
pub(crate) use self::enclosure::Switches;
use crate::{Expr, Graph};

/// A change below this share of the peak of a signal is a rounding error.
const NEGLIGIBLE: f64 = 1e-15;
/// A time below this share of the span is an instant.
const INSTANT: f64 = 1e-30;
/// How many switches of each signal [`Signals::shortest_pulse`] looks at.
const WATCHED_SWITCHES: usize = 8;

/// Tells where formulas switch, and which steps are short enough to see their pulses.
///
/// ```
/// use phistep_core::Team;
/// use phistep_formula::{Graph, Signals, SpaceTime};
///
/// let mut graph = Graph::new();
/// let source = graph.parse("(t >= 7) + exp(-((t - 3)/1e-6)^2)", &mut SpaceTime)?;
/// let mut signals = Signals::new(0.0..10.0);
/// signals.add(&graph, &[source], |_| 0.0, Vec::new, Team::alone());
/// assert_eq!(signals.next_switch(0.0, 10.0), Some(7.0));
/// assert!(signals.resolves(0.0, 2.9) && !signals.resolves(2.9, 3.2));
/// # Ok::<(), phistep_formula::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Signals {
    span: Range<f64>,
    signals: Vec<Signal>,
    trees: Vec<Cells>,
    /// Whether there is a signal on any rank.
    moves: bool,
}

#[derive(Clone, Debug)]
struct Signal {
    enclosure: Enclosure,
    /// The place of its nodes among the trees.
    tree: usize,
    is_uniform: bool,
    negligible: f64,
}

impl Signals {
    /// An empty set of signals, for a run over `span`.
    pub fn new(span: Range<f64>) -> Self {
        Self { span, signals: Vec::new(), trees: Vec::new(), moves: false }
    }

    /// Adds the signals in `formulas`, which each rank of the `team` evaluates at its own `points`.
    /// Where `t` and an input share the argument of a function, the input has its `typical` value.
    pub fn add(
        &mut self,
        graph: &Graph,
        formulas: &[Expr],
        typical: impl Fn(usize) -> f64,
        points: impl Fn() -> Vec<Point>,
        team: &Team,
    ) {
        let (mut graph, mut trees) = (graph.clone(), HashMap::new());
        for expr in graph.signals(formulas, &typical) {
            let (varies, mut enclosure) = (graph.dependence(expr), Enclosure::new(&graph, expr));
            let tree = *trees.entry(varies.axes).or_insert_with(|| {
                self.trees.push(cells_for(&graph, expr, &points)?);
                Some(self.trees.len() - 1)
            });
            let peak = tree.map_or(0.0, |tree| enclosure.peak(&mut self.trees[tree], &self.span));
            let (is_uniform, negligible) = (!varies.space(), NEGLIGIBLE * team.max(peak));
            self.signals.extend(tree.map(|tree| Signal {
                enclosure,
                tree,
                is_uniform,
                negligible,
            }));
            self.moves = true;
        }
    }

    /// Whether there is none on any rank.
    pub fn is_empty(&self) -> bool {
        !self.moves
    }

    /// Keeps the signals that are the same at all positions, and returns the others.
    #[must_use]
    pub fn split_off_local(&mut self) -> Self {
        let local = self.signals.extract_if(.., |signal| !signal.is_uniform).collect();
        Self {
            span: self.span.clone(),
            signals: local,
            trees: self.trees.clone(),
            moves: self.moves,
        }
    }

    /// The first time in `(from, to]` at which a comparison, a table, `floor`, `sign`, `atan2`, `abs`,
    /// `min` or `max` has changed its branch at some point.
    pub fn next_switch(&mut self, from: f64, to: f64) -> Option<f64> {
        let instant = INSTANT * (self.span.end - self.span.start);
        self.signals.iter_mut().fold(None, |first, Signal { enclosure, tree, .. }| {
            let times = [from, first.unwrap_or(to)];
            enclosure.next_switch(&mut self.trees[*tree], times, instant).or(first)
        })
    }

    /// Whether five equally spaced samples show every pulse and period from `from` to `to`. There
    /// should be no switch between them.
    pub fn resolves(&mut self, from: f64, to: f64) -> bool {
        self.signals.iter_mut().all(|Signal { enclosure, tree, negligible, .. }| {
            enclosure.resolves(&mut self.trees[*tree], [from, to], *negligible)
        })
    }

    /// The shortest time between the first few switches of a signal that is the same at all
    /// positions. Those that differ by rounding alone count as one.
    pub fn shortest_pulse(&mut self) -> Option<f64> {
        let (Range { start, end }, mut shortest) = (self.span.clone(), None::<f64>);
        let instant = INSTANT * (end - start);
        for Signal { enclosure, tree, .. } in self.signals.iter_mut().filter(|s| s.is_uniform) {
            let mut next =
                |&t: &f64| enclosure.next_switch(&mut self.trees[*tree], [t, end], instant);
            let times = std::iter::successors(next(&start), next).take(WATCHED_SWITCHES);
            for pair in Vec::from_iter(times).windows(2) {
                let length = pair[1] - pair[0];
                if length > 2.0 * (f64::EPSILON * pair[1].abs()).max(instant) {
                    shortest = Some(shortest.map_or(length, |known| known.min(length)));
                }
            }
        }
        shortest
    }
}

fn cells_for(graph: &Graph, expr: Expr, points: impl Fn() -> Vec<Point>) -> Option<Cells> {
    let varies = graph.dependence(expr);
    Cells::new(if varies.space() { points() } else { vec![[0.0; 3]] }, varies.axes)
}

impl Graph {
    /// About the largest modulus of an expression without inputs, over `span` and at `points`. The
    /// result is a value that its real or imaginary part takes, however briefly.
    pub fn peak(&mut self, expr: Expr, span: &Range<f64>, points: impl Fn() -> Vec<Point>) -> f64 {
        let Some(mut cells) = cells_for(self, expr, points) else { return 0.0 };
        let parts = self.real_parts(expr).into_iter().flatten();
        vector::largest(parts.map(|part| Enclosure::new(self, part).peak(&mut cells, span)))
    }
}
