//! The grammar, by recursive descent straight into the graph:
//!
//! ```text
//! comparison = sum [("<" | "<=" | ">" | ">=" | "==" | "!=") sum]
//! sum        = product {("+" | "-") product}
//! product    = signed {("*" | "/") signed}
//! signed     = ("+" | "-") signed | atom [("^" | "**") signed]
//! atom       = number | name | name "(" comparison {"," comparison} ")" | "(" comparison ")"
//! ```

use std::ops::Range;

use crate::function::{Binary, Unary};
use crate::graph::Node;
use crate::lexer::{Token, tokens};
use crate::{Derivative, Error, Expr, Graph, Nonlocal, Refusal, Scope};

/// The deepest nesting of brackets, signs and powers in a formula.
pub const MAX_DEPTH: usize = 200;
/// The most bytes in a formula.
pub const MAX_LENGTH: usize = 100_000;

/// The functions that are neither [`Unary`] nor [`Binary`].
const OTHER_FUNCTIONS: [&str; 12] =
    ["random", "dx", "dy", "dz", "dn", "dt", "laplace", "div", "grad", "riesz", "delay", "mean"];

impl Graph {
    /// Reads a formula.
    pub fn parse(&mut self, text: &str, scope: &mut dyn Scope) -> Result<Expr, Error> {
        let mut parser = Parser::new(self, text, scope)?;
        let expr = parser.scalar()?;
        parser.expect(Token::End).map(|()| expr)
    }

    /// Reads the two sides of `left = right`.
    pub fn parse_equation(
        &mut self,
        text: &str,
        scope: &mut dyn Scope,
    ) -> Result<[Expr; 2], Error> {
        let mut parser = Parser::new(self, text, scope)?;
        let left = parser.scalar()?;
        parser.expect(Token::Symbol("="))?;
        let right = parser.scalar()?;
        parser.expect(Token::End).map(|()| [left, right])
    }

    /// Whether a formula would read `text` as one name.
    #[doc(hidden)]
    pub fn is_name(text: &str) -> bool {
        tokens(text).is_ok_and(|tokens| tokens[0].0 == Token::Name(text))
    }
}

/// Vectors come from `grad`, and end in `div`.
#[derive(Clone)]
enum Value {
    Scalar(Expr),
    Vector(Vec<Expr>),
}

struct Parser<'a> {
    graph: &'a mut Graph,
    scope: &'a mut dyn Scope,
    text: &'a str,
    tokens: Vec<(Token<'a>, Range<usize>)>,
    next: usize,
    depth: usize,
}

impl<'a> Parser<'a> {
    fn new(graph: &'a mut Graph, text: &'a str, scope: &'a mut dyn Scope) -> Result<Self, Error> {
        if text.len() > MAX_LENGTH {
            return Err(Refusal::new(
                format!("the formula is longer than {MAX_LENGTH} bytes"),
                "shorten it",
            )
            .at(0..0));
        }
        Ok(Self { graph, scope, text, tokens: tokens(text)?, next: 0, depth: 0 })
    }

    fn peek(&self) -> (Token<'a>, Range<usize>) {
        self.tokens[self.next.min(self.tokens.len() - 1)].clone()
    }

    /// The text from the token number `first` to the last one taken.
    fn span_from(&self, first: usize) -> Range<usize> {
        self.tokens[first].1.start..self.tokens[self.next - 1].1.end
    }

