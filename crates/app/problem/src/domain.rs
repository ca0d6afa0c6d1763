//! Where the fields live: a box, a mesh or a graph.

use std::ops::Range;
use std::sync::Arc;

use phistep_core::{Axis, CoordinateSystem, Point, Scalar, Side, vector};
use phistep_fd::Grid;
use phistep_fem::{Element, Mesh};
use phistep_graph::Network;

/// The names of the Cartesian coordinates.
pub const AXES: [&str; 3] = ["x", "y", "z"];

/// Where the fields live, with its nodes.
#[derive(Clone, Debug)]
pub enum Domain {
    /// A box of up to three axes, with the coordinates along each if its nodes are not evenly spread.
    Box(Grid, Option<Vec<Vec<f64>>>, CoordinateSystem),
    /// A mesh of a line, a plane, a surface or a solid.
    Mesh(Arc<Mesh>, CoordinateSystem),
    /// A weighted graph.
    Graph(Arc<Network>),
}

/// Where a boundary condition holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Wall {
    /// A side of a box.
    Side(Side),
    /// The part of a mesh with this index.
    Part(usize),
    /// What of the boundary of a mesh has no condition of its own.
    Others,
}

impl Domain {
    /// A warning, if this is a mesh whose cells touch somewhere without sharing their nodes.
    pub(crate) fn seam(&self) -> Option<String> {
        let Self::Mesh(mesh, _) = self else { return None };
        let place = self.describe(mesh.seam()?);
        Some(format!(
            "the mesh has a seam{place}, where cells touch but share no nodes, so it acts as a \
         boundary; unless that is a crack, fuse the bodies (in Gmsh, by `Coherence` or \
         `BooleanFragments`) and mesh them again"
        ))
    }

