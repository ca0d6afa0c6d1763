//! The Galerkin operator: its laws, its eigenvalues, steady problems and refusals.

use std::f64::consts::PI;

use phistep_core::conformance::{self, assert_close};
use phistep_core::{Complex64, Discretisation, Operator, PhiAction, Resolvent, linalg, vector};
use phistep_diagonal::Eigenbasis;

use super::*;

const BREAKS: [&[f64]; 3] = [&[], &[0.1], &[0.6, -0.2, 0.0, 0.3, 0.8]];

#[test]
fn every_space_conforms() {
    for problem in PROBLEMS {
        conformance::discretisation(&problem.space(9, &[]).unwrap());
        conformance::discretisation(&problem.space(7, &[0.25]).unwrap());
    }
    let complex = Galerkin::builder(Axis::new(0.0, 1.0, 9)).term(Complex64::new(0.1, 1.0), 2, 1.0);
    let complex = complex.term(Complex64::I, 1, 1.0).boundary(Side::XMax, ROBIN);
    conformance::discretisation(&complex.boundary(Side::XMin, VALUE).build().unwrap());
}

/// The unknowns of the solution of `(shift - L) u = f`.
fn steady(space: &Galerkin<f64>, shift: f64, f: impl Fn(f64) -> f64, data: &[f64]) -> Vec<f64> {
    let mut u = space.sample(&|[x, ..]| f(x));
    space.factor(shift).unwrap().solve_in_place(&mut u).unwrap();
    vector::add_scaled(&mut u, 1.0, &space.extend(shift, data).unwrap());
    u
}

fn error(
    space: &Galerkin<f64>,
    order: usize,
    u: &[f64],
    data: &[f64],
    exact: impl Fn(f64) -> f64,
) -> f64 {
    let mut nodal = vec![f64::NAN; space.node_count()];
    space.derivative(&mut nodal, order, u, data);
    vector::largest(nodal.iter().zip(space.nodes()).map(|(u, [x, ..])| (u - exact(x)).abs()))
}

#[test]
fn steady_problems_are_solved_to_rounding() {
    for problem in PROBLEMS {
        for (degree, breaks) in
            BREAKS.map(|b| (20, b)).into_iter().chain([(300, BREAKS[0]), (200, BREAKS[1])])
        {
            let space = problem.space(degree, breaks).unwrap();
            let data = Vec::from_iter(space.boundary().iter().map(|point| datum(0, 0.0, point)));
            let u = steady(&space, 30.0, |x| 30.0 * wave(0, 0.0, x) - problem.image(0.0, x), &data);
            let errors = [0, 1, 2, 3, 4].map(|k| error(&space, k, &u, &data, |x| wave(k, 0.0, x)));
            let derivatives =
                errors.iter().zip([1e-14, 1e-12, 1e-10, 1e-8, 1e-6]).all(|(e, bound)| *e < bound);
            let single = degree == 20 && breaks.is_empty();
            assert!(
                errors[0] < 1e-11 && (derivatives || !single),
                "{problem:?}, {degree}, {breaks:?}: {errors:?}"
            );
        }
    }
}

#[test]
fn nodal_values_that_meet_their_data_are_kept_and_the_band_stays_narrow() {
    let large = [0, 1, 4, 5, 8, 12, 13, 14, 17].map(|i| (PROBLEMS[i], 2000));
    for (problem, degree) in PROBLEMS.map(|problem| (problem, 20)).into_iter().chain(large) {
        let space = problem.space(degree, &[]).unwrap();
        let data = Vec::from_iter(space.boundary().iter().map(|point| datum(0, 0.0, point)));
        let u = space.sample(&|[x, ..]| wave(0, 0.0, x));
        assert!(error(&space, 0, &u, &data, |x| wave(0, 0.0, x)) < 5e-16 * degree as f64);
        assert!(space.fill().unwrap().entries < 60.0 * degree as f64);
    }
}

#[test]
fn norms_are_those_of_the_function() {
    let space = PROBLEMS[3].builder([0.0, 4.0], 30).build().unwrap();
    let u = space.sample(&|[x, ..]| 3.0 * (0.75 * PI * x).sin());
    assert_close(&[space.max_norm(&u), space.l2_norm(&u)], &[3.0, 18_f64.sqrt()], 1e-13);
}

/// The top eigenvalues, from the decay of the modes.
fn slowest(space: &Galerkin<f64>) -> Vec<f64> {
    let basis = Eigenbasis::of_self_adjoint(space).unwrap();
    let decays = basis.diagonal().exp_times(0.01, &vec![1.0; space.dim()], 0.0).unwrap();
    decays.iter().rev().take(3).map(|decay| 100.0 * decay.ln()).collect()
}

#[test]
fn slow_modes_keep_their_digits() {
    let space = |problem: Problem, degree| problem.builder([-1.0, 1.0], degree).build().unwrap();
    let harmonics = [0.0, 1.0, 2.0, 3.0].map(|k| -(0.5 * PI * k).powi(2));
    assert_close(&slowest(&space(PROBLEMS[3], 300)), &harmonics[1..], 1e-11);
    assert_close(&slowest(&space(PROBLEMS[4], 300)), &harmonics[..3], 1e-11);
    let clamped = space(Problem(&BEAM[..1], [CLAMPED; 2]), 300);
    assert_close(&slowest(&clamped), &[-31.28524386, -237.72106753, -913.6018832], 1e-7);
    assert_close(&slowest(&space(PROBLEMS[12], 300))[..1], &[-28.201894], 1e-6);

    let small = PROBLEMS[5].space(8, &[0.0]).unwrap();
    conformance::phi_action(&Eigenbasis::of_self_adjoint(&small).unwrap(), &small, 1e-12);
    assert!(Eigenbasis::of_self_adjoint(&PROBLEMS[7].space(8, &[]).unwrap()).is_err());
}

