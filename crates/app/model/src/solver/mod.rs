//! A problem, discretised and ready to run.
//!
//! A run stacks the parts, from the inside out: the formulas as a reaction, the way from nodes to
//! unknowns and the boundary correction around it, the change of basis around that, the method on
//! top, and the driver.

mod axes;
mod backend;
mod choices;
mod correction;
mod data;
mod diagonal;
mod explain;
mod flux;
mod forcing;
mod guard;
mod initial;
mod memory;
mod method;
mod peaks;
mod peclet;
mod pointwise;
mod reaction;
mod rewrite;
mod rosenbrock;
mod runner;
mod sizes;
mod space;
mod split;
mod splitting;
mod units;
mod wave;

use std::sync::OnceLock;
use std::time::{Duration, Instant};

use phistep_boundary::{Corrected, Renewed};
use phistep_core::{
    Complex64, Discretisation, Nodal, PhiAction, Reaction, Scalar, Stepper, vector,
};
use phistep_integrators::{ExponentialRk, Integration, Observer, Steps};
use phistep_io::Array;
use phistep_splitting::Axes;

use self::choices::Choices;
use self::data::Data;
use self::diagonal::Diagonalised;
use self::forcing::Forcing;
use self::guard::Guard;
use self::reaction::Formulas;
use self::runner::Outcome;
pub(crate) use self::runner::Runner;
use self::sizes::Size;
use self::space::Space;
use self::split::Split;
use self::units::InTrueUnits;
use self::wave::Wave;
pub(crate) use self::wave::beyond_limit;
use crate::Problem;
use crate::catalogue::{Correction, Method};
use crate::error::{Result, agree};

/// A discretised problem with its method, back end and correction.
pub struct Solver(pub(crate) Numbers);

phistep_core::debug_by_name!(Solver);

pub(crate) enum Numbers {
    Real(Box<dyn Runner<f64>>),
    Complex(Box<dyn Runner<Complex64>>),
}

/// Evaluates `$body` with `$name` bound to the real or the complex problem in `$solver`.
macro_rules! for_either {
    ($solver:expr, $name:ident => $body:expr) => {
        match &$solver.0 {
            $crate::solver::Numbers::Real($name) => $body,
            $crate::solver::Numbers::Complex($name) => $body,
        }
    };
}
pub(crate) use for_either;

impl Solver {
    /// Discretises `problem`, and makes the choices that it leaves open.
    pub fn new(problem: Problem) -> Result<Self> {
        let started = Instant::now();
        memory::check(&problem, memory::least::<f64>(&problem))?;
        let files = agree(problem.team(), initial::files(&problem))?;
        let complex =
            problem.uses_i() || files.iter().flatten().any(|file| file.imaginary.is_some());
        let absorbing = problem.fields.iter().find_map(|field| field.absorbing.first()).cloned();
        Ok(Self(if let Some(side) = absorbing {
            Numbers::Real(Box::new(Wave::new(problem, &side, &files, started)?))
        } else if complex {
            problem.check_complex()?;
            Numbers::Complex(Box::new(Discretised::new(problem, files, started)?))
        } else {
            Numbers::Real(Box::new(Discretised::new(problem, files, started)?))
        }))
    }

    /// The problem.
    pub fn problem(&self) -> &Problem {
        for_either!(self, solver => solver.problem())
    }

    /// What the user should know before the run.
    pub fn warnings(&self) -> &[String] {
        &self.problem().warnings
    }
}

pub(crate) struct Discretised<T: Scalar> {
    pub(crate) problem: Problem,
    pub(crate) choices: Choices,
    /// How long it took to get ready.
    pub(crate) setup: Duration,
    space: Space<T>,
    data: Data<T>,
    /// The equations in the units of the file.
    stated: Vec<Split>,
    sizes: Vec<Size>,
    /// The values at the nodes at the start, and the equations, in the units of the state.
    initial: Vec<T>,
    splits: Vec<Split>,
    forcing: Forcing,
    /// None unless the back end is the diagonal one.
    diagonalised: Option<Diagonalised<T>>,
    /// Several choices for a splitting ask for it.
    reaction_radius: OnceLock<f64>,
    trial: OnceLock<method::Trial>,
    /// That of any Rosenbrock method.
    plan: OnceLock<rosenbrock::Plan<T>>,
}

