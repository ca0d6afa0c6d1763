//! A trial of the reaction, for the stiffness that the back end of a Rosenbrock method will meet.
//!
//! A reaction may turn stiff only on the way, as Robertson's does, so its Jacobian at the start
//! tells too little. If an explicit method does not get through the [`Kinetics`] in a few steps, a
//! Rosenbrock method follows them, and sums the spectral radius `rho` of `df/du` on its way.

use std::ops::ControlFlow;

use phistep_core::{PhiAction, Reaction, Result, Scalar};
use phistep_dense::Dense;
use phistep_diagonal::Diagonal;
use phistep_integrators::{Accepted, ExponentialRk, Observer, Rosenbrock, Steps, schemes};

use crate::options::DEFAULT_TOLERANCE;
use crate::survey::{Survey, radius_of};
use crate::system::{Facts, Kinetics, as_far_as_it_went};

/// Kinetics that need no more explicit steps than this are mild.
const FEW_STEPS: u64 = 200;
/// The other trial has this tolerance, and after this many steps its pace is taken to last.
const LOOSE_TOLERANCE: f64 = 1e-4;
const MAX_STEPS: u64 = 1500;

/// The mean of `rho`. None if the reaction is mild, or if its kinetics fail, as they may without diffusion.
pub(super) fn measure<T: Scalar>(survey: &Survey<'_, T>) -> Option<f64> {
    match survey.system.kinetics() {
        Some(kinetics) if explicit_run(&kinetics).is_ok() => None,
        Some(kinetics) => of_kinetics(&kinetics, survey.facts()),
        None => Some(survey.reaction_radius()),
    }
}

/// Fails unless a few steps do.
fn explicit_run<T: Scalar>(kinetics: &Kinetics<'_, T>) -> Result<()> {
    let (a, n) = (&kinetics.linear, kinetics.initial.len());
    let is_diagonal = (0..n).all(|i| (0..n).all(|j| i == j || a[(i, j)] == T::ZERO));
    let action: Box<dyn PhiAction<T>> = if is_diagonal {
        Box::new(Diagonal::new(&Vec::from_iter((0..n).map(|i| a[(i, i)])))?)
    } else {
        Box::new(Dense::new(a)?)
    };
    let mut stepper = ExponentialRk::new(schemes::krogstad(), &*action, (kinetics.reaction)());
    let integration = (kinetics.integration)(Steps::Tolerance(DEFAULT_TOLERANCE));
    Ok(integration.max_steps(FEW_STEPS).solve(&mut stepper, &kinetics.initial).map(drop)?)
}

fn of_kinetics<T: Scalar>(kinetics: &Kinetics<'_, T>, facts: &Facts) -> Option<f64> {
    let Kinetics { linear, reaction, initial, integration } = kinetics;
    let mut stepper =
        Rosenbrock::new(schemes::exprb43(), linear, |j, step| step(&Dense::new(j)?), reaction())
            .ok()?;
    let mut watch = RadiusIntegral { reaction: reaction(), integral: 0.0 };
    let integration = integration(Steps::Tolerance(LOOSE_TOLERANCE)).max_steps(MAX_STEPS);
    let summary = as_far_as_it_went(integration.run(&mut stepper, initial, &mut watch))?;
    Some(watch.integral / (summary.time - facts.span.start)).filter(|radius| radius.is_finite())
}

/// Integrates `rho` over time.
struct RadiusIntegral<'a, T> {
    reaction: Box<dyn Reaction<T> + 'a>,
    integral: f64,
}

impl<T: Scalar> Observer<T> for RadiusIntegral<'_, T> {
    fn step(&mut self, step: &mut Accepted<'_, '_, T>) -> ControlFlow<()> {
        let (t, h) = (step.time(), step.length());
        if let (Ok(u), Some(f)) = (step.solution(), self.reaction.differentiable())
            && let Ok(jacobian) = f.jacobian(t, u)
        {
            self.integral += h * radius_of(&*jacobian);
        }
        ControlFlow::Continue(())
    }
}
