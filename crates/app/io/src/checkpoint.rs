//! Checkpoints: a heading and some lists of numbers, which are replaced all at once or not at all.
//!
//! | Bytes | Contents |
//! |---|---|
//! | A line | `phistep checkpoint 2`, where 2 is the version of the format |
//! | A line | The heading |
//! | For each list | Its length as a `u64`, and that many doubles |
//! | 4 | The CRC-32 of all before them |
//!
//! Numbers are little-endian.

use std::fs::File;
use std::io::{self, BufRead, BufReader, BufWriter, Read, Seek, Write};
use std::path::Path;

use flate2::{CrcReader, CrcWriter};

use crate::{Error, disk};

const MAGIC: &str = "phistep checkpoint ";
/// The last is written. They differ only in what the heading and the numbers may hold.
const VERSIONS: [&str; 2] = ["1", "2"];

/// What a checkpoint holds.
#[derive(Clone, Debug, PartialEq)]
pub struct Checkpoint {
    /// One line that tells whose numbers these are.
    pub heading: String,
    /// The numbers.
    pub lists: Vec<Vec<f64>>,
}

impl Checkpoint {
    /// Replaces the file at `path`, and waits until the disk has it.
    pub fn write(&self, path: &Path) -> Result<(), Error> {
        self.write_with(path, std::iter::empty::<(usize, [f64; 0])>())
    }

    /// [Writes](Self::write) the checkpoint with `further` lists that need not be in memory, each
    /// with its length.
    pub fn write_with(
        &self,
        path: &Path,
        further: impl IntoIterator<Item = (usize, impl IntoIterator<Item = f64>)>,
    ) -> Result<(), Error> {
        disk::replace(path, |file| {
            let mut out = BufWriter::with_capacity(1 << 16, CrcWriter::new(file));
            writeln!(
                out,
                "{MAGIC}{}\n{}",
                VERSIONS[VERSIONS.len() - 1],
                self.heading.replace('\n', " ")
            )?;
            for list in &self.lists {
                write_list(&mut out, list.len(), list.iter().copied())?;
            }
            further.into_iter().try_for_each(|(len, list)| write_list(&mut out, len, list))?;
            out.flush()?;
            let sum = out.get_ref().crc().sum();
            out.write_all(&sum.to_le_bytes())?;
            out.flush()
        })
    }

    /// Reads the checkpoint at `path`.
    pub fn read(path: &Path) -> Result<Self, Error> {
        Self::verify(path).and_then(|()| Self::read_some(path, |_| true))
    }

    /// Fails unless the file is whole and of a known version.
    pub fn verify(path: &Path) -> Result<(), Error> {
        let verify = || {
            let (mut file, end) = open(path)?;
            file.rewind()?;
            let mut body = CrcReader::new(file.by_ref().take(end));
            io::copy(&mut body, &mut io::sink())?;
            let sum = body.crc().sum();
            if sum.to_le_bytes() == next(&mut file)? { Ok(()) } else { Err(damaged()) }
        };
        verify().map_err(Error::reading(path))
    }

    /// Reads a [verified](Self::verify) checkpoint, with the lists left empty that are not
    /// `wanted`.
    pub fn read_some(path: &Path, wanted: impl Fn(usize) -> bool) -> Result<Self, Error> {
        let read = || {
            let ((mut file, end), mut heading, mut lists) = (open(path)?, Vec::new(), Vec::new());
            file.read_until(b'\n', &mut heading)?;
            heading.pop();
            while let Some(left) = end.checked_sub(file.stream_position()? + 8) {
                let len = u64::from_le_bytes(next(&mut file)?);
                let bytes =
                    len.checked_mul(8).filter(|&bytes| bytes <= left).ok_or_else(damaged)?;
                lists.push(if wanted(lists.len()) {
                    (0..len).map(|_| next(&mut file).map(f64::from_le_bytes)).collect()
                } else {
                    file.seek_relative(bytes as i64).map(|()| Vec::new())
                }?);
            }
            Ok(Self { heading: String::from_utf8_lossy(&heading).into_owned(), lists })
        };
        read().map_err(Error::reading(path))
    }
}

fn write_list(
    out: &mut impl Write,
    len: usize,
    list: impl IntoIterator<Item = f64>,
) -> io::Result<()> {
    out.write_all(&(len as u64).to_le_bytes())?;
    let write = |count: usize, x: f64| out.write_all(&x.to_le_bytes()).map(|()| count + 1);
    let is_whole = list.into_iter().try_fold(0, write)? == len;
    if is_whole { Ok(()) } else { Err(io::Error::other("a list is not as long as it says")) }
}

/// The file after its first line, and where its checksum starts.
fn open(path: &Path) -> io::Result<(BufReader<File>, u64)> {
    let (file, mut line) = (File::open(path)?, Vec::new());
    let end = file.metadata()?.len().checked_sub(4).ok_or_else(damaged)?;
    let mut file = BufReader::with_capacity(1 << 16, file);
    file.by_ref().take(end.min(100)).read_until(b'\n', &mut line)?;
    let version = line.strip_prefix(MAGIC.as_bytes()).and_then(|rest| rest.strip_suffix(b"\n"));
    if !VERSIONS.map(str::as_bytes).contains(&version.ok_or_else(damaged)?) {
        return Err(io::Error::other("its format is of a later version of phistep"));
    }
    Ok((file, end))
}

fn next<const N: usize>(file: &mut impl Read) -> io::Result<[u8; N]> {
    let mut bytes = [0; N];
    file.read_exact(&mut bytes).map(|()| bytes)
}

fn damaged() -> io::Error {
    io::Error::other("it is damaged, or no checkpoint")
}
