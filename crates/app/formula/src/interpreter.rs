//! From the [`Syntax`] of a formula to its expression, with the names and derivatives of a [`Scope`].

use crate::function::{Binary, Unary};
use crate::graph::Node;
use crate::parser::Operation;
use crate::scope::ONE_SIDED;
use crate::variation::Variation;
use crate::{Derivative, Diagnostic, Error, Expr, Functional, Graph, Nonlocal, Scope, Syntax};

/// The functions that are neither [`Unary`] nor [`Binary`].
const OTHER_FUNCTIONS: [&str; 19] = [
    "if", "mod", "ceil", "random", "dx", "dy", "dz", "dr", "dn", "dt", "laplace", "div", "grad",
    "flux", "riesz", "delay", "mean", "integral", "at",
];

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
        let value = self.interpret_value(syntax, scope)?;
        let whole = syntax.operations.last().map_or(0..0, |last| last.1.clone());
        scalar(&value).map_err(|refusal| refusal.at(whole))
    }

    /// Works like [`interpret`](Self::interpret) on a formula that may be a vector.
    pub fn interpret_value(
        &mut self,
        syntax: &Syntax,
        scope: &mut dyn Scope,
    ) -> Result<Value, Error> {
        let mut interpreter = Interpreter { graph: self, scope, stack: Vec::new(), branches: 0 };
        let mut variation = syntax.by.as_deref().map(Variation::new);
        let mut operations = syntax.operations.iter().peekable();
        while let Some((operation, span)) = operations.next() {
            let is_side = |(next, _): &&(Operation, _)| matches!(next, Operation::Call(name, 2) if name == "integral");
            let side =
                match (operation, operations.next_if(|next| is_word(operation) && is_side(next))) {
                    (Operation::Name(side), Some(_)) => Some(side.clone()),
                    (Operation::Number(side), Some(_)) => Some(side.to_string()),
                    _ => None,
                };
            let outcome = match (side, &mut variation) {
                (Some(side), None) => interpreter.integrate_over(&side),
                (Some(side), Some(variation)) => variation.integrate_over(&mut interpreter, &side),
                (None, None) => interpreter.perform(operation),
                (None, Some(variation)) => variation.perform(&mut interpreter, operation),
            };
            outcome.map_err(|refusal| refusal.at(span.clone()))?;
        }
        Ok(variation.map_or(interpreter.stack, |variation| variation.stack).swap_remove(0))
    }
}

/// What a formula stands for. Vectors come from `grad`, and end in `div`.
#[derive(Clone, Debug)]
pub enum Value {
    /// A number at each point.
    Scalar(Expr),
    /// A component along each axis.
    Vector(Vec<Expr>),
}

pub(crate) struct Interpreter<'a> {
    pub(crate) graph: &'a mut Graph,
    pub(crate) scope: &'a mut dyn Scope,
    pub(crate) stack: Vec<Value>,
    /// The calls of `if` that are open. The branch that is not taken may have no value.
    branches: usize,
}

