//! `u_t = L u - u u_x + source` with moving boundary data, whose solution is a travelling wave.

use phistep_boundary::{Lifting, Uncorrected};
use phistep_core::conformance::assert_close;
use phistep_core::{Discretisation, PhiAction, Reaction, vector};
use phistep_diagonal::Eigenbasis;
use phistep_integrators::{ExponentialRk, Integration, Steps, schemes};
use phistep_operators::System;
use phistep_rational::Rational;
use phistep_rational_krylov::RationalKrylov;

use super::*;

const END: f64 = 0.25;

fn data(space: &Galerkin<f64>, t: f64) -> Vec<f64> {
    space.boundary().iter().map(|point| datum(0, t, point)).collect()
}

fn burgers(problem: Problem, space: &Galerkin<f64>) -> impl Reaction<f64> {
    let nodes = space.nodes();
    let [mut values, mut slopes] = [(); 2].map(|()| vec![0.0; nodes.len()]);
    move |out: &mut [f64], t: f64, u: &[f64]| {
        space.expand(&mut values, u, &data(space, t));
        space.derivative(&mut slopes, 1, u, &data(space, t));
        for ((value, slope), &[x, ..]) in values.iter_mut().zip(&slopes).zip(&nodes) {
            *value = (0.5 + wave(0, t, x)) * wave(1, t, x) - problem.image(t, x) - *value * slope;
        }
        space.restrict(out, &values);
    }
}

fn error(
    space: &Galerkin<f64>,
    action: &dyn PhiAction<f64>,
    reaction: impl Reaction<f64>,
    steps: Steps,
) -> f64 {
    let mut stepper = ExponentialRk::new(schemes::krogstad(), action, reaction);
    let initial = space.sample(&|[x, ..]| wave(0, 0.0, x));
    let solution = Integration::new(0.0..END, steps).solve(&mut stepper, &initial).unwrap();
    let mut nodal = vec![0.0; space.node_count()];
    space.expand(&mut nodal, solution.last(), &data(space, END));
    vector::largest(nodal.iter().zip(space.nodes()).map(|(u, [x, ..])| (u - wave(0, END, x)).abs()))
}

fn lifted(problem: Problem, space: &Galerkin<f64>) -> impl Reaction<f64> {
    Lifting::harmonic(space, END).unwrap().wrap(burgers(problem, space), datum)
}

#[test]
fn lifted_data_of_every_kind_reach_nine_digits() {
    for problem in PROBLEMS.into_iter().skip(3) {
        let space = problem.space(24, &[]).unwrap();
        let action = RationalKrylov::new(&space).unwrap();
        let error = error(&space, &action, lifted(problem, &space), Steps::Fixed(END / 80.0));
        assert!(error < 1e-9, "{problem:?}: {error:e}");
    }
}

#[test]
fn a_high_degree_costs_no_accuracy() {
    for (problem, degree) in [(PROBLEMS[5], 2000), (PROBLEMS[12], 1000)] {
        let space = problem.space(degree, &[]).unwrap();
        let action = Rational::cf(&space).unwrap();
        let error = error(&space, &action, lifted(problem, &space), Steps::Fixed(END / 64.0));
        assert!(error < 1e-9, "{error:e}");
    }
}

#[test]
fn step_control_meets_its_tolerance_with_and_without_the_lifting() {
    let (problem, steps) = (PROBLEMS[5], Steps::Tolerance(1e-8));
    let space = problem.space(14, &[0.25]).unwrap();
    let basis = Eigenbasis::of_self_adjoint(&space).unwrap();
    assert!(error(&space, basis.diagonal(), basis.wrap(lifted(problem, &space)), steps) < 1e-8);
    let mut plain = Uncorrected::new(&space, burgers(problem, &space), datum);
    let bump = space.sample(&|[x, ..]| (x + 0.5) * (1.0 - x).powi(2));
    assert_close(&[plain.coordinates().difference_norm(&bump).unwrap()], &[0.5], 0.01);
    assert!(error(&space, basis.diagonal(), basis.wrap(plain), steps) < 1e-8);
}

#[test]
fn a_system_keeps_the_accurate_extension_of_its_fields() {
    let fields = || [5, 12].map(|i| PROBLEMS[i].space(500, &[]).unwrap());
    let alone = fields().map(|field| field.extend(2.0, &data(&field, 0.0)).unwrap());
    let data = fields().map(|field| data(&field, 0.0)).concat();
    assert_close(&System::new(fields().into()).extend(2.0, &data).unwrap(), &alone.concat(), 0.0);
}
