//! Factors that serve for shifts near their own.
//!
//! Those for `sigma` give a stiff component of the solution for `r sigma` exactly, and a mild one
//! `r` times too large. Scaled by `2 / (1 + r)`, each is off by `|r - 1| / (r + 1)` at most.

use phistep_core::{Archive, Keep, Result};

/// The error up to which a solve costs Newton's method no iteration, and up to which it converges well.
const HARMLESS: f64 = 0.015;
const TOLERABLE: f64 = 0.2;

pub(super) struct Kept<F> {
    /// Their shift, or 0 if there are none.
    shift: f64,
    factors: Option<F>,
    /// The solves that have cost an iteration.
    misfits: f64,
}

impl<F> Default for Kept<F> {
    fn default() -> Self {
        Self { shift: 0.0, factors: None, misfits: 0.0 }
    }
}

impl<F> Kept<F> {
    pub(super) fn get(&self) -> Option<&F> {
        self.factors.as_ref()
    }

    /// The factor on a solution for `shift`, and the share by which it is then off.
    pub(super) fn adjustment(&self, shift: f64) -> (f64, f64) {
        (2.0 * self.shift / (self.shift + shift), (shift - self.shift).abs() / (self.shift + shift))
    }

    /// Whether they should serve once more, if new ones would cost so many `iterations`.
    pub(super) fn serves(&mut self, shift: f64, iterations: f64) -> bool {
        let (_, error) = self.adjustment(shift);
        self.misfits += if error > HARMLESS { 1.0 } else { 0.0 };
        self.factors.is_some()
            && error <= TOLERABLE
            && (error <= HARMLESS || 0.5 * self.misfits < iterations)
    }

    pub(super) fn renew(&mut self, shift: f64, make: impl FnOnce() -> Result<F>) -> Result<()> {
        // The old factors go first, so that the new ones can take their memory.
        *self = Self::default();
        *self = Self { shift, factors: Some(make()?), misfits: 0.0 };
        Ok(())
    }

    /// Makes the factors that a restored shift stands for.
    pub(super) fn rebuild(&mut self, make: impl FnOnce(f64) -> Result<F>) -> Result<()> {
        self.factors = (self.shift != 0.0).then(|| make(self.shift)).transpose()?;
        Ok(())
    }
}

impl<F> Keep for Kept<F> {
    fn keep(&mut self, archive: &mut Archive) -> Result<()> {
        self.shift.keep(archive)?;
        self.misfits.keep(archive)
    }
}
