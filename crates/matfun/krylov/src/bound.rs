//! The a priori bound of Koskela and Ostermann (2014), Theorem 5.2. If `tau A` is Hermitian with its
//! spectrum in `[-4 rho, 0]`, then for any `e > 0` the projection on `k` moments is wrong by at most
//!
//! ```math
//! \frac{3 \exp(2 \rho e) \, |m_p|}{\pi e \rho^p (1 + e)^p (1 + e + r)^{k-p}}
//! \int_0^\infty \frac{2 (r + (1 + e) x) \exp(-\rho x^2)}{(x^2 + c)^p} \, dx,
//! ```
//!
//! with `r = sqrt(2e + e^2)` and `c = 2e / (1 + e)^2`.

use std::f64::consts::PI;

use phistep_core::{Combination, Error, Operator, Result, Scalar};

use crate::Moments;
use crate::moments::derivatives;

impl<T: Scalar> Moments<'_, T> {
    /// A bound on the error at this `dimension`, in the norm of the operator and before any space
    /// is built. It is far above the [estimate](crate::Subspace::estimate).
    pub fn bound(
        operator: &dyn Operator<T>,
        combination: &Combination<'_, T>,
        dimension: usize,
    ) -> Result<f64> {
        combination.validate(operator)?;
        let (hints, p) = (operator.hints(), combination.order());
        let range = hints.required_range("the bound")?.times(combination.tau().into());
        if !(hints.hermitian
            && range.reach().im == 0.0
            && range.high.im == 0.0
            && range.high.re <= 0.0)
        {
            let reason = "the bound needs tau A to be Hermitian and not positive".into();
            return Err(Error::Unsuitable { reason, cure: "use the estimate of the subspace" });
        }
        let holds = dimension >= p;
        Error::check_range("the dimension", dimension as f64, holds, "at least the highest order")?;
        let rho = (-0.25 * range.low.re).max(1e-6);
        let choices = (-120..=120).map(|i| 10_f64.powf(f64::from(i) / 20.0));
        let least = choices.map(|e| logarithm(rho, p, dimension, e)).fold(f64::INFINITY, f64::min);
        Ok(least.exp() * operator.norm(&derivatives(operator, combination)[p]))
    }
}

/// The logarithm of the error bound, without `|m_p|`.
fn logarithm(rho: f64, p: usize, k: usize, e: f64) -> f64 {
    /// The spacing of the trapezoidal rule in `ln x`, which is then exact to rounding.
    const SPACING: f64 = 0.1;
    let (r, c) = ((e * (2.0 + e)).sqrt(), 2.0 * e / (1.0 + e).powi(2));
    let nodes = (0..600).map(|i| (50.0 / rho).sqrt() * (-SPACING * f64::from(i)).exp());
    let integrand =
        |x: f64| (r + (1.0 + e) * x) * (-rho * x * x).exp() / (x * x + c).powi(p as i32);
    let integral = 2.0 * SPACING * nodes.map(|x| x * integrand(x)).sum::<f64>();
    (3.0 * integral / (PI * e)).ln() + 2.0 * rho * e
        - p as f64 * (rho * (1.0 + e)).ln()
        - (k - p) as f64 * (1.0 + e + r).ln()
}
