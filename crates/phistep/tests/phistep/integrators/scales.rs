//! Absolute and per-component scales, against closed forms.

use phistep_core::faer::Mat;
use phistep_core::{Error, vector};
use phistep_dense::Dense;
use phistep_integrators::{ExponentialRk, Integration, Scale, Steps, schemes};

use crate::integrators::{named, solve};

/// `c' = -c^2 / c(0)` in each component, so that `c = c(0) / (1 + t)`.
const INITIAL: [f64; 3] = [1e-9, 1.0, 1e12];

fn dimerisation(f: &mut [f64], _: f64, c: &[f64]) {
    (0..3).for_each(|i| f[i] = -[30.0, 0.0, 0.1][i] * c[i] * c[i] / INITIAL[i]);
}

#[test]
fn each_component_meets_the_tolerance_at_its_own_scale() {
    for name in ["krogstad", "abm4", "lawson4"] {
        for scale in [Scale::fixed, Scale::at_least, |size| Scale::own(1e-6 * size)] {
            let run = Integration::new(0.0..1.0, Steps::Tolerance(1e-7)).scales(INITIAL.map(scale));
            let solution = solve(named(name), &Mat::zeros(3, 3), dimerisation, &INITIAL, run);
            let found =
                Vec::from_iter(solution.last().iter().zip(INITIAL).map(|(c, size)| c / size));
            assert!(vector::max_distance(&found, &[1.0 / 31.0, 1.0, 1.0 / 1.1]) < 1e-6, "{name}");
            assert_eq!(solution.summary.peaks, INITIAL);
        }
    }
}

#[test]
fn scales_that_do_not_fit_are_refused() {
    let action = Dense::new(&Mat::zeros(3, 3)).unwrap();
    let unfit = [
        vec![],
        vec![Scale::fixed(1.0); 2],
        vec![Scale::own(0.0)],
        vec![Scale::fixed(f64::NAN)],
        vec![Scale::rate_of(0)],
    ];
    for scales in unfit {
        let mut stepper = ExponentialRk::new(schemes::krogstad(), &action, dimerisation);
        let run = Integration::new(0.0..1.0, Steps::Tolerance(1e-6)).scales(scales);
        assert!(matches!(
            run.solve(&mut stepper, &INITIAL).unwrap_err().error,
            Error::OutOfRange { .. }
        ));
    }
}

#[test]
fn output_times_may_miss_the_span_by_rounding() {
    let times = (0..=3).map(|k| 0.1 * f64::from(k));
    let run = Integration::new(0.0..0.3, Steps::Fixed(0.1)).outputs(times);
    let solution = solve(named("krogstad"), &Mat::zeros(3, 3), dimerisation, &INITIAL, run);
    assert_eq!(solution.times, [0.0, 0.1, 0.2, 0.3]);
}
