//! The equation of a field as a balance,
//!
//! ```math
//! \text{capacity} \cdot \partial_t \, \text{stored} = \operatorname{div} G + \text{source}.
//! ```
//!
//! What is stored is usually the field itself, and is 0 in a constraint. The flux `G` stays under its
//! derivative until a space has made it conservative.

use std::collections::BTreeMap;

use phistep_formula::{Diagnostic, Expr, Graph, Variable};

use crate::terms::{Leaf, Leaves, Operand, Stencil, axes_of};

/// The parts of an equation as the user has written them. Each derivative in them is a first one, of
/// a field or of a formula.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Balance {
    /// The factor of the time derivative.
    pub capacity: Expr,
    /// What stands under the time derivative.
    pub stored: Expr,
    /// `G` along each axis: all terms that are a divergence.
    pub flux: [Expr; 3],
    /// All other terms.
    pub source: Expr,
}

/// What the time derivative in the equation of a field is taken of.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Storage {
    /// The field itself.
    Field,
    /// A continuous formula in its value, time and position, as in `dt(theta)`.
    Formula,
    /// This sum of its derivatives, whose coefficients are free of time, as in `dt(u - laplace(u))`.
    Operator(Expr),
    /// Any other formula in the fields.
    General,
    /// Nothing, since the equation is a constraint.
    Nothing,
}

/// A term that is a factor times a derivative. It conserves if the factor is constant along the axis.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Divergence {
    /// The derivative, with the flux under it.
    pub leaf: Leaf,
    /// What stands before it.
    pub factor: Expr,
    /// The axis of the outermost derivative.
    pub axis: usize,
}

impl Divergence {
    /// Those among the terms of `expr`.
    pub(crate) fn all_in(graph: &mut Graph, leaves: &Leaves, expr: Expr) -> Vec<Self> {
        let term = |(input, factor): (usize, Expr)| {
            let leaf = leaves.get(input);
            let axis = match leaf.stencil {
                Stencil::Fractional(..) | Stencil::Laplacian(_) => None,
                stencil => axes_of(stencil.orders()).next(),
            };
            Some(Self { leaf, factor, axis: axis? })
        };
        graph.split_linear(expr, |_| true).terms.into_iter().filter_map(term).collect()
    }
}

/// An equation as `capacity * dt(stored) = right`.
#[derive(Clone, Copy)]
pub(crate) struct Sides {
    pub(crate) capacity: Expr,
    pub(crate) stored: Expr,
    pub(crate) right: Expr,
}

impl Sides {
    /// Gathers the time derivatives of the equation `left = right` of the field with this `value`.
    pub(crate) fn new(
        graph: &mut Graph,
        leaves: &mut Leaves,
        sides: [Expr; 2],
        value: Expr,
    ) -> Result<Self, Diagnostic> {
        let is_rate = |input: &usize| leaves.get(*input).stencil == Stencil::Rate;
        let [of_left, of_right] = sides.map(|side| graph.inputs(&[side]).iter().any(is_rate));
        let [left, right] = if of_right && !of_left { [sides[1], sides[0]] } else { sides };
        let (zero, rates) = (graph.constant(0.0), graph.inputs(&sides).into_iter().filter(is_rate));
        let (at_rest, difference) =
            (BTreeMap::from_iter(rates.map(|i| (i, zero))), graph.sub(left, right));
        let mut terms = Vec::new();
        for &input in at_rest.keys() {
            let factor = graph.differentiate(difference, Variable::Input(input));
            if graph.is_zero(factor)
                || graph.inputs(&[factor]).iter().any(|i| at_rest.contains_key(i))
            {
                let message = "a time derivative must stand as a term, with a factor at most";
                return Err(Diagnostic::new(message, "write the equation like c*dt(u) = ..."));
            }
            terms.push((factor, leaves.operand_of(graph, input)));
        }
        let [left, right] = [left, right].map(|side| graph.substitute(side, &at_rest));
        let right = graph.sub(right, left);
        let (capacity, stored) = joined(graph, &terms, value)?;
        // A multiple of the field under the derivative is one more capacity.
        let (own, fixed) = (graph.inputs(&[value]), graph.constant(1.0));
        let split = graph.split_linear(stored, |input| own.contains(&input));
        let factor = split
            .terms
            .into_values()
            .next()
            .filter(|&c| is_steady(graph, c) && is_steady(graph, split.rest));
        let (factor, stored) = factor.map_or((fixed, stored), |factor| (factor, value));
        Ok(Self { capacity: graph.mul(capacity, factor), stored, right })
    }

    /// What these sides store of the `field`, and its rate as far as that follows from them alone.
    pub(crate) fn storage(
        self,
        graph: &mut Graph,
        leaves: &mut Leaves,
        field: usize,
    ) -> (Storage, Expr) {
        let (Self { stored, .. }, value) = (self, leaves.of_field(graph, field, Stencil::VALUE));
        let rate = graph.div(self.right, self.capacity);
        let (inputs, own) = (graph.inputs(&[stored]), graph.inputs(&[value]));
        let slope = leaves.differentiate_by(graph, stored, field, Stencil::VALUE);
        let split = graph.split_linear(stored, |i| leaves.get(i).operand == Operand::Field(field));
        if graph.is_zero(stored) {
            (Storage::Nothing, rate)
        } else if stored == value {
            (Storage::Field, rate)
        } else if inputs == own && !may_jump(graph, stored) {
            let drift = graph.differentiate(stored, Variable::Time);
            let rate = graph.sub(rate, drift);
            (Storage::Formula, graph.div(rate, slope))
        } else if split.terms.into_values().chain([split.rest]).all(|e| is_steady(graph, e)) {
            let divisor = if graph.as_constant(slope).is_some_and(f64::is_normal) {
                slope
            } else {
                graph.constant(1.0)
            };
            (Storage::Operator(graph.div(stored, divisor)), graph.div(rate, divisor))
        } else {
            (Storage::General, if graph.is_zero(slope) { rate } else { graph.div(rate, slope) })
        }
    }
}

