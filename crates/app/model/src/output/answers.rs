//! The series of a run and its sensitivities. They are written whatever the formats are.

use phistep_core::Scalar;
use phistep_io::csv;
use phistep_io::npy::Frames;
use phistep_problem::Problem;

use super::Folder;
use super::gather::Gathered;
use crate::Solver;
use crate::error::Result;

const TABLE: &str = "series.csv";

pub(super) struct Answers {
    /// The table of the series, and then that of each sensitivity.
    tables: Vec<csv::Series>,
    /// The derivatives of the fields, which come after so many `declared` ones.
    arrays: Vec<Frames>,
    declared: usize,
}

/// The names of the tables, and those of the arrays.
pub(super) fn names(problem: &Problem) -> [Vec<String>; 2] {
    let folders =
        Vec::from_iter(problem.sensitivities().into_iter().map(|by| format!("sensitivity/{by}/")));
    let tables = [String::new()].into_iter().chain(folders.clone()).map(|folder| folder + TABLE);
    let arrays = folders.iter().flat_map(|folder| {
        problem.declared().iter().map(move |u| format!("{folder}{}.npy", u.name))
    });
    [tables.filter(|_| !problem.series().is_empty()).collect(), arrays.collect()]
}

impl Answers {
    /// Opens the files, and keeps this `count` of their frames.
    pub(super) fn open<T: Scalar>(solver: &Solver, folder: &Folder, count: usize) -> Result<Self> {
        let (problem, shape) = (solver.problem().statement(), solver.domain().shape());
        let ([tables, arrays], columns) =
            (names(problem), problem.series().iter().map(|one| one.name.clone()));
        let columns = Vec::from_iter(columns);
        let table =
            |name: &String| Ok(csv::Series::open(&folder.place(name)?, &columns, 1, count)?);
        let array = |name: &String| Ok(Frames::open::<T>(&folder.place(name)?, &shape, count)?);
        Ok(Self {
            tables: tables.iter().map(table).collect::<Result<_>>()?,
            arrays: arrays.iter().map(array).collect::<Result<_>>()?,
            declared: problem.declared().len(),
        })
    }

    /// Appends the `fields` and the `row` of all series at time `t`.
    pub(super) fn push<T: Scalar>(
        &mut self,
        t: f64,
        fields: &Gathered<'_, T>,
        row: &[f64],
    ) -> Result<()> {
        for (array, index) in self.arrays.iter_mut().zip(self.declared..) {
            array.push_pieces(fields.pieces(index, 0..fields.len()))?;
        }
        let width = row.len() / self.tables.len().max(1);
        for (index, table) in self.tables.iter_mut().enumerate() {
            table.push(t, |cells, _| cells.extend(&row[index * width..][..width]))?;
        }
        Ok(())
    }

    pub(super) fn truncate(&mut self, frames: usize) -> Result<()> {
        self.arrays.iter_mut().try_for_each(|array| array.truncate(frames))?;
        Ok(self.tables.iter_mut().try_for_each(|table| table.truncate(frames))?)
    }

    pub(super) fn sync(&self) -> Result<()> {
        self.arrays.iter().try_for_each(Frames::sync)?;
        Ok(self.tables.iter().try_for_each(csv::Series::sync)?)
    }
}
