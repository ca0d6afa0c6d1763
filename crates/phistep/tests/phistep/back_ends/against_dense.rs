//! The laws of a back end, and its tolerances against dense results.

use phistep::prelude::*;
use phistep::{Error, Scalar, conformance, vector};

use super::{BackEnd, Failures, applicable, relative_error, rough, stencil};

const I: Complex64 = Complex64::I;

fn conform<T: Scalar>(a: &Sparse<T>) {
    for (back_end, action) in applicable(a) {
        println!("{back_end:?}");
        conformance::phi_action(&*action, a, back_end.finest());
    }
}

#[test]
fn real_operators_conform() {
    for (n, entries) in [(5, [1.0, -2.0, 1.0]), (150, [1.0, -2.0, 1.0]), (150, [3.0, -2.0, -1.0])] {
        conform(&stencil(n, entries));
    }
    conform(&stencil(150, [0.0; 3]));
}

#[test]
fn complex_operators_conform() {
    conform(&stencil(140, [I, Complex64::ONE, -I]));
    conform(&stencil(5, [I, -2.0 * I, I]));
}

/// Checks an exponential, a high order and a sum at time `tau`, to two tolerances of each kind.
fn compare<T: Scalar>(a: &Sparse<T>, tau: T) {
    let (v, w) = (rough::<T>(a.dim()), vec![T::ONE; a.dim()]);
    let single = |order| Stage::new().with(T::ONE, order, tau, 0);
    let sum = single(0).with(T::from(2.0), 1, tau, 1).with(T::from(5.0), 3, tau, 0);
    let (dense, mut failures) = (Dense::new(a).unwrap(), Failures::default());
    for (name, stage) in [("exp", single(0)), ("phi_4", single(4)), ("sum", sum)] {
        let expected = dense.evaluate(&stage, &[&v, &w], Accuracy::Relative(0.0)).unwrap();
        let size = vector::max_norm(&expected).max(1.0);
        for (back_end, action) in applicable(a).skip(1) {
            let mut prepared = action.prepare(std::slice::from_ref(&stage)).unwrap();
            let mut out = v.clone();
            for accuracy in [
                Accuracy::Relative(1e-4),
                Accuracy::Relative(1e-9),
                Accuracy::Pointwise(1e-7 * size),
            ] {
                let error = prepared.apply(0, &mut out, &[&v, &w], accuracy).map(|report| {
                    assert!(report.estimate <= accuracy.bound(), "{back_end:?}: {report:?}");
                    assert!(report.work.products + report.work.solves > 0, "{back_end:?}");
                    match accuracy {
                        Accuracy::Relative(_) => relative_error(a, &out, &expected),
                        _ => vector::max_distance(&out, &expected),
                    }
                });
                failures.check(
                    format!("{back_end:?}, {name}, {accuracy:?}"),
                    error,
                    accuracy.bound(),
                );
            }
        }
    }
    failures.assert_none();
}

#[test]
fn stiff_diffusion() {
    compare(&stencil(200, [1e3, -2e3, 1e3]), 1.0);
}

#[test]
fn diffusion_that_decays_by_nine_orders() {
    compare(&stencil(140, [1e3, -2e3, 1e3]), 1.0 / 25.0);
    compare(&stencil(20, [1e3, -2e3, 1e3]), 1.0);
}

#[test]
fn a_spectrum_far_to_the_left() {
    let (a, v, mut failures) =
        (stencil(140, [50.0, -400.0, 50.0]), rough(140), Failures::default());
    let exact = Dense::new(&a).unwrap().exp_times(1.0, &v, 0.0).unwrap();
    for (back_end, action) in applicable(&a) {
        let error = action.exp_times(1.0, &v, 1e-9).map(|x| relative_error(&a, &x, &exact));
        failures.check(format!("{back_end:?}"), error, 1e-9);
    }
    failures.assert_none();
}

#[test]
fn a_singular_operator_in_a_weighted_inner_product() {
    let ghosts = [(0, 1, 300.0), (149, 148, 300.0)];
    let entries = Vec::from_iter(stencil(150, [300.0, -600.0, 300.0]).entries().chain(ghosts));
    let a = Sparse::new(150, 150, entries).unwrap().symmetrised();
    assert!(a.weights().is_some());
    compare(&a, 1.0);
}

