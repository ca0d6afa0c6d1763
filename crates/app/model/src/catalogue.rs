//! The values that the keys under `[solver]` take.

use phistep_auto::{
    Backend, Correction, CorrectorKind, Method, PoleFamily, ReactionSolver, Solves,
};
use phistep_discretise::spaces::SPACES;
use phistep_discretise::{ABSORPTIONS, ADVECTIONS, MASSES, PASTS};
use phistep_formula::Diagnostic;

/// One value of a key under `[solver]`.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Choice {
    /// The key, such as `space`, `method`, `phi` or `correction`.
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
    let mut all = Vec::new();
    let mut add = |key, name, summary: &str, source| {
        all.push(Choice { key, name, summary: summary.into(), source });
    };
    SPACES.iter().for_each(|space| add("space", space.name(), space.summary(), space.source()));
    Method::all()
        .for_each(|method| add("method", method.name(), &method.summary(), method.source()));
    Backend::all().for_each(|phi| add("phi", phi.name(), phi.summary(), phi.source()));
    PoleFamily::all().for_each(|one| add("poles", one.name(), one.summary(), one.source()));
    Solves::all().for_each(|one| add("solves", one.name(), one.summary(), one.source()));
    Correction::all().for_each(|one| add("correction", one.name(), one.summary(), one.source()));
    CorrectorKind::all().for_each(|one| add("corrector", one.name(), one.summary(), one.source()));
    PASTS.iter().for_each(|&(_, name, summary, source)| add("past", name, summary, source));
    ADVECTIONS
        .iter()
        .for_each(|&(_, name, summary, source)| add("advection", name, summary, source));
    MASSES.iter().for_each(|&(_, name, summary, source)| add("mass", name, summary, source));
    ReactionSolver::all().for_each(|flow| add("flow", flow.name(), flow.summary(), flow.source()));
    ABSORPTIONS
        .iter()
        .for_each(|&(_, name, summary, source)| add("absorption", name, summary, source));
    all
}

/// The meaning of `name` among the `known` ones of its `kind`.
pub(crate) fn find<T>(
    kind: &str,
    name: &str,
    known: impl IntoIterator<Item = (&'static str, T)>,
) -> Result<T, Diagnostic> {
    let (names, meanings): (Vec<_>, Vec<_>) = known.into_iter().unzip();
    let found = names.iter().zip(meanings).find(|(known, _)| **known == name);
    found.map(|(_, meaning)| meaning).ok_or_else(|| Diagnostic::unknown(kind, name, names))
}

pub(crate) fn method(name: &str) -> Result<Method, Diagnostic> {
    find("method", name, Method::all().map(|method| (method.name(), method)))
}

pub(crate) fn backend(name: &str) -> Result<Backend, Diagnostic> {
    find("phi back end", name, Backend::all().map(|backend| (backend.name(), backend)))
}

pub(crate) fn poles(name: &str) -> Result<PoleFamily, Diagnostic> {
    find("family of poles", name, PoleFamily::all().map(|family| (family.name(), family)))
}

pub(crate) fn solves(name: &str) -> Result<Solves, Diagnostic> {
    find("solver", name, Solves::all().map(|solves| (solves.name(), solves)))
}
