//! The table `[domain]`: a box, a mesh or a graph.

use std::ops::Range;
use std::path::Path;
use std::sync::Arc;

use phistep_core::{Point, Scalar, vector};
use phistep_fd::{Axis, Grid, Side};
use phistep_fem::Mesh;
use phistep_formula::Refusal;
use phistep_graph::Network;
use toml::Spanned;

use super::reader::Reader;
use super::settings::whole_from;
use super::{AXES, mesh};
use crate::error::{Result, refusal};
use crate::input::{read_square, schema};
use crate::memory;

#[derive(Clone, Debug)]
pub(crate) enum Domain {
    /// With the coordinates along each axis, once a space has placed the nodes unevenly.
    Box(Grid, Option<Vec<Vec<f64>>>),
    Mesh(Arc<Mesh>),
    Graph(Arc<Network>),
}

/// Where a boundary condition holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Wall {
    Side(Side),
    /// The part of a mesh with this index.
    Part(usize),
    /// What of the boundary of a mesh has no condition of its own.
    Others,
}

impl Domain {
    /// `folder` is what paths are relative to.
    pub(super) fn read(
        reader: &mut Reader<'_>,
        domain: &schema::Domain,
        folder: &Path,
    ) -> Result<Self> {
        let grid = grid(reader, domain)?;
        let source = reader.source;
        let kinds = [
            domain.x.as_ref().map(Spanned::span),
            domain.mesh.as_ref().map(Spanned::span),
            domain.graph.as_ref().map(Spanned::span),
        ];
        if let Some(second) = kinds.into_iter().flatten().nth(1) {
            let refusal = Refusal::new("a mesh, a graph and axes exclude each other", "remove one");
            return Err(source.error(second, refusal));
        }
        if let Some(path) = &domain.mesh {
            let demand = "`refine` must be a whole number from 0 to 15";
            let levels = domain
                .refine
                .as_ref()
                .map(|n| reader.number_that(n, whole_from(0.0, 15.0), demand));
            let mesh =
                mesh::read(folder, path.get_ref(), levels.transpose()?.unwrap_or(0.0) as i32);
            let mesh = mesh.map_err(|refusal| source.error(path.span(), refusal))?;
            reader.names.dimension = mesh.dimension();
            Ok(Self::Mesh(Arc::new(mesh)))
        } else if let Some(levels) = &domain.refine {
            Err(source
                .error(levels.span(), Refusal::new("only a mesh is refined", "remove `refine`")))
        } else if let Some(path) = &domain.graph {
            let network = network(&folder.join(path.get_ref()));
            Ok(Self::Graph(Arc::new(
                network.map_err(|refusal| source.error(path.span(), refusal))?,
            )))
        } else {
            Ok(Self::Box(grid, None))
        }
    }

    /// The number of coordinates.
    pub(crate) fn dimension(&self) -> usize {
        if let Self::Mesh(mesh) = self { mesh.dimension() } else { self.axes().len() }
    }

    /// Each name under `boundary` but `all`, with what it stands for.
    pub(crate) fn walls(&self) -> Vec<(&str, Wall)> {
        let Self::Mesh(mesh) = self else {
            return self.sides().map(|side| (side.name(), Wall::Side(side))).collect();
        };
        mesh.parts()
            .iter()
            .enumerate()
            .filter_map(|(i, part)| Some((part.name()?, Wall::Part(i))))
            .collect()
    }

    pub(crate) fn name_of(&self, wall: Wall) -> &str {
        self.walls().into_iter().find(|named| named.1 == wall).map_or("all", |named| named.0)
    }

    /// The largest difference between two fields. A node in no cell of a mesh does not count.
    pub(crate) fn distance<T: Scalar>(&self, a: &[T], b: &[T]) -> f64 {
        let Self::Mesh(mesh) = self else { return vector::max_distance(a, b) };
        vector::largest(mesh.cells().iter().map(|&node| (a[node] - b[node]).abs()))
    }

    /// The least and the largest coordinate along each axis.
    pub(crate) fn bounds(&self) -> Vec<[f64; 2]> {
        let Self::Mesh(mesh) = self else { return self.axes().iter().map(Axis::ends).collect() };
        let along = |axis: usize| {
            let coordinates = mesh.cells().iter().map(|&node| mesh.nodes()[node][axis]);
            coordinates.fold([f64::MAX, f64::MIN], |[low, high], x| [low.min(x), high.max(x)])
        };
        (0..mesh.dimension()).map(along).collect()
    }

