//! The discretisation of one field. With `M` and `K` the mass and the stiffness matrix of the
//! unknowns, and `N` and `L` their parts that act on boundary data, Galerkin's method is
//!
//! ```math
//! M U' + N g' = K U + L g + (f, v), \quad \text{so} \quad
//! A_0 = M^{-1} K, \quad C = M^{-1} L, \quad D = M^{-1} N.
//! ```

use std::sync::{Arc, OnceLock};

use phistep_core::{BoundaryPoint, Discretisation, Operator, Point, Resolvent, Result};
use phistep_core::{Scalar, vector};
use phistep_operators::{Pencil, Sparse};

use crate::assembly::Form;
use crate::layout::{Coupling, Layout};
use crate::{FemBuilder, FemTerm, Mass, Mesh, recovery};

/// A linear operator with its boundary conditions, by continuous linear elements.
///
/// The unknowns are the values at the nodes that lie in a cell and on no Dirichlet part, in the
/// order of the mesh. Boundary data are ordered by part, whose index is their `side`, and on a part
/// by node. A corner within a Neumann or Robin part has two, one for each normal.
#[derive(Clone, Debug)]
pub struct Fem<T> {
    pub(crate) layout: Layout,
    pencil: Pencil<T>,
    /// `L` and `N`.
    coupling: Coupling<T>,
    boundary_mass: Coupling<f64>,
    /// `A0` with a lumped mass, once it is asked for.
    lumped: Option<OnceLock<Option<Sparse<T>>>>,
    normals: OnceLock<Coupling<f64>>,
}

impl<T: Scalar> Fem<T> {
    /// Starts to describe an operator on `mesh`, which several fields may share.
    pub fn builder(mesh: impl Into<Arc<Mesh>>) -> FemBuilder<T> {
        FemBuilder::new(mesh.into())
    }

    pub(crate) fn new(layout: Layout, terms: &[(T, FemTerm)], kind: Mass) -> Result<Self> {
        let (mass, boundary_mass) = on_unknowns(&layout, &[(1.0, FemTerm::value(1.0))], kind)?;
        let (stiffness, coupling) = on_unknowns(&layout, terms, kind)?;
        let (pencil, lumped) =
            (Pencil::new(mass, stiffness)?, (kind == Mass::Lumped).then(OnceLock::new));
        Ok(Self { layout, pencil, coupling, boundary_mass, lumped, normals: OnceLock::new() })
    }

    /// The mesh.
    pub fn mesh(&self) -> &Mesh {
        &self.layout.mesh
    }

    /// `A0`, with its mass and stiffness matrix.
    pub fn pencil(&self) -> &Pencil<T> {
        &self.pencil
    }

    /// `A0` as one matrix, if the mass is lumped. It has weights if any make it self-adjoint.
    pub fn matrix(&self) -> Option<&Sparse<T>> {
        let quotient = || {
            let (n, mass) = (self.pencil.dim(), self.pencil.mass());
            let entries =
                self.pencil.stiffness().entries().map(|(i, j, a)| (i, j, a.over(mass.get(i, i))));
            Some(Sparse::new(n, n, entries).ok()?.symmetrised().with_definiteness())
        };
        self.lumped.as_ref()?.get_or_init(quotient).as_ref()
    }

    /// The node of each unknown.
    pub fn unknown_nodes(&self) -> &[usize] {
        &self.layout.unknowns
    }

    /// The position of each unknown.
    pub fn positions(&self) -> Vec<Point> {
        self.layout.unknowns.iter().map(|&node| self.mesh().nodes()[node]).collect()
    }

    /// `out += M^-1 coupling data`.
    fn add_solved<S: Scalar>(&self, out: &mut [T], coupling: &Coupling<S>, data: &[T]) {
        if self.lumped.is_some() {
            let mass = self.pencil.mass();
            let entries = coupling.0.iter();
            entries.for_each(|&(i, p, w)| out[i] += w.scaling(data[p]).over(mass.get(i, i)));
        } else if coupling.0.iter().any(|&(_, datum, _)| data[datum] != T::ZERO) {
            let mut load = vec![T::ZERO; out.len()];
            coupling.add(&mut load, data);
            self.pencil.solve_mass(&mut load);
            vector::add_scaled(out, T::ONE, &load);
        }
    }
}

/// The rows of the unknowns in the weak form of `terms`, as maps from unknowns and from data.
fn on_unknowns<T: Scalar>(
    layout: &Layout,
    terms: &[(T, FemTerm)],
    mass: Mass,
) -> Result<(Sparse<T>, Coupling<T>)> {
    let form = Form::new(layout, terms, mass)?;
    let data = form.data.iter().filter_map(|&(node, p, w)| Some((layout.numbers[node]?, p, w)));
    let mut coupling = Coupling(data.filter(|entry| entry.2 != T::ZERO).collect());
    let rows = layout.unknowns.iter().enumerate();
    let entries = rows.flat_map(|(i, &node)| form.row(node).map(move |(j, a)| (i, j, a)));
    Ok((layout.split(layout.unknowns.len(), entries, &mut coupling)?, coupling))
}

impl<T: Scalar> Discretisation<T> for Fem<T> {
    fn operator(&self) -> &dyn Resolvent<T> {
        &self.pencil
    }

    fn node_count(&self) -> usize {
        self.mesh().nodes().len()
    }

    fn nodes(&self) -> Vec<Point> {
        self.mesh().nodes().to_vec()
    }

    fn boundary(&self) -> &[BoundaryPoint] {
        &self.layout.points
    }

    fn add_boundary(&self, out: &mut [T], data: &[T]) {
        self.add_solved(out, &self.coupling, data);
    }

    fn add_boundary_mass(&self, out: &mut [T], data: &[T]) {
        self.add_solved(out, &self.boundary_mass, data);
    }

    fn has_boundary_mass(&self) -> bool {
        !self.boundary_mass.0.is_empty()
    }

    /// The rates of the function that interpolates the source.
    fn project(&self, rates: &mut [T], nodal: &[T]) {
        self.restrict(rates, nodal);
        if self.has_boundary_mass() {
            let values = Vec::from_iter(self.layout.places.iter().map(|&node| nodal[node]));
            self.add_boundary_mass(rates, &values);
        }
    }

    fn restrict(&self, unknowns: &mut [T], nodal: &[T]) {
        unknowns.iter_mut().zip(&self.layout.unknowns).for_each(|(u, &node)| *u = nodal[node]);
    }

    fn expand(&self, nodal: &mut [T], unknowns: &[T], data: &[T]) {
        let Layout { numbers, fixed, stand_ins, .. } = &self.layout;
        nodal.iter_mut().zip(numbers).for_each(|(u, i)| *u = i.map_or(T::ZERO, |i| unknowns[i]));
        fixed.iter().for_each(|&(node, datum, share)| nodal[node] += data[datum].times(share));
        for &(node, other, weight) in stand_ins {
            let share = nodal[other].times(weight);
            nodal[node] += share;
        }
    }

    fn boundary_values(&self, values: &mut [T], nodal: &[T]) {
        values.iter_mut().zip(&self.layout.places).for_each(|(u, &node)| *u = nodal[node]);
    }

    /// The normal derivatives of a parabola that is fitted around each point.
    fn normal_derivatives(&self, derivatives: &mut [T], nodal: &[T]) {
        derivatives.fill(T::ZERO);
        self.normals
            .get_or_init(|| recovery::normal_derivatives(&self.layout))
            .add(derivatives, nodal);
    }

    /// In the norm of the mass matrix.
    fn l2_norm(&self, unknowns: &[T]) -> f64 {
        self.pencil.norm(unknowns)
    }
}
