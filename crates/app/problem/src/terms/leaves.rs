//! The inputs of an equation: fields, and derivatives of fields or of formulas in them.
//!
//! The derivative of an expression is taken term by term. In an equation a real coefficient stays
//! under it, so that each space may conserve what is written as a divergence. What has no stencil
//! of its own stays whole, as the operand of a leaf.

use std::collections::BTreeMap;

use phistep_core::{CoordinateSystem, Point, Side};
use phistep_formula::{Derivative, Diagnostic, Expr, Graph, Scope, SpaceTime, Variable};

use super::nonlocal::beyond_the_past;
use crate::domain::Wall;

/// No equation in use goes further, and each order multiplies the size of an expanded formula.
const MAX_ORDER: usize = 8;

/// How often to differentiate along `x`, `y` and `z`.
pub type Orders = [usize; 3];

/// `order` times along `axis`.
pub fn along(axis: usize, order: usize) -> Orders {
    [0, 1, 2].map(|a| if a == axis { order } else { 0 })
}

/// Each axis, as often as its order.
pub fn axes_of(orders: Orders) -> impl DoubleEndedIterator<Item = usize> {
    (0..3).flat_map(move |axis| std::iter::repeat_n(axis, orders[axis]))
}

/// An input of a formula: an operator, applied to something.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Leaf {
    /// What the operator is applied to.
    pub operand: Operand,
    /// The operator.
    pub stencil: Stencil,
}

/// What a [`Stencil`] is applied to.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Operand {
    /// The field with this number.
    Field(usize),
    /// A formula, whose own inputs come before the leaf.
    Formula(Expr),
    /// A field, this long ago.
    Past(usize, f64),
    /// The outward normal of a mesh, along this axis.
    Normal(usize),
}

/// A linear operator in an equation. Some arise only when a space rewrites the equation.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Stencil {
    /// `dt(u)`.
    Rate,
    /// A partial derivative, or the value itself.
    Partial(Orders),
    /// `dx(v*u)`.
    Advection(usize, Expr),
    /// `dx(v*u)`, as the balance of the half cell on the lower or the upper side where that is set.
    Balanced(usize, Expr, [bool; 2]),
    /// `dx(k*dx(u))`.
    Diffusion(usize, Expr),
    /// The value one node down (-1) or up (1) an axis.
    Neighbour(usize, isize),
    /// This power of the Laplacian of a graph.
    Laplacian(usize),
    /// `dx(sign*v*u)`, upwinded.
    Upwind {
        /// The axis of the derivative.
        axis: usize,
        /// The speed, up to its sign.
        v: Expr,
        /// 1 or -1.
        sign: f64,
        /// The order of the upwind differences.
        order: usize,
    },
    /// The derivative of this order along an axis: that of Riemann and Liouville from a side, or else
    /// that of Riesz. It needs the conditions of a second one.
    Fractional(usize, f64, Option<Side>),
    /// The mean over the domain.
    Mean,
    /// The integral over a wall, or over all of them if that is [`Wall::Others`].
    Total(Wall),
    /// The value at a point.
    At(Point),
    /// The largest value at a node.
    Largest,
    /// `dn(u)`, where that is no partial derivative.
    Normal,
    /// `flux(u)`.
    Flux,
    /// What the component of a vector along this axis adds to its divergence, where that is no plain
    /// derivative: along a radius, and on a surface.
    Curved(usize),
    /// In a cell of a mesh, the sum over its corners of the modulus of the hat function's slope along
    /// this axis, times the value there.
    Steepness(usize),
    /// An operator that a space has [added](Leaves::add_operator), by its number, with its orders.
    Discrete(usize, Orders),
}

impl Stencil {
    /// The value itself.
    pub const VALUE: Self = Self::Partial([0; 3]);

    /// How often it differentiates along each axis.
    pub fn orders(self) -> Orders {
        match self {
            Self::Rate | Self::Neighbour(..) | Self::Normal | Self::Flux => [0; 3],
            Self::Mean | Self::Total(_) | Self::At(_) | Self::Largest | Self::Steepness(_) => {
                [0; 3]
            }
            Self::Partial(orders) | Self::Discrete(_, orders) => orders,
            Self::Curved(axis) => along(axis, 1),
            Self::Advection(axis, _) | Self::Balanced(axis, ..) | Self::Upwind { axis, .. } => {
                along(axis, 1)
            }
            Self::Diffusion(axis, _) | Self::Fractional(axis, ..) => along(axis, 2),
            Self::Laplacian(power) => along(0, 2 * power),
        }
    }