    /// Where a node lies, for a message.
    pub(crate) fn describe(&self, node: usize) -> String {
        let position = self.position_names().iter().zip(self.node(node));
        position.map(|(name, x)| format!(", {name} = {x}")).collect()
    }

    /// The names of the numbers that tell where a node lies.
    pub(crate) fn position_names(&self) -> &'static [&'static str] {
        if let Self::Graph(_) = self { &["node"] } else { &AXES[..self.dimension()] }
    }

    /// The axes of a box.
    pub(crate) fn axes(&self) -> &[Axis] {
        if let Self::Box(grid, _) = self { grid.axes() } else { &[] }
    }

    pub(crate) fn sides(&self) -> impl Iterator<Item = Side> + '_ {
        let grid = if let Self::Box(grid, _) = self { Some(grid) } else { None };
        grid.into_iter().flat_map(Grid::sides)
    }

    /// The shape of a field's array.
    pub(crate) fn shape(&self) -> Vec<usize> {
        match self {
            Self::Box(grid, _) => grid.shape(),
            Self::Mesh(mesh) => vec![mesh.nodes().len()],
            Self::Graph(network) => vec![network.node_count()],
        }
    }

    /// For each axis of that array, its name and its coordinates.
    pub(crate) fn coordinates(&self) -> Vec<(&'static str, Vec<f64>)> {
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

    pub(crate) fn node_count(&self) -> usize {
        self.shape().into_iter().product()
    }

    pub(crate) fn node(&self, number: usize) -> Point {
        self.nodes(number..number + 1)[0]
    }

    /// The positions of the nodes with these `numbers`.
    pub(crate) fn nodes(&self, numbers: Range<usize>) -> Vec<Point> {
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
            nodes.extend(last[next % last.len()..].iter().take(numbers.end - next).map(|&x| {
                point[outer.len()] = x;
                point
            }));
        }
        nodes
    }

    /// Moves the nodes of a box to those of a discretisation.
    pub(crate) fn place(&mut self, nodes: &[Point]) {
        let shape = self.shape();
        let line = |axis: usize| {
            let stride = shape[axis + 1..].iter().product();
            nodes.iter().step_by(stride).take(shape[axis]).map(|node| node[axis]).collect()
        };
        if let Self::Box(_, lines) = self {
            *lines = Some((0..shape.len()).map(line).collect());
        }
    }

    /// The mean number of entries in a row of the Laplacian.
    pub(crate) fn row_entries(&self) -> f64 {
        1.0 + match self {
            Self::Box(grid, _) => 2.0 * grid.axes().len() as f64,
            Self::Mesh(mesh) => (4 * mesh.dimension() - 2) as f64,
            Self::Graph(network) => {
                network.weights().nonzeros() as f64 / network.node_count() as f64
            }
        }
    }
}

fn network(path: &Path) -> Result<Network, Refusal> {
    let weights = read_square(path)?;
    let nodes = weights.shape()[0];
    if weights.is_complex() {
        return Err(Refusal::new("the weights of the graph are complex", "they must be real"));
    }
    memory::check(format_args!("{nodes} nodes"), 200.0 * nodes as f64, "use a smaller graph")?;
    let network = Network::directed(nodes, weights.entries());
    network.map_err(|error| refusal(error, "entry (i, j) is the weight that draws node i toward j"))
}

fn grid(reader: &mut Reader<'_>, domain: &schema::Domain) -> Result<Grid> {
    let (mut axes, mut grid) = (Vec::new(), Grid::new([])?);
    for (index, entry) in [&domain.x, &domain.y, &domain.z].into_iter().enumerate() {
        let Some(entry) = entry else { continue };
        if index != axes.len() {
            let message = format!("the axis {} comes without {}", AXES[index], AXES[axes.len()]);
            return Err(reader
                .source
                .error(entry.span(), Refusal::new(message, "use x, then y and z as needed")));
        }
        let axis = entry.get_ref();
        let from = reader.number(&axis.from)?;
        let to =
            reader.number_that(&axis.to, |to| to > from, "`to` must be greater than `from`")?;
        let cells = reader.number_that(
            &axis.cells,
            whole_from(2.0, f64::MAX),
            "`cells` must be a whole number, at least 2",
        )?;
        axes.push(if axis.periodic { Axis::periodic } else { Axis::new }(from, to, cells as usize));
        grid = Grid::new(axes.clone()).map_err(|error| {
            reader.source.error(entry.span(), refusal(error, "use fewer cells"))
        })?;
    }
    Ok(grid)
}
