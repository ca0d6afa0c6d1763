//! Fixed steps.

use phistep_core::faer::mat;
use phistep_core::{
    Complex64, Coordinates, PhiAction, Reaction, Resolvent, Result, Scalar, vector,
};
use phistep_dense::Dense;
use phistep_integrators::schemes::NAMED;
use phistep_integrators::{Event, Integration, Past, Steps};
use phistep_rational::Rational;
use phistep_splitting::{Axes, SCHEMES};

use super::Linear;
use crate::integrators::{named, solve};

fn order<T: Scalar>(problem: &Linear<T>, name: &str, end: f64, h: f64) -> f64 {
    let error = |h| problem.error(named(name), 0.0..end, Steps::Fixed(h));
    (error(h) / error(0.25 * h)).log2() / 2.0
}

#[test]
fn every_scheme_keeps_its_order_after_a_jump() {
    let problem = Linear { a: -2.0, ..Linear::with_jump(&[(-2.5, 1.0)]) };
    // The second step does not divide the lag.
    for h in [0.05, 0.047] {
        for scheme in NAMED {
            if scheme.order() > 6 {
                // It reaches rounding errors before its start-up is a small part of each lag.
                assert!(problem.error(scheme, 0.0..7.3, Steps::Fixed(0.25 * h)) < 1e-12);
                continue;
            }
            let order = order(&problem, scheme.name, 7.3, h);
            assert!(order > scheme.order() as f64 - 0.4, "{}: {order} at {h}", scheme.name);
        }
    }
}

#[test]
fn so_do_the_split_and_the_rational_schemes() {
    let (problem, x, y) = (Linear::with_jump(&[(-2.5, 1.0)]), mat![[-0.4]], mat![[-0.6]]);
    let sum = &x + &y;
    for scheme in SCHEMES {
        let lines: &[&dyn Resolvent<f64>] = if scheme.is_split { &[&x, &y] } else { &[&sum] };
        let axes = Axes::new([lines.iter().copied()]).unwrap();
        let bound = scheme.bind(&axes, |ratio, a| {
            Ok(match ratio {
                Some(r) => Box::new(Rational::of_ratio(r.numerator, r.denominator, a)?),
                None => Box::new(Dense::new(a)?) as Box<dyn PhiAction<f64>>,
            })
        });
        let error = |steps| {
            let history = |u: &mut [f64], t: f64| u[0] = problem.before * (problem.rate * t).exp();
            let past = Past::new([1.0], history).unwrap();
            let reaction = past.reaction(|f, _, _, delayed| f[0] = -2.5 * delayed[0][0]);
            let mut stepper = bound.as_ref().unwrap().stepper(reaction).unwrap();
            let run = Integration::new(0.0..5.3, steps).outputs([2.6, 4.1, 5.3]).delays(&past);
            let solution = run.solve(&mut stepper, &[problem.initial]).unwrap();
            let exact = Vec::from_iter(solution.times.iter().map(|&t| problem.exact(t)));
            vector::max_distance(&solution.states.concat(), &exact)
        };
        let order = (error(Steps::Fixed(0.047)) / error(Steps::Fixed(0.047 / 4.0))).log2() / 2.0;
        assert!(order > scheme.order() as f64 - 0.2, "{}: {order}", scheme.name);
        assert!(error(Steps::Tolerance(1e-6)) <= 1e-5, "{}", scheme.name);
    }
}

#[test]
fn several_lags_keep_it_whether_or_not_their_sums_coincide() {
    let lags =
        [[0.7, 1.0, 9.0], [0.3, 0.6, 0.9], [0.5, 0.5 + 1e-12, 0.5], [0.35, 2.0, 2_f64.sqrt()]];
    for (lags, name) in lags.iter().flat_map(|lags| ["krogstad", "abm4"].map(|name| (lags, name))) {
        let problem = Linear::with_jump(&[(-1.0, lags[0]), (0.8, lags[1]), (-0.6, lags[2])]);
        let order = order(&problem, name, 3.1, 0.021);
        assert!(order > 3.6, "{name}: {order} for {lags:?}");
    }
}

#[test]
fn a_complex_problem_keeps_it() {
    let c = Complex64::new;
    let terms = vec![(c(0.5, -1.0), 0.8)];
    let (before, initial) = (c(0.0, 1.0), c(1.0, 0.5));
    let problem = Linear { a: c(-0.3, 3.0), terms, before, rate: 0.4, initial };
    assert!((order(&problem, "krogstad", 5.0, 0.025) - 4.0).abs() < 0.1);
}

#[test]
fn a_lag_of_few_steps_or_less_than_one_keeps_it() {
    for (name, per_lag) in ["krogstad", "etd4"]
        .into_iter()
        .flat_map(|name| [1e-3, 0.7, 1.0, 1.5, 2.0, 3.3].map(|per_lag| (name, per_lag)))
    {
        let error = |lag: f64| {
            let steps = Steps::Fixed(lag / per_lag);
            Linear::with_jump(&[(-1.0, lag)]).error(named(name), 0.0..1.0, steps)
        };
        let order = (error(0.04) / error(0.01)).log2() / 2.0;
        assert!(order > 3.7, "{name}: {order} with {per_lag} steps in a lag");
    }
}

