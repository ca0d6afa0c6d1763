//! From a [`Problem`](phistep_problem::Problem) to the system of ordinary differential equations that
//! a space makes of it, with the facts by which a plan for that is chosen.
//!
//! ```
//! use phistep_discretise::{Options, Setting};
//! use phistep_problem::Problem;
//!
//! let heat = Problem::builder().periodic_axis(0, "2*pi", 32).field("u", "dt(u) = laplace(u)", "sin(x)");
//! let (_system, layout) = Setting::new(heat.end(1).build()?, Options::default())?.discretise()?;
//! assert_eq!(layout.space().name(), "fourier");
//! # Ok::<(), phistep_problem::Error>(())
//! ```
//!
//! All that is known of one space stands in its module under [`spaces`].

mod assembly;
mod balances;
mod by_axis;
mod constraints;
mod context;
mod coupling;
mod data;
mod demands;
mod equations;
mod facts;
mod flux;
mod forcing;
mod gauge;
mod guard;
mod initial;
mod inverse;
mod jets;
mod jumps;
mod kinetics;
mod layout;
mod levels;
mod mass;
mod monitor;
mod needs;
mod options;
mod peaks;
mod peclet;
mod pointwise;
mod ranges;
mod reaction;
mod rewrite;
mod semilinear;
mod setting;
mod sizes;
pub mod spaces;
mod split;
mod transport;
mod units;
mod variations;
mod volumes;
mod watch;
mod waves;

pub use gauge::Readings;
pub use layout::Layout;
pub use options::{
    ABSORPTIONS, ADVECTIONS, Absorption, Choice, CosineFamily, MASSES, Options, PASTS, PastRule,
};
pub use setting::{Setting, System};
