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

use std::collections::BTreeMap;
use std::ops::ControlFlow;

use phistep_core::faer::Mat;
use phistep_core::{Differentiable, Error, Operator, PhiAction, Point, Reaction, Result, Scalar};
use phistep_dense::Dense;
use phistep_diagonal::Diagonal;
use phistep_formula::{Expr, Tape, Variable};
use phistep_integrators::{
    Accepted, ExponentialRk, Integration, Observer, Rosenbrock, Steps, schemes,
};

use crate::Problem;
use crate::problem::DEFAULT_TOLERANCE;
use crate::problem::leaves::{Leaf, Operand, Stencil};
use crate::solver::Split;
use crate::solver::backend::radius_of;

/// The trial takes fewer nodes rather than more unknowns than this.
const MAX_UNKNOWNS: usize = 24;
/// The share of the mean state at each node: diffusion brings together what starts apart.
const MIXING: f64 = 0.1;
/// Kinetics that need no more explicit steps than this are mild.
const FEW_STEPS: u64 = 200;
/// The other trial has this tolerance, and after this many steps its pace is taken to last.
const LOOSE_TOLERANCE: f64 = 1e-4;
const MAX_STEPS: u64 = 1500;
const STABILITY_LIMIT: f64 = 2.5;

pub(super) struct Kinetics<'a, T> {
    problem: &'a Problem,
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
    pub(super) fn new(problem: &'a Problem, splits: &[Split], nodal: &[T]) -> Self {
        let fields = Vec::from_iter(nodal.chunks(nodal.len() / splits.len()));
        let mut nodes = Vec::new();
        for node in fields.iter().flat_map(|values| extremes(problem, values)) {
            if !nodes.contains(&node) && nodes.len() * fields.len() < MAX_UNKNOWNS {
                nodes.push(node);
            }
        }
        let (team, own, all) = (problem.team(), &problem.own_nodes(), problem.domain.node_count());
        let initial = fields.iter().flat_map(|values| {
            let mean = team.sum(values.iter().copied().sum::<T>()).over(all as f64);
            nodes.iter().map(move |node| {
                let value = if own.contains(node) { values[node - own.start] } else { T::ZERO };
                let value = team.sum(value);
                value + (mean - value).times(MIXING)
            })
        });
        let points = Vec::from_iter(nodes.iter().map(|&node| problem.domain.node(node)));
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
        let reaction = Pointwise::new(problem, splits, &points);
        Self { problem, linear, reaction, initial: initial.collect() }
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
        let integration =
            Integration::new(span.clone(), Steps::Tolerance(LOOSE_TOLERANCE)).max_steps(MAX_STEPS);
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
        let steps = Steps::Tolerance(DEFAULT_TOLERANCE);
        let integration = Integration::new(self.problem.span(), steps).max_steps(FEW_STEPS);
        Ok(integration.solve(&mut stepper, &self.initial).map(drop)?)
    }
}

/// Where the real part is smallest, and where largest.
fn extremes<T: Scalar>(problem: &Problem, values: &[T]) -> [usize; 2] {
    let ([mut low, mut high], mut nodes) = ([values[0].re(); 2], [0; 2]);
    for (node, value) in values.iter().map(|value| value.re()).enumerate() {
        if value < low {
            (low, nodes[0]) = (value, node);
        } else if value > high {
            (high, nodes[1]) = (value, node);
        }
    }
    let (team, first) = (problem.team(), problem.own_nodes().start);
    [(-low, nodes[0]), (high, nodes[1])].map(|(value, node)| {
        let is_beaten = value < team.max(value);
        team.min(if is_beaten { f64::INFINITY } else { (first + node) as f64 }) as usize
    })
}

/// The field whose plain value an input is.
fn field_of(problem: &Problem, input: usize) -> Option<usize> {
    match problem.leaves.get(input) {
        Leaf { operand: Operand::Field(field), stencil: Stencil::VALUE } => Some(field),
        _ => None,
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

/// The reactions with zero for every input but the values of the fields.
#[derive(Clone)]
struct Pointwise<T> {
    points: usize,
    rates: Tape<T>,
    trends: Tape<T>,
    /// The derivative of each rate by each field.
    slopes: Tape<T>,
}

impl<T: Scalar> Pointwise<T> {
    fn new(problem: &Problem, splits: &[Split], points: &[Point]) -> Self {
        let mut graph = problem.graph.clone();
        let reactions = Vec::from_iter(splits.iter().map(|split| split.reaction));
        let inputs = graph.inputs(&reactions).into_iter();
        let replacements =
            BTreeMap::from_iter(inputs.map(|input| match field_of(problem, input) {
                Some(field) => (input, graph.variable(Variable::Input(field))),
                None => (input, graph.constant(0.0)),
            }));
        let rates = Vec::from_iter(reactions.iter().map(|&f| graph.substitute(f, &replacements)));
        let mut by = |variable| -> Vec<Expr> {
            rates.iter().map(|&rate| graph.differentiate(rate, variable)).collect()
        };
        let trends = by(Variable::Time);
        let slopes = Vec::from_iter((0..rates.len()).flat_map(|field| by(Variable::Input(field))));
        let [rates, trends, slopes] =
            [rates, trends, slopes].map(|f| Tape::new(&graph, &f, points));
        Self { points: points.len(), rates, trends, slopes }
    }

    fn matrix(&mut self, t: f64, u: &[T]) -> Mat<T> {
        let (n, points) = (u.len(), self.points);
        let mut slopes = vec![T::ZERO; n * n / points];
        self.slopes.evaluate(&mut slopes, t, &Vec::from_iter(u.chunks(points)));
        let entry = |i: usize, j: usize| slopes[j / points * n + i];
        Mat::from_fn(n, n, |i, j| if i % points == j % points { entry(i, j) } else { T::ZERO })
    }
}

impl<T: Scalar> Reaction<T> for Pointwise<T> {
    fn evaluate(&mut self, out: &mut [T], t: f64, u: &[T]) -> Result<()> {
        self.rates.evaluate(out, t, &Vec::from_iter(u.chunks(self.points)));
        Ok(())
    }

    fn differentiable(&mut self) -> Option<&mut dyn Differentiable<T>> {
        Some(self)
    }
}

impl<T: Scalar> Differentiable<T> for Pointwise<T> {
    fn jacobian(&mut self, t: f64, u: &[T]) -> Result<Box<dyn Operator<T>>> {
        Ok(Box::new(self.matrix(t, u)))
    }

    fn time_derivative(&mut self, out: &mut [T], t: f64, u: &[T]) -> Result<()> {
        self.trends.evaluate(out, t, &Vec::from_iter(u.chunks(self.points)));
        Ok(())
    }
}
