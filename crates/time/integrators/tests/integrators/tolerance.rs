//! The promise of step control: the error at every output is within ten times the tolerance.

use phistep_core::faer::{Mat, mat};
use phistep_core::{Reaction, vector};
use phistep_dense::Dense;
use phistep_integrators::{ExponentialRk, Integration, Steps, Summary, Tableau, Weight, schemes};

#[track_caller]
fn check(
    tableau: Tableau,
    tolerance: f64,
    (a, end): (Mat<f64>, f64),
    reaction: impl Reaction<f64>,
    exact: impl Fn(f64) -> Vec<f64>,
) -> Summary {
    let run = Integration::new(0.0..end, Steps::Tolerance(tolerance))
        .outputs((0..=23).map(|i| end * (f64::from(i) / 23.0)));
    let solution = run
        .solve(&mut ExponentialRk::new(tableau, &Dense::new(&a).unwrap(), reaction), &exact(0.0))
        .unwrap();
    assert_eq!(solution.times.len(), 24);
    for (&t, u) in solution.times.iter().zip(&solution.states) {
        let error = vector::max_distance(u, &exact(t)) / vector::max_norm(u).max(1.0);
        assert!(error <= 10.0 * tolerance, "{error:e} at t = {t} for {tolerance:e}");
    }
    solution.summary
}

fn rotate(tableau: Tableau, tolerance: f64, end: f64) -> Summary {
    let rotation = |f: &mut [f64], _: f64, u: &[f64]| (f[0], f[1]) = (-u[1], u[0]);
    check(tableau, tolerance, (Mat::zeros(2, 2), end), rotation, |t| vec![t.cos(), t.sin()])
}

#[test]
fn errors_that_never_decay_do_not_add_up_beyond_it() {
    for tolerance in [1e-3, 1e-6, 1e-9] {
        rotate(schemes::krogstad(), tolerance, 600.0);
    }
    for scheme in schemes::NAMED {
        rotate(scheme.tableau(), 1e-5, 20.0);
    }
}

#[test]
fn an_embedded_pair_replaces_step_doubling() {
    let pair =
        Tableau::builder().stage(1.0, []).embedded([]).finish([(2, Weight::phi(2))]).unwrap();
    let summary = rotate(pair, 1e-4, 20.0);
    assert!(summary.work.reactions < 2 * (summary.steps + summary.rejected_steps) + 24);
}

#[test]
fn sources_are_resolved_whether_or_not_they_are_stiff() {
    for (rate, tolerance) in
        [0.0, -30.0, -1e6].into_iter().flat_map(|a| [1e-3, 1e-6, 1e-10].map(|tol| (a, tol)))
    {
        let source = |f: &mut [f64], t: f64, _: &[f64]| {
            f[0] = 5.0 * (5.0 * t).cos() - rate * (5.0 * t).sin()
        };
        check(schemes::krogstad(), tolerance, (mat![[rate]], 3.0), source, |t| {
            vec![(5.0 * t).sin()]
        });
    }
}

#[test]
fn a_jump_in_the_source_is_passed() {
    for tolerance in [1e-3, 1e-6, 1e-9] {
        let switch = |f: &mut [f64], t: f64, _: &[f64]| f[0] = f64::from(t > 0.37);
        check(schemes::krogstad(), tolerance, (mat![[-1.0]], 1.0), switch, |t| {
            vec![-(0.37 - t).min(0.0).exp_m1()]
        });
    }
}

#[test]
fn the_ladder_lets_steps_share_their_tables() {
    let summary = rotate(schemes::krogstad(), 1e-6, 100.0);
    // Each output within a step prepares its own length.
    assert!(summary.work.preparations <= 22 + 10, "{summary:?}");
    // The estimate h^5 / 1920 meets its share of the tolerance at h = 0.105.
    assert!((950..1250).contains(&summary.steps) && summary.rejected_steps <= 3, "{summary:?}");
}
