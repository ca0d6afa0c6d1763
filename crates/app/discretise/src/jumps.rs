//! Coefficients of derivatives that jump. Only differences of fluxes and finite elements take
//! them; a series, a polynomial or a wide stencil errs by some per cent.
//!
//! A coefficient jumps if its formula says so, if it is a map, or if it changes most of the way from one node to
//! the next within an eighth of the cell.

use phistep_core::{Axis, Point, vector};
use phistep_formula::{Expr, Variable};
use phistep_problem::terms::{Leaf, Operand, Stencil, axes_of};
use phistep_problem::{AXES, Field, Problem};

use crate::spaces::Space;

/// The lines along which a coefficient is sampled.
const LINES: usize = 16;
/// The most cells on each that are sampled.
const MAX_CELLS: usize = 2048;
/// The part of a cell within which a jump takes place.
const WIDTH: f64 = 0.125;
/// A smaller jump, relative to the coefficient, costs less than the second order of `fd2` would.
const NEGLIGIBLE: f64 = 0.02;

/// A coefficient that jumps, in the equation of a field whose space does not take that.
pub(crate) struct Jump<'a> {
    field: &'a str,
    axis: usize,
    /// Whether `fd2` takes the equations without differentiating a jump.
    pub(crate) suits_differences: bool,
}

impl Jump<'_> {
    /// What the user should expect if `space` is kept.
    pub(crate) fn warning(&self, space: &dyn Space) -> String {
        let (name, axis, space) = (self.field, AXES[self.axis], space.name());
        let cure = if self.suits_differences { "set space = \"fd2\", or smooth" } else { "smooth" };
        format!(
            "a coefficient in the equation of `{name}` jumps along {axis}, which may put {space} \
             off by some per cent; {cure} the jump over several cells"
        )
    }
}

pub(crate) fn find<'a>(problem: &'a Problem, space: &dyn Space) -> Option<Jump<'a>> {
    let mut fields = problem.fields().iter().filter(|field| !space.takes_jumps(field));
    let (field, axis) = fields.find_map(|field| Some((&field.name, jump(problem, field)?)))?;
    Some(Jump { field, axis, suits_differences: suits_differences(problem) })
}

fn suits_differences(problem: &Problem) -> bool {
    let (graph, leaves) = (problem.graph(), problem.leaves());
    let fits = |leaf: Leaf| match leaf.operand {
        Operand::Formula(operand) if leaf.stencil != Stencil::Mean => {
            let mut parts = leaves.with_operands(graph, &[operand]).into_iter();
            if leaves.axis_of_flux(graph, leaf).is_some() {
                parts.next();
            }
            !parts.any(|part| graph.may_jump(part, |varies| varies.space() || varies.inputs))
        }
        _ => true,
    };
    !problem.is_fractional()
        && problem.fields().iter().all(|field| field.depth.total <= 2)
        && problem.leaves_in_use().into_iter().all(fits)
}

