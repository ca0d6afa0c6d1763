//! The triangles that show a mesh: its own cells, or the skin of a solid and a slice through it.

use std::sync::Arc;

use phistep_core::Point;
use phistep_fem::Mesh;
use phistep_io::picture::{MeshMap, Panel, View};
use phistep_problem::Domain;

use super::short;

pub(super) struct Faces {
    mesh: Arc<Mesh>,
    names: &'static [&'static str],
}

/// A corner of a slice: the ends of the edge on which it lies, and its share of the way.
type Crossing = ([usize; 2], f64);

impl Faces {
    /// Those of a `domain` that is a mesh of two or three dimensions.
    pub(super) fn of(domain: &Domain) -> Option<Self> {
        let mesh = domain.mesh().filter(|mesh| mesh.dimension() > 1)?;
        Some(Self { mesh: Arc::clone(mesh), names: domain.position_names() })
    }

    pub(super) fn is_solid(&self) -> bool {
        self.mesh.dimension() == 3
    }

    /// The triangles of the cells, or of the skin of a solid.
    pub(super) fn triangles(&self) -> Vec<usize> {
        let (mesh, mut triangles) = (&*self.mesh, Vec::new());
        if self.is_solid() {
            let facets =
                mesh.parts().iter().flat_map(|part| part.facets()).filter(|facet| !facet.1);
            facets.for_each(|(facet, _)| add_fan(&mut triangles, mesh.facet(facet).nodes()));
        } else {
            (0..mesh.cell_count()).for_each(|cell| add_fan(&mut triangles, mesh.cell(cell)));
        }
        triangles
    }

    /// The panels that show these `values` at the nodes.
    pub(super) fn panels(&self, title: String, values: Vec<f64>) -> Vec<Panel> {
        let (mesh, triangles) = (&*self.mesh, self.triangles());
        let range = values.iter().fold([f64::NAN; 2], |[low, high], &u| [low.min(u), high.max(u)]);
        let slice = self.is_solid().then(|| self.slice(&title, &values, range));
        let map = MeshMap { title, nodes: mesh.nodes().to_vec(), triangles, values };
        let view = if mesh.axis_count() == 3 { View::Oblique } else { self.plane([0, 1]) };
        let scale = if self.is_solid() { range.to_vec() } else { Vec::new() };
        [Panel::Viewed(map, view, scale)].into_iter().chain(slice).collect()
    }

    fn plane(&self, axes: [usize; 2]) -> View {
        View::Plane(axes.map(|axis| (axis, self.names[axis])))
    }

    /// The middle plane across an axis that shows most of the `range` of the `values`.
    fn slice(&self, title: &str, values: &[f64], range: [f64; 2]) -> Panel {
        let (positions, cells) = (self.mesh.nodes(), self.mesh.cells());
        let between = |&([i, j], share): &Crossing, of: &dyn Fn(usize) -> f64| {
            of(i) + share * (of(j) - of(i))
        };
        let [z, y, x] = [[0, 1, 2], [0, 2, 1], [1, 2, 0]].map(|[right, up, across]| {
            let along = || cells.iter().map(|&node| positions[node][across]);
            let level = along().fold(f64::MAX, f64::min).midpoint(along().fold(f64::MIN, f64::max));
            let place =
                |corner: &Crossing| [0, 1, 2].map(|a| between(corner, &|i| positions[i][a]));
            let (corners, triangles) = self.cut(across, level, |corner| {
                let point: Point = place(corner);
                [point[right], point[up]]
            });
            let title = format!("{title}, {} = {}", self.names[across], short(level));
            let values =
                Vec::from_iter(corners.iter().map(|corner| between(corner, &|i| values[i])));
            let spread = values.iter().copied().fold(f64::MIN, f64::max)
                - values.iter().copied().fold(f64::MAX, f64::min);
            let map =
                MeshMap { title, nodes: corners.iter().map(place).collect(), triangles, values };
            // Of planes that show about as much, the largest is taken.
            let merit =
                ((8.0 * spread / (range[1] - range[0])).round() as i64, map.triangles.len());
            (merit, Panel::Viewed(map, self.plane([right, up]), range.to_vec()))
        });
        [y, x].into_iter().fold(z, |best, other| if other.0 > best.0 { other } else { best }).1
    }

    /// The corners and the triangles in which the cells meet a `level` of the coordinate `across`.
    fn cut(
        &self,
        across: usize,
        level: f64,
        on_page: impl Fn(&Crossing) -> [f64; 2],
    ) -> (Vec<Crossing>, Vec<usize>) {
        let height = |node: usize| self.mesh.nodes()[node][across] - level;
        let (mut corners, mut triangles) = (Vec::new(), Vec::new());
        let is_cut = |&cell: &usize| {
            let above = self.mesh.cell(cell).iter().filter(|&&node| height(node) > 0.0).count();
            0 < above && above < self.mesh.cell(cell).len()
        };
        for cell in (0..self.mesh.cell_count()).filter(is_cut).map(|cell| self.mesh.element(cell)) {
            let edges = cell.edges().filter(|&[i, j]| (height(i) > 0.0) != (height(j) > 0.0));
            let first = corners.len();
            corners.extend(edges.map(|[i, j]| ([i, j], height(i) / (height(i) - height(j)))));
            let polygon = &mut corners[first..];
            let middle = [0, 1]
                .map(|a| polygon.iter().map(|c| on_page(c)[a]).sum::<f64>() / polygon.len() as f64);
            let angle = |corner: &Crossing| {
                (on_page(corner)[1] - middle[1]).atan2(on_page(corner)[0] - middle[0])
            };
            polygon.sort_by(|a, b| angle(a).total_cmp(&angle(b)));
            add_fan(&mut triangles, &Vec::from_iter(first..corners.len()));
        }
        (corners, triangles)
    }
}

/// Adds the triangles of a convex `polygon`.
fn add_fan(triangles: &mut Vec<usize>, polygon: &[usize]) {
    triangles.extend(polygon[1..].windows(2).flat_map(|edge| [polygon[0], edge[0], edge[1]]));
}
