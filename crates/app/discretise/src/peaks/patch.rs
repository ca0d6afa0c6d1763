//! The nodes around a place, with their weights in the trapezoidal rule.

use phistep_core::{Axis, Point, vector};
use phistep_fem::{Element, Mesh};
use phistep_problem::Domain;

/// How many cells a patch reaches from its centre.
pub(super) const REACH: f64 = 3.0;

/// A box or a mesh, from which patches are cut.
pub(super) struct Patches<'a> {
    /// The least and the largest coordinate along each axis.
    pub(super) bounds: Vec<[f64; 2]>,
    /// The size of the largest cell along each axis.
    pub(super) spacings: Vec<f64>,
    cells: Cells<'a>,
}

enum Cells<'a> {
    /// The coordinates along each axis, with both ends of a periodic one.
    Box(Vec<Vec<f64>>),
    Mesh(&'a Mesh),
}

pub(super) struct Patch<'a> {
    /// The size along each axis of the cell at the centre.
    pub(super) spacings: Vec<f64>,
    /// Each node with its weight.
    pub(super) nodes: Vec<(Point, f64)>,
    mesh: Option<&'a Mesh>,
}

impl<'a> Patches<'a> {
    pub(super) fn new(domain: &'a Domain) -> Self {
        let bounds = domain.bounds();
        if let Domain::Mesh(mesh, _) = domain {
            let longest = vector::largest(mesh.elements().map(|cell| extent(&cell)));
            return Self {
                spacings: vec![longest; bounds.len()],
                bounds,
                cells: Cells::Mesh(mesh),
            };
        }
        let line = |((_, nodes), axis): ((_, Vec<f64>), &Axis)| {
            Vec::from_iter(nodes.into_iter().chain(axis.is_periodic().then_some(axis.ends()[1])))
        };
        let lines = Vec::from_iter(domain.coordinates().into_iter().zip(domain.axes()).map(line));
        let widest = |line: &Vec<f64>| vector::largest(line.windows(2).map(|x| x[1] - x[0]));
        Self { bounds, spacings: lines.iter().map(widest).collect(), cells: Cells::Box(lines) }
    }

    /// The corners of the cell of a box that holds `place`. A mesh gives none.
    pub(super) fn corners(&self, place: Point) -> Vec<Point> {
        let Cells::Box(lines) = &self.cells else { return Vec::new() };
        let corner = |bits: usize| {
            let node =
                |a: usize, line: &[f64]| line[node_above(line, place[a]) - ((bits >> a) & 1)];
            [0, 1, 2].map(|a| lines.get(a).map_or(0.0, |line| node(a, line)))
        };
        (0..1 << lines.len()).map(corner).collect()
    }

    /// The patch around `centre`, unless that lies outside the mesh.
    pub(super) fn around(&self, centre: Point) -> Option<Patch<'a>> {
        match &self.cells {
            Cells::Box(lines) => Some(of_box(lines, centre)),
            Cells::Mesh(mesh) => of_mesh(mesh, centre),
        }
    }
}

impl Patch<'_> {
    pub(super) fn is_solid(&self) -> bool {
        self.mesh.is_some() && self.spacings.len() == 3
    }

    /// Whether a point within the bounds of the domain belongs to it.
    pub(super) fn contains(&self, point: Point) -> bool {
        self.mesh.is_none_or(|mesh| mesh.locate(point).is_inside)
    }
}

/// The upper node of the cell that holds `x`.
fn node_above(line: &[f64], x: f64) -> usize {
    line.partition_point(|&node| node < x).clamp(1, line.len() - 1)
}

fn of_box(lines: &[Vec<f64>], centre: Point) -> Patch<'static> {
    let (mut spacings, mut nodes) = (Vec::new(), vec![([0.0; 3], 1.0)]);
    for (axis, (line, x)) in lines.iter().zip(centre).enumerate() {
        let (last, above) = (line.len() - 1, node_above(line, x));
        let h = line[above] - line[above - 1];
        let [first, end] = [-REACH, REACH].map(|k| line.partition_point(|&node| node < x + k * h));
        let extended = |(mut point, weight): (Point, f64), i: usize| {
            point[axis] = line[i];
            (point, weight * 0.5 * (line[(i + 1).min(last)] - line[i.saturating_sub(1)]))
        };
        nodes =
            nodes.iter().flat_map(|&node| (first..end).map(move |i| extended(node, i))).collect();
        spacings.push(h);
    }
    Patch { spacings, nodes, mesh: None }
}

fn of_mesh(mesh: &Mesh, centre: Point) -> Option<Patch<'_>> {
    let location = Some(mesh.locate(centre)).filter(|location| location.is_inside)?;
    let h = extent(&mesh.element(location.cell));
    let is_near = |cell: &Element| {
        (0..mesh.dimension()).all(|a| {
            cell.corners().iter().any(|p| p[a] < centre[a] + REACH * h)
                && cell.corners().iter().any(|p| p[a] > centre[a] - REACH * h)
        })
    };
    let mut nodes = Vec::new();
    for cell in mesh.elements().filter(is_near) {
        nodes.extend(cell.corners().iter().copied().zip(cell.weights()));
    }
    Some(Patch { spacings: vec![h; mesh.dimension()], nodes, mesh: Some(mesh) })
}

/// The longest side of the box around a cell.
fn extent(cell: &Element) -> f64 {
    let side = |axis: usize| {
        let along = cell.corners().iter().map(|corner| corner[axis]);
        along.clone().fold(f64::MIN, f64::max) - along.fold(f64::MAX, f64::min)
    };
    vector::largest([0, 1, 2].map(side))
}
