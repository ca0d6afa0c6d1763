//! The speed and the diffusivity of a field along each axis: the derivatives of its equation by its
//! own slope, negated, and by its own curvature.

use std::collections::BTreeMap;

use phistep_core::{Point, Scalar};
use phistep_fd::Advection;
use phistep_formula::{Expr, Graph, Tape, Variable};
use phistep_problem::terms::{Leaf, Leaves, Operand, Stencil, Whole, along};

use crate::context::Context;
use crate::pointwise::in_fields;
use crate::rewrite::Rewriter;

pub(crate) struct Transport {
    graph: Graph,
    /// The speed and the diffusivity along each axis where all fields are level. The inputs are the fields.
    coefficients: Vec<[Expr; 2]>,
}

impl Transport {
    /// That of the terms of a `field` which this `stencil` leaves central. It upwinds nonlinear fluxes
    /// too if it `takes_fluxes`. None if the equation differentiates a jump.
    pub(crate) fn new(
        context: &Context,
        field: usize,
        stencil: Advection,
        takes_fluxes: bool,
    ) -> Option<Self> {
        Self::of_rate(context, context.fields[field].rate.value, field, stencil, takes_fluxes)
    }

    /// That of all terms by which a wall acts on a `field`.
    pub(crate) fn of_wall(context: &Context, field: usize) -> Option<Self> {
        let rate = context.fields.iter().find(|other| other.rate_of == Some(field));
        Self::of_rate(
            context,
            rate.unwrap_or(&context.fields[field]).rate.value,
            field,
            Advection::Central,
            false,
        )
    }

    fn of_rate(
        context: &Context,
        rate: Expr,
        field: usize,
        stencil: Advection,
        takes_fluxes: bool,
    ) -> Option<Self> {
        let (mut graph, leaves) = (context.graph.clone(), &mut context.leaves.clone());
        let (mut fluxes, zero) = (graph.inputs(&[rate]), graph.constant(0.0));
        fluxes.retain(|&i| takes_fluxes && matches!(leaves.get(i).operand, Operand::Formula(_)));
        let rate =
            graph.substitute(rate, &BTreeMap::from_iter(fluxes.into_iter().map(|i| (i, zero))));
        let rate = leaves.open_linear(&mut graph, rate, Whole::default()).ok()?;
        let mut rewriter = Rewriter { graph: &mut graph, leaves };
        let rate = rewriter.upwind(rate, (field, rate), stencil).ok()?;
        let rate = rewriter.chain_rule(rate, None).ok()?;
        let along = |axis: usize| {
            let h = context.domain.axes().get(axis).map_or(1.0, |axis| axis.spacing());
            let [slope, curvature] =
                [1, 2].map(|order| factor(&mut graph, leaves, rate, field, (axis, order), h));
            let coefficients = [graph.neg(slope), curvature];
            let level = in_fields(&mut graph, &coefficients, |input| match leaves.get(input) {
                Leaf {
                    operand: Operand::Field(of) | Operand::Past(of, _),
                    stencil: Stencil::VALUE,
                } => Some(of),
                _ => None,
            });
            [level[0], level[1]]
        };
        let coefficients = (0..context.domain.dimension()).map(along).collect();
        Some(Self { graph, coefficients })
    }

    /// Whether a coefficient depends on time, and whether a speed depends on the fields.
    pub(crate) fn varies(&self) -> [bool; 2] {
        let moves = self.coefficients.iter().flatten().any(|&e| self.graph.dependence(e).time);
        [moves, self.coefficients.iter().any(|&[speed, _]| self.graph.dependence(speed).inputs)]
    }

    /// The speeds and the diffusivities along each axis at time `t`, for these `values` of all fields.
    pub(crate) fn at<T: Scalar>(
        &self,
        context: &Context,
        t: f64,
        values: &[T],
    ) -> Vec<[Vec<f64>; 2]> {
        let nodes = context.positions();
        let (fields, mut out) =
            (Vec::from_iter(values.chunks(nodes.len())), vec![T::ZERO; nodes.len()]);
        let mut evaluate = |expr: Expr| {
            Tape::new(&self.graph, &[expr], &nodes).evaluate(&mut out, t, &fields);
            out.iter().map(|value| value.re()).collect()
        };
        self.coefficients.iter().map(|pair| pair.map(&mut evaluate)).collect()
    }

    /// The speed out of a flat wall with these `normals`, with its graph, if it can turn during a run.
    pub(crate) fn outward(mut self, normals: &[Point]) -> Option<(Graph, Expr)> {
        let normal =
            *normals.first().filter(|first| normals.iter().all(|normal| normal == *first))?;
        let terms = Vec::from_iter(
            self.coefficients
                .iter()
                .zip(normal)
                .map(|(&[speed, _], n)| self.graph.scaled(n, speed)),
        );
        let speed = self.graph.sum(&terms);
        let varies = self.graph.dependence(speed);
        (varies.inputs || varies.time).then_some((self.graph, speed))
    }
}

/// What `rate` multiplies the derivative of `field` of this `order` along `axis` by, on cells of width `h`.
fn factor(
    graph: &mut Graph,
    leaves: &Leaves,
    rate: Expr,
    field: usize,
    (axis, order): (usize, usize),
    h: f64,
) -> Expr {
    let mut sum = graph.constant(0.0);
    for input in graph.inputs(&[rate]) {
        let Leaf { operand, stencil } = leaves.get(input);
        let inner = match stencil {
            _ if operand != Operand::Field(field) || stencil.orders() != along(axis, order) => {
                continue;
            }
            Stencil::Upwind { .. } => continue,
            Stencil::Advection(_, inner) | Stencil::Diffusion(_, inner) => inner,
            Stencil::Fractional(_, alpha, _) => graph.constant(h.powf(2.0 - alpha)),
            _ => graph.constant(1.0),
        };
        let outer = graph.differentiate(rate, Variable::Input(input));
        let term = graph.mul(outer, inner);
        sum = graph.add(sum, term);
    }
    sum
}
