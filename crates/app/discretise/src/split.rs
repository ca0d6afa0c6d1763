//! Divides each equation into its stiff linear part and its reaction.
//!
//! The linear part takes the derivatives of the equation's own field that appear linearly, with
//! coefficients that do not depend on time. A multiple of the field joins it if that makes the
//! equation linear, or if it is stiff. Otherwise it stays in the reaction, where it often cancels
//! much of a nonlinear term. Terms in other fields join only if any of them is stiff, since a
//! coupled system has slower back ends.
//!
//! A field may state its linear part instead. Its reaction is then whatever is left.

use phistep_core::{Complex64, vector};
use phistep_fd::Advection;
use phistep_formula::{Diagnostic, Expr, Linear};
use phistep_problem::Energy;
use phistep_problem::terms::{Leaf, Operand, Stencil, Whole};

use crate::balances;
use crate::context::{Context, Result};
use crate::rewrite::{Rewriter, Rewriting, Split, Walls};
use crate::spaces::{Conservation, Eigenvectors, LinearTerms};

/// A decay is stiff if the run lasts this many of its lifetimes.
const STIFF_DECAY: f64 = 50.0;
/// An exchange between fields is stiff if the run lasts this many of its times.
const STIFF_EXCHANGE: f64 = 1000.0;

pub(crate) fn all(context: &mut Context) -> Result<Vec<Split>> {
    let walls = Vec::from_iter((0..context.fields.len()).map(|field| Walls::new(context, field)));
    let (rates, stored): (Vec<_>, Vec<_>) = each_field(context, |context, field| {
        let rate = context.fields[field].rate.value;
        balances::write(context, field)
            .unwrap_or_else(|| Ok((takeable(context, field, rate, &walls[field])?, None)))
    })?
    .into_iter()
    .unzip();
    let mut coupled = false;
    for field in 0..rates.len() {
        let own = &context.fields[field];
        coupled |= own.linear.is_none()
            && own.variation_of.is_none()
            && couples_stiffly(context, field, &rates);
    }
    let stated = (0..rates.len()).map(|field| stated_part(context, field, &walls[field]));
    let stated = stated.collect::<Result<Vec<_>>>()?;
    each_field(context, |context, field| {
        let rate = rates[field];
        let original = context.fields[field].variation_of;
        let of = original.unwrap_or(field);
        let mut linear =
            stated[of].clone().unwrap_or_else(|| linear_part(context, of, rates[of], coupled));
        if original.is_some() {
            linear = context.varied_terms(field, &linear);
        }
        let parts = Split::of_rate(&mut context.graph, rate, linear);
        let mut parts = stabilised(context, field, parts);
        if original.is_some()
            && context.space.conservation() == Conservation::Balanced
            && !context.problem.uses_i()
        {
            // The slopes of the original are upwinded as they are in its own equation.
            let mut rewriter = Rewriter { graph: &mut context.graph, leaves: &mut context.leaves };
            parts.reaction =
                rewriter.upwind(parts.reaction, (of, rates[of]), context.options.advection)?;
        }
        Ok(Split { stored: stored[field], ..rewritten(context, field, parts, &walls[field])? })
    })
}

/// The energy that shortens the steps, as a reaction of the first field.
pub(crate) fn energy(context: &mut Context) -> Result<Option<Split>> {
    let Some(Energy { formula, verbatim, .. }) = context.problem.energy().cloned() else {
        return Ok(None);
    };
    let walls = Walls::new(context, 0);
    let written = balances::at_nodes(context, verbatim)
        .unwrap_or_else(|| takeable(context, 0, formula.value, &walls));
    let split =
        written.and_then(|energy| rewritten(context, 0, Split::of_reaction(energy), &walls));
    split.map(Some).map_err(|refusal| formula.origin.error(refusal))
}

/// The terms of the operator before the rate of `field`, if that is divided out of its equation.
pub(crate) fn mass(context: &mut Context, field: usize) -> Result<Option<Vec<(usize, Expr)>>> {
    let Some(mass) = context.mass_of(field) else { return Ok(None) };
    let mass = takeable(context, field, mass, &Walls::new(context, field));
    let mass = mass.map_err(|refusal| context.fields[field].rate.origin.error(refusal))?;
    Ok(Some(Vec::from_iter(linear_in(context, mass, |of| of == field).terms)))
}

/// For each field, whether the linear part may join it with others. One that takes a solve may not.
fn may_couple(context: &Context) -> Vec<bool> {
    (0..context.fields.len())
        .map(|of| !context.fields[of].is_constraint() && context.mass_of(of).is_none())
        .collect()
}

