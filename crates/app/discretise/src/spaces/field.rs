//! What a space is given of one field, and what it makes of that.

use std::sync::Arc;

use phistep_core::{Boundary, Coefficient, Complex64, Discretisation, Point, Scalar, Team};
use phistep_fd::{Advection, Nodes};
use phistep_fem::Mass;
use phistep_formula::{Expr, Graph};
use phistep_operators::{AxisPolynomial, KroneckerSum, PencilSum, Sparse};
use phistep_problem::terms::Stencil;
use phistep_problem::{Condition, Domain, Field};

use crate::volumes::Volumes;

pub(crate) type Built<R> = phistep_core::Result<R>;

/// A discretised field.
pub type Shared<T> = Arc<dyn FieldSpace<T>>;

/// Writes a derivative at the nodes, from the unknowns and the boundary data of its field.
pub type Derivative<T> = Box<dyn Fn(&mut [T], &[T], &[T]) + Send + Sync>;

/// The discretisation of one field, with the derivatives that a reaction may take of it.
pub trait FieldSpace<T: Scalar>: Discretisation<T> + Send {
    /// The values of `stencil` at `nodes`, which are all unless there are `unknown_nodes`.
    fn stencil(
        self: Arc<Self>,
        graph: &Arc<Graph>,
        stencil: Stencil,
        nodes: Nodes,
    ) -> Built<Derivative<T>>;

    /// The weight of each node in an integral, up to a common factor.
    fn weights(&self) -> Built<Vec<f64>> {
        Ok(vec![1.0; self.node_count()])
    }

    /// The nodes that carry the unknowns, if a reaction can run on those alone.
    fn unknown_nodes(&self) -> Option<Vec<Point>> {
        None
    }

    /// The operator, if it separates by axis.
    fn separated(&self) -> Option<&KroneckerSum<T>> {
        None
    }

    /// The operator, if it is a polynomial in the second differences along the axes.
    fn polynomial(&self) -> Option<AxisPolynomial<T>> {
        None
    }

    /// The operator, if it separates by axis with a mass matrix along each.
    fn pencils(&self) -> Option<&PencilSum<T>> {
        None
    }

    /// The operator, if the unknowns are values at nodes.
    fn matrix(&self) -> Option<Sparse<T>> {
        None
    }

    /// The node of each unknown, if the unknowns are values at nodes.
    fn nodes_of_unknowns(&self) -> Vec<usize> {
        let numbers = Vec::from_iter((0..self.node_count()).map(|node| T::from(node as f64)));
        let mut nodes = vec![T::ZERO; self.operator().dim()];
        self.restrict(&mut nodes, &numbers);
        nodes.iter().map(|node| node.re() as usize).collect()
    }

    /// The map from unknowns that are values at nodes to a stencil at all nodes.
    fn stencil_matrix(&self, _: &Arc<Graph>, _: Stencil) -> Option<Sparse<T>> {
        None
    }

    /// What the operator multiplies each mode by, if that is all it does.
    fn symbol(&self) -> Option<&[Complex64]> {
        None
    }

    /// What a stencil multiplies each mode by, if that is all it does.
    fn stencil_symbol(&self, _: Stencil) -> Option<Vec<Complex64>> {
        None
    }

    /// Removes the modes that a product would alias.
    fn dealias(&self, _unknowns: &mut [T]) {}
}

/// One field with its own linear part, as its space needs it.
#[derive(Debug)]
#[non_exhaustive]
pub struct FieldDescription<'a> {
    /// The graph of the field's coefficients.
    pub graph: &'a Arc<Graph>,
    /// Where the field lives.
    pub domain: &'a Domain,
    /// The ranks among which that is divided.
    pub team: &'a Team,
    /// The field's conditions, and how often it is differentiated.
    pub field: &'a Field,
    /// The stencil for first derivatives, if the space has a choice.
    pub advection: Advection,
    /// The mass matrix, if the space has a choice.
    pub mass: Mass,
    /// Where the axis is cut into elements, if the space has those.
    pub breaks: &'a [f64],
    /// The control volumes and the number of the field, if the space balances those.
    pub(crate) volumes: Option<(&'a Volumes, usize)>,
    /// Each stencil with the real and the imaginary part of the field's coefficient.
    pub(crate) terms: Vec<(Stencil, [Expr; 2])>,
}

impl FieldDescription<'_> {
    /// The terms with real coefficients, each with its weight 1 or `i`.
    pub fn real_terms<T: Scalar>(&self) -> impl Iterator<Item = (T, Stencil, Expr)> {
        let parts = |&(stencil, [re, im]): &(Stencil, [Expr; 2])| {
            [(T::ONE, stencil, re), (Complex64::I.cast(), stencil, im)]
        };
        self.terms.iter().flat_map(parts).filter(|term| self.graph.as_constant(term.2) != Some(0.0))
    }
}

/// The product of the weights along each axis, in C order.
pub(super) fn outer_product(lines: impl IntoIterator<Item = Vec<f64>>) -> Vec<f64> {
    lines.into_iter().fold(vec![1.0], |outer, line| {
        outer.iter().flat_map(|a| line.iter().map(move |b| a * b)).collect()
    })
}

pub(super) fn coefficient(graph: &Arc<Graph>, expr: Expr) -> Coefficient {
    let graph = Arc::clone(graph);
    Coefficient::batched(graph.dependence(expr).axes, move |points| graph.sample(expr, 0.0, points))
}

/// A condition of at most first order.
pub(crate) fn boundary(graph: &Arc<Graph>, condition: &Condition) -> Boundary {
    let [value, normal, ..] = condition.factors.map(|factor| coefficient(graph, factor));
    if condition.order == 0 { Boundary::dirichlet() } else { Boundary::robin(value, normal) }
}
