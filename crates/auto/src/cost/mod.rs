//! The cost model: estimates of time from counts of work, which repeat from run to run and agree
//! among ranks, as seconds would not.

mod actions;
mod steps;

pub(crate) use self::actions::{SMALL, Workload, ranked, time_of};
pub(crate) use self::steps::{Pace, STARTING_STEPS, StepCosts};

/// The time that each kind of work takes, in nanoseconds on one thread. Only the ratios matter.
/// `cargo xtask bench constants` measures them in a warm cache, and prints this table. A run also waits
/// for memory and for new pages, so the entries here are within a factor of three of those.
pub(crate) mod nanoseconds {
    /// One entry of a vector, read or written in a pass.
    pub(crate) const PASS: f64 = 0.1;
    /// One arithmetic operation of a formula at one node.
    pub(crate) const OPERATION: f64 = 0.1;
    /// One value in a fast transform along one axis.
    pub(crate) const TRANSFORM: f64 = 0.55;
    /// One entry of a stencil in a product.
    pub(crate) const STENCIL_ENTRY: f64 = 0.12;
    /// One entry of a scattered matrix in a product.
    pub(crate) const SCATTERED_ENTRY: f64 = 0.8;
    /// One multiplication in a product of dense matrices.
    pub(crate) const DENSE_MULTIPLICATION: f64 = 0.06;
    /// One entry of a sparse matrix that is assembled.
    pub(crate) const ASSEMBLED_ENTRY: f64 = 20.0;
    /// One entry of a sparse matrix whose pattern is ordered and analysed.
    pub(crate) const ANALYSED_ENTRY: f64 = 120.0;
    /// One entry of sparse factors that are computed, apart from the multiplications.
    pub(crate) const FACTORED_ENTRY: f64 = 8.0;
    /// One entry of sparse factors in a solve.
    pub(crate) const SOLVED_ENTRY: f64 = 0.8;
    /// One row of a narrow band in a solve, which waits for the row before.
    pub(crate) const BAND_ROW: f64 = 6.0;
    /// One entry of a wide band in a solve.
    pub(crate) const BAND_ENTRY: f64 = 0.4;
    /// One entry of a matrix in a cycle of multigrid.
    pub(crate) const CYCLED_ENTRY: f64 = 8.0;
}

use phistep_core::{Fill, Scalar};

/// What complex numbers add to the traffic with memory; they add its square to arithmetic.
pub(crate) const fn width<T: Scalar>() -> f64 {
    if T::IS_COMPLEX { 2.0 } else { 1.0 }
}

/// The times to compute real factors with this `fill`, and to solve with them. Those of a `band`
/// depend on its rows too.
pub(crate) fn of_factors(fill: Fill, band: Option<f64>) -> [f64; 2] {
    use nanoseconds::{BAND_ENTRY, BAND_ROW, DENSE_MULTIPLICATION, FACTORED_ENTRY, SOLVED_ENTRY};
    match band {
        Some(rows) => {
            let solve = BAND_ROW * rows + BAND_ENTRY * fill.entries;
            [3.0 * solve + BAND_ENTRY * fill.operations, solve]
        }
        None => [
            FACTORED_ENTRY * fill.entries + 2.0 * DENSE_MULTIPLICATION * fill.operations,
            SOLVED_ENTRY * fill.entries,
        ],
    }
}
