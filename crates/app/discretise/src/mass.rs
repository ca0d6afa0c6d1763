//! A field with a constant operator on the left, as in the equations of Benjamin, Bona and Mahony or
//! of Berman (Cox and Matthews 2002). With that operator as `M u + C_M g`,
//!
//! ```math
//! u' = M^{-1} (A u + C g - C_M g' + f),
//! ```
//!
//! which is again a discretisation, so that every method applies.

use std::sync::Arc;

use phistep_core::{
    BoundaryPoint, Complex64, Discretisation, Error, Factor, Hints, Operator, Point, Resolvent,
    Result, Scalar, Widened, vector,
};
use phistep_fd::Nodes;
use phistep_formula::{Diagnostic, Graph};
use phistep_operators::{Elimination, Iterative, Multiplier, Sparse, Spectrum};
use phistep_problem::terms::Stencil;
use phistep_problem::{Field, refusal};

use crate::inverse;
use crate::spaces::{Derivative, FieldSpace, Shared};

pub(crate) struct WithMass<T: Scalar> {
    field: Shared<T>,
    mass: Shared<T>,
    /// A solver for `-M`.
    inverse: Arc<dyn Factor<T>>,
    /// `M^-1 A`, if it multiplies each mode.
    modes: Option<(Vec<Complex64>, Multiplier<T>)>,
}

impl<T: Scalar> WithMass<T> {
    /// Puts the operator of `mass` before the rate of `field`. Both have the same conditions.
    pub(crate) fn new(field: Shared<T>, mass: Shared<T>) -> Result<Self> {
        let symbols = field.symbol().zip(mass.symbol());
        let symbol = symbols.map(|(a, m)| Vec::from_iter(a.iter().zip(m).map(|(a, m)| a.fdiv(*m))));
        let modes =
            symbol.map(|symbol| (symbol.clone(), Multiplier::new(Spectrum::Complex(symbol))));
        Ok(Self { inverse: inverse::of_field(&*mass, T::ZERO)?, field, mass, modes })
    }

    /// Overwrites `x` with `M^-1 x`. A value that is not finite spoils all, as in any product.
    fn divide(&self, x: &mut [T]) {
        match self.inverse.solve_in_place(x) {
            Ok(()) => vector::scale(x, -1.0),
            Err(_) => x.fill(f64::NAN.into()),
        }
    }

    /// Adds `M^-1` of what `fill` adds to zeros.
    fn add_divided(&self, out: &mut [T], fill: impl FnOnce(&mut [T])) {
        let mut term = vec![T::ZERO; out.len()];
        fill(&mut term);
        self.divide(&mut term);
        vector::add_scaled(out, T::ONE, &term);
    }

    /// `(shift M - A)^-1 M`.
    fn solver<S: Scalar>(&self, shift: S) -> Result<Box<dyn Factor<S> + '_>> {
        let Some((a, m)) = self.field.matrix().zip(self.mass.matrix()) else {
            return Ok(Box::new(Iterative::new::<T>(self, shift)?));
        };
        let widened = |value: T| Into::<Complex64>::into(value).cast::<S>();
        let entries = a.entries().map(|(i, j, a)| (i, j, widened(a)));
        let entries = entries.chain(m.entries().map(|(i, j, m)| (i, j, -shift * widened(m))));
        let pencil = Sparse::new(self.dim(), self.dim(), entries)?;
        Ok(Box::new(Pencil(
            Elimination::new(&pencil, None)?.factor(&pencil, S::ZERO)?,
            Widened(self.mass.operator()),
        )))
    }
}

/// The refusal of a `field` whose mass has met this `error`.
pub(crate) fn refusal_of(field: &Field, error: Error) -> phistep_problem::Error {
    let why = match error {
        Error::Singular => Diagnostic::new(
            format!(
                "the operator under `dt` is singular, and does not determine the rate of `{}`",
                field.name
            ),
            "check its coefficients and its boundary conditions",
        ),
        other => refusal(other, "check its coefficients"),
    };
    field.rate.origin.error(why)
}

