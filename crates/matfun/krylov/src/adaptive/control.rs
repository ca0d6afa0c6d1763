//! The choice of dimension `m` and substep `s`. The scaled error `omega` is modelled as
//! proportional to `s^q` and to `kappa^-m`, with `q` and `kappa` measured after a rejection.

use std::f64::consts::{E, TAU};

use super::{KrylovMethod, KrylovOptions};

/// One attempt: its dimension, the fraction of the interval that it covers, and its scaled error.
#[derive(Clone, Copy)]
pub(super) struct Attempt {
    pub(super) dimension: usize,
    pub(super) substep: f64,
    pub(super) omega: f64,
}

/// The rules of one method, and what they need to know of the problem.
pub(super) struct Control {
    pub(super) options: KrylovOptions,
    pub(super) dim: usize,
    pub(super) order: usize,
    pub(super) hermitian: bool,
    /// Whether `e^(tau A)` may amplify an error more than it does the solution.
    pub(super) amplifies: bool,
    /// The norm of `tau A`.
    pub(super) norm: Option<f64>,
}

impl Control {
    pub(super) fn name(&self) -> &'static str {
        match self.options.method {
            KrylovMethod::Kiops => "KIOPS",
            KrylovMethod::Expv => "expv",
            KrylovMethod::Phipm => "phipm",
            KrylovMethod::MomentMatching => "moment matching",
        }
    }

    /// The share of the tolerance that is handed out. expv aims far below it by itself.
    pub(super) fn safety(&self) -> f64 {
        let share = if self.options.method == KrylovMethod::Expv { 1.0 } else { 0.5 };
        if self.amplifies { 0.1 * share } else { share }
    }

    pub(super) fn accepts(&self, omega: f64) -> bool {
        omega
            <= if matches!(self.options.method, KrylovMethod::Expv | KrylovMethod::Phipm) {
                1.2
            } else {
                1.4
            }
    }

    /// The whole interval, or Sidje's a priori substep for a relative `tolerance`.
    pub(super) fn first_substep(&self, dimension: usize, tolerance: f64) -> f64 {
        let boldness = match self.options.method {
            KrylovMethod::Expv => 1.0,
            KrylovMethod::Phipm => 10.0,
            _ => return 1.0,
        };
        let Some(norm) = self.norm.filter(|&norm| norm > 1.0) else { return 1.0 };
        let m = dimension as f64;
        let log_factorial = (m + 1.0) * ((m + 1.0) / E).ln() + 0.5 * (TAU * (m + 1.0)).ln();
        let log_share = (tolerance.max(f64::EPSILON) / (4.0 * norm)).ln();
        rounded_up(boldness * ((log_factorial + log_share) / m).exp() / norm).min(1.0)
    }

    /// The dimension and substep to try after `now`. `rejected` is the attempt before on the same
    /// basis, and `left` what was left of the interval.
    pub(super) fn next(&self, now: Attempt, rejected: Option<Attempt>, left: f64) -> (usize, f64) {
        let Attempt { dimension, substep, omega } = now;
        let (m, max, failed) = (dimension as f64, self.options.max_dimension, !self.accepts(omega));
        let progress = |earlier: &Attempt| (earlier.omega / omega).ln();
        let resized = |aim: f64| {
            let grown = rejected.filter(|r| r.dimension != dimension);
            let measured = grown.map(|r| progress(&r) / (m - r.dimension as f64));
            let log_kappa = measured.map_or(2_f64.ln(), |rate| rate.max(1.1_f64.ln()));
            let wanted = (m + (omega / aim).ln() / log_kappa).ceil();
            // The cost model of phipm would settle on a tiny space with tinier substeps.
            let least = if self.options.method == KrylovMethod::Phipm { 10 } else { 1 };
            (wanted.max((0.75 * m).floor()).min((m * 4.0 / 3.0).ceil()) as usize).clamp(least, max)
        };
        let rescaled = |aim: f64, most: f64| {
            let shortened = rejected.filter(|r| r.dimension == dimension);
            let order = shortened.map_or(m / 4.0, |r| progress(&r) / (r.substep / substep).ln());
            substep * (aim / omega).powf(1.0 / order.max(1.0).min(m)).clamp(0.2, most)
        };

        match self.options.method {
            KrylovMethod::Expv => {
                let proposed = 0.9 * substep * omega.powf(-1.0 / m).clamp(0.01, 1e3);
                // Rounding up must not undo the shortening after a rejection.
                let most = if failed { 0.95 * substep } else { 1.0 };
                (dimension, rounded_up(proposed).min(most))
            }
            KrylovMethod::Phipm => {
                let left = if failed { left } else { (left - substep).max(f64::MIN_POSITIVE) };
                let (by_dimension, by_substep) =
                    ((resized(0.8), substep), (dimension, rescaled(0.8, 2.0)));
                let cost =
                    |(m, s): (usize, f64)| (left / s).ceil() * self.substep_cost(m as f64, s);
                let stuck = failed && dimension >= max;
                if stuck || cost(by_substep) < cost(by_dimension) {
                    by_substep
                } else {
                    by_dimension
                }
            }
            _ if dimension < max || (!failed && substep == 1.0) => (resized(0.9), substep),
            _ => (dimension, rescaled(if failed { 0.6 } else { 0.9 }, 5.0)),
        }
    }

    /// The operations in one substep of phipm.
    fn substep_cost(&self, m: f64, substep: f64) -> f64 {
        let (n, p) = (self.dim as f64, self.order as f64);
        let vectors = if self.hermitian { 3.0 * (m + p) } else { m * m + 3.0 * p + 2.0 };
        let squarings = (self.norm.unwrap_or(1.0) * substep / 5.37).log2().ceil().max(0.0);
        ((m + p) * self.options.row_entries + vectors) * n
            + (44.0 / 3.0 + 2.0 * squarings) * (m + p + 1.0).powi(3)
    }
}

/// Rounds up to two digits.
fn rounded_up(x: f64) -> f64 {
    let unit = 10_f64.powf(x.log10().floor() - 1.0);
    (x / unit).ceil() * unit
}
