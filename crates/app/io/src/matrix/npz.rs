//! The archives of `scipy.sparse.save_npz`, and those of `numpy.savez` that hold one array.

use std::fs::File;
use std::io::{self, BufReader, Cursor, Read};
use std::path::Path;

use npyz::NpyFile;
use phistep_core::memory;
use zip::ZipArchive;

use super::Matrix;
use crate::{Array, npy};

/// Each stored number by its index, with its row and its column.
type Places = Vec<(usize, [usize; 2])>;

pub(super) fn read(path: &Path) -> io::Result<Matrix> {
    let mut archive = Archive(ZipArchive::new(BufReader::new(File::open(path)?))?);
    if archive.0.len() == 1 {
        return Matrix::dense(archive.array_at(0)?);
    }
    let (format, data) = (archive.format()?, archive.array("data")?);
    let shape = match archive.indices("shape")?[..] {
        // A sparse vector is stored as one row.
        [columns] => [1, columns],
        [rows, columns] => [rows, columns],
        _ => return Err(io::Error::other("its shape has more than two axes")),
    };
    let places = match (&format[..], &data.shape[..]) {
        ("csr", [_]) => archive.compressed()?,
        ("csc", [_]) => archive.compressed()?.into_iter().map(|(k, [j, i])| (k, [i, j])).collect(),
        ("bsr", &[_, height, width]) => {
            let blocks = archive.compressed()?;
            check(blocks.len() <= data.shape[0])?;
            let size = height * width;
            let entries = |(block, [i, j]): (usize, [usize; 2])| {
                let [top, left] = [i.saturating_mul(height), j.saturating_mul(width)];
                (0..size).map(move |k| {
                    (
                        block * size + k,
                        [top.saturating_add(k / width), left.saturating_add(k % width)],
                    )
                })
            };
            blocks.into_iter().flat_map(entries).collect()
        }
        ("coo", [_]) => archive.coordinates()?,
        ("dia", &[count, width]) => {
            let offsets = archive.array("offsets")?.values;
            check(offsets.len() == count)?;
            // A diagonal is stored by its columns, and padded where it leaves the matrix.
            let place = |k: usize| {
                let (i, j) = ((k % width) as f64 - offsets[k / width], k % width);
                ((0.0..shape[0] as f64).contains(&i) && j < shape[1])
                    .then_some((k, [i as usize, j]))
            };
            (0..count * width).filter_map(place).collect()
        }
        _ => return Err(io::Error::other("its format is unknown; save the matrix as csr")),
    };
    check(places.iter().all(|&(k, [i, j])| k < data.values.len() && i < shape[0] && j < shape[1]))?;
    let picked = |part: &Vec<f64>| places.iter().map(|place| part[place.0]).collect();
    let numbers = Array {
        shape: vec![places.len()],
        values: picked(&data.values),
        imaginary: data.imaginary.as_ref().map(picked),
    };
    let positions = Some(places.into_iter().map(|place| place.1).collect());
    Ok(Matrix { shape, numbers, positions, is_ambiguous: false, skipped: None })
}

fn check(is_sound: bool) -> io::Result<()> {
    is_sound.then_some(()).ok_or_else(|| io::Error::other("its indices do not fit; save it again"))
}

struct Archive(ZipArchive<BufReader<File>>);

impl Archive {
    fn find(&self, name: &str) -> io::Result<usize> {
        self.0.index_for_name(&format!("{name}.npy")).ok_or_else(|| {
            let cure = "save a sparse matrix with scipy.sparse.save_npz, or a single array";
            io::Error::other(format!("it holds no `{name}`; {cure}"))
        })
    }

    fn unpacked(&mut self, index: usize) -> io::Result<Cursor<Vec<u8>>> {
        let (member, mut bytes) = (self.0.by_index(index)?, Vec::new());
        let size = member.size();
        // A number of one byte becomes a double with its place, twice over.
        memory::check("the unpacked matrix", 16.0 * size as f64, "use a smaller one")
            .map_err(io::Error::other)?;
        member.take(size).read_to_end(&mut bytes).map(|_| Cursor::new(bytes))
    }

    fn array_at(&mut self, index: usize) -> io::Result<Array> {
        Ok(npy::read_file(self.unpacked(index)?, 0..usize::MAX)?.0)
    }

    fn array(&mut self, name: &str) -> io::Result<Array> {
        self.array_at(self.find(name)?)
    }

    fn format(&mut self) -> io::Result<String> {
        let mut file = self.unpacked(self.find("format")?)?;
        npy::check_header(&mut file)?;
        let name = NpyFile::new(file)?.into_vec::<Vec<u8>>()?.concat();
        Ok(String::from_utf8_lossy(&name).into_owned())
    }

    fn indices(&mut self, name: &str) -> io::Result<Vec<usize>> {
        let values = self.array(name)?.values;
        check(values.iter().all(|&x| x >= 0.0 && x.fract() == 0.0))?;
        Ok(values.into_iter().map(|x| x as usize).collect())
    }

    /// The places in compressed rows.
    fn compressed(&mut self) -> io::Result<Places> {
        let (starts, columns) = (self.indices("indptr")?, self.indices("indices")?);
        check(starts.is_sorted() && starts.last().is_some_and(|&end| end <= columns.len()))?;
        let rows = starts.windows(2).enumerate();
        let columns = &columns;
        Ok(rows
            .flat_map(|(i, ends)| (ends[0]..ends[1]).map(move |k| (k, [i, columns[k]])))
            .collect())
    }

    /// The places in a list of coordinates. A vector has only `coords`.
    fn coordinates(&mut self) -> io::Result<Places> {
        if self.find("row").is_err() {
            return Ok(self.indices("coords")?.into_iter().map(|j| [0, j]).enumerate().collect());
        }
        let (rows, columns) = (self.indices("row")?, self.indices("col")?);
        check(rows.len() == columns.len())?;
        Ok(rows.into_iter().zip(columns).map(<[usize; 2]>::from).enumerate().collect())
    }
}
