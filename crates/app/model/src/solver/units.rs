//! Brings fields of very different sizes to a common one, `u_i = unit_i w_i`.
//!
//! Inner iterations, pivots and norms treat a state as one vector, in which a small field would be
//! lost. So a run computes with `w`, and only its outputs are in true units. Each unit is a power of
//! two, so that the change brings no rounding error.

use std::collections::BTreeMap;
use std::ops::ControlFlow;

use phistep_core::{Scalar, vector};
use phistep_formula::{Expr, Graph, Variable};
use phistep_integrators::{Accepted, Observer};

use super::{Size, Split};
use crate::Problem;
use crate::problem::leaves::{Leaf, Operand};

/// Fields within this factor of the largest keep the unit 1, which costs no multiplications.
const ALIKE: f64 = 16.0;

pub(super) fn are_alike(a: f64, b: f64) -> bool {
    a <= ALIKE * b && b <= ALIKE * a
}

/// The units that make all fields about as large as the largest that the file declares.
pub(super) fn choose(problem: &Problem, sizes: &[Size]) -> Vec<f64> {
    let largest =
        vector::largest(sizes[..problem.declared().len()].iter().map(|size| size.expected));
    let unit = |size: &Size| match are_alike(size.expected, largest) {
        true => 1.0,
        false => (size.expected.log2() - largest.log2()).round().clamp(-500.0, 500.0).exp2(),
    };
    sizes.iter().map(unit).collect()
}

impl Problem {
    /// The true value of a 1 in the state of `field`.
    pub(crate) fn unit(&self, field: usize) -> f64 {
        self.units.get(field).copied().unwrap_or(1.0)
    }

    /// `expr`, a formula for `field`, in the unit of its state.
    pub(super) fn in_unit(&self, graph: &mut Graph, field: usize, expr: Expr) -> Expr {
        let factor = graph.constant(self.unit(field).recip());
        graph.mul(factor, expr)
    }

    /// Multiplies each field among the nodal `values` by its unit to this `power`.
    pub(super) fn convert<T: Scalar>(&self, values: &mut [T], power: i32) {
        for (field, values) in values.chunks_mut(self.own_nodes().len()).enumerate() {
            vector::scale(values, self.unit(field).powi(power));
        }
    }

    /// The largest of the true `values` of the first fields, each in its unit.
    pub(crate) fn size_of<T: Scalar>(&self, values: &[T]) -> f64 {
        let fields = values.chunks(self.own_nodes().len()).enumerate();
        vector::largest(fields.map(|(field, values)| vector::max_norm(values) / self.unit(field)))
    }

    /// The largest difference between the true values of the first fields, each in its unit.
    pub(crate) fn distance<T: Scalar>(&self, a: &[T], b: &[T]) -> f64 {
        let nodes = self.own_nodes().len();
        let fields = a.chunks(nodes).zip(b.chunks(nodes)).enumerate();
        vector::largest(fields.map(|(field, (a, b))| self.domain.distance(a, b) / self.unit(field)))
    }

    pub(crate) fn has_units(&self) -> bool {
        self.units.iter().any(|&unit| unit != 1.0)
    }
}

/// The equations of the state, given those of the fields.
pub(super) fn convert(problem: &mut Problem, splits: &[Split]) -> Vec<Split> {
    if !problem.has_units() {
        return splits.to_vec();
    }
    let Problem { graph, leaves, units, .. } = problem;
    let mut formulas =
        Vec::from_iter(splits.iter().flat_map(|split| [split.reaction, split.at_nodes]));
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
        let linear = split.linear.iter().map(|&(input, coefficient)| {
            let of =
                if let Operand::Field(of) = leaves.get(input).operand { units[of] } else { 1.0 };
            (input, times(of, coefficient))
        });
        let linear = linear.collect();
        let in_modes = split.in_modes.iter().filter_map(|&(input, weight)| {
            Some((*graph.inputs(&[images[&input]]).first()?, weight / unit))
        });
        Split { linear, reaction, at_nodes, in_modes: in_modes.collect() }
    };
    splits.iter().zip(&*units).map(convert).collect()
}

/// Hands on the outputs in true units.
pub(super) struct InTrueUnits<'a, T> {
    pub(super) problem: &'a Problem,
    pub(super) observer: &'a mut dyn Observer<T>,
}

impl<T: Scalar> Observer<T> for InTrueUnits<'_, T> {
    fn output(&mut self, t: f64, state: &[T]) -> ControlFlow<()> {
        if !self.problem.has_units() {
            return self.observer.output(t, state);
        }
        let mut values = state.to_vec();
        self.problem.convert(&mut values, 1);
        self.observer.output(t, &values)
    }

    fn step(&mut self, step: &mut Accepted<'_, '_, T>) -> ControlFlow<()> {
        self.observer.step(step)
    }
}
