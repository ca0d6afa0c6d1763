//! Brings the boundary conditions on a side into the form `sum_k factors[k] dn^k(u) = g`.

use phistep_formula::{Derivative, Diagnostic, Expr, Graph, Scope, SpaceTime};

use crate::domain::Wall;
use crate::error::Result;
use crate::reader::{Context, Reader};
use crate::terms::{Leaf, Operand, Orders, Stencil, axes_of};
use crate::text::{Equation, Origin};

/// A boundary condition, `sum_k factors[k] dn^k(u) = data`.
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
    /// Where it was written.
    pub origin: Origin,
}

/// A term that differentiates along the side: its coefficient, and its orders across and along.
type Tangential = (Expr, usize, Orders);

impl Condition {
    /// The conditions of `field` on one `wall`.
    pub(crate) fn read_all(
        reader: &mut Reader<'_>,
        equations: &[&Equation],
        field: usize,
        wall: Wall,
    ) -> Result<Vec<Self>> {
        let mut read = Vec::new();
        for equation in equations {
            let origin = &equation.text.origin;
            let [left, right] = reader.equation(equation, Context::Boundary(wall))?;
            let difference = reader.graph.sub(left, right);
            let condition = Self::new(reader, difference, field, wall, origin.clone());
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
        field: usize,
        wall: Wall,
        origin: Origin,
    ) -> Result<(Self, Vec<Tangential>), Diagnostic> {
        let (graph, leaves) = (&mut reader.graph, &reader.names.leaves);
        let is_datum = |input: usize| matches!(leaves.get(input).operand, Operand::Normal(_));
        let (split, zero) =
            (graph.split_linear(difference, |input| !is_datum(input)), graph.constant(0.0));
        let nonlinear = || {
            let message = "a boundary condition must be linear in its field";
            Diagnostic::new(message, "write it like dn(u) + 2*u = sin(t), or dn(laplace(u)) = 0")
        };
        if !graph.inputs(&[split.rest]).into_iter().all(is_datum) {
            return Err(nonlinear());
        }
        let (mut factors, mut tangential) = ([zero; 4], Vec::new());
        for (input, coefficient) in split.terms {
            let mut orders = match leaves.get(input) {
                Leaf { operand: Operand::Field(other), .. } if other != field => {
                    let message = "a boundary condition may hold only its own field";
                    return Err(Diagnostic::new(
                        message,
                        "let the data depend on t and position alone",
                    ));
                }
                Leaf { operand: Operand::Field(_), stencil: Stencil::Partial(orders) } => orders,
                Leaf { stencil: Stencil::Normal, .. } => {
                    factors[1] = coefficient;
                    continue;
                }
                _ => return Err(nonlinear()),
            };
            let Wall::Side(side) = wall else {
                factors[0] = (orders == [0; 3])
                    .then_some(coefficient)
                    .ok_or_else(|| along_the_wall(wall))?;
                continue;
            };
            let across = std::mem::take(&mut orders[side.axis()]);
            let sign = graph.constant(side.outward().powi(across as i32));
            let factor = graph.mul(sign, coefficient);
            if across >= factors.len() {
                let message = "a boundary condition may hold derivatives up to the third";
                return Err(Diagnostic::new(message, "check the nesting"));
            } else if orders == [0; 3] {
                factors[across] = factor;
            } else {
                tangential.push((factor, across, orders));
            }
        }

        let present: Vec<usize> = (0..4).filter(|&k| factors[k] != zero).collect();
        let mut data = graph.neg(split.rest);
        let Some(&order) = present.last() else {
            return Err(if tangential.is_empty() {
                let message = "this boundary condition does not hold its field";
                Diagnostic::new(message, "write it like u = 0 or dn(u) = 0")
            } else {
                along_the_wall(wall)
            });
        };
        if present.len() == 1 {
            let divisor = std::mem::replace(&mut factors[order], graph.constant(1.0));
            data = graph.div(data, divisor);
            tangential.iter_mut().for_each(|term| term.0 = graph.div(term.0, divisor));
        } else if factors
            .iter()
            .map(|&factor| graph.dependence(factor))
            .any(|d| d.time || d.imaginary)
        {
            let message = "the factors of a Robin condition must be real, and may not depend on t";
            return Err(Diagnostic::new(message, "only its data may"));
        }
        let sole = (present.len() == 1).then_some(order);
        Ok((Self { wall, factors, sole, order, data, origin }, tangential))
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
            (Some(order), _) => {
                ["Dirichlet", "Neumann", "second derivative", "third derivative"][order]
            }
            (None, 1) => "Robin",
            (None, _) => "mixed",
        }
    }
}

fn along_the_wall(wall: Wall) -> Diagnostic {
    let message = match wall {
        Wall::Side(side) => {
            format!("only derivatives across {} can be prescribed there", side.name())
        }
        _ => "on a mesh, a condition cannot differentiate its field along an axis".into(),
    };
    Diagnostic::new(message, "use dn(u)")
}
