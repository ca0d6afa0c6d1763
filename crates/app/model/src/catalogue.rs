//! The values that the keys under `[solver]` take.

use phistep_formula::Refusal;
use phistep_integrators::order;
use phistep_integrators::schemes::{NAMED, Named};

use crate::backend::BACKENDS;

pub(crate) const FD2: &str = "fd2";
pub(crate) const GRAPH: &str = "graph";

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Correction {
    Harmonic,
    None,
}

impl Correction {
    pub(crate) const ALL: [Self; 2] = [Self::Harmonic, Self::None];

    pub(crate) fn name(self) -> &'static str {
        ["harmonic", "none"][self as usize]
    }
}

/// The meaning of `name` among the `known` ones of its `kind`.
pub(crate) fn find<T>(
    kind: &str,
    name: &str,
    known: impl IntoIterator<Item = (&'static str, T)>,
) -> Result<T, Refusal> {
    let (names, meanings): (Vec<_>, Vec<_>) = known.into_iter().unzip();
    let found = names.iter().zip(meanings).find(|(known, _)| **known == name);
    found.map(|(_, meaning)| meaning).ok_or_else(|| Refusal::unknown(kind, name, names))
}

pub(crate) fn method(name: &str) -> Result<&'static Named, Refusal> {
    find("method", name, NAMED.iter().map(|scheme| (scheme.name, scheme)))
}

/// One value of a key under `[solver]`.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Choice {
    /// `space`, `method`, `phi` or `correction`.
    pub key: &'static str,
    /// The value.
    pub name: &'static str,
    /// Its order, or what it is for.
    pub summary: String,
    /// Where it was published.
    pub source: &'static str,
}

/// All choices, grouped by key.
pub fn catalogue() -> Vec<Choice> {
    let choice =
        |key, name, summary: &str, source| Choice { key, name, summary: summary.into(), source };
    let methods = NAMED.iter().map(|scheme| {
        let tableau = scheme.tableau();
        let (classical, stages) = (tableau.order(), tableau.stages());
        // The stiff conditions end at order four.
        let stiff = order::stiff(&tableau);
        let stiff = if stiff == 4 && classical > 4 { "4+".into() } else { stiff.to_string() };
        let summary = format!(
            "order {classical}, stiff order {stiff}, {stages} stage{}",
            if stages == 1 { "" } else { "s" }
        );
        choice("method", scheme.name, &summary, scheme.source)
    });
    let spaces = [
        choice("space", FD2, "order 2: central differences", ""),
        choice("space", GRAPH, "the Laplacian of a weighted graph", ""),
    ];
    let backends = BACKENDS.map(|(_, name, summary, source)| choice("phi", name, summary, source));
    let corrections = [
        choice(
            "correction",
            Correction::Harmonic.name(),
            "keeps order 4 with moving data",
            "Arranz-Simón and Ostermann (2025)",
        ),
        choice("correction", Correction::None.name(), "the plain method of lines", ""),
    ];
    spaces.into_iter().chain(methods).chain(backends).chain(corrections).collect()
}
