//! The keys under `[output]` that say what is written.

use phistep_problem::Problem;
use toml::Spanned;

use crate::catalogue;
use crate::error::Result;
use crate::input::{Source, schema};

#[derive(Clone, Debug)]
pub(crate) struct OutputOptions {
    pub(crate) formats: Vec<Format>,
    pub(crate) checkpoint_seconds: Option<f64>,
}

/// A kind of output.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Format {
    Npy,
    Png,
    Gif,
    Csv,
    Vtk,
}

impl Format {
    pub(crate) const ALL: [(&str, Self); 5] = [
        ("npy", Self::Npy),
        ("png", Self::Png),
        ("gif", Self::Gif),
        ("csv", Self::Csv),
        ("vtk", Self::Vtk),
    ];
}

impl OutputOptions {
    pub(super) fn read(source: &Source, keys: &schema::Output, problem: &Problem) -> Result<Self> {
        let format = |name: &Spanned<String>| {
            catalogue::find("format", name.get_ref(), Format::ALL)
                .map_err(|refusal| source.error(name.span(), refusal))
        };
        let formats = keys.formats.as_ref().map(|names| names.iter().map(format).collect());
        let demand = "`checkpoint_seconds` must not be negative";
        Ok(Self {
            formats: formats.unwrap_or_else(|| Ok(vec![Format::Npy, Format::Png]))?,
            checkpoint_seconds: problem.constant("checkpoint_seconds", |s| s >= 0.0, demand)?,
        })
    }
}
