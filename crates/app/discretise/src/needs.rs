//! Whether a problem needs control volumes. The stencils of `fd2` and the forms of `fem` are faster to
//! set up, run on ranks and take all corrections, so they serve wherever they are as good.

use std::collections::BTreeSet;

use phistep_core::CoordinateSystem;
use phistep_fd::Advection;
use phistep_fem::Mass;
use phistep_formula::{Diagnostic, Expr, Graph, Linear, Variable};
use phistep_problem::terms::{Leaf, Leaves, Operand, Stencil, Whole};
use phistep_problem::{Condition, Error, Field, Problem, SPONGE, Storage, Wall};

use crate::context::Result;
use crate::options::Options;
use crate::spaces::{Conservation, FD2, Space, balances_of};

/// What in `problem` no other form of `space` can take, as the subject of a sentence.
pub(crate) fn required(
    problem: &Problem,
    space: &dyn Space,
    options: &Options,
) -> Option<&'static str> {
    let (domain, graph, fields) = (problem.domain(), problem.graph(), problem.fields());
    let conditions = || fields.iter().flat_map(|field| &field.conditions);
    let is_local = |leaf: &Leaf| !matches!(leaf.stencil, Stencil::Total(_) | Stencil::At(_));
    let stores = |field: &Field| match field.storage {
        Storage::Operator(_) => {
            field.conditions.iter().any(|c| graph.may_jump(c.data, |varies| varies.time))
        }
        storage => storage == Storage::General,
    };
    let is_upwinded = options.advection != Advection::Central;
    let needs = [
        (domain.system() != CoordinateSystem::Cartesian, "the coordinates are curved"),
        (domain.is_uneven(), "the cells are uneven"),
        (domain.mesh().is_some_and(|mesh| mesh.is_surface()), "the mesh is a surface in space"),
        (!problem.leaves().regions().is_empty(), "a formula depends on the region"),
        (
            conditions().any(|c| !c.is_linear),
            "a condition is nonlinear, varies in time or holds more than its field",
        ),
        (
            !problem.leaves_in_use().iter().all(is_local),
            "a formula holds `at` or an integral over a side",
        ),
        (fields.iter().any(stores), "an equation cannot be solved for the rate of its field"),
        (
            constraints(problem).any(|field| orders(problem, field).is_none()),
            "a constraint is not linear",
        ),
        (
            !space.allows_open_sides() && fields.iter().any(|field| may_be_open(problem, field)),
            "a side has no condition",
        ),
        (is_upwinded && space.conservation() == Conservation::Weak, "elements are upwinded"),
    ];
    needs.into_iter().find(|need| need.0).map(|need| need.1)
}

/// Fails unless `space` can take `problem` on control volumes, which it has this `need` of.
pub(crate) fn check(
    problem: &Problem,
    space: &dyn Space,
    options: &Options,
    need: &str,
) -> Result<()> {
    let domain = problem.domain();
    if let Some((field, what, cure)) = obstacle(problem, options) {
        return Err(field
            .rate
            .origin
            .error(Diagnostic::new(format!("{what} cannot work where {need}"), cure)));
    } else if balances_of(space).is_some() {
        return Ok(());
    }
    let cure =
        if FD2.obstacle(domain).is_none() { "set space = \"fd2\"" } else { "use a box or a mesh" };
    Err(Error::of_option(
        "space",
        Diagnostic::new(format!("space = \"{}\" cannot work: {need}", space.name()), cure),
    ))
}

/// A field, what in its equation control volumes do not take, and the cure.
pub(crate) fn obstacle<'a>(
    problem: &'a Problem,
    options: &Options,
) -> Option<(&'a Field, &'static str, &'static str)> {
    problem.fields().iter().find_map(|field| {
        let obstacles = [
            (
                field.depth.total > 2,
                "a derivative above the second",
                "make the second derivative a field of its own, \
                 by a constraint like 0 = laplace(u) - w",
            ),
            (!field.absorbing.is_empty(), "an absorbing side", SPONGE),
            (
                problem.is_fractional(),
                "a fractional derivative",
                "use even Cartesian cells and linear conditions",
            ),
            (options.mass == Some(Mass::Consistent), "a consistent mass", "remove `mass`"),
        ];
        obstacles.into_iter().find(|obstacle| obstacle.0).map(|(_, what, cure)| (field, what, cure))
    })
}

/// What a Fourier series cannot invert mode by mode, or would be stiff with.
pub(crate) fn against_modes(problem: &Problem, options: &Options) -> Option<&'static str> {
    let varies = |field: usize, expr: Expr| {
        let (graph, leaves, split) = linear_in(problem, field, expr);
        split.terms.into_iter().any(|(input, c)| {
            graph.dependence(c).space()
                || !matches!(
                    leaves.get(input).stencil,
                    Stencil::Partial(_) | Stencil::Fractional(..)
                )
        })
    };
    let is_low = obstacle(problem, options).is_none() && !options.needs_explicit_form;
    problem.fields().iter().enumerate().find_map(|(index, field)| match field.storage {
        Storage::Nothing if varies(index, field.rate.value) => {
            Some("a coefficient of a constraint varies")
        }
        Storage::Nothing if is_low && !is_smoothing(problem, index) => {
            Some("a constraint holds the highest derivatives")
        }
        Storage::Operator(mass) if varies(index, mass) => Some("a coefficient under `dt` varies"),
        _ => None,
    })
}

