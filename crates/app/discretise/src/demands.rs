//! What the operators in the equations demand of a field: enough conditions, and a space that takes them.

use phistep_core::Side;
use phistep_formula::Diagnostic;
use phistep_problem::terms::{Leaf, Operand, Stencil};
use phistep_problem::{Domain, Field, Problem, SPONGE, Storage};

use crate::context::Result;
use crate::spaces::Space;

/// Fails unless `space` can take each field of `problem`. If it `balances` control volumes, those
/// tell which sides may be open.
pub(crate) fn check(problem: &Problem, space: &dyn Space, balances: bool) -> Result<()> {
    let (domain, leaves) = (problem.domain(), problem.leaves_in_use());
    problem.fields().iter().enumerate().try_for_each(|(index, field)| {
        let mut fractional = leaves.iter().filter_map(|leaf| match leaf.stencil {
            Stencil::Fractional(.., from) if leaf.operand == Operand::Field(index) => Some(from),
            _ => None,
        });
        let checked = (space.check_order(domain, field))
            .and_then(|()| {
                fractional.try_for_each(|from| space.check_fractional(problem, field, from))
            })
            .and_then(|()| {
                check_conditions(domain, space, field, balances, has_speed(problem, index))
            })
            .and_then(|()| check_form(problem, space, field));
        checked.map_err(|refusal| field.origin.error(refusal))
    })
}

/// Fails unless the number of conditions on each axis fits the order of the equations. If the field
/// [has a speed](has_speed), its space knows where the flow enters.
fn check_conditions(
    domain: &Domain,
    space: &dyn Space,
    field: &Field,
    balances: bool,
    has_speed: bool,
) -> Result<(), Diagnostic> {
    let u = &field.name;
    for side in domain.sides() {
        let (name, order) = (domain.side_name(side), field.depth.along[side.axis()]);
        let given = |side| field.conditions_on(side).count() + usize::from(field.absorbs(side));
        let (count, total) =
            (given(side), Side::both(side.axis()).map(given).iter().sum::<usize>());
        let may_be_open = balances
            || field.depth.total == 0
            || (order < 2 && (has_speed || total >= order) && space.allows_open_sides());
        if count == 0 && !may_be_open {
            let help = format!(
                "add boundary.{name} = \"dn({u}) = 0\", or boundary.all, or make the axis periodic"
            );
            return Err(Diagnostic::new(
                format!("`{u}` has no boundary condition on {name}"),
                help,
            ));
        } else if count > order.div_ceil(2).max(1) || (order > 2 && total != order) {
            let message = format!(
                "`{u}` has derivatives of order {order} along {}, but {total} conditions at its ends",
                domain.position_names()[side.axis()]
            );
            let help = match order {
                0..=2 => "give one condition on each side",
                3 => "give a list of two where short waves come from, and one on the other side",
                _ => &format!("give each side a list of two, like [\"{u} = 0\", \"dn({u}) = 0\"]"),
            };
            return Err(Diagnostic::new(message, help));
        } else if field.conditions_on(side).any(|condition| condition.order >= order.max(2)) {
            let message = format!("a condition of `{u}` on {name} is of the order of its equation");
            return Err(Diagnostic::new(message, "prescribe a lower derivative"));
        }
    }
    Ok(())
}

/// Fails if the equation of `field` holds a map that `space` has no nodes for, or cannot be absorbed.
fn check_form(problem: &Problem, space: &dyn Space, field: &Field) -> Result<(), Diagnostic> {
    let has_map = || {
        let written = field.formulas().map(|formula| formula.value).chain(field.balance.formulas());
        let formulas = problem.leaves().with_operands(problem.graph(), &Vec::from_iter(written));
        formulas.into_iter().any(|formula| problem.graph().has_map(formula))
    };
    let has_delayed_slope = || {
        let is_slope =
            |leaf: &Leaf| matches!(leaf.operand, Operand::Past(..)) && leaf.stencil.order() > 0;
        problem.leaves_in_use().iter().any(is_slope)
    };
    if space.places_nodes() && has_map() {
        let message = format!(
            "a map has its values at the nodes of the domain, but {} places its own",
            space.name()
        );
        Err(Diagnostic::new(message, "set space = \"fd2\" or \"fd4\""))
    } else if field.conditions.iter().any(|c| c.order > 1) && has_delayed_slope() {
        let message =
            format!("a delayed derivative cannot join these conditions of `{}`", field.name);
        Err(Diagnostic::new(message, "make the second derivative a field of its own"))
    } else if field.storage != Storage::Field
        && problem.fields().iter().any(|field| !field.absorbing.is_empty())
    {
        Err(Diagnostic::new("an absorbing side needs an equation like dt(dt(u)) = ...", SPONGE))
    } else {
        Ok(())
    }
}

/// Whether the rate of `field` is linear in a first derivative of it, with a factor free of time.
fn has_speed(problem: &Problem, field: usize) -> bool {
    problem.fields()[field].divergences.iter().any(|term| {
        term.leaf.operand == Operand::Field(field)
            && term.leaf.stencil.order() == 1
            && !problem.graph().dependence(term.factor).time
    })
}
