//! The explicit methods against closed forms.

use phistep_core::faer::mat;
use phistep_core::{Accuracy, Stepper, vector};
use phistep_integrators::{Explicit, Integration, Steps, schemes};

use crate::integrators::heat;

/// `u' = -u + u^2 cos t`.
fn bernoulli(t: f64) -> f64 {
    1.0 / (t.exp() + 0.5 * (t.cos() - t.sin()))
}

#[test]
fn steps_and_the_output_between_them_have_their_orders() {
    let (a, accuracy) = (mat![[-1.0]], Accuracy::Pointwise(0.0));
    for &method in schemes::EXPLICIT {
        let errors = [0.08, 0.04].map(|h| {
            let reaction = |f: &mut [f64], t: f64, u: &[f64]| f[0] = u[0] * u[0] * t.cos();
            let (mut stepper, [mut end, mut inside]) =
                (Explicit::new(method, &a, reaction), [[0.0]; 2]);
            stepper.begin(1.0, &[bernoulli(1.0)]).unwrap();
            stepper.step(&mut end, h, accuracy).unwrap();
            stepper.interpolate(&mut inside, 0.4 * h, accuracy).unwrap();
            [end[0] - bernoulli(1.0 + h), inside[0] - bernoulli(1.0 + 0.4 * h)]
        });
        let [step, output] = [0, 1].map(|i| (errors[0][i] / errors[1][i]).abs().log2());
        let order = method.order() as f64;
        assert!(
            (step - order - 1.0).abs() < 0.3 && output > order - 0.3,
            "{step}, {output}: {method:?}"
        );
    }
}

#[test]
fn stiffness_costs_steps_and_no_accuracy_and_the_chebyshev_method_least() {
    let (a, shape) = heat(40);
    let exact = |t: f64| Vec::from_iter(shape.iter().map(|p| p * t.cos()));
    let evaluations = |method| {
        let source = |f: &mut [f64], t: f64, _: &[f64]| {
            f.iter_mut().zip(&shape).for_each(|(f, p)| *f = 2.0 * t.cos() - p * t.sin());
        };
        let run = Integration::new(0.0..1.0, Steps::Tolerance(1e-4)).outputs([0.3, 0.7, 1.0]);
        let solution = run.solve(&mut Explicit::new(method, &a, source), &exact(0.0)).unwrap();
        for (&t, u) in solution.times.iter().zip(&solution.states) {
            assert!(vector::max_distance(u, &exact(t)) < 1e-4, "{method:?} at {t}");
        }
        solution.summary.work.reactions as f64
    };
    let radius = 4.0 * 41.0 * 41.0;
    for method in [schemes::BOGACKI_SHAMPINE, schemes::DORMAND_PRINCE] {
        let least = radius / method.stability_limit() * method.stages(0.0) as f64;
        let ratio = evaluations(method) / least;
        assert!((0.95..1.2).contains(&ratio), "{ratio} for {method:?}");
    }
    assert!(evaluations(schemes::RKC) < 0.2 * radius);
}
