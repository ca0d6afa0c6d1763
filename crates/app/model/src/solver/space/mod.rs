//! Hands the linear parts and the boundary conditions to the discretisations.

mod compact;
mod coupling;
mod differences;
mod elements;
mod fourier;
mod graph;
mod polynomial;

use std::ops::Range;
use std::sync::Arc;

use phistep_core::{
    Boundary, BoundaryPoint, Coefficient, Complex64, Discretisation, Point, Resolvent, Scalar,
    Team, vector,
};
use phistep_fd::Nodes;
use phistep_formula::{Expr, Graph};
use phistep_operators::{KroneckerSum, PencilSum, Sparse, System};

use self::coupling::{Coupling, Link};
use super::Split;
use crate::Problem;
use crate::catalogue::Scheme;
use crate::error::{Result, refusal};
use crate::problem::leaves::{Leaf, Operand, Stencil};
use crate::problem::{Condition, Domain, Field, Requests};

type Built<R> = phistep_core::Result<R>;
pub(super) type Shared<T> = Arc<dyn FieldSpace<T>>;

/// Writes a derivative at the nodes, from the unknowns and the boundary data of its field.
pub(crate) type Derivative<T> = Box<dyn Fn(&mut [T], &[T], &[T]) + Send + Sync>;

/// What the solver needs of a field besides its discretisation.
pub(crate) trait FieldSpace<T: Scalar>: Discretisation<T> + Send {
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

    /// The same, with a mass matrix along each axis.
    fn pencils(&self) -> Option<&PencilSum<T>> {
        None
    }

    /// The operator, if the unknowns are values at nodes.
    fn matrix(&self) -> Option<Sparse<T>> {
        None
    }

    /// The node of each such unknown.
    fn nodes_of_unknowns(&self) -> Vec<usize> {
        let numbers = Vec::from_iter((0..self.node_count()).map(|node| T::from(node as f64)));
        let mut nodes = vec![T::ZERO; self.operator().dim()];
        self.restrict(&mut nodes, &numbers);
        nodes.iter().map(|node| node.re() as usize).collect()
    }

    /// The map from such unknowns to `stencil` at all nodes.
    fn stencil_matrix(&self, _: &Arc<Graph>, _: Stencil) -> Option<Sparse<T>> {
        None
    }

    /// What the operator multiplies each mode by, if that is all it does.
    fn symbol(&self) -> Option<&[Complex64]> {
        None
    }

    /// The same for `stencil`.
    fn stencil_symbol(&self, _: Stencil) -> Option<Vec<Complex64>> {
        None
    }

    /// Removes the modes that a product would alias.
    fn dealias(&self, _unknowns: &mut [T]) {}
}

/// One field's own linear part, as its discretisation needs it.
struct Description<'a> {
    graph: &'a Arc<Graph>,
    domain: &'a Domain,
    team: &'a Team,
    field: &'a Field,
    requests: &'a Requests,
    /// Each stencil with the real and the imaginary part of its coefficient.
    terms: Vec<(Stencil, [Expr; 2])>,
}

impl Description<'_> {
    /// The terms with real coefficients, each with its weight 1 or `i`.
    fn real_terms<T: Scalar>(&self) -> impl Iterator<Item = (T, Stencil, Expr)> {
        let parts = |&(stencil, [re, im]): &(Stencil, [Expr; 2])| {
            [(T::ONE, stencil, re), (Complex64::I.cast(), stencil, im)]
        };
        self.terms.iter().flat_map(parts).filter(|term| self.graph.as_constant(term.2) != Some(0.0))
    }
}

/// The product of the weights along each axis, in C order.
fn outer_product(lines: impl IntoIterator<Item = Vec<f64>>) -> Vec<f64> {
    lines.into_iter().fold(vec![1.0], |outer, line| {
        outer.iter().flat_map(|a| line.iter().map(move |b| a * b)).collect()
    })
}

fn coefficient(graph: &Arc<Graph>, expr: Expr) -> Coefficient {
    let graph = Arc::clone(graph);
    Coefficient::batched(graph.dependence(expr).axes, move |points| graph.sample(expr, 0.0, points))
}

/// A condition of at most first order.
fn boundary(graph: &Arc<Graph>, condition: &Condition) -> Boundary {
    let [value, normal, ..] = condition.factors.map(|factor| coefficient(graph, factor));
    if condition.order == 0 { Boundary::dirichlet() } else { Boundary::robin(value, normal) }
}

/// All fields, with the linear terms between them.
pub(crate) struct Space<T: Scalar> {
    system: Arc<System<Shared<T>>>,
    coupling: Option<Coupling<T>>,
}

impl<T: Scalar> Space<T> {
    pub(super) fn new(problem: &mut Problem, splits: &[Split]) -> Result<Self> {
        let (mut own, mut between) = (vec![Vec::new(); splits.len()], Vec::new());
        for (target, split) in splits.iter().enumerate() {
            for &(input, factor) in &split.linear {
                match problem.leaves.get(input) {
                    Leaf { operand: Operand::Field(source), stencil } if source != target => {
                        between.push(([target, source], stencil, factor));
                    }
                    leaf => own[target].push((leaf.stencil, problem.graph.real_parts(factor)?)),
                }
            }
        }
        let graph = &Arc::new(problem.graph.clone());
        let refuse = |problem: &Problem, field: &Field, error| {
            let help =
                "coefficients, those of boundary conditions too, must be finite at every node";
            let mut refusal = refusal(error, help);
            if problem.scheme == Scheme::Ultraspherical {
                refusal.help += "; or try space = \"chebyshev\", which takes more";
            }
            problem.source.error(field.rate.span(), refusal)
        };
        let fields = problem.fields.iter().zip(own).map(|(field, terms)| {
            let description = Description {
                graph,
                domain: &problem.domain,
                team: problem.team(),
                field,
                requests: &problem.requests,
                terms,
            };
            discretise(problem.scheme, &description).map_err(|error| refuse(problem, field, error))
        });
        let system = Arc::new(System::new(fields.collect::<Result<_>>()?));
        if problem.scheme.is_polynomial() {
            problem.domain.place(&system.fields()[0].nodes());
        }

        let links = between.into_iter().map(|(ends, stencil, factor)| {
            let link = Link::new(&system, graph, ends, stencil, factor);
            link.map_err(|error| refuse(problem, &problem.fields[ends[0]], error))
        });
        let links = links.collect::<Result<Vec<_>>>()?;
        let coupling =
            (!links.is_empty()).then(|| Coupling::new(Arc::clone(&system), graph, links));
        Ok(Self { system, coupling: coupling.transpose()? })
    }

