//! Bad input, and runs that cannot end.

use phistep_core::faer::mat;
use phistep_core::{Error, Result};
use phistep_dense::Dense;
use phistep_integrators::{ExponentialRk, Integration, Past, Steps, schemes};

fn constant(lags: impl IntoIterator<Item = f64>) -> Result<Past<'static, f64>> {
    Past::new(lags, |u: &mut [f64], _| u[0] = 1.0)
}

/// The end of a run of `u' = -u(t - lag)`, with the first lag.
fn decay(past: &Past<'_, f64>, run: Integration<'_, f64>) -> Result<f64> {
    let reaction = past.reaction(|f, _, _, delayed| f[0] = -delayed[0][0]);
    let action = Dense::new(&mat![[0.0]])?;
    let mut stepper = ExponentialRk::new(schemes::krogstad(), &action, reaction);
    Ok(run.solve(&mut stepper, &[1.0])?.last()[0])
}

#[test]
fn a_lag_is_positive_and_a_history_finite() {
    for lag in [0.0, -1.0, f64::NAN, f64::INFINITY] {
        assert!(matches!(constant([1.0, lag]), Err(Error::OutOfRange { name: "a lag", .. })));
    }
    let past = Past::new([1.0], |u: &mut [f64], t| u[0] = (-0.5 - t).sqrt()).unwrap();
    for steps in [Steps::Fixed(0.1), Steps::Tolerance(1e-4)] {
        let error = decay(&past, Integration::new(0.0..2.0, steps).delays(&past)).unwrap_err();
        assert!(error.to_string().contains("the history is not finite"), "{error}");
    }
}

#[test]
fn a_past_serves_one_run_after_another_but_only_if_it_is_recorded() {
    let (past, run) = (constant([1.0]).unwrap(), || Integration::new(0.0..2.0, Steps::Fixed(0.5)));
    for _ in 0..2 {
        assert!((decay(&past, run().delays(&past)).unwrap() + 0.5).abs() < 1e-14);
        assert!(decay(&past, run()).unwrap_err().to_string().contains("Integration::delays"));
    }
}

#[test]
fn a_request_must_fit_the_run() {
    let (past, action) = (constant([1.0]).unwrap(), Dense::new(&mat![[0.0]]).unwrap());
    let run = || Integration::new(0.0..2.0, Steps::Fixed(0.5)).delays(&past);
    let reaction = |f: &mut [f64], t: f64, _: &[f64]| {
        assert!(matches!(past.delayed(&mut [0.0; 2], 0, t), Err(Error::SizeMismatch { .. })));
        for (index, t) in [(1, t), (0, t + 5.0), (0, f64::NAN)] {
            assert!(matches!(past.delayed(f, index, t), Err(Error::OutOfRange { .. })));
        }
        assert!(decay(&past, run()).unwrap_err().to_string().contains("another run"));
        past.delayed(f, 0, t).unwrap();
    };
    let solution =
        run().solve(&mut ExponentialRk::new(schemes::krogstad(), &action, reaction), &[1.0]);
    assert!((solution.unwrap().last()[0] - 3.5).abs() < 1e-14);
}

#[test]
fn a_short_lag_or_very_many_work_or_meet_the_step_limit() {
    for steps in [Steps::Fixed(0.1), Steps::Tolerance(1e-6)] {
        let run = |past| Integration::new(0.0..1.0, steps).delays(past);
        let roots = (2..200).map(|k| 0.01 * f64::from(k).sqrt());
        let hopeless = [constant([1e-9]), constant([1e-300]), constant(roots)].map(Result::unwrap);
        for past in &hopeless {
            let outcome = decay(past, run(past).max_steps(200));
            assert!(matches!(outcome, Err(Error::StepLimit { limit: 200, .. })));
        }
        // The rate solves r = e^(r lag), and the kink at the start counts for O(lag^2).
        let past = constant([5e-4]).unwrap();
        assert!((decay(&past, run(&past)).unwrap() - (-1.0005_f64).exp()).abs() < 1e-6);
    }
}
