//! How large each field is going to be, and the scale of its error that follows from that.
//!
//! Step control measures a field against its own size. One that starts at zero needs a floor, which
//! is a small share of a guess: so a guess may be far too small, and much too large, at no harm. It
//! comes from the initial values, the boundary data and a [`Lumped`] model.

mod lumped;
mod pilot;

use phistep_core::{Point, Scalar, vector};
use phistep_formula::Expr;
use phistep_integrators::{Scale, Steps};
use phistep_problem::{Condition, Domain, Field, Wall};

use self::lumped::Lumped;
use crate::context::Context;

/// The floor of a scale, as a share of the expected size, and of one that the pilot run has seen.
const FLOOR: f64 = 1e-6;
const FLOOR_OF_SEEN: f64 = 1e-3;
/// The floor of a derivative by a parameter, as a share of the size of the field over that parameter.
const FLOOR_OF_SENSITIVITY: f64 = 0.1;

/// Errors below this share of the terms that drive a field are rounding errors.
const ROUNDING: f64 = 1e-13;
/// The share of its [reach](Lumped::reach) that a field is taken to attain at least, and where the
/// pilot run tells nothing.
const LEAST_REACH: f64 = 1e-9;
const LIKELY_REACH: f64 = 1e-3;

/// The magnitudes of one field, in its true units.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Size {
    /// The size of its initial values, or 0 if they are negligible.
    start: f64,
    /// What its boundary data and its history stand for.
    data: f64,
    /// The largest in the run, as far as can be told. It is positive.
    pub(crate) expected: f64,
    /// The size that its sources give it in the pilot run, before anything amplifies them.
    seen: Option<f64>,
    /// The least scale, if it is a sensitivity.
    least: f64,
    /// Whether nothing in the problem hints at it.
    is_blind: bool,
}

/// The size of each field, which starts from its `nodal` values.
pub(crate) fn estimate<T: Scalar>(context: &Context, nodal: &[Vec<T>]) -> Vec<Size> {
    let given = |(field, values): (&Field, &Vec<T>)| {
        let finite = values.iter().map(|value| value.abs()).filter(|size| size.is_finite());
        let (start, data) = (context.team().max(vector::largest(finite)), of_data(context, field));
        Size { start, data, expected: start.max(data), ..Size::default() }
    };
    let mut sizes = Vec::from_iter(context.fields.iter().zip(nodal).map(given));
    let mut lumped = Lumped::new(context, &sizes, nodal);
    let mut guesses = Vec::from_iter(sizes.iter().map(|size| size.expected));
    for (field, size) in sizes.iter_mut().enumerate() {
        if size.start > 0.0 && size.start < 10.0 * ROUNDING * lumped.reach(field, &guesses) {
            size.start = 0.0;
        }
    }
    let unseeded = Vec::from_iter((0..sizes.len()).filter(|&field| sizes[field].start == 0.0));
    lumped.spread(&unseeded, &mut guesses, |_, reach| reach);

    let are_alike = sizes.iter().all(|size| are_alike(size.start, sizes[0].start));
    if !unseeded.is_empty() || !are_alike {
        let peaks = if T::IS_COMPLEX { None } else { pilot::peaks(&mut lumped, nodal, &guesses) };
        let peaks = peaks.unwrap_or_else(|| vec![pilot::Peak::default(); sizes.len()]);
        for ((guess, size), peak) in guesses.iter_mut().zip(&mut sizes).zip(&peaks) {
            let seen = if *guess > 0.0 { peak.size.min(*guess) } else { peak.size };
            size.seen = (peak.size > LEAST_REACH * *guess).then_some(seen);
            let is_trusted = size.start == 0.0 || peak.has_settled;
            *guess = size.expected.max(if is_trusted { peak.size } else { 0.0 });
        }
        lumped.spread(&unseeded, &mut guesses, |field, reach| {
            let peak = peaks[field].size;
            sizes[field].expected.max(match peak > 0.1 * ROUNDING * reach {
                true => peak.clamp(LEAST_REACH * reach, reach / LIKELY_REACH),
                false => LIKELY_REACH * reach,
            })
        });
    }
    let is_known = |guess: &f64| (1e-250..1e250).contains(guess);
    let fallback = guesses.iter().copied().filter(is_known).reduce(f64::min).unwrap_or(1.0);
    for (size, guess) in sizes.iter_mut().zip(guesses) {
        size.is_blind = !is_known(&guess);
        size.expected = if size.is_blind { fallback } else { guess };
    }
    (0..sizes.len()).for_each(|field| {
        sizes[field] = of_variation(context, field, &sizes).unwrap_or(sizes[field])
    });
    sizes
}

/// The size of a `field` that is a derivative by a parameter other than 0: that at which a share of the
/// parameter changes the original by as much.
fn of_variation(context: &Context, field: usize, sizes: &[Size]) -> Option<Size> {
    let (problem, own) = (&context.problem, sizes[field]);
    let parameter = problem.parameter(problem.sensitivities()[context.sensitivity_of(field)?])?;
    let natural = sizes[context.fields[field].variation_of?].expected / parameter.abs();
    let expected = natural.max(own.start).max(own.data);
    let size = Size { expected, least: FLOOR_OF_SENSITIVITY * natural, is_blind: false, ..own };
    (1e-250..1e250).contains(&natural).then_some(size)
}

/// The magnitude of `field` that its boundary data and its history stand for.
fn of_data(context: &Context, field: &Field) -> f64 {
    let span = context.span();
    let of_history = field.history.iter().map(|history| {
        let before = span.start - vector::largest(context.problem.lags())..span.start;
        context.graph.clone().peak(history.value, &before, || context.positions())
    });
    let conditions = field.conditions.iter();
    let of_walls = conditions.map(|c| peak_on(context, c.wall, c.data) / unit_of(context, c));
    let sizes = of_history.map(|size| context.team().max(size)).chain(of_walls);
    vector::largest(sizes.filter(|size| size.is_finite()))
}

