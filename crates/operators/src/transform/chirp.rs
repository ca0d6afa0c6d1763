//! An FFT of any length `n` as a convolution, which FFTs of a convenient length `m >= 2n - 2`
//! compute (Bluestein 1970):
//!
//! ```math
//! Y_k = c_k \sum_j (c_j y_j) \, \overline{c_{k-j}}, \qquad c_j = \exp(-i \pi j^2 / n).
//! ```

use std::f64::consts::PI;

use phistep_core::Complex64;
use pulp::Simd;
use rustfft::FftPlanner;

use super::Kernel;
use super::bundle::{Bundle, Element, within};
use super::radix::MixedRadix;

pub(super) struct Chirp {
    fft: MixedRadix,
    chirp: Vec<Complex64>,
    /// The transform of `conj(c)`, over `m`.
    response: Vec<Complex64>,
}

impl Chirp {
    pub(super) fn new(n: usize) -> Option<Self> {
        let padded = |odd: usize| odd * (2 * n - 2).div_ceil(odd).next_power_of_two();
        let m = [1, 3, 5].map(padded).into_iter().min()?;
        let entry = |j: usize| Complex64::cis(-PI * (j * j % (2 * n)) as f64 / n as f64);
        let (chirp, mut response) = (Vec::from_iter((0..n).map(entry)), vec![Complex64::ZERO; m]);
        for (j, c) in chirp.iter().enumerate() {
            response[j] = c.conj() / m as f64;
            response[(m - j) % m] = response[j];
        }
        FftPlanner::new().plan_fft_forward(m).process(&mut response);
        Some(Self { fft: MixedRadix::new(m)?, chirp, response })
    }
}

impl<S: Simd> Kernel<Bundle<S>> for Chirp {
    fn scratch_len(&self) -> usize {
        2 * self.response.len()
    }

    fn transform(&self, line: &mut [Bundle<S>], scratch: &mut [Bundle<S>]) {
        let (n, m, slots) = (self.chirp.len(), self.response.len(), self.fft.order());
        let (first, second) = scratch.split_at_mut(m);
        within(
            line[0].simd,
            #[inline(always)]
            move || {
                for (j, &slot) in slots.iter().enumerate() {
                    first[slot as usize] =
                        if j < n { line[j] * self.chirp[j] } else { line[0].zero() };
                }
                self.fft.run(first);
                for ((&slot, &x), &response) in slots.iter().zip(&*first).zip(&self.response) {
                    second[slot as usize] = x * response;
                }
                // A second forward transform is the inverse one, read backwards.
                self.fft.run(second);
                line[0] = second[0];
                for k in 1..n {
                    line[k] = second[m - k] * self.chirp[k];
                }
            },
        );
    }
}
