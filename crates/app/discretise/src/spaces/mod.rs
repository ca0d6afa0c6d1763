//! The spaces. Each is one module, which owns all that is known of it, and one line in [`SPACES`].

mod collocation;
mod compact4;
mod fd2;
mod fd4;
mod fem;
mod field;
mod fourier;
mod graph;
mod lines;
mod space;
mod ultraspherical;
mod volumes;

use phistep_problem::Domain;

pub(crate) use self::field::{Built, boundary};
pub use self::field::{Derivative, FieldDescription, FieldSpace, Shared};
pub use self::lines::on_lines;
pub use self::space::{Conservation, Discretise, Eigenvectors, LinearTerms, Obstacle, Space};
pub(crate) use self::ultraspherical::in_elements;
pub use crate::rewrite::{Rewriting, Split};

/// All spaces that have a name in problem files.
// A static, since each crate that names a constant compiles all that it points to.
pub static SPACES: &[&dyn Space] = &[
    FD2,
    FD4,
    &compact4::Compact4,
    &fem::Elements,
    &fourier::FourierSeries,
    &collocation::CHEBYSHEV,
    &collocation::LEGENDRE,
    &ultraspherical::Ultraspherical { has_breaks: false },
    &graph::GraphLaplacian,
];

pub(crate) const FD2: &dyn Space = &fd2::SecondOrder;
pub(crate) const IN_ELEMENTS: &dyn Space = &ultraspherical::Ultraspherical { has_breaks: true };
pub(crate) const FD4: &dyn Space = &fd4::FourthOrder;

/// The balances of control volumes that go by the name of `space`, if it has any.
pub(crate) fn balances_of(space: &dyn Space) -> Option<&'static dyn Space> {
    static BALANCES: [volumes::Balances; 2] =
        [volumes::Balances(FD2), volumes::Balances(&fem::Elements)];
    BALANCES
        .iter()
        .map(|balances| balances as &dyn Space)
        .find(|balances| balances.name() == space.name())
}

/// The spectral spaces that are offered in place of another, the fastest first.
pub(crate) static SPECTRAL: [&dyn Space; 2] = [&fourier::FourierSeries, &collocation::CHEBYSHEV];

/// The space that suits `domain` best, and why.
pub(crate) fn suiting(domain: &Domain) -> (&'static dyn Space, &'static str) {
    match domain {
        Domain::Graph(_) => (&graph::GraphLaplacian, "the domain is a graph"),
        Domain::Mesh(..) => (&fem::Elements, "the domain is a mesh"),
        Domain::Box(..) if domain.axes().is_empty() => (FD2, "the domain has no axes"),
        Domain::Box(..) if domain.sides().next().is_none() => {
            (&fourier::FourierSeries, "all axes are periodic")
        }
        Domain::Box(..) => (FD2, "the box has sides"),
    }
}
