//! The reactions where each derivative is a stencil that gives values at the nodes.
//!
//! If the same nodes carry the unknowns of every field, the tape reads the state and writes the
//! rates in place. Otherwise it runs on all nodes, and each field keeps its own. A formula under a
//! derivative has a tape of its own, and then counts as one more field. So has one
//! under `mean`.

use std::ops::Range;
use std::sync::Arc;

use phistep_core::{Complex64, Discretisation, Operator, Scalar, vector};
use phistep_fd::Nodes;
use phistep_formula::Expr;
use phistep_operators::{Multiplier, Spectrum};
use phistep_problem::refusal;
use phistep_problem::terms::{Leaf, Operand, Stencil};
use smallvec::SmallVec;

use super::{Evaluate, Fields, Placed};
use crate::assembly::Assembly;
use crate::context::{Context, Result};
use crate::rewrite::Split;
use crate::spaces::{Derivative, FieldSpace};

/// The linear maps from the state to the inputs of the formulas, and from those to the rates.
#[derive(Clone)]
pub(super) struct LinearMaps<T: Scalar> {
    system: Arc<Fields<T>>,
    /// The source of each input of the tapes.
    inputs: Vec<Input<T>>,
    /// The formulas under derivatives, each after those that it uses.
    operands: Vec<Inner<T>>,
    /// Whether nothing is left to do at the nodes.
    vanishes: bool,
    /// The values of a tape, unless the rates are written in place.
    pub(super) nodal: Vec<T>,
    pub(super) in_place: bool,
    /// Whether a mass matrix takes the rates on the boundary too.
    pub(super) projects: bool,
    /// The state without its highest modes, if those are to be removed.
    dealiased: Option<Vec<T>>,
    /// The weight of each node in a mean, if there is one.
    weights: Vec<f64>,
    /// The solution at each lag.
    pub(super) delayed: Vec<Vec<T>>,
}

#[derive(Clone)]
enum Input<T> {
    Unused,
    State { field: usize },
    Computed { of: Operand, derivative: Arc<Derivative<T>>, values: Vec<T> },
    Mean { of: Expr, values: Vec<T> },
    Delayed { lag: usize, nodes: Range<usize> },
    DelayedSlope { lag: usize, field: usize, derivative: Arc<Derivative<T>>, values: Vec<T> },
}

#[derive(Clone)]
struct Inner<T> {
    expr: Expr,
    /// How many inputs come before it.
    needs: usize,
    /// Empty unless it is differentiated.
    unknowns: Vec<T>,
    mean: T,
    /// The fields whose rates take its modes, with the factors of those.
    uses: Vec<(usize, Multiplier<T>)>,
}

