//! Kronecker sums of pencils, as a compact scheme makes them. In two dimensions
//!
//! ```math
//! B_x^{-1} A_x \otimes I + I \otimes B_y^{-1} A_y
//! = (B_x \otimes B_y)^{-1} (A_x \otimes B_y + B_x \otimes A_y).
//! ```
//!
//! Products take the left side, line by line, and shifted solves the right one.

use std::sync::OnceLock;

use phistep_core::{Complex64, Factor, Fill, Hints, Operator, Resolvent, Result, Scalar, vector};

use crate::lines::{Lines, sum_of_hints};
use crate::{KroneckerProduct, Pencil, Sparse};

/// The sum of [`Pencil`]s, each of which acts along one axis of an array in C order.
#[derive(Debug)]
pub struct PencilSum<T> {
    factors: Vec<Pencil<T>>,
    lines: Lines,
    mass: KroneckerProduct<T>,
    assembled: OnceLock<Result<Pencil<T>>>,
}

impl<T: Scalar> PencilSum<T> {
    /// The sum of one to three `factors`, in the product of their inner products.
    pub fn new(factors: Vec<Pencil<T>>) -> Result<Self> {
        let lines = Lines::new(factors.iter().map(Pencil::dim))?;
        let mass = KroneckerProduct::new(factors.iter().map(Pencil::mass))?;
        Ok(Self { factors, lines, mass, assembled: OnceLock::new() })
    }

    /// The operator along each axis.
    pub fn factors(&self) -> &[Pencil<T>] {
        &self.factors
    }

    /// Solves with the product of the mass matrices.
    ///
    /// # Panics
    /// If `x` has another length.
    pub fn solve_mass(&self, x: &mut [T]) {
        assert_eq!(x.len(), self.dim());
        for (axis, factor) in self.factors.iter().enumerate() {
            let solve =
                |lines: &mut [T]| lines.chunks_mut(factor.dim()).for_each(|x| factor.solve_mass(x));
            self.lines.update(x, axis, solve);
        }
    }

    fn assembled(&self) -> Result<&Pencil<T>> {
        let join = |outer: (Sparse<f64>, Sparse<T>), inner: &Pencil<T>| {
            let (n, (mass, stiffness)) = (outer.0.dim() * inner.dim(), outer);
            let terms = product(&stiffness, inner.mass()).chain(product(&mass, inner.stiffness()));
            Ok((Sparse::new(n, n, product(&mass, inner.mass()))?, Sparse::new(n, n, terms)?))
        };
        let assemble = || {
            let point = (Sparse::new(1, 1, [(0, 0, 1.0)])?, Sparse::new(1, 1, [])?);
            let (mass, stiffness) = self.factors.iter().try_fold(point, join)?;
            Pencil::new(mass, stiffness)
        };
        self.assembled.get_or_init(assemble).as_ref().map_err(Clone::clone)
    }
}

/// The entries of the Kronecker product of square matrices.
fn product<A: Scalar, B: Scalar, T: Scalar>(
    a: &Sparse<A>,
    b: &Sparse<B>,
) -> impl Iterator<Item = (usize, usize, T)> {
    a.entries().flat_map(move |(i, j, x)| {
        b.entries().map(move |(k, l, y)| (i * b.dim() + k, j * b.dim() + l, x.scaling(y.cast())))
    })
}

impl<T: Scalar> Operator<T> for PencilSum<T> {
    fn dim(&self) -> usize {
        self.lines.len()
    }

    fn apply(&self, y: &mut [T], x: &[T]) {
        self.lines.sum(y, x, |axis, lines| {
            let factor = &self.factors[axis];
            let mut image = vec![T::ZERO; factor.dim()];
            for line in lines.chunks_mut(factor.dim()) {
                factor.apply(&mut image, line);
                line.copy_from_slice(&image);
            }
        });
    }

    fn inner(&self, x: &[T], y: &[T]) -> T {
        self.mass.with_product(y, |weighted| vector::dot(x, weighted))
    }

    fn hints(&self) -> Hints {
        sum_of_hints(self.factors.iter().map(Pencil::hints))
    }
}

impl<T: Scalar> Resolvent<T> for PencilSum<T> {
    fn factor(&self, shift: T) -> Result<Box<dyn Factor<T> + '_>> {
        self.assembled()?.factor(shift)
    }

    fn factor_complex(&self, shift: Complex64) -> Result<Box<dyn Factor<Complex64> + '_>> {
        self.assembled()?.factor_complex(shift)
    }

    fn fill(&self) -> Option<Fill> {
        self.assembled().ok()?.fill()
    }
}
