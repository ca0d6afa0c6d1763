//! Cuts a formula into numbers, names and symbols.

use std::ops::Range;

use crate::{Error, Refusal};

/// Longer symbols come before their beginnings.
const SYMBOLS: [&str; 16] =
    ["**", "<=", ">=", "==", "!=", "+", "-", "*", "/", "^", "<", ">", "=", "(", ")", ","];

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Token<'a> {
    Number(f64),
    Name(&'a str),
    Symbol(&'static str),
    End,
}

/// The tokens with their places; the last is [`Token::End`].
pub(crate) fn tokens(text: &str) -> Result<Vec<(Token<'_>, Range<usize>)>, Error> {
    let (mut tokens, mut rest) = (Vec::new(), text.trim_start());
    while let Some(first) = rest.chars().next() {
        let start = text.len() - rest.len();
        let (token, len) = if first.is_ascii_digit() || first == '.' {
            let digits = &rest[..number_length(rest)];
            let value = digits.parse().ok().filter(|value: &f64| value.is_finite());
            let refusal = || {
                Refusal::new(
                    format!("`{digits}` is not a finite number"),
                    "write it like 2, 0.5 or 1e-3",
                )
            };
            (
                Token::Number(value.ok_or_else(|| refusal().at(start..start + digits.len()))?),
                digits.len(),
            )
        } else if first.is_alphabetic() || first == '_' {
            let len = rest.find(|c| !continues_name(c)).unwrap_or(rest.len());
            (Token::Name(&rest[..len]), len)
        } else if let Some(symbol) = SYMBOLS.into_iter().find(|symbol| rest.starts_with(symbol)) {
            (Token::Symbol(symbol), symbol.len())
        } else {
            let refusal = Refusal::new(
                format!("unexpected character {first:?}"),
                "the operators are + - * / ^ and the comparisons",
            );
            return Err(refusal.at(start..start + first.len_utf8()));
        };
        tokens.push((token, start..start + len));
        rest = rest[len..].trim_start();
    }
    tokens.push((Token::End, text.len()..text.len()));
    Ok(tokens)
}

fn continues_name(c: char) -> bool {
    c.is_alphabetic() || c.is_ascii_digit() || c == '_'
}

fn number_length(text: &str) -> usize {
    let is_part = |c: char| c.is_ascii_digit() || c == '.';
    let after_mantissa = text.trim_start_matches(is_part);
    let exponent =
        after_mantissa.strip_prefix(['e', 'E']).map(|e| e.strip_prefix(['+', '-']).unwrap_or(e));
    let digits = exponent.filter(|digits| digits.starts_with(|c: char| c.is_ascii_digit()));
    text.len() - digits.map_or(after_mantissa, |digits| digits.trim_start_matches(is_part)).len()
}
