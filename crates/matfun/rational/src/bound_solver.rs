//! A solver that is not `Send`, inside a back end that is.

use ouroboros::self_referencing;
use phistep_core::{Complex64, Operator, Report, Result, Scalar, ThreadBound};

use crate::{Shift, ShiftedSolver, SumTolerance};

/// Only its own thread may drop the solver. It is `Sync`, so all threads may use a reference to it.
#[self_referencing]
pub(crate) struct BoundSolver<'a, T: Scalar> {
    owner: ThreadBound<Box<dyn ShiftedSolver<T> + 'a>>,
    #[borrows(owner)]
    solver: &'this dyn ShiftedSolver<T>,
}

impl<'a, T: Scalar> BoundSolver<'a, T> {
    pub(crate) fn of(solver: impl ShiftedSolver<T> + 'a) -> Self {
        Self::new(ThreadBound::new(Box::new(solver)), |owner| {
            &**owner.get().expect("this thread has just bound it")
        })
    }
}

impl<T: Scalar> ShiftedSolver<T> for BoundSolver<'_, T> {
    fn operator(&self) -> &dyn Operator<T> {
        self.borrow_solver().operator()
    }

    fn weighted_sums(
        &self,
        shifts: &[Shift],
        block: &[&[T]],
        residual: f64,
    ) -> Result<(Vec<Vec<T>>, Report)> {
        self.borrow_solver().weighted_sums(shifts, block, residual)
    }

    fn bounded_sums(
        &self,
        shifts: &[Shift],
        block: &[&[T]],
        tolerance: &SumTolerance,
    ) -> Result<(Vec<Vec<T>>, Report)> {
        self.borrow_solver().bounded_sums(shifts, block, tolerance)
    }

    fn solve(
        &self,
        shifts: &[Complex64],
        block: &[&[T]],
        residual: f64,
    ) -> Result<(Vec<Vec<Complex64>>, Report)> {
        self.borrow_solver().solve(shifts, block, residual)
    }
}
