//! The promise of step control, where the schemes lose order or fail to damp.

use phistep_core::{Complex64, Coordinates, PhiAction, Reaction, Result, vector};
use phistep_diagonal::Eigenbasis;
use phistep_integrators::{Integration, Steps, schemes};
use phistep_operators::KroneckerSum;
use phistep_splitting::{SCHEMES, Stabilisation};

use crate::splitting::orders::{error, manufactured, square};
use crate::splitting::{axes, rough, solve, stencil};

fn controlled(tolerance: f64) -> Integration<'static, f64> {
    Integration::new(0.0..1.0, Steps::Tolerance(tolerance)).outputs([0.03, 0.31, 0.77, 1.0])
}

#[test]
fn the_order_lost_on_a_wall_does_not_fool_it() {
    let (a, profile) = square(23);
    let reaction = manufactured(&a, &profile);
    for (scheme, tolerance) in SCHEMES.iter().flat_map(|s| [1e-2, 1e-3].map(|tol| (s, tol))) {
        let solution =
            solve(scheme, &axes(scheme, &a), reaction.clone(), &profile, controlled(tolerance));
        let error = error(&solution, &profile);
        assert!(error <= 10.0 * tolerance, "{}: {error:e} for {tolerance:e}", scheme.name);
    }
}

#[test]
fn a_mode_too_stiff_for_any_step_is_still_damped() {
    // Along each axis the constant is at rest, and the other mode decays at the rate 2e8.
    let a = KroneckerSum::new(vec![stencil(2, [1e8, -1e8, 1e8]); 2]).unwrap();
    let (initial, basis) = ([1.0, 0.0, 0.3, 0.7], Eigenbasis::new(&a).unwrap());
    let none = |f: &mut [f64], _: f64, _: &[f64]| f.fill(0.0);
    let trapezoidal = schemes::NAMED.iter().find(|named| named.name == "crank-nicolson").unwrap();
    let baseline = controlled(1e-4).solve(&mut *trapezoidal.stepper(&basis, &a, none), &initial);
    let ours =
        SCHEMES.iter().map(|s| (s.name, solve(s, &axes(s, &a), none, &initial, controlled(1e-4))));
    for (name, solution) in ours.chain([(trapezoidal.name, baseline.unwrap())]) {
        for (&t, u) in solution.times.iter().zip(&solution.states) {
            let error = vector::max_distance(u, &basis.exp_times(t, &initial, 0.0).unwrap());
            assert!(error <= 1e-3, "{name}: {error:e} at t = {t}");
        }
        assert!(solution.summary.steps < 1000, "{name}: {:?}", solution.summary);
    }
}

#[test]
fn the_phase_errors_of_waves_do_not_add_up_beyond_it() {
    let line = stencil(4, [5.0, -10.0, 5.0].map(|weight| Complex64::I * weight));
    let a = KroneckerSum::new(vec![line; 2]).unwrap();
    let (initial, basis) = (rough(16), Eigenbasis::new(&a).unwrap());
    let turn = |f: &mut [Complex64], _: f64, u: &[Complex64]| {
        vector::update(f, u, |_, u| Complex64::I * u)
    };
    let mut exact = basis.exp_times(1.0.into(), &initial, 0.0).unwrap();
    exact.iter_mut().for_each(|u| *u *= Complex64::cis(1.0));
    for (scheme, tolerance) in SCHEMES.iter().flat_map(|s| [1e-2, 1e-5].map(|tol| (s, tol))) {
        let run = Integration::new(0.0..1.0, Steps::Tolerance(tolerance));
        let error = vector::max_distance(
            solve(scheme, &axes(scheme, &a), turn, &initial, run).last(),
            &exact,
        );
        assert!(error <= 10.0 * tolerance, "{}: {error:e} for {tolerance:e}", scheme.name);
    }
}

/// A reaction in terms of a state that is a millionth of the solution.
struct Scaled<R>(R);

fn times(x: &[f64], factor: f64) -> Vec<f64> {
    x.iter().map(|x| factor * x).collect()
}

impl<R: Reaction<f64>> Reaction<f64> for Scaled<R> {
    fn evaluate(&mut self, out: &mut [f64], t: f64, state: &[f64]) -> Result<()> {
        self.0.evaluate(out, t, &times(state, 1e6)).map(|()| vector::scale(out, 1e-6))
    }

    fn coordinates(&mut self) -> &mut dyn Coordinates<f64> {
        self
    }
}

impl<R> Coordinates<f64> for Scaled<R> {
    fn encode(&mut self, _: f64, u: &[f64]) -> Result<Vec<f64>> {
        Ok(times(u, 1e-6))
    }

    fn decode(&mut self, u: &mut [f64], _: f64, state: &[f64]) -> Result<()> {
        u.copy_from_slice(&times(state, 1e6));
        Ok(())
    }

    fn difference_norm(&mut self, difference: &[f64]) -> Result<f64> {
        Ok(1e6 * vector::max_norm(difference))
    }
}

#[test]
fn it_is_met_in_the_coordinates_of_a_wrapped_reaction() {
    let a = KroneckerSum::new(vec![stencil(3, [2.0, -4.0, 1.0]); 3]).unwrap();
    let profile = rough(27);
    for scheme in SCHEMES {
        let axes = axes(scheme, &a).stabilised(Stabilisation::new(1.0).unwrap());
        let reaction = Scaled(manufactured(&a, &profile));
        let error = error(&solve(scheme, &axes, reaction, &profile, controlled(1e-8)), &profile);
        assert!(error <= 1e-7, "{}: {error:e}", scheme.name);
    }
}
