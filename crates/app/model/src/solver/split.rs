//! Divides each equation into its stiff linear part and its reaction.
//!
//! The linear part takes the derivatives of the equation's own field that appear linearly, with
//! coefficients that do not depend on time. A multiple of the field joins it if that makes the
//! equation linear, or if it is stiff. Otherwise it stays in the reaction, where it often cancels
//! much of a nonlinear term. Terms in other fields join only if any of them is stiff, since a
//! coupled system has slower back ends.

use phistep_core::{Complex64, vector};
use phistep_fd::Advection;
use phistep_formula::{Expr, Graph, Linear, Refusal, Variable};
use phistep_integrators::Steps;

use super::flux::Walls;
use super::rewrite::Rewriter;
use crate::Problem;
use crate::catalogue::Scheme;
use crate::error::Result;
use crate::problem::divergence::Whole;
use crate::problem::leaves::{Leaf, Operand, Stencil};

/// A decay is stiff if the run lasts this many of its lifetimes.
const STIFF_DECAY: f64 = 50.0;
/// The same for an exchange between fields.
const STIFF_EXCHANGE: f64 = 1000.0;

#[derive(Clone)]
pub(crate) struct Split {
    /// Inputs of the graph, with their coefficients.
    pub(crate) linear: Vec<(usize, Expr)>,
    pub(crate) reaction: Expr,
    /// The reaction as it is evaluated: a part at the nodes, and multiples of derivatives of
    /// formulas, which a Fourier series adds to its coefficients without going back to the nodes.
    pub(crate) at_nodes: Expr,
    pub(crate) in_modes: Vec<(usize, Complex64)>,
}

impl Split {
    /// The linear part as one formula.
    pub(super) fn linear_sum(&self, graph: &mut Graph) -> Expr {
        self.linear.iter().fold(graph.constant(0.0), |sum, &(input, coefficient)| {
            let leaf = graph.variable(Variable::Input(input));
            let negative = graph.as_constant(coefficient).is_some_and(|c| c < 0.0);
            let size = if negative { graph.neg(coefficient) } else { coefficient };
            let term = graph.mul(size, leaf);
            if negative { graph.sub(sum, term) } else { graph.add(sum, term) }
        })
    }
}

pub(super) fn all(problem: &mut Problem) -> Result<Vec<Split>> {
    let walls = Vec::from_iter((0..problem.fields.len()).map(|field| Walls::new(problem, field)));
    let rates = each_field(problem, |problem, field| takeable(problem, field, &walls[field]))?;
    let mut coupled = false;
    for field in 0..rates.len() {
        coupled |= couples_stiffly(problem, field, &rates);
    }
    each_field(problem, |problem, field| {
        split(problem, field, rates[field], coupled, &walls[field])
    })
}

fn each_field<R>(
    problem: &mut Problem,
    task: impl Fn(&mut Problem, usize) -> Result<R, Refusal>,
) -> Result<Vec<R>> {
    let results = (0..problem.fields.len()).map(|field| {
        task(problem, field)
            .map_err(|refusal| problem.source.error(problem.fields[field].rate.span(), refusal))
    });
    results.collect()
}

/// The right side of an equation, with coefficients under derivatives only where they can stay.
fn takeable(problem: &mut Problem, field: usize, walls: &Walls) -> Result<Expr, Refusal> {
    let (rate, whole) = (*problem.fields[field].rate.get_ref(), walls.whole(problem));
    let rate = problem.leaves.open_linear(&mut problem.graph, rate, whole)?;
    let Linear { terms, rest, .. } = problem.graph.split_linear(rate, |_| true);
    let Problem { graph, leaves, fields, scheme, .. } = problem;
    let elsewhere = graph.inputs(&leaves.with_operands(graph, &[rest]));
    let plain = terms.into_iter().filter(|&(input, coefficient)| {
        let varies = graph.dependence(coefficient);
        !varies.time && !varies.space() && !elsewhere.contains(&input)
    });
    let plain: Vec<Leaf> = plain.map(|(input, _)| leaves.get(input)).collect();
    let kept = |leaf: Leaf| match (*scheme, leaf.operand) {
        (Scheme::Fd2, Operand::Field(of)) => fields[of].depth.total <= 2,
        (Scheme::Fem, _) => matches!(leaf.stencil, Stencil::Diffusion(..)),
        (Scheme::Fourier, Operand::Field(of)) => of == field && plain.contains(&leaf),
        _ => false,
    };
    let rate = Rewriter { graph, leaves }.product_rule(rate, &kept)?;
    let is_balanced = problem.scheme == Scheme::Fd2 && !problem.resumes_version_1;
    Ok(if is_balanced { walls.balance(problem, field, rate) } else { rate })
}

