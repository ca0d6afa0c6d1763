//! A plan: how a system is stepped, with a reason for each choice.

mod reason;

use phistep_diagonal::LowModes;
use phistep_integrators::schemes::{Named, NamedRosenbrock};
use phistep_integrators::{ExplicitMethod, Tableau};
use phistep_splitting::NamedComposition;

pub use self::reason::Reason;
use crate::catalogue::{Backend, Correction, Method};
use crate::system::Facts;

/// A method, a back end and a boundary correction that work together on one system. Only a
/// [`Planner`](crate::Planner) makes one.
#[derive(Clone, Debug)]
pub struct Plan {
    pub(crate) method: Chosen<Method>,
    /// None if the method takes no phi functions, or has a rational function of its own.
    pub(crate) phi: Chosen<Option<Backend>>,
    pub(crate) correction: Chosen<Correction>,
    pub(crate) stepper: StepperKind,
    /// The longest step that is known to be stable.
    pub(crate) longest_step: f64,
    /// Whether a supervisor may change the method or the back end during the run.
    pub(crate) may_change: bool,
    pub(crate) bytes: f64,
    pub(crate) warnings: Vec<String>,
}

/// The stepper that a plan builds, with all that it needs beyond the system.
#[derive(Clone, Debug)]
pub(crate) enum StepperKind {
    /// A method that sees the linear part as a whole. Any lifting wraps its reaction.
    Whole(&'static Named),
    /// The Adams method, which drops the modes that it does not need if it has these.
    Adams(Option<LowModes>),
    /// The backward differentiation formulas.
    Implicit,
    /// An explicit Runge-Kutta method.
    Explicit(ExplicitMethod),
    /// A tableau with the terms that traces of this depth add.
    Traced(Tableau, usize),
    /// A tableau whose lifting is the last solution.
    Renewed(Tableau),
    /// A scheme that could be split by axis, on a linear part that is not.
    Unsplit(&'static phistep_splitting::RationalOrSplitMethod),
    /// A scheme that is split by axis.
    ByAxis(&'static phistep_splitting::RationalOrSplitMethod),
    /// A Rosenbrock method.
    Linearised(&'static NamedRosenbrock, Jacobians),
    /// A splitting into linear part and reaction, or into drifts and kicks.
    Splitting(&'static NamedComposition),
}

/// How a Rosenbrock method evaluates the phi functions of its Jacobians.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Jacobians {
    pub(crate) backend: Backend,
    /// Whether each is a sparse matrix, and not only known by its products.
    pub(crate) are_assembled: bool,
}

#[derive(Clone, Debug)]
pub(crate) struct Chosen<C> {
    pub(crate) value: C,
    pub(crate) reason: Reason,
}

impl<C> Chosen<C> {
    pub(crate) fn new(value: C, reason: Reason) -> Self {
        Self { value, reason }
    }

    pub(crate) fn requested(value: C) -> Self {
        Self::new(value, Reason::Requested)
    }
}

impl Plan {
    /// The time scheme.
    pub fn method(&self) -> Method {
        self.method.value
    }

    /// The back end for the phi functions; none if the method takes none, or has a rational
    /// function of its own.
    pub fn phi(&self) -> Option<Backend> {
        self.phi.value
    }

    /// The name of the back end, or `rational`, or `none`.
    pub fn phi_name(&self) -> &'static str {
        self.phi()
            .map_or(if self.method().is_rational() { "rational" } else { "none" }, Backend::name)
    }

    /// The boundary correction.
    pub fn correction(&self) -> Correction {
        self.correction.value
    }

    /// Whether the steps leave out the modes that the tolerance can spare.
    pub fn truncates(&self) -> bool {
        matches!(self.stepper, StepperKind::Adams(Some(_)))
    }

    /// Whether the run may change to another method or back end, where that turns out faster. Its
    /// [summary](phistep_integrators::Summary::phases) then tells what ran when.
    pub fn may_change(&self) -> bool {
        self.may_change
    }

    /// Why the method, the back end and the correction are what they are.
    pub fn reasons(&self) -> [&Reason; 3] {
        [&self.method.reason, &self.phi.reason, &self.correction.reason]
    }

    /// The estimated peak of memory on any rank, which is within a factor of two of the true one.
    pub fn bytes(&self) -> f64 {
        self.bytes
    }

    /// What the user should know before the run.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// The longest stable step, rounded down to three digits, if the method has such a limit here.
    pub fn stability_limit(&self) -> Option<f64> {
        let unit = 10_f64.powf(self.longest_step.log10().floor() - 2.0);
        self.longest_step.is_finite().then(|| (self.longest_step / unit).floor() * unit)
    }

    /// What is wrong with fixed steps of length `h`, if they are beyond that limit.
    pub fn instability(&self, h: f64) -> Option<String> {
        let (name, limit) = (self.method().name(), self.stability_limit()?);
        (h > self.longest_step).then(|| {
            format!(
                "the step {h} is beyond {limit:.2e}, the stability limit of {name} on this grid"
            )
        })
    }
}

/// Whether no side costs `method` order: all are mirrors, or it is a splitting with nothing to split.
pub(crate) fn sides_are_harmless(facts: &Facts, method: Method) -> bool {
    !facts.boundary.has_conditions
        || facts.boundary.is_mirror
        || (facts.reaction.is_zero && method.is_splitting())
}
