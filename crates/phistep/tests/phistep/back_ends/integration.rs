//! Every back end under an integrator, against a closed form.

use std::f64::consts::PI;

use phistep::prelude::*;
use phistep::vector;

use super::{Failures, applicable, stencil};

/// `u' = A u + u^2 + source` with the solution `cos(t) sin(pi x)`, whose shape is an eigenvector.
#[test]
fn every_back_end_integrates_to_the_tolerance_and_with_the_order() {
    let (n, scale) = (39, 160.0);
    let a = stencil(n, [scale, -2.0 * scale, scale]);
    let shape = Vec::from_iter((1..=n).map(|i| (PI * i as f64 / 40.0).sin()));
    let eigenvalue = -4.0 * scale * (PI / 80.0).sin().powi(2);
    let reaction = |f: &mut [f64], t: f64, u: &[f64]| {
        for ((f, u), s) in f.iter_mut().zip(u).zip(&shape) {
            *f = u * u - (t.cos() * s).powi(2) - (t.sin() + eigenvalue * t.cos()) * s;
        }
    };
    let exact = Vec::from_iter(shape.iter().map(|s| 1_f64.cos() * s));
    let mut failures = Failures::default();
    for (back_end, action) in applicable(&a) {
        let error = |steps| {
            let mut stepper =
                ExponentialRk::new(schemes::hochbruck_ostermann(), &*action, reaction);
            let solution = Integration::new(0.0..1.0, steps).solve(&mut stepper, &shape)?;
            Ok(vector::max_distance(solution.last(), &exact))
        };
        failures.check(format!("{back_end:?}"), error(Steps::Tolerance(1e-7)), 1e-7);
        let ratio =
            error(Steps::Fixed(0.125)).and_then(|coarse| Ok(coarse / error(Steps::Fixed(0.0625))?));
        failures.check(format!("{back_end:?}, order"), ratio.map(|r| (r.log2() - 4.0).abs()), 0.2);
    }
    failures.assert_none();
}
