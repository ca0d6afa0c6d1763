//! Newton's method for an implicit stage, preconditioned by the shifted solve:
//!
//! ```text
//! F(U) = C + R (sigma B + f(t, U)) - U = 0,    (I - R f') delta = F,    R = (sigma I - A)^-1.
//! ```
//!
//! GMRES (Saad and Schultz 1986) finds `delta`, with `f'` from the reaction or from difference
//! quotients (Knoll and Keyes 2004). Its coefficients are real, since the derivative of a complex
//! reaction such as `i |u|^2 u` is linear only over the reals.

use phistep_core::{Accuracy, Error, FactorCache, Operator, Result, Scalar, Work, vector};

use crate::formula::{Rhs, reserve};

const MAX_ITERATIONS: u64 = 40;
/// The largest Krylov space. The next iteration of Newton's method restarts it.
const MAX_DIMENSION: usize = 20;
/// The factor by which GMRES tries to reduce the residual.
const FORCING: f64 = 1e-4;
/// Corrections that stop falling below this, relative to the stage, are rounding errors.
const NOISE: f64 = 1e-11;

/// The most vectors that a solver holds.
pub(super) const VECTORS: usize = 4 + MAX_DIMENSION + 1;

pub(super) struct Equation<'e, 'a, T: Scalar> {
    pub(super) factors: &'e FactorCache<'a, T>,
    pub(super) shift: T,
    pub(super) time: f64,
    /// `B`, or nothing for zero.
    pub(super) base: &'e [T],
    /// `C`, likewise.
    pub(super) offset: &'e [T],
}

pub(super) struct Newton<T> {
    vectors: [Vec<T>; 4],
    basis: Vec<Vec<T>>,
}

impl<T: Scalar> Newton<T> {
    pub(super) fn new() -> Self {
        Self { vectors: Default::default(), basis: Vec::new() }
    }

    /// Overwrites the guess `u` with the solution.
    pub(super) fn solve(
        &mut self,
        u: &mut [T],
        &Equation { factors, shift, time, base, offset }: &Equation<'_, '_, T>,
        accuracy: Accuracy,
        f: &mut Rhs<'_, T>,
    ) -> Result<()> {
        self.vectors.iter_mut().for_each(|vector| vector.resize(u.len(), T::ZERO));
        let (space, [rate, residual, delta, spare]) = (factors.operator(), &mut self.vectors);
        f.evaluate(rate, time, u)?;
        residual.copy_from_slice(rate);
        vector::add_scaled(residual, shift, base);
        f.work += factors.solve(shift, residual)?;
        vector::add_scaled(residual, T::ONE, offset);
        vector::add_scaled(residual, -T::ONE, u);

        let mut previous = f64::INFINITY;
        for _ in 0..MAX_ITERATIONS {
            let size = accuracy.size(space, u);
            let tolerance = (accuracy.bound() * accuracy.unit(space, u)).max(f64::EPSILON * size);
            if accuracy.size(space, residual) <= tolerance {
                vector::add_scaled(u, T::ONE, residual);
                return Ok(());
            }
            let (basis, mut work) = (&mut self.basis, Work::default());
            let mut finish = |out: &mut [T], v: &[T]| {
                work += factors.solve(shift, out)?;
                vector::update(out, v, |image, v| v - image);
                Ok(())
            };
            let reduction = if let Some(derivatives) = f.reaction.differentiable() {
                let jacobian = derivatives.jacobian(time, u)?;
                Error::check_size("the Jacobian", u.len(), jacobian.dim())?;
                gmres(delta, residual, basis, space, |out, v| {
                    jacobian.apply(out, v);
                    finish(out, v)
                })
            } else {
                let scale = space.max_norm(u).max(f64::EPSILON.sqrt() * space.max_norm(residual));
                gmres(delta, residual, basis, space, |out, v| {
                    let step = f64::EPSILON.sqrt() * scale / space.max_norm(v);
                    spare.copy_from_slice(u);
                    vector::add_scaled(spare, T::from(step), v);
                    f.evaluate(out, time, spare)?;
                    vector::update(out, rate, |moved, rate| (moved - rate).over(step));
                    finish(out, v)
                })
            };
            f.work += work;
            let (is_trusted, change) = (reduction? <= 0.5, accuracy.size(space, delta));
            vector::add_scaled(u, T::ONE, delta);
            let has_stalled = change > 0.5 * previous && change <= NOISE * size;
            if is_trusted && (change <= tolerance || has_stalled) {
                return Ok(());
            }
            previous = change;

            // Only the change of f is solved for, so the errors of the solves shrink with it.
            f.evaluate(spare, time, u)?;
            std::mem::swap(rate, spare);
            vector::update(spare, rate, |old, new| new - old);
            f.work += factors.solve(shift, spare)?;
            vector::combine(residual, T::ONE, &[(T::ONE, &spare[..]), (-T::ONE, &delta[..])]);
        }
        Err(Error::NoConvergence {
            method: "Newton's method",
            limit: MAX_ITERATIONS,
            unit: "iterations",
            cure: "use a smaller step or a tolerance",
        })
    }
}

/// Solves `apply(x) = b` roughly, and returns the factor by which the residual fell.
fn gmres<T: Scalar>(
    x: &mut [T],
    b: &[T],
    basis: &mut Vec<Vec<T>>,
    space: &dyn Operator<T>,
    mut apply: impl FnMut(&mut [T], &[T]) -> Result<()>,
) -> Result<f64> {
    // The columns of the Hessenberg matrix and the right-hand side, after the rotations.
    let (mut columns, mut rhs) = ([[0.0; MAX_DIMENSION]; MAX_DIMENSION], [0.0; MAX_DIMENSION + 1]);
    let (mut rotations, length, mut m) = ([(1.0, 0.0); MAX_DIMENSION], space.norm(b), 0);
    reserve(basis, 1, b.len());
    vector::update(&mut basis[0], b, |_, b| b.over(length));
    rhs[0] = 1.0;
    while m < MAX_DIMENSION && f64::abs(rhs[m]) > FORCING {
        reserve(basis, m + 2, b.len());
        let ((known, rest), column) = (basis.split_at_mut(m + 1), &mut columns[m]);
        let new = &mut rest[0];
        apply(new, &known[m])?;
        for (entry, v) in column.iter_mut().zip(known) {
            *entry = space.inner(v, new).re();
            vector::add_scaled(new, T::from(-*entry), v);
        }
        for (i, &(cos, sin)) in rotations[..m].iter().enumerate() {
            (column[i], column[i + 1]) =
                (cos * column[i] + sin * column[i + 1], cos * column[i + 1] - sin * column[i]);
        }
        let below = space.norm(new);
        let pivot = column[m].hypot(below);
        if !pivot.is_normal() {
            break;
        }
        vector::scale(new, below.recip());
        rotations[m] = (column[m] / pivot, below / pivot);
        (column[m], rhs[m], rhs[m + 1]) =
            (pivot, rotations[m].0 * rhs[m], -rotations[m].1 * rhs[m]);
        m += 1;
    }
    x.fill(T::ZERO);
    for i in (0..m).rev() {
        let y = rhs[i] / columns[i][i];
        rhs[..i].iter_mut().zip(columns[i]).for_each(|(rhs, entry)| *rhs -= entry * y);
        vector::add_scaled(x, T::from(length * y), &basis[i]);
    }
    Ok(f64::abs(rhs[m]))
}
