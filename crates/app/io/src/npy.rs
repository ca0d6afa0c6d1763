//! NumPy's `.npy` format. Files are written in version 1.0, as little-endian doubles in C order.

use std::fs::File;
use std::io::{self, BufReader, Read, Seek, SeekFrom, Write};
use std::ops::Range;
use std::path::{Path, PathBuf};

use npyz::half::f16;
use npyz::num_complex::Complex32;
use npyz::{DType, NpyFile, Order, TypeChar};
use phistep_core::{Complex64, Scalar};

use crate::{Array, Error, disk};

/// The length of our headers. Being fixed, it lets the shape be rewritten as a file grows.
const HEADER: usize = 192;
/// The longest header that is read.
const MAX_HEADER: u64 = 10_000;

/// Reads an array of complex numbers, floats, integers or booleans, in either order.
pub fn read(path: &Path) -> Result<Array, Error> {
    read_rows(path, 0..usize::MAX).map(|(array, _)| array)
}

/// Reads the given `rows` of the first axis of an array, as far as it has them. It also returns the
/// shape of the whole array.
pub fn read_rows(path: &Path, rows: Range<usize>) -> Result<(Array, Vec<usize>), Error> {
    File::open(path).and_then(|file| read_file(file, rows)).map_err(Error::reading(path))
}

/// Refuses a header whose parsing would take long, overflow, or ask for more memory than the file has.
pub(crate) fn check_header(file: &mut (impl Read + Seek)) -> io::Result<()> {
    let mut start = Vec::new();
    file.take(MAX_HEADER).read_to_end(&mut start)?;
    let header = match start.strip_prefix(b"\x93NUMPY") {
        Some([1, _, a, b, rest @ ..]) => rest.get(..u16::from_le_bytes([*a, *b]).into()),
        Some([2 | 3, _, a, b, 0, 0, rest @ ..]) => rest.get(..u16::from_le_bytes([*a, *b]).into()),
        _ => None,
    };
    let foreign = || io::Error::other("it is no plain array; save it with numpy.save, as float64");
    let header = String::from_utf8_lossy(header.ok_or_else(foreign)?);
    let shape =
        header.split(['(', ')']).nth(1).filter(|_| header.matches(['{', '[', '(']).count() == 2);
    let lengths = shape.ok_or_else(foreign)?.split(',').map(str::trim).filter(|n| !n.is_empty());
    let lengths: Option<Vec<u64>> = lengths.map(|n| n.parse().ok()).collect();
    let lengths = lengths.ok_or_else(foreign)?;
    let most_entries =
        if lengths.contains(&0) { 1e18 } else { file.seek(SeekFrom::End(0))? as f64 };
    if lengths.iter().map(|&n| n.max(1) as f64).product::<f64>() > most_entries {
        return Err(io::Error::other("it is shorter than its shape says; save it again"));
    }
    file.rewind()
}

