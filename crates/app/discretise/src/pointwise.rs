//! The equations at a few nodes and without their derivatives, as ordinary differential equations.

use std::collections::BTreeMap;
use std::f64::consts::GOLDEN_RATIO;

use phistep_core::faer::Mat;
use phistep_core::{Differentiable, Operator, Point, Reaction, Result, Scalar};
use phistep_formula::{Expr, Graph, Tape, Variable};
use phistep_problem::terms::{Leaf, Operand, Stencil};

use crate::context::Context;

/// Fewer nodes are taken rather than more unknowns than this.
const MAX_UNKNOWNS: usize = 24;
/// The share of the mean state at each node: diffusion brings together what starts apart.
const MIXING: f64 = 0.1;
/// The nodes that are tried for a plateau.
const TRIED: u32 = 8;

/// The nodes that stand for the domain. All ranks have the same.
pub(crate) struct Probes<'a> {
    context: &'a Context,
    nodes: Vec<usize>,
}

impl<'a> Probes<'a> {
    pub(crate) fn new(context: &'a Context) -> Self {
        Self { context, nodes: Vec::new() }
    }

    fn has_room(&self) -> bool {
        self.nodes.len() * self.context.fields.len() < MAX_UNKNOWNS
    }

    /// Adds the nodes where the `values` on this rank and the others are smallest and largest.
    pub(crate) fn add_extremes<T: Scalar, V: AsRef<[T]>>(&mut self, values: impl FnOnce() -> V) {
        let found = self.has_room().then(|| extremes(self.context, values().as_ref()));
        for node in found.into_iter().flatten() {
            if !self.nodes.contains(&node) && self.has_room() {
                self.nodes.push(node);
            }
        }
    }

    /// Adds some nodes from all over the domain at which one of the `fields` is that at the next node,
    /// to a `share` of its peak.
    pub(crate) fn add_plateaus<T: Scalar>(&mut self, fields: &[&[T]], share: f64) {
        let (team, last) = (self.context.team(), (self.context.domain.node_count() - 1) as f64);
        let margins = Vec::from_iter(fields.iter().map(|field| share * team.max_norm(field)));
        for node in (1..=TRIED).map(|k| ((f64::from(k) * GOLDEN_RATIO).fract() * last) as usize) {
            let is_flat = |(field, margin): (&&[T], &f64)| {
                (self.at(field, node) - self.at(field, node + 1)).abs() <= *margin
            };
            if self.has_room() && fields.iter().zip(&margins).any(is_flat) {
                self.nodes.push(node);
            }
        }
    }

    pub(crate) fn points(&self) -> Vec<Point> {
        self.nodes.iter().map(|&node| self.context.domain.node(node)).collect()
    }

    fn at<T: Scalar>(&self, field: &[T], node: usize) -> T {
        let own = self.context.own_nodes();
        self.context.team().sum(if own.contains(&node) { field[node - own.start] } else { T::ZERO })
    }

    /// A field at these nodes.
    pub(crate) fn values<T: Scalar>(&self, field: &[T]) -> Vec<T> {
        self.nodes.iter().map(|&node| self.at(field, node)).collect()
    }

    /// The same, mixed with its mean.
    pub(crate) fn mixed_values<T: Scalar>(&self, field: &[T]) -> Vec<T> {
        let total = self.context.team().sum(field.iter().copied().sum::<T>());
        let mean = total.over(self.context.domain.node_count() as f64);
        self.values(field).into_iter().map(|value| value + (mean - value).times(MIXING)).collect()
    }
}

/// Where the real part is smallest, and where largest.
fn extremes<T: Scalar>(context: &Context, values: &[T]) -> [usize; 2] {
    let ([mut low, mut high], mut nodes) = ([values[0].re(); 2], [0; 2]);
    for (node, value) in values.iter().map(|value| value.re()).enumerate() {
        if value < low {
            (low, nodes[0]) = (value, node);
        } else if value > high {
            (high, nodes[1]) = (value, node);
        }
    }
    let (team, first) = (context.team(), context.own_nodes().start);
    [(-low, nodes[0]), (high, nodes[1])].map(|(value, node)| {
        let is_beaten = value < team.max(value);
        team.min(if is_beaten { f64::INFINITY } else { (first + node) as f64 }) as usize
    })
}

