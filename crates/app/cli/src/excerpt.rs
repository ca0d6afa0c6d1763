//! Users' text as a terminal may show it: without its control codes, and of a readable length.

use std::ops::Range;

use miette::{MietteError, MietteSpanContents, SourceCode, SourceSpan, SpanContents};
use phistep_model::Place;

/// The most bytes shown of a fault, and of its line on either side.
const CONTEXT: usize = 100;
/// The bytes shown of either end of a longer line in a message.
const END: usize = 600;

/// `text` with its control codes spelled out, as TOML and JSON spell them. Lines and tabs stay.
pub(crate) fn printable(text: &str) -> String {
    let mut plain = String::with_capacity(text.len());
    for c in text.chars() {
        let reorders = matches!(c, '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}');
        if reorders || c.is_control() && c != '\n' && c != '\t' {
            plain += &format!("\\u{:04x}", u32::from(c));
        } else {
            plain.push(c);
        }
    }
    plain
}

/// A [`printable`] message, without the middle of any long line.
pub(crate) fn abridged(message: &str) -> String {
    Vec::from_iter(message.split('\n').map(|line| ends(line, END))).join("\n")
}

/// The first and the last `bytes` of `text`.
fn ends(text: &str, bytes: usize) -> String {
    if text.len() <= 2 * bytes {
        return printable(text);
    }
    printable(&format!("{}{}", head(text, bytes), tail(text, bytes).trim_start_matches('…')))
}

fn head(text: &str, bytes: usize) -> String {
    let end = text.floor_char_boundary(bytes);
    format!("{}{}", &text[..end], if end < text.len() { "…" } else { "" })
}

fn tail(text: &str, bytes: usize) -> String {
    let start = text.ceil_char_boundary(text.len().saturating_sub(bytes));
    format!("{}{}", if start > 0 { "…" } else { "" }, &text[start..])
}

/// The surroundings of a fault, which know their place in the whole file.
pub(crate) struct Excerpt {
    name: String,
    text: String,
    /// The fault within them.
    pub(crate) span: Range<usize>,
    /// The lines of the file above them.
    skipped_lines: usize,
    /// The column of the fault in the file.
    column: usize,
}

impl Excerpt {
    /// The line in which the fault at `place` starts, with one above and one below.
    pub(crate) fn new(place: &Place) -> Self {
        let (above, rest) = place.text.split_at(place.text.floor_char_boundary(place.span.start));
        let mut above = above.split('\n').map(|line| line.trim_end_matches('\r'));
        let mut below = rest.lines();
        let [before, line] = [above.next_back(), below.next()].map(Option::unwrap_or_default);
        let (fault, after) = line.split_at(line.floor_char_boundary(place.span.len()));
        let whole = |line: &str| printable(&head(line, CONTEXT)) + "\n";

        let mut text = above.next_back().map(whole).unwrap_or_default();
        text += &printable(&tail(before, CONTEXT));
        let start = text.len();
        text += &ends(fault, CONTEXT / 2);
        let span = start..text.len();
        text += &whole(after);
        text.extend(below.next().map(whole));
        let (skipped_lines, column) = (above.count(), before.chars().count());
        Self { name: printable(&place.name), text, span, skipped_lines, column }
    }

    /// The line of the fault, with marks beneath it.
    pub(crate) fn underlined(&self) -> String {
        let (above, rest) = self.text.split_at(self.span.start);
        let before = above.rsplit('\n').next().unwrap_or_default();
        let indent = String::from_iter(before.chars().map(|c| if c == '\t' { c } else { ' ' }));
        let marks = "^".repeat(self.text[self.span.clone()].chars().count().max(1));
        format!("    {before}{}\n    {indent}{marks}", rest.lines().next().unwrap_or_default())
    }
}

impl SourceCode for Excerpt {
    fn read_span<'a>(
        &'a self,
        span: &SourceSpan,
        before: usize,
        after: usize,
    ) -> Result<Box<dyn SpanContents<'a> + 'a>, MietteError> {
        let found = self.text.read_span(span, before, after)?;
        let is_fault = found.span().offset() == self.span.start;
        Ok(Box::new(MietteSpanContents::new_named(
            self.name.clone(),
            found.data(),
            *found.span(),
            found.line() + self.skipped_lines,
            if is_fault { self.column } else { found.column() },
            found.line_count(),
        )))
    }
}
