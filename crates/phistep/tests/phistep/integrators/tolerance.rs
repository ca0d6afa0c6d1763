//! The promise of step control: the error at every output is within ten times the tolerance.

use phistep_core::faer::{Mat, mat};
use phistep_core::{Reaction, vector};
use phistep_dense::Dense;
use phistep_integrators::schemes::{NAMED, Named};
use phistep_integrators::{ExponentialRk, Integration, Steps, Summary, Tableau, Weight};

use crate::integrators::{heat, named, solve};

/// One method for each way of estimating the error.
const FAMILIES: [&str; 8] =
    ["krogstad", "etd4", "abm8", "gen-lawson44", "ab2am2", "ab4bd4", "crank-nicolson", "sdirk3"];

#[track_caller]
fn check(
    scheme: &Named,
    tolerance: f64,
    (a, end): (Mat<f64>, f64),
    reaction: impl Reaction<f64>,
    exact: impl Fn(f64) -> Vec<f64>,
) -> Summary {
    let run = Integration::new(0.0..end, Steps::Tolerance(tolerance))
        .outputs((0..=23).map(|i| end * (f64::from(i) / 23.0)));
    let solution = solve(scheme, &a, reaction, &exact(0.0), run);
    assert_eq!(solution.times.len(), 24);
    for (&t, u) in solution.times.iter().zip(&solution.states) {
        let error = vector::max_distance(u, &exact(t)) / vector::max_norm(u).max(1.0);
        assert!(
            error <= 10.0 * tolerance,
            "{}: {error:e} at t = {t} for {tolerance:e}",
            scheme.name
        );
    }
    solution.summary
}

fn rotation(f: &mut [f64], _: f64, u: &[f64]) {
    (f[0], f[1]) = (-u[1], u[0]);
}

fn rotate(scheme: &Named, tolerance: f64, end: f64) -> Summary {
    check(scheme, tolerance, (Mat::zeros(2, 2), end), rotation, |t| vec![t.cos(), t.sin()])
}

#[test]
fn errors_that_never_decay_do_not_add_up_beyond_it() {
    for (name, tolerance) in
        ["krogstad", "abm6"].into_iter().flat_map(|name| [1e-3, 1e-6, 1e-9].map(|tol| (name, tol)))
    {
        rotate(named(name), tolerance, 600.0);
    }
    for scheme in NAMED {
        rotate(scheme, 1e-5, 20.0);
        if scheme.order() > 3 {
            rotate(scheme, 1e-12, 2.0);
        }
    }
}

#[test]
fn an_embedded_pair_replaces_step_doubling() {
    let pair =
        Tableau::builder().stage(1.0, []).embedded([]).finish([(2, Weight::phi(2))]).unwrap();
    let action = Dense::new(&Mat::zeros(2, 2)).unwrap();
    let run = Integration::new(0.0..20.0, Steps::Tolerance(1e-4));
    let solution =
        run.solve(&mut ExponentialRk::new(pair, &action, rotation), &[1.0, 0.0]).unwrap();
    assert!(vector::max_distance(solution.last(), &[20_f64.cos(), 20_f64.sin()]) < 1e-3);
    let summary = solution.summary;
    assert!(summary.work.reactions <= 2 * (summary.steps + summary.rejected_steps));
}

#[test]
fn sources_are_resolved_whether_or_not_they_are_stiff() {
    for (rate, tolerance) in
        [0.0, -30.0, -1e6].into_iter().flat_map(|a| [1e-3, 1e-6, 1e-10].map(|tol| (a, tol)))
    {
        let source = |f: &mut [f64], t: f64, _: &[f64]| {
            f[0] = 5.0 * (5.0 * t).cos() - rate * (5.0 * t).sin()
        };
        // A method that loses order here needs about a million steps in the hardest cases.
        let is_hard = rate < -1e3 && tolerance < 1e-8;
        let suits = |name: &&str| {
            if is_hard { ["krogstad", "abm8"].contains(name) } else { named(name).order() > 2 }
        };
        for name in FAMILIES.into_iter().filter(suits) {
            check(named(name), tolerance, (mat![[rate]], 3.0), source, |t| vec![(5.0 * t).sin()]);
        }
    }
}

#[test]
fn the_order_lost_on_a_heat_equation_with_a_source_does_not_fool_it() {
    let (a, bump) = heat(20);
    let source = |f: &mut [f64], t: f64, _: &[f64]| {
        f.iter_mut().zip(&bump).for_each(|(f, x)| *f = 8.0 * t.cos() - 4.0 * x * t.sin());
    };
    let exact = |t: f64| bump.iter().map(|x| 4.0 * x * t.cos()).collect();
    for (scheme, tolerance) in NAMED.iter().flat_map(|s| [(s, 1e-2), (s, 1e-5)]) {
        check(scheme, tolerance, (a.clone(), 1.0), source, exact);
    }
}

#[test]
fn a_source_that_every_stage_damps_away_is_still_seen() {
    // Heun's method has no node 1, so a long step gives 0, whole or in halves.
    let source = |f: &mut [f64], _: f64, _: &[f64]| f[0] = 1e4;
    check(named("lawson3"), 1e-2, (mat![[-1e4]], 1.0), source, |t| vec![-(-1e4 * t).exp_m1()]);
}

#[test]
fn a_jump_in_the_source_is_passed() {
    for (name, tolerance) in FAMILIES
        .into_iter()
        .chain(["abm4", "heun3", "runge2"])
        .flat_map(|name| [1e-3, 1e-6, 1e-9].map(|tol| (name, tol)))
    {
        // The first falls into the start-up, and before the first stage of SDIRK.
        for jump in [0.001, 0.37, 0.45, 0.81] {
            let switch = |f: &mut [f64], t: f64, _: &[f64]| f[0] = f64::from(t > jump);
            check(named(name), tolerance, (mat![[-1.0]], 1.0), switch, |t| {
                vec![-(jump - t).min(0.0).exp_m1()]
            });
        }
    }
}

#[test]
fn the_ladder_lets_steps_share_their_tables() {
    let summary = rotate(named("krogstad"), 1e-6, 100.0);
    // Each output within a step prepares its own length.
    assert!(summary.work.preparations <= 22 + 10, "{summary:?}");
    // The estimate h^5 / 1920 meets its share of the tolerance at h = 0.105.
    assert!((950..1250).contains(&summary.steps) && summary.rejected_steps <= 3, "{summary:?}");
}

#[test]
fn a_multistep_method_needs_no_further_reaction_for_its_estimate() {
    let summary = rotate(named("etd6"), 1e-6, 100.0);
    assert!(summary.work.reactions < summary.steps + 500, "{summary:?}");
}
