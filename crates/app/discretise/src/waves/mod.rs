//! A wave equation with an absorbing side. It has differences of its own, and is split into drifts
//! and kicks instead of a linear part and a reaction.

mod equation;
mod exterior;

use std::borrow::Cow;
use std::sync::Arc;

use phistep_auto::system::{self, Facts, Semidiscrete, Waves};
use phistep_boundary::absorbing::{Cosines, KleinGordon};
use phistep_core::{Coordinates, Side};
use phistep_fd::Advection;
use phistep_formula::{Diagnostic, Tape};
use phistep_integrators::{Integration, Steps};
use phistep_problem::refusal;
use phistep_problem::{Error, Located, NodalValues};

use self::equation::Equation;
use crate::context::{Context, Result, for_planner};
use crate::forcing::Forcing;
use crate::guard::Guard;
use crate::layout::Layout;
use crate::sizes::Size;
use crate::spaces::FD4;
use crate::{data, facts, initial, peaks, sizes};

pub(crate) struct AbsorbedWaves {
    context: Arc<Context>,
    facts: Facts,
    equation: Equation,
    /// With the reason for them.
    cosines: (Cosines, String),
    /// `u` and `dt(u)` at the start, in the order of the strip.
    initial: [Vec<f64>; 2],
    frequency: f64,
    sizes: Vec<Size>,
    forcing: Forcing,
}

impl AbsorbedWaves {
    /// Discretises the problem of `context`, in which `side` is absorbing.
    pub(crate) fn new(
        mut context: Context,
        side: &Located<Side>,
        arrays: &[Option<NodalValues>],
    ) -> Result<Self> {
        let equation = Equation::new(&mut context, side.value);
        let equation = equation.map_err(|refusal| side.origin.error(refusal))?;
        check_input(&context, arrays)?;
        (context.space, context.reason) = (FD4, "a side is absorbing");
        context.warnings.extend(peaks::warnings(&context));
        let given = initial::given::<f64>(&context, arrays);
        let sizes = sizes::estimate(&context, &given);
        let in_strip = |all: &[f64]| Vec::from_iter(equation.numbers.iter().map(|&node| all[node]));
        let [u, v] = [in_strip(&given[0]), in_strip(&given[1])];
        let splits = std::slice::from_ref(&equation.split);
        let forcing =
            Forcing::new(&context, splits, &context.magnitudes(&sizes), || equation.nodes.clone());
        context.warnings.extend(forcing.warnings(&context));
        let mut initial = [u, v];
        let cosines = exterior::cosines(&mut context, &equation, &initial);
        initial[0] = impose_conditions(&mut context, &equation, &cosines.0, &initial, sizes[0])?;
        let frequency =
            equation.strip.frequency().hypot(equation.stiffness(&context, &initial[0]).sqrt());
        // The values and the auxiliary functions, each of which has a rate too.
        let rim = equation.on_rim(&equation.numbers).len();
        let values = equation.nodes.len() + cosines.0.max_order() * rim;
        let mut facts = facts::of_run(&context, &sizes, vec![values; 2]);
        facts.misses_forcing = forcing.is_missed(&context);
        let context = Arc::new(context);
        Ok(Self { context, facts, equation, cosines, initial, frequency, sizes, forcing })
    }

    pub(crate) fn layout(&self) -> Layout {
        let (cosines, reason) = &self.cosines;
        Layout {
            context: Arc::clone(&self.context),
            sizes: self.sizes.clone(),
            splits: vec![self.equation.split.clone()],
            unknowns: self.facts.unknowns.iter().sum(),
            gauge: None,
            notes: vec![("absorption", format!("{}: {reason}", exterior::name(cosines)))],
        }
    }
}

/// Fails if the options ask for another discretisation, or the initial `arrays` are complex.
fn check_input(context: &Context, arrays: &[Option<NodalValues>]) -> Result<()> {
    let options = &context.options;
    let is_complex = |array: &Option<NodalValues>| array.iter().any(|a| a.imaginary.is_some());
    let (name, fact, cure) = if options.space.is_some_and(|space| space.name() != FD4.name()) {
        ("space", "has differences of its own", "set space = \"fd4\"")
    } else if options.advection != Advection::Central {
        ("advection", "takes no advection", "remove it")
    } else if options.stabilisation > 0.0 {
        ("stabilisation", "cannot be stabilised", "remove `stabilisation`")
    } else if let Some(energy) = context.problem.energy() {
        let refusal =
            Diagnostic::new("with an absorbing side, no energy sets the steps", "remove it");
        return Err(energy.formula.origin.error(refusal));
    } else if let Some(field) = arrays.iter().position(is_complex) {
        let refusal = Diagnostic::new("an absorbing side takes a real field", "give real values");
        return Err(context.fields[field].initial.origin.error(refusal));
    } else {
        return Ok(());
    };
    let message = format!("a problem with an absorbing side {fact}");
    Err(Error::of_option(name, Diagnostic::new(message, cure)))
}

