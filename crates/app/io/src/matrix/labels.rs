//! The labels that R and pandas write before each row of a table.
//!
//! The header shows them: its first cell is empty, or it quotes one name fewer than a row has cells.

use super::cells::{cells, is_heading, is_value};

/// A first column that holds no data.
pub(super) struct Labels {
    /// The number of the line with the header.
    pub(super) header: usize,
    /// How many columns the header names.
    pub(super) columns: usize,
    pub(super) separator: char,
}

impl Labels {
    /// Looks for the header of the labels among the first of these numbered `lines`.
    pub(super) fn find<'a>(
        mut lines: impl Iterator<Item = (usize, &'a str)> + Clone,
    ) -> Option<Self> {
        loop {
            let header = lines.next()?;
            let rows = lines.clone().map(|row| row.1).filter(|row| !cells(row, false).is_empty());
            let labels = Self::under(header, rows);
            if labels.is_some() || !is_heading(header.1) {
                return labels;
            }
        }
    }

    /// The label of a `row`, and the rest.
    pub(super) fn split<'a>(&self, row: &'a str) -> (&'a str, &'a str) {
        split_first(row, self.separator)
    }

    fn under<'a>(
        (header, text): (usize, &str),
        rows: impl Iterator<Item = &'a str> + Clone,
    ) -> Option<Self> {
        let first = rows.clone().next()?;
        let after_corner = text.strip_prefix("\"\"").unwrap_or(text);
        let corner = after_corner.chars().next().filter(|c| ",;\t ".contains(*c));
        let after_label = || first.strip_prefix('"')?.split_once('"')?.1.chars().next();
        let separator = corner.or_else(after_label)?;
        let (mut names, mut rest) = (Vec::new(), &after_corner[corner.map_or(0, char::len_utf8)..]);
        while !rest.is_empty() {
            let (name, further) = split_first(rest, separator);
            names.push(name.trim());
            rest = further;
        }
        names.truncate(names.iter().rposition(|name| !name.is_empty())? + 1);

        let (label, rest) = split_first(first, separator);
        let values = cells(rest, separator != ',');
        let is_header = if corner.is_none() {
            let is_quoted = |name: &&str| name.starts_with('"');
            names.iter().all(is_quoted)
                && values.len() == names.len()
                && is_heading(text)
                && !rest.contains('"')
                && !label.contains([',', '.'])
        } else {
            // Numbers after an empty cell are a row with a gap, unless they count the columns.
            let labels = rows.map(|row| split_first(row, separator).0);
            let are_counted =
                || counts(names.iter().copied()) && (!is_value(label) || counts(labels));
            // A tab may just indent a line.
            let is_indented =
                separator == '\t' && (label.is_empty() || values.len() != names.len());
            values.len() <= names.len()
                && !is_indented
                && (text.starts_with('"')
                    || !names.iter().all(|name| is_value(name))
                    || are_counted())
        };
        let labels = Self { header, columns: names.len(), separator };
        (is_header && values.into_iter().any(is_value)).then_some(labels)
    }
}

/// The first cell of `text`, and what follows its `separator`.
fn split_first(text: &str, separator: char) -> (&str, &str) {
    let mut is_quoted = false;
    let ends = |c| {
        is_quoted ^= c == '"';
        c == separator && !is_quoted
    };
    text.split_once(ends).unwrap_or((text, ""))
}

/// Whether the `cells` count up from 0 or from 1.
fn counts<'a>(cells: impl Iterator<Item = &'a str> + Clone) -> bool {
    [0_usize, 1]
        .into_iter()
        .any(|start| cells.clone().zip(start..).all(|(cell, k)| cell.parse() == Ok(k)))
}
