use std::f64::consts::PI;
use std::ops::ControlFlow;

use phistep_core::conformance::assert_close;
use phistep_core::faer::{Mat, mat};
use phistep_core::{Error, Reaction, Result, vector};
use phistep_dense::Dense;
use phistep_integrators::{
    Accepted, Event, ExponentialRk, Failure, Integration, Observer, Solution, Steps, Stop, schemes,
};

type Outcome = Result<Solution<f64>, Failure<f64>>;

fn solve(
    a: Mat<f64>,
    reaction: impl Reaction<f64>,
    initial: &[f64],
    run: Integration<'_, f64>,
) -> Outcome {
    run.solve(
        &mut ExponentialRk::new(schemes::krogstad(), &Dense::new(&a).unwrap(), reaction),
        initial,
    )
}

/// Solves `u' = a u + f(t, u)` from `u = 1`.
fn scalar(a: f64, f: impl Fn(f64, f64) -> f64, run: Integration<'_, f64>) -> Outcome {
    solve(mat![[a]], |out: &mut [f64], t: f64, u: &[f64]| out[0] = f(t, u[0]), &[1.0], run)
}

#[test]
fn the_last_step_is_shortened_and_events_are_found_between_steps() {
    let run = || Integration::new(0.0..0.7, Steps::Fixed(0.3));
    let solution = scalar(-2.0, |_, _| 0.0, run().event(Event::record(|_, u| u[0] - 0.5))).unwrap();
    assert_close(solution.last(), &[0.2465969639416065], 1e-15);
    assert_close(&[solution.summary.crossings[0].time], &[0.3465735902799727], 1e-15);
    assert_eq!((solution.summary.steps, solution.summary.stop), (3, Stop::End));

    let stopped = run()
        .outputs([0.32, 0.4])
        .event(Event::stop(|_, u| u[0] - 0.5))
        .event(Event::record(|t, _| t - 0.5));
    let solution = scalar(-2.0, |_, _| 0.0, stopped).unwrap();
    assert_close(&solution.times, &[0.32, 0.3465735902799727], 1e-15);
    assert_close(solution.last(), &[0.5], 1e-15);
    assert!(
        matches!(solution.summary.crossings[..], [only] if solution.summary.stop == Stop::Event(only) && !only.rising)
    );
}

#[test]
fn every_crossing_of_an_oscillation_is_recorded_under_step_control() {
    let run = Integration::new(0.0..10.0, Steps::Tolerance(1e-9)).event(Event::record(|_, u| u[0]));
    let crossings = scalar(0.0, |t, _| -t.sin(), run).unwrap().summary.crossings;
    let times: Vec<f64> = crossings.iter().map(|crossing| crossing.time).collect();
    assert_close(&times, &[0.5 * PI, 1.5 * PI, 2.5 * PI], 1e-8);
}

#[test]
fn a_span_that_is_a_multiple_of_the_step_gets_no_sliver() {
    for (end, h, steps) in [(0.9, 0.3, 3), (1.1, 0.1, 11), (1.0, 5.0, 1)] {
        let summary = scalar(-1.0, |_, u| u * u, Integration::new(0.0..end, Steps::Fixed(h)))
            .unwrap()
            .summary;
        assert_eq!((summary.steps, summary.time, summary.work.preparations), (steps, end, 1));
        assert_eq!((summary.work.reactions, summary.work.phi_actions), (4 * steps, 5 * steps));
    }
}

#[test]
fn output_between_steps_works_with_a_mass_matrix() {
    // M^-1 K for M = [2 1; 1 2] and K = [-3 1; 1 -1].
    let a = mat![[2.0, -1.0], [-1.0, 2.0]] / 3.0 * mat![[-3.0, 1.0], [1.0, -1.0]];
    let run = Integration::new(0.0..0.5, Steps::Fixed(0.1)).outputs([0.25]);
    let solution =
        solve(a, |f: &mut [f64], _: f64, _: &[f64]| f.fill(0.0), &[1.0, 0.0], run).unwrap();
    assert_close(solution.last(), &[0.5909068866203887, 0.2807640675745364], 1e-15);
}

#[test]
fn outputs_keep_the_order_and_leave_the_steps_alone() {
    let at = |h: f64, times: &[f64]| {
        scalar(
            -1.0,
            |_, u| -u * u,
            Integration::new(0.0..1.0, Steps::Fixed(h)).outputs(times.to_vec()),
        )
        .unwrap()
    };
    let error = |h| {
        let solution = at(h, &[0.123, 0.377, 0.859]);
        let exact: Vec<f64> = solution.times.iter().map(|t| 1.0 / (2.0 * t.exp() - 1.0)).collect();
        vector::max_distance(&solution.states.concat(), &exact)
    };
    assert_close(&[(error(0.01) / error(0.005)).log2()], &[4.0], 0.2);
    assert_eq!(at(0.1, &[0.0, 0.37, 0.37, 1.0]).last(), at(0.1, &[1.0]).last());
}

