//! The equations at a single point, for orders of magnitude. In a domain of width `L`,
//!
//! ```text
//! a derivative of order k  becomes  (pi / L)^k,  with the sign that keeps diffusion and waves stable.
//! ```
//!
//! A field's own derivatives only move it about. They count where a wall holds its value, and then
//! draw it toward the data there. A constraint is a fast relaxation, a flux through a wall is a source,
//! and any other general condition is a slow relaxation.

use std::collections::BTreeMap;
use std::f64::consts::PI;

use phistep_core::{Scalar, vector};
use phistep_formula::{Expr, Graph, Tape, Variable};
use phistep_problem::Gives;
use phistep_problem::terms::{Leaf, Operand, Stencil};

use super::{ROUNDING, Size, extent};
use crate::context::Context;

/// The share of the run in which a constraint is met.
const FAST: f64 = 1e-3;

pub(super) struct Lumped<'a> {
    pub(super) context: &'a Context,
    pub(super) graph: Graph,
    /// The rate of each field. The inputs are the fields.
    pub(super) rates: Vec<Expr>,
    /// The largest rate at the initial values, for each field that starts at zero.
    first_rates: Vec<f64>,
}

impl<'a> Lumped<'a> {
    /// The equations of fields with these `sizes`, which start from their `nodal` values.
    pub(super) fn new<T: Scalar>(context: &'a Context, sizes: &[Size], nodal: &[Vec<T>]) -> Self {
        let (rates, first_rates) = Default::default();
        let mut lumped = Self { context, graph: context.graph.clone(), rates, first_rates };
        let wavenumber = PI / extent(context);
        for (field, size) in sizes.iter().enumerate() {
            let rate = lumped.rate(field, size.data, wavenumber);
            lumped.rates.push(rate);
            lumped.first_rates.push(if size.start == 0.0 {
                lumped.first_rate(rate, nodal)
            } else {
                0.0
            });
        }
        lumped
    }

    /// A rate may be far larger at some node than where all other fields are at their largest.
    fn first_rate<T: Scalar>(&self, rate: Expr, nodal: &[Vec<T>]) -> f64 {
        let (context, inputs) = (self.context, Vec::from_iter(nodal.iter().map(Vec::as_slice)));
        let (points, start) = (context.positions(), context.span().start);
        let mut values = vec![T::ZERO; points.len()];
        Tape::new(&self.graph, &[rate], &points).evaluate(&mut values, start, &inputs);
        let sizes = values.into_iter().map(T::abs).filter(|size| size.is_finite());
        context.team().max(vector::largest(sizes))
    }

    fn rate(&mut self, field: usize, data: f64, wavenumber: f64) -> Expr {
        let (own, duration) = (&self.context.fields[field], self.context.duration());
        let is_held =
            own.is_constraint() || own.conditions.iter().any(|c| !self.graph.is_zero(c.factors[0]));
        let mut terms =
            vec![self.at_a_point(own.rate.value, field, is_held.then_some(data), wavenumber)];
        let laws = own.conditions.iter().filter(|c| !c.is_linear || !is_held).filter_map(|c| c.law);
        let mut relaxations = Vec::new();
        for law in laws {
            if let Gives::Flux(flux) = law.gives {
                let [flux, capacity, stored] = [flux, own.balance.capacity, own.balance.stored]
                    .map(|e| self.at_a_point(e, field, None, wavenumber));
                let slope = self.graph.differentiate(stored, Variable::Input(field));
                let capacity = if self.graph.is_zero(slope) {
                    capacity
                } else {
                    self.graph.mul(capacity, slope)
                };
                let source = self.graph.div(flux, capacity);
                terms.push(self.graph.scaled(-wavenumber / PI, source));
            } else {
                let residual = self.at_a_point(law.residual, field, None, wavenumber);
                relaxations.push(self.relaxation(residual, field, duration));
            }
        }
        let rate = self.graph.sum(&terms);
        relaxations.push(if own.is_constraint() {
            self.relaxation(rate, field, FAST * duration)
        } else {
            rate
        });
        self.graph.sum(&relaxations)
    }

    /// The rate at which `field` makes a `residual` vanish within about this `time`.
    fn relaxation(&mut self, residual: Expr, field: usize, time: f64) -> Expr {
        let slope = self.graph.differentiate(residual, Variable::Input(field));
        let distance =
            if self.graph.is_zero(slope) { slope } else { self.graph.div(residual, slope) };
        self.graph.scaled(-time.recip(), distance)
    }

