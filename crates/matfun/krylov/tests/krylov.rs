//! KIOPS against closed forms, 30-digit values and the dense back end.

use faer::{Mat, mat};
use phistep_core::conformance::{self, assert_close};
use phistep_core::{Accuracy, Complex64, Error, Operator, PhiAction, Report, Scalar, Stage};
use phistep_dense::Dense;
use phistep_krylov::{Kiops, KiopsOptions};
use phistep_operators::{Banded, Sparse};

fn exp_times<T: Scalar>(a: Mat<T>, t: T, v: &[T]) -> Vec<T> {
    Kiops::new(&a).unwrap().exp_times(t, v, 1e-13).unwrap()
}

fn stencil<T: Scalar>(n: usize, [below, centre, above]: [T; 3]) -> Sparse<T> {
    Banded::toeplitz(n, &[(-1, below), (0, centre), (1, above)]).unwrap().to_sparse()
}

fn rough<T: Scalar>(n: usize) -> Vec<T> {
    (0..n).map(|i| T::from(1.0 + ((i * i) as f64).sin())).collect()
}

/// Checks that `stage` meets each kind of tolerance, and returns the last report.
fn compare_with_dense<T: Scalar>(a: &Sparse<T>, stage: &Stage<T>) -> Report {
    let (v, kiops) = (rough(a.dim()), Kiops::new(a).unwrap());
    let expected = Dense::new(a).unwrap().evaluate(stage, &[&v], Accuracy::Relative(0.0)).unwrap();
    let (mut out, mut report) = (v.clone(), Report::default());
    for tolerance in [1e-4, 1e-9] {
        let mut prepared = kiops.prepare(std::slice::from_ref(stage)).unwrap();
        prepared.apply(0, &mut out, &[&v], Accuracy::Relative(tolerance)).unwrap();
        let error: Vec<T> = out.iter().zip(&expected).map(|(&a, &b)| a - b).collect();
        assert!(a.norm(&error) <= 2.0 * tolerance * a.norm(&expected), "{:e}", a.norm(&error));
        report = prepared.apply(0, &mut out, &[&v], Accuracy::Absolute(tolerance)).unwrap();
        assert_close(&out, &expected, 3.0 * tolerance);
    }
    report
}

#[test]
fn the_back_end_conforms() {
    let i = Complex64::I;
    for n in [5, 150] {
        for a in [stencil(n, [1.0, -2.0, 1.0]), stencil(n, [3.0, -2.0, -1.0]), stencil(n, [0.0; 3])]
        {
            conformance::phi_action(&Kiops::new(&a).unwrap(), &a);
        }
        for a in [stencil(n, [i, Complex64::ONE, -i]), stencil(n, [i, -2.0 * i, i])] {
            conformance::phi_action(&Kiops::new(&a).unwrap(), &a);
        }
    }
}

#[test]
fn stiff_combinations_meet_the_tolerance_in_substeps() {
    let stage = Stage::new().with(1.0, 0, 1.0, 0).with(2.0, 1, 1.0, 0).with(-5.0, 3, 1.0, 0);
    for velocity in [0.0, 200.0] {
        let report =
            compare_with_dense(&stencil(300, [2e4 + velocity, -4e4, 2e4 - velocity]), &stage);
        assert_eq!(report.dimension, 128);
        assert!((129..6000).contains(&report.work.products), "{report:?}");
    }
}

#[test]
fn oscillations_may_need_many_bases() {
    let stage = Stage::new().with(Complex64::ONE, 0, -200.0 * Complex64::I, 0);
    let report = compare_with_dense(&stencil(200, [1.0, -2.0, 1.0].map(Complex64::from)), &stage);
    assert!((400..900).contains(&report.work.products), "{report:?}");
    compare_with_dense(&stencil(200, [1.0, 0.0, -1.0]), &Stage::new().with(1.0, 1, 300.0, 0));
}

#[test]
fn lanczos_works_in_the_inner_product_of_the_operator() {
    let a = stencil(200, [1.02, -2.0, 0.98]).symmetrised();
    assert!(a.hints().hermitian);
    assert!(compare_with_dense(&a, &Stage::new().with(1.0, 0, 100.0, 0)).work.products < 128);
}

