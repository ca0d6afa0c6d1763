//! The volumes of a mesh, whose faces join the middles of its edges, faces and cells. The volume of
//! a node is the integral of its hat function, and the balance of a flux is its [`WeakForm`].

use std::collections::BTreeMap;
use std::sync::Arc;

use phistep_core::{CoordinateSystem, Error, Point, Result, vector};
use phistep_fem::{Element, Facet, Mesh};

use crate::{Block, ControlVolumes, Entries, Material, Patch, Reading, Share, Sites, WeakForm};

/// The volumes of a mesh.
#[derive(Clone, Debug)]
pub struct MeshVolumes {
    mesh: Arc<Mesh>,
    system: CoordinateSystem,
    volumes: Vec<f64>,
    patches: Vec<Patch>,
    /// The facets of each patch.
    facets: Vec<Vec<Facet>>,
    materials: Vec<Material>,
    form: Arc<WeakForm>,
}

/// The part of a cell or of a facet that belongs to one node.
struct Piece {
    node: usize,
    cell: usize,
    middle: Point,
    /// Its plain measure, and the true area of the coordinate surfaces within it.
    size: f64,
    area: f64,
    normal: Point,
}

impl Piece {
    fn of_cells(
        mesh: &Mesh,
        system: CoordinateSystem,
        cells: impl Iterator<Item = usize>,
        each: &mut dyn FnMut(Self),
    ) {
        cells.for_each(|cell| Self::of(&mesh.element(cell), system, cell, None, each));
    }

    /// Shows `each` the pieces of a `cell`, or those of its facet with this `normal`.
    fn of(
        element: &Element,
        system: CoordinateSystem,
        cell: usize,
        normal: Option<Point>,
        each: &mut dyn FnMut(Self),
    ) {
        // An edge of the boundary is weighted by the hat functions, as the cells beside it are.
        let reach = if normal.is_some() { 8.0 / 3.0 } else { 2.0 };
        for (k, (&node, size)) in element.nodes().iter().zip(element.weights()).enumerate() {
            let (middle, own) = (element.middle_near(k), element.corners()[k][0]);
            let area = system.mean_area(own, own + reach * (middle[0] - own));
            each(Self { node, cell, middle, size, area, normal: normal.unwrap_or_default() });
        }
    }

    fn measure(&self, is_curved: bool) -> f64 {
        if is_curved { self.size * self.area } else { self.size }
    }
}

impl MeshVolumes {
    /// The volumes of a `mesh`. In a curved `system` its first coordinate is the radius. The
    /// `regions` with these indices tell its materials apart.
    pub fn new(mesh: Arc<Mesh>, system: CoordinateSystem, regions: &[usize]) -> Result<Self> {
        let last = regions.iter().max().filter(|&&last| last >= mesh.regions().len());
        Error::check_range(
            "a region",
            last.map_or(0.0, |&i| i as f64),
            last.is_none(),
            "one of the mesh's",
        )?;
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
                && mesh.facet(facet).nodes().iter().all(|&node| radius(node) <= rounding);
            groups.entry((parts, is_inner, is_axis)).or_default().push(facet);
        }
        let patch =
            |((parts, is_inner, is_axis), facets)| (Patch { parts, is_inner, is_axis }, facets);
        let (patches, facets) = groups.into_iter().map(patch).unzip();
        let (materials, mut volumes) =
            (Material::all(&mesh, regions), vec![0.0; mesh.nodes().len()]);
        Piece::of_cells(&mesh, system, 0..mesh.cell_count(), &mut |piece| {
            volumes[piece.node] += piece.measure(true);
        });
        let form = Arc::new(WeakForm::new(&mesh, system, &materials, &volumes));
        Ok(Self { mesh, system, volumes, patches, facets, materials, form })
    }

    /// Shows `each` the pieces of a wall, or else those of all cells.
    fn visit(&self, sites: Sites, each: &mut dyn FnMut(Piece)) {
        let Self { mesh, system, facets, .. } = self;
        let Sites::Wall { patch, .. } = sites else {
            return Piece::of_cells(mesh, *system, 0..mesh.cell_count(), each);
        };
        for &facet in &facets[patch] {
            Piece::of(&mesh.facet(facet), *system, facet.cell(), Some(mesh.normal(facet)), each);
        }
    }

    /// What `make` gives for each piece of the `sites` and its number.
    fn list<I: IntoIterator>(
        &self,
        sites: Sites,
        make: impl Fn(usize, Piece) -> I,
    ) -> Vec<I::Item> {
        let (mut all, mut count) = (Vec::new(), 0);
        self.visit(sites, &mut |piece| {
            all.extend(make(count, piece));
            count += 1;
        });
        all
    }

    /// The entries in this `row` of the slope along a `direction`, in the cell of a `piece`.
    fn slope(
        &self,
        row: usize,
        piece: &Piece,
        direction: Point,
    ) -> impl Iterator<Item = (usize, usize, f64)> + use<'_> {
        let nodes = self.mesh.cell(piece.cell);
        let corner = nodes.iter().position(|&node| node == piece.node).unwrap_or(0);
        let gradients = nodes.iter().zip(self.mesh.element(piece.cell).gradients_near(corner));
        gradients.map(move |(&node, g)| (row, node, vector::dot(&g, &direction)))
    }
}

