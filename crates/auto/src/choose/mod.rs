//! Chooses a plan, and refuses one that cannot work.

mod correction;
mod footprint;
mod hazard;
mod jacobian;
mod method;
mod obstacle;
pub(crate) mod semilinear;
mod splitting;
mod warnings;
pub(crate) mod waves;

const DEFAULT_METHOD: &str = "krogstad";
