//! Hands the linear parts and the boundary conditions to the discretisation.

use std::sync::Arc;

use phistep_fd::{Boundary, Coefficient, Fd2, Term};
use phistep_formula::{Expr, Graph};
use phistep_operators::System;

use super::Split;
use crate::Problem;
use crate::error::{Result, refusal};
use crate::problem::leaves::Stencil;

pub(super) fn discretise(problem: &Problem, splits: &[Split]) -> Result<System<Fd2<f64>>> {
    let graph = Arc::new(problem.graph.clone());
    let fields = problem.fields.iter().zip(splits).map(|(field, split)| {
        let mut builder = Fd2::builder(problem.grid.clone());
        for &(input, factor) in &split.linear {
            builder = builder.term(
                1.0,
                term(&graph, problem.leaves.get(input).stencil)
                    .with_factor(coefficient(&graph, factor)),
            );
        }
        for condition in &field.conditions {
            let robin = |[value, normal]: [Expr; 2]| {
                Boundary::robin(coefficient(&graph, value), coefficient(&graph, normal))
            };
            builder = builder
                .boundary(condition.side, condition.robin.map_or_else(Boundary::dirichlet, robin));
        }
        let help = "coefficients, those of boundary conditions too, must be finite at every node";
        builder
            .build()
            .map_err(|error| problem.source.error(field.rate.span(), refusal(error, help)))
    });
    Ok(System::new(fields.collect::<Result<_>>()?))
}

pub(super) fn term(graph: &Arc<Graph>, stencil: Stencil) -> Term {
    let inner = |expr: Option<Expr>| expr.map_or(1.0.into(), |expr| coefficient(graph, expr));
    match stencil {
        // Equations with a rate on the right have been refused.
        Stencil::Value | Stencil::Rate => Term::value(),
        Stencil::First(axis, v) => Term::advection(axis, inner(v)),
        Stencil::Second(axis, k) => Term::diffusion(axis, inner(k)),
        Stencil::Mixed(a, b) => Term::mixed(a, b),
    }
}

fn coefficient(graph: &Arc<Graph>, expr: Expr) -> Coefficient {
    let graph = Arc::clone(graph);
    Coefficient::batched(graph.dependence(expr).axes, move |points| graph.sample(expr, 0.0, points))
}
