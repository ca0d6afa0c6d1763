//! The fields that are derivatives of others by a parameter. Each has the linear part of its original,
//! so that they share transforms and factors. All that joins the two goes to the reaction, which
//! brings no stiffness: nothing flows back.

use phistep_formula::Expr;
use phistep_problem::Condition;
use phistep_problem::terms::{Leaf, Operand};

use crate::context::Context;
use crate::volumes::End;

impl Context {
    /// The index of the sensitivity to which a `field` belongs, if any.
    pub(crate) fn sensitivity_of(&self, field: usize) -> Option<usize> {
        let original = self.fields[field].variation_of?;
        Some(
            self.fields[..field]
                .iter()
                .filter(|other| other.variation_of == Some(original))
                .count(),
        )
    }

    /// The `terms` of the linear part of an original, as those of its variation `field`.
    pub(crate) fn varied_terms(
        &mut self,
        field: usize,
        terms: &[(usize, Expr)],
    ) -> Vec<(usize, Expr)> {
        let sensitivity = self.sensitivity_of(field);
        let varied = terms.iter().filter_map(|&(input, coefficient)| {
            let Leaf { operand: Operand::Field(of), stencil } = self.leaves.get(input) else {
                return None;
            };
            let mut variations =
                (0..self.fields.len()).filter(|&f| self.fields[f].variation_of == Some(of));
            let own = variations.nth(sensitivity?)?;
            let leaf = self.leaves.of_field(&mut self.graph, own, stencil);
            Some((self.graph.inputs(&[leaf]).pop_first()?, coefficient))
        });
        varied.collect()
    }

    /// These `warnings` without those that say of a sensitivity what another says of its original.
    pub(crate) fn without_echoes(&self, mut warnings: Vec<String>) -> Vec<String> {
        let all = warnings.clone();
        let words = |text: &str| text.replace(|c: char| c.is_ascii_digit(), "");
        warnings.retain(|warning| {
            !self.fields.iter().any(|field| {
                let Some(original) = field.variation_of.filter(|_| warning.contains(&field.name))
                else {
                    return false;
                };
                let echo = words(&warning.replace(&field.name, &self.fields[original].name));
                all.iter().any(|other| words(other) == echo)
            })
        });
        warnings
    }

    /// The original of a `field`, if the conditions of the two differ only in their data.
    pub(crate) fn twin_of(&self, field: usize) -> Option<usize> {
        let original = self.fields[field].variation_of?;
        let [own, other] = [field, original].map(|index| &self.fields[index]);
        let form = |c: &Condition| (c.wall, c.factors, c.order);
        let fixed = |end: &End| if let End::Dirichlet(side) = *end { Some(side) } else { None };
        let are_alike = match &self.volumes {
            Some(volumes) => {
                volumes.ends[field].iter().map(fixed).eq(volumes.ends[original].iter().map(fixed))
            }
            None => {
                own.depth == other.depth
                    && own.conditions.iter().map(form).eq(other.conditions.iter().map(form))
            }
        };
        are_alike.then_some(original)
    }
}
