//! The keys of a problem file. Nothing is interpreted here.

use std::collections::BTreeMap;
use std::fmt;

use serde::Deserialize;
use serde::de::{self, Deserializer, MapAccess, SeqAccess, Visitor};
use toml::Spanned;

pub(crate) type Table<T> = BTreeMap<Spanned<String>, T>;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct File {
    pub(crate) title: Option<String>,
    #[serde(default)]
    pub(crate) parameters: Table<Spanned<Formula>>,
    #[serde(default)]
    pub(crate) domain: Domain,
    pub(crate) fields: Table<Field>,
    pub(crate) time: Time,
    #[serde(default)]
    pub(crate) solver: Solver,
    #[serde(default)]
    pub(crate) output: Output,
}

#[derive(Default, Deserialize)]
#[serde(deny_unknown_fields, expecting = "a table of axes, or with a mesh or a graph")]
pub(crate) struct Domain {
    pub(crate) x: Option<Spanned<Axis>>,
    pub(crate) y: Option<Spanned<Axis>>,
    pub(crate) z: Option<Spanned<Axis>>,
    pub(crate) mesh: Option<Spanned<String>>,
    pub(crate) refine: Option<Spanned<Formula>>,
    pub(crate) graph: Option<Spanned<String>>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields, expecting = "an axis like { from = 0, to = 1, cells = 100 }")]
pub(crate) struct Axis {
    pub(crate) from: Spanned<Formula>,
    pub(crate) to: Spanned<Formula>,
    pub(crate) cells: Spanned<Formula>,
    #[serde(default)]
    pub(crate) periodic: bool,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields, expecting = "a table with `equation` and `initial`")]
pub(crate) struct Field {
    pub(crate) equation: Spanned<String>,
    pub(crate) initial: Spanned<Initial>,
    pub(crate) initial_rate: Option<Spanned<Initial>>,
    #[serde(default)]
    pub(crate) boundary: Table<Spanned<Conditions>>,
    pub(crate) history: Option<Spanned<Formula>>,
    pub(crate) lifting: Option<Spanned<Formula>>,
    pub(crate) exact: Option<Spanned<Formula>>,
    pub(crate) scale: Option<Spanned<Formula>>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields, expecting = "a table with `end`")]
pub(crate) struct Time {
    pub(crate) start: Option<Spanned<Formula>>,
    pub(crate) end: Spanned<Formula>,
    pub(crate) tolerance: Option<Spanned<Formula>>,
    pub(crate) step: Option<Spanned<Formula>>,
    pub(crate) max_step: Option<Spanned<Formula>>,
    pub(crate) max_steps: Option<Spanned<Formula>>,
}

#[derive(Default, Deserialize)]
#[serde(deny_unknown_fields, expecting = "a table of choices")]
pub(crate) struct Solver {
    pub(crate) space: Option<Spanned<String>>,
    pub(crate) method: Option<Spanned<String>>,
    pub(crate) phi: Option<Spanned<String>>,
    pub(crate) correction: Option<Spanned<String>>,
    pub(crate) advection: Option<Spanned<String>>,
    pub(crate) mass: Option<Spanned<String>>,
    pub(crate) flow: Option<Spanned<String>>,
    pub(crate) stabilisation: Option<Spanned<Formula>>,
    pub(crate) dealias: Option<Spanned<bool>>,
    pub(crate) truncate: Option<Spanned<bool>>,
    pub(crate) absorption: Option<Spanned<String>>,
    pub(crate) absorption_order: Option<Spanned<Formula>>,
    pub(crate) absorption_tolerance: Option<Spanned<Formula>>,
}

#[derive(Default, Deserialize)]
#[serde(deny_unknown_fields, expecting = "a table of output settings")]
pub(crate) struct Output {
    pub(crate) times: Option<Spanned<Vec<Spanned<Formula>>>>,
    pub(crate) frames: Option<Spanned<Formula>>,
    pub(crate) formats: Option<Vec<Spanned<String>>>,
    pub(crate) checkpoint_seconds: Option<Spanned<Formula>>,
}

/// The boundary conditions on one side.
pub(crate) enum Conditions {
    One(String),
    Several(Vec<Spanned<String>>),
}

impl<'de> Deserialize<'de> for Conditions {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_any(OneOrSeveral)
    }
}

struct OneOrSeveral;

impl<'de> Visitor<'de> for OneOrSeveral {
    type Value = Conditions;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("an equation in quotes, or a list of two")
    }

    fn visit_str<E: de::Error>(self, text: &str) -> Result<Conditions, E> {
        Ok(Conditions::One(text.into()))
    }

    fn visit_seq<A: SeqAccess<'de>>(self, list: A) -> Result<Conditions, A::Error> {
        Vec::deserialize(de::value::SeqAccessDeserializer::new(list)).map(Conditions::Several)
    }
}

/// The text of a formula. A TOML number stands for its digits.
pub(crate) struct Formula(pub(crate) String);

pub(crate) enum Initial {
    Formula(String),
    File(String),
}

impl<'de> Deserialize<'de> for Formula {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let (Initial::Formula(text) | Initial::File(text)) =
            deserializer.deserialize_any(Values { files: false })?;
        Ok(Self(text))
    }
}

impl<'de> Deserialize<'de> for Initial {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_any(Values { files: true })
    }
}

struct Values {
    files: bool,
}

impl<'de> Visitor<'de> for Values {
    type Value = Initial;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a finite number or a formula in quotes")?;
        f.write_str(if self.files { ", or { file = \"u0.npy\" }" } else { "" })
    }

    fn visit_str<E: de::Error>(self, text: &str) -> Result<Initial, E> {
        Ok(Initial::Formula(text.into()))
    }

    fn visit_i64<E: de::Error>(self, value: i64) -> Result<Initial, E> {
        self.visit_f64(value as f64)
    }

    fn visit_f64<E: de::Error>(self, value: f64) -> Result<Initial, E> {
        if !value.is_finite() {
            return Err(E::invalid_value(de::Unexpected::Float(value), &self));
        }
        Ok(Initial::Formula(format!("{value:e}")))
    }

    fn visit_map<A: MapAccess<'de>>(self, map: A) -> Result<Initial, A::Error> {
        #[derive(Deserialize)]
        #[serde(deny_unknown_fields)]
        struct FromFile {
            file: String,
        }
        if !self.files {
            return Err(de::Error::invalid_type(de::Unexpected::Map, &self));
        }
        Ok(Initial::File(FromFile::deserialize(de::value::MapAccessDeserializer::new(map))?.file))
    }
}
