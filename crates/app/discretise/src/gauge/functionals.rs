//! Each functional as sums over the nodes, with the derivatives in it in the form that the space takes.

use std::collections::BTreeMap;

use phistep_core::{Scalar, Side, Team};
use phistep_formula::{Diagnostic, Expr, Variable};
use phistep_problem::terms::{Leaf, Operand, Stencil, along};
use phistep_problem::{Domain, Wall, refusal};

use super::weights::{self, Weights};
use crate::balances;
use crate::context::Context;
use crate::rewrite::Rewriter;
use crate::spaces::FieldSpace;

/// One of the parts whose sum is a functional.
pub(super) struct Term {
    /// The input of the graph that stands for the functional.
    pub(super) input: usize,
    pub(super) at_nodes: Expr,
    weights: Weights,
    /// Whether it is the largest value at those nodes, and not the weighted sum.
    is_largest: bool,
}

impl Term {
    pub(super) fn reduce<T: Scalar>(&self, team: &Team, nodal: &[T]) -> T {
        let values = self.weights.iter().map(|&(node, weight)| (nodal[node], weight));
        if !self.is_largest {
            return team.sum(values.map(|(value, weight)| value.times(weight)).sum());
        }
        let is_undefined = team.any(values.clone().any(|(value, _)| value.re().is_nan()));
        let largest = values.map(|(value, _)| value.re()).fold(f64::NEG_INFINITY, f64::max);
        let largest = team.gather(&[largest]).into_iter().fold(f64::NEG_INFINITY, f64::max);
        T::from(if is_undefined { f64::NAN } else { largest })
    }
}

/// The terms of the functional with this `input`, on the nodes of a `field`.
pub(super) fn terms_of<T: Scalar>(
    context: &mut Context,
    field: &dyn FieldSpace<T>,
    input: usize,
) -> Result<Vec<Term>, Diagnostic> {
    let (stencil, operand) =
        (context.leaves.get(input).stencil, context.leaves.operand_of(&mut context.graph, input));
    check(context, operand)?;
    let term = |at_nodes, weights| Term {
        input,
        at_nodes,
        weights,
        is_largest: stencil == Stencil::Largest,
    };
    let quadrature = || field.weights().map_err(|error| refusal(error, "use another space"));
    let whole = context.graph.variable(Variable::Input(input));
    Ok(match stencil {
        Stencil::Largest | Stencil::Mean
            if stencil == Stencil::Largest || context.volumes.is_none() =>
        {
            vec![term(at_nodes(context, operand)?, weights::of_mean(context, &quadrature()?))]
        }
        _ if context.volumes.is_some() => vec![term(at_nodes(context, whole)?, vec![(0, 1.0)])],
        Stencil::At(point) => {
            vec![term(at_nodes(context, operand)?, weights::of_point(context, point))]
        }
        _ => {
            let is_wanted = |&side: &Side| {
                [Wall::Side(side), Wall::Others].map(Stencil::Total).contains(&stencil)
            };
            let (sides, quadrature) =
                (Vec::from_iter(context.domain.sides().filter(is_wanted)), quadrature()?);
            let of_side = |side| {
                let integrand = on_side(context, operand, side);
                Ok(term(
                    at_nodes(context, integrand)?,
                    weights::of_side(context, &quadrature, side),
                ))
            };
            sides.into_iter().map(of_side).collect::<Result<_, Diagnostic>>()?
        }
    })
}

/// Fails unless the space can evaluate the `operand` of a functional at its nodes.
fn check(context: &Context, operand: Expr) -> Result<(), Diagnostic> {
    let Context { graph, leaves, fields, .. } = context;
    let depths = leaves.depths(graph, &[operand]);
    let can_nest = |leaf: &Leaf| match leaf.stencil {
        Stencil::At(_) | Stencil::Total(_) => context.volumes.is_some(),
        stencil => stencil != Stencil::Largest,
    };
    let is_in_use = |leaf: &Leaf| {
        !matches!(leaf.stencil, Stencil::Fractional(..))
            || context.problem.leaves_in_use().contains(leaf)
    };
    let within = leaves.within(graph, &[operand]);
    let (message, help) = if depths.keys().any(|&field| field >= fields.len()) {
        ("beside an absorbing side, a series cannot hold `dt`", "write it in the field alone")
    } else if depths.iter().any(|(&field, depth)| depth.total > fields[field].depth.total.max(2)) {
        ("this holds a higher derivative than the equations", "integrate it by parts")
    } else if !within.iter().all(is_in_use) {
        ("this holds a fractional derivative that no equation has", "remove it")
    } else if !within.iter().all(can_nest) {
        (
            "only a mean or an integral over the domain can stand within this",
            "take the other functional outside",
        )
    } else {
        return Ok(());
    };
    Err(Diagnostic::new(message, help))
}

fn at_nodes(context: &mut Context, expr: Expr) -> Result<Expr, Diagnostic> {
    balances::at_nodes(context, expr).unwrap_or_else(|| match context.domain {
        Domain::Graph(_) => Ok(expr),
        _ => Rewriter { graph: &mut context.graph, leaves: &mut context.leaves }.plain(expr),
    })
}

/// `expr` with partial derivatives in place of `dn` and `flux` on a `side` of a box.
fn on_side(context: &mut Context, expr: Expr, side: Side) -> Expr {
    let (Context { graph, leaves, problem, .. }, mut images) = (context, BTreeMap::new());
    for input in graph.inputs(&[expr]) {
        let leaf = leaves.get(input);
        let image = match (leaf.operand, leaf.stencil) {
            (Operand::Normal(axis), _) => graph.constant(f64::from(axis == side.axis())),
            (_, Stencil::Normal) => leaves
                .expr(graph, Leaf { stencil: Stencil::Partial(along(side.axis(), 1)), ..leaf }),
            (Operand::Field(field), Stencil::Flux) => {
                let rate = problem.fields().iter().find(|other| other.rate_of == Some(field));
                graph.neg(rate.unwrap_or(&problem.fields()[field]).balance.flux[side.axis()])
            }
            _ => continue,
        };
        images.insert(input, graph.scaled(side.outward(), image));
    }
    graph.substitute(expr, &images)
}

/// A series with each real functional in it marked as such. Fails unless the whole is real.
pub(super) fn outer_formula<T: Scalar>(
    context: &mut Context,
    formula: Expr,
) -> Result<Expr, Diagnostic> {
    let Context { graph, leaves, .. } = context;
    if !T::IS_COMPLEX {
        let is_complex =
            leaves.with_operands(graph, &[formula]).iter().any(|&e| graph.dependence(e).imaginary);
        let refusal = || {
            Diagnostic::new("the fields are real, so a series cannot hold `i`", "use cos and sin")
        };
        return (!is_complex).then_some(formula).ok_or_else(refusal);
    }
    let refusal = || Diagnostic::new("a series must be real", "take its `re`, `im` or `abs`");
    let mut images = BTreeMap::new();
    for input in graph.inputs(&[formula]) {
        let operand = leaves.operand_of(graph, input);
        let ([_, imaginary], whole) =
            (graph.real_parts(operand)?, graph.variable(Variable::Input(input)));
        if graph.is_zero(imaginary) {
            images.insert(input, graph.real_part(whole));
        } else if leaves.get(input).stencil == Stencil::Largest {
            return Err(refusal());
        }
    }
    let formula = graph.substitute(formula, &images);
    let [_, imaginary] = graph.real_parts(formula)?;
    graph.is_zero(imaginary).then_some(formula).ok_or_else(refusal)
}
