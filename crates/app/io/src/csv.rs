//! A time series as one table, with a row for each time and node.

use std::fs::File;
use std::io::{self, BufRead, BufReader, BufWriter, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};

use crate::{Error, disk};

/// A table that grows by one frame at a time. Its first column is the time.
#[derive(Debug)]
pub struct Series {
    path: PathBuf,
    file: File,
    rows: usize,
    /// Where the header ends in the file, and each frame.
    ends: Vec<u64>,
}

impl Series {
    /// Opens the table with these further `columns`, and `rows` for each frame. It keeps its first
    /// `frames`; without any it need not exist.
    pub fn open(
        path: &Path,
        columns: &[String],
        rows: usize,
        frames: usize,
    ) -> Result<Self, Error> {
        let open = || {
            let mut file =
                File::options().read(true).write(true).create(true).truncate(false).open(path)?;
            let names = String::from_iter(columns.iter().map(|name| format!(",{}", cell(name))));
            writeln!(file, "t{names}")?;
            let (mut ends, mut reader) = (vec![file.stream_position()?], BufReader::new(&file));
            for _ in 0..frames {
                for _ in 0..rows {
                    if reader.skip_until(b'\n')? == 0 {
                        return Err(io::Error::other("frames are missing from it"));
                    }
                }
                ends.push(reader.stream_position()?);
            }
            Ok(Self { path: path.into(), file, rows, ends })
        };
        let mut series = open().map_err(Error::writing(path))?;
        series.truncate(frames).map(|()| series)
    }

    /// Appends the frame at `time`, in which `fill(cells, i)` pushes the numbers of row `i`.
    /// The rows come in order.
    pub fn push(
        &mut self,
        time: f64,
        mut fill: impl FnMut(&mut Vec<f64>, usize),
    ) -> Result<(), Error> {
        let mut write = || {
            let (mut out, mut cells) = (BufWriter::new(&self.file), Vec::new());
            out.seek(SeekFrom::Start(self.end()))?;
            for row in 0..self.rows {
                fill(&mut cells, row);
                write!(out, "{time:?}")?;
                cells.drain(..).try_for_each(|x| write!(out, ",{x:?}"))?;
                writeln!(out)?;
            }
            out.stream_position()
        };
        let end = write().map_err(Error::writing(&self.path))?;
        self.ends.push(end);
        Ok(())
    }

    /// Keeps only the first `frames`.
    pub fn truncate(&mut self, frames: usize) -> Result<(), Error> {
        self.ends.truncate(frames.saturating_add(1));
        self.file.set_len(self.end()).map_err(Error::writing(&self.path))
    }

    /// Waits until the disk has all frames.
    pub fn sync(&self) -> Result<(), Error> {
        disk::sync(&self.file).map_err(Error::writing(&self.path))
    }

    fn end(&self) -> u64 {
        self.ends[self.ends.len() - 1]
    }
}

/// A name in a form that a spreadsheet takes neither for several cells nor for a formula.
fn cell(name: &str) -> String {
    if name.chars().all(|c| c.is_alphanumeric() || c == '_') {
        return name.into();
    }
    let guard = if name.starts_with(char::is_alphanumeric) { "" } else { "'" };
    format!("\"{guard}{}\"", name.replace('"', "\"\""))
}
