//! The operator `B^-1 A` of `B u' = A u`, for a sparse `A` and a sparse, positive definite `B`:
//!
//! ```math
//! (x, y) = x^H B y, \qquad (z - B^{-1} A)^{-1} = (zB - A)^{-1} B.
//! ```

mod range;
mod wave;

use std::sync::OnceLock;

use phistep_core::{Complex64, Error, Factor, Fill, Hints, Operator, Rectangle, Resolvent};
use phistep_core::{Result, Scalar, vector};

pub use self::wave::Wave;
use crate::Sparse;
use crate::cholesky::BandCholesky;
use crate::solve::{Definite, Direct};

/// A band is stored whole if that takes at most this many places for each non-zero entry.
const BAND_WASTE: usize = 8;

/// A sparse matrix with a sparse mass matrix. Their quotient is dense, and is never formed.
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
    factors: MassFactors,
    hermitian: bool,
    range: OnceLock<Rectangle>,
    /// The analysis that the factors of all shifts share.
    direct: OnceLock<Direct<T>>,
}

#[derive(Clone, Debug)]
enum MassFactors {
    /// A band factor, with the number of diagonals on either side of the main one, in either
    /// matrix.
    Band(BandCholesky<f64>, usize),
    /// A lumped mass beside a stiffness that is not banded.
    Diagonal(Vec<f64>),
    Sparse(Definite),
}

impl<T: Scalar> Pencil<T> {
    /// The operator `mass^-1 stiffness`. A stiffness that is Hermitian but for rounding is made
    /// exactly so.
    pub fn new(mass: Sparse<f64>, mut stiffness: Sparse<T>) -> Result<Self> {
        let n = mass.dim();
        mass.validate().and(stiffness.validate())?;
        Error::check_size("the stiffness matrix", n, stiffness.dim())?;
        let below = reach(&mass);
        let reach = below.max(reach(&stiffness));
        let factors = if n * (2 * reach + 1)
            <= BAND_WASTE * mass.nonzeros().max(stiffness.nonzeros())
        {
            let cholesky = BandCholesky::new(below, BandCholesky::pack(n, below, mass.entries()));
            cholesky.map(|cholesky| MassFactors::Band(cholesky, reach))
        } else if below == 0 {
            let diagonal = Vec::from_iter((0..n).map(|i| mass.get(i, i)));
            diagonal.iter().all(|&d| d > 0.0).then_some(MassFactors::Diagonal(diagonal))
        } else {
            Definite::new(&mass).map(MassFactors::Sparse)
        };
        let Some(factors) = factors.filter(|_| is_hermitian(&mass, &mass)) else {
            let reason = "the mass matrix is not symmetric and positive definite".into();
            return Err(Error::Unsuitable { reason, cure: "use a smaller or a better basis" });
        };
        let hermitian = is_hermitian(&stiffness, &mass);
        if hermitian && stiffness.entries().any(|(i, j, a)| a != stiffness.get(j, i).conjugate()) {
            stiffness = Sparse::new(n, n, hermitian_part(&stiffness, T::ONE))?;
        }
        let (range, direct) = Default::default();
        Ok(Self { mass, stiffness, factors, hermitian, range, direct })
    }

    /// Adopts a rectangle that the caller knows to hold all `x^H A x / x^H B x`, as from element
    /// matrices or a symbol. That spares the factorisations that finding one may take.
    #[must_use]
    pub fn with_range(self, range: Rectangle) -> Self {
        Self { range: range.into(), ..self }
    }

    /// `B`.
    pub fn mass(&self) -> &Sparse<f64> {
        &self.mass
    }

    /// `A`.
    pub fn stiffness(&self) -> &Sparse<T> {
        &self.stiffness
    }

    /// Overwrites `x` with `B^-1 x`.
    ///
    /// # Panics
    /// If `x` has another length.
    pub fn solve_mass(&self, x: &mut [T]) {
        assert_eq!(x.len(), self.dim());
        match &self.factors {
            MassFactors::Band(cholesky, _) => cholesky.solve(x),
            MassFactors::Diagonal(masses) => {
                x.iter_mut().zip(masses).for_each(|(x, &m)| *x = x.over(m))
            }
            MassFactors::Sparse(factors) => factors.solve(x),
        }
    }

    /// Overwrites `x` with `B x`.
    fn multiply_mass<S: Scalar>(&self, x: &mut [S]) {
        if let MassFactors::Band(cholesky, _) = &self.factors {
            return cholesky.multiply(x);
        }
        let given = x.to_vec();
        x.iter_mut().enumerate().for_each(|(i, x)| *x = self.mass_row_times(i, &given));
    }

    #[inline]
    fn mass_row_times<S: Scalar>(&self, i: usize, x: &[S]) -> S {
        self.mass.row(i).fold(S::ZERO, |sum, (j, b)| sum + x[j].times(b))
    }

    fn direct(&self) -> &Direct<T> {
        self.direct.get_or_init(|| match self.factors {
            MassFactors::Band(_, reach) => Direct::Band { below: reach, above: reach },
            _ => Direct::general(&self.stiffness, Some(&self.mass)),
        })
    }

    fn shifted<S: Scalar>(&self, shift: S) -> Result<Box<dyn Factor<S> + '_>> {
        let factor = self.direct().factor_pencil(&self.stiffness, Some(&self.mass), shift)?;
        Ok(self.resolvent(factor))
    }

    /// Turns a solver for `zB - A` into one for `z - B^-1 A`.
    pub(crate) fn resolvent<'a, S: Scalar>(
        &'a self,
        factor: Box<dyn Factor<S> + 'a>,
    ) -> Box<dyn Factor<S> + 'a> {
        Box::new(Shifted { pencil: self, factor })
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
        self.solve_mass(y);
    }

    fn inner(&self, x: &[T], y: &[T]) -> T {
        match &self.factors {
            MassFactors::Band(cholesky, _) => cholesky.inner(x, y),
            MassFactors::Diagonal(masses) => vector::weighted_dot(masses, x, y),
            MassFactors::Sparse(_) => {
                (0..x.len()).map(|i| x[i].conjugate() * self.mass_row_times(i, y)).sum()
            }
        }
    }

    fn hints(&self) -> Hints {
        let mut hints = Hints::default();
        hints.hermitian = self.hermitian;
        hints.range = Some(*self.range.get_or_init(|| match self.factors {
            MassFactors::Band(_, reach) => self.bisected_range(reach),
            _ => self.enclosing_range(),
        }));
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
        self.direct().fill(self.dim())
    }
}

struct Shifted<'a, T, S> {
    pencil: &'a Pencil<T>,
    factor: Box<dyn Factor<S> + 'a>,
}

impl<T: Scalar, S: Scalar> Factor<S> for Shifted<'_, T, S> {
    fn solve_in_place(&self, x: &mut [S]) -> Result<()> {
        Error::check_size("the right-hand side", self.pencil.dim(), x.len())?;
        self.pencil.multiply_mass(x);
        self.factor.solve_in_place(x)
    }
}
