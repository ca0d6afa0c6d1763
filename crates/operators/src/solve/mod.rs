//! Solvers for `(zI - A) x = b`.

mod band;
mod iterative;
mod sparse;

pub use iterative::Iterative;
use phistep_core::{Factor, Operator, Result, Scalar, vector};

use crate::Sparse;

/// Up to this many diagonals beside the main one, a band LU beats a general sparse one.
const NARROW_BAND: usize = 32;

/// Factors `shift I - a`, over the scalar type of the shift.
pub(crate) fn factor<T: Scalar, S: Scalar>(a: &Sparse<T>, shift: S) -> Result<Box<dyn Factor<S>>> {
    a.validate()?;
    vector::check_finite("the shift", &[shift])?;
    let n = a.dim();
    let negated = a.entries().map(|(i, j, value)| (i, j, -S::from_complex(value.into())));
    let entries = negated.chain((0..n).map(|i| (i, i, shift)));
    let (below, above) = a.entries().fold((0, 0), |(below, above), (i, j, _)| {
        (i.saturating_sub(j).max(below), j.saturating_sub(i).max(above))
    });
    if below + above <= NARROW_BAND {
        Ok(Box::new(band::BandLu::new(n, below, above, entries)?))
    } else {
        sparse::factor(n, entries)
    }
}
