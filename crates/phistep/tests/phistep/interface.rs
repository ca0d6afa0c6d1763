//! The promises that the snapshot of the interface cannot see: stored forms and automatic traits.

use std::fmt::Debug;

use phistep::krylov::{BlockOptions, KrylovMethod, KrylovOptions, RestartOptions};
use phistep::prelude::*;
use phistep::rational::RationalOptions;
use phistep::rational_krylov::{Poles, RationalKrylovOptions};
use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::{from_value, json, to_value};

#[track_caller]
fn assert_returns<S: Serialize + DeserializeOwned + PartialEq + Debug>(value: S) {
    assert_eq!(from_value::<S>(to_value(&value).unwrap()).unwrap(), value);
}

#[test]
fn options_and_results_return_from_json() {
    let mut options = RationalKrylovOptions::default();
    options.poles = Poles::extended(2, 10.0).of_operator();
    assert_returns(options);
    assert_returns((KrylovOptions::of(KrylovMethod::Phipm), BlockOptions::default()));
    assert_returns((RestartOptions::default(), RationalOptions::default()));
    assert_returns((Axis::periodic(0.0, 1.0, 8), Side::YMax, Condition::NEUMANN));

    let phi = Diagonal::new(&[Complex64::I]).unwrap();
    let none = |f: &mut [Complex64], _: f64, _: &[Complex64]| f.fill(Complex64::ZERO);
    let mut stepper = ExponentialRk::new(schemes::krogstad(), &phi, none);
    let run = Integration::new(0.0..2.0, Steps::Fixed(0.5)).event(Event::stop(|t, _| t - 1.2));
    assert_returns(run.solve(&mut stepper, &[Complex64::ONE]).unwrap());
}

#[test]
fn stored_options_may_lack_keys_and_cannot_break_an_invariant() {
    let options: KrylovOptions = from_value(json!({ "max_dimension": 40 })).unwrap();
    assert_eq!((options.method, options.max_dimension), (KrylovMethod::Kiops, 40));
    assert_eq!(from_value::<Steps>(json!({ "Tolerance": 0.5 })).unwrap(), Steps::Tolerance(0.5));
    let poles = json!({ "first": [[1.0, 2.0]], "cycle": [], "of_operator": false });
    assert_eq!(from_value::<Poles>(poles).unwrap(), Poles::once([Complex64::new(1.0, 2.0)]));
}

/// A stepper written with the former name of `save_or_restore`, around one of ours.
#[test]
#[expect(deprecated)]
fn both_names_save_a_stepper() {
    use phistep::{Archive, Result, Stepper};

    struct Wrapper<S>(S);

    impl<S: Stepper<f64>> Stepper<f64> for Wrapper<S> {
        fn dim(&self) -> usize {
            self.0.dim()
        }
        fn order(&self) -> usize {
            self.0.order()
        }
        fn begin(&mut self, t: f64, state: &[f64]) -> Result<()> {
            self.0.begin(t, state)
        }
        fn step(&mut self, next: &mut [f64], h: f64, accuracy: Accuracy) -> Result<()> {
            self.0.step(next, h, accuracy)
        }
        fn keep(&mut self, archive: &mut Archive) -> Result<()> {
            archive.keep(&mut 7_usize)?;
            archive.keep_all(&mut [8.0])?;
            self.0.keep(archive)
        }
    }

    let (phi, none) = (Diagonal::new(&[-1.0]).unwrap(), |_: &mut [f64], _: f64, _: &[f64]| ());
    let mut stepper = Wrapper(ExponentialRk::new(schemes::krogstad(), &phi, none));
    stepper.begin(0.0, &[1.0]).unwrap();
    stepper.step(&mut [0.0], 0.5, Accuracy::Pointwise(0.0)).unwrap();
    let mut archive = Archive::default();
    stepper.save_or_restore(&mut archive).unwrap();
    // Our stepper saves the list of its last step length.
    assert_eq!(archive.into_numbers(), [7.0, 1.0, 8.0, 1.0, 0.5]);
}

/// The former names of types still compile.
#[expect(deprecated)]
const _: fn() -> phistep::Result<()> = || {
    use phistep::{fem, integrators::Baseline, splitting::Bound, splitting::Scheme};
    let _: (Term, fem::Term) = (Term::value(), fem::Term::value(1.0));
    let _: (Baseline, &Scheme) = (Baseline::sdirk(1.0, &[])?, Scheme::named("etd-rdp")?);
    let _ = |phistep::Term { order, .. }: phistep::Term<f64>, _: Bound<'_, f64>| order;
    Ok(())
};

/// It has only to compile.
const _: fn() = || {
    fn crosses_threads<S: Send + Sync + Debug>() {}
    crosses_threads::<(phistep::Error, phistep::integrators::Solution<f64>, Tableau, Composition)>(
    );
    crosses_threads::<(Fd2<f64>, Fem<f64>, Compact<f64>, Fourier<f64>, Galerkin<f64>)>();
    crosses_threads::<(Sparse<f64>, Banded<f64>, KroneckerSum<f64>, Tensor<f64>, Mesh)>();
    crosses_threads::<(Dense<f64>, Eigenbasis<f64>, Krylov<'_, f64>, Chebyshev<'_, f64>)>();
    crosses_threads::<(RationalKrylov<'_, f64>, Rational<'_, f64>)>();
};
