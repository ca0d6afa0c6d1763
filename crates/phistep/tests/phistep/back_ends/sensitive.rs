//! Operators whose errors can outgrow their results. Every back end is right, or says that it is not.

use std::f64::consts::TAU;

use phistep::prelude::*;
use phistep::{Error, Result, vector};

use super::{BackEnd, Failures, applicable, relative_error, rough, stencil};

impl Failures {
    /// Notes `outcome` unless it is within `tolerance`, or a refusal that names its cause.
    fn check_or_refusal(&mut self, label: String, outcome: Result<f64>, tolerance: f64) {
        match outcome {
            Err(
                Error::Inaccurate { .. } | Error::NoConvergence { .. } | Error::Unsuitable { .. },
            ) => {}
            outcome => self.check(label, outcome, tolerance),
        }
    }
}

/// `e^(tA) v` where neither `v` nor `A` off its diagonal has a negative entry. After a shift the
/// terms of Taylor's series are positive, so each entry of their sum is right to rounding.
fn positive_series(a: &Sparse<f64>, t: f64, v: &[f64]) -> Vec<f64> {
    let shift = (0..a.dim()).map(|i| -a.get(i, i)).fold(0.0, f64::max);
    let steps = (t * (shift + a.hints().norm.unwrap()) / 20.0).ceil();
    let (h, mut u, mut image) = (t / steps, v.to_vec(), v.to_vec());
    for _ in 0..steps as usize {
        let mut term = u.clone();
        for k in 1..120 {
            a.apply(&mut image, &term);
            vector::update(&mut term, &image, |x, y| (shift * x + y) * h / f64::from(k));
            vector::add_scaled(&mut u, 1.0, &term);
        }
        vector::scale(&mut u, (-shift * h).exp());
    }
    u
}

/// Checks the exponential to a relative and a pointwise tolerance. Those that `must` may not refuse.
fn check(a: &Sparse<f64>, t: f64, v: &[f64], exact: &[f64], must: fn(BackEnd) -> bool) -> Failures {
    let (stage, mut failures) = (Stage::new().with(1.0, 0, t, 0), Failures::default());
    for (back_end, action) in applicable(a) {
        let relative = action.exp_times(t, v, 1e-8).map(|u| relative_error(a, &u, exact));
        let size = vector::max_norm(exact).max(vector::max_norm(v));
        let pointwise = action.evaluate(&stage, &[v], Accuracy::Pointwise(1e-8 * size));
        let pointwise = pointwise.map(|u| vector::max_distance(&u, exact) / size);
        for (kind, error) in [("relative", relative), ("pointwise", pointwise)] {
            let label = format!("{back_end:?}, {} rows, t = {t}, {kind}", a.dim());
            if must(back_end) {
                failures.check(label, error, 1e-8);
            } else {
                failures.check_or_refusal(label, error, 1e-8);
            }
        }
    }
    failures
}

#[test]
fn a_hump_before_the_decay() {
    let mut failures = Failures::default();
    for (n, above, t) in [(20, 3.0, 60.0), (20, 3.0, 35.0), (12, 8.0, 50.0), (40, 1.5, 90.0)] {
        let (a, v) = (stencil(n, [0.0, -1.0, above]), vec![1.0; n]);
        let exact = positive_series(&a, t, &v);
        assert!(t != 60.0 || (exact[0] - 0.5696).abs() < 1e-4, "{}", exact[0]);
        let needs_no_basis = |b| matches!(b, BackEnd::Dense | BackEnd::Taylor);
        failures.0.extend(check(&a, t, &v, &exact, needs_no_basis).0);
    }
    failures.assert_none();
}

#[test]
fn a_flow_that_carries_the_solution_away() {
    let mut failures = Failures::default();
    for (n, entries, t) in [(140, [1.0, -1.0, 0.0], 220.0), (60, [1.8, -2.0, 0.2], 75.0)] {
        let (a, v) = (stencil(n, entries), vec![1.0; n]);
        let exact = positive_series(&a, t, &v);
        failures.0.extend(check(&a, t, &v, &exact, |b| b == BackEnd::Dense).0);
    }
    failures.assert_none();
}

