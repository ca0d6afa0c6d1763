//! Uniform refinement: a new node halves each edge.

use phistep_core::Result;

use super::{Facet, Mesh};

impl Mesh {
    /// The mesh with each interval cut in two, or each triangle in four. Old nodes keep their
    /// numbers and parts their indices. A curved boundary stays the polygon that it was.
    pub fn refined(&self) -> Result<Self> {
        let (neighbours, mut nodes, mut parents) = (self.neighbours(), self.nodes.clone(), vec![]);
        let mut middles = vec![0; neighbours.total()];
        for i in 0..self.nodes.len() {
            for (place, &j) in neighbours.places(i).zip(&neighbours[i]).filter(|&(_, &j)| j > i) {
                middles[place] = nodes.len();
                nodes.push([0, 1, 2].map(|axis| nodes[i][axis].midpoint(nodes[j][axis])));
                parents.push([i, j]);
            }
        }
        let middle = |i: usize, j: usize| middles[neighbours.place(i.min(j), i.max(j))];
        let halves = |i: usize, j: usize| [i, middle(i, j), middle(i, j), j];

        let mut cells = Vec::with_capacity(self.cells.len() << self.dimension);
        for cell in self.cells.chunks(self.dimension + 1) {
            if let &[a, b, c] = cell {
                let (ab, bc, ca) = (middle(a, b), middle(b, c), middle(c, a));
                cells.extend([a, ab, ca, ab, b, bc, ca, bc, c, ab, bc, ca]);
            } else {
                cells.extend(halves(cell[0], cell[1]));
            }
        }
        let pieces = |&facet: &Facet| match self.ends(facet) {
            [i, j] if i == j => vec![i],
            [i, j] => halves(i, j).to_vec(),
        };
        let parts = self.parts.iter().filter_map(|part| {
            let facets = part.outer.iter().chain(&part.inner).flat_map(pieces);
            Some((part.name.clone()?, facets.collect()))
        });

        let mut fine = Self::new(self.dimension, nodes, cells, parts)?;
        fine.parts.iter_mut().zip(&self.parts).for_each(|(fine, old)| fine.strays = old.strays);
        fine.refinements = self.refinements.iter().cloned().chain([parents]).collect();
        Ok(fine)
    }
}
