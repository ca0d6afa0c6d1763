//! Tables against their order conditions, and steppers and the driver against closed forms.

mod adams;
mod baselines;
mod bdf;
mod delay;
mod driver;
mod explicit;
mod orders;
mod quadrature;
mod rosenbrock;
mod rules;
mod scales;
mod stability;
mod switches;
mod tableaux;
mod tolerance;
mod units;

use phistep_core::faer::Mat;
use phistep_core::{Reaction, Scalar};
use phistep_dense::Dense;
use phistep_integrators::schemes::{NAMED, Named};
use phistep_integrators::{Integration, Solution};

fn named(name: &str) -> &'static Named {
    NAMED.iter().find(|scheme| scheme.name == name).unwrap()
}

#[track_caller]
fn solve<T: Scalar>(
    scheme: &Named,
    a: &Mat<T>,
    reaction: impl Reaction<T>,
    initial: &[T],
    run: Integration<'_, T>,
) -> Solution<T> {
    let action = Dense::new(a).unwrap();
    let outcome = run.solve(&mut *scheme.stepper(&action, a, reaction), initial);
    outcome.unwrap_or_else(|failure| panic!("{}: {failure}", scheme.name))
}

/// The second difference on `[0, 1]` between walls at zero, and `x (1 - x)`, which it maps to -2.
fn heat(n: usize) -> (Mat<f64>, Vec<f64>) {
    let cells = (n + 1) as f64;
    let entry = |i: usize, j| cells * cells * [-2.0, 1.0, 0.0][i.abs_diff(j).min(2)];
    (Mat::from_fn(n, n, entry), (1..=n).map(|i| i as f64 / cells).map(|x| x * (1.0 - x)).collect())
}
