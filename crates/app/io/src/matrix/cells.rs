//! The cells in a line of a table, and whether the line is a row, a heading or a comment.

use crate::text;

/// How a spreadsheet starts a cell whose formula has failed, in some languages.
#[rustfmt::skip]
const ERRORS: [&str; 18] = [
    "#DIV/0!", "#N/A", "#NAME?", "#NULL!", "#NUM!", "#REF!", "#VALUE!", "#SPILL!", "#CALC!",
    "#ERROR!", "Err:5", "#NV", "#WERT!", "#ZAHL!", "#BEZUG!", "#VALEUR!", "#NOMBRE!", "#¡",
];
/// What programs and people write for a value that is missing.
const MISSING: [&str; 8] = ["NA", "N/A", "n/a", "n.a.", "NULL", "null", "None", "missing"];

fn starts_with_error(text: &str) -> bool {
    ERRORS.iter().any(|error| text.starts_with(error))
}

/// The cells of a line, without empty ones at its end. A `single` column has decimal commas.
pub(super) fn cells(line: &str, single: bool) -> Vec<&str> {
    let comment = line.match_indices('#').find(|&(at, _)| !starts_with_error(&line[at..]));
    let line = comment.map_or(line, |(at, _)| &line[..at]);
    let touches_blank = |part: &str| part.trim().len() < part.len();
    let has_blanks = line.trim().contains(char::is_whitespace);
    let commas = line.contains(',') && (!has_blanks || line.trim().split(',').any(touches_blank));
    let mut is_quoted = false;
    let cells: Vec<&str> = match line {
        _ if line.contains(';') => line.split(';').collect(),
        _ if commas && !single => {
            let separates = |c| {
                is_quoted ^= c == '"';
                c == ',' && !is_quoted
            };
            line.split(separates).collect()
        }
        _ => line.split_whitespace().collect(),
    };
    let mut cells = Vec::from_iter(cells.iter().map(|cell| cell.trim().trim_matches('"').trim()));
    cells.truncate(cells.iter().rposition(|cell| !cell.is_empty()).map_or(0, |last| last + 1));
    cells
}

/// Whether `cell` stands for a number, or for the lack of one.
pub(crate) fn is_value(cell: &str) -> bool {
    text::parse(cell).is_some() || MISSING.contains(&cell) || starts_with_error(cell)
}

/// A row may start with `#` too, if its first cell holds an error.
pub(crate) fn is_comment(line: &str) -> bool {
    line.starts_with(['%', '#']) && !(starts_with_error(line) && holds_values(line))
}

/// A title may hold a number, but not start with one.
pub(super) fn is_heading(line: &str) -> bool {
    let (cells, is_word) = (cells(line, false), |cell: &&str| text::parse(cell).is_none());
    let has_letter = |cell: &&str| cell.contains(char::is_alphabetic);
    let Some(first) = cells.first() else { return true };
    !holds_values(line)
        && (first.starts_with(char::is_alphabetic) && is_word(first)
            || cells.iter().all(is_word) && cells.iter().any(has_letter))
}

fn holds_values(line: &str) -> bool {
    cells(line, false).into_iter().all(is_value)
}
