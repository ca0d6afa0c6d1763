//! The symmetric ultraspherical method (Aurentz and Slevinsky 2020; Appiah-Kubi 2020): Galerkin's
//! method on recombined Legendre polynomials, `B U' = A U + b` with banded `A` and `B`.
//!
//! The unknowns `U` are the coefficients of the L2 projection `P u` on the basis. With `w` a
//! polynomial of low degree that has the boundary data,
//!
//! ```math
//! u = \sum_n (U - P w)_n \rho_n + w, \qquad C g = P L w - A_0 P w,
//! ```
//!
//! so that no time derivative of the data enters.

use phistep_core::{Axis, BoundaryPoint, Complex64, Discretisation, Factor, Fill, Hints, Operator};
use phistep_core::{Point, Pool, Resolvent, Result, Scalar, vector};
use phistep_operators::{Pencil, Sparse};

use super::assembly::{Element, Place};
use super::chebyshev::Grid;
use super::legendre::{self, GalerkinTerm, Window};
use super::{GalerkinBuilder, LegendreChebyshev};

const SIZES: &str = "the slices have the lengths of the space";

/// A spectral discretisation of an interval, whose time and memory grow linearly with the degree.
///
/// It is its own operator. The nodes are the Chebyshev points of each element, ends included.
/// `C g` grows like the degree to the power of twice the order, so give it boundary data through
/// a lifting, even constant ones.
///
/// ```
/// use phistep_core::{Axis, Condition, Discretisation, Side};
/// use phistep_spectral::Galerkin;
///
/// // u'' = u with u(0) = 1 and u'(1) = e.
/// let space = Galerkin::builder(Axis::new(0.0, 1.0, 16))
///     .term(1.0, 2, 1.0)
///     .boundary(Side::XMin, Condition::DIRICHLET)
///     .boundary(Side::XMax, Condition::NEUMANN)
///     .build()?;
/// let (data, mut u) = ([1.0, 1_f64.exp()], [0.0; 17]);
/// space.expand(&mut u, &space.extend(1.0, &data)?, &data);
/// assert!((u[8] - 0.5_f64.exp()).abs() < 1e-14);
/// # Ok::<(), phistep_core::Error>(())
/// ```
pub struct Galerkin<T> {
    /// The ends of the elements.
    cuts: Vec<f64>,
    degree: usize,
    /// A row for each unknown, with the Legendre coefficients of its function on all elements.
    basis: Sparse<f64>,
    pencil: Pencil<T>,
    boundary: Vec<BoundaryPoint>,
    lifts: Vec<Lift<T>>,
    grid: Grid,
    conversion: LegendreChebyshev,
    pool: Pool<Vec<f64>>,
}

phistep_core::debug_by_name!(Galerkin<T> where T);

/// The polynomial `w` of one datum.
struct Lift<T> {
    series: Window<f64>,
    /// `P w`.
    projection: Vec<T>,
    /// `P L w`.
    image: Vec<T>,
    /// The column of `C`.
    source: Vec<T>,
}

impl<T: Scalar> Galerkin<T> {
    /// Starts to describe a space whose degree is the number of cells of `axis`.
    pub fn builder(axis: Axis) -> GalerkinBuilder<T> {
        GalerkinBuilder::new(axis)
    }

    pub(super) fn assemble(
        cuts: Vec<f64>,
        degree: usize,
        elements: &[Element<T>],
        interleaved: bool,
        boundary: Vec<BoundaryPoint>,
    ) -> Result<Self> {
        let key = |place: Place| (if interleaved { 0 } else { place.site }, place);
        let mut keys =
            Vec::from_iter(elements.iter().flat_map(|e| &e.shapes).map(|s| key(s.place)));
        keys.sort_unstable();
        keys.dedup();
        let (n, identity) =
            (keys.len(), [GalerkinTerm { weight: 1.0, order: 0, series: vec![1.0] }]);
        let (mut basis, mut mass, mut stiffness, mut loads) = (vec![], vec![], vec![], vec![]);
        for (element, offset) in elements.iter().zip((0..).step_by(degree + 1)) {
            let number = |place| keys.partition_point(|&other| other < key(place));
            let at = Vec::from_iter(element.shapes.iter().map(|shape| number(shape.place)));
            for (shape, &i) in element.shapes.iter().zip(&at) {
                basis.extend(shape.series.entries().map(|(k, c)| (i, offset + k, c)));
            }
            let first = loads.len();
            let moved = |w: &Window<f64>| Window { start: offset, values: w.values.clone() };
            loads.extend(element.lifts.iter().map(|w| (moved(w), vec![T::ZERO; n])));
            element.integrate(
                &identity,
                |_| 0.0,
                |i, j, b| mass.push((at[i], at[j], b)),
                |_, _, _| (),
            );
            let entry = |i: usize, j: usize, a| stiffness.push((at[i], at[j], a));
            element.integrate(
                &element.terms,
                |f| f,
                entry,
                |i, k, a| loads[first + k].1[at[i]] = a,
            );
        }
        let mut space = Self {
            basis: Sparse::new(n, elements.len() * (degree + 1), basis)?,
            pencil: Pencil::new(Sparse::new(n, n, mass)?, Sparse::new(n, n, stiffness)?)?,
            grid: Grid::new(degree)?,
            conversion: LegendreChebyshev::new(degree + 1),
            pool: Pool::default(),
            lifts: Vec::new(),
            cuts,
            degree,
            boundary,
        };
        space.lifts = loads.into_iter().map(|(series, load)| space.lift(series, load)).collect();
        Ok(space)
    }

