//! The table `[domain]`: a box or a graph.

use std::path::Path;
use std::sync::Arc;

use phistep_core::Point;
use phistep_fd::{Axis, Grid, Side};
use phistep_formula::Refusal;
use phistep_graph::Network;

use super::AXES;
use super::reader::Reader;
use super::settings::whole_from;
use crate::error::{Result, refusal};
use crate::input::{read_square, schema};
use crate::memory;

#[derive(Clone, Debug)]
pub(crate) enum Domain {
    /// With the coordinates along each axis, once a space has placed the nodes unevenly.
    Box(Grid, Option<Vec<Vec<f64>>>),
    Graph(Arc<Network>),
}

impl Domain {
    /// `folder` is what paths are relative to.
    pub(super) fn read(
        reader: &mut Reader<'_>,
        domain: &schema::Domain,
        folder: &Path,
    ) -> Result<Self> {
        let grid = grid(reader, domain)?;
        let Some(path) = &domain.graph else { return Ok(Self::Box(grid, None)) };
        let network = match grid.axes() {
            [] => network(&folder.join(path.get_ref())),
            _ => Err(Refusal::new("a graph and axes exclude each other", "remove one")),
        };
        let network = network.map_err(|refusal| reader.source.error(path.span(), refusal))?;
        Ok(Self::Graph(Arc::new(network)))
    }

    /// The axes in space; a graph has none.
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
            Self::Graph(network) => vec![network.nodes()],
        }
    }

    /// For each axis of that array, its name and its coordinates.
    pub(crate) fn coordinates(&self) -> Vec<(&'static str, Vec<f64>)> {
        match self {
            Self::Box(_, Some(lines)) => AXES.into_iter().zip(lines.clone()).collect(),
            Self::Box(grid, None) => {
                AXES.into_iter().zip(grid.axes().iter().map(Axis::nodes)).collect()
            }
            Self::Graph(network) => {
                vec![("node", (0..network.nodes()).map(|i| i as f64).collect())]
            }
        }
    }

    pub(crate) fn node_count(&self) -> usize {
        self.shape().into_iter().product()
    }

    pub(crate) fn nodes(&self) -> Vec<Point> {
        let mut nodes = vec![[0.0; 3]];
        for (axis, (_, line)) in self.coordinates().into_iter().enumerate() {
            let outer = std::mem::take(&mut nodes);
            nodes.reserve(outer.len() * line.len());
            for mut point in outer {
                nodes.extend(line.iter().map(|&x| {
                    point[axis] = x;
                    point
                }));
            }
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
            Self::Graph(network) => network.weights().nonzeros() as f64 / network.nodes() as f64,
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
