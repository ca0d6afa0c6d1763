//! Divides each equation into its stiff linear part and its reaction.
//!
//! The linear part takes the derivatives of the equation's own field that appear linearly, with
//! coefficients that do not depend on time. A multiple of the field itself joins it if that
//! makes the equation linear, or if it is a stiff decay. Otherwise it stays in the reaction, where
//! it often cancels much of a nonlinear term.

use phistep_formula::{Expr, Graph};

use crate::Problem;
use crate::problem::leaves::Stencil;

/// A decay is stiff if the run lasts this many of its lifetimes.
const STIFF_DECAY: f64 = 50.0;

pub(crate) struct Split {
    /// Inputs of the graph, with their coefficients.
    pub(crate) linear: Vec<(usize, Expr)>,
    pub(crate) reaction: Expr,
}

pub(super) fn all(problem: &mut Problem) -> Vec<Split> {
    (0..problem.fields.len()).map(|field| split(problem, field)).collect()
}

fn split(problem: &mut Problem, field: usize) -> Split {
    let (duration, rate) = (problem.duration(), *problem.fields[field].rate.get_ref());
    let Problem { graph, leaves, domain, fields, warnings, .. } = problem;
    let own = graph.split_linear(rate, |input| leaves.get(input).field == field);
    let is_stiff = |graph: &Graph, coefficient: Expr| {
        let lowest = graph.as_constant(coefficient).unwrap_or_else(|| {
            graph.sample(coefficient, 0.0, &domain.nodes()).into_iter().fold(0.0, f64::min)
        });
        -lowest * duration >= STIFF_DECAY
    };
    let joins = |&(input, coefficient): &(usize, Expr)| {
        let varies = graph.dependence(coefficient);
        let completes = !varies.space() && !graph.dependence(own.rest).inputs;
        !varies.time
            && (leaves.get(input).stencil != Stencil::Value
                || completes
                || is_stiff(graph, coefficient))
    };
    let linear: Vec<_> =
        own.terms.iter().map(|(&input, &coefficient)| (input, coefficient)).filter(joins).collect();
    let reaction = graph.split_linear(rate, |input| linear.iter().any(|term| term.0 == input)).rest;

    let is_second = |input| {
        matches!(
            leaves.get(input).stencil,
            Stencil::Second(..) | Stencil::Mixed(..) | Stencil::Laplacian
        )
    };
    if graph.inputs(&[reaction]).into_iter().any(is_second) {
        warnings.push(format!(
            "the reaction of `{}` holds second derivatives, which may force short steps; \
             only those of the field itself, with coefficients free of t and fields, are \
             integrated exactly",
            fields[field].name
        ));
    }
    Split { linear, reaction }
}
