//! A problem file and its overrides, laid end to end so that one span can point into any of them.

use std::collections::BTreeMap;
use std::io::Read;
use std::ops::Range;
use std::path::Path;
use std::sync::Arc;

use phistep_formula::Diagnostic;
use phistep_problem::{Document, Origin, Text, canonical};
use serde::de::DeserializeOwned;
use toml::Spanned;
use toml::de::{DeTable, DeValue, Deserializer};

use super::Attachments;
use super::mend::{mended, thousands};
use crate::Error;
use crate::error::Result;

type Span = Range<usize>;

const MAX_BYTES: u64 = 16 << 20;
/// Keys that exclude each other: to set one drops the other.
const RIVALS: [(&str, &str, &str); 2] =
    [("time", "step", "tolerance"), ("output", "times", "frames")];

#[derive(Clone, Debug)]
pub(crate) struct Source {
    /// The file, then each override as a line of TOML.
    parts: Vec<Part>,
    pub(crate) attachments: Attachments,
}

#[derive(Clone, Debug)]
struct Part {
    document: Arc<Document>,
    start: usize,
    /// For an override, the names in its dotted key.
    key: Vec<String>,
}

impl Source {
    pub(crate) fn read_text(path: &Path) -> Result<String> {
        let refuse = |cause: &str, help| {
            Diagnostic::new(format!("cannot read {}: {cause}", path.display()), help)
        };
        let mut bytes = Vec::new();
        let read = std::fs::File::open(path)
            .and_then(|file| file.take(MAX_BYTES + 1).read_to_end(&mut bytes));
        if read.map_err(|error| refuse(&error.to_string(), "give the path of a problem file"))?
            as u64
            > MAX_BYTES
        {
            return Err(refuse("it is larger than 16 MB", "put large data in .npy files").into());
        }
        let text = phistep_io::text::decode(&bytes);
        Ok(text.map_err(|_| refuse("it is not text", "save it as UTF-8"))?)
    }

    pub(crate) fn new(name: &str, text: &str) -> Self {
        let document = Arc::new(Document { name: name.into(), text: mended(text) });
        let parts = vec![Part { document, start: 0, key: Vec::new() }];
        Self { parts, attachments: Attachments::default() }
    }

    /// The path of the file.
    pub(crate) fn name(&self) -> &str {
        &self.parts[0].document.name
    }

    /// Adds `overrides` of the form `KEY=VALUE`, where the value is TOML or else a string.
    pub(crate) fn with(self, overrides: &[String]) -> Result<Self> {
        let mut parts = self.parts;
        for setting in overrides {
            let malformed = || {
                Diagnostic::new(
                    format!("`--set {setting}` is not KEY=VALUE"),
                    "write it like --set time.step=0.01",
                )
            };
            let (key, value) = setting.split_once('=').ok_or_else(malformed)?;
            let quoted = || toml::Value::from(value).to_string();
            let value =
                if DeValue::parse(value.trim()).is_ok() { value.trim().into() } else { quoted() };
            let start = parts.last().map_or(0, |last| last.start + last.document.text.len() + 1);
            let text = mended(&format!("{key} = {value}"));
            parts.push(Part {
                document: Arc::new(Document { name: "--set".into(), text }),
                start,
                key: key_names(key).ok_or_else(malformed)?,
            });
        }
        Ok(Self { parts, ..self })
    }

    /// The value of each dotted key.
    pub(crate) fn settings(&self) -> Result<BTreeMap<String, String>> {
        let (mut settings, mut pending) =
            (BTreeMap::new(), Vec::from_iter(self.parse::<toml::Table>()?));
        while let Some((key, value)) = pending.pop() {
            let text = match value {
                toml::Value::Table(table) => {
                    pending.extend(
                        table.into_iter().map(|(name, value)| (format!("{key}.{name}"), value)),
                    );
                    continue;
                }
                toml::Value::String(text) => text,
                other => other.to_string(),
            };
            settings.insert(key, text);
        }
        Ok(settings)
    }

    pub(crate) fn parse<File: DeserializeOwned>(&self) -> Result<File> {
        // Leading blanks give each part's spans their offset.
        let padded: Vec<String> =
            self.parts.iter().map(|part| " ".repeat(part.start) + &part.document.text).collect();
        let mut root = self.table(&padded[0])?;
        for (part, text) in self.parts.iter().zip(&padded).skip(1) {
            merge(root.get_mut(), self.table(text)?.into_inner(), &part.key);
        }
        File::deserialize(Deserializer::from(root)).map_err(|error| self.toml_error(&error))
    }

