//! The terms of a linear operator.

use phistep_core::{Coefficient, Error, Result};

/// One summand of a differential operator. Axes are numbered 0, 1 and 2. On a surface, a derivative
/// is that component of the tangential gradient.
///
/// Within a cell a coefficient is sampled at inner points only, so it may jump across facets.
#[derive(Clone, Debug)]
pub struct FemTerm {
    pub(crate) kind: Kind,
    pub(crate) coefficient: Coefficient,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Kind {
    Value,
    Convection(usize),
    Diffusion(usize, usize),
}

impl FemTerm {
    /// `c u`.
    pub fn value(c: impl Into<Coefficient>) -> Self {
        Self { kind: Kind::Value, coefficient: c.into() }
    }

    /// `b du/dx` along `axis`.
    pub fn convection(axis: usize, b: impl Into<Coefficient>) -> Self {
        Self { kind: Kind::Convection(axis), coefficient: b.into() }
    }

    /// `d/dx_outer (k du/dx_inner)`.
    pub fn diffusion(outer: usize, inner: usize, k: impl Into<Coefficient>) -> Self {
        Self { kind: Kind::Diffusion(outer, inner), coefficient: k.into() }
    }

    pub(crate) fn check_axes(&self, dimension: usize) -> Result<()> {
        let axis = match self.kind {
            Kind::Value => 0,
            Kind::Convection(axis) => axis,
            Kind::Diffusion(outer, inner) => outer.max(inner),
        };
        Error::check_range("the axis of a term", axis as f64, axis < dimension, "one of the mesh's")
    }
}