/// The initial values `u`, made to meet the condition on a wall. Fails unless they are finite.
fn impose_conditions(
    context: &mut Context,
    equation: &Equation,
    cosines: &Cosines,
    [u, v]: &[Vec<f64>; 2],
    size: Size,
) -> Result<Vec<f64>> {
    let (start, inner) = (context.span().start, equation.strip.width());
    for condition in &context.fields[0].conditions {
        let points = equation.on_end(equation::end_of(condition), &equation.nodes);
        let data = context.graph.sample::<f64>(condition.data, start, points);
        data::check_finite(context, condition, &data)?;
    }
    let not_finite = |field, values: &[f64], first: usize| {
        let node = values.iter().position(|value| !value.is_finite())?;
        Some(initial::not_finite(context, field, Some(equation.numbers[first + node])))
    };
    not_finite(0, u, 0).or(not_finite(1, &v[inner..v.len() - inner], inner)).map_or(Ok(()), Err)?;
    let mut imposed = flows(context, equation, cosines, v)?.encode(start, u)?;
    imposed.truncate(u.len());
    // A derivative on the wall holds only as well as the differences do.
    if context.fields[0].conditions.iter().any(|condition| condition.order == 0) {
        context.warnings.extend(initial::moved(context, 0, size, u, &imposed));
    }
    Ok(imposed)
}

fn flows(
    context: &Context,
    equation: &Equation,
    cosines: &Cosines,
    initial_rate: &[f64],
) -> Result<KleinGordon<'static>> {
    let (Equation { strip, nodes, split, input, .. }, graph) = (equation, &context.graph);
    let flows = KleinGordon::new(*strip, cosines.clone()).and_then(|flows| {
        equation.speeds.iter().try_fold(flows, |flows, (c, form)| flows.with_speeds(c, *form))
    });
    let flows = flows.map_err(|error| refusal(error, "check the coefficients and the domain"))?;
    let mut flows = flows.with_initial_rate(initial_rate)?;
    if graph.as_constant(split.reaction) != Some(0.0) {
        let (mut tape, count) = (Tape::new(graph, &[split.reaction], nodes), input + 1);
        let source = move |f: &mut [f64], t, u: &[f64]| tape.evaluate(f, t, &vec![u; count]);
        flows = flows.with_source(source);
    }
    // The other end absorbs, so there is one wall at most.
    if let Some(wall) = context.fields[0].conditions.first() {
        let points = equation.on_end(equation::end_of(wall), nodes);
        let mut tape = Tape::new(graph, &[wall.data], points);
        flows = flows.with_data(move |g, _, t| tape.evaluate(g, t, &[]));
    }
    Ok(flows)
}

impl Semidiscrete<f64> for AbsorbedWaves {
    fn facts(&self) -> &Facts {
        &self.facts
    }

    fn initial(&self) -> &[f64] {
        &self.initial[0]
    }

    fn control<'i>(&self, run: Integration<'i, f64>, steps: Steps) -> Integration<'i, f64> {
        let (Self { context, equation, .. }, sizes) = (self, &self.sizes[..1]);
        let run = run.scales(sizes::scales(context, sizes, steps, false));
        let run = self.forcing.heeded(steps).into_iter().fold(run, Integration::forcing);
        let splits = std::slice::from_ref(&equation.split);
        Guard::attach(run, context, splits, &context.magnitudes(sizes), steps, || {
            equation.nodes.clone()
        })
    }

    /// The nodes go from the order of the strip to that of the domain.
    fn present<'v>(&self, values: &'v [f64]) -> Cow<'v, [f64]> {
        let mut ordered = vec![0.0; values.len()];
        self.equation.numbers.iter().zip(values).for_each(|(&node, &value)| ordered[node] = value);
        ordered.into()
    }
}

impl Waves for AbsorbedWaves {
    fn flows(&self) -> Result<KleinGordon<'static>, system::Error> {
        flows(&self.context, &self.equation, &self.cosines.0, &self.initial[1]).map_err(for_planner)
    }

    fn frequency(&self) -> f64 {
        self.frequency
    }

    fn is_adaptive(&self) -> bool {
        matches!(self.cosines.0, Cosines::Adaptive(_))
    }
}
