//! One long step of each scheme against the formulas of its paper, on a single mode. As there, `x`
//! and `y` are the step times the rates of decay along the principal axis and the other one.

use phistep_core::conformance::assert_close;
use phistep_core::faer::mat;
use phistep_core::{Resolvent, phi};
use phistep_dense::Dense;
use phistep_integrators::{ExponentialRk, Integration, Steps, schemes};
use phistep_splitting::{Axes, Stabilisation};

use crate::splitting::{named, solve};

const K: f64 = 0.7;
const U: f64 = 0.8;
const X: f64 = 2.3;
const Y: f64 = 0.9;

fn f(t: f64, u: f64) -> f64 {
    (2.0 * t).cos() - u * u * u
}

fn reaction(out: &mut [f64], t: f64, u: &[f64]) {
    out[0] = f(t, u[0]);
}

fn one_step() -> Integration<'static, f64> {
    Integration::new(0.0..K, Steps::Fixed(K))
}

#[track_caller]
fn check(name: &str, kappa: f64, expected: f64) {
    let (scheme, lines) = (named(name), [X, Y].map(|z| mat![[-z / K]]));
    let lines = lines.iter().take(1 + usize::from(scheme.is_split));
    let axes = Axes::new([lines.map(|line| line as &dyn Resolvent<f64>)]).unwrap();
    let axes = axes.stabilised(Stabilisation::new(kappa).unwrap());
    assert_close(solve(scheme, &axes, reaction, &[U], one_step()).last(), &[expected], 1e-13);
}

#[test]
fn etd3_pade() {
    let d = 6.0 + 6.0 * X + 3.0 * X * X + X.powi(3);
    let half = 48.0 + 24.0 * X + 6.0 * X * X + X.powi(3);
    let f0 = f(0.0, U);
    let fb = f(K / 2.0, (48.0 * U + K * (24.0 + 6.0 * X + X * X) * f0) / half);
    let fc = f(K, (6.0 * U + K * (6.0 + 3.0 * X + X * X) * (2.0 * fb - f0)) / d);
    let sum = (1.0 - X) * f0 + 4.0 * (1.0 + X) * fb + (1.0 + X * X) * fc;
    check("etd3-pade", 0.0, (6.0 * U + K * sum) / d);
}

/// The split ETDRK4 of Xiao and Cai, from `R, H, Pt, P1, P2, P3` and the factors `R1, H1`.
fn split_etdrk4([r, h, pt, p1, p2, p3]: [f64; 6], [r1, h1]: [f64; 2]) -> f64 {
    let f0 = f(0.0, U);
    let a = h1 * (h * U + pt * f0);
    let fa = f(K / 2.0, a);
    let fb = f(K / 2.0, h1 * h * U + pt * fa);
    let fc = f(K, h1 * (h * a + 2.0 * pt * fb) - r1 * pt * f0);
    r1 * (r * U + p1 * f0) + 2.0 * h1 * p2 * (fa + fb) + p3 * fc
}

#[test]
fn the_forms_of_etdrk4() {
    let pade = |z: f64| (12.0 - 6.0 * z + z * z) / (12.0 + 6.0 * z + z * z);
    let [p1, p2, p3] = [2.0 - X, 2.0, 2.0 + X].map(|p| K * p / (12.0 + 6.0 * X + X * X));
    let rational = [pade(X), pade(X / 2.0), 24.0 * K / (48.0 + 12.0 * X + X * X), p1, p2, p3];
    check("etd4-pade", 0.0, split_etdrk4(rational, [1.0; 2]));
    check("etdrk4p22-if", 0.0, split_etdrk4(rational, [pade(Y), pade(Y / 2.0)]));

    let ([p1, p2, p3], pt) = ([1, 2, 3].map(|k| K * phi(k, -X)), K / 2.0 * phi(1, -X / 2.0));
    let decay = |z: f64| [(-z).exp(), (-z / 2.0).exp()];
    let exact =
        [decay(X)[0], decay(X)[1], pt, p1 - 3.0 * p2 + 4.0 * p3, p2 - 2.0 * p3, 4.0 * p3 - p2];
    check("etdrk4-if", 0.0, split_etdrk4(exact, decay(Y)));
}

#[test]
fn the_forms_of_etd_rdp() {
    let step = |y: f64| {
        let (p, f0) = (9.0 / (1.0 + y / 3.0) - 8.0 / (1.0 + y / 4.0), f(0.0, U));
        let f1 = f(K, (U + K * f0) / (1.0 + X) / (1.0 + y));
        (p * (9.0 * U + 2.0 * K * f0) + K * f1) / (1.0 + X / 3.0)
            - (p * (8.0 * U + 1.5 * K * f0) + K / 2.0 * f1) / (1.0 + X / 4.0)
    };
    check("etd-rdp", 0.0, step(0.0));
    check("etd-rdp-if", 0.0, step(Y));
}

#[test]
fn dsetdrk2_puts_the_whole_shift_on_the_principal_axis() {
    let (kappa, across) = (2.0, (-Y).exp());
    let (z, g) = (-X - K * kappa, across * (f(0.0, U) + kappa * U));
    let v = z.exp() * across * U + K * phi(1, z) * g;
    check("dsetdrk2", kappa, v + K * phi(2, z) * (f(K, v) + kappa * v - g));
}

#[test]
fn eetd_is_the_extrapolated_euler_step() {
    let euler = |t: f64, k: f64, u: f64| (-X * k / K).exp() * (u + k * f(t, u));
    let expected = 2.0 * euler(K / 2.0, K / 2.0, euler(0.0, K / 2.0, U)) - euler(0.0, K, U);
    let action = Dense::new(&mat![[-X / K]]).unwrap();
    let mut stepper = ExponentialRk::new(schemes::eetd(), &action, reaction);
    assert_close(one_step().solve(&mut stepper, &[U]).unwrap().last(), &[expected], 1e-14);
}
