//! A field of up to fourth order as a tensor product of lines, one for each axis of a box.

use std::sync::Arc;

use phistep_core::{Axis, Coefficient, Condition, Error, Scalar, Side, vector};
use phistep_fd::Nodes;
use phistep_formula::Graph;
use phistep_operators::{AxisPolynomial, KroneckerSum, Line, Sparse, Tensor};
use phistep_problem::terms::{Orders, Stencil, along};

use crate::spaces::field::{coefficient, outer_product};
use crate::spaces::{Built, Derivative, FieldDescription, FieldSpace, Shared};

/// A coupled system with more entries in a term is applied axis by axis.
const MAX_ASSEMBLED: f64 = 2e7;

/// Discretises a field by the `line` that goes with each axis and the conditions at its two ends.
pub fn on_lines<T: Scalar>(
    description: &FieldDescription<'_>,
    line: fn(Axis, [&[Condition]; 2]) -> phistep_core::Result<Line>,
) -> phistep_core::Result<Shared<T>> {
    let lines = description.domain.axes().iter().enumerate().map(|(index, &axis)| {
        let [low, high] = Side::both(index).map(|side| conditions(description, side));
        line(axis, [&low?, &high?])
    });
    let tensor = Tensor::new(lines.collect::<Built<_>>()?, &terms(description))?;
    Ok(Arc::new(tensor))
}

pub(super) fn terms<T: Scalar>(
    description: &FieldDescription<'_>,
) -> Vec<(T, Orders, Coefficient)> {
    let term = |(weight, stencil, factor): (T, Stencil, _)| {
        (weight, stencil.orders(), coefficient(description.graph, factor))
    };
    // A term of weight 0 stands for the derivatives in the reaction and in other equations.
    let highest =
        (0..3).map(|axis| (T::ZERO, along(axis, description.field.depth.along[axis]), 0.0.into()));
    description.real_terms().map(term).chain(highest).collect()
}

pub(super) fn conditions(description: &FieldDescription<'_>, side: Side) -> Built<Vec<Condition>> {
    let FieldDescription { graph, domain, field, .. } = description;
    let mut corner = [0.0; 3];
    corner[side.axis()] = domain.axes()[side.axis()].ends()[usize::from(side.outward() > 0.0)];
    let varies = |factor| (0..3).any(|a| a != side.axis() && graph.dependence(factor).axes[a]);
    let each = field.conditions_on(side).map(|condition| {
        if condition.factors.into_iter().any(varies) {
            return Err(Error::Unsuitable {
                reason: format!("the factors of a condition vary along {}", side.name()),
                cure: "only equations of second order on fd2 allow that",
            });
        }
        Ok(Condition::new(condition.factors.map(|factor| graph.sample(factor, 0.0, &[corner])[0])))
    });
    each.collect()
}

impl<T: Scalar> FieldSpace<T> for Tensor<T> {
    fn stencil(
        self: Arc<Self>,
        _: &Arc<Graph>,
        stencil: Stencil,
        _: Nodes,
    ) -> Built<Derivative<T>> {
        let Stencil::Neighbour(axis, side) = stencil else {
            return Ok(Box::new(move |out, unknowns, data| {
                self.derivative(out, stencil.orders(), unknowns, data)
            }));
        };
        let steps = toward_neighbour(&self.lines()[axis], side);
        Ok(Box::new(move |out, unknowns, data| {
            let mut term = out.to_vec();
            self.derivative(out, [0; 3], unknowns, data);
            for (order, weight) in steps {
                self.derivative(&mut term, along(axis, order), unknowns, data);
                vector::add_scaled(out, weight.into(), &term);
            }
        }))
    }

    fn weights(&self) -> Built<Vec<f64>> {
        Ok(outer_product(self.lines().iter().map(|line| line.weights().to_vec())))
    }

    fn separated(&self) -> Option<&KroneckerSum<T>> {
        self.kronecker_sum()
    }

    fn polynomial(&self) -> Option<AxisPolynomial<T>> {
        Tensor::polynomial(self)
    }

    fn matrix(&self) -> Option<Sparse<T>> {
        (self.nonzeros() <= MAX_ASSEMBLED).then(|| self.to_sparse())
    }

    fn stencil_matrix(&self, _: &Arc<Graph>, stencil: Stencil) -> Option<Sparse<T>> {
        let size = |(line, order): (&Line, usize)| {
            let n = line.nodes().len() as f64;
            n * if order == 0 { 1.0 } else { line.row_entries() }
        };
        let entries: f64 = self.lines().iter().zip(stencil.orders()).map(size).product();
        let matrix =
            (entries <= MAX_ASSEMBLED).then(|| self.derivative_matrix(stencil.orders()))?;
        let Stencil::Neighbour(axis, side) = stencil else { return Some(matrix) };
        let mut entries = Vec::from_iter(matrix.entries());
        for (order, weight) in toward_neighbour(&self.lines()[axis], side) {
            let derivative = self.derivative_matrix(along(axis, order));
            entries.extend(derivative.entries().map(|(i, j, a)| (i, j, a.times(weight))));
        }
        Sparse::new(matrix.shape().0, matrix.shape().1, entries).ok()
    }
}

/// The orders and weights of the derivatives in Taylor's polynomial for the next node on this
/// `side`, which is exact for central differences.
fn toward_neighbour(line: &Line, side: isize) -> [(usize, f64); 2] {
    let h = side as f64 * (line.nodes()[1] - line.nodes()[0]);
    [(1, h), (2, 0.5 * h * h)]
}
