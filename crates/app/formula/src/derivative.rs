//! Symbolic differentiation, by the chain rule from the leaves up.

use std::collections::HashMap;
use std::f64::consts::{FRAC_2_SQRT_PI, LOG10_E};

use crate::function::{Binary, Unary};
use crate::graph::Node;
use crate::{Expr, Graph, Variable};

impl Graph {
    /// The partial derivative, wherever it exists. Jumps count as constant on either side.
    pub fn differentiate(&mut self, expr: Expr, variable: Variable) -> Expr {
        let one = self.constant(1.0);
        self.total_derivative(expr, &[(variable, one)])
    }

    /// The derivative in a real parameter, given the `rates` of the variables that depend on it.
    pub fn total_derivative(&mut self, expr: Expr, rates: &[(Variable, Expr)]) -> Expr {
        let (zero, mut derivatives) = (self.constant(0.0), HashMap::new());
        for part in self.parts(&[expr], |_| true) {
            let given = rates.iter().find(|rate| self.node(part) == Node::Variable(rate.0));
            let mut sum = given.map_or(zero, |rate| rate.1);
            if let Node::Map(map, None) = self.node(part) {
                for &(variable, rate) in rates {
                    let Variable::Coordinate(axis) = variable else { continue };
                    let slope = self.insert(Node::Map(map, Some(axis)));
                    let term = self.mul(slope, rate);
                    sum = self.add(sum, term);
                }
            }
            for (position, operand) in self.node(part).operands().enumerate() {
                // A partial that is not needed may not exist, like that of x^2 in its exponent.
                if derivatives[&operand] != zero {
                    let term = self.chain(part, position, derivatives[&operand]);
                    sum = self.add(sum, term);
                }
            }
            derivatives.insert(part, sum);
        }
        derivatives[&expr]
    }

    /// The change in an operation when its first or second operand changes at this `rate`.
    fn chain(&mut self, result: Expr, position: usize, rate: Expr) -> Expr {
        let partial = self.partial(result, position);
        match self.node(result) {
            Node::Binary(Binary::Gate, open, _) if position == 1 => {
                self.binary(Binary::Gate, open, rate)
            }
            // These are not analytic.
            Node::Unary(op @ (Unary::Re | Unary::Im | Unary::Conj), _) => self.unary(op, rate),
            Node::Unary(Unary::Abs, _) => {
                let direction = self.unary(Unary::Conj, partial);
                let product = self.mul(direction, rate);
                self.unary(Unary::Re, product)
            }
            // That of a complex number turns, by the part of the rate that is across it.
            Node::Unary(Unary::Sign, z) if self.dependence(z).imaginary => {
                let (direction, modulus) =
                    (self.unary(Unary::Conj, result), self.unary(Unary::Abs, z));
                let (relative, i) = (self.mul(direction, rate), self.imaginary_unit());
                let (across, tangent) = (self.unary(Unary::Im, relative), self.mul(i, result));
                let turn = self.div(across, modulus);
                self.mul(tangent, turn)
            }
            _ => self.mul(partial, rate),
        }
    }

    /// The derivative of an operation in its first or second operand.
    fn partial(&mut self, result: Expr, position: usize) -> Expr {
        match self.node(result) {
            Node::Unary(op, x) => self.unary_partial(op, x, result),
            Node::Lookup(table, order, x) => self.tabulated(table, order + 1, x),
            Node::Binary(op, a, b) => self.binary_partial(op, [a, b], position, result),
            _ => self.constant(0.0),
        }
    }

