//! Rosenbrock methods: their conditions, their observed orders, and the tolerance.

use std::cell::Cell;

use phistep_core::faer::{Mat, mat};
use phistep_core::{Accuracy, Differentiable, Error, Operator, Reaction, Result, Stepper};
use phistep_core::{conformance, vector};
use phistep_dense::Dense;
use phistep_integrators::schemes::{self, NamedRosenbrock, ROSENBROCK};
use phistep_integrators::{Integration, Rosenbrock, Solution, Steps, Tableau, Weight};

use crate::integrators::heat;

/// A pointwise reaction, from a closure `|i, t, u|` that gives `[f, f_u, f_t]`.
struct Pointwise<F>(F);

impl<F: Fn(usize, f64, f64) -> [f64; 3]> Pointwise<F> {
    fn fill(&self, out: &mut [f64], part: usize, t: f64, u: &[f64]) -> Result<()> {
        out.iter_mut().enumerate().for_each(|(i, out)| *out = self.0(i, t, u[i])[part]);
        Ok(())
    }
}

impl<F: Fn(usize, f64, f64) -> [f64; 3]> Reaction<f64> for Pointwise<F> {
    fn evaluate(&mut self, out: &mut [f64], t: f64, u: &[f64]) -> Result<()> {
        self.fill(out, 0, t, u)
    }

    fn differentiable(&mut self) -> Option<&mut dyn Differentiable<f64>> {
        Some(self)
    }
}

impl<F: Fn(usize, f64, f64) -> [f64; 3]> Differentiable<f64> for Pointwise<F> {
    fn jacobian(&mut self, t: f64, u: &[f64]) -> Result<Box<dyn Operator<f64>>> {
        let entry = |i, j| if i == j { self.0(i, t, u[i])[1] } else { 0.0 };
        Ok(Box::new(Mat::from_fn(u.len(), u.len(), entry)))
    }

    fn time_derivative(&mut self, out: &mut [f64], t: f64, u: &[f64]) -> Result<()> {
        self.fill(out, 2, t, u)
    }
}

type Formula<'a> = &'a dyn Fn(usize, f64, f64) -> [f64; 3];

fn stepper<'a>(
    scheme: &NamedRosenbrock,
    a: &'a Mat<f64>,
    f: Formula<'a>,
) -> impl Stepper<f64> + use<'a> {
    Rosenbrock::new((scheme.tableau)(), a, |j, step| step(&Dense::new(j)?), Pointwise(f)).unwrap()
}

