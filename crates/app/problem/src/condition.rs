//! Brings the boundary conditions on a side into the form `sum_k factors[k] dn^k(u) = g`, where they
//! have one.

use std::collections::BTreeMap;

use phistep_formula::{Derivative, Diagnostic, Expr, Graph, Scope, SpaceTime};

use crate::domain::Wall;
use crate::error::Result;
use crate::law::{Gives, Law, without_its_field};
use crate::reader::{Context, Reader};
use crate::terms::{Leaf, Operand, Orders, Stencil, axes_of};
use crate::text::{Equation, Origin};

/// A boundary condition. One that [is linear](Self::is_linear) is `sum_k factors[k] dn^k(u) = data`,
/// and in any other those are zero.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Condition {
    /// Where it holds.
    pub wall: Wall,
    /// The factors of the derivatives along the outward normal. One that stands alone is 1.
    pub factors: [Expr; 4],
    /// The order of the derivative that stands alone, if one does.
    pub sole: Option<usize>,
    /// The highest order.
    pub order: usize,
    /// The right side, a formula in time and position.
    pub data: Expr,
    /// Whether it has that form, with real factors that are free of time.
    pub is_linear: bool,
    /// Its general form, if it has no other or was written with `flux`.
    pub law: Option<Law>,
    /// Where it was written.
    pub origin: Origin,
}

/// A term that differentiates along the side: its coefficient, and its orders across and along.
type Tangential = (Expr, usize, Orders);

impl Condition {
    /// Whether it prescribes a flux other than 0. Its formulas are in `graph`.
    pub fn lets_flux_pass(&self, graph: &Graph) -> bool {
        matches!(self.law, Some(Law { gives: Gives::Flux(flux), .. }) if !graph.is_zero(flux))
    }

    /// The conditions of `field` on one `wall`, given the flux `G` in the equation of each field.
    pub(crate) fn read_all(
        reader: &mut Reader<'_>,
        equations: &[&Equation],
        field: usize,
        wall: Wall,
        fluxes: &[[Expr; 3]],
    ) -> Result<Vec<Self>> {
        let mut read = Vec::new();
        for equation in equations {
            let origin = &equation.text.origin;
            let [left, right] = reader.equation(equation, Context::Boundary(wall))?;
            let difference = reader.graph.sub(left, right);
            let condition = Self::new(reader, difference, (field, wall), origin, fluxes);
            read.push(condition.map_err(|refusal| origin.error(refusal))?);
        }
        let known: Vec<Self> =
            read.iter().filter(|(_, terms)| terms.is_empty()).map(|(c, _)| c.clone()).collect();
        let resolve = |(mut condition, terms): (Self, Vec<Tangential>)| {
            let moved = condition.move_to_data(&mut reader.graph, &terms, &known);
            moved.map_err(|refusal| condition.origin.error(refusal))?;
            Ok(condition)
        };
        read.into_iter().map(resolve).collect()
    }

    /// The condition `difference = 0`, and its terms along the side.
    fn new(
        reader: &mut Reader<'_>,
        difference: Expr,
        (field, wall): (usize, Wall),
        origin: &Origin,
        fluxes: &[[Expr; 3]],
    ) -> Result<(Self, Vec<Tangential>), Diagnostic> {
        let (graph, leaves) = (&mut reader.graph, &mut reader.names.leaves);
        let mut images = BTreeMap::new();
        for input in graph.inputs(&[difference]) {
            if let Leaf { operand: Operand::Field(of), stencil: Stencil::Flux } = leaves.get(input)
            {
                let flux = fluxes.get(of).map_or(&[][..], |flux| &flux[..reader.names.dimension]);
                let inward = leaves.normal_flux(graph, flux, wall)?;
                images.insert(input, graph.neg(inward));
            }
        }
        let in_slopes = graph.substitute(difference, &images);
        let linear = Self::linear(reader, in_slopes, field, wall, origin);
        let linear = match (linear, images.is_empty()) {
            (Ok(Some(linear)), true) => return Ok(linear),
            (Err(refusal), true) => return Err(refusal),
            (linear, _) => linear.ok().flatten().filter(|(_, along)| along.is_empty()),
        };
        let (graph, leaves) = (&mut reader.graph, &mut reader.names.leaves);
        let (law, zero) =
            (Some(Law::new(graph, leaves, difference, field, wall)?), graph.constant(0.0));
        let (factors, origin) = ([zero; 4], origin.clone());
        let general =
            Self { wall, factors, sole: None, order: 1, data: zero, is_linear: false, law, origin };
        Ok((linear.map_or(general, |(linear, _)| Self { law, ..linear }), Vec::new()))
    }

