//! A field of at most second order, by differences of second order.

use std::sync::Arc;

use phistep_core::{Point, Scalar, Side};
use phistep_fd::{Advection, Fd2, Grid, Nodes, Term};
use phistep_formula::Graph;
use phistep_operators::{KroneckerSum, Sparse};

use super::{
    Built, Derivative, Description, FieldSpace, Shared, boundary, coefficient, outer_product,
};
use crate::problem::leaves::{Stencil, axes_of};

pub(super) fn build<T: Scalar>(grid: &Grid, description: &Description<'_>) -> Built<Shared<T>> {
    let (graph, mut builder) =
        (description.graph, Fd2::builder(grid.clone()).divided(description.team));
    let advection = description.requests.advection();
    for (weight, stencil, factor) in description.real_terms::<T>() {
        // An imaginary speed carries nothing along.
        let advection = if weight == T::ONE { advection } else { Advection::Central };
        let term = term(graph, stencil).upwinded(advection);
        builder = builder.term(weight, term.with_factor(coefficient(graph, factor)));
    }
    for (side, condition) in
        grid.sides().flat_map(|s| description.field.conditions_on(s).map(move |c| (s, c)))
    {
        let boundary = boundary(graph, condition);
        builder = builder.boundary(side, boundary);
    }
    Ok(Arc::new(builder.build()?))
}

fn term(graph: &Arc<Graph>, stencil: Stencil) -> Term {
    let orders = stencil.orders();
    let mut axes = axes_of(orders);
    match (stencil, axes.next(), axes.next()) {
        (Stencil::Advection(axis, v), ..) => Term::advection(axis, coefficient(graph, v)),
        (Stencil::Balanced(axis, v, ends), ..) => {
            let sides = Side::both(axis).into_iter().zip(ends).filter(|end| end.1);
            let term = Term::advection(axis, coefficient(graph, v));
            sides.fold(term, |term, (side, _)| term.balanced_on(side))
        }
        (Stencil::Diffusion(axis, k), ..) => Term::diffusion(axis, coefficient(graph, k)),
        (Stencil::Upwind { axis, v, sign, stencil }, ..) => {
            Term::advection(axis, coefficient(graph, v)).with_factor(sign).upwinded(stencil)
        }
        (Stencil::Riesz(axis, alpha), ..) => Term::riesz(axis, alpha),
        (Stencil::Neighbour(axis, side), ..) => Term::neighbour(axis, side > 0),
        (_, Some(first), Some(second)) => Term::mixed(first, second),
        (_, Some(axis), None) => Term::advection(axis, 1.0),
        (_, None, _) => Term::value(),
    }
}

impl<T: Scalar> FieldSpace<T> for Fd2<T> {
    fn stencil(
        self: Arc<Self>,
        graph: &Arc<Graph>,
        stencil: Stencil,
        nodes: Nodes,
    ) -> Built<Derivative<T>> {
        let derivative = self.derivative(term(graph, stencil), nodes)?;
        Ok(Box::new(move |out, unknowns, data| derivative.apply(out, unknowns, data)))
    }

    /// Those of the trapezoidal rule, whose sum the differences conserve.
    fn weights(&self) -> Built<Vec<f64>> {
        Ok(outer_product(self.grid().axes().iter().enumerate().map(|(index, axis)| {
            let is_end = |i| !axis.is_periodic() && (i == 0 || i == axis.cells());
            let nodes = if index == 0 { self.slabs().own_planes() } else { 0..axis.node_count() };
            nodes.map(|i| if is_end(i) { 0.5 } else { 1.0 }).collect()
        })))
    }

    fn unknown_nodes(&self) -> Option<Vec<Point>> {
        Some(self.positions(Nodes::Unknown))
    }

    fn separated(&self) -> Option<&KroneckerSum<T>> {
        self.kronecker_sum()
    }

    fn matrix(&self) -> Option<Sparse<T>> {
        self.to_sparse()
    }

    fn stencil_matrix(&self, graph: &Arc<Graph>, stencil: Stencil) -> Option<Sparse<T>> {
        self.derivative(term(graph, stencil), Nodes::All).ok()?.matrix().cloned()
    }
}
