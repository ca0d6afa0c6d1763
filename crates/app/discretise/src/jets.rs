//! The equations as formulas on Taylor jets, from which the corrections take their traces.

use std::collections::BTreeMap;

use phistep_boundary::Equation;
use phistep_core::{Jet, Scalar};
use phistep_formula::{Expr, Graph};
use phistep_problem::terms::{Leaf, Operand, Orders, Stencil, axes_of};

use crate::context::{Context, Result};
use crate::rewrite::{Rewriter, Split};

pub(crate) struct Symbolic {
    graph: Graph,
    /// The field of each input, and how it is differentiated.
    inputs: BTreeMap<usize, (usize, Orders)>,
    linear: Vec<Expr>,
    reaction: Vec<Expr>,
}

impl Symbolic {
    /// The equations in plain derivatives of the fields, or why they have no such form.
    pub(crate) fn new(context: &Context, splits: &[Split]) -> Result<Self, &'static str> {
        if context.volumes.is_some() || !context.has_local_rates() {
            return Err(
                "the equations are balances of control volumes, or their rates take a solve",
            );
        }
        let (mut graph, mut leaves) = (context.graph.clone(), context.leaves.clone());
        let (mut linear, mut reaction) = (Vec::new(), Vec::new());
        for split in splits {
            let sum = split.linear_sum(&mut graph);
            let mut rewriter = Rewriter { graph: &mut graph, leaves: &mut leaves };
            for (parts, expr) in [(&mut linear, sum), (&mut reaction, split.reaction)] {
                let expanded = rewriter.product_rule(expr, &|_| false);
                let plain = expanded.and_then(|expr| rewriter.chain_rule(expr, None));
                parts.push(plain.map_err(|_| "a jump is differentiated")?);
            }
        }
        let local = |input: usize| match leaves.get(input) {
            Leaf { operand: Operand::Field(field), stencil: Stencil::Partial(orders) } => {
                Ok((input, (field, orders)))
            }
            _ => Err("the equation is not local in space and time"),
        };
        let inputs = graph.inputs(&[&linear[..], &reaction].concat()).into_iter().map(local);
        Ok(Self { inputs: inputs.collect::<Result<_, _>>()?, graph, linear, reaction })
    }

    fn input<T: Scalar>(&self, input: usize, u: &[Jet<T>]) -> Jet<T> {
        let (field, orders) = self.inputs[&input];
        axes_of(orders).fold(u[field].clone(), |jet, axis| jet.dx(axis))
    }
}

impl<T: Scalar> Equation<T> for Symbolic {
    fn fields(&self) -> usize {
        self.linear.len()
    }

    fn linear(&self, x: &[Jet<T>; 3], u: &[Jet<T>]) -> Vec<Jet<T>> {
        // The linear part is free of the time, so any jet may stand in for it.
        self.graph.expand(&self.linear, &x[0], x, |input| self.input(input, u))
    }

    fn reaction(&self, t: &Jet<T>, x: &[Jet<T>; 3], u: &[Jet<T>]) -> Vec<Jet<T>> {
        self.graph.expand(&self.reaction, t, x, |input| self.input(input, u))
    }
}
