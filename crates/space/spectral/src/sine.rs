//! Sine series on a box, for functions that vanish on its sides with their even derivatives:
//!
//! ```math
//! u(x) = \sum_{0 < k < \text{cells}} c_k \sin(\kappa_k (x - \text{from})), \qquad
//! \kappa_k = \frac{\pi k}{\text{to} - \text{from}},
//! ```
//!
//! and products of these. Even derivatives are diagonal, and odd ones are cosine series.

use std::f64::consts::PI;

use phistep_core::{Axis, BoundaryPoint, Discretisation, Error, Point, Resolvent};
use phistep_core::{Pool, Result, Scalar, vector};
use phistep_operators::{Banded, Modes, Transform};

const SIZES: &str = "the arrays have the lengths of this space";

/// An operator with constant coefficients of even derivatives, between zero Dirichlet sides.
///
/// The unknowns are the coefficients, in C order. The nodes are equally spaced and include the
/// sides, which take no data.
///
/// ```
/// use phistep_core::{Axis, Discretisation};
/// use phistep_spectral::SineSeries;
///
/// let space = SineSeries::new(&[Axis::new(0.0, std::f64::consts::PI, 4)], &[(1.0, [2, 0, 0])])?;
/// assert_eq!(space.symbol(), [-1.0, -4.0, -9.0]);
/// let coefficients = space.sample(&|[x, ..]| 5.0 * (2.0 * x).sin());
/// assert!((coefficients[1] - 5.0).abs() < 1e-14);
/// # Ok::<(), phistep_core::Error>(())
/// ```
pub struct SineSeries<T> {
    axes: Vec<SineAxis>,
    symbol: Vec<T>,
    operator: Banded<T>,
    scratch: Pool<[Vec<T>; 2]>,
}

phistep_core::debug_by_name!(SineSeries<T> where T);

struct SineAxis {
    axis: Axis,
    sines: Transform,
    cosines: Transform,
}

impl SineAxis {
    fn length(&self) -> f64 {
        self.axis.ends()[1] - self.axis.ends()[0]
    }

    /// What the derivative of this order does to each coefficient.
    fn factors(&self, order: usize) -> impl Iterator<Item = f64> + Clone {
        let (unit, sign) = (PI / self.length(), if order % 4 < 2 { 1.0 } else { -1.0 });
        let power = i32::try_from(order).unwrap_or(i32::MAX);
        (1..self.axis.cells()).map(move |k| sign * (unit * k as f64).powi(power))
    }

    /// Takes `array` from coefficients along its first axis to a derivative along its last.
    fn evaluate<T: Scalar>(&self, array: &mut Vec<T>, spare: &mut Vec<T>, order: usize) {
        let (modes, nodes) = (self.axis.cells() - 1, self.axis.node_count());
        let lines = array.len() / modes;
        if order > 0 {
            let slabs = array.chunks_mut(lines).zip(self.factors(order));
            slabs.for_each(|(slab, factor)| vector::scale(slab, factor));
        }
        spare.clear();
        spare.resize(nodes * lines, T::ZERO);
        if order.is_multiple_of(2) {
            self.sines.inverse(&mut spare[..modes * lines], array).expect(SIZES);
            array.clear();
            for inner in spare.chunks(modes).take(lines) {
                array.push(T::ZERO);
                array.extend_from_slice(inner);
                array.push(T::ZERO);
            }
        } else {
            spare[lines..][..array.len()].copy_from_slice(array);
            array.resize(spare.len(), T::ZERO);
            self.cosines.inverse(array, spare).expect(SIZES);
        }
    }
}

