//! The error at every output is within ten times the tolerance.

use std::f64::consts::{FRAC_PI_2, PI};

use phistep_core::faer::mat;
use phistep_core::vector;
use phistep_integrators::schemes::NAMED;
use phistep_integrators::{Integration, Past, Steps};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::Linear;
use crate::integrators::{heat, named, solve};

#[test]
fn every_scheme_honours_it_after_a_jump() {
    let problem = Linear::with_jump(&[(-1.0, 1.0), (0.4, 0.73)]);
    for scheme in NAMED {
        for tolerance in [1e-3, 1e-6, 1e-12].into_iter().take(2 + usize::from(scheme.order() > 3)) {
            let error = problem.error(scheme, 0.0..6.0, Steps::Tolerance(tolerance));
            assert!(error <= 10.0 * tolerance, "{}: {error:e} for {tolerance:e}", scheme.name);
        }
    }
}

#[test]
fn errors_of_an_undamped_oscillation_do_not_add_up_beyond_it() {
    for (name, tolerance) in
        ["krogstad", "abm6"].into_iter().flat_map(|name| [1e-3, 1e-6, 1e-9].map(|tol| (name, tol)))
    {
        let past = Past::new([1.0], |u: &mut [f64], t| u[0] = (FRAC_PI_2 * t).cos()).unwrap();
        let reaction = past.reaction(|f, _, _, delayed| f[0] = -FRAC_PI_2 * delayed[0][0]);
        let run = Integration::new(0.0..400.0, Steps::Tolerance(tolerance)).outputs([399.0, 400.0]);
        let solution = solve(named(name), &mat![[0.0]], reaction, &[1.0], run.delays(&past));
        let error = vector::max_distance(&solution.states.concat(), &[0.0, 1.0]);
        assert!(error <= 10.0 * tolerance, "{name}: {error:e} for {tolerance:e}");
    }
}

/// The first lag has no reaction, so one step would be exact there.
#[test]
fn the_transient_of_rough_data_returns_after_a_long_lag() {
    let (n, b, lag) = (15, 8.0, 2.0);
    let wave = |k: usize, i: usize| (PI * ((k + 1) * (i + 1)) as f64 / (n + 1) as f64).sin();
    let initial = Vec::from_iter((0..n).map(|i| f64::from(u8::from(i % 5 < 2))));
    let modes = Vec::from_iter((0..n).map(|k| {
        let cells = (n + 1) as f64;
        let a = -(2.0 * cells * (FRAC_PI_2 * (k + 1) as f64 / cells).sin()).powi(2);
        let initial = (0..n).map(|i| initial[i] * wave(k, i)).sum::<f64>() * 2.0 / cells;
        Linear { a, terms: vec![(b, lag)], before: 0.0, rate: 0.0, initial }
    }));
    let times = Vec::from_iter(
        (0..7).flat_map(|k| [1e-4, 3e-3, 0.02, 0.1, 0.4, 1.3].map(|t| f64::from(k) * lag + t)),
    );
    for (name, tolerance) in ["krogstad", "abm4", "sdirk3"]
        .into_iter()
        .flat_map(|name| [1e-3, 1e-7].map(|tol| (name, tol)))
    {
        let past = Past::new([lag], |u: &mut [f64], _| u.fill(0.0)).unwrap();
        let reaction = past.reaction(|f, _, _, delayed| {
            f.iter_mut().zip(&delayed[0]).for_each(|(f, u)| *f = b * u);
        });
        let run = Integration::new(0.0..14.0, Steps::Tolerance(tolerance)).outputs(times.clone());
        let solution = solve(named(name), &heat(n).0, reaction, &initial, run.delays(&past));
        for (&t, u) in times.iter().zip(&solution.states) {
            let exact = (0..n).map(|i| (0..n).map(|k| modes[k].exact(t) * wave(k, i)).sum());
            let error = vector::max_distance(u, &Vec::from_iter(exact));
            assert!(error <= 10.0 * tolerance, "{name}: {error:e} at {t} for {tolerance:e}");
        }
    }
}

#[test]
fn a_stiff_feedback_repeats_a_thin_layer() {
    let (a, tolerance) = (-1e8, 1e-3);
    let problem = Linear { a, before: 0.0, ..Linear::with_jump(&[(-0.9 * a, 1.0)]) };
    let times = Vec::from_iter((1..8).flat_map(|k| [3e-9, 1e-8, 5e-8].map(|t| f64::from(k) + t)));
    let past = Past::new([1.0], |u: &mut [f64], _| u[0] = 0.0).unwrap();
    let reaction = past.reaction(|f, _, _, delayed| f[0] = -0.9 * a * delayed[0][0]);
    let run = Integration::new(0.0..8.0, Steps::Tolerance(tolerance)).outputs(times.clone());
    let solution = solve(named("krogstad"), &mat![[a]], reaction, &[1.0], run.delays(&past));
    let exact = Vec::from_iter(times.iter().map(|&t| problem.exact(t)));
    let error = vector::max_distance(&solution.states.concat(), &exact);
    assert!(error <= 10.0 * tolerance, "{error:e}");
}

#[test]
fn no_step_passes_over_the_echo_of_a_pulse() {
    // The first component is a pulse at t = 3.3, and the second gathers its echo.
    let (width, tolerance) = (0.005, 1e-6);
    for name in ["krogstad", "abm4"] {
        let past = Past::new([10.0], |u: &mut [f64], _| u.fill(0.0)).unwrap();
        let reaction = past.reaction(|f, t, _, delayed| {
            let x = (t - 3.3) / width;
            (f[0], f[1]) = (-2.0 * x / width * (-x * x).exp(), delayed[0][0]);
        });
        let run = Integration::new(0.0..20.0, Steps::Tolerance(tolerance))
            .max_step(|t| (0.5 * (t - 3.3).abs()).max(width))
            .delays(&past);
        let solution = solve(named(name), &mat![[0.0, 0.0], [0.0, 0.0]], reaction, &[0.0; 2], run);
        let error = (solution.last()[1] - width * PI.sqrt()).abs();
        assert!(error <= 10.0 * tolerance, "{name}: {error:e}");
    }
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 48,
        rng_seed: RngSeed::Fixed(7),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn it_holds_at_any_stiffness_lags_and_start(
        stiffness in 0.0..6.0_f64,
        terms in prop::collection::vec((-0.5..0.5_f64, 0.4..3.0_f64), 1..3),
        start in -5.0..5.0_f64,
        digits in 3..9,
        name in prop::sample::select(&["krogstad", "hochbruck-ostermann", "etd4", "sdirk3"][..]),
    ) {
        let (a, tolerance) = (-(10_f64.powf(stiffness)), 0.1_f64.powi(digits));
        let terms = Vec::from_iter(terms.iter().map(|&(b, lag)| (a * b, lag)));
        let problem = Linear { a, ..Linear::with_jump(&terms) };
        let error = problem.error(named(name), start..start + 4.0, Steps::Tolerance(tolerance));
        prop_assert!(error <= 10.0 * tolerance, "{error:e}");
    }
}
