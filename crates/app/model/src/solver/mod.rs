//! A problem, discretised and ready to run.
//!
//! A run stacks the parts, from the inside out: the formulas as a reaction, the boundary
//! correction around it, the change of basis around that, the method on top, and the driver.

mod choices;
mod data;
mod explain;
mod initial;
mod memory;
mod pulses;
mod reaction;
mod space;
mod split;

use std::time::{Duration, Instant};

use phistep_boundary::{Lifting, Uncorrected};
use phistep_core::{Discretisation, Factor, Operator, PhiAction, Reaction, Resolvent};
use phistep_diagonal::Eigenbasis;
use phistep_integrators::{ExponentialRk, Failure, Integration, Observer, Summary, Tableau};
use phistep_operators::Iterative;

pub(crate) use self::choices::Choices;
pub(crate) use self::data::Data;
use self::reaction::Formulas;
use self::space::Space;
use self::split::Split;
use crate::Problem;
use crate::catalogue::Correction;
use crate::error::Result;

/// In three dimensions, the LU factors of more unknowns than this take longer than the run.
const MAX_FACTORED_3D: usize = 20_000;

/// A discretised problem with its method, back end and correction.
pub struct Solver {
    pub(crate) problem: Problem,
    pub(crate) space: Space,
    pub(crate) choices: Choices,
    pub(crate) data: Data,
    /// The unknowns at the start.
    pub(crate) initial: Vec<f64>,
    /// How long it took to get ready.
    pub(crate) setup: Duration,
    splits: Vec<Split>,
    /// The eigenvectors, if the back end is the diagonal one.
    basis: Option<Eigenbasis<f64>>,
}

impl Solver {
    /// Discretises `problem`, and makes the choices that it leaves open.
    pub fn new(mut problem: Problem) -> Result<Self> {
        let started = Instant::now();
        memory::check(&problem, memory::least(&problem))?;
        let splits = split::all(&mut problem);
        let space = space::discretise(&problem, &splits)?;
        let mut data = Data::new(&mut problem, &space)?;
        let initial = initial::unknowns(&mut problem, &space, &mut data)?;
        let (choices, basis) = Choices::make(&problem, &space, &mut data)?;
        let solver = Self {
            problem,
            space,
            choices,
            data,
            initial,
            setup: started.elapsed(),
            splits,
            basis,
        };
        memory::check(&solver.problem, memory::needed(&solver)).map(|()| solver)
    }

    /// The problem.
    pub fn problem(&self) -> &Problem {
        &self.problem
    }

    /// What the user should know before the run.
    pub fn warnings(&self) -> &[String] {
        &self.problem.warnings
    }

    /// The run that the file asks for, without outputs.
    pub(crate) fn integration(
        &self,
        steps: phistep_integrators::Steps,
    ) -> Integration<'static, f64> {
        let (schedule, limit) =
            (&self.problem.schedule, pulses::step_limit(&self.problem, &self.splits));
        let max_step = schedule.max_step;
        Integration::new(schedule.span.clone(), steps)
            .max_step(move |t| limit(t).min(max_step))
            .max_steps(schedule.max_steps)
    }

    /// Runs `integration`. The outer error is one of setting up.
    pub(crate) fn run(
        &self,
        tableau: Tableau,
        correction: Correction,
        integration: Integration<'_, f64>,
        observer: &mut dyn Observer<f64>,
    ) -> Result<Result<Summary, Failure<f64>>> {
        let formulas = Formulas::new(&self.problem, &self.space, &self.splits, &self.data)?;
        let reaction: Box<dyn Reaction<f64>> = match correction {
            Correction::Harmonic => {
                let lifting =
                    Lifting::harmonic_with(&self.space, self.problem.duration(), |shift| {
                        self.factor(shift)
                    })?;
                Box::new(lifting.wrap(formulas, self.data.clone()))
            }
            Correction::None if self.data.vanishes() => Box::new(formulas),
            Correction::None => {
                Box::new(Uncorrected::new(&self.space, formulas, self.data.clone()))
            }
        };
        let built;
        let (action, reaction): (&dyn PhiAction<f64>, Box<dyn Reaction<f64>>) = match &self.basis {
            Some(basis) => (basis.diagonal(), Box::new(basis.wrap(reaction))),
            None => {
                built = self.choices.backend.value.on(&self.space)?;
                (&*built, reaction)
            }
        };
        Ok(integration.run(
            &mut ExponentialRk::new(tableau, action, reaction),
            &self.initial,
            observer,
        ))
    }

    /// The cheapest solver for `shift I - A0`.
    fn factor(&self, shift: f64) -> phistep_core::Result<Box<dyn Factor<f64> + '_>> {
        let large = self.problem.domain.axes().len() == 3 && self.space.dim() > MAX_FACTORED_3D;
        match &self.basis {
            Some(basis) => Ok(basis.factor(shift)),
            // An iteration takes long to find out that A0 is singular, and a shift does no harm.
            _ if large && shift == 0.0 => Err(phistep_core::Error::Singular),
            _ if large => Ok(Box::new(Iterative::new(self.space.operator(), shift)?)),
            _ => self.space.factor(shift),
        }
    }
}
