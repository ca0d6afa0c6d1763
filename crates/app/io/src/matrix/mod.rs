//! Matrices and blocks of vectors, in the format that the ending of the file's name tells.
//!
//! | Ending | Format |
//! |---|---|
//! | `.mtx`, `.mtx.gz` | Matrix Market (Boisvert, Pozo and Remington 1996) |
//! | `.npy` | NumPy |
//! | `.npz` | SciPy's sparse formats, or one NumPy array; only read |
//! | `.csv`, `.txt` | A row of numbers on each line |

pub(crate) mod cells;
mod labels;
mod market;
mod npz;
mod table;

use std::io::{self, BufWriter, Write};
use std::path::Path;

use flate2::write::GzEncoder;
use phistep_core::Scalar;

use crate::{Array, Error, disk, npy, text};

/// A matrix as a file holds it. A vector is one column.
#[derive(Clone, Debug)]
pub struct Matrix {
    shape: [usize; 2],
    numbers: Array,
    /// The place of each number, unless they fill the rows in turn.
    positions: Option<Vec<[usize; 2]>>,
    is_ambiguous: bool,
    /// Names a line that was skipped, but may have been meant as a row.
    skipped: Option<String>,
}

impl PartialEq for Matrix {
    fn eq(&self, other: &Self) -> bool {
        (self.shape, &self.numbers, &self.positions, self.is_ambiguous)
            == (other.shape, &other.numbers, &other.positions, other.is_ambiguous)
    }
}

impl Matrix {
    /// The numbers of rows and columns.
    pub fn shape(&self) -> [usize; 2] {
        self.shape
    }

    /// Whether the file holds complex numbers.
    pub fn is_complex(&self) -> bool {
        self.numbers.imaginary.is_some()
    }

    /// Whether the file has two columns of whole numbers, which might as well be one column with
    /// decimal commas.
    pub fn is_ambiguous(&self) -> bool {
        self.is_ambiguous
    }

    /// The shape for a message that refuses it, with any skipped line that may be the cause.
    #[doc(hidden)]
    pub fn describe_shape(&self) -> String {
        let skipped = self.skipped.as_ref().map_or(String::new(), |line| format!(" ({line})"));
        format!("{} x {}{skipped}", self.shape[0], self.shape[1])
    }

    /// The entries as `(row, column, value)`. Those at the same place add up.
    pub fn entries<T: Scalar>(&self) -> impl ExactSizeIterator<Item = (usize, usize, T)> + '_ {
        (0..self.numbers.values.len()).map(|k| {
            let in_rows = || [k / self.shape[1], k % self.shape[1]];
            let [i, j] = self.positions.as_ref().map_or_else(in_rows, |positions| positions[k]);
            (i, j, self.numbers.get(k))
        })
    }

    fn dense(numbers: Array) -> io::Result<Self> {
        let shape = flat(&numbers.shape)?;
        Ok(Self { shape, numbers, positions: None, is_ambiguous: false, skipped: None })
    }
}

#[derive(Clone, Copy, PartialEq)]
enum Format {
    Market { packed: bool },
    Npy,
    Table { separator: char },
}

impl Format {
    fn of(path: &Path) -> io::Result<Self> {
        let name = path.to_string_lossy().to_lowercase();
        let endings = [
            (".mtx", Self::Market { packed: false }),
            (".mtx.gz", Self::Market { packed: true }),
            (".npy", Self::Npy),
            (".csv", Self::Table { separator: ',' }),
            (".txt", Self::Table { separator: ' ' }),
        ];
        let found = endings.into_iter().find(|(ending, _)| name.ends_with(ending));
        found.map(|(_, format)| format).ok_or_else(|| {
            io::Error::other(
                "its name must end in .mtx, .mtx.gz, .npy, .csv or .txt; a .npz is only read",
            )
        })
    }
}

fn flat(shape: &[usize]) -> io::Result<[usize; 2]> {
    match *shape {
        [] => Ok([1, 1]),
        [rows] => Ok([rows, 1]),
        [rows, columns] => Ok([rows, columns]),
        _ => Err(io::Error::other(format!("the shape {shape:?} has more than two axes"))),
    }
}

/// Reads a matrix or a vector.
pub fn read(path: &Path) -> Result<Matrix, Error> {
    if path.extension().is_some_and(|ending| ending.eq_ignore_ascii_case("npz")) {
        return npz::read(path).map_err(Error::reading(path));
    }
    match Format::of(path).map_err(Error::reading(path))? {
        Format::Npy => Matrix::dense(npy::read(path)?),
        // Tables may have comments like the banner, which is why that is looked for first.
        format => text::read(path).and_then(|text| match format {
            Format::Table { .. } if market::banner(&text).is_none() => table::read(&text),
            _ => market::read(&text),
        }),
    }
    .map_err(Error::reading(path))
}

/// Fails if an array of this `shape` clearly cannot be written to `path`. Nothing is touched.
pub fn check_target(path: &Path, shape: &[usize]) -> Result<(), Error> {
    let check = || {
        if Format::of(path)? != Format::Npy {
            flat(shape)
                .map_err(|cause| io::Error::other(format!("{cause}; only .npy holds that")))?;
        }
        let blocked = path.is_dir() || path.ancestors().skip(1).any(Path::is_file);
        if blocked {
            Err(io::Error::other("it is a folder, or lies within a file"))
        } else {
            Ok(())
        }
    };
    check().map_err(Error::writing(path))
}

/// Writes `array` with all its digits, and creates the folder if need be. If that fails, a file
/// that was there stays as it was.
pub fn write(path: &Path, array: &Array) -> Result<(), Error> {
    check_target(path, &array.shape)?;
    let write = || {
        array.check()?;
        path.parent().map_or(Ok(()), disk::create_folder)?;
        disk::overwrite(path, |file| encode(BufWriter::new(file), array, Format::of(path)?))
    };
    write().map_err(Error::writing(path))
}

fn encode(mut file: impl Write, array: &Array, format: Format) -> io::Result<()> {
    match format {
        Format::Npy => npy::write(&mut file, array)?,
        Format::Table { separator } => table::write(&mut file, array, separator)?,
        Format::Market { packed: false } => market::write(&mut file, array)?,
        Format::Market { packed: true } => {
            let mut packer = BufWriter::new(GzEncoder::new(&mut file, Default::default()));
            market::write(&mut packer, array)?;
            packer.into_inner().map_err(io::IntoInnerError::into_error)?.finish()?;
        }
    }
    file.flush()
}
