//! Time series in the XML formats of VTK, which ParaView and VisIt open.
//!
//! A series `NAME.pvd` lists one file for each frame, in the folder `NAME_frames` beside it.
//!
//! ```
//! use phistep_io::vtk::{Field, Geometry, Series};
//!
//! # let folder = tempfile::tempdir()?;
//! let path = folder.path().join("rod.pvd");
//! let mut series = Series::create(&path, Geometry::Grid(&[vec![0.0, 0.5, 1.0]]))?;
//! series.push(0.0, &[Field::new("u", &[1.0, 2.0, 3.0])])?;
//! assert!(folder.path().join("rod_frames/00000.vtr").exists());
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod frame;
mod xml;

use std::fs::{self, File};
use std::io::{self, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};

use frame::Template;
use phistep_core::{Point, Scalar};

use crate::{Error, disk};

const CLOSING: &str = "</Collection>\n</VTKFile>\n";

/// Where the values of a series lie.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum Geometry<'a> {
    /// The coordinates along one to three axes. Values are in C order, with `x` running slowest.
    Grid(&'a [Vec<f64>]),
    /// Lines or triangles.
    Mesh {
        /// 1 or 2.
        dimension: usize,
        /// The position of each node.
        nodes: &'a [Point],
        /// `dimension + 1` node numbers for each cell.
        cells: &'a [usize],
    },
    /// Cells of any shapes. If there are regions, the cell data `region` hold the number of the smallest
    /// around each cell, from 1, or else 0. The field data give each name its number.
    Cells {
        /// 1, 2 or 3.
        dimension: usize,
        /// The position of each node.
        nodes: &'a [Point],
        /// The corners of each cell, in the order of Gmsh.
        cells: &'a [&'a [usize]],
        /// The name and the cells of each region.
        regions: &'a [(&'a str, &'a [usize])],
    },
}

/// A named value at each node. A complex field `u` is written as `u_re` and `u_im`.
pub struct Field<'a> {
    name: &'a str,
    /// What the name of each part ends in.
    endings: &'static [&'static str],
    len: usize,
    /// One part of the values at some nodes.
    read: Box<Read<'a>>,
}

phistep_core::debug_by_name!(Field<'_>);

type Read<'a> = dyn Fn(usize, &[usize]) -> Vec<f64> + 'a;

impl<'a> Field<'a> {
    /// The field with these real or complex values.
    pub fn new<T: Scalar>(name: &'a str, values: &'a [T]) -> Self {
        Self::fetched(name, values.len(), |nodes| nodes.iter().map(|&i| values[i]).collect())
    }

    /// A field of `len` values that need not be in memory: `fetch` tells those at some nodes.
    pub fn fetched<T: Scalar>(
        name: &'a str,
        len: usize,
        fetch: impl Fn(&[usize]) -> Vec<T> + 'a,
    ) -> Self {
        let endings: &[&str] = if T::IS_COMPLEX { &["_re", "_im"] } else { &[""] };
        let read = move |part: usize, nodes: &[usize]| {
            fetch(nodes).into_iter().map([T::re, T::im][part]).collect()
        };
        Self { name, endings, len, read: Box::new(read) }
    }
}

/// A series that grows by one frame at a time, and is valid after each.
#[derive(Debug)]
pub struct Series {
    path: PathBuf,
    file: File,
    /// The name of the folder of frames.
    folder: String,
    template: Template,
    /// Where the list ends in the file, without frames and after each.
    ends: Vec<u64>,
    /// How many frames the disk is known to have.
    synced: usize,
}

impl Series {
    /// Starts an empty series in the `.pvd` file at `path`.
    pub fn create(path: &Path, geometry: Geometry<'_>) -> Result<Self, Error> {
        let start = || {
            let template = Template::new(geometry)?;
            let stem = path.file_stem().unwrap_or_default().to_string_lossy();
            let folder = format!("{}_frames", xml::printable(&stem));
            let (mut file, opening) =
                (File::create(path)?, xml::opening("Collection") + "<Collection>\n");
            file.write_all([&opening, CLOSING].concat().as_bytes())?;
            fs::create_dir_all(path.with_file_name(&folder))?;
            Ok(Self {
                path: path.into(),
                file,
                folder,
                template,
                ends: vec![opening.len() as u64],
                synced: 0,
            })
        };
        start().map_err(Error::writing(path))
    }

    /// Opens a series whose first frames are at these `times`, and removes the later ones.
    pub fn open(path: &Path, geometry: Geometry<'_>, times: &[f64]) -> Result<Self, Error> {
        let mut series = Self::create(path, geometry)?;
        for (frame, &time) in times.iter().enumerate() {
            let path = series.path_of(frame);
            fs::metadata(&path).map_err(Error::reading(&path))?;
            series.list(time)?;
        }
        series.truncate(times.len()).map(|()| series)
    }

    /// Writes the `fields` at one `time`.
    pub fn push(&mut self, time: f64, fields: &[Field<'_>]) -> Result<(), Error> {
        let path = self.path_of(self.ends.len() - 1);
        if !time.is_finite() {
            return Err(Error::writing(&path)(io::Error::other("the time is not finite")));
        }
        self.template.write(&path, time, fields).map_err(Error::writing(&path))?;
        self.list(time)
    }

    /// Keeps only the first `frames`, and removes the files of the others.
    pub fn truncate(&mut self, frames: usize) -> Result<(), Error> {
        self.ends.truncate(frames.saturating_add(1));
        self.close("")?;
        let kept = self.ends.len() - 1;
        self.synced = self.synced.min(kept);
        let mut later = (kept..).map(|frame| self.path_of(frame)).take_while(|path| path.exists());
        later.try_for_each(|path| fs::remove_file(&path).map_err(Error::writing(&path)))
    }

    /// Waits until the disk has all frames.
    pub fn sync(&mut self) -> Result<(), Error> {
        while self.synced + 1 < self.ends.len() {
            let path = self.path_of(self.synced);
            let file = File::options().write(true).open(&path);
            file.and_then(|file| disk::sync(&file)).map_err(Error::writing(&path))?;
            self.synced += 1;
        }
        disk::sync_folder(&self.path.with_file_name(&self.folder))
            .and_then(|()| disk::sync(&self.file))
            .map_err(Error::writing(&self.path))
    }

    /// Adds the next frame to the list.
    fn list(&mut self, time: f64) -> Result<(), Error> {
        let name = xml::escaped(&self.name(self.ends.len() - 1));
        let end = self.close(&format!("<DataSet timestep=\"{time:?}\" file=\"{name}\"/>\n"))?;
        self.ends.push(end);
        Ok(())
    }

    fn path_of(&self, frame: usize) -> PathBuf {
        self.path.with_file_name(self.name(frame))
    }

    fn name(&self, frame: usize) -> String {
        format!("{}/{frame:05}.{}", self.folder, self.template.extension)
    }

    /// Ends the list with `entry`, in a single write. Returns where it then ends.
    fn close(&mut self, entry: &str) -> Result<u64, Error> {
        let start = self.ends[self.ends.len() - 1];
        let (file, end) = (&mut self.file, start + entry.len() as u64);
        file.seek(SeekFrom::Start(start))
            .and_then(|_| file.write_all([entry, CLOSING].concat().as_bytes()))
            .and_then(|()| file.set_len(end + CLOSING.len() as u64))
            .map_err(Error::writing(&self.path))?;
        Ok(end)
    }
}
