//! The Fourier pseudospectral method on a periodic box (Cox and Matthews 2002):
//!
//! ```math
//! u(x) = \sum_k c_k \exp(i k \cdot x).
//! ```
//!
//! The unknowns are the coefficients. Derivatives act on them, and products on nodal values.

mod basis;
mod operator;
mod waves;

use phistep_core::{
    Axis, BoundaryPoint, Coefficient, Complex64, Discretisation, Error, Point, Side,
};
use phistep_core::{Resolvent, Result, Scalar, vector};

use self::basis::Basis;
use self::operator::{Differential, FourierTerm};

/// A linear operator on a periodic box of any size, in one to three dimensions.
///
/// The unknowns of a real field are the real and imaginary parts of half its coefficients.
///
/// ```
/// use phistep_core::{Axis, Discretisation};
/// use phistep_spectral::Fourier;
///
/// let space = Fourier::builder([Axis::periodic(0.0, 1.0, 15)]).laplace(1.0).build()?;
/// let k = std::f64::consts::TAU;
/// let mut slope = vec![0.0; 15];
/// space.derivative(&mut slope, [1, 0, 0], &space.sample(&|[x, ..]| (k * x).sin()));
/// assert!((slope[0] - k).abs() < 1e-13);
/// # Ok::<(), phistep_core::Error>(())
/// ```
pub struct Fourier<T>(Differential<T>);

phistep_core::debug_by_name!(Fourier<T> where T);

impl<T: Scalar> Fourier<T> {
    /// Starts to describe an operator on periodic `axes`.
    pub fn builder(axes: impl IntoIterator<Item = Axis>) -> FourierBuilder<T> {
        FourierBuilder {
            axes: axes.into_iter().collect(),
            terms: Vec::new(),
            fractional: Vec::new(),
        }
    }

    /// What the operator multiplies each mode by, unless a coefficient varies.
    pub fn symbol(&self) -> Option<&[Complex64]> {
        self.0.variations.is_empty().then_some(&self.0.symbol)
    }

    /// What the derivative of these `orders` along `x`, `y` and `z` multiplies each mode by.
    pub fn derivative_symbol(&self, orders: [usize; 3]) -> Vec<Complex64> {
        self.0.basis.symbol(orders)
    }

    /// What the Riesz derivative of order `alpha` along `axis` multiplies each mode by:
    /// `-|k|^alpha`.
    pub fn riesz_symbol(&self, axis: usize, alpha: f64) -> Vec<Complex64> {
        self.0.basis.fractional_symbol(axis, alpha, None)
    }

    /// What the Liouville derivative of order `alpha` that comes `from` a side multiplies each mode
    /// by: `(ik)^alpha` from below, and `(-ik)^alpha` from above.
    pub fn one_sided_symbol(&self, from: Side, alpha: f64) -> Vec<Complex64> {
        self.0.basis.fractional_symbol(from.axis(), alpha, Some(from))
    }

    /// Writes to `nodal` a derivative of the function with these `unknowns`.
    ///
    /// # Panics
    /// If a slice has the wrong length.
    pub fn derivative(&self, nodal: &mut [T], orders: [usize; 3], unknowns: &[T]) {
        self.0.basis.derivative(nodal, orders, unknowns);
    }

    /// Replaces a function by its derivative.
    ///
    /// # Panics
    /// If the slice has the wrong length.
    pub fn differentiate(&self, unknowns: &mut [T], orders: [usize; 3]) {
        self.0.basis.differentiate(unknowns, orders);
    }

    /// Removes the highest third of the modes along each axis. Applied to two factors and to their
    /// product, this leaves no aliasing (Orszag 1971).
    ///
    /// # Panics
    /// If the slice has the wrong length.
    pub fn dealias(&self, unknowns: &mut [T]) {
        self.0.basis.dealias(unknowns);
    }
}

impl<T: Scalar> Discretisation<T> for Fourier<T> {
    fn operator(&self) -> &dyn Resolvent<T> {
        &self.0
    }

