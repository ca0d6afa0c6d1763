//! The operator `B^-1 A` of `B u' = A u`, for banded `A` and a banded, positive definite `B`:
//!
//! ```text
//! (x, y) = x^H B y,        (z - B^-1 A)^-1 = (zB - A)^-1 B.
//! ```
//!
//! Its numerical range lies to the left of `s` exactly if `sB - (A + A^H)/2` has a Cholesky
//! factor, so bisection finds each side of the enclosing rectangle.

use std::sync::OnceLock;

use phistep_core::{Complex64, Error, Factor, Fill, Hints, Operator, Rectangle, Resolvent};
use phistep_core::{Result, Scalar, vector};

use crate::Sparse;
use crate::cholesky::BandCholesky;
use crate::solve::{BandLu, Direct};

/// A banded matrix with a banded mass matrix. Their quotient is dense, and is never formed.
///
/// ```
/// use phistep_core::Operator;
/// use phistep_operators::{Banded, Pencil};
///
/// // Linear elements for u_xx on [0, 1], whose slowest mode decays at about pi^2.
/// let line = |side, centre| Banded::toeplitz(99, &[(-1, side), (0, centre), (1, side)]);
/// let (mass, stiffness) = (line(1.0, 4.0)?, line(6e4, -12e4)?);
/// let pencil = Pencil::new(mass.to_sparse(), stiffness.to_sparse())?;
/// assert!((pencil.hints().range.unwrap().high.re + 9.87).abs() < 0.01);
/// # Ok::<(), phistep_core::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Pencil<T> {
    mass: Sparse<f64>,
    stiffness: Sparse<T>,
    cholesky: BandCholesky<f64>,
    /// The number of diagonals on either side of the main one, in either matrix.
    reach: usize,
    hermitian: bool,
    range: OnceLock<Rectangle>,
}

impl<T: Scalar> Pencil<T> {
    /// The operator `mass^-1 stiffness`. A stiffness that is Hermitian but for rounding is made
    /// exactly so.
    pub fn new(mass: Sparse<f64>, mut stiffness: Sparse<T>) -> Result<Self> {
        let n = mass.dim();
        mass.validate().and(stiffness.validate())?;
        Error::check_size("the stiffness matrix", n, stiffness.dim())?;
        let below = reach(&mass);
        let cholesky = BandCholesky::new(below, BandCholesky::pack(n, below, mass.entries()));
        let Some(cholesky) = cholesky.filter(|_| is_hermitian(&mass, &mass)) else {
            let reason = "the mass matrix is not symmetric and positive definite".into();
            return Err(Error::Unsuitable { reason, cure: "use a smaller or a better basis" });
        };
        let hermitian = is_hermitian(&stiffness, &mass);
        if hermitian {
            stiffness = Sparse::new(n, n, hermitian_part(&stiffness, T::ONE))?;
        }
        let reach = below.max(reach(&stiffness));
        Ok(Self { mass, stiffness, cholesky, reach, hermitian, range: OnceLock::new() })
    }

    /// Overwrites `x` with `B^-1 x`.
    ///
    /// # Panics
    /// If `x` has another length.
    pub fn solve_mass(&self, x: &mut [T]) {
        assert_eq!(x.len(), self.dim());
        self.cholesky.solve(x);
    }

