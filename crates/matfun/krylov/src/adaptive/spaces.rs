//! The spaces on which one substep is projected.

use faer::Mat;
use phistep_core::{Accuracy, Combination, Operator, Result, Scalar, inverse_factorial, vector};

use crate::columns::terms;
use crate::moments::derivatives;
use crate::{Arnoldi, Augmented, Moments, Orthogonalisation};

/// A candidate for the value after a substep.
pub(super) struct Trial<T> {
    pub(super) coefficients: Vec<T>,
    /// The estimated error of the value, as a size in the sense of the accuracy.
    pub(super) error: f64,
    /// An error that is not worth chasing, since the sum is rounded by more.
    pub(super) rounding: f64,
}

pub(super) trait Space<T: Scalar> {
    /// Grows to `dimension` if it can, and returns the number of products that took.
    fn grow(&mut self, dimension: usize) -> Result<u64>;
    fn dimension(&self) -> usize;
    fn is_exact(&self) -> bool;
    fn trial(&self, length: f64, accuracy: Accuracy) -> Result<Trial<T>>;
    fn write(&self, out: &mut [T], coefficients: &[T]);
}

/// The Krylov space of one vector.
struct KrylovBasis<'a, T: Scalar> {
    basis: &'a mut Arnoldi<T>,
    operator: &'a dyn Operator<T>,
    how: Orthogonalisation,
    tau: T,
    /// The norm of the starting vector.
    norm: f64,
}

/// `phi_p(s tau Op) v` on a chain, with the leading terms of its error (Saad 1992).
struct Expansion<T> {
    /// The last of these belongs to the next vector, unless the span is invariant.
    coefficients: Vec<T>,
    /// The size of that term, and the coefficient of the image of the next vector.
    errors: [f64; 2],
}

impl<'a, T: Scalar> KrylovBasis<'a, T> {
    fn new(
        basis: &'a mut Arnoldi<T>,
        operator: &'a dyn Operator<T>,
        how: Orthogonalisation,
        tau: T,
        v: &[T],
    ) -> Result<Self> {
        if !operator.norm(v).is_finite() {
            return Err(phistep_core::Error::Overflow { what: "the result" });
        }
        let norm = basis.start(operator, &[v])?.col_as_slice(0).first().map_or(0.0, |r| r.re());
        Ok(Self { basis, operator, how, tau, norm })
    }

    fn expand(&self, order: usize, length: f64) -> Result<Expansion<T>> {
        let (h, step) = (self.basis.hessenberg(), self.tau.times(length));
        let ((count, m), size) = (h.shape(), h.nrows() + 1 + order);
        // After H come a row that integrates the last one, and the sources of phi_order.
        let small = Mat::from_fn(size, size, |i, j| match (i, j) {
            _ if i < count && j < m => step * h[(i, j)],
            _ if i == count && j == m && count > m => T::ONE,
            _ if order > 0 && i == 0 && j == size - 1 => T::ONE,
            _ if j > count && i == j + 1 => T::from((j - count) as f64),
            _ => T::ZERO,
        });
        let exponential = phistep_dense::exp(small.as_ref())?;
        let (column, scale) = match order {
            0 => (0, self.norm),
            _ => (count + 1, self.norm * inverse_factorial(order - 1)),
        };
        let mut coefficients: Vec<T> =
            exponential.col_as_slice(column)[..=count].iter().map(|x| x.times(scale)).collect();
        let second = coefficients.pop().map_or(0.0, |x| (step * x).abs());
        // The first term is the integral of the residual, which cancels if that spins fast.
        let errors = match coefficients[..] {
            [.., last, next] if count > m => {
                let residual = (step * h[(m, m - 1)] * last).abs();
                // A solution that grows amplifies its residual too.
                let growth = vector::length(&coefficients) / (self.norm * inverse_factorial(order));
                let first = next.abs().max(residual / (m / 2 + order + 1) as f64);
                [first, second].map(|error| error * growth.ln().max(1.0))
            }
            _ => [0.0; 2],
        };
        Ok(Expansion { coefficients, errors })
    }

