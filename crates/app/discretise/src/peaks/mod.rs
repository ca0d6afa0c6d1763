//! Warns of a source or an initial value with a wave or a peak that the grid misrepresents.
//!
//! The formula tells where peaks may lie. Each that is narrower than two cells is integrated
//! twice: by the weights of the nodes around it, and by a rule that follows its width. The work
//! does not grow with the grid, and every rank of a team does the same, so none has to ask another.

mod patch;
mod profile;

use std::collections::{BTreeMap, BTreeSet};

use phistep_formula::{Expr, Graph};
use phistep_problem::{Field, Initial};

use self::patch::Patches;
use self::profile::{Miss, Profile};
use crate::context::Context;

/// The shares of the run at which a source that moves is examined.
const TIMES: [f64; 3] = [0.0, 0.382, 0.854];
/// The places that are tried in all formulas of one kind together.
const BUDGET: usize = 1 << 14;

/// A warning for each source and each initial value that the nodes misrepresent.
pub(crate) fn warnings(context: &Context) -> Vec<String> {
    let (mut graph, mut patches, mut warnings) = (context.graph.clone(), None, Vec::new());
    // The search runs through the box around the domain, which a surface does not fill.
    let is_solid = context.domain.mesh().is_none_or(|mesh| !mesh.is_surface());
    for field in context.fields.iter().filter(|_| is_solid && context.domain.dimension() > 0) {
        let initial = match field.initial.value {
            Initial::Formula(expr) => vec![expr],
            Initial::Array(_) => Vec::new(),
        };
        let sources = sources(context, &mut graph, field);
        for (what, exprs, shares) in
            [("the initial value", initial, &TIMES[..1]), ("a source", sources, &TIMES[..])]
        {
            let profiles = profiles(context, &mut graph, &exprs, shares);
            let places = BUDGET / profiles.len().max(1);
            let miss = profiles.into_iter().find_map(|(expr, t)| {
                let patches = patches.get_or_insert_with(|| Patches::new(&context.domain));
                Profile::new(&mut graph, expr, t).miss(patches, places)
            });
            warnings.extend(miss.map(|miss| describe(context, what, field, miss)));
        }
    }
    warnings
}

/// The parts of the equation of `field` that are free of the fields and multiply no derivative.
/// The shape of a pulse is among them by itself, since the pulse may be off when it is examined.
fn sources(context: &Context, graph: &mut Graph, field: &Field) -> Vec<Expr> {
    let (rate, zero) = (field.rate.value, graph.constant(0.0));
    let inputs = graph.inputs(&[rate]).into_iter();
    let derivatives = inputs.filter(|&input| context.leaves.get(input).stencil.order() > 0);
    let rest = graph.substitute(rate, &BTreeMap::from_iter(derivatives.map(|input| (input, zero))));
    let mut parts = graph.largest_parts(&[rest], |varies| !varies.inputs);
    parts.extend(graph.largest_parts(&[rest], |varies| !varies.inputs && !varies.time));
    parts.sort_unstable();
    parts.dedup();
    parts
}

/// The real functions of position in `exprs`, each with a time at which to take it.
fn profiles(
    context: &Context,
    graph: &mut Graph,
    exprs: &[Expr],
    shares: &[f64],
) -> Vec<(Expr, f64)> {
    let mut profiles = Vec::new();
    let materials = |&expr: &Expr| match &context.volumes {
        Some(volumes) if volumes.is_meshed() => volumes.by_material(graph, expr),
        _ => vec![expr],
    };
    for expr in BTreeSet::from_iter(exprs.iter().flat_map(materials)) {
        let expr = graph.without_noise(expr);
        let parts = if graph.dependence(expr).imaginary {
            graph.real_parts(expr).into_iter().flatten().collect()
        } else {
            vec![expr]
        };
        // A map has nothing between its nodes that they could miss.
        let may_peak = |&part: &Expr| graph.dependence(part).space() && !graph.is_plain_map(part);
        for part in parts.into_iter().filter(may_peak) {
            let shares = if graph.dependence(part).time { shares } else { &shares[..1] };
            let times =
                shares.iter().map(|share| context.span().start + share * context.duration());
            profiles.extend(times.map(|t| (part, t)));
        }
    }
    profiles
}

fn describe(context: &Context, what: &str, field: &Field, miss: Miss) -> String {
    let Miss::Peak { place, share } = miss else {
        return format!(
            "{what} of `{}` oscillates too fast for the grid, so the nodes show another wave or \
             none; use more cells",
            field.name
        );
    };
    let position = context.domain.position_names().iter().zip(place);
    let position = Vec::from_iter(position.map(|(name, x)| format!("{name} = {x:.3e}")));
    let held = match share {
        ..0.01 => "less than 1 %".into(),
        ..1.0 => format!("{:.0} %", 100.0 * share),
        _ => format!("about {share:.1} times the amount"),
    };
    format!(
        "{what} of `{}` has a peak near {} that is too narrow for the grid: the nodes hold {held} \
         of it; use more cells, or widen the peak",
        field.name,
        position.join(", ")
    )
}
