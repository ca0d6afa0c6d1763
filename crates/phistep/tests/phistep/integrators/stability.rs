//! Growth factors against the steppers and against closed forms.

use phistep_core::conformance::assert_close;
use phistep_core::faer::mat;
use phistep_core::{Complex64, Error};
use phistep_integrators::schemes::NAMED;
use phistep_integrators::{Integration, Steps};

use crate::integrators::{named, solve};

#[test]
fn every_run_ends_up_growing_by_the_growth_factor() {
    let (c, lambda) = (Complex64::new(-0.05, 0.2), Complex64::new(0.04, -0.02));
    let reaction = |f: &mut [Complex64], _: f64, u: &[Complex64]| f[0] = lambda * u[0];
    for scheme in NAMED {
        let run = Integration::new(0.0..200.0, Steps::Fixed(1.0)).outputs([199.0, 200.0]);
        let u = solve(scheme, &mat![[c]], reaction, &[Complex64::ONE], run).states.concat();
        let factor = scheme.growth_factor(c, lambda).unwrap();
        assert!((u[1] / u[0] - factor).norm() < 1e-10, "{}: {factor}", scheme.name);
    }
}

#[test]
fn real_arguments_may_give_a_complex_factor() {
    // Without f, backward differences give 5 r^2 - 4 r + 1 = 0.
    let factor = named("ab2bd2").growth_factor(-1.0, 0.0).unwrap();
    assert_close(&[factor.re, factor.im.abs()], &[0.4, 0.2], 1e-15);
    assert_close(&[named("etd6").growth_factor(-2.0, 0.0).unwrap().re], &[(-2_f64).exp()], 1e-15);
    assert!(matches!(named("etd2").growth_factor(f64::NAN, 0.0), Err(Error::NonFinite { .. })));
    assert!(matches!(named("etd2").growth_factor(1e3, 1.0), Err(Error::Overflow { .. })));
}