    /// The axis and the `v` of `dx(v*u)`, if it is a first derivative.
    pub fn as_advection(self, graph: &mut Graph) -> Option<(usize, Expr)> {
        match self {
            Self::Advection(axis, v) => Some((axis, v)),
            Self::Partial(orders) if self.order() == 1 => {
                Some((axes_of(orders).next()?, graph.constant(1.0)))
            }
            _ => None,
        }
    }

    /// Whether it gives one number for the whole domain.
    pub fn is_functional(self) -> bool {
        matches!(self, Self::Mean | Self::Total(_) | Self::At(_) | Self::Largest)
    }

    /// How often it differentiates in all.
    pub fn order(self) -> usize {
        self.orders().into_iter().sum()
    }
}

/// How often something is differentiated at most.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Depth {
    /// Along each axis.
    pub along: Orders,
    /// In any one term.
    pub total: usize,
}

impl Depth {
    pub(crate) fn max(self, other: Self) -> Self {
        let along = [0, 1, 2].map(|a| self.along[a].max(other.along[a]));
        Self { along, total: self.total.max(other.total) }
    }

    fn under(self, stencil: Stencil) -> Self {
        let along = [0, 1, 2].map(|a| self.along[a] + stencil.orders()[a]);
        Self { along, total: self.total + stencil.order() }
    }
}

/// The leaves met so far, each with the depth of the fields in it. The position of each is its
/// number as an input of the graph.
#[derive(Clone, Debug, Default)]
pub struct Leaves {
    list: Vec<(Leaf, BTreeMap<usize, Depth>)>,
    /// The text before and after the operand of each operator that a space has added.
    pub(super) labels: Vec<[String; 2]>,
    pub(crate) system: CoordinateSystem,
    /// Whether derivatives are taken along a surface, so that not even those of given functions are symbolic.
    pub(crate) is_surface: bool,
    /// The index of each region that a formula names, with its indicator.
    pub(crate) indicators: Vec<(usize, Expr)>,
}

impl Leaves {
    pub(crate) fn new(system: CoordinateSystem, is_surface: bool) -> Self {
        Self { system, is_surface, ..Self::default() }
    }

    /// The stencil of a new operator of these `orders`, which is shown with this `label` around its operand.
    pub fn add_operator(&mut self, label: [String; 2], orders: Orders) -> Stencil {
        self.labels.push(label);
        Stencil::Discrete(self.labels.len() - 1, orders)
    }

    /// The leaf that an `input` of the graph stands for.
    pub fn get(&self, input: usize) -> Leaf {
        self.list[input].0
    }

    /// The input for a `stencil` of a `field`.
    pub fn of_field(&mut self, graph: &mut Graph, field: usize, stencil: Stencil) -> Expr {
        self.expr(graph, Leaf { operand: Operand::Field(field), stencil })
    }

    /// The input for `leaf`, which is added if it is new.
    pub fn expr(&mut self, graph: &mut Graph, leaf: Leaf) -> Expr {
        let input = self.list.iter().position(|known| known.0 == leaf).unwrap_or(self.list.len());
        if input == self.list.len() {
            let mut depths = match leaf.operand {
                Operand::Field(field) => [(field, Depth::default())].into(),
                Operand::Past(field, _) if leaf.stencil != Stencil::VALUE => {
                    [(field, Depth::default())].into()
                }
                Operand::Formula(expr) => self.depths(graph, &[expr]),
                Operand::Past(..) | Operand::Normal(_) => BTreeMap::new(),
            };
            depths.values_mut().for_each(|depth| *depth = depth.under(leaf.stencil));
            self.list.push((leaf, depths));
        }
        graph.variable(Variable::Input(input))
    }

