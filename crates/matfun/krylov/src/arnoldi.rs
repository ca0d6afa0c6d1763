//! The block Arnoldi process in the variant of Ruhe (1979), one column at a time:
//!
//! ```math
//! \mathrm{Op} \, V_m = V_{m+p} H, \qquad H \text{ of size } (m + p) \times m.
//! ```
//!
//! The width `p` of the block shrinks when a column turns out dependent, and at 0 the span is
//! invariant. The relation holds however few vectors each new one is orthogonalised against.

use faer::Mat;
use phistep_core::linalg::{adjoint, product};
use phistep_core::{Error, Operator, Result, Scalar, vector};

use crate::columns::{self, normalise, orthonormalise};

/// How each new vector is made orthogonal to the earlier ones.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub enum Orthogonalisation {
    /// The three-term recurrence, for one vector and an operator that is self-adjoint.
    Lanczos,
    /// Against this many of the latest vectors.
    Latest(usize),
    /// Against all, to rounding error. Only this can exhaust a small space.
    Full,
}

/// A Krylov basis in the inner product of an operator. Its memory is reused from one start to the
/// next.
#[derive(Clone, Debug)]
pub struct Arnoldi<T> {
    /// The first `count` are the basis, and the others spare memory.
    vectors: Vec<Vec<T>>,
    count: usize,
    columns: Vec<Vec<T>>,
}

impl<T> Default for Arnoldi<T> {
    fn default() -> Self {
        Self { vectors: Vec::new(), count: 0, columns: Vec::new() }
    }
}

impl<T: Scalar> Arnoldi<T> {
    /// Starts anew from a block `B`, and returns the `R` of `B = V_p R`.
    pub fn start(&mut self, space: &dyn Operator<T>, block: &[&[T]]) -> Result<Mat<T>> {
        self.count = 0;
        self.columns.clear();
        let mut r = Vec::new();
        for b in block {
            Error::check_size("the vector", space.dim(), b.len())?;
            space.team().check_finite("the vector", b)?;
            self.spare(b.len()).1.copy_from_slice(b);
            r.push(self.admit(space, Orthogonalisation::Full)?);
        }
        Ok(padded(self.count, &r))
    }

    /// The number `m` of columns of `H`.
    pub fn dimension(&self) -> usize {
        self.columns.len()
    }

    /// The number `p` of vectors to which the operator has not been applied.
    pub fn width(&self) -> usize {
        self.count - self.dimension()
    }

    /// The `m + p` vectors.
    pub fn vectors(&self) -> &[Vec<T>] {
        &self.vectors[..self.count]
    }

    /// The matrix `H`.
    pub fn hessenberg(&self) -> Mat<T> {
        padded(self.count, &self.columns)
    }

    /// Grows to `dimension`, unless the span becomes invariant first. Returns the number of
    /// products that took.
    pub fn grow(
        &mut self,
        operator: &dyn Operator<T>,
        dimension: usize,
        how: Orthogonalisation,
    ) -> Result<u64> {
        self.grow_with(operator, dimension, how, |y, x| {
            operator.apply(y, x);
            Ok(())
        })
    }

    /// [Grows](Self::grow) the basis by another map of the `space`, such as a solve: `map(y, x)`
    /// sets `y = Op x`.
    pub fn grow_with(
        &mut self,
        space: &dyn Operator<T>,
        dimension: usize,
        how: Orthogonalisation,
        mut map: impl FnMut(&mut [T], &[T]) -> Result<()>,
    ) -> Result<u64> {
        let before = self.dimension();
        while self.dimension() < dimension && self.width() > 0 {
            let j = self.dimension();
            Error::check_size("the basis vector", space.dim(), self.vectors[j].len())?;
            let (known, next) = self.spare(space.dim());
            map(next, &known[j])?;
            let column = self.admit(space, how)?;
            self.columns.push(column);
        }
        Ok((self.dimension() - before) as u64)
    }

    /// Writes the combination of the leading vectors to `out`, as far as `out` reaches.
    ///
    /// # Panics
    /// If `out` is longer than the vectors.
    pub fn combine(&self, out: &mut [T], coefficients: &[T]) {
        columns::combine(out, self.vectors(), coefficients);
    }

    /// A thick restart. The new basis is `V_m kept`, then `V_{m+p} pending`, to which the operator
    /// is applied next. Together they must be orthonormal, and span the image of `kept`.
    pub(crate) fn restart(&mut self, kept: &Mat<T>, pending: &Mat<T>) {
        let (m, k) = kept.shape();
        let q = Mat::from_fn(self.count, k + pending.ncols(), |i, j| match j.checked_sub(k) {
            Some(j) => pending[(i, j)],
            None if i < m => kept[(i, j)],
            None => T::ZERO,
        });
        let h = product(&adjoint(q.as_ref()), &product(&self.hessenberg(), kept));
        let mut fresh = vec![vec![T::ZERO; self.vectors[0].len()]; q.ncols()];
        fresh.iter_mut().enumerate().for_each(|(j, v)| self.combine(v, q.col_as_slice(j)));
        self.count = fresh.len();
        self.vectors.iter_mut().zip(fresh).for_each(|(old, new)| *old = new);
        self.columns = (0..k).map(|j| h.col_as_slice(j).to_vec()).collect();
    }

    /// The coefficients of the `p` last vectors.
    pub(crate) fn last_block(&self) -> Mat<T> {
        Mat::from_fn(self.count, self.width(), |i, j| f64::from(i == self.dimension() + j).into())
    }

    /// The basis, and room for one more vector.
    fn spare(&mut self, len: usize) -> (&[Vec<T>], &mut [T]) {
        if self.vectors.len() == self.count {
            self.vectors.push(Vec::new());
        }
        let (known, spare) = self.vectors.split_at_mut(self.count);
        spare[0].resize(len, T::ZERO);
        (known, &mut spare[0])
    }

    /// Adds the spare vector unless it is dependent, and returns its coefficients.
    fn admit(&mut self, space: &dyn Operator<T>, how: Orthogonalisation) -> Result<Vec<T>> {
        let (known, spare) = self.vectors.split_at_mut(self.count);
        let (next, mut column, count) = (&mut spare[0], vec![T::ZERO; self.count], self.count);
        let rest = if how == Orthogonalisation::Full {
            orthonormalise(space, next, known, &mut column)?
        } else {
            let latest = if let Orthogonalisation::Latest(latest) = how { latest } else { 1 };
            if let (Orthogonalisation::Lanczos, Some(before)) = (how, self.columns.last()) {
                column[count - 2] = before[count - 1];
                vector::add_scaled(next, -column[count - 2], &known[count - 2]);
            }
            for i in count.saturating_sub(latest)..count {
                column[i] = space.inner(&known[i], next);
                vector::add_scaled(next, -column[i], &known[i]);
            }
            let norm = space.norm(next);
            normalise(next, norm)?
        };
        if rest > 0.0 {
            column.push(rest.into());
            self.count += 1;
        }
        Ok(column)
    }
}

fn padded<T: Scalar>(rows: usize, columns: &[Vec<T>]) -> Mat<T> {
    Mat::from_fn(rows, columns.len(), |i, j| columns[j].get(i).copied().unwrap_or(T::ZERO))
}