pub(crate) fn read_file(
    mut file: impl Read + Seek,
    rows: Range<usize>,
) -> io::Result<(Array, Vec<usize>)> {
    check_header(&mut file)?;
    let file = NpyFile::new(BufReader::new(file))?;
    let (whole, order) = (Vec::from_iter(file.shape().iter().map(|&n| n as usize)), file.order());
    let (height, width) =
        whole.split_first().map_or((1, 1), |(&n, rest)| (n, rest.iter().product()));
    let (first, mut shape) = (rows.start.min(height), whole.clone());
    let count = rows.end.clamp(first, height) - first;
    shape.iter_mut().take(1).for_each(|n| *n = count);
    let runs = match order {
        Order::Fortran if count < height => {
            (0..width).map(|j| (j * height + first, count)).collect()
        }
        _ => vec![(first * width, count * width)],
    };
    let kind = match file.dtype() {
        DType::Plain(plain) => Some((plain.type_char(), plain.size_field())),
        _ => None,
    };
    let (file, mut imaginary) = ((file, &runs[..]), None);
    let mut split = |numbers: Vec<Complex64>| {
        imaginary = Some(numbers.iter().map(|z| z.im).collect());
        numbers.iter().map(|z| z.re).collect()
    };
    let values = match kind {
        Some((TypeChar::Complex, 16)) => split(convert(file, |z| z)?),
        Some((TypeChar::Complex, 8)) => {
            split(convert(file, |z: Complex32| Complex64::new(z.re.into(), z.im.into()))?)
        }
        Some((TypeChar::Float, 8)) => convert(file, |x| x)?,
        Some((TypeChar::Float, 4)) => convert(file, |x: f32| x.into())?,
        Some((TypeChar::Float, 2)) => convert(file, |x: f16| x.into())?,
        Some((TypeChar::Int, 8)) => convert(file, |x: i64| x as f64)?,
        Some((TypeChar::Int, 4)) => convert(file, |x: i32| x.into())?,
        Some((TypeChar::Int, 2)) => convert(file, |x: i16| x.into())?,
        Some((TypeChar::Int, 1)) => convert(file, |x: i8| x.into())?,
        Some((TypeChar::Uint, 8)) => convert(file, |x: u64| x as f64)?,
        Some((TypeChar::Uint, 4)) => convert(file, |x: u32| x.into())?,
        Some((TypeChar::Uint, 2)) => convert(file, |x: u16| x.into())?,
        Some((TypeChar::Uint, 1)) => convert(file, |x: u8| x.into())?,
        Some((TypeChar::Bool, 1)) => convert(file, |x: bool| x.into())?,
        _ => {
            let found = file.0.dtype().descr();
            return Err(io::Error::other(format!(
                "its entries have the type {found}; save them as float64 or complex128"
            )));
        }
    };
    let ordered =
        |part: Vec<f64>| if order == Order::Fortran { to_c_order(&part, &shape) } else { part };
    Ok((Array { values: ordered(values), imaginary: imaginary.map(ordered), shape }, whole))
}

/// The entries in some runs, each given by its start and its length.
fn convert<T: npyz::Deserialize, S>(
    (file, runs): (NpyFile<impl Read + Seek>, &[(usize, usize)]),
    widen: fn(T) -> S,
) -> io::Result<Vec<S>> {
    let mut reader = file.data::<T>().map_err(io::Error::other)?;
    let mut entries = Vec::with_capacity(runs.iter().map(|run| run.1).sum());
    for &(start, len) in runs.iter().filter(|run| run.1 > 0) {
        reader.seek_to(start as u64)?;
        reader.by_ref().take(len).try_for_each(|x| x.map(|x| entries.push(widen(x))))?;
    }
    Ok(entries)
}

fn to_c_order(values: &[f64], shape: &[usize]) -> Vec<f64> {
    let source =
        |i: usize| shape.iter().rev().fold((0, i), |(at, rest), n| (at * n + rest % n, rest / n)).0;
    (0..values.len()).map(|i| values[source(i)]).collect()
}

fn header(descr: &str, shape: &[usize]) -> io::Result<Vec<u8>> {
    let shape: String = shape.iter().map(|n| format!("{n}, ")).collect();
    let fields = format!("{{'descr': '{descr}', 'fortran_order': False, 'shape': ({shape}), }}");
    let text = format!("{fields:width$}\n", width = HEADER - 11);
    if text.len() > HEADER - 10 {
        return Err(io::Error::other("the array has too many axes"));
    }
    Ok([b"\x93NUMPY\x01\x00", &(text.len() as u16).to_le_bytes()[..], text.as_bytes()].concat())
}

pub(crate) fn write(file: &mut impl Write, array: &Array) -> io::Result<()> {
    file.write_all(&header(if array.imaginary.is_some() { "<c16" } else { "<f8" }, &array.shape)?)?;
    let parts =
        |k: usize| [&array.values].into_iter().chain(&array.imaginary).map(move |part| part[k]);
    (0..array.values.len()).flat_map(parts).try_for_each(|x| file.write_all(&x.to_le_bytes()))
}

