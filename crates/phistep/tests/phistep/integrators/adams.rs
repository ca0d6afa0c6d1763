//! The Adams method of variable step and order, against closed forms.

use phistep_core::conformance::assert_close;
use phistep_core::faer::mat;
use phistep_core::{Accuracy, Complex64, Error, Stepper, vector};
use phistep_dense::Dense;
use phistep_diagonal::Diagonal;
use phistep_integrators::{
    Adams, ExponentialRk, Integration, Past, Scale, Solution, Steps, schemes,
};

use crate::integrators::heat;

fn times(count: u32, end: f64) -> impl Iterator<Item = f64> {
    (1..=count).map(move |i| end * f64::from(i) / f64::from(count))
}

fn worst(solution: &Solution<f64>, exact: impl Fn(f64) -> Vec<f64>) -> f64 {
    let frames = solution.times.iter().zip(&solution.states);
    vector::largest(frames.map(|(&t, u)| vector::max_distance(u, &exact(t))))
}

/// `u = x (1 - x) + cos(3t)` under the heat equation with `-u^2`, whose walls enter as a stiff source.
fn between_moving_walls(tolerance: f64, frames: u32, is_adams: bool) -> (Solution<f64>, f64) {
    let (a, shape) = heat(40);
    let exact = |t: f64| Vec::from_iter(shape.iter().map(|p| p + (3.0 * t).cos()));
    let reaction = |f: &mut [f64], t: f64, u: &[f64]| {
        for ((f, u), v) in f.iter_mut().zip(u).zip(exact(t)) {
            *f = v * v - u * u + 2.0 - 3.0 * (3.0 * t).sin();
        }
        [0, 39].into_iter().for_each(|end| f[end] += 41.0 * 41.0 * (3.0 * t).cos());
    };
    let action = Dense::new(&a).unwrap();
    let mut stepper: Box<dyn Stepper<f64>> = match is_adams {
        true => Box::new(Adams::new(&action, reaction)),
        false => Box::new(ExponentialRk::new(schemes::krogstad(), &action, reaction)),
    };
    let run = Integration::new(0.0..2.0, Steps::Tolerance(tolerance)).outputs(times(frames, 2.0));
    let solution = run.solve(&mut *stepper, &exact(0.0)).unwrap();
    let error = worst(&solution, exact);
    (solution, error)
}

#[test]
fn boundary_data_as_a_source_cost_it_no_order() {
    let steps = [1e-4, 1e-7, 1e-10].map(|tolerance| {
        let (solution, error) = between_moving_walls(tolerance, 7, true);
        assert!(error <= tolerance, "{error:e} at {tolerance:e}");
        solution.summary.steps
    });
    // At order 8, a thousandth of the tolerance takes 2.4 times the steps. At order 4 it takes 5.6.
    assert!(steps[2] < 3 * steps[1] && steps[1] < 3 * steps[0], "{steps:?}");
}

#[test]
fn it_takes_less_than_half_the_evaluations_of_krogstads_method() {
    let [adams, krogstad] = [true, false].map(|is_adams| between_moving_walls(1e-6, 1, is_adams).0);
    assert!(2 * adams.summary.work.reactions < krogstad.summary.work.reactions);
}

#[test]
fn frames_cost_no_evaluation_and_leave_the_run_alone() {
    let [(one, _), (many, error)] = [1, 200].map(|count| between_moving_walls(1e-7, count, true));
    assert!(error <= 1e-7, "{error:e}");
    assert_eq!(one.summary.work.reactions, many.summary.work.reactions);
    assert_eq!(one.last(), many.last());
}

#[test]
fn a_fast_exchange_in_the_reaction_does_not_spoil_the_slow_decay() {
    // Near its limit of stability the corrector gains little. The sum decays like exp(-t).
    let (fast, start) = (400.0, [1.5, 0.5]);
    let linear = Diagonal::new(&[-fast; 2]).unwrap();
    let reaction = |f: &mut [f64], _, u: &[f64]| {
        f.copy_from_slice(&[fast * u[1] - u[0], fast * u[0] - u[1]]);
    };
    for tolerance in [1e-4, 1e-6, 1e-8] {
        let run = Integration::new(0.0..2.0, Steps::Tolerance(tolerance)).outputs(times(20, 2.0));
        let solution = run.solve(&mut Adams::new(&linear, reaction), &start).unwrap();
        let exact = |t: f64| [0.5, -0.5].map(|s| (-t).exp() * (1.0 + s * (-2.0 * fast * t).exp()));
        let error = worst(&solution, |t| exact(t).to_vec());
        assert!(error <= 10.0 * tolerance, "{error:e} at {tolerance:e}");
    }
}

