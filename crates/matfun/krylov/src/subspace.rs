//! Galerkin projection of a combination on any subspace. With an orthonormal basis `V`,
//!
//! ```math
//! u(s) \approx V y(s), \qquad
//! y' = \tau S y + \sum_k \frac{s^{k-1}}{(k-1)!} V^H c_k, \qquad S = V^H A V.
//! ```
//!
//! The error is estimated by the integral of the residual of this equation (Botchev, Grimm and
//! Hochbruck 2013). That is the estimate of Koskela and Ostermann (2014) on their space, and of
//! Bergermann and Stoll (2024) on theirs. The images `A V` are kept, so it needs no further product.

use faer::Mat;
use phistep_core::{Accuracy, Combination, Error, Operator, Result, Scalar};
use phistep_core::{Work, inverse_factorial, vector};

use crate::columns::{self, orthonormalise, terms};

/// An orthonormal basis that grows by any vectors, with the compression of the operator to it.
pub struct Subspace<'a, T: Scalar> {
    operator: &'a dyn Operator<T>,
    hermitian: bool,
    vectors: Vec<Vec<T>>,
    images: Vec<Vec<T>>,
    /// The columns of `S`.
    compression: Vec<Vec<T>>,
    /// The vectors `c_k` as far as they are known in this basis.
    sources: Vec<Source<'a, T>>,
    /// How many of the sources, and then of the images, are known to lie in the span.
    spanned: usize,
    tau: T,
}

phistep_core::debug_by_name!(Subspace<'_, T> where T: Scalar);

struct Source<'a, T> {
    order: usize,
    vector: &'a [T],
    coordinates: Vec<T>,
}

/// The solution of the projected equation at some position `s`.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Projection<T> {
    /// The coefficients `y(s)`.
    pub coefficients: Vec<T>,
    /// The norm of `s tau S`, to which rounding errors are proportional.
    pub stiffness: f64,
    position: f64,
    /// The integral of `y` from 0 to `s`.
    integral: Vec<T>,
    /// How much a solution that grows may have amplified its residual.
    amplification: f64,
}

impl<'a, T: Scalar> Subspace<'a, T> {
    /// The empty subspace, on which `combination` is to be projected. `hermitian` promises that
    /// the operator is self-adjoint, which saves inner products.
    pub fn new(
        operator: &'a dyn Operator<T>,
        hermitian: bool,
        combination: &Combination<'a, T>,
    ) -> Result<Self> {
        combination.validate(operator)?;
        let source = |(order, vector)| Source { order, vector, coordinates: Vec::new() };
        let (sources, tau) = (combination.terms().map(source).collect(), combination.tau());
        let (vectors, images, compression) = Default::default();
        Ok(Self { operator, hermitian, vectors, images, compression, sources, spanned: 0, tau })
    }

    /// The number of basis vectors, each of which has cost one product.
    pub fn dimension(&self) -> usize {
        self.vectors.len()
    }

    /// The basis `V`.
    pub fn vectors(&self) -> &[Vec<T>] {
        &self.vectors
    }

    /// The images `A V`.
    pub fn images(&self) -> &[Vec<T>] {
        &self.images
    }

    /// Adds `next`, and returns its coordinates: one more than before unless it lay in the span.
    pub fn push(&mut self, mut next: Vec<T>) -> Result<Vec<T>> {
        let (a, mut coordinates) = (self.operator, vec![T::ZERO; self.dimension()]);
        Error::check_size("the vector", a.dim(), next.len())?;
        let rest = orthonormalise(a, &mut next, &self.vectors, &mut coordinates)?;
        if rest == 0.0 {
            return Ok(coordinates);
        }
        let mut image = vec![T::ZERO; next.len()];
        a.apply(&mut image, &next);
        let mut column: Vec<T> =
            self.vectors.iter().chain([&next]).map(|v| a.inner(v, &image)).collect();
        vector::check_finite("a product with the operator", &column)?;
        for ((earlier, image), above) in self.compression.iter_mut().zip(&self.images).zip(&column)
        {
            earlier.push(if self.hermitian { above.conjugate() } else { a.inner(&next, image) });
        }
        if let (true, Some(diagonal)) = (self.hermitian, column.last_mut()) {
            *diagonal = diagonal.re().into();
        }
        self.sources.iter_mut().for_each(|c| c.coordinates.push(a.inner(&next, c.vector)));
        self.compression.push(column);
        self.vectors.push(next);
        self.images.push(image);
        coordinates.push(rest.into());
        Ok(coordinates)
    }

