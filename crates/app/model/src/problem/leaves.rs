//! The inputs of an equation: fields, and the derivatives of fields that have a stencil.
//!
//! Every derivative of an expression that is linear in the fields is reduced to these. A
//! coefficient stays under the derivative where a stencil takes it, which conserves mass, and
//! comes out by the product rule otherwise.

use phistep_formula::{Derivative, Expr, Graph, Refusal, Scope, SpaceTime, Variable};

use super::AXES;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Leaf {
    pub(crate) field: usize,
    pub(crate) stencil: Stencil,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Stencil {
    Value,
    /// `dt(u)`.
    Rate,
    /// `dx(v*u)`, or `dx(u)`.
    First(usize, Option<Expr>),
    /// `dx(k*dx(u))`, or `dx(dx(u))`.
    Second(usize, Option<Expr>),
    /// `dx(dy(u))`.
    Mixed(usize, usize),
    /// `laplace(u)` on a graph.
    Laplacian,
}

/// The leaves met so far; the position of each is its number as an input of the graph.
#[derive(Clone, Debug, Default)]
pub(crate) struct Leaves(Vec<Leaf>);

impl Leaves {
    pub(crate) fn get(&self, input: usize) -> Leaf {
        self.0[input]
    }

    pub(crate) fn expr(&mut self, graph: &mut Graph, field: usize, stencil: Stencil) -> Expr {
        let leaf = Leaf { field, stencil };
        let input = self.0.iter().position(|&known| known == leaf).unwrap_or(self.0.len());
        if input == self.0.len() {
            self.0.push(leaf);
        }
        graph.variable(Variable::Input(input))
    }

    /// The derivative of `expr` along `axis`. Coefficients stay under it only if `conservative`.
    pub(crate) fn partial(
        &mut self,
        graph: &mut Graph,
        axis: usize,
        expr: Expr,
        conservative: bool,
    ) -> Result<Expr, Refusal> {
        let split = graph.split_linear(expr, |_| true);
        if graph.dependence(split.rest).inputs {
            let message =
                "derivatives of expressions that are nonlinear in the fields are not supported";
            return Err(Refusal::new(message, "expand by the chain rule: dx(u^2) is 2*u*dx(u)"));
        }
        let mut sum = SpaceTime.derivative(graph, Derivative::Axis(axis), split.rest)?;
        for (input, coefficient) in split.terms {
            let (Leaf { field, stencil }, varies) =
                (self.get(input), graph.dependence(coefficient));
            let stays = conservative && varies.axes[axis] && !varies.time;
            let term = match stencil {
                Stencil::Value if stays => {
                    self.expr(graph, field, Stencil::First(axis, Some(coefficient)))
                }
                Stencil::First(inner, None) if stays && inner == axis => {
                    self.expr(graph, field, Stencil::Second(axis, Some(coefficient)))
                }
                _ => {
                    let (leaf, slope) = (
                        graph.variable(Variable::Input(input)),
                        SpaceTime.derivative(graph, Derivative::Axis(axis), coefficient)?,
                    );
                    let derivative =
                        self.partial_of_leaf(graph, axis, self.get(input), conservative)?;
                    let (first, second) =
                        (graph.mul(coefficient, derivative), graph.mul(slope, leaf));
                    graph.add(first, second)
                }
            };
            sum = graph.add(sum, term);
        }
        Ok(sum)
    }

    /// The graph Laplacian of `expr`, which has no product rule.
    pub(crate) fn laplacian(&mut self, graph: &mut Graph, expr: Expr) -> Result<Expr, Refusal> {
        let refusal = || {
            let message = "on a graph, `laplace` takes only sums of fields with uniform factors";
            Refusal::new(message, "write k*laplace(u), or give the expression a field of its own")
        };
        let split = graph.split_linear(expr, |_| true);
        let rest = graph.dependence(split.rest);
        if rest.inputs || rest.space() {
            return Err(refusal());
        }
        split.terms.into_iter().try_fold(graph.constant(0.0), |sum, (input, coefficient)| {
            let Leaf { field, stencil } = self.get(input);
            if stencil != Stencil::Value || graph.dependence(coefficient).space() {
                return Err(refusal());
            }
            let leaf = self.expr(graph, field, Stencil::Laplacian);
            let term = graph.mul(coefficient, leaf);
            Ok(graph.add(sum, term))
        })
    }

    fn partial_of_leaf(
        &mut self,
        graph: &mut Graph,
        axis: usize,
        leaf: Leaf,
        conservative: bool,
    ) -> Result<Expr, Refusal> {
        let stencil = match leaf.stencil {
            Stencil::Value => Stencil::First(axis, None),
            Stencil::First(inner, None) if inner == axis => Stencil::Second(axis, None),
            Stencil::First(inner, None) => Stencil::Mixed(inner.min(axis), inner.max(axis)),
            Stencil::First(inner, Some(coefficient)) => {
                let value = self.expr(graph, leaf.field, Stencil::Value);
                let product = graph.mul(coefficient, value);
                let expanded = self.partial(graph, inner, product, false)?;
                return self.partial(graph, axis, expanded, conservative);
            }
            Stencil::Rate => return Err(misplaced_rate()),
            Stencil::Second(..) | Stencil::Mixed(..) | Stencil::Laplacian => {
                return Err(Refusal::new(
                    "derivatives above the second are not supported",
                    "fd2 solves equations of second order in space",
                ));
            }
        };
        Ok(self.expr(graph, leaf.field, stencil))
    }

    pub(crate) fn text<'a>(
        &self,
        input: usize,
        graph: &Graph,
        name: &dyn Fn(usize) -> &'a str,
    ) -> String {
        let Leaf { field, stencil } = self.get(input);
        let (u, d) =
            (name(field), |axis: usize, operand: &str| format!("d{}({operand})", AXES[axis]));
        let times = |factor: Option<Expr>, operand: &str| match factor {
            Some(factor) => format!("({})*{operand}", graph.text(factor, &|_| String::new())),
            None => operand.into(),
        };
        match stencil {
            Stencil::Value => u.into(),
            Stencil::Rate => format!("dt({u})"),
            Stencil::First(axis, v) => d(axis, &times(v, u)),
            Stencil::Second(axis, k) => d(axis, &times(k, &d(axis, u))),
            Stencil::Mixed(a, b) => d(a, &d(b, u)),
            Stencil::Laplacian => format!("laplace({u})"),
        }
    }
}

pub(crate) fn misplaced_rate() -> Refusal {
    Refusal::new(
        "`dt` of a field may only stand alone, as the left side of its equation",
        "write dt(u) = ...; for a second derivative in time, add a field v with dt(u) = v",
    )
}