fn each_field<R>(
    context: &mut Context,
    task: impl Fn(&mut Context, usize) -> Result<R, Diagnostic>,
) -> Result<Vec<R>> {
    let results = (0..context.fields.len()).map(|field| {
        task(context, field).map_err(|refusal| context.fields[field].rate.origin.error(refusal))
    });
    results.collect()
}

/// A side of the equation of `field`, with coefficients under derivatives only where they can stay.
fn takeable(
    context: &mut Context,
    field: usize,
    rate: Expr,
    walls: &Walls,
) -> Result<Expr, Diagnostic> {
    let whole = walls.whole(context);
    let rate = context.leaves.open_linear(&mut context.graph, rate, whole)?;
    let Linear { terms, rest, .. } = context.graph.split_linear(rate, |_| true);
    let Context { graph, leaves, .. } = &*context;
    let elsewhere = graph.inputs(&leaves.with_operands(graph, &[rest]));
    let plain = terms.into_iter().filter(|&(input, coefficient)| {
        let varies = graph.dependence(coefficient);
        !varies.time && !varies.space() && !elsewhere.contains(&input)
    });
    let plain: Vec<Leaf> = plain.map(|(input, _)| leaves.get(input)).collect();
    let mut kept = leaves.within(graph, &[rate]);
    kept.retain(|leaf| {
        context.space.keeps_flux(&context.problem, field, *leaf, plain.contains(leaf))
    });
    let mut rewriter = Rewriter { graph: &mut context.graph, leaves: &mut context.leaves };
    let rate = rewriter.product_rule(rate, &|leaf| kept.contains(&leaf))?;
    let is_balanced = context.space.conservation() == Conservation::Balanced
        && !context.options.resumes_version_1;
    Ok(if is_balanced { walls.balance(context, field, rate) } else { rate })
}

/// The terms in `rate` that are linear in a field that is `wanted`.
fn linear_in(context: &mut Context, rate: Expr, wanted: impl Fn(usize) -> bool) -> Linear {
    let Context { graph, leaves, .. } = context;
    graph.split_linear(
        rate,
        |input| matches!(leaves.get(input).operand, Operand::Field(of) if wanted(of)),
    )
}

/// The values of a coefficient, times the length of the run.
fn over_the_run(context: &Context, coefficient: Expr) -> impl Iterator<Item = Complex64> {
    let varies = context.graph.dependence(coefficient).space();
    let points = if varies { context.positions() } else { vec![[0.0; 3]] };
    let values = context.graph.sample::<Complex64>(coefficient, 0.0, &points);
    values.into_iter().map(|value| value * context.duration())
}

fn couples_stiffly(context: &mut Context, field: usize, rates: &[Expr]) -> bool {
    let order = |context: &Context, input| context.leaves.get(input).stencil.order();
    let is_steady = |context: &Context, c: Expr| !context.graph.dependence(c).time;
    let own = linear_in(context, rates[field], |of| of == field).terms;
    // Diffusion dominates a first derivative. Only a Fourier series couples at little cost.
    let diffuses = own.keys().any(|&input| order(context, input) >= 2);
    let lowest =
        if diffuses && context.space.eigenvectors() != Eigenvectors::Modes { 2 } else { 1 };
    let relaxes = own.into_iter().any(|(input, c)| {
        order(context, input) == 0 && is_steady(context, c) && is_stiff(context, c)
    });
    let may = may_couple(context);
    linear_in(context, rates[field], |of| of != field && may[of] && may[field])
        .terms
        .into_iter()
        .any(|(input, c)| {
            let Operand::Field(of) = context.leaves.get(input).operand else { return false };
            // A source that only nonlinear terms balance would drive the linear part far from the solution.
            let returns = !linear_in(context, rates[of], |back| back == field).terms.is_empty();
            let is_exchange = relaxes || returns || context.options.resumes_version_1;
            let sizes = || over_the_run(context, c).map(Complex64::norm);
            let in_units = context.unit(of) / context.unit(field);
            let strength = || in_units * context.team().max(vector::largest(sizes()));
            is_steady(context, c)
                && (order(context, input) >= lowest
                    || (is_exchange && strength() >= STIFF_EXCHANGE))
        })
}

/// Whether a multiple of the field itself is stiff: a fast decay, or a fast turn of the phase.
fn is_stiff(context: &Context, coefficient: Expr) -> bool {
    // A turn that varies costs the transforms, and on a Fourier grid products resolve it no faster
    // than explicit steps do.
    let turn = match (context.graph.dependence(coefficient).space(), context.space.eigenvectors()) {
        (false, _) => STIFF_DECAY,
        (true, Eigenvectors::Modes) => f64::INFINITY,
        (true, _) => STIFF_EXCHANGE,
    };
    let is_fast = |z: Complex64| -z.re >= STIFF_DECAY || z.im.abs() >= turn;
    context.team().any(over_the_run(context, coefficient).any(is_fast))
}