    /// The keys in `text`, with the names of parameters and fields in their [`canonical`] form.
    fn table<'a>(&self, text: &'a str) -> Result<Spanned<DeTable<'a>>> {
        let mut root = DeTable::parse(text).map_err(|error| self.toml_error(&error))?;
        for section in ["parameters", "fields"] {
            let section = root.get_mut().get_mut(section).map(Spanned::get_mut);
            let Some(DeValue::Table(names)) = section else { continue };
            for (typed, value) in std::mem::take(names) {
                let name = Spanned::new(typed.span(), canonical(typed.get_ref()).into());
                if names.insert(name, value).is_some() {
                    let message = format!("`{typed}` is defined twice, with a mu and a micro sign");
                    return Err(self.error(typed.span(), Diagnostic::new(message, "rename one")));
                }
            }
        }
        Ok(root)
    }

    fn toml_error(&self, error: &toml::de::Error) -> Error {
        let message = error.message().trim_end();
        // serde quotes the offending key, and after it the valid ones.
        let mut quoted = message.split('`').skip(1).step_by(2);
        let refusal = match (message.split(" `").next(), quoted.next()) {
            (Some("unknown field"), Some(key)) => Diagnostic::unknown("key", key, quoted),
            (Some("missing field"), Some(key)) => {
                Diagnostic::new(format!("the key `{key}` is missing"), "add it")
            }
            _ => error.span().and_then(|span| self.misplaced_comma(span)).unwrap_or_else(|| {
                Diagnostic::new(message, "`phistep example fisher` prints a valid problem file")
            }),
        };
        match error.span() {
            Some(span) => self.error(span, refusal),
            None => refusal.into(),
        }
    }

    /// Tells why a number cannot have the comma that it has, if TOML has stumbled over one at `span`.
    fn misplaced_comma(&self, span: Span) -> Option<Diagnostic> {
        let (place, is_digit) = (self.origin(span).place(), |c: char| c.is_ascii_digit());
        let before = place.text.get(..place.span.start)?.trim_end_matches(' ');
        let start = before.trim_end_matches(|c| is_digit(c) || c == ',').len();
        if let Some(number) = thousands(&place.text[start..]) {
            let [whole, decimal] = ["", "."].map(|mark| number.replacen(',', mark, 1));
            let help = match number.matches(',').count() {
                1 => format!("write {whole} or {decimal}"),
                _ => "leave out the commas".into(),
            };
            let message =
                format!("`{number}` is ambiguous: a comma may separate thousands or decimals");
            return Some(Diagnostic::new(message, help));
        }
        let whole = before.trim_end_matches(is_digit).strip_suffix(',')?;
        (before.ends_with(is_digit) && whole.ends_with(is_digit)).then(|| {
            Diagnostic::new(
                "within brackets, a comma separates values",
                "write decimals with a point",
            )
        })
    }

    pub(crate) fn error(&self, span: Span, refusal: Diagnostic) -> Error {
        self.origin(span).error(refusal).into()
    }

    /// The string `value` that stands at `span`.
    pub(crate) fn text(&self, span: Span, value: &str) -> Text {
        self.origin(span).locate(value.into())
    }

    pub(crate) fn origin(&self, span: Span) -> Origin {
        let Part { document, start, .. } =
            self.parts.iter().rfind(|part| part.start <= span.start).unwrap_or(&self.parts[0]);
        let [from, to] = [span.start, span.end].map(|at| (at - start).min(document.text.len()));
        Origin::new(Arc::clone(document), from..to)
    }
}

fn key_names(key: &str) -> Option<Vec<String>> {
    let (mut names, mut value) =
        (Vec::new(), toml::Value::Table(mended(&format!("{key} = 0")).parse().ok()?));
    while let toml::Value::Table(table) = value {
        let (name, inner) = table.into_iter().next()?;
        names.push(name);
        value = inner;
    }
    Some(names)
}

/// Copies the value under the dotted `key` from `setting` into `table`.
fn merge<'a>(table: &mut DeTable<'a>, setting: DeTable<'a>, key: &[String]) {
    for (name, value) in setting {
        match (
            table.get_mut(name.get_ref().as_ref()).map(|old| old.get_mut()),
            value.get_ref(),
            key,
        ) {
            (Some(DeValue::Table(old)), DeValue::Table(new), [section, inner, ..]) => {
                for (_, a, b) in RIVALS.iter().filter(|rivals| rivals.0 == section) {
                    if inner == a || inner == b {
                        old.remove(if inner == a { *b } else { *a });
                    }
                }
                merge(old, new.clone(), &key[1..]);
            }
            _ => drop(table.insert(name, value)),
        }
    }
}
