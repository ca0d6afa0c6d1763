//! What becomes of each frame: it is streamed to disk, sketched for the pictures, and compared
//! with the exact solution.

use phistep_core::{Archive, Scalar, vector};
use phistep_discretise::Readings;
use phistep_formula::{Diagnostic, Tape};
use phistep_io::picture;
use phistep_problem::Field;
use phistep_simulate::Collector;

use super::checkpoint::Streamed;
use super::gather::{Gathered, on_first};
use super::streams::{self, Streams};
use super::{Folder, Summary};
use crate::Solver;
use crate::error::{Result, agree};
use crate::problem::Format;
use crate::sketch::{History, Sketch};

const PICTURE_OF_SERIES: &str = "series.png";

pub(super) struct Recorder<'a, T> {
    solver: &'a Solver,
    /// How far the run has come.
    pub(super) time: f64,
    /// The time of each frame so far, with its error.
    frames: Vec<(f64, f64)>,
    /// The fields with an exact solution.
    exact: Vec<(usize, Tape<T>)>,

    history: History,
    /// Only the first rank has them.
    files: Option<Files<'a>>,
    /// The frames in memory, if they are wanted.
    pub(super) collector: Option<Collector<'a, T>>,
}

struct Files<'a> {
    folder: &'a Folder,
    streams: Streams<'a>,
    /// For each field, what its pictures show; none if pictures are not wanted.
    sketches: Vec<Sketch>,
}

/// The names of all files that it writes.
pub(super) fn names(solver: &Solver) -> Vec<String> {
    [streams::names(solver), picture_names(solver)].concat()
}

fn picture_names(solver: &Solver) -> Vec<String> {
    let of_series = plots_series(solver).then(|| PICTURE_OF_SERIES.into());
    pictures(solver).map(|(name, ..)| name).chain(of_series).collect()
}

fn plots_series(solver: &Solver) -> bool {
    solver.problem().output.formats.contains(&Format::Png)
        && !solver.problem().statement().series().is_empty()
}

/// The name, the field and the format of each picture.
fn pictures(solver: &Solver) -> impl Iterator<Item = (String, usize, Format)> {
    let kinds = Format::ALL.into_iter().filter(|(_, format)| {
        matches!(format, Format::Png | Format::Gif)
            && solver.problem().output.formats.contains(format)
    });
    kinds.flat_map(|(ending, format)| {
        let fields = solver.declared().iter().enumerate();
        fields.map(move |(index, field)| (format!("{}.{ending}", field.name), index, format))
    })
}

impl<'a, T: Scalar> Recorder<'a, T> {
    /// Starts afresh, or from what [`checkpoint`](Self::checkpoint) has `saved`.
    pub(super) fn open(
        solver: &'a Solver,
        folder: Option<&'a Folder>,
        collector: Option<Collector<'a, T>>,
        saved: Option<Vec<f64>>,
    ) -> Result<Self> {
        let (mut time, mut frames) = (solver.problem().span().start, Vec::<(f64, f64)>::new());
        let (mut archive, mut history) =
            (saved.map(Archive::restoring), History::new(solver.problem().statement()));
        if let Some(archive) = &mut archive {
            archive.save_or_restore(&mut time)?;
            archive.save_or_restore(&mut frames)?;
            archive.save_or_restore(&mut history)?;
        }
        let times = Vec::from_iter(frames.iter().map(|frame| frame.0));
        let files = folder.map(|folder| Files::open::<T>(solver, folder, archive, &times));
        let files = agree(solver.team(), files.transpose())?;
        let exact = |(index, field): (usize, &Field)| {
            let formula = field.exact.as_ref()?.value;
            Some((
                index,
                Tape::new(
                    solver.problem().statement().graph(),
                    &[formula],
                    &solver.layout().positions(),
                ),
            ))
        };
        let exact = solver.declared().iter().enumerate().filter_map(exact).collect();
        Ok(Self { solver, time, frames, exact, history, files, collector })
    }

    pub(super) fn write(&mut self, t: f64, u: &[T], readings: &mut Readings<'_>) -> Result<()> {
        let solver = self.solver;
        let fields = Vec::from_iter(u.chunks(solver.layout().own_nodes().len()).take(
            solver.declared().len() * (1 + solver.problem().statement().sensitivities().len()),
        ));
        let row = self.history.add(readings, t, u);
        self.collector.iter_mut().for_each(|collector| collector.push(t, u, row));
        on_first(solver.team(), &fields, |all| {
            self.files.iter_mut().try_for_each(|files| files.push(t, all, row))
        })?;
        let errors = self.exact.iter_mut().map(|(field, tape)| {
            let mut exact = vec![T::ZERO; fields[*field].len()];
            tape.evaluate(&mut exact, t, &[]);
            solver.domain().distance(fields[*field], &exact)
        });
        self.frames.push((t, solver.team().max(vector::largest(errors))));
        Ok(())
    }

