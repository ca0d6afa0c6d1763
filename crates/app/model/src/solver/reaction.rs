//! The reactions of all fields, on one tape.
//!
//! If the same nodes carry the unknowns of every field, the tape reads the state and writes the
//! rates in place. Otherwise it runs on all nodes, and each field keeps its own. A formula under a
//! derivative has a tape of its own, and then counts as one more field.

use std::sync::Arc;

use phistep_core::{Complex64, Discretisation, Reaction, Scalar, vector};
use phistep_fd::Nodes;
use phistep_formula::{Expr, Tape};
use phistep_operators::{Multiplier, Spectrum};
use smallvec::SmallVec;

use super::space::{Derivative, Space};
use super::{Data, Split};
use crate::Problem;
use crate::error::{Result, refusal};
use crate::problem::leaves::{Leaf, Operand, Stencil};

pub(super) struct Formulas<'a, T: Scalar> {
    space: &'a Space<T>,
    /// None if nothing is left to do at the nodes.
    tape: Option<Tape<T>>,
    /// The source of each input of the tapes.
    inputs: Vec<Input<T>>,
    /// The formulas under derivatives, each after those that it uses.
    operands: Vec<Inner<T>>,
    /// The boundary data, if an input needs them.
    data: Option<Data<T>>,
    /// The values of a tape, unless the rates are written in place.
    nodal: Vec<T>,
    in_place: bool,
    /// The state without its highest modes, if those are to be removed.
    dealiased: Option<Vec<T>>,
}

enum Input<T> {
    Unused,
    State { field: usize },
    Computed { of: Operand, derivative: Derivative<T>, values: Vec<T> },
}

struct Inner<T> {
    expr: Expr,
    tape: Tape<T>,
    /// How many inputs come before it.
    needs: usize,
    unknowns: Vec<T>,
    /// The fields whose rates take its modes, with the factors of those.
    uses: Vec<(usize, Multiplier<T>)>,
}

impl<'a, T: Scalar> Formulas<'a, T> {
    pub(super) fn new(
        problem: &Problem,
        space: &'a Space<T>,
        splits: &[Split],
        data: &Data<T>,
    ) -> Result<Self> {
        let (fields, leaves, graph) =
            (space.fields(), &problem.leaves, Arc::new(problem.graph.clone()));
        let shared = fields[0].unknown_nodes();
        let shared = shared
            .filter(|first| fields[1..].iter().all(|f| f.unknown_nodes().as_ref() == Some(first)));
        let (in_place, nodes) =
            (shared.is_some(), if shared.is_some() { Nodes::Unknown } else { Nodes::All });
        let points = shared.unwrap_or_else(|| fields[0].nodes());

        let rates: Vec<Expr> = splits.iter().map(|split| split.at_nodes).collect();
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
            let field = if let Operand::Field(field) = of { field } else { 0 };
            inputs.resize_with(input, || Input::Unused);
            inputs.push(if stencil == Stencil::VALUE && in_place {
                Input::State { field }
            } else {
                let derivative = Arc::clone(&fields[field]).stencil(&graph, stencil, nodes);
                let derivative = derivative
                    .map_err(|error| refusal(error, "coefficients must be finite at every node"))?;
                Input::Computed { of, derivative, values: vec![T::ZERO; points.len()] }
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
            Inner {
                expr,
                tape: Tape::new(&graph, &[expr], &points),
                needs: graph.inputs(&[expr]).last().map_or(0, |last| last + 1),
                unknowns: vec![T::ZERO; space.unknowns_of(0).len()],
                uses: uses
                    .filter_map(|(i, s)| Some((i, Multiplier::new(Spectrum::Complex(s?)))))
                    .collect(),
            }
        };
        let mut operands: Vec<_> = inner.into_iter().map(operand).collect();
        operands.sort_by_key(|operand| operand.needs);

        let vanishes = rates.iter().all(|&rate| graph.as_constant(rate) == Some(0.0));
        let needs_data = inputs.iter().any(|input| matches!(input, Input::Computed { .. }));
        Ok(Self {
            space,
            tape: (!vanishes).then(|| Tape::new(&graph, &rates, &points)),
            data: needs_data.then(|| data.clone()),
            nodal: vec![
                T::ZERO;
                if in_place && operands.is_empty() { 0 } else { space.node_count() }
            ],
            in_place,
            dealiased: problem.requests.dealias.as_ref().map(|_| vec![T::ZERO; space.dim()]),
            inputs,
            operands,
        })
    }
}

impl<T: Scalar> Input<T> {
    fn update(&mut self, space: &Space<T>, u: &[T], data: &[T], operands: &[Inner<T>]) {
        let Self::Computed { of, derivative, values } = self else { return };
        match *of {
            Operand::Field(field) => {
                derivative(values, &u[space.unknowns_of(field)], &data[space.data_of(field)])
            }
            Operand::Formula(expr) => {
                let operand = operands.iter().filter(|operand| operand.expr == expr);
                operand.for_each(|operand| derivative(values, &operand.unknowns, &[]));
            }
        }
    }
}

fn values<'a, T: Scalar>(
    inputs: &'a [Input<T>],
    space: &Space<T>,
    u: &'a [T],
) -> SmallVec<[&'a [T]; 32]> {
    let each = inputs.iter().map(|input| match input {
        Input::Unused => &[][..],
        Input::State { field } => &u[space.unknowns_of(*field)],
        Input::Computed { values, .. } => values,
    });
    each.collect()
}

fn dealias<T: Scalar>(space: &Space<T>, state: &mut [T]) {
    space
        .fields()
        .iter()
        .enumerate()
        .for_each(|(i, field)| field.dealias(&mut state[space.unknowns_of(i)]));
}

impl<T: Scalar> Reaction<T> for Formulas<'_, T> {
    fn evaluate(&mut self, out: &mut [T], t: f64, u: &[T]) -> phistep_core::Result<()> {
        let (space, data) = (self.space, self.data.as_mut().map_or(&[][..], |data| data.at(0, t)));
        let (first, dealiases) = (&space.fields()[0], self.dealiased.is_some());
        let u = self.dealiased.as_mut().map_or(u, |copy| {
            copy.copy_from_slice(u);
            dealias(space, copy);
            copy
        });
        let mut ready = 0;
        for index in 0..self.operands.len() {
            let (done, rest) = self.operands.split_at_mut(index);
            let Inner { tape, needs, unknowns, .. } = &mut rest[0];
            self.inputs[ready..*needs]
                .iter_mut()
                .for_each(|input| input.update(space, u, data, done));
            ready = *needs;
            let nodal = &mut self.nodal[..first.node_count()];
            tape.evaluate(nodal, t, &values(&self.inputs, space, u));
            first.restrict(unknowns, nodal);
            if dealiases {
                first.dealias(unknowns);
            }
        }
        self.inputs[ready..]
            .iter_mut()
            .for_each(|input| input.update(space, u, data, &self.operands));

        let inputs = values(&self.inputs, space, u);
        match &mut self.tape {
            None => out.fill(T::ZERO),
            Some(tape) if self.in_place => tape.evaluate(out, t, &inputs),
            Some(tape) => {
                tape.evaluate(&mut self.nodal, t, &inputs);
                space.restrict(out, &self.nodal);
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
        Ok(())
    }
}
