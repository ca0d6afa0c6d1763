//! Cuts a formula into numbers, names and symbols.

use std::ops::Range;

use crate::{Diagnostic, Error};

/// Longer symbols come before their beginnings.
const SYMBOLS: [&str; 16] =
    ["**", "<=", ">=", "==", "!=", "+", "-", "*", "/", "^", "<", ">", "=", "(", ")", ","];

/// The typeset forms of some [`SYMBOLS`], with their plain forms.
const TYPESET: [(&str, &str); 6] = [
    ("\u{2212}\u{2013}\u{2010}\u{2011}", "-"),
    ("×·⋅∗", "*"),
    ("÷", "/"),
    ("≤", "<="),
    ("≥", ">="),
    ("≠", "!="),
];
const RAISED_DIGITS: &str = "⁰¹²³⁴⁵⁶⁷⁸⁹";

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
            let plain = digits.replace(['d', 'D'], "e").replace(is_minus, "-");
            let value = plain.parse().ok().filter(|value: &f64| value.is_finite());
            let refusal = || {
                Diagnostic::new(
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
            (Token::Name(if &rest[..len] == "π" { "pi" } else { &rest[..len] }), len)
        } else if let Some(symbol) = SYMBOLS.into_iter().find(|symbol| rest.starts_with(symbol)) {
            (Token::Symbol(symbol), symbol.len())
        } else if let Some((_, symbol)) = TYPESET.iter().find(|(forms, _)| forms.contains(first)) {
            (Token::Symbol(symbol), first.len_utf8())
        } else if let Some((exponent, len)) = raised(rest) {
            tokens.push((Token::Symbol("^"), start..start));
            (Token::Number(exponent), len)
        } else {
            let refusal = Diagnostic::new(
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

fn is_minus(c: char) -> bool {
    c == '-' || TYPESET[0].0.contains(c)
}

/// The value and the length of a superscript like `⁻³` at the start of `text`.
fn raised(text: &str) -> Option<(f64, usize)> {
    let (sign, digits) = text.strip_prefix('⁻').map_or((1.0, text), |rest| (-1.0, rest));
    let values = digits.chars().map_while(|c| RAISED_DIGITS.chars().position(|digit| digit == c));
    let value = values.map(|digit| digit as f64).reduce(|value, digit| 10.0 * value + digit)?;
    let rest = digits.trim_start_matches(|c| RAISED_DIGITS.contains(c));
    value.is_finite().then_some((sign * value, text.len() - rest.len()))
}

/// The exponent may be Fortran's, as in `1D-3`.
fn number_length(text: &str) -> usize {
    let is_part = |c: char| c.is_ascii_digit() || c == '.';
    let after_mantissa = text.trim_start_matches(is_part);
    let exponent = after_mantissa
        .strip_prefix(['e', 'E', 'd', 'D'])
        .map(|e| e.strip_prefix(|c| c == '+' || is_minus(c)).unwrap_or(e));
    let digits = exponent.filter(|digits| digits.starts_with(|c: char| c.is_ascii_digit()));
    text.len() - digits.map_or(after_mantissa, |digits| digits.trim_start_matches(is_part)).len()
}
