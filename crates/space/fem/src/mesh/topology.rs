//! The checks that make a list of cells a mesh, and the search for its boundary.

use std::collections::BTreeSet;

use phistep_core::{Error, Result};

use super::{Facet, Mesh, Part, check_numbers};

impl Mesh {
    /// Whether the cells extend along an axis beyond their dimension. Fails if they are intervals.
    pub(super) fn leaves_its_axes(&self) -> Result<bool> {
        let first = self.nodes[self.cells()[0]];
        let offsets = |axis: usize| {
            let offset = move |&node: &usize| (self.nodes[node][axis] - first[axis]).abs();
            self.cells().iter().map(offset).fold(0.0, f64::max)
        };
        let extents = [0, 1, 2].map(offsets);
        let (own, others) = extents.split_at(self.dimension);
        let leaves = others.iter().any(|&extent| extent > 1e-9 * own.iter().sum::<f64>());
        if leaves && self.dimension == 1 {
            let reason = "the intervals are not parallel to the x axis".into();
            return Err(Error::Unsuitable { reason, cure: "mesh a line along that axis" });
        }
        Ok(leaves)
    }

    /// Gives all cells a positive volume, and tells which had to be mirrored for that.
    pub(super) fn orient(&mut self) -> Result<Vec<bool>> {
        let mut mirrored = vec![false; self.cell_count()];
        for (cell, is_mirrored) in mirrored.iter_mut().enumerate() {
            let element = self.element(cell);
            let (first, label) = (element.nodes()[0], self.labels[cell]);
            if !element.is_proper(self.axis_count()) {
                return Err(self.fault(
                    "a degenerate cell",
                    first,
                    &format!(": cell {label} is flat"),
                ));
            } else if element.is_folded() {
                let detail = format!(": cell {label} folds over itself");
                return Err(self.fault("an inverted cell", first, &detail));
            }
            *is_mirrored = !self.is_surface && element.is_mirrored();
            let swaps = element.shape.mirrored().iter().filter(|_| *is_mirrored);
            swaps.for_each(|&[a, b]| self.cells[cell].swap(a, b));
        }
        Ok(mirrored)
    }

    /// The `named` parts, and one for the rest of the boundary.
    pub(super) fn divide_boundary(
        &self,
        named: Vec<(String, Vec<usize>)>,
        mirrored: &[bool],
    ) -> Result<Vec<Part>> {
        let mut rest = self.boundary(mirrored)?;
        let (mut parts, mut names) = (Vec::new(), BTreeSet::new());
        for (name, facets) in &named {
            if !names.insert(name) {
                let reason = format!("two parts of the mesh are named {name:?}");
                return Err(Error::Unsuitable { reason, cure: "join them, or rename one" });
            }
            check_numbers(facets, self.dimension, self.nodes.len())?;
            let (mut outer, mut inner, mut strays) = (BTreeSet::new(), BTreeSet::new(), false);
            for nodes in facets.chunks(self.dimension) {
                let mut sides = self.sides(nodes);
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

    fn facets_of(&self, cell: usize) -> impl Iterator<Item = Facet> + use<> {
        (0..self.shape(cell).facets().len()).map(move |side| Facet { cell, side })
    }

    /// The facets with a cell on one side only.
    fn boundary(&self, mirrored: &[bool]) -> Result<BTreeSet<Facet>> {
        let (mut boundary, mut met) = (Vec::new(), Vec::new());
        // Each facet is met at the least of its nodes.
        for node in 0..self.nodes.len() {
            met.clear();
            for facet in self.stars[node].iter().flat_map(|&cell| self.facets_of(cell)) {
                let nodes = self.facet_nodes(facet);
                if nodes.clone().min() == Some(node) {
                    let mut key = [usize::MAX; 4];
                    key.iter_mut().zip(nodes).for_each(|(entry, node)| *entry = node);
                    key.sort_unstable();
                    met.push((key, facet));
                }
            }
            met.sort_unstable();
            for alike in met.chunk_by(|a, b| a.0 == b.0) {
                boundary.extend((alike.len() == 1).then_some(alike[0].1));
                for (k, &(_, facet)) in alike.iter().enumerate().take(4) {
                    let check =
                        |&(_, other): &(_, Facet)| self.check_pair([other, facet], node, mirrored);
                    alike[..k].iter().try_for_each(check)?;
                }
            }
        }
        self.check_rim(&boundary).map(|()| boundary.into_iter().collect())
    }

    /// Fails unless two cells that share a facet lie on its two sides. On a surface, any number of
    /// sheets may meet in an edge.
    fn check_pair(&self, facets: [Facet; 2], least: usize, mirrored: &[bool]) -> Result<()> {
        let is_across = self.turn(facets[0], least) != self.turn(facets[1], least);
        if is_across && !self.is_surface {
            return Ok(());
        }
        let ([a, b], [first, second]) =
            (facets.map(|f| f.cell), facets.map(|f| self.labels[f.cell]));
        let (what, detail) = if self.cell(a).iter().all(|node| self.cell(b).contains(node)) {
            ("a repeated cell", format!(": cells {first} and {second} overlap entirely"))
        } else if self.is_surface {
            return Ok(());
        } else if mirrored[a] == mirrored[b] {
            ("cells that overlap", format!(": cells {first} and {second}"))
        } else {
            let is_usual =
                2 * mirrored.iter().filter(|&&m| m == mirrored[a]).count() >= mirrored.len();
            let [odd, other] = if is_usual { [second, first] } else { [first, second] };
            ("an inverted cell", format!(": cell {odd} is inside out, and overlaps cell {other}"))
        };
        Err(self.fault(what, least, &detail))
    }

    /// The way in which a `facet` runs from the `least` of its nodes. The cell on its other side sees
    /// the opposite.
    fn turn(&self, facet: Facet, least: usize) -> bool {
        let (nodes, corners) = (self.cell(facet.cell), self.shape(facet.cell).facets()[facet.side]);
        let at = corners.iter().position(|&k| nodes[k] == least).unwrap_or(0);
        let after = |steps: usize| nodes[corners[(at + steps) % corners.len()]];
        match self.dimension {
            1 => facet.side == 0,
            2 => at == 0,
            _ => after(1) < after(corners.len() - 1),
        }
    }

    /// Fails if the `boundary` of a plane mesh passes a node twice.
    fn check_rim(&self, boundary: &[Facet]) -> Result<()> {
        let mut is_passed = vec![false; self.nodes.len()];
        let edges = boundary.iter().filter(|_| self.axis_count() == 2);
        let mut starts = edges.flat_map(|&edge| self.facet_nodes(edge).next());
        let twice = starts.find(|&node| std::mem::replace(&mut is_passed[node], true));
        twice.map_or(Ok(()), |node| {
            Err(self.fault("cells that meet without a common edge", node, ""))
        })
    }

    /// The facets with these `nodes`, one for each cell that has them.
    fn sides(&self, nodes: &[usize]) -> impl Iterator<Item = Facet> {
        // The smallest star keeps the whole search linear, even around the hub of a fan.
        let star = nodes.iter().map(|&node| &self.stars[node]).min_by_key(|star| star.len());
        let facets = star.into_iter().flatten().flat_map(|&cell| self.facets_of(cell));
        facets.filter(|&facet| {
            self.facet_nodes(facet).filter(|node| nodes.contains(node)).count() == nodes.len()
        })
    }

    fn fault(&self, what: &str, node: usize, detail: &str) -> Error {
        Error::Unsuitable {
            reason: format!("the mesh has {what} at {}{detail}", self.place(node)),
            cure: "repair the geometry there and mesh it again",
        }
    }
}
