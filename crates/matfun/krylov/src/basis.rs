//! A Krylov basis of the augmented operator
//!
//! ```text
//! B = [ tau A   C ]      C = [c_1/0!, ..., c_p/(p-1)!],  J = 1, 2, ... below the diagonal,
//!     [   0     J ]
//! ```
//!
//! for which the top of `e^B [c_0; e_1]` is `sum_k phi_k(tau A) c_k` (Al-Mohy and Higham 2011).
//! The tail of `e^(sB) [c_0; e_1]` holds the powers of `s`, which keeps high orders in scale.
//!
//! The relation `B V_m = V_{m+1} H` holds however few vectors each new one is orthogonalised
//! against. If `A` is Hermitian and `p = 0`, two are enough for all: that is Lanczos' recurrence.

use faer::Mat;
use phistep_core::vector::{add_scaled, dot, scale};
use phistep_core::{Error, Operator, Result, Scalar};

/// The operator `B`, never assembled.
pub(crate) struct Augmented<'a, T: Scalar> {
    pub(crate) operator: &'a dyn Operator<T>,
    pub(crate) tau: T,
    /// The columns of `C`, divided by `tau`; `None` stands for zero.
    pub(crate) sources: Vec<Option<&'a [T]>>,
    /// `C` is divided by this and the tail of a vector multiplied, to give both parts one scale.
    pub(crate) tail_scale: f64,
}

impl<T: Scalar> Augmented<'_, T> {
    /// `y = B x / tau`, which is Hermitian when `A` is and `p = 0`, whatever `tau`.
    fn apply(&self, y: &mut [T], x: &[T]) {
        let n = self.operator.dim();
        let ((y, y_tail), (x, x_tail)) = (y.split_at_mut(n), x.split_at(n));
        self.operator.apply(y, x);
        for (source, weight) in self.sources.iter().zip(x_tail) {
            if let Some(source) = source {
                add_scaled(y, weight.over(self.tail_scale), source);
            }
        }
        for (k, y) in y_tail.iter_mut().enumerate() {
            *y = if k == 0 { T::ZERO } else { x_tail[k - 1].times(k as f64) / self.tau };
        }
    }

    fn inner(&self, x: &[T], y: &[T]) -> T {
        let n = self.operator.dim();
        self.operator.inner(&x[..n], &y[..n]) + dot(&x[n..], &y[n..])
    }

    fn norm(&self, x: &[T]) -> f64 {
        let (top, tail) = x.split_at(self.operator.dim());
        tail.iter().map(|x| x.abs()).fold(self.operator.norm(top), f64::hypot)
    }
}

/// How each new vector is made orthogonal to the earlier ones.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Orthogonalisation {
    /// The three-term recurrence of a Hermitian operator.
    Lanczos,
    /// Against this many of the latest vectors.
    Latest(usize),
    /// Against all, twice. Only this can exhaust a small space.
    Full,
}

/// The vectors `V` and the columns of `H`. Its memory is reused from one start to the next.
pub(crate) struct Basis<T> {
    vectors: Vec<Vec<T>>,
    columns: Vec<Vec<T>>,
    dimension: usize,
    /// The norm of the starting vector.
    length: f64,
    /// Whether the span is invariant, so that the projection is exact.
    invariant: bool,
}

impl<T: Scalar> Basis<T> {
    pub(crate) fn new() -> Self {
        Self {
            vectors: vec![Vec::new()],
            columns: Vec::new(),
            dimension: 0,
            length: 0.0,
            invariant: false,
        }
    }

    /// Starts anew from `[top; tail]`, and returns its norm.
    pub(crate) fn start(
        &mut self,
        b: &Augmented<'_, T>,
        top: &[T],
        tail: impl Iterator<Item = T>,
    ) -> f64 {
        let first = &mut self.vectors[0];
        first.clear();
        first.extend(top.iter().copied().chain(tail));
        (self.length, self.dimension, self.invariant) = (b.norm(first), 0, false);
        first.iter_mut().for_each(|x| *x = x.over(self.length));
        self.length
    }

    pub(crate) fn dimension(&self) -> usize {
        self.dimension
    }

    pub(crate) fn is_invariant(&self) -> bool {
        self.invariant
    }

    /// Grows to `dimension`, unless the span becomes invariant first.
    pub(crate) fn grow(
        &mut self,
        b: &Augmented<'_, T>,
        dimension: usize,
        how: Orthogonalisation,
    ) -> Result<()> {
        while self.dimension < dimension && !self.invariant {
            let j = self.dimension;
            if self.columns.len() == j {
                self.vectors.push(Vec::new());
                self.columns.push(vec![T::ZERO; j + 2]);
            }
            let (known, fresh) = self.vectors.split_at_mut(j + 1);
            let (earlier, column) = self.columns.split_at_mut(j);
            let (next, column) = (&mut fresh[0], &mut column[0]);
            next.resize(known[0].len(), T::ZERO);
            column.fill(T::ZERO);
            b.apply(next, &known[j]);

            let (first, passes) = match how {
                Orthogonalisation::Lanczos => (j, 1),
                Orthogonalisation::Latest(count) => ((j + 1).saturating_sub(count), 1),
                Orthogonalisation::Full => (0, 2),
            };
            if how == Orthogonalisation::Lanczos && j > 0 {
                column[j - 1] = earlier[j - 1][j];
                add_scaled(next, -column[j - 1], &known[j - 1]);
            }
            for i in (0..passes).flat_map(|_| first..=j) {
                let overlap = b.inner(&known[i], next);
                add_scaled(next, -overlap, &known[i]);
                column[i] += overlap;
            }

            let rest = b.norm(next);
            if !rest.is_finite() {
                return Err(Error::NonFinite { what: "a product with the operator" });
            }
            // A small remainder is no proof of an invariant span: the error estimate judges it.
            self.invariant = rest < f64::MIN_POSITIVE || (passes == 2 && j + 1 == next.len());
            if !self.invariant {
                column[j + 1] = T::from(rest);
                scale(next, 1.0 / rest);
            }
            self.dimension += 1;
        }
        Ok(())
    }

    /// The coefficients of `e^(length B / tau)` applied to the starting vector. The last of them
    /// belongs to the next basis vector, and estimates the error (Saad 1992).
    pub(crate) fn coefficients(&self, length: T) -> Result<Vec<T>> {
        let m = self.dimension;
        let entry = |i: usize, j: usize| {
            if j < m && i <= j + 1 { length * self.columns[j][i] } else { T::ZERO }
        };
        let exponential = phistep_dense::exp(Mat::from_fn(m + 1, m + 1, entry).as_ref())?;
        Ok(exponential.col_as_slice(0).iter().map(|x| x.times(self.length)).collect())
    }

    /// The vector whose coefficient estimates the error.
    pub(crate) fn next_vector(&self) -> &[T] {
        &self.vectors[self.dimension]
    }

    /// Writes the top of `V_m coefficients` to `out`.
    pub(crate) fn combine(&self, out: &mut [T], coefficients: &[T]) {
        out.fill(T::ZERO);
        for (vector, &c) in self.vectors[..self.dimension].iter().zip(coefficients) {
            add_scaled(out, c, vector);
        }
    }
}
