//! Shifted solves by BiCGSTAB (van der Vorst 1992), for operators too large to factor.

use phistep_core::vector::{add_scaled, check_finite};
use phistep_core::{Error, Factor, Operator, Result, Scalar};

/// A solver for `shift I - A` that needs only products with `A`.
pub struct Iterative<'a, T: Scalar> {
    operator: &'a dyn Operator<T>,
    shift: T,
    /// A bound on the norm of the shifted operator, or 0 if none is known.
    size: f64,
}

impl<'a, T: Scalar> Iterative<'a, T> {
    const MAX_PRODUCTS: u64 = 40_000;

    /// Prepares to solve with `shift I - operator`, down to the residual that a direct solver
    /// would leave.
    pub fn new(operator: &'a dyn Operator<T>, shift: T) -> Result<Self> {
        operator.validate()?;
        check_finite("the shift", &[shift])?;
        Ok(Self { operator, shift, size: operator.hints().norm.map_or(0.0, |n| n + shift.abs()) })
    }

    fn apply(&self, y: &mut [T], x: &[T], products: &mut u64) {
        self.operator.apply(y, x);
        y.iter_mut().zip(x).for_each(|(y, &x)| *y = self.shift * x - *y);
        *products += 1;
    }

    /// Improves `x`, whose residual is `r`, until that is `small` or the recurrence breaks down.
    fn cycle(
        &self,
        x: &mut [T],
        mut r: Vec<T>,
        small: impl Fn(&[T], &[T]) -> bool,
        products: &mut u64,
    ) {
        let inner = |x: &[T], y: &[T]| self.operator.inner(x, y);
        let (shadow, mut p) = (r.clone(), r.clone());
        let (mut v, mut t) = (vec![T::ZERO; x.len()], vec![T::ZERO; x.len()]);
        let mut rho = inner(&shadow, &r);
        while *products < Self::MAX_PRODUCTS {
            self.apply(&mut v, &p, products);
            let alpha = rho / inner(&shadow, &v);
            if !alpha.is_finite() {
                return;
            }
            add_scaled(x, alpha, &p);
            add_scaled(&mut r, -alpha, &v);
            self.apply(&mut t, &r, products);
            let omega = inner(&t, &r) / inner(&t, &t);
            if !omega.is_finite() {
                return;
            }
            add_scaled(x, omega, &r);
            add_scaled(&mut r, -omega, &t);
            let previous = std::mem::replace(&mut rho, inner(&shadow, &r));
            let beta = rho / previous * alpha / omega;
            if !beta.is_finite() || small(&r, x) {
                return;
            }
            p.iter_mut().zip(&r).zip(&v).for_each(|((p, &r), &v)| *p = r + beta * (*p - omega * v));
        }
    }
}

impl<T: Scalar> Factor<T> for Iterative<'_, T> {
    fn solve_in_place(&self, x: &mut [T]) -> Result<()> {
        Error::check_size("the right-hand side", self.operator.dim(), x.len())?;
        check_finite("the right-hand side", x)?;
        let (b, norm) = (x.to_vec(), |v: &[T]| self.operator.max_norm(v));
        let data = norm(&b);
        // The cap keeps a growing x from passing for a solution of a singular system.
        let rounding = |x: &[T]| (8.0 * f64::EPSILON * self.size * norm(x)).min(1e-8 * data);
        let goal = |x: &[T]| 1e-14 * data + rounding(x);
        let mut products = 0;
        x.fill(T::ZERO);
        while products < Self::MAX_PRODUCTS {
            // The recurrence's residual drifts from the true one, so each cycle starts afresh
            // and aims below the goal.
            let mut r = vec![T::ZERO; x.len()];
            self.apply(&mut r, x, &mut products);
            r.iter_mut().zip(&b).for_each(|(r, &b)| *r = b - *r);
            if norm(&r) <= goal(x) {
                return Ok(());
            }
            self.cycle(x, r, |r, x| norm(r) <= 0.1 * goal(x), &mut products);
        }
        Err(Error::NoConvergence {
            method: "BiCGSTAB",
            limit: Self::MAX_PRODUCTS,
            unit: "products",
            cure: "move the shift away from the spectrum, or factor the matrix",
        })
    }
}