/// The field whose plain value an input is.
pub(crate) fn field_of(context: &Context, input: usize) -> Option<usize> {
    match context.leaves.get(input) {
        Leaf { operand: Operand::Field(field), stencil: Stencil::VALUE } => Some(field),
        _ => None,
    }
}

/// `formulas` whose inputs are the values of the fields, with zero for every other input.
pub(crate) fn without_derivatives(
    context: &Context,
    graph: &mut Graph,
    formulas: &[Expr],
) -> Vec<Expr> {
    in_fields(graph, formulas, |input| field_of(context, input))
}

/// The same, given the field that stands for each input.
pub(crate) fn in_fields(
    graph: &mut Graph,
    formulas: &[Expr],
    field_of: impl Fn(usize) -> Option<usize>,
) -> Vec<Expr> {
    let inputs = graph.inputs(formulas).into_iter();
    let replacements = BTreeMap::from_iter(inputs.map(|input| match field_of(input) {
        Some(field) => (input, graph.variable(Variable::Input(field))),
        None => (input, graph.constant(0.0)),
    }));
    formulas.iter().map(|&formula| graph.substitute(formula, &replacements)).collect()
}

/// Rates at some points, whose inputs are the fields there.
#[derive(Clone)]
pub(crate) struct Pointwise<T> {
    points: usize,
    rates: Tape<T>,
    time_derivatives: Tape<T>,
    /// The derivative of each rate by each field.
    slopes: Tape<T>,
}

impl<T: Scalar> Pointwise<T> {
    pub(crate) fn new(graph: &mut Graph, rates: &[Expr], points: &[Point]) -> Self {
        let mut by = |variable| -> Vec<Expr> {
            rates.iter().map(|&rate| graph.differentiate(rate, variable)).collect()
        };
        let time_derivatives = by(Variable::Time);
        let slopes = Vec::from_iter((0..rates.len()).flat_map(|field| by(Variable::Input(field))));
        let [rates, time_derivatives, slopes] =
            [rates, &time_derivatives, &slopes].map(|f| Tape::new(graph, f, points));
        Self { points: points.len(), rates, time_derivatives, slopes }
    }

    /// The Jacobian.
    fn matrix(&mut self, t: f64, u: &[T]) -> Mat<T> {
        let (n, points) = (u.len(), self.points);
        let mut slopes = vec![T::ZERO; n * n / points];
        self.slopes.evaluate(&mut slopes, t, &Vec::from_iter(u.chunks(points)));
        let entry = |i: usize, j: usize| slopes[j / points * n + i];
        Mat::from_fn(n, n, |i, j| if i % points == j % points { entry(i, j) } else { T::ZERO })
    }
}

impl<T: Scalar> Reaction<T> for Pointwise<T> {
    fn evaluate(&mut self, out: &mut [T], t: f64, u: &[T]) -> Result<()> {
        self.rates.evaluate(out, t, &Vec::from_iter(u.chunks(self.points)));
        Ok(())
    }

    fn differentiable(&mut self) -> Option<&mut dyn Differentiable<T>> {
        Some(self)
    }
}

impl<T: Scalar> Differentiable<T> for Pointwise<T> {
    fn jacobian(&mut self, t: f64, u: &[T]) -> Result<Box<dyn Operator<T>>> {
        Ok(Box::new(self.matrix(t, u)))
    }

    fn time_derivative(&mut self, out: &mut [T], t: f64, u: &[T]) -> Result<()> {
        self.time_derivatives.evaluate(out, t, &Vec::from_iter(u.chunks(self.points)));
        Ok(())
    }
}
