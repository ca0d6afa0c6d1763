//! Steps of one length.

use phistep_core::{Accuracy, Error, Result, Scalar, vector};

use super::Pace;
use super::march::March;

/// The error of inner iterations relative to the state: too small to disturb an observed order.
const INNER_TOLERANCE: f64 = 1e-13;

pub(super) struct Fixed {
    h: f64,
    count: u64,
}

impl Fixed {
    pub(super) fn new<T: Scalar>(h: f64, march: &March<'_, T>) -> Result<Self> {
        // A span that is a multiple of the step, but for rounding, gets no sliver of a last one.
        let count = (march.duration() / h * (1.0 - 4.0 * f64::EPSILON)).ceil().max(1.0);
        Error::check_range(
            "the step",
            h,
            h > 0.0 && count <= 1e9,
            "at least a billionth of the span",
        )?;
        Ok(Self { h, count: count as u64 })
    }
}

impl<T: Scalar> Pace<T> for Fixed {
    fn advance(&mut self, march: &mut March<'_, T>) -> Result<()> {
        let number = march.summary.steps + 1;
        let end = if number == self.count { march.duration() } else { number as f64 * self.h };
        let is_short = self.h - march.remaining() > 4.0 * f64::EPSILON * end;
        let h = if is_short { march.remaining() } else { self.h };

        march.accuracy = Accuracy::Pointwise(INNER_TOLERANCE * vector::max_norm(march.state()));
        match march.attempt(h) {
            Ok(()) if vector::all_finite(march.candidate()) => {
                march.accept(end);
                Ok(())
            }
            Err(error) if !error.is_recoverable() || march.runaway_size().is_none() => Err(error),
            _ => Err(Error::Diverged { time: march.time() }),
        }
    }
}
