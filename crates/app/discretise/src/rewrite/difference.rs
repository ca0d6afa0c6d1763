//! The divergence of any flux `F(x, t, u, u')` as the balance of the cell around a node:
//!
//! ```math
//! F'_i = (F_{i+1/2} - F_{i-1/2}) / h.
//! ```
//!
//! A flux with slopes is evaluated midway between the nodes, and any other is the mean of its
//! values at them. On a side that is *balanced*, the outer flux is that at the node itself, and the
//! cell is half as wide. Other sides have ghost values.

use phistep_core::Axis;
use phistep_formula::{Diagnostic, Expr, Variable};
use phistep_problem::terms::{Leaf, Stencil};

use crate::rewrite::{Rewriter, Walls};

/// Adding this and taking it away rounds a number to a whole one.
const ROUNDER: f64 = 1.5 / f64::EPSILON;

impl Rewriter<'_> {
    /// The first or second derivative along `axis` of an `operand` in the fields and their slopes.
    pub(crate) fn difference(
        &mut self,
        operand: Expr,
        axis: usize,
        order: usize,
        walls: &Walls,
    ) -> Result<Expr, Diagnostic> {
        let line = walls.axes[axis];
        let ends = if self.graph.dependence(operand).axes[axis] {
            // A coefficient may be undefined beyond a side.
            [!line.is_periodic(); 2]
        } else {
            let fields = self.leaves.depths(self.graph, &[operand]).into_keys();
            walls.ends_to_balance(axis, &Vec::from_iter(fields))
        };
        let (number, [first, last]) = (self.node_number(axis, line), [0.0, line.cells() as f64]);
        let [zero, one, after_first, before_last] =
            [0.0, 1.0, first + 0.5, last - 0.5].map(|value| self.graph.constant(value));
        // Each is 1 at the node on a balanced side, and 0 elsewhere.
        let on = [
            if ends[0] { self.graph.less(number, after_first) } else { zero },
            if ends[1] { self.graph.less(before_last, number) } else { zero },
        ];
        let has_slopes = self.leaves.order(self.graph, operand) > 0;
        let [below, above] = [(-1, on[0]), (1, on[1])].map(|(side, on_side)| {
            let step = Step { axis, line, side, on_side, is_half: has_slopes };
            self.beside(operand, step)
        });

        let (h, widening) = (line.spacing(), self.sum(&[(1.0, one), (1.0, on[0]), (1.0, on[1])]));
        let (change, width) = match (order, has_slopes) {
            (2, _) => (self.sum(&[(1.0, below), (-2.0, operand), (1.0, above)]), h * h),
            (_, true) => (self.graph.sub(above, below), h),
            (_, false) => (self.graph.sub(above, below), 2.0 * h),
        };
        let factor = self.sum(&[(1.0 / width, widening)]);
        let difference = self.graph.mul(factor, change);
        if order < 2 || ends == [false; 2] {
            return Ok(difference);
        }
        let outward = self.sum(&[(-2.0 / h, on[0]), (2.0 / h, on[1])]);
        let slope = self.derivative(operand, axis)?;
        let through_side = self.graph.mul(outward, slope);
        Ok(self.graph.add(difference, through_side))
    }

    /// `operand` a step away from each node.
    fn beside(&mut self, operand: Expr, step: Step) -> Expr {
        let Step { axis, line, side, on_side, is_half } = step;
        let one = self.graph.constant(1.0);
        let off_side = self.graph.sub(one, on_side);
        let length = self.sum(&[(if is_half { 0.5 } else { 1.0 }, off_side)]);
        let inputs = self.graph.inputs(&[operand]);
        let image = |input: usize| {
            let leaf = self.leaves.get(input);
            let [here, there, behind] =
                [Stencil::VALUE, Stencil::Neighbour(axis, side), Stencil::Neighbour(axis, -side)]
                    .map(|stencil| self.leaves.expr(self.graph, Leaf { stencil, ..leaf }));
            if leaf.stencil == Stencil::VALUE {
                return (input, self.blend(here, there, length));
            }
            // On the side, the central difference is the slope that the condition gives.
            let weight = side as f64 / line.spacing();
            let [midway, central] =
                [(here, weight), (behind, 0.5 * weight)].map(|(from, weight)| {
                    let change = self.graph.sub(there, from);
                    self.sum(&[(weight, change)])
                });
            (input, self.blend(midway, central, on_side))
        };
        let images = inputs.into_iter().map(image).collect();
        let number = self.node_number(axis, line);
        let number = self.sum(&[(1.0, number), (side as f64, length)]);
        let coordinate = self.coordinate(number, line);
        let moved = self.graph.at_coordinate(operand, axis, coordinate);
        self.graph.substitute(moved, &images)
    }

    /// The number of each node along `axis`. It is exact, so that two neighbours take the flux
    /// between them at the very same place, even if a coefficient jumps there.
    fn node_number(&mut self, axis: usize, line: Axis) -> Expr {
        let graph = &mut *self.graph;
        let [from, h, rounder] =
            [line.ends()[0], line.spacing(), ROUNDER].map(|c| graph.constant(c));
        let x = graph.variable(Variable::Coordinate(axis));
        let distance = graph.sub(x, from);
        let number = graph.div(distance, h);
        let raised = graph.add(number, rounder);
        graph.sub(raised, rounder)
    }

    /// [`Axis::coordinate`] as a formula, for a `number` that is a multiple of 1/2.
    fn coordinate(&mut self, mut number: Expr, line: Axis) -> Expr {
        let ([from, to], count) = (line.ends(), line.cells() as f64);
        let [zero, start, end, length, cells, nearly_all] =
            [0.0, from, to, to - from, count, count - 0.25].map(|c| self.graph.constant(c));
        let (is_before, is_last) =
            (self.graph.less(number, zero), self.graph.less(nearly_all, number));
        if line.is_periodic() {
            number = self.sum(&[(1.0, number), (count, is_before), (-count, is_last)]);
        }
        let distance = self.graph.mul(length, number);
        let distance = self.graph.div(distance, cells);
        let coordinate = self.graph.add(start, distance);
        if line.is_periodic() { coordinate } else { self.blend(coordinate, end, is_last) }
    }

    /// `(1 - share) a + share b`.
    fn blend(&mut self, a: Expr, b: Expr, share: Expr) -> Expr {
        let graph = &mut *self.graph;
        let one = graph.constant(1.0);
        let rest = graph.sub(one, share);
        let (first, second) = (graph.mul(rest, a), graph.mul(share, b));
        graph.add(first, second)
    }

    /// A weighted sum.
    fn sum(&mut self, terms: &[(f64, Expr)]) -> Expr {
        let graph = &mut *self.graph;
        terms.iter().fold(graph.constant(0.0), |sum, &(weight, expr)| {
            let weight = graph.constant(weight);
            let term = graph.mul(weight, expr);
            graph.add(sum, term)
        })
    }
}

/// A step from each node down (-1) or up (1) an axis.
#[derive(Clone, Copy)]
struct Step {
    axis: usize,
    line: Axis,
    side: isize,
    /// 1 at a node that stays where it is, since the step would cross a balanced side.
    on_side: Expr,
    /// Whether it goes half the way to the next node.
    is_half: bool,
}
