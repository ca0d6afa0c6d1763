//! Expressions as text that reads back as the same expression, unless it has to be cut short.

use crate::function::{Binary, Unary};
use crate::graph::Node;
use crate::{Expr, Graph, Variable};

/// Shared parts are written out each time they occur, so the text could be exponentially long.
const MAX_TEXT: usize = 2000;
const MAX_NESTING: usize = 100;

/// How tightly an operation binds.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Level {
    Comparison,
    Sum,
    Product,
    Sign,
    Power,
    Atom,
}

impl Graph {
    /// The text of an expression, with `input_name` for the inputs.
    pub fn text(&self, expr: Expr, input_name: &dyn Fn(usize) -> String) -> String {
        let mut printer = Printer { graph: self, input_name, text: String::new() };
        printer.write(expr, Level::Comparison, 0);
        printer.text
    }
}

struct Printer<'a> {
    graph: &'a Graph,
    input_name: &'a dyn Fn(usize) -> String,
    text: String,
}

enum Piece {
    Text(String),
    /// An operand, in brackets unless it binds at least this tightly.
    Operand(Expr, Level),
}

impl Printer<'_> {
    fn write(&mut self, expr: Expr, at_least: Level, depth: usize) {
        if depth > MAX_NESTING || self.text.len() > MAX_TEXT {
            return self.text.push_str("...");
        }
        let (level, pieces) = self.layout(expr);
        self.text.extend((level < at_least).then_some('('));
        for piece in pieces {
            match piece {
                Piece::Text(text) => self.text.push_str(&text),
                Piece::Operand(operand, level) => self.write(operand, level, depth + 1),
            }
        }
        self.text.extend((level < at_least).then_some(')'));
    }

    fn layout(&self, expr: Expr) -> (Level, Vec<Piece>) {
        use Level::{Atom, Comparison, Power, Product, Sign, Sum};
        let text = |text: &str| Piece::Text(text.into());
        let (symbol, level, left, right, a, b) = match self.graph.node(expr) {
            Node::Constant(bits) => {
                let value = f64::from_bits(bits);
                let plain = value == 0.0 || (1e-4..1e9).contains(&value.abs());
                let digits = if plain { format!("{value}") } else { format!("{value:e}") };
                return (if value < 0.0 { Sign } else { Atom }, vec![text(&digits)]);
            }
            Node::ImaginaryUnit => return (Atom, vec![text("i")]),
            Node::Variable(Variable::Time) => return (Atom, vec![text("t")]),
            Node::Variable(Variable::Coordinate(axis)) => {
                return (Atom, vec![text(self.graph.axis_name(axis))]);
            }
            Node::Variable(Variable::Input(i)) | Node::Given(i) => {
                return (Atom, vec![text(&(self.input_name)(i))]);
            }
            Node::Random(seed) => {
                return (Atom, vec![text(&format!("random({})", f64::from_bits(seed)))]);
            }
            Node::Map(map, slope) => {
                let name = &self.graph.given.maps[map].0;
                let slope = slope.map(|axis| format!("d{}({name})", self.graph.axis_name(axis)));
                return (Atom, vec![text(slope.as_ref().unwrap_or(name))]);
            }
            Node::Lookup(table, order, a) => {
                let name = format!("{}{}", self.graph.given.tables[table].0, "'".repeat(order));
                return (Atom, call(&[(&name, ())], (), &[a]));
            }
            Node::Unary(Unary::Phi(order @ 2..), a) => {
                return (Atom, call(&[(&format!("phi{order}"), ())], (), &[a]));
            }
            Node::Unary(Unary::Neg, a) => return (Sign, vec![text("-"), Piece::Operand(a, Sign)]),
            Node::Unary(op, a) => return (Atom, call(&Unary::NAMED, op, &[a])),
            Node::Binary(op, a, b) => match op {
                Binary::Min | Binary::Max | Binary::Atan2 => {
                    return (Atom, call(&Binary::NAMED, op, &[a, b]));
                }
                Binary::Gate => {
                    let mut pieces = call(&[("if", ())], (), &[a, b]);
                    pieces.insert(pieces.len() - 1, text(", 0"));
                    return (Atom, pieces);
                }
                Binary::Add => (" + ", Sum, Sum, Product, a, b),
                Binary::Sub => (" - ", Sum, Sum, Product, a, b),
                Binary::Mul => ("*", Product, Product, Power, a, b),
                Binary::Div => ("/", Product, Product, Power, a, b),
                Binary::Pow => ("^", Power, Atom, Power, a, b),
                Binary::Less => (" < ", Comparison, Sum, Sum, a, b),
                Binary::LessEqual => (" <= ", Comparison, Sum, Sum, a, b),
                Binary::Equal => (" == ", Comparison, Sum, Sum, a, b),
                Binary::NotEqual => (" != ", Comparison, Sum, Sum, a, b),
            },
        };
        (level, vec![Piece::Operand(a, left), text(symbol), Piece::Operand(b, right)])
    }
}

fn call<Op: PartialEq>(names: &[(&str, Op)], op: Op, arguments: &[Expr]) -> Vec<Piece> {
    let name = names.iter().find(|(_, named)| *named == op).map_or("?", |(name, _)| name);
    let mut pieces = vec![Piece::Text(name.into())];
    for (&argument, opening) in arguments.iter().zip(["(", ", "]) {
        pieces.extend([Piece::Text(opening.into()), Piece::Operand(argument, Level::Comparison)]);
    }
    pieces.push(Piece::Text(")".into()));
    pieces
}
