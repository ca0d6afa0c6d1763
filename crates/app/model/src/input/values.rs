//! The values in a problem file that may take several forms.

use std::collections::BTreeMap;
use std::fmt;
use std::marker::PhantomData;

use serde::Deserialize;
use serde::de::value::{MapAccessDeserializer, SeqAccessDeserializer};
use serde::de::{self, Deserializer, MapAccess, SeqAccess, Unexpected, Visitor};
use toml::Spanned;

/// The text of a formula. A TOML number stands for its digits.
pub(crate) struct Formula(pub(crate) String);

/// The boundary conditions on one side.
pub(crate) enum Conditions {
    One(String),
    Several(Vec<Spanned<String>>),
}

/// One number, or a list of them.
pub(crate) enum Numbers {
    One(String),
    Several(Vec<Spanned<Formula>>),
}

pub(crate) enum Initial {
    Formula(String),
    File(String),
}

/// Those of an axis.
pub(crate) enum Nodes {
    Listed(Vec<Spanned<Formula>>),
    File(String),
}

pub(crate) enum Parameter {
    Formula(String),
    File(ParameterFile),
}

/// The keys of a map, a table or values by region.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct ParameterFile {
    pub(crate) file: Option<String>,
    pub(crate) table: Option<String>,
    pub(crate) columns: Option<Spanned<Vec<String>>>,
    pub(crate) interpolation: Option<Spanned<String>>,
    pub(crate) regions: Option<BTreeMap<Spanned<String>, Spanned<Formula>>>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct ArrayFile {
    file: String,
}

/// A value with the forms that it takes. The provided methods refuse theirs.
trait Forms: Sized {
    const EXPECTED: &'static str;
    const TAKES_NUMBERS: bool = true;

    fn of_text(_: String) -> Option<Self> {
        None
    }

    fn of_list<'de, D: Deserializer<'de>>(_: D) -> Result<Self, D::Error> {
        Err(de::Error::invalid_type(Unexpected::Seq, &Self::EXPECTED))
    }

    fn of_table<'de, D: Deserializer<'de>>(_: D) -> Result<Self, D::Error> {
        Err(de::Error::invalid_type(Unexpected::Map, &Self::EXPECTED))
    }
}

impl Forms for Formula {
    const EXPECTED: &'static str = "a finite number or a formula in quotes";

    fn of_text(text: String) -> Option<Self> {
        Some(Self(text))
    }
}

impl Forms for Conditions {
    const EXPECTED: &'static str = "an equation in quotes, or a list of two";
    const TAKES_NUMBERS: bool = false;

    fn of_text(text: String) -> Option<Self> {
        Some(Self::One(text))
    }

    fn of_list<'de, D: Deserializer<'de>>(list: D) -> Result<Self, D::Error> {
        Vec::deserialize(list).map(Self::Several)
    }
}

impl Forms for Numbers {
    const EXPECTED: &'static str = "a finite number or a formula in quotes, or a list of them";

    fn of_text(text: String) -> Option<Self> {
        Some(Self::One(text))
    }

    fn of_list<'de, D: Deserializer<'de>>(list: D) -> Result<Self, D::Error> {
        Vec::deserialize(list).map(Self::Several)
    }
}

impl Forms for Initial {
    const EXPECTED: &'static str =
        "a finite number or a formula in quotes, or { file = \"u0.npy\" }";

    fn of_text(text: String) -> Option<Self> {
        Some(Self::Formula(text))
    }

    fn of_table<'de, D: Deserializer<'de>>(table: D) -> Result<Self, D::Error> {
        ArrayFile::deserialize(table).map(|keys| Self::File(keys.file))
    }
}

impl Forms for Nodes {
    const EXPECTED: &'static str = "a list like [0, 0.1, 1], or { file = \"x.npy\" }";
    const TAKES_NUMBERS: bool = false;

    fn of_list<'de, D: Deserializer<'de>>(list: D) -> Result<Self, D::Error> {
        Vec::deserialize(list).map(Self::Listed)
    }

    fn of_table<'de, D: Deserializer<'de>>(table: D) -> Result<Self, D::Error> {
        ArrayFile::deserialize(table).map(|keys| Self::File(keys.file))
    }
}

impl Forms for Parameter {
    const EXPECTED: &'static str =
        "a finite number or a formula in quotes, or { file = \"k.npy\" }, or { table = \"k.csv\" }";

    fn of_text(text: String) -> Option<Self> {
        Some(Self::Formula(text))
    }

    fn of_table<'de, D: Deserializer<'de>>(table: D) -> Result<Self, D::Error> {
        ParameterFile::deserialize(table).map(Self::File)
    }
}

struct AnyForm<V>(PhantomData<V>);

impl<'de, V: Forms> Visitor<'de> for AnyForm<V> {
    type Value = V;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(V::EXPECTED)
    }

    fn visit_str<E: de::Error>(self, text: &str) -> Result<V, E> {
        V::of_text(text.into()).ok_or_else(|| E::invalid_type(Unexpected::Str(text), &self))
    }

    fn visit_i64<E: de::Error>(self, value: i64) -> Result<V, E> {
        if V::TAKES_NUMBERS {
            self.visit_f64(value as f64)
        } else {
            Err(E::invalid_type(Unexpected::Signed(value), &self))
        }
    }

    fn visit_f64<E: de::Error>(self, value: f64) -> Result<V, E> {
        match V::TAKES_NUMBERS && value.is_finite() {
            true => self.visit_str(&format!("{value:e}")),
            false => Err(E::invalid_value(Unexpected::Float(value), &self)),
        }
    }

    fn visit_seq<A: SeqAccess<'de>>(self, list: A) -> Result<V, A::Error> {
        V::of_list(SeqAccessDeserializer::new(list))
    }

    fn visit_map<A: MapAccess<'de>>(self, table: A) -> Result<V, A::Error> {
        V::of_table(MapAccessDeserializer::new(table))
    }
}

macro_rules! in_any_form {
    ($($value:ty),*) => {$(
        impl<'de> Deserialize<'de> for $value {
            fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
                deserializer.deserialize_any(AnyForm(PhantomData))
            }
        }
    )*};
}

in_any_form!(Formula, Conditions, Initial, Nodes, Numbers, Parameter);
