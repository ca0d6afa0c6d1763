//! The laws of operators, resolvents and phi actions.

use faer::Mat;
use num_complex::Complex64;
use proptest::prelude::*;

use super::{close, combine, filled, for_all, scalars, vectors};
use crate::{
    Accuracy, Error, Factor, MAX_PHI_ORDER, Operator, PhiAction, Resolvent, Scalar, Stage,
    inverse_factorial, linalg, vector,
};

/// Checks that `a` is linear, that its inner product is one, and that its hints are true.
pub fn operator<T: Scalar>(a: &dyn Operator<T>) {
    let (n, hints, size) = (a.dim(), a.hints(), size(a));
    let (dense, slack) = (a.to_dense(), 1e-13 * size);
    assert_eq!(a.validate(), Ok(()));
    for_all((vectors::<T>(n), vectors::<T>(n), scalars::<T>()), |(x, y, c)| {
        let (ax, ay) = (image(a, &x), image(a, &y));
        close("linearity", &image(a, &combine(c, &x, &y)), &combine(c, &ax, &ay), slack)?;
        close("to_dense", &image(&dense, &x), &ax, slack)?;

        let block = Mat::from_fn(n, 2, |i, j| [&x, &y][j][i]);
        let mut images = Mat::zeros(n, 2);
        a.apply_block(images.as_mut(), block.as_ref());
        close("apply_block", images.col_as_slice(1), &ay, slack)?;

        let area = a.norm(&x) * a.norm(&y);
        prop_assert!(area > 0.0, "the norm is positive");
        close("symmetry", &[a.inner(&x, &y)], &[a.inner(&y, &x).conjugate()], 1e-13 * area)?;
        let scaled: Vec<T> = y.iter().map(|&y| c * y).collect();
        close("sesquilinearity", &[a.inner(&x, &scaled)], &[c * a.inner(&x, &y)], 1e-13 * area)?;

        if hints.hermitian {
            close("self-adjointness", &[a.inner(&ax, &y)], &[a.inner(&x, &ay)], slack * area)?;
        }
        prop_assert!(hints.norm.is_none_or(|bound| size <= bound + slack), "the norm is bounded");
        if let Some(range) = hints.range {
            // Unit vectors, and pairs of them, reach further out than a random vector does.
            let pair = (0..n).map(|i| if i < 2 { x[i] } else { T::ZERO }).collect();
            for x in [&x, &pair, &vec![T::ONE; n]] {
                let z = a.inner(x, &image(a, x)) / a.inner(x, x);
                prop_assert!(range.distance(z.into()) <= slack, "{} is outside the range", z);
            }
        }
        Ok(())
    });
}

/// Checks [`operator`], and that real and complex shifted systems are solved, from any thread.
pub fn resolvent<T: Scalar>(a: &dyn Resolvent<T>) {
    operator(a);
    let (n, size, dense) = (a.dim(), size(a), a.to_dense());
    let complex = Mat::<Complex64>::from_fn(n, n, |i, j| dense[(i, j)].into());
    for_all((vectors::<T>(n), vectors::<Complex64>(n), -3.0..3.0), |(b, c, angle): (_, _, f64)| {
        let shift = T::from(1.25 * size + 1.0);
        check_solve(&dense, shift, &*a.factor(shift)?, &b)?;
        let shift = Complex64::from_polar(1.25 * size + 1.0, angle);
        check_solve(&complex, shift, &*a.factor_complex(shift)?, &c)
    });
}

fn check_solve<T: Scalar>(
    a: &Mat<T>,
    shift: T,
    factor: &dyn Factor<T>,
    b: &[T],
) -> Result<(), TestCaseError> {
    let mut x = b.to_vec();
    std::thread::scope(|scope| scope.spawn(|| factor.solve_in_place(&mut x)).join())
        .map_err(|_| TestCaseError::fail("the solve panicked"))??;
    let too_long = factor.solve_in_place(&mut vec![T::ONE; b.len() + 1]);
    prop_assert!(matches!(too_long, Err(Error::SizeMismatch { .. })), "sizes are checked");
    let shifted: Vec<T> = x.iter().map(|&x| shift * x).collect();
    close("the residual", &combine(-T::ONE, &image(a, &x), &shifted), b, 1e-10)
}

