//! The right side of an equation in two parts, and what a space rewrites its reaction with.

use phistep_core::Complex64;
use phistep_fd::Advection;
use phistep_formula::{Expr, Graph, Variable};

use crate::rewrite::{Rewriter, Walls};

/// The right side of one equation, as its linear part and its reaction.
#[derive(Clone, Debug)]
pub struct Split {
    /// Inputs of the graph, with their coefficients.
    pub(crate) linear: Vec<(usize, Expr)>,
    pub(crate) reaction: Expr,
    /// The reaction as it is evaluated: a part at the nodes, and multiples of derivatives of
    /// formulas, which a Fourier series adds to its coefficients without going back to the nodes.
    pub(crate) at_nodes: Expr,
    pub(crate) in_modes: Vec<(usize, Complex64)>,
    /// What these two parts are the time derivative of, unless that is the field.
    pub(crate) stored: Option<Expr>,
}

/// What a [`Space`](crate::spaces::Space) rewrites the reaction of one field with.
pub struct Rewriting<'a> {
    pub(crate) rewriter: Rewriter<'a>,
    pub(crate) field: usize,
    pub(crate) advection: Advection,
    pub(crate) walls: &'a Walls,
}

phistep_core::debug_by_name!(Rewriting<'_>);

impl Split {
    /// The right side that has no linear part.
    pub(crate) fn of_reaction(reaction: Expr) -> Self {
        Self {
            linear: Vec::new(),
            reaction,
            at_nodes: reaction,
            in_modes: Vec::new(),
            stored: None,
        }
    }

    /// The linear part as one formula.
    pub(crate) fn linear_sum(&self, graph: &mut Graph) -> Expr {
        self.linear.iter().fold(graph.constant(0.0), |sum, &(input, coefficient)| {
            let leaf = graph.variable(Variable::Input(input));
            let negative = graph.as_constant(coefficient).is_some_and(|c| c < 0.0);
            let size = if negative { graph.neg(coefficient) } else { coefficient };
            let term = graph.mul(size, leaf);
            if negative { graph.sub(sum, term) } else { graph.add(sum, term) }
        })
    }
}
