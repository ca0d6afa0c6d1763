//! Derivatives as they are written. Each is a leaf of its own around its whole operand, so that the
//! flux under a divergence keeps even its constant parts.

use std::collections::BTreeMap;

use phistep_core::CoordinateSystem;
use phistep_formula::{Derivative, Diagnostic, Expr, Graph, Scope, SpaceTime, Variable};

use super::leaves::{Leaf, Leaves, Operand, Stencil, along, axes_of};

impl Leaves {
    /// The leaf of a first derivative, or of another `stencil`, around all of `operand`.
    pub fn around(&mut self, graph: &mut Graph, operand: Expr, stencil: Stencil) -> Expr {
        let sole = graph
            .inputs(&[operand])
            .pop_first()
            .filter(|&i| operand == graph.variable(Variable::Input(i)));
        let operand = match sole.map(|input| self.get(input)) {
            Some(Leaf { operand: field @ Operand::Field(_), stencil: Stencil::VALUE }) => field,
            _ => Operand::Formula(operand),
        };
        self.expr(graph, Leaf { operand, stencil })
    }

    /// The derivative of `expr` by the leaf that this `stencil` makes of a `field`.
    pub fn differentiate_by(
        &mut self,
        graph: &mut Graph,
        expr: Expr,
        field: usize,
        stencil: Stencil,
    ) -> Expr {
        let leaf = self.of_field(graph, field, stencil);
        graph
            .inputs(&[leaf])
            .into_iter()
            .fold(expr, |e, i| graph.differentiate(e, Variable::Input(i)))
    }

    /// Whether a derivative along `axis` differs from what it adds to a divergence.
    pub fn is_curved(&self, axis: usize) -> bool {
        self.is_surface || (axis == 0 && self.system != CoordinateSystem::Cartesian)
    }

    /// What the stencil of the leaf with this `input` is applied to.
    pub fn operand_of(&mut self, graph: &mut Graph, input: usize) -> Expr {
        match self.get(input).operand {
            Operand::Formula(expr) => expr,
            operand => self.expr(graph, Leaf { operand, stencil: Stencil::VALUE }),
        }
    }

    /// `expr` with the derivatives of linear formulas taken term by term, and those of given functions
    /// symbolically. That is for all but the outermost derivative of a flux.
    pub fn resolve_slopes(&mut self, graph: &mut Graph, expr: Expr) -> Expr {
        let mut images = BTreeMap::new();
        for input in graph.inputs(&[expr]) {
            let Leaf { operand: Operand::Formula(operand), stencil } = self.get(input) else {
                continue;
            };
            let is_given = !graph.dependence(operand).inputs;
            let image = match stencil {
                Stencil::Curved(_) if is_given && !self.is_surface => {
                    radial(graph, self.system, operand).ok()
                }
                Stencil::Partial(orders) if stencil.order() == 1 => {
                    axes_of(orders).next().map(|axis| self.slope(graph, axis, operand))
                }
                _ => None,
            };
            images.extend(image.map(|image| (input, image)));
        }
        graph.substitute(expr, &images)
    }

    fn slope(&mut self, graph: &mut Graph, axis: usize, expr: Expr) -> Expr {
        let (first, all) =
            (Stencil::Partial(along(axis, 1)), graph.split_linear(expr, |_| true).terms);
        let moves_out =
            BTreeMap::from_iter(all.into_iter().filter(|&(_, c)| !graph.dependence(c).axes[axis]));
        let rest = graph.split_linear(expr, |input| moves_out.contains_key(&input)).rest;
        let symbolic = SpaceTime.derivative(graph, Derivative::Axis(axis), rest).ok();
        let varies = graph.dependence(rest);
        let mut sum =
            match symbolic.filter(|_| !(varies.inputs || self.is_surface && varies.space())) {
                Some(slope) => slope,
                None => self.around(graph, rest, first),
            };
        for (input, coefficient) in moves_out {
            let leaf = graph.variable(Variable::Input(input));
            let slope = self.around(graph, leaf, first);
            let term = graph.mul(coefficient, slope);
            sum = graph.add(sum, term);
        }
        sum
    }

    /// The factor of the terms of `expr` that are linear in `input`, if it is the same all along `axis`.
    pub(crate) fn uniform_factor(
        &self,
        graph: &mut Graph,
        expr: Expr,
        input: usize,
        axis: usize,
    ) -> Option<Expr> {
        let terms = self.with_functionals_given(graph, expr, |graph, expr| {
            let terms = graph.split_linear(expr, |i| i == input).terms;
            terms.get(&input).copied().unwrap_or(graph.constant(0.0))
        });
        Some(terms).filter(|&factor| !graph.is_zero(factor) && !graph.dependence(factor).axes[axis])
    }

    /// `expr` without the terms that are linear in some inputs.
    pub(crate) fn without_terms(
        &self,
        graph: &mut Graph,
        expr: Expr,
        taken: &BTreeMap<usize, Expr>,
    ) -> Expr {
        self.with_functionals_given(graph, expr, |graph, expr| {
            graph.split_linear(expr, |input| taken.contains_key(&input)).rest
        })
    }

    /// The result of a `task` on `expr`, in which a functional counts as a function of time.
    fn with_functionals_given(
        &self,
        graph: &mut Graph,
        expr: Expr,
        task: impl Fn(&mut Graph, Expr) -> Expr,
    ) -> Expr {
        let functionals =
            graph.inputs(&[expr]).into_iter().filter(|&i| self.get(i).stencil.is_functional());
        graph.with_inputs_given(expr, &Vec::from_iter(functionals), &task)
    }
}

/// What the radial `component` of a given vector adds to its divergence in a curved `system`.
pub(crate) fn radial(
    graph: &mut Graph,
    system: CoordinateSystem,
    component: Expr,
) -> Result<Expr, Diagnostic> {
    let slope = SpaceTime.derivative(graph, Derivative::Axis(0), component)?;
    let r = graph.variable(Variable::Coordinate(0));
    let ratio = graph.div(component, r);
    // On the axis a smooth vector has no radial component, and the ratio tends to its slope.
    let ratio = graph.select(r, ratio, slope);
    let curvature = graph.scaled(system.power().into(), ratio);
    Ok(graph.add(slope, curvature))
}
