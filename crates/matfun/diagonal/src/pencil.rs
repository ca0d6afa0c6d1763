//! The eigenbasis of an operator that is self-adjoint in the inner product of `B = L L^T`:
//!
//! ```math
//! L^T (s - A)^{-1} L^{-T} = Q M Q^T, \qquad V = L^{-T} Q, \qquad \Lambda = s - M^{-1}.
//! ```
//!
//! An eigensolver errs relative to the largest eigenvalue. With the resolvent at a shift `s` just
//! above the spectrum, that belongs to the slowest mode, and only modes that die at once suffer.

use faer::Mat;
use phistep_core::{Error, Operator, Resolvent, Result, Scalar, linalg, vector};
use phistep_operators::{Pencil, PencilSum, Sparse};

use crate::Eigenbasis;
use crate::structure::{Eigenvectors, MAX_NUMERICAL, Structure};

impl<T: Scalar> Eigenbasis<T> {
    /// Diagonalises a real operator that is self-adjoint in its own inner product, such as a
    /// stiffness matrix with its mass matrix, in `O(n^3)` operations.
    pub fn of_self_adjoint(a: &dyn Resolvent<T>) -> Result<Self> {
        a.team().check_alone("a dense decomposition", "use a polynomial back end")?;
        Self::of_structures(vec![vec![self_adjoint(a)?]])
    }

    /// Diagonalises the block diagonal operator of a system whose fields have a mass matrix along
    /// each axis. Where that shares its modes with the stiffness, fast transforms serve.
    pub fn of_pencils<'a>(blocks: impl IntoIterator<Item = &'a PencilSum<T>>) -> Result<Self> {
        let axis = |a: &Pencil<T>| shared_modes(a)?.map_or_else(|| self_adjoint(a), Ok);
        let block = |sum: &PencilSum<T>| sum.factors().iter().map(axis).collect();
        Self::of_structures(blocks.into_iter().map(block).collect::<Result<_>>()?)
    }
}

/// The lengths of the axes of `operator` whose eigenvectors would be computed, as dense matrices.
pub fn computed_pencils<T: Scalar>(operator: &PencilSum<T>) -> Vec<usize> {
    let is_computed = |a: &&Pencil<T>| matches!(shared_modes(a), Ok(None));
    operator.factors().iter().filter(is_computed).map(|a| a.mass().dim()).collect()
}

fn shared_modes<T: Scalar>(pencil: &Pencil<T>) -> Result<Option<Structure>> {
    // Rows of equal weight show the stencil.
    fn balanced<S: Scalar>(a: &Sparse<S>, mass: &Sparse<f64>) -> Result<Option<Structure>> {
        let entries = a.entries().map(|(i, j, value)| (i, j, value.over(mass.get(i, i))));
        Structure::known(&Sparse::new(a.dim(), a.dim(), entries)?)
    }
    let mass = pencil.mass();
    let both = balanced(mass, mass)?.zip(balanced(pencil.stiffness(), mass)?);
    Ok(both.and_then(|(mass, mut stiffness)| {
        match (mass.eigenvectors, &stiffness.eigenvectors) {
            (Eigenvectors::Identity, _) => {}
            (Eigenvectors::Known(ours), Eigenvectors::Known(theirs)) if ours == *theirs => {}
            _ => return None,
        }
        stiffness.eigenvalues.iter_mut().zip(mass.eigenvalues).for_each(|(z, m)| *z /= m.re);
        Some(stiffness)
    }))
}

fn self_adjoint<T: Scalar>(a: &dyn Resolvent<T>) -> Result<Structure> {
    a.validate()?;
    let (n, hints) = (a.dim(), a.hints());
    if !(1..=MAX_NUMERICAL).contains(&n) {
        return Err(unsuitable(&format!(
            "eigenvectors are computed for 1 to {MAX_NUMERICAL} unknowns"
        )));
    } else if !hints.hermitian {
        return Err(unsuitable("the operator is not self-adjoint"));
    }
    let (gram, range) = (Gram::new(a)?, hints.required_range("a diagonalisation")?);
    let shift = range.high.re + slow_rate(a, range.high.re);
    let (solver, mut resolvent) = (a.factor(shift.into())?, Mat::zeros(n, n));
    for j in 0..n {
        let mut x = unit(n, j);
        gram.solve_transposed(&mut x);
        solver.solve_in_place(&mut x)?;
        gram.multiply_transposed(&mut x);
        resolvent.col_as_slice_mut(j).copy_from_slice(&real(&x)?);
    }
    let (values, mut vectors) = linalg::symmetric_eigen(resolvent.as_ref())?;
    let mut inverse = resolvent;
    for k in 0..n {
        let q = vectors.col_as_slice_mut(k);
        gram.rows
            .iter()
            .enumerate()
            .for_each(|(i, row)| inverse[(k, i)] = vector::dot(row, &q[i + 1 - row.len()..=i]));
        gram.solve_transposed(q);
    }
    // Rounding may give the fastest modes either sign.
    let eigenvalue = |m: f64| (shift - m.abs().recip()).max(range.low.re).min(range.high.re).into();
    let eigenvalues = values.into_iter().map(eigenvalue).collect();
    let eigenvectors = Eigenvectors::Computed(inverse, vectors);
    Ok(Structure { eigenvalues, eigenvectors })
}