    fn unary_partial(&mut self, op: Unary, x: Expr, result: Expr) -> Expr {
        match op {
            Unary::Neg => self.constant(-1.0),
            Unary::Sign | Unary::Floor | Unary::Re | Unary::Im | Unary::Conj => self.constant(0.0),
            Unary::Exp => result,
            Unary::Log => self.power(1.0, x, -1.0),
            Unary::Sqrt => self.power(0.5, result, -1.0),
            Unary::Abs => self.unary(Unary::Sign, x),
            Unary::Sin => self.unary(Unary::Cos, x),
            Unary::Cos => {
                let sine = self.unary(Unary::Sin, x);
                self.neg(sine)
            }
            Unary::Sinh => self.unary(Unary::Cosh, x),
            Unary::Cosh => self.unary(Unary::Sinh, x),
            Unary::Tan => self.quadratic_power(1.0, 1.0, result, 1.0),
            Unary::Tanh => self.quadratic_power(1.0, -1.0, result, 1.0),
            Unary::Asin => self.quadratic_power(1.0, -1.0, x, -0.5),
            Unary::Acos => self.quadratic_power(-1.0, -1.0, x, -0.5),
            Unary::Atan => self.quadratic_power(1.0, 1.0, x, -1.0),
            Unary::Asinh => self.quadratic_power(1.0, 1.0, x, -0.5),
            Unary::Log10 => self.power(LOG10_E, x, -1.0),
            Unary::Sech => {
                let (tanh, negated) = (self.unary(Unary::Tanh, x), self.neg(result));
                self.mul(negated, tanh)
            }
            Unary::Phi(order) => {
                let next = self.unary(Unary::Phi(order + 1), x);
                let multiple = self.scaled(order.into(), next);
                self.sub(result, multiple)
            }
            Unary::Erf | Unary::Erfc => {
                let exponent = self.power(-1.0, x, 2.0);
                let bell = self.unary(Unary::Exp, exponent);
                self.scaled(if op == Unary::Erf { FRAC_2_SQRT_PI } else { -FRAC_2_SQRT_PI }, bell)
            }
        }
    }

    fn binary_partial(
        &mut self,
        op: Binary,
        [a, b]: [Expr; 2],
        position: usize,
        result: Expr,
    ) -> Expr {
        let (other, sign) = if position == 0 { (b, 1.0) } else { (a, -1.0) };
        match (op, position) {
            (Binary::Add, _) => self.constant(1.0),
            (Binary::Sub, _) => self.constant(sign),
            (Binary::Mul, _) => other,
            (Binary::Div, 0) => self.power(1.0, b, -1.0),
            (Binary::Div, _) => {
                let factor = self.power(-1.0, b, -1.0);
                self.mul(result, factor)
            }
            (Binary::Pow, 0) => {
                let one = self.constant(1.0);
                let lowered = self.sub(b, one);
                let power = self.binary(Binary::Pow, a, lowered);
                self.mul(b, power)
            }
            (Binary::Pow, _) => {
                let logarithm = self.unary(Unary::Log, a);
                self.mul(result, logarithm)
            }
            (Binary::Min, 0) => self.binary(Binary::Less, a, b),
            (Binary::Min, _) => self.binary(Binary::LessEqual, b, a),
            (Binary::Max, 0) => self.binary(Binary::Less, b, a),
            (Binary::Max, _) => self.binary(Binary::LessEqual, a, b),
            (Binary::Atan2, _) => {
                let squares = [a, b].map(|x| self.power(sign, x, 2.0));
                let radius = self.add(squares[0], squares[1]);
                self.div(other, radius)
            }
            (
                Binary::Less | Binary::LessEqual | Binary::Equal | Binary::NotEqual | Binary::Gate,
                _,
            ) => self.constant(0.0),
        }
    }

    /// `factor x^exponent`.
    fn power(&mut self, factor: f64, x: Expr, exponent: f64) -> Expr {
        let (factor, exponent) = (self.constant(factor), self.constant(exponent));
        let power = self.binary(Binary::Pow, x, exponent);
        self.mul(factor, power)
    }

    /// `factor (1 + sign x^2)^exponent`.
    fn quadratic_power(&mut self, factor: f64, sign: f64, x: Expr, exponent: f64) -> Expr {
        let (one, square) = (self.constant(1.0), self.power(sign, x, 2.0));
        let base = self.add(one, square);
        self.power(factor, base, exponent)
    }
}
