//! The equation of a field as a balance,
//!
//! ```math
//! \text{capacity} \cdot u_t = \sum_k \text{factor}_k \, \partial_k \, \text{flux}_k + \text{source},
//! ```
//!
//! where each derivative is along one axis. A flux stays under its derivative until a
//! space has made it conservative.

use phistep_formula::{Expr, Graph};

use crate::terms::{Leaf, Leaves, Stencil, axes_of};

/// The parts of an equation, as the user has written it.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Balance {
    /// The factor of the time derivative, which is a constant other than zero.
    pub capacity: Expr,
    /// The terms that are derivatives.
    pub fluxes: Vec<Divergence>,
    /// All other terms.
    pub source: Expr,
}

/// A term that is a factor times a derivative. It conserves if the factor is constant along the axis.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Divergence {
    /// The derivative, with the flux under it.
    pub leaf: Leaf,
    /// What stands before it.
    pub factor: Expr,
    /// The axis of the outermost derivative.
    pub axis: usize,
}

impl Balance {
    pub(crate) fn new(graph: &mut Graph, leaves: &Leaves, capacity: Expr, right: Expr) -> Self {
        let axis = |input: usize| match leaves.get(input).stencil {
            Stencil::Riesz(..) | Stencil::Laplacian(_) => None,
            stencil => axes_of(stencil.orders()).next(),
        };
        let terms = graph.split_linear(right, |_| true).terms;
        let term = |(&input, &factor): (&usize, &Expr)| {
            Some(Divergence { leaf: leaves.get(input), factor, axis: axis(input)? })
        };
        let is_flux = |input| terms.contains_key(&input) && axis(input).is_some();
        let source = graph.split_linear(right, is_flux).rest;
        Self { capacity, fluxes: terms.iter().filter_map(term).collect(), source }
    }
}
