//! Complex formulas as pairs of real ones, so that one vectorised evaluator serves both and the
//! parts that are real cost no more than in a real problem.
//!
//! A function of a real argument stays real: `sqrt(-1)` is not `i`. Otherwise it takes its
//! principal branch.

use std::collections::HashMap;
use std::f64::consts::{FRAC_PI_2, LOG10_E};

use phistep_core::Complex64;

use crate::function::{Binary, Unary};
use crate::graph::Node;
use crate::{Diagnostic, Expr, Graph, Variable};

/// A real and an imaginary part.
type Pair = [Expr; 2];

/// Whole powers up to this one are products.
const MAX_PRODUCT_POWER: f64 = 64.0;

impl Graph {
    /// The real and the imaginary part of `expr`. In them, the parts of its input `k` are the
    /// inputs `2k` and `2k + 1`.
    pub fn real_parts(&mut self, expr: Expr) -> Result<[Expr; 2], Diagnostic> {
        let (zero, mut pairs) = (self.constant(0.0), HashMap::<Expr, Pair>::new());
        for part in self.parts(&[expr], |e| !self.is_surely_real(e)) {
            let pair = match self.node(part) {
                _ if self.is_surely_real(part) => [part, zero],
                Node::Variable(Variable::Input(k)) => {
                    [2 * k, 2 * k + 1].map(|input| self.variable(Variable::Input(input)))
                }
                Node::Unary(op, a) => self.complex_unary(op, pairs[&a])?,
                Node::Lookup(table, order, a) if pairs[&a][1] == zero => {
                    [self.tabulated(table, order, pairs[&a][0]), zero]
                }
                Node::Lookup(..) => return Err(only_real()),
                Node::Binary(op, a, b) => match (op, self.node(a), self.as_constant(b)) {
                    // The usual nonlinearity needs no root.
                    (Binary::Pow, Node::Unary(Unary::Abs, z), Some(2.0)) => {
                        [self.square_modulus(pairs[&z]), zero]
                    }
                    _ => self.complex_binary(op, pairs[&a], pairs[&b])?,
                },
                _ => self.pair(Complex64::I),
            };
            pairs.insert(part, pair);
        }
        Ok(pairs[&expr])
    }

    /// The value of an expression, if it is a real or complex number.
    pub fn as_complex(&mut self, expr: Expr) -> Option<Complex64> {
        let [re, im] = self.real_parts(expr).ok()?;
        Some(Complex64::new(self.as_constant(re)?, self.as_constant(im)?))
    }

    fn complex_unary(&mut self, op: Unary, z @ [x, y]: Pair) -> Result<Pair, Diagnostic> {
        let zero = self.constant(0.0);
        Ok(match op {
            Unary::Re => [x, zero],
            Unary::Im => [y, zero],
            Unary::Conj => [x, self.neg(y)],
            Unary::Neg => z.map(|part| self.neg(part)),
            _ if y == zero => [self.unary(op, x), zero],
            Unary::Abs => [self.modulus(z), zero],
            Unary::Sign => {
                let modulus = self.modulus(z);
                let vanishes = self.binary(Binary::Equal, modulus, zero);
                let divisor = self.add(modulus, vanishes);
                z.map(|part| self.div(part, divisor))
            }
            Unary::Exp => {
                let radius = self.unary(Unary::Exp, x);
                self.polar(radius, y)
            }
            Unary::Log => {
                let modulus = self.modulus(z);
                [self.unary(Unary::Log, modulus), self.binary(Binary::Atan2, y, x)]
            }
            Unary::Sqrt => {
                let half = self.constant(0.5);
                self.real_power(z, half)
            }
            Unary::Sinh | Unary::Cosh => {
                let other = if op == Unary::Sinh { Unary::Cosh } else { Unary::Sinh };
                [(op, Unary::Cos), (other, Unary::Sin)].map(|(hyperbolic, circular)| {
                    let (a, b) = (self.unary(hyperbolic, x), self.unary(circular, y));
                    self.mul(a, b)
                })
            }
            Unary::Tanh => {
                // By the addition theorem, since sinh / cosh would overflow.
                let (a, b) = (self.unary(Unary::Tanh, x), self.unary(Unary::Tan, y));
                let divisor = [self.constant(1.0), self.mul(a, b)];
                self.quotient([a, b], divisor)
            }
            Unary::Asinh => {
                let [re, im] = self.product(z, z);
                let one = self.constant(1.0);
                let radicand = [self.add(re, one), im];
                let root = self.complex_unary(Unary::Sqrt, radicand)?;
                let sum = self.complex_binary(Binary::Add, z, root)?;
                self.complex_unary(Unary::Log, sum)?
            }
            Unary::Cos => {
                let turned = [self.neg(y), x];
                self.complex_unary(Unary::Cosh, turned)?
            }
            Unary::Sin => self.turned(Unary::Sinh, z)?,
            Unary::Tan => self.turned(Unary::Tanh, z)?,
            Unary::Asin => self.turned(Unary::Asinh, z)?,
            Unary::Acos => {
                let (right_angle, asin) =
                    (self.pair(FRAC_PI_2.into()), self.turned(Unary::Asinh, z)?);
                self.complex_binary(Binary::Sub, right_angle, asin)?
            }
            Unary::Atan => {
                // (i/2) log((i + z) / (i - z)).
                let i = self.pair(Complex64::I);
                let sum = self.complex_binary(Binary::Add, i, z)?;
                let difference = self.complex_binary(Binary::Sub, i, z)?;
                let quotient = self.quotient(sum, difference);
                let logarithm = self.complex_unary(Unary::Log, quotient)?;
                let factor = self.pair(0.5 * Complex64::I);
                self.product(factor, logarithm)
            }
            Unary::Sech => {
                let (one, cosh) = (self.pair(Complex64::ONE), self.complex_unary(Unary::Cosh, z)?);
                self.quotient(one, cosh)
            }
            Unary::Log10 => {
                self.complex_unary(Unary::Log, z)?.map(|part| self.scaled(LOG10_E, part))
            }
            Unary::Erf | Unary::Erfc | Unary::Floor | Unary::Phi(_) => return Err(only_real()),
        })
    }

