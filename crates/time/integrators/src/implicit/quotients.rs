//! Products with the Jacobian of a reaction that offers none (Knoll and Keyes 2004):
//!
//! ```math
//! f'(u) W v = \frac{f(u + s W v) - f(u)}{s}, \qquad
//! s = \sqrt{\text{eps}} \, \frac{\min(|u|, \text{floor})}{|v|},
//! ```
//!
//! where `W` holds the [`Units`]. Without a floor, the increment may exceed a small entry on which
//! `f` depends strongly, such as a radical. With a floor far below the state, an entry that merely
//! crosses zero moves by less than the rounding error of `f`. Only `f` can tell the two apart, so
//! second differences of it choose the floor.

use phistep_core::{Result, Scalar, vector};

use super::units::Units;
use crate::formula::{Rhs, reserve};

/// The ratio between the floors that are tried, and their number.
const FLOOR_RATIO: f64 = 1e-3;
const FLOORS: i32 = 9;
/// A relative error of Newton's matrix that ends the search.
const SMALL_ERROR: f64 = 1e-6;
/// Above this the error saturates, so a floor that gains nothing does not end the search.
const SATURATED_ERROR: f64 = 1e-2;
/// The fractional parts of its multiples are uneven, so that no symmetry of `f` cancels them.
const GOLDEN_RATIO: f64 = 1.618_033_988_749_895;

/// Difference quotients about the state of the `units`, where the reaction is `rate`.
#[derive(Clone, Copy)]
pub(super) struct DifferenceQuotients<'q, T: Scalar> {
    pub(super) units: Units<'q, T>,
    /// The largest weighted entry of the state.
    pub(super) size: f64,
    pub(super) time: f64,
    pub(super) rate: &'q [T],
}

impl<T: Scalar> DifferenceQuotients<'_, T> {
    /// `out = f'(u) W v`.
    pub(super) fn apply(
        &self,
        [out, spare]: [&mut [T]; 2],
        v: &[T],
        f: &mut Rhs<'_, T>,
    ) -> Result<()> {
        let increment = self.increment(v);
        self.difference([out, spare], increment, v, f)?;
        vector::scale(out, increment.recip());
        Ok(())
    }

    /// The floor that gives `shift I - f'` most accurately. It is infinite if none gains much.
    pub(super) fn best_floor(
        mut self,
        shift: f64,
        workspace: &mut Vec<Vec<T>>,
        f: &mut Rhs<'_, T>,
    ) -> Result<f64> {
        let (mut best, mut least) = (f64::INFINITY, self.error(shift, workspace, f)?);
        for power in 1..=FLOORS {
            self.units.floor = self.size * FLOOR_RATIO.powi(power);
            if least <= SMALL_ERROR || !self.units.floor.is_normal() {
                break;
            }
            let error = self.error(shift, workspace, f)?;
            if error < 0.1 * least {
                (best, least) = (self.units.floor, error);
            } else if least < SATURATED_ERROR {
                break;
            }
        }
        Ok(best)
    }

    /// The largest error of a product with `shift I - f'`, relative to its own row, and at most 1.
    fn error(&self, shift: f64, workspace: &mut Vec<Vec<T>>, f: &mut Rhs<'_, T>) -> Result<f64> {
        reserve(workspace, 4, self.rate.len());
        let [v, once, twice, spare, ..] = &mut workspace[..] else { return Ok(1.0) };
        for (i, v) in v.iter_mut().enumerate() {
            *v = T::from(1.0 + (GOLDEN_RATIO * i as f64).fract());
        }
        let increment = self.increment(v);
        let outcome = self
            .difference([once, spare], increment, v, f)
            .and_then(|()| self.difference([twice, spare], 2.0 * increment, v, f));
        match outcome {
            // The increment has left the domain of the reaction.
            Err(error) if error.is_recoverable() => return Ok(1.0),
            outcome => outcome?,
        }
        let of_row = |i: usize| {
            let error = (twice[i] - once[i].times(2.0)).abs() + f64::EPSILON * self.rate[i].abs();
            let moved = increment * self.units.of(i);
            error / (error + shift * moved + once[i].abs()).max(f64::MIN_POSITIVE)
        };
        Ok(f.team.max(vector::largest((0..v.len()).map(of_row))))
    }

    fn increment(&self, v: &[T]) -> f64 {
        f64::EPSILON.sqrt() * self.size.min(self.units.floor) / self.units.space.team().max_norm(v)
    }

    /// `out = f(u + increment W v) - f(u)`.
    fn difference(
        &self,
        [out, moved]: [&mut [T]; 2],
        increment: f64,
        v: &[T],
        f: &mut Rhs<'_, T>,
    ) -> Result<()> {
        vector::update(moved, v, |_, v| v.times(increment));
        self.units.multiply(moved);
        vector::add_scaled(moved, T::ONE, self.units.state);
        f.evaluate(out, self.time, moved)?;
        vector::add_scaled(out, -T::ONE, self.rate);
        Ok(())
    }
}
