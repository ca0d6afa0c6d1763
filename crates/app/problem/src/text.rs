//! What the user has written, with where it stands, so that an error can point there.

use std::ops::Range;
use std::sync::Arc;

use phistep_formula::{Diagnostic, Syntax};

use crate::error::{Error, Place};

/// The name of the document that a number stands in.
const NUMBER: &str = "number";

/// A file, or any other text that formulas stand in.
#[derive(Debug)]
pub struct Document {
    /// What messages call it.
    pub name: String,
    /// All its text.
    pub text: String,
}

/// Some bytes of a [`Document`].
#[derive(Clone)]
pub struct Origin {
    document: Arc<Document>,
    span: Range<usize>,
}

/// Leaves out the text of the document, which many origins share.
impl std::fmt::Debug for Origin {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{}[{:?}]", self.document.name, self.span)
    }
}

impl Origin {
    /// The bytes in `span` of `document`.
    pub fn new(document: Arc<Document>, span: Range<usize>) -> Self {
        Self { document, span }
    }

    /// The place that an error shows.
    pub fn place(&self) -> Place {
        let Document { name, text } = &*self.document;
        Place { name: name.clone(), text: text.clone(), span: self.span.clone() }
    }

    /// The `refusal` of what stands here.
    pub fn error(&self, refusal: Diagnostic) -> Error {
        Error::invalid(refusal, Some(self.place()), None)
    }

    /// A `value` that comes from here.
    pub fn locate<V>(&self, value: V) -> Located<V> {
        Located { value, origin: self.clone() }
    }
}

/// A value with the text that it comes from.
#[derive(Clone, Debug)]
pub struct Located<V> {
    /// The value.
    pub value: V,
    /// Where it was written.
    pub origin: Origin,
}

/// A name, a number or a formula as it was written. Strings and numbers convert to it.
pub type Text = Located<String>;

impl Text {
    /// The `error` that a formula has met within this text.
    pub(crate) fn error_within(&self, error: phistep_formula::Error) -> Error {
        let mut place = self.origin.place();
        // Escapes would shift the positions; then the whole string is shown.
        let written = place.text.get(place.span.clone());
        if let Some(offset) = written.and_then(|written| written.find(&self.value)) {
            let start = place.span.start + offset;
            place.span = start + error.span.start..start + error.span.end;
        }
        Error::invalid(error.refusal, Some(place), None)
    }
}

impl From<String> for Text {
    fn from(text: String) -> Self {
        let document = Arc::new(Document { name: "formula".into(), text: text.clone() });
        Origin::new(document, 0..text.len()).locate(text)
    }
}

impl From<&str> for Text {
    fn from(text: &str) -> Self {
        String::from(text).into()
    }
}

impl From<f64> for Text {
    /// The shortest digits that give the same number again.
    fn from(value: f64) -> Self {
        let text = format!("{value:e}");
        let document = Arc::new(Document { name: NUMBER.into(), text: text.clone() });
        Origin::new(document, 0..text.len()).locate(text)
    }
}

impl From<i32> for Text {
    fn from(value: i32) -> Self {
        value.to_string().into()
    }
}

impl From<usize> for Text {
    fn from(value: usize) -> Self {
        value.to_string().into()
    }
}

/// A name as formulas know it: the micro sign looks like a mu, and so is one.
pub fn canonical(name: &str) -> String {
    name.replace('\u{b5}', "\u{3bc}")
}

/// The name of the derivative of what has this `name` `by` a parameter. No formula can spell it.
pub(crate) fn variation_name(name: &str, by: &str) -> String {
    format!("d{name}/d{by}")
}

/// A text with its syntax. A fault in that is reported when the formula is needed.
#[derive(Clone, Debug)]
pub(crate) struct Parsed<S> {
    pub(crate) text: Text,
    pub(crate) syntax: Result<S, phistep_formula::Error>,
}

pub(crate) type Formula = Parsed<Syntax>;
pub(crate) type Equation = Parsed<[Syntax; 2]>;

impl Formula {
    pub(crate) fn new(text: impl Into<Text>) -> Self {
        let text = text.into();
        let syntax = match text.value.parse::<f64>() {
            // A name like `inf` may be a parameter, but this has come from a number.
            Ok(x) if !x.is_finite() && text.origin.document.name == NUMBER => Err(Diagnostic::new(
                format!("{x} is not a finite number"),
                "give one, or leave it out",
            )
            .at(0..0)),
            _ => Syntax::parse(&text.value),
        };
        Self { syntax, text }
    }

    /// Its derivative `by` a parameter.
    pub(crate) fn varied(&self, by: &str) -> Self {
        Self { syntax: self.syntax.clone().map(|syntax| syntax.varied(by)), ..self.clone() }
    }
}

impl Equation {
    pub(crate) fn of(text: impl Into<Text>) -> Self {
        let text = text.into();
        Self { syntax: Syntax::parse_equation(&text.value), text }
    }

    /// Its derivative `by` a parameter.
    pub(crate) fn varied(&self, by: &str) -> Self {
        let syntax = self.syntax.clone().map(|sides| sides.map(|side| side.varied(by)));
        Self { syntax, ..self.clone() }
    }
}
