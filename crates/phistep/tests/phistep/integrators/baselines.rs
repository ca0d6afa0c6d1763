//! Newton's method, the factors, and tables of one's own.

use phistep_core::conformance::assert_close;
use phistep_core::faer::{Mat, mat};
use phistep_core::{Complex64, Differentiable, Error, Operator, Reaction, Result};
use phistep_integrators::{Implicit, ImplicitMethod, Integration, Steps, schemes};

use crate::integrators::{heat, named, solve};

/// `f = 1e6 (cos(t)^3 - u^3) - sin(t)`, with its Jacobian if `offers_it`.
struct StiffCubic {
    offers_it: bool,
}

impl Reaction<f64> for StiffCubic {
    fn evaluate(&mut self, out: &mut [f64], t: f64, u: &[f64]) -> Result<()> {
        out[0] = 1e6 * (t.cos().powi(3) - u[0].powi(3)) - t.sin();
        Ok(())
    }

    fn differentiable(&mut self) -> Option<&mut dyn Differentiable<f64>> {
        if self.offers_it { Some(self) } else { None }
    }
}

impl Differentiable<f64> for StiffCubic {
    fn jacobian(&mut self, _: f64, u: &[f64]) -> Result<Box<dyn Operator<f64>>> {
        Ok(Box::new(mat![[-3e6 * u[0] * u[0]]]))
    }

    fn time_derivative(&mut self, _: &mut [f64], _: f64, _: &[f64]) -> Result<()> {
        unreachable!("SDIRK does not need it")
    }
}

#[test]
fn sdirk_takes_long_steps_on_a_stiff_reaction_and_uses_its_jacobian() {
    let [without, with] = [false, true].map(|offers_it| {
        let (reaction, run) =
            (StiffCubic { offers_it }, Integration::new(0.0..1.0, Steps::Fixed(0.1)));
        let solution = solve(named("sdirk3"), &mat![[0.0]], reaction, &[1.0], run);
        assert_close(solution.last(), &[1_f64.cos()], 1e-7);
        solution.summary.work.reactions
    });
    assert!(3 * with < 2 * without, "{with} against {without}");
}

#[test]
fn a_stage_is_solved_to_rounding_for_a_reaction_that_is_not_analytic() {
    let (n, h) = (30, 0.5);
    let (second, bump) = heat(n);
    let a = Mat::from_fn(n, n, |i, j| Complex64::I * 0.01 * second[(i, j)]);
    let cubic = |f: &mut [Complex64], _: f64, u: &[Complex64]| {
        f.iter_mut().zip(u).for_each(|(f, u)| *f = Complex64::I * u.norm_sqr() * u);
    };
    // The implicit Euler step from end - h (A end + f(end)) gives end.
    let end = Vec::from_iter(bump.iter().map(|&x| Complex64::new(3.0 * x, 16.0 * x * x)));
    let [mut linear, mut rate] = [end.clone(), end.clone()];
    a.apply(&mut linear, &end);
    cubic(&mut rate, 0.0, &end);
    let start = Vec::from_iter((0..n).map(|i| end[i] - h * (linear[i] + rate[i])));
    let mut stepper = Implicit::new(ImplicitMethod::sdirk(1.0, &[]).unwrap(), &a, cubic);
    let solution = Integration::new(0.0..h, Steps::Fixed(h)).solve(&mut stepper, &start).unwrap();
    assert_close(solution.last(), &end, 1e-13);
}

#[test]
fn crank_nicolson_solves_the_trapezoidal_rule() {
    let ((a, start), h) = (heat(30), 0.5);
    let cubic = |f: &mut [f64], t: f64, u: &[f64]| {
        f.iter_mut().zip(u).for_each(|(f, u)| *f = 5.0 * t - 40.0 * u * u * u);
    };
    let run = Integration::new(0.0..h, Steps::Fixed(h));
    let end = solve(named("crank-nicolson"), &a, cubic, &start, run).states.concat();
    // Half an explicit step from either side ends at the same point.
    let [forwards, backwards] = [(0.0, &start, h), (h, &end, -h)].map(|(t, u, h)| {
        let [mut linear, mut rate] = [u.clone(), u.clone()];
        a.apply(&mut linear, u);
        cubic(&mut rate, t, u);
        Vec::from_iter((0..u.len()).map(|i| u[i] + 0.5 * h * (linear[i] + rate[i])))
    });
    assert_close(&forwards, &backwards, 1e-11);
}

#[test]
fn a_stage_without_a_solution_is_an_error() {
    let (a, square) = (mat![[0.0]], |f: &mut [f64], _: f64, u: &[f64]| f[0] = u[0] * u[0]);
    let mut stepper = Implicit::new(schemes::sdirk2(), &a, square);
    let failure =
        Integration::new(0.0..2.0, Steps::Fixed(2.0)).solve(&mut stepper, &[1.0]).unwrap_err();
    assert!(matches!(failure.error, Error::NoConvergence { .. }), "{failure}");
}

#[test]
fn a_step_length_is_factored_once() {
    let (a, bump) = heat(10);
    let source = |f: &mut [f64], t: f64, _: &[f64]| f.fill(t);
    let work = |name, end| {
        let run = Integration::new(0.0..end, Steps::Fixed(0.01)).outputs([0.555, 0.556, 0.557]);
        solve(named(name), &a, source, &bump, run).summary.work
    };
    // One for the steps, one for each output, and one for a start-up.
    assert_eq!([work("sdirk3", 1.0), work("ab4bd4", 1.0)].map(|work| work.factorisations), [4, 5]);
    let more = work("ab2am2", 2.0) - work("ab2am2", 1.0);
    assert_eq!((more.reactions, more.solves, more.products), (100, 100, 0));
}

#[test]
fn malformed_baselines_are_refused() {
    assert_eq!(ImplicitMethod::multistep(&[1.0, -1.0], &[1.0, 0.0], &[1.0]).unwrap().order(), 1);
    for (beta, gamma) in [([0.0, 1.0], 1.0), ([1.0, 0.0], 2.0), ([1.0, f64::NAN], 1.0)] {
        assert!(ImplicitMethod::multistep(&[1.0, -1.0], &beta, &[gamma]).is_err());
    }
    assert!(ImplicitMethod::multistep(&[], &[], &[]).is_err());
    assert!(
        ImplicitMethod::sdirk(0.5, &[]).is_err()
            && ImplicitMethod::sdirk(0.5, &[&[0.25, 0.25]]).is_err()
    );
}
