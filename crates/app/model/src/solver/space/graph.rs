//! A field on a graph.

use std::sync::Arc;

use phistep_core::{Discretisation, Operator, Point, Scalar};
use phistep_fd::Nodes;
use phistep_formula::Graph;
use phistep_graph::{Diffusion, Network};
use phistep_operators::Sparse;

use super::{Built, Derivative, Description, FieldSpace, Shared};
use crate::problem::leaves::Stencil;

pub(super) fn build<T: Scalar>(
    network: &Network,
    description: &Description<'_>,
) -> Built<Shared<T>> {
    let (nodes, mut coefficients) =
        (description.domain.nodes(0..description.domain.node_count()), Vec::new());
    for (weight, stencil, factor) in description.real_terms::<T>() {
        let (power, values) = (stencil.order() / 2, description.graph.sample(factor, 0.0, &nodes));
        coefficients.resize(coefficients.len().max(power + 1), vec![T::ZERO; nodes.len()]);
        coefficients[power].iter_mut().zip(values).for_each(|(c, value)| *c += weight.times(value));
    }
    Ok(Arc::new(Diffusion::polynomial(network, &coefficients)?))
}

impl<T: Scalar> FieldSpace<T> for Diffusion<T> {
    fn stencil(
        self: Arc<Self>,
        _: &Arc<Graph>,
        stencil: Stencil,
        _: Nodes,
    ) -> Built<Derivative<T>> {
        let matrix = self.network().laplacian_power::<T>(stencil.order() / 2)?;
        Ok(Box::new(move |out, unknowns, _| matrix.apply(out, unknowns)))
    }

    fn unknown_nodes(&self) -> Option<Vec<Point>> {
        Some(self.nodes())
    }

    fn matrix(&self) -> Option<Sparse<T>> {
        Some(Diffusion::matrix(self).clone())
    }

    fn stencil_matrix(&self, _: &Arc<Graph>, stencil: Stencil) -> Option<Sparse<T>> {
        self.network().laplacian_power(stencil.order() / 2).ok()
    }
}
