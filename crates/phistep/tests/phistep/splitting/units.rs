//! Numerical flows in any units.

use phistep_core::conformance::assert_close;
use phistep_core::{Accuracy, Flow, Reaction};
use phistep_splitting::ReactionFlow;

/// Each method, for one node of `dim` unknowns.
fn flows<R: Reaction<f64> + Copy>(f: R, dim: usize) -> [ReactionFlow<f64, R>; 3] {
    [ReactionFlow::rk4(f), ReactionFlow::ssprk104(f), ReactionFlow::implicit(f, &vec![0; dim])]
}

/// Powers of two, so that a change of units changes no rounding error.
const SIZES: [f64; 3] = [1.0, 1.0 / (1_u64 << 40) as f64, (1_u64 << 40) as f64];

#[test]
fn a_flow_from_zero_takes_the_same_substeps_in_any_units() {
    let outcomes = SIZES.map(|size| {
        let f = move |f: &mut [f64], _: f64, u: &[f64]| f[0] = size - u[0] * u[0] / size;
        flows(f, 1).map(|mut flow| {
            let mut u = [0.0];
            flow.advance(&mut u, 0.0, 2.0, Accuracy::Pointwise(1e-9 * size)).unwrap();
            assert_close(&[u[0] / size], &[2_f64.tanh()], 1e-8);
            flow.work().reactions
        })
    });
    assert_eq!(outcomes, [outcomes[0]; 3]);
}

#[test]
fn a_relative_accuracy_follows_a_growing_state_in_any_units() {
    let outcomes = SIZES.map(|size| {
        flows(|f: &mut [f64], _: f64, u: &[f64]| f[0] = u[0], 1).map(|mut flow| {
            let mut u = [size];
            flow.advance(&mut u, 0.0, 10.0, Accuracy::Relative(1e-7)).unwrap();
            assert_close(&[u[0] / size / 10_f64.exp()], &[1.0], 1e-6);
            flow.work().reactions
        })
    });
    assert_eq!(outcomes, [outcomes[0]; 3]);
}

#[test]
fn a_component_below_the_rounding_error_of_another_meets_the_accuracy() {
    let decay = |f: &mut [f64], _: f64, u: &[f64]| f.copy_from_slice(&[0.0, -3e20 * u[1] * u[1]]);
    for mut flow in flows(decay, 2) {
        let mut u = [1.0, 1e-20];
        flow.weigh(&[1e-20, 1.0]);
        flow.advance(&mut u, 0.0, 1.0, Accuracy::Pointwise(1e-28)).unwrap();
        assert_close(&[1e20 * u[1]], &[0.25], 1e-7);
    }
}

#[test]
fn stiff_kinetics_of_a_trace_take_few_implicit_substeps() {
    let relax = |f: &mut [f64], _: f64, u: &[f64]| {
        f.copy_from_slice(&[0.0, 1e-14 * (1.0 - (1e20 * u[1]).powi(2))]);
    };
    let ([.., mut flow], mut u) = (flows(relax, 2), [1.0, 0.0]);
    flow.weigh(&[1e-20, 1.0]);
    flow.advance(&mut u, 0.0, 1.0, Accuracy::Pointwise(1e-26)).unwrap();
    assert_close(&[1e20 * u[1]], &[1.0], 1e-5);
    // The rate is 2e6, so an explicit method needs millions.
    assert!(flow.work().reactions < 5000, "{:?}", flow.work());
}
