//! The wave equation `M u'' = K u` as a system for `y = (u, u')` (Göckler 2014):
//!
//! ```math
//! y' = \begin{bmatrix} 0 & I \\ M^{-1} K & 0 \end{bmatrix} y, \qquad
//! (x, y) = -x_1^H K y_1 + x_2^H M y_2.
//! ```
//!
//! In this inner product of the energy the system is skew, so Krylov methods converge on any mesh.
//! A shifted solve with `(a, b)` takes one with the pencil:
//!
//! ```math
//! u = (z^2 - M^{-1} K)^{-1} (z a + b), \qquad u' = z u - a.
//! ```

use phistep_core::{Complex64, Error, Factor, Hints, Operator, Rectangle, Resolvent};
use phistep_core::{Result, Scalar, vector};

use super::Pencil;
use super::range::RESOLUTION;
use crate::solve::Inertia;

/// The first-order form of `u'' = A u` for a pencil `A`. A vector holds `u`, then `u'`.
///
/// ```
/// use phistep_core::Operator;
/// use phistep_operators::{Pencil, Sparse, Wave};
///
/// // A mass of 2 on a spring of stiffness 8.
/// let pencil = Pencil::new(Sparse::new(1, 1, [(0, 0, 2.0)])?, Sparse::new(1, 1, [(0, 0, -8.0)])?)?;
/// let (wave, mut rates) = (Wave::new(&pencil)?, [0.0_f64; 2]);
/// wave.apply(&mut rates, &[1.0, 3.0]);
/// assert!((rates[0] - 3.0).abs() + (rates[1] + 4.0).abs() < 1e-14);
/// # Ok::<(), phistep_core::Error>(())
/// ```
#[derive(Clone, Copy)]
pub struct Wave<'a, T: Scalar> {
    pencil: &'a Pencil<T>,
    solver: &'a dyn Resolvent<T>,
}

phistep_core::debug_by_name!(Wave<'_, T> where T: Scalar);

impl<'a, T: Scalar> Wave<'a, T> {
    /// The system of a pencil whose stiffness is Hermitian and negative definite.
    pub fn new(pencil: &'a Pencil<T>) -> Result<Self> {
        let Pencil { mass, stiffness, hermitian, .. } = pencil;
        let rates = (0..pencil.dim()).map(|i| stiffness.get(i, i).abs() / mass.get(i, i));
        let margin = RESOLUTION * vector::largest(rates);
        if *hermitian && Inertia::new(stiffness, Some(mass)).is_below(-margin) {
            return Ok(Self { pencil, solver: pencil });
        }
        Err(Error::Unsuitable {
            reason: "the wave has no energy norm, as its stiffness is not negative definite".into(),
            cure: "subtract a multiple of u from the operator, and move the rest to the reaction",
        })
    }

    /// Leaves the solves to another form of the same pencil, such as its multigrid.
    pub fn with_solver(self, solver: &'a dyn Resolvent<T>) -> Result<Self> {
        Error::check_size("the solver", self.pencil.dim(), solver.dim())?;
        Ok(Self { solver, ..self })
    }
}

impl<T: Scalar> Operator<T> for Wave<'_, T> {
    fn dim(&self) -> usize {
        2 * self.pencil.dim()
    }

    fn apply(&self, y: &mut [T], x: &[T]) {
        let n = self.pencil.dim();
        y[..n].copy_from_slice(&x[n..]);
        self.pencil.apply(&mut y[n..], &x[..n]);
    }

    fn inner(&self, x: &[T], y: &[T]) -> T {
        let n = self.pencil.dim();
        let strain = (0..n).map(|i| x[i].conjugate() * self.pencil.stiffness.row_times(i, y));
        self.pencil.inner(&x[n..], &y[n..]) - strain.sum::<T>()
    }

    fn hints(&self) -> Hints {
        let mut hints = Hints::default();
        hints.range = self.pencil.hints().range.map(|range| {
            let top = Complex64::new(0.0, (-range.low.re).sqrt());
            Rectangle::new(-top, top)
        });
        hints
    }
}

impl<T: Scalar> Resolvent<T> for Wave<'_, T> {
    fn factor(&self, shift: T) -> Result<Box<dyn Factor<T> + '_>> {
        let factor = self.solver.factor(shift * shift)?;
        Ok(Box::new(Eliminated { dim: self.dim(), shift, factor }))
    }

    fn factor_complex(&self, shift: Complex64) -> Result<Box<dyn Factor<Complex64> + '_>> {
        let factor = self.solver.factor_complex(shift * shift)?;
        Ok(Box::new(Eliminated { dim: self.dim(), shift, factor }))
    }
}

struct Eliminated<'a, S> {
    dim: usize,
    shift: S,
    /// The factor of the pencil for the square of the shift.
    factor: Box<dyn Factor<S> + 'a>,
}

impl<S: Scalar> Factor<S> for Eliminated<'_, S> {
    fn solve_in_place(&self, x: &mut [S]) -> Result<()> {
        Error::check_size("the right-hand side", self.dim, x.len())?;
        let (a, b) = x.split_at_mut(self.dim / 2);
        vector::add_scaled(b, self.shift, a);
        self.factor.solve_in_place(b)?;
        a.iter_mut().zip(b).for_each(|(a, u)| (*a, *u) = (*u, self.shift * *u - *a));
        Ok(())
    }
}