impl<T: Scalar> Discretised<T> {
    fn new(mut problem: Problem, files: Vec<Option<Array>>, started: Instant) -> Result<Self> {
        let nodal =
            |(field, file): (usize, &Option<Array>)| initial::nodal(&problem, field, file.as_ref());
        let sizes =
            sizes::estimate::<T>(&problem, &Vec::from_iter(files.iter().enumerate().map(nodal)));
        if problem.units.is_empty() {
            problem.units = units::choose(&problem, &sizes);
        }
        let stated = split::all(&mut problem)?;
        let splits = units::convert(&mut problem, &stated);
        let space = Space::new(&mut problem, &splits)?;
        let mut data = Data::new(&problem, &space)?;
        let mut initial = initial::values(&mut problem, files, &sizes, &space, &mut data)?;
        let (choices, diagonalised) = Choices::make(&problem, &splits, &space)?;
        problem.warnings.extend(choices.warnings(&problem));
        problem.warnings.extend(axes::warning(
            &problem,
            choices.method.value,
            &splits,
            &sizes,
            &space,
        ));
        problem.warnings.extend(peclet::warnings(&problem, &initial));
        problem.warnings.extend(flux::warnings(&problem, space.boundary()));
        problem.warnings.extend(peaks::warnings(&problem));
        problem.convert(&mut initial, -1);
        let boundary = || space.boundary().iter().map(|point| point.position).collect();
        let forcing = Forcing::new(&problem, &splits, &sizes, boundary);
        let mut solver = Self {
            problem,
            choices,
            setup: Duration::ZERO,
            space,
            data,
            stated,
            sizes,
            initial,
            splits,
            forcing,
            diagonalised,
            reaction_radius: OnceLock::new(),
            trial: OnceLock::new(),
            plan: OnceLock::new(),
        };
        if let Some(method) = solver.automatic_method() {
            solver.choices.method = method;
        }
        let (method, steps) = (solver.choices.method.value, solver.problem.schedule.steps);
        solver.choices.correction = solver.correction(method, steps)?;
        let mut warnings = solver.correction_warnings();
        warnings.extend(solver.forcing.warnings(&solver.problem, |h| solver.resolves_data(h)));
        solver.problem.warnings.extend(warnings);
        if let Method::Rosenbrock(named) = method {
            let backend = &solver.linearised(named)?.1.backend;
            solver.choices.phi = choices::chosen(backend.value.name(), &backend.reason);
        } else {
            solver.plan.take();
        }
        solver.setup = started.elapsed();
        memory::check(&solver.problem, memory::needed(&solver)).map(|()| solver)
    }

    /// How large the state should become.
    fn expected_size(&self) -> f64 {
        vector::largest(
            (0..).zip(&self.sizes).map(|(i, size)| size.expected / self.problem.unit(i)),
        )
    }

