//! A real operator on complex vectors, with the inner product that extends its own:
//!
//! ```text
//! A (x + iy) = Ax + iAy,    (x + iy, v + iw) = (x, v) + (y, w) + i (x, w) - i (y, v).
//! ```

use std::ops::Deref;

use num_complex::Complex64;

use crate::{Factor, Fill, Hints, Operator, Resolvent, Result, Team};

/// A real operator that acts on complex vectors, so that any back end gives `exp(itA) v`.
///
/// It holds a reference, a `Box` or an `Arc` of the operator, and copies no entries. It keeps the
/// hints of the operator, and solves shifted systems if the operator does.
///
/// ```
/// use phistep_core::{Complex64, Complexified, Operator, faer::mat};
///
/// let (a, mut y) = (mat![[0.0, 2.0], [3.0, 0.0]], [Complex64::ZERO; 2]);
/// Complexified(&a).apply(&mut y, &[Complex64::ONE, Complex64::I]);
/// assert_eq!(y, [Complex64::new(0.0, 2.0), Complex64::new(3.0, 0.0)]);
/// ```
#[derive(Clone, Copy, Debug)]
pub struct Complexified<A>(pub A);

/// Sets `y = A x` for complex vectors, where `product` applies the real operator `A`.
pub(crate) fn apply_to_parts(
    y: &mut [Complex64],
    x: &[Complex64],
    product: impl Fn(&mut [f64], &[f64]),
) {
    let [re, im] = parts(x).map(|part| {
        let mut image = vec![0.0; part.len()];
        product(&mut image, &part);
        image
    });
    y.iter_mut().zip(re).zip(im).for_each(|((y, re), im)| *y = Complex64::new(re, im));
}

fn parts(x: &[Complex64]) -> [Vec<f64>; 2] {
    [x.iter().map(|x| x.re).collect(), x.iter().map(|x| x.im).collect()]
}

impl<A: Deref<Target: Operator<f64>> + Sync> Operator<Complex64> for Complexified<A> {
    fn dim(&self) -> usize {
        self.0.dim()
    }

    fn team(&self) -> &Team {
        self.0.team()
    }

    fn full_dim(&self) -> usize {
        self.0.full_dim()
    }

    fn apply(&self, y: &mut [Complex64], x: &[Complex64]) {
        apply_to_parts(y, x, |y, x| self.0.apply(y, x));
    }

    fn inner(&self, left: &[Complex64], right: &[Complex64]) -> Complex64 {
        let ([x, y], [v, w], a) = (parts(left), parts(right), &*self.0);
        Complex64::new(a.inner(&x, &v) + a.inner(&y, &w), a.inner(&x, &w) - a.inner(&y, &v))
    }

    /// Measures the two parts apart, since the entries may be coefficients of a function. The
    /// result is at most `sqrt 2` times the largest modulus, and never less than it.
    fn max_norm(&self, x: &[Complex64]) -> f64 {
        let [re, im] = parts(x).map(|part| self.0.max_norm(&part));
        re.hypot(im)
    }

    fn hints(&self) -> Hints {
        self.0.hints()
    }

    fn validate(&self) -> Result<()> {
        self.0.validate()
    }

    fn triplets(&self) -> Option<Vec<(usize, usize, Complex64)>> {
        Some(self.0.triplets()?.into_iter().map(|(i, j, a)| (i, j, a.into())).collect())
    }
}

impl<A: Deref<Target: Resolvent<f64>> + Sync> Resolvent<Complex64> for Complexified<A> {
    fn factor(&self, shift: Complex64) -> Result<Box<dyn Factor<Complex64> + '_>> {
        self.0.factor_complex(shift)
    }

    fn factor_complex(&self, shift: Complex64) -> Result<Box<dyn Factor<Complex64> + '_>> {
        self.0.factor_complex(shift)
    }

    fn fill(&self) -> Option<Fill> {
        self.0.fill()
    }
}
