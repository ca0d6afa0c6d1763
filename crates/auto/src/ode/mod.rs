//! A system of ordinary differential equations from a matrix and a closure:
//!
//! ```math
//! M u' = A u + f(t, u), \qquad \text{or} \qquad M u' = F(t, u).
//! ```

mod closure;
mod differences;
mod fields;
mod run;
mod sizes;
mod sparsity;
mod statement;
mod step;
mod system;

use std::ops::Range;

use phistep_core::{Operator, Scalar};
use phistep_integrators::{Steps, Summary};

use self::closure::Closures;
use self::step::Follower;
pub use self::step::OdeStep;
use crate::error::{Error, Failure};
use crate::options::{DEFAULT_TOLERANCE, Options};
use crate::plan::Plan;

type Solved<T> = Result<Trajectory<T>, Failure<Error, Trajectory<T>>>;

/// A system that is solved with the method, the back end and the scales chosen for it.
///
/// The closure must be a function of its arguments alone. It also sees trial states. A run that
/// turns out stiff goes on with another method, as its [summary](Summary::phases) tells.
///
/// ```
/// use phistep_auto::Ode;
/// use phistep_operators::Banded;
///
/// // Fisher's equation on 99 inner nodes.
/// let a = Banded::toeplitz(99, &[(-1, 100.0), (0, -200.0), (1, 100.0)])?;
/// let growth = |f: &mut [f64], _t, u: &[f64]| {
///     f.iter_mut().zip(u).for_each(|(f, u)| *f = u * (1.0 - u));
/// };
/// let solution = Ode::semilinear(&a, growth).solve(0.0..20.0, &[0.1; 99])?;
/// assert!(solution.last()[49] > 0.97);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[must_use]
pub struct Ode<'a, T: Scalar> {
    linear: Option<&'a dyn Operator<T>>,
    mass: Option<&'a dyn Operator<f64>>,
    closures: Closures<'a, T>,
    steps: Steps,
    max_step: f64,
    max_steps: Option<u64>,
    outputs: Option<Vec<f64>>,
    switches: Vec<f64>,
    fields: Option<usize>,
    scales: Option<Vec<f64>>,
    floor: f64,
    options: Options,
}

phistep_core::debug_by_name!(Ode<'_, T> where T: Scalar);

/// The solution of an [`Ode`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Trajectory<T> {
    /// The output times.
    pub times: Vec<f64>,
    /// `u` at each of them.
    pub states: Vec<Vec<T>>,
    /// What was chosen at the start, and why.
    pub plan: Plan,
    /// The steps and the work of the run that gave the result, without the trials before it.
    pub summary: Summary,
    /// What the user should know.
    pub warnings: Vec<String>,
}

impl<T> Trajectory<T> {
    /// `u` at the last output time; empty if a run has failed before the first.
    pub fn last(&self) -> &[T] {
        self.states.last().map_or(&[], Vec::as_slice)
    }
}

impl<'a, T: Scalar> Ode<'a, T> {
    /// The system `u' = F(t, u)`, where `rate(out, t, u)` writes `F`.
    pub fn new(rate: impl FnMut(&mut [T], f64, &[T]) + Send + 'a) -> Self {
        Self {
            linear: None,
            mass: None,
            closures: Closures { reaction: Box::new(rate), jacobian: None },
            steps: Steps::Tolerance(DEFAULT_TOLERANCE),
            max_step: f64::INFINITY,
            max_steps: None,
            outputs: None,
            switches: Vec::new(),
            fields: None,
            scales: None,
            floor: f64::INFINITY,
            options: Options::default(),
        }
    }

    /// The system `u' = A u + f(t, u)`, where `reaction(out, t, u)` writes `f`. The matrix `a` may
    /// be dense, or any operator that tells its [entries](Operator::triplets).
    pub fn semilinear(
        a: &'a dyn Operator<T>,
        reaction: impl FnMut(&mut [T], f64, &[T]) + Send + 'a,
    ) -> Self {
        Self { linear: Some(a), ..Self::new(reaction) }
    }

    /// Puts a mass matrix before `u'`. It must be diagonal without zeros, or else symmetric and
    /// positive definite.
    pub fn mass(self, mass: &'a dyn Operator<f64>) -> Self {
        Self { mass: Some(mass), ..self }
    }

    /// Gives the derivative of the closure by `u` at `(t, u)`, as `(row, column, value)`. It is
    /// checked once against a difference. Without it, a stiff system is differentiated numerically.
    pub fn jacobian(
        mut self,
        entries: impl FnMut(f64, &[T]) -> Vec<(usize, usize, T)> + Send + 'a,
    ) -> Self {
        self.closures.jacobian = Some(Box::new(entries));
        self
    }

    /// Sets the error that each field may have, relative to its size; `1e-6` by default. A system
    /// that amplifies perturbations amplifies that error too. A field that falls below a millionth
    /// of its peak is followed no further, unless it has one of the [`scales`](Self::scales).
    pub fn tolerance(self, tolerance: f64) -> Self {
        Self { steps: Steps::Tolerance(tolerance), ..self }
    }

    /// Takes steps of this length, without control of the error.
    pub fn step(self, h: f64) -> Self {
        Self { steps: Steps::Fixed(h), ..self }
    }

    /// Keeps the steps below `h`. A closure cannot be looked into, so a pulse or a pole that
    /// a step might pass over needs this, or [`switches`](Self::switches).
    pub fn max_step(self, h: f64) -> Self {
        Self { max_step: h, ..self }
    }

    /// Sets how many steps may be tried; a million by default.
    pub fn max_steps(self, count: u64) -> Self {
        Self { max_steps: Some(count), ..self }
    }

    /// Sets the increasing times at which `u` is kept; by default the start and the end.
    pub fn outputs(self, times: impl IntoIterator<Item = f64>) -> Self {
        Self { outputs: Some(times.into_iter().collect()), ..self }
    }

    /// Names the times at which the closure jumps. Steps land on them.
    pub fn switches(self, times: impl IntoIterator<Item = f64>) -> Self {
        Self { switches: times.into_iter().collect(), ..self }
    }

    /// Declares that `u` holds this many fields of equal length, one after the other. The error of
    /// each is measured against its own size. By default each of up to 24 unknowns is a field.
    /// More unknowns are one field, unless the blocks of the matrix or the sizes of the initial values
    /// show several.
    pub fn fields(self, count: usize) -> Self {
        Self { fields: Some(count), ..self }
    }

    /// Measures the error of each [field](Self::fields) against its entry in `scales` instead.
    pub fn scales(self, scales: impl IntoIterator<Item = f64>) -> Self {
        let scales = Vec::from_iter(scales);
        Self { fields: Some(scales.len()), scales: Some(scales), ..self }
    }

    /// Follows a field that falls below a millionth of its peak further, down to this `size`.
    #[doc(hidden)]
    pub fn floor(self, size: f64) -> Self {
        Self { floor: size, ..self }
    }

    /// Makes some of the choices.
    pub fn options(self, options: Options) -> Self {
        Self { options, ..self }
    }

    /// Solves from the `initial` values over `span`.
    pub fn solve(
        self,
        span: Range<f64>,
        initial: &[T],
    ) -> Result<Trajectory<T>, Failure<Error, Trajectory<T>>> {
        run::solve(self, span, initial, &mut |_| Ok(()))
    }

    /// Solves like [`solve`](Self::solve), and shows each step to a `follower`, whose error ends the run.
    #[doc(hidden)]
    pub fn follow(self, span: Range<f64>, initial: &[T], follower: Follower<'_, T>) -> Solved<T> {
        run::solve(self, span, initial, follower)
    }
}
