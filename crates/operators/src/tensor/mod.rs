//! Tensor-product discretisations on a box:
//!
//! ```math
//! A u = \sum \text{weight} \; c(x) D_x^i D_y^j D_z^k u,
//! ```
//!
//! where each `D` is a matrix of a [`Line`]. The lines decide the scheme, and may differ.

mod diagonalisation;
mod geometry;
mod layout;
mod line;
mod map;
mod operator;
mod polynomial;
mod terms;

use std::array::from_fn;
use std::ops::Range;
use std::sync::OnceLock;

pub use diagonalisation::Diagonalisation;
pub use line::{Line, LineScheme};
pub use map::KroneckerProduct;
use phistep_core::{BoundaryPoint, Coefficient, Discretisation, Error, Operator, Point};
use phistep_core::{Pool, Resolvent, Result, Scalar, vector};

use self::geometry::Geometry;
use self::layout::{Index, Layout, indices, offset};
use self::map::{Map, Passes};
pub use self::polynomial::AxisPolynomial;
use self::terms::TensorTerm;
use crate::{KroneckerSum, Sparse};

/// The most entries that are assembled into one matrix, which takes about 2 GB.
const MAX_ENTRIES: f64 = 3e7;

/// A linear operator with its boundary conditions on a product of one to three [`Line`]s.
///
/// Nodal values and unknowns are in C order. Boundary data are ordered by side, then by
/// condition, then over all nodes of the side. See `phistep_spectral::chebyshev` for an example.
#[derive(Debug)]
pub struct Tensor<T> {
    layout: Layout<T>,
    terms: Vec<TensorTerm<T>>,
    /// By axis and order, from the state to the derivative at all nodes and at the unknowns.
    at_nodes: Vec<Vec<Map<T>>>,
    at_unknowns: Vec<Vec<Map<T>>>,
    /// The quadrature weight of each unknown.
    weights: Vec<f64>,
    separated: Option<KroneckerSum<T>>,
    /// A bound on the entries of `A0`.
    entries: f64,
    assembled: OnceLock<Sparse<T>>,
    geometry: OnceLock<Geometry<T>>,
    /// Room for the state, and for the passes over it.
    scratch: Pool<(Vec<T>, Passes<T>)>,
}

impl<T: Scalar> Tensor<T> {
    /// The sum of `terms`, each a weight, the order of a derivative along each axis, and a
    /// coefficient.
    ///
    /// The ends of a line must have the conditions that the highest derivative along it needs,
    /// unless there is none. A term of weight zero counts for that, and so can stand for a
    /// derivative in the reaction.
    pub fn new(lines: Vec<Line>, terms: &[(T, [usize; 3], Coefficient)]) -> Result<Self> {
        let (axes, size) = (lines.len(), lines.iter().map(|l| l.states() as f64).product());
        Error::check_range("the number of axes", axes as f64, (1..=3).contains(&axes), "1 to 3")?;
        Error::check_range("the number of nodes", size, size <= u32::MAX.into(), "below 2^32")?;
        let layout = Layout::new(lines);
        terms::check(&layout, terms)?;
        let present = terms.iter().filter(|term| term.0 != T::ZERO);
        let terms =
            present.map(|term| TensorTerm::new(&layout, term)).collect::<Result<Vec<_>>>()?;
        let separated = terms::separate(&layout, &terms)?;
        let entries = terms.iter().map(|term| terms::count(&layout, term.orders)).sum();
        if separated.is_none() && entries > MAX_ENTRIES {
            return Err(too_large(
                "the operator does not separate by axis, and its matrix",
                entries,
            ));
        }
        let maps = |rows: fn(&Line) -> Range<usize>| {
            let each = |l: &Line| l.derivatives.iter().map(|d| Map::new(d, rows(l))).collect();
            layout.lines.iter().map(each).collect()
        };
        let weight = |at: Index| layout.lines.iter().zip(at).map(|(l, i)| l.weights()[i]).product();
        Ok(Self {
            at_nodes: maps(|line| 0..line.nodes().len()),
            at_unknowns: maps(Line::unknowns),
            weights: indices(layout.unknowns()).map(weight).collect(),
            layout,
            terms,
            separated,
            entries,
            assembled: OnceLock::new(),
            geometry: OnceLock::new(),
            scratch: Pool::default(),
        })
    }

    /// The line along each axis.
    pub fn lines(&self) -> &[Line] {
        &self.layout.lines
    }

    /// The position of each unknown.
    pub fn positions(&self) -> Vec<Point> {
        self.layout.positions(self.layout.unknowns())
    }

    /// `A0` as a sum over the axes, if it is separable.
    pub fn kronecker_sum(&self) -> Option<&KroneckerSum<T>> {
        self.separated.as_ref()
    }

    /// `A0` as a polynomial in the second differences along the axes, if it is one.
    #[doc(hidden)]
    pub fn polynomial(&self) -> Option<AxisPolynomial<T>> {
        AxisPolynomial::new(self.lines(), &self.terms)
    }

    /// A bound on the entries of [`to_sparse`](Self::to_sparse). With dense lines in three
    /// dimensions they may be far more than memory holds.
    pub fn nonzeros(&self) -> f64 {
        self.entries
    }

    /// The matrix `A0`.
    pub fn to_sparse(&self) -> Sparse<T> {
        let entries = self.terms.iter().flat_map(|term| {
            let entries = terms::entries(&self.layout, term.orders, self.layout.unknowns());
            entries.map(|(i, j, a)| (i, j, term.factor(i).times(a)))
        });
        Sparse::compress(self.dim(), self.dim(), &entries.collect::<Vec<_>>())
    }