    fn node_count(&self) -> usize {
        self.0.basis.waves.nodes()
    }

    fn nodes(&self) -> Vec<Point> {
        self.0.basis.nodes()
    }

    fn boundary(&self) -> &[BoundaryPoint] {
        &[]
    }

    fn add_boundary(&self, _: &mut [T], _: &[T]) {}

    fn restrict(&self, unknowns: &mut [T], nodal: &[T]) {
        self.0.basis.waves.analyse(unknowns, nodal);
    }

    fn expand(&self, nodal: &mut [T], unknowns: &[T], _: &[T]) {
        self.0.basis.waves.synthesise(nodal, unknowns);
    }

    fn boundary_values(&self, _: &mut [T], _: &[T]) {}

    fn normal_derivatives(&self, _: &mut [T], _: &[T]) {}

    fn l2_norm(&self, unknowns: &[T]) -> f64 {
        let lengths = self.0.basis.axes.iter().map(|axis| axis.ends()[1] - axis.ends()[0]);
        lengths.product::<f64>().sqrt() * self.operator().norm(unknowns)
    }
}

/// Collects the terms of a [`Fourier`] operator.
#[derive(Clone, Debug)]
#[must_use]
pub struct FourierBuilder<T> {
    axes: Vec<Axis>,
    terms: Vec<FourierTerm<T>>,
    fractional: Vec<(T, usize, f64, Option<Side>)>,
}

impl<T: Scalar> FourierBuilder<T> {
    /// Adds `weight c(x) D u`, where `D` has these `orders` along `x`, `y` and `z`.
    pub fn term(self, weight: T, orders: [usize; 3], c: impl Into<Coefficient>) -> Self {
        self.conservative_term(weight, [0; 3], c, orders)
    }

    /// Adds `weight D_after (c(x) D_before u)`.
    pub fn conservative_term(
        mut self,
        weight: T,
        after: [usize; 3],
        c: impl Into<Coefficient>,
        before: [usize; 3],
    ) -> Self {
        self.terms.push(FourierTerm { weight, after, coefficient: c.into(), before });
        self
    }

    /// Adds `weight` times the Laplacian.
    pub fn laplace(self, weight: T) -> Self {
        let second = |axis| [0, 1, 2].map(|a| if a == axis { 2 } else { 0 });
        (0..self.axes.len()).fold(self, |sum, axis| sum.term(weight, second(axis), 1.0))
    }

    /// Adds `weight` times the Riesz derivative of order `alpha` along `axis`.
    pub fn riesz(mut self, weight: T, axis: usize, alpha: f64) -> Self {
        self.fractional.push((weight, axis, alpha, None));
        self
    }

    /// Adds `weight` times the Liouville derivative of order `alpha` that comes `from` a side.
    pub fn one_sided(mut self, weight: T, from: Side, alpha: f64) -> Self {
        self.fractional.push((weight, from.axis(), alpha, Some(from)));
        self
    }

    /// Plans the transforms and samples the coefficients.
    pub fn build(self) -> Result<Fourier<T>> {
        let basis = Basis::new(self.axes)?;
        let orders = self.terms.iter().flat_map(|term| [term.after, term.before]);
        let axes = orders.map(|orders| orders.iter().rposition(|&order| order > 0).unwrap_or(0));
        for axis in axes.chain(self.fractional.iter().map(|term| term.1)) {
            let exists = axis < basis.axes.len();
            Error::check_range("the axis of a term", axis as f64, exists, "one of the box's")?;
        }
        let mut symbol = vec![Complex64::ZERO; basis.waves.modes()];
        for (weight, axis, alpha, from) in self.fractional {
            Error::check_range(
                "the order of a fractional derivative",
                alpha,
                alpha > 0.0,
                "positive",
            )?;
            vector::add_scaled(
                &mut symbol,
                weight.into(),
                &basis.fractional_symbol(axis, alpha, from),
            );
        }
        Ok(Fourier(Differential::new(basis, symbol, &self.terms)?))
    }
}
