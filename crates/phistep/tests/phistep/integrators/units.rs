//! Stiff kinetics in any units and from any start, by implicit and Rosenbrock methods.

use phistep_core::conformance::assert_close;
use phistep_core::faer::{Mat, mat};
use phistep_core::{Accuracy, Differentiable, Estimate, Operator, Reaction, Result, Stepper};
use phistep_dense::Dense;
use phistep_integrators::schemes::{self, ROSENBROCK};
use phistep_integrators::{Implicit, ImplicitMethod, Integration, Rosenbrock, RosenbrockTableau};
use phistep_integrators::{Solution, Steps, Tableau, Weight};

/// The first species at t = 40 and at t = 4e5, by SciPy's Radau at a relative tolerance of 1e-12.
const AT_40: f64 = 0.715_827_068_7;
const AT_4E5: f64 = 4.938_274_521e-3;

/// Robertson's kinetics, with each species multiplied by its entry of `sizes` and the time by
/// `duration`.
#[derive(Clone, Copy)]
struct Robertson {
    sizes: [f64; 3],
    duration: f64,
    has_jacobian: bool,
}

const ROBERTSON: Robertson = Robertson { sizes: [1.0; 3], duration: 1.0, has_jacobian: true };

impl Robertson {
    fn species(&self, u: &[f64]) -> [f64; 3] {
        [0, 1, 2].map(|i| u[i] / self.sizes[i])
    }

    fn initial(&self) -> [f64; 3] {
        [self.sizes[0], 0.0, 0.0]
    }
}

impl Reaction<f64> for Robertson {
    fn evaluate(&mut self, out: &mut [f64], _: f64, u: &[f64]) -> Result<()> {
        let [a, b, c] = self.species(u);
        let (slow, fast) = (0.04 * a - 1e4 * b * c, 3e7 * b * b);
        let rates = [-slow, slow - fast, fast];
        (0..3).for_each(|i| out[i] = rates[i] * self.sizes[i] / self.duration);
        Ok(())
    }

    fn differentiable(&mut self) -> Option<&mut dyn Differentiable<f64>> {
        if self.has_jacobian { Some(self) } else { None }
    }
}

impl Differentiable<f64> for Robertson {
    fn jacobian(&mut self, _: f64, u: &[f64]) -> Result<Box<dyn Operator<f64>>> {
        let [_, b, c] = self.species(u);
        let (slow, fast) = ([0.04, -1e4 * c, -1e4 * b], [0.0, 6e7 * b, 0.0]);
        let entry = |i: usize, j: usize| {
            let slope = [-slow[j], slow[j] - fast[j], fast[j]][i];
            slope * self.sizes[i] / self.sizes[j] / self.duration
        };
        Ok(Box::new(Mat::from_fn(3, 3, entry)))
    }

    fn time_derivative(&mut self, out: &mut [f64], _: f64, _: &[f64]) -> Result<()> {
        out.fill(0.0);
        Ok(())
    }
}

fn by_rosenbrock(
    tableau: RosenbrockTableau,
    reaction: impl Reaction<f64>,
    initial: &[f64],
    run: Integration<'_, f64>,
) -> Solution<f64> {
    let a = Mat::<f64>::zeros(initial.len(), initial.len());
    let stepper = Rosenbrock::new(tableau, &a, |j, step| step(&Dense::new(j)?), reaction);
    run.solve(&mut stepper.unwrap(), initial).unwrap()
}

#[test]
fn every_rosenbrock_estimate_sees_the_start_of_robertsons_kinetics() {
    for scheme in ROSENBROCK {
        for tolerance in [1e-5, 1e-6, 1e-7] {
            let run = Integration::new(0.0..40.0, Steps::Tolerance(tolerance));
            let solution = by_rosenbrock((scheme.tableau)(), ROBERTSON, &ROBERTSON.initial(), run);
            let error = (solution.last()[0] - AT_40).abs();
            assert!(error < 10.0 * tolerance, "{}: {error:e} for {tolerance:e}", scheme.name);
        }
    }
}

#[test]
fn embedded_weights_that_miss_a_quadratic_reaction_give_way_to_step_doubling() {
    let (phi, a) = (Weight::phi, Mat::<f64>::zeros(3, 3));
    // The coefficients of exprb43, with and without the entry that couples its stages.
    let estimates = [1.0, 0.0].map(|coupling| {
        let stages = Tableau::builder().stage(0.5, []).stage(1.0, [(2, coupling * phi(1))]);
        let weights = [(2, 16.0 * phi(3) - 48.0 * phi(4)), (3, 12.0 * phi(4) - 2.0 * phi(3))];
        let embedded = [(2, 16.0 * phi(3)), (3, -2.0 * phi(3))];
        let tableau = stages.embedded(embedded).finish_rosenbrock(weights).unwrap();
        Rosenbrock::new(tableau, &a, |j, step| step(&Dense::new(j)?), ROBERTSON).unwrap().estimate()
    });
    assert_eq!(estimates, [Estimate::Embedded, Estimate::Doubling]);
}

#[test]
fn sdirk_needs_no_jacobian_for_robertsons_kinetics() {
    let a = Mat::<f64>::zeros(3, 3);
    for tolerance in [1e-4, 1e-6, 1e-9] {
        for (size, duration) in [(1.0, 1.0), (1e12, 1e-9), (1e5, 1e12)] {
            let [with, without] = [true, false].map(|has_jacobian| {
                let kinetics = Robertson { sizes: [size; 3], duration, has_jacobian };
                let mut stepper = Implicit::new(schemes::sdirk4(), &a, kinetics);
                let run = Integration::new(0.0..4e5 * duration, Steps::Tolerance(tolerance));
                let solution = run.solve(&mut stepper, &kinetics.initial()).unwrap();
                let error = (solution.last()[0] / size - AT_4E5).abs();
                assert!(error < 10.0 * tolerance, "{error:e} for {tolerance:e}");
                solution.summary.steps + solution.summary.rejected_steps
            });
            assert!(4 * without <= 5 * with, "{without} against {with} for {tolerance:e}");
        }
    }
}