    /// The linear form of the condition `difference = 0`, if it has one.
    fn linear(
        reader: &mut Reader<'_>,
        difference: Expr,
        field: usize,
        wall: Wall,
        origin: &Origin,
    ) -> Result<Option<(Self, Vec<Tangential>)>, Diagnostic> {
        let (graph, leaves) = (&mut reader.graph, &reader.names.leaves);
        let is_datum = |input: usize| matches!(leaves.get(input).operand, Operand::Normal(_));
        let (split, zero) =
            (graph.split_linear(difference, |input| !is_datum(input)), graph.constant(0.0));
        if !graph.inputs(&[split.rest]).into_iter().all(is_datum) {
            return Ok(None);
        }
        let (mut factors, mut tangential) = ([zero; 4], Vec::new());
        for (input, coefficient) in split.terms {
            let mut orders = match leaves.get(input) {
                Leaf { operand, .. } if operand != Operand::Field(field) => return Ok(None),
                Leaf { stencil: Stencil::Partial(orders), .. } => orders,
                Leaf { stencil: Stencil::Normal, .. } => {
                    factors[1] = graph.add(factors[1], coefficient);
                    continue;
                }
                _ => return Ok(None),
            };
            let Wall::Side(side) = wall else {
                if orders != [0; 3] {
                    return Ok(None);
                }
                factors[0] = coefficient;
                continue;
            };
            let across = std::mem::take(&mut orders[side.axis()]);
            let sign = graph.constant(side.outward().powi(across as i32));
            let factor = graph.mul(sign, coefficient);
            if across >= factors.len() {
                let message = "a boundary condition may hold derivatives up to the third";
                return Err(Diagnostic::new(message, "check the nesting"));
            } else if orders == [0; 3] {
                factors[across] = graph.add(factors[across], factor);
            } else {
                tangential.push((factor, across, orders));
            }
        }

        let present: Vec<usize> = (0..4).filter(|&k| factors[k] != zero).collect();
        let mut data = graph.neg(split.rest);
        let Some(&order) = present.last() else {
            return Err(if tangential.is_empty() {
                without_its_field()
            } else {
                along_the_wall(wall)
            });
        };
        let is_oblique = order < 2
            && tangential
                .iter()
                .any(|&(_, across, along)| across + along.iter().sum::<usize>() == 1);
        if is_oblique {
            return Ok(None);
        } else if present.len() == 1 {
            let divisor = std::mem::replace(&mut factors[order], graph.constant(1.0));
            data = graph.div(data, divisor);
            tangential.iter_mut().for_each(|term| term.0 = graph.div(term.0, divisor));
        } else if factors
            .iter()
            .map(|&factor| graph.dependence(factor))
            .any(|d| d.time || d.imaginary)
        {
            return Ok(None);
        }
        let sole = (present.len() == 1).then_some(order);
        let (law, origin) = (None, origin.clone());
        Ok(Some((
            Self { wall, factors, sole, order, data, is_linear: true, law, origin },
            tangential,
        )))
    }

    /// Derivatives along the side, as in `laplace(u) = 0`, are those of another condition's data.
    fn move_to_data(
        &mut self,
        graph: &mut Graph,
        terms: &[Tangential],
        known: &[Self],
    ) -> Result<(), Diagnostic> {
        for &(factor, across, orders) in terms {
            let other = known.iter().find(|other| other.sole == Some(across));
            let mut value = other.ok_or_else(|| along_the_wall(self.wall))?.data;
            for axis in axes_of(orders) {
                value = SpaceTime.derivative(graph, Derivative::Axis(axis), value)?;
            }
            let term = graph.mul(factor, value);
            self.data = graph.sub(self.data, term);
        }
        Ok(())
    }

    /// What a condition of this kind is called.
    pub fn kind(&self) -> &'static str {
        match (self.sole, self.order) {
            _ if !self.is_linear => self.law.as_ref().map_or("", Law::kind),
            (Some(order), _) => {
                ["Dirichlet", "Neumann", "second derivative", "third derivative"][order]
            }
            (None, 1) => "Robin",
            (None, _) => "mixed",
        }
    }
}

fn along_the_wall(wall: Wall) -> Diagnostic {
    let name = if let Wall::Side(side) = wall { side.name() } else { "the boundary" };
    Diagnostic::new(format!("only derivatives across {name} can be prescribed there"), "use dn(u)")
}