#[test]
fn a_start_far_from_zero_costs_no_accuracy() {
    let times = [1e9 + 0.25, 1e9 + 1.0];
    for steps in [Steps::Fixed(1e-3), Steps::Tolerance(1e-12)] {
        let solution =
            scalar(0.0, |_, u| -u * u, Integration::new(1e9..1e9 + 1.0, steps).outputs(times))
                .unwrap();
        assert_close(&solution.states.concat(), &[0.8, 0.5], 1e-11);
    }
}

#[test]
fn a_stage_outside_the_domain_shrinks_the_step() {
    let run = || Integration::new(0.0..1.9, Steps::Tolerance(1e-8)).first_step(1.9);
    let solution = scalar(0.0, |_, u| -u.sqrt(), run()).unwrap();
    assert_close(solution.last(), &[0.0025], 1e-7);
    assert!(solution.summary.rejected_steps > 0);

    let failure =
        solve(mat![[0.0]], |_: &mut [f64], _: f64, _: &[f64]| (), &[f64::NAN], run()).unwrap_err();
    assert!(
        matches!(failure.error, Error::NonFinite { .. })
            && failure.partial.summary.work.reactions == 0
    );
}

#[test]
fn blow_up_names_its_time_and_keeps_the_outputs() {
    let run = |steps| Integration::new(0.0..2.0, steps).outputs([0.5, 0.9, 1.5]);
    let failure = scalar(0.0, |_, u| u * u, run(Steps::Tolerance(1e-8))).unwrap_err();
    assert!(
        matches!(failure.error, Error::BlowUp { time, .. } if (time - 1.0).abs() < 1e-7),
        "{failure}"
    );
    assert_close(&failure.partial.states.concat(), &[2.0, 10.0], 1e-6);

    let failure = scalar(0.0, |_, u| u * u, run(Steps::Fixed(0.01))).unwrap_err();
    assert!(
        matches!(failure.error, Error::Diverged { time } if (time - 1.0).abs() < 0.03),
        "{failure}"
    );
    assert_eq!(failure.partial.times, [0.5, 0.9]);
}

#[test]
fn hopeless_runs_end_with_their_cause() {
    struct Fatal;
    impl Reaction<f64> for Fatal {
        fn evaluate(&mut self, out: &mut [f64], time: f64, _: &[f64]) -> Result<()> {
            out[0] = 0.0;
            if time < 0.5 {
                Ok(())
            } else {
                Err(Error::Reaction { time, reason: "no table".into(), recoverable: false })
            }
        }
    }
    let run = || Integration::new(0.0..1.0, Steps::Tolerance(1e-6));
    let failure = solve(mat![[0.0]], Fatal, &[1.0], run()).unwrap_err();
    assert!(
        matches!(failure.error, Error::Reaction { .. })
            && failure.partial.summary.rejected_steps == 0
    );

    let undefined = scalar(0.0, |t, _| (0.3 - t).sqrt(), run()).unwrap_err().error;
    assert!(
        matches!(&undefined, Error::StepTooSmall { time, cause, .. } if (time - 0.3).abs() < 1e-9 && cause.contains("not finite"))
    );
    let stiff = scalar(0.0, |t, u| 1e9 * (t.cos() - u), run().max_steps(100)).unwrap_err().error;
    assert!(matches!(stiff, Error::StepLimit { limit: 100, .. }), "{stiff}");
}

#[test]
fn bad_settings_are_refused() {
    let fixed = |h| Integration::new(0.0..1.0, Steps::Fixed(h));
    let adaptive = |tolerance| Integration::new(0.0..1.0, Steps::Tolerance(tolerance));
    let steps = [0.0, -1.0, f64::NAN, 1e-30].into_iter().flat_map(|x| [fixed(x), adaptive(x)]);
    let others = [
        Integration::new(1.0..1.0, Steps::Fixed(0.1)),
        fixed(0.1).outputs([0.5, 0.2]),
        fixed(0.1).outputs([1.5]),
        adaptive(1e-3).first_step(0.0),
        adaptive(1e-3).max_step(|_| f64::NAN),
    ];
    for run in steps.chain(others) {
        assert!(matches!(
            scalar(0.0, |_, _| 0.0, run).unwrap_err().error,
            Error::OutOfRange { .. }
        ));
    }
}

#[test]
fn an_observer_sees_each_step_and_can_stop_the_run() {
    struct Until(Vec<f64>);
    impl Observer<f64> for Until {
        fn step(&mut self, step: &mut Accepted<'_, '_, f64>) -> ControlFlow<()> {
            self.0.extend([step.time(), step.length(), step.solution().unwrap()[0]]);
            if step.time() < 0.5 { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
        }
    }
    let (action, mut observer) = (Dense::new(&mat![[0.0]]).unwrap(), Until(Vec::new()));
    let mut stepper =
        ExponentialRk::new(schemes::euler(), &action, |f: &mut [f64], _: f64, _: &[f64]| {
            f[0] = 2.0
        });
    let summary = Integration::new(0.0..1.0, Steps::Fixed(0.25))
        .run(&mut stepper, &[0.0], &mut observer)
        .unwrap();
    assert_eq!((summary.stop, summary.time), (Stop::Observer, 0.5));
    assert_eq!(observer.0, [0.25, 0.25, 0.5, 0.5, 0.25, 1.0]);
}