    /// The size of a unit error, which looks like the first `len` entries of the next vector.
    fn shape(&self, accuracy: Accuracy, len: usize) -> f64 {
        match (accuracy, self.basis.vectors().last()) {
            (Accuracy::Pointwise(_), Some(next)) if vector::length(&next[len..]) < 0.8 => {
                let mut top = next.clone();
                top[len..].fill(T::ZERO);
                self.operator.max_norm(&top) / self.operator.norm(&top)
            }
            (Accuracy::Pointwise(_), Some(next)) => self.operator.max_norm(next),
            _ => 1.0,
        }
    }
}

fn rounding<T: Scalar>(coefficients: &[T]) -> f64 {
    0.1 * f64::EPSILON * vector::max_norm(coefficients)
}

/// The chain of the augmented operator: KIOPS, or with the correction expv.
pub(super) struct OfAugmented<'a, T: Scalar> {
    chain: KrylovBasis<'a, T>,
    top: usize,
    corrected: bool,
    /// For the correction, the norm of the image of the next vector.
    next_image: Option<f64>,
}

impl<'a, T: Scalar> OfAugmented<'a, T> {
    pub(super) fn new(
        basis: &'a mut Arnoldi<T>,
        b: &'a Augmented<'a, T>,
        how: Orthogonalisation,
        tau: T,
        start: &[T],
        corrected: bool,
    ) -> Result<Self> {
        let (chain, top) =
            (KrylovBasis::new(basis, b, how, tau, start)?, b.dim() - b.tail(0.0).count());
        Ok(Self { chain, top, corrected, next_image: None })
    }
}

impl<T: Scalar> Space<T> for OfAugmented<'_, T> {
    fn grow(&mut self, dimension: usize) -> Result<u64> {
        let KrylovBasis { basis, operator, how, .. } = &mut self.chain;
        let products = basis.grow(*operator, dimension, *how)?;
        if !self.corrected || products == 0 || basis.width() == 0 {
            return Ok(products);
        }
        let mut image = vec![T::ZERO; operator.dim()];
        operator.apply(&mut image, &basis.vectors()[basis.dimension()]);
        self.next_image = Some(operator.norm(&image));
        Ok(products + 1)
    }

    fn dimension(&self) -> usize {
        self.chain.basis.dimension()
    }

    fn is_exact(&self) -> bool {
        self.chain.basis.width() == 0
    }

    fn trial(&self, length: f64, accuracy: Accuracy) -> Result<Trial<T>> {
        let Expansion { mut coefficients, errors: [first, second] } =
            self.chain.expand(0, length)?;
        let error = match self.next_image.map(|norm| norm * second) {
            Some(second) if first > 10.0 * second => second,
            Some(second) if first > second => first * second / (first - second),
            Some(_) => first,
            None => {
                coefficients.truncate(self.dimension());
                first
            }
        };
        let shape = self.chain.shape(accuracy, self.top);
        let (mut error, mut rounding) = (error * shape, rounding(&coefficients) * shape);
        let hump = vector::length(&coefficients);
        if hump > 10.0 * self.chain.norm && self.chain.how != Orthogonalisation::Full {
            // A basis that has lost its independence has spurious eigenvalues, whose terms cancel.
            let mut sum = vec![T::ZERO; self.chain.operator.dim()];
            self.write(&mut sum, &coefficients);
            let size = self.chain.operator.norm(&sum);
            error += 16.0 * f64::EPSILON * shape * (hump - 10.0 * size).max(0.0);
            rounding *= (size / hump).min(1.0);
        }
        Ok(Trial { error, rounding, coefficients })
    }

    fn write(&self, out: &mut [T], coefficients: &[T]) {
        self.chain.basis.combine(out, coefficients);
    }
}

/// The Taylor polynomial of `u`, and the chain of its remainder `s^p phi_p(s tau A) m_p`: phipm.
pub(super) struct OfLastMoment<'a, T: Scalar> {
    chain: KrylovBasis<'a, T>,
    moments: Vec<Vec<T>>,
}