#[test]
fn zero_vectors_are_not_normalised() {
    let a = stencil(3, [1.0, -2.0, 1.0]);
    let kiops = Kiops::new(&a).unwrap();
    assert_eq!(kiops.exp_times(1.0, &[0.0; 3], 1e-10).unwrap(), [0.0; 3]);
    let stage = Stage::new().with(1.0, 0, 1.0, 0).with(1.0, 1, 1.0, 1);
    let sum = kiops.evaluate(&stage, &[&[0.0; 3], &[1.0, 0.0, 0.0]], Accuracy::Relative(1e-13));
    assert_close(
        &sum.unwrap(),
        &[0.47618407720556, 0.1674283403169031, 0.04385171882386637],
        1e-14,
    );
}

#[test]
fn imaginary_negative_and_long_times() {
    let c = Complex64::new;
    let hermitian = mat![[c(2.0, 0.0), c(1.0, -1.0)], [c(1.0, 1.0), c(-1.0, 0.0)]];
    let expected =
        [c(0.1417877423204695, -0.9875944224489751), c(0.04422049255758556, 0.05097098109026277)];
    assert_close(
        &exp_times(hermitian, c(0.0, -3.0), &[c(1.0, 0.0), c(0.0, 0.0)]),
        &expected,
        1e-14,
    );

    let backward = exp_times(mat![[-1.0, 4.0], [-4.0, -2.0]], -6.0, &[1.0, 1.0]);
    assert_close(&backward, &[10906.11334131052, -6899.518455205023], 1e-9);
    let far = exp_times(mat![[0.0, 3.0], [-3.0, 0.0]], 2000.0, &[1.0, 0.0]);
    assert_close(&far, &[0.9039115103477951, 0.427719512602322], 1e-10);
}

#[test]
fn non_normal_and_very_stiff_matrices() {
    let a = mat![[-1.0, 30.0, 0.0], [0.0, -2.0, 30.0], [0.0, 0.0, -3.0]];
    let expected = [45.53224093611481, 0.4751066013620347, 0.002478752176666358];
    assert_close(&exp_times(a, 2.0, &[0.0, 0.0, 1.0]), &expected, 1e-12);
    let stiff = exp_times(mat![[-1e9, 1.0], [1e9, -1.0]], 1.0, &[1.0, 0.0]);
    assert_close(&stiff, &[9.99999999e-10, 0.999999999], 1e-7);
}

#[test]
fn happy_breakdown_stops_and_false_breakdown_does_not() {
    let diagonal: Vec<f64> = (0..200).map(|i| if i == 1 { 40.0 } else { -1.0 }).collect();
    let a = Banded::new(200, [(0, diagonal)]).unwrap();
    let mut v = vec![0.0; 200];
    for hidden in [0.0, 1e-17] {
        (v[0], v[1]) = (1.0, hidden);
        let result = Kiops::new(&a).unwrap().exp_times(1.0, &v, 1e-10).unwrap();
        assert_close(&result[..2], &[(-1_f64).exp(), hidden * 40_f64.exp()], 1e-9);
    }
}

#[test]
fn results_repeat_bit_for_bit() {
    let (a, v) = (stencil(20_000, [1.5, -2.0, 0.5]), rough::<f64>(20_000));
    let kiops = Kiops::new(&a).unwrap();
    let first = kiops.exp_times(3.0, &v, 1e-8).unwrap();
    assert!((0..20).all(|_| kiops.exp_times(3.0, &v, 1e-8).unwrap() == first));
}

#[test]
fn hopeless_work_and_overflow_are_errors() {
    let (a, v) = (stencil(200, [1.0, 0.0, -1.0]), rough(200));
    let mut options = KiopsOptions::default();
    options.max_products = 1000;
    for t in [1e6, 1e300] {
        let result = Kiops::with_options(&a, options).unwrap().exp_times(t, &v, 1e-8);
        assert!(matches!(result, Err(Error::NoConvergence { .. })), "{result:?}");
    }
    let growing = stencil(200, [1.0, 1000.0, 1.0]);
    assert!(matches!(
        Kiops::new(&growing).unwrap().exp_times(1.0, &v, 1e-8),
        Err(Error::Overflow { .. })
    ));
    assert!(matches!(
        Kiops::new(&a).unwrap().exp_times(1.0, &v, -1.0),
        Err(Error::OutOfRange { .. })
    ));
}