    /// What it takes to go on, once the disk has the frames so far.
    pub(super) fn checkpoint(&mut self) -> Result<Streamed<'_>> {
        let mut archive = Archive::default();
        archive.save_or_restore(&mut self.time)?;
        archive.save_or_restore(&mut self.frames)?;
        archive.save_or_restore(&mut self.history)?;
        let sketches = match &mut self.files {
            Some(files) => files.streams.sync().map(|()| &mut files.sketches[..])?,
            None => &mut [],
        };
        let own = archive.into_numbers();
        let len: usize = sketches.iter_mut().flat_map(Sketch::save).map(|part| part.len()).sum();
        let sketched = sketches.iter_mut().flat_map(Sketch::save).flatten();
        Ok((own.len() + len, Box::new(own.into_iter().chain(sketched))))
    }

    /// Goes back to an earlier `time`, and forgets the frames since.
    pub(super) fn rewind(&mut self, time: f64) {
        self.time = time;
        self.frames.retain(|&(t, _)| t <= time);
        self.history.truncate(self.frames.len());
        let sketches = self.files.iter_mut().flat_map(|files| &mut files.sketches);
        sketches.for_each(|sketch| sketch.drop_frames_after(time));
    }

    /// Keeps the whole frames up to the time `last`, draws the pictures, and tells `summary`.
    pub(super) fn finish(&mut self, last: f64, summary: &mut Summary) -> Result<()> {
        let Self { solver, frames, files, history, .. } = self;
        frames.retain(|&(t, _)| t <= last);
        summary.frames = frames.len();
        if self.collector.is_none() || files.is_some() {
            summary.files = streams::names(solver);
        }
        if let Some((t, _)) = frames.iter().find(|(_, error)| !error.is_finite()) {
            summary
                .warnings
                .push(format!("`exact` is not finite at t = {t}, so no error is reported"));
        } else if !self.exact.is_empty() && !frames.is_empty() {
            summary.max_error = Some(vector::largest(frames.iter().map(|&(_, error)| error)));
        }
        let times = Vec::from_iter(frames.iter().map(|frame| frame.0));
        history.truncate(times.len());
        summary.warnings.extend(solver.simulation().check_series(&times, history.rows()));
        let finish = |files: &mut Files<'_>| {
            files.finish::<T>(solver, last, summary)?;
            if plots_series(solver) && !times.is_empty() {
                let panels = history.panels(solver.problem().statement(), &times);
                picture::save(
                    &files.folder.join(PICTURE_OF_SERIES),
                    &solver.problem().title,
                    &panels,
                )?;
                summary.files.push(PICTURE_OF_SERIES.into());
            }
            Ok(())
        };
        agree(solver.team(), files.iter_mut().try_for_each(finish))
    }
}

impl<'a> Files<'a> {
    /// Keeps the frames at these `times`, whose sketches are what is left in the `archive`.
    fn open<T: Scalar>(
        solver: &'a Solver,
        folder: &'a Folder,
        archive: Option<Archive>,
        times: &[f64],
    ) -> Result<Self> {
        let animated = solver.problem().output.formats.contains(&Format::Gif);
        let pictured = solver.declared().iter().filter(|_| pictures(solver).next().is_some());
        let mut sketches = Vec::from_iter(pictured.map(|_| Sketch::new(solver.domain(), animated)));
        if let Some(mut archive) = archive {
            sketches.iter_mut().try_for_each(|sketch| sketch.restore(&mut archive))?;
            archive.finish()?;
        } else {
            streams::names(solver).iter().for_each(|name| folder.remove(name));
        }
        picture_names(solver).iter().for_each(|name| folder.remove(name));
        let streams = Streams::open::<T>(solver, folder, times).map_err(|error| match times {
            [] => error,
            _ => Diagnostic::new(error.to_string(), "leave out --resume to start again").into(),
        })?;
        folder.sync().map(|()| Self { folder, streams, sketches })
    }

    fn push<T: Scalar>(&mut self, t: f64, fields: &Gathered<'_, T>, row: &[f64]) -> Result<()> {
        self.streams.push(t, fields, row)?;
        for (index, sketch) in self.sketches.iter_mut().enumerate() {
            sketch.add(t, |nodes| fields.read(index, nodes));
        }
        Ok(())
    }

    fn finish<T: Scalar>(
        &mut self,
        solver: &Solver,
        last: f64,
        summary: &mut Summary,
    ) -> Result<()> {
        self.sketches.iter_mut().for_each(|sketch| sketch.drop_frames_after(last));
        self.streams.truncate(summary.frames)?;
        self.streams.sync()?;
        for (file, field, format) in pictures(solver).filter(|_| summary.frames > 0) {
            let (path, sketch, name) =
                (self.folder.join(&file), &self.sketches[field], &solver.declared()[field].name);
            let name = if T::IS_COMPLEX { format!("|{name}|") } else { name.clone() };
            let (title, size) = (
                &solver.problem().title,
                solver.layout().magnitude(field) * solver.layout().units()[field],
            );
            match format {
                Format::Gif => {
                    picture::animate(&path, title, sketch.film(&name), sketch.range(size))?
                }
                _ => {
                    let (panels, range) = sketch.panels(&name, size);
                    picture::save_on_scale(&path, title, &panels, range)?;
                }
            }
            summary.files.push(file);
        }
        Ok(())
    }
}
