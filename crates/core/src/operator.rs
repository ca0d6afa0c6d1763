//! Linear operators `y = A x` and their resolvents `x = (zI - A)^-1 b`.

use faer::{Mat, MatMut, MatRef};
use num_complex::Complex64;

use crate::{Hints, Recurrence, Result, Scalar, Team, vector};

/// A square linear operator together with the inner product of its space.
///
/// A mass matrix stays inside: such an operator is `M^-1 K`, with the inner product of `M`.
/// Methods may panic on slices whose length is not [`dim`](Self::dim); the routines that take
/// an operator check sizes first.
pub trait Operator<T: Scalar>: Sync {
    /// The length of the vectors it acts on.
    fn dim(&self) -> usize;

    /// The processes among which its vectors are divided; by default this one alone. With several,
    /// a slice is the part of one, and all call each method together.
    fn team(&self) -> &Team {
        Team::alone()
    }

    /// The dimension of the space: that of all parts together.
    fn full_dim(&self) -> usize {
        self.team().sum(self.dim() as f64) as usize
    }

    /// `y = A x`.
    fn apply(&self, y: &mut [T], x: &[T]);

    /// `y += A x`, for operators that can do it in one pass.
    fn apply_add(&self, y: &mut [T], x: &[T]) {
        let mut product = vec![T::ZERO; y.len()];
        self.apply(&mut product, x);
        vector::add_scaled(y, T::ONE, &product);
    }

    /// `Y = A X`, for operators that gain from taking several columns at once.
    fn apply_block(&self, y: MatMut<'_, T>, x: MatRef<'_, T>) {
        by_columns(self.dim(), &|y, x| self.apply(y, x), y, x);
    }

    /// Runs a `recurrence`, for operators that gain from taking several products at once. Each
    /// step overwrites the older vector, so after an odd number `older` holds the latest.
    #[doc(hidden)]
    fn recur(&self, recurrence: &Recurrence<'_, T>, vectors: [&mut [T]; 3]) {
        recurrence.run(|y, x| self.apply(y, x), vectors);
    }

    /// The diagonal of the operator, if it has no other entries and stores the diagonal as a slice.
    fn as_diagonal(&self) -> Option<&[T]> {
        None
    }

    /// The inner product, conjugate-linear in `x`. Euclidean by default.
    fn inner(&self, x: &[T], y: &[T]) -> T {
        self.team().sum(vector::dot(x, y))
    }

    /// The largest modulus of an entry.
    fn max_norm(&self, x: &[T]) -> f64 {
        self.team().max_norm(x)
    }

    /// The norm that belongs to [`inner`](Self::inner).
    fn norm(&self, x: &[T]) -> f64 {
        let square = self.inner(x, x).re();
        if (1e-280..1e280).contains(&square) {
            return square.sqrt();
        }
        // The squares under- or overflow: measure a scaled copy.
        let largest = self.max_norm(x);
        if largest == 0.0 || !largest.is_finite() {
            return largest;
        }
        let scaled = divided(x, largest);
        largest * self.inner(&scaled, &scaled).re().sqrt()
    }

    /// What is known about the operator. Nothing by default.
    fn hints(&self) -> Hints {
        Hints::default()
    }

    /// Whether the operator is well formed: square, with finite entries.
    fn validate(&self) -> Result<()> {
        Ok(())
    }

    /// The entries `(i, j, a_ij)` of the operator, if it knows them and most vanish. Entries in one
    /// place add up.
    fn triplets(&self) -> Option<Vec<(usize, usize, T)>> {
        None
    }

    /// The matrix of the operator.
    fn to_dense(&self) -> Mat<T> {
        let [mut matrix, identity] = zero_and_identity(self.dim());
        self.apply_block(matrix.as_mut(), identity.as_ref());
        matrix
    }
}

// A default method is compiled anew for each operator, so its work is done by these functions.

/// The product `y = A x` of some operator.
pub(crate) type Product<'a, T> = dyn Fn(&mut [T], &[T]) + 'a;

#[inline(never)]
fn by_columns<T: Scalar>(
    dim: usize,
    apply: &Product<'_, T>,
    mut y: MatMut<'_, T>,
    x: MatRef<'_, T>,
) {
    let (mut input, mut output) = (Vec::new(), vec![T::ZERO; dim]);
    for (j, column) in x.col_iter().enumerate() {
        input.clear();
        input.extend(column.iter().copied());
        apply(&mut output, &input);
        output.iter().enumerate().for_each(|(i, &value)| y[(i, j)] = value);
    }
}

#[inline(never)]
fn divided<T: Scalar>(x: &[T], divisor: f64) -> Vec<T> {
    x.iter().map(|x| x.over(divisor)).collect()
}

#[inline(never)]
fn zero_and_identity<T: Scalar>(n: usize) -> [Mat<T>; 2] {
    [Mat::zeros(n, n), Mat::identity(n, n)]
}

/// An operator that can solve shifted systems, directly or by iteration.
pub trait Resolvent<T: Scalar>: Operator<T> {
    /// Prepares to solve with `shift I - A`.
    fn factor(&self, shift: T) -> Result<Box<dyn Factor<T> + '_>>;

    /// Prepares to solve with `shift I - A` for complex vectors, even if `A` is real.
    fn factor_complex(&self, shift: Complex64) -> Result<Box<dyn Factor<Complex64> + '_>>;

    /// The size of one factorisation, if the solver is direct and knows it in advance.
    fn fill(&self) -> Option<Fill> {
        None
    }
}

/// The size of a factorisation.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Fill {
    /// The entries of both triangular factors: the multiplications in one solve.
    pub entries: f64,
    /// The multiplications that it takes to compute the factors.
    pub operations: f64,
}

/// A prepared shifted system. It solves any number of times, from any thread.
pub trait Factor<T: Scalar>: Send + Sync {
    /// Overwrites the right-hand side `x` with the solution.
    fn solve_in_place(&self, x: &mut [T]) -> Result<()>;
}
