//! A wave equation with an absorbing side. It has differences of its own, and is split into drifts
//! and kicks instead of a linear part and a reaction.

mod choices;
mod equation;
mod exterior;

use std::ops::ControlFlow;
use std::time::{Duration, Instant};

use phistep_boundary::absorbing::{Cosines, KleinGordon};
use phistep_core::{Coordinates, Side};
use phistep_formula::{Refusal, Tape};
use phistep_integrators::{Accepted, Integration, Observer, Steps};
use phistep_io::Array;
use toml::Spanned;

pub(crate) use self::choices::beyond_limit;
use self::equation::Equation;
use super::choices::{Choices, Chosen};
use super::explain::Description;
use super::{Forcing, Guard, Outcome, Runner, Size, data, initial, memory, sizes};
use crate::Problem;
use crate::catalogue::{Correction, Method, Scheme};
use crate::error::{Result, refusal};

/// The vectors of the size of the state in the driver and the stepper, and those of the nodes.
const VECTORS: f64 = 14.0;

pub(crate) struct Wave {
    problem: Problem,
    choices: Choices,
    setup: Duration,
    equation: Equation,
    cosines: Chosen<Cosines>,
    /// `u` and `dt(u)` at the start, in the order of the strip.
    initial: [Vec<f64>; 2],
    /// A bound on the frequencies at the start, with those that the reaction adds.
    frequency: f64,
    sizes: Vec<Size>,
    forcing: Forcing,
}

impl Wave {
    /// The solver for a `problem` in which `side` is absorbing.
    pub(super) fn new(
        mut problem: Problem,
        side: &Spanned<Side>,
        files: &[Option<Array>],
        started: Instant,
    ) -> Result<Self> {
        let equation = Equation::new(&mut problem, *side.get_ref())
            .map_err(|refusal| problem.source.error(side.span(), refusal))?;
        problem.scheme = Scheme::Fd4;
        problem.warnings.extend(super::peaks::warnings(&problem));
        let choices = choices::make(&problem)?;
        let start = |field: usize| {
            if files[field].as_ref().is_some_and(|file| file.imaginary.is_some()) {
                let refusal =
                    Refusal::new("an absorbing side takes a real field", "give real values");
                return Err(problem.source.error(problem.fields[field].initial.span(), refusal));
            }
            Ok(initial::nodal::<f64>(&problem, field, files[field].as_ref()))
        };
        let nodal = [start(0)?, start(1)?];
        let sizes = sizes::estimate(&problem, &nodal);
        let initial =
            nodal.map(|all| Vec::from_iter(equation.numbers.iter().map(|&node| all[node])));
        let splits = std::slice::from_ref(&equation.split);
        let forcing = Forcing::new(&problem, splits, &sizes, || equation.nodes.clone());
        problem.warnings.extend(forcing.warnings(&problem, |_| true));
        let cosines = exterior::cosines(&mut problem, &equation, &initial);
        let (setup, frequency) = (Duration::ZERO, equation.strip.frequency());
        let mut wave =
            Self { problem, choices, setup, equation, cosines, initial, frequency, sizes, forcing };
        memory::check(&wave.problem, wave.memory())?;
        wave.impose_conditions()?;
        wave.frequency =
            frequency.hypot(wave.equation.stiffness(&wave.problem, &wave.initial[0]).sqrt());
        wave.check_steps()?;
        Ok(Self { setup: started.elapsed(), ..wave })
    }

    /// Makes the initial values meet the condition on a wall, and checks what is left of them.
    fn impose_conditions(&mut self) -> Result<()> {
        let (problem, [u, v]) = (&self.problem, &self.initial);
        let (start, inner) = (problem.span().start, self.equation.strip.width());
        for condition in &problem.fields[0].conditions {
            let points = self.equation.on_end(equation::end_of(condition), &self.equation.nodes);
            data::check_finite(
                problem,
                condition,
                &problem.graph.sample::<f64>(condition.data, start, points),
            )?;
        }
        let not_finite = |field, values: &[f64], first: usize| {
            let node = values.iter().position(|value| !value.is_finite())?;
            Some(initial::not_finite(problem, field, Some(self.equation.numbers[first + node])))
        };
        not_finite(0, u, 0)
            .or(not_finite(1, &v[inner..v.len() - inner], inner))
            .map_or(Ok(()), Err)?;
        let mut imposed = self.flows()?.encode(start, u)?;
        imposed.truncate(u.len());
        // A derivative on the wall holds only as well as the differences do.
        if problem.fields[0].conditions.iter().any(|condition| condition.order == 0) {
            let warning = initial::moved(problem, 0, self.sizes[0], u, &imposed);
            self.problem.warnings.extend(warning);
        }
        self.initial[0] = imposed;
        Ok(())
    }