/// The terms of `rate` that are integrated exactly.
fn linear_part(
    context: &mut Context,
    field: usize,
    rate: Expr,
    coupled: bool,
) -> Vec<(usize, Expr)> {
    let may = may_couple(context);
    let Linear { terms, rest, .. } =
        linear_in(context, rate, |of| of == field || coupled && may[of] && may[field]);
    let is_constraint = context.fields[field].is_constraint();
    let (mut terms, Context { graph, leaves, .. }) = (Vec::from_iter(terms), &*context);
    let value = Leaf { operand: Operand::Field(field), stencil: Stencil::VALUE };
    terms.retain(|&(input, coefficient)| {
        let varies = graph.dependence(coefficient);
        let completes = is_constraint || !varies.space() && !graph.dependence(rest).inputs;
        !varies.time && (leaves.get(input) != value || completes || is_stiff(context, coefficient))
    });
    restrict(context, field, &mut terms);
    terms
}

/// Removes the `terms` that the space had better leave to the reaction.
fn restrict(context: &Context, field: usize, terms: &mut Vec<(usize, Expr)>) {
    let (Context { graph, leaves, .. }, steps) = (context, context.schedule.steps);
    context.space.restrict_linear_part(LinearTerms { graph, leaves, steps, field, terms });
}

/// The terms of the linear part that `field` states, if it does.
fn stated_part(
    context: &mut Context,
    field: usize,
    walls: &Walls,
) -> Result<Option<Vec<(usize, Expr)>>> {
    let Some(stated) = context.fields[field].linear.clone() else { return Ok(None) };
    let refuse = |message: &str, help| Err(stated.origin.error(Diagnostic::new(message, help)));
    if context.volumes.is_some() {
        return refuse("on control volumes, the solver chooses the linear part", "remove `linear`");
    }
    let formula = takeable(context, field, stated.value, walls);
    let (formula, may) = (formula.map_err(|why| stated.origin.error(why))?, may_couple(context));
    let Linear { terms, rest, .. } = linear_in(context, formula, |of| may[of]);
    if !context.graph.is_zero(rest) || terms.values().any(|&c| context.graph.dependence(c).time) {
        let help = "keep only multiples of fields and of their derivatives, with factors free of t";
        return refuse("this is not a constant linear operator", help);
    }
    let (count, mut terms) = (terms.len(), Vec::from_iter(terms));
    restrict(context, field, &mut terms);
    if terms.len() < count {
        let (space, name) = (context.space.name(), &context.fields[field].name);
        context.warnings.push(format!(
            "{space} leaves some terms of the `linear` part of `{name}` to the reaction"
        ));
    }
    Ok(Some(terms))
}

/// `split` with `-kappa u` in its linear part, and `kappa u` in its reaction.
fn stabilised(context: &mut Context, field: usize, split: Split) -> Split {
    let (kappa, Context { graph, leaves, fields, .. }) = (context.options.stabilisation, context);
    if kappa == 0.0 || fields[field].is_constraint() {
        return split;
    }
    let (u, kappa) = (leaves.of_field(graph, field, Stencil::VALUE), graph.constant(kappa));
    let (moved, mut linear) = (graph.mul(kappa, u), split.linear);
    let shift = graph.neg(moved);
    linear.extend(graph.split_linear(shift, |_| true).terms);
    Split { linear, ..Split::of_reaction(graph.add(split.reaction, moved)) }
}

/// `split` with its reaction in the form in which the space evaluates that.
fn rewritten(
    context: &mut Context,
    field: usize,
    mut split: Split,
    walls: &Walls,
) -> Result<Split, Diagnostic> {
    // A complex speed has no direction.
    let advection =
        if context.problem.uses_i() { Advection::Central } else { context.options.advection };
    let (whole, has_mass) = (walls.whole(context), context.mass_of(field).is_some());
    let Context { graph, leaves, space, volumes, .. } = context;
    if volumes.is_some() {
        return Ok(split);
    }
    let rewriter = Rewriter { graph, leaves };
    space.rewrite(Rewriting { rewriter, field, advection, walls }, &mut split)?;
    if has_mass && !std::mem::take(&mut split.in_modes).is_empty() {
        // The mass is divided out on the way from the nodes.
        split.at_nodes = split.reaction;
    }
    // A flux that is free of the fields is a source to the methods and the corrections.
    let reaction =
        leaves.open_linear(graph, split.reaction, Whole { sources: [false; 3], ..whole })?;
    Ok(Split { reaction, ..split })
}
