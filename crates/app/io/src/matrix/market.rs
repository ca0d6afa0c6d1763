//! The Matrix Market format in every layout, field and symmetry. Files are written as general
//! arrays.

use std::collections::HashSet;
use std::io::{self, Write};

use phistep_core::Complex64;

use super::{Matrix, flat};
use crate::Array;
use crate::text::{self, fault, quoted};

const BANNER: &str = "%%MatrixMarket matrix";

#[derive(Clone, Copy, PartialEq)]
enum Symmetry {
    General,
    Symmetric,
    Skew,
    Hermitian,
}

struct Header {
    /// Whether each entry comes with its position.
    coordinate: bool,
    /// The numbers in a value: none for a pattern, two if it is complex.
    parts: usize,
    symmetry: Symmetry,
}

/// The number and the text of the line with the banner. Only a title may come before it.
pub(super) fn banner(text: &str) -> Option<(usize, &str)> {
    let is_banner = |line: &str| {
        let word = line.trim_start().trim_start_matches('%').get(..12);
        word.is_some_and(|word| word.eq_ignore_ascii_case("MatrixMarket"))
    };
    let lines = (1..).zip(text.lines());
    let mut heading =
        lines.take_while(|(_, line)| words(line).next().and_then(text::parse).is_none());
    heading.find(|(_, line)| is_banner(line))
}

fn words(line: &str) -> impl Iterator<Item = &str> {
    line.split(|c: char| c.is_whitespace() || c == ';').filter(|word| !word.is_empty())
}

impl Header {
    fn read(banner: &str) -> io::Result<Self> {
        fn choose<T: Copy>(kind: &str, word: &str, known: &[(&str, T)]) -> io::Result<T> {
            known.iter().find(|(name, _)| *name == word).map(|&(_, meaning)| meaning).ok_or_else(
                || {
                    let names = Vec::from_iter(known.iter().map(|(name, _)| *name)).join(", ");
                    io::Error::other(format!("its {kind} {} is none of: {names}", quoted(word)))
                },
            )
        }
        let banner = banner.to_lowercase();
        let [_, "matrix", layout, field, symmetry] = &Vec::from_iter(words(&banner))[..] else {
            let cause = format!("it must start like `{BANNER} coordinate real general`");
            return Err(io::Error::other(cause));
        };
        let fields = [("real", 1), ("double", 1), ("integer", 1), ("complex", 2), ("pattern", 0)];
        let symmetries = [
            ("general", Symmetry::General),
            ("symmetric", Symmetry::Symmetric),
            ("skew-symmetric", Symmetry::Skew),
            ("hermitian", Symmetry::Hermitian),
        ];
        let header = Self {
            coordinate: choose("layout", layout, &[("coordinate", true), ("array", false)])?,
            parts: choose("field", field.trim_start_matches("unsigned-"), &fields)?,
            symmetry: choose("symmetry", symmetry, &symmetries)?,
        };
        if header.parts == 0 && !header.coordinate {
            return Err(io::Error::other("a pattern needs the layout `coordinate`"));
        }
        Ok(header)
    }

    /// The shape, and the number of entries that follow.
    fn sizes(&self, line: usize, text: &str) -> io::Result<([usize; 2], u64)> {
        let sizes: Option<Vec<u64>> = words(text).map(|n| n.parse().ok()).collect();
        let (rows, columns, count) = match (sizes.as_deref(), self.coordinate) {
            (Some(&[rows, columns, count]), true) => (rows, columns, Some(count)),
            (Some(&[rows, columns]), false) => (rows, columns, None),
            (_, true) => {
                return Err(fault(line, "expected the numbers of rows, columns and entries"));
            }
            (_, false) => return Err(fault(line, "expected the numbers of rows and columns")),
        };
        if rows.max(columns) > u32::MAX.into() {
            return Err(fault(line, "the sizes must be below 2^32"));
        } else if self.symmetry != Symmetry::General && rows != columns {
            return Err(fault(line, "only a square matrix can have a symmetry"));
        }
        let in_array = match self.symmetry {
            Symmetry::General => rows * columns,
            Symmetry::Skew => rows * rows.saturating_sub(1) / 2,
            _ => rows * (rows + 1) / 2,
        };
        Ok(([rows as usize, columns as usize], count.unwrap_or(in_array)))
    }

