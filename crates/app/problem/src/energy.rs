//! The energy by which fixed steps are shortened (Duan, Quan, Yang and Zhu 2025).

use phistep_formula::{Diagnostic, Expr};
use phistep_integrators::Steps;

use crate::error::Result;
use crate::field::Field;
use crate::reader::{Context, Reader};
use crate::statement::StatedTimes;
use crate::terms::{Leaf, Operand, Stencil};
use crate::text::{Formula, Located};

/// A rule for the steps: `h = max(shortest, step / sqrt(1 + weight E'^2))`.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Energy {
    /// `E`, a formula in integrals over the domain, with its derivatives simplified.
    pub formula: Located<Expr>,
    /// `E` with its derivatives as they were written.
    pub verbatim: Expr,
    /// The shortest step, as a share of the fixed one.
    pub shortest_share: f64,
    /// The factor of the squared rate of the energy.
    pub weight: f64,
}

impl Energy {
    /// The rule that the `times` state, if any, for a run with these `steps`.
    pub(crate) fn read(
        reader: &mut Reader<'_>,
        times: &StatedTimes,
        steps: Steps,
        fields: &[Field],
    ) -> Result<Option<Self>> {
        let refuse = |formula: &Formula, message: &str, help: &str| {
            Err(formula.text.origin.error(Diagnostic::new(message, help)))
        };
        let Some(stated) = &times.energy else {
            return times.min_step.iter().chain(&times.energy_weight).next().map_or(
                Ok(None),
                |key| {
                    refuse(
                        key,
                        "this has no effect without an `energy`",
                        "give one, or remove this",
                    )
                },
            );
        };
        let (Steps::Fixed(step), Some(shortest), Some(weight)) =
            (steps, &times.min_step, &times.energy_weight)
        else {
            let help = "give the longest `step`, the `min_step` and the `energy_weight`";
            return refuse(stated, "an `energy` shortens fixed steps", help);
        };
        let demand = "`min_step` must lie between a millionth of `step` and `step`";
        let shortest =
            reader.number_that(shortest, |h| (1e-6 * step..=step).contains(&h), demand)?;
        let demand = "`energy_weight` must not be negative";
        let weight = reader.number_that(weight, |weight| weight >= 0.0, demand)?;
        let formula = reader.formula(stated, Context::Equation)?;
        let verbatim = reader.verbatim(|reader| reader.formula(stated, Context::Equation))?;
        if let Some((message, help)) = obstacle(reader, formula, fields) {
            return refuse(stated, message, help);
        }
        let formula = stated.text.origin.locate(formula);
        Ok(Some(Self { formula, verbatim, shortest_share: shortest / step, weight }))
    }
}

/// Why `energy` cannot be evaluated with what the equations of the `fields` provide, and the cure.
fn obstacle(
    reader: &Reader<'_>,
    energy: Expr,
    fields: &[Field],
) -> Option<(&'static str, &'static str)> {
    let (graph, leaves) = (&reader.graph, &reader.names.leaves);
    let in_use = leaves.within(graph, &Vec::from_iter(fields.iter().flat_map(Field::in_fields)));
    let outer = Vec::from_iter(graph.inputs(&[energy]).into_iter().map(|input| leaves.get(input)));
    let is_plain = |leaf: &Leaf| match leaf.stencil {
        _ if matches!(leaf.operand, Operand::Past(..) | Operand::Normal(_)) => false,
        Stencil::Partial(_) | Stencil::Advection(..) | Stencil::Diffusion(..) => true,
        Stencil::Mean | Stencil::Laplacian(_) | Stencil::Curved(_) => true,
        Stencil::Fractional(..) => in_use.contains(leaf),
        _ => false,
    };
    let is_too_deep = leaves.depths(graph, &[energy]).into_iter().any(|(field, depth)| {
        let known = fields[field].depth;
        depth.total > known.total || (0..3).any(|axis| depth.along[axis] > known.along[axis])
    });
    let is_number = !graph.dependence(energy).space()
        && !outer.is_empty()
        && outer.iter().all(|leaf| leaf.stencil == Stencil::Mean);
    if !is_number || !leaves.within(graph, &[energy]).iter().all(is_plain) {
        let help = "write it like integral(dx(u)^2/2 + (u^2 - 1)^2/4)";
        Some(("the energy must be made of integrals of the fields over the domain", help))
    } else if is_too_deep {
        Some(("the energy holds a higher derivative than the equations", "integrate it by parts"))
    } else if in_use.iter().any(|leaf| matches!(leaf.operand, Operand::Past(..))) {
        Some(("steps by energy would miss the breaking points of a delay", "remove `energy`"))
    } else {
        None
    }
}
