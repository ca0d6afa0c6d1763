//! Chooses a plan, and refuses one that cannot work.

pub(crate) mod candidates;
mod correction;
mod footprint;
mod hazard;
mod jacobian;
pub(crate) mod method;
mod obstacle;
pub(crate) mod semilinear;
mod splitting;
mod warnings;
pub(crate) mod waves;

const DEFAULT_METHOD: &str = "krogstad";
