//! The discretisation of one field: `A u = F` becomes `A0 U + C g = P F + D B F`.

use phistep_core::{BoundaryPoint, Discretisation, Point, Resolvent, Scalar, vector};
use phistep_fd::Grid;
use phistep_operators::{KroneckerProduct, PencilSum, Tensor};

use crate::CompactBuilder;

/// Constant diffusion and decay on a box, by compact differences.
///
/// Nodes, unknowns and data are those of the [explicit](Self::explicit) scheme on the same grid.
#[derive(Debug)]
pub struct Compact<T> {
    pub(crate) explicit: Tensor<T>,
    pub(crate) operator: PencilSum<T>,
    /// The left side of the scheme, on the state of the explicit one.
    pub(crate) terms: Vec<(T, KroneckerProduct<T>)>,
    /// `[I D]`, on the state of the explicit scheme.
    pub(crate) projection: KroneckerProduct<T>,
}

impl<T: Scalar> Compact<T> {
    /// Starts to describe an operator on `grid`.
    pub fn builder(grid: Grid) -> CompactBuilder<T> {
        CompactBuilder::new(grid)
    }

    /// `A0` as a sum over the axes. The first holds the multiple of `u`.
    pub fn pencil_sum(&self) -> &PencilSum<T> {
        &self.operator
    }

    /// Explicit differences of fourth order, for the derivatives in a reaction.
    pub fn explicit(&self) -> &Tensor<T> {
        &self.explicit
    }

    fn add_term(&self, out: &mut [T], weight: T, product: &KroneckerProduct<T>, data: &[T]) {
        self.explicit.with_state(data, |state| {
            product.with_product(state, |term| vector::add_scaled(out, weight, term));
        });
    }
}

fn vanishes<T: Scalar>(data: &[T]) -> bool {
    data.iter().all(|&datum| datum == T::ZERO)
}

impl<T: Scalar> Discretisation<T> for Compact<T> {
    fn operator(&self) -> &dyn Resolvent<T> {
        &self.operator
    }

    fn node_count(&self) -> usize {
        self.explicit.node_count()
    }

    fn nodes(&self) -> Vec<Point> {
        self.explicit.nodes()
    }

    fn boundary(&self) -> &[BoundaryPoint] {
        self.explicit.boundary()
    }

    fn add_boundary(&self, out: &mut [T], data: &[T]) {
        if !vanishes(data) {
            let mut load = vec![T::ZERO; out.len()];
            self.terms
                .iter()
                .for_each(|(weight, term)| self.add_term(&mut load, *weight, term, data));
            self.operator.solve_mass(&mut load);
            vector::add_scaled(out, T::ONE, &load);
        }
    }

    fn add_boundary_mass(&self, out: &mut [T], data: &[T]) {
        if !vanishes(data) {
            self.add_term(out, T::ONE, &self.projection, data);
        }
    }

    fn has_boundary_mass(&self) -> bool {
        !self.boundary().is_empty()
    }

    fn project(&self, rates: &mut [T], nodal: &[T]) {
        let [mut traces, mut slopes] = [(); 2].map(|()| vec![T::ZERO; self.boundary().len()]);
        self.boundary_values(&mut traces, nodal);
        self.normal_derivatives(&mut slopes, nodal);
        for ((trace, slope), point) in traces.iter_mut().zip(slopes).zip(self.boundary()) {
            *trace = trace.times(point.condition.value) + slope.times(point.condition.normal);
        }
        self.restrict(rates, nodal);
        self.add_boundary_mass(rates, &traces);
    }

    fn restrict(&self, unknowns: &mut [T], nodal: &[T]) {
        self.explicit.restrict(unknowns, nodal);
    }

    fn expand(&self, nodal: &mut [T], unknowns: &[T], data: &[T]) {
        self.explicit.expand(nodal, unknowns, data);
    }

    fn boundary_values(&self, values: &mut [T], nodal: &[T]) {
        self.explicit.boundary_values(values, nodal);
    }

    fn normal_derivatives(&self, derivatives: &mut [T], nodal: &[T]) {
        self.explicit.normal_derivatives(derivatives, nodal);
    }

    fn l2_norm(&self, unknowns: &[T]) -> f64 {
        self.explicit.l2_norm(unknowns)
    }
}
