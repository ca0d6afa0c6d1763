//! Finds the eigenvalues and eigenvectors of the operator along one axis.
//!
//! A tridiagonal matrix with the constant stencil `(b, a, b)` has the eigenvalues
//! `a + 2b - 4b sin^2(theta_k / 2)` and trigonometric modes that depend on its ends; a circulant
//! has Fourier modes. Anything else that is self-adjoint in a diagonal inner product `W` is
//! decomposed numerically, as `W^(1/2) A W^(-1/2) = Q Lambda Q^T`. What remains goes to a general
//! [`Diagonalisation`] if it is small, and must then show that it is well conditioned.

use faer::Mat;
use phistep_core::{Complex64, Error, Operator, Result, Scalar, linalg, vector};
use phistep_operators::{Diagonalisation, KroneckerSum, Modes, Sparse};

use crate::graded;

/// The longest axis that is decomposed numerically, which costs `O(n^3)`.
pub(crate) const MAX_NUMERICAL: usize = 4100;
/// The longest lone sparse axis that is worth a general decomposition, which may yet be refused.
const MAX_SPARSE: usize = 160;
/// The most by which the eigenvectors of all axes together may amplify rounding errors.
const MAX_CONDITION: f64 = 1e4;
const CURE: &str = "use the Krylov or the dense back end";

#[derive(Clone)]
pub(crate) struct Structure {
    pub(crate) eigenvalues: Vec<Complex64>,
    pub(crate) eigenvectors: Eigenvectors,
}

impl Structure {
    /// The eigenvalues and eigenvectors of `a`, if they take no numerical decomposition.
    pub(crate) fn known<T: Scalar>(a: &Sparse<T>) -> Result<Option<Self>> {
        Ok(Form::new(a)?.known())
    }

    pub(crate) fn needs_complex(&self) -> bool {
        matches!(self.eigenvectors, Eigenvectors::Known(Modes::Fourier) | Eigenvectors::Complex(..))
            || self.eigenvalues.iter().any(|z| z.im != 0.0)
    }
}

#[derive(Clone)]
pub(crate) enum Eigenvectors {
    /// The matrix is diagonal already.
    Identity,
    Known(Modes),
    /// `V^-1` and `V`.
    Computed(Mat<f64>, Mat<f64>),
    /// `V^-1` and `V`, where they cannot be real.
    Complex(Mat<Complex64>, Mat<Complex64>),
}

impl Eigenvectors {
    /// A number that changes with the sign or the order of computed ones.
    pub(crate) fn fingerprint(&self) -> f64 {
        fn weigh<S: Scalar>(v: &Mat<S>) -> f64 {
            let column = |j| v.col_as_slice(j).iter().fold(0.0, |sum, x| 0.99 * sum + x.re());
            (0..v.ncols()).map(|j| (j + 1) as f64 * column(j)).sum()
        }
        match self {
            Self::Identity | Self::Known(_) => 0.0,
            Self::Computed(_, vectors) => weigh(vectors),
            Self::Complex(_, vectors) => weigh(vectors),
        }
    }
}

/// The axes of one Kronecker sum, found fit to be decomposed as far as that shows at once.
pub(crate) struct Plan(Vec<Form>);

impl Plan {
    pub(crate) fn new<T: Scalar>(operator: &KroneckerSum<T>) -> Result<Self> {
        let forms = operator.factors().iter().map(Form::new).collect::<Result<Vec<_>>>()?;
        // Beside other axes the cubic work of one is no more than that of some steps.
        let longest = if forms.len() > 1 { Diagonalisation::MAX_DIM } else { MAX_SPARSE };
        forms.iter().try_for_each(|form| form.check(longest))?;
        check_condition(forms.iter().map(Form::least_condition).product())?;
        Ok(Self(forms))
    }

    pub(crate) fn decompose(&self) -> Result<Vec<Structure>> {
        let mut condition = 1.0;
        let each = |form: &Form| {
            let (structure, own) = form.decompose()?;
            condition *= own;
            check_condition(condition).map(|()| structure)
        };
        self.0.iter().map(each).collect()
    }
}

/// The lengths of the axes of `operator` whose eigenvectors would be computed, as dense matrices.
pub fn computed_lengths<T: Scalar>(operator: &KroneckerSum<T>) -> Vec<usize> {
    let is_computed = |a: &&Sparse<T>| matches!(Structure::known(a), Ok(None));
    operator.factors().iter().filter(is_computed).map(|a| a.dim()).collect()
}

/// Whether each axis of `operator` has known eigenvectors or is self-adjoint, so that
/// nothing but time stands in the way of its eigenbasis.
pub fn is_sure_to_decompose<T: Scalar>(operator: &KroneckerSum<T>) -> bool {
    let is_sure = |form: &Form| {
        matches!(form, Form::Real { matrix, .. } if matrix.hints().hermitian && !is_graded(matrix))
            || form.known().is_some()
    };
    Plan::new(operator).is_ok_and(|plan| plan.0.iter().all(is_sure))
}

