use std::f64::consts::PI;

use phistep::auto::Backend;
use phistep::conformance::assert_close;
use phistep::faer::mat;
use phistep::operators::MatrixFree;
use phistep::prelude::*;
use phistep::{Error, phi};

/// Second differences on `n` inner nodes of the unit interval.
fn laplacian(n: usize) -> Sparse<f64> {
    let weight = ((n + 1) as f64).powi(2);
    Banded::toeplitz(n, &[(-1, weight), (0, -2.0 * weight), (1, weight)]).unwrap().to_sparse()
}

/// Its slowest and its fastest mode added, each multiplied by a `function` of its eigenvalue.
fn modes(n: usize, function: impl Fn(f64) -> f64) -> Vec<f64> {
    let h = 1.0 / (n + 1) as f64;
    let mode = |k: usize, i: usize| {
        let eigenvalue = -(2.0 * (0.5 * PI * k as f64 * h).sin() / h).powi(2);
        function(eigenvalue) * (PI * (k * i % (2 * n + 2)) as f64 * h).sin()
    };
    (1..=n).map(|i| mode(1, i) + mode(n, i)).collect()
}

#[test]
fn the_back_end_follows_the_size_and_the_stiffness() {
    for (n, t, backend) in [
        (20, 0.1, Backend::Dense),
        (2000, 1e-5, Backend::Chebyshev),
        (2000, 0.1, Backend::RationalKrylov),
    ] {
        let (a, v) = (laplacian(n), modes(n, |_| 1.0));
        let action = Automatic::new(&a).apply(1, &[t.into()], &[&v], 1e-8).unwrap();
        assert_eq!((action.backend, &action.warnings[..]), (backend, &[][..]));
        assert_close(&action.values[0], &modes(n, |eigenvalue| phi(1, t * eigenvalue)), 1e-7);
    }
}

#[test]
fn an_operator_needs_only_its_product() {
    // A Poisson process on a ring that is too long to be rounded.
    let ring = MatrixFree::new(1000, |y: &mut [f64], x: &[f64]| {
        (0..1000).for_each(|i| y[(i + 1) % 1000] = x[i] - x[(i + 1) % 1000]);
    });
    let mut start = vec![0.0; 1000];
    start[0] = 1.0;
    let poisson = [1.0, 3.0, 4.5, 4.5].map(|weight| weight * (-3_f64).exp());
    assert_close(&expmv(&ring, 3.0, &start, 1e-11).unwrap()[..4], &poisson, 1e-10);
}

#[test]
fn it_serves_a_stepper_as_its_back_end() {
    let (a, source) = (laplacian(1000), modes(1000, |_| 1.0));
    let (owning, reaction) = (Automatic::of_matrix(a, None), |f: &mut [f64], t: f64, _: &[f64]| {
        f.iter_mut().zip(&source).for_each(|(f, source)| *f = t * source);
    });
    let mut stepper = ExponentialRk::new(schemes::krogstad(), &owning, reaction);
    let run =
        Integration::new(0.0..1.0, Steps::Fixed(0.25)).solve(&mut stepper, &[0.0; 1000]).unwrap();
    assert_close(run.last(), &modes(1000, |eigenvalue| phi(2, eigenvalue)), 1e-9);
    // Products alone would take thousands for each action.
    assert!(run.summary.work.products < 2000, "{:?}", run.summary);
}

#[test]
fn a_result_that_rounding_decides_is_no_success() {
    // The vector decays, but a change in its last digit would grow by e^40.
    let a = mat![[0.0, 20.0], [20.0, 0.0]];
    let outcome = expmv(&a, 1.0, &[0.3, -0.3], 1e-10);
    assert!(matches!(outcome, Err(Error::Inaccurate { .. })), "{outcome:?}");
    let endless = expmv(&mat![[0.0, -1.0], [1.0, 0.0]], 1e13, &[1.0, 0.0], 1e-12);
    assert!(matches!(endless, Err(Error::Inaccurate { .. })), "{endless:?}");
    let action = Automatic::new(&a).apply(0, &[1.0.into()], &[&[0.3, -0.3]], 1e-10).unwrap();
    assert!(action.warnings.concat().contains("so sensitive"), "{action:?}");
}

#[test]
fn bad_arguments_are_refused() {
    let a = laplacian(3);
    for (t, v, tolerance, words) in [
        (f64::NAN, &[1.0; 3][..], 1e-6, "for the time"),
        (1.0, &[1.0; 2], 1e-6, "size 2"),
        (1.0, &[f64::INFINITY; 3], 1e-6, "non-finite"),
        (1.0, &[1.0; 3], 0.0, "the tolerance is 0"),
    ] {
        let message = expmv(&a, t, v, tolerance).unwrap_err().to_string();
        assert!(message.contains(words), "{message}");
    }
}

#[test]
fn a_mild_matrix_takes_one_short_series() {
    let (n, times) = (2000, [2e-7, -1e-7, 0.0]);
    let (a, v) = (laplacian(n), modes(n, |_| 1.0));
    for order in [0, 2] {
        let action = Automatic::new(&a).apply(order, &times.map(Into::into), &[&v], 1e-12).unwrap();
        assert!(action.backend == Backend::Taylor && action.report.work.products < 30);
        for (values, t) in action.values.iter().zip(times) {
            assert_close(values, &modes(n, |eigenvalue| phi(order, t * eigenvalue)), 1e-12);
        }
    }
}

#[test]
fn a_short_series_overlooks_no_mode_that_the_vector_barely_holds() {
    for (rate, seed) in [(30.0, 1e-18), (80.0, 1e-40), (-60.0, 1e-3)] {
        let a = Sparse::new(100, 100, [(0, 0, 0.5), (1, 1, rate)]).unwrap();
        let v = [&[1.0, seed][..], &[0.0; 98]].concat();
        let action = Automatic::new(&a).apply(0, &[1.0.into()], &[&v], 1e-10).unwrap();
        assert_close(&action.values[0][..2], &[0.5_f64.exp(), seed * f64::exp(rate)], 1e-9);
    }
}
