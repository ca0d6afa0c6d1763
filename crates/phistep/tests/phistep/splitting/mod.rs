//! Sweeps against assembled operators, and schemes against their printed formulas and closed forms.

mod compositions;
mod formulas;
mod maximum;
mod numerical;
mod orders;
mod refusals;
mod sweeps;
mod tolerance;
mod units;

use phistep_core::{PhiAction, Reaction, Resolvent, Result, Scalar};
use phistep_dense::Dense;
use phistep_integrators::{Integration, Solution};
use phistep_operators::{Banded, KroneckerSum, Sparse};
use phistep_rational::Rational;
use phistep_splitting::{Axes, Ratio, RationalOrSplitMethod};

fn back_end<'a, T: Scalar>(
    ratio: Option<Ratio>,
    a: &'a dyn Resolvent<T>,
) -> Result<Box<dyn PhiAction<T> + 'a>> {
    Ok(match ratio {
        Some(r) => Box::new(Rational::of_ratio(r.numerator, r.denominator, a)?),
        None => Box::new(Dense::new(a)?),
    })
}

fn named(name: &str) -> &'static RationalOrSplitMethod {
    RationalOrSplitMethod::named(name).unwrap()
}

fn factors<T: Scalar>(sum: &KroneckerSum<T>) -> impl Iterator<Item = &dyn Resolvent<T>> {
    sum.factors().iter().map(|factor| factor as _)
}

/// One field, axis by axis if the scheme is split.
fn axes<'a, T: Scalar>(scheme: &RationalOrSplitMethod, sum: &'a KroneckerSum<T>) -> Axes<'a, T> {
    if scheme.is_split { Axes::new([factors(sum)]) } else { Axes::whole(sum) }.unwrap()
}

#[track_caller]
fn solve<T: Scalar>(
    scheme: &RationalOrSplitMethod,
    axes: &Axes<'_, T>,
    reaction: impl Reaction<T>,
    initial: &[T],
    run: Integration<'_, T>,
) -> Solution<T> {
    let bound = scheme.bind(axes, back_end).unwrap();
    let outcome = run.solve(&mut bound.stepper(reaction).unwrap(), initial);
    outcome.unwrap_or_else(|failure| panic!("{}: {failure}", scheme.name))
}

fn stencil<T: Scalar>(n: usize, [below, centre, above]: [T; 3]) -> Sparse<T> {
    Banded::toeplitz(n, &[(-1, below), (0, centre), (1, above)]).unwrap().to_sparse()
}

/// The second difference on `[0, 1]` between walls at zero, and its nodes.
fn walled(n: usize) -> (Sparse<f64>, Vec<f64>) {
    let cells = (n + 1) as f64;
    let line = stencil(n, [1.0, -2.0, 1.0].map(|weight| weight * cells * cells));
    (line, (1..=n).map(|i| i as f64 / cells).collect())
}

/// Numbers between -1 and 1 without a pattern.
fn rough<T: Scalar>(n: usize) -> Vec<T> {
    (0..n).map(|i| T::from(((i * i + 1) as f64).sin())).collect()
}
