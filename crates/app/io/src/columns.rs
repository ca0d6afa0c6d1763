//! Functions of one variable from the columns of a table, as loggers and spreadsheets save it.
//!
//! Titles, a header and a row of units may stand above the numbers. Other columns may hold anything.

use std::io;
use std::path::Path;

use crate::Error;
use crate::matrix::cells::{is_comment, is_value};
use crate::text::{self, fault, quoted};

/// What may separate the cells. The first that most lines hold does, and otherwise blanks do.
const SEPARATORS: [u8; 4] = [b';', b'\t', b',', b'|'];

/// The number of a line, and its cells.
type Row = (usize, Vec<String>);

/// The increasing arguments and the values in the columns of these `names`, or else in the first two.
pub fn read(path: &Path, names: Option<[&str; 2]>) -> Result<[Vec<f64>; 2], Error> {
    text::read(path).and_then(|text| parse(&text, names)).map_err(Error::reading(path))
}

/// The column with the name `key`, and each other one that has a name, if that is `wanted`. Those may
/// have gaps, which are NaN. A column that is not wanted has no values.
pub fn read_named(
    path: &Path,
    key: &str,
    wanted: &dyn Fn(&str) -> bool,
) -> Result<Vec<(String, Vec<f64>)>, Error> {
    let parse = |text: String| {
        let separator = separator(&text);
        let rows = rows(&text, separator)?;
        let table = Table::new(&text, &rows, separator, Some(&[key]))?;
        let header = table.header.ok_or_else(|| {
            io::Error::other(format!("it needs a header, with a column {}", quoted(key)))
        })?;
        column(Some(header), key)?;
        let names = header.1.iter().map(|cell| bare(cell)).filter(|name| !name.is_empty());
        let read = |name: &str| match name == key || wanted(name) {
            true => numbers(
                &table.data,
                column(Some(header), name)? + table.labels,
                separator,
                name != key,
            ),
            false => Ok(Vec::new()),
        };
        names.map(|name| Ok((name.into(), read(name)?))).collect()
    };
    text::read(path).and_then(parse).map_err(Error::reading(path))
}

/// The rows of numbers in a file, and the header above them.
struct Table<'a> {
    header: Option<&'a Row>,
    data: Vec<&'a Row>,
    /// The number of columns before the first that the header names.
    labels: usize,
}

impl<'a> Table<'a> {
    /// Finds them among the `rows` of a `text`. The header holds these `names`, if any row does.
    fn new(text: &str, rows: &'a [Row], separator: u8, names: Option<&[&str]>) -> io::Result<Self> {
        let is_heading = |(_, cells): &&Row| is_remark(cells) || !starts_numbers(cells);
        let header = match names {
            Some(names) => {
                rows.iter().position(|row| names.iter().all(|name| !find(row, name).is_empty()))
            }
            None => None,
        };
        let after = header.map_or(0, |header| header + 1);
        let first = after + rows[after..].iter().take_while(is_heading).count();
        // A first row with a faulty argument must not pass for a header.
        let is_damaged = |(_, cells): &&Row| {
            cells.len() > 1 && !is_remark(cells) && cells.iter().any(|cell| is_value(cell))
        };
        let first =
            first - usize::from(rows[after..first].last().is_some_and(|row| is_damaged(&row)));
        let data = Vec::from_iter(rows[first..].iter().filter(|row| !is_remark(&row.1)));
        let &(_, top) =
            data.first().ok_or_else(|| io::Error::other("no line of it holds two numbers"))?;
        let header =
            header.map(|index| &rows[index]).or(rows[..first].iter().rfind(|row| row.1.len() > 1));
        // R leaves the column of its row names out of the header, and pandas leaves its name out.
        let labels = usize::from(
            header.is_some_and(|(_, names)| names.len() + 1 == top.len())
                && text.contains('"')
                && top[0] == "1",
        );
        let width = header
            .filter(|_| names.is_some() || separator == b',')
            .map_or(top.len(), |header| header.1.len() + labels);
        let has_own_place = |len: usize| len == width || (len < width && separator != b' ');
        if let Some((line, cells)) = data.iter().find(|row| {
            !has_own_place(row.1.len()) && row.1.len() > 1 && matches!(separator, b',' | b' ')
        }) {
            let cure = "fill each gap, and write decimals with a point";
            return Err(fault(
                *line,
                format!(
                    "this row has {} cells, and the table {width} columns; {cure}",
                    cells.len()
                ),
            ));
        }
        Ok(Self { header, data, labels })
    }
}

