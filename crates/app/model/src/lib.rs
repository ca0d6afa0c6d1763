//! From a problem file to its output folder.
//!
//! A [`Problem`] is a file, read and checked. A [`Solver`] discretises it and makes the choices
//! that the file leaves open. It then [solves](Solver::solve) into a folder or
//! [in memory](Solver::end_values), [explains](Solver::explain) itself,
//! or measures how methods [converge](Solver::converge).
//! A [`Fit`] finds the parameters that explain measurements.
//! [`expm`] and [`Expmv`] evaluate phi functions of a matrix that comes without a problem.
//!
//! ```
//! use phistep_model::{Problem, Solver};
//!
//! let text = r#"
//!     domain.x = { from = 0, to = "pi", cells = 100 }
//!     time.end = 1
//!
//!     [fields.u]
//!     equation = "dt(u) = laplace(u)"
//!     initial = "sin(x)"
//!     boundary.all = "u = 0"
//!     exact = "exp(-t)*sin(x)"
//! "#;
//! let solver = Solver::new(Problem::parse("heat.toml", text, &[])?)?;
//! # let folder = tempfile::tempdir()?;
//! let summary = solver.solve(folder.path(), &mut |_t| ())?;
//! assert!(summary.max_error.unwrap() < 1e-4);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod catalogue;
mod converge;
mod error;
mod examples;
mod fit;
mod function;
mod input;
mod output;
mod problem;
mod sketch;
mod solver;

pub use catalogue::{Choice, catalogue};
pub use converge::{Alternative, Convergence, Level, MethodConvergence, Refinement, Trial};
pub use error::Error;
pub use examples::{EXAMPLES, Example};
pub use fit::{Fit, FitProgress, Fitted, Measurements};
pub use function::{Expmv, ExpmvSummary, expm};
#[doc(hidden)]
pub use function::{check_phi_of_matrix, phi_of_matrix};
#[doc(hidden)]
pub use input::Attachments;
#[doc(hidden)]
pub use output::Host;
pub use output::{Control, Status, Summary, Traffic};
pub use phistep_auto::{PoleFamily, Solves, Tuning};
pub use phistep_core::Team;
pub use phistep_io::Array;
pub use phistep_problem::{Invalid, Place};
pub use problem::Problem;
pub use solver::Solver;
