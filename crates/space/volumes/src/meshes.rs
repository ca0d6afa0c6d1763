//! The volumes of a mesh, whose faces join the middles of its edges and cells. A flux is taken at
//! the middle `c` of each cell, so its balance is the weak form with the hat functions `phi_i`:
//!
//! ```math
//! (\operatorname{div} G)_i = -\frac{1}{V_i} \sum_c V_c \, G_c \cdot \nabla \phi_i.
//! ```

use std::collections::BTreeMap;
use std::sync::Arc;

use phistep_core::{CoordinateSystem, Error, Point, Result, vector};
use phistep_fem::{Facet, Mesh};

use crate::{ControlVolumes, Entries, Patch, Reading, Share, Sites};

/// The volumes of a mesh of intervals or triangles.
#[derive(Clone, Debug)]
pub struct MeshVolumes {
    mesh: Arc<Mesh>,
    system: CoordinateSystem,
    volumes: Vec<f64>,
    patches: Vec<Patch>,
    /// The facets of each patch.
    facets: Vec<Vec<Facet>>,
}

/// The part of a cell or of a facet that belongs to one node.
struct Piece {
    node: usize,
    cell: usize,
    middle: Point,
    /// Its plain length or area, and the true area of the coordinate surfaces within it.
    size: f64,
    area: f64,
    normal: Point,
}

impl Piece {
    fn measure(&self, is_curved: bool) -> f64 {
        if is_curved { self.size * self.area } else { self.size }
    }
}

impl MeshVolumes {
    /// The volumes of a `mesh`. In a curved `system` its first coordinate is the radius.
    pub fn new(mesh: Arc<Mesh>, system: CoordinateSystem) -> Result<Self> {
        let radius = |node: usize| mesh.nodes()[node][0];
        let rounding = 1e-12 * vector::largest(mesh.cells().iter().map(|&node| radius(node)));
        let least = mesh.cells().iter().map(|&node| radius(node)).fold(f64::INFINITY, f64::min);
        Error::check_range("the radius", least, system.admits(least + rounding), "at least 0")?;

        let mut parts = Vec::from_iter(mesh.parts().iter().enumerate());
        parts.sort_by_key(|(_, part)| part.facets().count());
        let mut holders = BTreeMap::<(Facet, bool), Vec<usize>>::new();
        for (index, part) in parts {
            part.facets().for_each(|facet| holders.entry(facet).or_default().push(index));
        }
        let mut groups = BTreeMap::<_, Vec<Facet>>::new();
        for ((facet, is_inner), parts) in holders {
            let is_axis = system != CoordinateSystem::Cartesian
                && mesh.ends(facet).iter().all(|&node| radius(node) <= rounding);
            groups.entry((parts, is_inner, is_axis)).or_default().push(facet);
        }
        let patch =
            |((parts, is_inner, is_axis), facets)| (Patch { parts, is_inner, is_axis }, facets);
        let (patches, facets) = groups.into_iter().map(patch).unzip();
        let mut volumes = Self { mesh, system, volumes: Vec::new(), patches, facets };
        volumes.volumes = volumes.at_nodes(&volumes.pieces(Sites::Corners), true);
        Ok(volumes)
    }

    /// The point between some `nodes` with the weight `share` on the one at `own`, and the rest even.
    fn between(&self, nodes: &[usize], own: usize, share: f64) -> Point {
        let others = (1.0 - share) / (nodes.len() - 1).max(1) as f64;
        let weight = |k: usize| if k == own { share } else { others };
        [0, 1, 2].map(|a| {
            nodes.iter().enumerate().map(|(k, &i)| weight(k) * self.mesh.nodes()[i][a]).sum()
        })
    }

    /// The pieces of a wall, or else those of all cells.
    fn pieces(&self, sites: Sites) -> Vec<Piece> {
        let (mesh, mut pieces) = (&*self.mesh, Vec::new());
        let mut divide = |nodes: &[usize], cell: usize, size: f64, normal: Point| {
            for (k, &node) in nodes.iter().enumerate() {
                let middle = self.between(nodes, k, [1.0, 0.75, 22.0 / 36.0][nodes.len() - 1]);
                let own = mesh.nodes()[node][0];
                // An edge of the boundary is weighted by the hat functions, as the cells beside it are.
                let is_edge = nodes.len() == 2 && mesh.dimension() == 2;
                let centre = if is_edge { self.between(nodes, k, 2.0 / 3.0) } else { middle };
                let area = self.system.mean_area(own, 2.0 * centre[0] - own);
                pieces.push(Piece {
                    node,
                    cell,
                    middle,
                    size: size / nodes.len() as f64,
                    area,
                    normal,
                });
            }
        };
        if let Sites::Wall { patch, .. } = sites {
            for &facet in &self.facets[patch] {
                let (normal, size) = mesh.normal_and_size(facet);
                divide(&mesh.ends(facet)[..mesh.dimension()], facet.cell(), size, normal);
            }
        } else {
            (0..mesh.cell_count()).for_each(|c| divide(mesh.cell(c), c, mesh.volume(c), [0.0; 3]));
        }
        pieces
    }

    /// The measure of the `pieces` at each node.
    fn at_nodes(&self, pieces: &[Piece], is_curved: bool) -> Vec<f64> {
        let mut sums = vec![0.0; self.mesh.nodes().len()];
        pieces.iter().for_each(|piece| sums[piece.node] += piece.measure(is_curved));
        sums
    }

