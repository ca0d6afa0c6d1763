//! Finds the cell around a point. That also gives values to nodes that belong to no cell, such as
//! those of higher order and the centre of a circle in a Gmsh file.

use phistep_core::Point;

use super::Mesh;
use crate::element::Sample;
use crate::triples::{dot, minus, norm};

/// How far from its cell rounding may leave a point, in diameters of that.
const ROUNDING: f64 = 1e-9;
/// How far a curved surface or wall may bulge from the cells that stand for it.
const BULGE: f64 = 0.25;

/// The place on a mesh that is a given point, or lies near it.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Location {
    /// The cell that holds the place.
    pub cell: usize,
    /// The hat functions of that cell there.
    pub sample: Sample,
    /// Whether the point lies in the mesh, or on the curved surface that it stands for.
    pub is_inside: bool,
}

/// A place in a cell, and its distance from a point: as a length, and in diameters of the cell.
struct Candidate {
    cell: usize,
    sample: Sample,
    distance: f64,
    gap: f64,
}

impl Mesh {
    /// Where `point` lies. On a facet, the same one of its cells is always found.
    pub fn locate(&self, point: Point) -> Location {
        let (Candidate { cell, sample, gap, .. }, _) = self.search(point);
        Location { cell, sample, is_inside: gap <= if self.is_surface { BULGE } else { ROUNDING } }
    }

    /// `(unused node, used node, weight)`: the interpolation in the cell that holds the node or lies
    /// beside it. A node far from all cells takes the value of the nearest used one.
    pub fn stand_ins(&self) -> Vec<(usize, usize, f64)> {
        let mut weights = Vec::new();
        for node in (0..self.nodes.len()).filter(|&node| !self.uses(node)) {
            match self.search(self.nodes[node]) {
                (Candidate { cell, sample, gap: ..=BULGE, .. }, _) => {
                    let shares = self.cell(cell).iter().zip(sample.hats).filter(|s| s.1 != 0.0);
                    weights.extend(shares.map(|(&other, hat)| (node, other, hat)));
                }
                (_, nearest) => weights.push((node, nearest, 1.0)),
            }
        }
        weights
    }

    /// The best place for `point`, and the used node that is nearest to it.
    fn search(&self, mut point: Point) -> (Candidate, usize) {
        let tree = self.tree.get_or_init(|| Tree::new(self));
        let axes = self.axis_count();
        point[axes..].copy_from_slice(&self.nodes[self.cells()[0]][axes..]);
        let nearest = tree.nearest(&self.nodes, point);
        let candidate = |cell: usize| {
            let element = self.element(cell);
            let sample = match element.corners().iter().position(|&corner| corner == point) {
                Some(corner) => element.at(element.shape.corner(corner)),
                None => element.nearest(point),
            };
            let distance = norm(minus(sample.position, point));
            Candidate { cell, sample, distance, gap: distance / element.diameter() }
        };
        let star = &self.stars[nearest];
        let mut best = candidate(star[0]);
        let mut improve = |cell: usize| {
            if best.gap > ROUNDING {
                let other = candidate(cell);
                if other.distance < best.distance {
                    best = other;
                }
            }
            best.gap <= ROUNDING
        };
        // Among flat cells, the nearest node may be far from the right one.
        let _is_found = star[1..].iter().any(|&cell| improve(cell))
            || tree.any_around(0..tree.nodes.len(), point, &mut |node| {
                self.stars[node].iter().any(|&cell| self.cell(cell)[0] == node && improve(cell))
            });
        (best, nearest)
    }
}

/// The least and the largest coordinates of some points.
type Bounds = [Point; 2];

fn hull([low, high]: Bounds, [from, to]: Bounds) -> Bounds {
    [[0, 1, 2].map(|a| low[a].min(from[a])), [0, 1, 2].map(|a| high[a].max(to[a]))]
}

/// The square of the distance from `point` to a box.
fn clearance([low, high]: Bounds, point: Point) -> f64 {
    let gaps = [0, 1, 2].map(|a| (low[a] - point[a]).max(point[a] - high[a]).max(0.0));
    dot(gaps, gaps)
}