/// The data of a `condition` that go with a field of size 1.
pub(crate) fn unit_of(context: &Context, condition: &Condition) -> f64 {
    let (length, factors) = (extent(context), condition.factors.into_iter().zip(0..));
    factors.map(|(factor, k)| peak_on(context, condition.wall, factor) / length.powi(k)).sum()
}

/// The peak of `expr` on a `wall` of a box, or anywhere in a mesh.
fn peak_on(context: &Context, wall: Wall, expr: Expr) -> f64 {
    if let Some(number) = context.graph.as_constant(expr) {
        return number.abs();
    }
    let mut graph = context.graph.clone();
    let normals = graph.inputs(&[expr]).into_iter().map(|i| (i, graph.constant(1.0))).collect();
    let expr = graph.substitute(expr, &normals);
    let points = || -> Vec<Point> {
        let mut points = context.positions();
        if let Wall::Side(side) = wall {
            let (axis, nodes) = (side.axis(), &context.domain.coordinates()[side.axis()].1);
            let end = if side.outward() < 0.0 { nodes[0] } else { nodes[nodes.len() - 1] };
            points.retain(|point| point[axis] == end);
        }
        points
    };
    context.team().max(graph.peak(expr, &context.span(), points))
}

/// The smallest width of the domain, or 1 if it has none.
fn extent(context: &Context) -> f64 {
    let width = |values: &mut dyn Iterator<Item = f64>| {
        let bounds = values.fold([f64::INFINITY; 2], |[low, high], x| [low.min(x), high.min(-x)]);
        -bounds[1] - bounds[0]
    };
    let widths = (0..context.domain.dimension()).map(|axis| match &context.domain {
        Domain::Mesh(mesh, _) => width(&mut mesh.nodes().iter().map(|node| node[axis])),
        domain => width(&mut domain.coordinates()[axis].1.iter().copied()),
    });
    // A flat surface has a width of rounding errors across it.
    let (widths, is_mesh) = (Vec::from_iter(widths), context.domain.mesh().is_some());
    let least = if is_mesh { 1e-9 * vector::max_norm(&widths) } else { 0.0 };
    widths.into_iter().filter(|&width| width > least).reduce(f64::min).unwrap_or(1.0)
}

impl Size {
    /// Takes note of the `size` that a constraint has given its field at the start.
    pub(crate) fn start_at(&mut self, size: f64) {
        if size > LEAST_REACH * self.expected || self.is_blind && size > 0.0 {
            let expected = if self.is_blind { size } else { self.expected.max(size) };
            *self = Self { start: size, expected, is_blind: false, ..*self };
        }
    }

    /// The least scale. A linear part that `mixes` the fields spreads rounding errors among them.
    fn floor(&self, tolerance: f64, mixes: bool) -> f64 {
        let noise = (ROUNDING / tolerance).min(1.0);
        let own = match self.seen {
            _ if self.start > 0.0 && !self.is_blind => self.start.min(FLOOR * self.expected),
            Some(seen) if !self.is_blind => FLOOR_OF_SEEN.max(noise) * seen,
            _ => FLOOR.max(noise) * self.expected,
        };
        own.max(self.least).max(noise * if mixes { self.expected } else { self.data })
    }
}

/// The scale of each field in the units of the state. See [`Size::floor`] for `mixes`.
pub(crate) fn scales(context: &Context, sizes: &[Size], steps: Steps, mixes: bool) -> Vec<Scale> {
    let tolerance = if let Steps::Tolerance(tolerance) = steps { tolerance } else { 1.0 };
    let scale = |(index, (field, size)): (usize, (&Field, &Size))| {
        let unit = context.unit(index);
        let scale = match (field.rate_of, field.scale) {
            (Some(owner), _) => Scale::rate_of(owner),
            (_, Some(scale)) => Scale::fixed(scale / unit),
            _ => Scale::own(size.floor(tolerance, mixes) / unit),
        };
        scale.expecting(size.expected.max(field.scale.unwrap_or(0.0)) / unit).capped(unit)
    };
    context.fields.iter().zip(sizes).enumerate().map(scale).collect()
}

/// A warning for each field whose peak in a whole run was far below its floor.
pub(crate) fn warnings(context: &Context, sizes: &[Size], peaks: &[f64]) -> Vec<String> {
    let Steps::Tolerance(tolerance) = context.schedule.steps else { return Vec::new() };
    let fields = context.problem.declared().iter().zip(sizes).zip(peaks).enumerate();
    let warning = |(index, ((field, size), peak)): (usize, ((&Field, &Size), &f64))| {
        let (name, peak) = (&field.name, peak * context.unit(index));
        // A field that vanishes by symmetry holds rounding errors alone.
        let noise = if size.is_blind { 0.0 } else { 10.0 * ROUNDING * size.expected };
        let floor = size.floor(tolerance, false).min(1.0);
        (field.scale.is_none() && !field.is_constraint() && noise < peak && peak < 0.1 * floor).then(|| {
            format!(
                "`{name}` reached only {peak:.1e}, but its error was measured against {floor:.1e}; \
                 set fields.{name}.scale = {peak:.0e} to meet the tolerance"
            )
        })
    };
    fields.filter_map(warning).collect()
}

/// Fields within this factor of the largest keep the unit 1, which costs no multiplications.
const ALIKE: f64 = 16.0;

pub(crate) fn are_alike(a: f64, b: f64) -> bool {
    a <= ALIKE * b && b <= ALIKE * a
}
