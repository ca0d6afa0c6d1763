//! What becomes of each frame: it is streamed to disk, sketched for the pictures, and compared
//! with the exact solution.

use phistep_core::{Archive, Scalar, vector};
use phistep_formula::{Refusal, Tape};
use phistep_io::picture;

use super::checkpoint::Streamed;
use super::gather::{Gathered, on_first};
use super::pictures::Sketch;
use super::streams::{self, Streams};
use super::{Folder, Summary};
use crate::Problem;
use crate::error::{Result, agree};
use crate::problem::{Field, Format};

/// What drawing takes: the pixels of three panels, their encoding and the font.
const CANVAS_BYTES: f64 = 8e6;

pub(super) struct Recorder<'a, T> {
    problem: &'a Problem,
    /// How far the run has come.
    pub(super) time: f64,
    /// The time of each frame so far, with its error.
    frames: Vec<(f64, f64)>,
    /// The fields with an exact solution.
    exact: Vec<(usize, Tape<T>)>,
    /// Only the first rank has them.
    files: Option<Files<'a>>,
}

struct Files<'a> {
    folder: &'a Folder,
    streams: Streams<'a>,
    /// For each field, what its pictures show; none if pictures are not wanted.
    sketches: Vec<Sketch>,
}

/// The names of all files that it writes.
pub(super) fn names(problem: &Problem) -> Vec<String> {
    streams::names(problem).into_iter().chain(pictures(problem).map(|(name, ..)| name)).collect()
}

/// The bytes that it takes for the pictures.
pub(crate) fn picture_bytes(problem: &Problem) -> f64 {
    let animated = problem.requests.formats.contains(&Format::Gif);
    let each = Sketch::bytes(&problem.domain, animated, problem.schedule.outputs.len());
    pictures(problem).next().map_or(0.0, |_| CANVAS_BYTES + each * problem.declared().len() as f64)
}

/// The name, the field and the format of each picture.
fn pictures(problem: &Problem) -> impl Iterator<Item = (String, usize, Format)> {
    let kinds = Format::ALL.into_iter().filter(|(_, format)| {
        matches!(format, Format::Png | Format::Gif) && problem.requests.formats.contains(format)
    });
    kinds.flat_map(|(ending, format)| {
        let fields = problem.declared().iter().enumerate();
        fields.map(move |(index, field)| (format!("{}.{ending}", field.name), index, format))
    })
}

impl<'a, T: Scalar> Recorder<'a, T> {
    /// Starts afresh, or from what [`checkpoint`](Self::checkpoint) has `saved`.
    pub(super) fn open(
        problem: &'a Problem,
        folder: Option<&'a Folder>,
        saved: Option<Vec<f64>>,
    ) -> Result<Self> {
        let (mut time, mut frames) = (problem.span().start, Vec::<(f64, f64)>::new());
        let mut archive = saved.map(Archive::restoring);
        if let Some(archive) = &mut archive {
            archive.keep(&mut time)?;
            archive.keep(&mut frames)?;
        }
        let times = Vec::from_iter(frames.iter().map(|frame| frame.0));
        let files = folder.map(|folder| Files::open::<T>(problem, folder, archive, &times));
        let files = agree(problem.team(), files.transpose())?;
        let exact = |(index, field): (usize, &Field)| {
            let formula = *field.exact.as_ref()?.get_ref();
            Some((index, Tape::new(&problem.graph, &[formula], &problem.positions())))
        };
        let exact = problem.declared().iter().enumerate().filter_map(exact).collect();
        Ok(Self { problem, time, frames, exact, files })
    }

    pub(super) fn write(&mut self, t: f64, u: &[T]) -> Result<()> {
        let problem = self.problem;
        let fields =
            Vec::from_iter(u.chunks(problem.own_nodes().len()).take(problem.declared().len()));
        on_first(problem.team(), &fields, |all| {
            self.files.iter_mut().try_for_each(|files| files.push(t, all))
        })?;
        let errors = self.exact.iter_mut().map(|(field, tape)| {
            let mut exact = vec![T::ZERO; fields[*field].len()];
            tape.evaluate(&mut exact, t, &[]);
            problem.domain.distance(fields[*field], &exact)
        });
        self.frames.push((t, problem.team().max(vector::largest(errors))));
        Ok(())
    }

