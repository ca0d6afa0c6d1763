//! The method that `auto` stands for: Krogstad's, unless another is forecast to be faster.
//!
//! ```text
//! time = steps (evaluations + assembly + phi actions at that length of step)
//! ```
//!
//! A Rosenbrock step costs a new Jacobian and does without transforms. It wins if the reaction is
//! stiff, which a trial of the [`Kinetics`] shows, or if products with the matrix take most of the
//! time, since it needs fewer actions. Times are in nanoseconds, fitted to the `choices` benchmark.
//!
//! With derivatives in the reaction, Runge-Kutta stages lose order and a multistep method does not.
//! On a Fourier grid it then takes about as many steps, with two evaluations in place of eleven.

mod kinetics;

use phistep_core::{Discretisation, Scalar};
use phistep_integrators::Steps;

use self::kinetics::Kinetics;
pub(super) use self::kinetics::Trial;
use super::backend::{self, TYPICAL_STEPS};
use super::choices::{Chosen, chosen};
use super::{Discretised, Split};
use crate::catalogue::{Correction, Method, Scheme};

const MULTISTEP: &str = "abm4";
const LINEARISED: &str = "exprb43";
/// The steps that it takes where the explicit method takes the typical number.
const TYPICAL_LINEARISED_STEPS: f64 = 60.0;
/// Step doubling takes three steps for each that counts.
const DOUBLING: f64 = 3.0;
/// How much faster it has to be, for the risk that lies in a forecast.
const MARGIN: f64 = 1.25;
/// A run shorter than this is not worth the assembly that a forecast takes.
const BRIEF: f64 = 2e7;
/// For the same accuracy it takes this many steps for each of those that count there.
const STEPS_FOR_EACH: f64 = 2.5;
/// Explicit stages lose order on a stiff reaction, so an accurate run takes this many steps for each
/// that a stable one would. The Oregonator, fast binding and Robertson's kinetics show 2 to 6.
const STEPS_FOR_EACH_STABLE: f64 = 2.5;

impl<T: Scalar> Discretised<T> {
    /// Reconsiders the default, unless the file names a method or fixes the step.
    pub(super) fn automatic_method(&self) -> Option<Chosen<Method>> {
        let Self { problem, splits, space, choices, .. } = self;
        let steps @ Steps::Tolerance(_) = problem.schedule.steps else { return None };
        let method @ Method::Rosenbrock(named) = Method::find(LINEARISED).ok()? else {
            return None;
        };
        if problem.requests.method.is_some() || !problem.lags().is_empty() {
            return None;
        }
        let Trial { stable_steps, accurate_steps, .. } = self.trial();
        let linearised_steps = accurate_steps.max(TYPICAL_LINEARISED_STEPS);
        let is_stiff = stable_steps > linearised_steps;
        let forced_steps =
            if is_stiff { STEPS_FOR_EACH_STABLE * stable_steps } else { stable_steps };
        let explicit_steps =
            (DOUBLING * forced_steps.max(accurate_steps / STEPS_FOR_EACH)).max(TYPICAL_STEPS);
        let explicit = explicit_steps * self.explicit_step()
            + backend::time(problem, splits, space, choices.backend.value, explicit_steps);
        let stays = |why: String| Some(chosen(choices.method.value, why));
        let default = || {
            let why = format!("{}; {LINEARISED} would be no faster", choices.method.reason);
            self.multistep().filter(|_| !is_stiff).or(stays(why))
        };

        let least = MARGIN * linearised_steps * self.linearised_step();
        if explicit < least.max(BRIEF) || !(is_stiff || self.is_smooth_and_unforced()) {
            return default();
        }
        let (Ok((_, plan)), Ok(correction)) =
            (self.linearised(named), self.correction(method, steps))
        else {
            let why = format!("the reaction is stiff, but {LINEARISED} cannot work here");
            return if is_stiff { stays(why) } else { default() };
        };
        let repeats = if let Correction::Traces(_) = correction.value { DOUBLING } else { 1.0 };
        let linearised = repeats * linearised_steps * (self.linearised_step() + plan.time_per_step);
        let gain = explicit / linearised;
        let (default_name, count) = (choices.method.value.name(), linearised_steps);
        let why = match is_stiff {
            _ if gain < MARGIN => return default(),
            true => format!(
                "the reaction is stiff, and would force about {forced_steps:.0e} steps on \
                 {default_name}, against {count:.0e}"
            ),
            false => format!("it needs fewer phi actions than {default_name}"),
        };
        Some(chosen(method, format!("{why}; it should be {gain:.1} times as fast")))
    }

    fn multistep(&self) -> Option<Chosen<Method>> {
        let Self { problem, splits, .. } = self;
        let has_derivative =
            |split: &Split| problem.leaves.order(&problem.graph, split.reaction) > 0;
        let suits = problem.scheme == Scheme::Fourier
            && self.diagonalised.is_some()
            && splits.iter().any(has_derivative)
            && self.is_smooth_and_unforced();
        let why = "the reaction holds derivatives, with which a multistep method is faster";
        Method::find(MULTISTEP).ok().filter(|_| suits).map(|method| chosen(method, why))
    }

    pub(super) fn trial(&self) -> Trial {
        let run = || Kinetics::new(&self.problem, &self.splits, &self.sizes, &self.initial).trial();
        *self.trial.get_or_init(|| run().unwrap_or_default())
    }

    /// Four evaluations, with their transforms and stages if the linear part is diagonal.
    fn explicit_step(&self) -> f64 {
        let each = if self.diagonalised.is_some() { 4.0 } else { 1.0 };
        4.0 * (1500.0 + each * self.space.operator().full_dim() as f64)
    }

    /// The evaluations and the assembly. The Jacobian of one field differs by a diagonal at best.
    fn linearised_step(&self) -> f64 {
        let fields = self.splits.len() as f64;
        let entries = if fields > 1.0 { self.problem.row_entries() + fields } else { 1.0 };
        3e4 + 80.0 * entries * self.space.operator().full_dim() as f64
    }

    /// Otherwise a run might meet a point without a derivative, or the data might set the step,
    /// which takes an embedded estimate up to ten times as many as it takes step doubling.
    fn is_smooth_and_unforced(&self) -> bool {
        let Self { problem, splits, .. } = self;
        let rates = Vec::from_iter(splits.iter().map(|split| split.reaction));
        let data = problem.fields.iter().flat_map(|field| &field.conditions).map(|c| c.data);
        let formulas = problem.leaves.with_operands(&problem.graph, &rates);
        formulas.into_iter().chain(data).all(|formula| {
            problem.graph.is_smooth(formula) && !problem.graph.dependence(formula).time
        })
    }
}
