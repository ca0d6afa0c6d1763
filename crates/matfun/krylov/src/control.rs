//! The choice of dimension `m` and substep `s` in KIOPS (Gaudreault, Rainwater and Tokman 2018).
//!
//! The scaled error `omega` is modelled as proportional to `s^q` and to `kappa^-m`. The dimension
//! adapts until it reaches its limit, and from there the substep does.

/// An attempt is accepted up to this scaled error.
pub(crate) const ACCEPTED: f64 = 1.4;

/// One attempt: its dimension, the fraction of the interval that it covers, and its scaled error.
#[derive(Clone, Copy)]
pub(crate) struct Attempt {
    pub(crate) dimension: usize,
    pub(crate) substep: f64,
    pub(crate) omega: f64,
}

impl Attempt {
    /// The dimension and substep to try next. `rejected` is the attempt before on the same basis.
    pub(crate) fn next(self, rejected: Option<Self>, max_dimension: usize) -> (usize, f64) {
        let (m, failed) = (self.dimension as f64, self.omega > ACCEPTED);
        let progress = |earlier: &Self| (earlier.omega / self.omega).ln();
        if self.dimension < max_dimension || (!failed && self.substep == 1.0) {
            let measured = rejected.map(|r| progress(&r) / (m - r.dimension as f64));
            let log_kappa = measured.map_or(2_f64.ln(), |rate| rate.max(1.1_f64.ln()));
            let wanted = (m + (self.omega / 0.9).ln() / log_kappa).ceil();
            let dimension = wanted.max((0.75 * m).floor()).min((m * 4.0 / 3.0).ceil()) as usize;
            return (dimension.clamp(1, max_dimension), self.substep);
        }
        let shortened = rejected.filter(|r| r.dimension == self.dimension);
        let order = shortened.map_or(m / 4.0, |r| progress(&r) / (r.substep / self.substep).ln());
        let aim = if failed { 0.6 } else { 0.9 };
        let factor = (aim / self.omega).powf(1.0 / order.max(1.0).min(m));
        (self.dimension, self.substep * factor.clamp(0.2, 5.0))
    }
}
