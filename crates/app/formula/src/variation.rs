//! The derivative of a formula by a parameter, in the forward mode (Griewank and Walther 2008).
//!
//! A [`Graph`] folds parameters into numbers, so the derivative is taken while the [`Syntax`] is
//! interpreted. Each value has its variation beside it. A pointwise function follows the chain rule,
//! and a linear operator such as `laplace` is applied to the variation of its argument.

use std::collections::BTreeMap;

use crate::function::{Binary, Unary};
use crate::graph::Node;
use crate::interpreter::{Interpreter, scalar};
use crate::parser::Operation;
use crate::{Diagnostic, Expr, Graph, Nonlocal, Syntax, Value, Variable};

/// The operators that are linear in their first argument, besides the nonlocal ones with a number.
const LINEAR: [&str; 13] = [
    "dx", "dy", "dz", "dr", "dn", "dt", "laplace", "div", "grad", "flux", "mean", "integral", "at",
];

/// A part of a formula that jumps. The chain rule misses what it adds by moving.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Jump {
    /// What jumps: a comparison, `sign`, `floor` or a table of steps.
    pub switch: Expr,
    /// It does so when this passes a fixed value.
    pub level: Expr,
    /// The derivative of that level by the parameter.
    pub shift: Expr,
}

impl Syntax {
    /// The derivative of this formula `by` a parameter. A [`Scope`](crate::Scope::variation) tells
    /// that of each name.
    #[must_use]
    pub fn varied(&self, by: &str) -> Self {
        Self { by: Some(by.into()), ..self.clone() }
    }
}

/// The derivatives of the values on the stack of an interpreter.
pub(crate) struct Variation<'a> {
    by: &'a str,
    pub(crate) stack: Vec<Value>,
}

type Varied<V = Value> = Result<V, Diagnostic>;

impl<'a> Variation<'a> {
    pub(crate) fn new(by: &'a str) -> Self {
        Self { by, stack: Vec::new() }
    }

    pub(crate) fn integrate_over(&mut self, on: &mut Interpreter<'_>, side: &str) -> Varied<()> {
        on.integrate_over(side)?;
        on.stack.extend(self.stack.pop());
        on.integrate_over(side)?;
        self.stack.extend(on.stack.pop());
        Ok(())
    }

    pub(crate) fn perform(
        &mut self,
        on: &mut Interpreter<'_>,
        operation: &Operation,
    ) -> Varied<()> {
        let count = match operation {
            Operation::Binary(_) | Operation::Swap => 2,
            Operation::Call(_, count) => *count,
            _ => 0,
        };
        let first = self.stack.len() - count;
        let (values, rates) = (on.stack[first..].to_vec(), self.stack.split_off(first));
        on.perform(operation)?;
        let rate = match operation {
            Operation::Function(_) => return Ok(()),
            Operation::Swap => {
                self.stack.extend(rates.into_iter().rev());
                return Ok(());
            }
            Operation::Number(_) => Value::Scalar(on.graph.constant(0.0)),
            Operation::Name(name) => on.scope.variation(on.graph, name, self.by)?,
            Operation::Binary(op) => self.combine(on, *op, &values, &rates)?,
            Operation::Call(name, _) => self.call(on, name, &values, &rates)?,
        };
        self.stack.push(rate);
        Ok(())
    }

    fn combine(
        &self,
        on: &mut Interpreter<'_>,
        op: Binary,
        values: &[Value],
        rates: &[Value],
    ) -> Varied {
        let mut along = |axis: usize| {
            let component = |value: &Value| match value {
                Value::Scalar(expr) => *expr,
                Value::Vector(components) => components[axis],
            };
            let [[a, b], [da, db]] =
                [values, rates].map(|pair| [0, 1].map(|k| component(&pair[k])));
            if op == Binary::Pow && !on.graph.is_zero(db) {
                return Ok(power(on.graph, [a, b], [da, db]));
            }
            self.chain_rule(on, &[a, b], &[da, db], |on, x| on.combine(op, &x[0], &x[1]))
        };
        let len =
            |value: &Value| if let Value::Vector(all) = value { Some(all.len()) } else { None };
        match values.iter().find_map(len) {
            Some(len) => (0..len).map(along).collect::<Varied<_>>().map(Value::Vector),
            None => along(0).map(Value::Scalar),
        }
    }

