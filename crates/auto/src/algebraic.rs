//! The equations that a system solves itself: its linear constraints, and all of them at the start.

use phistep_boundary::Uncorrected;
use phistep_core::{
    BoundaryData, Discretisation, Factor, Nodal, Operator, Reaction, Result, Scalar,
};
use phistep_diagonal::{Eigenbasis, computed_lengths};
use phistep_integrators::Bdf;
use phistep_operators::{KroneckerSum, Sparse};

use crate::catalogue::MAX_DENSE;
use crate::newton::Newton;
use crate::survey::Sampler;

/// The share of a run that is short beside all that happens in it.
const SHORT: f64 = 1e-9;

/// The parts of a system `d/dt m(t, u) = A u + C g(t) + f(t, u)`.
pub struct Implicit<'a, T: Scalar> {
    /// The maps between nodes, unknowns and data.
    pub space: &'a dyn Discretisation<T>,
    /// `A` as a matrix, if it is one.
    pub matrix: Option<&'a Sparse<T>>,
    /// The number of [sensitivities](crate::system::Facts::sensitivities).
    pub sensitivities: usize,
    /// The node of each unknown.
    pub nodes: Vec<usize>,
    /// The differentiable `m`.
    pub storage: Box<dyn Reaction<T> + 'a>,
    /// The differentiable `f`.
    pub reaction: Box<dyn Reaction<T> + 'a>,
    /// `g`.
    pub data: Box<dyn BoundaryData<T> + 'a>,
}

phistep_core::debug_by_name!(Implicit<'_, T> where T: Scalar);

impl<T: Scalar> Implicit<'_, T> {
    /// Changes the `unknowns` until they meet the constraints at the start of a `span`, within the
    /// `allowed` error.
    pub fn make_consistent(
        self,
        unknowns: &mut [T],
        span: std::ops::Range<f64>,
        allowed: f64,
    ) -> Result<()> {
        let Self { space, matrix, sensitivities, nodes, storage, reaction, data } = self;
        let linear: &dyn Operator<T> = matrix.map_or(space.operator(), |matrix| matrix);
        let reaction = Uncorrected::new(
            space,
            Nodal::new(space, reaction),
            Sampler::new(data, space.boundary()),
        );
        let solver = Newton::new(linear).with_matrix(matrix).with_sensitivities(sensitivities);
        let solver = solver.with_nodes(nodes).with_storage(storage);
        Bdf::new(linear, reaction, solver).make_consistent(
            span.start,
            unknowns,
            SHORT * (span.end - span.start),
            allowed,
        )
    }
}

/// A solver for `shift I - a` by its eigenvectors, unless they are costly or ill-conditioned.
pub fn by_transforms<T: Scalar>(a: &KroneckerSum<T>, shift: T) -> Option<Box<dyn Factor<T>>> {
    let basis =
        computed_lengths(a).into_iter().all(|len| len <= MAX_DENSE).then(|| Eigenbasis::new(a))?;
    Some(Box::new(Shifted(basis.ok()?, shift)))
}

struct Shifted<T>(Eigenbasis<T>, T);

impl<T: Scalar> Factor<T> for Shifted<T> {
    fn solve_in_place(&self, x: &mut [T]) -> Result<()> {
        self.0.factor(self.1).solve_in_place(x)
    }
}
