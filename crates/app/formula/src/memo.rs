//! Recent values of costly functions. On a grid, a function of one coordinate meets the same few
//! arguments on every line.

use crate::function::Unary;

/// The table has two to this power places, which is several for each node of a line.
const BITS: u32 = 12;
/// With fewer points, the table would take longer to set up than it saves.
const LEAST_POINTS: usize = 16_384;

/// A function, the bits of its argument and its value, at the place that those bits hash to.
pub(crate) struct Memo(Vec<Option<(Unary, u64, f64)>>);

impl Memo {
    /// The memo for formulas in the position of so many `points`.
    pub(crate) fn new(points: usize) -> Self {
        Self(vec![None; if points < LEAST_POINTS { 0 } else { 1 << BITS }])
    }

    pub(crate) fn is_used(&self) -> bool {
        !self.0.is_empty()
    }

    #[inline(always)]
    pub(crate) fn apply(&mut self, function: Unary, x: f64) -> f64 {
        /// Knuth's multiplier, 2^64 over the golden ratio.
        const SPREAD: u64 = 0x9e37_79b9_7f4a_7c15;
        let bits = x.to_bits();
        match &mut self.0[((bits ^ bits >> 32).wrapping_mul(SPREAD) >> (64 - BITS)) as usize] {
            &mut Some((known, argument, value)) if (known, argument) == (function, bits) => value,
            place => place.insert((function, bits, function.apply(x))).2,
        }
    }
}