    /// The fields in some expressions, with their depths.
    pub fn depths(&self, graph: &Graph, exprs: &[Expr]) -> BTreeMap<usize, Depth> {
        let mut depths = BTreeMap::<usize, Depth>::new();
        for (&field, &depth) in
            graph.inputs(exprs).into_iter().flat_map(|input| &self.list[input].1)
        {
            let known = depths.entry(field).or_default();
            *known = known.max(depth);
        }
        depths
    }

    /// The highest order of a derivative in `expr`.
    pub fn order(&self, graph: &Graph, expr: Expr) -> usize {
        self.depths(graph, &[expr]).values().map(|depth| depth.total).max().unwrap_or(0)
    }

    /// `exprs`, and the operands within them at any depth.
    pub fn with_operands(&self, graph: &Graph, exprs: &[Expr]) -> Vec<Expr> {
        let (mut found, mut next) = (exprs.to_vec(), 0);
        while let Some(&expr) = found.get(next) {
            for input in graph.inputs(&[expr]) {
                match self.get(input).operand {
                    Operand::Formula(operand) if !found.contains(&operand) => found.push(operand),
                    _ => {}
                }
            }
            next += 1;
        }
        found
    }

    /// The leaves in `exprs`, and within their operands at any depth.
    pub fn within(&self, graph: &Graph, exprs: &[Expr]) -> Vec<Leaf> {
        graph
            .inputs(&self.with_operands(graph, exprs))
            .into_iter()
            .map(|input| self.get(input))
            .collect()
    }

    /// The derivative of `expr` along `axis`. Coefficients stay under it only if `conservative`.
    pub fn partial(
        &mut self,
        graph: &mut Graph,
        axis: usize,
        expr: Expr,
        conservative: bool,
    ) -> Result<Expr, Diagnostic> {
        self.check_depth(graph, expr, 1)?;
        let (split, first) = (graph.split_linear(expr, |_| true), Stencil::Partial(along(axis, 1)));
        let rest = graph.dependence(split.rest);
        let jumps = graph.may_jump(split.rest, |varies| varies.axes[axis]);
        let is_part_of_flux = conservative
            && rest.axes[axis]
            && (jumps || self.is_surface || !split.terms.is_empty());
        let mut sum = if rest.inputs || is_part_of_flux {
            self.expr(graph, Leaf { operand: Operand::Formula(split.rest), stencil: first })
        } else {
            SpaceTime.derivative(graph, Derivative::Axis(axis), split.rest)?
        };
        for (input, coefficient) in split.terms {
            let (Leaf { operand, stencil }, varies) =
                (self.get(input), graph.dependence(coefficient));
            let stays = conservative && varies.axes[axis];
            let is_plain =
                matches!(operand, Operand::Field(_)) && !varies.time && !varies.imaginary;
            let stays_whole = match (operand, stencil) {
                (Operand::Formula(_), _) => stays,
                _ if varies.imaginary => false,
                (Operand::Field(_), Stencil::Partial(_)) => stays,
                (_, Stencil::Advection(..) | Stencil::Diffusion(..)) => conservative,
                _ => false,
            };
            let leaf = graph.variable(Variable::Input(input));
            let term = if stays && is_plain && stencil == Stencil::VALUE {
                self.expr(graph, Leaf { operand, stencil: Stencil::Advection(axis, coefficient) })
            } else if stays && is_plain && stencil == first {
                self.expr(graph, Leaf { operand, stencil: Stencil::Diffusion(axis, coefficient) })
            } else if stays_whole {
                let operand = Operand::Formula(graph.mul(coefficient, leaf));
                self.expr(graph, Leaf { operand, stencil: first })
            } else {
                let slope = SpaceTime.derivative(graph, Derivative::Axis(axis), coefficient)?;
                let derivative = self.partial_of_leaf(graph, axis, self.get(input))?;
                let (first, second) = (graph.mul(coefficient, derivative), graph.mul(slope, leaf));
                graph.add(first, second)
            };
            sum = graph.add(sum, term);
        }
        Ok(sum)
    }

