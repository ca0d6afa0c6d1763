//! Conservation of what is written as a divergence. An equation
//!
//! ```math
//! u_t = \operatorname{div} G + s
//! ```
//!
//! keeps its mass, but for `s`, between walls that are *closed*: whose conditions make `G . n`
//! vanish. On `fd2` each term of `G` is then a balance of the cell around a node. A node on a wall
//! has half a cell, through whose end flows the term's own value there, so the terms cancel.
//!
//! Mass also piles up against a wall that lets only a part of a drift pass, and there the error of
//! a ghost value would outweigh that part. Such a wall is treated as a closed one.

mod leaks;
mod probe;

use std::collections::BTreeMap;

use phistep_core::{Axis, Point, Side};
use phistep_fd::Advection;
use phistep_formula::{Diagnostic, Expr, Graph};
use phistep_problem::terms::{Leaf, Operand, Stencil, Whole};
use phistep_problem::{Condition, Divergence, Field};

pub(crate) use self::leaks::warnings;
use self::probe::Flux;
use crate::context::{Context, Result};
use crate::rewrite::{Rewriter, Walls};
use crate::spaces::Conservation;

/// The most nodes along an axis at which a side is probed.
const MAX_PROBED: usize = 24;

impl Walls {
    pub(crate) fn new(context: &Context, field: usize) -> Self {
        let matters = context.volumes.is_none()
            && context.domain.sides().next().is_some()
            && !only_diffuses(context, field);
        let flux = matters.then(|| Flux::new(context, field).ok()).flatten();
        let closed = Side::ALL.map(|side| {
            context.domain.sides().any(|known| known == side)
                && flux.as_ref().is_some_and(|flux| {
                    flux.is_held_back(side as usize, &spots(context.domain.axes(), side))
                })
        });
        let mirrors = |field: &Field| {
            Side::ALL.map(|side| is_mirror(&context.graph, &field.conditions_at(side as usize)))
        };
        let mirrors = context.fields.iter().map(mirrors).collect();
        Self { axes: context.domain.axes().to_vec(), closed, mirrors }
    }

    /// The linear fluxes that stay under their derivatives: those on which the mass depends.
    pub(crate) fn whole(&self, context: &Context) -> Whole {
        let is_walled =
            [0, 1, 2].map(|axis| Side::both(axis).iter().any(|&s| self.closed[s as usize]));
        let is_periodic = |axis: usize| self.axes.get(axis).is_some_and(Axis::is_periodic);
        let is_sealed = [0, 1, 2].map(|axis| is_walled[axis] || is_periodic(axis));
        let is_central = context.options.advection == Advection::Central;
        match context.space.conservation() {
            Conservation::Balanced | Conservation::Exact if !context.options.resumes_version_1 => {
                Whole {
                    advection: is_sealed.map(|sealed| sealed && is_central),
                    diffusion: is_sealed,
                    sources: is_walled,
                }
            }
            _ => Whole::default(),
        }
    }

    /// The `rate` of `field`, with its central advection balanced on the closed sides.
    pub(crate) fn balance(&self, context: &mut Context, field: usize, rate: Expr) -> Expr {
        let is_upwinded = context.options.advection != Advection::Central;
        let Context { graph, leaves, fields, .. } = context;
        let mut images = BTreeMap::new();
        // A slope in a nonlinear term is no divergence, nor is one with a factor that varies.
        for (input, factor) in graph.split_linear(rate, |_| true).terms {
            let leaf = leaves.get(input);
            let (Operand::Field(of), Some((axis, v))) =
                (leaf.operand, leaf.stencil.as_advection(graph))
            else {
                continue;
            };
            let ends = self.ends_to_balance(axis, &[of]);
            let is_divergence = matches!(leaf.stencil, Stencil::Advection(..))
                || !graph.dependence(factor).axes[axis];
            let is_central = fields[of].depth.total <= 2 && !(is_upwinded && of == field);
            if ends.contains(&true) && is_divergence && is_central {
                let stencil = Stencil::Balanced(axis, v, ends);
                let image = leaves.expr(graph, Leaf { stencil, ..leaf });
                images.insert(input, graph.mul(factor, image));
            }
        }
        if images.is_empty() {
            return rate;
        }
        let rest = graph.split_linear(rate, |input| images.contains_key(&input)).rest;
        images.into_values().fold(rest, |sum, term| graph.add(sum, term))
    }
}

/// Whether the only derivatives in the equation of `field` are a linear diffusion. A constant is
/// then at rest between closed walls, so on no space does an error in the mass keep growing.
fn only_diffuses(context: &Context, field: usize) -> bool {
    let is_diffusion = |input: usize| match context.leaves.get(input) {
        Leaf { operand: Operand::Formula(_), stencil } => stencil.order() == 0,
        Leaf { stencil, .. } => stencil.order().is_multiple_of(2),
    };
    context.graph.inputs(&[context.fields[field].rate.value]).into_iter().all(is_diffusion)
}

/// Whether these `conditions` make the odd derivatives across a wall vanish.
fn is_mirror(graph: &Graph, conditions: &[&Condition]) -> bool {
    let reflects = |condition: &&Condition| {
        condition.sole.is_some_and(|order| order % 2 == 1)
            && graph.as_constant(condition.data) == Some(0.0)
    };
    !conditions.is_empty() && conditions.iter().all(reflects)
}

/// Positions on `side`, each with the outward normal. They are the same on all ranks.
fn spots(axes: &[Axis], side: Side) -> Vec<[Point; 2]> {
    let normal = [0, 1, 2].map(|a| if a == side.axis() { side.outward() } else { 0.0 });
    let mut spots = vec![[[0.0; 3], normal]];
    for (index, axis) in axes.iter().enumerate() {
        let numbers = match (0..axis.node_count()).step_by(axis.cells().div_ceil(MAX_PROBED)) {
            _ if index == side.axis() => vec![if side.outward() < 0.0 { 0 } else { axis.cells() }],
            numbers => numbers.collect(),
        };
        let moved = |[mut position, normal]: [Point; 2], number: usize| {
            position[index] = axis.coordinate(number as f64);
            [position, normal]
        };
        spots =
            spots.iter().flat_map(|&spot| numbers.iter().map(move |&n| moved(spot, n))).collect();
    }
    spots
}

/// The flux of which `term` is the derivative, times its factor.
fn flux_of(term: Divergence, rewriter: &mut Rewriter<'_>) -> Result<Expr, Diagnostic> {
    let Leaf { operand, stencil } = term.leaf;
    let mut orders = stencil.orders();
    orders[term.axis] -= 1;
    let inner = match operand {
        Operand::Formula(formula) if orders == [0; 3] => formula,
        _ => rewriter
            .leaves
            .expr(rewriter.graph, Leaf { operand, stencil: Stencil::Partial(orders) }),
    };
    let mut flux = rewriter.plain(inner)?;
    if let Stencil::Advection(_, coefficient) | Stencil::Diffusion(_, coefficient) = stencil {
        flux = rewriter.graph.mul(coefficient, flux);
    }
    Ok(rewriter.graph.mul(term.factor, flux))
}
