//! Which of a field's stated conditions holds on each side of the domain.

use phistep_core::Side;
use phistep_formula::{Diagnostic, Expr, nearest};

use crate::condition::Condition;
use crate::domain::{AXES, Domain, Wall};
use crate::error::Result;
use crate::reader::Reader;
use crate::text::{Equation, Located, Text};

/// What stands for the condition on a side that waves leave.
const ABSORBING: &str = "absorbing";
/// The cure where a side cannot be absorbing.
pub const SPONGE: &str = "give an equation like dn(u) = 0 instead, and damp the waves near \
                                 the side by a term like -40*max(0, x - 1)*dt(u)";

/// The conditions of a field, and its absorbing sides.
pub(crate) fn conditions(
    reader: &mut Reader<'_>,
    index: usize,
    stated: &[(Text, Vec<Equation>)],
    domain: &Domain,
    fluxes: &[[Expr; 3]],
) -> Result<(Vec<Condition>, Vec<Located<Side>>)> {
    stated.iter().try_for_each(|(side, _)| check_side(side, domain))?;
    let on = |name: &str| {
        let mut entries = stated.iter().filter(|(side, _)| side.value == name).peekable();
        let side = &entries.peek()?.0;
        Some((side, Vec::from_iter(entries.flat_map(|entry| &entry.1))))
    };
    let named = domain.walls().into_iter().filter_map(|(name, wall)| {
        Some((wall, on(name).or(on("all").filter(|_| matches!(wall, Wall::Side(_))))?))
    });
    let others = on("all").filter(|_| matches!(domain, Domain::Mesh(..)));
    let (mut conditions, mut absorbing) = (Vec::new(), Vec::new());
    for (wall, (side, equations)) in named.chain(others.map(|all| (Wall::Others, all))) {
        if equations.len() != 1 && !matches!(wall, Wall::Side(_)) {
            let refusal =
                Diagnostic::new("a part of a mesh takes one condition", "give one equation");
            return Err(side.origin.error(refusal));
        }
        let is_near = |text: &str| !text.contains('=') && nearest(text, [ABSORBING]).is_some();
        match (equations.iter().map(|e| &e.text).find(|text| is_near(&text.value)), wall) {
            (None, _) => {
                conditions.extend(Condition::read_all(reader, &equations, index, wall, fluxes)?)
            }
            (Some(typo), _) if typo.value != ABSORBING => {
                let refusal = Diagnostic::unknown("condition", &typo.value, [ABSORBING]);
                return Err(typo.origin.error(refusal));
            }
            (Some(word), Wall::Side(side)) if equations.len() == 1 => {
                absorbing.push(word.origin.locate(side));
            }
            (Some(word), _) => {
                let message = "\"absorbing\" must be the only condition on a side of a box";
                return Err(word.origin.error(Diagnostic::new(message, SPONGE)));
            }
        }
    }
    Ok((conditions, absorbing))
}

/// Fails unless `domain` has a side of this name.
fn check_side(Located { value: name, origin }: &Text, domain: &Domain) -> Result<()> {
    let walls = domain.walls();
    let names = || walls.iter().map(|wall| wall.0).chain(["all"]);
    let refusal = match (domain, Side::ALL.into_iter().find(|&side| domain.side_name(side) == name))
    {
        (Domain::Graph(_), _) => {
            Diagnostic::new("a graph has no boundary", "remove this condition")
        }
        (Domain::Mesh(..), _) if !domain.has_boundary() => Diagnostic::new(
            "the mesh is a closed surface, and has no boundary",
            "remove this condition; or, for the solid within, put that in a Physical Volume and mesh it with `gmsh -3`",
        ),
        _ if names().any(|known| known == name) => return Ok(()),
        (Domain::Box(..), Some(side)) => {
            let state = match domain.axes().get(side.axis()) {
                Some(axis) if axis.is_periodic() => "is periodic",
                Some(_) => "starts at the centre, where symmetry holds",
                None => "is not in the domain",
            };
            let axis = domain.system().axes().get(side.axis()).unwrap_or(&AXES[side.axis()]);
            let message = format!("there is no side {name}: the axis {axis} {state}");
            Diagnostic::new(message, "remove this condition")
        }
        _ => Diagnostic::unknown("side", name, names()),
    };
    Err(origin.error(refusal))
}