impl<T: Scalar> LinearMaps<T> {
    /// The maps for the reactions in `splits`, and their formulas. Fields are delayed by these `lags`.
    /// If the result `is_read`, it is kept at all nodes.
    pub(super) fn new(
        context: &Context,
        space: &Assembly<T>,
        splits: &[Split],
        lags: &[f64],
        is_read: bool,
    ) -> Result<(Self, Vec<Placed>)> {
        let (fields, leaves, graph) =
            (space.fields(), &context.leaves, Arc::new(context.graph.clone()));
        let rates: Vec<Expr> = splits.iter().map(|split| split.at_nodes).collect();
        let used = leaves.within(
            &graph,
            &Vec::from_iter(splits.iter().map(|split| split.reaction).chain(rates.clone())),
        );
        let has_mean = used.iter().any(|leaf| leaf.stencil == Stencil::Mean);
        let shared = fields[0].unknown_nodes().filter(|_| !has_mean && !is_read && lags.is_empty());
        let shared = shared.filter(|first| {
            context
                .team()
                .all(fields[1..].iter().all(|f| f.unknown_nodes().as_ref() == Some(first)))
        });
        let (in_place, nodes) =
            (shared.is_some(), if shared.is_some() { Nodes::Unknown } else { Nodes::All });
        let points = shared.unwrap_or_else(|| fields[0].nodes());

        let formula = |input| {
            if let Operand::Formula(expr) = leaves.get(input).operand { Some(expr) } else { None }
        };
        let in_modes =
            splits.iter().flat_map(|split| &split.in_modes).filter_map(|term| formula(term.0));
        let inner = graph.inputs(&rates).into_iter().filter_map(formula).chain(in_modes);
        let mut inner = leaves.with_operands(&graph, &inner.collect::<Vec<_>>());
        inner.sort();
        inner.dedup();

        let mut inputs = Vec::new();
        for input in graph.inputs(&[&rates[..], &inner].concat()) {
            let Leaf { operand: of, stencil } = leaves.get(input);
            let (field, lag) = match of {
                Operand::Field(field) => (field, None),
                Operand::Past(field, lag) => (field, Some(lags.partition_point(|&l| l < lag))),
                _ => (0, None),
            };
            let values = || vec![T::ZERO; points.len()];
            let derivative = || {
                let derivative = Arc::clone(&fields[field]).stencil(&graph, stencil, nodes);
                let help = "coefficients must be finite at every node";
                derivative.map(Arc::new).map_err(|error| refusal(error, help))
            };
            inputs.resize_with(input, || Input::Unused);
            inputs.push(match (lag, stencil, of) {
                (Some(lag), Stencil::VALUE, _) => {
                    Input::Delayed { lag, nodes: field * points.len()..(field + 1) * points.len() }
                }
                (Some(lag), ..) => {
                    Input::DelayedSlope { lag, field, derivative: derivative()?, values: values() }
                }
                (_, Stencil::VALUE, _) if in_place => Input::State { field },
                (_, Stencil::Mean, Operand::Formula(of)) => Input::Mean { of, values: values() },
                _ => Input::Computed { of, derivative: derivative()?, values: values() },
            });
        }

        let operand = |expr: Expr| {
            let symbol = |split: &Split| {
                let terms = split.in_modes.iter().filter(|term| formula(term.0) == Some(expr));
                terms.fold(None, |sum: Option<Vec<Complex64>>, &(input, weight)| {
                    let symbol = fields[0].stencil_symbol(leaves.get(input).stencil)?;
                    let mut sum = sum.unwrap_or_else(|| vec![Complex64::ZERO; symbol.len()]);
                    vector::add_scaled(&mut sum, weight, &symbol);
                    Some(sum)
                })
            };
            let uses = splits.iter().map(symbol).enumerate();
            let is_differentiated = used.iter().any(|leaf| {
                leaf.operand == Operand::Formula(expr) && leaf.stencil != Stencil::Mean
            });
            Inner {
                expr,
                needs: graph.inputs(&[expr]).last().map_or(0, |last| last + 1),
                unknowns: vec![
                    T::ZERO;
                    if is_differentiated { space.unknowns_of(0).len() } else { 0 }
                ],
                mean: T::ZERO,
                uses: uses
                    .filter_map(|(i, s)| Some((i, Multiplier::new(Spectrum::Complex(s?)))))
                    .collect(),
            }
        };
        let mut operands: Vec<_> = inner.into_iter().map(operand).collect();
        operands.sort_by_key(|operand| operand.needs);

        let vanishes = rates.iter().all(|&rate| graph.as_constant(rate) == Some(0.0));
        let mut weights = if has_mean {
            fields[0].weights().map_err(|error| refusal(error, ""))?
        } else {
            Vec::new()
        };
        let total: f64 = context.team().sum(weights.iter().sum());
        vector::scale(&mut weights, 1.0 / total);
        let (formulas, points) = (operands.iter().map(|inner| vec![inner.expr]), Arc::new(points));
        let formulas = formulas.chain([rates]).map(|f| (f, Arc::clone(&points))).collect();
        let maps = Self {
            system: Arc::clone(space.system()),
            weights,
            delayed: vec![vec![T::ZERO; space.node_count()]; lags.len()],
            vanishes,
            nodal: vec![
                T::ZERO;
                if in_place && operands.is_empty() { 0 } else { space.node_count() }
            ],
            in_place,
            projects: true,
            dealiased: context.options.dealias.then(|| vec![T::ZERO; space.dim()]),
            inputs,
            operands,
        };
        Ok((maps, formulas))
    }

    pub(super) fn needs_data(&self) -> bool {
        self.inputs.iter().any(|input| matches!(input, Input::Computed { .. }))
    }
}

impl<T: Scalar> Input<T> {
    fn update(
        &mut self,
        space: &Fields<T>,
        (u, data, delayed): (&[T], &[T], &[Vec<T>]),
        operands: &[Inner<T>],
    ) {
        let inner = |expr: Expr| operands.iter().filter(move |operand| operand.expr == expr);
        match self {
            &mut Self::Computed { of: Operand::Field(field), ref derivative, ref mut values } => {
                derivative(values, &u[space.unknowns_of(field)], &data[space.data_of(field)]);
            }
            Self::Computed { of: Operand::Formula(expr), derivative, values } => {
                inner(*expr).for_each(|operand| derivative(values, &operand.unknowns, &[]));
            }
            Self::Mean { of, values } => inner(*of).for_each(|operand| values.fill(operand.mean)),
            &mut Self::DelayedSlope { lag, field, ref derivative, ref mut values } => {
                let nodal = &delayed[lag][field * values.len()..][..values.len()];
                let (unknowns, data) = from_nodes(&*space.fields()[field], nodal);
                derivative(values, &unknowns, &data);
            }
            _ => {}
        }
    }
}

