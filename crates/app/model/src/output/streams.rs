//! The files that grow with each frame, and are readable after each.

use phistep_core::Scalar;
use phistep_io::csv;
use phistep_io::npy::{self, Frames};
use phistep_io::vtk::{self, Geometry};
use phistep_problem::Domain;

use super::Folder;
use super::answers::{self, Answers};
use super::gather::{Gathered, PIECE};
use crate::Solver;
use crate::error::Result;
use crate::problem::Format;

const TABLE: &str = "solution.csv";
const SERIES: [&str; 2] = ["solution.pvd", "solution_frames"];

pub(super) struct Streams<'a> {
    solver: &'a Solver,
    /// The file of the times, then that of each field; none if arrays are not wanted.
    arrays: Vec<Frames>,
    vtk: Option<vtk::Series>,
    table: Option<csv::Series>,
    answers: Answers,
}

/// The names of the files.
pub(super) fn names(solver: &Solver) -> Vec<String> {
    let (mut names, wants) =
        (Vec::new(), |format| solver.problem().output.formats.contains(&format));
    if wants(Format::Npy) {
        let is_mesh = matches!(solver.domain(), Domain::Mesh(..));
        let places = if is_mesh {
            &["nodes"]
        } else {
            &solver.domain().system().axes()[..solver.domain().axes().len()]
        };
        let fields = solver.declared().iter().map(|field| &field.name[..]);
        names.extend(["t"].iter().chain(places).copied().chain(fields).map(|s| format!("{s}.npy")));
    }
    names.extend(SERIES.map(String::from).into_iter().filter(|_| wants(Format::Vtk)));
    names.extend(wants(Format::Csv).then(|| TABLE.into()));
    names.extend(answers::names(solver.problem().statement()).concat());
    names
}

impl<'a> Streams<'a> {
    /// Opens the files, and keeps their frames at these first `times`.
    pub(super) fn open<T: Scalar>(
        solver: &'a Solver,
        folder: &Folder,
        times: &[f64],
    ) -> Result<Self> {
        let (domain, count) = (solver.domain(), times.len());
        let wants = |format| solver.problem().output.formats.contains(&format);
        let answers = Answers::open::<T>(solver, folder, count)?;
        let mut streams = Self { solver, arrays: Vec::new(), vtk: None, table: None, answers };
        if wants(Format::Npy) {
            let file = |stem: &str| folder.join(&format!("{stem}.npy"));
            streams.arrays.push(Frames::open::<f64>(&file("t"), &[], count)?);
            for (name, nodes) in domain.coordinates().into_iter().take(domain.axes().len()) {
                npy::write_vector(&file(name), &nodes)?;
            }
            if let Domain::Mesh(mesh, _) = domain {
                let width = mesh.axis_count().max(2);
                let positions =
                    Vec::from_iter(mesh.nodes().iter().flat_map(|node| &node[..width]).copied());
                let mut nodes = Frames::create::<f64>(&file("nodes"), &[width])?;
                nodes.push(&positions).and_then(|()| nodes.sync())?;
            }
            for field in solver.declared() {
                streams.arrays.push(Frames::open::<T>(&file(&field.name), &domain.shape(), count)?);
            }
        }
        if wants(Format::Vtk) {
            let mut axes = Vec::from_iter(domain.coordinates().into_iter().map(|(_, nodes)| nodes));
            axes.resize(axes.len().max(1), vec![0.0]);
            let mesh = domain.mesh().map(|mesh| {
                let regions =
                    mesh.regions().iter().map(|region| (&region.name[..], &region.cells[..]));
                let cells = (0..mesh.cell_count()).map(|cell| mesh.cell(cell));
                (mesh, Vec::from_iter(cells), Vec::from_iter(regions))
            });
            let geometry = mesh.as_ref().map_or(Geometry::Grid(&axes), |(mesh, cells, regions)| {
                Geometry::Cells { dimension: mesh.dimension(), nodes: mesh.nodes(), cells, regions }
            });
            streams.vtk = Some(vtk::Series::open(&folder.join(SERIES[0]), geometry, times)?);
        }
        if wants(Format::Csv) {
            let endings: &[&str] = if T::IS_COMPLEX { &["_re", "_im"] } else { &[""] };
            let mut columns =
                Vec::from_iter(domain.position_names().iter().map(|&name| name.into()));
            for field in solver.declared() {
                columns.extend(endings.iter().map(|ending| format!("{}{ending}", field.name)));
            }
            streams.table =
                Some(csv::Series::open(&folder.join(TABLE), &columns, domain.node_count(), count)?);
        }
        Ok(streams)
    }

    pub(super) fn push<T: Scalar>(
        &mut self,
        t: f64,
        fields: &Gathered<'_, T>,
        row: &[f64],
    ) -> Result<()> {
        let (Self { solver, arrays, vtk, table, answers }, len) = (self, fields.len());
        answers.push(t, fields, row)?;
        if let Some(series) = vtk {
            let named = solver.declared().iter().enumerate().map(|(index, field)| {
                vtk::Field::fetched(&field.name, len, move |nodes| fields.read(index, nodes))
            });
            series.push(t, &Vec::from_iter(named))?;
        }
        if let Some(table) = table {
            let (mut nodes, mut values) = (Vec::new(), Vec::new());
            let places = solver.domain().position_names().len();
            table.push(t, |cells, node| {
                let row = node % PIECE;
                if row == 0 {
                    let piece = node..len.min(node + PIECE);
                    let each = (0..solver.declared().len()).map(|i| fields.run(i, piece.clone()));
                    values = each.collect();
                    nodes = solver.domain().nodes(piece);
                }
                cells.extend(&nodes[row][..places]);
                for u in &values {
                    cells.extend(bytemuck::cast_slice::<T, f64>(&u[row..=row]));
                }
            })?;
        }
        // The time comes last, so that every time in its file has its frames.
        if let Some((times, arrays)) = arrays.split_first_mut() {
            for (index, array) in arrays.iter_mut().enumerate() {
                array.push_pieces(fields.pieces(index, 0..len))?;
            }
            times.push(&[t])?;
        }
        Ok(())
    }

    pub(super) fn truncate(&mut self, frames: usize) -> Result<()> {
        self.answers.truncate(frames)?;
        self.arrays.iter_mut().try_for_each(|array| array.truncate(frames))?;
        self.table.iter_mut().try_for_each(|table| table.truncate(frames))?;
        Ok(self.vtk.iter_mut().try_for_each(|series| series.truncate(frames))?)
    }

    /// Waits until the disk has all frames.
    pub(super) fn sync(&mut self) -> Result<()> {
        self.answers.sync()?;
        self.arrays.iter().try_for_each(Frames::sync)?;
        self.table.iter().try_for_each(csv::Series::sync)?;
        Ok(self.vtk.iter_mut().try_for_each(vtk::Series::sync)?)
    }
}
