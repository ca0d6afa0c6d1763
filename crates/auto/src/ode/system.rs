//! An [`Ode`](super::Ode) as the semilinear system that the planner takes. Its nodes are its unknowns.

use std::borrow::Cow;
use std::sync::Arc;

use phistep_core::{BoundaryPoint, Discretisation, Operator, Point, Reaction};
use phistep_core::{Resolvent, Scalar, vector};
use phistep_integrators::{Integration, Past, Scale, Steps};
use phistep_operators::{Pencil, Sparse};

use super::closure::{Scaled, Scaling};
use super::differences::Probe;
use super::sizes::{self, Size};
use super::statement::Statement;
use crate::error::{Result, Subject, cause};
use crate::system::{Facts, Linearised, OnBoundary, Semidiscrete, Semilinear, Structure};

/// A mass is singular if, scaled to a unit diagonal, its inverse magnifies a vector this much.
const SINGULAR: f64 = 1e12;

/// The operations for each unknown that a closure is taken to need.
const OPERATIONS: f64 = 30.0;

/// The system for the state, in which all fields have about one size.
pub(super) struct System<'s, 'a, T> {
    statement: &'s Statement<'a, T>,
    facts: Facts,
    /// The linear part over a diagonal mass. The pencil of the scaling takes its place if there is one.
    linear: Sparse<T>,
    scaling: Scaling<T>,
    /// The unit of each field.
    pub(super) units: Vec<f64>,
    scales: Vec<Scale>,
    initial: Vec<T>,
}

impl<'s, 'a, T: Scalar> System<'s, 'a, T> {
    /// The system for fields of these `sizes`, of which these `facts` are known so far.
    pub(super) fn new(
        statement: &'s Statement<'a, T>,
        sizes: &[Size],
        mut facts: Facts,
    ) -> Result<Self> {
        let Statement { shared, mass, diagonal, .. } = statement;
        let (n, len, mut units) = (diagonal.len(), facts.nodes, sizes::units(sizes));
        // A mass that joins fields of different units would lose its symmetry.
        if mass.iter().flat_map(Sparse::entries).any(|(i, j, _)| units[i / len] != units[j / len]) {
            units.fill(1.0);
        }
        let each = Vec::from_iter((0..n).map(|i| units[i / len]));
        let rows = Vec::from_iter(each.iter().zip(diagonal).map(|(unit, m)| (unit * m).recip()));
        let entries =
            statement.linear.entries().map(|(i, j, a)| (i, j, a.times(rows[i] * each[j])));
        let linear = Sparse::new(n, n, entries)?;
        let pencil = mass.clone().map(|mass| pencil_of(mass, linear.clone())).transpose()?;
        let typical = Vec::from_iter((0..n).map(|i| sizes[i / len].expected));
        let initial = statement.initial.iter().zip(&each).map(|(u, &unit)| u.over(unit)).collect();

        facts.magnitude = vector::largest(sizes.iter().zip(&units).map(|(s, u)| s.expected / u));
        facts.linear.row_entries = 1.0_f64.max(linear.nonzeros() as f64 / n as f64);
        facts.linear.neighbours = facts.linear.row_entries;
        facts.linear.is_complex = T::IS_COMPLEX;
        // A kink costs the Adams method only time, while a steep turn may stall Runge-Kutta steps unseen.
        facts.reaction.is_smooth = true;
        (facts.reaction.is_opaque, facts.reaction.operations) = (true, OPERATIONS);
        facts.linear.is_coupled = linear.entries().any(|(i, j, _)| i / len != j / len);
        if T::IS_COMPLEX {
            let mut f = |out: &mut [T], u: &[T]| shared.evaluate(out, facts.span.start, u);
            let row = Probe::new(&mut f, &statement.initial, &typical).generic().non_analytic_row();
            facts.reaction.non_analytic_field = row.map(|row| row / len);
            facts.reaction.is_only_real = row.is_some();
        }
        let scales =
            sizes.iter().zip(&units).map(|(size, &unit)| size.scale(unit, &facts)).collect();
        let mut stops = [&[facts.span.start], &statement.switches[..], &[facts.span.end]].concat();
        stops.retain(|t| (facts.span.start..=facts.span.end).contains(t));
        let scaling = Scaling { units: each, rows, typical, pencil, stops };
        let linear = Sparse::assemble(&linear)?;
        let mut system = Self { statement, facts, linear, scaling, units, scales, initial };
        // A numerical range that is flat and lies to the left is that of a diffusion.
        let range = system.operator().hints().range;
        let diffuses =
            range.is_some_and(|r| r.reach().re >= r.reach().im && r.high.re <= -1e-2 * r.low.re);
        system.facts.linear.damping = diffuses.then_some(2);
        system.facts.linear.drifts = !system.operator().hints().hermitian;
        Ok(system)
    }

