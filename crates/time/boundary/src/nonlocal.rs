//! Dirichlet conditions that reach into the domain, such as `u(0) = integral of rho u + g`:
//!
//! ```math
//! B u = u - K U, \qquad A_0 \to A_0 + C K.
//! ```

use phistep_core::{BoundaryPoint, Condition, Discretisation, Error, Point, Resolvent, Result};
use phistep_core::{Scalar, vector};
use phistep_operators::Sparse;

/// A discretisation in which some boundary values are a weighted sum of the unknowns plus the datum.
///
/// Its operator is not symmetric. Liftings, [`Corrector::direct`](crate::Corrector::direct) and
/// [`CorrectedBlocks`](crate::CorrectedBlocks) work on it, and [`Traces`](crate::Traces) do not.
pub struct Nonlocal<T, S> {
    space: S,
    /// `K`.
    kernel: Sparse<T>,
    operator: Sparse<T>,
}

phistep_core::debug_by_name!(Nonlocal<T, S> where T, S);

impl<T: Scalar, S: Discretisation<T>> Nonlocal<T, S> {
    /// Changes the conditions of `space`, whose unknowns must be values at nodes. `weight(point, x)`
    /// is that of the node at `x` in the value at a Dirichlet `point`, quadrature weight included.
    pub fn new(space: S, weight: impl Fn(&BoundaryPoint, Point) -> T) -> Result<Self> {
        let (n, boundary) = (space.operator().dim(), space.boundary());
        let Some(mut entries) = space.operator().triplets().filter(|_| !space.has_boundary_mass())
        else {
            let reason =
                "a nonlocal condition needs a sparse operator without a mass matrix".into();
            return Err(Error::Unsuitable { reason, cure: "use finite differences" });
        };
        let nonzero = |x: Vec<T>| x.into_iter().enumerate().filter(|entry| entry.1 != T::ZERO);
        let mut kernel = Vec::new();
        for (index, point) in boundary.iter().enumerate() {
            let row = space.sample(&|x| weight(point, x));
            vector::check_finite("the weights of a nonlocal condition", &row)?;
            let row = Vec::from_iter(nonzero(row));
            if !row.is_empty() && point.condition != Condition::DIRICHLET {
                let reason = "only a Dirichlet condition can be made nonlocal".into();
                return Err(Error::Unsuitable {
                    reason,
                    cure: "give the other sides the weight 0",
                });
            }
            let (mut datum, mut column) = (vec![T::ZERO; boundary.len()], vec![T::ZERO; n]);
            datum[index] = T::ONE;
            space.add_boundary(&mut column, &datum);
            entries.extend(
                nonzero(column).flat_map(|(i, c)| row.iter().map(move |&(j, k)| (i, j, c * k))),
            );
            kernel.extend(row.into_iter().map(|(j, k)| (index, j, k)));
        }
        let kernel = Sparse::new(boundary.len(), n, kernel)?;
        Ok(Self { kernel, operator: Sparse::new(n, n, entries)?, space })
    }
}

impl<T: Scalar, S: Discretisation<T>> Discretisation<T> for Nonlocal<T, S> {
    fn operator(&self) -> &dyn Resolvent<T> {
        &self.operator
    }

    fn node_count(&self) -> usize {
        self.space.node_count()
    }

    fn nodes(&self) -> Vec<Point> {
        self.space.nodes()
    }

    fn boundary(&self) -> &[BoundaryPoint] {
        self.space.boundary()
    }

    fn add_boundary(&self, out: &mut [T], data: &[T]) {
        self.space.add_boundary(out, data);
    }

    fn restrict(&self, unknowns: &mut [T], nodal: &[T]) {
        self.space.restrict(unknowns, nodal);
    }

    fn expand(&self, nodal: &mut [T], unknowns: &[T], data: &[T]) {
        let mut values = data.to_vec();
        self.kernel.add_product(&mut values, unknowns);
        self.space.expand(nodal, unknowns, &values);
    }

    fn boundary_values(&self, values: &mut [T], nodal: &[T]) {
        self.space.boundary_values(values, nodal);
    }

    fn normal_derivatives(&self, derivatives: &mut [T], nodal: &[T]) {
        self.space.normal_derivatives(derivatives, nodal);
    }

    fn l2_norm(&self, unknowns: &[T]) -> f64 {
        self.space.l2_norm(unknowns)
    }
}