/// How far below `top` the slow modes lie, judged by the Rayleigh quotients of the unit vectors.
fn slow_rate<T: Scalar>(a: &dyn Operator<T>, top: f64) -> f64 {
    let (n, mut image) = (a.dim(), vec![T::ZERO; a.dim()]);
    let mut rates = Vec::from_iter((0..n).map(|j| unit(n, j)).map(|e| {
        a.apply(&mut image, &e);
        top - a.inner(&e, &image).re() / a.inner(&e, &e).re()
    }));
    let noise = 1e-12 * vector::max_norm(&rates).max(top.abs());
    rates.retain(|&rate| rate > noise);
    rates.sort_by(f64::total_cmp);
    // The first few may be eigenvectors all but exactly. Without any, `A` is `top` times the identity.
    let otherwise = if top.abs() > 1e-90 { top.abs() } else { 1.0 };
    rates.get(4).or(rates.last()).copied().unwrap_or(otherwise)
}

/// The Cholesky factor `L` of an inner product.
struct Gram {
    /// The rows of `L`, each from its first entry that is not 0 to the diagonal.
    rows: Vec<Vec<f64>>,
}

impl Gram {
    fn new<T: Scalar>(a: &dyn Operator<T>) -> Result<Self> {
        let (n, mut rows) = (a.dim(), Vec::<Vec<f64>>::new());
        for i in 0..n {
            // One product with irregular entries shows that a whole stretch of the row is 0.
            let (e, mut first) = (unit(n, i), i);
            let probe = |end| {
                Vec::from_iter(
                    (0..n).map(|j| T::from(if j < end { (j as f64 + 2.0).ln() } else { 0.0 })),
                )
            };
            while first > 0 && a.inner(&e, &probe(first)) != T::ZERO {
                first = first.saturating_sub((i - first).max(2));
            }
            let mut row = real(&Vec::from_iter((first..=i).map(|j| a.inner(&e, &unit(n, j)))))?;
            for (k, other) in rows[first..].iter().enumerate() {
                let (diagonal, before) = (other[other.len() - 1], &other[..other.len() - 1]);
                let known: f64 =
                    row[..k].iter().rev().zip(before.iter().rev()).map(|(a, b)| a * b).sum();
                row[k] = (row[k] - known) / diagonal;
            }
            let square = row[i - first] - row[..i - first].iter().map(|a| a * a).sum::<f64>();
            Error::check_range("a pivot of the inner product", square, square > 0.0, "positive")?;
            row[i - first] = square.sqrt();
            rows.push(row);
        }
        Ok(Self { rows })
    }

    /// `x = L^T x`.
    fn multiply_transposed<T: Scalar>(&self, x: &mut [T]) {
        for (i, row) in self.rows.iter().enumerate() {
            let value = std::mem::replace(&mut x[i], T::ZERO);
            x[i + 1 - row.len()..].iter_mut().zip(row).for_each(|(x, &l)| *x += value.times(l));
        }
    }

    /// `x = L^-T x`.
    fn solve_transposed<T: Scalar>(&self, x: &mut [T]) {
        for (i, row) in self.rows.iter().enumerate().rev() {
            let value = x[i].over(row[row.len() - 1]);
            x[i + 1 - row.len()..].iter_mut().zip(row).for_each(|(x, &l)| *x -= value.times(l));
            x[i] = value;
        }
    }
}

fn unit<T: Scalar>(n: usize, j: usize) -> Vec<T> {
    (0..n).map(|i| f64::from(i == j).into()).collect()
}

fn real<T: Scalar>(x: &[T]) -> Result<Vec<f64>> {
    if vector::largest(x.iter().map(|x| x.im().abs())) > 1e-13 * vector::max_norm(x) {
        return Err(unsuitable("the operator is not real"));
    }
    Ok(x.iter().map(|x| x.re()).collect())
}

fn unsuitable(reason: &str) -> Error {
    Error::Unsuitable { reason: reason.into(), cure: "use a rational or a Krylov back end" }
}
