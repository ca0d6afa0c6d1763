//! Diagonal operators: `y_k = lambda_k x_k`.
//!
//! Complex entries act on a real vector by taking its entries in pairs, as the real and the
//! imaginary part of one number. That is how a real problem keeps Fourier coefficients.

use std::marker::PhantomData;

use bytemuck::{cast_slice, cast_slice_mut};
use phistep_core::{Complex64, Error, Factor, Fill, Hints, Operator, Rectangle, Resolvent, Team};
use phistep_core::{Result, Scalar, vector};

/// A diagonal operator.
#[derive(Clone, Debug)]
pub struct Multiplier<T> {
    spectrum: Spectrum,
    team: Team,
    scalar: PhantomData<T>,
}

/// The entries of a [`Multiplier`].
#[derive(Clone, Debug)]
pub enum Spectrum {
    /// One multiplier for each entry of a real vector.
    Real(Vec<f64>),
    /// One multiplier for each entry of a complex vector, or for each pair of entries of a real
    /// one.
    Complex(Vec<Complex64>),
}

impl<T: Scalar> Multiplier<T> {
    /// The operator with these entries. Real and complex ones serve either kind of vector.
    pub fn new(spectrum: Spectrum) -> Self {
        let spectrum = match spectrum {
            Spectrum::Real(values) if T::IS_COMPLEX => {
                Spectrum::Complex(values.into_iter().map(Complex64::from).collect())
            }
            // Real arithmetic is several times faster.
            Spectrum::Complex(values) if !T::IS_COMPLEX && values.iter().all(|z| z.im == 0.0) => {
                Spectrum::Real(values.iter().flat_map(|z| [z.re; 2]).collect())
            }
            other => other,
        };
        Self { spectrum, team: Team::default(), scalar: PhantomData }
    }

    /// Makes the multiplier one block of a diagonal operator, of which each rank of `team` has one.
    #[must_use]
    pub fn among(self, team: &Team) -> Self {
        Self { team: team.clone(), ..self }
    }

    /// The entries.
    pub fn spectrum(&self) -> &Spectrum {
        &self.spectrum
    }

    /// `y += A x`.
    ///
    /// # Panics
    /// If a slice is too short.
    pub fn add_product(&self, y: &mut [T], x: &[T]) {
        match &self.spectrum {
            Spectrum::Real(values) => {
                vector::add_products(cast_slice_mut(y), values, cast_slice(x))
            }
            Spectrum::Complex(values) => {
                vector::add_products(cast_slice_mut(y), values, cast_slice(x))
            }
        }
    }

    /// Overwrites `x` with `(shift I - A)^-1 x`, which is not finite if the shift is an eigenvalue.
    pub fn solve_shifted<S: Scalar>(&self, x: &mut [S], shift: S) {
        match &self.spectrum {
            Spectrum::Real(values) => {
                x.iter_mut().zip(values).for_each(|(x, &lambda)| *x /= shift - S::from(lambda));
            }
            Spectrum::Complex(values) if T::IS_COMPLEX => {
                x.iter_mut().zip(values).for_each(|(x, lambda)| *x /= shift - lambda.cast::<S>());
            }
            Spectrum::Complex(values) => {
                for ([re, im], lambda) in x.as_chunks_mut::<2>().0.iter_mut().zip(values) {
                    let (a, b) = (shift - S::from(lambda.re), S::from(lambda.im));
                    let determinant = a * a + b * b;
                    (*re, *im) =
                        ((a * *re - b * *im) / determinant, (a * *im + b * *re) / determinant);
                }
            }
        }
    }

    /// All eigenvalues. A pair of real entries has two, which are conjugate.
    fn eigenvalues(&self) -> Box<dyn Iterator<Item = Complex64> + '_> {
        match &self.spectrum {
            Spectrum::Real(values) => Box::new(values.iter().map(Complex64::from)),
            Spectrum::Complex(values) if T::IS_COMPLEX => Box::new(values.iter().copied()),
            Spectrum::Complex(values) => Box::new(values.iter().flat_map(|z| [*z, z.conj()])),
        }
    }

    fn shifted<S: Scalar>(&self, shift: S) -> Result<Box<dyn Factor<S> + '_>> {
        vector::check_finite("the shift", &[shift])?;
        if self.team.any(self.eigenvalues().any(|lambda| lambda == shift.into())) {
            return Err(Error::Singular);
        }
        Ok(Box::new(Shifted { operator: self, shift }))
    }
}

impl<T: Scalar> Operator<T> for Multiplier<T> {
    fn dim(&self) -> usize {
        match &self.spectrum {
            Spectrum::Real(values) => values.len(),
            Spectrum::Complex(values) => size_of_val(&values[..]) / size_of::<T>(),
        }
    }

    fn team(&self) -> &Team {
        &self.team
    }

    fn as_diagonal(&self) -> Option<&[T]> {
        match &self.spectrum {
            Spectrum::Real(values) => (!T::IS_COMPLEX).then(|| cast_slice(values)),
            Spectrum::Complex(values) => T::IS_COMPLEX.then(|| cast_slice(values)),
        }
    }

    fn apply(&self, y: &mut [T], x: &[T]) {
        y.fill(T::ZERO);
        self.add_product(y, x);
    }

    fn triplets(&self) -> Option<Vec<(usize, usize, T)>> {
        let entry = |(k, lambda): (usize, Complex64)| (k, k, lambda.cast());
        let is_diagonal = T::IS_COMPLEX || matches!(self.spectrum, Spectrum::Real(_));
        is_diagonal.then(|| self.eigenvalues().enumerate().map(entry).collect())
    }

    fn hints(&self) -> Hints {
        let range = Rectangle::around(self.eigenvalues());
        let mut hints = Hints::default();
        hints.hermitian = range.low.im == 0.0 && range.high.im == 0.0;
        hints.norm = Some(vector::largest(self.eigenvalues().map(|z| z.l1_norm())));
        hints.range = Some(range);
        self.team.union_of_hints(hints)
    }

    fn validate(&self) -> Result<()> {
        match &self.spectrum {
            Spectrum::Real(values) => self.team.check_finite("the diagonal", values),
            Spectrum::Complex(values) => self.team.check_finite("the diagonal", values),
        }
    }
}

impl<T: Scalar> Resolvent<T> for Multiplier<T> {
    fn factor(&self, shift: T) -> Result<Box<dyn Factor<T> + '_>> {
        self.shifted(shift)
    }

    fn factor_complex(&self, shift: Complex64) -> Result<Box<dyn Factor<Complex64> + '_>> {
        self.shifted(shift)
    }

    fn fill(&self) -> Option<Fill> {
        Some(Fill { entries: self.dim() as f64, operations: 0.0 })
    }
}

struct Shifted<'a, T, S> {
    operator: &'a Multiplier<T>,
    shift: S,
}

impl<T: Scalar, S: Scalar> Factor<S> for Shifted<'_, T, S> {
    fn solve_in_place(&self, x: &mut [S]) -> Result<()> {
        Error::check_size("the right-hand side", self.operator.dim(), x.len())?;
        self.operator.solve_shifted(x, self.shift);
        Ok(())
    }
}