/// What the derivative `c'` of a capacity by a parameter adds to the derivative of `c dt(m) = R`:
/// `c dt(m') = R' - (c'/c) R`.
#[derive(Clone, Copy)]
pub(crate) struct CapacityChange {
    /// `c'/c`.
    pub(crate) ratio: Expr,
    /// `(c'/c) R`.
    pub(crate) term: Expr,
}

impl CapacityChange {
    /// Takes `c' dt(m)` out of the `varied` sides of an `original` equation with one time derivative.
    pub(crate) fn take(
        graph: &mut Graph,
        leaves: &Leaves,
        original: [Expr; 2],
        varied: &mut [Expr; 2],
    ) -> Option<Self> {
        let rates =
            graph.inputs(&original).into_iter().filter(|&i| leaves.get(i).stencil == Stencil::Rate);
        let [rate] = Vec::from_iter(rates)[..] else { return None };
        graph.inputs(varied).contains(&rate).then_some(())?;
        let stored_side = usize::from(!graph.inputs(&original[..1]).contains(&rate));
        let [equation, derivative] =
            [original, *varied].map(|sides| graph.sub(sides[stored_side], sides[1 - stored_side]));
        let [capacity, change] =
            [equation, derivative].map(|e| graph.differentiate(e, Variable::Input(rate)));
        let at_rest = BTreeMap::from([(rate, graph.constant(0.0))]);
        *varied = varied.map(|side| graph.substitute(side, &at_rest));
        let (ratio, rest) = (graph.div(change, capacity), graph.substitute(equation, &at_rest));
        let right = graph.neg(rest);
        Some(Self { ratio, term: graph.mul(ratio, right) })
    }
}

/// Whether the derivative of `stored` might miss a part of its change.
fn may_jump(graph: &Graph, stored: Expr) -> bool {
    graph.may_jump(stored, |varies| varies.inputs || varies.time)
}

fn is_steady(graph: &Graph, expr: Expr) -> bool {
    let varies = graph.dependence(expr);
    !(varies.time || varies.inputs)
}

/// The capacity and what is stored, given the `terms` `factor * dt(operand)` of an equation.
fn joined(
    graph: &mut Graph,
    terms: &[(Expr, Expr)],
    value: Expr,
) -> Result<(Expr, Expr), Diagnostic> {
    let own = graph.inputs(&[value]);
    let is_own = |&(_, e): &(Expr, Expr)| {
        graph.inputs(&[e]) == own && !graph.dependence(e).time && !may_jump(graph, e)
    };
    if let [only] = terms {
        Ok(*only)
    } else if terms.iter().all(|&(factor, _)| is_steady(graph, factor)) {
        let products = Vec::from_iter(terms.iter().map(|&(factor, e)| graph.mul(factor, e)));
        Ok((graph.constant(1.0), graph.sum(&products)))
    } else if let (true, Some(&input)) = (terms.iter().all(is_own), own.first()) {
        let capacities = Vec::from_iter(terms.iter().map(|&(factor, e)| {
            let slope = graph.differentiate(e, Variable::Input(input));
            graph.mul(factor, slope)
        }));
        Ok((graph.sum(&capacities), value))
    } else {
        let message = "beside another time derivative, the factor of one may not hold t or a field";
        Err(Diagnostic::new(
            message,
            "write them as one, like dt(u + h) with a formula h in the fields",
        ))
    }
}

impl Balance {
    /// The balance with these `sides`. Along a radius and on a surface, only `div` and `laplace` are
    /// divergences.
    pub(crate) fn new(graph: &mut Graph, leaves: &mut Leaves, sides: Sides) -> Self {
        let (Sides { capacity, stored, right }, zero) = (sides, graph.constant(0.0));
        let (mut flux, mut taken) = ([zero; 3], BTreeMap::new());
        for input in graph.inputs(&[right]) {
            let stencil = leaves.get(input).stencil;
            let axis = match stencil {
                Stencil::Curved(axis) => Some(axis),
                Stencil::Partial(orders) => {
                    axes_of(orders).next().filter(|&axis| !leaves.is_curved(axis))
                }
                _ => None,
            };
            let Some(axis) = axis else { continue };
            let Some(factor) = leaves.uniform_factor(graph, right, input, axis) else { continue };
            let operand = leaves.operand_of(graph, input);
            let term = graph.mul(factor, operand);
            flux[axis] = graph.add(flux[axis], term);
            taken.insert(input, factor);
        }
        let source = leaves.without_terms(graph, right, &taken);
        let [capacity, stored, source] =
            [capacity, stored, source].map(|e| leaves.resolve_slopes(graph, e));
        Self { capacity, stored, flux, source }
    }

    /// The balance `dt(stored) = source`.
    pub(crate) fn of_source(graph: &mut Graph, stored: Expr, source: Expr) -> Self {
        Self { capacity: graph.constant(1.0), stored, flux: [graph.constant(0.0); 3], source }
    }

    /// All its formulas.
    pub fn formulas(&self) -> [Expr; 6] {
        let [x, y, z] = self.flux;
        [self.capacity, self.stored, self.source, x, y, z]
    }
}
