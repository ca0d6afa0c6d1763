//! A field with constant diffusion, by compact differences.

use std::sync::Arc;

use phistep_compact::Compact;
use phistep_core::{Error, Scalar};
use phistep_fd::{Grid, Nodes};
use phistep_formula::Graph;
use phistep_operators::PencilSum;

use super::{Built, Derivative, Description, FieldSpace, Shared, polynomial};
use crate::problem::leaves::Stencil;

pub(super) fn build<T: Scalar>(grid: &Grid, description: &Description<'_>) -> Built<Shared<T>> {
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
        builder = polynomial::conditions(description, side)?
            .into_iter()
            .fold(builder, |b, c| b.boundary(side, c));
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