/// Checks stages of every order, with zero, negative and complex `tau`, against Taylor series in
/// the operator `a` that `action` stands for. It must be able to meet `tolerance`.
pub fn phi_action<T: Scalar>(action: &dyn PhiAction<T>, a: &dyn Operator<T>, tolerance: f64) {
    let (n, reach) = (a.dim(), 3.0 / size(a).max(1e-3));
    assert_eq!(action.dim(), n);
    let terms =
        prop::collection::vec((scalars::<T>(), 0..=MAX_PHI_ORDER, 0..3_usize, 0..2_usize), 0..6);
    for_all((terms, vectors::<T>(2), vectors::<T>(n), vectors::<T>(n)), |(terms, taus, v, w)| {
        let (taus, inputs) = ([taus[0].times(reach), taus[1].times(reach), T::ZERO], [&v[..], &w]);
        let (mut stage, mut expected) = (Stage::new(), vec![T::ZERO; n]);
        for (weight, k, tau, input) in terms {
            // phi_k is about 1/k!, which would hide the high orders.
            let weight = weight.over(inverse_factorial(k));
            stage = stage.with(weight, k, taus[tau], input);
            vector::add_scaled(&mut expected, weight, &series(a, k, taus[tau], inputs[input]));
        }
        let mut prepared = action.prepare(&[Stage::new(), stage])?;
        let mut out = vec![T::from(f64::NAN); n];
        for accuracy in [Accuracy::Pointwise(10.0 * tolerance), Accuracy::Relative(tolerance)] {
            let report = prepared.apply(1, &mut out, &inputs, accuracy)?;
            let slack = 100.0 * tolerance;
            close("the stage", &out, &expected, slack * vector::max_norm(&expected).max(1.0))?;
            prop_assert!(report.estimate <= slack, "the estimate is {:e}", report.estimate);
        }
        // Here the two inputs are mixtures of the sum and the difference of those vectors.
        let (sum, difference) = (combine(T::ONE, &v, &w), combine(-T::ONE, &w, &v));
        let (mixing, accuracy) =
            ([&[0.5, 0.5][..], &[0.5, -0.5]], Accuracy::Pointwise(10.0 * tolerance));
        prepared.apply_mixed(1, &mut out, &mixing, &[&sum, &difference], accuracy)?;
        close(
            "mixed inputs",
            &out,
            &expected,
            100.0 * tolerance * vector::max_norm(&expected).max(1.0),
        )?;
        let zero = vec![T::ZERO; n];
        prepared.apply(1, &mut out, &[&zero, &zero], Accuracy::Relative(1e-12))?;
        close("zero vectors", &out, &zero, 0.0)?;
        prop_assert!(prepared.apply(2, &mut out, &inputs, Accuracy::Relative(1e-12)).is_err());
        Ok(())
    });

    let (v, tau) = (vec![T::ONE; n + 1], T::from(reach));
    assert!(matches!(action.exp_times(tau, &v, 1e-8), Err(Error::SizeMismatch { .. })));
    assert!(matches!(
        action.exp_times(f64::NAN.into(), &v[1..], 1e-8),
        Err(Error::NonFinite { .. })
    ));
    assert!(action.prepare(&[Stage::new().with(T::ONE, MAX_PHI_ORDER + 1, tau, 0)]).is_err());
}

/// `phi_k(tau A) v` for `|tau A| < 5`.
fn series<T: Scalar>(a: &dyn Operator<T>, k: usize, tau: T, v: &[T]) -> Vec<T> {
    let zero = vec![T::ZERO; v.len()];
    (k..k + 45).rev().fold(zero, |tail, j| {
        let term: Vec<T> = v.iter().map(|v| v.times(inverse_factorial(j))).collect();
        combine(tau, &image(a, &tail), &term)
    })
}

pub(super) fn image<T: Scalar>(a: &dyn Operator<T>, x: &[T]) -> Vec<T> {
    filled(a.dim(), |y| a.apply(y, x))
}

/// The maximum norm of the operator.
pub(super) fn size<T: Scalar>(a: &dyn Operator<T>) -> f64 {
    linalg::one_norm(a.to_dense().transpose())
}
