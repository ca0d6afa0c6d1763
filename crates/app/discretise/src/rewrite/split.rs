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

    /// The right side `rate` with these `linear` terms, and all else as its reaction.
    pub(crate) fn of_rate(graph: &mut Graph, rate: Expr, linear: Vec<(usize, Expr)>) -> Self {
        let own = graph.split_linear(rate, |input| linear.iter().any(|term| term.0 == input));
        let mut reaction = own.rest;
        for &(input, taken) in &linear {
            let given = own.terms.get(&input).copied().unwrap_or_else(|| graph.constant(0.0));
            // `d/3` and `1/3*d` may differ in the last place.
            let values = graph.as_complex(given).zip(graph.as_complex(taken));
            let is_near = |(a, b): (Complex64, Complex64)| (a - b).norm() <= 1e-15 * a.norm();
            if given != taken && !values.is_some_and(is_near) {
                let (left, leaf) =
                    (graph.sub(given, taken), graph.variable(Variable::Input(input)));
                let term = graph.mul(left, leaf);
                reaction = graph.add(reaction, term);
            }
        }
        Self { linear, ..Self::of_reaction(reaction) }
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