    /// The fields without the terms between them.
    pub(super) fn system(&self) -> &Arc<System<Shared<T>>> {
        &self.system
    }

    /// The operator, if the unknowns of all fields are values at nodes.
    pub(super) fn matrix(&self) -> Option<Sparse<T>> {
        match &self.coupling {
            Some(coupling) => coupling.assembled.clone(),
            None => Sparse::new(self.dim(), self.dim(), coupling::own_entries(&self.system)?).ok(),
        }
    }

    pub(crate) fn fields(&self) -> &[Shared<T>] {
        self.system.fields()
    }

    pub(crate) fn unknowns_of(&self, field: usize) -> Range<usize> {
        self.system.unknowns_of(field)
    }

    pub(crate) fn data_of(&self, field: usize) -> Range<usize> {
        self.system.data_of(field)
    }

    pub(crate) fn dim(&self) -> usize {
        self.operator().dim()
    }

    pub(crate) fn is_coupled(&self) -> bool {
        self.coupling.is_some()
    }

    /// Each `[target, source]` with its symbol, if the linear part keeps the modes apart.
    pub(crate) fn symbols(&self) -> Option<Vec<([usize; 2], &[Complex64])>> {
        let own =
            self.fields().iter().enumerate().map(|(i, field)| Some(([i, i], field.symbol()?)));
        own.chain(self.coupling.iter().flat_map(Coupling::symbols)).collect()
    }
}

fn discretise<T: Scalar>(scheme: Scheme, description: &Description<'_>) -> Built<Shared<T>> {
    match (description.domain, scheme) {
        (Domain::Graph(network), _) => graph::build(network, description),
        (Domain::Mesh(mesh), _) => elements::build(Arc::clone(mesh), description),
        (Domain::Box(grid, _), Scheme::Fem) => elements::build(elements::mesh(grid)?, description),
        (Domain::Box(grid, _), Scheme::Compact4) => compact::build(grid, description),
        (_, Scheme::Fd4) => polynomial::on_lines(description, phistep_fd::fourth_order),
        (_, Scheme::Fourier) => fourier::build(description),
        (_, Scheme::Chebyshev) => polynomial::on_lines(description, phistep_spectral::chebyshev),
        (_, Scheme::Legendre) => polynomial::on_lines(description, phistep_spectral::legendre),
        (_, Scheme::Ultraspherical) => polynomial::galerkin(description),
        _ if description.field.depth.total > 2 => {
            polynomial::on_lines(description, phistep_fd::central)
        }
        (Domain::Box(grid, _), _) => differences::build(grid, description),
    }
}

impl<T: Scalar> Discretisation<T> for Space<T> {
    fn operator(&self) -> &dyn Resolvent<T> {
        self.coupling.as_ref().map_or(&*self.system, Coupling::operator)
    }

    fn node_count(&self) -> usize {
        self.system.node_count()
    }

    fn nodes(&self) -> Vec<Point> {
        self.system.nodes()
    }

    fn boundary(&self) -> &[BoundaryPoint] {
        self.system.boundary()
    }

    fn add_boundary(&self, out: &mut [T], data: &[T]) {
        self.system.add_boundary(out, data);
        self.coupling
            .iter()
            .for_each(|coupling| coupling.add_links(out, &vec![T::ZERO; out.len()], data));
    }

    fn add_boundary_mass(&self, out: &mut [T], data: &[T]) {
        self.system.add_boundary_mass(out, data);
    }

    fn has_boundary_mass(&self) -> bool {
        self.system.has_boundary_mass()
    }

    fn project(&self, rates: &mut [T], nodal: &[T]) {
        self.system.project(rates, nodal);
    }

    fn add_lift(&self, lift: &mut [T], image: &mut [T], data: &[T]) {
        let Some(coupling) = &self.coupling else { return self.system.add_lift(lift, image, data) };
        let mut own = vec![T::ZERO; lift.len()];
        self.system.add_lift(&mut own, image, data);
        coupling.add_links(image, &own, data);
        vector::add_scaled(lift, T::ONE, &own);
    }

    fn restrict(&self, unknowns: &mut [T], nodal: &[T]) {
        self.system.restrict(unknowns, nodal);
    }

    fn expand(&self, nodal: &mut [T], unknowns: &[T], data: &[T]) {
        self.system.expand(nodal, unknowns, data);
    }

    fn boundary_values(&self, values: &mut [T], nodal: &[T]) {
        self.system.boundary_values(values, nodal);
    }

    fn normal_derivatives(&self, derivatives: &mut [T], nodal: &[T]) {
        self.system.normal_derivatives(derivatives, nodal);
    }

    fn l2_norm(&self, unknowns: &[T]) -> f64 {
        self.system.l2_norm(unknowns)
    }
}