/// Whether the symmetric algorithm would lose the slow modes of `a`, as it would those of collocation.
fn is_graded(a: &Sparse<f64>) -> bool {
    is_small(a, 0) && is_dense(a) && spread((0..a.dim()).map(|i| a.get(i, i).abs())) > 1e4
}

fn check_condition(condition: f64) -> Result<()> {
    if condition <= MAX_CONDITION {
        return Ok(());
    }
    let reason =
        format!("the eigenvectors are ill-conditioned ({condition:.0e}), as with advection");
    Err(Error::Unsuitable { reason, cure: CURE })
}

/// The matrix along one axis.
enum Form {
    /// `phase matrix + shift I`.
    Real {
        matrix: Sparse<f64>,
        phase: Complex64,
        shift: Complex64,
    },
    Complex(Sparse<Complex64>),
}

impl Form {
    fn new<T: Scalar>(a: &Sparse<T>) -> Result<Self> {
        let n = a.dim();
        let first = a.entries().find(|&(i, j, _)| i != j && T::IS_COMPLEX);
        let phase = first.map_or(Complex64::ONE, |(_, _, value)| value.into() / value.abs());
        let rotated = |value: T| value.into() * phase.conj();
        let imaginary = rotated(a.get(0, 0)).im;
        let is_real = |(i, j, value): (usize, usize, T)| {
            (rotated(value).im - if i == j { imaginary } else { 0.0 }).abs() <= 1e-14 * value.abs()
        };
        if !(a.entries().all(is_real) && (0..n).all(|i| is_real((i, i, a.get(i, i))))) {
            return Sparse::new(n, n, a.entries().map(|(i, j, x)| (i, j, x.into())))
                .map(Self::Complex);
        }
        let matrix = Sparse::new(n, n, a.entries().map(|(i, j, value)| (i, j, rotated(value).re)))?;
        Ok(Self::Real {
            matrix: matrix.symmetrised(),
            phase,
            shift: phase * Complex64::I * imaginary,
        })
    }

    /// `longest` is the limit for a sparse axis that needs a general decomposition.
    fn check(&self, longest: usize) -> Result<()> {
        let reason = match self {
            Self::Complex(a) if is_diagonal(a) || is_circulant(a) || is_small(a, longest) => {
                return Ok(());
            }
            Self::Complex(_) => {
                "the operator along a long axis is no multiple of a real one".into()
            }
            Self::Real { matrix: a, .. } => {
                // A tridiagonal matrix without good weights has no good real eigenvectors.
                let tridiagonal = || a.dim() > 2 && a.entries().all(|(i, j, _)| i.abs_diff(j) <= 1);
                let known = is_diagonal(a) || is_circulant(a) || trigonometric_ends(a).is_some();
                if known || (is_small(a, longest) && !tridiagonal()) {
                    return Ok(());
                } else if !a.hints().hermitian && is_dense(a) && !is_small(a, longest) {
                    format!("a dense axis has more than {} unknowns", Diagonalisation::MAX_DIM)
                } else if !a.hints().hermitian {
                    "advection makes the eigenvectors along an axis ill-conditioned or complex"
                        .into()
                } else if a.dim() > MAX_NUMERICAL {
                    format!(
                        "an axis without a fast transform has more than {MAX_NUMERICAL} unknowns"
                    )
                } else {
                    return Ok(());
                }
            }
        };
        Err(Error::Unsuitable { reason, cure: CURE })
    }

    /// The condition of the eigenvectors if the matrix has weights, and else 1.
    fn least_condition(&self) -> f64 {
        let Self::Real { matrix, .. } = self else { return 1.0 };
        matrix.weights().map_or(1.0, |weights| spread(weights.iter().copied()).sqrt())
    }

    fn known(&self) -> Option<Structure> {
        match self {
            Self::Complex(a) => explicit(a),
            Self::Real { matrix: a, .. } => {
                let known = trigonometric_ends(a).map(|modes| trigonometric(a, modes));
                known.or_else(|| explicit(a)).map(|structure| self.restore(structure))
            }
        }
    }

    /// The structure, and the condition of its eigenvectors.
    fn decompose(&self) -> Result<(Structure, f64)> {
        let a = match (self.known(), self) {
            (Some(structure), _) => return Ok((structure, self.least_condition())),
            (None, Self::Complex(a)) => return general(a),
            (None, Self::Real { matrix, .. }) => matrix,
        };
        let (structure, condition) = if !a.hints().hermitian || is_graded(a) {
            general(a)?
        } else {
            (self_adjoint(a)?, self.least_condition())
        };
        Ok((self.restore(structure), condition))
    }

    /// Applies the phase and the shift to the structure of the real matrix.
    fn restore(&self, mut structure: Structure) -> Structure {
        if let Self::Real { phase, shift, .. } = self {
            structure.eigenvalues.iter_mut().for_each(|z| *z = phase * *z + shift);
        }
        structure
    }
}