#[test]
fn a_stiff_feedback_stays_stable_at_long_steps() {
    let problem = Linear { a: -1e4, ..Linear::with_jump(&[(-0.9e4, 1.0)]) };
    for h in [1.7, 0.8, 0.65, 0.4, 0.3, 0.22] {
        let solution = problem.solve(named("krogstad"), 0.0..200.0, Steps::Fixed(h));
        assert!(solution.last()[0].abs() < 1e-6, "{:e} at {h}", solution.last()[0]);
    }
}

#[test]
fn steps_that_divide_the_lag_cost_nothing_more_from_any_start() {
    let problem = Linear::with_jump(&[(-1.0, 0.1), (0.5, 0.3)]);
    for start in [0.0, -0.3, 1000.1] {
        let (span, steps) = (start..start + 1.0, Steps::Fixed(0.0125));
        assert!(problem.error(named("krogstad"), span.clone(), steps) < 1e-9);
        let past = Past::new([0.1, 0.3], |u: &mut [f64], _| u[0] = 1.0).unwrap();
        let reaction = past.reaction(|f, _, _, delayed| f[0] = delayed[0][0] - delayed[1][0]);
        let run = Integration::new(span.clone(), steps).delays(&past);
        let summary = solve(named("krogstad"), &mat![[-1.0]], reaction, &[1.0], run).summary;
        let (run, none) = (Integration::new(span, steps), |f: &mut [f64], _, _: &[f64]| f[0] = 0.0);
        let plain = solve(named("krogstad"), &mat![[-1.0]], none, &[1.0], run).summary;
        assert_eq!((summary.steps, summary.work.phi_actions), (80, 5 * 80));
        assert!(summary.work.preparations <= plain.work.preparations);
    }
}

#[test]
fn events_are_found_between_breaking_points() {
    // The solution is 1 - t, and then 1 - t + (t - 1)^2 / 2.
    for steps in [Steps::Fixed(0.3), Steps::Tolerance(1e-9)] {
        let past = Past::new([1.0], |u: &mut [f64], _| u[0] = 1.0).unwrap();
        let reaction = past.reaction(|f, _, _, delayed| f[0] = -delayed[0][0]);
        let run = Integration::new(0.0..5.0, steps)
            .event(Event::record(|_, u: &[f64]| u[0] - 0.05))
            .event(Event::stop(|_, u: &[f64]| u[0] + 0.375))
            .delays(&past);
        let summary = solve(named("krogstad"), &mat![[0.0]], reaction, &[1.0], run).summary;
        assert!((summary.crossings[0].time - 0.95).abs() < 1e-12);
        assert!((summary.time - 1.5).abs() < 1e-12);
    }
}

/// A solution `(2 state, g(t))`, as with a boundary node whose datum jumps at `t = 0.4`.
struct Bordered<R>(R);

impl<R: Reaction<f64>> Reaction<f64> for Bordered<R> {
    fn evaluate(&mut self, out: &mut [f64], t: f64, u: &[f64]) -> Result<()> {
        self.0.evaluate(out, t, u)
    }

    fn coordinates(&mut self) -> &mut dyn Coordinates<f64> {
        self
    }
}

impl<R> Coordinates<f64> for Bordered<R> {
    fn encode(&mut self, _: f64, u: &[f64]) -> Result<Vec<f64>> {
        Ok(vec![0.5 * u[0]])
    }

    fn decode(&mut self, u: &mut [f64], t: f64, state: &[f64]) -> Result<()> {
        (u[0], u[1]) = (2.0 * state[0], if t < 0.4 { 1.0 } else { 3.0 });
        Ok(())
    }

    fn difference_norm(&mut self, difference: &[f64]) -> Result<f64> {
        Ok(2.0 * difference[0].abs())
    }
}

#[test]
fn the_past_holds_solutions_even_if_they_jump() {
    // Until t = 1 the solution is 1, and then it gains the integral of u + g.
    let runs = [(Steps::Fixed(0.05), 1.2, 1.4), (Steps::Tolerance(1e-8), 2.0, 4.2)];
    for ((steps, end, exact), name) in runs.iter().flat_map(|r| [(*r, "krogstad"), (*r, "abm4")]) {
        let past = Past::new([1.0], |u: &mut [f64], _| u.fill(0.0)).unwrap();
        let reaction =
            past.reaction(|f, _, _, delayed| f[0] = 0.5 * (delayed[0][0] + delayed[0][1]));
        let run = Integration::new(0.0..end, steps).delays(&past);
        let solution = solve(named(name), &mat![[0.0]], Bordered(reaction), &[1.0, -7.0], run);
        assert!((solution.last()[0] - exact).abs() < 1e-7, "{name}: {solution:?}");
    }
}