#[test]
fn rounding_errors_do_not_lower_an_order_that_is_exact() {
    let linear = Diagonal::new(&[0.0]).unwrap();
    for (power, tolerance) in [(1, 1e-7), (2, 1e-10), (3, 1e-13)] {
        let source = |f: &mut [f64], t: f64, _: &[f64]| f[0] = (0.3 + t).powi(power).exp().ln();
        let run = Integration::new(0.0..1.7, Steps::Tolerance(tolerance)).max_steps(150);
        let solution = run.solve(&mut Adams::new(&linear, source), &[0.0]).unwrap();
        let exact = (2_f64.powi(power + 1) - 0.3_f64.powi(power + 1)) / f64::from(power + 1);
        assert_close(solution.last(), &[exact], 10.0 * tolerance);
    }
}

#[test]
fn a_nonlinear_phase_is_followed_in_complex_numbers() {
    let frequencies = Vec::from_iter((0..40).map(|k| Complex64::new(0.0, 0.1 * f64::from(k))));
    let (linear, start) = (Diagonal::new(&frequencies).unwrap(), [Complex64::new(0.6, 0.8); 40]);
    let reaction = |f: &mut [Complex64], _, u: &[Complex64]| {
        f.iter_mut().zip(u).for_each(|(f, u)| *f = Complex64::I * u.norm_sqr() * u);
    };
    let run = Integration::new(0.0..3.0, Steps::Tolerance(1e-8));
    let solution = run.solve(&mut Adams::new(&linear, reaction), &start).unwrap();
    let exact = frequencies.iter().map(|w| start[0] * ((w + Complex64::I) * 3.0).exp());
    assert_close(solution.last(), &Vec::from_iter(exact), 1e-7);
}

#[test]
fn it_starts_anew_at_a_switch_in_any_units() {
    for (unit, second) in [(1.0, 1.0), (1e-12, 3e7), (1e20, 1e-9)] {
        let linear = Diagonal::new(&[-1.0 / second]).unwrap();
        let [on, off] = [4.0 * second, 4.001 * second];
        let dose = |f: &mut [f64], t: f64, _: &[f64]| {
            f[0] = 1e3 * unit / second * f64::from(on < t && t < off);
        };
        let run = Integration::new(0.0..5.0 * second, Steps::Tolerance(1e-8)).switches([on, off]);
        let run = run.scales([Scale::own(unit)]);
        let solution = run.solve(&mut Adams::new(&linear, dose), &[unit]).unwrap();
        let exact = (-5_f64).exp() + 1e3 * 0.001_f64.exp_m1() * (-1_f64).exp();
        assert_close(&[solution.last()[0] / unit], &[exact], 1e-9);
        assert!(solution.summary.steps < 40, "{:?}", solution.summary);
    }
}

#[test]
fn a_delay_is_followed_through_its_breaking_points() {
    // u' = -u(t - 1) from a constant history is a sum of shifted powers.
    let exact = |t: f64| {
        let power = |k: i32| (f64::from(k - 1) - t).min(0.0).powi(k);
        vec![(0..8).map(|k| power(k) * phistep_core::inverse_factorial(k as usize)).sum()]
    };
    let past = Past::new([1.0], |u: &mut [f64], _| u[0] = 1.0).unwrap();
    let action = Dense::new(&mat![[0.0]]).unwrap();
    for order in [5, 9] {
        let reaction = past.reaction(|f, _, _, delayed| f[0] = -delayed[0][0]);
        let run = Integration::new(0.0..6.5, Steps::Tolerance(1e-7)).outputs(times(9, 6.5));
        let mut stepper = Adams::new(&action, reaction).with_max_order(order);
        let error = worst(&run.delays(&past).solve(&mut stepper, &[1.0]).unwrap(), exact);
        assert!(error <= 1e-6, "{error:e} at order {order}");
    }
}

#[test]
fn a_blow_up_and_calls_out_of_order_are_errors() {
    let linear = Diagonal::new(&[0.0]).unwrap();
    let mut stepper = Adams::new(&linear, |f: &mut [f64], _, u: &[f64]| f[0] = u[0] * u[0]);
    let (mut next, exact) = ([0.0], Accuracy::Pointwise(0.0));
    assert!(stepper.step(&mut next, 0.1, exact).is_err() && stepper.advance(0.0, &[1.0]).is_err());
    assert!(matches!(stepper.begin(0.0, &[1.0; 2]), Err(Error::SizeMismatch { .. })));
    let run = Integration::new(0.0..2.0, Steps::Tolerance(1e-6));
    let failure = run.solve(&mut stepper, &[1.0]).unwrap_err();
    assert!(matches!(failure.error, Error::BlowUp { time, .. } if (time - 1.0).abs() < 1e-4));
}
