//! A trial of the kinetics alone: the equations without their derivatives, at a few nodes,
//!
//! ```text
//! u' = L u + f(t, u).
//! ```
//!
//! A reaction may turn stiff only on the way, as Robertson's does, so its Jacobian at the start
//! tells too little. If an explicit method is not through in a few steps, a Rosenbrock method
//! follows the kinetics, and sums the spectral radius `rho` of `df/du` on its way. An explicit step
//! is stable up to `h rho = 2.5` or so.

use std::ops::ControlFlow;

use phistep_core::faer::Mat;
use phistep_core::{Error, PhiAction, Point, Result, Scalar};
use phistep_dense::Dense;
use phistep_diagonal::Diagonal;
use phistep_integrators::{
    Accepted, ExponentialRk, Integration, Observer, Rosenbrock, Steps, schemes,
};

use crate::Problem;
use crate::problem::DEFAULT_TOLERANCE;
use crate::solver::backend::radius_of;
use crate::solver::guard::Guard;
use crate::solver::pointwise::{Pointwise, Probes, field_of, without_derivatives};
use crate::solver::{Size, Split, sizes};

/// Kinetics that need no more explicit steps than this are mild.
const FEW_STEPS: u64 = 200;
/// The other trial has this tolerance, and after this many steps its pace is taken to last.
const LOOSE_TOLERANCE: f64 = 1e-4;
const MAX_STEPS: u64 = 1500;
const STABILITY_LIMIT: f64 = 2.5;

pub(super) struct Kinetics<'a, T> {
    problem: &'a Problem,
    splits: &'a [Split],
    sizes: &'a [Size],
    points: Vec<Point>,
    linear: Mat<T>,
    reaction: Pointwise<T>,
    initial: Vec<T>,
}

/// What the kinetics foretell of the whole run. Mild ones leave it all zero.
#[derive(Clone, Copy, Debug, Default)]
pub(in crate::solver) struct Trial {
    /// The steps that an explicit method needs to be stable.
    pub(in crate::solver) stable_steps: f64,
    /// The steps that `exprb43` needs to be accurate.
    pub(in crate::solver) accurate_steps: f64,
    /// The mean of `rho`.
    pub(in crate::solver) stiffness: f64,
}

impl<'a, T: Scalar> Kinetics<'a, T> {
    /// Starts from the `nodal` values where some field is smallest or largest.
    pub(super) fn new(
        problem: &'a Problem,
        splits: &'a [Split],
        sizes: &'a [Size],
        nodal: &[T],
    ) -> Self {
        let fields = Vec::from_iter(nodal.chunks(nodal.len() / splits.len()));
        let mut probes = Probes::new(problem);
        fields.iter().for_each(|values| probes.add_extremes(|| values));
        let (initial, points) =
            (fields.iter().flat_map(|values| probes.values(values)), probes.points());
        let (count, dim) = (points.len(), points.len() * fields.len());
        let mut linear = Mat::zeros(dim, dim);
        for (row, split) in splits.iter().enumerate() {
            for &(input, coefficient) in &split.linear {
                let Some(column) = field_of(problem, input) else { continue };
                for (i, a) in
                    problem.graph.sample::<T>(coefficient, 0.0, &points).iter().enumerate()
                {
                    linear[(row * count + i, column * count + i)] += *a;
                }
            }
        }
        let graph = &mut problem.graph.clone();
        let reactions = Vec::from_iter(splits.iter().map(|split| split.reaction));
        let rates = without_derivatives(problem, graph, &reactions);
        let reaction = Pointwise::new(graph, &rates, &points);
        Self { problem, splits, sizes, points, linear, reaction, initial: initial.collect() }
    }

    fn integration(&self, tolerance: f64, max_steps: u64) -> Integration<'static, T> {
        let (Self { problem, splits, sizes, .. }, steps) = (self, Steps::Tolerance(tolerance));
        let run = Integration::new(problem.span(), steps).max_steps(max_steps);
        let run = run.scales(sizes::scales(problem, sizes, steps, true));
        Guard::attach(run, problem, splits, sizes, steps, || self.points.clone())
    }

    /// None if the kinetics are mild, or if they fail, as they may without diffusion.
    pub(super) fn trial(&self) -> Option<Trial> {
        if self.explicit_run().is_ok() {
            return None;
        }
        let (span, f) = (self.problem.span(), self.reaction.clone());
        let mut watch = Watch { reaction: f.clone(), integral: 0.0 };
        let mut stepper =
            Rosenbrock::new(schemes::exprb43(), &self.linear, |j, step| step(&Dense::new(j)?), f)
                .ok()?;
        let integration = self.integration(LOOSE_TOLERANCE, MAX_STEPS);
        let summary = match integration.run(&mut stepper, &self.initial, &mut watch) {
            Ok(summary) => summary,
            Err(failure) if matches!(failure.error, Error::StepLimit { .. }) => {
                failure.partial.summary
            }
            Err(_) => return None,
        };
        let refinement = match self.problem.schedule.steps {
            Steps::Tolerance(tolerance) => (LOOSE_TOLERANCE / tolerance).powf(0.25),
            _ => 1.0,
        };
        let (elapsed, duration) = (summary.time - span.start, self.problem.duration());
        let stiffness = watch.integral / elapsed;
        stiffness.is_finite().then(|| Trial {
            stable_steps: stiffness * duration / STABILITY_LIMIT,
            accurate_steps: refinement * summary.steps as f64 * duration / elapsed,
            stiffness,
        })
    }

    /// Fails unless a few steps do.
    fn explicit_run(&self) -> Result<()> {
        let (a, n) = (&self.linear, self.initial.len());
        let is_diagonal = (0..n).all(|i| (0..n).all(|j| i == j || a[(i, j)] == T::ZERO));
        let action: Box<dyn PhiAction<T>> = if is_diagonal {
            Box::new(Diagonal::new(&Vec::from_iter((0..n).map(|i| a[(i, i)])))?)
        } else {
            Box::new(Dense::new(a)?)
        };
        let mut stepper = ExponentialRk::new(schemes::krogstad(), &*action, self.reaction.clone());
        let integration = self.integration(DEFAULT_TOLERANCE, FEW_STEPS);
        Ok(integration.solve(&mut stepper, &self.initial).map(drop)?)
    }
}

/// Integrates `rho` over time.
struct Watch<T> {
    reaction: Pointwise<T>,
    integral: f64,
}

impl<T: Scalar> Observer<T> for Watch<T> {
    fn step(&mut self, step: &mut Accepted<'_, '_, T>) -> ControlFlow<()> {
        let (t, h) = (step.time(), step.length());
        if let Ok(u) = step.solution() {
            self.integral += h * radius_of(&self.reaction.matrix(t, u));
        }
        ControlFlow::Continue(())
    }
}
