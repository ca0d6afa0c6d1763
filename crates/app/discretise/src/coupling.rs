//! Linear terms between fields. Each takes a derivative of one field at all nodes, multiplies it
//! there and projects it on another, so any two discretisations on the same nodes can be coupled.

use std::sync::{Arc, OnceLock};

use phistep_core::{Complex64, Factor, Fill, Hints, Operator, Recurrence, Resolvent, Scalar};
use phistep_core::{Team, vector};
use phistep_fd::Nodes;
use phistep_formula::{Expr, Graph};
use phistep_operators::{Iterative, Sparse, System};
use phistep_problem::terms::Stencil;

use crate::spaces::{Built, Derivative, Shared};

/// The residual of a shifted solve without a matrix.
const SOLVE_TOLERANCE: f64 = 1e-12;

pub(crate) struct Link<T> {
    target: usize,
    source: usize,
    stencil: Stencil,
    derivative: Derivative<T>,
    factors: Vec<T>,
    symbol: Option<Vec<Complex64>>,
}

impl<T: Scalar> Link<T> {
    pub(crate) fn new(
        system: &System<Shared<T>>,
        graph: &Arc<Graph>,
        [target, source]: [usize; 2],
        stencil: Stencil,
        factor: Expr,
    ) -> Built<Self> {
        let space = &system.fields()[source];
        let factors: Vec<T> = graph.sample(factor, 0.0, &space.nodes());
        system.team().check_finite("a coefficient", &factors)?;
        let mut symbol =
            space.stencil_symbol(stencil).filter(|_| !graph.dependence(factor).space());
        symbol.iter_mut().flatten().for_each(|z| *z *= factors[0].into());
        let derivative = Arc::clone(space).stencil(graph, stencil, Nodes::All)?;
        Ok(Self { target, source, stencil, derivative, factors, symbol })
    }
}

/// The entries of the diagonal blocks, if each field has a matrix.
pub(crate) fn own_entries<T: Scalar>(system: &System<Shared<T>>) -> Option<Vec<(usize, usize, T)>> {
    let mut entries = Vec::new();
    for (index, field) in system.fields().iter().enumerate() {
        let first = system.unknowns_of(index).start;
        entries.extend(field.matrix()?.entries().map(|(i, j, a)| (first + i, first + j, a)));
    }
    Some(entries)
}

/// The operator of a coupled system.
pub(crate) struct Coupling<T: Scalar> {
    system: Arc<System<Shared<T>>>,
    links: Vec<Link<T>>,
    graph: Arc<Graph>,
    /// Its matrix, if it has one, once that has been needed. A run by transforms never does.
    assembled: OnceLock<Option<Sparse<T>>>,
}

impl<T: Scalar> Coupling<T> {
    pub(crate) fn new(
        system: Arc<System<Shared<T>>>,
        graph: &Arc<Graph>,
        links: Vec<Link<T>>,
    ) -> Self {
        Self { system, links, graph: Arc::clone(graph), assembled: OnceLock::new() }
    }

    pub(crate) fn matrix(&self) -> Option<&Sparse<T>> {
        let n = self.system.dim();
        let assemble =
            || Sparse::new(n, n, self.entries(&self.graph)?).ok().map(Sparse::symmetrised);
        self.assembled.get_or_init(assemble).as_ref()
    }

    fn entries(&self, graph: &Arc<Graph>) -> Option<Vec<(usize, usize, T)>> {
        let (fields, mut entries) = (self.system.fields(), own_entries(&self.system)?);
        for Link { target, source, stencil, factors, .. } in &self.links {
            let (rows, first) =
                (self.system.unknowns_of(*target), self.system.unknowns_of(*source).start);
            let matrix = fields[*source].stencil_matrix(graph, *stencil)?;
            for (row, node) in rows.zip(fields[*target].nodes_of_unknowns()) {
                entries.extend(matrix.row(node).map(|(j, a)| (row, first + j, factors[node] * a)));
            }
        }
        Some(entries)
    }

    pub(crate) fn symbols(&self) -> impl Iterator<Item = Option<([usize; 2], &[Complex64])>> {
        self.links.iter().map(|link| Some(([link.target, link.source], link.symbol.as_deref()?)))
    }

    pub(crate) fn add_links(&self, out: &mut [T], unknowns: &[T], data: &[T]) {
        let system = &self.system;
        for Link { target, source, derivative, factors, .. } in &self.links {
            let out = &mut out[system.unknowns_of(*target)];
            let (mut nodal, mut term) = (vec![T::ZERO; factors.len()], vec![T::ZERO; out.len()]);
            derivative(
                &mut nodal,
                &unknowns[system.unknowns_of(*source)],
                &data[system.data_of(*source)],
            );
            vector::update(&mut nodal, factors, |value, factor| factor * value);
            system.fields()[*target].project(&mut term, &nodal);
            vector::add_scaled(out, T::ONE, &term);
        }
    }

    fn solver<'a, S: Scalar>(
        &'a self,
        shift: S,
        uncoupled: Box<dyn Factor<S> + 'a>,
    ) -> Built<Box<dyn Factor<S> + 'a>> {
        let solver = Iterative::new::<T>(self, shift)?.with_tolerance(SOLVE_TOLERANCE);
        Ok(Box::new(solver.preconditioned(uncoupled)))
    }
}

impl<T: Scalar> Operator<T> for Coupling<T> {
    fn dim(&self) -> usize {
        self.system.dim()
    }

    fn team(&self) -> &Team {
        self.system.team()
    }

    fn full_dim(&self) -> usize {
        self.system.full_dim()
    }

    fn apply(&self, y: &mut [T], x: &[T]) {
        if let Some(matrix) = self.matrix() {
            return matrix.apply(y, x);
        }
        self.system.apply(y, x);
        let data = self.system.data_of(self.system.fields().len() - 1).end;
        self.add_links(y, x, &vec![T::ZERO; data]);
    }

    fn recur(&self, recurrence: &Recurrence<'_, T>, vectors: [&mut [T]; 3]) {
        match self.matrix() {
            Some(matrix) => matrix.recur(recurrence, vectors),
            None => recurrence.run(|y, x| self.apply(y, x), vectors),
        }
    }

    fn inner(&self, x: &[T], y: &[T]) -> T {
        self.matrix().map_or_else(|| self.system.inner(x, y), |matrix| matrix.inner(x, y))
    }

    fn hints(&self) -> Hints {
        self.matrix().map(Sparse::hints).unwrap_or_default()
    }

    fn triplets(&self) -> Option<Vec<(usize, usize, T)>> {
        self.matrix()?.triplets()
    }

    fn max_norm(&self, x: &[T]) -> f64 {
        self.system.max_norm(x)
    }
}

impl<T: Scalar> Resolvent<T> for Coupling<T> {
    fn factor(&self, shift: T) -> Built<Box<dyn Factor<T> + '_>> {
        match self.matrix() {
            Some(matrix) => matrix.factor(shift),
            None => self.solver(shift, self.system.factor(shift)?),
        }
    }

    fn factor_complex(&self, shift: Complex64) -> Built<Box<dyn Factor<Complex64> + '_>> {
        match self.matrix() {
            Some(matrix) => matrix.factor_complex(shift),
            None => self.solver(shift, self.system.factor_complex(shift)?),
        }
    }

    fn fill(&self) -> Option<Fill> {
        self.matrix()?.fill()
    }
}
