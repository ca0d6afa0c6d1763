//! The grammar, by recursive descent:
//!
//! ```text
//! comparison = sum [("<" | "<=" | ">" | ">=" | "==" | "!=") sum]
//! sum        = product {("+" | "-") product}
//! product    = signed {("*" | "/") signed}
//! signed     = ("+" | "-") signed | atom [("^" | "**") signed]
//! atom       = number | name | name "(" comparison {"," comparison} ")" | "(" comparison ")"
//! ```

use std::ops::Range;

use crate::function::Binary;
use crate::lexer::{Token, tokens};
use crate::{Diagnostic, Error, Graph};

/// The deepest nesting of brackets, signs and powers in a formula.
pub const MAX_DEPTH: usize = 200;
/// The most bytes in a formula.
pub const MAX_LENGTH: usize = 100_000;

/// A parsed formula whose names are still symbols. [`Graph::interpret`] gives them a meaning, as
/// often as that meaning changes.
#[derive(Clone, Debug)]
pub struct Syntax {
    /// In postfix order, each with the bytes of the text that it completes.
    pub(crate) operations: Vec<(Operation, Range<usize>)>,
    /// The parameter by which it is [varied](Self::varied), if any.
    pub(crate) by: Option<String>,
}

#[derive(Clone, Debug)]
pub(crate) enum Operation {
    Number(f64),
    Name(String),
    Binary(Binary),
    /// Exchanges the last two values.
    Swap,
    /// The name before a bracket, which is checked before the arguments are.
    Function(String),
    /// A function of this many arguments.
    Call(String, usize),
}

impl Syntax {
    /// Parses a formula.
    pub fn parse(text: &str) -> Result<Self, Error> {
        let mut parser = Parser::new(text)?;
        parser.formula(Token::End)
    }

    /// Parses the two sides of `left = right`.
    pub fn parse_equation(text: &str) -> Result<[Self; 2], Error> {
        let mut parser = Parser::new(text)?;
        Ok([parser.formula(Token::Symbol("="))?, parser.formula(Token::End)?])
    }

    /// Whether it calls the function of this `name`.
    pub fn calls(&self, name: &str) -> bool {
        self.operations
            .iter()
            .any(|(operation, _)| matches!(operation, Operation::Function(f) if f == name))
    }

    /// The names that it uses as values, with repetitions.
    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.operations.iter().filter_map(|(operation, _)| match operation {
            Operation::Name(name) => Some(name.as_str()),
            _ => None,
        })
    }
}

impl Graph {
    /// Whether a formula would read `text` as one name.
    pub fn is_name(text: &str) -> bool {
        tokens(text).is_ok_and(|tokens| tokens[0].0 == Token::Name(text))
    }
}

struct Parser<'a> {
    text: &'a str,
    tokens: Vec<(Token<'a>, Range<usize>)>,
    next: usize,
    depth: usize,
    operations: Vec<(Operation, Range<usize>)>,
}

