//! Hands the linear parts and the boundary conditions to the discretisation.

use std::sync::Arc;

use phistep_core::{Discretisation, Operator, Point};
use phistep_fd::{Boundary, Coefficient, Fd2, Grid, Nodes, Term};
use phistep_formula::{Expr, Graph};
use phistep_graph::{Diffusion, Network};
use phistep_operators::{KroneckerSum, System};

use super::Split;
use crate::Problem;
use crate::error::{Result, refusal};
use crate::problem::leaves::Stencil;
use crate::problem::{Domain, Field};

pub(crate) type Space = System<Box<dyn FieldSpace>>;

/// Writes an input of the reaction, from the unknowns and the boundary data of its field.
pub(crate) type Derivative<'a> = Box<dyn Fn(&mut [f64], &[f64], &[f64]) + 'a>;

/// What the solver needs of a field besides its discretisation.
pub(crate) trait FieldSpace: Discretisation<f64> + Send {
    /// The nodes that carry unknowns.
    fn unknown_nodes(&self) -> Vec<Point>;

    /// The operator, if it separates by axis.
    fn separated(&self) -> Option<&KroneckerSum<f64>>;

    /// The values of `stencil` at `nodes`.
    fn stencil(
        &self,
        graph: &Arc<Graph>,
        stencil: Stencil,
        nodes: Nodes,
    ) -> phistep_core::Result<Derivative<'_>>;
}

pub(super) fn discretise(problem: &Problem, splits: &[Split]) -> Result<Space> {
    let graph = Arc::new(problem.graph.clone());
    let fields = problem.fields.iter().zip(splits).map(|(field, split)| {
        let linear = split.linear.iter().map(|&(input, c)| (problem.leaves.get(input).stencil, c));
        let space = match &problem.domain {
            Domain::Box(grid) => on_box(grid, &graph, field, linear),
            Domain::Graph(network) => on_graph(network, &graph, &problem.domain.nodes(), linear),
        };
        let help = "coefficients, those of boundary conditions too, must be finite at every node";
        space.map_err(|error| problem.source.error(field.rate.span(), refusal(error, help)))
    });
    Ok(System::new(fields.collect::<Result<_>>()?))
}

fn on_box(
    grid: &Grid,
    graph: &Arc<Graph>,
    field: &Field,
    linear: impl Iterator<Item = (Stencil, Expr)>,
) -> phistep_core::Result<Box<dyn FieldSpace>> {
    let mut builder = Fd2::builder(grid.clone());
    for (stencil, factor) in linear {
        builder = builder.term(1.0, term(graph, stencil).with_factor(coefficient(graph, factor)));
    }
    for condition in &field.conditions {
        let robin = |[value, normal]: [Expr; 2]| {
            Boundary::robin(coefficient(graph, value), coefficient(graph, normal))
        };
        builder = builder
            .boundary(condition.side, condition.robin.map_or_else(Boundary::dirichlet, robin));
    }
    Ok(Box::new(builder.build()?))
}

impl FieldSpace for Fd2<f64> {
    fn unknown_nodes(&self) -> Vec<Point> {
        self.positions(Nodes::Unknown)
    }

    fn separated(&self) -> Option<&KroneckerSum<f64>> {
        self.kronecker_sum()
    }

    fn stencil(
        &self,
        graph: &Arc<Graph>,
        stencil: Stencil,
        nodes: Nodes,
    ) -> phistep_core::Result<Derivative<'_>> {
        let derivative = self.derivative(term(graph, stencil), nodes)?;
        Ok(Box::new(move |out, unknowns, data| derivative.apply(out, unknowns, data)))
    }
}

fn on_graph(
    network: &Network,
    graph: &Graph,
    nodes: &[Point],
    linear: impl Iterator<Item = (Stencil, Expr)>,
) -> phistep_core::Result<Box<dyn FieldSpace>> {
    let [mut diffusivity, mut growth] = [(); 2].map(|()| vec![0.0; nodes.len()]);
    for (stencil, factor) in linear {
        let values = if stencil == Stencil::Laplacian { &mut diffusivity } else { &mut growth };
        *values = graph.sample(factor, 0.0, nodes);
    }
    Ok(Box::new(Diffusion::varying(network, &diffusivity, &growth)?))
}

impl FieldSpace for Diffusion<f64> {
    fn unknown_nodes(&self) -> Vec<Point> {
        self.nodes()
    }

    fn separated(&self) -> Option<&KroneckerSum<f64>> {
        None
    }

    fn stencil(
        &self,
        _: &Arc<Graph>,
        stencil: Stencil,
        _: Nodes,
    ) -> phistep_core::Result<Derivative<'_>> {
        Ok(Box::new(move |out, unknowns, _| match stencil {
            Stencil::Laplacian => self.laplacian().apply(out, unknowns),
            _ => out.copy_from_slice(unknowns),
        }))
    }
}

fn term(graph: &Arc<Graph>, stencil: Stencil) -> Term {
    let inner = |expr: Option<Expr>| expr.map_or(1.0.into(), |expr| coefficient(graph, expr));
    match stencil {
        // Equations with a rate on the right have been refused, and a box has no graph Laplacian.
        Stencil::Value | Stencil::Rate | Stencil::Laplacian => Term::value(),
        Stencil::First(axis, v) => Term::advection(axis, inner(v)),
        Stencil::Second(axis, k) => Term::diffusion(axis, inner(k)),
        Stencil::Mixed(a, b) => Term::mixed(a, b),
    }
}

fn coefficient(graph: &Arc<Graph>, expr: Expr) -> Coefficient {
    let graph = Arc::clone(graph);
    Coefficient::batched(graph.dependence(expr).axes, move |points| graph.sample(expr, 0.0, points))
}
