//! `fem`: linear elements on a mesh (Göckler 2014). Their weak form takes second derivatives as divergences,
//! so a factor moves inside:
//!
//! ```math
//! c \, \partial_a (k \, \partial_b u)
//! = \partial_a (c k \, \partial_b u) - (\partial_a c) k \, \partial_b u.
//! ```

use std::sync::Arc;

use phistep_auto::system::Facts;
use phistep_core::{Discretisation, Error, Scalar};
use phistep_fd::Nodes;
use phistep_fem::{Fem, FemTerm, Mesh};
use phistep_formula::{Derivative::Axis, Diagnostic, Expr, Graph, Scope, SpaceTime};
use phistep_operators::Sparse;
use phistep_problem::Problem;
use phistep_problem::terms::{Leaf, Stencil, axes_of};
use phistep_problem::{Domain, Field, Wall};

use crate::spaces::field::{boundary, coefficient};
use crate::spaces::space::check_limit;
use crate::spaces::{
    Built, Conservation, Derivative, Discretise, Eigenvectors, FieldDescription, FieldSpace,
    Obstacle, Shared, Space, suiting,
};
use crate::volumes::mesh_of;

/// A mesh and the assembly of its matrices, for each node.
const BYTES_PER_NODE: f64 = 1000.0;

pub(super) struct Elements;

impl Space for Elements {
    fn name(&self) -> &'static str {
        "fem"
    }

    fn summary(&self) -> &'static str {
        "order 2: linear elements, on meshes"
    }

    fn source(&self) -> &'static str {
        "Göckler (2014)"
    }

    fn obstacle(&self, domain: &Domain) -> Option<Obstacle> {
        let (axes, instead) = (domain.axes(), suiting(domain).0.name());
        if axes.iter().any(|axis| axis.is_periodic()) {
            Some(Obstacle { reason: "an axis is periodic", instead })
        } else if axes.len() > 2 {
            Some(Obstacle { reason: "it takes one or two axes", instead })
        } else {
            Obstacle::unless(!axes.is_empty() || matches!(domain, Domain::Mesh(..)), domain)
        }
    }

    fn check_order(&self, _: &Domain, field: &Field) -> Result<(), Diagnostic> {
        let cure = "introduce a field for the Laplacian, or use a box and \"fd2\"";
        check_limit(self.name(), field, (2, "second"), cure)
    }

    fn options(&self) -> &'static [&'static str] {
        &["mass", "advection"]
    }

    fn allows_open_sides(&self) -> bool {
        false
    }

    fn takes_jumps(&self, _: &Field) -> bool {
        true
    }

    fn conservation(&self) -> Conservation {
        Conservation::Weak
    }

    fn eigenvectors(&self) -> Eigenvectors {
        Eigenvectors::None("finite elements do not separate by axis")
    }

    fn bytes(&self, domain: &Domain) -> f64 {
        if let Domain::Mesh(mesh, _) = domain {
            BYTES_PER_NODE * mesh.nodes().len() as f64
        } else {
            0.0
        }
    }

    fn describe(&self, _: &Problem, facts: &mut Facts) {
        facts.boundary.has_traces = false;
    }

    fn keeps_flux(&self, _: &Problem, _: usize, leaf: Leaf, _: bool) -> bool {
        matches!(leaf.stencil, Stencil::Diffusion(..))
    }
}

impl<T: Scalar> Discretise<T> for Elements {
    fn discretise(&self, field: &FieldDescription<'_>) -> Built<Shared<T>> {
        build(mesh_of(field.domain)?, field)
    }
}

fn build<T: Scalar>(mesh: Arc<Mesh>, description: &FieldDescription<'_>) -> Built<Shared<T>> {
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
    let mut builder = Fem::builder(mesh).mass(description.mass);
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

fn term(graph: &Arc<Graph>, axes: &[usize], factor: Expr) -> FemTerm {
    match (axes, coefficient(graph, factor)) {
        (&[outer, inner, ..], k) => FemTerm::diffusion(outer, inner, k),
        (&[axis], b) => FemTerm::convection(axis, b),
        ([], c) => FemTerm::value(c),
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
