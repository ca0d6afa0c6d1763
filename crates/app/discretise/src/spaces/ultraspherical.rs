//! `ultraspherical`: Galerkin's method with banded matrices on an interval (Appiah-Kubi 2020).
//!
//! Breaks cut it into elements of one degree, which share the nodes of the axis evenly.

use std::sync::Arc;

use phistep_auto::system::Facts;
use phistep_core::{Axis, Discretisation, Scalar, Side};
use phistep_fd::{Grid, Nodes};
use phistep_formula::{Diagnostic, Graph};
use phistep_problem::terms::{Leaf, Operand, Stencil};
use phistep_problem::{Domain, Error, Field, Problem};
use phistep_spectral::Galerkin;

use crate::spaces::collocation::describe_polynomials;
use crate::spaces::field::{coefficient, outer_product};
use crate::spaces::lines::conditions;
use crate::spaces::{
    Built, Conservation, Derivative, Discretise, Eigenvectors, FieldDescription, FieldSpace,
    Obstacle, Shared, Space,
};

pub(super) struct Ultraspherical {
    pub(super) has_breaks: bool,
}

/// `problem` with as many more cells as its elements need to share the nodes evenly. Fails unless
/// the `breaks` increase within the axis.
pub(crate) fn in_elements(problem: &Problem, breaks: &[f64]) -> Result<Problem, Error> {
    let axis = problem.domain().axes()[0];
    let ([from, to], count) = (axis.ends(), breaks.len() + 1);
    if ![&[from], breaks, &[to]].concat().is_sorted_by(|a, b| a < b) {
        let message = format!("the breaks must increase, and lie between {from} and {to}");
        return Err(Error::of_option("breaks", Diagnostic::new(message, "leave out the ends")));
    }
    let grid = Grid::new([Axis::new(from, to, axis.node_count().next_multiple_of(count) - 1)])?;
    Ok(problem.on(Domain::Box(grid, None, problem.domain().system())))
}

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

    fn options(&self) -> &'static [&'static str] {
        &["breaks"]
    }

    /// The builder refuses a jump that lies at no break.
    fn takes_jumps(&self, field: &Field) -> bool {
        self.has_breaks && field.depth.total <= 2
    }

    fn is_nested(&self) -> bool {
        !self.has_breaks
    }

    fn keeps_flux(&self, problem: &Problem, field: usize, leaf: Leaf, stands_alone: bool) -> bool {
        let is_own = leaf.operand == Operand::Field(field);
        let diffuses = is_own && stands_alone && matches!(leaf.stencil, Stencil::Diffusion(..));
        diffuses && self.takes_jumps(&problem.fields()[field])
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
    let (graph, breaks, [from, to]) = (description.graph, description.breaks, axis.ends());
    let degree = axis.node_count() / (breaks.len() + 1) - 1;
    let mut builder = Galerkin::builder(Axis::new(from, to, degree)).breaks(breaks.iter().copied());
    // A term of weight 0 stands for the derivatives in the reaction and in other equations.
    builder = builder.term(T::ZERO, description.field.depth.along[0], 0.0);
    for (weight, stencil, factor) in description.real_terms() {
        let factor = coefficient(graph, factor);
        // It is integrated from within, which would hide a pole at an end.
        let on_ends = factor.sample(&[from, to].map(|x| [x, 0.0, 0.0]))?;
        builder = match stencil {
            // This is left only where its factor is constant.
            Stencil::Diffusion(_, k) => {
                builder.diffusion(T::times(weight, on_ends[0]), coefficient(graph, k))
            }
            _ => builder.term(weight, stencil.order(), factor),
        };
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
        let degree = self.node_count() / self.half_lengths().count() - 1;
        let line = phistep_spectral::chebyshev(Axis::new(0.0, 1.0, degree), [&[], &[]]);
        let reason = "`mean` needs a degree of at most 1,024".into();
        let line =
            line.map_err(|_| phistep_core::Error::Unsuitable { reason, cure: "lower it" })?;
        Ok(outer_product([self.half_lengths().collect(), line.weights().to_vec()]))
    }
}
