//! The operator `sum_p c_pi (laplace^p u)_i` on a graph, as a discretisation without a boundary.

use phistep_core::{BoundaryPoint, Discretisation, Error, Operator, Point, Resolvent, Result};
use phistep_core::{Scalar, vector};
use phistep_operators::Sparse;

use crate::Network;

/// One field on a graph. Node `i` has the position `(i, 0, 0)`.
#[derive(Clone, Debug)]
pub struct Diffusion<T> {
    matrix: Sparse<T>,
    network: Network,
}

impl<T: Scalar> Diffusion<T> {
    /// Diffusion with one `diffusivity`.
    pub fn new(network: &Network, diffusivity: T) -> Result<Self> {
        Self::polynomial(network, &[T::ZERO, diffusivity].map(|c| vec![c; network.node_count()]))
    }

    /// The operator with these `coefficients` at each node: those of `u`, of `laplace(u)`, and so on.
    pub fn polynomial(network: &Network, coefficients: &[Vec<T>]) -> Result<Self> {
        let (n, mut entries) = (network.node_count(), Vec::new());
        for (power, factors) in coefficients.iter().enumerate() {
            Error::check_size("a coefficient", n, factors.len())?;
            let matrix = network.laplacian_power::<f64>(power)?;
            entries.extend(matrix.entries().map(|(i, j, w)| (i, j, factors[i].times(w))));
        }
        Ok(Self { matrix: Sparse::new(n, n, entries)?.symmetrised(), network: network.clone() })
    }

    /// The matrix of the operator.
    pub fn matrix(&self) -> &Sparse<T> {
        &self.matrix
    }

    /// The graph.
    pub fn network(&self) -> &Network {
        &self.network
    }
}

impl<T: Scalar> Discretisation<T> for Diffusion<T> {
    fn operator(&self) -> &dyn Resolvent<T> {
        &self.matrix
    }

    fn node_count(&self) -> usize {
        self.matrix.dim()
    }

    fn nodes(&self) -> Vec<Point> {
        (0..self.node_count()).map(|i| [i as f64, 0.0, 0.0]).collect()
    }

    fn boundary(&self) -> &[BoundaryPoint] {
        &[]
    }

    fn add_boundary(&self, _: &mut [T], _: &[T]) {}

    fn restrict(&self, unknowns: &mut [T], nodal: &[T]) {
        unknowns.copy_from_slice(nodal);
    }

    fn expand(&self, nodal: &mut [T], unknowns: &[T], _: &[T]) {
        nodal.copy_from_slice(unknowns);
    }

    fn boundary_values(&self, _: &mut [T], _: &[T]) {}

    fn normal_derivatives(&self, _: &mut [T], _: &[T]) {}

    fn l2_norm(&self, unknowns: &[T]) -> f64 {
        vector::length(unknowns)
    }
}