    /// The run that the file asks for, without outputs.
    fn integration(&self, method: Method, steps: Steps) -> Integration<'static, T> {
        let Self { problem: problem @ Problem { schedule, requests, .. }, splits, sizes, .. } =
            self;
        let run = Integration::new(schedule.span.clone(), steps).max_steps(schedule.max_steps);
        let run = run.scales(sizes::scales(problem, sizes, steps, self.space.is_coupled()));
        let run = self.forcing.heeded(steps).into_iter().fold(run, Integration::forcing);
        let run = Guard::attach(run, problem, splits, sizes, steps, || problem.positions());
        if matches!(steps, Steps::Fixed(_)) {
            return run;
        }
        let start = schedule.span.start;
        // Beyond the time that a stabilisation takes to relax, a step and its halves stall alike.
        let longest = schedule.max_step.min(1.0 / requests.stabilisation);
        let (longest, first) = (longest.min(self.stable_step(method)), self.first_step(method));
        run.max_step(move |t| longest.min(first.max(t - start)))
    }

    /// A rational function may damp a fast wave to nothing in a step and in its halves alike, and
    /// no estimate would tell. Steps that at most double from this one meet each wave on the way.
    fn first_step(&self, method: Method) -> f64 {
        let is_exponential = method.tableau().is_some() && !method.is_rational();
        if is_exponential || method.is_rosenbrock() || method.is_splitting() {
            return f64::INFINITY;
        }
        let range = self.space.operator().hints().range;
        let frequency =
            range.map_or(f64::INFINITY, |range| range.low.im.abs().max(range.high.im.abs()));
        frequency.recip().max(1e-12 * self.problem.duration())
    }

    /// Runs `integration`, whose solution is the values at all nodes. The outer error is one of
    /// setting up.
    fn run(
        &self,
        method: Method,
        correction: Correction,
        steps: Steps,
        mut integration: Integration<'_, T>,
        observer: &mut dyn Observer<T>,
    ) -> Result<Outcome<T>> {
        let past = initial::past(&self.problem)?;
        if let Some(past) = &past {
            integration = integration.delays(past);
        }
        let observer = &mut InTrueUnits { problem: &self.problem, observer };
        let run =
            |stepper: &mut dyn Stepper<T>| Ok(integration.run(stepper, &self.initial, observer));
        if let Method::Splitting(named) = method {
            return self.with_splitting(splitting::Request { named, correction, steps }, past, run);
        }
        let space = &self.space;
        let traces = match correction {
            Correction::Traces(depth) => Some(self.traces(depth)?),
            _ => None,
        };
        let (mut formulas, plan) = match method {
            Method::Rosenbrock(named) => self.linearised(named).map(|(f, plan)| (f, Some(plan)))?,
            _ => (Formulas::new(&self.problem, space, &self.splits, &self.data, past)?, None),
        };
        if traces.is_some() {
            formulas.leave_out_boundary();
        }
        let lines = axes::lines(method, space);
        let built;
        let on_unknowns: Option<&dyn PhiAction<T>> = match &self.diagonalised {
            Some(diagonalised) => Some(diagonalised.on_unknowns()),
            None if (plan.is_some() || lines.is_some()) && correction != Correction::Parabolic => {
                None
            }
            None => {
                built = self.choices.backend.value.on(space.operator())?;
                Some(&*built)
            }
        };
        let nodal = Nodal::new(space, formulas).with_data(self.data.clone());
        let reaction = self.with_data(nodal, correction, on_unknowns)?;
        match (method, &plan, lines, on_unknowns) {
            (Method::Rosenbrock(named), Some(plan), ..) => {
                run(&mut plan.stepper(named, space.operator(), reaction, traces)?)
            }
            (Method::Composed(scheme), _, Some(lines), _) => {
                let axes = Axes::new(lines)?.with_principal(axes::principal(&self.problem))?;
                let bound =
                    scheme.bind(&axes, |ratio, a| axes::back_end(&self.problem, ratio, a))?;
                run(&mut bound.stepper(reaction)?)
            }
            (.., None) => unreachable!("only those two do without the back end"),
            (.., Some(action)) => match (traces, method.tableau()) {
                (Some(traces), Some(tableau)) => {
                    run(&mut Corrected::new(&tableau, action, reaction, traces)?)
                }
                _ => self.in_basis(method, correction, action, reaction, run),
            },
        }
    }

    /// Hands `run` the stepper of a `method` that sees the linear part as a whole. If that has an
    /// eigenbasis, the state is kept in it.
    fn in_basis<'a, R>(
        &'a self,
        method: Method,
        correction: Correction,
        mut action: &'a dyn PhiAction<T>,
        mut reaction: Box<dyn Reaction<T> + 'a>,
        run: impl FnOnce(&mut dyn Stepper<T>) -> Result<R>,
    ) -> Result<R> {
        let mut operator = self.space.operator();
        if let Some(Diagonalised::Basis(basis)) = &self.diagonalised {
            (action, operator) = (basis.diagonal(), basis.diagonal().operator());
            reaction = Box::new(basis.wrap(reaction));
        }
        match (method, method.tableau()) {
            (Method::Composed(scheme), _) if method.is_rational() => {
                let axes = Axes::whole(operator)?;
                let bound =
                    scheme.bind(&axes, |ratio, a| axes::back_end(&self.problem, ratio, a))?;
                run(&mut bound.stepper(reaction)?)
            }
            (_, Some(tableau)) if correction == Correction::Current => {
                run(&mut Renewed::new(tableau, action, operator, reaction)?)
            }
            (Method::Plain(named), _) => run(&mut *named.stepper(action, operator, reaction)),
            (_, Some(tableau)) => run(&mut ExponentialRk::new(tableau, action, reaction)),
            (_, None) => unreachable!("a Rosenbrock method has a plan"),
        }
    }
}
