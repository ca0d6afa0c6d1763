//! What a scheme that is split by axis needs: the operator along each axis, a back end for it, and a
//! reaction that meets the boundary conditions across all axes but the principal one.

use std::collections::BTreeMap;

use phistep_core::{Discretisation, PhiAction, Point, Resolvent, Result, Scalar, Side, vector};
use phistep_formula::{Expr, Graph, Variable};
use phistep_rational::Rational;
use phistep_splitting::Ratio;

use super::{Size, Space, Split};
use crate::Problem;
use crate::backend::Backend;
use crate::catalogue::Method;
use crate::problem::{Condition, Field, Wall};

/// Up to this length the functions of a line are dense matrices, which take all lines at once.
const MAX_DENSE_LINE: usize = 1100;

type Lines<'a, T> = Vec<&'a dyn Resolvent<T>>;

/// The operators of each field axis by axis, if `method` is split and the linear part is their sum
/// over several axes.
pub(super) fn lines<T: Scalar>(method: Method, space: &Space<T>) -> Option<Vec<Lines<'_, T>>> {
    fn erased<T: Scalar>(factors: &[impl Resolvent<T>]) -> Lines<'_, T> {
        factors.iter().map(|factor| factor as _).collect()
    }
    (method.is_split() && !space.is_coupled()).then_some(())?;
    let each = space.fields().iter().map(|field| {
        let pencils = field.pencils().map(|sum| erased(sum.factors()));
        pencils
            .or_else(|| Some(erased(field.separated()?.factors())))
            .filter(|lines| lines.len() > 1)
    });
    each.collect()
}

/// The last of the axes whose sides would cost the most order. A stabilisation lies on the first.
pub(super) fn principal(problem: &Problem) -> usize {
    let harm = |axis: &usize| {
        let on_axis = |field| {
            Side::both(*axis).into_iter().flat_map(move |side| Field::conditions_on(field, side))
        };
        problem.fields.iter().flat_map(on_axis).map(|c| if c.order == 0 { 2 } else { 1 }).max()
    };
    let axes = 0..if problem.requests.stabilisation > 0.0 { 1 } else { problem.domain.dimension() };
    axes.max_by_key(harm).unwrap_or(0)
}

/// The back end for the exact functions of a line of this length.
pub(super) fn exact(problem: &Problem, len: usize) -> Backend {
    match problem.requests.backend.as_ref().map(|request| *request.get_ref()) {
        None | Some(Backend::Diagonal) if len <= MAX_DENSE_LINE => Backend::Dense,
        None | Some(Backend::Diagonal) => Backend::RationalKrylov,
        Some(requested) => requested,
    }
}

pub(super) fn back_end<'a, T: Scalar>(
    problem: &Problem,
    ratio: Option<Ratio>,
    a: &'a dyn Resolvent<T>,
) -> Result<Box<dyn PhiAction<T> + 'a>> {
    match ratio {
        Some(ratio) => Ok(Box::new(Rational::of_ratio(ratio.numerator, ratio.denominator, a)?)),
        None => exact(problem, a.dim()).on(a),
    }
}

/// What the user should know of `method`, if it is split.
pub(super) fn warning<T: Scalar>(
    problem: &Problem,
    method: Method,
    splits: &[Split],
    sizes: &[Size],
    space: &Space<T>,
) -> Option<String> {
    let name = method.is_split().then(|| method.name())?;
    if lines(method, space).is_none() {
        let message = format!(
            "{name} runs unsplit, since the linear part is no sum of one matrix for each axis"
        );
        return (problem.domain.dimension() > 1).then_some(message);
    }
    let (mut graph, principal) = (problem.graph.clone(), principal(problem));
    let (field, side) = problem.fields.iter().enumerate().find_map(|(index, field)| {
        field.conditions.iter().find_map(|condition| {
            let Wall::Side(side) = condition.wall else { return None };
            let points =
                space.boundary().iter().filter(|p| (p.field, p.side) == (index, side as usize));
            let points = Vec::from_iter(points.map(|point| point.position));
            let is_met = side.axis() == principal
                || meets::<T>(
                    problem,
                    &mut graph,
                    (splits[index].reaction, sizes[index].expected / problem.unit(index)),
                    condition,
                    side,
                    &points,
                );
            (!is_met).then_some((&field.name, side.name()))
        })
    })?;
    Some(format!(
        "{name} is split by axis, and may fall to order 1 or need very many steps, since the \
         reaction or the data of `{field}` do not vanish as the condition on {side} needs; \
         krogstad keeps its order"
    ))
}

/// Whether the `reaction` of a field of this `size` meets `condition` at `points`, as far as a few samples show.
fn meets<T: Scalar>(
    problem: &Problem,
    graph: &mut Graph,
    (reaction, size): (Expr, f64),
    condition: &Condition,
    side: Side,
    points: &[Point],
) -> bool {
    // Fields vanish on a Dirichlet side, and may have any value on an insulated one.
    let (trace, field) = match condition.sole {
        Some(0) => (reaction, 0.0),
        Some(1) => (graph.differentiate(reaction, Variable::Coordinate(side.axis())), 0.7),
        _ => (reaction, 0.7),
    };
    let inputs = graph.inputs(&[reaction]);
    let has_slopes = inputs.iter().any(|&input| problem.leaves.get(input).stencil.order() > 0);
    let values: BTreeMap<_, _> =
        inputs.into_iter().map(|input| (input, graph.constant(field * size))).collect();
    let trace = graph.substitute(trace, &values);
    let width = problem.domain.axes()[side.axis()].spacing()
        * problem.domain.axes()[side.axis()].cells() as f64;
    let unit = size / problem.duration() / if condition.sole == Some(1) { width } else { 1.0 };
    let vanishes = |fraction: f64| {
        let t = problem.span().start + fraction * problem.duration();
        vector::max_norm(&graph.sample::<T>(trace, t, points)) <= 1e-10 * unit
    };
    !has_slopes
        && graph.as_constant(condition.data) == Some(0.0)
        && [0.0, 0.37, 1.0].into_iter().all(vanishes)
}