    /// What it takes to go on, once the disk has the frames so far.
    pub(super) fn checkpoint(&mut self) -> Result<Streamed<'_>> {
        let mut archive = Archive::default();
        archive.keep(&mut self.time)?;
        archive.keep(&mut self.frames)?;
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
        let sketches = self.files.iter_mut().flat_map(|files| &mut files.sketches);
        sketches.for_each(|sketch| sketch.drop_frames_after(time));
    }

    /// Keeps the whole frames up to the time `last`, draws the pictures, and tells `summary`.
    pub(super) fn finish(&mut self, last: f64, summary: &mut Summary) -> Result<()> {
        let Self { problem, frames, files, .. } = self;
        frames.retain(|&(t, _)| t <= last);
        (summary.frames, summary.files) = (frames.len(), streams::names(problem));
        if let Some((t, _)) = frames.iter().find(|(_, error)| !error.is_finite()) {
            summary
                .warnings
                .push(format!("`exact` is not finite at t = {t}, so no error is reported"));
        } else if !self.exact.is_empty() && !frames.is_empty() {
            summary.max_error = Some(vector::largest(frames.iter().map(|&(_, error)| error)));
        }
        let finish = |files: &mut Files<'_>| files.finish::<T>(problem, last, summary);
        agree(problem.team(), files.iter_mut().try_for_each(finish))
    }
}

impl<'a> Files<'a> {
    /// Keeps the frames at these `times`, whose sketches are what is left in the `archive`.
    fn open<T: Scalar>(
        problem: &'a Problem,
        folder: &'a Folder,
        archive: Option<Archive>,
        times: &[f64],
    ) -> Result<Self> {
        let animated = problem.requests.formats.contains(&Format::Gif);
        let pictured = problem.declared().iter().filter(|_| pictures(problem).next().is_some());
        let mut sketches = Vec::from_iter(pictured.map(|_| Sketch::new(&problem.domain, animated)));
        if let Some(mut archive) = archive {
            sketches.iter_mut().try_for_each(|sketch| sketch.restore(&mut archive))?;
            archive.finish()?;
        } else {
            streams::names(problem).iter().for_each(|name| folder.remove(name));
        }
        pictures(problem).for_each(|(name, ..)| folder.remove(&name));
        let streams = Streams::open::<T>(problem, folder, times).map_err(|error| match times {
            [] => error,
            _ => Refusal::new(error.to_string(), "leave out --resume to start again").into(),
        })?;
        folder.sync().map(|()| Self { folder, streams, sketches })
    }

    fn push<T: Scalar>(&mut self, t: f64, fields: &Gathered<'_, T>) -> Result<()> {
        self.streams.push(t, fields)?;
        for (index, sketch) in self.sketches.iter_mut().enumerate() {
            sketch.add(t, |nodes| fields.read(index, nodes));
        }
        Ok(())
    }

    fn finish<T: Scalar>(
        &mut self,
        problem: &Problem,
        last: f64,
        summary: &mut Summary,
    ) -> Result<()> {
        self.sketches.iter_mut().for_each(|sketch| sketch.drop_frames_after(last));
        self.streams.truncate(summary.frames)?;
        self.streams.sync()?;
        for (file, field, format) in pictures(problem).filter(|_| summary.frames > 0) {
            let (path, sketch, name) =
                (self.folder.join(&file), &self.sketches[field], &problem.fields[field].name);
            let name = if T::IS_COMPLEX { format!("|{name}|") } else { name.clone() };
            match format {
                Format::Gif => {
                    picture::animate(&path, &problem.title, sketch.film(&name), sketch.range())?
                }
                _ => picture::save(&path, &problem.title, &sketch.panels(&name))?,
            }
            summary.files.push(file);
        }
        Ok(())
    }
}
