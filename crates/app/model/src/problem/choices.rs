//! The table `[solver]`.

use phistep_auto::{Correction, CorrectorKind, ReactionSolver, Tuning};
use phistep_discretise::spaces::SPACES;
use phistep_discretise::{ABSORPTIONS, ADVECTIONS, Choice, MASSES, PASTS};
use phistep_formula::Diagnostic;
use phistep_problem::{Origin, Problem};
use phistep_simulate::Options;
use toml::Spanned;

use crate::catalogue::{self, find};
use crate::error::Result;
use crate::input::Source;
use crate::input::schema::Solver;

/// Sets the `options` that the `keys` give. Their numbers are constants of the `problem`.
pub(super) fn read(
    source: &Source,
    keys: &Solver,
    problem: &Problem,
    Options { space, time, .. }: &mut Options,
) -> Result<()> {
    space.space = chosen(source, &keys.space, |name| {
        find("space", name, SPACES.iter().map(|&space| (space.name(), space)))
    })?;
    time.method = chosen(source, &keys.method, catalogue::method)?;
    time.phi = chosen(source, &keys.phi, catalogue::backend)?;
    time.tuning = tuning(source, keys, problem)?;
    time.correction = chosen(source, &keys.correction, |name| {
        find("correction", name, Correction::all().map(|one| (one.name(), one)))
    })?;
    time.corrector = chosen(source, &keys.corrector, |name| {
        find("corrector", name, CorrectorKind::all().map(|one| (one.name(), one)))
    })?;
    time.sweeps = whole(problem, "sweeps")?;
    time.flow = chosen(source, &keys.flow, |name| {
        find("flow", name, ReactionSolver::all().map(|flow| (flow.name(), flow)))
    })?;
    space.advection = chosen(source, &keys.advection, among("advection stencil", &ADVECTIONS))?
        .unwrap_or_default();
    space.mass = chosen(source, &keys.mass, among("mass matrix", &MASSES))?;
    space.past = chosen(source, &keys.past, among("interpolation", &PASTS))?.unwrap_or_default();
    space.breaks = problem.constants("breaks");
    space.dealias = keys.dealias.as_ref().is_some_and(|wish| *wish.get_ref());
    time.keeps_all_modes = keys.truncate.as_ref().is_some_and(|wish| !wish.get_ref());
    space.stabilisation = problem.constant("stabilisation", |_| true, "")?.unwrap_or(0.0);

    let absorption = &mut space.absorption;
    absorption.cosines = chosen(source, &keys.absorption, among("absorption", &ABSORPTIONS))?;
    absorption.order = whole(problem, "absorption_order")?;
    absorption.tolerance = problem.constant("absorption_tolerance", |_| true, "")?;
    Ok(())
}

fn tuning(source: &Source, keys: &Solver, problem: &Problem) -> Result<Tuning> {
    let mut tuning = Tuning::default();
    tuning.poles = chosen(source, &keys.poles, catalogue::poles)?;
    tuning.solves = chosen(source, &keys.solves, catalogue::solves)?;
    tuning.pole_count = whole(problem, "pole_count")?;
    tuning.smoothness = whole(problem, "smoothness")?;
    tuning.pole_spacing = problem.constant("pole_spacing", |_| true, "")?;
    tuning.shifts = problem.constants("shift");
    Ok(tuning)
}

/// The value of a `key` that counts something.
fn whole(problem: &Problem, key: &str) -> Result<Option<usize>> {
    let is_whole = |count: f64| count >= 0.0 && count.fract() == 0.0;
    let demand = format!("`{key}` must be a whole number that is not negative");
    Ok(problem.constant(key, is_whole, &demand)?.map(|count| count as usize))
}

/// Where each of the `keys` stands that is given.
pub(super) fn origins(source: &Source, keys: &Solver) -> Vec<(&'static str, Origin)> {
    fn span<V>(entry: &Option<Spanned<V>>) -> Option<std::ops::Range<usize>> {
        entry.as_ref().map(Spanned::span)
    }
    let spans = [
        ("space", span(&keys.space)),
        ("method", span(&keys.method)),
        ("phi", span(&keys.phi)),
        ("poles", span(&keys.poles)),
        ("pole_count", span(&keys.pole_count)),
        ("shift", span(&keys.shift)),
        ("pole_spacing", span(&keys.pole_spacing)),
        ("smoothness", span(&keys.smoothness)),
        ("solves", span(&keys.solves)),
        ("correction", span(&keys.correction)),
        ("corrector", span(&keys.corrector)),
        ("sweeps", span(&keys.sweeps)),
        ("breaks", span(&keys.breaks)),
        ("past", span(&keys.past)),
        ("advection", span(&keys.advection)),
        ("mass", span(&keys.mass)),
        ("flow", span(&keys.flow)),
        ("stabilisation", span(&keys.stabilisation)),
        ("dealias", span(&keys.dealias)),
        ("absorption", span(&keys.absorption)),
        ("absorption_order", span(&keys.absorption_order)),
        ("absorption_tolerance", span(&keys.absorption_tolerance)),
    ];
    spans.into_iter().filter_map(|(name, span)| Some((name, source.origin(span?)))).collect()
}

/// What an `entry` names, unless it is left out or `auto`.
fn chosen<V>(
    source: &Source,
    entry: &Option<Spanned<String>>,
    find: impl Fn(&str) -> Result<V, Diagnostic>,
) -> Result<Option<V>> {
    let entry = entry.as_ref().filter(|entry| entry.get_ref() != "auto");
    let find = |name: &Spanned<String>| {
        find(name.get_ref()).map_err(|refusal| source.error(name.span(), refusal))
    };
    entry.map(find).transpose()
}

fn among<V: Copy>(kind: &str, known: &[Choice<V>]) -> impl Fn(&str) -> Result<V, Diagnostic> {
    move |name| find(kind, name, known.iter().map(|choice| (choice.1, choice.0)))
}
