//! Finds the cell around a point. That also gives values to nodes that belong to no cell, such as the
//! centre of a circle in a Gmsh file.

use std::sync::Arc;

use phistep_core::Point;

use super::Mesh;

/// How far below 0 rounding may leave a barycentric coordinate of a point in its cell.
const ROUNDING: f64 = 1e-9;

/// Finds the cells of a mesh that hold given points.
#[derive(Clone, Debug)]
pub struct Locator {
    mesh: Arc<Mesh>,
    tree: Tree,
}

impl Locator {
    /// Sorts the nodes of `mesh` for the search.
    pub fn new(mesh: Arc<Mesh>) -> Self {
        let used = (0..mesh.nodes.len()).filter(|&node| mesh.uses(node)).collect();
        Self { tree: Tree::new(&mesh.nodes, used), mesh }
    }

    /// The cell that holds `point`, with the weights of its nodes there. If none does, the nearest node.
    pub fn locate(&self, point: Point) -> Result<(usize, [f64; 3]), usize> {
        let (mesh, nearest) = (&*self.mesh, self.tree.nearest(point));
        let next = mesh.around(nearest).flat_map(|node| &mesh.stars[node]);
        // Among flat cells, the nearest node may be far from the right one.
        let cells = mesh.stars[nearest].iter().chain(next).copied().chain(0..mesh.cell_count());
        let mut placed = cells.map(|cell| (cell, mesh.simplex(cell).coordinates(point)));
        placed.find(|(_, lambda)| lambda.iter().all(|&l| l >= -ROUNDING)).ok_or(nearest)
    }
}

impl Mesh {
    /// `(unused node, used node, weight)`: linear interpolation in a cell at the nearest used node,
    /// or that node's value if none of its cells holds the point.
    pub fn stand_ins(&self) -> Vec<(usize, usize, f64)> {
        let (used, unused): (Vec<_>, Vec<_>) = (0..self.nodes.len()).partition(|&i| self.uses(i));
        if unused.is_empty() {
            return Vec::new();
        }
        let (tree, mut weights) = (Tree::new(&self.nodes, used), Vec::new());
        for node in unused {
            let nearest = tree.nearest(self.nodes[node]);
            let cells = self.stars[nearest].iter().map(|&cell| self.simplex(cell));
            let mut placed = cells.map(|cell| (cell.nodes, cell.coordinates(self.nodes[node])));
            match placed.find(|(_, lambda)| lambda.iter().all(|&l| l >= -1e-12)) {
                Some((nodes, lambda)) => {
                    weights.extend(nodes.iter().zip(lambda).map(|(&j, l)| (node, j, l)));
                }
                None => weights.push((node, nearest, 1.0)),
            }
        }
        weights
    }
}

/// A k-d tree (Bentley 1975). The middle of each slice divides the rest, along alternating axes.
#[derive(Clone, Debug)]
struct Tree {
    positions: Vec<Point>,
    nodes: Vec<usize>,
    /// The least and the largest coordinate along each axis.
    bounds: [[f64; 2]; 2],
}

impl Tree {
    fn new(positions: &[Point], mut nodes: Vec<usize>) -> Self {
        fn arrange(nodes: &mut [usize], positions: &[Point], axis: usize) {
            if nodes.len() > 1 {
                let order =
                    |&i: &usize, &j: &usize| positions[i][axis].total_cmp(&positions[j][axis]);
                let (below, _, above) = nodes.select_nth_unstable_by(nodes.len() / 2, order);
                arrange(below, positions, 1 - axis);
                arrange(above, positions, 1 - axis);
            }
        }
        arrange(&mut nodes, positions, 0);
        let bounds = [0, 1].map(|axis| {
            let coordinates = nodes.iter().map(|&i| positions[i][axis]);
            coordinates.fold([f64::MAX, f64::MIN], |[low, high], x| [low.min(x), high.max(x)])
        });
        Self { positions: positions.to_vec(), nodes, bounds }
    }

    fn nearest(&self, point: Point) -> usize {
        let gaps = [0, 1].map(|k| point[k] - point[k].clamp(self.bounds[k][0], self.bounds[k][1]));
        let mut best = (f64::INFINITY, self.nodes[0]);
        self.search(&mut best, &self.nodes, 0, point, gaps);
        best.1
    }

    /// Improves the `best` distance and node. `gaps` separate the point from the box of `nodes`.
    fn search(
        &self,
        best: &mut (f64, usize),
        nodes: &[usize],
        axis: usize,
        point: Point,
        mut gaps: [f64; 2],
    ) {
        if nodes.is_empty() || gaps[0].hypot(gaps[1]) >= best.0 {
            return;
        }
        let middle = nodes.len() / 2;
        let offset = [0, 1].map(|k| point[k] - self.positions[nodes[middle]][k]);
        let distance = offset[0].hypot(offset[1]);
        if distance < best.0 {
            *best = (distance, nodes[middle]);
        }
        let (below, above) = (&nodes[..middle], &nodes[middle + 1..]);
        let (near, far) = if offset[axis] < 0.0 { (below, above) } else { (above, below) };
        self.search(best, near, 1 - axis, point, gaps);
        gaps[axis] = offset[axis];
        self.search(best, far, 1 - axis, point, gaps);
    }
}
