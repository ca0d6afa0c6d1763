//! Formulas as users write them: parsed into one shared expression [`Graph`], differentiated
//! symbolically or [on jets](Graph::expand), and evaluated on many points at once by a [`Tape`].
//!
//! ```
//! use phistep_formula::{Graph, SpaceTime, Variable};
//!
//! let mut graph = Graph::new();
//! let wave = graph.parse("exp(-x^2) * sin(3*t)", &mut SpaceTime)?;
//! let rate = graph.differentiate(wave, Variable::Time);
//! assert_eq!(graph.sample::<f64>(rate, 0.0, &[[0.0, 0.0, 0.0]]), [3.0]);
//! # Ok::<(), phistep_formula::Error>(())
//! ```

mod chain;
mod complex;
mod derivative;
mod display;
mod error;
mod function;
mod given;
mod graph;
mod interpreter;
mod lexer;
mod linear;
mod memo;
mod parser;
mod position;
mod program;
mod scope;
mod series;
mod signals;
mod singular;
mod table;
mod tape;
mod variation;

pub use error::{Diagnostic, Error, nearest};
pub use given::Map;
pub use graph::{Dependence, Expr, Graph, Variable};
pub use interpreter::Value;
pub use linear::Linear;
pub use parser::{MAX_DEPTH, MAX_LENGTH, Syntax};
pub use scope::{Derivative, Functional, Nonlocal, Scope, SpaceTime};
pub use signals::Signals;
pub use singular::Singularities;
pub use table::{Interpolation, Table};
pub use tape::Tape;
pub use variation::Jump;

/// The former name of [`Diagnostic`].
#[deprecated(note = "use `Diagnostic`")]
pub type Refusal = Diagnostic;
