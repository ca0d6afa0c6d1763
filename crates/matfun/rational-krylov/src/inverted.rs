//! Shift-and-invert Arnoldi after van den Eshof and Hochbruck (2006), for a block of vectors. It
//! takes no product with `A`: from `(gamma - tau A)^-1 V = V H + ...` and `B = V_p R`,
//!
//! ```math
//! \varphi_l(\tau A) B \approx V \varphi_l(\gamma - H^{-1}) E_1 R.
//! ```

use faer::Mat;
use phistep_core::linalg::{self, Lu};
use phistep_core::{Error, Resolvent, Result, Scalar, vector};
use phistep_krylov::{Arnoldi, Orthogonalisation};

/// `phi_order(tau A) b` for each `b` of `block`, from `steps` solves for each with the `pole` of
/// `tau A`. It gives no estimate.
pub fn shift_and_invert<T: Scalar>(
    operator: &dyn Resolvent<T>,
    order: usize,
    tau: T,
    block: &[&[T]],
    pole: f64,
    steps: usize,
) -> Result<Vec<Vec<T>>> {
    Error::check_range("the number of steps", steps as f64, steps >= 1, "at least 1")?;
    let (factor, mut basis) = (operator.factor(tau.recip().times(pole))?, Arnoldi::default());
    let r = basis.start(operator, block)?;
    basis.grow_with(
        operator,
        steps.saturating_mul(block.len()),
        Orthogonalisation::Full,
        |y, x| {
            vector::combine(y, T::ZERO, &[(tau.recip(), x)]);
            factor.solve_in_place(y)
        },
    )?;
    let m = basis.dimension();
    let mut inverse = Mat::identity(m, m);
    Lu::new(basis.hessenberg().subrows(0, m).to_owned())?.solve_columns(inverse.as_mut());
    let small = Mat::from_fn(m, m, |i, j| T::from(pole * f64::from(i == j)) - inverse[(i, j)]);
    let function = phistep_dense::phi(order, small.as_ref())?.subcols(0, r.nrows()).to_owned();
    let (coefficients, mut out) =
        (linalg::product(&function, &r), vec![vec![T::ZERO; operator.dim()]; block.len()]);
    out.iter_mut()
        .enumerate()
        .for_each(|(j, out)| basis.combine(out, coefficients.col_as_slice(j)));
    Ok(out)
}
