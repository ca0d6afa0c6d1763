//! The reactions of all fields, on one tape.
//!
//! If the same nodes carry the unknowns of every field, the tape reads the state and writes the
//! rates in place. Otherwise it runs on all nodes, and each field keeps its own.

use std::sync::Arc;

use phistep_core::{Discretisation, Reaction};
use phistep_fd::{Derivative, Fd2, Nodes};
use phistep_formula::Tape;
use phistep_operators::System;
use smallvec::SmallVec;

use super::{Data, Split, space};
use crate::Problem;
use crate::error::{Result, refusal};
use crate::problem::leaves::Stencil;

pub(super) struct Formulas<'a> {
    space: &'a System<Fd2<f64>>,
    tape: Tape,
    /// The source of each input of the tape.
    inputs: Vec<Input>,
    /// The boundary data, if an input needs them.
    data: Option<Data>,
    /// The rates at all nodes, if the tape runs on those.
    nodal: Option<Vec<f64>>,
}

enum Input {
    Unused,
    State { field: usize },
    Computed { field: usize, derivative: Box<Derivative<f64>>, values: Vec<f64> },
}

impl<'a> Formulas<'a> {
    pub(super) fn new(
        problem: &Problem,
        space: &'a System<Fd2<f64>>,
        splits: &[Split],
        data: &Data,
    ) -> Result<Self> {
        let fields = space.fields();
        let nodes = if fields.iter().all(|field| field.shares_unknowns(&fields[0])) {
            Nodes::Unknown
        } else {
            Nodes::All
        };
        let (points, graph) = (fields[0].positions(nodes), Arc::new(problem.graph.clone()));
        let reactions: Vec<_> = splits.iter().map(|split| split.reaction).collect();

        let mut inputs = Vec::new();
        for input in graph.inputs(&reactions) {
            let (field, stencil) =
                (problem.leaves.get(input).field, problem.leaves.get(input).stencil);
            inputs.resize_with(input, || Input::Unused);
            inputs.push(
                if stencil == Stencil::Value && space.unknowns_of(field).len() == points.len() {
                    Input::State { field }
                } else {
                    let derivative = fields[field].derivative(space::term(&graph, stencil), nodes);
                    let derivative = derivative.map_err(|error| {
                        refusal(error, "coefficients must be finite at every node")
                    })?;
                    Input::Computed {
                        field,
                        derivative: Box::new(derivative),
                        values: vec![0.0; points.len()],
                    }
                },
            );
        }
        Ok(Self {
            space,
            tape: Tape::new(&graph, &reactions, &points),
            data: inputs
                .iter()
                .any(|input| matches!(input, Input::Computed { .. }))
                .then(|| data.clone()),
            nodal: (nodes == Nodes::All).then(|| vec![0.0; space.node_count()]),
            inputs,
        })
    }
}

impl Reaction<f64> for Formulas<'_> {
    fn evaluate(&mut self, out: &mut [f64], t: f64, u: &[f64]) -> phistep_core::Result<()> {
        let (space, data) = (self.space, self.data.as_mut().map_or(&[][..], |data| data.at(0, t)));
        let inputs = self.inputs.iter_mut().map(|input| match input {
            Input::Unused => &[][..],
            Input::State { field } => &u[space.unknowns_of(*field)],
            Input::Computed { field, derivative, values } => {
                derivative.apply(
                    values,
                    &u[space.unknowns_of(*field)],
                    &data[space.data_of(*field)],
                );
                values
            }
        });
        let inputs: SmallVec<[&[f64]; 32]> = inputs.collect();
        match &mut self.nodal {
            None => self.tape.evaluate(out, t, &inputs),
            Some(nodal) => {
                self.tape.evaluate(nodal, t, &inputs);
                space.restrict(out, nodal);
            }
        }
        Ok(())
    }
}
