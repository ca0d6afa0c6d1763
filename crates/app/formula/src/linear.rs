//! Splits an expression into a part that is linear in some inputs, and a rest.
//!
//! Sums are opened, and factors without inputs are multiplied in. Products of inputs are not
//! expanded, so `r*u*(1 - u)` stays whole, as its author wrote it.

use std::collections::{BTreeMap, HashMap};

use crate::function::{Binary, Unary};
use crate::graph::Node;
use crate::{Expr, Graph, Variable};

/// `sum_i terms[i] input_i + rest`.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Linear {
    /// The coefficient of each input that was taken out. None holds an input or is the number 0.
    pub terms: BTreeMap<usize, Expr>,
    /// All else.
    pub rest: Expr,
}

impl Graph {
    /// Takes out of `expr` the terms that are linear in an input that is `wanted`.
    pub fn split_linear(&mut self, expr: Expr, wanted: impl Fn(usize) -> bool) -> Linear {
        self.linear_part(expr, &wanted)
    }

    /// The work of [`split_linear`](Self::split_linear), compiled once for all callers.
    fn linear_part(&mut self, expr: Expr, wanted: &dyn Fn(usize) -> bool) -> Linear {
        let (zero, one) = (self.constant(0.0), self.constant(1.0));
        let mut splits = HashMap::<Expr, Linear>::new();
        for part in self.parts(&[expr], |e| self.dependence(e).inputs) {
            let has_inputs = |e: Expr| self.dependence(e).inputs;
            let split = match self.node(part) {
                _ if !has_inputs(part) => None,
                Node::Variable(Variable::Input(i)) if wanted(i) => {
                    Some(Linear { terms: [(i, one)].into(), rest: zero })
                }
                Node::Unary(Unary::Neg, a) => Some(splits[&a].map(|e| self.neg(e))),
                Node::Binary(op @ (Binary::Mul | Binary::Gate), a, b) if !has_inputs(a) => {
                    Some(splits[&b].map(|e| self.binary(op, a, e)))
                }
                Node::Binary(op @ (Binary::Mul | Binary::Div), a, b) if !has_inputs(b) => {
                    Some(splits[&a].map(|e| self.binary(op, e, b)))
                }
                Node::Binary(op @ (Binary::Add | Binary::Sub), a, b) => {
                    let (mut sum, other) = (splits[&a].clone(), &splits[&b]);
                    for (&input, &coefficient) in &other.terms {
                        let term = sum.terms.entry(input).or_insert(zero);
                        *term = self.binary(op, *term, coefficient);
                    }
                    sum.rest = self.binary(op, sum.rest, other.rest);
                    Some(sum)
                }
                _ => None,
            };
            let mut split = split.unwrap_or(Linear { terms: BTreeMap::new(), rest: part });
            split.terms.retain(|_, coefficient| *coefficient != zero);
            splits.insert(part, split);
        }
        splits[&expr].clone()
    }

    /// The result of a `task` on `expr`, for which some `inputs` count as functions of time. So they
    /// may stand in the coefficients of a [linear part](Self::split_linear). It must evaluate nothing.
    pub fn with_inputs_given(
        &mut self,
        expr: Expr,
        inputs: &[usize],
        task: &dyn Fn(&mut Self, Expr) -> Expr,
    ) -> Expr {
        let given = BTreeMap::from_iter(inputs.iter().map(|&i| (i, self.insert(Node::Given(i)))));
        let back =
            BTreeMap::from_iter(inputs.iter().map(|&i| (i, self.variable(Variable::Input(i)))));
        let expr = self.substitute(expr, &given);
        let result = task(self, expr);
        self.replace_nodes(result, |node| {
            if let Node::Given(i) = node { back.get(&i).copied() } else { None }
        })
    }

    /// A bound on the degree of `expr` as a polynomial in its inputs, if it is one.
    pub fn degree(&self, expr: Expr) -> Option<f64> {
        let mut degrees = HashMap::<Expr, f64>::new();
        for part in self.parts(&[expr], |e| self.dependence(e).inputs) {
            let degree = match self.node(part) {
                _ if !self.dependence(part).inputs => 0.0,
                Node::Variable(_) => 1.0,
                Node::Unary(Unary::Neg, a) => degrees[&a],
                Node::Binary(Binary::Add | Binary::Sub, a, b) => degrees[&a].max(degrees[&b]),
                Node::Binary(Binary::Mul, a, b) => degrees[&a] + degrees[&b],
                Node::Binary(Binary::Gate, a, b) if !self.dependence(a).inputs => degrees[&b],
                Node::Binary(Binary::Div, a, b) if !self.dependence(b).inputs => degrees[&a],
                Node::Binary(Binary::Pow, a, p) => {
                    degrees[&a] * self.as_constant(p).filter(|p| *p > 0.0 && p.fract() == 0.0)?
                }
                _ => return None,
            };
            degrees.insert(part, degree);
        }
        Some(degrees[&expr])
    }

    /// `expr` with the modulus of each term in its sums, so that none cancels another. Its rounding
    /// error is in proportion to this.
    pub fn without_cancellation(&mut self, expr: Expr) -> Expr {
        let mut moduli = HashMap::new();
        for part in self.parts(&[expr], |_| true) {
            let modulus = match self.node(part) {
                Node::Unary(Unary::Neg, a) => moduli[&a],
                Node::Binary(Binary::Add | Binary::Sub, a, b) => self.add(moduli[&a], moduli[&b]),
                Node::Binary(Binary::Mul, a, b) => self.mul(moduli[&a], moduli[&b]),
                Node::Binary(Binary::Div, a, b) => {
                    let divisor = self.unary(Unary::Abs, b);
                    self.div(moduli[&a], divisor)
                }
                _ => self.unary(Unary::Abs, part),
            };
            moduli.insert(part, modulus);
        }
        moduli[&expr]
    }
}

impl Linear {
    fn map(&self, mut change: impl FnMut(Expr) -> Expr) -> Self {
        let mut image = self.clone();
        image.terms.values_mut().chain([&mut image.rest]).for_each(|expr| *expr = change(*expr));
        image
    }
}
