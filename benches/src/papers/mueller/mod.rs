//! Müller (2022): ETD-RDP-IF against Krylov-EETD, for species that obey
//!
//! ```math
//! u_t + a \sum_{\text{axes}} u_x = d \Delta u + f(u).
//! ```
//!
//! Most results of the thesis are plots. What its text states is compared as it stands, and the
//! other figures come from an independent implementation in NumPy. A step `k` of EETD is half of
//! its cycle.
//!
//! Three economies bring hours down to minutes. The first two change nothing but rounding errors,
//! and tests compare them with plain runs on coarse grids:
//!
//! - The linear benchmark holds one Fourier mode. Its largest runs step only that mode's amplitude.
//! - A step of pure advection is a circulant matrix, whose power is taken by Fourier transforms.
//! - EETD takes exact exponentials, axis by axis, wherever the Krylov methods are not the subject.
//!
//! Figures 15 and 17 are rerun at a few velocities, and mostly on their three longest steps. Run
//! times are not compared, but the work of the adaptive Krylov method is.

mod advection;
mod benchmark;
mod models;
mod patterns;
mod transport;

use super::{Outcome, Paper, Setting};

pub(super) const PAPER: Paper = Paper {
    name: "mueller",
    citation: "Müller (2022), Investigation of exponential time differencing schemes for \
               advection-diffusion-reaction problems in the presence of significant advection",
    run,
};

/// The velocities that the thesis sweeps through, but for 0.
const VELOCITIES: [f64; 17] = [
    0.01, 0.1, 0.15, 0.2, 0.25, 0.3, 0.5, 1.0, 2.0, 3.0, 5.0, 10.0, 20.0, 100.0, 200.0, 500.0,
    1000.0,
];

fn run(setting: &Setting) -> Outcome {
    let parts =
        [advection::figures(setting)?, benchmark::figures(setting)?, patterns::figures(setting)?];
    Ok(parts.concat())
}
