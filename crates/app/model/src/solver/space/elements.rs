//! A field on a mesh, by linear elements. Their weak form takes second derivatives as divergences,
//! so a factor moves inside:
//!
//! ```text
//! c d_a(k d_b u) = d_a(c k d_b u) - (d_a c) k d_b u.
//! ```

use std::sync::Arc;

use phistep_core::{Discretisation, Error, Scalar};
use phistep_fd::{Grid, Nodes};
use phistep_fem::{Fem, Mesh, Term};
use phistep_formula::{Derivative::Axis, Expr, Graph, Scope, SpaceTime};
use phistep_operators::Sparse;

use super::{Built, Derivative, Description, FieldSpace, Shared, boundary, coefficient};
use crate::problem::Wall;
use crate::problem::leaves::{Stencil, axes_of};

/// The mesh of a box with one or two axes, on the same nodes.
pub(super) fn mesh(grid: &Grid) -> Built<Arc<Mesh>> {
    let axes = grid.axes();
    axes.get(1)
        .map_or_else(|| Mesh::interval(axes[0]), |&y| Mesh::rectangle(axes[0], y))
        .map(Arc::new)
}

pub(super) fn build<T: Scalar>(mesh: Arc<Mesh>, description: &Description<'_>) -> Built<Shared<T>> {
    let (mut graph, mut terms) = (Graph::clone(description.graph), Vec::new());
    for (weight, stencil, factor) in description.real_terms::<T>() {
        let (axes, inner) = parts(&mut graph, stencil);
        terms.push((weight, axes.clone(), graph.mul(factor, inner)));
        if let [outer, along] = axes[..] {
            let slope = SpaceTime.derivative(&mut graph, Axis(outer), factor).map_err(|_| {
                let reason =
                    "finite elements cannot take a factor that jumps before a second derivative"
                        .into();
                Error::Unsuitable { reason, cure: "write div(k*grad(u))" }
            })?;
            terms.push((-weight, vec![along], graph.mul(slope, inner)));
        }
    }
    terms.retain(|term| graph.as_constant(term.2) != Some(0.0));
    let graph = &Arc::new(graph);
    let mut builder = Fem::builder(mesh).mass(description.requests.mass());
    for (weight, axes, factor) in terms {
        builder = builder.term(weight, term(graph, &axes, factor));
    }
    for condition in &description.field.conditions {
        let boundary = boundary(graph, condition);
        builder = match condition.wall {
            Wall::Side(side) => builder.boundary(side, boundary),
            Wall::Part(part) => builder.boundary(part, boundary),
            Wall::Others => builder.all_sides(boundary),
        };
    }
    Ok(Arc::new(builder.build()?))
}

/// The axes along which `stencil` differentiates, and the coefficient under its derivative.
fn parts(graph: &mut Graph, stencil: Stencil) -> (Vec<usize>, Expr) {
    let inner = if let Stencil::Diffusion(_, k) = stencil { k } else { graph.constant(1.0) };
    (axes_of(stencil.orders()).collect(), inner)
}

fn term(graph: &Arc<Graph>, axes: &[usize], factor: Expr) -> Term {
    match (axes, coefficient(graph, factor)) {
        (&[outer, inner, ..], k) => Term::diffusion(outer, inner, k),
        (&[axis], b) => Term::convection(axis, b),
        ([], c) => Term::value(c),
    }
}

fn derivative<T: Scalar>(
    space: &Fem<T>,
    graph: &Graph,
    stencil: Stencil,
) -> Built<phistep_fem::Derivative<T>> {
    let mut graph = graph.clone();
    let (axes, inner) = parts(&mut graph, stencil);
    space.derivative(term(&Arc::new(graph), &axes, inner))
}

impl<T: Scalar> FieldSpace<T> for Fem<T> {
    fn stencil(
        self: Arc<Self>,
        graph: &Arc<Graph>,
        stencil: Stencil,
        _: Nodes,
    ) -> Built<Derivative<T>> {
        if stencil == Stencil::VALUE {
            return Ok(Box::new(move |out, unknowns, data| self.expand(out, unknowns, data)));
        }
        let derivative = derivative(&self, graph, stencil)?;
        Ok(Box::new(move |out, unknowns, data| derivative.apply(out, unknowns, data)))
    }

    fn weights(&self) -> Built<Vec<f64>> {
        Ok(self.mesh().weights())
    }

    fn matrix(&self) -> Option<Sparse<T>> {
        self.matrix().cloned()
    }

    fn stencil_matrix(&self, graph: &Arc<Graph>, stencil: Stencil) -> Option<Sparse<T>> {
        Some(derivative(self, graph, stencil).ok()?.matrix().clone())
    }
}
