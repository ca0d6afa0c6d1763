//! The symbolic derivatives of some formulas by their inputs and by time.

use phistep_core::{Point, Scalar};
use phistep_formula::{Expr, Graph, Tape, Variable};
use phistep_problem::terms::Operand;

use crate::context::Context;

/// The derivatives of one formula at all points.
#[derive(Clone)]
pub(super) struct Partials<T> {
    /// The `[output, input]` of those that do not vanish.
    pub(super) pairs: Vec<[usize; 2]>,
    pub(super) points: usize,
    /// Their values, and then the time derivative of each output.
    pub(super) values: Vec<T>,
}

impl<T: Scalar> Partials<T> {
    pub(super) fn new(
        context: &Context,
        graph: &mut Graph,
        outputs: &[Expr],
        points: &[Point],
    ) -> (Tape<T>, Self) {
        let (mut pairs, mut exprs) = (Vec::new(), Vec::new());
        for (output, &expr) in outputs.iter().enumerate() {
            let is_current = |&input: &usize| {
                !matches!(context.leaves.get(input).operand, Operand::Past(..) | Operand::Normal(_))
            };
            for input in graph.inputs(&[expr]).into_iter().filter(is_current) {
                pairs.push([output, input]);
                exprs.push(graph.differentiate(expr, Variable::Input(input)));
            }
        }
        exprs.extend(outputs.iter().map(|&expr| graph.differentiate(expr, Variable::Time)));
        let values = vec![T::ZERO; exprs.len() * points.len()];
        (Tape::new(graph, &exprs, points), Self { pairs, points: points.len(), values })
    }

    /// Adds to each output its partials times the changes of the `inputs`.
    pub(super) fn add_products(&self, out: &mut [T], inputs: &[&[T]]) {
        for (&[output, input], partial) in self.pairs.iter().zip(self.values.chunks(self.points)) {
            let terms = partial.iter().zip(inputs[input]);
            out[output * self.points..]
                .iter_mut()
                .zip(terms)
                .for_each(|(sum, (&a, &x))| *sum += a * x);
        }
    }
}
