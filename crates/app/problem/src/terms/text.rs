//! Formulas in leaves, as the user would write them.

use phistep_formula::{Expr, Graph, Nonlocal};

use super::leaves::{Leaf, Leaves, Operand, Stencil, axes_of};

impl Leaves {
    /// An expression as the user would write it.
    pub fn text(&self, graph: &Graph, expr: Expr, fields: &[&str]) -> String {
        graph.text(expr, &|input| {
            let Leaf { operand, stencil } = self.get(input);
            let text = |expr| self.text(graph, expr, fields);
            let d = |operand: String, axis: usize| format!("d{}({operand})", graph.axis_name(axis));
            let u = match operand {
                Operand::Field(field) => fields[field].into(),
                Operand::Formula(expr) => text(expr),
                Operand::Past(field, lag) => format!("delay({}, {lag})", fields[field]),
                Operand::Normal(axis) => format!("dn({})", graph.axis_name(axis)),
            };
            match stencil {
                Stencil::Rate => format!("dt({u})"),
                Stencil::Partial(orders) => axes_of(orders).rev().fold(u, d),
                Stencil::Fractional(axis, alpha, None) => {
                    format!("riesz_{}({u}, {alpha})", graph.axis_name(axis))
                }
                Stencil::Fractional(_, alpha, Some(from)) => {
                    format!("{}({u}, {alpha})", Nonlocal::OneSided(from, alpha).name())
                }
                Stencil::Largest => format!("max({u})"),
                Stencil::Mean => format!("mean({u})"),
                Stencil::Total(_) => format!("integral({u}, side)"),
                Stencil::At(point) => format!("at({u}, {point:?})"),
                Stencil::Normal => format!("dn({u})"),
                Stencil::Flux => format!("flux({u})"),
                Stencil::Curved(axis) if self.is_surface => {
                    format!("div_{}({u})", graph.axis_name(axis))
                }
                Stencil::Curved(_) => format!("div({u})"),
                Stencil::Steepness(axis) => format!("steepness_{}({u})", graph.axis_name(axis)),
                Stencil::Discrete(number, _) => self.labels[number].join(&u),
                Stencil::Balanced(axis, v, _) if graph.as_constant(v) == Some(1.0) => d(u, axis),
                Stencil::Advection(axis, v)
                | Stencil::Balanced(axis, v, _)
                | Stencil::Upwind { axis, v, .. } => d(format!("({})*{u}", text(v)), axis),
                Stencil::Diffusion(axis, k) => d(format!("({})*{}", text(k), d(u, axis)), axis),
                Stencil::Neighbour(axis, side) => format!("{u}[{}{side:+}]", graph.axis_name(axis)),
                Stencil::Laplacian(power) => (0..power).fold(u, |u, _| format!("laplace({u})")),
            }
        })
    }
}
