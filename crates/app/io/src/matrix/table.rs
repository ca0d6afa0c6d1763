//! Tables of numbers, separated by commas, semicolons or blanks, under a title or a header.
//!
//! A comma is a decimal point in quotes, and wherever something else separates the cells. If each
//! row has at most one, like `3,25`, the header and the digits decide, or nothing does.

use std::io::{self, Write};

use super::cells::{cells, is_comment, is_heading, is_value};
use super::labels::Labels;
use super::{Matrix, flat};
use crate::Array;
use crate::text::{self, fault, quoted};

/// Whether the `rows` are a single column with decimal commas. None if nothing tells.
fn has_one_column<'a>(header: Option<&str>, rows: impl Iterator<Item = &'a str>) -> Option<bool> {
    let mut fractions = Vec::new();
    for row in rows.map(str::trim) {
        if row.contains(['.', ';', '"', ' ', '\t']) || text::parse(row).is_none() {
            return Some(false);
        }
        fractions.push(row.split_once(',').map(|(_, fraction)| fraction));
    }
    let is_padded = |digits: &str| matches!(digits.as_bytes(), [b'0', b'0'..=b'9', ..]);
    if fractions.iter().all(Option::is_none) || header.is_some_and(|names| names.contains(',')) {
        return Some(false);
    }
    fractions.iter().any(|fraction| fraction.is_none_or(is_padded)).then_some(true)
}

pub(super) fn read(text: &str) -> io::Result<Matrix> {
    let lines = text::filled_lines(text).filter(|(_, line)| !is_comment(line));
    if let Some(labels) = Labels::find(lines.clone()) {
        let rows = lines.skip_while(|row| row.0 <= labels.header);
        let rows = rows.map(|(line, row)| (line, labels.split(row)));
        let is_bare =
            |(label, rest): (&str, &str)| !label.is_empty() && cells(rest, false).is_empty();
        if let Some((line, _)) = rows.clone().find(|row| is_bare(row.1)) {
            return Err(fault(line, "a cell is empty; write 0 there"));
        }
        let rows = rows.map(|(line, (_, rest))| (line, rest));
        let matrix = read_rows(rows, labels.separator != ',')?;
        let (named, found) = (labels.columns, matrix.shape[1]);
        let cause = format!("the header names {named} columns, but the rows fill {found}");
        return if named == found { Ok(matrix) } else { Err(fault(labels.header, cause)) };
    }
    let header = lines.clone().map(|line| line.1).take_while(|line| is_heading(line)).last();
    let rows = lines.skip_while(|(_, line)| is_heading(line));
    let single = has_one_column(header, rows.clone().map(|row| row.1));
    let matrix = read_rows(rows.clone(), single == Some(true))?;
    let first = rows.map(|row| row.0).next().unwrap_or_default();
    let skipped = skipped_row(text, first, matrix.shape[1]);
    Ok(Matrix { is_ambiguous: single.is_none(), skipped, ..matrix })
}

/// Names a comment, or a heading above the line `first`, that is a row of `width` numbers but for
/// its first cell.
fn skipped_row(text: &str, first: usize, width: usize) -> Option<String> {
    let skipped = text::filled_lines(text).filter(|&(line, text)| line < first || is_comment(text));
    let describe = |(line, text): (usize, &str)| {
        let bare = text.trim_start_matches(['#', '%']);
        let cells = cells(bare, false);
        let is_row = cells.len() == width && cells[1..].iter().all(|cell| is_value(cell));
        is_row.then(|| {
            let cell = quoted(&[&text[..text.len() - bare.len()], cells[0]].concat());
            format!("without line {line}, where {cell} is not a number")
        })
    };
    skipped.filter_map(describe).last()
}

/// The numbered `rows`, whose commas are decimal if they are a `single` column.
fn read_rows<'a>(rows: impl Iterator<Item = (usize, &'a str)>, single: bool) -> io::Result<Matrix> {
    let rows = rows.map(|(line, text)| (line, cells(text, single)));
    let (mut array, mut width, mut height) = (Array::new::<f64>(Vec::new(), &[]), None, 0);
    let mut marks = [false; 2];
    for (line, cells) in rows.filter(|(_, cells)| !cells.is_empty()) {
        for cell in &cells {
            array.push(text::number(line, cell)?);
            marks = [marks[0] || cell.contains('.'), marks[1] || cell.contains(',')];
        }
        let (found, expected) = (cells.len(), *width.get_or_insert(cells.len()));
        if found != expected {
            let cause = format!("this row has {found} numbers, and the first {expected}");
            return Err(fault(line, cause));
        } else if marks == [true; 2] {
            let cause = "numbers hold both points and commas, so one may separate thousands; \
                         use one decimal mark, and no other";
            return Err(fault(line, cause));
        }
        height += 1;
    }
    let width = width.ok_or_else(|| io::Error::other("no line of it starts with a number"))?;
    Matrix::dense(Array { shape: vec![height, width], ..array })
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
