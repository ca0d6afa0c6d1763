//! Finds the eigenvalues and eigenvectors of the operator along one axis.
//!
//! A tridiagonal matrix with the constant stencil `(b, a, b)` has the eigenvalues
//! `a + 2b - 4b sin^2(theta_k / 2)` and trigonometric modes that depend on its ends; a circulant
//! has Fourier modes. Anything else that is self-adjoint in a diagonal inner product `W` is
//! decomposed numerically, as `W^(1/2) A W^(-1/2) = Q Lambda Q^T`.

use faer::Mat;
use phistep_core::{Complex64, Error, Operator, Result, Scalar, linalg};
use phistep_operators::{Modes, Sparse};

/// The longest axis that is decomposed numerically, which costs `O(n^3)`.
const MAX_NUMERICAL: usize = 4100;
pub(crate) const CURE: &str = "use the Krylov or the dense back end";

pub(crate) struct Structure {
    pub(crate) eigenvalues: Vec<Complex64>,
    pub(crate) eigenvectors: Eigenvectors,
}

impl Structure {
    pub(crate) fn needs_complex(&self) -> bool {
        matches!(self.eigenvectors, Eigenvectors::Known(Modes::Fourier))
    }
}

pub(crate) enum Eigenvectors {
    /// The matrix is diagonal already.
    Identity,
    Known(Modes),
    /// `V^-1` and `V`.
    Computed(Mat<f64>, Mat<f64>),
}

/// A complex matrix written as `phase R + shift I` with a real `R`.
pub(crate) struct RealForm {
    pub(crate) matrix: Sparse<f64>,
    phase: Complex64,
    shift: Complex64,
}

impl RealForm {
    pub(crate) fn new<T: Scalar>(a: &Sparse<T>) -> Result<Self> {
        let n = a.dim();
        let first = a.entries().find(|&(i, j, _)| i != j && T::IS_COMPLEX);
        let phase = first.map_or(Complex64::ONE, |(_, _, value)| value.into() / value.abs());
        let rotated = |value: T| value.into() * phase.conj();
        let imaginary = rotated(a.get(0, 0)).im;
        let is_real = |(i, j, value): (usize, usize, T)| {
            (rotated(value).im - if i == j { imaginary } else { 0.0 }).abs() <= 1e-14 * value.abs()
        };
        if !(a.entries().all(is_real) && (0..n).all(|i| is_real((i, i, a.get(i, i))))) {
            let reason = "the operator along an axis is no multiple of a real one".into();
            return Err(Error::Unsuitable { reason, cure: CURE });
        }
        let matrix = Sparse::new(n, n, a.entries().map(|(i, j, value)| (i, j, rotated(value).re)))?;
        Ok(Self { matrix: matrix.symmetrised(), phase, shift: phase * Complex64::I * imaginary })
    }

    /// Fails at once if [`decompose`](Self::decompose) would.
    pub(crate) fn check(&self) -> Result<()> {
        let a = &self.matrix;
        let reason = if is_diagonal(a) || is_circulant(a) || trigonometric_ends(a).is_some() {
            return Ok(());
        } else if !a.hints().hermitian {
            "advection makes the eigenvectors along an axis ill-conditioned or complex".into()
        } else if a.dim() > MAX_NUMERICAL {
            format!("an axis without a fast transform has more than {MAX_NUMERICAL} unknowns")
        } else {
            return Ok(());
        };
        Err(Error::Unsuitable { reason, cure: CURE })
    }

    pub(crate) fn decompose(&self) -> Result<Structure> {
        let a = &self.matrix;
        let mut structure = match trigonometric_ends(a) {
            Some(modes) => trigonometric(a, modes),
            None if is_diagonal(a) => Structure {
                eigenvalues: (0..a.dim()).map(|i| a.get(i, i).into()).collect(),
                eigenvectors: Eigenvectors::Identity,
            },
            None if is_circulant(a) => circulant(a),
            None => numerical(a)?,
        };
        structure.eigenvalues.iter_mut().for_each(|z| *z = self.phase * *z + self.shift);
        Ok(structure)
    }
}