    /// A formula from the equations of `field`, whose walls may hold it at some `data`.
    fn at_a_point(&mut self, rate: Expr, field: usize, data: Option<f64>, wavenumber: f64) -> Expr {
        let (Context { leaves, graph: original, domain, .. }, graph) =
            (self.context, &mut self.graph);
        let (is_held, data) = (data.is_some(), data.unwrap_or_default());
        let mut images = BTreeMap::new();
        for input in original.inputs(&leaves.with_operands(original, &[rate])) {
            let Leaf { operand, stencil } = leaves.get(input);
            let (mut value, other) = match operand {
                Operand::Field(of) | Operand::Past(of, _) => {
                    (graph.variable(Variable::Input(of)), Some(of).filter(|&of| of != field))
                }
                Operand::Formula(expr) => {
                    let mut within = leaves.depths(original, &[expr]).into_keys();
                    (graph.substitute(expr, &images), within.find(|&of| of != field))
                }
                Operand::Normal(_) => (graph.constant(1.0), None),
            };
            let order = stencil.order();
            let power =
                if let Stencil::Fractional(_, alpha, _) = stencil { alpha } else { order as f64 };
            let sign = match other {
                _ if matches!(stencil, Stencil::Normal | Stencil::Flux) => wavenumber / PI,
                _ if matches!(stencil, Stencil::Total(_)) => domain.measure() * wavenumber / PI,
                _ if order == 0 => 1.0,
                None if !is_held || order % 2 == 1 => 0.0,
                Some(other) if order % 2 == 1 => (other as f64 - field as f64).signum(),
                _ => (-1.0_f64).powi(order as i32 / 2),
            };
            if order > 0 && operand == Operand::Field(field) {
                let data = graph.constant(data);
                value = graph.sub(value, data);
            }
            if let Stencil::Advection(_, k) | Stencil::Diffusion(_, k) = stencil {
                value = graph.mul(k, value);
            }
            let factor = graph.constant(sign * wavenumber.powf(power));
            images.insert(input, graph.mul(factor, value));
        }
        graph.substitute(rate, &images)
    }

    /// How far `field` could get from zero while the others keep their `sizes`: its largest source,
    /// times the length of the run or its own lifetime.
    pub(super) fn reach(&mut self, field: usize, sizes: &[f64]) -> f64 {
        let (context, graph, rate) = (self.context, &mut self.graph, self.rates[field]);
        let (inputs, mut state) = (graph.inputs(&[rate]), BTreeMap::new());
        state.extend(
            inputs.iter().map(|&i| (i, graph.constant(if i == field { 0.0 } else { sizes[i] }))),
        );
        let terms = graph.without_cancellation(rate);
        let mut peak = |expr: Expr, by: Option<usize>| {
            let expr = by.map_or(expr, |input| graph.differentiate(expr, Variable::Input(input)));
            let expr = graph.substitute(expr, &state);
            context.team().max(graph.peak(expr, &context.span(), || context.positions()))
        };
        // Terms that cancel at this state need not cancel in the run.
        let others = inputs.iter().filter(|&&other| other != field);
        let of_others =
            others.map(|&other| sizes[other] * peak(rate, Some(other))).fold(0.0, f64::max);
        let net = of_others.max(peak(rate, None)).max(self.first_rates[field]);
        let gross = peak(terms, None);
        // What is left of terms that always cancel is their rounding error, which no step resolves.
        let source = if net < ROUNDING * gross { gross } else { net };
        if source == 0.0 {
            0.0
        } else {
            source * context.duration().min(peak(rate, Some(field)).recip())
        }
    }

    /// Gives each of the `fields` the size that `judge` makes of its reach, once it has one. A field
    /// may have to wait for those that drive it.
    pub(super) fn spread(
        &mut self,
        fields: &[usize],
        sizes: &mut [f64],
        judge: impl Fn(usize, f64) -> f64,
    ) {
        let mut waiting = fields.to_vec();
        loop {
            let count = waiting.len();
            waiting.retain(|&field| {
                let reach = self.reach(field, sizes);
                if reach.is_normal() {
                    sizes[field] = judge(field, reach);
                }
                !reach.is_normal()
            });
            if waiting.len() == count {
                return;
            }
        }
    }
}