/// The unknowns and the boundary data of a field with these `nodal` values. The data come from the
/// values, since a history need not meet the conditions.
fn from_nodes<T: Scalar>(field: &dyn FieldSpace<T>, nodal: &[T]) -> (Vec<T>, Vec<T>) {
    let mut unknowns = vec![T::ZERO; field.operator().dim()];
    let [mut data, mut slopes] = [(); 2].map(|()| vec![T::ZERO; field.boundary().len()]);
    field.restrict(&mut unknowns, nodal);
    field.boundary_values(&mut data, nodal);
    field.normal_derivatives(&mut slopes, nodal);
    for ((datum, slope), point) in data.iter_mut().zip(slopes).zip(field.boundary()) {
        *datum = datum.times(point.condition.value) + slope.times(point.condition.normal);
    }
    (unknowns, data)
}

fn values<'a, T: Scalar>(
    inputs: &'a [Input<T>],
    space: &Fields<T>,
    u: &'a [T],
    delayed: &'a [Vec<T>],
) -> SmallVec<[&'a [T]; 32]> {
    let each = inputs.iter().map(|input| match input {
        Input::Unused => &[][..],
        Input::Delayed { lag, nodes } => &delayed[*lag][nodes.clone()],
        Input::State { field } => &u[space.unknowns_of(*field)],
        Input::Computed { values, .. }
        | Input::Mean { values, .. }
        | Input::DelayedSlope { values, .. } => values,
    });
    each.collect()
}

fn dealias<T: Scalar>(space: &Fields<T>, state: &mut [T]) {
    space
        .fields()
        .iter()
        .enumerate()
        .for_each(|(i, field)| field.dealias(&mut state[space.unknowns_of(i)]));
}

impl<T: Scalar> LinearMaps<T> {
    pub(super) fn run(&mut self, out: &mut [T], u: &[T], data: &[T], evaluate: Evaluate<'_, T>) {
        let space = &*self.system;
        let (first, dealiases) = (&space.fields()[0], self.dealiased.is_some());
        let u = self.dealiased.as_mut().map_or(u, |copy| {
            copy.copy_from_slice(u);
            dealias(space, copy);
            copy
        });
        let mut ready = 0;
        for index in 0..self.operands.len() {
            let (done, rest) = self.operands.split_at_mut(index);
            let Inner { needs, unknowns, mean, .. } = &mut rest[0];
            self.inputs[ready..*needs]
                .iter_mut()
                .for_each(|input| input.update(space, (u, data, &self.delayed), done));
            ready = *needs;
            let nodal = &mut self.nodal[..first.node_count()];
            evaluate(index, nodal, &values(&self.inputs, space, u, &self.delayed));
            // A node that lies in no cell may be where the formula is undefined.
            let weighted = nodal.iter().zip(&self.weights).filter(|(_, w)| **w != 0.0);
            if !self.weights.is_empty() {
                *mean = space.team().sum(weighted.map(|(value, &w)| value.times(w)).sum());
            }
            if !unknowns.is_empty() {
                first.restrict(unknowns, nodal);
                if dealiases {
                    first.dealias(unknowns);
                }
            }
        }
        self.inputs[ready..]
            .iter_mut()
            .for_each(|input| input.update(space, (u, data, &self.delayed), &self.operands));

        let inputs = values(&self.inputs, space, u, &self.delayed);
        if self.vanishes {
            out.fill(T::ZERO);
        } else if self.in_place {
            evaluate(self.operands.len(), out, &inputs);
        } else {
            evaluate(self.operands.len(), &mut self.nodal, &inputs);
            if self.projects {
                space.project(out, &self.nodal)
            } else {
                space.restrict(out, &self.nodal)
            }
        }
        for Inner { unknowns, uses, .. } in &self.operands {
            uses.iter().for_each(|(i, factors)| {
                factors.add_product(&mut out[space.unknowns_of(*i)], unknowns)
            });
        }
        if dealiases {
            dealias(space, out);
        }
    }
}
