//! What a step of each method costs, and how long it can be. A method of order `p` resolves a
//! solution with the time scale `tau` by steps of
//!
//! ```math
//! h = \tau \, (c \cdot \text{tolerance})^{1/p},
//! ```
//!
//! where `c` follows from its error constant and the share of the tolerance that a step gets. The
//! step of an explicit or an exponential method is also bounded by its stability.

use phistep_core::{Fill, Scalar, Work};
use phistep_integrators::ExplicitMethod;
use phistep_operators::guess_fill;

use super::nanoseconds::*;
use super::{of_factors, width};
use crate::catalogue::{Backend, Method};
use crate::system::Facts;

/// What a call costs apart from its loops: one of the reaction, and the bookkeeping of a step.
const CALL: f64 = 300.0;
const BOOKKEEPING: f64 = 1500.0;
/// Starting an operation of a formula takes as long as so many nodes do.
const IDLE_NODES: f64 = 100.0;
/// The steps in which a multistep method reaches its order and its length.
pub(crate) const STARTING_STEPS: f64 = 16.0;

/// What bounds the steps at some time of a run.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Pace {
    pub(crate) tolerance: f64,
    /// The time in which the solution changes.
    pub(crate) time_scale: f64,
    /// The spectral radii of the Jacobians of the whole right side, and of the reaction.
    pub(crate) radius: f64,
    pub(crate) reaction_radius: f64,
}

impl Pace {
    /// The step that makes `method` accurate.
    pub(crate) fn accurate_step(&self, method: Method) -> f64 {
        let (c, p) = match method {
            Method::Bdf => (0.1, 6.0),
            Method::Adams => (2.0, 7.0),
            Method::Explicit(method) if method.order() == 2 => (0.03, 3.0),
            Method::Explicit(method) if method.order() == 3 => (2.0, 3.0),
            Method::Explicit(_) => (20.0, 5.0),
            _ => (200.0, 5.0),
        };
        self.time_scale * (c * self.tolerance).powf(1.0 / p)
    }

    /// The longest step at which `method` is stable.
    pub(crate) fn stable_step(&self, method: Method) -> f64 {
        match method {
            Method::Bdf => f64::INFINITY,
            Method::Explicit(method) => 0.9 * method.stability_limit() / self.radius,
            Method::Adams => 0.7 / self.reaction_radius,
            _ => 2.5 / self.reaction_radius,
        }
    }

    pub(crate) fn step(&self, method: Method) -> f64 {
        self.accurate_step(method).min(self.stable_step(method))
    }
}

/// The times of the parts of a step for one system, on all ranks together.
#[derive(Clone, Copy, Debug)]
pub(crate) struct StepCosts {
    /// One pass over the state.
    pass: f64,
    reaction: f64,
    product: f64,
    /// The entries of the Jacobian.
    entries: f64,
    /// The way into the eigenbasis and back, and the computation of that basis.
    transforms: f64,
    eigenvectors: f64,
    /// A guess at the factors of the Jacobian.
    pub(crate) fill: Fill,
    /// The rows of those, if they are a band.
    band: Option<f64>,
}

impl StepCosts {
    /// The costs for `n` unknowns. The eigenvectors of the `dense_axes` have no fast transform.
    /// If the eigenbasis `has_pairs` of modes, their tables are the larger part of its cost,
    /// the more so once they outgrow the cache. Only the share of the fields that is `moving` takes transforms.
    pub(crate) fn new<T: Scalar>(
        facts: &Facts,
        n: f64,
        dense_axes: &[usize],
        has_pairs: bool,
        moving: f64,
    ) -> Self {
        let (fields, linear, width) = (facts.fields() as f64, &facts.linear, width::<T>());
        let dimension =
            if facts.dimension == 0 && n > fields { 2.0 } else { facts.dimension as f64 };
        // Sensitivities share the factors of the fields.
        let blocks = (1 + facts.sensitivities) as f64;
        let separator = fields / blocks * (n / fields).powf(1.0 - 1.0 / dimension.max(1.0));
        let entries = n * (linear.row_entries + fields / blocks - 1.0);
        let fill = guess_fill(n / blocks, entries / blocks, separator.max(0.5 * linear.neighbours));
        let entry = if facts.has_scattered_entries() { SCATTERED_ENTRY } else { STENCIL_ENTRY };
        let lengths = || dense_axes.iter().map(|&len| len as f64);
        let dense = DENSE_MULTIPLICATION * lengths().sum::<f64>() / fields;
        // A single line takes products with a vector, which wait for the memory.
        let dense = if dimension < 2.0 { 4.0 * dense } else { dense };
        let dense = dense + if has_pairs { (n / 1000.0).clamp(20.0, 100.0) * PASS } else { 0.0 };
        // It also leaves the lanes of a fast transform empty.
        let fast = TRANSFORM
            * if dimension < 2.0 && !linear.is_modal { 7.0 } else { facts.dimension as f64 };
        Self {
            pass: PASS * width * n,
            reaction: CALL
                + OPERATION * width * width * (n + IDLE_NODES * fields) * facts.reaction.operations,
            product: width * entries * entry,
            entries,
            transforms: 2.0 * width * n * (moving * fast + dense),
            eigenvectors: lengths()
                .map(|len| len * len * (100.0 + 5.0 * DENSE_MULTIPLICATION * len))
                .sum(),
            fill: Fill { entries: blocks * fill.entries, ..fill },
            band: (dimension < 2.0).then_some(n),
        }
    }

