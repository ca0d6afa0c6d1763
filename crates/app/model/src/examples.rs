//! The built-in problem files.

use phistep_formula::Diagnostic;

use crate::error::Result;

/// A built-in problem file.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Example {
    /// What it is called on the command line.
    pub name: &'static str,
    /// The file.
    pub text: &'static str,
}

macro_rules! gallery {
    ($($name:literal),*) => {
        &[$(Example { name: $name, text: include_str!(concat!("../gallery/", $name, ".toml")) }),*]
    };
}

/// All examples. The first is the default.
pub const EXAMPLES: &[Example] = gallery![
    "fisher",
    "rod",
    "allen-cahn",
    "brusselator",
    "nerve",
    "plume",
    "layers",
    "cube",
    "kuramoto-sivashinsky",
    "kdv",
    "nls",
    "ginzburg-landau",
    "cahn-hilliard",
    "swift-hohenberg",
    "gray-scott",
    "burgers",
    "schnakenberg",
    "brusselator-flow",
    "fractional",
    "robertson",
    "hutchinson",
    "plate",
    "droplets",
    "klein-gordon",
    "gierer-meinhardt",
    "network",
    "battery",
    "axon",
    "richards",
    "vortices",
    "nafems-t2",
    "nafems-t3",
    "slab",
    "pellet",
    "transistor",
    "exchange",
    "angiogenesis",
    "heat-sink",
    "sphere"
];

impl Example {
    /// The example of this name.
    pub fn find(name: &str) -> Result<&'static Self> {
        let found = EXAMPLES.iter().find(|example| example.name == name);
        Ok(found.ok_or_else(|| {
            Diagnostic::unknown("example", name, EXAMPLES.iter().map(|example| example.name))
        })?)
    }

    /// Its title.
    pub fn title(&self) -> &'static str {
        self.text.split('"').nth(1).unwrap_or(self.name)
    }
}
