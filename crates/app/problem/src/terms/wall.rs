//! Formulas on a wall. There the gradient of each field has two parts,
//!
//! ```math
//! \partial_a u = n_a \, \partial_n u + (\text{the part along the wall}),
//! ```
//!
//! so that a condition can prescribe the first. A partial derivative then stands for the second alone.

use std::collections::BTreeMap;

use phistep_formula::{Diagnostic, Expr, Graph, Variable};

use super::leaves::{Leaf, Leaves, Operand, Stencil, along, axes_of};
use crate::domain::Wall;

impl Leaves {
    /// The component along `axis` of the outward normal of a `wall`.
    pub fn normal_along(&mut self, graph: &mut Graph, wall: Wall, axis: usize) -> Expr {
        match wall {
            Wall::Side(side) => {
                graph.constant(if side.axis() == axis { side.outward() } else { 0.0 })
            }
            _ => self.expr(graph, Leaf { operand: Operand::Normal(axis), stencil: Stencil::VALUE }),
        }
    }

    /// `expr` with its derivatives divided into those across and those along a `wall`.
    pub fn on_wall(
        &mut self,
        graph: &mut Graph,
        expr: Expr,
        wall: Wall,
    ) -> Result<Expr, Diagnostic> {
        let mut images = BTreeMap::new();
        for input in graph.inputs(&[expr]) {
            let leaf @ Leaf { operand, stencil } = self.get(input);
            let Some(axis) = axes_of(stencil.orders()).next() else { continue };
            let image = match (operand, stencil) {
                _ if stencil != Stencil::Partial(along(axis, 1)) => return Err(second_derivative()),
                (Operand::Formula(operand), _) => {
                    let direction = [0, 1, 2].map(|a| graph.constant(f64::from(a == axis)));
                    let slope = self.chain_rule(graph, operand, direction, stencil)?;
                    self.on_wall(graph, slope, wall)?
                }
                _ => {
                    let across = self.expr(graph, Leaf { stencil: Stencil::Normal, ..leaf });
                    let share = self.normal_along(graph, wall, axis);
                    let (across, along) = (graph.mul(share, across), self.expr(graph, leaf));
                    let is_across = matches!(wall, Wall::Side(side) if side.axis() == axis);
                    if is_across { across } else { graph.add(across, along) }
                }
            };
            images.insert(input, image);
        }
        Ok(graph.substitute(expr, &images))
    }

    /// The derivative in a `direction` of a formula in the values of fields, of which `stencil` takes that.
    pub(super) fn chain_rule(
        &mut self,
        graph: &mut Graph,
        expr: Expr,
        direction: [Expr; 3],
        stencil: Stencil,
    ) -> Result<Expr, Diagnostic> {
        let mut rates = Vec::from_iter((0..3).map(Variable::Coordinate).zip(direction));
        for input in graph.inputs(&[expr]) {
            match self.get(input) {
                Leaf { operand: operand @ Operand::Field(_), stencil: Stencil::VALUE } => {
                    rates.push((
                        Variable::Input(input),
                        self.expr(graph, Leaf { operand, stencil }),
                    ));
                }
                Leaf { stencil, .. } if stencil.is_functional() => {}
                _ => return Err(second_derivative()),
            }
        }
        Ok(graph.total_derivative(expr, &rates))
    }

    /// The component of a `flux` along the outward normal of a `wall`, as a formula [on it](Self::on_wall).
    pub fn normal_flux(
        &mut self,
        graph: &mut Graph,
        flux: &[Expr],
        wall: Wall,
    ) -> Result<Expr, Diagnostic> {
        let (mut flux, mut terms) = (flux.to_vec(), Vec::new());
        // A multiple of a gradient needs no normal, and so stays linear.
        let first = flux.first().filter(|_| !matches!(wall, Wall::Side(_))).copied();
        for (input, factor) in
            first.map(|x| graph.split_linear(x, |_| true).terms).unwrap_or_default()
        {
            let Leaf { operand: operand @ Operand::Field(_), stencil: Stencil::Partial([1, 0, 0]) } =
                self.get(input)
            else {
                continue;
            };
            let splits = Vec::from_iter(flux.iter().enumerate().map(|(axis, &component)| {
                let slope = Leaf { operand, stencil: Stencil::Partial(along(axis, 1)) };
                graph.split_linear(component, |i| self.get(i) == slope)
            }));
            if splits.iter().all(|split| split.terms.values().eq([&factor])) {
                flux = splits.into_iter().map(|split| split.rest).collect();
                let slope = self.expr(graph, Leaf { operand, stencil: Stencil::Normal });
                terms.push(graph.mul(factor, slope));
            }
        }
        for (axis, component) in flux.into_iter().enumerate() {
            let share = self.normal_along(graph, wall, axis);
            let term = graph.mul(share, component);
            terms.push(self.on_wall(graph, term, wall)?);
        }
        Ok(graph.sum(&terms))
    }
}

fn second_derivative() -> Diagnostic {
    Diagnostic::new(
        "on a side, a second derivative may stand only in a condition that is linear in its own field",
        "make that derivative a field of its own, by a constraint like 0 = laplace(u) - w",
    )
}
