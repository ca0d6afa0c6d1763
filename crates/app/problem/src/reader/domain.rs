//! Gives the numbers of a domain their values.

use std::sync::Arc;

use phistep_core::{Axis, memory};
use phistep_fd::Grid;
use phistep_fem::Mesh;
use phistep_formula::Diagnostic;

use crate::domain::Domain;
use crate::error::{Result, refusal};
use crate::reader::{Reader, whole_from};
use crate::statement::{StatedAxis, Statement};

/// What a run on a mesh takes at the least.
const BYTES_PER_NODE: f64 = 1000.0;

impl Domain {
    pub(crate) fn read(reader: &mut Reader<'_>, statement: &Statement) -> Result<Self> {
        let Statement { axes, mesh, graph, refine, .. } = statement;
        let grid = grid(reader, axes)?;
        let kinds = [
            axes.first().map(|axis| &axis.from.text.origin),
            mesh.as_ref().map(|mesh| &mesh.origin),
            graph.as_ref().map(|graph| &graph.origin),
        ];
        if let Some(second) = kinds.into_iter().flatten().nth(1) {
            let message = "a mesh, a graph and axes exclude each other";
            Err(second.error(Diagnostic::new(message, "remove one")))
        } else if let Some(mesh) = mesh {
            let demand = "`refine` must be a whole number from 0 to 15";
            let levels =
                refine.as_ref().map(|n| reader.number_that(n, whole_from(0.0, 15.0), demand));
            reader.names.dimension = mesh.value.dimension();
            let refined = refined(&mesh.value, levels.transpose()?.unwrap_or(0.0) as i32);
            let refuse = |error| mesh.origin.error(refusal(error, "make the mesh again"));
            refined.map(Self::Mesh).map_err(refuse)
        } else if let Some(levels) = refine {
            Err(levels
                .text
                .origin
                .error(Diagnostic::new("only a mesh is refined", "remove `refine`")))
        } else {
            Ok(graph
                .as_ref()
                .map_or(Self::Box(grid, None), |graph| Self::Graph(graph.value.clone())))
        }
    }
}

fn refined(mesh: &Arc<Mesh>, levels: i32) -> phistep_core::Result<Arc<Mesh>> {
    let nodes = mesh.nodes().len() as f64 * 2_f64.powi(levels * mesh.dimension() as i32);
    memory::check(format_args!("{nodes} nodes"), BYTES_PER_NODE * nodes, "refine less")?;
    (0..levels).try_fold(Arc::clone(mesh), |mesh, _| mesh.refined().map(Arc::new))
}

fn grid(reader: &mut Reader<'_>, stated: &[StatedAxis]) -> Result<Grid> {
    let (mut axes, mut grid) = (Vec::new(), Grid::new([])?);
    for axis in stated {
        let from = reader.number(&axis.from)?;
        let to =
            reader.number_that(&axis.to, |to| to > from, "`to` must be greater than `from`")?;
        let demand = "`cells` must be a whole number, at least 2";
        let cells = reader.number_that(&axis.cells, whole_from(2.0, f64::MAX), demand)? as usize;
        axes.push(if axis.is_periodic { Axis::periodic } else { Axis::new }(from, to, cells));
        let cure = if axes.len() > 3 { "use three axes at most" } else { "use fewer cells" };
        let refuse = |error| axis.cells.text.origin.error(refusal(error, cure));
        grid = Grid::new(axes.clone()).map_err(refuse)?;
    }
    Ok(grid)
}
