//! Brings a boundary condition into the form `u = g` or `value u + normal dn(u) = g`.

use phistep_fd::Side;
use phistep_formula::{Expr, Refusal};
use toml::Spanned;

use super::leaves::{Leaf, Stencil};
use super::reader::{Context, Reader};
use crate::error::Result;
use crate::input::Span;

#[derive(Clone, Debug)]
pub(crate) struct Condition {
    pub(crate) side: Side,
    /// The factors of `u` and `dn(u)`, unless the side is a Dirichlet one.
    pub(crate) robin: Option<[Expr; 2]>,
    pub(crate) data: Expr,
    pub(crate) span: Span,
}

impl Condition {
    pub(super) fn read(
        reader: &mut Reader<'_>,
        text: &Spanned<String>,
        field: usize,
        side: Side,
    ) -> Result<Self> {
        let [left, right] = reader.equation(text, Context::Boundary(side))?;
        let refuse = |message: &str, help: &str| {
            Err(reader.source.error(text.span(), Refusal::new(message, help)))
        };
        let graph = &mut reader.graph;
        let difference = graph.sub(left, right);
        let split = graph.split_linear(difference, |_| true);
        if graph.dependence(split.rest).inputs {
            return refuse(
                "a boundary condition must be linear in its field",
                "write it like dn(u) + 2*u = sin(t)",
            );
        }

        let (mut value, mut normal) = (None, None);
        for (&input, &coefficient) in &split.terms {
            match reader.names.leaves.get(input) {
                Leaf { field: other, .. } if other != field => {
                    return refuse(
                        "a boundary condition may hold only its own field",
                        "let the data depend on t and position alone",
                    );
                }
                Leaf { stencil: Stencil::Value, .. } => value = Some(coefficient),
                Leaf { stencil: Stencil::First(axis, None), .. } if axis == side.axis() => {
                    let outward = graph.constant(side.outward());
                    normal = Some(graph.mul(outward, coefficient));
                }
                _ => {
                    return refuse(
                        &format!(
                            "only the first derivative across {} can be prescribed there",
                            side.name()
                        ),
                        "use dn(u)",
                    );
                }
            }
        }

        let (data, zero, one) = (graph.neg(split.rest), graph.constant(0.0), graph.constant(1.0));
        let (robin, data) = match (value, normal) {
            (None, None) => {
                return refuse(
                    "this boundary condition does not hold its field",
                    "write it like u = 0 or dn(u) = 0",
                );
            }
            (Some(value), None) => (None, graph.div(data, value)),
            (None, Some(normal)) => (Some([zero, one]), graph.div(data, normal)),
            (Some(value), Some(normal))
                if graph.dependence(value).time || graph.dependence(normal).time =>
            {
                return refuse(
                    "the factors of a Robin condition may not depend on t",
                    "only its data may",
                );
            }
            (Some(value), Some(normal)) => (Some([value, normal]), data),
        };
        Ok(Self { side, robin, data, span: text.span() })
    }
}
