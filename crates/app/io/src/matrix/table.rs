//! Tables of numbers, separated by commas, semicolons or blanks. Lines without any number may
//! precede them as a title or a header. Beside semicolons or tabs, a comma is a decimal point.

use std::io::{self, Write};

use super::flat;
use crate::Array;
use crate::text::{self, fault};

fn cells(line: &str) -> Vec<String> {
    let line = line.split('#').next().unwrap_or(line);
    let tabs = line.trim().contains('\t') && !line.contains(",\t") && !line.contains("\t,");
    let cells: Vec<&str> = match line {
        _ if line.contains(';') => line.split(';').collect(),
        _ if line.contains(',') && !tabs => line.split(',').collect(),
        _ => line.split_whitespace().collect(),
    };
    let plain = |cell: &&str| cell.trim().trim_matches('"').trim().replace(',', ".");
    let len = cells.iter().rposition(|cell| !plain(cell).is_empty()).map_or(0, |last| last + 1);
    cells[..len].iter().map(plain).collect()
}

pub(super) fn read(text: &str) -> io::Result<Array> {
    let rows = text::lines(text).map(|(line, text)| (line, cells(text)));
    // A title may hold a number, but not start with one.
    let is_heading = |(_, cells): &(usize, Vec<String>)| {
        cells
            .first()
            .is_none_or(|cell| cell.starts_with(char::is_alphabetic) && text::parse(cell).is_none())
    };
    let (mut array, mut width, mut height) = (Array::new::<f64>(Vec::new(), &[]), None, 0);
    for (line, cells) in rows.skip_while(is_heading).filter(|(_, cells)| !cells.is_empty()) {
        for cell in &cells {
            array.push(text::number(line, cell)?);
        }
        let (found, expected) = (cells.len(), *width.get_or_insert(cells.len()));
        if found != expected {
            let cause = format!("this row has {found} numbers, and the first {expected}");
            return Err(fault(line, cause));
        }
        height += 1;
    }
    let width = width.ok_or_else(|| io::Error::other("no line of it starts with a number"))?;
    Ok(Array { shape: vec![height, width], ..array })
}

/// Complex numbers are written as `1e0+2e0j`, which NumPy reads.
pub(super) fn write(file: &mut dyn Write, array: &Array, separator: char) -> io::Result<()> {
    let [_, columns] = flat(&array.shape)?;
    for (k, value) in array.values.iter().enumerate() {
        let end = if (k + 1).is_multiple_of(columns) { '\n' } else { separator };
        match &array.imaginary {
            Some(imaginary) => write!(file, "{value:e}{:+e}j{end}", imaginary[k])?,
            None => write!(file, "{value:e}{end}")?,
        }
    }
    Ok(())
}
