//! The cells of a mesh, in sets that lie in the same regions.

use std::collections::HashMap;

use phistep_fem::Mesh;

/// All cells that lie in just the same regions, so that a formula is the same in them.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Material {
    /// The indices of those among the regions of the mesh.
    pub regions: Vec<usize>,
    /// The cells, in increasing order.
    pub cells: Vec<usize>,
}

impl Material {
    /// Those of `mesh`, as far as these `regions` tell them apart.
    pub(crate) fn all(mesh: &Mesh, regions: &[usize]) -> Vec<Self> {
        let (mut of_cell, mut sets) = (vec![0; mesh.cell_count()], vec![Vec::new()]);
        for &region in regions {
            let mut joined = HashMap::new();
            for &cell in &mesh.regions()[region].cells {
                let old = of_cell[cell];
                of_cell[cell] = *joined.entry(old).or_insert_with(|| {
                    sets.push([&sets[old][..], &[region]].concat());
                    sets.len() - 1
                });
            }
        }
        let mut all =
            Vec::from_iter(sets.into_iter().map(|regions| Self { regions, cells: vec![] }));
        of_cell.into_iter().enumerate().for_each(|(cell, set)| all[set].cells.push(cell));
        all.retain(|material| !material.cells.is_empty());
        all
    }
}