    /// Adds a vector that the projection lacks: one of the `c_k`, or else the oldest image, as a
    /// block Krylov method would. Returns `false` if there is none, and the projection is exact.
    pub fn push_missing(&mut self) -> Result<bool> {
        let (before, sources) = (self.dimension(), self.sources.len());
        while self.spanned < sources + before {
            let candidate = match self.spanned.checked_sub(sources) {
                None => self.sources[self.spanned].vector,
                Some(index) => &self.images[index],
            };
            self.spanned += 1;
            // What lies in the span leaves rounding errors, which are no new direction.
            let (mut rest, size) = (candidate.to_vec(), self.operator.norm(candidate));
            let length = orthonormalise(
                self.operator,
                &mut rest,
                &self.vectors,
                &mut vec![T::ZERO; before],
            )?;
            if length > 8.0 * f64::EPSILON * size && self.push(rest)?.len() > before {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// Solves the projected equation on the first `dimension` vectors, up to `position`.
    pub fn project(&self, dimension: usize, position: f64) -> Result<Projection<T>> {
        let m = dimension.min(self.dimension());
        let p = self.sources.last().map_or(0, |c| c.order);
        // The integral of y solves the same equation with each order raised by one.
        let size =
            |c: &Source<'_, T>| vector::length(&c.coordinates[..m]) * weight(c.order, position);
        let scale = vector::largest(self.sources.iter().map(size)).max(f64::MIN_POSITIVE);
        let mut small = Mat::from_fn(m + p + 1, m + p + 1, |i, j| match (i < m, j < m) {
            (true, true) => self.tau.times(position) * self.compression[j][i],
            (false, false) if i == j + 1 => T::from((i - m) as f64),
            _ => T::ZERO,
        });
        let stiffness = phistep_core::linalg::one_norm(small.submatrix(0, 0, m, m));
        for c in &self.sources {
            let entries =
                c.coordinates[..m].iter().map(|x| x.times(weight(c.order, position)).over(scale));
            entries.enumerate().for_each(|(i, x)| small[(i, m + c.order)] = x);
        }
        let exponential = phistep_dense::exp(small.as_ref())?;
        // y is the derivative of that integral, and the exponential commutes with its argument.
        let mut coefficients = vec![T::ZERO; m];
        for (j, x) in small.col_as_slice(m).iter().enumerate() {
            vector::add_scaled(&mut coefficients, x.times(scale), exponential.col_as_slice(j));
        }
        let integral = exponential.col_as_slice(m)[..m].iter().map(|x| x.times(scale * position));
        let unamplified: f64 = self.sources.iter().map(size).sum();
        let amplification = 1.0 + (vector::length(&coefficients) / unamplified).ln().max(0.0);
        let integral = integral.collect();
        Ok(Projection { coefficients, stiffness, position, integral, amplification })
    }

    /// Writes `V coefficients` to `out`, as far as `out` reaches.
    ///
    /// # Panics
    /// If `out` is longer than the vectors.
    pub fn combine(&self, out: &mut [T], coefficients: &[T]) {
        columns::combine(out, &self.vectors, coefficients);
    }

    /// The estimated error of `projection`, as a [size](Accuracy::size): the integral of its
    /// residual, less what is only the rounding of that sum.
    pub fn estimate(&self, projection: &Projection<T>, accuracy: Accuracy) -> f64 {
        let Projection { coefficients, position, integral, amplification, .. } = projection;
        let size = |(residual, noise): (Vec<T>, f64)| match self.operator.norm(&residual) {
            norm if norm <= noise => 0.0,
            norm => accuracy.size(self.operator, &residual) * (1.0 - noise / norm),
        };
        let integrated = amplification * size(self.residual(integral, *position));
        if position * vector::length(coefficients) > 1e-3 * vector::length(integral) {
            return integrated;
        }
        // After much decay, the rounding of the early residual hides the late one, which counts.
        let late =
            size(self.residual(coefficients, 0.0)) * position / (integral.len() / 2 + 1) as f64;
        integrated.max(late)
    }

    /// The error that the residual of `projection` at its end causes, if it lasts and the operator
    /// turns it in step with the solution. That is how a wave with a wrong phase shows, whose
    /// residual cancels in the integral. Unless the residual is only rounding, one product shows
    /// how fast it is damped, and is added to `work`.
    pub fn resonant_error(
        &self,
        projection: &Projection<T>,
        accuracy: Accuracy,
        work: &mut Work,
    ) -> f64 {
        let (a, (mut residual, noise)) =
            (self.operator, self.residual(&projection.coefficients, 0.0));
        let norm = a.norm(&residual);
        let noise =
            noise + f64::EPSILON * projection.stiffness * vector::length(&projection.coefficients);
        if norm <= noise {
            return 0.0;
        }
        residual.iter_mut().for_each(|x| *x = x.over(norm));
        let mut image = residual.clone();
        a.apply(&mut image, &residual);
        work.products += 1;
        let damping = -(self.tau * a.inner(&residual, &image)).re();
        let lifetime = projection.position / (damping * projection.position).max(1.0);
        accuracy.size(a, &residual) * (norm - noise) * lifetime
    }

    /// Extends the space by the direction of the integrated residual of `projection`.
    pub fn push_residual(&mut self, projection: &Projection<T>) -> Result<()> {
        self.push(self.residual(&projection.integral, projection.position).0).map(drop)
    }

    /// What `tau A V y`, plus the sources integrated up to `position`, has outside the first
    /// `y.len()` vectors, and the norm of its rounding error.
    fn residual(&self, y: &[T], position: f64) -> (Vec<T>, f64) {
        let mut inside = vec![T::ZERO; y.len()];
        let mut outside = terms(&self.images, y.iter().map(|&x| self.tau * x));
        for (&x, column) in y.iter().zip(&self.compression) {
            vector::add_scaled(&mut inside, -self.tau * x, column);
        }
        for c in self.sources.iter().filter(|_| position > 0.0) {
            let weight = T::from(weight(c.order, position));
            outside.push((weight, c.vector));
            vector::add_scaled(&mut inside, -weight, &c.coordinates);
        }
        let mut noise = 4.0 * f64::EPSILON * vector::length(&inside);
        for (x, column) in y.iter().zip(&self.compression) {
            noise += 4.0 * f64::EPSILON * (self.tau * *x).abs() * vector::length(column);
        }
        outside.extend(terms(&self.vectors, inside));
        let mut residual = vec![T::ZERO; self.operator.dim()];
        vector::combine(&mut residual, T::ZERO, &outside);
        (residual, noise)
    }

    /// The projection of the combination on the first `dimension` vectors.
    pub fn value(&self, dimension: usize) -> Result<Vec<T>> {
        let mut out = vec![T::ZERO; self.operator.dim()];
        self.combine(&mut out, &self.project(dimension, 1.0)?.coefficients);
        Ok(out)
    }
}

fn weight(order: usize, position: f64) -> f64 {
    position.powi(order as i32) * inverse_factorial(order)
}