/// A k-d tree of the used nodes (Bentley 1975). The middle of each slice divides the rest along its
/// longest side.
#[derive(Clone, Debug)]
pub(super) struct Tree {
    nodes: Vec<usize>,
    /// At the middle of each slice, a box around the cells of all its nodes, and one around the nodes.
    bounds: Vec<[Bounds; 2]>,
}

type Slice = std::ops::Range<usize>;

fn halves(slice: &Slice) -> (usize, [Slice; 2]) {
    let middle = slice.start + slice.len() / 2;
    (middle, [slice.start..middle, middle + 1..slice.end])
}

impl Tree {
    fn new(mesh: &Mesh) -> Self {
        let mut reaches = Vec::from_iter(mesh.nodes.iter().map(|&node| [node; 2]));
        for cell in mesh.cells.iter() {
            let [low, high] = bounds_of(cell, &mesh.nodes);
            let margin = if mesh.is_surface { BULGE } else { ROUNDING } * norm(minus(high, low));
            let widened = [low.map(|x| x - margin), high.map(|x| x + margin)];
            reaches[cell[0]] = hull(reaches[cell[0]], widened);
        }
        let nodes = Vec::from_iter((0..mesh.nodes.len()).filter(|&node| mesh.uses(node)));
        let mut tree = Self { bounds: vec![Default::default(); nodes.len()], nodes };
        tree.arrange(0..tree.nodes.len(), &mesh.nodes, &reaches);
        tree
    }

    /// Returns the box around the cells of a `slice`.
    fn arrange(&mut self, slice: Slice, positions: &[Point], reaches: &[Bounds]) -> Bounds {
        let (nodes, (middle, halves)) = (&mut self.nodes[slice.clone()], halves(&slice));
        let own @ [low, high] = bounds_of(nodes, positions);
        let sides = minus(high, low);
        let axis = (0..3).max_by(|&a, &b| sides[a].total_cmp(&sides[b])).unwrap_or(0);
        let order = |&i: &usize, &j: &usize| positions[i][axis].total_cmp(&positions[j][axis]);
        let mut reach = reaches[*nodes.select_nth_unstable_by(slice.len() / 2, order).1];
        for half in halves.into_iter().filter(|half| !half.is_empty()) {
            reach = hull(reach, self.arrange(half, positions, reaches));
        }
        self.bounds[middle] = [reach, own];
        reach
    }

    fn nearest(&self, positions: &[Point], point: Point) -> usize {
        let mut best = (f64::INFINITY, self.nodes[0]);
        self.approach(&mut best, 0..self.nodes.len(), positions, point);
        best.1
    }

    /// Improves the `best` square of a distance, and its node, by those of a `slice`.
    fn approach(&self, best: &mut (f64, usize), slice: Slice, positions: &[Point], point: Point) {
        let (middle, halves) = halves(&slice);
        let offset = minus(point, positions[self.nodes[middle]]);
        if dot(offset, offset) < best.0 {
            *best = (dot(offset, offset), self.nodes[middle]);
        }
        let mut halves = halves.map(|half| match half.len() {
            0 => (f64::INFINITY, half),
            len => (clearance(self.bounds[half.start + len / 2][1], point), half),
        });
        if halves[1].0 < halves[0].0 {
            halves.swap(0, 1);
        }
        for (clearance, half) in halves {
            if clearance < best.0 {
                self.approach(best, half, positions, point);
            }
        }
    }

    /// Whether `test` holds for a node of a `slice` that is the first of a cell which may hold `point`.
    fn any_around(&self, slice: Slice, point: Point, test: &mut dyn FnMut(usize) -> bool) -> bool {
        let (middle, halves) = halves(&slice);
        !slice.is_empty()
            && clearance(self.bounds[middle][0], point) == 0.0
            && (halves.into_iter().any(|half| self.any_around(half, point, test))
                || test(self.nodes[middle]))
    }
}

fn bounds_of(nodes: &[usize], positions: &[Point]) -> Bounds {
    nodes.iter().map(|&node| [positions[node]; 2]).fold([positions[nodes[0]]; 2], hull)
}
