//! Linear operators `y = A x` and their resolvents `x = (zI - A)^-1 b`.

use faer::{Mat, MatMut, MatRef};
use num_complex::Complex64;

use crate::{Result, Scalar, vector};

/// A square linear operator together with the inner product of its space.
///
/// A mass matrix stays inside: such an operator is `M^-1 K`, with the inner product of `M`.
/// Methods may panic on slices whose length is not [`dim`](Self::dim); the routines that take
/// an operator check sizes first.
pub trait Operator<T: Scalar>: Sync {
    /// The length of the vectors it acts on.
    fn dim(&self) -> usize;

    /// `y = A x`.
    fn apply(&self, y: &mut [T], x: &[T]);

    /// `Y = A X`, for operators that gain from taking several columns at once.
    fn apply_block(&self, mut y: MatMut<'_, T>, x: MatRef<'_, T>) {
        let (mut input, mut output) = (Vec::new(), vec![T::ZERO; self.dim()]);
        for (j, column) in x.col_iter().enumerate() {
            input.clear();
            input.extend(column.iter().copied());
            self.apply(&mut output, &input);
            output.iter().enumerate().for_each(|(i, &value)| y[(i, j)] = value);
        }
    }

    /// The inner product, conjugate-linear in `x`. Euclidean by default.
    fn inner(&self, x: &[T], y: &[T]) -> T {
        vector::dot(x, y)
    }

    /// The largest modulus of an entry; a distributed operator takes it over all parts.
    fn max_norm(&self, x: &[T]) -> f64 {
        vector::max_norm(x)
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
        let scaled: Vec<T> = x.iter().map(|x| x.over(largest)).collect();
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

    /// The matrix of the operator.
    fn to_dense(&self) -> Mat<T> {
        let n = self.dim();
        let mut matrix = Mat::zeros(n, n);
        self.apply_block(matrix.as_mut(), Mat::identity(n, n).as_ref());
        matrix
    }
}

/// Facts about an operator that methods may rely on.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Hints {
    /// Whether `A` is self-adjoint in its own inner product.
    pub hermitian: bool,
    /// A bound on `|A x| / |x|` in the maximum norm.
    pub norm: Option<f64>,
    /// The lower left and upper right corners of a rectangle that holds the spectrum.
    pub spectrum: Option<[Complex64; 2]>,
}

impl Hints {
    /// The hints that follow from Gershgorin's theorem, given for each row its diagonal entry
    /// and the sum of the moduli of the others.
    pub fn from_discs<T: Scalar>(hermitian: bool, discs: impl Iterator<Item = (T, f64)>) -> Self {
        let nothing = Self { hermitian, norm: Some(0.0), spectrum: Some([Complex64::ZERO; 2]) };
        let each = discs.map(|(centre, radius)| {
            let reach = Complex64::new(radius, if hermitian { 0.0 } else { radius });
            let spectrum = Some([centre.into() - reach, centre.into() + reach]);
            Self { hermitian, norm: Some(centre.abs() + radius), spectrum }
        });
        each.reduce(Self::union).unwrap_or(nothing)
    }

    /// The hints of the block diagonal operator made of two others.
    #[must_use]
    pub fn union(self, other: Self) -> Self {
        let spectrum = self.spectrum.zip(other.spectrum).map(|([a, b], [c, d])| {
            let low = Complex64::new(a.re.min(c.re), a.im.min(c.im));
            [low, Complex64::new(b.re.max(d.re), b.im.max(d.im))]
        });
        let norm = self.norm.zip(other.norm).map(|(a, b)| a.max(b));
        Self { hermitian: self.hermitian && other.hermitian, norm, spectrum }
    }
}

/// An operator that can solve shifted systems, directly or by iteration.
pub trait Resolvent<T: Scalar>: Operator<T> {
    /// Prepares to solve with `shift I - A`.
    fn factor(&self, shift: T) -> Result<Box<dyn Factor<T> + '_>>;

    /// Prepares to solve with `shift I - A` for complex vectors, even if `A` is real.
    fn factor_complex(&self, shift: Complex64) -> Result<Box<dyn Factor<Complex64> + '_>>;
}

/// A prepared shifted system. It solves any number of times, from any thread.
pub trait Factor<T: Scalar>: Send + Sync {
    /// Overwrites the right-hand side `x` with the solution.
    fn solve_in_place(&self, x: &mut [T]) -> Result<()>;
}
