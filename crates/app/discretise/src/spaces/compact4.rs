//! `compact4`: compact differences of fourth order, for constant diffusion (Xiao and Cai 2025).

use std::sync::Arc;

use phistep_auto::system::Facts;
use phistep_compact::Compact;
use phistep_core::{Error, Scalar};
use phistep_fd::{Grid, Nodes};
use phistep_formula::{Diagnostic, Graph};
use phistep_operators::PencilSum;
use phistep_problem::Problem;
use phistep_problem::terms::{Leaf, Operand, Stencil};
use phistep_problem::{Domain, Field};

use crate::spaces::fd4::obstacle_to_wide_stencils;
use crate::spaces::lines::conditions;
use crate::spaces::space::check_limit;
use crate::spaces::{
    Built, Derivative, Discretise, FieldDescription, FieldSpace, LinearTerms, Obstacle, Shared,
    Space,
};

pub(super) struct Compact4;

impl Space for Compact4 {
    fn name(&self) -> &'static str {
        "compact4"
    }

    fn summary(&self) -> &'static str {
        "order 4: compact, for constant diffusion"
    }

    fn source(&self) -> &'static str {
        "Xiao and Cai (2025)"
    }

    fn obstacle(&self, domain: &Domain) -> Option<Obstacle> {
        obstacle_to_wide_stencils(domain)
    }

    fn check_order(&self, _: &Domain, field: &Field) -> Result<(), Diagnostic> {
        check_limit(self.name(), field, (2, "second"), "set space = \"fd4\"")
    }

    fn interpolation_width(&self) -> usize {
        6
    }

    fn describe(&self, _: &Problem, facts: &mut Facts) {
        facts.linear.row_entries *= 10.0;
    }

    /// Its stencil holds only constant diffusion and decay. Other diffusion is refused there.
    fn restrict_linear_part(&self, part: LinearTerms<'_>) {
        let LinearTerms { graph, leaves, field, terms, .. } = part;
        terms.retain(|&(input, coefficient)| {
            let Leaf { operand, stencil } = leaves.get(input);
            operand != Operand::Field(field)
                || stencil.order() == 2
                || (stencil.order() == 0 && !graph.dependence(coefficient).space())
        });
    }
}

impl<T: Scalar> Discretise<T> for Compact4 {
    fn discretise(&self, field: &FieldDescription<'_>) -> Built<Shared<T>> {
        build(&Grid::new(field.domain.axes().iter().copied())?, field)
    }
}

fn build<T: Scalar>(grid: &Grid, description: &FieldDescription<'_>) -> Built<Shared<T>> {
    let mut builder = Compact::builder(grid.clone());
    for (weight, stencil, factor) in description.real_terms::<T>() {
        let along = stencil.orders().iter().position(|&order| order == 2);
        builder = match (description.graph.as_constant(factor), along) {
            (Some(factor), Some(axis)) => builder.diffusion(weight.times(factor), axis),
            (Some(factor), None) if stencil == Stencil::VALUE => {
                builder.value(weight.times(factor))
            }
            _ => {
                let reason = "compact4 takes constant diffusion along the axes only".into();
                return Err(Error::Unsuitable { reason, cure: "set space = \"fd4\"" });
            }
        };
    }
    for side in grid.sides() {
        builder =
            conditions(description, side)?.into_iter().fold(builder, |b, c| b.boundary(side, c));
    }
    Ok(Arc::new(builder.build()?))
}

impl<T: Scalar> FieldSpace<T> for Compact<T> {
    fn stencil(
        self: Arc<Self>,
        _: &Arc<Graph>,
        stencil: Stencil,
        _: Nodes,
    ) -> Built<Derivative<T>> {
        Ok(Box::new(move |out, unknowns, data| {
            self.explicit().derivative(out, stencil.orders(), unknowns, data)
        }))
    }

    fn weights(&self) -> Built<Vec<f64>> {
        self.explicit().weights()
    }

    fn pencils(&self) -> Option<&PencilSum<T>> {
        Some(self.pencil_sum())
    }
}
