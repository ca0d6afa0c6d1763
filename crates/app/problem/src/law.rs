//! A boundary condition of any form, `0 = residual`, and what it can be solved for.

use std::collections::BTreeMap;

use phistep_formula::{Diagnostic, Expr, Graph, Variable};

use crate::domain::Wall;
use crate::terms::{Leaf, Leaves, Operand, Stencil};

/// A boundary condition that holds `flux`, or that is not linear in its own field alone with steady
/// factors. Its formulas are [on the wall](Leaves::on_wall).
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Law {
    /// What must vanish.
    pub residual: Expr,
    /// What follows from that without iteration.
    pub gives: Gives,
}

/// What a condition prescribes of its field.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Gives {
    /// `flux(u)`: what leaves through the wall, per area.
    Flux(Expr),
    /// `dn(u)`.
    Slope(Expr),
    /// Neither, so it is an equation for the values on the wall.
    Value,
}

impl Law {
    /// The condition `difference = 0` for a `field` on a `wall`.
    pub(crate) fn new(
        graph: &mut Graph,
        leaves: &mut Leaves,
        difference: Expr,
        field: usize,
        wall: Wall,
    ) -> Result<Self, Diagnostic> {
        let residual = leaves.on_wall(graph, difference, wall)?;
        let inputs = graph.inputs(&[residual]);
        let own = |stencil| {
            inputs
                .iter()
                .copied()
                .find(|&i| leaves.get(i) == Leaf { operand: Operand::Field(field), stencil })
        };
        let gives = match [Stencil::Flux, Stencil::Normal, Stencil::VALUE].map(own) {
            [Some(flux), ..] => solved(graph, residual, flux).map(Gives::Flux),
            [_, Some(slope), _] => solved(graph, residual, slope).map(Gives::Slope),
            [.., Some(_)] => None,
            _ => return Err(without_its_field()),
        };
        Ok(Self { residual, gives: gives.unwrap_or(Gives::Value) })
    }

    /// What a condition of this kind is called.
    pub fn kind(&self) -> &'static str {
        match self.gives {
            Gives::Flux(_) => "flux",
            Gives::Slope(_) => "slope",
            Gives::Value => "implicit",
        }
    }
}

/// The `input` at which `residual` vanishes, if that is linear in it. A factor that switches may be 0.
fn solved(graph: &mut Graph, residual: Expr, input: usize) -> Option<Expr> {
    let others =
        Vec::from_iter(graph.inputs(&[residual]).into_iter().filter(|&other| other != input));
    let rest = graph
        .with_inputs_given(residual, &others, &|graph, e| graph.split_linear(e, |_| true).rest);
    let factor = graph.differentiate(residual, Variable::Input(input));
    if graph.inputs(&[rest]).contains(&input)
        || graph.is_zero(factor)
        || graph.may_jump(factor, |_| true)
    {
        return None;
    }
    let zero = graph.constant(0.0);
    let rest = graph.substitute(residual, &BTreeMap::from([(input, zero)]));
    let rest = graph.neg(rest);
    Some(graph.div(rest, factor))
}

pub(crate) fn without_its_field() -> Diagnostic {
    let message = "this boundary condition does not hold its field";
    Diagnostic::new(message, "write it like u = 0, dn(u) = 0 or flux(u) = 0")
}
