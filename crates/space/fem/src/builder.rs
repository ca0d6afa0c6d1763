//! From terms and boundary conditions to a discretisation.

use std::sync::Arc;

use phistep_core::{Error, Result, Scalar, Side};

use crate::layout::{Layout, PartCondition};
use crate::term::Kind;
use crate::{Boundary, Fem, FemTerm, Mesh};

/// The matrix in front of the time derivative.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub enum Mass {
    /// Galerkin's: the integrals of products of hat functions.
    #[default]
    Consistent,
    /// The row sums of the mass matrix, on the diagonal. The terms `c u` and Robin conditions are
    /// lumped alike.
    Lumped,
}

/// A part of a mesh. An index, a name and a [`Side`] all convert to one.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum PartId {
    /// The place of the part in [`Mesh::parts`].
    Index(usize),
    /// The name of the part.
    Name(String),
}

impl From<usize> for PartId {
    fn from(index: usize) -> Self {
        Self::Index(index)
    }
}

impl From<&str> for PartId {
    fn from(name: &str) -> Self {
        Self::Name(name.into())
    }
}

impl From<Side> for PartId {
    fn from(side: Side) -> Self {
        side.name().into()
    }
}

impl PartId {
    fn find(&self, mesh: &Mesh) -> Result<usize> {
        let (index, asked) = match self {
            &Self::Index(i) => ((i < mesh.parts().len()).then_some(i), i.to_string()),
            Self::Name(name) => (mesh.part(name), format!("{name:?}")),
        };
        index.ok_or_else(|| {
            let names = Vec::from_iter(mesh.parts().iter().filter_map(|part| part.name()));
            let reason = format!("the mesh has no part {asked}, and its names are {names:?}");
            Error::Unsuitable { reason, cure: "use one of those" }
        })
    }
}

/// Collects the parts of a [`Fem`].
#[derive(Clone, Debug)]
#[must_use]
pub struct FemBuilder<T> {
    mesh: Arc<Mesh>,
    terms: Vec<(T, FemTerm)>,
    named: Vec<(PartId, Boundary)>,
    others: Option<Boundary>,
    mass: Mass,
}

impl<T: Scalar> FemBuilder<T> {
    pub(crate) fn new(mesh: Arc<Mesh>) -> Self {
        Self { mesh, terms: Vec::new(), named: Vec::new(), others: None, mass: Mass::default() }
    }

    /// Adds `weight` times `term`.
    pub fn term(mut self, weight: T, term: FemTerm) -> Self {
        self.terms.push((weight, term));
        self
    }

    /// Adds `weight` times the Laplacian.
    pub fn laplace(self, weight: T) -> Self {
        (0..self.mesh.axis_count())
            .fold(self, |sum, axis| sum.term(weight, FemTerm::diffusion(axis, axis, 1.0)))
    }

    /// Sets the condition on one part. Where two such parts overlap, that of the smaller holds.
    pub fn boundary(mut self, part: impl Into<PartId>, boundary: Boundary) -> Self {
        self.named.push((part.into(), boundary));
        self
    }

    /// Sets the condition on the facets of the boundary that have no other.
    pub fn all_sides(mut self, boundary: Boundary) -> Self {
        self.others = Some(boundary);
        self
    }

    /// Chooses the mass matrix, which is consistent by default.
    pub fn mass(mut self, mass: Mass) -> Self {
        self.mass = mass;
        self
    }

    /// Assembles the discretisation. The whole boundary needs conditions if a term differentiates.
    pub fn build(self) -> Result<Fem<T>> {
        self.terms.iter().try_for_each(|(_, term)| term.check_axes(self.mesh.axis_count()))?;
        let unnamed = self.others.as_ref().map(|boundary| PartCondition { boundary, named: false });
        let mut claims = vec![unnamed; self.mesh.parts().len()];
        for (part, boundary) in &self.named {
            claims[part.find(&self.mesh)?] = Some(PartCondition { boundary, named: true });
        }
        let differentiates = self.terms.iter().any(|(_, term)| term.kind != Kind::Value);
        let layout = Layout::new(self.mesh.clone(), &claims, differentiates)?;
        Fem::new(layout, &self.terms, self.mass)
    }
}
