//! Solves by BiCGSTAB whose work is counted.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use phistep_core::{Factor, Operator, Result, Scalar, Team, Work};
use phistep_operators::Iterative;

/// The least and the most of its right-hand side that an iteration leaves as its residual.
const RESIDUALS: [f64; 2] = [1e-8, 0.02];

/// The work of a solver, and the estimated time of what has not been reported yet.
#[derive(Default)]
pub(super) struct Tally {
    pub(super) work: Work,
    pub(super) time: f64,
}

/// Solves with `shift I - jacobian`, in at most `limit` products that take this `time` each.
///
/// A mild component of the error is its residual over the shift, and a stiff one is less. So the
/// residual is brought below the shift times the `allowed` error.
pub(super) fn iterate<T: Scalar>(
    jacobian: &dyn Operator<T>,
    preconditioner: Option<&dyn Factor<T>>,
    x: &mut [T],
    [shift, allowed]: [f64; 2],
    (time, limit): (f64, u64),
    tally: &mut Tally,
) -> Result<f64> {
    let counted = Counted { jacobian, products: AtomicU64::new(0) };
    let size = jacobian.max_norm(x).max(f64::MIN_POSITIVE);
    let residual = (shift * allowed / size).clamp(RESIDUALS[0], RESIDUALS[1]);
    let solver =
        Iterative::new::<T>(&counted, shift.into())?.with_limit(limit).with_tolerance(residual);
    let solver =
        preconditioner.into_iter().fold(solver, |s, p| s.preconditioned(Box::new(Lent(p))));
    let outcome = solver.solve_in_place(x);
    let products = counted.products.load(Relaxed);
    tally.work.products += products;
    tally.time += time * products as f64;
    outcome.map(|()| 0.0)
}

struct Counted<'a, T> {
    jacobian: &'a dyn Operator<T>,
    products: AtomicU64,
}

impl<T: Scalar> Operator<T> for Counted<'_, T> {
    fn dim(&self) -> usize {
        self.jacobian.dim()
    }

    fn team(&self) -> &Team {
        self.jacobian.team()
    }

    fn apply(&self, y: &mut [T], x: &[T]) {
        self.products.fetch_add(1, Relaxed);
        self.jacobian.apply(y, x);
    }

    fn max_norm(&self, x: &[T]) -> f64 {
        self.jacobian.max_norm(x)
    }
}

struct Lent<'a, T>(&'a dyn Factor<T>);

impl<T: Scalar> Factor<T> for Lent<'_, T> {
    fn solve_in_place(&self, x: &mut [T]) -> Result<()> {
        self.0.solve_in_place(x)
    }
}