#[test]
fn advection_far_from_normal() {
    compare(&stencil(150, [40.0, -45.0, 5.0]), 1.0);
}

#[test]
fn a_skew_operator() {
    compare(&stencil(150, [1.0, 0.0, -1.0]), 15.0);
}

#[test]
fn negative_time() {
    compare(&stencil(150, [1.0, -2.0, 1.0]), -5.0);
}

#[test]
fn imaginary_and_complex_times() {
    let a = stencil(140, [I, Complex64::from(-2.0), -I]);
    compare(&a, -8.0 * I);
    compare(&a, 20.0 + 10.0 * I);
}

#[test]
fn many_times_of_any_sign_and_order() {
    let (a, v) = (stencil(150, [20.0, -40.0, 20.0]), rough::<f64>(150));
    let times = [1.0, 0.0, 0.3, -0.05, 1e-4, 0.3, 0.65, -0.02, 2.0];
    let (dense, mut failures) = (Dense::new(&a).unwrap(), Failures::default());
    for order in [0, 2] {
        let exact = |&t| {
            dense.evaluate(&Stage::new().with(1.0, order, t, 0), &[&v], Accuracy::Relative(0.0))
        };
        let expected: Vec<_> = times.iter().map(|t| exact(t).unwrap()).collect();
        for (back_end, action) in applicable(&a) {
            let error = action.at_times(order, &times, &v, 1e-8).map(|(values, _)| {
                vector::largest(values.iter().zip(&expected).map(|(x, y)| relative_error(&a, x, y)))
            });
            failures.check(format!("{back_end:?}, order {order}"), error, 1e-8);
        }
    }
    failures.assert_none();
}

#[test]
fn many_times_cost_about_as_much_as_the_last() {
    let (a, v) = (stencil(400, [1e3, -2e3, 1e3]), rough::<f64>(400));
    let times = Vec::from_iter((1..=100).map(|i| f64::from(i) / 100.0));
    let kiops = BackEnd::Substeps(phistep::krylov::KrylovMethod::Kiops);
    for (back_end, most) in
        [(kiops, 1.1), (BackEnd::Chebyshev, 1.1), (BackEnd::ShiftAndInvert, 3.5)]
    {
        let action = back_end.on(&a).unwrap();
        let products = |times: &[f64]| action.at_times(0, times, &v, 1e-8).unwrap().1.work.products;
        let (all, last) = (products(&times), products(&[1.0]));
        assert!(all as f64 <= most * last as f64, "{back_end:?}: {all} against {last}");
    }
}

#[test]
fn hopeless_work_is_a_prompt_error() {
    let (a, v) = (stencil(400, [I, Complex64::ZERO, -I]), rough(400));
    // The methods in substeps find out by working up to their limit, which their own tests check.
    let foresees =
        |b: &BackEnd| !matches!(b, BackEnd::Dense | BackEnd::Substeps(_) | BackEnd::Restarted);
    for (back_end, action) in applicable(&a).filter(|(back_end, _)| foresees(back_end)) {
        for t in [1e9, 1e300] {
            let error = action.exp_times(t * I, &v, 1e-8).unwrap_err();
            let expected =
                if back_end.has_fixed_poles() { "negative real axis" } else { "did not converge" };
            assert!(error.to_string().contains(expected), "{back_end:?}: {error}");
        }
    }
}

#[test]
fn overflow_and_bad_input_are_errors() {
    let (a, mut v) = (stencil(150, [1.0, 1000.0, 1.0]), rough::<f64>(150));
    for (back_end, action) in applicable(&a) {
        let result = action.exp_times(1.0, &v, 1e-8);
        assert!(matches!(result, Err(Error::Overflow { .. })), "{back_end:?}: {result:.0?}");
        let result = action.at_times(0, &[1e-3], &v, -1.0);
        assert!(matches!(result, Err(Error::OutOfRange { .. })), "{back_end:?}");
    }
    v[7] = f64::NAN;
    for (back_end, action) in applicable(&a) {
        assert!(
            matches!(action.exp_times(1e-3, &v, 1e-8), Err(Error::NonFinite { .. })),
            "{back_end:?}"
        );
    }
}
