//! From a system to its plan, and from a plan to its run.

use phistep_core::Scalar;
use phistep_integrators::{Observer, Steps};

use crate::catalogue::Method;
use crate::compiled::compiled;
use crate::error::{Result, Subject};
use crate::options::{Options, Outcome, Run};
use crate::plan::Plan;
use crate::survey::Survey;
use crate::system::{Semilinear, Waves};
use crate::{choose, run};

/// A system with all that has been measured of it. It makes [plans](Plan), and runs them.
pub struct Planner<'a, T: Scalar>(Box<dyn Strategy<T> + 'a>);

phistep_core::debug_by_name!(Planner<'_, T> where T: Scalar);

impl<'a, T: Scalar> Planner<'a, T> {
    /// Surveys `system`, and diagonalises its linear part where that pays.
    pub fn new(system: Box<dyn Semilinear<T> + 'a>, options: Options) -> Result<Self> {
        type New<T> = for<'a> fn(Box<dyn Semilinear<T> + 'a>, Options) -> Result<Planner<'a, T>>;
        compiled!(surveyed as New)(system, options)
    }

    /// The plan for the steps of the system, with all that the options leave open chosen.
    pub fn plan(&self) -> Result<Plan> {
        self.0.plan()
    }

    /// The plan in which `method` enters a comparison at these `steps`.
    pub fn plan_for(&self, method: Method, steps: Steps) -> Result<Plan> {
        self.0.plan_for(method, steps)
    }

    /// The most reliable plan for these `steps`, whatever method or correction the options ask for.
    pub fn reference(&self, steps: Steps) -> Result<Plan> {
        self.0.reference(steps)
    }

    /// The longest step at which `method` is stable on waves; infinite for any other system.
    pub fn stability_limit(&self, method: Method) -> f64 {
        self.0.stability_limit(method)
    }

    /// Carries out a `plan` of this planner. At the outputs, `observer` gets the fields at all nodes
    /// of this rank. The outer error is one of setting up.
    pub fn run(
        &self,
        plan: &Plan,
        run: Run<'_>,
        observer: &mut dyn Observer<T>,
    ) -> Result<Outcome<T>> {
        self.0.run(plan, run, observer)
    }
}

impl<'a> Planner<'a, f64> {
    /// The planner for `waves` that leave through a side.
    pub fn of_waves(waves: Box<dyn Waves + 'a>, options: Options) -> Result<Self> {
        choose::waves::check_options(&options)?;
        Ok(Self(Box::new(WaveStrategy { waves, options })))
    }
}

/// What a [`Planner`] does for one view of a system.
trait Strategy<T: Scalar>: Send + Sync {
    fn plan(&self) -> Result<Plan>;

    fn plan_for(&self, method: Method, steps: Steps) -> Result<Plan>;

    fn reference(&self, steps: Steps) -> Result<Plan>;

    fn stability_limit(&self, _method: Method) -> f64 {
        f64::INFINITY
    }

    fn run(&self, plan: &Plan, run: Run<'_>, observer: &mut dyn Observer<T>) -> Result<Outcome<T>>;
}

fn surveyed<'a, T: Scalar>(
    system: Box<dyn Semilinear<T> + 'a>,
    options: Options,
) -> Result<Planner<'a, T>> {
    Ok(Planner(Box::new(Survey::new(system, options)?)))
}

impl<T: Scalar> Strategy<T> for Survey<'_, T> {
    fn plan(&self) -> Result<Plan> {
        choose::semilinear::automatic(self)
    }

    fn plan_for(&self, method: Method, steps: Steps) -> Result<Plan> {
        choose::semilinear::for_method(self, method, steps)
    }

    fn reference(&self, steps: Steps) -> Result<Plan> {
        choose::semilinear::reference(self, steps)
    }

    fn run(&self, plan: &Plan, run: Run<'_>, observer: &mut dyn Observer<T>) -> Result<Outcome<T>> {
        run::semilinear(self, plan, run, observer)
    }
}

struct WaveStrategy<'a> {
    waves: Box<dyn Waves + 'a>,
    options: Options,
}

impl Strategy<f64> for WaveStrategy<'_> {
    fn plan(&self) -> Result<Plan> {
        choose::waves::automatic(&*self.waves, &self.options)
    }

    fn plan_for(&self, method: Method, _: Steps) -> Result<Plan> {
        choose::waves::for_method(&*self.waves, method, Subject::Whole)
    }

    fn reference(&self, _: Steps) -> Result<Plan> {
        choose::waves::reference(&*self.waves)
    }

    fn stability_limit(&self, method: Method) -> f64 {
        choose::waves::stability_limit(&*self.waves, method)
    }

    fn run(
        &self,
        plan: &Plan,
        run: Run<'_>,
        observer: &mut dyn Observer<f64>,
    ) -> Result<Outcome<f64>> {
        run::waves(&*self.waves, plan, run, observer)
    }
}
