//! Breaking points. A jump at the start returns after each lag, one derivative higher, so
//!
//! ```math
//! u^{(k)} \text{ may jump at start} + \text{lag}_{i_1} + \dots + \text{lag}_{i_k}.
//! ```
//!
//! A step across that errs by `O(h^k)`. A method of order `p` lands on those with `k <= p`.

use std::collections::BTreeMap;

use phistep_core::{Archive, Result};

/// Times closer than this, relative to their size, differ by rounding alone.
pub(crate) const SLACK: f64 = 256.0 * f64::EPSILON;

/// The breaking points after the start, in order and counted from it. They are found as the run
/// proceeds, since many lags have very many sums.
pub(crate) struct BreakingPoints {
    lags: Vec<f64>,
    order: usize,
    /// Each sum with its least number of terms. Positive doubles are ordered like their bits.
    ahead: BTreeMap<u64, usize>,
}

impl BreakingPoints {
    pub(crate) fn new(lags: &[f64], order: usize) -> Self {
        let ahead = lags.iter().map(|lag| (lag.to_bits(), 1)).collect();
        Self { lags: lags.to_vec(), order, ahead }
    }

    pub(crate) fn save_or_restore(&mut self, archive: &mut Archive) -> Result<()> {
        let mut sums = Vec::from_iter(self.ahead.iter().map(|(&t, &n)| (f64::from_bits(t), n)));
        archive.save_or_restore(&mut sums)?;
        self.ahead = sums.into_iter().map(|(time, terms)| (time.to_bits(), terms)).collect();
        Ok(())
    }
}

impl Iterator for BreakingPoints {
    type Item = f64;

    fn next(&mut self) -> Option<f64> {
        let (bits, mut terms) = self.ahead.pop_first()?;
        let time = f64::from_bits(bits);
        let coincides = |bits: u64| f64::from_bits(bits) * (1.0 - SLACK) <= time;
        while let Some(twin) = self.ahead.first_entry().filter(|next| coincides(*next.key())) {
            terms = terms.min(twin.remove());
        }
        if terms < self.order {
            for lag in &self.lags {
                let least = self.ahead.entry((time + lag).to_bits()).or_insert(usize::MAX);
                *least = (terms + 1).min(*least);
            }
        }
        Some(time)
    }
}
