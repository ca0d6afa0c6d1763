//! The operator `k_i laplace(u)_i + c_i u_i` on a graph, as a discretisation without a boundary.

use phistep_core::{BoundaryPoint, Discretisation, Error, Operator, Point, Resolvent, Result};
use phistep_core::{Scalar, vector};
use phistep_operators::Sparse;

use crate::Network;

/// One field on a graph. Node `i` has the position `(i, 0, 0)`.
#[derive(Clone, Debug)]
pub struct Diffusion<T> {
    matrix: Sparse<T>,
    laplacian: Sparse<f64>,
}

impl<T: Scalar> Diffusion<T> {
    /// Diffusion with one `diffusivity`.
    pub fn new(network: &Network, diffusivity: T) -> Result<Self> {
        Self::varying(network, &vec![diffusivity; network.nodes()], &vec![T::ZERO; network.nodes()])
    }

    /// Diffusion and linear growth, with the coefficients of each node.
    pub fn varying(network: &Network, diffusivity: &[T], growth: &[T]) -> Result<Self> {
        let n = network.nodes();
        Error::check_size("the diffusivity", n, diffusivity.len())?;
        Error::check_size("the growth rate", n, growth.len())?;
        let links = network.laplacian_entries().map(|(i, j, w)| (i, j, diffusivity[i].times(w)));
        let entries = links.chain(growth.iter().enumerate().map(|(i, &c)| (i, i, c)));
        Ok(Self {
            matrix: Sparse::new(n, n, entries)?.symmetrised(),
            laplacian: network.laplacian(),
        })
    }

    /// The matrix of the operator.
    pub fn matrix(&self) -> &Sparse<T> {
        &self.matrix
    }

    /// The Laplacian without coefficients, for a reaction that needs it.
    pub fn laplacian(&self) -> &Sparse<f64> {
        &self.laplacian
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
