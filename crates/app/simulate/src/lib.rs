//! Solves a [`Problem`](phistep_problem::Problem) in memory, with all chosen and guarded as the
//! command does it. This is where the space and the method meet.
//!
//! ```
//! use phistep_problem::Problem;
//! use phistep_simulate::Simulation;
//!
//! let rod = Problem::builder().axis(0, "pi", 100).parameter("k", 1).end(1);
//! let rod = rod.field("u", "dt(u) = k*laplace(u)", "sin(x)").boundary("u", "all", "u = 0").build()?;
//! for k in [0.5, 2.0] {
//!     let frames = Simulation::new(&rod.with_parameter("k", k)?)?.run()?;
//!     assert!((frames.real("u")?[20][50] - f64::exp(-k)).abs() < 1e-4);
//! }
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod explanation;
mod frames;
mod options;
mod simulation;
mod steady;
mod stopping;

#[doc(hidden)]
pub use frames::Collector;
pub use frames::{Frames, Values};
pub use options::Options;
pub use simulation::{AnyPlanner, Simulation};