    /// One evaluation of the whole right side, with the passes around it.
    pub(crate) fn evaluation(&self) -> f64 {
        self.reaction + self.product + 6.0 * self.pass
    }

    /// The time of so many `attempts` of `method` that have done this `work`, without its phi
    /// actions by iteration and its Newton systems.
    pub(crate) fn spent(
        &self,
        method: Method,
        phi: Option<Backend>,
        attempts: f64,
        work: Work,
    ) -> f64 {
        self.of_steps(method, phi, attempts, work.reactions as f64)
    }

    fn of_steps(&self, method: Method, phi: Option<Backend>, steps: f64, evaluations: f64) -> f64 {
        let transforms = if phi == Some(Backend::Diagonal) { self.transforms } else { 0.0 };
        let (each, bookkeeping, passes) = match method {
            Method::Explicit(_) => (self.evaluation(), 1.0, 17.0),
            Method::Bdf => (self.evaluation(), 2.0, 50.0),
            Method::Adams => (self.reaction + transforms, 4.0, 130.0),
            _ => (self.reaction + transforms + 15.0 * self.pass, 4.0, 30.0),
        };
        evaluations * each + steps * (bookkeeping * BOOKKEEPING + passes * self.pass)
    }

    /// The time of a step of length `h`, without its phi actions by iteration.
    pub(crate) fn step(&self, method: Method, phi: Option<Backend>, h: f64, pace: &Pace) -> f64 {
        let stages = |method: ExplicitMethod| method.stages(1.2 * h * pace.radius) as f64;
        let (evaluations, solves) = match method {
            Method::Explicit(method) => (stages(method), 0.0),
            Method::Bdf => (2.2, self.newton(0.45 * h * pace.radius)),
            Method::Adams => (2.0, 0.0),
            _ => (11.0, 0.0),
        };
        self.of_steps(method, phi, 1.0, evaluations) + solves
    }

    /// The solves of an implicit step, at this ratio of the spectral radius to the shift.
    fn newton(&self, stiffness: f64) -> f64 {
        let [factor, solve] = of_factors(self.fill, self.band);
        let direct = 1.5 * solve + 0.2 * factor;
        let by_products = (3.0 + 2.5 * stiffness.sqrt()) * self.product;
        if self.band.is_some() {
            direct
        } else {
            direct.min(by_products).min(60.0 * CYCLED_ENTRY * self.entries)
        }
    }

    /// The time that it takes to set `method` up, and to start it if it has steps of this cost.
    pub(crate) fn start(&self, method: Method, phi: Option<Backend>, step: f64) -> f64 {
        let assembly = ASSEMBLED_ENTRY * self.entries;
        match method {
            Method::Explicit(_) => assembly + 2.0 * step,
            Method::Bdf => {
                5.0 * assembly
                    + STARTING_STEPS * step.min(self.step(method, phi, 0.0, &Pace::default()) * 4.0)
            }
            _ if phi == Some(Backend::Diagonal) => self.eigenvectors + STARTING_STEPS * step,
            _ => STARTING_STEPS * step.min(100.0 * self.evaluation()),
        }
    }
}
