//! Bounds on every part of a formula over a stretch of time and a box of positions.
//!
//! Plain interval arithmetic overestimates where `t` occurs more than once. So each part also has
//! its values at both ends and a bound on its slope, and by the mean value theorem
//!
//! ```math
//! f([a, b]) \subseteq f(a) + f'([a, b]) \, [0, b - a],
//! ```
//!
//! and between `f(a)` and `f(b)` if the slope has one sign. A pass back from the result then bounds
//! the gain `|d result / d part|`, which tells the parts that matter from those that do not.

use std::collections::HashMap;
use std::sync::Arc;

use super::interval::Interval;
use crate::function::{Binary, Unary, random};
use crate::given::Given;
use crate::graph::Node;
use crate::{Expr, Graph, Variable};

/// How far the argument of a sine or a sigmoid may move in a step: just under half a period.
const MAX_PHASE: f64 = 3.0;
/// How far an exponent may move in a step. A Gaussian then has a sample in each of its widths.
const MAX_EXPONENT: f64 = 4.0;
/// Powers up to this one sharpen a pulse by too little to hide it.
const MILD_POWER: f64 = 8.0;

/// A formula in time and position, with the bounds from its last evaluation.
#[derive(Clone, Debug)]
pub(super) struct Enclosure {
    /// Operands first. Their numbers are places in this list.
    nodes: Vec<Node>,
    parts: Vec<Part>,
    given: Arc<Given>,
    length: f64,
}

#[derive(Clone, Copy, Debug, Default)]
struct Part {
    ends: [Interval; 2],
    range: Interval,
    slope: Interval,
    /// The moduli of its derivatives by its operands, at most.
    partials: [f64; 2],
    gain: f64,
}

/// Which switches to look for.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Switches {
    Jumps,
    Kinks,
}

impl Switches {
    /// The kind that a node is.
    pub(crate) fn of(node: Node) -> Option<Self> {
        match node {
            Node::Unary(Unary::Sign | Unary::Floor, _) => Some(Self::Jumps),
            Node::Binary(Binary::Less | Binary::LessEqual | Binary::Atan2, ..) => Some(Self::Jumps),
            Node::Unary(Unary::Abs, _) | Node::Lookup(..) => Some(Self::Kinks),
            Node::Binary(Binary::Min | Binary::Max, ..) => Some(Self::Kinks),
            _ => None,
        }
    }
}

impl Enclosure {
    /// `expr` must be real, and free of inputs.
    pub(super) fn new(graph: &Graph, expr: Expr) -> Self {
        let parts = graph.parts(&[expr], |_| true);
        let places: HashMap<Expr, Expr> =
            parts.iter().zip(0..).map(|(&e, i)| (e, Expr(i))).collect();
        let renumber = |&part| match graph.node(part) {
            Node::Unary(op, a) => Node::Unary(op, places[&a]),
            Node::Binary(op, a, b) => Node::Binary(op, places[&a], places[&b]),
            Node::Lookup(table, order, a) => Node::Lookup(table, order, places[&a]),
            node => node,
        };
        let nodes = Vec::from_iter(parts.iter().map(renumber));
        Self {
            parts: vec![Part::default(); nodes.len()],
            nodes,
            given: Arc::clone(&graph.given),
            length: 0.0,
        }
    }

    pub(super) fn has(&self, kind: Switches) -> bool {
        self.nodes.iter().any(|&node| Switches::of(node) == Some(kind))
    }

    /// Bounds all parts, and returns the range of the whole.
    pub(super) fn evaluate(&mut self, [from, to]: [f64; 2], cell: [Interval; 3]) -> Interval {
        self.length = to - from;
        for i in 0..self.nodes.len() {
            self.parts[i] = match self.nodes[i] {
                Node::Variable(Variable::Time) => Part {
                    ends: [from, to].map(Interval::point),
                    range: Interval::between(from, to),
                    slope: Interval::ONE,
                    ..Part::default()
                },
                Node::Variable(Variable::Coordinate(axis)) => Part::steady(cell[axis]),
                Node::Constant(bits) => Part::steady(Interval::point(f64::from_bits(bits))),
                Node::Random(seed) if cell.iter().all(|side| side.width() == 0.0) => {
                    Part::steady(Interval::point(random(seed, cell.map(|side| side.low))))
                }
                Node::Random(_) => Part::steady(Interval::UNIT),
                Node::Map(map, slope) if cell.iter().all(|side| side.width() == 0.0) => {
                    Part::steady(Interval::point(
                        self.given.map(map).at(cell.map(|x| x.low), slope),
                    ))
                }
                Node::Map(map, None) => {
                    let [low, high] = self.given.map(map).range();
                    Part::steady(Interval { low, high })
                }
                Node::Map(..) => Part::steady(Interval::ENTIRE),
                Node::Lookup(table, order, a) => self.look_up(table, order, self.parts[a.0]),
                Node::Unary(op, a) => self.unary(op, self.parts[a.0]),
                Node::Binary(Binary::Mul, a, b) if a == b => {
                    self.binary(Binary::Pow, self.parts[a.0], Part::steady(Interval::point(2.0)))
                }
                Node::Binary(op, a, b) => self.binary(op, self.parts[a.0], self.parts[b.0]),
                _ => Part::steady(Interval::point(f64::NAN)),
            };
        }
        self.parts[self.nodes.len() - 1].range
    }