fn parse(text: &str, names: Option<[&str; 2]>) -> io::Result<[Vec<f64>; 2]> {
    let separator = separator(text);
    let rows = rows(text, separator)?;
    let Table { header, data, labels } =
        Table::new(text, &rows, separator, names.as_ref().map(|names| &names[..]))?;
    let columns = match names {
        Some([a, b]) => [column(header, a)?, column(header, b)?].map(|column| column + labels),
        None => {
            let named = header
                .map_or(&data[0].1, |header| &header.1)
                .iter()
                .position(|cell| !cell.is_empty());
            [0, 1].map(|column| column + labels + named.unwrap_or(0))
        }
    };
    let [arguments, values] = columns.map(|column| numbers(&data, column, separator, false));
    let arguments = arguments?;
    if let Some(at) = arguments.windows(2).position(|pair| pair[1] <= pair[0]) {
        let cause = format!(
            "{} does not exceed the {} of the row before",
            arguments[at + 1],
            arguments[at]
        );
        return Err(fault(
            data[at + 1].0,
            format!("{cause}; sort the rows by this column, and give each value once"),
        ));
    }
    Ok([arguments, values?])
}

fn separator(text: &str) -> u8 {
    let lines = || {
        text::filled_lines(text)
            .filter(|(_, line)| !is_comment(line) && line.contains(|c: char| c.is_ascii_digit()))
    };
    let is_common = |&separator: &u8| {
        2 * lines().filter(|(_, line)| line.trim().contains(char::from(separator))).count()
            > lines().count()
    };
    SEPARATORS.into_iter().find(is_common).unwrap_or(b' ')
}

/// The rows that hold anything, without the empty cells at their ends.
fn rows(text: &str, separator: u8) -> io::Result<Vec<Row>> {
    let mut builder = csv::ReaderBuilder::new();
    let reader =
        builder.has_headers(false).flexible(true).delimiter(separator).from_reader(text.as_bytes());
    let (mut rows, mut line, mut counted) = (Vec::new(), 1, 0);
    for record in reader.into_records() {
        let record = record?;
        // The position of a record lies before the blank lines above it.
        let start = record.position().map_or(counted, |position| position.byte() as usize);
        let start = text.len() - text[start..].trim_start_matches(['\r', '\n']).len();
        (line, counted) = (line + text[counted..start].matches('\n').count(), start);
        let cells = record.iter().map(|cell| cell.trim().trim_matches('"').to_owned());
        let mut cells = Vec::from_iter(cells.filter(|cell| separator != b' ' || !cell.is_empty()));
        cells.truncate(cells.iter().rposition(|cell| !cell.is_empty()).map_or(0, |last| last + 1));
        if separator == b' '
            && cells.first().is_some_and(|first| first == "#" || first == "%")
            && cells.len() > 1
        {
            let mark = cells.remove(0);
            cells[0].insert_str(0, &mark);
        }
        rows.extend((!cells.is_empty()).then_some((line, cells)));
    }
    Ok(rows)
}

fn is_remark(cells: &[String]) -> bool {
    is_comment(&cells.join(";")) || cells[0].starts_with("```")
}

/// Whether a row is the first below the headings. A title may hold a number, but not start with one.
fn starts_numbers(cells: &[String]) -> bool {
    let mut filled = cells.iter().filter(|cell| !cell.is_empty());
    let numbers = cells.iter().filter(|cell| is_value(cell)).count();
    numbers > 1
        || filled.next().is_some_and(|first| is_value(first) || (is_date(first) && cells.len() > 1))
}

