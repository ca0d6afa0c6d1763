//! The Klein-Gordon equation on a line or a strip that waves leave (Alonso-Mallo and Portillo 2017):
//!
//! ```math
//! \begin{gathered}
//! u_{tt} = c^2 u_{xx} + Y u + f(t, u), \qquad Y = c^2 \partial_{yy} - s^2, \qquad
//! \text{periodic in } y, \\
//! u_t + c u_n = \psi_1 \qquad \text{on an absorbing end.}
//! \end{gathered}
//! ```
//!
//! There `psi_1` is the rate of the first of `P` auxiliary functions of `y`, which obey wave
//! equations along that end. A plane wave at the angle `theta` to the normal is reflected by
//!
//! ```math
//! \frac{1 - \cos \theta}{1 + \cos \theta}
//! \prod_j \Big( \frac{a_j - \cos \theta}{a_j + \cos \theta} \Big)^2
//! ```
//!
//! for the chosen [`Cosines`] `a_j`. After differences of fourth order, the system splits into a
//! [`DRIFT`] of the values and a [`KICK`] of the rates. Both flows are exact, for either sign of
//! time, so any real composition applies.
//!
//! ```
//! use phistep_boundary::absorbing::{Cosines, KleinGordon, Strip};
//! use phistep_core::{Axis, vector};
//! use phistep_integrators::{Integration, Steps};
//! use phistep_splitting::Composition;
//!
//! // Both halves of a pulse leave the interval.
//! let x = Axis::new(-1.0, 1.0, 200);
//! let pulse = Vec::from_iter(x.nodes().iter().map(|x| (-30.0 * x * x).exp()));
//! let wave = KleinGordon::new(Strip::new(x, None), Cosines::Pade(4))?;
//! let mut stepper = wave.composed(Composition::strang(2)?.triple_jump()?)?;
//! let solution = Integration::new(0.0..2.0, Steps::Fixed(0.005)).solve(&mut stepper, &pulse)?;
//! assert!(vector::max_norm(solution.last()) < 1e-4);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod auxiliary;
mod cosines;
mod flows;
mod medium;
mod stability;
mod strip;

pub use cosines::{Adaptive, Cosines};
pub use flows::KleinGordon;
pub use medium::SpeedForm;
pub use stability::stability_interval;
pub use strip::{End, Strip};

/// The number of the flow that moves the values by their rates.
pub const DRIFT: usize = 0;
/// The number of the flow that moves the rates by the forces.
pub const KICK: usize = 1;
