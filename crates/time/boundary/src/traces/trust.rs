//! Whether the traces are fit for a step. Their top term `h^p B A^p u` holds the highest derivatives
//! of the numerical solution, and so shows first if that is too rough to be differenced.
//!
//! Rough initial values are smoothed by one step, which can do with depth 1. Later on, roughness is
//! an instability: along a side, depth 3 returns a ripple of wave number `k` multiplied by about
//! `h^3 k^2 f''(u) |grad u|^2`.

use phistep_core::{Error, Result, Scalar, inverse_factorial, vector};

use super::{Expansion, Traces};

/// The largest top term, relative to the solution, with which a run starts at full depth.
const SMOOTH_START: f64 = 0.25;
/// From this size of its last term on, the Taylor series means nothing.
const DIVERGENCE: f64 = 10.0;
/// A ripple from node to node counts once it is this part of the top term, and of the solution.
const RIPPLE: [f64; 2] = [0.2, 0.01];

impl<T: Scalar> Traces<'_, T> {
    /// The depth for a step of length `h` from a solution of this `size`.
    pub(crate) fn depth_for(&mut self, start: &Expansion<T>, h: f64, size: f64) -> usize {
        let height = |values: &[T], power: usize| vector::max_norm(&self.term(values, h, power));
        let is_rough = || {
            height(&start.powers[self.depth], self.depth)
                > SMOOTH_START * size.max(height(&start.data[0], 0))
        };
        if start.is_first && self.depth > 1 && self.differences() && is_rough() {
            self.readings.clear();
            return 1;
        }
        self.depth
    }

    /// Fails if traces of this `depth` would spoil a step. `size` is that of the solution and of
    /// what the reaction adds to it.
    pub(crate) fn check(
        &mut self,
        start: &Expansion<T>,
        h: f64,
        depth: usize,
        size: f64,
    ) -> Result<()> {
        let mut end = Vec::new();
        self.sampler.sample(&mut end, 0, start.time + h)?;
        let data = [&start.data[0], &end].map(|g| vector::max_norm(&self.term(g, h, 0)));
        let (size, top) =
            (data.into_iter().fold(size, f64::max), self.term(&start.powers[depth], h, depth));
        let height = vector::max_norm(&top);
        let ripples = depth > 1 && !start.is_first && self.differences() && {
            let ripple = vector::largest(self.faces.iter().map(|face| face.ripple(&top)));
            ripple > (RIPPLE[0] * height).max(RIPPLE[1] * size)
        };
        // With nothing else in the step, there is nothing to judge by.
        if ripples || (size > 0.0 && height * inverse_factorial(depth) > DIVERGENCE * size) {
            return Err(Error::NoConvergence {
                method: "the Taylor series of the solution on the boundary",
                limit: depth as u64 + 1,
                unit: "terms",
                cure: "the step is too long for traces of this depth on this grid: \
                       shorten it, give a tolerance, or lower the depth",
            });
        }
        Ok(())
    }

    /// Whether the traces take anything from the numerical solution.
    fn differences(&self) -> bool {
        self.known.is_none() && !self.is_source()
    }

    /// `h^power values`, in the units of the solution.
    fn term(&self, values: &[T], h: f64, power: usize) -> Vec<T> {
        let each = values.iter().zip(&self.units);
        each.map(|(value, unit)| value.times(h.powi(power as i32) / unit)).collect()
    }
}