    fn lift(&self, series: Window<f64>, mut image: Vec<T>) -> Lift<T> {
        let [mut projection, mut source] = [(); 2].map(|()| vec![T::ZERO; self.dim()]);
        let mut whole = vec![T::ZERO; self.node_count()];
        series.entries().for_each(|(k, c)| whole[k] = c.into());
        self.project(&mut projection, &mut whole);
        self.pencil.solve_mass(&mut image);
        self.apply(&mut source, &projection);
        vector::combine(&mut source, -T::ONE, &[(T::ONE, &image)]);
        Lift { series, projection, image, source }
    }

    /// Writes the derivative of this `order` of the function with these unknowns and boundary data.
    /// Empty `data` stand for zeros.
    ///
    /// # Panics
    /// If a slice has the wrong length.
    pub fn derivative(&self, nodal: &mut [T], order: usize, unknowns: &[T], data: &[T]) {
        assert_eq!((nodal.len(), unknowns.len()), (self.node_count(), self.dim()), "{SIZES}");
        self.pool.lend(nodal.len() + unknowns.len(), |scratch: &mut [T]| {
            let (series, homogeneous) = scratch.split_at_mut(nodal.len());
            homogeneous.copy_from_slice(unknowns);
            for (lift, &datum) in self.lifts.iter().zip(data) {
                vector::add_scaled(homogeneous, -datum, &lift.projection);
                lift.series.entries().for_each(|(k, c)| series[k] += datum.times(c));
            }
            self.add_series(series, 1.0, homogeneous);
            let elements =
                series.chunks_mut(self.degree + 1).zip(nodal.chunks_mut(self.degree + 1));
            for ((series, values), half_length) in elements.zip(self.half_lengths()) {
                (0..order).for_each(|_| legendre::differentiate(series, half_length.recip()));
                self.conversion.to_chebyshev(series).expect(SIZES);
                self.grid.evaluate(values, series).expect(SIZES);
            }
        });
    }

    /// Half the length of each element.
    pub fn half_lengths(&self) -> impl Iterator<Item = f64> {
        self.cuts.windows(2).map(|ends| 0.5 * (ends[1] - ends[0]))
    }

    fn add_series(&self, series: &mut [T], sign: f64, unknowns: &[T]) {
        for (i, u) in unknowns.iter().enumerate() {
            self.basis.row(i).for_each(|(k, c)| series[k] += u.times(sign * c));
        }
    }

    /// The projection of a Legendre `series`, which is used up. The normal equations square the
    /// condition of the basis, so a second pass projects what the first has left.
    fn project(&self, unknowns: &mut [T], series: &mut [T]) {
        self.project_roughly(unknowns, series);
        self.add_series(series, -1.0, unknowns);
        self.pool.lend(unknowns.len(), |rest: &mut [T]| {
            self.project_roughly(rest, series);
            vector::add_scaled(unknowns, T::ONE, rest);
        });
    }

    fn project_roughly(&self, unknowns: &mut [T], series: &[T]) {
        self.pool.lend(series.len(), |moments: &mut [T]| {
            let degrees =
                self.half_lengths().flat_map(|half| (0..=self.degree).map(move |n| (half, n)));
            for ((moment, a), (half, n)) in moments.iter_mut().zip(series).zip(degrees) {
                *moment = a.times(half * legendre::square_norm(n));
            }
            for (i, u) in unknowns.iter_mut().enumerate() {
                *u = self.basis.row(i).map(|(k, c)| moments[k].times(c)).sum();
            }
        });
        self.pencil.solve_mass(unknowns);
    }
}

