//! Errors that point into a formula.

use std::ops::Range;

/// What is wrong, and how to mend it.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{message}; {help}")]
pub struct Diagnostic {
    /// The cause.
    pub message: String,
    /// The cure.
    pub help: String,
}

impl Diagnostic {
    /// A cause with its cure.
    pub fn new(message: impl Into<String>, help: impl Into<String>) -> Self {
        Self { message: message.into(), help: help.into() }
    }

    /// A `name` that is none of the `known` ones of its `kind`.
    pub fn unknown<'a>(kind: &str, name: &str, known: impl IntoIterator<Item = &'a str>) -> Self {
        let known: Vec<&str> = known.into_iter().collect();
        let help = match nearest(name, known.iter().copied()) {
            Some(near) => format!("did you mean `{near}`?"),
            None => format!("choose from: {}", known.join(", ")),
        };
        Self::new(format!("unknown {kind} `{name}`"), help)
    }

    /// This diagnostic as the error of the bytes in `span` of a formula.
    pub fn at(self, span: Range<usize>) -> Error {
        Error { span, refusal: self }
    }
}

/// A formula that cannot be read.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{refusal}")]
#[non_exhaustive]
pub struct Error {
    /// The offending bytes of the text.
    pub span: Range<usize>,
    /// What is wrong with that part of the text, and how to mend it.
    pub refusal: Diagnostic,
}

/// The name among the `known` ones of which `name` is probably a misspelling.
#[doc(hidden)]
pub fn nearest<'a>(name: &str, known: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let (name, allowed) = (name.to_lowercase(), (name.chars().count() + 1) / 3);
    let distances =
        known.into_iter().map(|known| (strsim::osa_distance(&name, &known.to_lowercase()), known));
    distances
        .filter(|&(distance, _)| distance <= allowed)
        .min_by_key(|&(distance, _)| distance)
        .map(|(_, known)| known)
}
