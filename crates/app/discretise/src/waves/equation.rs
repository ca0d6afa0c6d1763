//! Recognises `dt(dt(u)) = c^2 laplace(u) - s^2 u + f(t, x, u)` on a line or a strip. The speed may
//! vary in space, as a factor or as in `div(c^2 grad(u))`.
//!
//! The waves that leave are taken to be small, so `-s^2` is the slope at `u = 0` of all terms without
//! derivatives, on the absorbing sides. For `-sin(u)` that is -1.

use std::collections::{BTreeMap, BTreeSet};

use phistep_boundary::absorbing::{End, SpeedForm, Strip};
use phistep_core::{Point, Side, vector};
use phistep_formula::{Diagnostic, Expr, Linear, Tape, Variable};
use phistep_problem::terms::{Leaf, Operand, Stencil, along, axes_of};
use phistep_problem::{AXES, Condition, SPONGE, Wall};

use crate::context::{Context, Result};
use crate::rewrite::Split;

/// A smaller change of `s^2`, relative to that of the longest wave, reflects little.
const NEGLIGIBLE: f64 = 1e-3;

pub(super) struct Equation {
    /// With the highest speed.
    pub(super) strip: Strip,
    /// The speed at each node, if it varies.
    pub(super) speeds: Option<(Vec<f64>, SpeedForm)>,
    /// For each node of the strip, its number in the domain.
    pub(super) numbers: Vec<usize>,
    pub(super) nodes: Vec<Point>,
    /// The right side, whose reaction is `f`.
    pub(super) split: Split,
    /// The input of `f` that stands for `u`.
    pub(super) input: usize,
}

impl Equation {
    pub(super) fn new(context: &mut Context, side: Side) -> Result<Self, Diagnostic> {
        let (axis, axes) = (side.axis(), context.domain.axes());
        check_shape(context, axis)?;
        let strip = Strip::new(axes[axis], axes.get(1 - axis).copied());
        let (width, rows, all) = (strip.width(), strip.x.node_count(), context.positions());
        let number =
            |node: usize| if axis == 0 { node } else { node % width * rows + node / width };
        let numbers = Vec::from_iter((0..all.len()).map(number));
        let nodes = Vec::from_iter(numbers.iter().map(|&number| all[number]));

        let (split, input) = separate(context)?;
        let (speeds, form) = speeds(context, &split, &nodes)?;
        let speed = vector::max_norm(&speeds);
        let speeds = speeds.iter().any(|&c| c != speed).then_some((speeds, form));
        let ends = [end(context, axis, 0)?, end(context, axis, 1)?];
        let strip = Strip { speed, ends, ..strip };
        let mut equation = Self { strip, speeds, numbers, nodes, split, input };
        context.warnings.extend(equation.uneven_end());
        equation.take_cutoff(context).map(|()| equation)
    }

