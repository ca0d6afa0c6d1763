//! The work limit that all polynomial methods share.

use phistep_core::{Error, Result};

/// The most products with the operator that one action takes, unless told otherwise.
pub(crate) const MAX_PRODUCTS: u64 = 1_000_000;

/// Fails unless `products`, done or foreseen, are within `limit`.
pub(crate) fn check(method: &'static str, products: f64, limit: u64) -> Result<()> {
    if products <= limit as f64 {
        return Ok(());
    }
    let cure = "the norm of tA is too large for a polynomial method: shorten the time, or use a \
                rational Krylov method if the operator is stiff";
    Err(Error::NoConvergence { method, limit, unit: "products", cure })
}
