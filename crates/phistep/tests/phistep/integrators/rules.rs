//! Steps by a rule of the caller.

use phistep_core::conformance::assert_close;
use phistep_core::faer::mat;
use phistep_core::{Coordinates, Error, Reaction, Result};
use phistep_dense::Dense;
use phistep_integrators::{ExponentialRk, Integration, Solution, energy_steps, schemes};

/// `u' = -u` from 1, by the explicit Euler method.
fn decay(run: Integration<'_, f64>) -> Result<Solution<f64>> {
    let zero = Dense::new(&mat![[0.0]])?;
    let rate: fn(&mut [f64], f64, &[f64]) = |f, _, u| f[0] = -u[0];
    run.solve(&mut ExponentialRk::new(schemes::euler(), &zero, rate), &[1.0]).map_err(|f| f.error)
}

#[test]
fn the_rule_gives_each_step_and_the_last_lands() {
    let mut lengths = [0.1, 0.2, 0.4, 0.8].into_iter();
    let found = decay(Integration::by_rule(0.0..1.0, |_, _| lengths.next().unwrap())).unwrap();
    assert_close(found.last(), &[0.9 * 0.8 * 0.6 * 0.7], 1e-15);
    assert_eq!(decay(Integration::by_rule(0.0..1.0, |_, _| 0.1)).unwrap().summary.steps, 10);
}

#[test]
fn a_falling_energy_shortens_the_steps() {
    let mut rule = energy_steps(|u: &[f64]| u[0], 0.01..=0.5, 3.0);
    let lengths =
        [(0.0, 9.0), (2.0, 7.0), (3.0, 7.0), (4.0, -1e3)].map(|(t, energy)| rule(t, &[energy]));
    assert_close(&lengths, &[0.01, 0.25, 0.5, 0.01], 1e-15);
}

#[test]
fn a_rule_that_goes_nowhere_is_an_error() {
    let undefined = energy_steps(|_: &[f64]| f64::NAN, 0.01..=0.5, 1.0);
    assert!(matches!(
        decay(Integration::by_rule(0.0..1.0, undefined)),
        Err(Error::OutOfRange { .. })
    ));
    let crawling = Integration::by_rule(0.0..1.0, |_, _| 1e-300).max_steps(50);
    assert!(matches!(decay(crawling), Err(Error::StepLimit { .. })));
}

/// `u' = -u` in the state `u / 2`. It counts how often the solution is decoded.
struct Halved<'a>(&'a mut usize);

impl Reaction<f64> for Halved<'_> {
    fn evaluate(&mut self, out: &mut [f64], _t: f64, u: &[f64]) -> Result<()> {
        out[0] = -u[0];
        Ok(())
    }

    fn coordinates(&mut self) -> &mut dyn Coordinates<f64> {
        self
    }
}

impl Coordinates<f64> for Halved<'_> {
    fn encode(&mut self, _t: f64, u: &[f64]) -> Result<Vec<f64>> {
        Ok(vec![0.5 * u[0]])
    }

    fn decode(&mut self, u: &mut [f64], _t: f64, state: &[f64]) -> Result<()> {
        (u[0], *self.0) = (2.0 * state[0], *self.0 + 1);
        Ok(())
    }

    fn difference_norm(&mut self, difference: &[f64]) -> Result<f64> {
        Ok(2.0 * difference[0].abs())
    }
}

#[test]
fn a_guarded_step_is_decoded_once() {
    let (zero, mut decodings, mut seen) = (Dense::new(&mat![[0.0]]).unwrap(), 0, Vec::new());
    let run = Integration::by_rule(0.0..1.0, |_, _| 0.25).guard(|_, before, after| {
        seen.extend([before[0], after[0]]);
        Ok(())
    });
    let found =
        run.solve(&mut ExponentialRk::new(schemes::euler(), &zero, Halved(&mut decodings)), &[1.0]);
    assert_close(&seen, &[0, 1, 1, 2, 2, 3, 3, 4].map(|n| 0.75_f64.powi(n)), 1e-15);
    assert_close(found.unwrap().last(), &[0.75_f64.powi(4)], 1e-15);
    assert_eq!(decodings, 4);
}