    /// Takes the next token if it is one of the symbols, and returns what that stands for.
    fn take<T: Copy>(&mut self, symbols: &[(&'static str, T)]) -> Option<T> {
        let &(_, meaning) =
            symbols.iter().find(|(symbol, _)| self.peek().0 == Token::Symbol(symbol))?;
        self.next += 1;
        Some(meaning)
    }

    fn expect(&mut self, wanted: Token<'_>) -> Result<(), Error> {
        let (found, span) = self.peek();
        if found == wanted {
            self.next += 1;
            return Ok(());
        }
        let (before, here) = (&self.text[self.span_from(self.next - 1)], &self.text[span.clone()]);
        let refusal = match (found, wanted) {
            (Token::Number(_) | Token::Name(_) | Token::Symbol("("), _) => {
                Refusal::new("an operator is missing", format!("write {before}*{here}"))
            }
            (Token::Symbol(","), _) if before.starts_with(|c: char| c.is_ascii_digit()) => {
                Refusal::new("a comma separates only arguments", "write decimals with a point")
            }
            (_, Token::Symbol("=")) => {
                Refusal::new("this is not an equation", "write it as left = right")
            }
            (Token::Symbol("="), _) => {
                Refusal::new("unexpected `=`", "to compare two values, write ==")
            }
            (_, Token::Symbol(")")) => Refusal::new("a bracket is not closed", "add `)`"),
            _ => Refusal::new(format!("unexpected `{here}`"), "remove it"),
        };
        Err(refusal.at(span))
    }

    fn scalar(&mut self) -> Result<Expr, Error> {
        let first = self.next;
        let value = self.comparison()?;
        scalar(&value).map_err(|refusal| refusal.at(self.span_from(first)))
    }

    fn comparison(&mut self) -> Result<Value, Error> {
        use Binary::{Equal, Less, LessEqual, NotEqual};
        const SYMBOLS: [(&str, (Binary, bool)); 6] = [
            ("<", (Less, false)),
            ("<=", (LessEqual, false)),
            (">", (Less, true)),
            (">=", (LessEqual, true)),
            ("==", (Equal, false)),
            ("!=", (NotEqual, false)),
        ];
        let (first, left) = (self.next, self.sum()?);
        let Some((op, swapped)) = self.take(&SYMBOLS) else { return Ok(left) };
        let right = self.sum()?;
        if self.take(&SYMBOLS).is_some() {
            return Err(Refusal::new("comparisons do not chain", "write (a < x)*(x < b)")
                .at(self.span_from(first)));
        }
        if swapped {
            self.combine(op, right, left, first)
        } else {
            self.combine(op, left, right, first)
        }
    }

    fn sum(&mut self) -> Result<Value, Error> {
        self.chain(&[("+", Binary::Add), ("-", Binary::Sub)], Self::product)
    }

    fn product(&mut self) -> Result<Value, Error> {
        self.chain(&[("*", Binary::Mul), ("/", Binary::Div)], Self::signed)
    }

    fn chain(
        &mut self,
        symbols: &[(&'static str, Binary)],
        operand: fn(&mut Self) -> Result<Value, Error>,
    ) -> Result<Value, Error> {
        let (first, mut value) = (self.next, operand(self)?);
        while let Some(op) = self.take(symbols) {
            let right = operand(self)?;
            value = self.combine(op, value, right, first)?;
        }
        Ok(value)
    }

    fn signed(&mut self) -> Result<Value, Error> {
        if self.depth == MAX_DEPTH {
            let refusal =
                Refusal::new(format!("the formula nests deeper than {MAX_DEPTH}"), "flatten it");
            return Err(refusal.at(self.peek().1));
        }
        let first = self.next;
        self.depth += 1;
        let value = if let Some(sign) = self.take(&[("+", 1.0), ("-", -1.0)]) {
            let (sign, operand) = (Value::Scalar(self.graph.constant(sign)), self.signed()?);
            self.combine(Binary::Mul, sign, operand, first)
        } else {
            let base = self.atom()?;
            match self.take(&[("^", Binary::Pow), ("**", Binary::Pow)]) {
                Some(op) => {
                    self.signed().and_then(|exponent| self.combine(op, base, exponent, first))
                }
                None => Ok(base),
            }
        };
        self.depth -= 1;
        value
    }

    fn atom(&mut self) -> Result<Value, Error> {
        let (first, (token, span)) = (self.next, self.peek());
        self.next += 1;
        match token {
            Token::Number(value) => Ok(Value::Scalar(self.graph.constant(value))),
            Token::Name(name) if self.take(&[("(", ())]).is_some() => {
                self.check_function(name).map_err(|refusal| refusal.at(span))?;
                let mut arguments = vec![self.comparison()?];
                while self.take(&[(",", ())]).is_some() {
                    arguments.push(self.comparison()?);
                }
                self.expect(Token::Symbol(")"))?;
                let value = self
                    .call(name, &arguments)
                    .map_err(|refusal| refusal.at(self.span_from(first)))?;
                self.finite(value, first)
            }
            Token::Name("pi") => Ok(Value::Scalar(self.graph.constant(std::f64::consts::PI))),
            Token::Name(name) => self
                .scope
                .name(self.graph, name)
                .map(Value::Scalar)
                .map_err(|refusal| refusal.at(span)),
            Token::Symbol("(") => {
                let value = self.comparison()?;
                self.expect(Token::Symbol(")")).map(|()| value)
            }
            _ => Err(Refusal::new("a value is missing", "put a number, a name or a bracket here")
                .at(span)),
        }
    }

    fn combine(
        &mut self,
        op: Binary,
        left: Value,
        right: Value,
        first: usize,
    ) -> Result<Value, Error> {
        use Value::{Scalar, Vector};
        let mut apply = |a, b| self.graph.binary(op, a, b);
        let value = match (op, left, right) {
            (_, Scalar(a), Scalar(b)) => Scalar(apply(a, b)),
            (Binary::Mul, Scalar(a), Vector(b)) => {
                Vector(b.into_iter().map(|b| apply(a, b)).collect())
            }
            (Binary::Mul | Binary::Div, Vector(a), Scalar(b)) => {
                Vector(a.into_iter().map(|a| apply(a, b)).collect())
            }
            (Binary::Add | Binary::Sub, Vector(a), Vector(b)) => {
                Vector(a.into_iter().zip(b).map(|(a, b)| apply(a, b)).collect())
            }
            _ => return Err(misplaced_vector().at(self.span_from(first))),
        };
        self.finite(value, first)
    }

    /// Catches `1/0` and `sqrt(-1)` where they stand.
    fn finite(&self, value: Value, first: usize) -> Result<Value, Error> {
        match value {
            Value::Scalar(expr) if self.graph.as_constant(expr).is_some_and(|x| !x.is_finite()) => {
                Err(Refusal::new(
                    "this has no finite real value",
                    "check its numbers and parameters",
                )
                .at(self.span_from(first)))
            }
            _ => Ok(value),
        }
    }

    fn check_function(&mut self, name: &str) -> Result<(), Refusal> {
        let known = Unary::NAMED
            .iter()
            .map(|f| f.0)
            .chain(Binary::NAMED.iter().map(|f| f.0))
            .chain(OTHER_FUNCTIONS);
        if known.clone().any(|function| function == name) {
            Ok(())
        } else if name == "pi" || self.scope.name(self.graph, name).is_ok() {
            Err(Refusal::new(
                format!("`{name}` is not a function"),
                format!("to multiply, write {name}*(...)"),
            ))
        } else {
            Err(Refusal::unknown("function", name, known))
        }
    }

    fn call(&mut self, name: &str, arguments: &[Value]) -> Result<Value, Refusal> {
        let arity =
            |count: &str| Refusal::new(format!("`{name}` takes {count}"), "check the commas");
        if let Some(&(_, op)) = Binary::NAMED.iter().find(|f| f.0 == name) {
            let values = arguments.iter().map(scalar).collect::<Result<Vec<_>, _>>()?;
            if values.len() < 2 || (op == Binary::Atan2 && values.len() > 2) {
                return Err(arity("two arguments"));
            }
            return Ok(Value::Scalar(
                values[1..].iter().fold(values[0], |a, &b| self.graph.binary(op, a, b)),
            ));
        }
        if name == "riesz" || name == "delay" {
            let [argument, number] = arguments else { return Err(arity("two arguments")) };
            let number = self.graph.as_constant(scalar(number)?).ok_or_else(|| {
                let message = format!("the second argument of `{name}` must be a real constant");
                Refusal::new(message, "use only numbers and parameters there")
            })?;
            let which =
                if name == "riesz" { Nonlocal::Riesz(number) } else { Nonlocal::Delay(number) };
            return self.scope.nonlocal(self.graph, which, scalar(argument)?).map(Value::Scalar);
        }
        let [argument] = arguments else { return Err(arity("one argument")) };
        if name == "div" {
            let Value::Vector(components) = argument else {
                return Err(Refusal::new(
                    "`div` takes a vector",
                    "write div(k*grad(u)), or use dx, dy and dz",
                ));
            };
            return self.divergence(components).map(Value::Scalar);
        }
        let x = scalar(argument)?;
        let expr = match name {
            "grad" => return self.gradient(x).map(Value::Vector),
            "laplace" => match self.scope.laplacian(self.graph, x) {
                Some(laplacian) => laplacian?,
                None => self.gradient(x).and_then(|gradient| self.divergence(&gradient))?,
            },
            "dx" => self.along(0, x)?,
            "dy" => self.along(1, x)?,
            "dz" => self.along(2, x)?,
            "dn" => self.scope.derivative(self.graph, Derivative::Normal, x)?,
            "dt" => self.scope.derivative(self.graph, Derivative::Time, x)?,
            "mean" => self.scope.nonlocal(self.graph, Nonlocal::Mean, x)?,
            "random" => {
                let seed = self
                    .graph
                    .as_constant(x)
                    .ok_or_else(|| Refusal::new("the seed must be a number", "write random(1)"))?;
                self.graph.insert(Node::Random(seed.to_bits()))
            }
            _ => Unary::NAMED
                .iter()
                .find(|f| f.0 == name)
                .map_or(x, |&(_, op)| self.graph.unary(op, x)),
        };
        Ok(Value::Scalar(expr))
    }

    fn along(&mut self, axis: usize, x: Expr) -> Result<Expr, Refusal> {
        if axis >= self.scope.dimension() {
            return Err(Refusal::new(
                format!("the domain has no axis {}", ["x", "y", "z"][axis]),
                if self.scope.dimension() == 0 {
                    "add it under [domain]; on a graph, use `laplace`"
                } else {
                    "add it under [domain]"
                },
            ));
        }
        self.scope.derivative(self.graph, Derivative::Axis(axis), x)
    }

    fn gradient(&mut self, x: Expr) -> Result<Vec<Expr>, Refusal> {
        (0..self.scope.dimension().clamp(1, 3)).map(|axis| self.along(axis, x)).collect()
    }

    fn divergence(&mut self, components: &[Expr]) -> Result<Expr, Refusal> {
        components.iter().enumerate().try_fold(
            self.graph.constant(0.0),
            |sum, (axis, &component)| {
                self.along(axis, component).map(|term| self.graph.add(sum, term))
            },
        )
    }
}

fn scalar(value: &Value) -> Result<Expr, Refusal> {
    if let Value::Scalar(expr) = value { Ok(*expr) } else { Err(misplaced_vector()) }
}

fn misplaced_vector() -> Refusal {
    Refusal::new(
        "`grad` gives a vector, which can only be scaled, added and put into `div`",
        "write div(k*grad(u)), or use dx, dy and dz",
    )
}
