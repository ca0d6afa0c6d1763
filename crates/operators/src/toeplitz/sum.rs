//! Kronecker sums of Toeplitz matrices, in `O(N log N)` work and `O(N)` memory.
//!
//! Shifted systems are solved by iteration. As in Chen and Sun (2021) the preconditioner is the same
//! sum of the circulants of Strang (1986), which a transform along each axis inverts.

use phistep_core::{Complex64, Error, Factor, Hints, Operator, Resolvent, Result, Scalar, vector};

use super::{Circulant, Toeplitz};
use crate::Iterative;
use crate::lines::{Lines, sum_of_hints};

/// The sum of Toeplitz matrices, each of which acts along one axis of an array in C order.
#[derive(Clone, Debug)]
pub struct ToeplitzSum<T> {
    factors: Vec<Toeplitz<T>>,
    lines: Lines,
}

impl<T: Scalar> ToeplitzSum<T> {
    /// The sum of `factors`, one for each axis.
    pub fn new(factors: Vec<Toeplitz<T>>) -> Result<Self> {
        Ok(Self { lines: Lines::new(factors.iter().map(Toeplitz::dim))?, factors })
    }

    /// The operator along each axis.
    pub fn factors(&self) -> &[Toeplitz<T>] {
        &self.factors
    }

    fn solver<S: Scalar>(&self, shift: S) -> Result<Box<dyn Factor<S> + '_>> {
        if let [only] = &self.factors[..] {
            return only.invert(shift);
        }
        let preconditioner = Box::new(Strang::new(&self.factors, shift.into())?);
        Ok(Box::new(Iterative::new(self, shift)?.preconditioned(preconditioner)))
    }
}

impl<T: Scalar> Operator<T> for ToeplitzSum<T> {
    fn dim(&self) -> usize {
        self.lines.len()
    }

    fn apply(&self, y: &mut [T], x: &[T]) {
        self.lines.sum(y, x, |axis, lines| self.factors[axis].multiply(lines));
    }

    fn hints(&self) -> Hints {
        sum_of_hints(self.factors.iter().map(Toeplitz::hints))
    }
}

impl<T: Scalar> Resolvent<T> for ToeplitzSum<T> {
    fn factor(&self, shift: T) -> Result<Box<dyn Factor<T> + '_>> {
        self.solver(shift)
    }

    fn factor_complex(&self, shift: Complex64) -> Result<Box<dyn Factor<Complex64> + '_>> {
        self.solver(shift)
    }
}

/// The inverse of a shifted sum of circulants, each close to its Toeplitz matrix.
pub(super) struct Strang {
    circulants: Vec<Circulant>,
    /// The eigenvalues of the inverse, divided by their number.
    reciprocals: Vec<Complex64>,
    lines: Lines,
}

impl Strang {
    pub(super) fn new<T: Scalar>(factors: &[Toeplitz<T>], shift: Complex64) -> Result<Self> {
        let circulants = Vec::from_iter(factors.iter().map(|a| {
            let n = a.dim();
            let (column, row) = (&a.column[..=n / 2], &a.row[1..n - n / 2]);
            Circulant::new(Circulant::plan(n), column.iter().copied(), row.iter().copied())
        }));
        let mut values = circulants.iter().fold(vec![shift], |outer, circulant| {
            outer
                .iter()
                .flat_map(|z| circulant.eigenvalues.iter().map(move |value| z - value))
                .collect()
        });
        let (size, count) = (vector::max_norm(&values).max(shift.norm()), values.len() as f64);
        for value in &mut values {
            // The circulant may be singular where the matrix is not.
            let safe = if value.norm() > 8.0 * f64::EPSILON * size { *value } else { size.into() };
            *value = safe.recip() / count;
        }
        let lines = Lines::new(factors.iter().map(Toeplitz::dim))?;
        Ok(Self { circulants, reciprocals: values, lines })
    }

    fn transform(&self, x: &mut [Complex64]) {
        for (axis, circulant) in self.circulants.iter().enumerate() {
            self.lines.update(x, axis, |lines| circulant.plan.process(lines));
        }
    }
}

impl<S: Scalar> Factor<S> for Strang {
    fn solve_in_place(&self, x: &mut [S]) -> Result<()> {
        Error::check_size("the right-hand side", self.lines.len(), x.len())?;
        self.lines.with_room(|work: &mut [Complex64]| {
            work.iter_mut().zip(&*x).for_each(|(z, &x)| *z = x.into());
            self.transform(work);
            vector::update(work, &self.reciprocals, |z, reciprocal| (z * reciprocal).conj());
            self.transform(work);
            x.iter_mut().zip(work).for_each(|(x, z)| *x = z.conj().cast());
        });
        Ok(())
    }
}
