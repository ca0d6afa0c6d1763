//! The reactions of all fields, on one tape.
//!
//! If the same nodes carry the unknowns of every field, the tape reads the state and writes the
//! rates in place. Otherwise it runs on all nodes, and each field keeps its own.

use std::sync::Arc;

use phistep_core::{Discretisation, Reaction};
use phistep_fd::Nodes;
use phistep_formula::Tape;
use smallvec::SmallVec;

use super::space::{Derivative, Space};
use super::{Data, Split};
use crate::Problem;
use crate::error::{Result, refusal};
use crate::problem::leaves::Stencil;

pub(super) struct Formulas<'a> {
    space: &'a Space,
    tape: Tape,
    /// The source of each input of the tape.
    inputs: Vec<Input<'a>>,
    /// The boundary data, if an input needs them.
    data: Option<Data>,
    /// The rates at all nodes, if the tape runs on those.
    nodal: Option<Vec<f64>>,
}

enum Input<'a> {
    Unused,
    State { field: usize },
    Computed { field: usize, derivative: Derivative<'a>, values: Vec<f64> },
}

impl<'a> Formulas<'a> {
    pub(super) fn new(
        problem: &Problem,
        space: &'a Space,
        splits: &[Split],
        data: &Data,
    ) -> Result<Self> {
        let fields = space.fields();
        let (first, graph) = (fields[0].unknown_nodes(), Arc::new(problem.graph.clone()));
        let (nodes, points) = if fields[1..].iter().all(|field| field.unknown_nodes() == first) {
            (Nodes::Unknown, first)
        } else {
            (Nodes::All, fields[0].nodes())
        };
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
                    let derivative = fields[field].stencil(&graph, stencil, nodes);
                    let derivative = derivative.map_err(|error| {
                        refusal(error, "coefficients must be finite at every node")
                    })?;
                    Input::Computed { field, derivative, values: vec![0.0; points.len()] }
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
                derivative(values, &u[space.unknowns_of(*field)], &data[space.data_of(*field)]);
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