    fn flows(&self) -> Result<KleinGordon<'static>> {
        let (Equation { strip, nodes, split, input, .. }, graph) =
            (&self.equation, &self.problem.graph);
        let flows = KleinGordon::new(*strip, self.cosines.value.clone())
            .map_err(|error| refusal(error, "check the coefficients and the domain"))?;
        let mut flows = flows.with_initial_rate(&self.initial[1])?;
        if graph.as_constant(split.reaction) != Some(0.0) {
            let (mut tape, count) = (Tape::new(graph, &[split.reaction], nodes), input + 1);
            let source = move |f: &mut [f64], t, u: &[f64]| tape.evaluate(f, t, &vec![u; count]);
            flows = flows.with_source(source);
        }
        // The other end absorbs, so there is one wall at most.
        if let Some(wall) = self.problem.fields[0].conditions.first() {
            let points = self.equation.on_end(equation::end_of(wall), nodes);
            let mut tape = Tape::new(graph, &[wall.data], points);
            flows = flows.with_data(move |g, _, t| tape.evaluate(g, t, &[]));
        }
        Ok(flows)
    }

    /// The values and the auxiliary functions, each of which has a rate too.
    fn values(&self) -> usize {
        let rim = self.equation.on_rim(&self.equation.numbers).len();
        self.equation.nodes.len() + self.cosines.value.max_order() * rim
    }

    fn memory(&self) -> f64 {
        memory::overhead(&self.problem) + VECTORS * (2 * self.values() * size_of::<f64>()) as f64
    }
}

impl Runner<f64> for Wave {
    fn problem(&self) -> &Problem {
        &self.problem
    }

    fn choices(&self) -> &Choices {
        &self.choices
    }

    fn sizes(&self) -> &[Size] {
        &self.sizes
    }

    fn setup(&self) -> Duration {
        self.setup
    }

    fn description(&self) -> Description<'_> {
        let (limit, cosines) = (self.longest_step(self.choices.method.value), &self.cosines);
        Description {
            splits: std::slice::from_ref(&self.equation.split),
            unknowns: 2 * self.values(),
            more: vec![
                ("absorption", format!("{}: {}", exterior::name(&cosines.value), cosines.reason)),
                ("stability", format!("steps up to {}", choices::rounded_down(limit))),
            ],
            memory: self.memory(),
        }
    }

    fn longest_step(&self, method: Method) -> f64 {
        choices::longest_step(method, self.frequency, self.problem.duration())
    }

    fn compared(&self, method: Method, _: Steps) -> Result<Correction> {
        choices::table(method).map(|_| Correction::None).map_err(Into::into)
    }

    fn reference(&self, _: Steps) -> Result<(Method, Correction)> {
        if matches!(self.cosines.value, Cosines::Adaptive(_)) {
            let message =
                "an adaptive order of absorption depends on the steps, and hides their error";
            return Err(Refusal::new(message, "set absorption = \"pade\"").into());
        }
        Ok((Method::find("mpe6")?, Correction::None))
    }

    fn march(
        &self,
        (method, _): (Method, Correction),
        steps: Steps,
        outputs: &[f64],
        checkpoint: Option<Vec<f64>>,
        observer: &mut dyn Observer<f64>,
    ) -> Result<Outcome<f64>> {
        let Self { problem: problem @ Problem { schedule, .. }, equation, sizes, .. } = self;
        let mut stepper = self.flows()?.composed(choices::table(method)?)?;
        let longest = schedule.max_step.min(self.longest_step(method));
        let integration = Integration::new(schedule.span.clone(), steps)
            .scales(sizes::scales(problem, &sizes[..1], steps, false))
            .max_step(move |_| longest)
            .max_steps(schedule.max_steps)
            .outputs(outputs.iter().copied());
        let integration =
            self.forcing.heeded(steps).into_iter().fold(integration, Integration::forcing);
        let (splits, nodes) = (std::slice::from_ref(&equation.split), || equation.nodes.clone());
        let integration = Guard::attach(integration, problem, splits, &sizes[..1], steps, nodes);
        let integration = checkpoint.into_iter().fold(integration, Integration::resume);
        let mut observer = InDomainOrder { numbers: &self.equation.numbers, observer };
        Ok(integration.run(&mut stepper, &self.initial[0], &mut observer))
    }
}

/// Hands on the outputs with their nodes in the order of the domain.
struct InDomainOrder<'a> {
    numbers: &'a [usize],
    observer: &'a mut dyn Observer<f64>,
}

impl Observer<f64> for InDomainOrder<'_> {
    fn output(&mut self, t: f64, u: &[f64]) -> ControlFlow<()> {
        let mut ordered = vec![0.0; u.len()];
        self.numbers.iter().zip(u).for_each(|(&number, &value)| ordered[number] = value);
        self.observer.output(t, &ordered)
    }

    fn step(&mut self, step: &mut Accepted<'_, '_, f64>) -> ControlFlow<()> {
        self.observer.step(step)
    }
}
