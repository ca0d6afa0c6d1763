//! Shifted solves by BiCGSTAB (van der Vorst 1992), for operators too large to factor. It is
//! preconditioned from the right, in the flexible form that lets the preconditioner vary.

use phistep_core::vector::{add_scaled, check_finite, combine, update};
use phistep_core::{Error, Factor, Operator, Result, Scalar, Widened};

/// A solver for `shift I - A` that needs only products with `A`.
pub struct Iterative<'a, T: Scalar> {
    operator: Box<dyn Operator<T> + Send + 'a>,
    shift: T,
    /// A bound on the norm of the shifted operator, or 0 if none is known.
    size: f64,
    tolerance: f64,
    limit: Option<u64>,
    preconditioner: Option<Box<dyn Factor<T> + 'a>>,
}

phistep_core::debug_by_name!(Iterative<'_, T> where T: Scalar);

impl<'a, T: Scalar> Iterative<'a, T> {
    /// Prepares to solve with `shift I - operator`, down to the residual that a direct solver
    /// would leave. A real operator may have a complex shift.
    pub fn new<A: Scalar>(operator: &'a dyn Operator<A>, shift: T) -> Result<Self> {
        Self::owning(Box::new(Widened(operator)), shift)
    }

    pub(super) fn owning(operator: Box<dyn Operator<T> + Send + 'a>, shift: T) -> Result<Self> {
        operator.validate()?;
        check_finite("the shift", &[shift])?;
        let size = operator.hints().norm.map_or(0.0, |norm| norm + shift.abs());
        Ok(Self { operator, shift, size, tolerance: 0.0, limit: None, preconditioner: None })
    }

    /// Stops at this residual, relative to the right-hand side in the maximum norm.
    #[must_use]
    pub fn with_tolerance(self, tolerance: f64) -> Self {
        Self { tolerance, ..self }
    }

    /// Fails after this many `products`. The default is 2,000 with a preconditioner, and else 40,000.
    #[must_use]
    pub fn with_limit(self, products: u64) -> Self {
        Self { limit: Some(products), ..self }
    }

    /// Uses an approximate solver for the same system.
    #[must_use]
    pub fn preconditioned(self, preconditioner: Box<dyn Factor<T> + 'a>) -> Self {
        Self { preconditioner: Some(preconditioner), ..self }
    }

    fn max_products(&self) -> u64 {
        self.limit.unwrap_or(if self.preconditioner.is_some() { 2_000 } else { 40_000 })
    }

    /// Sets `direction` to the preconditioned `r`, and `y` to its image.
    fn search(&self, y: &mut [T], direction: &mut [T], r: &[T], products: &mut u64) -> Result<()> {
        direction.copy_from_slice(r);
        if let Some(preconditioner) = &self.preconditioner {
            preconditioner.solve_in_place(direction)?;
        }
        self.apply(y, direction, products);
        Ok(())
    }

    fn apply(&self, y: &mut [T], x: &[T], products: &mut u64) {
        self.operator.apply(y, x);
        let shift = self.shift;
        update(y, x, |image, x| shift * x - image);
        *products += 1;
    }

    /// Improves `x`, whose residual is `r`, until that is `small` or the recurrence breaks down.
    fn cycle(
        &self,
        x: &mut [T],
        mut r: Vec<T>,
        small: impl Fn(&[T], &[T]) -> bool,
        products: &mut u64,
    ) -> Result<()> {
        let inner = |x: &[T], y: &[T]| self.operator.inner(x, y);
        let (shadow, mut p) = (r.clone(), r.clone());
        let (mut v, mut t) = (vec![T::ZERO; x.len()], vec![T::ZERO; x.len()]);
        let (mut rho, mut direction) = (inner(&shadow, &r), r.clone());
        while *products < self.max_products() {
            self.search(&mut v, &mut direction, &p, products)?;
            let alpha = rho / inner(&shadow, &v);
            if !alpha.is_finite() {
                break;
            }
            add_scaled(x, alpha, &direction);
            add_scaled(&mut r, -alpha, &v);
            self.search(&mut t, &mut direction, &r, products)?;
            let omega = inner(&t, &r) / inner(&t, &t);
            if !omega.is_finite() {
                break;
            }
            add_scaled(x, omega, &direction);
            add_scaled(&mut r, -omega, &t);
            let previous = std::mem::replace(&mut rho, inner(&shadow, &r));
            let beta = rho / previous * alpha / omega;
            if !beta.is_finite() || small(&r, x) {
                break;
            }
            combine(&mut p, beta, &[(T::ONE, &r), (-beta * omega, &v)]);
        }
        Ok(())
    }
}

impl<T: Scalar> Factor<T> for Iterative<'_, T> {
    fn solve_in_place(&self, x: &mut [T]) -> Result<()> {
        Error::check_size("the right-hand side", self.operator.dim(), x.len())?;
        self.operator.team().check_finite("the right-hand side", x)?;
        let (b, norm) = (x.to_vec(), |v: &[T]| self.operator.max_norm(v));
        let data = norm(&b);
        // The cap keeps a growing x from passing for a solution of a singular system.
        let rounding = |x: &[T]| (8.0 * f64::EPSILON * self.size * norm(x)).min(1e-8 * data);
        let goal = |x: &[T]| self.tolerance.max(1e-14) * data + rounding(x);
        let mut products = 0;
        x.fill(T::ZERO);
        while products < self.max_products() {
            // The recurrence's residual drifts from the true one, so each cycle starts afresh
            // and aims below the goal.
            let mut r = vec![T::ZERO; x.len()];
            self.apply(&mut r, x, &mut products);
            update(&mut r, &b, |image, b| b - image);
            if norm(&r) <= goal(x) {
                return Ok(());
            }
            self.cycle(x, r, |r, x| norm(r) <= 0.1 * goal(x), &mut products)?;
        }
        Err(Error::NoConvergence {
            method: "BiCGSTAB",
            limit: self.max_products(),
            unit: "products",
            cure: "move the shift away from the spectrum, or factor the matrix",
        })
    }
}
