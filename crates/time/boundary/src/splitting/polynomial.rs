//! Polynomials in time over one step, which may be evaluated off the real axis. A *series* lists the
//! derivatives at the start of the step, each of which is a vector.

use phistep_core::{Scalar, inverse_factorial, vector};
use phistep_integrators::schemes::lobatto_nodes;

use crate::traces::weights;

/// Interpolation at Lobatto nodes, so that both ends of the step are met.
pub(super) struct Interpolation {
    /// The nodes, as fractions of the step.
    pub(super) nodes: Vec<f64>,
    /// For each derivative at 0, the weights of the nodes.
    pub(super) derivatives: Vec<Vec<f64>>,
}

impl Interpolation {
    pub(super) fn of_degree(degree: usize) -> Self {
        let nodes = lobatto_nodes(degree + 1).expect("the degrees in use are small");
        Self { derivatives: (0..=degree).map(|k| weights(&nodes, 0.0, k)).collect(), nodes }
    }

    /// The weight of this `node` in the value after a `part` of the step.
    pub(super) fn weight<T: Scalar>(&self, node: usize, part: T) -> T {
        let terms =
            self.derivatives.iter().enumerate().map(|(k, w)| w[node] * inverse_factorial(k));
        terms.rfold(T::ZERO, |higher, term| higher * part + T::from(term))
    }
}

/// `out +=` the derivative of this `order` of a `series`, at `offset` after the start.
pub(super) fn add_derivative<T: Scalar>(out: &mut [T], series: &[Vec<T>], order: usize, offset: T) {
    let mut power = T::ONE;
    for (k, term) in series.iter().skip(order).enumerate() {
        vector::add_scaled(out, power.times(inverse_factorial(k)), term);
        power *= offset;
    }
}