/// The largest error at 24 times up to `end`, relative to a solution of size 1 or more.
fn error(
    scheme: &NamedRosenbrock,
    (a, f): (&Mat<f64>, Formula<'_>),
    (end, steps): (f64, Steps),
    exact: &dyn Fn(f64) -> Vec<f64>,
) -> f64 {
    let run =
        Integration::new(0.0..end, steps).outputs((1..=24).map(|i| end * f64::from(i) / 24.0));
    let Solution { times, states, .. } =
        run.solve(&mut stepper(scheme, a, f), &exact(0.0)).unwrap();
    let at = |(&t, u): (&f64, &Vec<f64>)| {
        vector::max_distance(u, &exact(t)) / vector::max_norm(u).max(1.0)
    };
    vector::largest(times.iter().zip(&states).map(at))
}

#[track_caller]
fn assert_tolerance(a: &Mat<f64>, f: Formula<'_>, end: f64, exact: &dyn Fn(f64) -> Vec<f64>) {
    // On a stiff source, the lower orders would need a million steps for the tighter tolerance.
    let tight = |s: &NamedRosenbrock| if (s.tableau)().order() < 4 { 1e-4 } else { 1e-7 };
    for (scheme, tolerance) in ROSENBROCK.iter().flat_map(|s| [(s, 1e-2), (s, tight(s))]) {
        let error = error(scheme, (a, f), (end, Steps::Tolerance(tolerance)), exact);
        assert!(error <= 10.0 * tolerance, "{}: {error:e} for {tolerance:e}", scheme.name);
    }
}

#[test]
fn the_conditions_give_the_published_orders() {
    let orders = ROSENBROCK.iter().map(|s| (s.tableau)()).map(|t| [t.order(), t.stiff_order()]);
    assert_eq!(Vec::from_iter(orders), [[2; 2], [3; 2], [3; 2], [4; 2], [4; 2]]);

    // exprb53s3 of Luan and Ostermann (2014), and the same with a wrong inner weight.
    let fifth = |inner: f64| {
        let (third, fourth) = (|| Weight::phi(3), || Weight::phi(4));
        let a_32 = 27.0 / 25.0 * third().at(0.5) + inner * third().at(0.9);
        let weights = [
            (2, 18.0 * third() - 60.0 * fourth()),
            (3, 500.0 / 27.0 * fourth() - 250.0 / 81.0 * third()),
        ];
        let stages = Tableau::builder().stage(0.5, []).stage(0.9, [(2, a_32)]);
        stages.finish_rosenbrock(weights).map(|t| [t.order(), t.stiff_order()])
    };
    assert_eq!([fifth(729.0 / 125.0), fifth(5.0)], [Ok([5, 5]), Ok([4, 4])]);
    assert!(Tableau::builder().finish_rosenbrock([(-1, -Weight::phi(2))]).is_err());
}

#[test]
fn each_has_its_order_on_a_stiff_nonlinear_problem_with_a_source() {
    let (a, bump) = heat(12);
    let f = |i: usize, t: f64, u: f64| {
        let (b, (sin, cos)) = (4.0 * bump[i], t.sin_cos());
        let source = 8.0 * cos - b * sin - (b * cos).powi(2);
        [u * u + source, 2.0 * u, -8.0 * sin - b * cos + 2.0 * b * b * cos * sin]
    };
    let exact = |t: f64| bump.iter().map(|x| 4.0 * x * t.cos()).collect();
    for scheme in ROSENBROCK {
        let [coarse, fine] =
            [48.0, 96.0].map(|n| error(scheme, (&a, &f), (1.0, Steps::Fixed(1.0 / n)), &exact));
        let excess = (coarse / fine).log2() - (scheme.tableau)().order() as f64;
        assert!(excess.abs() < 0.25, "{}: {excess}", scheme.name);
        let error = error(scheme, (&a, &f), (1.0, Steps::Tolerance(1e-6)), &exact);
        assert!(error < 1e-5, "{}: {error:e}", scheme.name);
    }
}

#[test]
fn the_steppers_conform() {
    let a = mat![[-1.0, 0.5], [-0.5, 0.2]];
    let f = |_: usize, t: f64, u: f64| [(2.0 * t).exp() + u.sin(), u.cos(), 2.0 * (2.0 * t).exp()];
    ROSENBROCK.iter().for_each(|scheme| conformance::stepper(&mut stepper(scheme, &a, &f), 0.02));
}

#[test]
fn sources_are_resolved_whether_or_not_they_are_stiff() {
    for rate in [0.0, -30.0, -1e6] {
        let source = |_: usize, t: f64, _: f64| {
            let (sin, cos) = (5.0 * t).sin_cos();
            [5.0 * cos - rate * sin, 0.0, -25.0 * sin - 5.0 * rate * cos]
        };
        assert_tolerance(&mat![[rate]], &source, 1.0, &|t| vec![(5.0 * t).sin()]);
    }
}

#[test]
fn a_jump_in_the_source_is_passed_wherever_it_falls() {
    for jump in [0.001, 0.31, 0.37, 0.45, 0.81, 0.98] {
        let switch = |_: usize, t: f64, _: f64| [f64::from(t > jump), 0.0, 0.0];
        assert_tolerance(&mat![[-1.0]], &switch, 1.0, &|t| vec![-(jump - t).min(0.0).exp_m1()]);
    }
}

#[test]
fn a_source_that_vanishes_at_the_stages_is_still_seen() {
    // The first step is 1/64 long, and the source has a double zero at its ends and its middle.
    let omega = 256.0 * std::f64::consts::PI;
    let source =
        |_: usize, t: f64, _: f64| [1.0 - (omega * t).cos(), 0.0, omega * (omega * t).sin()];
    let exact = |t: f64| vec![t - (omega * t).sin() / omega];
    for scheme in ROSENBROCK {
        let error = error(scheme, (&mat![[0.0]], &source), (1.0, Steps::Tolerance(1e-3)), &exact);
        assert!(error < 1e-2, "{}: {error:e}", scheme.name);
    }
}

#[test]
fn a_stiff_reaction_costs_few_steps_and_one_jacobian_serves_each_point() {
    let calls = Cell::new(0);
    let cubic = |_: usize, _: f64, u: f64| {
        calls.set(calls.get() + 1);
        [1e6 * (8.0 - u.powi(3)), -3e6 * u * u, 0.0]
    };
    let (a, run) = (mat![[0.0]], Integration::new(0.0..1.0, Steps::Tolerance(1e-6)));
    let solution = run.solve(&mut stepper(&ROSENBROCK[3], &a, &cubic), &[1.0]).unwrap();
    // An explicit treatment of the reaction is stable only with millions of steps.
    let summary = &solution.summary;
    assert!((solution.last()[0] - 2.0).abs() < 1e-6 && summary.steps < 200, "{summary:?}");
    assert!(summary.rejected_steps > 0);
    assert_eq!(calls.get(), summary.work.reactions + 2 * summary.steps);
}

#[test]
fn missing_derivatives_are_reported() {
    let a = mat![[-1.0]];
    let plain = |f: &mut [f64], _: f64, _: &[f64]| f.fill(1.0);
    let refused = Rosenbrock::new(schemes::exprb2(), &a, |j, step| step(&Dense::new(j)?), plain);
    assert!(matches!(refused, Err(Error::Unsuitable { .. })));

    let root = |_: usize, _: f64, u: f64| [u.sqrt(), 0.5 / u.sqrt(), 0.0];
    let mut stepper = stepper(&ROSENBROCK[0], &a, &root);
    stepper.begin(0.0, &[0.0]).unwrap();
    let outcome = stepper.step(&mut [0.0], 0.1, Accuracy::Pointwise(0.0));
    assert!(matches!(outcome, Err(Error::Reaction { .. })), "{outcome:?}");
}
