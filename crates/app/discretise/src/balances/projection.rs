//! Initial values that jump from one region to the next. A node between them takes the value `u` at
//! which its volume stores as much as its materials `m` do at their own values:
//!
//! ```math
//! \sum_m V_m \int_{u_m}^{u} \text{capacity}_m \; d\,\text{stored}_m = 0.
//! ```

use phistep_core::{Point, Scalar};
use phistep_formula::{Expr, Tape};
use phistep_problem::terms::Stencil;
use phistep_problem::{Initial, Storage};

use super::Writer;
use crate::context::Context;
use crate::pointwise::{field_of, without_derivatives};

/// The steps of the midpoint rule, which must resolve a latent heat in the capacity.
const PANELS: usize = 200;
/// The halvings of the interval that holds the value.
const HALVINGS: usize = 48;

/// One material, at the nodes that it shares with others.
struct Share {
    /// The place of each of those among all shared nodes, and its part of the volume there.
    places: Vec<(usize, f64)>,
    /// The initial value of each field in it.
    starts: Vec<Vec<f64>>,
    /// The capacity and what is stored.
    tape: Tape<f64>,
}

/// Corrects the `given` values of each field whose formula depends on the region.
pub(crate) fn project<T: Scalar>(context: &mut Context, given: &mut [Vec<T>]) {
    for field in 0..given.len() {
        let Initial::Formula(start) = context.fields[field].initial.value else { continue };
        if context.leaves.varies_by_region(&context.graph, start) {
            project_field(context, field, start, given);
        }
    }
}

fn project_field<T: Scalar>(
    context: &mut Context,
    field: usize,
    start: Expr,
    given: &mut [Vec<T>],
) {
    let Some(mut writer) = Writer::of(context) else { return };
    let ([capacity, _], geometry) =
        (writer.capacity_and_source(field), writer.volumes.geometry.clone());
    let (own, mut graph) = (&context.fields[field], context.graph.clone());
    let value = context.leaves.clone().of_field(&mut graph, field, Stencil::VALUE);
    let is_local = |e: Expr| graph.inputs(&[e]).into_iter().all(|i| field_of(context, i).is_some());
    let stores = own.storage != Storage::Nothing && is_local(own.balance.stored);
    let law = [is_local(capacity).then_some(capacity), stores.then_some(own.balance.stored)];
    let law = [law[0].unwrap_or(graph.constant(1.0)), law[1].unwrap_or(value)];
    let panels = if graph.dependence(law[0]).inputs { PANELS } else { 1 };

    let (t, positions) = (context.span().start, context.positions());
    let (mut shared, mut numbers) = (Vec::new(), vec![None; positions.len()]);
    let (mut shares, mut means) = (Vec::new(), Vec::new());
    for (index, material) in geometry.materials().iter().enumerate() {
        let mut fractions = Vec::from_iter(geometry.fractions(index).into_iter().enumerate());
        fractions.retain(|&(_, fraction)| fraction > 0.0 && fraction < 1.0 - 1e-12);
        let places = Vec::from_iter(fractions.iter().map(|&(node, fraction)| {
            let place = *numbers[node].get_or_insert(shared.len());
            shared.extend((place == shared.len()).then_some(node));
            (place, fraction)
        }));
        let points: Vec<Point> = fractions.iter().map(|&(node, _)| positions[node]).collect();
        let mut within =
            |expr: Expr| context.leaves.in_regions(&mut graph, expr, &material.regions);
        let (law, own_start) = (law.map(&mut within), within(start));
        let formulas =
            Vec::from_iter(context.fields.iter().map(|other| match other.initial.value {
                Initial::Formula(expr) => Some(within(expr)),
                Initial::Array(_) => None,
            }));
        let starts = formulas.iter().zip(&*given).map(|(formula, nodal)| match *formula {
            Some(expr) => graph.sample(expr, t, &points),
            None => fractions.iter().map(|&(node, _)| nodal[node].re()).collect(),
        });
        let starts = Vec::from_iter(starts);
        means.push(graph.sample::<T>(own_start, t, &points));
        let law = without_derivatives(context, &mut graph, &law);
        shares.push(Share { places, starts, tape: Tape::new(&graph, &law, &points) });
    }

    let values = match T::IS_COMPLEX {
        true => weighted(&shares, &means, shared.len()),
        false => bisected(&mut shares, (field, panels, t), shared.len())
            .into_iter()
            .map(T::from)
            .collect(),
    };
    shared.into_iter().zip(values).for_each(|(node, value)| given[field][node] = value);
}

/// The mean by volume of the `values` in each material, since complex numbers cannot be bisected.
fn weighted<T: Scalar>(shares: &[Share], values: &[Vec<T>], count: usize) -> Vec<T> {
    let mut means = vec![T::ZERO; count];
    let each =
        shares.iter().zip(values).flat_map(|(share, values)| share.places.iter().zip(values));
    each.for_each(|(&(place, fraction), value)| means[place] += value.times(fraction));
    means
}

/// The value at each of `count` shared nodes, which lies between those of its materials.
fn bisected(
    shares: &mut [Share],
    rule @ (field, ..): (usize, usize, f64),
    count: usize,
) -> Vec<f64> {
    let mut brackets = vec![[f64::INFINITY, f64::NEG_INFINITY]; count];
    for (&(place, _), &start) in shares.iter().flat_map(|s| s.places.iter().zip(&s.starts[field])) {
        brackets[place] = [brackets[place][0].min(start), brackets[place][1].max(start)];
    }
    let mut excess = |values: &[f64]| {
        let mut sums = vec![0.0; count];
        shares.iter_mut().for_each(|share| share.add_gains(&mut sums, values, rule));
        sums
    };
    let middles =
        |brackets: &[[f64; 2]]| Vec::from_iter(brackets.iter().map(|[a, b]| a.midpoint(*b)));
    let at_top = excess(&Vec::from_iter(brackets.iter().map(|bracket| bracket[1])));
    for _ in 0..HALVINGS {
        let trials = middles(&brackets);
        for (place, sum) in excess(&trials).into_iter().enumerate() {
            brackets[place][usize::from(sum * at_top[place].signum() > 0.0)] = trials[place];
        }
    }
    middles(&brackets)
}

impl Share {
    /// Adds what it would gain if a `field` went to these `values`, by so many `panels` at time `t`.
    fn add_gains(
        &mut self,
        sums: &mut [f64],
        values: &[f64],
        (field, panels, t): (usize, usize, f64),
    ) {
        let (count, mut state) = (self.places.len(), self.starts.clone());
        let mut law_at = |share: f64| {
            let paths = self.places.iter().zip(&self.starts[field]);
            state[field] =
                paths.map(|(&(place, _), start)| start + share * (values[place] - start)).collect();
            let mut law = vec![0.0; 2 * count];
            self.tape.evaluate(&mut law, t, &Vec::from_iter(state.iter().map(Vec::as_slice)));
            law
        };
        let mut before = law_at(0.0);
        for panel in 0..panels {
            let [middle, after] =
                [0.5, 1.0].map(|part| law_at((panel as f64 + part) / panels as f64));
            for (k, &(place, fraction)) in self.places.iter().enumerate() {
                sums[place] += fraction * middle[k] * (after[count + k] - before[count + k]);
            }
            before = after;
        }
    }
}