#[test]
fn errors_of_early_times_reach_the_later_ones() {
    let (a, v, mut failures) = (stencil(20, [0.0, -1.0, 2.0]), [1.0; 20], Failures::default());
    let times = Vec::from_iter((1..=60).map(f64::from));
    let exact = Vec::from_iter(times.iter().map(|&t| positive_series(&a, t, &v)));
    for (back_end, action) in applicable(&a) {
        let error = action.at_times(0, &times, &v, 1e-6).map(|(values, _)| {
            vector::largest(values.iter().zip(&exact).map(|(x, y)| relative_error(&a, x, y)))
        });
        failures.check_or_refusal(format!("{back_end:?}"), error, 1e-6);
    }
    failures.assert_none();
}

#[test]
fn a_growing_mode_that_the_vector_barely_holds() {
    let (n, mut failures) = (150, Failures::default());
    for (drift, rate, share) in [(0.0, 50.0, 1e-16), (0.0, 12.0, 1e-10), (20.0, 30.0, 1e-14)] {
        let line = stencil(n, [300.0 + drift, -600.0, 300.0 - drift]);
        let a = Sparse::new(n + 1, n + 1, line.entries().chain([(n, n, rate)])).unwrap();
        let v = [vec![1.0; n], vec![share]].concat();
        let exact = positive_series(&a, 1.0, &v);
        let uniform = |b| matches!(b, BackEnd::Dense | BackEnd::Chebyshev);
        failures.0.extend(check(&a, 1.0, &v, &exact, uniform).0);
    }
    failures.assert_none();
}

/// The central `-u'''` on a ring turns each wave by its own angle, and damps none.
#[test]
fn faint_fast_waves_that_are_not_damped() {
    let (n, mut failures) = (100, Failures::default());
    let bands = [(n - 2, 0.5e6), (n - 1, -1e6), (1, 1e6), (2, -0.5e6)];
    let entries = (0..n).flat_map(|i| bands.map(|(offset, value)| (i, (i + offset) % n, value)));
    let a = Sparse::new(n, n, entries).unwrap();
    let angle = |k: usize| TAU * (k % n) as f64 / n as f64;
    let v = Vec::from_iter((0..n).map(|j| angle(j).sin().exp()));
    let action = RationalKrylov::new(&a).unwrap();
    for (t, tolerance) in [(0.003, 1e-8), (0.003, 1e-5), (0.001, 1e-10), (0.02, 1e-6), (0.1, 1e-4)]
    {
        let mode = |k: usize| {
            let turn = t * 1e6 * (2.0 * angle(k).sin() - angle(2 * k).sin());
            (0..n).map(|j| v[j] * Complex64::cis(turn - angle(k * j))).sum::<Complex64>() / n as f64
        };
        let modes = Vec::from_iter((0..n).map(mode));
        let value = |j: usize| (0..n).map(|k| (modes[k] * Complex64::cis(angle(k * j))).re).sum();
        let exact: Vec<f64> = (0..n).map(value).collect();
        let error = action
            .at_times(0, &[t], &v, tolerance)
            .map(|(values, _)| relative_error(&a, &values[0], &exact));
        failures.check(format!("t = {t}"), error, tolerance);
    }
    failures.assert_none();
}

