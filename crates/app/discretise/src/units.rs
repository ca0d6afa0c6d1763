//! Brings fields of very different sizes to a common one, `u_i = unit_i w_i`.
//!
//! Inner iterations, pivots and norms treat a state as one vector, in which a small field would be
//! lost. So a run computes with `w`, and only its outputs are in true units. Each unit is a power of
//! two, so that the change brings no rounding error.

use std::borrow::Cow;
use std::collections::BTreeMap;

use phistep_core::{Scalar, vector};
use phistep_formula::{Expr, Graph, Variable};
use phistep_problem::terms::{Leaf, Operand};

use crate::context::Context;
use crate::rewrite::Split;
use crate::sizes::{Size, are_alike};

/// The units that make all fields about as large as the largest that the problem declares.
pub(crate) fn choose(context: &Context, sizes: &[Size]) -> Vec<f64> {
    let largest =
        vector::largest(sizes[..context.problem.declared().len()].iter().map(|size| size.expected));
    let unit = |size: f64| match are_alike(size, largest) {
        true => 1.0,
        false => (size.log2() - largest.log2()).round().clamp(-500.0, 500.0).exp2(),
    };
    // All fields of a sensitivity have the same multiple of the units of their originals, so that the two
    // have one Jacobian.
    let of_field = |field: usize| {
        let original =
            |field: usize| context.fields[field].variation_of.map(|of| unit(sizes[of].expected));
        let Some(own) = original(field) else { return unit(sizes[field].expected) };
        let alike = (0..sizes.len())
            .filter(|&f| context.sensitivity_of(f) == context.sensitivity_of(field));
        let expected =
            vector::largest(alike.filter_map(|f| Some(sizes[f].expected / original(f)?)));
        own * unit(expected)
    };
    (0..sizes.len()).map(of_field).collect()
}

impl Context {
    /// The true value of a 1 in the state of `field`.
    pub(crate) fn unit(&self, field: usize) -> f64 {
        self.units[field]
    }

    /// `expr`, a formula for `field`, in the unit of its state.
    pub(crate) fn in_unit(&self, graph: &mut Graph, field: usize, expr: Expr) -> Expr {
        let factor = graph.constant(self.unit(field).recip());
        graph.mul(factor, expr)
    }

    /// Multiplies each field among the nodal `values` by its unit to this `power`.
    pub(crate) fn convert<T: Scalar>(&self, values: &mut [T], power: i32) {
        for (field, values) in values.chunks_mut(self.own_nodes().len()).enumerate() {
            vector::scale(values, self.unit(field).powi(power));
        }
    }

    /// The true `values` that go with those of the state.
    pub(crate) fn in_true_units<'v, T: Scalar>(&self, values: &'v [T]) -> Cow<'v, [T]> {
        let mut values = Cow::Borrowed(values);
        if self.has_units() {
            self.convert(values.to_mut(), 1);
        }
        values
    }

    /// How large each field of these `sizes` should become, in its unit.
    pub(crate) fn magnitudes(&self, sizes: &[Size]) -> Vec<f64> {
        sizes.iter().zip(&self.units).map(|(size, unit)| size.expected / unit).collect()
    }

    pub(crate) fn has_units(&self) -> bool {
        self.units.iter().any(|&unit| unit != 1.0)
    }
}

/// The equations of the state, given those of the fields.
pub(crate) fn convert(context: &mut Context, splits: &[Split]) -> Vec<Split> {
    if !context.has_units() {
        return splits.to_vec();
    }
    let Context { graph, leaves, units, .. } = context;
    let mut formulas = Vec::from_iter(
        splits
            .iter()
            .flat_map(|split| [split.reaction, split.at_nodes].into_iter().chain(split.stored)),
    );
    let in_modes = splits.iter().flat_map(|split| &split.in_modes);
    formulas.extend(in_modes.map(|term| graph.variable(Variable::Input(term.0))));
    let mut images = BTreeMap::new();
    for input in graph.inputs(&leaves.with_operands(graph, &formulas)) {
        let leaf = leaves.get(input);
        let image = match leaf.operand {
            Operand::Field(of) | Operand::Past(of, _) => {
                let (unit, value) = (graph.constant(units[of]), leaves.expr(graph, leaf));
                graph.mul(unit, value)
            }
            Operand::Formula(expr) => {
                let operand = Operand::Formula(graph.substitute(expr, &images));
                leaves.expr(graph, Leaf { operand, ..leaf })
            }
            Operand::Normal(_) => continue,
        };
        images.insert(input, image);
    }
    let convert = |(split, unit): (&Split, &f64)| {
        let mut times = |factor: f64, expr: Expr| {
            let (factor, expr) = (graph.constant(factor / unit), graph.substitute(expr, &images));
            graph.mul(factor, expr)
        };
        let (reaction, at_nodes) = (times(1.0, split.reaction), times(1.0, split.at_nodes));
        let stored = split.stored.map(|stored| times(1.0, stored));
        let linear = split.linear.iter().map(|&(input, coefficient)| {
            let of =
                if let Operand::Field(of) = leaves.get(input).operand { units[of] } else { 1.0 };
            (input, times(of, coefficient))
        });
        let linear = linear.collect();
        let in_modes = split.in_modes.iter().filter_map(|&(input, weight)| {
            Some((*graph.inputs(&[images[&input]]).first()?, weight / unit))
        });
        Split { linear, reaction, at_nodes, in_modes: in_modes.collect(), stored }
    };
    splits.iter().zip(&*units).map(convert).collect()
}