    fn call(
        &self,
        on: &mut Interpreter<'_>,
        name: &str,
        values: &[Value],
        rates: &[Value],
    ) -> Varied {
        let is_fixed =
            |rate: &Value| matches!(rate, Value::Scalar(rate) if on.graph.is_zero(*rate));
        let (stays, numbers_stay) = (is_fixed(&rates[0]), rates[1..].iter().all(is_fixed));
        let is_table = on.scope.table(name).is_some();
        let is_linear = LINEAR.contains(&name) || Nonlocal::with_number(name).is_some();
        let refuse = |what: String, cure| {
            Err(Diagnostic::new(format!("{what} cannot be differentiated by `{}`", self.by), cure))
        };
        match name {
            _ if is_table => {}
            _ if is_linear && !numbers_stay => {
                return refuse(format!("the number in `{name}`"), "keep it free of that parameter");
            }
            "dt" => return self.of_rate(on, &values[0], &rates[0]),
            _ if is_linear && stays && name != "grad" => return Ok(rates[0].clone()),
            _ if is_linear => return on.call(name, &[&rates[..1], &values[1..]].concat()),
            "if" => return on.call(name, &[&values[..1], &rates[1..]].concat()),
            "random" if stays => return Ok(rates[0].clone()),
            "random" => return refuse("a seed".into(), "keep it free of that parameter"),
            "max" | "min" if values.len() == 1 => {
                return refuse(
                    format!("`{name}` over the domain"),
                    "take `at` the place of the extreme",
                );
            }
            _ => {}
        }
        let [values, rates] =
            [values, rates].map(|all| all.iter().map(scalar).collect::<Varied<Vec<_>>>());
        self.chain_rule(on, &values?, &rates?, |on, x| on.call(name, x)).map(Value::Scalar)
    }

    /// The variation of `dt(value)`. Where time itself varies by `psi(t)`, so does its pace:
    /// `dt(rate) - psi' dt(value)`.
    fn of_rate(&self, on: &mut Interpreter<'_>, value: &Value, rate: &Value) -> Varied {
        let psi = scalar(&on.scope.variation(on.graph, "t", self.by)?)?;
        let pace = on.graph.differentiate(psi, Variable::Time);
        let [value, rate] = [value, rate].map(|x| scalar(&on.call("dt", std::slice::from_ref(x))?));
        let slowing = on.graph.mul(pace, value?);
        Ok(Value::Scalar(on.graph.sub(rate?, slowing)))
    }

    /// The variation of a pointwise `function` whose arguments have these `values` and `rates`.
    fn chain_rule(
        &self,
        on: &mut Interpreter<'_>,
        values: &[Expr],
        rates: &[Expr],
        function: impl FnOnce(&mut Interpreter<'_>, &[Value]) -> Varied,
    ) -> Varied<Expr> {
        // Inputs that no formula has stand for the arguments.
        let inputs = || (0..values.len()).map(|k| usize::MAX - k);
        let arguments =
            inputs().map(|input| Value::Scalar(on.graph.variable(Variable::Input(input))));
        let arguments = Vec::from_iter(arguments);
        let result = scalar(&function(on, &arguments)?)?;
        let images = BTreeMap::from_iter(inputs().zip(values.iter().copied()));
        let rates = Vec::from_iter(inputs().map(Variable::Input).zip(rates.iter().copied()));
        for switch in on.graph.parts(&[result], |_| true) {
            let Some(level) = on.graph.level_of(switch) else { continue };
            let shift = on.graph.total_derivative(level, &rates);
            let [switch, level, shift] =
                [switch, level, shift].map(|e| on.graph.substitute(e, &images));
            on.scope.jump(on.graph, Jump { switch, level, shift }, self.by)?;
        }
        let rate = on.graph.total_derivative(result, &rates);
        Ok(on.graph.substitute(rate, &images))
    }
}

/// The variation of `a^b`, which is finite also where `a` is 0.
fn power(graph: &mut Graph, [a, b]: [Expr; 2], [da, db]: [Expr; 2]) -> Expr {
    let (one, least) = (graph.constant(1.0), graph.constant(f64::MIN_POSITIVE));
    let (lowered, raised) = (graph.sub(b, one), graph.add(a, least));
    let [whole, lower] = [b, lowered].map(|exponent| graph.binary(Binary::Pow, a, exponent));
    let logarithm = graph.unary(Unary::Log, raised);
    let terms = [[b, lower, da], [whole, logarithm, db]]
        .map(|factors| factors.into_iter().fold(one, |product, factor| graph.mul(product, factor)));
    graph.sum(&terms)
}

impl Graph {
    /// The [level](Jump::level) of `expr`, if its outermost operation jumps.
    fn level_of(&mut self, expr: Expr) -> Option<Expr> {
        match self.node(expr) {
            Node::Unary(Unary::Sign | Unary::Floor, a) => Some(a),
            Node::Lookup(table, order, a) if self.given.table(table).jumps(order) => Some(a),
            Node::Binary(op, a, b) if op.is_comparison() => Some(self.sub(a, b)),
            _ => None,
        }
    }
}
