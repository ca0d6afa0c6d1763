//! The values that the keys under `[solver]` take.

use phistep_formula::Refusal;
use phistep_integrators::schemes::{NAMED, Named};

use crate::backend::BACKENDS;
use crate::problem::Domain;

/// A discretisation in space.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Scheme {
    Fd2,
    Fourier,
    Chebyshev,
    Legendre,
    Ultraspherical,
    Graph,
}

impl Scheme {
    pub(crate) const ALL: [Self; 6] = [
        Self::Fd2,
        Self::Fourier,
        Self::Chebyshev,
        Self::Legendre,
        Self::Ultraspherical,
        Self::Graph,
    ];

    /// Its name, what it is, and its source.
    fn entry(self) -> [&'static str; 3] {
        match self {
            Self::Fd2 => ["fd2", "order 2: central differences", ""],
            Self::Fourier => ["fourier", "spectral, on periodic boxes", "Cox and Matthews (2002)"],
            Self::Chebyshev => ["chebyshev", "spectral collocation", "Trefethen (2000)"],
            Self::Legendre => ["legendre", "spectral collocation", "Cano and Moreta (2018)"],
            Self::Ultraspherical => {
                ["ultraspherical", "spectral and banded, on an interval", "Appiah-Kubi (2020)"]
            }
            Self::Graph => ["graph", "the Laplacian of a weighted graph", ""],
        }
    }

    pub(crate) fn name(self) -> &'static str {
        self.entry()[0]
    }

    pub(crate) fn is_polynomial(self) -> bool {
        matches!(self, Self::Chebyshev | Self::Legendre | Self::Ultraspherical)
    }

    /// What `auto` stands for, and why.
    pub(crate) fn suiting(domain: &Domain) -> (Self, &'static str) {
        match domain {
            Domain::Graph(_) => (Self::Graph, "the domain is a graph"),
            Domain::Box(..) if domain.axes().is_empty() => (Self::Fd2, "the domain has no axes"),
            Domain::Box(..) if domain.sides().next().is_none() => {
                (Self::Fourier, "all axes are periodic")
            }
            Domain::Box(..) => (Self::Fd2, "the box has sides"),
        }
    }

    /// Why it cannot work on `domain`, with one that can.
    pub(crate) fn obstacle(self, domain: &Domain) -> Option<(&'static str, Self)> {
        let (suiting, reason) = Self::suiting(domain);
        let has_sides = domain.sides().next().is_some();
        match self {
            Self::Fd2 if suiting != Self::Graph => None,
            Self::Chebyshev | Self::Legendre if has_sides => None,
            Self::Ultraspherical if has_sides => {
                (domain.axes().len() > 1).then_some(("it takes one axis", Self::Chebyshev))
            }
            Self::Fourier if has_sides => Some(("an axis is not periodic", Self::Chebyshev)),
            Self::Graph if suiting != Self::Graph => Some(("the domain is a box", suiting)),
            _ => (self != suiting).then_some((reason, suiting)),
        }
    }

    pub(crate) fn check_order(self, order: usize) -> Result<(), Refusal> {
        if order <= 4 || matches!(self, Self::Fourier | Self::Graph) {
            return Ok(());
        }
        let message = format!(
            "{} takes derivatives up to the fourth, and this is of order {order}",
            self.name()
        );
        Err(Refusal::new(message, "make all axes periodic, and set space = \"fourier\""))
    }
}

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
    let methods =
        NAMED.iter().map(|scheme| choice("method", scheme.name, &scheme.summary(), scheme.source));
    let spaces = Scheme::ALL
        .map(Scheme::entry)
        .map(|[name, summary, source]| choice("space", name, summary, source));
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