/// An axis along which a coefficient jumps that stands before or under a derivative along it.
fn jump(problem: &Problem, field: &Field) -> Option<usize> {
    let (leaves, mut graph) = (problem.leaves(), problem.graph().clone());
    // Each coefficient with its axis, and whether it multiplies a slope in a flux.
    let mut coefficients = Vec::new();
    for expr in leaves.with_operands(&graph, &[field.rate.value]) {
        for input in graph.inputs(&[expr]) {
            let Leaf { operand, stencil } = leaves.get(input);
            for axis in axes_of(stencil.orders()) {
                let factor = graph.differentiate(expr, Variable::Input(input));
                coefficients.push((factor, axis, false));
                match (operand, stencil) {
                    (_, Stencil::Advection(_, v)) => coefficients.push((v, axis, false)),
                    (_, Stencil::Diffusion(_, k)) => coefficients.push((k, axis, true)),
                    (Operand::Formula(flux), _) => {
                        if graph.may_jump(flux, |varies| varies.inputs) {
                            return Some(axis);
                        }
                        coefficients.push((flux, axis, leaves.order(&graph, flux) > 0));
                    }
                    _ => {}
                }
            }
        }
    }
    coefficients.sort_unstable();
    coefficients.dedup();
    let found = coefficients.into_iter().find(|&(expr, axis, is_diffusivity)| {
        let parts = graph.largest_parts(&[expr], |varies| !varies.inputs);
        let mut parts = parts.into_iter().filter(|&part| graph.dependence(part).axes[axis]);
        parts.any(|part| {
            let times = if graph.dependence(part).time { &[0.0, 0.38, 1.0][..] } else { &[0.0] };
            let is_steep = |share: &f64| {
                let t = problem.span().start + share * problem.duration();
                let sample = |points: &[Point]| graph.sample(part, t, points);
                is_steep(problem.domain().axes(), axis, is_diffusivity, sample)
            };
            graph.has_map(part)
                || graph.may_jump(part, |varies| varies.axes[axis])
                || times.iter().any(is_steep)
        })
    });
    found.map(|(_, axis, _): (Expr, _, _)| axis)
}

/// Whether the function that `sample` evaluates jumps along `axis` as far as the grid can tell.
///
/// Ends of a periodic axis that differ count only where it `wraps`. A speed such as `x` may differ
/// there without harm, since the field then usually vanishes at the ends.
fn is_steep(
    axes: &[Axis],
    axis: usize,
    wraps: bool,
    sample: impl Fn(&[Point]) -> Vec<f64>,
) -> bool {
    let ([from, to], cells) = (axes[axis].ends(), axes[axis].cells().min(MAX_CELLS));
    let lines = if axes.len() == 1 { 1 } else { LINES };
    (0..lines).any(|line| {
        let mut origin = [0.0; 3];
        for (a, (x, axis)) in origin.iter_mut().zip(axes).enumerate() {
            let share = ((line as f64 + 0.5) * ((2 + a) as f64).sqrt()).fract();
            *x = axis.coordinate(share * axis.cells() as f64);
        }
        let along = |xs: &[f64]| {
            let point = |&x: &f64| [0, 1, 2].map(|a| if a == axis { x } else { origin[a] });
            sample(&Vec::from_iter(xs.iter().map(point)))
        };
        let mut lower = Axis::new(from, to, cells).nodes();
        let values = along(&lower);
        let floor = NEGLIGIBLE * vector::max_norm(&values);
        if wraps && axes[axis].is_periodic() && (values[0] - values[cells]).abs() > floor {
            return true;
        }
        // Bisection follows the larger change in each cell. The last bracket is moved by half its
        // width both ways, since the jump may lie on an end of it.
        lower.pop();
        let mut ends = Vec::from_iter(values.windows(2).map(|pair| [pair[0], pair[1]]));
        let mut width = (to - from) / cells as f64;
        while width > 0.75 * WIDTH * axes[axis].spacing() {
            width *= 0.5;
            let middles = along(&Vec::from_iter(lower.iter().map(|x| x + width)));
            for ((x, [below, above]), middle) in lower.iter_mut().zip(&mut ends).zip(middles) {
                if (middle - *below).abs() < (*above - middle).abs() {
                    (*x, *below) = (*x + width, middle);
                } else {
                    *above = middle;
                }
            }
        }
        let [before, after] = [-0.5, 1.5].map(|shift| {
            along(&Vec::from_iter(lower.iter().map(|x| (x + shift * width).clamp(from, to))))
        });
        // A smooth function changes as much again in the cells around.
        let around = |i: usize| values[i.saturating_sub(1)..(i + 3).min(cells + 1)].windows(2);
        (0..cells).any(|i| {
            let variation: f64 = around(i).map(|pair| (pair[1] - pair[0]).abs()).sum();
            (after[i] - before[i]).abs() > floor.max(0.5 * variation)
        })
    })
}