fn spread(sizes: impl Iterator<Item = f64> + Clone) -> f64 {
    vector::largest(sizes.clone()) / sizes.fold(f64::INFINITY, f64::min)
}

fn is_dense<T: Scalar>(a: &Sparse<T>) -> bool {
    2 * a.nonzeros() > a.dim() * a.dim()
}

fn is_small<T: Scalar>(a: &Sparse<T>, longest: usize) -> bool {
    a.dim() <= if is_dense(a) { Diagonalisation::MAX_DIM } else { longest }
}

fn is_diagonal<T: Scalar>(a: &Sparse<T>) -> bool {
    a.entries().all(|(i, j, _)| i == j)
}

fn agree<T: Scalar>(a: T, b: T) -> bool {
    (a - b).abs() <= 4.0 * f64::EPSILON * a.abs()
}

/// Zero for a number that may be nothing but the rounding error in terms of this total `size`.
/// A conserved mode must not grow.
fn denoised(x: f64, size: f64) -> f64 {
    if x.abs() <= 2.0 * f64::EPSILON * size { 0.0 } else { x }
}

/// The structure of a diagonal or a circulant matrix.
fn explicit<T: Scalar>(a: &Sparse<T>) -> Option<Structure> {
    if is_diagonal(a) {
        let eigenvalues = (0..a.dim()).map(|i| a.get(i, i).into()).collect();
        return Some(Structure { eigenvalues, eigenvectors: Eigenvectors::Identity });
    }
    is_circulant(a).then(|| circulant(a))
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

fn is_circulant<T: Scalar>(a: &Sparse<T>) -> bool {
    let n = a.dim();
    a.nonzeros() == n * a.row(0).count()
        && a.entries().all(|(i, j, x)| agree(x, a.get(0, (n + j - i) % n)))
}

fn circulant<T: Scalar>(a: &Sparse<T>) -> Structure {
    let n = a.dim();
    let symmetric = a.row(0).all(|(j, value)| agree(value, a.get(0, (n - j) % n)));
    let sum = |terms: &mut dyn Iterator<Item = Complex64>| {
        let add = |(sum, size): (Complex64, f64), z: Complex64| (sum + z, size + z.re.abs());
        let (sum, size) = terms.fold(Default::default(), add);
        Complex64::new(denoised(sum.re, size), sum.im)
    };
    let row_sum = sum(&mut a.row(0).map(|(_, value)| value.into()));
    let eigenvalue = |k: usize| {
        // Taking out the row sum, and the angle nearest 0, keeps small eigenvalues accurate.
        let angle = |m: usize| {
            if 2 * m <= n { Modes::Fourier.angle(m, n) } else { -Modes::Fourier.angle(n - m, n) }
        };
        let wave = |j: usize| (Complex64::I * angle(j * k % n)).exp_m1();
        let wave = |j: usize| if symmetric { wave(j).re.into() } else { wave(j) };
        row_sum + sum(&mut a.row(0).map(|(j, x)| x.scaling(wave(j))))
    };
    let modes = if symmetric { Modes::Hartley } else { Modes::Fourier };
    Structure {
        eigenvalues: (0..n).map(eigenvalue).collect(),
        eigenvectors: Eigenvectors::Known(modes),
    }
}

fn general<T: Scalar>(a: &Sparse<T>) -> Result<(Structure, f64)> {
    let Diagonalisation { values, vectors, inverse, condition, .. } = Diagonalisation::new(a)
        .map_err(|_| Error::Unsuitable {
            reason: "the eigenvectors along an axis are ill-conditioned, as with advection".into(),
            cure: CURE,
        })?;
    let eigenvectors = if vectors.col_iter().all(|column| column.iter().all(|z| z.im == 0.0)) {
        Eigenvectors::Computed(linalg::cast(inverse.as_ref()), linalg::cast(vectors.as_ref()))
    } else {
        Eigenvectors::Complex(inverse, vectors)
    };
    Ok((Structure { eigenvalues: values, eigenvectors }, condition))
}

fn self_adjoint(a: &Sparse<f64>) -> Result<Structure> {
    let n = a.dim();
    let roots: Vec<f64> = (0..n).map(|i| a.weights().map_or(1.0, |w| w[i].sqrt())).collect();
    let mut symmetric = Mat::zeros(n, n);
    a.entries().for_each(|(i, j, value)| symmetric[(i, j)] = value * roots[i] / roots[j]);
    let (values, q) = graded::symmetric_eigen(&symmetric)?;
    let forward = Mat::from_fn(n, n, |k, j| q[(j, k)] * roots[j]);
    let inverse = Mat::from_fn(n, n, |j, k| q[(j, k)] / roots[j]);
    let eigenvalues = values.into_iter().map(|(x, size)| denoised(x, 2.0 * size).into()).collect();
    Ok(Structure { eigenvalues, eigenvectors: Eigenvectors::Computed(forward, inverse) })
}
