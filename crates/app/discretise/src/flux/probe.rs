//! Whether a wall is closed. The total flux is evaluated there for arbitrary values and slopes of
//! the fields that meet the conditions, and is compared with the flux of some that do not.

use std::collections::BTreeMap;

use phistep_core::{Point, vector};
use phistep_formula::{Diagnostic, Expr, Graph, Tape};
use phistep_problem::Condition;
use phistep_problem::terms::{Leaf, Leaves, Operand, Orders, Stencil};

use crate::context::{Context, Result};
use crate::flux::flux_of;
use crate::rewrite::Rewriter;

/// What rounding leaves of a flux whose terms cancel.
const ROUNDING: f64 = 1e-10;
/// The sizes of the fields that are tried. Each term of a nonlinear flux stands out at some.
const SIZES: [f64; 9] = [1.0, 1e-3, 1e3, 1e-8, 1e8, 1e-16, 1e16, 1e-32, 1e32];
/// The shares of the run at which they are tried, in turn.
const TIMES: [f64; 4] = [0.618, 0.0, 0.937, 0.271];

/// The total flux in the equation of one field.
pub(super) struct Flux<'a> {
    context: &'a Context,
    field: usize,
    graph: Graph,
    leaves: Leaves,
    /// Along each axis.
    components: [Expr; 3],
}

/// The values of the inputs of a flux at some spots on a wall.
type State = BTreeMap<usize, Vec<f64>>;

impl<'a> Flux<'a> {
    pub(super) fn new(context: &'a Context, field: usize) -> Result<Self, Diagnostic> {
        let (mut graph, mut leaves) = (context.graph.clone(), context.leaves.clone());
        let mut components = [graph.constant(0.0); 3];
        for term in context.fields[field].divergences.iter().copied() {
            let flux = flux_of(term, &mut Rewriter { graph: &mut graph, leaves: &mut leaves })?;
            components[term.axis] = graph.add(components[term.axis], flux);
        }
        Ok(Self { context, field, graph, leaves, components })
    }

    /// Whether the side or the part with the index `wall` holds back all or some of the flux,
    /// judging by some `spots` on it, each a position and the outward normal.
    pub(super) fn is_held_back(&self, wall: usize, spots: &[[Point; 2]]) -> bool {
        let own = self.context.fields[self.field].conditions_at(wall);
        if own.iter().any(|condition| condition.order == 0) {
            return false;
        }
        let (length, on_wall) = (self.length(), Vec::from_iter(spots.iter().map(|spot| spot[0])));
        let trial = |t, size| Trial { flux: self, wall, spots, on_wall: &on_wall, t, size, length };
        // Under such a Robin condition the field rises toward the wall.
        let piles_up = |condition: &&Condition| {
            let [value, slope] = [0, 1].map(|k| trial(0.0, 1.0).sample(condition.factors[k]));
            condition.order == 1 && value.iter().zip(slope).any(|(a, b)| a / b < 0.0)
        };
        if own.iter().any(piles_up) {
            return true;
        }
        // A speed such as sin(pi x) vanishes at a wall only up to rounding of its values inside.
        let inside = spots.iter().map(|[x, n]| [0, 1, 2].map(|a| x[a] - 0.382 * length * n[a]));
        let mut tapes = [&on_wall, &Vec::from_iter(inside)]
            .map(|points| Tape::new(&self.graph, &self.components, points));
        let mut is_known = false;
        for (size, share) in SIZES.into_iter().zip(TIMES.into_iter().cycle()) {
            let t = self.context.span().start + share * self.context.duration();
            let [bound, free] = [true, false].map(|is_bound| trial(t, size).state(is_bound));
            let mut across = |tape: usize, state: &State| {
                let count = state.keys().last().map_or(0, |last| last + 1);
                let inputs =
                    (0..count).map(|input| state.get(&input).map_or(&[][..], Vec::as_slice));
                let mut flux = vec![0.0; 3 * spots.len()];
                tapes[tape].evaluate(&mut flux, t, &Vec::from_iter(inputs));
                let normal = |(i, [_, n]): (usize, &[Point; 2])| -> f64 {
                    (0..3).filter(|&a| n[a] != 0.0).map(|a| n[a] * flux[a * spots.len() + i]).sum()
                };
                vector::largest(spots.iter().enumerate().map(normal))
            };
            let (passing, scale) = (across(0, &bound), across(0, &free).max(across(1, &free)));
            if passing > ROUNDING * scale {
                return false;
            }
            is_known |= passing.is_finite() && scale.is_finite();
        }
        is_known
    }

