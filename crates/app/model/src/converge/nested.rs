//! Results on grids that share their nodes.

use phistep_core::{Complex64, Scalar};
use phistep_problem::Domain;

use crate::error::Result;
use crate::solver::Runner;

impl<T: Scalar> Runner<'_, T> {
    /// The fields at the end of the run that the file asks for, and their difference from `exact`.
    pub(super) fn result(&self) -> Result<(Vec<Complex64>, Option<f64>)> {
        let plan = self.solver.simulation().plan();
        let (state, ..) = self.final_state(plan, self.solver.schedule().steps)?;
        Ok((state.iter().map(|&x| x.into()).collect(), self.exact_error(&state)))
    }
}

/// The `values` of all fields at the nodes that a domain has kept through `level` refinements.
pub(super) fn on_coarse_nodes(
    values: &[Complex64],
    fine: &Domain,
    coarse: &Domain,
    level: u32,
) -> Vec<Complex64> {
    // The nodes of a mesh keep their numbers.
    let stride = if let Domain::Mesh(..) = coarse { 1 } else { 1 << level };
    let mut nodes = vec![0];
    for (len, kept) in fine.shape().into_iter().zip(coarse.shape()) {
        nodes = nodes
            .iter()
            .flat_map(|outer| (0..kept).map(move |i| outer * len + i * stride))
            .collect();
    }
    values
        .chunks(fine.node_count())
        .flat_map(|field| nodes.iter().map(|&node| field[node]))
        .collect()
}