    fn shifted<S: Scalar>(&self, shift: S) -> Result<Box<dyn Factor<S> + '_>> {
        vector::check_finite("the shift", &[shift])?;
        let mass = self.mass.entries().map(|(i, j, b)| (i, j, shift.times(b)));
        let entries = mass.chain(self.stiffness.entries().map(|(i, j, a)| (i, j, -a.cast::<S>())));
        let lu = BandLu::new(self.dim(), self.reach, self.reach, entries)?;
        Ok(Box::new(Shifted { pencil: self, lu }))
    }

    /// A bound on the real part of the numerical range times `phase`, sharp to four digits.
    fn abscissa<S: Scalar>(&self, phase: S) -> f64 {
        let mass = BandCholesky::pack(self.dim(), self.reach, self.mass.entries());
        let part =
            BandCholesky::pack(self.dim(), self.reach, hermitian_part(&self.stiffness, phase));
        // The bound may have either sign and any size.
        let bound = |t: f64| 1e-100 * t.sinh();
        let (mut inside, mut beyond) = (-700.0, 700.0);
        while beyond - inside > 1e-4 {
            let middle = 0.5 * (inside + beyond);
            let s = bound(middle);
            let band = mass.iter().zip(&part).map(|(b, &a)| S::from(s * b) - a).collect();
            *BandCholesky::new(self.reach, band).map_or(&mut inside, |_| &mut beyond) = middle;
        }
        if beyond < 700.0 { bound(beyond) } else { f64::INFINITY }
    }

    fn find_range(&self) -> Rectangle {
        let top = if self.hermitian { 0.0 } else { self.abscissa(-Complex64::I) };
        let bottom =
            if self.hermitian || !T::IS_COMPLEX { top } else { self.abscissa(Complex64::I) };
        let low = Complex64::new(-self.abscissa(-T::ONE), -bottom);
        Rectangle::new(low, Complex64::new(self.abscissa(T::ONE), top))
    }
}

fn reach<T: Scalar>(a: &Sparse<T>) -> usize {
    a.entries().map(|(i, j, _)| i.abs_diff(j)).max().unwrap_or(0)
}

/// Whether `a` is Hermitian but for rounding. That grows down the rows of a hierarchical basis, and
/// is judged by the rows that `mass` couples, since the row of a null vector holds nothing else.
fn is_hermitian<T: Scalar>(a: &Sparse<T>, mass: &Sparse<f64>) -> bool {
    let own = Vec::from_iter((0..a.dim()).map(|i| vector::largest(a.row(i).map(|x| x.1.abs()))));
    let noise =
        |i: usize| 1e-14 * i.max(1000) as f64 * vector::largest(mass.row(i).map(|x| own[x.0]));
    let noise = Vec::from_iter((0..a.dim()).map(noise));
    a.entries()
        .all(|(i, j, value)| (value - a.get(j, i).conjugate()).abs() <= noise[i].max(noise[j]))
}

/// Entries that sum to the Hermitian part of `phase a`.
fn hermitian_part<T: Scalar, S: Scalar>(
    a: &Sparse<T>,
    phase: S,
) -> impl Iterator<Item = (usize, usize, S)> {
    a.entries().flat_map(move |(i, j, value)| {
        let half = value.scaling(phase).times(0.5);
        [(i, j, half), (j, i, half.conjugate())]
    })
}

impl<T: Scalar> Operator<T> for Pencil<T> {
    fn dim(&self) -> usize {
        self.mass.dim()
    }

    fn apply(&self, y: &mut [T], x: &[T]) {
        self.stiffness.apply(y, x);
        self.cholesky.solve(y);
    }

    fn inner(&self, x: &[T], y: &[T]) -> T {
        self.cholesky.inner(x, y)
    }

    fn hints(&self) -> Hints {
        let mut hints = Hints::default();
        hints.hermitian = self.hermitian;
        hints.range = Some(*self.range.get_or_init(|| self.find_range()));
        hints
    }
}

impl<T: Scalar> Resolvent<T> for Pencil<T> {
    fn factor(&self, shift: T) -> Result<Box<dyn Factor<T> + '_>> {
        self.shifted(shift)
    }

    fn factor_complex(&self, shift: Complex64) -> Result<Box<dyn Factor<Complex64> + '_>> {
        self.shifted(shift)
    }

    fn fill(&self) -> Option<Fill> {
        Direct::<T>::Band { below: self.reach, above: self.reach }.fill(self.dim())
    }
}

struct Shifted<'a, T, S> {
    pencil: &'a Pencil<T>,
    lu: BandLu<S>,
}

impl<T: Scalar, S: Scalar> Factor<S> for Shifted<'_, T, S> {
    fn solve_in_place(&self, x: &mut [S]) -> Result<()> {
        Error::check_size("the right-hand side", self.pencil.dim(), x.len())?;
        self.pencil.cholesky.multiply(x);
        self.lu.solve_in_place(x)
    }
}
