//! A rough inverse of `sigma I - J` for a spectrum in `[-rho, 0]`: the polynomial whose residual is
//! a Chebyshev polynomial (Saad 2003, section 12.3). With `Z = I + 2J/rho` and `z = 1 + 2 sigma/rho`,
//!
//! ```math
//! x = \frac{4}{\rho \, T_m(z)} \sum_{j=0}^{m-1}{}' \, T_{m-1-j}(z) \, U_j(Z) \, b,
//! ```
//!
//! where the last term is halved. It errs by the same share `1 / T_m(z)` in all modes, conserves
//! what `J` does, and takes no inner product, so several products share one sweep over the matrix.

use phistep_core::{Operator, Recurrence, Scalar, vector};

/// The prediction of order 5 magnifies what is left in a stiff mode 63 times, so no more may be.
const ERROR: f64 = 0.012;
/// A residual of this many times that shows that the spectrum lies elsewhere.
const LEEWAY: f64 = 4.0;

pub(super) struct Polynomial {
    radius: f64,
    shift: f64,
    /// `acosh z`.
    angle: f64,
}

impl Polynomial {
    pub(super) fn new(radius: f64, shift: f64) -> Self {
        let radius = radius.max(1e-3 * shift);
        Self { radius, shift, angle: 2.0 * (shift / radius).sqrt().asinh() }
    }

    /// `m`, which is also the number of products.
    pub(super) fn degree(&self) -> f64 {
        (ERROR.recip().acosh() / self.angle).ceil().max(1.0)
    }

    /// Overwrites `b` with the solution, and returns the share by which that may be off. If the
    /// residual is too large, it leaves `b` as it is.
    pub(super) fn solve<T: Scalar>(
        &self,
        jacobian: &dyn Operator<T>,
        b: &mut [T],
        [older, newer]: &mut [Vec<T>; 2],
    ) -> Option<f64> {
        let (m, chebyshev) = (self.degree() as usize, |k: usize| (k as f64 * self.angle).cosh());
        let coefficient = |j: usize| 4.0 * chebyshev(m - 1 - j) / (self.radius * chebyshev(m));
        let coefficients = Vec::from_iter((0..m - 1).map(|j| T::from(coefficient(j))));
        older.clear();
        older.resize(b.len(), T::ZERO);
        newer.resize(b.len(), T::ZERO);
        vector::combine(newer, T::ZERO, &[((0.5 * coefficient(m - 1)).into(), b)]);
        let (scale, shift, sources) =
            (4.0 / self.radius, -0.5 * self.radius, &[(&coefficients[..], &*b)]);
        // A sparse matrix needs no third vector.
        let recurrence = Recurrence { scale, shift, diagonal: None, steps: m - 1, sources };
        jacobian.recur(&recurrence, [older, newer, &mut []]);
        let (x, residual) = if m % 2 == 0 { (older, newer) } else { (newer, older) };

        vector::combine(residual, T::ZERO, &[(T::ONE, b), ((-self.shift).into(), x)]);
        jacobian.apply_add(residual, x);
        let holds = vector::max_norm(residual) <= LEEWAY * ERROR * vector::max_norm(b);
        holds.then(|| b.copy_from_slice(x)).map(|()| chebyshev(m).recip())
    }
}