    fn middle(&self, cell: usize) -> Point {
        let nodes = self.mesh.cell(cell);
        self.between(nodes, 0, 1.0 / nodes.len() as f64)
    }

    /// The entries in this `row` of the slope in a `cell` along a `direction`, plus a `constant`.
    fn slope(
        &self,
        row: usize,
        cell: usize,
        direction: Point,
        constant: f64,
    ) -> impl Iterator<Item = (usize, usize, f64)> {
        let gradients = self.mesh.gradients(cell);
        gradients.map(move |(node, g)| (row, node, constant + vector::dot(&g, &direction)))
    }

    /// A `reading` in the middle of each cell.
    fn in_cells(&self, reading: Reading) -> Entries {
        let (mesh, mean) = (&*self.mesh, 1.0 / (self.mesh.dimension() + 1) as f64);
        let read = |cell: usize| match reading {
            Reading::Slope(axis) => self.slope(cell, cell, along(axis, 1.0), 0.0),
            Reading::Neighbour(axis, steps) => {
                let steepness: f64 = mesh.gradients(cell).map(|(_, g)| g[axis].abs()).sum();
                let half_widths = (2 * steps - steps.signum()) as f64;
                self.slope(cell, cell, along(axis, half_widths / steepness), mean)
            }
            _ => self.slope(cell, cell, [0.0; 3], mean),
        };
        (0..mesh.cell_count()).flat_map(read).collect()
    }
}

fn along(axis: usize, length: f64) -> Point {
    [0, 1, 2].map(|a| if a == axis { length } else { 0.0 })
}

impl ControlVolumes for MeshVolumes {
    fn volumes(&self) -> &[f64] {
        &self.volumes
    }

    fn patches(&self) -> &[Patch] {
        &self.patches
    }

    fn faces(&self, _: usize, _: bool) -> Sites {
        Sites::Faces { axis: 0, is_split: false }
    }

    fn points(&self, sites: Sites) -> Vec<Point> {
        match sites {
            Sites::Nodes => self.mesh.nodes().to_vec(),
            Sites::Faces { .. } => (0..self.mesh.cell_count()).map(|c| self.middle(c)).collect(),
            Sites::Wall { is_split: false, .. } => {
                self.pieces(sites).iter().map(|piece| self.mesh.nodes()[piece.node]).collect()
            }
            _ => self.pieces(sites).iter().map(|piece| piece.middle).collect(),
        }
    }

    fn normals(&self, sites: Sites) -> Vec<Point> {
        self.pieces(sites).iter().map(|piece| piece.normal).collect()
    }

    fn gather(&self, sites: Sites, reading: Reading) -> Entries {
        let pieces = || self.pieces(sites).into_iter().enumerate();
        match (sites, reading) {
            (Sites::Faces { .. }, _) => self.in_cells(reading),
            (Sites::Nodes, Reading::Slope(axis)) => {
                let sizes = self.mesh.weights();
                let weighted = |(_, Piece { node, cell, size, .. })| {
                    self.slope(node, cell, along(axis, size / sizes[node]), 0.0)
                };
                pieces().flat_map(weighted).collect()
            }
            (Sites::Nodes, _) => (0..self.volumes.len()).map(|i| (i, i, 1.0)).collect(),
            (_, Reading::Slope(axis)) => {
                let tangent = |n: Point| [0, 1, 2].map(|a| f64::from(a == axis) - n[axis] * n[a]);
                pieces().flat_map(|(k, p)| self.slope(k, p.cell, tangent(p.normal), 0.0)).collect()
            }
            (_, Reading::Normal) => {
                pieces().flat_map(|(k, p)| self.slope(k, p.cell, p.normal, 0.0)).collect()
            }
            _ => pieces().map(|(k, piece)| (k, piece.node, 1.0)).collect(),
        }
    }

    fn scatter(&self, sites: Sites, share: Share) -> Entries {
        let is_curved = !matches!(
            (share, sites),
            (Share::Mean, Sites::Wall { .. }) | (Share::Derivative(_), _)
        );
        let wholes = match share {
            Share::Mean => self.at_nodes(&self.pieces(sites), is_curved),
            _ if is_curved => self.volumes.clone(),
            _ => self.mesh.weights(),
        };
        match (sites, share) {
            (Sites::Nodes, _) => self.gather(sites, Reading::Value),
            (Sites::Faces { .. }, Share::Divergence(axis) | Share::Derivative(axis)) => {
                let balance = |cell: usize| {
                    let area = if is_curved { self.system.area(self.middle(cell)[0]) } else { 1.0 };
                    self.slope(cell, cell, along(axis, -area * self.mesh.volume(cell)), 0.0)
                };
                let entries = (0..self.mesh.cell_count()).flat_map(balance);
                entries.map(|(cell, node, weight)| (node, cell, weight / wholes[node])).collect()
            }
            _ => {
                let pieces = self.pieces(sites).into_iter().enumerate();
                pieces.map(|(k, p)| (p.node, k, p.measure(is_curved) / wholes[p.node])).collect()
            }
        }
    }

    fn stand_ins(&self) -> Entries {
        self.mesh.stand_ins()
    }
}
