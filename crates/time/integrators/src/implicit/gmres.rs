//! One cycle of GMRES (Saad and Schultz 1986), which minimises `|b - M x|` over the Krylov space of
//! `M` and `b`. Its coefficients are real, since the derivative of a complex reaction such as
//! `i |u|^2 u` is linear only over the reals.

use phistep_core::{Operator, Result, Scalar, vector};

use crate::formula::reserve;

/// The largest Krylov space. The next iteration of Newton's method restarts it.
pub(super) const MAX_DIMENSION: usize = 20;

/// Overwrites `b` in `x` with a rough solution of `apply(x) = b`. It tries to reduce the residual
/// by the factor `forcing`, and returns the factor that it reached.
pub(super) fn gmres<T: Scalar>(
    x: &mut [T],
    forcing: f64,
    basis: &mut Vec<Vec<T>>,
    space: &dyn Operator<T>,
    mut apply: impl FnMut(&mut [T], &[T]) -> Result<()>,
) -> Result<f64> {
    // The columns of the Hessenberg matrix and the right-hand side, after the rotations.
    let (mut columns, mut rhs) = ([[0.0; MAX_DIMENSION]; MAX_DIMENSION], [0.0; MAX_DIMENSION + 1]);
    let (mut rotations, length, mut m) = ([(1.0, 0.0); MAX_DIMENSION], space.norm(x), 0);
    reserve(basis, 1, x.len());
    vector::update(&mut basis[0], x, |_, b| b.over(length));
    rhs[0] = 1.0;
    while m < MAX_DIMENSION && f64::abs(rhs[m]) > forcing {
        reserve(basis, m + 2, x.len());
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
