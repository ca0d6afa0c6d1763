//! Numerical flows against closed forms.

use phistep_core::conformance::{self, assert_close};
use phistep_core::{Accuracy, Complex64, Error, Flow, Scalar};
use phistep_splitting::ReactionFlow;

type Rate<T> = fn(&mut [T], f64, &[T]);

fn all<T: Scalar>(f: Rate<T>, nodes: &[usize]) -> [ReactionFlow<T, Rate<T>>; 3] {
    [ReactionFlow::rk4(f), ReactionFlow::ssprk104(f), ReactionFlow::implicit(f, nodes)]
}

/// `u' = t u^2`, whose solutions are `1 / (c - t^2/2)`.
fn growth(f: &mut [f64], t: f64, u: &[f64]) {
    f[0] = t * u[0] * u[0];
}

#[test]
fn each_method_has_its_order_and_cost() {
    for (method, (order, stages)) in [(4.0, 4), (4.0, 10), (5.0, 12)].into_iter().enumerate() {
        let [coarse, fine] = [32, 64].map(|count| {
            let flow = all(growth, &[0]).into_iter().nth(method).unwrap();
            let (mut flow, mut u) = (flow.substeps(count), [1.0]);
            flow.advance(&mut u, 1.0, 0.5, Accuracy::Relative(0.0)).unwrap();
            assert_eq!(flow.work().reactions, stages * u64::from(count));
            (u[0] - 8.0 / 3.0).abs()
        });
        let observed = (coarse / fine).log2();
        assert!((observed - order).abs() < 0.4, "method {method}: order {observed}");
    }
}

#[test]
fn the_accuracy_is_met_in_any_direction() {
    let square: Rate<Complex64> = |f, _, u| f.iter_mut().zip(u).for_each(|(f, u)| *f = u * u);
    for flow in all(square, &[0, 1]) {
        let (mut flow, mut u, length) =
            (flow.autonomous(), [Complex64::ONE; 2], Complex64::new(0.9, -0.4));
        flow.advance(&mut u, Complex64::I, length, Accuracy::Pointwise(1e-9)).unwrap();
        assert_close(&u, &[(1.0 - length).inv(); 2], 1e-8);
        conformance::flow(&mut flow, 2, 0.3, 1e-9);
    }
}

#[test]
fn a_short_autonomous_flow_takes_five_evaluations() {
    let [flow, ..] = all::<f64>(|f, _, u| f[0] = -u[0], &[0]);
    let (mut flow, mut u) = (flow.autonomous(), [1.0]);
    flow.advance(&mut u, 0.0, 0.01, Accuracy::Relative(1e-9)).unwrap();
    assert_close(&u, &[(-0.01_f64).exp()], 1e-11);
    assert_eq!(flow.work().reactions, 5);
}

#[test]
fn ssprk_keeps_a_bound_that_rk4_breaks() {
    let decay: Rate<f64> = |f, _, u| f[0] = -u[0];
    let [rk4, ssprk, _] = all(decay, &[0]).map(|flow| {
        let mut u = [1.0];
        flow.substeps(1).advance(&mut u, 0.0, 6.0, Accuracy::Relative(0.0)).unwrap();
        u[0]
    });
    assert!(rk4 > 1.0 && (0.0..1.0).contains(&ssprk));
}

/// Robertson's kinetics at two nodes, field by field.
fn robertson(f: &mut [f64], _t: f64, u: &[f64]) {
    for node in 0..2 {
        let [a, b, c] = [0, 2, 4].map(|field| u[field + node]);
        let (loss, gain) = (1e4 * b * c - 0.04 * a, 3e7 * b * b);
        [f[node], f[2 + node], f[4 + node]] = [loss, -loss - gain, gain];
    }
}

#[test]
fn stiff_kinetics_take_few_implicit_substeps() {
    let nodes = [0, 1, 0, 1, 0, 1];
    let [explicit, _, implicit] = all(robertson, &nodes);
    for mut flow in [implicit, explicit.or_implicit(&nodes)] {
        let mut u = [1.0, 1.0, 0.0, 0.0, 0.0, 0.0];
        flow.advance(&mut u, 0.0, 40.0, Accuracy::Pointwise(1e-7)).unwrap();
        // The well-known values at t = 40.
        assert_close(
            &[u[0], u[1], 1e4 * u[3], u[4]],
            &[0.715827, 0.715827, 0.091855, 0.284164],
            1e-5,
        );
        assert!(flow.work().reactions < 5000, "{:?}", flow.work());
    }
}

#[test]
fn a_blow_up_and_a_complex_time_are_errors() {
    for mut flow in all(growth, &[0]) {
        let outcome = flow.advance(&mut [1.0], 0.0, 2.0, Accuracy::Relative(1e-6));
        assert!(outcome.as_ref().is_err_and(Error::is_recoverable), "{outcome:?}");
    }
    let [mut flow, _, mut implicit] = all::<Complex64>(|f, t, _| f[0] = t.into(), &[0, 1]);
    let (mut u, exact) = ([Complex64::ONE], Accuracy::Relative(0.0));
    assert!(matches!(
        flow.advance(&mut u, 0.0.into(), Complex64::I, exact),
        Err(Error::Unsuitable { .. })
    ));
    assert!(matches!(
        implicit.advance(&mut u, 0.0.into(), 1.0.into(), exact),
        Err(Error::SizeMismatch { .. })
    ));
}
