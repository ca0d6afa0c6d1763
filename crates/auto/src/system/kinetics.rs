//! Small models of a system: its equations without their derivatives, at a few nodes.

use phistep_core::faer::Mat;
use phistep_core::{Error, Reaction};
use phistep_dense::Dense;
use phistep_integrators::{Failure, Integration, Observer, Rosenbrock, Steps, Summary, schemes};

/// The model `u' = L u + f(t, u)`, on which the stiffness of a reaction is tried.
pub struct Kinetics<'a, T> {
    /// `L`.
    pub linear: Mat<T>,
    /// Makes a [differentiable](Reaction::differentiable) `f`.
    pub reaction: Box<dyn Fn() -> Box<dyn Reaction<T> + 'a> + 'a>,
    /// `u` at the start.
    pub initial: Vec<T>,
    /// Makes a run with some steps, with its scales and guards.
    pub integration: Box<dyn Fn(Steps) -> Integration<'a, T> + 'a>,
}

phistep_core::debug_by_name!(Kinetics<'_, T> where T);

/// Follows the small model `u' = rates(t, u)`, however stiff, as far as the steps of the
/// `integration` last. None if that fails.
pub fn rough_run(
    rates: Box<dyn Reaction<f64> + '_>,
    initial: &[f64],
    integration: Integration<'_, f64>,
    observer: &mut dyn Observer<f64>,
) -> Option<Summary> {
    let zero = Mat::zeros(initial.len(), initial.len());
    let mut stepper =
        Rosenbrock::new(schemes::exprb32(), &zero, |j, step| step(&Dense::new(j)?), rates).ok()?;
    as_far_as_it_went(integration.run(&mut stepper, initial, observer))
}

/// The summary of a run that has reached its end or its limit of steps.
pub(crate) fn as_far_as_it_went<T>(outcome: Result<Summary, Failure<T>>) -> Option<Summary> {
    match outcome {
        Ok(summary) => Some(summary),
        Err(failure) if matches!(failure.error, Error::StepLimit { .. }) => {
            Some(failure.partial.summary)
        }
        Err(_) => None,
    }
}