/// The first node follows the second at once, so it is as good as absent.
#[test]
fn one_row_far_faster_than_the_others() {
    let (n, mut failures) = (12, Failures::default());
    let slow = stencil(n, [1.0, -2.0, 1.0]);
    let reduced = Sparse::new(n, n, slow.entries().chain([(0, 0, 1.0)])).unwrap();
    let fast = [(0, 0, -1e17), (0, 1, 1e17), (1, 0, 1.0)];
    let shifted = slow.entries().map(|(i, j, a)| (i + 1, j + 1, a));
    let a = Sparse::new(n + 1, n + 1, shifted.chain(fast)).unwrap();
    let v = Vec::from_iter((0..=n).map(|i| 1.0 + i as f64));
    let exact = |t| {
        let rest = positive_series(&reduced, t, &v[1..]);
        [&rest[..1], &rest].concat()
    };
    // Each table but the first is the last one, doubled.
    let dense = Dense::new(&a).unwrap();
    for t in (-30..=3).map(|k| 2_f64.powi(k)) {
        let stage = Stage::new().with(1.0, 0, t, 0).with(1.0, 2, t, 1);
        let u = dense.evaluate(&stage, &[&v, &vec![0.0; n + 1]], Accuracy::Relative(0.0));
        failures.check(format!("t = {t}"), u.map(|u| relative_error(&a, &u, &exact(t))), 1e-13);
    }
    for (back_end, action) in applicable(&a) {
        let error = action.exp_times(5.0, &v, 1e-8).map(|u| relative_error(&a, &u, &exact(5.0)));
        match back_end {
            BackEnd::Dense => failures.check("Dense", error, 1e-13),
            _ => failures.check_or_refusal(format!("{back_end:?}"), error, 1e-8),
        }
    }
    failures.assert_none();
}

/// The solution vanishes where it is absorbed at once, so the rest is a line with fixed ends.
#[test]
fn eigenvectors_keep_the_slow_modes_beside_a_penalty() {
    let (n, mut failures) = (30, Failures::default());
    let v = Vec::from_iter((0..2 * n).map(|i| 1.0 + i as f64));
    let exact = positive_series(&stencil(n, [1.0, -2.0, 1.0]), 40.0, &v[..n]);
    let exact = [exact, vec![0.0; n]].concat();
    for rate in [1e11, 1e15, 1e20] {
        let (line, sinks) = (stencil(2 * n, [1.0, -2.0, 1.0]), (n..2 * n).map(|i| (i, i, -rate)));
        let a = Sparse::new(2 * n, 2 * n, line.entries().chain(sinks)).unwrap();
        let basis = Eigenbasis::new(&KroneckerSum::new(vec![a.clone()]).unwrap()).unwrap();
        let error = basis.exp_times(40.0, &v, 1e-10).map(|u| relative_error(&a, &u, &exact));
        failures.check(format!("{rate:e}"), error, 1e-10);
    }
    failures.assert_none();
}

/// Transport around a ring leaves a constant alone, so `phi_k` multiplies it by `1/k!`.
#[test]
fn a_source_that_the_operator_annihilates() {
    let (n, mut failures) = (8, Failures::default());
    let entries = (0..n).flat_map(|i| [(i, (i + 1) % n, 20.0), ((i + 1) % n, i, -20.0)]);
    let a = Sparse::new(n, n, entries).unwrap();
    for (back_end, action) in applicable(&a) {
        for order in 0..4 {
            let exact = vec![phistep::inverse_factorial(order); n];
            let found = action.at_times(order, &[1.0], &vec![1.0; n], 1e-8);
            let error = found.map(|(values, _)| relative_error(&a, &values[0], &exact));
            failures.check_or_refusal(format!("{back_end:?}, phi_{order}"), error, 1e-8);
        }
    }
    failures.assert_none();
}

#[test]
fn an_assembled_matrix_keeps_the_tolerance_in_the_euclidean_norm() {
    let (given, mut failures) = (stencil(100, [1090.0, -2000.0, 910.0]), Failures::default());
    let a = Sparse::assemble(&given).unwrap();
    let v = Vec::from_iter(
        rough::<f64>(100).iter().enumerate().map(|(i, x)| x.abs() * 0.8_f64.powi(i as i32)),
    );
    assert!(a.hints().hermitian);
    for t in [0.01, 0.3] {
        let exact = positive_series(&given, t, &v);
        for (back_end, action) in applicable(&a) {
            let error = action.exp_times(t, &v, 1e-6).map(|u| relative_error(&given, &u, &exact));
            failures.check(format!("{back_end:?}, t = {t}"), error, 1e-6);
        }
    }
    failures.assert_none();
}
