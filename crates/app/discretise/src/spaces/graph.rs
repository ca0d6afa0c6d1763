//! `graph`: polynomials in the Laplacian of a weighted graph.

use std::sync::Arc;

use phistep_auto::system::Facts;
use phistep_core::{Discretisation, Error, Operator, Point, Scalar};
use phistep_fd::Nodes;
use phistep_formula::{Diagnostic, Graph};
use phistep_graph::{Diffusion, Network};
use phistep_operators::Sparse;
use phistep_problem::Problem;
use phistep_problem::terms::Stencil;
use phistep_problem::{Domain, Field};

use crate::rewrite::{Rewriting, Split};
use crate::spaces::{
    Built, Conservation, Derivative, Discretise, FieldDescription, FieldSpace, Obstacle, Shared,
    Space, suiting,
};

pub(super) struct GraphLaplacian;

impl Space for GraphLaplacian {
    fn name(&self) -> &'static str {
        "graph"
    }

    fn summary(&self) -> &'static str {
        "the Laplacian of a weighted graph"
    }

    fn obstacle(&self, domain: &Domain) -> Option<Obstacle> {
        match domain {
            Domain::Box(..) => {
                Some(Obstacle { reason: "the domain is a box", instead: suiting(domain).0.name() })
            }
            _ => Obstacle::unless(matches!(domain, Domain::Graph(_)), domain),
        }
    }

    fn check_order(&self, _: &Domain, _: &Field) -> Result<(), Diagnostic> {
        Ok(())
    }

    fn takes_jumps(&self, _: &Field) -> bool {
        true
    }

    fn is_central(&self) -> bool {
        false
    }

    fn conservation(&self) -> Conservation {
        Conservation::Exact
    }

    fn describe(&self, _: &Problem, facts: &mut Facts) {
        facts.boundary.has_traces = false;
    }

    /// Its Laplacian has no chain rule, and takes any formula as it stands.
    fn rewrite(&self, _: Rewriting<'_>, _: &mut Split) -> Result<(), Diagnostic> {
        Ok(())
    }
}

impl<T: Scalar> Discretise<T> for GraphLaplacian {
    fn discretise(&self, field: &FieldDescription<'_>) -> Built<Shared<T>> {
        let Domain::Graph(network) = field.domain else {
            return Err(Error::Unsuitable {
                reason: "the domain is no graph".into(),
                cure: "give one",
            });
        };
        build(network, field)
    }
}

fn build<T: Scalar>(network: &Network, description: &FieldDescription<'_>) -> Built<Shared<T>> {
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