    /// The positions that an array lists: column by column, and of a symmetry the lower triangle.
    fn listed(&self, [rows, columns]: [usize; 2]) -> impl Iterator<Item = [usize; 2]> {
        let first_row = |j: usize| match self.symmetry {
            Symmetry::General => 0,
            Symmetry::Skew => j + 1,
            _ => j,
        };
        (0..columns).flat_map(move |j| (first_row(j)..rows).map(move |i| [i, j]))
    }

    /// The value of the entry across the diagonal.
    fn mirror(&self, value: Complex64) -> Option<Complex64> {
        match self.symmetry {
            Symmetry::General => None,
            Symmetry::Symmetric => Some(value),
            Symmetry::Skew => Some(-value),
            Symmetry::Hermitian => Some(value.conj()),
        }
    }

    /// The position, unless the layout implies it, and the value on one line.
    fn entry(
        &self,
        (line, text): (usize, &str),
        shape: [usize; 2],
    ) -> io::Result<(Option<[usize; 2]>, Complex64)> {
        let miscounted = || {
            let count = self.parts + if self.coordinate { 2 } else { 0 };
            fault(line, format!("by the banner, an entry has {count} numbers"))
        };
        let mut words = words(text);
        let mut index = |size: usize| {
            let word = words.next().ok_or_else(miscounted)?;
            let index = word.parse::<usize>().ok().filter(|i| (1..=size).contains(i));
            let outside = || fault(line, format!("{} is no index from 1 to {size}", quoted(word)));
            index.map(|i| i - 1).ok_or_else(outside)
        };
        let position =
            if self.coordinate { Some([index(shape[0])?, index(shape[1])?]) } else { None };
        let mut value = Complex64::from(f64::from(self.parts == 0));
        for unit in &[Complex64::ONE, Complex64::I][..self.parts] {
            value += unit * text::number(line, words.next().ok_or_else(miscounted)?)?;
        }
        words.next().map_or(Ok((position, value)), |_| Err(miscounted()))
    }
}

pub(super) fn read(text: &str) -> io::Result<Matrix> {
    let (first, banner) = banner(text).unwrap_or_default();
    let header = Header::read(banner)?;
    let is_data = |&(line, text): &(usize, &str)| line > first && !text.starts_with(['%', '#']);
    let mut lines = text::filled_lines(text).filter(is_data);
    let (line, sizes) = lines.next().ok_or_else(|| io::Error::other("it has no line of sizes"))?;
    let (shape, expected) = header.sizes(line, sizes)?;

    let imaginary = (header.parts == 2).then(Vec::new);
    let mut numbers = Array { shape: Vec::new(), values: Vec::new(), imaginary };
    let (mut positions, mut listed, mut found) = (Vec::new(), header.listed(shape), 0);
    let mut triangles = [false; 2];
    for line in lines {
        found += 1;
        if found > expected {
            return Err(fault(
                line.0,
                format!("there are more than the {expected} entries announced"),
            ));
        }
        let (position, value) = header.entry(line, shape)?;
        let [i, j] = position.or_else(|| listed.next()).unwrap_or_default();
        positions.push([i, j]);
        numbers.push(value);
        match header.mirror(value) {
            Some(mirror) if i != j => {
                triangles[usize::from(i < j)] = true;
                positions.push([j, i]);
                numbers.push(mirror);
            }
            Some(mirror) if mirror != value => {
                return Err(fault(line.0, "this diagonal entry contradicts the symmetry"));
            }
            _ => {}
        }
    }
    if found < expected {
        let cause = format!("it ends after {found} of {expected} entries; it may be cut off");
        return Err(io::Error::other(cause));
    }
    let mut seen = HashSet::new();
    if triangles == [true; 2] && !positions.iter().all(|&[i, j]| i == j || seen.insert([i, j])) {
        let cause = "it lists both triangles, which its symmetry would double; call it `general`";
        return Err(io::Error::other(cause));
    }
    Ok(Matrix { shape, numbers, positions: Some(positions), is_ambiguous: false, skipped: None })
}

pub(super) fn write(file: &mut dyn Write, array: &Array) -> io::Result<()> {
    let [rows, columns] = flat(&array.shape)?;
    let field = if array.imaginary.is_some() { "complex" } else { "real" };
    writeln!(file, "{BANNER} array {field} general\n{rows} {columns}")?;
    for k in (0..columns).flat_map(|j| (0..rows).map(move |i| i * columns + j)) {
        match &array.imaginary {
            Some(imaginary) => writeln!(file, "{:e} {:e}", array.values[k], imaginary[k])?,
            None => writeln!(file, "{:e}", array.values[k])?,
        }
    }
    Ok(())
}