struct Pencil<'a, S, T: Scalar>(Box<dyn Factor<S>>, Widened<'a, T>);

impl<S: Scalar, T: Scalar> Factor<S> for Pencil<'_, S, T> {
    fn solve_in_place(&self, x: &mut [S]) -> Result<()> {
        let given = x.to_vec();
        self.1.apply(x, &given);
        self.0.solve_in_place(x)
    }
}

impl<T: Scalar> Operator<T> for WithMass<T> {
    fn dim(&self) -> usize {
        self.field.operator().dim()
    }

    fn apply(&self, y: &mut [T], x: &[T]) {
        self.field.operator().apply(y, x);
        self.divide(y);
    }

    fn inner(&self, x: &[T], y: &[T]) -> T {
        self.field.operator().inner(x, y)
    }

    fn max_norm(&self, x: &[T]) -> f64 {
        self.field.operator().max_norm(x)
    }

    fn hints(&self) -> Hints {
        self.modes.as_ref().map(|modes| modes.1.hints()).unwrap_or_default()
    }
}

impl<T: Scalar> Resolvent<T> for WithMass<T> {
    fn factor(&self, shift: T) -> Result<Box<dyn Factor<T> + '_>> {
        self.modes.as_ref().map_or_else(|| self.solver(shift), |modes| modes.1.factor(shift))
    }

    fn factor_complex(&self, shift: Complex64) -> Result<Box<dyn Factor<Complex64> + '_>> {
        self.modes
            .as_ref()
            .map_or_else(|| self.solver(shift), |modes| modes.1.factor_complex(shift))
    }
}

impl<T: Scalar> Discretisation<T> for WithMass<T> {
    fn operator(&self) -> &dyn Resolvent<T> {
        self
    }

    fn node_count(&self) -> usize {
        self.field.node_count()
    }

    fn nodes(&self) -> Vec<Point> {
        self.field.nodes()
    }

    fn boundary(&self) -> &[BoundaryPoint] {
        self.field.boundary()
    }

    fn add_boundary(&self, out: &mut [T], data: &[T]) {
        self.add_divided(out, |term| self.field.add_boundary(term, data));
    }

    fn add_boundary_mass(&self, out: &mut [T], data: &[T]) {
        self.add_divided(out, |term| self.mass.add_boundary(term, data));
    }

    fn has_boundary_mass(&self) -> bool {
        !self.boundary().is_empty()
    }

    fn project(&self, rates: &mut [T], nodal: &[T]) {
        self.field.project(rates, nodal);
        self.divide(rates);
    }

    fn restrict(&self, unknowns: &mut [T], nodal: &[T]) {
        self.field.restrict(unknowns, nodal);
    }

    fn expand(&self, nodal: &mut [T], unknowns: &[T], data: &[T]) {
        self.field.expand(nodal, unknowns, data);
    }

    fn boundary_values(&self, values: &mut [T], nodal: &[T]) {
        self.field.boundary_values(values, nodal);
    }

    fn normal_derivatives(&self, derivatives: &mut [T], nodal: &[T]) {
        self.field.normal_derivatives(derivatives, nodal);
    }

    fn l2_norm(&self, unknowns: &[T]) -> f64 {
        self.field.l2_norm(unknowns)
    }
}

impl<T: Scalar> FieldSpace<T> for WithMass<T> {
    fn stencil(
        self: Arc<Self>,
        graph: &Arc<Graph>,
        stencil: Stencil,
        nodes: Nodes,
    ) -> Result<Derivative<T>> {
        Arc::clone(&self.field).stencil(graph, stencil, nodes)
    }

    fn weights(&self) -> Result<Vec<f64>> {
        self.field.weights()
    }

    fn symbol(&self) -> Option<&[Complex64]> {
        self.modes.as_ref().map(|modes| &modes.0[..])
    }

    fn stencil_symbol(&self, stencil: Stencil) -> Option<Vec<Complex64>> {
        self.field.stencil_symbol(stencil)
    }

    fn dealias(&self, unknowns: &mut [T]) {
        self.field.dealias(unknowns);
    }
}
