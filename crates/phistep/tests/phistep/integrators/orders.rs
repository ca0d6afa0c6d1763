//! The orders that runs at a fixed step show, and the history of multistep methods.

use phistep_core::conformance::assert_close;
use phistep_core::faer::mat;
use phistep_core::{Accuracy, Complex64, Stepper, vector};
use phistep_dense::Dense;
use phistep_integrators::schemes::{self, NAMED};
use phistep_integrators::{Event, ExponentialRk, Integration, Steps};

use crate::integrators::{heat, named, solve};

#[test]
fn outputs_events_and_a_short_last_step_keep_the_order() {
    // u' = (2i - 1/2) u + i |u|^2 u, whose modulus decays like e^(-t/2).
    let a = mat![[Complex64::new(-0.5, 2.0)]];
    let reaction =
        |f: &mut [Complex64], _: f64, u: &[Complex64]| f[0] = Complex64::I * u[0].norm_sqr() * u[0];
    let exact = |t: f64| Complex64::new(-0.5 * t, 2.0 * t - (-t).exp_m1()).exp();
    for scheme in NAMED {
        let error = |steps: f64| {
            let h = 2.0 / (steps + 0.4);
            let run = Integration::new(0.0..2.0, Steps::Fixed(h))
                .outputs([0.3 * h, 1.5 * h, 0.77, 1.31, 2.0])
                .event(Event::record(|t, u: &[Complex64]| (u[0] / exact(t)).re - t));
            let solution = solve(scheme, &a, reaction, &[exact(0.0)], run);
            let states = solution.times.iter().zip(&solution.states);
            let late = (solution.summary.crossings[0].time - 1.0).abs();
            vector::largest(states.map(|(&t, u)| (u[0] - exact(t)).norm()).chain([late]))
        };
        let steps = if scheme.order() > 4 { 40.0 } else { 160.0 };
        let observed = (error(steps) / error(2.0 * steps)).log2();
        assert!(
            (observed / scheme.order() as f64 - 1.0).abs() < 0.1,
            "{}: {observed}",
            scheme.name
        );
    }
}

#[test]
fn a_parabolic_problem_shows_the_stiff_orders() {
    // Example 6.1 of Hochbruck and Ostermann (2005), with the solution x (1 - x) e^t.
    let (a, bump) = heat(60);
    let reaction = |f: &mut [f64], t: f64, u: &[f64]| {
        for ((f, u), exact) in f.iter_mut().zip(u).zip(bump.iter().map(|x| x * t.exp())) {
            *f = 1.0 / (1.0 + u * u) - 1.0 / (1.0 + exact * exact) + exact + 2.0 * t.exp();
        }
    };
    let exact = Vec::from_iter(bump.iter().map(|x| x * 1_f64.exp()));
    let cases =
        [("luan-ostermann", 5.0), ("etd5", 5.0), ("abm4", 4.0), ("ab4bd4", 4.0), ("lawson4", 1.0)];
    for (name, expected) in cases {
        let [coarse, fine] = [16.0, 32.0].map(|steps| {
            let run = Integration::new(0.0..1.0, Steps::Fixed(1.0 / steps));
            vector::max_distance(solve(named(name), &a, reaction, &bump, run).last(), &exact)
        });
        let observed = (coarse / fine).log2();
        assert!((observed - expected).abs() < 0.3, "{name}: {observed}");
    }
}

#[test]
fn adams_methods_of_every_order_are_exact_for_polynomial_sources() {
    let action = Dense::new(&mat![[-30.0]]).unwrap();
    for order in 1..=12 {
        let degree = order as i32 - 1;
        let exact = |t: f64| (0.5 + 0.5 * t).powi(degree);
        let source = |f: &mut [f64], t: f64, _: &[f64]| {
            f[0] = (30.0 + f64::from(degree) / (1.0 + t)) * exact(t)
        };
        for family in [schemes::adams_bashforth, schemes::adams_bashforth_moulton] {
            let tableau = family(order).unwrap();
            assert_eq!(tableau.order(), order);
            let mut stepper = ExponentialRk::new(tableau, &action, source);
            for steps in [Steps::Fixed(0.07), Steps::Tolerance(1e-9)] {
                let run = Integration::new(0.0..1.0, steps).outputs([0.1, 0.9, 1.0]);
                let solution = run.solve(&mut stepper, &[exact(0.0)]).unwrap();
                assert_close(&solution.states.concat(), &[0.1, 0.9, 1.0].map(exact), 1e-10);
            }
        }
    }
}

#[test]
fn given_starting_values_leave_one_reaction_and_one_action_a_step() {
    let action = Dense::new(&mat![[-1.0]]).unwrap();
    let growth = |f: &mut [f64], _: f64, u: &[f64]| f[0] = 2.0 * u[0];
    let stepper = || ExponentialRk::new(schemes::adams_bashforth(4).unwrap(), &action, growth);
    let run = || Integration::new(0.0..1.0, Steps::Fixed(0.01)).outputs([0.03, 1.0]);
    let solution = run().solve(&mut stepper().starting_from(|t| vec![t.exp()]), &[1.0]).unwrap();
    assert_eq!(solution.states[0], [0.03_f64.exp()]);
    assert_close(solution.last(), &[1_f64.exp()], 1e-7);
    let work = solution.summary.work;
    assert_eq!((work.reactions, work.phi_actions, work.preparations), (100, 97, 1));
    assert!(run().solve(&mut stepper().starting_from(|_| vec![]), &[1.0]).is_err());
}

#[test]
fn a_stepper_serves_several_runs_and_far_times() {
    let a = mat![[-1.0]];
    let (action, reaction) =
        (Dense::new(&a).unwrap(), |f: &mut [f64], _: f64, u: &[f64]| f[0] = -u[0] * u[0]);
    for name in ["etd4", "abm6", "gen-lawson43", "lawson4", "ifab4", "ab4bd4", "sdirk3"] {
        let mut stepper = named(name).stepper(&action, &a, reaction);
        for steps in [Steps::Fixed(0.03), Steps::Tolerance(1e-7)] {
            let [first, second, far] = [0.0, 1.0, 1e9].map(|start| {
                let run = Integration::new(start..start + 1.0, steps);
                run.solve(&mut *stepper, &[1.0]).unwrap().last()[0]
            });
            assert_close(&[second, far], &[first; 2], 1e-15);
        }
    }
}

#[test]
fn calls_out_of_turn_are_refused() {
    let (action, accuracy) = (Dense::new(&mat![[-1.0]]).unwrap(), Accuracy::Pointwise(0.0));
    let none = |f: &mut [f64], _: f64, _: &[f64]| f[0] = 0.0;
    let mut stepper = ExponentialRk::new(schemes::adams_bashforth(2).unwrap(), &action, none);
    assert!(stepper.step(&mut [0.0], 0.1, accuracy).is_err());
    stepper.begin(0.0, &[1.0]).unwrap();
    assert!(
        stepper.advance(0.1, &[1.0]).is_err()
            && stepper.error(&mut [0.0], &[1.0], accuracy).is_err()
    );
}