/// The terms in `rate` that are linear in a field that is `wanted`.
fn linear_in(problem: &mut Problem, rate: Expr, wanted: impl Fn(usize) -> bool) -> Linear {
    let Problem { graph, leaves, .. } = problem;
    graph.split_linear(
        rate,
        |input| matches!(leaves.get(input).operand, Operand::Field(of) if wanted(of)),
    )
}

/// The values of a coefficient, times the length of the run.
fn over_the_run(problem: &Problem, coefficient: Expr) -> impl Iterator<Item = Complex64> {
    let varies = problem.graph.dependence(coefficient).space();
    let points = if varies { problem.positions() } else { vec![[0.0; 3]] };
    let values = problem.graph.sample::<Complex64>(coefficient, 0.0, &points);
    values.into_iter().map(|value| value * problem.duration())
}

fn couples_stiffly(problem: &mut Problem, field: usize, rates: &[Expr]) -> bool {
    let order = |problem: &Problem, input| problem.leaves.get(input).stencil.order();
    let is_steady = |problem: &Problem, c: Expr| !problem.graph.dependence(c).time;
    let own = linear_in(problem, rates[field], |of| of == field).terms;
    // Diffusion dominates a first derivative. Only a Fourier series couples at little cost.
    let diffuses = own.keys().any(|&input| order(problem, input) >= 2);
    let lowest = if diffuses && problem.scheme != Scheme::Fourier { 2 } else { 1 };
    let relaxes = own.into_iter().any(|(input, c)| {
        order(problem, input) == 0 && is_steady(problem, c) && is_stiff(problem, c)
    });
    linear_in(problem, rates[field], |of| of != field).terms.into_iter().any(|(input, c)| {
        let Operand::Field(of) = problem.leaves.get(input).operand else { return false };
        // A source that only nonlinear terms balance would drive the linear part far from the solution.
        let returns = !linear_in(problem, rates[of], |back| back == field).terms.is_empty();
        let is_exchange = relaxes || returns || problem.resumes_version_1;
        let sizes = || over_the_run(problem, c).map(Complex64::norm);
        let in_units = problem.unit(of) / problem.unit(field);
        let strength = || in_units * problem.team().max(vector::largest(sizes()));
        is_steady(problem, c)
            && (order(problem, input) >= lowest || (is_exchange && strength() >= STIFF_EXCHANGE))
    })
}

/// Whether a multiple of the field itself is stiff: a fast decay, or a fast turn of the phase.
fn is_stiff(problem: &Problem, coefficient: Expr) -> bool {
    // A turn that varies costs the transforms, and on a Fourier grid products resolve it no faster
    // than explicit steps do.
    let turn = match (problem.graph.dependence(coefficient).space(), problem.scheme) {
        (false, _) => STIFF_DECAY,
        (true, Scheme::Fourier) => f64::INFINITY,
        (true, _) => STIFF_EXCHANGE,
    };
    let is_fast = |z: Complex64| -z.re >= STIFF_DECAY || z.im.abs() >= turn;
    problem.team().any(over_the_run(problem, coefficient).any(is_fast))
}

