//! Where the fields live: a box, a mesh or a graph.

use std::ops::Range;
use std::sync::Arc;

use phistep_core::{Axis, Point, Scalar, Side, vector};
use phistep_fd::Grid;
use phistep_fem::Mesh;
use phistep_graph::Network;

/// The names of the coordinates.
pub const AXES: [&str; 3] = ["x", "y", "z"];

/// Where the fields live, with its nodes.
#[derive(Clone, Debug)]
pub enum Domain {
    /// A box of up to three axes, with the coordinates along each if its nodes are not evenly spread.
    Box(Grid, Option<Vec<Vec<f64>>>),
    /// A mesh of lines or triangles.
    Mesh(Arc<Mesh>),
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
        let Self::Mesh(mesh) = self else { return None };
        let place = self.describe(mesh.seam()?);
        Some(format!(
            "the mesh has a seam{place}, where cells touch but share no nodes, so it acts as a \
         boundary; unless that is a crack, fuse the surfaces (in Gmsh, by `Coherence` or \
         `BooleanFragments`) and mesh them again"
        ))
    }

    /// How many values an array on it needs, as the cure for one of another shape.
    pub fn rule_for_nodes(&self) -> &'static str {
        match self {
            Self::Box(..) => "an axis has cells + 1 nodes, or cells if it is periodic",
            Self::Mesh(_) => "give one value for each node, those of `refine` included",
            Self::Graph(_) => "give one value for each node",
        }
    }

    /// The number of coordinates.
    pub fn dimension(&self) -> usize {
        if let Self::Mesh(mesh) = self { mesh.dimension() } else { self.axes().len() }
    }

    /// Each name under `boundary` but `all`, with what it stands for.
    pub fn walls(&self) -> Vec<(&str, Wall)> {
        let Self::Mesh(mesh) = self else {
            return self.sides().map(|side| (side.name(), Wall::Side(side))).collect();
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
        let Self::Mesh(mesh) = self else { return vector::max_distance(a, b) };
        vector::largest(mesh.cells().iter().map(|&node| (a[node] - b[node]).abs()))
    }

    /// The least and the largest coordinate along each axis.
    pub fn bounds(&self) -> Vec<[f64; 2]> {
        let Self::Mesh(mesh) = self else { return self.axes().iter().map(Axis::ends).collect() };
        let along = |axis: usize| {
            let coordinates = mesh.cells().iter().map(|&node| mesh.nodes()[node][axis]);
            coordinates.fold([f64::MAX, f64::MIN], |[low, high], x| [low.min(x), high.max(x)])
        };
        (0..mesh.dimension()).map(along).collect()
    }

    /// Where a node lies, for a message.
    pub fn describe(&self, node: usize) -> String {
        let position = self.position_names().iter().zip(self.node(node));
        position.map(|(name, x)| format!(", {name} = {x}")).collect()
    }

    /// The names of the numbers that tell where a node lies.
    pub fn position_names(&self) -> &'static [&'static str] {
        if let Self::Graph(_) = self { &["node"] } else { &AXES[..self.dimension()] }
    }

    /// The axes of a box.
    pub fn axes(&self) -> &[Axis] {
        if let Self::Box(grid, _) = self { grid.axes() } else { &[] }
    }

    /// The sides of a box.
    pub fn sides(&self) -> impl Iterator<Item = Side> + '_ {
        let grid = if let Self::Box(grid, _) = self { Some(grid) } else { None };
        grid.into_iter().flat_map(Grid::sides)
    }

    /// The shape of a field's array.
    pub fn shape(&self) -> Vec<usize> {
        match self {
            Self::Box(grid, _) => grid.shape(),
            Self::Mesh(mesh) => vec![mesh.nodes().len()],
            Self::Graph(network) => vec![network.node_count()],
        }
    }

    /// For each axis of a field's array, its name and its coordinates.
    pub fn coordinates(&self) -> Vec<(&'static str, Vec<f64>)> {
        match self {
            Self::Box(_, Some(lines)) => AXES.into_iter().zip(lines.clone()).collect(),
            Self::Box(grid, None) => {
                AXES.into_iter().zip(grid.axes().iter().map(Axis::nodes)).collect()
            }
            Self::Mesh(_) | Self::Graph(_) => {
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
        if let Self::Mesh(mesh) = self {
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
        let Self::Box(grid, _) = self else { return self.clone() };
        Self::Box(grid.clone(), Some((0..shape.len()).map(line).collect()))
    }

    /// The mean number of nodes that a node is joined with, itself included.
    pub fn neighbours(&self) -> f64 {
        1.0 + match self {
            Self::Box(grid, _) => 2.0 * grid.axes().len() as f64,
            Self::Mesh(mesh) => (4 * mesh.dimension() - 2) as f64,
            Self::Graph(network) => {
                network.weights().nonzeros() as f64 / network.node_count() as f64
            }
        }
    }
}