    /// The part of the nodal `values` on the lower (0) or the upper (1) end.
    pub(super) fn on_end<'v, T>(&self, end: usize, values: &'v [T]) -> &'v [T] {
        &values[end * (values.len() - self.strip.width())..][..self.strip.width()]
    }

    /// The part of the nodal `values` on the absorbing ends.
    pub(super) fn on_rim<T: Copy>(&self, values: &[T]) -> Vec<T> {
        let ends = (0..2).filter(|&end| self.strip.ends[end] == End::Absorbing);
        ends.flat_map(|end| self.on_end(end, values)).copied().collect()
    }

    /// The time in which a wave crosses the strip.
    pub(super) fn crossing(&self) -> f64 {
        let [from, to] = self.strip.x.ends();
        (to - from) / self.strip.speed
    }

    /// The values of `formula` for `u = 0` at `points`, at some times of the run.
    pub(super) fn at_rest<'p>(
        &self,
        context: &'p Context,
        formula: Expr,
        points: &'p [Point],
    ) -> impl Iterator<Item = Vec<f64>> + use<'p> {
        let mut graph = context.graph.clone();
        let zero = graph.constant(0.0);
        let formula = graph.substitute(formula, &BTreeMap::from([(self.input, zero)]));
        // Multiples of the golden ratio fall in step with no period.
        let shares = (0..if graph.dependence(formula).time { 16 } else { 1 })
            .map(|i| (0.618_033_988_75 * f64::from(i)).fract());
        shares.map(move |share| {
            graph.sample(formula, context.span().start + share * context.duration(), points)
        })
    }

    /// The most that the reaction adds to the square of a frequency, at the start from `u`.
    pub(super) fn stiffness(&self, context: &Context, u: &[f64]) -> f64 {
        let (mut graph, mut slopes) = (context.graph.clone(), vec![0.0; u.len()]);
        let slope = graph.differentiate(self.split.reaction, Variable::Input(self.input));
        let mut tape = Tape::new(&graph, &[slope], &self.nodes);
        tape.evaluate(&mut slopes, context.span().start, &vec![u; self.input + 1]);
        slopes
            .iter()
            .filter(|slope| slope.is_finite())
            .fold(0.0_f64, |most, slope| most.max(-slope))
    }

    /// A warning if the speed varies within reach of the stencil on an absorbing end.
    fn uneven_end(&self) -> Option<String> {
        let (speeds, reach) = (&self.speeds.as_ref()?.0, 5 * self.strip.width());
        let ends = (0..2).filter(|&end| self.strip.ends[end] == End::Absorbing);
        let mut ranges = ends.map(|end| range(&speeds[end * (speeds.len() - reach)..][..reach]));
        let [low, high] = ranges.find(|[low, high]| high - low > NEGLIGIBLE * high)?;
        Some(format!(
            "the speed varies from {low:.3e} to {high:.3e} at an absorbing side, which assumes a \
             constant one and will reflect"
        ))
    }

    /// Moves `-s^2 u` from the reaction to the linear part.
    fn take_cutoff(&mut self, context: &mut Context) -> Result<(), Diagnostic> {
        let slope = context.graph.differentiate(self.split.reaction, Variable::Input(self.input));
        let slopes =
            Vec::from_iter(self.at_rest(context, slope, &self.on_rim(&self.nodes)).flatten());
        let [low, high] = range(&slopes);
        let (square, u) = ((-0.5 * (low + high)).max(0.0), &context.fields[0].name);
        let slack = NEGLIGIBLE * square.max(self.crossing().powi(-2));
        if !vector::all_finite(&slopes) || high > slack {
            let message = format!("on an absorbing side, {u} = 0 must be a stable state of rest");
            let help =
                format!("write the equation for the distance from such a state, or {SPONGE}");
            return Err(Diagnostic::new(message, help));
        } else if high - low > slack {
            context.warnings.push(format!(
                "the factor of `{u}` varies from {low:.3e} to {high:.3e} on the absorbing sides, \
                 which assume a constant one and will reflect"
            ));
        }
        let graph = &mut context.graph;
        let Linear { terms, rest, .. } = graph.split_linear(self.split.reaction, |_| true);
        let (taken, zero) = (graph.constant(-square), graph.constant(0.0));
        let left = graph.sub(terms.get(&self.input).copied().unwrap_or(zero), taken);
        let value = graph.variable(Variable::Input(self.input));
        let term = graph.mul(left, value);
        self.split.reaction = graph.add(rest, term);
        self.split.at_nodes = self.split.reaction;
        self.split.linear.extend((square > 0.0).then_some((self.input, taken)));
        self.strip.cutoff = square.sqrt();
        Ok(())
    }
}

/// Fails unless there is one real field of second order, on a line or a strip across `axis`.
fn check_shape(context: &Context, axis: usize) -> Result<(), Diagnostic> {
    let (axes, u) = (context.domain.axes(), &context.fields[0].name);
    let (message, help): (String, String) = if context.problem.declared().len() > 1 {
        let help = "write one field with dt(dt(u)) = ...";
        ("an absorbing side takes a single field".into(), format!("{help}; or {SPONGE}"))
    } else if context.fields.len() == 1 {
        let help = format!("write dt(dt({u})) = c^2*laplace({u}) - s^2*{u}, or give dn({u}) = 0");
        ("an absorbing side needs an equation of second order in time".into(), help)
    } else if axes.len() > 2 {
        ("an absorbing side takes one or two axes".into(), SPONGE.into())
    } else if axes.get(1 - axis).is_some_and(|other| !other.is_periodic()) {
        let help = format!("make the axis {} periodic; or {SPONGE}", AXES[1 - axis]);
        ("an absorbing side cannot meet another side in a corner".into(), help)
    } else if axes[axis].cells() < 7 {
        (format!("an absorbing side needs 7 cells along {}", AXES[axis]), "use more".into())
    } else if context.problem.uses_i() {
        ("an absorbing side takes a real field".into(), format!("remove `i`; or {SPONGE}"))
    } else {
        return Ok(());
    };
    Err(Diagnostic::new(message, help))
}