    /// How many values an array on it needs, as the cure for one of another shape.
    pub fn rule_for_nodes(&self) -> &'static str {
        match self {
            Self::Box(..) => "an axis has cells + 1 nodes, or cells if it is periodic",
            Self::Mesh(..) => "give one value for each node, those of `refine` included",
            Self::Graph(_) => "give one value for each node",
        }
    }

    /// What its coordinates stand for.
    pub fn system(&self) -> CoordinateSystem {
        match self {
            Self::Box(.., system) | Self::Mesh(_, system) => *system,
            Self::Graph(_) => CoordinateSystem::Cartesian,
        }
    }

    /// The mesh, if it is one.
    pub fn mesh(&self) -> Option<&Arc<Mesh>> {
        if let Self::Mesh(mesh, _) = self { Some(mesh) } else { None }
    }

    /// Whether it is a box whose nodes are not evenly spread.
    pub fn is_uneven(&self) -> bool {
        matches!(self, Self::Box(_, Some(_), _))
    }

    /// Whether it has a side.
    pub fn has_boundary(&self) -> bool {
        self.mesh().is_some_and(|mesh| !mesh.parts().is_empty()) || self.sides().next().is_some()
    }

    /// Its true length, area or volume, or the number of nodes of a graph.
    pub fn measure(&self) -> f64 {
        let system = self.system();
        match self {
            Self::Box(..) => {
                let (bounds, lengths) =
                    (self.bounds(), self.bounds().into_iter().map(|[a, b]| b - a));
                lengths.product::<f64>()
                    * bounds.first().map_or(1.0, |&[a, b]| system.mean_area(a, b))
            }
            Self::Mesh(mesh, _) => {
                let of_cell = |cell: Element| {
                    let pieces = cell.corners().iter().zip(cell.weights()).enumerate();
                    let of_piece = |(k, (&[r, ..], size)): (usize, (&Point, f64))| {
                        size * system.mean_area(r, 2.0 * cell.middle_near(k)[0] - r)
                    };
                    pieces.map(of_piece).sum::<f64>()
                };
                mesh.elements().map(of_cell).sum()
            }
            Self::Graph(network) => network.node_count() as f64,
        }
    }

    /// What formulas and messages call a `side` of a box.
    pub fn side_name(&self, side: Side) -> &'static str {
        match self.system() {
            CoordinateSystem::Cartesian => side.name(),
            _ => ["r_min", "r_max", "z_min", "z_max"].get(side as usize).unwrap_or(&side.name()),
        }
    }

    /// The number of coordinates.
    pub fn dimension(&self) -> usize {
        if let Self::Mesh(mesh, _) = self { mesh.axis_count() } else { self.axes().len() }
    }

    /// Each name under `boundary` but `all`, with what it stands for.
    pub fn walls(&self) -> Vec<(&str, Wall)> {
        let Self::Mesh(mesh, _) = self else {
            return self.sides().map(|side| (self.side_name(side), Wall::Side(side))).collect();
        };
        mesh.parts()
            .iter()
            .enumerate()
            .filter_map(|(i, part)| Some((part.name()?, Wall::Part(i))))
            .collect()
    }

    /// The name of a `wall`.
    pub fn name_of(&self, wall: Wall) -> &str {
        self.walls().into_iter().find(|named| named.1 == wall).map_or("all", |named| named.0)
    }

    /// The largest difference between two fields. A node in no cell of a mesh does not count.
    pub fn distance<T: Scalar>(&self, a: &[T], b: &[T]) -> f64 {
        let Self::Mesh(mesh, _) = self else { return vector::max_distance(a, b) };
        vector::largest(mesh.cells().iter().map(|&node| (a[node] - b[node]).abs()))
    }

    /// The least and the largest coordinate along each axis.
    pub fn bounds(&self) -> Vec<[f64; 2]> {
        let Self::Mesh(mesh, _) = self else { return self.axes().iter().map(Axis::ends).collect() };
        let along = |axis: usize| {
            let coordinates = mesh.cells().iter().map(|&node| mesh.nodes()[node][axis]);
            coordinates.fold([f64::MAX, f64::MIN], |[low, high], x| [low.min(x), high.max(x)])
        };
        (0..mesh.axis_count()).map(along).collect()
    }

    /// Where a node lies, for a message.
    pub fn describe(&self, node: usize) -> String {
        let position = self.position_names().iter().zip(self.node(node));
        position.map(|(name, x)| format!(", {name} = {x}")).collect()
    }

    /// The names of the numbers that tell where a node lies.
    pub fn position_names(&self) -> &'static [&'static str] {
        if let Self::Graph(_) = self {
            &["node"]
        } else {
            &self.system().axes()[..self.dimension()]
        }
    }

    /// The axes of a box.
    pub fn axes(&self) -> &[Axis] {
        if let Self::Box(grid, ..) = self { grid.axes() } else { &[] }
    }

    /// The sides of a box. `r = 0` is none.
    pub fn sides(&self) -> impl Iterator<Item = Side> + '_ {
        let grid = if let Self::Box(grid, ..) = self { Some(grid) } else { None };
        let has_area =
            |&side: &Side| side != Side::XMin || self.system().area(self.axes()[0].ends()[0]) > 0.0;
        grid.into_iter().flat_map(Grid::sides).filter(has_area)
    }

    /// The shape of a field's array.
    pub fn shape(&self) -> Vec<usize> {
        match self {
            Self::Box(grid, ..) => grid.shape(),
            Self::Mesh(mesh, _) => vec![mesh.nodes().len()],
            Self::Graph(network) => vec![network.node_count()],
        }
    }

    /// For each axis of a field's array, its name and its coordinates.
    pub fn coordinates(&self) -> Vec<(&'static str, Vec<f64>)> {
        let names = self.system().axes().iter().copied();
        match self {
            Self::Box(_, Some(lines), _) => names.zip(lines.clone()).collect(),
            Self::Box(grid, None, _) => names.zip(grid.axes().iter().map(Axis::nodes)).collect(),
            Self::Mesh(..) | Self::Graph(_) => {
                vec![("node", (0..self.node_count()).map(|i| i as f64).collect())]
            }
        }
    }

    /// The number of nodes.
    pub fn node_count(&self) -> usize {
        self.shape().into_iter().product()
    }

    /// The position of the node with this `number`.
    pub fn node(&self, number: usize) -> Point {
        self.nodes(number..number + 1)[0]
    }

    /// The positions of the nodes with these `numbers`.
    pub fn nodes(&self, numbers: Range<usize>) -> Vec<Point> {
        if let Self::Mesh(mesh, _) = self {
            return mesh.nodes()[numbers].to_vec();
        }
        let (lines, mut nodes) = (self.coordinates(), Vec::with_capacity(numbers.len()));
        let Some(((_, last), outer)) = lines.split_last() else { return vec![[0.0; 3]] };
        while nodes.len() < numbers.len() {
            let next = numbers.start + nodes.len();
            let (mut point, mut rest) = ([0.0; 3], next / last.len());
            for (axis, (_, line)) in outer.iter().enumerate().rev() {
                (point[axis], rest) = (line[rest % line.len()], rest / line.len());
            }
            // Writing one entry of a point just before it is copied would stall the processor.
            let at =
                |&x: &f64| [0, 1, 2].map(|axis| if axis == outer.len() { x } else { point[axis] });
            nodes.extend(last[next % last.len()..].iter().take(numbers.end - next).map(at));
        }
        nodes
    }

    /// This domain with the `nodes` at which a discretisation has placed those of a box.
    #[must_use]
    pub fn with_nodes(&self, nodes: &[Point]) -> Self {
        let shape = self.shape();
        let line = |axis: usize| {
            let stride = shape[axis + 1..].iter().product();
            nodes.iter().step_by(stride).take(shape[axis]).map(|node| node[axis]).collect()
        };
        let Self::Box(grid, ..) = self else { return self.clone() };
        Self::Box(grid.clone(), Some((0..shape.len()).map(line).collect()), self.system())
    }

    /// The mean number of nodes that a node is joined with, itself included.
    pub fn neighbours(&self) -> f64 {
        1.0 + match self {
            Self::Box(grid, ..) => 2.0 * grid.axes().len() as f64,
            Self::Mesh(mesh, _) => {
                // The counts in regular meshes of simplices and of cubes, and in between for others.
                let [least, most] = [[2.0, 2.0], [6.0, 8.0], [14.0, 26.0]][mesh.dimension() - 1];
                let corners = mesh.cells().len() as f64 / mesh.cell_count() as f64;
                let excess = corners - (mesh.dimension() + 1) as f64;
                least + (most - least) * excess / [1.0, 1.0, 4.0][mesh.dimension() - 1]
            }
            Self::Graph(network) => {
                network.weights().nonzeros() as f64 / network.node_count() as f64
            }
        }
    }
}