impl<T: Scalar> SineSeries<T> {
    /// The sum of `terms`, each a weight and the even order of a derivative along each axis.
    pub fn new(axes: &[Axis], terms: &[(T, [usize; 3])]) -> Result<Self> {
        let count = axes.len();
        Error::check_range("the number of axes", count as f64, (1..=3).contains(&count), "1 to 3")?;
        let nodes = axes.iter().map(|axis| axis.node_count() as f64).product();
        Error::check_range("the number of nodes", nodes, nodes <= u32::MAX.into(), "below 2^32")?;
        let odd = terms.iter().flat_map(|term| term.1).any(|order| order % 2 == 1);
        if odd || axes.iter().any(Axis::is_periodic) {
            let reason = "a sine series has no periodic axis, and only even derivatives".into();
            return Err(Error::Unsuitable { reason, cure: "use a Fourier series or collocation" });
        }
        let plan = |&axis: &Axis| {
            axis.validate()?;
            let sines = Transform::new(Modes::Sine, axis.cells() - 1)?;
            Ok(SineAxis { axis, sines, cosines: Transform::new(Modes::Cosine, axis.cells() + 1)? })
        };
        let axes = axes.iter().map(plan).collect::<Result<Vec<_>>>()?;
        let mut symbol = vec![T::ZERO; axes.iter().map(|a| a.axis.cells() - 1).product()];
        for &(weight, orders) in terms {
            let stray = orders[count..].iter().copied().max().unwrap_or(0) as f64;
            Error::check_range(
                "the order of a derivative",
                stray,
                stray == 0.0,
                "0 without its axis",
            )?;
            let term = axes.iter().zip(orders).fold(vec![weight], |outer, (axis, order)| {
                outer.iter().flat_map(|a| axis.factors(order).map(|b| a.times(b))).collect()
            });
            vector::add_scaled(&mut symbol, T::ONE, &term);
        }
        vector::check_finite("the symbol of the operator", &symbol)?;
        let operator = Banded::new(symbol.len(), [(0, symbol.clone())])?;
        Ok(Self { axes, symbol, operator, scratch: Pool::default() })
    }

    /// The diagonal of the operator.
    pub fn symbol(&self) -> &[T] {
        &self.symbol
    }

    /// Writes the derivative of these `orders` at all nodes to `nodal`.
    ///
    /// # Panics
    /// If a slice has another length.
    pub fn derivative(&self, nodal: &mut [T], orders: [usize; 3], unknowns: &[T]) {
        if orders[self.axes.len()..].iter().any(|&order| order > 0) {
            return nodal.fill(T::ZERO);
        }
        self.passes(nodal, unknowns, |axis, array, spare| {
            self.axes[axis].evaluate(array, spare, orders[axis]);
        });
    }

    /// Sends `input` through one `pass` for each axis.
    fn passes(&self, out: &mut [T], input: &[T], pass: impl Fn(usize, &mut Vec<T>, &mut Vec<T>)) {
        self.scratch.with(|[array, spare]| {
            array.clear();
            array.extend_from_slice(input);
            (0..self.axes.len()).for_each(|axis| pass(axis, array, spare));
            out.copy_from_slice(array);
        });
    }
}

impl<T: Scalar> Discretisation<T> for SineSeries<T> {
    fn operator(&self) -> &dyn Resolvent<T> {
        &self.operator
    }

    fn node_count(&self) -> usize {
        self.axes.iter().map(|a| a.axis.node_count()).product()
    }

    fn nodes(&self) -> Vec<Point> {
        self.axes.iter().enumerate().fold(vec![[0.0; 3]], |outer, (index, along)| {
            let moved = |mut point: Point, x: f64| {
                point[index] = x;
                point
            };
            let line = along.axis.nodes();
            outer.iter().flat_map(|&point| line.iter().map(move |&x| moved(point, x))).collect()
        })
    }

    fn boundary(&self) -> &[BoundaryPoint] {
        &[]
    }

    fn add_boundary(&self, _: &mut [T], _: &[T]) {}

    /// Interpolates at the inner nodes.
    fn restrict(&self, unknowns: &mut [T], nodal: &[T]) {
        self.passes(unknowns, nodal, |axis, array, spare| {
            let SineAxis { axis, sines, .. } = &self.axes[axis];
            let lines = array.len() / axis.node_count();
            let inner = &array[lines..array.len() - lines];
            spare.resize(inner.len(), T::ZERO);
            sines.forward(spare, inner).expect(SIZES);
            std::mem::swap(array, spare);
        });
    }

    fn expand(&self, nodal: &mut [T], unknowns: &[T], _: &[T]) {
        self.derivative(nodal, [0; 3], unknowns);
    }

    fn boundary_values(&self, _: &mut [T], _: &[T]) {}

    fn normal_derivatives(&self, _: &mut [T], _: &[T]) {}

    /// By Parseval's identity.
    fn l2_norm(&self, unknowns: &[T]) -> f64 {
        let volume: f64 = self.axes.iter().map(|axis| 0.5 * axis.length()).product();
        (volume * vector::dot(unknowns, unknowns).re()).sqrt()
    }
}