    fn unary(&self, op: Unary, a: Part) -> Part {
        let range = a.range.unary(op);
        if a.is_steady() {
            return Part::steady(range);
        }
        let partials = [a.range.unary_partial(op, range), Interval::ZERO];
        self.chain(a.ends.map(|end| end.unary(op)), range, partials, [a.slope, Interval::ZERO])
    }

    fn look_up(&self, table: usize, order: usize, a: Part) -> Part {
        let table = self.given.table(table);
        let range = a.range.look_up(table, order);
        if a.is_steady() {
            return Part::steady(range);
        }
        let slope = match table.jumps(order) && a.range.meets_knot(table) {
            true => range.slope_of_step(),
            false => a.range.look_up(table, order + 1),
        };
        let ends = a.ends.map(|end| end.look_up(table, order));
        self.chain(ends, range, [slope, Interval::ZERO], [a.slope, Interval::ZERO])
    }

    fn binary(&self, op: Binary, a: Part, b: Part) -> Part {
        let (x, y, one) = (a.range, b.range, Interval::ONE);
        let mut range = x.binary(op, y);
        if a.is_steady() && b.is_steady() {
            return Part::steady(range);
        }
        let partials = match op {
            Binary::Add => [one, one],
            Binary::Sub => [one, -one],
            Binary::Mul | Binary::Gate => [y, x],
            Binary::Div => [one / y, -range / y],
            Binary::Pow => [y * x.power(y - one), range * x.abs().unary(Unary::Log)],
            Binary::Atan2 if x.meets_branch_cut(y) => [Interval::ENTIRE; 2],
            Binary::Atan2 => [y, -x].map(|side| side / (x.square() + y.square())),
            Binary::Min | Binary::Max => {
                let below = self.binary(Binary::Sub, a, b).range.compared_with_zero(Binary::Less);
                if op == Binary::Min { [below, one - below] } else { [one - below, below] }
            }
            _ => {
                range = self.binary(Binary::Sub, a, b).range.compared_with_zero(op);
                [range.slope_of_step(); 2]
            }
        };
        let ends = [0, 1].map(|end| a.ends[end].binary(op, b.ends[end]));
        self.chain(ends, range, partials, [a.slope, b.slope])
    }

    /// A part whose `range` is narrowed by its slope.
    fn chain(
        &self,
        ends: [Interval; 2],
        mut range: Interval,
        partials: [Interval; 2],
        slopes: [Interval; 2],
    ) -> Part {
        let mut slope = partials[0] * slopes[0] + partials[1] * slopes[1];
        let between = ends[0].hull(ends[1]);
        if !range.magnitude().is_finite() {
            // A derivative says nothing across a pole.
            slope = Interval::ENTIRE;
        } else if slope.low >= 0.0 || slope.high <= 0.0 {
            range = between;
        } else {
            let change = slope * Interval::between(0.0, self.length);
            range =
                range.intersection(ends[0] + change).intersection(ends[1] - change).hull(between);
        }
        Part { ends, range, slope, partials: partials.map(Interval::magnitude), gain: 0.0 }
    }

    /// How much a part may change at one position.
    fn variation(&self, part: &Part) -> f64 {
        part.range.width().min(self.length * part.slope.magnitude())
    }

