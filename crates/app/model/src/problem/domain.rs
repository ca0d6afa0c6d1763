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
    Box(Grid),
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
        let Some(path) = &domain.graph else { return Ok(Self::Box(grid)) };
        let network = match grid.axes() {
            [] => network(&folder.join(path.get_ref())),
            _ => Err(Refusal::new("a graph and axes exclude each other", "remove one")),
        };
        let network = network.map_err(|refusal| reader.source.error(path.span(), refusal))?;
        Ok(Self::Graph(Arc::new(network)))
    }

    /// The axes in space; a graph has none.
    pub(crate) fn axes(&self) -> &[Axis] {
        if let Self::Box(grid) = self { grid.axes() } else { &[] }
    }

    pub(crate) fn sides(&self) -> impl Iterator<Item = Side> + '_ {
        let grid = if let Self::Box(grid) = self { Some(grid) } else { None };
        grid.into_iter().flat_map(Grid::sides)
    }

    /// The shape of a field's array.
    pub(crate) fn shape(&self) -> Vec<usize> {
        match self {
            Self::Box(grid) => grid.shape(),
            Self::Graph(network) => vec![network.nodes()],
        }
    }

    /// For each axis of that array, its name and its coordinates.
    pub(crate) fn coordinates(&self) -> Vec<(&'static str, Vec<f64>)> {
        match self {
            Self::Box(grid) => AXES.into_iter().zip(grid.axes().iter().map(Axis::nodes)).collect(),
            Self::Graph(network) => {
                vec![("node", (0..network.nodes()).map(|i| i as f64).collect())]
            }
        }
    }

    pub(crate) fn node_count(&self) -> usize {
        self.shape().into_iter().product()
    }

    pub(crate) fn nodes(&self) -> Vec<Point> {
        match self {
            Self::Box(grid) => grid.nodes(),
            Self::Graph(network) => (0..network.nodes()).map(|i| [i as f64, 0.0, 0.0]).collect(),
        }
    }

    /// The mean number of entries in a row of the Laplacian.
    pub(crate) fn row_entries(&self) -> f64 {
        1.0 + match self {
            Self::Box(grid) => 2.0 * grid.axes().len() as f64,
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