/// The least and the largest of some `values`.
fn range(values: &[f64]) -> [f64; 2] {
    [f64::min, f64::max].map(|f| values.iter().copied().fold(values[0], f))
}

/// The right side with its second derivatives as its linear part, and the input that stands for `u`.
fn separate(context: &mut Context) -> Result<(Split, usize), Diagnostic> {
    let Context { graph, leaves, fields, .. } = context;
    let value = leaves.of_field(graph, 0, Stencil::VALUE);
    let value = graph.inputs(&[value]).pop_first().unwrap_or_default();
    let is_second = |input| {
        let Leaf { operand, stencil } = leaves.get(input);
        operand == Operand::Field(0)
            && matches!(stencil, Stencil::Partial(_) | Stencil::Diffusion(..))
            && (0..3).any(|axis| stencil.orders() == along(axis, 2))
    };
    let Linear { terms, rest, .. } = graph.split_linear(fields[1].rate.value, is_second);
    let Some(other) = graph.inputs(&[rest]).into_iter().find(|&input| input != value) else {
        let linear = terms.into_iter().collect();
        return Ok((Split { linear, ..Split::of_reaction(rest) }, value));
    };
    let other = graph.variable(Variable::Input(other));
    let message =
        format!("with an absorbing side, the equation cannot hold this {}", context.text(other));
    Err(of_another_form(context, message))
}

/// The speed at the `nodes` in the linear part of `split`, and where it stands.
fn speeds(
    context: &Context,
    split: &Split,
    nodes: &[Point],
) -> Result<(Vec<f64>, SpeedForm), Diagnostic> {
    let (mut graph, mut axes) = (context.graph.clone(), BTreeSet::new());
    let (mut forms, mut squares) = (Vec::new(), Vec::new());
    for &(input, factor) in &split.linear {
        let stencil = context.leaves.get(input).stencil;
        let axis = axes_of(stencil.orders()).next().unwrap_or_default();
        forms.extend(graph.dependence(factor).axes[axis].then_some(SpeedForm::Factor));
        let square = match stencil {
            Stencil::Diffusion(_, inner) => {
                forms.push(SpeedForm::Divergence);
                graph.mul(factor, inner)
            }
            _ => factor,
        };
        axes.extend((!graph.dependence(square).time).then_some(axis));
        squares.push(graph.sample::<f64>(square, 0.0, nodes));
    }
    let is_first = |own: &Vec<f64>| {
        own.iter().zip(&squares[0]).all(|(c, first)| *c > 0.0 && (c / first - 1.0).abs() < 1e-14)
    };
    let form = forms.first().copied().unwrap_or(SpeedForm::Factor);
    let is_complete = [axes.len(), squares.len()] == [context.domain.dimension(); 2];
    if is_complete && squares.iter().all(is_first) && forms.iter().all(|&other| other == form) {
        return Ok((squares[0].iter().map(|square| square.sqrt()).collect(), form));
    }
    let u = &context.fields[0].name;
    let message =
        format!("an absorbing side needs the term c^2*laplace({u}), with c^2 > 0 and free of t");
    Err(of_another_form(context, message))
}

fn of_another_form(context: &Context, message: String) -> Diagnostic {
    let u = &context.fields[0].name;
    let form =
        format!("c^2*laplace({u}) or div(c^2*grad({u})), plus a formula in {u}, t and position");
    Diagnostic::new(message, format!("make the right side {form}; or {SPONGE}"))
}

/// What holds on the lower (0) or the upper (1) side of `axis`.
fn end(context: &Context, axis: usize, index: usize) -> Result<End, Diagnostic> {
    let side = Side::both(axis)[index];
    let Some(condition) = context.fields[0].conditions_on(side).next() else {
        return Ok(End::Absorbing);
    };
    match condition.factors.map(|factor| context.graph.as_constant(factor)) {
        [Some(value), Some(normal), ..] if value * normal >= 0.0 => Ok(End::Wall { value, normal }),
        _ => Err(Diagnostic::new(
            format!(
                "the factors of the condition on {} must be constants of one sign",
                side.name()
            ),
            "write it like dn(u) + 2*u = sin(t), opposite an absorbing side",
        )),
    }
}

/// Whether `condition` holds on the lower (0) or the upper (1) end.
pub(super) fn end_of(condition: &Condition) -> usize {
    usize::from(matches!(condition.wall, Wall::Side(side) if side.outward() > 0.0))
}
