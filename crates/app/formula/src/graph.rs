//! The expression graph. Equal subexpressions are one node, so that derivatives stay small, and
//! every node comes after its operands, so that no algorithm needs recursion.

use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::sync::Arc;

use crate::function::{Binary, Unary};
use crate::given::Given;

/// An expression in a [`Graph`]. Using it with another graph is a bug, and may panic.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Expr(pub(crate) usize);

/// What an expression may depend on.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Variable {
    /// `t`.
    Time,
    /// `x`, `y` or `z`, as 0, 1 or 2.
    Coordinate(usize),
    /// A quantity that is given at each point, such as a field.
    Input(usize),
}

/// The kinds of variable that occur in an expression.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Dependence {
    /// Whether `t` occurs.
    pub time: bool,
    /// Along which axes it varies.
    pub axes: [bool; 3],
    /// Whether an input occurs.
    pub inputs: bool,
    /// Whether the imaginary unit occurs.
    pub imaginary: bool,
}

impl Dependence {
    /// Whether the expression varies along any axis.
    pub fn space(self) -> bool {
        self.axes.contains(&true)
    }

    fn union(self, other: Self) -> Self {
        let axes = std::array::from_fn(|a| self.axes[a] || other.axes[a]);
        Self {
            time: self.time || other.time,
            axes,
            inputs: self.inputs || other.inputs,
            imaginary: self.imaginary || other.imaginary,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Node {
    /// The bits of the number.
    Constant(u64),
    ImaginaryUnit,
    Variable(Variable),
    Random(u64),
    /// An input that counts as a function of time for a while.
    Given(usize),
    /// A map, or its slope along an axis.
    Map(usize, Option<usize>),
    /// A table, the order of its derivative, and its argument.
    Lookup(usize, usize, Expr),
    Unary(Unary, Expr),
    Binary(Binary, Expr, Expr),
}

impl Node {
    pub(crate) fn operands(self) -> impl Iterator<Item = Expr> {
        match self {
            Self::Unary(_, a) | Self::Lookup(.., a) => [Some(a), None],
            Self::Binary(_, a, b) => [Some(a), Some(b)],
            _ => [None, None],
        }
        .into_iter()
        .flatten()
    }
}

/// A set of expressions that share their parts. Constants are folded as it is built.
#[derive(Clone, Debug, Default)]
pub struct Graph {
    nodes: Vec<(Node, Dependence)>,
    known: HashMap<Node, Expr>,
    pub(crate) given: Arc<Given>,
    /// The names of the coordinates, unless they are `x`, `y` and `z`.
    axes: Option<[&'static str; 3]>,
    is_on_surface: bool,
}

impl Graph {
    /// An empty graph.
    pub fn new() -> Self {
        Self::default()
    }

    /// An empty graph whose formulas show the coordinates by these `names`.
    pub fn with_axes(names: [&'static str; 3]) -> Self {
        Self { axes: Some(names), ..Self::default() }
    }

    /// An empty graph for a surface in space. A step along that changes all coordinates, so each of
    /// them [varies](Dependence::axes) along every axis.
    pub fn on_surface() -> Self {
        Self { is_on_surface: true, ..Self::default() }
    }

    /// The name of the coordinate along `axis`.
    ///
    /// # Panics
    /// If that is beyond the third.
    pub fn axis_name(&self, axis: usize) -> &'static str {
        self.axes.unwrap_or(["x", "y", "z"])[axis]
    }

    /// A number.
    pub fn constant(&mut self, value: f64) -> Expr {
        // Adding 0 turns -0 into 0.
        self.insert(Node::Constant((value + 0.0).to_bits()))
    }

    /// The imaginary unit.
    pub fn imaginary_unit(&mut self) -> Expr {
        self.insert(Node::ImaginaryUnit)
    }

    /// A variable.
    ///
    /// # Panics
    /// If it is a coordinate beyond the third.
    pub fn variable(&mut self, variable: Variable) -> Expr {
        self.insert(Node::Variable(variable))
    }

    /// `a + b`.
    pub fn add(&mut self, a: Expr, b: Expr) -> Expr {
        self.binary(Binary::Add, a, b)
    }

    /// `a - b`.
    pub fn sub(&mut self, a: Expr, b: Expr) -> Expr {
        self.binary(Binary::Sub, a, b)
    }

    /// `a * b`.
    pub fn mul(&mut self, a: Expr, b: Expr) -> Expr {
        self.binary(Binary::Mul, a, b)
    }

    /// `a / b`.
    pub fn div(&mut self, a: Expr, b: Expr) -> Expr {
        self.binary(Binary::Div, a, b)
    }

    /// 1 where `a < b`, and else 0.
    pub fn less(&mut self, a: Expr, b: Expr) -> Expr {
        self.binary(Binary::Less, a, b)
    }

    /// `a` where `condition` is not 0, and else `b`. The other branch may be undefined.
    pub fn select(&mut self, condition: Expr, a: Expr, b: Expr) -> Expr {
        let (zero, one) = (self.constant(0.0), self.constant(1.0));
        let holds = match self.node(condition) {
            Node::Binary(op, ..) if op.is_comparison() => condition,
            _ => self.binary(Binary::NotEqual, condition, zero),
        };
        let fails = self.sub(one, holds);
        let [first, second] =
            [(holds, a), (fails, b)].map(|(c, e)| self.binary(Binary::Gate, c, e));
        self.add(first, second)
    }

    /// The smaller of `a` and `b`.
    pub fn min(&mut self, a: Expr, b: Expr) -> Expr {
        self.binary(Binary::Min, a, b)
    }

    /// The larger of `a` and `b`.
    pub fn max(&mut self, a: Expr, b: Expr) -> Expr {
        self.binary(Binary::Max, a, b)
    }

    /// `|a|`.
    pub fn abs(&mut self, a: Expr) -> Expr {
        self.unary(Unary::Abs, a)
    }

    /// The real part of `a`.
    pub fn real_part(&mut self, a: Expr) -> Expr {
        self.unary(Unary::Re, a)
    }

    /// A formula that is positive just where a `condition` holds, and continuous if that is one
    /// inequality. None if the condition holds no inequality.
    pub fn margin(&mut self, condition: Expr) -> Option<Expr> {
        let is_inequality =
            |node| matches!(node, Node::Binary(Binary::Less | Binary::LessEqual, ..));
        match self.node(condition) {
            Node::Binary(Binary::Less, a, b) => Some(self.sub(b, a)),
            Node::Binary(Binary::LessEqual, a, b) => {
                let (gap, least) = (self.sub(b, a), self.constant(f64::MIN_POSITIVE));
                Some(self.add(gap, least))
            }
            _ if self
                .parts(&[condition], |_| true)
                .into_iter()
                .any(|e| is_inequality(self.node(e))) =>
            {
                let [holds, fails] = [1.0, -1.0].map(|sign| self.constant(sign));
                Some(self.select(condition, holds, fails))
            }
            _ => None,
        }
    }

    /// The square root of `a`.
    pub fn sqrt(&mut self, a: Expr) -> Expr {
        self.unary(Unary::Sqrt, a)
    }

    /// `factor * a`.
    pub fn scaled(&mut self, factor: f64, a: Expr) -> Expr {
        let factor = self.constant(factor);
        self.mul(factor, a)
    }

    /// The sum of some `terms`.
    pub fn sum(&mut self, terms: &[Expr]) -> Expr {
        terms.iter().fold(self.constant(0.0), |sum, &term| self.add(sum, term))
    }

    /// Whether `expr` is the number 0.
    pub fn is_zero(&self, expr: Expr) -> bool {
        self.as_constant(expr) == Some(0.0)
    }

    /// `-a`.
    pub fn neg(&mut self, a: Expr) -> Expr {
        self.unary(Unary::Neg, a)
    }

    /// The value of an expression, if it is a real number.
    pub fn as_constant(&self, expr: Expr) -> Option<f64> {
        if let Node::Constant(bits) = self.node(expr) { Some(f64::from_bits(bits)) } else { None }
    }

    /// The kinds of variable that occur in an expression.
    pub fn dependence(&self, expr: Expr) -> Dependence {
        self.nodes[expr.0].1
    }

    /// The inputs that occur in some expressions.
    pub fn inputs(&self, exprs: &[Expr]) -> BTreeSet<usize> {
        let input =
            |e| if let Node::Variable(Variable::Input(i)) = self.node(e) { Some(i) } else { None };
        self.parts(exprs, |_| true).into_iter().filter_map(input).collect()
    }

    /// The largest parts of some expressions whose dependence is `wanted`.
    pub fn largest_parts(&self, exprs: &[Expr], wanted: impl Fn(Dependence) -> bool) -> Vec<Expr> {
        let mut parts = self.parts(exprs, |e| !wanted(self.dependence(e)));
        parts.retain(|&e| wanted(self.dependence(e)));
        parts
    }

    /// Whether an expression may jump as time passes or along an axis. Its symbolic derivative
    /// then misses the jump.
    pub fn may_jump(&self, expr: Expr, along: impl Fn(Dependence) -> bool) -> bool {
        let jumps = |e| match self.node(e) {
            Node::Unary(Unary::Sign, _) | Node::Binary(Binary::Atan2, ..) | Node::Random(_) => true,
            Node::Unary(Unary::Floor, _) | Node::Map(_, Some(_)) => true,
            Node::Lookup(table, order, _) => self.given.table(table).jumps(order),
            Node::Binary(op, ..) => op.is_comparison(),
            _ => false,
        };
        self.parts(&[expr], |_| true).into_iter().any(|e| jumps(e) && along(self.dependence(e)))
    }

    /// Whether an expression is analytic in its inputs where they are complex, so that it has a
    /// complex derivative in each.
    pub fn is_analytic(&self, expr: Expr) -> bool {
        use Unary::{Abs, Conj, Im, Re, Sign};
        let parts =
            self.parts(&[expr], |_| true).into_iter().filter(|&e| self.dependence(e).inputs);
        !parts
            .map(|e| self.node(e))
            .any(|n| matches!(n, Node::Unary(Re | Im | Conj | Abs | Sign, _)))
    }

    /// Whether an expression has all derivatives in time and in its inputs wherever it has a value.
    pub fn is_smooth(&self, expr: Expr) -> bool {
        self.is_smooth_along(expr, |varies| varies.inputs || varies.time)
    }

    /// Whether an expression has all derivatives, wherever it has a value, in those of its parts
    /// whose dependence is `wanted`.
    pub fn is_smooth_along(&self, expr: Expr, wanted: fn(Dependence) -> bool) -> bool {
        use Unary::{Abs, Acos, Asin, Floor, Sign, Sqrt};
        let varies = |e: Expr| wanted(self.dependence(e));
        self.parts(&[expr], |_| true).into_iter().filter(|&e| varies(e)).all(|e| {
            match self.node(e) {
                Node::Unary(op, _) => !matches!(op, Abs | Acos | Asin | Floor | Sign | Sqrt),
                Node::Lookup(table, ..) => self.given.table(table).is_cubic(),
                Node::Map(..) => false,
                Node::Binary(Binary::Gate, condition, _) => !varies(condition),
                Node::Binary(Binary::Pow, base, power) => {
                    !varies(base) || self.as_constant(power).is_some_and(|p| p.fract() == 0.0)
                }
                Node::Binary(op, ..) => {
                    matches!(op, Binary::Add | Binary::Sub | Binary::Mul | Binary::Div)
                }
                _ => true,
            }
        })
    }

    /// `expr` with some of its inputs replaced.
    pub fn substitute(&mut self, expr: Expr, replacements: &BTreeMap<usize, Expr>) -> Expr {
        self.replace_nodes(expr, |node| match node {
            Node::Variable(Variable::Input(i)) => replacements.get(&i).copied(),
            _ => None,
        })
    }

    /// `expr` with an `image` in place of each node without operands that has one.
    pub(crate) fn replace_nodes(
        &mut self,
        expr: Expr,
        image: impl Fn(Node) -> Option<Expr>,
    ) -> Expr {
        let mut images = HashMap::new();
        for part in self.parts(&[expr], |_| true) {
            let image = match self.node(part) {
                Node::Unary(op, a) => self.unary(op, images[&a]),
                Node::Binary(op, a, b) => self.binary(op, images[&a], images[&b]),
                Node::Lookup(table, order, a) => self.tabulated(table, order, images[&a]),
                node => image(node).unwrap_or(part),
            };
            images.insert(part, image);
        }
        images[&expr]
    }

    /// Whether an expression is real even if the inputs are not.
    pub(crate) fn is_surely_real(&self, expr: Expr) -> bool {
        let Dependence { inputs, imaginary, .. } = self.dependence(expr);
        !inputs && !imaginary
    }

    pub(crate) fn node(&self, expr: Expr) -> Node {
        self.nodes[expr.0].0
    }

    /// `roots` and all below them, operands first. Only nodes that pass `open` are looked into.
    pub(crate) fn parts(&self, roots: &[Expr], open: impl Fn(Expr) -> bool) -> Vec<Expr> {
        self.walk(roots, &open)
    }

    /// The work of [`parts`](Self::parts), compiled once for all callers.
    fn walk(&self, roots: &[Expr], open: &dyn Fn(Expr) -> bool) -> Vec<Expr> {
        let (mut found, mut pending) = (BTreeSet::new(), roots.to_vec());
        while let Some(expr) = pending.pop() {
            if found.insert(expr) && open(expr) {
                pending.extend(self.node(expr).operands());
            }
        }
        found.into_iter().collect()
    }

    pub(crate) fn unary(&mut self, op: Unary, a: Expr) -> Expr {
        match (op, self.node(a)) {
            (_, Node::Constant(bits)) => self.constant(op.apply(f64::from_bits(bits))),
            (Unary::Neg, Node::Unary(Unary::Neg, inner)) => inner,
            (Unary::Re | Unary::Conj, _) if self.is_surely_real(a) => a,
            (Unary::Im, _) if self.is_surely_real(a) => self.constant(0.0),
            _ => self.insert(Node::Unary(op, a)),
        }
    }

    pub(crate) fn binary(&mut self, op: Binary, a: Expr, b: Expr) -> Expr {
        use Binary::{Add, Div, Gate, Mul, Pow, Sub};
        match (op, self.as_constant(a), self.as_constant(b)) {
            (_, Some(a), Some(b)) => self.constant(op.apply(a, b)),
            (Add | Sub, _, Some(0.0))
            | (Mul | Div | Pow, _, Some(1.0))
            | (Mul | Div | Gate, Some(0.0), _) => a,
            (Add, Some(0.0), _)
            | (Mul, Some(1.0), _)
            | (Mul | Gate, _, Some(0.0))
            | (Gate, Some(_), _) => b,
            (Sub, Some(0.0), _) | (Mul, Some(-1.0), _) => self.neg(b),
            (Mul | Div, _, Some(-1.0)) => self.neg(a),
            (Pow, _, Some(0.0)) => self.constant(1.0),
            _ => self.insert(Node::Binary(op, a, b)),
        }
    }

    pub(crate) fn insert(&mut self, node: Node) -> Expr {
        if let Some(&known) = self.known.get(&node) {
            return known;
        }
        let mut dependence = node
            .operands()
            .map(|e| self.dependence(e))
            .fold(Dependence::default(), Dependence::union);
        match node {
            Node::Variable(Variable::Time) | Node::Given(_) => dependence.time = true,
            Node::Variable(Variable::Coordinate(_)) if self.is_on_surface => {
                dependence.axes = [true; 3]
            }
            Node::Variable(Variable::Coordinate(axis)) => dependence.axes[axis] = true,
            Node::Variable(Variable::Input(_)) => dependence.inputs = true,
            Node::ImaginaryUnit => dependence.imaginary = true,
            Node::Random(_) => dependence.axes = [true; 3],
            Node::Map(map, _) => dependence.axes = self.given.map(map).axes(),
            _ => {}
        }
        let expr = Expr(self.nodes.len());
        self.nodes.push((node, dependence));
        self.known.insert(node, expr);
        expr
    }
}
