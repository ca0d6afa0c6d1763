//! Constraints, `0 = F(t, u)`. There are two ways to meet them.
//!
//! | Way | Takes | Methods |
//! |---|---|---|
//! | [Elimination](elimination) | Constraints that are linear in their own fields | All |
//! | An implicit system, with no mass in their rows | Any, on control volumes | `bdf` |
//!
//! A field of which only derivatives are determined *floats*. Its mean is 0, and its sources must balance.

mod elimination;
mod floating;

use phistep_core::Scalar;
use phistep_formula::Diagnostic;
use phistep_problem::terms::{Operand, Stencil};
use phistep_problem::{Field, refusal};

pub(crate) use self::elimination::{Eliminated, Eliminating, Step};
pub(crate) use self::floating::{Pinned, check_balance};
use crate::context::{Context, Result};
use crate::rewrite::Split;
use crate::spaces::{Discretise, Space};
use crate::{assembly, needs};

pub(crate) struct Constraints<T: Scalar> {
    /// Each after those that it needs.
    pub(crate) eliminated: Vec<Eliminated<T>>,
    pub(crate) floating: Vec<usize>,
}

impl<T: Scalar> Constraints<T> {
    /// Chooses the way. That leaves no linear part in the `splits` of constraints, and nothing at all
    /// in those that are eliminated.
    pub(crate) fn new(context: &mut Context, splits: &mut [Split]) -> Result<Self>
    where
        dyn Space: Discretise<T>,
    {
        let fields = Vec::from_iter(needs::constraints(&context.problem));
        let floats = Vec::from_iter(fields.iter().copied().filter(|&field| floats(context, field)));
        let mut constraints = Self { eliminated: Vec::new(), floating: floats.clone() };
        let order = order_of_elimination(context, splits, &fields);
        let is_box = context
            .volumes
            .as_ref()
            .is_some_and(|v| v.shape.as_ref().is_some_and(|shape| shape.len() > 1));
        let pays =
            is_box && fields.iter().all(|&field| needs::is_smoothing(&context.problem, field));
        let is_wanted = context.volumes.is_none() || context.options.needs_explicit_form || pays;
        let zero = context.graph.constant(0.0);
        match order {
            Ok(order) if is_wanted => {
                for field in order {
                    let source = std::mem::replace(&mut splits[field], Split::of_reaction(zero));
                    let source = Split { stored: None, ..source };
                    let space = assembly::alone(context, field, &source.linear)?;
                    let eliminated = Eliminated::new(field, space, source, floats.contains(&field));
                    constraints.eliminated.push(
                        eliminated.map_err(|error| unsolvable(&context.fields[field], error))?,
                    );
                }
            }
            Err(field) if context.volumes.is_none() => {
                let message =
                    "this constraint cannot be solved by itself, ahead of the other equations";
                let help = "on a box set space = \"fd2\", and leave the method and the steps open";
                return Err(context.fields[field]
                    .rate
                    .origin
                    .error(Diagnostic::new(message, help)));
            }
            _ => {
                for field in fields {
                    let linear = splits[field].linear_sum(&mut context.graph);
                    let whole = context.graph.add(linear, splits[field].at_nodes);
                    splits[field] = Split { stored: Some(zero), ..Split::of_reaction(whole) };
                }
            }
        }
        Ok(constraints)
    }

    /// The `splits` with the source of each eliminated constraint in its place.
    pub(crate) fn with_sources(&self, splits: &[Split]) -> Vec<Split> {
        let mut all = splits.to_vec();
        for Eliminated { field, source, .. } in &self.eliminated {
            all[*field] = Split { linear: Vec::new(), ..source.clone() };
        }
        all
    }
}

/// The refusal of a constraint whose solver has met this `error`.
pub(crate) fn unsolvable(field: &Field, error: phistep_core::Error) -> phistep_problem::Error {
    let why = match error {
        phistep_core::Error::NoConvergence { .. } | phistep_core::Error::Reaction { .. } => {
            Diagnostic::new(
                format!(
                    "no values of `{}` were found that meet its equation and its conditions at the start",
                    field.name
                ),
                "check that there are any, and give `initial` as a guess near them",
            )
        }
        phistep_core::Error::Singular if !field.is_constraint() => Diagnostic::new(
            format!(
                "at the start, what is stored and the conditions do not determine `{}`",
                field.name
            ),
            "give it initial values that meet its conditions",
        ),
        phistep_core::Error::Singular => Diagnostic::new(
            format!("the constraint is singular, and does not determine `{}`", field.name),
            "check its coefficients and its boundary conditions; if it is nonlinear, give `initial` as a guess",
        ),
        other => refusal(other, "check its coefficients"),
    };
    field.rate.origin.error(why)
}

/// The constraints of these `fields`, each after those that its source holds; or one that cannot be
/// eliminated.
fn order_of_elimination(
    context: &Context,
    splits: &[Split],
    fields: &[usize],
) -> Result<Vec<usize>, usize> {
    let (mut order, mut waiting) = (Vec::new(), fields.to_vec());
    let is_implicit = splits.iter().zip(&context.fields).any(|(split, field)| {
        split.stored.is_some_and(|stored| !field.is_constraint() || !context.graph.is_zero(stored))
    });
    let delayed = Vec::from_iter(context.problem.leaves_in_use().into_iter().filter_map(|leaf| {
        match leaf.operand {
            Operand::Past(field, _) => Some(field),
            _ => None,
        }
    }));
    while let Some(&first) = waiting.first() {
        let is_ready = |&field: &usize| {
            let within = context.leaves.within(&context.graph, &[splits[field].reaction]);
            let is_known = |operand| match operand {
                Operand::Field(other) => !waiting.contains(&other),
                operand => !matches!(operand, Operand::Past(..)),
            };
            !is_implicit
                && !delayed.contains(&field)
                && within.iter().all(|leaf| is_known(leaf.operand))
        };
        order.push(waiting.remove(waiting.iter().position(is_ready).ok_or(first)?));
    }
    Ok(order)
}

/// Whether the constraint of a `field` and its conditions hold no more of it than its derivatives.
fn floats(context: &mut Context, field: usize) -> bool {
    let Context { graph, leaves, fields, .. } = context;
    let (own, value) = (&fields[field], leaves.of_field(graph, field, Stencil::VALUE));
    let laws = own.conditions.iter().filter_map(|condition| condition.law).map(|law| law.residual);
    let formulas = Vec::from_iter(own.balance.formulas().into_iter().chain(laws));
    own.depth.total > 0
        && own.conditions.iter().all(|condition| graph.is_zero(condition.factors[0]))
        && graph
            .inputs(&leaves.with_operands(graph, &formulas))
            .is_disjoint(&graph.inputs(&[value]))
}