impl<'a, T: Scalar> OfLastMoment<'a, T> {
    pub(super) fn new(
        basis: &'a mut Arnoldi<T>,
        operator: &'a dyn Operator<T>,
        how: Orthogonalisation,
        combination: &Combination<'_, T>,
    ) -> Result<Self> {
        let mut moments = derivatives(operator, combination);
        let last = moments.pop().unwrap_or_default();
        Ok(Self {
            chain: KrylovBasis::new(basis, operator, how, combination.tau(), &last)?,
            moments,
        })
    }
}

impl<T: Scalar> Space<T> for OfLastMoment<'_, T> {
    fn grow(&mut self, dimension: usize) -> Result<u64> {
        self.chain.basis.grow(self.chain.operator, dimension, self.chain.how)
    }

    fn dimension(&self) -> usize {
        self.chain.basis.dimension()
    }

    fn is_exact(&self) -> bool {
        self.chain.basis.width() == 0
    }

    fn trial(&self, length: f64, accuracy: Accuracy) -> Result<Trial<T>> {
        let (p, operator) = (self.moments.len(), self.chain.operator);
        let Expansion { coefficients: rest, errors: [first, _] } = self.chain.expand(p, length)?;
        let (power, shape) = (length.powi(p as i32), self.chain.shape(accuracy, operator.dim()));
        let taylor = (0..p).map(|j| length.powi(j as i32) * inverse_factorial(j));
        let sizes: Vec<f64> = taylor
            .clone()
            .zip(&self.moments)
            .map(|(c, m)| c * accuracy.size(operator, m))
            .collect();
        let coefficients: Vec<T> =
            taylor.map(T::from).chain(rest.iter().map(|x| x.times(power))).collect();

        // For a stiff operator the terms are far larger than their sum.
        let mut sum = vec![T::ZERO; operator.dim()];
        self.write(&mut sum, &coefficients);
        let (size, hump) = (accuracy.size(operator, &sum), sizes.iter().skip(1).sum::<f64>());
        let cancelled = 4.0 * f64::EPSILON * (hump - 100.0 * size).max(0.0);
        Ok(Trial {
            coefficients,
            error: first * power * shape + cancelled,
            rounding: rounding(&[size]),
        })
    }

    fn write(&self, out: &mut [T], coefficients: &[T]) {
        let (taylor, rest) = coefficients.split_at(self.moments.len());
        self.chain.basis.combine(out, rest);
        vector::combine(out, T::ONE, &terms(&self.moments, taylor.iter().copied()));
    }
}

/// The span of the moments.
pub(super) struct OfMoments<'a, T: Scalar> {
    operator: &'a dyn Operator<T>,
    moments: Moments<'a, T>,
    order: usize,
}

impl<'a, T: Scalar> OfMoments<'a, T> {
    pub(super) fn new(
        operator: &'a dyn Operator<T>,
        hermitian: bool,
        combination: &Combination<'a, T>,
    ) -> Result<Self> {
        Ok(Self {
            operator,
            moments: Moments::new(operator, hermitian, combination)?,
            order: combination.order(),
        })
    }
}

impl<T: Scalar> Space<T> for OfMoments<'_, T> {
    fn grow(&mut self, dimension: usize) -> Result<u64> {
        let before = self.dimension();
        // The estimate needs all sources to have entered the moments.
        self.moments.grow(dimension.max(self.order + 2))?;
        Ok((self.dimension() - before) as u64)
    }

    fn dimension(&self) -> usize {
        self.moments.subspace().dimension()
    }

    fn is_exact(&self) -> bool {
        self.moments.is_exact()
    }

    fn trial(&self, length: f64, accuracy: Accuracy) -> Result<Trial<T>> {
        let subspace = self.moments.subspace();
        let projection = subspace.project(self.dimension(), length)?;
        let error = if self.is_exact() { 0.0 } else { subspace.estimate(&projection, accuracy) };
        let shape = subspace.vectors().first().map_or(1.0, |v| accuracy.size(self.operator, v));
        Ok(Trial {
            rounding: shape * rounding(&projection.coefficients),
            coefficients: projection.coefficients,
            error,
        })
    }

    fn write(&self, out: &mut [T], coefficients: &[T]) {
        self.moments.subspace().combine(out, coefficients);
    }
}