/// Whether `space` has a form on control volumes, and would conserve less or be slower without them.
pub(crate) fn are_better(problem: &Problem, space: &dyn Space, options: &Options) -> bool {
    if balances_of(space).is_none()
        || obstacle(problem, options).is_some()
        || options.resumes_version_1
        || options.prefers_stencils
    {
        return false;
    }
    let (graph, leaves) = (problem.graph(), problem.leaves());
    let is_weak = space.conservation() == Conservation::Weak;
    let leaks = |leaf: Leaf| match leaf.operand {
        Operand::Formula(flux) if leaf.stencil.order() > 0 => {
            let is_given = !graph.dependence(flux).inputs;
            is_weak
                || options.advection != Advection::Central
                || leaves.axis_of_flux(graph, leaf).is_none()
                || (is_given && graph.may_jump(flux, |varies| varies.space()))
        }
        _ => is_weak && matches!(leaf.stencil, Stencil::Advection(..)),
    };
    let is_robin = |field: &Field, c: &Condition| {
        let is_plain = |&g: &Expr| {
            let split =
                graph.clone().split_linear(g, |input| leaves.get(input).stencil.order() == 1);
            graph.degree(g).is_some_and(|degree| degree <= 1.0)
                && !graph.dependence(g).space()
                && graph.inputs(&[g]).len() == split.terms.len()
        };
        c.law.is_none() || (c.order == 1 && field.balance.flux.iter().all(is_plain))
    };
    let is_solved =
        problem.domain().mesh().is_none() && !is_weak && problem.domain().dimension() > 1;
    // The forms bound their spectrum by a factorisation, which is too large in three dimensions.
    let is_solid = problem.domain().mesh().is_some_and(|mesh| mesh.dimension() == 3);
    is_solid
        || problem.fields().iter().enumerate().any(|(index, field)| {
            let capacity = graph.dependence(field.balance.capacity);
            let stores_more = match field.storage {
                Storage::Field => false,
                Storage::Nothing => !(is_solved && is_smoothing(problem, index)),
                _ => true,
            };
            (stores_more && !options.needs_explicit_form)
                || capacity.space()
                || capacity.inputs
                || !field.conditions.iter().all(|c| is_robin(field, c))
                || field.divergences.iter().any(|term| {
                    let is_capacity =
                        term.leaf.stencil.order() == 2 && graph.dependence(term.factor).space();
                    leaks(term.leaf) || (is_weak && is_capacity)
                })
        })
}

/// The fields whose equations are constraints.
pub(crate) fn constraints(problem: &Problem) -> impl Iterator<Item = usize> {
    (0..problem.fields().len()).filter(|&field| problem.fields()[field].is_constraint())
}

/// Whether the constraint of a `field` is linear in it, and makes it no rougher than the other fields.
/// Explicit steps are then no shorter for solving it in each evaluation.
pub(crate) fn is_smoothing(problem: &Problem, field: usize) -> bool {
    orders(problem, field).is_some_and(|[own, others]| own >= others)
}

/// The highest orders of a `field` and of the others in its constraint, if that is linear in it with
/// coefficients that are free of time.
fn orders(problem: &Problem, field: usize) -> Option<[usize; 2]> {
    let (mut graph, leaves, split) = linear_in(problem, field, problem.fields()[field].rate.value);
    let graph = &mut graph;
    let own =
        Vec::from_iter(split.terms.keys().map(|&input| graph.variable(Variable::Input(input))));
    let is_linear = split.terms.values().all(|&c| !graph.dependence(c).time)
        && !leaves.depths(graph, &[split.rest]).contains_key(&field);
    let own = graph.sum(&own);
    is_linear.then(|| [own, split.rest].map(|part| leaves.order(graph, part)))
}

/// The terms of `expr` that are linear in a `field`, with the graph and the leaves that hold them.
fn linear_in(problem: &Problem, field: usize, expr: Expr) -> (Graph, Leaves, Linear) {
    let (mut graph, mut leaves) = (problem.graph().clone(), problem.leaves().clone());
    let expr = leaves.open_linear(&mut graph, expr, Whole::default()).unwrap_or(expr);
    let split =
        graph.split_linear(expr, |input| leaves.get(input).operand == Operand::Field(field));
    (graph, leaves, split)
}

/// Whether a `field` lacks a condition somewhere, and has a flow or a coefficient that may excuse that.
fn may_be_open(problem: &Problem, field: &Field) -> bool {
    let (domain, graph) = (problem.domain(), problem.graph());
    let is_covered = match domain.mesh() {
        Some(_) if field.conditions.iter().any(|c| c.wall == Wall::Others) => true,
        Some(mesh) => {
            let facets = |part: usize| mesh.parts()[part].facets().filter(|facet| !facet.1);
            let named = field
                .conditions
                .iter()
                .filter_map(|c| if let Wall::Part(part) = c.wall { Some(part) } else { None });
            let covered = BTreeSet::from_iter(named.flat_map(facets));
            (0..mesh.parts().len()).flat_map(facets).all(|facet| covered.contains(&facet))
        }
        None => domain
            .sides()
            .all(|side| field.conditions_on(side).next().is_some() || field.absorbs(side)),
    };
    let is_plain =
        |leaf: &Leaf| matches!(leaf.stencil, Stencil::Partial(_)) && leaf.stencil.order() != 1;
    let rates = Vec::from_iter(problem.fields().iter().map(|field| field.rate.value));
    let has_excuse = !problem.leaves().within(graph, &rates).iter().all(is_plain)
        || problem
            .fields()
            .iter()
            .flat_map(|field| &field.divergences)
            .any(|term| graph.dependence(term.factor).space());
    let is_low =
        problem.fields().iter().all(|field| field.depth.total <= 2 && field.absorbing.is_empty());
    !is_covered
        && is_low
        && field.rate_of.is_none()
        && (1..=2).contains(&field.depth.total)
        && has_excuse
        && !problem.is_fractional()
}