    /// Writes the derivative of these `orders` at all nodes to `nodal`.
    ///
    /// # Panics
    /// If a slice has another length, or an order is above 4 or along an axis that the box lacks.
    pub fn derivative(&self, nodal: &mut [T], orders: [usize; 3], unknowns: &[T], data: &[T]) {
        self.check_orders(orders);
        assert_eq!(unknowns.len(), self.dim(), "the unknowns have another length");
        self.scratch.with(|(state, passes)| {
            self.layout.gather(state, passes, Some(unknowns), Some(data));
            nodal.copy_from_slice(differentiate(passes, &self.at_nodes, orders, state));
        });
    }

    /// The matrix of [`derivative`](Self::derivative) for zero data: all nodes by unknowns.
    ///
    /// # Panics
    /// If an order is above 4 or along an axis that the box lacks.
    pub fn derivative_matrix(&self, orders: [usize; 3]) -> Sparse<T> {
        self.check_orders(orders);
        let entries = terms::entries(&self.layout, orders, self.layout.all());
        let entries: Vec<_> = entries.map(|(i, j, a)| (i, j, T::from(a))).collect();
        Sparse::compress(self.node_count(), self.dim(), &entries)
    }

    /// Lends `work` the product of the lines' states for these `data` and no unknowns. Along each
    /// axis the state has the unknowns and then the data, so its corners hold `B_x B_y u`.
    ///
    /// # Panics
    /// If `data` is too short.
    #[doc(hidden)]
    pub fn with_state<R>(&self, data: &[T], work: impl FnOnce(&[T]) -> R) -> R {
        self.scratch.with(|(state, passes)| {
            self.layout.gather(state, passes, None, Some(data));
            work(state)
        })
    }

    fn check_orders(&self, orders: Index) {
        let missing = &orders[self.lines().len()..];
        assert!(missing.iter().all(|&order| order == 0), "a derivative along a missing axis");
    }

    /// `out += A0 unknowns + C data`.
    fn add_terms(&self, out: &mut [T], unknowns: Option<&[T]>, data: Option<&[T]>) {
        self.scratch.with(|(state, passes)| {
            self.layout.gather(state, passes, unknowns, data);
            for term in &self.terms {
                let derivative = differentiate(passes, &self.at_unknowns, term.orders, state);
                let pairs = out.iter_mut().zip(derivative).enumerate();
                pairs.for_each(|(i, (y, &x))| *y += term.factor(i) * x);
            }
        });
    }
}

fn differentiate<'a, T: Scalar>(
    passes: &'a mut Passes<T>,
    maps: &[Vec<Map<T>>],
    orders: Index,
    state: &'a [T],
) -> &'a [T] {
    let one = Map::Identity(1);
    passes.run(from_fn(|axis| maps.get(axis).map_or(&one, |maps| &maps[orders[axis]])), state)
}

fn too_large(what: &str, entries: f64) -> Error {
    let reason = format!("{what} would have {entries:.1e} entries");
    Error::Unsuitable { reason, cure: "use fewer nodes" }
}

impl<T: Scalar> Discretisation<T> for Tensor<T> {
    fn operator(&self) -> &dyn Resolvent<T> {
        self
    }

    fn node_count(&self) -> usize {
        self.layout.node_shape().iter().product()
    }

    fn nodes(&self) -> Vec<Point> {
        self.layout.positions(self.layout.all())
    }

    fn boundary(&self) -> &[BoundaryPoint] {
        &self.layout.points
    }

    fn add_boundary(&self, out: &mut [T], data: &[T]) {
        if data.iter().any(|&datum| datum != T::ZERO) {
            self.add_terms(out, None, Some(data));
        }
    }

    fn restrict(&self, unknowns: &mut [T], nodal: &[T]) {
        let (shape, nodes) = (self.layout.node_shape(), indices(self.layout.unknowns()));
        nodes.enumerate().for_each(|(i, at)| unknowns[i] = nodal[offset(shape, at)]);
    }

    fn expand(&self, nodal: &mut [T], unknowns: &[T], data: &[T]) {
        self.derivative(nodal, [0; 3], unknowns, data);
    }

    fn boundary_values(&self, values: &mut [T], nodal: &[T]) {
        let shape = self.layout.node_shape();
        let nodes = self.layout.faces.iter().flat_map(|face| indices(self.layout.on(face.side)));
        nodes.enumerate().for_each(|(i, at)| values[i] = nodal[offset(shape, at)]);
    }

    fn normal_derivatives(&self, derivatives: &mut [T], nodal: &[T]) {
        let shape = self.layout.node_shape();
        for face in &self.layout.faces {
            let (axis, outward) = (face.side.axis(), face.side.outward());
            for (mut at, datum) in indices(self.layout.on(face.side)).zip(face.data.clone()) {
                let terms =
                    self.lines()[axis].slopes.row(usize::from(outward > 0.0)).map(|(j, a)| {
                        at[axis] = j;
                        nodal[offset(shape, at)].times(outward * a)
                    });
                derivatives[datum] = terms.sum();
            }
        }
    }

    /// By the quadrature of the lines, over the nodes that carry unknowns.
    fn l2_norm(&self, unknowns: &[T]) -> f64 {
        vector::weighted_dot(&self.weights, unknowns, unknowns).re().sqrt()
    }
}
