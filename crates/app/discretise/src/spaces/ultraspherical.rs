//! `ultraspherical`: Galerkin's method with banded matrices on an interval (Appiah-Kubi 2020).

use std::sync::Arc;

use phistep_auto::system::Facts;
use phistep_core::{Axis, Discretisation, Error, Scalar, Side};
use phistep_fd::Nodes;
use phistep_formula::Graph;
use phistep_problem::Domain;
use phistep_problem::Problem;
use phistep_problem::terms::Stencil;
use phistep_spectral::Galerkin;

use crate::spaces::collocation::describe_polynomials;
use crate::spaces::lines::{conditions, terms};
use crate::spaces::{
    Built, Conservation, Derivative, Discretise, Eigenvectors, FieldDescription, FieldSpace,
    Obstacle, Shared, Space,
};

pub(super) struct Ultraspherical;

impl Space for Ultraspherical {
    fn name(&self) -> &'static str {
        "ultraspherical"
    }

    fn summary(&self) -> &'static str {
        "spectral and banded, on an interval"
    }

    fn is_spectral(&self) -> bool {
        true
    }

    fn source(&self) -> &'static str {
        "Appiah-Kubi (2020)"
    }

    fn obstacle(&self, domain: &Domain) -> Option<Obstacle> {
        let wide = Obstacle { reason: "it takes one axis", instead: "chebyshev" };
        let has_sides = domain.sides().next().is_some();
        Obstacle::unless(has_sides, domain).or((domain.axes().len() > 1).then_some(wide))
    }

    fn places_nodes(&self) -> bool {
        true
    }

    fn is_central(&self) -> bool {
        false
    }

    fn conservation(&self) -> Conservation {
        Conservation::Galerkin
    }

    fn eigenvectors(&self) -> Eigenvectors {
        Eigenvectors::Banded
    }

    fn describe(&self, problem: &Problem, facts: &mut Facts) {
        describe_polynomials(problem, facts);
        (facts.linear.row_entries, facts.linear.is_modal) = (40.0, true);
        facts.linear.is_global = true;
        facts.linear.is_ill_conditioned = true;
        facts.boundary.has_traces = false;
    }

    fn alternative(&self) -> Option<&'static str> {
        Some("try space = \"chebyshev\", which takes more")
    }
}

impl<T: Scalar> Discretise<T> for Ultraspherical {
    fn discretise(&self, field: &FieldDescription<'_>) -> Built<Shared<T>> {
        build(field)
    }
}

fn build<T: Scalar>(description: &FieldDescription<'_>) -> Built<Shared<T>> {
    let axis = description.domain.axes()[0];
    let mut builder = Galerkin::builder(axis);
    for (weight, [order, ..], factor) in terms(description) {
        // It is integrated from within, which would hide a pole at an end.
        factor.sample(&axis.ends().map(|x| [x, 0.0, 0.0]))?;
        builder = builder.term(weight, order, factor);
    }
    for side in Side::both(0) {
        builder =
            conditions(description, side)?.into_iter().fold(builder, |b, c| b.boundary(side, c));
    }
    Ok(Arc::new(builder.build()?))
}

impl<T: Scalar> FieldSpace<T> for Galerkin<T> {
    fn stencil(
        self: Arc<Self>,
        _: &Arc<Graph>,
        stencil: Stencil,
        _: Nodes,
    ) -> Built<Derivative<T>> {
        Ok(Box::new(move |out, unknowns, data| {
            self.derivative(out, stencil.order(), unknowns, data)
        }))
    }

    /// Its nodes are those of collocation.
    fn weights(&self) -> Built<Vec<f64>> {
        let line =
            phistep_spectral::chebyshev(Axis::new(0.0, 1.0, self.node_count() - 1), [&[], &[]]);
        let reason = "`mean` needs a degree of at most 1,024".into();
        Ok(line.map_err(|_| Error::Unsuitable { reason, cure: "lower it" })?.weights().to_vec())
    }
}
