//! A field as a Fourier series.

use std::sync::Arc;

use phistep_core::{Complex64, Discretisation, Operator, Scalar};
use phistep_fd::Nodes;
use phistep_formula::Graph;
use phistep_operators::{Multiplier, Spectrum};
use phistep_spectral::Fourier;

use super::{Built, Derivative, Description, FieldSpace, Shared, coefficient};
use crate::problem::leaves::{Stencil, along};

pub(super) fn build<T: Scalar>(description: &Description<'_>) -> Built<Shared<T>> {
    let graph = description.graph;
    let mut builder = Fourier::builder(description.domain.axes().iter().copied());
    for (weight, stencil, factor) in description.real_terms::<T>() {
        builder = match stencil {
            // These are left only where their factor is constant.
            Stencil::Advection(axis, inner) | Stencil::Diffusion(axis, inner) => {
                let weight = weight.times(graph.sample(factor, 0.0, &[[0.0; 3]])[0]);
                let before = along(axis, stencil.order() - 1);
                builder.conservative_term(weight, along(axis, 1), coefficient(graph, inner), before)
            }
            Stencil::Riesz(axis, alpha) => {
                builder.riesz(weight.times(graph.sample(factor, 0.0, &[[0.0; 3]])[0]), axis, alpha)
            }
            _ => builder.term(weight, stencil.orders(), coefficient(graph, factor)),
        };
    }
    Ok(Arc::new(builder.build()?))
}

impl<T: Scalar> FieldSpace<T> for Fourier<T> {
    fn stencil(
        self: Arc<Self>,
        _: &Arc<Graph>,
        stencil: Stencil,
        _: Nodes,
    ) -> Built<Derivative<T>> {
        if let Stencil::Riesz(axis, alpha) = stencil {
            let symbol = Multiplier::new(Spectrum::Complex(self.riesz_symbol(axis, alpha)));
            return Ok(Box::new(move |out, unknowns, _| {
                let mut modes = unknowns.to_vec();
                symbol.apply(&mut modes, unknowns);
                self.expand(out, &modes, &[]);
            }));
        }
        Ok(Box::new(move |out, unknowns, _| self.derivative(out, stencil.orders(), unknowns)))
    }

    fn symbol(&self) -> Option<&[Complex64]> {
        Fourier::symbol(self)
    }

    fn stencil_symbol(&self, stencil: Stencil) -> Option<Vec<Complex64>> {
        Some(match stencil {
            Stencil::Riesz(axis, alpha) => self.riesz_symbol(axis, alpha),
            _ => self.derivative_symbol(stencil.orders()),
        })
    }

    fn dealias(&self, unknowns: &mut [T]) {
        Fourier::dealias(self, unknowns);
    }
}
