//! Eigenvectors of a small matrix whose eigenvalues span many orders of magnitude.
//!
//! The QR algorithm errs by `eps |A|` in every eigenvalue, which drowns the slow modes of a
//! collocation matrix. So it is applied to `(sigma - A)^-1`, with `sigma` halfway between slow and
//! fast on a logarithmic scale. Newton's method then refines both ends of the spectrum
//! (Dongarra, Moler and Wilkinson 1983): with `M = V^-1 A V`,
//!
//! ```math
//! V \gets V (I + E), \qquad e_{ij} = \frac{m_{ij}}{m_{jj} - m_{ii}}.
//! ```

use faer::Mat;
use phistep_core::linalg::{self, Lu, Svd, product};
use phistep_core::{Complex64, Error, Operator, Result, Scalar, vector};

use crate::Sparse;

const REFINEMENTS: usize = 2;
/// The largest entry of `V^-1 A V` off the diagonal, relative to its two eigenvalues.
const MAX_RESIDUAL: f64 = 1e-11;

/// The decomposition `A = V diag(values) V^-1`.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Diagonalisation {
    /// The eigenvalues. A real or imaginary part that is mere rounding error is zero.
    pub values: Vec<Complex64>,
    /// `V`, with columns of about unit length. It is exactly real if it is nearly so, and `A` is.
    pub vectors: Mat<Complex64>,
    /// `V^-1`.
    pub inverse: Mat<Complex64>,
    /// `|V| |V^-1|` in the Euclidean norm.
    pub condition: f64,
}

impl Diagonalisation {
    /// The most rows; the work grows with their cube.
    pub const MAX_DIM: usize = 520;

    /// Decomposes `matrix`, and fails if the result does not reproduce it to rounding errors.
    pub fn new<T: Scalar>(matrix: &Sparse<T>) -> Result<Self> {
        matrix.validate()?;
        let n = matrix.dim();
        let fits = (1..=Self::MAX_DIM).contains(&n);
        Error::check_range("the size of a matrix to diagonalise", n as f64, fits, "1 to 520")?;
        let a = Mat::from_fn(n, n, |i, j| matrix.get(i, j).into());
        let mut vectors = first_guess(&a)?;
        let (mut inverse, mut m) = transform(&a, &vectors)?;
        for _ in 0..REFINEMENTS {
            let step = Mat::from_fn(n, n, |i, j| match m[(j, j)] - m[(i, i)] {
                _ if i == j => Complex64::ONE,
                gap if m[(i, j)].norm() < 0.01 * gap.norm() => m[(i, j)] * gap.recip(),
                _ => Complex64::ZERO,
            });
            vectors = product(&vectors, &step);
            (inverse, m) = transform(&a, &vectors)?;
        }

        // What a few rounding errors in each entry of A do to M.
        let moduli = |a: &Mat<Complex64>| Mat::from_fn(n, n, |i, j| a[(i, j)].norm());
        let reach = product(&moduli(&inverse), &product(&moduli(&a), &moduli(&vectors)));
        let noise = |i: usize, j: usize| 32.0 * f64::EPSILON * reach[(i, j)];
        let small = |i: usize, j: usize| {
            let scale = m[(i, i)].norm() + m[(j, j)].norm();
            i == j || m[(i, j)].norm() <= MAX_RESIDUAL * scale + n as f64 * noise(i, j)
        };
        if !(0..n).all(|j| (0..n).all(|i| small(i, j))) {
            let reason = "the matrix has no accurate basis of eigenvectors".into();
            return Err(Error::Unsuitable { reason, cure: "use the Krylov or the dense back end" });
        }
        let value = |k: usize| {
            let clean = |part: f64| if part.abs() <= noise(k, k) { 0.0 } else { part };
            Complex64::new(clean(m[(k, k)].re), clean(m[(k, k)].im))
        };
        let singular = Svd::new(vectors.as_ref())?.values;
        let (values, condition) = ((0..n).map(value).collect(), singular[0] / singular[n - 1]);
        Ok(Self { values, vectors, inverse, condition })
    }
}

/// The eigenvectors of the resolvent, each of unit length with its largest entry real.
fn first_guess(a: &Mat<Complex64>) -> Result<Mat<Complex64>> {
    let n = a.nrows();
    let sums = (0..n).map(|i| a.row(i).iter().map(|x| x.norm()).sum::<f64>());
    let (fast, slow) = (vector::largest(sums.clone()), sums.fold(f64::INFINITY, f64::min));
    // The calmest row of a matrix of differences is about n^2 times as fast as the slowest mode.
    let sigma = (fast.sqrt() * slow.max(1e-16 * fast).sqrt() / n as f64).max(1e-150);
    let shifted = Mat::from_fn(n, n, |i, j| f64::from(i == j) * sigma - a[(i, j)]);
    let (_, mut vectors) = linalg::eigen(invert(shifted)?.as_ref())?;
    for k in 0..n {
        let column = vectors.col_as_slice_mut(k);
        let peak = column.iter().copied().max_by(|x, y| x.norm().total_cmp(&y.norm()));
        let factor = peak.map_or(Complex64::ONE, |z| z.conj() / z.norm()) / vector::length(column);
        column.iter_mut().for_each(|x| *x *= factor);
    }
    let real = |a: &Mat<Complex64>, bar| a.col_iter().all(|c| c.iter().all(|z| z.im.abs() <= bar));
    if real(a, 0.0) && real(&vectors, 1e-4) {
        vectors = Mat::from_fn(n, n, |i, j| vectors[(i, j)].re.into());
    }
    Ok(vectors)
}

fn invert(a: Mat<Complex64>) -> Result<Mat<Complex64>> {
    let mut inverse = Mat::identity(a.nrows(), a.nrows());
    Lu::new(a)?.solve_columns(inverse.as_mut());
    Ok(inverse)
}

/// `V^-1` and `V^-1 A V`.
fn transform(a: &Mat<Complex64>, v: &Mat<Complex64>) -> Result<(Mat<Complex64>, Mat<Complex64>)> {
    let inverse = invert(v.clone())?;
    let m = product(&inverse, &product(a, v));
    Ok((inverse, m))
}
