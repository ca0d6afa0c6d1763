//! Gives the numbers of a domain their values.

use std::sync::Arc;

use phistep_core::{Axis, CoordinateSystem, memory};
use phistep_fd::Grid;
use phistep_fem::Mesh;
use phistep_formula::Diagnostic;

use crate::domain::Domain;
use crate::error::{Result, refusal};
use crate::reader::{Reader, whole_from};
use crate::statement::{StatedAxis, Statement};
use crate::text::{Formula, Located};

/// What a run on a mesh takes at the least.
const BYTES_PER_NODE: f64 = 1000.0;

impl Domain {
    pub(crate) fn read(reader: &mut Reader<'_>, statement: &Statement) -> Result<Self> {
        let Statement { axes, mesh, graph, refine, .. } = statement;
        let system = reader.names.leaves.system;
        let boxed = read_box(reader, axes, system)?;
        let kinds = [
            axes.first().map(|axis| &axis.origin),
            mesh.as_ref().map(|mesh| &mesh.origin),
            graph.as_ref().map(|graph| &graph.origin),
        ];
        let domain = if let Some(second) = kinds.into_iter().flatten().nth(1) {
            let message = "a mesh, a graph and axes exclude each other";
            Err(second.error(Diagnostic::new(message, "remove one")))
        } else if let Some(mesh) = mesh {
            let demand = "`refine` must be a whole number from 0 to 15";
            let levels =
                refine.as_ref().map(|n| reader.number_that(n, whole_from(0.0, 15.0), demand));
            let refined = refined(&mesh.value, levels.transpose()?.unwrap_or(0.0) as i32);
            let refuse = |error| mesh.origin.error(refusal(error, "make the mesh again"));
            refined.map(|mesh| Self::Mesh(mesh, system)).map_err(refuse)
        } else if let Some(levels) = refine {
            Err(levels
                .text
                .origin
                .error(Diagnostic::new("only a mesh is refined", "remove `refine`")))
        } else {
            Ok(graph.as_ref().map_or(boxed, |graph| Self::Graph(graph.value.clone())))
        }?;
        let Some(stated) = &statement.system else { return Ok(domain) };
        domain.check_curved(system).map(|()| domain).map_err(|why| stated.origin.error(why))
    }

    /// Fails unless the coordinates of this domain can stand for those of a `system`.
    fn check_curved(&self, system: CoordinateSystem) -> Result<(), Diagnostic> {
        let (bounds, names) = (self.bounds(), system.axes());
        if system == CoordinateSystem::Cartesian {
            Ok(())
        } else if !(1..=names.len()).contains(&bounds.len()) {
            let message = format!(
                "the domain has {} coordinates, but these are {}",
                bounds.len(),
                names.join(" and ")
            );
            Err(Diagnostic::new(message, "give it those axes, or a mesh in them"))
        } else if bounds[0][0] < -1e-12 * bounds[0][1] * f64::from(self.mesh().is_some()) {
            Err(Diagnostic::new(
                format!("the radius falls to {}", bounds[0][0]),
                "let it start at 0 or above",
            ))
        } else if self.axes().first().is_some_and(Axis::is_periodic) {
            Err(Diagnostic::new("the radius cannot be periodic", "remove `periodic`"))
        } else {
            Ok(())
        }
    }
}

fn refined(mesh: &Arc<Mesh>, levels: i32) -> phistep_core::Result<Arc<Mesh>> {
    let nodes = mesh.nodes().len() as f64 * 2_f64.powi(levels * mesh.dimension() as i32);
    let bytes = BYTES_PER_NODE * nodes * if mesh.dimension() == 3 { 4.0 } else { 1.0 };
    memory::check(format_args!("{nodes} nodes"), bytes, "refine less")?;
    (0..levels).try_fold(Arc::clone(mesh), |mesh, _| mesh.refined().map(Arc::new))
}

