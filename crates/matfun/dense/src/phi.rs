//! `phi_0(A), ..., phi_p(A)` by scaling and modified squaring (Skaflestad and Wright 2009).
//!
//! At the smallest scale `phi_p` is a Taylor polynomial and `phi_k = A phi_{k+1} + I/k!`.

use faer::{Mat, MatRef};
use phistep_core::linalg::product;
use phistep_core::{Error, MAX_PHI_ORDER, Result, Scalar, inverse_factorial};

use crate::balance::through_balanced;
use crate::powers::{combination, halved, halvings, root_norm, safe_halvings};
use crate::squaring::Functions;
use crate::{exp, triangular};

/// The Taylor polynomial has four terms in each of this many blocks.
const BLOCKS: usize = 5;
/// Up to this size its first neglected term, `THETA^20 / 21!`, is below a rounding error.
const THETA: f64 = 1.4;

/// `phi_k(A)`. Fails if `a` is not square and finite, or if the result overflows.
pub fn phi<T: Scalar>(k: usize, a: MatRef<'_, T>) -> Result<Mat<T>> {
    Ok(functions(k, a)?.finite_from(k)?.values.remove(k))
}

/// `phi_0(A), ..., phi_p(A)`, at the cost of the last.
pub fn phi_sequence<T: Scalar>(p: usize, a: MatRef<'_, T>) -> Result<Vec<Mat<T>>> {
    Ok(functions(p, a)?.finite_from(0)?.values)
}

/// The functions up to `phi_p`, any of which may have overflowed.
pub(crate) fn functions<T: Scalar>(p: usize, a: MatRef<'_, T>) -> Result<Functions<T>> {
    Error::check_range("the order of phi", p as f64, p <= MAX_PHI_ORDER, "at most 12")?;
    if p == 0 {
        return through_balanced(a, exp::scale_and_square);
    }
    through_balanced(a, |a| {
        let guard = safe_halvings(a);
        let (mut functions, doublings) = approximate(p, &halved(a, guard));
        let triangular = triangular::is_triangular(a);
        for remaining in (0..guard + doublings).rev() {
            functions = functions.doubled();
            if triangular {
                triangular::restore(&mut functions.values, a, remaining);
            }
        }
        Ok(functions)
    })
}

/// The functions at `A / 2^s`, and `s`.
fn approximate<T: Scalar>(p: usize, a: &Mat<T>) -> (Functions<T>, i32) {
    let a2 = product(a, a);
    let (a3, a4) = (product(&a2, a), product(&a2, &a2));
    // These two bound all powers from the sixth on (Al-Mohy and Higham 2009, Theorem 4.2).
    let s = halvings(root_norm(&a3, 3).max(root_norm(&a4, 4)), THETA);
    let (a, a2, a3, a4) =
        (halved(a, s), halved(&a2, 2 * s), halved(&a3, 3 * s), halved(&a4, 4 * s));

    // Horner's rule in A^4 (Paterson and Stockmeyer 1973).
    let block = |b: usize| {
        let c = |j: usize| inverse_factorial(p + 4 * b + j);
        combination(c(0), &[(c(1), &a), (c(2), &a2), (c(3), &a3)])
    };
    let highest = (0..BLOCKS - 1).rev().fold(block(BLOCKS - 1), |tail, b| {
        combination(0.0, &[(1.0, &block(b)), (1.0, &product(&a4, &tail))])
    });

    let mut functions = vec![highest];
    for k in (1..p).rev() {
        functions
            .insert(0, combination(inverse_factorial(k), &[(1.0, &product(&a, &functions[0]))]));
    }
    (Functions::new(product(&a, &functions[0]), functions), s)
}
