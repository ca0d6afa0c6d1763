//! Turns what people paste and type into TOML: typeset quotes, blanks and minus signs, Fortran's
//! exponents, decimal commas and Greek keys. The lexer is TOML's own, and its strings and comments
//! stay as they are.

use std::iter::repeat_n;

use phistep_io::text::plain_number;
use toml_parser::lexer::TokenKind::{
    self, Atom, Comma, Comment, Dot, Eof, Equals, Newline, Whitespace,
};

/// Typeset quotes, and the plain one that they stand for.
const QUOTES: [(&str, char); 2] = [("“”„", '"'), ("‘’", '\'')];

/// `text` with plain forms in place of those. Valid TOML stays as it is.
pub(super) fn mended(text: &str) -> String {
    if toml::de::DeTable::parse(text).is_ok() {
        return text.into();
    }
    // The lexer reads a copy in which typeset blanks are plain ones of the same length.
    let mut blanked = String::with_capacity(text.len());
    for c in text.chars() {
        let is_blank = c.is_whitespace() && !c.is_ascii();
        blanked.extend(if is_blank { repeat_n(' ', c.len_utf8()) } else { repeat_n(c, 1) });
    }
    let (mut out, mut at, mut is_value) = (String::new(), 0, false);
    while at < text.len() {
        let (rest, lexed) = (&text[at..], &blanked[at..]);
        let follows_equals = std::mem::take(&mut is_value);
        let whole = typeset_string(rest).or_else(|| follows_equals.then(|| decimal(lexed))?);
        let (plain, len) = whole.unwrap_or_else(|| {
            let (kind, len) = tokens(lexed).next().unwrap_or((Eof, rest.len()));
            is_value = kind == Equals || kind == Whitespace && follows_equals;
            match kind {
                Atom => (atom(&rest[..len]), len),
                Whitespace => (rest[..len].replace(|c: char| !c.is_ascii(), " "), len),
                _ => (rest[..len].into(), len),
            }
        });
        out += &plain;
        at += len;
    }
    out
}

/// The number with a comma that `text` starts with, if it may as well separate thousands.
pub(super) fn thousands(text: &str) -> Option<&str> {
    let number = text.split(|c: char| !c.is_ascii_digit() && c != ',').next()?;
    let (leading, groups) = number.trim_end_matches(',').split_once(',')?;
    let has_exponent = text[number.len()..].starts_with(['e', 'E', 'd', 'D']);
    let is_grouped = (1..=3).contains(&leading.len())
        && !leading.starts_with('0')
        && groups.split(',').all(|group| group.len() == 3);
    (is_grouped && !has_exponent).then(|| number.trim_end_matches(','))
}

/// The kind of each token, and where it ends.
fn tokens(text: &str) -> impl Iterator<Item = (TokenKind, usize)> {
    toml_parser::Source::new(text).lex().map(|token| (token.kind(), token.span().end()))
}

/// The plain form and the length of a string in typeset quotes at the start of `text`.
fn typeset_string(text: &str) -> Option<(String, usize)> {
    let (inside, forms, plain) = QUOTES.iter().find_map(|&(forms, plain)| {
        Some((text.strip_prefix(|c| forms.contains(c))?, forms, plain))
    })?;
    let is_quote = |c: char| forms.contains(c) || c == plain;
    let closed = inside.split_inclusive(|c| is_quote(c) || c == '\n').next().unwrap_or_default();
    let len = text.len() - inside.len() + closed.len();
    Some((text[..len].replace(is_quote, &plain.to_string()), len))
}

/// The plain form and the length of a number with a decimal comma that fills the rest of the line.
/// Anywhere else a comma separates values.
fn decimal(text: &str) -> Option<(String, usize)> {
    let (_, len) = tokens(text).take_while(|token| matches!(token.0, Atom | Comma | Dot)).last()?;
    let (next, _) = tokens(&text[len..]).find(|token| token.0 != Whitespace)?;
    let plain = plain_number(&text[..len]);
    let is_decimal = matches!(next, Newline | Comment | Eof)
        && plain.parse::<f64>().is_ok()
        && !plain.ends_with('.')
        && thousands(text[..len].trim_start_matches(|c: char| !c.is_ascii_digit())).is_none();
    is_decimal.then_some((plain, len))
}

/// A key, or the part of a number on one side of its point.
fn atom(text: &str) -> String {
    let number = plain_number(text);
    match number.parse::<f64>() {
        Ok(_) => number,
        Err(_) if text.is_ascii() => text.into(),
        Err(_) => format!("\"{text}\""),
    }
}