/// Writes a vector, and waits until the disk has it.
pub fn write_vector(path: &Path, values: &[f64]) -> Result<(), Error> {
    let mut file = Frames::create::<f64>(path, &[])?;
    file.push(values).and_then(|()| file.sync())
}

/// An array that grows along its first axis, and is a valid file after every frame.
#[derive(Debug)]
pub struct Frames {
    path: PathBuf,
    file: File,
    /// The number of frames, then the shape of one.
    shape: Vec<usize>,
    complex: bool,
}

impl Frames {
    /// Creates a file with no frames yet, for numbers of the type `T`.
    pub fn create<T: Scalar>(path: &Path, frame_shape: &[usize]) -> Result<Self, Error> {
        Self::open::<T>(path, frame_shape, 0)
    }

    /// Opens a file of frames, and keeps its first `count` frames. Without any it need not exist.
    pub fn open<T: Scalar>(
        path: &Path,
        frame_shape: &[usize],
        count: usize,
    ) -> Result<Self, Error> {
        let file = File::options().write(true).create(count == 0).truncate(false).open(path);
        let (file, shape) = (file.map_err(Error::writing(path))?, [&[count], frame_shape].concat());
        let mut frames = Self { path: path.into(), file, shape, complex: T::IS_COMPLEX };
        if count > 0 && frames.file.metadata().is_ok_and(|file| file.len() < frames.offset(count)) {
            return Err(Error::writing(path)(io::Error::other("frames are missing from it")));
        }
        frames.truncate(count).map(|()| frames)
    }

    /// Waits until the disk has all frames.
    pub fn sync(&self) -> Result<(), Error> {
        disk::sync(&self.file).map_err(Error::writing(&self.path))
    }

    /// Appends one frame or several.
    pub fn push<T: Scalar>(&mut self, values: &[T]) -> Result<(), Error> {
        self.push_pieces([values])
    }

    /// Appends frames in `pieces`, of which only one need be in memory.
    pub fn push_pieces<T: Scalar>(
        &mut self,
        pieces: impl IntoIterator<Item = impl AsRef<[T]>>,
    ) -> Result<(), Error> {
        self.append(pieces).map_err(Error::writing(&self.path))
    }

    /// Keeps only the first `count` frames.
    pub fn truncate(&mut self, count: usize) -> Result<(), Error> {
        let count = count.min(self.shape[0]);
        self.set_len(count)
            .and_then(|()| self.file.set_len(self.offset(count)))
            .map_err(Error::writing(&self.path))
    }

    fn frame_len(&self) -> usize {
        self.shape[1..].iter().product()
    }

    fn offset(&self, index: usize) -> u64 {
        let bytes = if self.complex { 16 } else { 8 };
        HEADER as u64 + bytes * self.frame_len() as u64 * index as u64
    }

    fn append<T: Scalar>(
        &mut self,
        pieces: impl IntoIterator<Item = impl AsRef<[T]>>,
    ) -> io::Result<()> {
        if T::IS_COMPLEX != self.complex {
            return Err(io::Error::other("real and complex frames do not mix"));
        }
        let (start, mut len) = (self.offset(self.shape[0]), 0);
        self.file.seek(SeekFrom::Start(start))?;
        for piece in pieces {
            len += piece.as_ref().len();
            for chunk in bytemuck::cast_slice::<T, f64>(piece.as_ref()).chunks(8192) {
                let bytes = Vec::from_iter(chunk.iter().map(|x| x.to_le_bytes()));
                self.file.write_all(bytes.as_flattened())?;
            }
        }
        if !len.is_multiple_of(self.frame_len()) {
            self.file.set_len(start)?;
            return Err(io::Error::other("the values are no whole number of frames"));
        }
        // The header follows the data, so that it never promises more than is there.
        self.set_len(self.shape[0] + len / self.frame_len().max(1))
    }

    fn set_len(&mut self, count: usize) -> io::Result<()> {
        self.shape[0] = count;
        let header = header(if self.complex { "<c16" } else { "<f8" }, &self.shape)?;
        self.file.rewind()?;
        self.file.write_all(&header)
    }
}
