//! Small inputs of the kinds that break other libraries, against 30-digit values.

use phistep::faer::{Mat, mat};
use phistep::prelude::*;
use phistep::{Error, Scalar, vector};

use super::{BackEnd, Failures, applicable, relative_error, rough, stencil};

/// Every back end gives `expected` at the last of `times`, unless it is `excused` and refuses.
#[track_caller]
fn check<T: Scalar>(
    a: &Mat<T>,
    times: &[T],
    v: &[T],
    expected: &[T],
    tolerance: f64,
    excused: fn(BackEnd) -> bool,
) {
    let mut failures = Failures::default();
    for (back_end, action) in applicable(a) {
        let tolerance = tolerance.max(back_end.finest());
        match action.at_times(0, times, v, tolerance) {
            Err(
                Error::Unsuitable { .. } | Error::NoConvergence { .. } | Error::Inaccurate { .. },
            ) if excused(back_end) => {}
            outcome => {
                let error = outcome
                    .map(|(values, _)| relative_error(a, &values[times.len() - 1], expected));
                failures.check(format!("{back_end:?}"), error, tolerance);
            }
        }
    }
    failures.assert_none();
}

#[test]
fn zero_vectors_are_not_normalised() {
    let (a, mut failures) = (stencil(3, [1.0, -2.0, 1.0]), Failures::default());
    let stage = Stage::new().with(1.0, 0, 1.0, 0).with(1.0, 1, 1.0, 1);
    let expected = [0.47618407720556, 0.1674283403169031, 0.04385171882386637];
    for (back_end, action) in applicable(&a) {
        assert_eq!(action.exp_times(1.0, &[0.0; 3], 1e-10).unwrap(), [0.0; 3]);
        let accuracy = Accuracy::Relative(back_end.finest());
        let sum = action.evaluate(&stage, &[&[0.0; 3], &[1.0, 0.0, 0.0]], accuracy);
        let error = sum.map(|sum| relative_error(&a, &sum, &expected));
        failures.check(format!("{back_end:?}"), error, back_end.finest());
    }
    failures.assert_none();
}

#[test]
fn imaginary_time_with_a_hermitian_matrix() {
    let c = Complex64::new;
    let a = mat![[c(2.0, 0.0), c(1.0, -1.0)], [c(1.0, 1.0), c(-1.0, 0.0)]];
    let expected =
        [c(0.1417877423204695, -0.9875944224489751), c(0.04422049255758556, 0.05097098109026277)];
    check(&a, &[c(0.0, -3.0)], &[c(1.0, 0.0), c(0.0, 0.0)], &expected, 0.0, |_| false);
}

#[test]
fn a_matrix_far_from_normal() {
    let a = mat![[-1.0, 30.0, 0.0], [0.0, -2.0, 30.0], [0.0, 0.0, -3.0]];
    let expected = [45.53224093611481, 0.4751066013620347, 0.002478752176666358];
    check(&a, &[2.0], &[0.0, 0.0, 1.0], &expected, 1e-10, |_| false);
}

#[test]
fn negative_time_after_zero() {
    let (a, expected) = (mat![[-1.0, 4.0], [-4.0, -2.0]], [10906.11334131052, -6899.518455205023]);
    check(&a, &[0.0, -6.0], &[1.0, 1.0], &expected, 1e-10, |_| false);
}

#[test]
fn a_large_norm_with_many_times() {
    let (a, times) =
        (mat![[0.0, 3.0], [-3.0, 0.0]], Vec::from_iter((1..=200).map(|i| f64::from(10 * i))));
    check(&a, &times, &[1.0, 0.0], &[0.9039115103477951, 0.427719512602322], 1e-10, |b| {
        b.has_fixed_poles()
    });
    let report = Krylov::new(&a).unwrap().at_times(0, &times, &[1.0, 0.0], 1e-10).unwrap().1;
    assert_eq!(report.work.products, 2);
}

#[test]
fn a_very_stiff_matrix_is_solved_or_refused() {
    let excused = |b: BackEnd| b.has_fixed_poles() || matches!(b, BackEnd::Taylor | BackEnd::Leja);
    check(
        &mat![[-1e9, 1.0], [1e9, -1.0]],
        &[1.0],
        &[1.0, 0.0],
        &[9.99999999e-10, 0.999999999],
        1e-7,
        excused,
    );
}

#[test]
fn long_times_on_singular_triangular_and_badly_scaled_matrices() {
    let bounded = |b: BackEnd| b.has_fixed_poles() || matches!(b, BackEnd::Taylor | BackEnd::Leja);
    check(&mat![[0.0, 1.0], [0.0, 0.0]], &[1e3], &[0.0, 1.0], &[1e3, 1.0], 1e-9, |b| {
        b.has_fixed_poles()
    });
    check(&mat![[-1.0, 1.0], [1.0, -1.0]], &[1e3], &[1.0, 0.0], &[0.5, 0.5], 1e-10, |_| false);
    let expected = [946659920131.9708, 0.1353352832366127];
    check(
        &mat![[1.0, 2_f64.powi(40)], [0.0, -2.0]],
        &[1.0],
        &[0.0, 1.0],
        &expected,
        1e-10,
        bounded,
    );
}

#[test]
fn happy_breakdown_stops_and_false_breakdown_does_not() {
    let a = Mat::from_fn(200, 200, |i, j| f64::from(i == j) * if i == 1 { 40.0 } else { -1.0 });
    let (mut v, mut expected) = (vec![0.0; 200], vec![0.0; 200]);
    for hidden in [0.0, 1e-17] {
        (v[0], v[1]) = (1.0, hidden);
        (expected[0], expected[1]) = ((-1_f64).exp(), hidden * 40_f64.exp());
        check(&a, &[1.0], &v, &expected, 1e-8, |_| false);
    }
}

/// `u'' = u_xx` as a system of first order is far from normal, and ruins a short recurrence.
#[test]
fn a_badly_scaled_wave_equation() {
    let (n, stiffness) = (100, stencil(100, [4e3, -8e3, 4e3]));
    let forces = stiffness.entries().map(|(i, j, k)| (n + i, j, k));
    let a = Sparse::new(2 * n, 2 * n, forces.chain((0..n).map(|i| (i, n + i, 1.0)))).unwrap();
    let (v, mut failures) = (rough::<f64>(2 * n), Failures::default());
    for (order, tolerance) in [(0, 1e-9), (3, 1e-5)] {
        let exact = Dense::new(&a).unwrap().at_times(order, &[1.0], &v, 0.0).unwrap().0;
        for (back_end, action) in applicable(&a).filter(|(b, _)| !b.has_fixed_poles()) {
            match action.at_times(order, &[1.0], &v, tolerance) {
                Err(Error::NoConvergence { unit: "vectors", .. }) => {}
                outcome => {
                    let error =
                        outcome.map(|(values, _)| relative_error(&a, &values[0], &exact[0]));
                    failures.check(format!("{back_end:?}, phi_{order}"), error, tolerance);
                }
            }
        }
    }
    failures.assert_none();
}

#[test]
fn results_repeat_bit_for_bit() {
    let (a, v) = (stencil(17_000, [1.2, -2.0, 0.8]), rough::<f64>(17_000));
    for back_end in
        super::ALL.into_iter().filter(|b| !matches!(b, BackEnd::Dense | BackEnd::Chebyshev))
    {
        let action = back_end.on(&a).unwrap();
        let first = action.exp_times(1.0, &v, 1e-6).unwrap();
        assert!(vector::all_finite(&first));
        assert!((0..20).all(|_| action.exp_times(1.0, &v, 1e-6).unwrap() == first), "{back_end:?}");
    }
}