    /// Fails if the user's Jacobian is not that of the closure.
    pub(super) fn check_jacobian(&self) -> Result<()> {
        let (Statement { shared, initial, .. }, typical) = (self.statement, &self.scaling.typical);
        let t = self.facts.span.start;
        if shared.given_jacobian(t, initial).is_none() {
            return Ok(());
        }
        let mut f = |out: &mut [T], u: &[T]| shared.evaluate(out, t, u);
        let mut probe = Probe::new(&mut f, initial, typical).generic();
        let (entries, n) = (shared.given_jacobian(t, &probe.u).unwrap_or_default(), initial.len());
        let help = "give all its entries, without those of the matrix; or leave it out";
        let message = if let Some((i, j, _)) = entries.iter().find(|e| e.0.max(e.1) >= n) {
            format!("the Jacobian has an entry ({i}, {j}), but only {n} rows")
        } else if let Some(row) = probe.mismatch(&entries) {
            format!("row {row} of the Jacobian is not the derivative of the closure")
        } else {
            return Ok(());
        };
        Err(Subject::Whole.refusal(message, help))
    }
}

/// Fails unless the `mass` is positive definite by more than its rounding errors.
fn pencil_of<T: Scalar>(mass: Sparse<f64>, linear: Sparse<T>) -> Result<Arc<Pencil<T>>> {
    let help = "eliminate the constraints that a singular mass stands for; \
                if it is regular, multiply the system by its transpose";
    let roots = Vec::from_iter((0..mass.dim()).map(|i| mass.get(i, i).sqrt()));
    let pencil =
        Pencil::new(mass, linear).map_err(|error| Subject::Whole.refusal(cause(error), help))?;
    let uneven = roots.iter().zip(1..).map(|(root, i)| T::from(root * f64::from(i).powi(2).sin()));
    let mut x = Vec::from_iter(uneven);
    pencil.solve_mass(&mut x);
    match vector::largest(x.iter().zip(&roots).map(|(x, root)| x.abs() * root)) < SINGULAR {
        true => Ok(Arc::new(pencil)),
        false => Err(Subject::Whole.refusal("the mass matrix is singular but for rounding", help)),
    }
}

impl<T: Scalar> Semidiscrete<T> for System<'_, '_, T> {
    fn facts(&self) -> &Facts {
        &self.facts
    }

    fn initial(&self) -> &[T] {
        &self.initial
    }

    fn control<'i>(&self, integration: Integration<'i, T>, _: Steps) -> Integration<'i, T> {
        let (integration, switches) =
            (integration.scales(self.scales.clone()), &self.statement.switches);
        if switches.is_empty() { integration } else { integration.switches(switches.clone()) }
    }

    fn present<'v>(&self, values: &'v [T]) -> Cow<'v, [T]> {
        values.iter().zip(&self.scaling.units).map(|(w, &unit)| w.times(unit)).collect()
    }
}

impl<T: Scalar> Semilinear<T> for System<'_, '_, T> {
    fn space(&self) -> &dyn Discretisation<T> {
        self
    }

    fn structure(&self) -> Structure<'_, T> {
        if self.scaling.pencil.is_some() || self.linear.entries().any(|(i, j, _)| i != j) {
            return Structure::General("the matrix has no known eigenvectors");
        }
        Structure::Diagonal((0..self.linear.dim()).map(|i| self.linear.get(i, i)).collect())
    }

    fn matrix(&self) -> Option<&Sparse<T>> {
        self.scaling.pencil.is_none().then_some(&self.linear)
    }

    fn nodes_of_unknowns(&self) -> Vec<usize> {
        (0..self.initial.len()).map(|i| i % self.facts.nodes).collect()
    }

    fn reaction(
        &self,
        _: Option<Past<'static, T>>,
        _: OnBoundary,
    ) -> Result<Box<dyn Reaction<T> + '_>> {
        Ok(Box::new(Scaled::new(&self.statement.shared, &self.scaling)))
    }

    fn linearised(
        &self,
        _: Option<Past<'static, T>>,
        on_boundary: OnBoundary,
    ) -> Result<Linearised<'_, T>> {
        Ok(Linearised { reaction: self.reaction(None, on_boundary)?, is_real_diagonal: false })
    }
}

impl<T: Scalar> Discretisation<T> for System<'_, '_, T> {
    fn operator(&self) -> &dyn Resolvent<T> {
        self.scaling.pencil.as_deref().map_or(&self.linear, |pencil| pencil)
    }

    fn node_count(&self) -> usize {
        self.initial.len()
    }

    fn nodes(&self) -> Vec<Point> {
        vec![[0.0; 3]; self.node_count()]
    }

    fn boundary(&self) -> &[BoundaryPoint] {
        &[]
    }

    fn add_boundary(&self, _: &mut [T], _: &[T]) {}

    fn restrict(&self, unknowns: &mut [T], nodal: &[T]) {
        unknowns.copy_from_slice(nodal);
    }

    fn expand(&self, nodal: &mut [T], unknowns: &[T], _: &[T]) {
        nodal.copy_from_slice(unknowns);
    }

    fn boundary_values(&self, _: &mut [T], _: &[T]) {}

    fn normal_derivatives(&self, _: &mut [T], _: &[T]) {}

    fn l2_norm(&self, unknowns: &[T]) -> f64 {
        self.operator().norm(unknowns)
    }
}
