//! One property suite for each trait, to be called from the tests of every implementation.
//!
//! The suites are seeded, so a run can be repeated. They panic on a violation, and a NaN is one.

mod linear;
mod space;
mod time;

use num_complex::Complex64;
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed, TestCaseResult, TestRunner};

pub use linear::{operator, phi_action, resolvent};
pub use space::discretisation;
pub use time::{flow, reaction, stepper};

use crate::{Scalar, vector};

/// The settings of all property tests in phistep: seeded, with no files written.
pub fn config(cases: u32) -> Config {
    Config { cases, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() }
}

/// Scalars whose parts lie between -1 and 1.
pub fn scalars<T: Scalar>() -> impl Strategy<Value = T> + Clone {
    (-1.0..1.0, -1.0..1.0).prop_map(|(re, im)| T::from_complex(Complex64::new(re, im)))
}

/// Vectors of [`scalars`].
pub fn vectors<T: Scalar>(len: usize) -> impl Strategy<Value = Vec<T>> + Clone {
    // Shrinking entry by entry would take long and explain nothing.
    prop::collection::vec(scalars(), len).no_shrink()
}

/// Asserts that two vectors are within `tolerance` of each other in the maximum norm.
#[track_caller]
pub fn assert_close<T: Scalar>(actual: &[T], expected: &[T], tolerance: f64) {
    let distance = vector::max_distance(actual, expected);
    let shown = actual.len().min(expected.len()).min(6);
    let (actual, expected) = (&actual[..shown], &expected[..shown]);
    assert!(distance <= tolerance, "{distance:e} > {tolerance:e}: {actual:?} for {expected:?}");
}

#[track_caller]
fn for_all<S: Strategy>(strategy: S, property: impl FnMut(S::Value) -> TestCaseResult) {
    let property = std::cell::RefCell::new(property);
    let outcome = TestRunner::new(config(12)).run(&strategy, |value| property.borrow_mut()(value));
    if let Err(failure) = outcome {
        panic!("{:.400}", failure.to_string());
    }
}

fn close<T: Scalar>(law: &str, actual: &[T], expected: &[T], tolerance: f64) -> TestCaseResult {
    let distance = vector::max_distance(actual, expected);
    prop_assert!(distance <= tolerance, "{}: off by {:e} > {:e}", law, distance, tolerance);
    Ok(())
}

/// `a x + y`.
fn combine<T: Scalar>(a: T, x: &[T], y: &[T]) -> Vec<T> {
    x.iter().zip(y).map(|(&x, &y)| a * x + y).collect()
}

/// The output of a routine that must overwrite all of it.
fn filled<T: Scalar>(len: usize, routine: impl FnOnce(&mut [T])) -> Vec<T> {
    let mut out = vec![T::from(f64::NAN); len];
    routine(&mut out);
    out
}