/// The terms of `rate` that are integrated exactly.
fn linear_part(
    problem: &mut Problem,
    field: usize,
    rate: Expr,
    coupled: bool,
) -> Vec<(usize, Expr)> {
    let Linear { terms, rest, .. } = linear_in(problem, rate, |of| coupled || of == field);
    let (mut terms, Problem { graph, leaves, .. }) = (Vec::from_iter(terms), &*problem);
    let value = Leaf { operand: Operand::Field(field), stencil: Stencil::VALUE };
    terms.retain(|&(input, coefficient)| {
        let varies = graph.dependence(coefficient);
        let completes = !varies.space() && !graph.dependence(rest).inputs;
        !varies.time && (leaves.get(input) != value || completes || is_stiff(problem, coefficient))
    });

    terms.retain(|&(input, coefficient)| match (problem.scheme, leaves.get(input)) {
        (Scheme::Fourier, Leaf { stencil: Stencil::Riesz(..), .. }) => {
            !graph.dependence(coefficient).space()
        }
        // Its stencil holds only constant diffusion and decay. Other diffusion is refused there.
        (Scheme::Compact4, Leaf { operand, stencil }) if operand == value.operand => {
            stencil.order() == 2 || (stencil.order() == 0 && !graph.dependence(coefficient).space())
        }
        _ => true,
    });
    // Under a tolerance, explicit steps for a varying speed cost less than losing the diagonal.
    let order = |term: &(usize, Expr)| leaves.get(term.0).stencil.order();
    let is_diagonal = |&(input, coefficient): &(usize, Expr)| {
        matches!(leaves.get(input).stencil, Stencil::Partial(_) | Stencil::Riesz(..))
            && !graph.dependence(coefficient).space()
    };
    if matches!((problem.scheme, problem.schedule.steps), (Scheme::Fourier, Steps::Tolerance(_)))
        && terms.iter().any(|term| order(term) > 1)
        && terms.iter().all(|term| order(term) == 1 || is_diagonal(term))
    {
        terms.retain(is_diagonal);
    }
    terms
}

fn split(
    problem: &mut Problem,
    field: usize,
    rate: Expr,
    coupled: bool,
    walls: &Walls,
) -> Result<Split, Refusal> {
    let mut linear = linear_part(problem, field, rate, coupled);
    let kappa = problem.requests.stabilisation;
    // A complex speed has no direction.
    let advection =
        if problem.uses_i() { Advection::Central } else { problem.requests.advection() };
    let whole = walls.whole(problem);
    let Problem { graph, leaves, scheme, fields, warnings, .. } = problem;
    let mut reaction =
        graph.split_linear(rate, |input| linear.iter().any(|term| term.0 == input)).rest;
    if kappa > 0.0 {
        let (u, kappa) = (leaves.of_field(graph, field, Stencil::VALUE), graph.constant(kappa));
        let moved = graph.mul(kappa, u);
        let shift = graph.neg(moved);
        reaction = graph.add(reaction, moved);
        linear.extend(graph.split_linear(shift, |_| true).terms);
    }
    if *scheme == Scheme::Fourier {
        reaction = Rewriter { graph, leaves }.product_rule(reaction, &|_| false)?;
    }
    let exact_order = linear.iter().map(|&(input, _)| leaves.get(input).stencil.order()).max();
    let order = leaves.order(graph, reaction);
    if order >= exact_order.unwrap_or(0).max(2) {
        warnings.push(format!(
            "the reaction of `{}` holds derivatives of order {order}, which may force short steps; \
             only linear terms whose coefficients are free of t are integrated exactly",
            fields[field].name
        ));
    }

    let mut in_modes = Vec::new();
    let at_nodes = match scheme {
        Scheme::Graph => reaction,
        Scheme::Fourier => {
            let is_formula = |input| {
                matches!(
                    leaves.get(input),
                    Leaf { operand: Operand::Formula(_), stencil: Stencil::Partial(_) }
                )
            };
            let terms = graph.split_linear(reaction, is_formula).terms.into_iter();
            in_modes.extend(terms.filter_map(|(input, c)| Some((input, graph.as_complex(c)?))));
            graph.split_linear(reaction, |input| in_modes.iter().any(|term| term.0 == input)).rest
        }
        Scheme::Fd2 => {
            let mut rewriter = Rewriter { graph, leaves };
            let reaction = rewriter.upwind(reaction, field, advection)?;
            rewriter.chain_rule(reaction, Some(walls))?
        }
        _ => Rewriter { graph, leaves }.chain_rule(reaction, None)?,
    };
    // A flux that is free of the fields is a source to the methods and the corrections.
    let reaction = leaves.open_linear(graph, reaction, Whole { sources: [false; 3], ..whole })?;
    Ok(Split { linear, reaction, at_nodes, in_modes })
}