/// The columns of a `row` that have this `name`. A header may be written as a comment.
fn find((_, cells): &Row, name: &str) -> Vec<usize> {
    (0..cells.len())
        .filter(|&column| cells[column] == name || bare(&cells[column]) == name.trim())
        .collect()
}

fn bare(cell: &str) -> &str {
    cell.trim_start_matches(['#', '%']).trim()
}

fn column(header: Option<&Row>, name: &str) -> io::Result<usize> {
    let header = header
        .ok_or_else(|| io::Error::other("it has no header; add one, or leave out `columns`"))?;
    match find(header, name)[..] {
        [column] => Ok(column),
        [] => {
            let names = Vec::from_iter(header.1.iter().take(20).map(|cell| quoted(cell)));
            Err(fault(
                header.0,
                format!(
                    "no column is called {}; the header has {}",
                    quoted(name),
                    names.join(", ")
                ),
            ))
        }
        _ => Err(fault(header.0, format!("two columns are called {}; rename one", quoted(name)))),
    }
}

/// Whether `cell` is written like 2024-03-01, 1.3.2024, 1/3/24, 1 Mar 2024 or 14:30.
fn is_date(cell: &str) -> bool {
    let groups =
        cell.split(|c: char| !c.is_ascii_digit()).filter(|group| !group.is_empty()).count();
    let is_month = |word: &str| word.len() >= 3 && word.chars().all(char::is_alphabetic);
    let has_marks = cell.contains([':', '/'])
        || cell.matches('-').count() > 1
        || cell.split('.').nth(2).is_some_and(|year| year.len() != 3);
    groups > 1 && text::parse(cell).is_none() && (has_marks || cell.split([' ', '-']).any(is_month))
}

fn numbers(rows: &[&Row], column: usize, separator: u8, has_gaps: bool) -> io::Result<Vec<f64>> {
    let cells =
        || rows.iter().map(|(line, cells)| (*line, cells.get(column).map_or("", String::as_str)));
    let numbers = cells().map(|(line, cell)| match text::parse(cell) {
        Some(number) if number.is_finite() && number.im == 0.0 => Ok(number.re),
        Some(number) if number.is_finite() => {
            Err(fault(line, format!("{} is not real", quoted(cell))))
        }
        number
            if has_gaps
                && (cell.is_empty() || is_value(cell))
                && !number.is_some_and(|x| x.is_infinite()) =>
        {
            Ok(f64::NAN)
        }
        _ if cell.is_empty() || is_value(cell) => {
            Err(fault(line, format!("column {} has a gap; fill it, or remove the row", column + 1)))
        }
        _ if is_date(cell) => {
            let cure =
                "add a column with the time since the start as a number, and name it in `columns`";
            Err(fault(line, format!("{} is a date or a time of day; {cure}", quoted(cell))))
        }
        _ => text::number(line, cell).map(|number| number.re),
    });
    let numbers = numbers.collect::<io::Result<_>>()?;
    let (own, foreign) = if separator == b';' { (',', '.') } else { ('.', ',') };
    let mut marked = cells().filter(|(_, cell)| cell.contains(foreign));
    let is_mixed = cells().any(|(_, cell)| cell.contains(own));
    // Three decimals in every row are a format, and in only some they may be thousands.
    let may_be_grouped = marked.clone().all(|(_, cell)| is_grouped(cell, foreign))
        && (separator == b',' || marked.clone().count() < rows.len());
    match marked.next().filter(|_| is_mixed || may_be_grouped) {
        Some((line, cell)) => {
            let cure = "save the numbers with one decimal mark, and no separators of thousands";
            Err(fault(
                line,
                format!(
                    "in {}, `{foreign}` may separate thousands or decimals; {cure}",
                    quoted(cell)
                ),
            ))
        }
        None => Ok(numbers),
    }
}

fn is_grouped(cell: &str, mark: char) -> bool {
    let (leading, last) =
        cell.trim_start_matches(|c: char| !c.is_ascii_digit()).split_once(mark).unwrap_or_default();
    (1..=3).contains(&leading.len())
        && !leading.starts_with('0')
        && last.len() == 3
        && last.bytes().all(|b| b.is_ascii_digit())
}