impl<'a> Parser<'a> {
    fn new(text: &'a str) -> Result<Self, Error> {
        if text.len() > MAX_LENGTH {
            let message = format!("the formula is longer than {MAX_LENGTH} bytes");
            return Err(Diagnostic::new(message, "shorten it").at(0..0));
        }
        Ok(Self { text, tokens: tokens(text)?, next: 0, depth: 0, operations: Vec::new() })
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
                Diagnostic::new("an operator is missing", format!("write {before}*{here}"))
            }
            (Token::Symbol(","), _) if before.starts_with(|c: char| c.is_ascii_digit()) => {
                Diagnostic::new("a comma separates only arguments", "write decimals with a point")
            }
            (_, Token::Symbol("=")) => {
                Diagnostic::new("this is not an equation", "write it as left = right")
            }
            (Token::Symbol("="), _) => {
                Diagnostic::new("unexpected `=`", "to compare two values, write ==")
            }
            (_, Token::Symbol(")")) => Diagnostic::new("a bracket is not closed", "add `)`"),
            _ => Diagnostic::new(format!("unexpected `{here}`"), "remove it"),
        };
        Err(refusal.at(span))
    }

    /// Notes an `operation` whose text began at the token number `first`.
    fn emit(&mut self, operation: Operation, first: usize) {
        self.operations.push((operation, self.span_from(first)));
    }

    fn formula(&mut self, end: Token<'_>) -> Result<Syntax, Error> {
        self.comparison()?;
        self.expect(end)
            .map(|()| Syntax { operations: std::mem::take(&mut self.operations), by: None })
    }

    fn comparison(&mut self) -> Result<(), Error> {
        use Binary::{Equal, Less, LessEqual, NotEqual};
        const SYMBOLS: [(&str, (Binary, bool)); 6] = [
            ("<", (Less, false)),
            ("<=", (LessEqual, false)),
            (">", (Less, true)),
            (">=", (LessEqual, true)),
            ("==", (Equal, false)),
            ("!=", (NotEqual, false)),
        ];
        let first = self.next;
        self.sum()?;
        let Some((op, swapped)) = self.take(&SYMBOLS) else { return Ok(()) };
        self.sum()?;
        if self.take(&SYMBOLS).is_some() {
            return Err(Diagnostic::new("comparisons do not chain", "write (a < x)*(x < b)")
                .at(self.span_from(first)));
        } else if swapped {
            self.emit(Operation::Swap, first);
        }
        self.emit(Operation::Binary(op), first);
        Ok(())
    }

    fn sum(&mut self) -> Result<(), Error> {
        self.chain(&[("+", Binary::Add), ("-", Binary::Sub)], Self::product)
    }

    fn product(&mut self) -> Result<(), Error> {
        self.chain(&[("*", Binary::Mul), ("/", Binary::Div)], Self::signed)
    }

    fn chain(
        &mut self,
        symbols: &[(&'static str, Binary)],
        operand: fn(&mut Self) -> Result<(), Error>,
    ) -> Result<(), Error> {
        let first = self.next;
        operand(self)?;
        while let Some(op) = self.take(symbols) {
            operand(self)?;
            self.emit(Operation::Binary(op), first);
        }
        Ok(())
    }

    fn signed(&mut self) -> Result<(), Error> {
        if self.depth == MAX_DEPTH {
            let refusal =
                Diagnostic::new(format!("the formula nests deeper than {MAX_DEPTH}"), "flatten it");
            return Err(refusal.at(self.peek().1));
        }
        let first = self.next;
        self.depth += 1;
        let op = if let Some(sign) = self.take(&[("+", 1.0), ("-", -1.0)]) {
            self.emit(Operation::Number(sign), first);
            Some(Binary::Mul)
        } else {
            self.atom()?;
            self.take(&[("^", Binary::Pow), ("**", Binary::Pow)])
        };
        if let Some(op) = op {
            self.signed()?;
            self.emit(Operation::Binary(op), first);
        }
        self.depth -= 1;
        Ok(())
    }

    fn atom(&mut self) -> Result<(), Error> {
        let (first, (token, span)) = (self.next, self.peek());
        self.next += 1;
        let operation = match token {
            Token::Number(value) => Operation::Number(value),
            Token::Name(name) if self.take(&[("(", ())]).is_some() => {
                self.operations.push((Operation::Function(name.into()), span));
                let mut count = 0;
                while count == 0 || self.take(&[(",", ())]).is_some() {
                    self.comparison()?;
                    count += 1;
                }
                self.expect(Token::Symbol(")"))?;
                Operation::Call(name.into(), count)
            }
            Token::Name("pi") => Operation::Number(std::f64::consts::PI),
            Token::Name(name) => Operation::Name(name.into()),
            Token::Symbol("(") => {
                self.comparison()?;
                return self.expect(Token::Symbol(")"));
            }
            _ => {
                let help = "put a number, a name or a bracket here";
                return Err(Diagnostic::new("a value is missing", help).at(span));
            }
        };
        self.emit(operation, first);
        Ok(())
    }
}