    /// The least extent of the domain.
    fn length(&self) -> f64 {
        self.context
            .domain
            .bounds()
            .iter()
            .map(|[from, to]| to - from)
            .fold(f64::INFINITY, f64::min)
    }
}

/// One arbitrary state on a wall.
struct Trial<'a> {
    flux: &'a Flux<'a>,
    wall: usize,
    spots: &'a [[Point; 2]],
    on_wall: &'a [Point],
    t: f64,
    size: f64,
    length: f64,
}

impl Trial<'_> {
    /// The inputs of the flux, which meet the conditions if it `is_bound`.
    fn state(&self, is_bound: bool) -> State {
        let Flux { graph, leaves, components, .. } = self.flux;
        let values = |input: usize| {
            let Leaf { operand: Operand::Field(field), stencil: Stencil::Partial(orders) } =
                leaves.get(input)
            else {
                return vec![self.size * arbitrary(input); self.spots.len()];
            };
            let bound = self.derivative(field, orders);
            let loosened = |value: &f64| 0.5 * value + self.free(field, orders);
            if is_bound { bound } else { bound.iter().map(loosened).collect() }
        };
        graph.inputs(components).into_iter().map(|input| (input, values(input))).collect()
    }

    /// An arbitrary value of a derivative of `field`.
    fn free(&self, field: usize, orders: Orders) -> f64 {
        let number = orders.iter().fold(field, |number, order| 9 * number + order);
        self.size * arbitrary(number) / self.length.powi(orders.iter().sum::<usize>() as i32)
    }

    /// A derivative of `field` at each spot, as far as the conditions determine it.
    fn derivative(&self, field: usize, orders: Orders) -> Vec<f64> {
        let conditions = self.flux.context.fields[field].conditions_at(self.wall);
        let order: usize = orders.iter().sum();
        let mut values = vec![self.free(field, orders); self.spots.len()];
        for condition in conditions {
            let Condition { sole, factors, data, .. } = *condition;
            let (data, is_uniform) = (self.sample(data), !self.flux.graph.dependence(data).space());
            let [of_value, of_slope] = [factors[0], factors[1]].map(|factor| self.sample(factor));
            for (i, (value, [_, normal])) in values.iter_mut().zip(self.spots).enumerate() {
                let axis = orders.iter().position(|&along| along == order).unwrap_or(0);
                let across: usize = (0..3).filter(|&a| normal[a] != 0.0).map(|a| orders[a]).sum();
                if order == 1 && condition.order == 1 {
                    let slope = (data[i] - of_value[i] * self.free(field, [0; 3])) / of_slope[i];
                    let gradient = [[1, 0, 0], [0, 1, 0], [0, 0, 1]].map(|o| self.free(field, o));
                    let tangential = *value - normal[axis] * vector::dot(normal, &gradient);
                    *value = normal[axis] * slope + tangential;
                } else if sole == Some(across) && across == order {
                    *value = normal[axis].powi(order as i32) * data[i];
                } else if sole == Some(across) && is_uniform {
                    *value = 0.0;
                }
            }
        }
        values
    }

    /// The values at the spots of a formula in a condition, whose inputs are the normal.
    fn sample(&self, expr: Expr) -> Vec<f64> {
        let Flux { graph, leaves, .. } = self.flux;
        let count = graph.inputs(&[expr]).last().map_or(0, |last| last + 1);
        let normals = Vec::from_iter((0..count).map(|input| match leaves.get(input).operand {
            Operand::Normal(axis) => self.spots.iter().map(|spot| spot[1][axis]).collect(),
            _ => Vec::new(),
        }));
        let (inputs, mut values) =
            (Vec::from_iter(normals.iter().map(Vec::as_slice)), vec![0.0; self.spots.len()]);
        Tape::new(graph, &[expr], self.on_wall).evaluate(&mut values, self.t, &inputs);
        values
    }
}

/// A number between 0.25 and 0.75. Those of different `index` stand in no simple ratio.
fn arbitrary(index: usize) -> f64 {
    0.25 + 0.5 * ((index + 1) as f64 * 0.754_877_666_246_692_7).fract()
}