fn is_diagonal(a: &Sparse<f64>) -> bool {
    a.entries().all(|(i, j, _)| i == j)
}

fn agree(a: f64, b: f64) -> bool {
    (a - b).abs() <= 4.0 * f64::EPSILON * a.abs()
}

/// The modes of a constant symmetric stencil whose ends are cut off or reflected.
fn trigonometric_ends(a: &Sparse<f64>) -> Option<Modes> {
    let n = a.dim();
    if n < 3 {
        return None;
    }
    let (centre, side) = (a.get(1, 1), a.get(1, 0));
    let reflects = |i, j| agree(a.get(i, j), 2.0 * side);
    let (low, high) = (reflects(0, 1), reflects(n - 1, n - 2));
    let fits = |(i, j, value): (usize, usize, f64)| match i.abs_diff(j) {
        0 => agree(value, centre),
        1 => agree(value, side) || (i == 0 && low) || (i == n - 1 && high),
        _ => false,
    };
    let complete = a.nonzeros() == 2 * (n - 1) + if centre == 0.0 { 0 } else { n };
    (complete && a.entries().all(fits)).then_some(match (low, high) {
        (false, false) => Modes::Sine,
        (false, true) => Modes::QuarterSine,
        (true, false) => Modes::QuarterCosine,
        (true, true) => Modes::Cosine,
    })
}

fn trigonometric(a: &Sparse<f64>, modes: Modes) -> Structure {
    let (n, centre, side) = (a.dim(), a.get(1, 1), a.get(1, 0));
    let eigenvalue = |k| centre + 2.0 * side - 4.0 * side * (0.5 * modes.angle(k, n)).sin().powi(2);
    let eigenvalues = (0..n).map(|k| eigenvalue(k).into()).collect();
    Structure { eigenvalues, eigenvectors: Eigenvectors::Known(modes) }
}

fn is_circulant(a: &Sparse<f64>) -> bool {
    let n = a.dim();
    a.nonzeros() == n * a.row(0).count()
        && a.entries().all(|(i, j, x)| agree(x, a.get(0, (n + j - i) % n)))
}

fn circulant(a: &Sparse<f64>) -> Structure {
    let n = a.dim();
    let symmetric = a.row(0).all(|(j, value)| agree(value, a.get(0, (n - j) % n)));
    let row_sum: f64 = a.row(0).map(|(_, value)| value).sum();
    let eigenvalue = |k: usize| {
        // Taking out the row sum, and the angle nearest 0, keeps small eigenvalues accurate.
        let angle = |m: usize| {
            if 2 * m <= n { Modes::Fourier.angle(m, n) } else { -Modes::Fourier.angle(n - m, n) }
        };
        let waves = a.row(0).map(|(j, x)| x * (Complex64::I * angle(j * k % n)).exp_m1());
        let sum = row_sum + waves.sum::<Complex64>();
        if symmetric { sum.re.into() } else { sum }
    };
    let modes = if symmetric { Modes::Hartley } else { Modes::Fourier };
    Structure {
        eigenvalues: (0..n).map(eigenvalue).collect(),
        eigenvectors: Eigenvectors::Known(modes),
    }
}

fn numerical(a: &Sparse<f64>) -> Result<Structure> {
    let n = a.dim();
    let roots: Vec<f64> = (0..n).map(|i| a.weights().map_or(1.0, |w| w[i].sqrt())).collect();
    let mut symmetric = Mat::zeros(n, n);
    a.entries().for_each(|(i, j, value)| symmetric[(i, j)] = value * roots[i] / roots[j]);
    let (values, q) = linalg::symmetric_eigen(symmetric.as_ref())?;
    let forward = Mat::from_fn(n, n, |k, j| q[(j, k)] * roots[j]);
    let inverse = Mat::from_fn(n, n, |j, k| q[(j, k)] / roots[j]);
    let eigenvalues = values.into_iter().map(Complex64::from).collect();
    Ok(Structure { eigenvalues, eigenvectors: Eigenvectors::Computed(forward, inverse) })
}