impl Interpreter<'_> {
    pub(crate) fn perform(&mut self, operation: &Operation) -> Result<(), Diagnostic> {
        let top = self.stack.len();
        let value = match operation {
            Operation::Number(value) => Value::Scalar(self.graph.constant(*value)),
            Operation::Name(name) => self.scope.value(self.graph, name)?,
            Operation::Function(name) => {
                self.branches += usize::from(name == "if");
                return self.check_function(name);
            }
            Operation::Swap => {
                self.stack.swap(top - 2, top - 1);
                return Ok(());
            }
            Operation::Binary(op) => {
                let operands = self.stack.split_off(top - 2);
                self.combine(*op, &operands[0], &operands[1])?
            }
            Operation::Call(name, count) => {
                self.branches -= usize::from(name == "if");
                let arguments = self.stack.split_off(top - count);
                self.call(name, &arguments)?
            }
        };
        // This catches `1/0` and `sqrt(-1)` where they stand.
        if let (&Value::Scalar(expr), 0) = (&value, self.branches)
            && self.graph.as_constant(expr).is_some_and(|x| !x.is_finite())
        {
            let help = "check its numbers and parameters";
            return Err(Diagnostic::new("this has no finite real value", help));
        }
        self.stack.push(value);
        Ok(())
    }

    /// Replaces the last value by its integral over a `side`.
    pub(crate) fn integrate_over(&mut self, side: &str) -> Result<(), Diagnostic> {
        let top = self.stack.len() - 1;
        let (which, integrand) = (Functional::Integral(Some(side)), scalar(&self.stack[top])?);
        self.stack[top] = Value::Scalar(self.scope.functional(self.graph, which, integrand)?);
        Ok(())
    }

    pub(crate) fn combine(
        &mut self,
        op: Binary,
        left: &Value,
        right: &Value,
    ) -> Result<Value, Diagnostic> {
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
            .chain(OTHER_FUNCTIONS)
            .chain(ONE_SIDED);
        if self.scope.table(name).is_some() || known.clone().any(|function| function == name) {
            Ok(())
        } else if name == "pi" || self.scope.value(self.graph, name).is_ok() {
            Err(Diagnostic::new(
                format!("`{name}` is not a function"),
                format!("to multiply, write {name}*(...)"),
            ))
        } else {
            Err(Diagnostic::unknown("function", name, known))
        }
    }

    pub(crate) fn call(&mut self, name: &str, arguments: &[Value]) -> Result<Value, Diagnostic> {
        let arity =
            |count: &str| Diagnostic::new(format!("`{name}` takes {count}"), "check the commas");
        if let Some(table) = self.scope.table(name) {
            let [argument] = arguments else { return Err(arity("one argument")) };
            return Ok(Value::Scalar(self.graph.look_up(name, &table, scalar(argument)?)));
        }
        let several = match (name, arguments) {
            ("if", [condition, a, b]) => {
                Some(self.graph.select(scalar(condition)?, scalar(a)?, scalar(b)?))
            }
            ("if", _) => return Err(arity("a condition and two values")),
            ("mod", [a, b]) => Some(self.remainder(scalar(a)?, scalar(b)?)),
            ("mod", _) => return Err(arity("two arguments")),
            ("at", [argument, place @ ..]) => Some(self.at(scalar(argument)?, place)?),
            ("max" | "min", [argument]) => {
                let extreme =
                    self.extreme(scalar(argument)?, if name == "max" { 1.0 } else { -1.0 });
                Some(extreme.map_err(|_| arity("two arguments, or one in a series"))?)
            }
            ("integral", [_, _, ..]) => {
                return Err(arity("a formula, and perhaps the name of a side"));
            }
            _ => None,
        };
        if let Some(expr) = several {
            return Ok(Value::Scalar(expr));
        } else if let Some(&(_, op)) = Binary::NAMED.iter().find(|f| f.0 == name) {
            let values = arguments.iter().map(scalar).collect::<Result<Vec<_>, _>>()?;
            if values.len() < 2 || (op == Binary::Atan2 && values.len() > 2) {
                return Err(arity("two arguments"));
            }
            return Ok(Value::Scalar(
                values[1..].iter().fold(values[0], |a, &b| self.graph.binary(op, a, b)),
            ));
        }
        if let Some(operator) = Nonlocal::with_number(name) {
            let [argument, number] = arguments else { return Err(arity("two arguments")) };
            let number = self.graph.as_constant(scalar(number)?).ok_or_else(|| {
                let message = format!("the second argument of `{name}` must be a real constant");
                Diagnostic::new(message, "use only numbers and parameters there")
            })?;
            let which = operator(number);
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
            "dx" | "dy" | "dz" | "dr" => {
                let axis = self.scope.axis(&name[1..]).ok_or_else(|| self.no_axis(&name[1..]))?;
                self.scope.derivative(self.graph, Derivative::Axis(axis), x)?
            }
            "flux" => self.scope.functional(self.graph, Functional::Flux, x)?,
            "integral" => self.scope.functional(self.graph, Functional::Integral(None), x)?,
            "ceil" => {
                let negated = self.graph.neg(x);
                let floor = self.graph.unary(Unary::Floor, negated);
                self.graph.neg(floor)
            }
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

    /// `a - b floor(a / b)`, which has the sign of `b`.
    fn remainder(&mut self, a: Expr, b: Expr) -> Expr {
        let quotient = self.graph.div(a, b);
        let whole = self.graph.unary(Unary::Floor, quotient);
        let multiple = self.graph.mul(b, whole);
        self.graph.sub(a, multiple)
    }

    /// The largest value of `argument` over the domain, or the least if the `sign` is -1.
    fn extreme(&mut self, argument: Expr, sign: f64) -> Result<Expr, Diagnostic> {
        let argument = self.graph.scaled(sign, argument);
        let largest = self.scope.functional(self.graph, Functional::Largest, argument)?;
        Ok(self.graph.scaled(sign, largest))
    }

    fn at(&mut self, argument: Expr, place: &[Value]) -> Result<Expr, Diagnostic> {
        let coordinate = |value| {
            self.graph.as_constant(scalar(value)?).ok_or_else(|| {
                let message = "the coordinates in `at` must be real constants";
                Diagnostic::new(message, "use only numbers and parameters there")
            })
        };
        let place = place.iter().map(coordinate).collect::<Result<Vec<_>, _>>()?;
        self.scope.functional(self.graph, Functional::At(&place), argument)
    }

    fn no_axis(&self, name: &str) -> Diagnostic {
        let help = match (name, self.scope.dimension()) {
            ("r", _) => "set domain.coordinates, and add it under [domain]",
            (_, 0) => "add it under [domain]; on a graph, use `laplace`",
            _ if self.scope.axis("r").is_some() => "with these coordinates, use dr and dz",
            _ => "add it under [domain]",
        };
        Diagnostic::new(format!("the domain has no axis {name}"), help)
    }

    fn gradient(&mut self, x: Expr) -> Result<Vec<Expr>, Diagnostic> {
        if self.scope.dimension() == 0 {
            return Err(self.no_axis("x"));
        }
        let axes = 0..self.scope.dimension().min(3);
        axes.map(|axis| self.scope.derivative(self.graph, Derivative::Axis(axis), x)).collect()
    }

    fn divergence(&mut self, components: &[Expr]) -> Result<Expr, Diagnostic> {
        components.iter().enumerate().try_fold(
            self.graph.constant(0.0),
            |sum, (axis, &component)| {
                self.scope
                    .divergence(self.graph, axis, component)
                    .map(|term| self.graph.add(sum, term))
            },
        )
    }
}

/// Whether `operation` could be the name of a side.
fn is_word(operation: &Operation) -> bool {
    matches!(operation, Operation::Name(_) | Operation::Number(_))
}

pub(crate) fn scalar(value: &Value) -> Result<Expr, Diagnostic> {
    if let Value::Scalar(expr) = value { Ok(*expr) } else { Err(misplaced_vector()) }
}

fn misplaced_vector() -> Diagnostic {
    Diagnostic::new(
        "`grad` gives a vector, which can only be scaled, added and put into `div`",
        "write div(k*grad(u)), or use dx, dy and dz",
    )
}