    fn partial_of_leaf(
        &mut self,
        graph: &mut Graph,
        axis: usize,
        leaf: Leaf,
    ) -> Result<Expr, Diagnostic> {
        match leaf.stencil {
            Stencil::Rate => Err(misplaced_rate()),
            stencil if stencil.is_functional() => Ok(graph.constant(0.0)),
            Stencil::Fractional(..) | Stencil::Normal | Stencil::Flux | Stencil::Curved(_) => {
                let message =
                    "a fractional derivative, `flux`, and `dn` on a mesh, cannot be differentiated";
                Err(Diagnostic::new(message, "check the nesting"))
            }
            stencil if matches!(leaf.operand, Operand::Past(..)) && stencil != Stencil::VALUE => {
                Err(beyond_the_past())
            }
            _ if matches!(leaf.operand, Operand::Normal(_)) => {
                Err(Diagnostic::new("`dn` on a mesh cannot be differentiated", "check the nesting"))
            }
            Stencil::Advection(..) | Stencil::Diffusion(..) => {
                let expanded = self.product_rule(graph, leaf)?;
                self.partial(graph, axis, expanded, false)
            }
            stencil => {
                let mut orders = stencil.orders();
                orders[axis] += 1;
                Ok(self.expr(graph, Leaf { stencil: Stencil::Partial(orders), ..leaf }))
            }
        }
    }

    /// `leaf` with no coefficient under its derivative.
    pub fn product_rule(&mut self, graph: &mut Graph, leaf: Leaf) -> Result<Expr, Diagnostic> {
        let (axis, coefficient, order) = match leaf.stencil {
            Stencil::Advection(axis, v) | Stencil::Balanced(axis, v, _) => (axis, v, 0),
            Stencil::Diffusion(axis, k) => (axis, k, 1),
            _ => return Ok(self.expr(graph, leaf)),
        };
        let inner =
            self.expr(graph, Leaf { stencil: Stencil::Partial(along(axis, order)), ..leaf });
        let flux = graph.mul(coefficient, inner);
        self.partial(graph, axis, flux, false)
    }

    /// The graph Laplacian of `expr`, which has no product rule.
    pub(crate) fn laplacian(&mut self, graph: &mut Graph, expr: Expr) -> Result<Expr, Diagnostic> {
        self.check_depth(graph, expr, 2)?;
        let all = graph.split_linear(expr, |_| true).terms;
        let raised = |input: usize| match self.get(input) {
            _ if all.get(&input).is_none_or(|&c| graph.dependence(c).space()) => None,
            Leaf { operand: Operand::Past(..), .. } => None,
            leaf @ Leaf { stencil: Stencil::VALUE | Stencil::Laplacian(1), .. } => {
                Some(Leaf { stencil: Stencil::Laplacian(leaf.stencil.order() / 2 + 1), ..leaf })
            }
            _ => None,
        };
        let raised: BTreeMap<_, _> = all.keys().filter_map(|&i| Some((i, raised(i)?))).collect();
        let split = graph.split_linear(expr, |input| raised.contains_key(&input));
        let (rest, mut sum) = (graph.dependence(split.rest), graph.constant(0.0));
        if rest.inputs || rest.space() {
            let operand = Operand::Formula(split.rest);
            sum = self.expr(graph, Leaf { operand, stencil: Stencil::Laplacian(1) });
        }
        for (input, coefficient) in split.terms {
            let leaf = self.expr(graph, raised[&input]);
            let term = graph.mul(coefficient, leaf);
            sum = graph.add(sum, term);
        }
        Ok(sum)
    }

    /// Fails unless `expr` may be differentiated this many times `more`.
    pub(crate) fn check_depth(
        &self,
        graph: &Graph,
        expr: Expr,
        more: usize,
    ) -> Result<(), Diagnostic> {
        if graph.inputs(&[expr]).into_iter().any(|input| self.get(input).stencil == Stencil::Rate) {
            Err(misplaced_rate())
        } else if self.order(graph, expr) + more > MAX_ORDER {
            let message = format!("this is a derivative of an order above {MAX_ORDER}");
            Err(Diagnostic::new(message, "check the nesting"))
        } else {
            Ok(())
        }
    }
}

pub(crate) fn misplaced_rate() -> Diagnostic {
    Diagnostic::new(
        "under a derivative in space, `dt` of a field may have only a factor that is free of t and \
         the fields, and it may not stand in an integral or a delay",
        "move `dt` outside, as in dt(u - laplace(u)) = ...",
    )
}
