//! The checks that make a list of cells a mesh, and the search for its boundary.

use std::collections::BTreeSet;

use phistep_core::{Error, Result};

use super::{Facet, Mesh, Part, check_numbers};

impl Mesh {
    /// Fails if the cells extend along an axis that the mesh should lack.
    pub(super) fn check_flat(&self) -> Result<()> {
        let first = self.nodes[self.cells[0]];
        let offsets = |axis: usize| {
            let offset = move |&node: &usize| (self.nodes[node][axis] - first[axis]).abs();
            self.cells.iter().map(offset).fold(0.0, f64::max)
        };
        let extents = [0, 1, 2].map(offsets);
        let (own, others) = extents.split_at(self.dimension);
        if others.iter().all(|&extent| extent <= 1e-9 * own.iter().sum::<f64>()) {
            return Ok(());
        }
        let (reason, cure) = match self.dimension {
            1 => ("the intervals are not parallel to the x axis", "mesh a line along that axis"),
            _ => {
                ("the triangles are not parallel to the x-y plane", "mesh a surface in that plane")
            }
        };
        Err(Error::Unsuitable { reason: reason.into(), cure })
    }

    /// Gives all cells a positive volume.
    pub(super) fn orient(&mut self) -> Result<()> {
        for cell in 0..self.cell_count() {
            let simplex = self.simplex(cell);
            if !simplex.is_proper() {
                return Err(self.fault("a degenerate cell", simplex.nodes[0]));
            } else if simplex.volume < 0.0 {
                let last = cell * (self.dimension + 1) + self.dimension;
                self.cells.swap(last - 1, last);
            }
        }
        Ok(())
    }

    /// The `named` parts, and one for the rest of the boundary.
    pub(super) fn divide_boundary(&self, named: Vec<(String, Vec<usize>)>) -> Result<Vec<Part>> {
        let mut rest = self.boundary()?;
        let (mut parts, mut names) = (Vec::new(), BTreeSet::new());
        for (name, facets) in &named {
            if !names.insert(name) {
                let reason = format!("two parts of the mesh are named {name:?}");
                return Err(Error::Unsuitable { reason, cure: "join them, or rename one" });
            }
            check_numbers(facets, self.dimension, self.nodes.len())?;
            let (mut outer, mut inner, mut strays) = (BTreeSet::new(), BTreeSet::new(), false);
            for nodes in facets.chunks(self.dimension) {
                let mut sides = self.sides([nodes[0], nodes[self.dimension - 1]]);
                match (sides.next(), sides.next()) {
                    (Some(facet), None) => outer.extend([facet]),
                    (Some(facet), Some(other)) => inner.extend([facet.min(other)]),
                    (None, _) => strays = true,
                }
            }
            outer.iter().for_each(|facet| _ = rest.remove(facet));
            let [outer, inner] = [outer, inner].map(Vec::from_iter);
            parts.push(Part { name: Some(name.clone()), outer, inner, strays });
        }
        if !rest.is_empty() {
            let outer = Vec::from_iter(rest);
            parts.push(Part { name: None, outer, inner: Vec::new(), strays: false });
        }
        Ok(parts)
    }

    /// The facets with a cell on one side only.
    fn boundary(&self) -> Result<BTreeSet<Facet>> {
        let (mut boundary, mut started) = (BTreeSet::new(), vec![false; self.nodes.len()]);
        for (cell, opposite) in
            (0..self.cell_count()).flat_map(|cell| (0..=self.dimension).map(move |k| (cell, k)))
        {
            let facet = Facet { cell, opposite };
            let ends = self.ends(facet);
            // Cells on opposite sides see a facet in opposite directions.
            let is_across = |other: Facet| match self.dimension {
                1 => other.opposite != opposite,
                _ => self.ends(other) != ends,
            };
            let mut others = self.sides(ends).filter(|&other| other != facet);
            match (others.next(), others.next()) {
                (None, _) if std::mem::replace(&mut started[ends[0]], true) => {
                    return Err(self.fault("cells that meet without a common edge", ends[0]));
                }
                (None, _) => _ = boundary.insert(facet),
                (Some(other), None) if is_across(other) => {}
                _ => return Err(self.fault("cells that overlap", ends[0])),
            }
        }
        Ok(boundary)
    }

    /// The facets with these ends, one for each cell that has them.
    fn sides(&self, ends: [usize; 2]) -> impl Iterator<Item = Facet> + '_ {
        // The smaller star keeps the whole search linear, even around the hub of a fan.
        let (first, second) = (&self.stars[ends[0]], &self.stars[ends[1]]);
        let star = if first.len() <= second.len() { first } else { second };
        star.iter().filter_map(move |&cell| {
            let nodes = self.cell(cell);
            let mut beside =
                (0..nodes.len()).filter(|&k| nodes[k] != ends[0] && nodes[k] != ends[1]);
            let opposite = beside.next()?;
            beside.next().is_none().then_some(Facet { cell, opposite })
        })
    }

    fn fault(&self, what: &str, node: usize) -> Error {
        Error::Unsuitable {
            reason: format!("the mesh has {what} at {}", self.place(node)),
            cure: "repair the geometry there and mesh it again",
        }
    }
}