    /// Whether any part that `matters`, and is not hidden by one that does not, passes the `test`.
    fn any(
        &mut self,
        matters: impl Fn(&Self, &Part) -> bool,
        test: impl Fn(&Self, Node) -> bool,
    ) -> bool {
        let last = self.nodes.len() - 1;
        self.parts.iter_mut().enumerate().for_each(|(i, part)| part.gain = f64::from(i == last));
        (0..=last).rev().any(|i| {
            let (node, part) = (self.nodes[i], self.parts[i]);
            if part.gain == 0.0 || !matters(self, &part) {
                return false;
            }
            for (operand, partial) in node.operands().zip(part.partials) {
                self.parts[operand.0].gain += if partial > 0.0 { part.gain * partial } else { 0.0 };
            }
            test(self, node)
        })
    }

    /// Whether there may be a switch of this `kind` within the last evaluation. If it `is_final`,
    /// only one counts whose state differs between the ends.
    pub(super) fn may_switch(&mut self, kind: Switches, is_final: bool) -> bool {
        let switches = |this: &Self, node: Node| {
            let part = |e: Expr| this.parts[e.0];
            let covered =
                |part: Part| if is_final { part.ends[0].hull(part.ends[1]) } else { part.range };
            let (indicator, op) = match node {
                _ if Switches::of(node) != Some(kind) => return false,
                Node::Lookup(table, _, a) => {
                    return covered(part(a)).meets_knot(this.given.table(table));
                }
                Node::Unary(Unary::Floor, a) => {
                    return covered(part(a)).unary(Unary::Floor).width() > 0.0;
                }
                Node::Binary(Binary::Atan2, y, x) if part(x).range.low <= 0.0 => {
                    (part(y), Binary::Less)
                }
                Node::Binary(Binary::Atan2, ..) => return false,
                Node::Binary(op, a, b) => {
                    let op = if op.is_comparison() { op } else { Binary::Less };
                    (this.binary(Binary::Sub, part(a), part(b)), op)
                }
                // The sign has a third state, 0.
                Node::Unary(Unary::Sign, a) if part(a).range.low == 0.0 => {
                    (part(a), Binary::LessEqual)
                }
                Node::Unary(_, a) => (part(a), Binary::Less),
                _ => return false,
            };
            !indicator.is_steady() && covered(indicator).compared_with_zero(op).width() > 0.0
        };
        self.any(|_, part| !part.is_steady(), switches)
    }

    /// Whether a pulse or a period larger than `negligible` could lie between five samples of the
    /// last evaluation.
    pub(super) fn may_hide(&mut self, negligible: f64) -> bool {
        self.any(|this, part| part.gain * this.variation(part) > negligible, Self::is_too_fast)
    }

    fn is_too_fast(&self, node: Node) -> bool {
        use Unary::{Asinh, Atan, Cos, Cosh, Erf, Erfc, Exp, Phi, Sech, Sin, Sinh, Tan, Tanh};
        let part = |e: Expr| &self.parts[e.0];
        let change = |e: Expr| self.variation(part(e));
        // No step resolves a true zero of a divisor. A pole there shows in the error estimate.
        let nears_pole = |e: Expr, order: f64| {
            let Part { ends, range, .. } = part(e);
            let is_zero = ends[0].width() == 0.0 && (ends[0] * ends[1]).high <= 0.0;
            !is_zero && change(e) * order.max(2.0) > MAX_EXPONENT * range.mignitude()
        };
        match node {
            Node::Unary(Sin | Cos | Tan, a) => change(a) > MAX_PHASE,
            Node::Unary(Exp | Sinh | Cosh | Sech, a) => change(a) > MAX_EXPONENT,
            Node::Unary(Tanh | Erf | Erfc | Phi(_) | Atan | Asinh, a) => {
                change(a) > MAX_PHASE.max(part(a).range.mignitude())
            }
            Node::Binary(Binary::Div, _, b) => nears_pole(b, 1.0),
            Node::Binary(Binary::Pow, a, b) => {
                let (base, power) = (part(a).range, part(b).range);
                let steepens = power.high > MILD_POWER
                    && change(a) * power.high > MAX_EXPONENT * base.magnitude();
                let logarithm = base.abs().unary(Unary::Log).magnitude();
                steepens
                    || (power.low < 0.0 && nears_pole(a, -power.low))
                    || (logarithm.is_finite() && change(b) * logarithm > MAX_EXPONENT)
            }
            _ => false,
        }
    }
}

impl Part {
    fn steady(range: Interval) -> Self {
        Self { ends: [range; 2], range, ..Self::default() }
    }

    fn is_steady(&self) -> bool {
        self.slope == Interval::ZERO
    }
}
