//! Dense matrix functions against closed forms and 30-digit values.

use faer::{Mat, mat};
use phistep_core::conformance::{self, assert_close, config, vectors};
use phistep_core::linalg::{one_norm, product};
use phistep_core::{Complex64, Error, LinearFlow, PhiAction, Scalar};
use phistep_dense::{Dense, exp, phi, phi_sequence};
use proptest::prelude::*;

#[track_caller]
fn assert_entries<T: Scalar>(actual: &Mat<T>, expected: &Mat<T>, relative: f64) {
    for (i, j) in (0..expected.nrows()).flat_map(|i| (0..expected.ncols()).map(move |j| (i, j))) {
        let (actual, expected) = (actual[(i, j)], expected[(i, j)]);
        assert!(
            (actual - expected).abs() <= relative * expected.abs(),
            "({i}, {j}): {actual} for {expected}"
        );
    }
}

/// Checks both routes to the exponential, entry by entry.
#[track_caller]
fn assert_exp(a: Mat<f64>, expected: Mat<f64>, relative: f64) {
    assert_entries(&exp(a.as_ref()).unwrap(), &expected, relative);
    assert_entries(&phi_sequence(2, a.as_ref()).unwrap()[0], &expected, relative);
}

#[test]
fn small_norms_need_no_squaring() {
    let expected =
        mat![[1.003679897175707, 0.1294841688516599], [-0.1942262532774899, 1.05223646049508]];
    assert_exp(mat![[1.0 / 64.0, 1.0 / 8.0], [-3.0 / 16.0, 1.0 / 16.0]], expected, 2e-15);
    assert_exp(Mat::zeros(2, 2), Mat::identity(2, 2), 0.0);
    assert_exp(Mat::zeros(0, 0), Mat::zeros(0, 0), 0.0);
}

#[test]
fn strong_decay_keeps_tiny_entries() {
    let expected = mat![[1.383896526736738e-87, 0.0], [1.415348720526209e-87, 0.0]];
    assert_exp(mat![[-200.0, 0.0], [9000.0, -9000.0]], expected, 2e-15);
    assert_exp(mat![[-1e300, 1e300], [0.0, 0.0]], mat![[0.0, 1.0], [0.0, 1.0]], 1e-15);
}

#[test]
fn a_huge_harmless_entry_causes_no_overscaling() {
    let expected = mat![[std::f64::consts::E, 946659920131.9708], [0.0, 0.1353352832366127]];
    assert_exp(mat![[1.0, 2_f64.powi(40)], [0.0, -2.0]], expected, 1e-15);
}

#[test]
fn balancing_is_undone() {
    let a = mat![[-1.0, 0.0, 0.0], [4096.0, -2.0, 1.0 / 1024.0], [1.0, 1024.0, -3.0]];
    let expected = mat![
        [0.3678794411714423, 0.0, 0.0],
        [1053.755956257936, 0.1891035198260657, 9.793674184143725e-5],
        [329205.6374927519, 102.6941170131269, 0.08881629618043399],
    ];
    assert_exp(a, expected, 1e-14);
}

#[test]
fn entries_may_span_many_orders_of_magnitude() {
    let ((sin, cos), scale) = (3_f64.sin_cos(), 1e100);
    let a = mat![[0.0, 3.0 * scale], [-3.0 / scale, 0.0]];
    assert_exp(a, mat![[cos, sin * scale], [-sin / scale, cos]], 1e-14);
}

#[test]
fn long_times_on_triangular_and_singular_matrices() {
    let t = 1e6;
    let nilpotent = mat![[0.0, t, 0.0], [0.0, 0.0, t], [0.0, 0.0, 0.0]];
    assert_exp(nilpotent, mat![[1.0, t, t * t / 2.0], [0.0, 1.0, t], [0.0, 0.0, 1.0]], 1e-15);
    let (exchange, limit) =
        (mat![[-t, t], [2.0 * t, -2.0 * t]], mat![[2.0, 1.0], [2.0, 1.0]] / 3.0);
    assert_exp(exchange.clone(), limit.clone(), 1e-9);
    let expected = &limit + (Mat::<f64>::identity(2, 2) - &limit) / (3.0 * t);
    assert_entries(&phi(1, exchange.as_ref()).unwrap(), &expected, 1e-9);
}

#[test]
fn bad_input_and_overflow_are_errors() {
    for k in [0, 3] {
        for bad in [f64::INFINITY, f64::NAN] {
            assert!(matches!(
                phi(k, mat![[1.0, bad], [0.0, 2.0]].as_ref()),
                Err(Error::NonFinite { .. })
            ));
        }
        assert!(matches!(
            phi(k, mat![[400.0, 350.0], [350.0, 400.0]].as_ref()),
            Err(Error::Overflow { .. })
        ));
        assert!(matches!(phi(k, mat![[1.0, 2.0]].as_ref()), Err(Error::SizeMismatch { .. })));
    }
    assert!(matches!(phi(13, mat![[1.0]].as_ref()), Err(Error::OutOfRange { .. })));
}

proptest! {
    #![proptest_config(config(60))]

    /// The sizes cover every Padé degree and up to seven squarings.
    #[test]
    fn functions_of_normal_matrices_follow_their_eigenvalues(
        spectrum in vectors::<Complex64>(5),
        v in vectors::<Complex64>(5),
        log_size in -6.0..5.0_f64,
        k in 0..=12_usize,
    ) {
        let length: f64 = v.iter().map(Complex64::norm_sqr).sum();
        let mirror = Mat::from_fn(5, 5, |i, j| f64::from(i == j) - 2.0 * v[i] * v[j].conj() / length);
        let function = |f: &dyn Fn(Complex64) -> Complex64| {
            product(&Mat::from_fn(5, 5, |i, j| mirror[(i, j)] * f(spectrum[j] * log_size.exp())), &mirror)
        };
        for k in [0, k] {
            let expected = function(&|z| phistep_core::phi(k, z));
            let error = one_norm((phi(k, function(&|z| z).as_ref())? - &expected).as_ref());
            prop_assert!(error <= 5e-15 * log_size.exp().max(1.0) * one_norm(expected.as_ref()), "{:e}", error);
        }
    }
}

#[test]
fn the_back_end_conforms() {
    let real = mat![[-1.0, 30.0, 0.0], [0.0, -2.0, 30.0], [0.0, 0.0, -3.0]];
    let complex = Mat::from_fn(6, 6, |i, j| Complex64::cis((i * j + i) as f64));
    conformance::phi_action(&Dense::new(&real).unwrap(), &real, 1e-12);
    let action = Dense::new(&complex).unwrap();
    conformance::phi_action(&action, &complex, 1e-12);
    conformance::flow(&mut LinearFlow::new(&action), 6, 0.5, 1e-13);
}

#[test]
fn doubled_tables_are_right() {
    let action = Dense::new(&mat![[-9.0, 1.0], [1.0, -9.0]]).unwrap();
    for t in [0.25, 0.5, 1.0, 0.5_f64] {
        let expected = (-8.0 * t).exp();
        assert_close(
            &action.exp_times(t, &[1.0, 1.0], 0.0).unwrap(),
            &[expected; 2],
            1e-14 * expected,
        );
    }
}