#[test]
fn stages_converge_in_components_of_very_different_size() {
    let a = Mat::<f64>::zeros(3, 3);
    let all_sizes = [
        [1.0; 3],
        [1e-12; 3],
        [1.0, 1e-12, 1.0],
        [1.0, 1e12, 1.0],
        [1e12, 1.0, 1e-12],
        [1e-12, 1.0, 1e12],
        [1e9, 1e-9, 1e9],
    ];
    for (sizes, has_jacobian) in all_sizes.into_iter().flat_map(|s| [(s, true), (s, false)]) {
        let kinetics = Robertson { sizes, has_jacobian, ..ROBERTSON };
        // The second species peaks at 3.6e-5.
        let scales = [sizes[0], 3.6e-5 * sizes[1], sizes[2]];
        let smallest = scales.into_iter().fold(f64::INFINITY, f64::min);
        let accuracy = Accuracy::Pointwise(1e-9 * smallest);
        let mut stepper = Implicit::new(schemes::sdirk4(), &a, kinetics);
        stepper.weigh(&scales.map(|scale| smallest / scale));
        let (mut t, mut u) = (0.0, kinetics.initial());
        for end in (0..=100).rev().map(|k| 4e5 * 0.8_f64.powi(k)) {
            stepper.begin(t, &u).unwrap();
            let outcome = stepper.step(&mut u, end - t, accuracy);
            outcome.unwrap_or_else(|error| panic!("{sizes:?}, {has_jacobian}, {t}: {error}"));
            t = end;
        }
        let [first, second, third] = kinetics.species(&u);
        assert!((first - AT_4E5).abs() < 1e-6, "{sizes:?}, {has_jacobian}: {first}");
        assert!((first + second + third - 1.0).abs() < 1e-7, "{sizes:?}, {has_jacobian}");
    }
}

/// One step of the implicit Euler method, of length 1.
fn euler_step(
    reaction: impl Reaction<f64>,
    mut u: [f64; 2],
    bound: f64,
    weights: &[f64],
) -> [f64; 2] {
    let a = Mat::<f64>::zeros(2, 2);
    let mut stepper = Implicit::new(ImplicitMethod::sdirk(1.0, &[]).unwrap(), &a, reaction);
    stepper.weigh(weights);
    stepper.begin(0.0, &u).unwrap();
    stepper.step(&mut u, 1.0, Accuracy::Pointwise(bound)).unwrap();
    u
}

#[test]
fn a_component_below_the_rounding_error_of_another_is_solved_for() {
    let decay = |f: &mut [f64], _: f64, u: &[f64]| f.copy_from_slice(&[0.0, -2e20 * u[1] * u[1]]);
    // x + 2 x^2 = 1 has the root 1/2.
    assert_close(&[1e20 * euler_step(decay, [1.0, 1e-20], 1e-29, &[1e-20, 1.0])[1]], &[0.5], 1e-8);
}

#[test]
fn a_stiff_component_does_not_hide_a_slow_one() {
    let rates = |f: &mut [f64], _: f64, u: &[f64]| f.copy_from_slice(&[1e13 * (1.0 - u[0]), -u[1]]);
    assert_close(&euler_step(rates, [1.0 + 5e-8, 1.0], 1e-7, &[]), &[1.0, 0.5], 1e-6);
}

/// `f = cos(t - start)`.
struct Source {
    start: f64,
}

impl Reaction<f64> for Source {
    fn evaluate(&mut self, out: &mut [f64], t: f64, _: &[f64]) -> Result<()> {
        out[0] = (t - self.start).cos();
        Ok(())
    }

    fn differentiable(&mut self) -> Option<&mut dyn Differentiable<f64>> {
        Some(self)
    }
}

impl Differentiable<f64> for Source {
    fn jacobian(&mut self, _: f64, _: &[f64]) -> Result<Box<dyn Operator<f64>>> {
        Ok(Box::new(mat![[0.0]]))
    }

    fn time_derivative(&mut self, out: &mut [f64], t: f64, _: &[f64]) -> Result<()> {
        out[0] = -(t - self.start).sin();
        Ok(())
    }
}

#[test]
fn a_late_start_costs_no_steps() {
    let a = mat![[0.0]];
    for name in ["exprb43", "epirk4s3a", "sdirk3"] {
        // The later times are rounded to 1.5e-8, which is about the tolerance.
        let [early, late] = [0.0, 1e8].map(|start| {
            let run = Integration::new(start..start + 10.0, Steps::Tolerance(1e-8));
            let solution = match ROSENBROCK.iter().find(|scheme| scheme.name == name) {
                Some(scheme) => by_rosenbrock((scheme.tableau)(), Source { start }, &[0.0], run),
                None => crate::integrators::solve(
                    crate::integrators::named(name),
                    &a,
                    Source { start },
                    &[0.0],
                    run,
                ),
            };
            assert_close(solution.last(), &[10_f64.sin()], 1e-7);
            solution.summary.steps
        });
        assert!(4 * late <= 5 * early, "{name}: {late} against {early}");
    }
}
