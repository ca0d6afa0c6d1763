//! A time-dependent PDE as a value: its domain, parameters, fields, conditions and times.
//!
//! A [`Builder`] parses each formula once. The [`Problem`] keeps the syntax, in which parameters are
//! still symbols, beside the equations that follow from their present values.
//!
//! ```
//! use phistep_problem::Problem;
//!
//! let problem = Problem::builder()
//!     .axis(0.0, "length", 100)
//!     .parameter("length", 2.0)
//!     .field("u", "dt(u) = laplace(u) + u*(1 - u)", "exp(-x^2)")
//!     .boundary("u", "all", "dn(u) = 0")
//!     .end(5.0)
//!     .build()?;
//! assert_eq!(problem.with_parameter("length", 3.0)?.domain().bounds(), [[0.0, 3.0]]);
//! # Ok::<(), phistep_problem::Error>(())
//! ```

mod balance;
mod builder;
mod condition;
mod domain;
mod energy;
mod error;
mod field;
mod initial;
mod interpolant;
mod law;
mod parts;
mod problem;
mod reader;
mod schedule;
mod sensitivity;
mod series;
mod sides;
mod statement;
mod switching;
pub mod terms;
mod text;

pub use balance::{Balance, Divergence, Storage};
pub use builder::Builder;
pub use condition::Condition;
pub use domain::{AXES, Domain, Wall};
pub use energy::Energy;
pub use error::{Error, Invalid, Place, agree, refusal};
pub use field::Field;
pub use initial::{Initial, InitialValues, NodalSource, NodalValues};
pub use interpolant::Interpolant;
pub use law::{Gives, Law};
pub use phistep_core::CoordinateSystem;
pub use phistep_formula::{Interpolation, Table};
pub use problem::Problem;
pub use schedule::{DEFAULT_TOLERANCE, Schedule};
pub use series::{Series, Stop};
pub use sides::SPONGE;
pub use text::{Document, Located, Origin, Text, canonical};