fn read_box(
    reader: &mut Reader<'_>,
    stated: &[Located<StatedAxis>],
    system: CoordinateSystem,
) -> Result<Domain> {
    let (mut axes, mut lines, mut grid) = (Vec::new(), Vec::new(), Grid::new([])?);
    for Located { value, origin } in stated {
        let (axis, nodes) = match value {
            StatedAxis::Even(numbers, is_periodic) => {
                (even(reader, &numbers[..], *is_periodic)?, None)
            }
            StatedAxis::Graded(numbers) => {
                let axis = even(reader, &numbers[..], false)?;
                let grading =
                    reader.number_that(&numbers[3], |g| g > 0.0, "`grading` must be positive")?;
                let fits =
                    memory::check("the nodes", BYTES_PER_NODE * axis.cells() as f64, "use fewer");
                fits.map_err(|error| origin.error(refusal(error, "")))?;
                (axis, (grading != 1.0).then(|| graded(axis, grading)))
            }
            StatedAxis::Nodes(nodes) if nodes.len() < 3 => {
                return Err(origin.error(Diagnostic::new("an axis needs three nodes", "list more")));
            }
            StatedAxis::Nodes(nodes) => {
                let nodes = listed(reader, nodes)?;
                (Axis::new(nodes[0], nodes[nodes.len() - 1], nodes.len() - 1), Some(nodes))
            }
        };
        axes.push(axis);
        let cure = if axes.len() > 3 { "use three axes at most" } else { "use fewer cells" };
        grid = Grid::new(axes.clone()).map_err(|error| origin.error(refusal(error, cure)))?;
        let mut cells = nodes.iter().flat_map(|nodes| nodes.windows(2));
        if let Some(cell) =
            cells.find(|x| Axis::new(x[0], 2.0 * x[1] - x[0], 2).validate().is_err())
        {
            let message = format!("the cell at {} is too narrow for double precision", cell[0]);
            return Err(
                origin.error(Diagnostic::new(message, "move its nodes apart, or grade less"))
            );
        }
        lines.push(nodes);
    }
    let is_uneven = lines.iter().any(Option::is_some);
    let lines =
        lines.into_iter().zip(&axes).map(|(nodes, axis)| nodes.unwrap_or_else(|| axis.nodes()));
    Ok(Domain::Box(grid, is_uneven.then(|| lines.collect()), system))
}

/// The axis whose first `numbers` are `from`, `to` and `cells`.
fn even(reader: &mut Reader<'_>, numbers: &[Formula], is_periodic: bool) -> Result<Axis> {
    let from = reader.number(&numbers[0])?;
    let to = reader.number_that(&numbers[1], |to| to > from, "`to` must be greater than `from`")?;
    let demand = "`cells` must be a whole number, at least 2";
    let cells = reader.number_that(&numbers[2], whole_from(2.0, f64::MAX), demand)? as usize;
    Ok(if is_periodic { Axis::periodic } else { Axis::new }(from, to, cells))
}

/// The nodes of `axis` if the width of its last cell over that of its first is the `grading`. They
/// are measured from the fine end, where rounding matters.
fn graded(axis: Axis, grading: f64) -> Vec<f64> {
    let ([from, to], cells) = (axis.ends(), axis.cells());
    let growth = grading.ln().abs() / (cells - 1) as f64;
    let share = |count: usize| (growth * count as f64).exp_m1() / (growth * cells as f64).exp_m1();
    let inner = (1..cells).map(|i| match grading > 1.0 {
        true => from + (to - from) * share(i),
        false => to - (to - from) * share(cells - i),
    });
    [from].into_iter().chain(inner).chain([to]).collect()
}

fn listed(reader: &mut Reader<'_>, nodes: &[Formula]) -> Result<Vec<f64>> {
    let mut earlier = f64::NEG_INFINITY;
    let next = |(index, node)| {
        let demand = format!("the nodes must increase, but number {} does not", index + 1);
        earlier = reader.number_that(node, |x| x > earlier, &demand)?;
        Ok(earlier)
    };
    nodes.iter().enumerate().map(next).collect()
}
