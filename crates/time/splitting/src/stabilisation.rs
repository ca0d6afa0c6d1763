//! A multiple of the solution, moved from the operator to the reaction (Chen and Sun 2021):
//!
//! ```math
//! u' = (A - \kappa I) u + (f(t, u) + \kappa u).
//! ```
//!
//! If `kappa >= |f'|` between two equilibria of `f`, the new reaction is monotone there. Where
//! `e^(t A)` does not raise the maximum norm, exponential Euler and ETDRK2, split or not, then keep
//! the solution between them at any step.

use phistep_core::faer::Mat;
use phistep_core::{Complex64, Coordinates, Error, Factor, Fill, Hints, Operator, Reaction, Team};
use phistep_core::{Rectangle, Resolvent, Result, Scalar, vector};

/// The constant `kappa`. Use [`shift`](Self::shift) and [`wrap`](Self::wrap) together.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Stabilisation {
    kappa: f64,
}

impl Stabilisation {
    /// Fails unless `kappa` is finite and not negative.
    pub fn new(kappa: f64) -> Result<Self> {
        Error::check_range("the stabilisation", kappa, kappa >= 0.0, "finite and not negative")?;
        Ok(Self { kappa })
    }

    /// `A - kappa I`.
    pub fn shift<T: Scalar>(self, operator: &dyn Resolvent<T>) -> Shifted<'_, T> {
        Shifted { operator, kappa: self.kappa }
    }

    /// `f + kappa u`. It has the coordinates of `f`, and no derivatives.
    pub fn wrap<R>(self, reaction: R) -> Stabilised<R> {
        Stabilised { reaction, kappa: self.kappa }
    }
}

/// The operator of a [`Stabilisation`].
#[derive(Clone, Copy)]
pub struct Shifted<'a, T: Scalar> {
    operator: &'a dyn Resolvent<T>,
    kappa: f64,
}

phistep_core::debug_by_name!(Shifted<'_, T> where T: Scalar);

impl<T: Scalar> Operator<T> for Shifted<'_, T> {
    fn dim(&self) -> usize {
        self.operator.dim()
    }

    fn team(&self) -> &Team {
        self.operator.team()
    }

    fn full_dim(&self) -> usize {
        self.operator.full_dim()
    }

    fn apply(&self, y: &mut [T], x: &[T]) {
        self.operator.apply(y, x);
        add_multiple(y, -self.kappa, x);
    }

    fn inner(&self, x: &[T], y: &[T]) -> T {
        self.operator.inner(x, y)
    }

    fn max_norm(&self, x: &[T]) -> f64 {
        self.operator.max_norm(x)
    }

    fn hints(&self) -> Hints {
        let (mut hints, point) = (self.operator.hints(), Complex64::from(-self.kappa));
        hints.norm = hints.norm.map(|norm| norm + self.kappa);
        hints.range = hints.range.map(|range| range + Rectangle::new(point, point));
        hints
    }

    fn validate(&self) -> Result<()> {
        self.operator.validate()
    }

    fn to_dense(&self) -> Mat<T> {
        let mut matrix = self.operator.to_dense();
        (0..self.dim()).for_each(|i| matrix[(i, i)] -= T::from(self.kappa));
        matrix
    }
}

impl<T: Scalar> Resolvent<T> for Shifted<'_, T> {
    fn factor(&self, shift: T) -> Result<Box<dyn Factor<T> + '_>> {
        self.operator.factor(shift + T::from(self.kappa))
    }

    fn factor_complex(&self, shift: Complex64) -> Result<Box<dyn Factor<Complex64> + '_>> {
        self.operator.factor_complex(shift + self.kappa)
    }

    fn fill(&self) -> Option<Fill> {
        self.operator.fill()
    }
}

/// The reaction of a [`Stabilisation`].
#[derive(Clone, Debug)]
pub struct Stabilised<R> {
    reaction: R,
    kappa: f64,
}

impl<T: Scalar, R: Reaction<T>> Reaction<T> for Stabilised<R> {
    fn evaluate(&mut self, out: &mut [T], t: f64, u: &[T]) -> Result<()> {
        self.reaction.evaluate(out, t, u)?;
        add_multiple(out, self.kappa, u);
        Ok(())
    }

    fn coordinates(&mut self) -> &mut dyn Coordinates<T> {
        self.reaction.coordinates()
    }
}

fn add_multiple<T: Scalar>(y: &mut [T], factor: f64, x: &[T]) {
    if factor != 0.0 {
        vector::add_scaled(y, T::from(factor), x);
    }
}