impl<T: Scalar> Operator<T> for Galerkin<T> {
    fn dim(&self) -> usize {
        self.pencil.dim()
    }

    fn apply(&self, y: &mut [T], x: &[T]) {
        self.pencil.apply(y, x);
    }

    fn inner(&self, x: &[T], y: &[T]) -> T {
        self.pencil.inner(x, y)
    }

    /// The largest modulus of the function at the nodes.
    fn max_norm(&self, x: &[T]) -> f64 {
        self.pool.lend(self.node_count(), |nodal: &mut [T]| {
            self.expand(nodal, x, &[]);
            vector::max_norm(nodal)
        })
    }

    fn hints(&self) -> Hints {
        self.pencil.hints()
    }
}

impl<T: Scalar> Resolvent<T> for Galerkin<T> {
    fn factor(&self, shift: T) -> Result<Box<dyn Factor<T> + '_>> {
        self.pencil.factor(shift)
    }

    fn factor_complex(&self, shift: Complex64) -> Result<Box<dyn Factor<Complex64> + '_>> {
        self.pencil.factor_complex(shift)
    }

    fn fill(&self) -> Option<Fill> {
        self.pencil.fill()
    }
}

impl<T: Scalar> Discretisation<T> for Galerkin<T> {
    fn operator(&self) -> &dyn Resolvent<T> {
        self
    }

    fn node_count(&self) -> usize {
        self.basis.shape().1
    }

    fn nodes(&self) -> Vec<Point> {
        let points = self.cuts.windows(2).flat_map(|ends| self.grid.points([ends[0], ends[1]]));
        let mut nodes = Vec::from_iter(points.map(|x| [x, 0.0, 0.0]));
        // Each element sees a formula that jumps at a break from its own side.
        let gap = 4.0 * f64::EPSILON * vector::max_norm(&self.cuts);
        for first in (0..nodes.len()).step_by(self.degree + 1).skip(1) {
            nodes[first - 1][0] -= gap;
            nodes[first][0] += gap;
        }
        nodes
    }

    fn boundary(&self) -> &[BoundaryPoint] {
        &self.boundary
    }

    fn add_boundary(&self, out: &mut [T], data: &[T]) {
        self.lifts.iter().zip(data).for_each(|(lift, &g)| vector::add_scaled(out, g, &lift.source));
    }

    fn add_lift(&self, lift: &mut [T], image: &mut [T], data: &[T]) {
        for (unit, &datum) in self.lifts.iter().zip(data) {
            vector::add_scaled(lift, datum, &unit.projection);
            vector::add_scaled(image, datum, &unit.image);
        }
    }

    fn restrict(&self, unknowns: &mut [T], nodal: &[T]) {
        self.pool.lend(self.node_count(), |series: &mut [T]| {
            for (series, values) in
                series.chunks_mut(self.degree + 1).zip(nodal.chunks(self.degree + 1))
            {
                self.grid.interpolate(series, values).expect(SIZES);
                self.conversion.to_legendre(series).expect(SIZES);
            }
            self.project(unknowns, series);
        });
    }

    fn expand(&self, nodal: &mut [T], unknowns: &[T], data: &[T]) {
        self.derivative(nodal, 0, unknowns, data);
    }

    fn boundary_values(&self, values: &mut [T], nodal: &[T]) {
        let ends = [nodal[0], nodal[nodal.len() - 1]];
        values.iter_mut().zip(&self.boundary).for_each(|(value, point)| *value = ends[point.side]);
    }

    fn normal_derivatives(&self, derivatives: &mut [T], nodal: &[T]) {
        for (derivative, point) in derivatives.iter_mut().zip(&self.boundary) {
            let (element, len) = (point.side * (self.cuts.len() - 2), self.degree + 1);
            *derivative = self.pool.lend(len, |series: &mut [T]| {
                self.grid.interpolate(series, &nodal[element * len..][..len]).expect(SIZES);
                let slope = |k: usize| point.normal[0].powi(k as i32) * (k as f64).powi(2);
                let sum: T = series.iter().enumerate().map(|(k, a)| a.times(slope(k))).sum();
                sum.times(2.0 / (self.cuts[element + 1] - self.cuts[element]))
            });
        }
    }

    fn l2_norm(&self, unknowns: &[T]) -> f64 {
        self.norm(unknowns)
    }
}
