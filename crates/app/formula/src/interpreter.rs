//! From the [`Syntax`] of a formula to its expression, with the names and derivatives of a [`Scope`].

use crate::function::{Binary, Unary};
use crate::graph::Node;
use crate::parser::Operation;
use crate::{Derivative, Diagnostic, Error, Expr, Graph, Nonlocal, Scope, Syntax};

/// The functions that are neither [`Unary`] nor [`Binary`].
const OTHER_FUNCTIONS: [&str; 12] =
    ["random", "dx", "dy", "dz", "dn", "dt", "laplace", "div", "grad", "riesz", "delay", "mean"];

impl Graph {
    /// Parses a formula, and interprets it in `scope`.
    pub fn parse(&mut self, text: &str, scope: &mut dyn Scope) -> Result<Expr, Error> {
        self.interpret(&Syntax::parse(text)?, scope)
    }

    /// Parses the two sides of `left = right`, and interprets them in `scope`.
    pub fn parse_equation(
        &mut self,
        text: &str,
        scope: &mut dyn Scope,
    ) -> Result<[Expr; 2], Error> {
        let [left, right] = Syntax::parse_equation(text)?;
        Ok([self.interpret(&left, scope)?, self.interpret(&right, scope)?])
    }

    /// The expression that `syntax` stands for, with the meaning that `scope` gives its names.
    pub fn interpret(&mut self, syntax: &Syntax, scope: &mut dyn Scope) -> Result<Expr, Error> {
        let mut interpreter = Interpreter { graph: self, scope, stack: Vec::new() };
        for (operation, span) in &syntax.operations {
            interpreter.perform(operation).map_err(|refusal| refusal.at(span.clone()))?;
        }
        let whole = syntax.operations.last().map_or(0..0, |last| last.1.clone());
        scalar(&interpreter.stack[0]).map_err(|refusal| refusal.at(whole))
    }
}

/// Vectors come from `grad`, and end in `div`.
enum Value {
    Scalar(Expr),
    Vector(Vec<Expr>),
}

struct Interpreter<'a> {
    graph: &'a mut Graph,
    scope: &'a mut dyn Scope,
    stack: Vec<Value>,
}

impl Interpreter<'_> {
    fn perform(&mut self, operation: &Operation) -> Result<(), Diagnostic> {
        let top = self.stack.len();
        let value = match operation {
            Operation::Number(value) => Value::Scalar(self.graph.constant(*value)),
            Operation::Name(name) => Value::Scalar(self.scope.name(self.graph, name)?),
            Operation::Function(name) => return self.check_function(name),
            Operation::Swap => {
                self.stack.swap(top - 2, top - 1);
                return Ok(());
            }
            Operation::Binary(op) => {
                let operands = self.stack.split_off(top - 2);
                self.combine(*op, &operands[0], &operands[1])?
            }
            Operation::Call(name, count) => {
                let arguments = self.stack.split_off(top - count);
                self.call(name, &arguments)?
            }
        };
        // This catches `1/0` and `sqrt(-1)` where they stand.
        if let Value::Scalar(expr) = value
            && self.graph.as_constant(expr).is_some_and(|x| !x.is_finite())
        {
            let help = "check its numbers and parameters";
            return Err(Diagnostic::new("this has no finite real value", help));
        }
        self.stack.push(value);
        Ok(())
    }

    fn combine(&mut self, op: Binary, left: &Value, right: &Value) -> Result<Value, Diagnostic> {
        use Value::{Scalar, Vector};
        let mut apply = |a: &Expr, b: &Expr| self.graph.binary(op, *a, *b);
        Ok(match (op, left, right) {
            (_, Scalar(a), Scalar(b)) => Scalar(apply(a, b)),
            (Binary::Mul, Scalar(a), Vector(b)) => Vector(b.iter().map(|b| apply(a, b)).collect()),
            (Binary::Mul | Binary::Div, Vector(a), Scalar(b)) => {
                Vector(a.iter().map(|a| apply(a, b)).collect())
            }
            (Binary::Add | Binary::Sub, Vector(a), Vector(b)) => {
                Vector(a.iter().zip(b).map(|(a, b)| apply(a, b)).collect())
            }
            _ => return Err(misplaced_vector()),
        })
    }

    fn check_function(&mut self, name: &str) -> Result<(), Diagnostic> {
        let known = Unary::NAMED
            .iter()
            .map(|f| f.0)
            .chain(Binary::NAMED.iter().map(|f| f.0))
            .chain(OTHER_FUNCTIONS);
        if known.clone().any(|function| function == name) {
            Ok(())
        } else if name == "pi" || self.scope.name(self.graph, name).is_ok() {
            Err(Diagnostic::new(
                format!("`{name}` is not a function"),
                format!("to multiply, write {name}*(...)"),
            ))
        } else {
            Err(Diagnostic::unknown("function", name, known))
        }
    }

    fn call(&mut self, name: &str, arguments: &[Value]) -> Result<Value, Diagnostic> {
        let arity =
            |count: &str| Diagnostic::new(format!("`{name}` takes {count}"), "check the commas");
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
                Diagnostic::new(message, "use only numbers and parameters there")
            })?;
            let which =
                if name == "riesz" { Nonlocal::Riesz(number) } else { Nonlocal::Delay(number) };
            return self.scope.nonlocal(self.graph, which, scalar(argument)?).map(Value::Scalar);
        }
        let [argument] = arguments else { return Err(arity("one argument")) };
        if name == "div" {
            let Value::Vector(components) = argument else {
                return Err(Diagnostic::new(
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
                let seed = self.graph.as_constant(x).ok_or_else(|| {
                    Diagnostic::new("the seed must be a number", "write random(1)")
                })?;
                self.graph.insert(Node::Random(seed.to_bits()))
            }
            _ => Unary::NAMED
                .iter()
                .find(|f| f.0 == name)
                .map_or(x, |&(_, op)| self.graph.unary(op, x)),
        };
        Ok(Value::Scalar(expr))
    }

    fn along(&mut self, axis: usize, x: Expr) -> Result<Expr, Diagnostic> {
        if axis >= self.scope.dimension() {
            return Err(Diagnostic::new(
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

    fn gradient(&mut self, x: Expr) -> Result<Vec<Expr>, Diagnostic> {
        (0..self.scope.dimension().clamp(1, 3)).map(|axis| self.along(axis, x)).collect()
    }

    fn divergence(&mut self, components: &[Expr]) -> Result<Expr, Diagnostic> {
        components.iter().enumerate().try_fold(
            self.graph.constant(0.0),
            |sum, (axis, &component)| {
                self.along(axis, component).map(|term| self.graph.add(sum, term))
            },
        )
    }
}

fn scalar(value: &Value) -> Result<Expr, Diagnostic> {
    if let Value::Scalar(expr) = value { Ok(*expr) } else { Err(misplaced_vector()) }
}

fn misplaced_vector() -> Diagnostic {
    Diagnostic::new(
        "`grad` gives a vector, which can only be scaled, added and put into `div`",
        "write div(k*grad(u)), or use dx, dy and dz",
    )
}