#[test]
fn hints_are_sharp() {
    let hermitian = PROBLEMS.map(|problem| problem.space(40, &[0.0]).unwrap().hints().hermitian);
    let found = Vec::from_iter((0..PROBLEMS.len()).filter(|&i| hermitian[i]));
    assert_eq!(found, [0, 3, 4, 5, 6, 12, 13, 14, 16]);
    for problem in PROBLEMS {
        let top = |degree| problem.space(degree, &[]).unwrap().hints().range.unwrap().high.re;
        let (coarse, fine) = (top(30), top(300));
        assert!(fine < coarse + 1e-2 * coarse.abs().max(1.0), "{problem:?}: {coarse}, {fine}");
    }
    let space = PROBLEMS[5].space(30, &[]).unwrap();
    let (values, _) = linalg::eigen(linalg::cast(space.to_dense().as_ref()).as_ref()).unwrap();
    let range = space.hints().range.unwrap();
    let ends = [f64::min, f64::max].map(|pick| values.iter().map(|z| z.re).reduce(pick).unwrap());
    assert_close(&[range.low.re / ends[0], range.high.re / ends[1]], &[1.0; 2], 1e-4);
}

fn walled(builder: GalerkinBuilder<f64>) -> Result<Galerkin<f64>> {
    builder.boundary(Side::XMin, VALUE).boundary(Side::XMax, VALUE).build()
}

#[test]
fn layers_conserve_the_flux() {
    let c = Coefficient::along(0, |x| if x < 0.0 { 1.0 } else { 3.0 * (-x).exp() });
    let builder = Galerkin::builder(Axis::new(-1.0, 1.0, 16)).diffusion(2.0, c);
    let space = walled(builder.breaks([0.0])).unwrap();
    let exact = |x: f64| if x < 0.0 { x } else { x.exp_m1() / 3.0 };
    let data = [-1.0, 1.0].map(exact);
    assert!(error(&space, 0, &space.extend(0.0, &data).unwrap(), &data, exact) < 1e-13);
    assert!(space.hints().hermitian);
}

#[test]
fn a_kink_slows_the_convergence_unless_it_is_a_break() {
    let norm = |degree, breaks: &[f64]| {
        let builder = Galerkin::builder(Axis::new(-1.0, 1.0, degree)).term(1.0, 2, 1.0);
        let builder = builder.term(-10.0, 0, Coefficient::along(0, f64::abs));
        let space = walled(builder.breaks(breaks.iter().copied())).unwrap();
        space.l2_norm(&steady(&space, 0.0, |_| 1.0, &[0.0; 2]))
    };
    let exact = norm(40, &[0.0]);
    let [split, coarse, fine] =
        [norm(18, &[0.0]), norm(16, &[]), norm(256, &[])].map(|e| (e - exact).abs());
    assert!(
        split < 1e-14 && coarse < 1e-5 && fine < 1e-2 * coarse,
        "{split:e}, {coarse:e}, {fine:e}"
    );
}

#[test]
fn unsuitable_problems_are_refused() {
    let refused = |outcome: Result<Galerkin<f64>>, words: &str| {
        let message = outcome.expect_err(words).to_string();
        assert!(message.contains(words), "{message}");
    };
    const STEP: &[Term] = &[(2, |x| 2.0 + x.signum())];
    for (problem, words) in [
        (Problem(HEAT, [CLAMPED, &[]]), "takes 1 conditions on x_min, not 2"),
        (Problem(&[(1, |_| 1.0)], [&[VALUE], &[]]), "takes 0 conditions on x_min"),
        (Problem(&[(3, |_| 1.0)], [&[VALUE], CLAMPED]), "takes 2 conditions on x_min"),
        (Problem(&[(3, |_| 1.0)], [CLAMPED, &[SLOPE]]), "too high a derivative"),
        (Problem(&[(3, |x| 2.0 + x)], [CLAMPED, &[VALUE]]), "amplifies short waves"),
        (Problem(HEAT, [&[VALUE], &[MOMENT]]), "too high a derivative"),
        (Problem(BEAM, [CLAMPED, &[ROBIN, const { Condition::robin(0.4, 0.1) }]]), "dependent"),
        (Problem(BEAM, [CLAMPED, &[VALUE, SHEAR]]), "flux"),
        (Problem(STEP, [&[VALUE]; 2]), "order 2 is not smooth"),
        (Problem(&[(0, f64::sqrt)], [&[]; 2]), "non-finite"),
        (Problem(&[(5, |_| 1.0)], [&[]; 2]), "at most 4"),
    ] {
        refused(problem.space(12, &[]), words);
    }
    refused(Problem(STEP, [&[VALUE]; 2]).space(12, &[0.0]), "across a break");
    let layered = PROBLEMS[12].builder(ENDS, 12).diffusion(1.0, Coefficient::along(0, STEP[0].1));
    refused(layered.breaks([0.0]).build(), "across a break");
    refused(PROBLEMS[3].space(12, &[1.0]), "inside the axis");
    refused(PROBLEMS[12].space(5, &[]), "the degree");
    refused(PROBLEMS[12].space(301, &[0.0]), "beyond degree 300");
    refused(PROBLEMS[3].space(usize::MAX, &[]), "cell size");
    refused(PROBLEMS[3].space(1 << 30, &[]), "band");
    refused(Galerkin::builder(Axis::periodic(0.0, 1.0, 8)).build(), "periodic");
    refused(PROBLEMS[3].builder(ENDS, 8).boundary(Side::YMax, VALUE).build(), "y_max");
}