    fn complex_binary(&mut self, op: Binary, a: Pair, b: Pair) -> Result<Pair, Diagnostic> {
        let zero = self.constant(0.0);
        Ok(match op {
            _ if a[1] == zero && b[1] == zero => [self.binary(op, a[0], b[0]), zero],
            Binary::Add | Binary::Sub => [0, 1].map(|k| self.binary(op, a[k], b[k])),
            Binary::Gate => b.map(|part| self.binary(op, a[0], part)),
            Binary::Mul => self.product(a, b),
            Binary::Div => self.quotient(a, b),
            Binary::Pow if b[1] == zero => self.real_power(a, b[0]),
            Binary::Pow => {
                let modulus = self.modulus(a);
                let logarithm =
                    [self.unary(Unary::Log, modulus), self.binary(Binary::Atan2, a[1], a[0])];
                let exponent = self.product(b, logarithm);
                self.complex_unary(Unary::Exp, exponent)?
            }
            _ => return Err(only_real()),
        })
    }

    /// `-i f(i z)`, which makes a circular function of a hyperbolic one.
    fn turned(&mut self, f: Unary, [x, y]: Pair) -> Result<Pair, Diagnostic> {
        let argument = [self.neg(y), x];
        let [re, im] = self.complex_unary(f, argument)?;
        Ok([im, self.neg(re)])
    }

    fn real_power(&mut self, z: Pair, exponent: Expr) -> Pair {
        let is_whole = |n: &f64| n.fract() == 0.0 && n.abs() <= MAX_PRODUCT_POWER;
        if let Some(n) = self.as_constant(exponent).filter(is_whole) {
            let one = self.pair(Complex64::ONE);
            let power = (0..n.abs() as usize).fold(one, |power, _| self.product(power, z));
            return if n < 0.0 { self.quotient(one, power) } else { power };
        }
        let (modulus, argument) = (self.modulus(z), self.binary(Binary::Atan2, z[1], z[0]));
        let (radius, angle) =
            (self.binary(Binary::Pow, modulus, exponent), self.mul(exponent, argument));
        self.polar(radius, angle)
    }

    fn product(&mut self, [a, b]: Pair, [c, d]: Pair) -> Pair {
        let [ac, bd, ad, bc] = [(a, c), (b, d), (a, d), (b, c)].map(|(p, q)| self.mul(p, q));
        [self.sub(ac, bd), self.add(ad, bc)]
    }

    fn quotient(&mut self, a: Pair, b @ [c, d]: Pair) -> Pair {
        if self.as_constant(d) == Some(0.0) {
            return a.map(|part| self.div(part, c));
        }
        let (conjugate, divisor) = ([c, self.neg(d)], self.square_modulus(b));
        self.product(a, conjugate).map(|part| self.div(part, divisor))
    }

    fn polar(&mut self, radius: Expr, angle: Expr) -> Pair {
        [Unary::Cos, Unary::Sin].map(|op| {
            let factor = self.unary(op, angle);
            self.mul(radius, factor)
        })
    }

    fn modulus(&mut self, z: Pair) -> Expr {
        let square = self.square_modulus(z);
        self.unary(Unary::Sqrt, square)
    }

    fn square_modulus(&mut self, z: Pair) -> Expr {
        let [a, b] = z.map(|part| self.mul(part, part));
        self.add(a, b)
    }

    fn pair(&mut self, z: Complex64) -> Pair {
        [z.re, z.im].map(|part| self.constant(part))
    }
}

fn only_real() -> Diagnostic {
    Diagnostic::new(
        "`min`, `max`, `atan2`, `erf`, `erfc`, `exprel`, `mod`, `floor`, `ceil`, tables and \
         comparisons take real values only",
        "apply them to re(...), im(...) or abs(...)",
    )
}