impl ControlVolumes for MeshVolumes {
    fn volumes(&self) -> &[f64] {
        &self.volumes
    }

    fn patches(&self) -> &[Patch] {
        &self.patches
    }

    fn weak_form(&self) -> Option<&Arc<WeakForm>> {
        Some(&self.form)
    }

    fn materials(&self) -> &[Material] {
        &self.materials
    }

    fn fractions(&self, material: usize) -> Vec<f64> {
        let (mut own, cells) = (vec![0.0; self.volumes.len()], &self.materials[material].cells);
        Piece::of_cells(&self.mesh, self.system, cells.iter().copied(), &mut |piece| {
            own[piece.node] += piece.measure(true);
        });
        vector::update(&mut own, &self.volumes, |own, all| if own > 0.0 { own / all } else { 0.0 });
        own
    }

    fn points(&self, sites: Sites) -> Vec<Point> {
        match sites {
            Sites::Nodes => self.mesh.nodes().to_vec(),
            Sites::Wall { is_split: false, .. } => {
                self.list(sites, |_, p| [self.mesh.nodes()[p.node]])
            }
            _ => self.list(sites, |_, piece| [piece.middle]),
        }
    }

    fn normals(&self, sites: Sites) -> Vec<Point> {
        self.list(sites, |_, piece| [piece.normal])
    }

    fn gather(&self, sites: Sites, reading: Reading) -> Entries {
        match (sites, reading) {
            (Sites::Nodes, Reading::Slope(_)) => {
                let ones = |block: &Block| vec![1.0; block.positions.len()];
                let (mut sums, mut entries) =
                    (vec![0.0; self.volumes.len()], self.form.entries(Share::Mean, reading, ones));
                // Near an axis, the weights of the form do not add up to the volumes.
                self.form
                    .blocks()
                    .iter()
                    .for_each(|b| b.add_shares(&mut sums, &[Share::Mean], &ones(b)));
                entries
                    .iter_mut()
                    .for_each(|(i, _, weight)| *weight *= self.volumes[*i] / sums[*i]);
                entries
            }
            (Sites::Nodes, _) => (0..self.volumes.len()).map(|i| (i, i, 1.0)).collect(),
            (_, Reading::Slope(axis)) => {
                let tangent = |n: Point| [0, 1, 2].map(|a| f64::from(a == axis) - n[axis] * n[a]);
                self.list(sites, |k, piece| self.slope(k, &piece, tangent(piece.normal)))
            }
            (_, Reading::Normal) => {
                self.list(sites, |k, piece| self.slope(k, &piece, piece.normal))
            }
            _ => self.list(sites, |k, piece| [(k, piece.node, 1.0)]),
        }
    }

    fn scatter(&self, sites: Sites, share: Share) -> Entries {
        let (reciprocals, is_curved) =
            (self.form.reciprocals(share), !matches!(share, Share::Derivative(_)));
        match (sites, share) {
            (Sites::Nodes, _) => self.gather(sites, Reading::Value),
            (Sites::Wall { .. }, Share::Mean) => {
                let mut wholes = vec![0.0; self.volumes.len()];
                self.visit(sites, &mut |piece| wholes[piece.node] += piece.size);
                self.list(sites, |k, p| [(p.node, k, p.size / wholes[p.node])])
            }
            _ => self.list(sites, |k, p| [(p.node, k, p.measure(is_curved) * reciprocals[p.node])]),
        }
    }

    fn stand_ins(&self) -> Entries {
        self.mesh.stand_ins()
    }
}
