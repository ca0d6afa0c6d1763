//! The nested spaces of a refined mesh. A coarse function is linear along each edge, so a new node
//! takes the mean of those amid which it lies.

use phistep_core::{Result, Scalar};
use phistep_operators::{Multigrid, Sparse};

use crate::Fem;

impl<T: Scalar> Fem<T> {
    /// `A0` with shifted solves by multigrid. Its levels are the meshes that were
    /// [refined](crate::Mesh::refined) to give this one. The first of them is solved directly.
    pub fn multigrid(&self) -> Result<Multigrid<'_, T>> {
        Multigrid::of_pencil(self.pencil(), self.prolongations()?)
    }

    /// For each refinement, from the last back, the map from the unknowns before it to those after.
    pub fn prolongations(&self) -> Result<Vec<Sparse<f64>>> {
        let (numbers, mut unknowns) = (&self.layout.numbers, &self.layout.unknowns[..]);
        let (mut nodes, mut maps) = (numbers.len(), Vec::new());
        for parents in self.mesh().refinements.iter().rev() {
            // Old nodes come first, and so do their unknowns.
            nodes -= parents.iter().len();
            let old = unknowns.partition_point(|&node| node < nodes);
            let means = (old..unknowns.len()).flat_map(|i| {
                let ends = &parents[unknowns[i] - nodes];
                ends.iter()
                    .filter_map(move |&end| Some((i, numbers[end]?, 1.0 / ends.len() as f64)))
            });
            maps.push(Sparse::new(
                unknowns.len(),
                old,
                (0..old).map(|i| (i, i, 1.0)).chain(means),
            )?);
            unknowns = &unknowns[..old];
        }
        Ok(maps)
    }
}
